"""The energy data report that Austria's EDA portal gives to an energy community.

Rows above the readings describe each column: its metering point, direction and quantity. Only one
quantity of a point is metered; the others are the grid operator's split of it.
"""

import numpy as np

from ..._errors import CoalgraphError
from ...meters.zones import zone_named
from ..files.cells import is_date, is_number
from ..files.sheets import Sheet
from ..readings import Readings, Stamps
from ..words import key, meaning
from ._messages import note_estimates

_METERED = {"gesamtverbrauchltmessung": "load", "gesamtegemeinschaftlicheerzeugung": "generation"}
_BY_FACTOR = ("verbrauchltmessungentsprechend", "erzeugungltmessungentsprechend")
_OTHER_SHEETS = ("ubersicht", "zusammenfassung", "summary", "qovlog")
_SUBSTITUTES = ("L2", "L3")


def read(sheet: Sheet) -> list[Readings] | None:
    is_other = key(sheet.title).endswith(_OTHER_SHEETS)
    if is_other and any(_kind(cell) for row in sheet.head for cell in row[:20]):
        return []
    facts = {key(row[0]): row for row in sheet.head}
    if not {"meteringpointid", "metercode"} <= facts.keys():
        return None
    top = next((n for n, r in enumerate(sheet.head) if is_date(r[0]) or is_number(r[0])), None)
    if top is None:
        raise CoalgraphError("It has a header but no readings. Export it again.")
    width = max(len(row) for row in sheet.head)
    points, codes = (
        [*facts[name], *[""] * width][:width] for name in ("meteringpointid", "metercode")
    )
    is_point = [key(point) not in ("", "mm", "total") for point in points]
    metered = [c for c in range(1, width) if is_point[c] and _kind(codes[c])]
    named = {points[c] for c in range(1, width) if is_point[c]}
    if not metered or (named := named - {points[c] for c in metered}):
        raise CoalgraphError(
            f"It has no metered consumption or generation for {min(named, default='any point')}. "
            "Export the report with all its columns."
        )
    width = min(width, len(sheet.head[top]))
    table = sheet.table(
        [f"{p} {code}".strip() or "-" for p, code in zip(points, codes, strict=True)][:width], top
    )
    if metered[-1] >= len(table.names):
        raise CoalgraphError("Its rows have fewer columns than its header. Export it again.")
    table.drop_asides(0)
    stamps = Stamps(table.stamps(0, usual_order="dmy").seconds, zone=zone_named("Europe/Vienna"))

    batch, request = [], sheet.request
    for column, values in zip(metered, table.numbers(metered), strict=True):
        member, kind, unit = points[column], _kind(codes[column]), meaning(codes[column]).unit
        batch.append(
            Readings(
                (member,), kind, stamps, values[None], unit or "kWh", "start", cumulative=False
            )
        )
        if column + 1 < width and not is_point[column + 1] and key(points[column + 1]) != "total":
            note_estimates(request, member, table.labels(column + 1).isin(_SUBSTITUTES).sum(), kind)
        shares = [
            c for c in range(width) if points[c] == member and key(codes[c]).startswith(_BY_FACTOR)
        ]
        if shares and np.nansum(table.numbers(shares[:1])) < 0.995 * np.nansum(values):
            text = f"Only part of the {kind} takes part in the community, but all of it was read."
            request.note("participation", text, [member])
    request.explain(
        "Read each point's metered total, and not its shares of the community's generation."
    )
    return batch


def _kind(code: str) -> str:
    return next((kind for start, kind in _METERED.items() if key(code).startswith(start)), "")
