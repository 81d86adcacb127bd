"""The one order of members' names. Random draws follow it, and so ignore the order of columns."""

from collections.abc import Hashable, Iterable
from numbers import Real

import numpy as np


def name_order(names: Iterable[Hashable]) -> np.ndarray:
    """The positions that sort names of any mix of types: numbers by value, then others as text."""
    keys = [_key(name) for name in names]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.intp)


def name_ranks(names: Iterable[Hashable]) -> np.ndarray:
    """Each name's place in that order."""
    return np.argsort(name_order(names))


def _key(name: Hashable) -> tuple:
    if isinstance(name, Real):
        return 0, name
    if isinstance(name, tuple):
        return 2, tuple(map(_key, name))
    return 1, str(name), type(name).__name__
