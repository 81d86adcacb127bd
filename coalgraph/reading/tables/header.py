"""Find where a sheet's readings start, and the header above them."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from ..._errors import CoalgraphError, listing, named, use
from ...meters.table_plan import TablePlan
from ..files.cells import is_date, is_number, is_time
from ..files.sheets import Sheet
from ..vocabulary import CALENDAR, OTHER_UNITS, TIME
from ..words import key, meaning, unit_of_label, words

_FURTHEST_ROW = 1000


class NoTable(CoalgraphError):
    """The sheet holds no stamps at all, as a page of notes does."""


@dataclass(frozen=True)
class Header:
    """``rows`` and ``first_row`` are places in the sheet's head."""

    names: list[str]
    rows: list[int]
    first_row: int
    titles: list[str]


def find_header(sheet: Sheet, shape: str | None) -> Header:
    """The header is what stands above the first run of rows with stamps and numbers."""
    for n_rows in (0, _FURTHEST_ROW):
        if n_rows:
            sheet.read_head(n_rows)
        first = None if shape == "sideways" else _first_reading(sheet)
        top = None if shape in ("rows", "days") else _row_of_stamps(sheet.head[: first or None])
        if top is not None and (first is None or top < first or first == 0):
            return _header(sheet.head, [top], top + 1)
        if first is not None:
            return _header(sheet.head, _header_rows(sheet.head, first), first)
    raise _no_header(sheet.head)


def given_header(sheet: Sheet, plan: TablePlan) -> Header | None:
    """The header in the rows that a plan names, or None if the sheet has no such rows."""
    lines = plan.header_rows or ()
    if (furthest := max([*lines, plan.first_row or 0]) + 20) > len(sheet.head):
        sheet.read_head(min(max(furthest, 60), 100 * _FURTHEST_ROW))
    start = max(plan.first_row or 1, max(lines, default=0) + 1)
    first = next((row for row, line in enumerate(sheet.lines) if line >= start), None)
    if first is None or not set(lines) <= set(sheet.lines):
        return None
    return _header(sheet.head, [sheet.lines.index(line) for line in lines], first)


def is_time_name(name: str) -> bool:
    return bool(TIME.intersection(words(name))) and meaning(name).role is None


def is_count_of_time(cell: str) -> bool:
    """Whether a cell may be a spreadsheet's day number, Unix time, or a date without marks."""
    return re.fullmatch(r"(\d{5}|\d{8,10}|\d{12,14})([.,]\d+)?", cell) is not None


def is_stamp(cell: str) -> bool:
    return len(cell) > 5 and is_date(cell)


def calendar_columns(names: list[str]) -> dict[str, int]:
    """The columns of a date that is given as year, month and day."""
    found = {
        role: column
        for column, name in enumerate(names[:30])
        for role, spellings in CALENDAR.items()
        if key(name) in spellings
    }
    return found if found.keys() >= {"year", "month", "day"} else {}


def is_sideways(names: list[str]) -> bool:
    last = [name for name in names if name][-12:]
    stamps = {name for name in last if is_stamp(name)}
    return len(stamps) >= max(3, len(last) / 2)


def _row_of_stamps(head: list[list[str]]) -> int | None:
    for number, row in enumerate(head[:-1]):
        if is_sideways(row) and not any(map(is_stamp, head[number + 1][-12:])):
            return number if any(map(is_number, head[number + 1][1:])) else None
    return None


def _first_reading(sheet: Sheet) -> int | None:
    """A line or two with dates above the true header are details of the export."""
    head = sheet.head
    asked = {name.casefold() for name in sheet.request.columns.get("time", [])}
    best, best_rank, number = None, (False, False, 0), 0
    while number < len(head):
        above = head[_header_rows(head, number)[-1:][0]] if _header_rows(head, number) else []
        length = _run_length(head, number, above, asked)
        rows = head[number : number + length]
        has_numbers = any(is_number(cell) for row in rows for cell in row)
        if has_numbers and length > 2:
            return number
        rank = has_numbers, any(map(is_time_name, above)), length
        if (has_numbers or length > 2) and rank > best_rank:
            best, best_rank = number, rank
        number += max(length, 1)
    return best


def _run_length(head: list[list[str]], first: int, names: list[str], asked: set[str]) -> int:
    """How many rows from the first on have a stamp in the column in which that has one."""
    row = head[first]
    column = next((c for c, cell in enumerate(row) if is_stamp(cell)), None)
    holds: Callable[[str], bool] = is_stamp
    if column is None and (calendar := calendar_columns(names)):
        column, holds = calendar["year"], str.isdigit
    elif column is None:
        # Stamps may be plain numbers, under a header that says so. Unix time says so itself.
        timed = [
            c for c, name in enumerate(names) if name.casefold() in asked or is_time_name(name)
        ]
        if not first and re.fullmatch(r"1\d{9}(\d{3})?", row[0]):
            timed = [0]
        column = next((c for c in timed if c < len(row) and is_count_of_time(row[c])), None)
        holds = is_count_of_time
    if column is None or column >= len(row) or not holds(row[column]):
        return 0
    for length, row in enumerate(head[first:]):
        cell = row[column] if column < len(row) else ""
        if not (holds(cell) or (not cell and any(map(is_time, row)))):
            return length
    return len(head) - first


def _header_rows(head: list[list[str]], first: int) -> list[int]:
    main = first - 1
    while main > 0 and _is_subheader(head[main]) and _may_be_header(head[main - 1]):
        main -= 1
    if main < 0 or not _may_be_header(head[main]) or not any(head[main][1:]):
        return []
    rows = [main, *(row for row in range(main + 1, first) if any(map(key, head[row])))]
    for upper in range(main - 1, max(main - 4, -1), -1):
        names = _names(head, rows)
        if not _may_be_header(head[upper]) or not any(head[upper][1:]):
            break
        n_repeats = _n_repeats(names)
        has_roles = len({meaning(cell).role for cell in head[upper]} - {None}) > 1
        has_units = not any(meaning(name).unit for name in names) and _has_units(head[upper])
        if (
            upper == main - 1
            and (n_repeats or has_roles or has_units or _has_groups(head[upper], names))
        ) or (n_repeats and _n_repeats(_names(head, [upper, *rows])) < n_repeats):
            rows.insert(0, upper)
        elif not n_repeats:
            break
    return rows


def _may_be_header(row: list[str]) -> bool:
    return not any(map(is_stamp, row))


def _has_units(row: list[str]) -> bool:
    return sum(bool(unit_of_label(cell)) for cell in row) > 1


def _has_groups(row: list[str], names: list[str]) -> bool:
    """Whether merged cells, such as 'Gas [m3]', head runs of the columns below."""
    said = [meaning(cell) for cell in row if cell]
    is_telling = all(m.role or m.unit or m.hint or m.is_other for m in said)
    return not row[0] and len(row) == len(names) and is_telling


def _n_repeats(names: list[str]) -> int:
    return sum(count - 1 for name, count in Counter(names).items() if name)


def _is_subheader(row: list[str]) -> bool:
    """A row of units, a remark, or the row on which pandas writes the name of the index."""
    cells = [cell for cell in row[1:] if key(cell)]
    if row[0] and any(map(is_number, row)):
        return key(row[0]) in ("total", "sum", "summe")
    if not cells:
        return True
    is_format = re.search(r"(?i)yy|jj|hh", row[0]) is not None
    return (
        any(map(unit_of_label, cells))
        and (is_format or not any(map(is_time_name, row)))
        and all(len(key(cell)) < 6 or key(cell) in OTHER_UNITS for cell in cells)
    )


def _header(head: list[list[str]], rows: list[int], first: int) -> Header:
    titles = [row for number, row in enumerate(head[:first]) if number not in rows]
    names = _names(head, rows) if rows else [""] * max(map(len, head[first:]))
    return Header(names, rows, first, [" ".join(filter(None, row)) for row in titles])


def _names(head: list[list[str]], rows: list[int]) -> list[str]:
    """Join the rows of a header. A cell above its fullest row is merged over those to its right."""
    width = max(len(head[row]) for row in rows)
    padded = [[*head[row], *[""] * width][:width] for row in rows]
    main = max(range(len(rows)), key=lambda row: (sum(map(bool, padded[row][1:])), row))
    names = [""] * width
    for number, row in enumerate(padded):
        is_merged = number < main and (_n_repeats(padded[main]) or not _has_units(row))
        cells = _spread(row) if is_merged else row
        names = [
            f"{a} ({b.strip('[]()')})" if a and unit_of_label(b) else f"{a} {b}".strip()
            for a, b in zip(
                names, (c if key(c) or len(rows) == 1 else "" for c in cells), strict=True
            )
        ]
    return names


def _spread(row: list[str]) -> list[str]:
    spread = [""]
    for cell in row:
        spread.append(cell or spread[-1])
    return spread[1:]


def _no_header(head: list[list[str]]) -> CoalgraphError:
    if not head:
        return NoTable("It is empty. Export it again.")
    has_dates = any(is_stamp(cell) for row in head for cell in row)
    widest = max(head[:20], key=lambda row: sum(bool(c) and not is_number(c) for c in row))
    if len(head) == 1 and len(widest) > 1 and not has_dates:
        return NoTable("It has a header but no readings. Export it again.")
    is_timed = has_dates or any(map(is_time_name, widest))
    has_readings = is_timed and sum(any(map(is_number, row)) for row in head) > 1
    return (CoalgraphError if has_readings else NoTable)(
        "Found no rows of stamps and numbers. The columns seem to be "
        f"{listing([cell[:40] for cell in widest], 12)}. If it holds readings, give it stamps such "
        "as 2024-01-31 13:45, or name their column, as in ",
        use(columns="time:NAME"),
        ", or give its header_rows in a ",
        named("plan"),
        ". If not, leave the file out.",
    )
