"""Turn a row per day, or a table on its side, into a row per interval."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ..._errors import CoalgraphError, use
from ...meters.limits import MAX_CELLS, check_limit
from ..files.cells import is_number, is_time
from ..files.table import Table
from ..vocabulary import SLOT
from ..words import words
from .day_slots import Slots, slots_in
from .header import is_count_of_time, is_sideways, is_stamp
from .parts import Part

# The names of the columns that turning a table makes.
HEADING, VALUE = "(heading)", "(value)"
_MOST_DETAILS = 20


def shape_of(part: Part) -> str:
    if is_sideways(part.headers):
        return "sideways"
    slots = slots_in(part.headers) if any(part.headers) else _unnamed_slots(part)
    is_numbered = all(map(str.isdigit, slots.headings.values()))
    if slots.verdict == "rows" or (is_numbered and _has_times(part.table)):
        return "rows"
    if slots.verdict is None:
        raise CoalgraphError(
            f"Its {len(slots.headings)} columns of numbers may be the intervals of a day, or ",
            "members. Pass ",
            use(shape="days"),
            " for intervals, or ",
            use(shape="rows"),
            " for members.",
        )
    return "days"


def upright(part: Part, shape: str) -> Part:
    if shape == "rows":
        return part
    if shape == "sideways":
        stamps = [h if is_stamp(h) or is_count_of_time(h) else "" for h in part.headers]
        headings = {column: stamp for column, stamp in enumerate(stamps) if stamp}
    else:
        slots = slots_in(part.headers) if any(part.headers) else _unnamed_slots(part)
        headings, part = slots.headings, replace(part, wordings={VALUE: slots.around or VALUE})
    if not headings:
        raise CoalgraphError(
            f"No column is headed by {'a stamp' if shape == 'sideways' else 'a time or a number'}. "
            "If it has a row per interval, pass ",
            use(shape="rows"),
            ".",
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
    if len(details) == 1 and not _has_a_column_per_day(part, headings, details[0]):
        return _transposed(part, headings, details[0])
    return _melted(part, headings, details)


def _unnamed_slots(part: Part) -> Slots:
    """Without a header, the numbers that follow the date are counted."""
    first = part.table.row(0)
    start = next((column + 1 for column, cell in enumerate(first) if is_stamp(cell)), 0)
    columns = [column for column in range(start, len(first)) if is_number(first[column] or "0")]
    headings = {column: str(number) for number, column in enumerate(columns, 1)}
    return Slots(headings, "", None if len(headings) in (24, 48, 96) else "rows")


def _has_a_column_per_day(part: Part, headings: dict[int, str], column: int) -> bool:
    if any(re.search(r"[1-9]\d?:\d\d", heading) for heading in headings.values()):
        return False
    is_counted = bool(SLOT.intersection(words(part.headers[column])))
    return is_counted or is_time(part.table.row(0)[column])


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
