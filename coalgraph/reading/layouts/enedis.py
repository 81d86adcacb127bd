"""The load curve (courbe de charge) of Enedis, in France: mean power by interval.

In CSV it is stamped at the end; the older export describes the meter in two rows above the
readings, the newer in each row. The customer portal's workbook gives both ends.
"""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ..._errors import CoalgraphError
from ...meters.zones import DAY, instants_of, offsets_at, zone_named
from ..files.sheets import Sheet
from ..files.table import Table
from ..names import own_name
from ..readings import Readings, groups
from ..units import unit_named
from ..words import key, meaning
from ._header import column_of, utility_table

_FACTS = ("identifiantprm", "grandeurphysique", "grandeurmetier", "unite")
_KINDS = {"cons": "load", "prod": "generation"}
_FLOWS = {"load": "soutir|consommation", "generation": "inject|production"}
_VALUES = {"valeurenkw", "valeurenkwh", "valeurenw", "valeurenwh"}


def read(sheet: Sheet) -> list[Readings] | None:
    top = next(
        (n for n, row in enumerate(sheet.head[:10]) if _FACTS[0] in map(key, row[:20])), None
    )
    return _workbook(sheet) if top is None else _curve(sheet, top)


def _workbook(sheet: Sheet) -> list[Readings] | None:
    found = utility_table(sheet, {"debut", "date"}, _VALUES)
    if found is None:
        return None
    table, (start, value) = found
    top = next(n for n, row in enumerate(sheet.head) if column_of(row, _VALUES) is not None)
    above = [cell for row in sheet.head[:top] for cell in row if cell]
    meter = re.search(r"PRM\W*(\d{1,14})\b", " ".join(above))
    stated = [cell for label, cell in pairwise(above) if key(label) == "typedecomptage"]
    said = [
        [kind for kind, stems in _FLOWS.items() if re.search(stems, key(text))]
        for text in (*stated, sheet.title, " ".join(above), sheet.source.stem)
    ]
    kind = next((kinds[0] for kinds in said if len(kinds) == 1), None)
    end = column_of(table.names, {"fin"})
    if kind is None or (meter is None and end is None):
        return None
    if any("maximal" in key(text) for text in (*stated, sheet.title)):
        raise CoalgraphError("It holds each day's peak power. Export the courbe de charge.")
    table.drop_asides(start)
    zone = zone_named("Europe/Paris")
    stamps, lengths = replace(table.stamps(start, usual_order="dmy"), zone=zone), None
    if end is not None:
        # In the hour that the clocks repeat, each bound may be either of two instants.
        starts = np.array(instants_of(stamps.seconds, zone)[:2])
        ends = np.array(instants_of(table.stamps(end, usual_order="dmy").seconds, zone)[:2])
        spans = (ends[:, None] - starts).reshape(4, -1)
        if (spans.max(axis=0) <= 0).any():
            raise CoalgraphError("An interval does not end after it starts. Export it again.")
        lengths = np.where(spans > 0, spans, spans.max()).min(axis=0)
    member = meter[1].zfill(14) if meter else own_name(sheet, stamps, has_one_role=True)
    values, unit = table.numbers([value]), meaning(table.names[value]).unit
    sheet.request.explain("The cells above the table give the PRM and the direction.")
    return [Readings((member,), kind, stamps, values, unit, "start", lengths, "", False)]


def _curve(sheet: Sheet, top: int) -> list[Readings]:
    found = utility_table(sheet, {"horodate"}, {"valeur"})
    columns = [column_of(sheet.head[top], {fact}) for fact in _FACTS]
    if found is None or None in columns:
        raise CoalgraphError(
            "It is from Enedis, but not a load curve. Export the courbe de charge."
        )
    table, (time, value) = found
    table.drop_asides(time)
    if table.names == sheet.head[top][: len(table.names)]:
        facts = [table.labels(column) for column in columns if column is not None]
    else:
        row = [*sheet.head[top + 1], *[""] * len(sheet.head[top])]
        codes = np.zeros(len(table), np.int8)
        facts = [pd.Categorical.from_codes(codes, [row[c]]) for c in columns if c is not None]
    zone = zone_named("Europe/Paris")
    stamps, values = table.stamps(time, usual_order="dmy"), table.numbers([value])
    wall = stamps.seconds + (offsets_at(stamps.seconds, zone) if stamps.is_absolute else 0)
    stamps, lengths = replace(stamps, zone=zone), _lengths(table)
    if lengths is not None:
        sheet.request.explain("The column 'Pas' gives the length of each interval.")
    batch = []
    for (meter, physical, flow, unit), rows in groups(*facts):
        kind = _KINDS.get(key(flow)[:4])
        if kind is None or unit_named(unit) is None:
            text = f"Did not use the readings of {physical!r}, {flow!r} in {unit!r}."
            sheet.request.note("skipped channels", text, [meter])
            continue
        # An export covers whole days, so one that opens at midnight is stamped at the start.
        opens, closes = (extreme(wall[rows]) % DAY == 0 for extreme in (np.min, np.max))
        stamp = "start" if opens and not closes else "end"
        whole = Readings(
            (meter,), kind, stamps, values, unit_named(unit), stamp, lengths, "", False
        )
        batch.append(whole[rows])
    return batch


def _lengths(table: Table) -> np.ndarray | None:
    """Seconds by row, if each gives its step as in PT30M."""
    if (column := column_of(table.names, {"pas"})) is None:
        return None
    steps = table.labels(column)
    found = [re.fullmatch(r"PT([1-9]\d?)([MH])", step) for step in steps.categories]
    seconds = [int(step[1]) * {"M": 60, "H": 3600}[step[2]] for step in found if step]
    return np.array(seconds)[steps.codes] if all(found) else None
