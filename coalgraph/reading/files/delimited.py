"""Delimited text as columns."""

import re
from typing import NamedTuple

import pyarrow as pa

from .cells import is_number

_NARROW = 32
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
    file: pa.NativeFile, separator: str, types: Types, has_quotes: bool
) -> list[pa.ChunkedArray]:
    from pyarrow import csv

    names = [str(number) for number in range(len(types.columns))]
    return csv.read_csv(
        file,
        csv.ReadOptions(column_names=names, block_size=1 << (21 if len(names) <= _NARROW else 24)),
        # Looking for line breaks inside quotes takes another pass over the text.
        csv.ParseOptions(delimiter=separator, newlines_in_values=has_quotes),
        csv.ConvertOptions(
            column_types=dict(zip(names, types.columns, strict=True)),
            null_values=[""],
            strings_can_be_null=True,
            check_utf8=False,
            decimal_point=types.mark,
        ),
        # The default pool keeps what its threads have freed, which doubles the peak.
        memory_pool=pa.system_memory_pool(),
    ).columns


def _cells(rows: list[list[str]], column: int) -> set[str]:
    return {row[column] for row in rows if column < len(row)} - {""}
