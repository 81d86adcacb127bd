"""Numbers with either decimal mark, and with marks between the thousands."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._errors import CoalgraphError, use
from .cells import encoded

_MISSING = pa.array(
    ["", "-", "--", "\u2013", "\u2014", "?", "na", "n/a", "n.a.", "nan", "null", "none", "\\n"]
    + ["unavailable", "unknown", "missing", "no data", "---", "n/d", "nd", "k.a.", "n.v.", "nil"]
    + [f"#{error}" for error in ("n/a", "nv", "value!", "div/0!", "ref!", "num!", "name?")]
)
_OTHER = {".": ",", ",": "."}
_ROWS_AT_ONCE = 1 << 18


class Marks(NamedTuple):
    """The decimal mark that some number proves; else a doubtful number, and the likely mark."""

    proven: str | None = None
    doubtful: str | None = None
    likely: str | None = None


def mark_shown(column: pa.ChunkedArray) -> Marks:
    if pa.types.is_dictionary(column.type):
        column = pa.chunked_array([encoded(column[:200])[0], encoded(column)[0]])
    doubtful = None
    for cells in (column[:200], column):
        if not pc.any(pc.match_substring_regex(cells, "[.,]")).as_py():
            continue
        cells = _trimmed(pc.unique(cells))
        could_be = {mark: pc.match_substring_regex(cells, _pattern(mark)) for mark in _OTHER}
        proofs = {m: pc.sum(pc.and_not(could_be[m], could_be[_OTHER[m]])).as_py() for m in _OTHER}
        if any(proofs.values()):
            return Marks(max(proofs, key=lambda mark: proofs[mark]))
        marked = cells.filter(pc.and_(could_be["."], pc.match_substring_regex(cells, "[.,]")))
        doubtful = doubtful or next((cell.as_py() for cell in marked), None)
    if doubtful is None:
        return Marks()
    # Beside 341 and 498, and no 1498, the numbers 1,104 and 2,310 go on from those.
    counts = [
        pc.sum(pc.match_substring_regex(cells, p)).as_py()
        for p in (r"^\d{3}$", r"^\d{4,}$", r"^\d\d?[.,]\d{3}$")
    ]
    is_grouped = counts[0] >= 2 and not counts[1] and counts[2] >= max(2, 0.9 * len(marked))
    return Marks(None, doubtful, ("." if "," in doubtful else ",") if is_grouped else None)


def decimal_mark(shown: Iterable[Marks], usual: str | None) -> str | None:
    """The mark that some column proves, else the one that goes with the file's separator.

    None if no number has a mark.
    """
    doubtful = likely = None
    for marks in shown:
        if marks.proven:
            return marks.proven
        doubtful, likely = doubtful or marks.doubtful, likely or marks.likely
    if doubtful is None:
        return None
    if usual and usual in doubtful:
        return usual
    if likely:
        return likely
    raise CoalgraphError(
        f"The mark in {doubtful!r} may set off decimals or thousands. Pass the decimal mark: ",
        use(decimal=","),
        " or ",
        use(decimal="."),
        ".",
    )


def fill_floats(values: np.ndarray, column: pa.ChunkedArray, mark: str) -> int | None:
    """Parse a column of text into ``values``, and return the first row that is no number.

    Blank cells and the usual words for them become NaN, and so do those that are no number.
    """
    if not pa.types.is_dictionary(column.type):
        try:
            if mark == "." or not pc.any(pc.match_substring(column, ".")).as_py():
                plain = column if mark == "." else pc.replace_substring(column, ",", ".")
                values[:] = _cast(plain)
                return None
        except pa.ArrowInvalid:
            pass
    distinct, rows = encoded(column)
    cells = _trimmed(distinct)
    blank = pa.scalar(None, pa.string())
    cells = pc.if_else(pc.is_in(pc.utf8_lower(cells), _MISSING), blank, cells)
    is_bad = pc.invert(pc.match_substring_regex(cells, _pattern(mark)))
    if pc.any(pc.match_substring_regex(cells, rf"[{mark}]\d{{3}}$")).as_py():
        # Among numbers like 0.250, one like 1,250 is as likely a slip as a thousand.
        is_bad = pc.or_(is_bad, pc.match_substring_regex(cells, rf"^\d+[{_OTHER[mark]}]\d{{3}}$"))
    cells = pc.if_else(is_bad, blank, cells)
    cells = pc.replace_substring_regex(cells, rf"[{_OTHER[mark]}' ]|^\+", "")
    numbers = _cast(pc.replace_substring(cells, ",", "."))
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        values[first : first + _ROWS_AT_ONCE] = numbers[rows[first : first + _ROWS_AT_ONCE]]
    if pc.any(is_bad).as_py():
        return int(is_bad.fill_null(False).to_numpy(zero_copy_only=False)[rows].argmax())
    return None


def opens_with_numbers(column: pa.ChunkedArray) -> bool:
    first = column[:20].cast(pa.string())
    return bool(pc.any(pc.match_substring_regex(first, r"^\s*[-+]?[.,]?\d+([.,]\d+)?\s*$")).as_py())


def are_words(texts: pa.Array) -> bool:
    """Whether some text is neither a number nor blank, and none is a number."""
    cells = _trimmed(texts)
    cells = cells.filter(pc.invert(pc.is_in(pc.utf8_lower(cells), _MISSING)))
    number = rf"{_pattern('.')}|{_pattern(',')}|(?i)^[-\d.,]+ ?[km]?wh?$"
    return len(cells) > 0 and not pc.any(pc.match_substring_regex(cells, number)).as_py()


def _pattern(mark: str) -> str:
    whole = rf"\d+|[1-9]\d{{0,2}}([{_OTHER[mark]}' ]\d{{3}})+"
    return rf"^[-+]?(({whole})([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?$"


def _trimmed(cells: pa.Array) -> pa.Array:
    cells = pc.utf8_trim(pc.utf8_normalize(cells, "NFKC"), ' \t\r\n\0"')
    return pc.replace_substring(pc.replace_substring(cells, "\u2212", "-"), "\u2019", "'")


def _cast(cells: pa.Array | pa.ChunkedArray) -> np.ndarray:
    return cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
