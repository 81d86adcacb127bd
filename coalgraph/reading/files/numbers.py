"""Numbers with either decimal mark, and with marks between the thousands."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._errors import CoalgraphError
from .cells import encoded

_MISSING = pa.array(
    ["", "-", "--", "\u2013", "\u2014", "?", "na", "n/a", "n.a.", "nan", "null", "none", "\\n"]
    + [f"#{error}" for error in ("n/a", "nv", "value!", "div/0!", "ref!", "num!", "name?")]
)
_OTHER = {".": ",", ",": "."}


class BadNumber(Exception):
    """Its argument is the row of a cell that is not a number."""


def decimal_mark(columns: Iterable[pa.ChunkedArray], usual: str | None) -> str:
    """The mark that some number proves, else the one that goes with the file's separator."""
    doubtful = None
    for column in columns:
        for cells in (column[:200], column):
            if not pc.any(pc.match_substring_regex(cells, "[.,]")).as_py():
                continue
            cells = _trimmed(pc.unique(cells))
            could_be = {mark: pc.match_substring_regex(cells, _pattern(mark)) for mark in _OTHER}
            proofs = {
                m: pc.sum(pc.and_not(could_be[m], could_be[_OTHER[m]])).as_py() for m in _OTHER
            }
            if any(proofs.values()):
                return max(proofs, key=lambda mark: proofs[mark])
            marked = cells.filter(pc.and_(could_be["."], pc.match_substring_regex(cells, "[.,]")))
            doubtful = doubtful or next((cell.as_py() for cell in marked), None)
    if doubtful is None or (usual and usual in doubtful):
        return usual or "."
    raise CoalgraphError(
        f"The mark in {doubtful!r} may set off decimals or thousands. Pass the decimal mark: "
        "decimal=',' or decimal='.'."
    )


def to_floats(column: pa.ChunkedArray, mark: str) -> np.ndarray:
    """Parse a column of text. Blank cells and the usual words for them become NaN."""
    try:
        if mark == ".":
            return _cast(column)
        if not pc.any(pc.match_substring(column, ".")).as_py():
            return _cast(pc.replace_substring(column, ",", "."))
    except pa.ArrowInvalid:
        pass
    distinct, rows = encoded(column)
    cells = _trimmed(distinct)
    cells = pc.if_else(
        pc.is_in(pc.utf8_lower(cells), _MISSING), pa.scalar(None, pa.string()), cells
    )
    is_bad = pc.invert(pc.match_substring_regex(cells, _pattern(mark)))
    if pc.any(pc.match_substring_regex(cells, rf"[{mark}]\d{{3}}$")).as_py():
        # Among numbers like 0.250, one like 1,250 is as likely a slip as a thousand.
        is_bad = pc.or_(is_bad, pc.match_substring_regex(cells, rf"^\d+[{_OTHER[mark]}]\d{{3}}$"))
    if pc.any(is_bad).as_py():
        raise BadNumber(int(is_bad.fill_null(False).to_numpy(zero_copy_only=False)[rows].argmax()))
    cells = pc.replace_substring_regex(cells, rf"[{_OTHER[mark]}' ]|^\+", "")
    return _cast(pc.replace_substring(cells, ",", "."))[rows]


def holds_words(column: pa.ChunkedArray) -> bool:
    """Whether a column has text that is neither a number nor blank, and no number at all."""
    if pc.any(pc.match_substring_regex(column[:20], r"^\s*[-+]?[.,]?\d+([.,]\d+)*\s*$")).as_py():
        return False
    cells = _trimmed(pc.unique(column).drop_null())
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
