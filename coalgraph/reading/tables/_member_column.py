"""Find the column of a long table that says whose each row is."""

import pandas as pd

from ..._errors import CoalgraphError, listing
from ..files.cells import is_number
from ..files.table import Table
from ..readings import Stamps
from ..request import Request
from ..words import MEMBER, meaning, words
from ._header import is_time_name

_OF_AN_IDENTIFIER = MEMBER | {"no", "nr", "number", "code", "point", "serial"}


def member_columns(
    table: Table, free: list[int], texts: list[int], stamps: Stamps, request: Request
) -> list[int]:
    """All the columns returned part the rows alike, and the first gives the names."""
    has_repeats = len(pd.unique(stamps.seconds)) < len(table)
    found = {}
    for column in free:
        said = set(words(table.names[column]))
        if said & MEMBER and said <= _OF_AN_IDENTIFIER:
            labels = table.labels(column)
            if _names_members(labels, column in texts, has_repeats, stamps):
                found[column] = labels
    if not found and has_repeats:
        for column in texts:
            name, labels = table.names[column], table.labels(column)
            if not (meaning(name).is_other or is_time_name(name)) and _explains(labels, stamps):
                found[column] = labels
                request.note("", f"Took column {name!r} for the names of the members.")
    varying = {column: labels for column, labels in found.items() if len(labels.categories) > 1}
    if len({labels.codes.tobytes() for labels in varying.values()}) > 1:
        names = [table.names[column] for column in varying]
        raise CoalgraphError(
            f"Any of the columns {listing(names)} may name the member. Say which, as in "
            f"columns='member:{names[0]}'."
        )
    return list(varying | found)


def _names_members(
    labels: pd.Categorical, is_text: bool, has_repeats: bool, stamps: Stamps
) -> bool:
    """Under a header such as 'Home' or 'ID' there may also be readings, or row numbers."""
    names = labels.categories
    if not any(names) or len(names) == len(labels) > 1:
        return False
    if is_text:
        return True
    if any(is_number(name) and not name.isdigit() for name in names):
        return False
    return len(names[0]) > 3 if len(names) == 1 else has_repeats and _explains(labels, stamps)


def _explains(labels: pd.Categorical, stamps: Stamps) -> bool:
    """Whether the labels tell apart rows with one stamp, as a repeated hour alone would not."""
    n_stamps = len(pd.unique(stamps.seconds))
    n_pairs = len(pd.unique(stamps.seconds * len(labels.categories) + labels.codes))
    return len(labels.categories) < len(labels) and n_pairs > 1.1 * n_stamps
