"""The consumption history of Fluvius, in Flanders: a row per interval and register."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._errors import CoalgraphError
from ...meters.zones import zone_named
from ..files.sheets import Sheet
from ..names import own_name
from ..readings import Readings, groups
from ..units import unit_named
from ..words import key, meaning, words
from ._header import column_of, utility_table
from ._messages import note_estimates

_KINDS = {"import": "load", "export": "generation"}
_REACTIVE = {"capacitief", "inductief", "capacitive", "inductive", "capacitif", "inductif"}
_ESTIMATED = ("estim", "geschat")


def read(sheet: Sheet) -> list[Readings] | None:
    found = utility_table(
        sheet,
        {"fromdate", "vandatum", "dudate", "dedate", "datededebut"},
        {"fromtime", "vantijdstip", "duheure", "deheure", "heurededebut"},
        {"register", "registre"},
        {"volume"},
        {"unit", "eenheid", "unite"},
    )
    if found is None:
        return None
    table, (date, time, register, volume, unit) = found
    table.drop_asides(date)
    stamps = replace(table.stamps(date, time, "dmy"), zone=zone_named("Europe/Brussels"))
    values, registers, units = (
        table.numbers([volume])[0],
        table.labels(register),
        table.labels(unit),
    )
    if any(key(name) == "m3" for name in units.categories):
        raise CoalgraphError("It holds the readings of a gas meter. Leave it out.")
    ean = column_of(table.names, {"ean", "eancode", "codeean"})
    if ean is not None and any(table.labels(ean).categories):
        members = table.members(ean)
    else:
        members = pd.Categorical([own_name(sheet, stamps)] * len(table))
    kind_of = np.array([_kind(name) for name in registers.categories])
    kinds = pd.Categorical(kind_of[registers.codes])
    is_estimated = np.zeros(len(table), bool)
    status = column_of(table.names, {"validationstatus", "validatiestatus", "statutdevalidation"})
    if status is not None:
        labels = table.labels(status)
        is_estimated = labels.isin([s for s in labels.categories if key(s).startswith(_ESTIMATED)])

    batch = []
    for (member, kind, unit_name), rows in groups(members, kinds, units):
        if not kind:
            sheet.request.note("skipped channels", "Did not use reactive energy.", [member])
            continue
        note_estimates(sheet.request, member, is_estimated[rows].sum(), kind)
        # The day and night registers add up, but the two passes of a repeated hour do not.
        frame = pd.DataFrame(
            {"at": stamps.seconds[rows], "register": registers.codes[rows], "kwh": values[rows]}
        )
        frame["pass"] = frame.groupby(["at", "register"]).cumcount()
        sums = frame.groupby(["at", "pass"], sort=False)["kwh"].sum(min_count=1)
        at = replace(stamps, seconds=sums.index.get_level_values("at").to_numpy())
        batch.append(
            Readings(
                (member,),
                kind,
                at,
                sums.to_numpy()[None],
                unit_named(unit_name),
                "start",
                cumulative=False,
            )
        )
    return batch


def _kind(register: str) -> str:
    if _REACTIVE.intersection(words(register)):
        return ""
    if (role := meaning(register).role) not in _KINDS:
        raise CoalgraphError(
            f"The register {register!r} is neither offtake nor injection. Export the consumption "
            "history by quarter-hour."
        )
    return _KINDS[role]
