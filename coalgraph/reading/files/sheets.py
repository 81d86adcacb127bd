"""Text, workbooks and Parquet as sheets: rows in which a layout looks for its table."""

import csv
import datetime
import io
import itertools
import re
import zipfile
from collections import Counter
from collections.abc import Iterator

import pyarrow as pa

from ..._errors import CoalgraphError
from ...meters.limits import MAX_CELLS, MAX_SHEET_CELLS, check_limit
from ..request import Request
from .cells import clean, is_aside, is_number
from .encodings import to_utf8
from .sources import Source, check_unpacked, reading_errors
from .table import Table

_HEAD_ROWS = 60
_SEPARATORS = "\t;|,"


class Sheet:
    """Delimited UTF-8 text. ``head`` holds its first rows that are not blank, as clean cells."""

    has_siblings = False

    def __init__(self, source: Source, title: str, data: bytes, request: Request) -> None:
        self.source, self.title, self.request, self._data = source, title, request, data
        self._separator = _separator(data)
        first = list(itertools.islice(self._records(), _HEAD_ROWS))
        self._line_ends = [line for line, _ in first]
        self.head = [[clean(cell) for cell in row] for _, row in first]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the line number and the cells of each row that is not blank."""
        return self._records()

    def table(self, names: list[str], first_row: int) -> Table:
        """Read from row ``first_row`` of the head to the end, under the given column names."""
        if first_row >= len(self.head):
            raise CoalgraphError("It has a header but no readings. Export it again.")
        widths = Counter(len(row) for row in self.head[first_row:])
        width = max(widths, key=lambda width: (widths[width], width == len(names), width))
        skipped = self._line_ends[first_row - 1]
        lines = re.finditer(rb"\r\n|\r|\n", self._data)
        start = next(itertools.islice(lines, skipped - 1, None)).end()
        try:
            columns = _columns(self._data, start, self._separator, width)
        except pa.ArrowInvalid:
            columns = _columns(self._evened(skipped, width), 0, ",", width)
        n_named = max(i + 1 for i, name in enumerate(["", *names]) if name or not i) - 1
        unnamed = [column for column in columns[n_named:] if column.null_count < len(column)]
        if width < n_named or any(clean(c.drop_null()[0].as_py()) for c in unnamed):
            raise CoalgraphError(
                f"The header names {n_named} columns, but the rows have {width}. Name every "
                "column, and quote numbers that hold the separator."
            )
        usual_decimal = {",": ".", ";": ","}.get(self._separator)
        return Table(names[:n_named], columns[:n_named], self.request, usual_decimal)

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        text = io.TextIOWrapper(io.BytesIO(self._data), "utf-8", newline="")
        reader = csv.reader(text, delimiter=self._separator, skipinitialspace=True)
        try:
            for row in reader:
                if any(cell.strip() for cell in row):
                    yield reader.line_num, row
        except csv.Error as error:
            raise CoalgraphError(
                f"Line {reader.line_num} cannot be read ({error}). Look for an unclosed quote."
            ) from None

    def _evened(self, skipped: int, width: int) -> bytes:
        """Rewrite the rows at one width. A row of readings with too few or many is an error."""
        text = io.StringIO()
        writer = csv.writer(text)
        for line, row in self._records():
            if line <= skipped:
                continue
            is_short = len(row) < width and not is_aside(row)
            if is_short or any(cell.strip() for cell in row[width:]):
                raise CoalgraphError(
                    f"Line {line} has {len(row)} fields where the others have {width}: "
                    f"{self._separator.join(row)[:60]!r}. Mend it, or export the file again if it "
                    "was cut off."
                )
            writer.writerow(row[:width] + [""] * (width - len(row)))
        return text.getvalue().encode()


class _ParquetSheet(Sheet):
    def __init__(self, source: Source, data: bytes, request: Request) -> None:
        import pyarrow.parquet as pq

        self.source, self.title, self.request = source, "", request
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
        rows = [names, *zip(*columns, strict=True)]
        self.head = [[clean(_cell_text(cell)) for cell in row] for row in rows]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        raise CoalgraphError("This layout is read from text or Excel. Give the original file.")

    def table(self, names: list[str], first_row: int) -> Table:
        columns = [column[first_row - 1 :] for column in self._table.columns]
        return Table(names, columns, self.request, ".")


def sheets_of(source: Source, data: bytes, request: Request) -> Iterator[Sheet]:
    if data.startswith(b"PAR1"):
        yield _ParquetSheet(source, data, request)
    elif data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheets = [Sheet(source, title, _as_text(rows), request) for title, rows in _workbook(data)]
        n_tables = sum(any(map(is_number, row)) for sheet in sheets for row in sheet.head[-1:])
        for sheet in sheets:
            sheet.has_siblings = n_tables > 1
            yield sheet
    else:
        yield Sheet(source, "", to_utf8(data, request), request)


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


def _columns(data: bytes, start: int, separator: str, width: int) -> list[pa.ChunkedArray]:
    from pyarrow import csv as arrow_csv

    names = [str(number) for number in range(width)]
    return arrow_csv.read_csv(
        pa.BufferReader(pa.py_buffer(data)[start:]),
        arrow_csv.ReadOptions(column_names=names, block_size=1 << 24),
        # Looking for line breaks inside quotes takes another pass over the text.
        arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=data.find(b'"', start) >= 0),
        arrow_csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
            check_utf8=False,
        ),
    ).columns


def _workbook(data: bytes) -> Iterator[tuple[str, list[list[object]]]]:
    from python_calamine import CalamineWorkbook

    if data.startswith(b"PK"):
        with reading_errors(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_workbook(archive)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [(name, book.get_sheet_by_name(name).to_python()) for name in book.sheet_names]
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic of the compiled reader is not an Exception.
        raise CoalgraphError(
            f"It is not a workbook that can be read ({error}). Save it again, without a password."
        ) from None
    yield from sheets  # type: ignore[misc]


def _check_workbook(archive: zipfile.ZipFile) -> None:
    check_unpacked(archive)
    names = archive.namelist()
    if not any(name.startswith("xl/") or name == "content.xml" for name in names):
        raise CoalgraphError("It is an archive inside an archive. Unpack the outer one.")
    for name in names:
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
            with archive.open(name) as file:
                corner = re.search(rb'dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', file.read(4096))
            if corner:
                width = sum((letter - 64) * 26**i for i, letter in enumerate(corner[1][::-1]))
                check_limit("A sheet spans", width * int(corner[2]), MAX_SHEET_CELLS, "cells")


def _as_text(rows: list[list[object]]) -> bytes:
    if rows and len(rows[0]) == 1:  # Lines of CSV that the spreadsheet did not split.
        return "\n".join(_cell_text(row[0]) for row in rows).encode()
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(map(_cell_text, row) for row in rows)
    return text.getvalue().encode()


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if cell is None else str(cell)
