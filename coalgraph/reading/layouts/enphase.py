"""The energy report of an Enphase system: one site, on its local clock, month first."""

from ..files.sheets import Sheet
from ..names import own_name
from ..readings import Readings
from ._header import column_of, utility_table


def read(sheet: Sheet) -> list[Readings] | None:
    found = utility_table(sheet, {"datetime"}, {"energyproducedwh"})
    if found is None:
        return None
    table, (time, produced) = found
    table.drop_asides(time)
    stamps = table.stamps(time, usual_order="mdy")
    columns = {"generation": produced}
    if (consumed := column_of(table.names, {"energyconsumedwh"})) is not None:
        columns["load"] = consumed
    # It counts whole Wh, so the comma of 1,104 sets off thousands, unless a cell shows otherwise.
    if not any(table.has_match(c, r",(\d{0,2}|\d{4,})\s*$|^0,|\.") for c in columns.values()):
        table.decimal = table.decimal or "."
    member = (own_name(sheet, stamps, has_one_role=len(columns) == 1),)
    return [
        Readings(member, kind, stamps, wh[None], "Wh", "start", cumulative=False)
        for kind, wh in zip(columns, table.numbers(list(columns.values())), strict=True)
    ]
