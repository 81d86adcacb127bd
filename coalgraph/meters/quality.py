"""Signs of trouble in each member's readings."""

from collections import defaultdict
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from .frames import interval_hours
from .notes import Note, rank

_OUTLIER_FACTOR = 10
_COLUMNS = ["coverage", "gaps", "longest_gap_h", "longest_zero_h", "longest_flat_h"]


def quality_table(
    load: pd.DataFrame, generation: pd.DataFrame, notes: Iterable[Note]
) -> pd.DataFrame:
    elapsed = np.r_[0, np.cumsum(interval_hours(load.index))]
    pairs = zip(load.to_numpy().T, generation.to_numpy().T, strict=True)
    rows = [_signs(pair, elapsed) for pair in pairs]
    table = pd.DataFrame(rows, load.columns, [*_COLUMNS, "negative", "outliers"])
    topics: dict[Hashable, dict[str, None]] = defaultdict(dict)
    for note in sorted(notes, key=rank):
        for member in note.members if note.topic else ():
            topics[member][note.topic] = None
    table["notes"] = [", ".join(topics[member]) for member in load.columns]
    return table


def runs(is_in: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each run of True starts, and where it stops."""
    changes = np.flatnonzero(np.diff(is_in, prepend=False, append=False))
    return changes[::2], changes[1::2]


def _signs(pair: tuple[np.ndarray, np.ndarray], elapsed: np.ndarray) -> tuple[float, ...]:
    def longest(is_in: np.ndarray, lead: int = 0) -> float:
        starts, stops = runs(is_in)
        return float((elapsed[stops + lead] - elapsed[starts]).max(initial=0))

    is_missing = np.isnan(pair[0]) | np.isnan(pair[1])
    # A series of nothing but zeros is a member without PV, or without load.
    used = [kwh for kwh in map(np.ascontiguousarray, pair) if (np.abs(kwh) > 0).any()] or pair[:1]
    return (
        1 - is_missing.mean(),
        len(runs(is_missing)[0]),
        longest(is_missing),
        max(longest(kwh == 0) for kwh in used),
        max(longest((kwh[1:] == kwh[:-1]) & (kwh[1:] != 0), lead=1) for kwh in used),
        sum(int((kwh < 0).sum()) for kwh in used),
        sum(_n_outliers(kwh) for kwh in used),
    )


def _n_outliers(kwh: np.ndarray) -> int:
    sizes = np.abs(kwh)
    sizes = sizes[sizes > 0]
    if not len(sizes):
        return 0
    return int((sizes > _OUTLIER_FACTOR * np.quantile(sizes, 0.99, method="lower")).sum())
