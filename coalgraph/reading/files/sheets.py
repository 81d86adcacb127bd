"""Text, workbooks, JSON and Parquet as sheets: rows in which to look for a table."""

import csv
import io
import itertools
import os
import re
from collections import Counter
from collections.abc import Iterator

import pyarrow as pa

from ..._errors import CoalgraphError
from ...meters.limits import MAX_CELLS, check_limit
from ...meters.notes import counted
from ..request import Request
from .cells import clean, is_aside, is_number
from .encodings import to_utf8
from .records import is_json, rows_of
from .sources import Source, reading_errors
from .table import NO_READINGS, Table
from .workbooks import Page, cell_text, is_workbook, pages_of

_HEAD_ROWS = 60
_SEPARATORS = "\t;|,"
_LARGE_BYTES = 1 << 24
_NARROW = 32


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
    """Delimited UTF-8 text. A large file is read from the disk again, and not held meanwhile."""

    def __init__(self, source: Source, title: str, data: bytes, request: Request) -> None:
        self._separator = _separator(data)
        self._has_quotes = data.find(b'"', max(data.find(b"\n"), 0)) >= 0
        self._is_ended = data.endswith((b"\n", b"\r"))
        self._data = None if _is_on_disk(source, data) else data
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
        try:
            with self._open() as file:
                file.seek(start)
                columns = _columns(file, self._separator, _types(rows, width), self._has_quotes)
        except pa.ArrowInvalid:
            evened, width = self._evened(skipped, width)
            with reading_errors():
                columns = _columns(pa.BufferReader(evened), ",", _types(rows, width), True)
        usual_decimal = {",": ".", ";": ","}.get(self._separator)
        return Table([""] * width, columns, self.request, usual_decimal)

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
    """Whether the text is large, and is its file as that stands: not unpacked or recoded."""
    if len(data) < _LARGE_BYTES or not os.path.isfile(source.name):
        return False
    with reading_errors(), open(source.name, "rb") as file:
        return os.path.getsize(source.name) == len(data) and file.read(1024) == data[:1024]


def _pandas_name(name: str) -> str:
    """Undo how pandas writes an index without a name, and a header of two levels, to Parquet."""
    if levels := re.fullmatch(r"\('(.*)', '(.*)'\)", name):
        return " ".join(levels.groups())
    return "" if re.fullmatch(r"__index_level_\d+__", name) else name


def _separator(data: bytes) -> str:
    """The separator that splits the most lines alike. A comma may be a decimal mark, so is last."""
    lines = data[: 1 << 21].splitlines()[: 4 * _HEAD_ROWS]
    if lines and (declared := re.fullmatch(rb'"?sep=([\t -~])"?\s*', lines[0])):
        return declared[1].decode().replace('"', ",")
    lines = [re.sub(rb'"[^"]*"', b"", line) for line in lines if line.strip()]
    for separator in _SEPARATORS:
        if sum(separator.encode() in line for line in lines) > len(lines) / 2:
            return separator
    return max(_SEPARATORS[::-1], key=lambda s: sum(s.encode() in line for line in lines))


def _types(rows: list[list[str]], width: int) -> list[pa.DataType]:
    """A long table repeats its stamps, names and short numbers, so each text is stored once."""

    def repeats(column: int) -> bool:
        cells = {row[column] for row in rows if column < len(row)}
        return len(cells) < 3 or not any(len(cell) > 7 and is_number(cell) for cell in cells)

    coded = pa.dictionary(pa.int32(), pa.string())
    return [coded if width <= _NARROW and repeats(c) else pa.string() for c in range(width)]


def _columns(
    file: pa.NativeFile, separator: str, types: list[pa.DataType], has_quotes: bool
) -> list[pa.ChunkedArray]:
    from pyarrow import csv as arrow_csv

    names = [str(number) for number in range(len(types))]
    block_size = 1 << (22 if len(types) <= _NARROW else 24)
    return arrow_csv.read_csv(
        file,
        arrow_csv.ReadOptions(column_names=names, block_size=block_size),
        # Looking for line breaks inside quotes takes another pass over the text.
        arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=has_quotes),
        arrow_csv.ConvertOptions(
            column_types=dict(zip(names, types, strict=True)),
            null_values=[""],
            strings_can_be_null=True,
            check_utf8=False,
        ),
    ).columns
