"""Find a table's header below any title rows."""

import re
from dataclasses import dataclass
from itertools import takewhile

from ..._errors import CoalgraphError, listing
from ..files.cells import is_date, is_number
from ..files.sheets import Sheet
from ..units import unit_named
from ..words import TIME, key, meaning, words


class NoTable(CoalgraphError):
    """The sheet holds no stamps at all, as a page of notes does."""


@dataclass(frozen=True)
class Header:
    names: list[str]
    first_row: int
    titles: list[str]


def find_header(sheet: Sheet) -> Header:
    """The header is the row without dates above the first run of rows with dates and numbers."""
    head = sheet.head
    is_dated = [any(is_date(cell) for cell in row if len(cell) > 5) for row in head]
    found, first = None, 0
    for number, row in enumerate(head):
        if number < first or is_dated[number] or not any(row[1:]):
            continue
        first = number + 1
        while first < len(head) and not is_dated[first] and _is_subheader(head[first]):
            first += 1
        rows = _dated_rows(sheet, row, first, is_dated)
        has_numbers = any(is_number(cell) for dated in rows for cell in dated)
        # A line or two with dates above the true header are details of the export.
        is_better = found is None or (row != head[found[0]] and any(map(is_time_name, row)))
        if is_better and (has_numbers or len(rows) > 2):
            found = number, first
        if has_numbers and len(rows) > 2:
            break
    if found is None:
        raise _no_header(head, any(is_dated))
    number, first = found
    names, titles = list(head[number]), head[:number]
    if titles and _is_upper_header(titles[-1], names):
        names = _joined(_spread([*titles.pop(), *[""] * len(names)][: len(names)]), names)
    for row in head[number + 1 : first]:
        names = _joined(names, [cell if key(cell) else "" for cell in row])
    return Header(names, first, [" ".join(filter(None, row)) for row in titles])


def is_time_name(name: str) -> bool:
    return bool(TIME.intersection(words(name))) and meaning(name).role is None


def is_count_of_time(row: list[str], column: int) -> bool:
    """Whether a cell may be a spreadsheet's day number, Unix time, or a date without marks."""
    pattern = r"(\d{5}|\d{8,10}|\d{12,14})([.,]\d+)?"
    return column < len(row) and re.fullmatch(pattern, row[column]) is not None


def _dated_rows(
    sheet: Sheet, names: list[str], first: int, is_dated: list[bool]
) -> list[list[str]]:
    rows = sheet.head[first:]
    if rows and is_dated[first]:
        return rows[: [*is_dated[first:], False].index(False)]
    # Stamps may be plain numbers, under a header that says so.
    named = {name.casefold() for name in sheet.request.columns.get("time", [])}
    timed = [c for c, name in enumerate(names) if name.casefold() in named or is_time_name(name)]
    return list(takewhile(lambda row: any(is_count_of_time(row, c) for c in timed), rows))


def _is_subheader(row: list[str]) -> bool:
    """A row of units, or the one on which pandas writes the name of the index."""
    cells = [key(cell) for cell in row[1:] if key(cell)]
    if row[0] and any(map(is_number, row)):
        return False
    if not cells:
        return len(row) > 1
    return (
        any(map(unit_named, cells))
        and not any(map(is_time_name, row))
        and len(max(cells, key=len)) < 6
    )


def _is_upper_header(row: list[str], names: list[str]) -> bool:
    """Whether a row is needed to tell the columns below it apart, or gives them their roles."""
    named = [name for name in names if name]
    has_repeats = len(set(named)) < len(named)
    return any(row[1:]) and (has_repeats or len({meaning(cell).role for cell in row} - {None}) > 1)


def _spread(row: list[str]) -> list[str]:
    """Repeat each merged cell over the columns to its right."""
    spread = [""]
    for cell in row:
        spread.append(cell or spread[-1])
    return spread[1:]


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    width = max(len(upper), len(lower))
    upper, lower = ([*row, *[""] * (width - len(row))] for row in (upper, lower))
    return [
        f"{a} ({b})" if a and unit_named(b) else f"{a} {b}".strip()
        for a, b in zip(upper, lower, strict=True)
    ]


def _no_header(head: list[list[str]], has_dates: bool) -> CoalgraphError:
    if not head:
        return NoTable("It is empty. Export it again.")
    widest = max(head[:20], key=lambda row: sum(bool(c) and not is_number(c) for c in row))
    if len(head) == 1 and len(widest) > 1 and not has_dates:
        return NoTable("It has a header but no readings. Export it again.")
    is_timed = has_dates or any(map(is_time_name, widest))
    has_readings = is_timed and sum(any(map(is_number, row)) for row in head) > 1
    return (CoalgraphError if has_readings else NoTable)(
        "Found no header above rows of stamps and numbers. The columns seem to be "
        f"{listing([cell[:40] for cell in widest], 12)}. If it holds readings, give it a header "
        "and stamps such as 2024-01-31 13:45, or name their column, as in columns='time:NAME'. "
        "If not, leave the file out."
    )
