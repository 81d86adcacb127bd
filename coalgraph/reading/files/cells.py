"""What cells and rows of text seem to be."""

import re
import unicodedata

import numpy as np
import pyarrow as pa

_PLAIN = re.compile(r"[-.,\w]*", re.ASCII)
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")
_NUMBER = re.compile(r"[-+\u2212]?(\d[\d.,' \xa0\u202f]*|[.,]\d+)([eE][-+]?\d+)?")
_DATE = re.compile(
    r"(?:[^\W\d]{2,10}\.?,? )?(?:"
    r"\d{1,4} ?([-/.]) ?\d\d? ?\1 ?\d{1,4}|\d{4}\w\d\d?\w\d\d?[日일]|\d{8}[T _]\d\d"
    r"|\d\d?[-/. ]+[^\W\d]{3,10}[-/., ]+\d{2,4}|[^\W\d]{3,10}[-/. ]+\d\d?[-/., ]+\d{4}"
    r")(?:[\d\s:.,+_/-]|[TZh]|[apAP]\.?[mM]|[A-Z]{3,4})*"
)
_TIME = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[apAP][mM])?( ?- ?\d\d?:\d\d(:\d\d)?)?")
TOTALS = ("total", "totals", "totaal", "totale", "sum", "summe", "gesamt", "somme", "suma")
_SUMMARY = re.compile(
    rf"(grand |sub)?({'|'.join(TOTALS)}|average|mean)\W*(\([^)]*\))?\W*", re.IGNORECASE
)


def clean(cell: str) -> str:
    """Trim a cell, and unwrap the ``="0123"`` by which exports keep digits as text."""
    if _PLAIN.fullmatch(cell):
        return cell
    cell = " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", cell)).split())
    quoted = re.fullmatch(r'=?"([^"]*)"', cell)
    return quoted[1].strip() if quoted else cell


def encoded(column: pa.ChunkedArray) -> tuple[pa.Array, np.ndarray]:
    """Return the distinct texts of a column, to be judged once each, and which one each row has."""
    # Encoded first, since a column may hold more than the 2 GB of text that one array can.
    array = column.fill_null("").dictionary_encode().combine_chunks()
    return array.dictionary, array.indices.to_numpy()


def is_date(cell: str) -> bool:
    return len(cell) < 60 and _DATE.fullmatch(cell) is not None


def is_time(cell: str) -> bool:
    return _TIME.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None and not is_date(cell)


def is_summary(cell: str) -> bool:
    return _SUMMARY.fullmatch(cell) is not None


def is_aside(row: list[str]) -> bool:
    """Whether a row is a remark or a total, and so holds no reading."""
    cells = [cell for cell in map(clean, row) if cell]
    if any(map(is_date, cells)):
        return len(cells) == 2 and cells[0].endswith(":")
    is_remark = len(cells) <= 1 and not any(cell[0].isdigit() or is_number(cell) for cell in cells)
    return is_remark or cells[0].startswith("#") or any(map(is_summary, cells))
