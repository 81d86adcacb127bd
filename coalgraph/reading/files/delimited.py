"""Delimited text as columns."""

import os
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from .cells import is_number

_NARROW = 32
_BLOCK_BYTES = 1 << 23
_SEPARATORS = "\t;|,"
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?")
_PROOF = re.compile(r"-?(?:0([.,])\d+|\d+([.,])(?:\d\d?|\d{4,}))")


class Types(NamedTuple):
    columns: list[pa.DataType]
    mark: str = "."


def separator_of(data: bytes) -> str:
    """The separator that splits the most lines alike. A comma may be a decimal mark, so is last."""
    lines = data[: 1 << 21].splitlines()[:240]
    if lines and (declared := re.fullmatch(rb'"?sep=([\t -~])"?\s*', lines[0])):
        return declared[1].decode().replace('"', ",")
    lines = [re.sub(rb'"[^"]*"', b"", line) for line in lines if line.strip()]
    for separator in _SEPARATORS:
        if sum(separator.encode() in line for line in lines) > len(lines) / 2:
            return separator
    return max(_SEPARATORS[::-1], key=lambda s: sum(s.encode() in line for line in lines))


def as_text(rows: list[list[str]], width: int) -> Types:
    """A long table repeats its stamps, names and short numbers, so each text is stored once."""

    def repeats(column: int) -> bool:
        cells = _cells(rows, column)
        return len(cells) < 3 or not any(len(cell) > 7 and is_number(cell) for cell in cells)

    coded = pa.dictionary(pa.int32(), pa.string())
    return Types([coded if width <= _NARROW and repeats(c) else pa.string() for c in range(width)])


def as_typed(rows: list[list[str]], width: int) -> Types:
    """Where the first rows leave no doubt, stamps and fractions are parsed as they are read."""
    marks = {m[1] or m[2] for row in rows for cell in row[:50] if (m := _PROOF.fullmatch(cell))}
    types = as_text(rows, width).columns
    mark = marks.pop() if len(marks) == 1 else None
    number = re.compile(rf"-?\d+(?:[{mark}]\d+)?(?:e-\d+)?")
    for column in range(width):
        cells = _cells(rows, column)
        if cells and all(map(_ISO.fullmatch, cells)):
            types[column] = pa.timestamp("s")
        elif mark and (cells == {"0"} or any(mark in cell for cell in cells)):
            types[column] = pa.float64() if all(map(number.fullmatch, cells)) else types[column]
    return Types(types, mark or ".")


def read_columns(
    file: pa.NativeFile, separator: str, types: Types, has_quotes: bool, most_rows: int = 0
) -> list[pa.ChunkedArray]:
    """Given ``most_rows``, a long table is gathered block by block, which halves its memory."""
    from pyarrow import csv

    names = [str(number) for number in range(len(types.columns))]
    options = (
        csv.ReadOptions(column_names=names, block_size=1 << (20 if len(names) <= _NARROW else 24)),
        # Looking for line breaks inside quotes takes another pass over the text.
        csv.ParseOptions(delimiter=separator, newlines_in_values=has_quotes),
        csv.ConvertOptions(
            column_types=dict(zip(names, types.columns, strict=True)),
            null_values=[""],
            strings_can_be_null=True,
            check_utf8=False,
            decimal_point=types.mark,
        ),
    )
    if not most_rows or len(names) > _NARROW:
        return csv.read_csv(file, *options).columns
    if has_quotes:  # A line break may not end a row. Arrow's stream knows, but uses one core.
        with csv.open_csv(file, *options) as batches:
            return _gathered(batches, types.columns, most_rows)
    tables = (csv.read_csv(pa.BufferReader(lines), *options) for lines in _whole_lines(file))
    return _gathered((b for table in tables for b in table.to_batches()), types.columns, most_rows)


def most_rows_of(data: bytes) -> int:
    """One more than its line breaks. NumPy counts three times as fast as ``bytes.count``."""
    text, ends = np.frombuffer(data, np.uint8), b"\n\r" if b"\r" in data else b"\n"
    parts = np.array_split(text, len(text) // 2**18 + 1)
    return sum(int(np.count_nonzero(part == end)) for part in parts for end in ends) + 1


def _whole_lines(file: pa.NativeFile) -> Iterator[pa.Buffer]:
    while len(block := file.read_buffer(_BLOCK_BYTES)) == _BLOCK_BYTES:
        tail = block[-(_BLOCK_BYTES // 128) :].to_pybytes()
        if (last_break := tail.rfind(b"\n")) < 0:
            raise pa.ArrowInvalid("a line is too long to be one of a long table")
        unended = len(tail) - last_break - 1
        file.seek(-unended, os.SEEK_CUR)
        yield block[: len(block) - unended]
    if len(block):
        yield block


def _gathered(
    batches: Iterable[pa.RecordBatch], types: list[pa.DataType], most_rows: int
) -> list[pa.ChunkedArray]:
    arrays = {
        column: np.empty(most_rows, "datetime64[s]" if kind == pa.timestamp("s") else float)
        for column, kind in enumerate(types)
        if pa.types.is_primitive(kind)
    }
    chunks: list[list[pa.Array]] = [[] for _ in types]
    n_rows = 0
    for batch in batches:
        for column, cells in enumerate(batch.columns):
            if column in arrays:
                arrays[column][n_rows : n_rows + len(cells)] = cells.to_numpy(zero_copy_only=False)
            else:
                chunks[column].append(cells)
        n_rows += len(batch)
    for column, array in arrays.items():
        chunks[column].append(pa.array(array[:n_rows], from_pandas=True))
    return [pa.chunked_array(own, kind) for own, kind in zip(chunks, types, strict=True)]


def _cells(rows: list[list[str]], column: int) -> set[str]:
    return {row[column] for row in rows if column < len(row)} - {""}
