"""The load curve (courbe de charge) of Enedis, in France: mean power, stamped at the end.

The older export describes the meter in two rows above the readings, the newer in each row.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._errors import CoalgraphError
from ...meters.zones import DAY, offsets_at, zone_named
from ..files.sheets import Sheet
from ..readings import Readings, groups
from ..units import unit_named
from ..words import key
from ._header import column_of, utility_table

_FACTS = ("identifiantprm", "grandeurphysique", "grandeurmetier", "unite")
_KINDS = {"cons": "load", "prod": "generation"}


def read(sheet: Sheet) -> list[Readings] | None:
    top = next(
        (n for n, row in enumerate(sheet.head[:10]) if _FACTS[0] in map(key, row[:20])), None
    )
    if top is None:
        return None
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
    stamps = replace(stamps, zone=zone)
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
        batch.append(
            Readings(
                (meter,),
                kind,
                stamps[rows],
                values[:, rows],
                unit_named(unit),
                stamp,
                cumulative=False,
            )
        )
    return batch
