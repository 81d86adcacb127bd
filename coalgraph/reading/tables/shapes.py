"""Turn a row per day, or a table on its side, into a row per interval."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ..._errors import CoalgraphError, use
from ...meters.limits import MAX_CELLS, check_limit
from ..files.cells import is_time
from ..files.table import Table
from .header import is_count_of_time, is_sideways, is_stamp
from .parts import Part

# The names of the columns that turning a table makes.
HEADING, VALUE = "(heading)", "(value)"
_NUMBERED = re.compile(
    r"(?i)(h|he|hh|hr|hour|hour ending|stunde|ora|hora|heure|uur|q|qh|interval|period|kwh)?"
    r"[-_ ]?(\d{1,3})h?"
)
_SLOTS_OF_A_DAY = (24, 25, 48, 50, 96, 100)
_MOST_DETAILS = 20


def shape_of(part: Part) -> str:
    if is_sideways(part.headers):
        return "sideways"
    if len({header for header in part.headers if is_time(header)}) >= 12:
        return "days"
    slots = _numbered(part.headers)
    if len(slots) not in _SLOTS_OF_A_DAY or _has_times(part.table):
        return "rows"
    prefix = re.sub(r"[\W\d_]", "", part.headers[min(slots)]).lower()
    if len(slots) > 25 and prefix in ("h", "he", "hr", "hour"):
        return "rows"
    if all(part.headers[column].isdigit() for column in slots):
        raise CoalgraphError(
            f"Its {len(slots)} numbered columns may be the intervals of a day, or members. Pass ",
            *(use(shape="days"), " for intervals, or ", use(shape="rows"), " for members."),
        )
    return "days"


def upright(part: Part, shape: str) -> Part:
    if shape == "rows":
        return part
    if shape == "sideways":
        stamps = [h if is_stamp(h) or is_count_of_time(h) else "" for h in part.headers]
        headings = {column: stamp for column, stamp in enumerate(stamps) if stamp}
    else:
        times = {column: header for column, header in enumerate(part.headers) if is_time(header)}
        headings = times or _numbered(part.headers)
        if len(times) > 1 and re.fullmatch(r"0?0:00(:00)?|12:00 ?[aA][mM]", times[max(times)]):
            headings[max(times)] = "24:00"
    if not headings:
        raise CoalgraphError(
            f"No column is headed by {'a stamp' if shape == 'sideways' else 'a time or a number'}. "
            "If it has a row per interval, pass ",
            *(use(shape="rows"), "."),
        )
    table = part.table
    check_limit("It holds", len(table) * len(headings), MAX_CELLS, "values")
    others = [column for column in range(len(part.headers)) if column not in headings]
    if shape == "days":
        # Beside each interval there may be its flag, which is no detail of the day.
        details = [c for c in others if c < min(headings) or c > max(headings)][:_MOST_DETAILS]
        return _melted(part, headings, details)
    details = [column for column in others if column < min(headings)][:_MOST_DETAILS]
    if details:
        table.keep(np.any([table.labels(c) != "" for c in (*details, min(headings))], axis=0))
    return (
        _transposed(part, headings, details[0])
        if len(details) == 1
        else _melted(part, headings, details)
    )


def _numbered(headers: list[str]) -> dict[int, str]:
    """The columns that count from 0 or 1, with their numbers."""
    matches = {column: m for column, h in enumerate(headers) if (m := _NUMBERED.fullmatch(h))}
    numbers = [int(match[2]) for match in matches.values()]
    if not numbers or numbers[0] > 1 or numbers != list(range(numbers[0], numbers[-1] + 1)):
        return {}
    return {column: str(number) for number, column in enumerate(matches, 1)}


def _has_times(table: Table) -> bool:
    cells = [cell for row in range(min(len(table), 3)) for cell in table.row(row)]
    return any(re.search(r"[1-9]\d?:\d\d|:[1-9]", cell) for cell in cells)


def _cells(table: Table, columns: list[int]) -> pa.ChunkedArray:
    """The columns, one after another."""
    cells = [table.columns[column] for column in columns]
    if len({column.type for column in cells}) > 1:
        is_typed = not any(
            pa.types.is_string(c.type) or pa.types.is_dictionary(c.type) for c in cells
        )
        try:
            cells = [column.cast(pa.float64() if is_typed else pa.string()) for column in cells]
        except pa.ArrowException:
            raise CoalgraphError(
                "Its intervals hold cells of several types. Export it again."
            ) from None
    return pa.chunked_array([chunk for column in cells for chunk in column.chunks], cells[0].type)


def _melted(part: Part, headings: dict[int, str], details: list[int]) -> Part:
    table, width = part.table, len(headings)
    rows, slots = np.divmod(np.arange(len(table) * width), width)
    columns = [_coded(table.columns[column]).take(rows) for column in details]
    texts = pa.DictionaryArray.from_arrays(slots.astype(np.int32), list(headings.values()))
    columns += [
        pa.chunked_array([texts]),
        _cells(table, list(headings)).take(slots * len(table) + rows),
    ]
    headers = [*(part.headers[column] for column in details), HEADING, VALUE]
    return replace(part, table=table.like(headers, columns), headers=headers)


def _coded(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return column.dictionary_encode() if pa.types.is_string(column.type) else column


def _transposed(part: Part, headings: dict[int, str], name: int) -> Part:
    table, width = part.table, len(headings)
    rows, slots = np.divmod(np.arange(len(table) * width), width)
    cells = _cells(table, list(headings)).take(slots * len(table) + rows)
    headers = [HEADING, *table.labels(name)]
    columns = [pa.chunked_array([list(headings.values())])]
    columns += [cells[row * width : (row + 1) * width] for row in range(len(table))]
    return replace(part, table=table.like(headers, columns), headers=headers)
