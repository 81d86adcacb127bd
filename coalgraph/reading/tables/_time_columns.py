"""Find the stamps of a plain table, in one column or in two."""

import re
from dataclasses import replace

import numpy as np

from ..._errors import CoalgraphError, listing
from ...meters.zones import DAY, fixed_zone
from ..files.cells import is_date, is_time
from ..files.dates import offset_named
from ..files.table import Table
from ..readings import Stamps
from ..words import END, HOUR, START, words
from ._header import is_count_of_time, is_time_name


def find_stamps(
    table: Table, sample: list[list[str]], named: list[int], ignored: list[int]
) -> tuple[Stamps, str | None, set[int]]:
    """Return the stamps, which end they mark if the header says, and all columns of time."""
    names = table.names
    first = [*sample[0], *[""] * len(names)]
    columns = [column for column in range(len(names)) if column not in ignored]
    dates = [c for c in columns if is_date(first[c])] or [
        c for c in columns if is_count_of_time(first, c) and is_time_name(names[c])
    ]
    times = [c for c in columns if is_time(first[c])]
    hours = [c for c in columns if _is_hour_name(names[c]) and first[c].isdigit()]
    of_time = {*dates, *times, *hours}
    if len(named) > 1:
        times, hours = ([named[1]], []) if named[1] in times else ([], [named[1]])
    dates = named[:1] or dates
    if not dates:
        raise CoalgraphError(
            f"Found no stamps in the columns {listing(names, 12)}. Name the column that has them, "
            "as in columns='time:NAME'."
        )

    def rank(column: int) -> tuple[bool, bool, bool]:
        """Prefer a column that varies, then starts to ends, then stamps that carry their zone."""
        cells = {row[column] for row in sample if column < len(row)}
        has_zone = _offset(names[column]) is not None or re.search(r":\d\d ?[-+Z]", first[column])
        return len(cells) == 1 and not times, _end_marked(names[column]) == "end", not has_zone

    date, time = min(dates, key=rank), min(times, key=rank, default=None)
    table.drop_asides(date)
    stamps = table.stamps(date)
    label, stamp = names[date], None
    if not stamps.is_absolute and not (stamps.seconds % DAY).any():
        if time is not None:
            stamps, label = table.stamps(date, time), f"{label} {names[time]}"
            stamp = "start" if "-" in first[time] else None
        elif hours:
            stamps, stamp = _with_hours(stamps, table, hours[0])
            label = f"{label} {names[hours[0]]}"
    if not stamps.is_absolute and (offset := _offset(label)) is not None:
        stamps = Stamps(stamps.seconds - offset, True, fixed_zone(offset))
    return stamps, stamp or _end_marked(label), of_time


def _is_hour_name(name: str) -> bool:
    found = set(words(name))
    return bool(found & HOUR) and found <= HOUR | END | START | {"of", "day"}


def _with_hours(days: Stamps, table: Table, column: int) -> tuple[Stamps, str | None]:
    hours = table.numbers([column])[0]
    if not np.isin(hours, range(25)).all() or {0, 24} <= set(hours):
        raise CoalgraphError(
            f"Column {table.names[column]!r} must count hours from 0 to 23, or from 1 to 24. "
            "Otherwise give the table stamps such as 2024-01-31 13:00."
        )
    stamps = replace(days, seconds=days.seconds + 3600 * hours.astype(np.int64))
    return stamps, "end" if hours.max() == 24 else None


def _end_marked(name: str) -> str | None:
    is_start, is_end = (bool(marks.intersection(words(name))) for marks in (START, END))
    return "start" if is_start else "end" if is_end else None


def _offset(name: str) -> int | None:
    """The offset in a header such as 'Time (UTC)' or 'GMT+1'."""
    match = re.search(r"(?<![a-z])(utc|gmt)( ?[-+] ?\d\d?(:?\d\d)?)?(?![a-z])", name.lower())
    return offset_named(match[0].replace(" ", "")) if match else None
