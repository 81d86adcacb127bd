"""Disjoint groups of members, in the forms in which users have them."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any

import pandas as pd

from .._errors import CoalgraphError, listing, named


def coalitions_in(given: Any, argument: str) -> list[list[Hashable]]:
    """Read disjoint coalitions from a result, from lists of names, or from labels by member.

    A label that is missing or -1 stands for no coalition.
    """
    given = given if isinstance(given, pd.Series) else getattr(given, "coalitions", given)
    if isinstance(given, Mapping) and all(map(_lists_names, given.values())):
        given = list(given.values())
    elif isinstance(given, Mapping | pd.Series):
        by_label: dict[Hashable, list[Hashable]] = {}
        for name, label in given.items():
            if _lists_names(label):
                raise _not_coalitions(argument)
            if not pd.isna(label) and not (isinstance(label, Real) and label == -1):
                by_label.setdefault(label, []).append(name)
        given = list(by_label.values())
    listed: list[Any] = list(given) if _lists_names(given) else [None]
    if not all(map(_lists_names, listed)):
        raise _not_coalitions(argument)
    coalitions = [list(names) for names in listed]
    try:
        counts = Counter(name for names in coalitions for name in names)
    except TypeError:
        raise _not_coalitions(argument) from None
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise CoalgraphError(
            named(argument), f" repeats {listing(repeated)}. Keep each member in one coalition."
        )
    return [names for names in coalitions if names]


def _lists_names(given: object) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str | bytes | pd.DataFrame)


def _not_coalitions(argument: str) -> CoalgraphError:
    return CoalgraphError(
        named(argument),
        " must be an earlier result, lists of names such as [['a', 'b'], ['c']], or a Series of "
        "labels by member.",
    )
