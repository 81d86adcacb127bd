"""Ausgrid's solar home data: a row per customer, channel and day, with 48 half-hours in kWh.

Each column is headed by the end of its half-hour. The file does not say its zone.
"""

import numpy as np

from ..._errors import CoalgraphError
from ...meters.notes import counted
from ...meters.zones import DAY, instants_of
from ..files.cells import is_time
from ..files.sheets import Sheet
from ..readings import Readings, Stamps, groups
from ._header import column_of, utility_table

# General consumption, controlled load and gross generation.
_KINDS = {"GC": "load", "CL": "load", "GG": "generation"}
_STEP = 1800


def read(sheet: Sheet) -> list[Readings] | None:
    found = utility_table(sheet, {"customer"}, {"consumptioncategory"}, {"date"})
    if found is None:
        return None
    table, (customer, category, date) = found
    table.drop_asides(date)
    ends = {
        (sum(int(part) * s for part, s in zip(name.split(":"), (3600, 60), strict=False)) - 1) % DAY
        + 1: column
        for column, name in enumerate(table.names)
        if is_time(name) and name.replace(":", "").isdigit()
    }
    if sorted(ends) != list(range(_STEP, DAY + 1, _STEP)):
        raise CoalgraphError("It should have a column for each half-hour, from 0:30 to 0:00.")
    kwh = table.numbers([ends[end] for end in sorted(ends)]).T
    days = table.stamps(date, usual_order="dmy").seconds
    quality = column_of(table.names, {"rowquality"})
    is_estimated = np.zeros(len(table), bool) if quality is None else table.labels(quality) == "NA"
    batch = []
    for (member, channel), rows in groups(table.members(customer), table.labels(category)):
        if channel.upper() not in _KINDS:
            raise CoalgraphError(f"The category {channel!r} is not GC, CL or GG. Correct it.")
        wall = np.add.outer(days[rows], np.arange(0, DAY, _STEP)).ravel()
        values, kind = kwh[rows].ravel(), _KINDS[channel.upper()]
        # Every day has 48 columns, so those of a repeated hour hold both its passes.
        first, second, _ = instants_of(wall, sheet.request.tz)
        if (first != second).any():
            passes = 1 + (first != second)
            wall, values = np.repeat(wall, passes), np.repeat(values / passes, passes)
            text = "Split the hour that the clocks repeated evenly over its two passes."
            sheet.request.note("clock", text, [member])
        stamps, lengths = Stamps(wall), np.full(len(wall), _STEP)
        batch.append(
            Readings(
                (member,),
                kind,
                stamps,
                values[None],
                "kWh",
                "start",
                lengths,
                channel.upper(),
                False,
            )
        )
        if count := is_estimated[rows].sum():
            text = f"The utility estimated values on {counted(count, 'day')} of {channel}."
            sheet.request.note("estimated", text, [member])
    return batch
