"""Pecan Street's Dataport: a row per home and interval, with mean power in kW by circuit."""

import numpy as np

from ..files.sheets import Sheet
from ..readings import Readings, groups
from ._header import column_of, utility_table


def read(sheet: Sheet) -> list[Readings] | None:
    times = {"local15min", "localminute", "localhour"}
    found = utility_table(sheet, {"dataid"}, times, {"use", "grid"})
    if found is None:
        return None
    table, (dataid, time, _) = found
    table.drop_asides(time)
    columns = {
        "load": column_of(table.names, {"use"}),
        "generation": column_of(table.names, {"gen"}),
    }
    if columns["load"] is None:  # Newer exports give the flow from the grid instead.
        columns = {"net_load": column_of(table.names, {"grid"})}
    present = {kind: column for kind, column in columns.items() if column is not None}
    stamps, values = table.stamps(time, usual_order="mdy"), table.numbers(list(present.values()))
    batch = []
    for (member,), rows in groups(table.members(dataid)):
        for kind, kw in zip(present, values[:, rows], strict=True):
            # A home without PV has no such circuit, and so a blank column.
            if kind != "generation" or not np.isnan(kw).all():
                batch.append(Readings((member,), kind, stamps[rows], kw[None], "kW", "start"))
    return batch
