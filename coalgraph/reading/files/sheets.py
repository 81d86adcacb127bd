"""Text, workbooks, JSON and Parquet as sheets: rows in which to look for a table."""

import csv
import io
import itertools
import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

import pyarrow as pa

from ..._errors import CoalgraphError
from ...meters.limits import MAX_CELLS, check_limit
from ...meters.notes import counted
from ..request import Request
from .cells import clean, is_aside, is_number
from .delimited import Types, as_text, as_typed, most_rows_of, read_columns, separator_of
from .encodings import to_utf8
from .records import is_json, rows_of
from .sources import Source, reading_errors
from .table import NO_READINGS, Table
from .workbooks import Page, cell_text, is_workbook, pages_of

_HEAD_ROWS = 60
_LARGE_BYTES = 1 << 24


class Sheet:
    """Rows of cells.

    ``head`` holds the first rows that are not blank, as clean text, and ``lines`` their numbers.
    """

    has_siblings = False
    is_hidden = False

    def __init__(self, source: Source, title: str, request: Request) -> None:
        self.source, self.title, self.request = source, title, request
        self.read_head(_HEAD_ROWS)

    def read_head(self, n_rows: int) -> None:
        first = list(itertools.islice(self.rows(), n_rows))
        self.lines = [line for line, _ in first]
        self.head = [[clean(cell) for cell in row] for _, row in first]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the line number and the cells of each row that is not blank."""
        raise NotImplementedError

    def body(self, first_row: int) -> Table:
        """Read from row ``first_row`` of the head to the end, in columns without names."""
        raise NotImplementedError

    def table(self, names: list[str], first_row: int) -> Table:
        """Read from row ``first_row`` of the head to the end, under the given column names."""
        if first_row >= len(self.head):
            raise CoalgraphError(NO_READINGS)
        return self.body(first_row).named(names)


class _TextSheet(Sheet):
    """Delimited UTF-8 text. A long table is read from the disk again, and not held meanwhile."""

    def __init__(self, source: Source, title: str, data: bytes, request: Request) -> None:
        self._separator = separator_of(data)
        self._has_quotes = data.find(b'"', max(data.find(b"\n"), 0)) >= 0
        self._is_ended = data.endswith((b"\n", b"\r"))
        self._is_large = len(data) >= _LARGE_BYTES
        is_long = self._is_large and data.find(b"\n", 0, 1000) > 0
        self._most_rows = most_rows_of(data) if is_long else 0
        self._data = None if is_long and _is_on_disk(source, data) else data
        super().__init__(source, title, request)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        with reading_errors(), io.TextIOWrapper(self._open(), "utf-8", newline="") as text:
            reader = csv.reader(text, delimiter=self._separator, skipinitialspace=True)
            try:
                for row in reader:
                    if any(cell.strip() for cell in row):
                        yield reader.line_num, row
            except csv.Error as error:
                raise CoalgraphError(
                    f"Line {reader.line_num} cannot be read ({error}). Look for an unclosed quote."
                ) from None

    def body(self, first_row: int) -> Table:
        rows = self.head[first_row:]
        width = Counter(map(len, rows)).most_common(1)[0][0]
        skipped = self.lines[first_row - 1] if first_row else 0
        with reading_errors(), io.TextIOWrapper(self._open(), "utf-8", newline="") as text:
            start = sum(len(line.encode()) for line in itertools.islice(text, skipped))
        is_quick = self._is_large and not self.request.decimal
        columns = self._columns(start, as_typed(rows, width), self._most_rows) if is_quick else None
        if not (columns := columns or self._columns(start, as_text(rows, width))):
            evened, width = self._evened(skipped, width)
            with reading_errors():
                columns = read_columns(pa.BufferReader(evened), ",", as_text(rows, width), True)
        usual_decimal = {",": ".", ";": ","}.get(self._separator)
        return Table([""] * width, columns, self.request, usual_decimal)

    def _columns(
        self, start: int, types: Types, most_rows: int = 0
    ) -> list[pa.ChunkedArray] | None:
        """None if some row has another width, or some cell another type."""
        with reading_errors(), suppress(pa.ArrowInvalid), self._open() as file:
            file.seek(start)
            return read_columns(file, self._separator, types, self._has_quotes, most_rows)
        return None

    def _open(self) -> pa.NativeFile:
        return pa.OSFile(self.source.name) if self._data is None else pa.BufferReader(self._data)

    def _evened(self, skipped: int, usual: int) -> tuple[bytes, int]:
        """Rewrite the rows at the width of the longest."""
        width, n_rows = usual, 0
        for line, row in self.rows():
            if line > skipped:
                width, n_rows = max(width, len(row)), n_rows + 1
        check_limit("It holds", width * n_rows, MAX_CELLS, "values")
        text = io.StringIO()
        writer = csv.writer(text)
        short = []
        for line, row in self.rows():
            if line > skipped:
                if len(row) < usual and not is_aside(row):
                    short.append(line)
                writer.writerow(row + [""] * (width - len(row)))
        if short == [line] and (not self._is_ended or not row[-1].strip()):
            raise CoalgraphError(
                f"Line {line} has {len(row)} fields where the others have {usual}: "
                f"{self._separator.join(row)[:60]!r}. Mend it, or export the file again if it "
                "was cut off."
            )
        if short:
            self.request.note(
                "short rows",
                f"Took the cells that {counted(len(short), 'short row')} lack for the last, and "
                f"for blank, first on line {short[0]}.",
            )
        return text.getvalue().encode(), width


class _CellSheet(Sheet):
    """The rows of a workbook or of JSON, whose numbers never pass through text."""

    def __init__(self, source: Source, page: Page, request: Request) -> None:
        self._page = page
        super().__init__(source, page.title, request)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        for line, cells in enumerate(self._page.rows, self._page.first_line):
            row = [cell_text(cell) for cell in cells]
            if any(cell.strip() for cell in row):
                yield line, row

    def body(self, first_row: int) -> Table:
        rows = self._page.rows[self.lines[first_row] - self._page.first_line :]
        columns = []
        for cells in zip(*rows, strict=True):
            texts = [cell_text(cell) or None for cell in cells]
            numbers = [
                float(text or 0) if type(cell) in (int, float) else None
                for cell, text in zip(cells, texts, strict=True)
            ]
            with reading_errors():
                fields = pa.array(texts, pa.string()), pa.array(numbers, pa.float64())
            columns.append(
                pa.chunked_array([pa.StructArray.from_arrays(fields, ["text", "number"])])
            )
        return Table([""] * len(columns), columns, self.request, ".")


class _ParquetSheet(Sheet):
    def __init__(self, source: Source, data: bytes, request: Request) -> None:
        import pyarrow.parquet as pq

        try:
            file = pq.ParquetFile(pa.BufferReader(data))
            n_cells = file.metadata.num_rows * file.metadata.num_columns
            check_limit("It holds", n_cells, MAX_CELLS, "values")
            self._table = file.read()
            self._table.validate(full=True)
            if source.piece and not any(map(_holds_stamps, self._table.columns)):
                for name, value in source.piece.calendar.items():  # The folders give the day.
                    self._table = self._table.append_column(
                        name, pa.repeat(value, len(self._table))
                    )
            columns = [column[:5].to_pylist() for column in self._table.columns]
            names = [_pandas_name(name) for name in self._table.column_names]
        except CoalgraphError:
            raise
        except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
            raise CoalgraphError(f"It is not valid Parquet ({error}). Export it again.") from None
        self._first_rows = [names, *zip(*columns, strict=True)]
        super().__init__(source, "", request)

    def read_head(self, n_rows: int) -> None:
        self.head = [[clean(cell_text(cell)) for cell in row] for row in self._first_rows]
        self.lines = list(range(1, len(self.head) + 1))

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        raise CoalgraphError("This layout is read from text or Excel. Give the original file.")

    def body(self, first_row: int) -> Table:
        columns = [column[max(first_row - 1, 0) :] for column in self._table.columns]
        return Table([""] * len(columns), columns, self.request, ".")


def sheets_of(source: Source, data: bytes, request: Request) -> list[Sheet]:
    if data.startswith(b"PAR1"):
        return [_ParquetSheet(source, data, request)]
    if not is_workbook(data):
        text = to_utf8(data, request)
        if is_json(text):
            return [_CellSheet(source, Page("", rows_of(text)), request)]
        return [_TextSheet(source, "", text, request)]
    sheets: list[Sheet] = []
    for page in pages_of(data):
        if page.rows and len(page.rows[0]) == 1:  # Lines of CSV that the spreadsheet did not split.
            text = "".join(f"{cell_text(row[0])}\n" for row in page.rows).encode()
            sheets.append(_TextSheet(source, page.title, text, request))
        else:
            sheets.append(_CellSheet(source, page, request))
        sheets[-1].is_hidden = page.is_hidden
    shown = [sheet for sheet in sheets if not sheet.is_hidden or request.asks_for(sheet.title)]
    n_tables = sum(any(map(is_number, row)) for sheet in shown for row in sheet.head[-1:])
    for sheet in sheets:
        sheet.has_siblings = n_tables > 1
    return sheets


def _is_on_disk(source: Source, data: bytes) -> bool:
    """Whether the text is its file as that stands: not unpacked or recoded."""
    if not os.path.isfile(source.name):
        return False
    with reading_errors(), open(source.name, "rb") as file:
        return os.path.getsize(source.name) == len(data) and file.read(1024) == data[:1024]


def _holds_stamps(column: pa.ChunkedArray) -> bool:
    """Whether it opens with a date, or a count of seconds."""
    return any(re.match(r"\d+[-/.]\d+[-/.]\d|\d{8}", str(cell)) for cell in column[:1].to_pylist())


def _pandas_name(name: str) -> str:
    """Undo how pandas writes an index without a name, and a header of two levels, to Parquet."""
    if levels := re.fullmatch(r"\('(.*)', '(.*)'\)", name):
        return " ".join(levels.groups())
    return "" if re.fullmatch(r"__index_level_\d+__", name) else name
