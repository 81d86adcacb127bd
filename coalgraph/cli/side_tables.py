"""The small CSV tables that go with meter files, such as a tariff or a battery for each member."""

import csv
import io
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path

from .._errors import CoalgraphError, listing
from ..markets.rate_files import decoded


def read_rows(path: Path) -> tuple[list[str], list[list[str]]]:
    """The header and the rows that are not blank, as text."""
    try:
        text = decoded(path.read_bytes()).lstrip()
        separator = max(",;\t", key=text.partition("\n")[0].count)
        lines = list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))
    except (OSError, UnicodeError, csv.Error) as error:
        raise CoalgraphError(f"Cannot read the table {path} as CSV: {error}") from error
    header, *rows = [line for line in lines if "".join(line).strip()] or [[]]
    if not rows:
        raise CoalgraphError(f"{path} has no rows. Give it a header, and rows below it.")
    if long := [row for row in rows if "".join(row[len(header) :]).strip()]:
        raise CoalgraphError(
            f"{path} has more cells than columns in the row of {long[0][0]!r}. Put quotes around "
            f"a cell that holds {separator!r}."
        )
    return header, [(row + [""] * len(header))[: len(header)] for row in rows]


def rows_by_member(
    path: Path, members: Iterable[Hashable], needed: Sequence[str], optional: Sequence[str] | None
) -> dict[Hashable, dict[str, str]]:
    """Each listed member's cells that are not blank. Without ``optional``, any column will do."""
    header, rows = read_rows(path)
    header = [name.strip().lower() for name in header]
    known = ("member", *needed, *(header if optional is None else optional))
    if not {"member", *needed} <= set(header) <= set(known) or len(set(header)) < len(header):
        others = f", and may have {listing(optional, 20)}" if optional else ""
        raise CoalgraphError(
            f"{path} must have the columns {listing(('member', *needed))}{others}, each once; "
            f"it has {listing(header, 20)}."
        )
    cells = [dict(zip(header, row, strict=True)) for row in rows]
    names = members_named([row.pop("member") for row in cells], members, path)
    return {
        name: {column: text.strip() for column, text in row.items() if text.strip()}
        for name, row in zip(names, cells, strict=True)
    }


def as_members(texts: Iterable[str], members: Iterable[Hashable]) -> list[Hashable]:
    """The member that each text names, or else the text.

    Our own tables put an apostrophe before a name that looks like a formula.
    """
    known = {str(member): member for member in members}
    spellings = ((text, text.removeprefix("'"), text.strip()) for text in texts)
    return [next((known[text] for text in each if text in known), each[0]) for each in spellings]


def members_named(texts: list[str], members: Iterable[Hashable], path: Path) -> list[Hashable]:
    known = dict.fromkeys(members)
    names = as_members(texts, known)
    if unknown := [name for name in names if name not in known]:
        raise CoalgraphError(
            f"{path} names {listing(unknown)}, without meter data. Remove them there, or add "
            f"their files. The members are {listing(known)}."
        )
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise CoalgraphError(f"{path} names {listing(repeated)} more than once. Drop the repeats.")
    return names


def number(text: str, path: Path) -> float:
    """With a decimal point or a decimal comma, and no mark for thousands."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise CoalgraphError(f"{path} holds {text!r} where a number belongs. Correct it.") from None
