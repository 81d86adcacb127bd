"""What cells and rows of text seem to be."""

import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_PLAIN = re.compile(r"[-.,\w]*", re.ASCII)
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")
_NUMBER = re.compile(r"[-+\u2212]?(\d[\d.,' \xa0\u202f]*|[.,]\d+)([eE][-+]?\d+)?")
_DATE = re.compile(
    r"(?:[^\W\d]{2,12}(?:-feira)?\.?,? )?(?:"
    r"\d{1,4} ?([-/.]) ?\d\d? ?\1 ?\d{1,4}|\d{4}\w\d\d?\w\d\d?[日일]|\d{8}[T _]\d"
    r"|\d\d?[-/. ]+[^\W\d]{3,10}[-/., ]+\d{2,4}|[^\W\d]{3,10}[-/. ]+\d\d?[-/., ]+\d{4}"
    r")(?:[\d\s:.,+_/-]|[TZh]|[apAP]\.?[mM]|[A-Z]|[()\u2013~]|to|bis|tot|[aà] |Uhr|klo?)*"
)
_HAS_YEAR = re.compile(r"(?<![\d.,])(19|20)\d\d(?!\d)|\.(19|20)\d\d(?!\d)")
# Rarer spellings of stamps, and how to make them usual. Both Python and Arrow read these patterns.
RESPELLINGS = (
    (r"^'|'$|\[[A-Za-z_/+-]+\]$| \([A-Za-z]{3,4}/[A-Za-z]{3,4}\)$", ""),
    (r"(?i)([-+]\d{4}) (\([a-z ]+\)|[a-z]{3,4})$", r"\1"),
    (r"(?i)(\d)(st|nd|rd|th)\b", r"\1"),
    (r"(?i) (de|of|at|à|um|om|a las|alle) ", " "),
    (r"(\d)[時时시] ?(\d\d?)[分분]$", r"\1:\2"),
    (r"(\d)[時时시]$", r"\1:00"),
    (r"(?i)^(\d\d?)([a-z]{3})(\d{4}):", r"\1 \2 \3 "),
    (r"(?i)^[a-z]{3} ([a-z]{3} +\d\d?) (\d\d:[\d:]+( [a-z]{3,4})?) (\d{4})$", r"\1 \4 \2"),
    (r"^(\d\d?:[\d:]+(?: ?[apAP][mM])?),? (\d+[-/.]\d+[-/.]\d+)$", r"\2 \1"),
    (r"^(\d+[-/.]\d+[-/.]\d+)(?: - |[-:])(\d\d?:\d\d)", r"\1 \2"),
    (r"(:\d\d),(\d+)$", r"\1.\2"),
)
_CLOCK = r"\d\d?(?:[:h]\d\d(?::\d\d(?:\.\d+)?)?(?: ?[apAP][mM])?| ?[apAP][mM])"
_UNTIL = r" ?[-\u2013~] ?| (?:to|bis|tot|a|à) "
_TIME = re.compile(rf"{_CLOCK}(?:(?:{_UNTIL}){_CLOCK})?(?: Uhr)?")
# Any letter, and what else is beyond ASCII. Arrow takes far longer to compile the class of letters.
LETTER = r"[^\x00-\x40\x5b-\x60\x7b-\x7f]"
TOTALS = (
    "total",
    "totals",
    "totaal",
    "totale",
    "totalt",
    "totaux",
    "sum",
    "summe",
    "gesamt",
    "somme",
    "suma",
    "summa",
    "yhteensä",
    "razem",
    "celkem",
    "összesen",
    "итого",
    "合計",
    "合计",
)
_SUMMARY = re.compile(
    rf"(grand |sub|daily |day |monthly )?({'|'.join(TOTALS)}|average|mean|"
    r"(tages|monats|zwischen|gesamt)summe)\W*(\([^)]*\))?\W*",
    re.IGNORECASE,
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
    # Encoded chunk by chunk, since a column may hold more than the 2 GB of text that an array can.
    if not pa.types.is_dictionary(column.type):
        column = column.fill_null("").dictionary_encode()
        if not len(column):
            return pa.array([], pa.string()), np.zeros(0, np.uint8)
        distinct = column.chunks[-1].dictionary
        kind = np.min_scalar_type(len(distinct))
        return distinct, np.concatenate([c.indices.to_numpy().astype(kind) for c in column.chunks])
    # Each chunk has a dictionary of its own, with texts that rows left out may have used.
    used = [pc.unique(chunk.indices) for chunk in column.chunks]
    texts = [chunk.dictionary.take(own) for chunk, own in zip(column.chunks, used, strict=True)]
    distinct, merged = encoded(pa.chunked_array(texts, column.type.value_type).cast(pa.string()))
    codes, row, first = np.empty(len(column), merged.dtype), 0, 0
    for chunk, own in zip(column.chunks, used, strict=True):
        blank = len(chunk.dictionary)
        recoded = np.zeros(blank + 1, merged.dtype)
        recoded[own.cast(pa.int64()).fill_null(blank)] = merged[first : first + len(own)]
        codes[row : row + len(chunk)] = recoded[chunk.indices.cast(pa.int64()).fill_null(blank)]
        row, first = row + len(chunk), first + len(own)
    return distinct, codes


def is_date(cell: str) -> bool:
    if not 5 <= len(cell) < 80:
        return False
    if _DATE.fullmatch(cell):
        return True
    if not _HAS_YEAR.search(cell):
        return False
    for pattern, usual in RESPELLINGS:
        cell = re.sub(pattern, usual, cell)
    return _DATE.fullmatch(cell) is not None


def is_time(cell: str) -> bool:
    return _TIME.fullmatch(cell) is not None or _is_hour_range(cell)


def _is_hour_range(cell: str) -> bool:
    """Whether a cell is like '13-14'."""
    match = re.fullmatch(r"(\d\d?) ?- ?(\d\d?)", cell)
    return match is not None and int(match[1]) < 24 and (int(match[2]) - int(match[1])) % 24 == 1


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
