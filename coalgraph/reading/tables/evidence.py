"""What the numbers of a column show, whatever its header says."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ...meters.zones import DAY

_MOST_ROWS = 50_000
_GLANCE = 200  # Rows that settle most questions, in a table of a thousand columns.


def is_empty(values: np.ndarray) -> bool:
    return bool(np.isnan(values[:_GLANCE]).all() and np.isnan(values).all())


def is_constant(values: np.ndarray) -> bool:
    if (np.abs(np.diff(values[:_GLANCE])) > 0).any():
        return False
    return bool(np.fmin.reduce(values, initial=np.nan) == np.fmax.reduce(values, initial=np.nan))


def is_flag(values: np.ndarray) -> bool:
    """Whether there are only a few small whole numbers, as codes of quality are."""
    known = _known(values)
    return len(known) >= 12 and _are_whole(known) and len(np.unique(known)) <= 3


def is_identifier(values: np.ndarray) -> bool:
    """Whether there are only long whole numbers, which repeat from row to row."""
    known = _known(values)
    if len(known) < 2 or known.min() < 1e6 or not _are_whole(known):
        return False
    return bool(known.min() >= 1e12 or len(np.unique(known)) <= len(known) / 2)


def is_row_number(values: np.ndarray) -> bool:
    first = values[:_MOST_ROWS]
    return len(first) >= 10 and first[0] in (0, 1) and bool((np.diff(first) == 1).all())


def rests_often(values: np.ndarray) -> bool:
    """Whether a series is next to nothing for a good part of the time, as PV is at night."""
    known = values[~np.isnan(values)]
    return not len(known) or bool(np.mean(known <= 0.002 * known.max()) > 0.3)


def is_sunny(values: np.ndarray, wall: np.ndarray) -> bool | None:
    """Whether a series flows by day alone. None if it has no night, no day or no energy."""
    sizes, hours = np.abs(np.nan_to_num(values[:_MOST_ROWS])), wall[:_MOST_ROWS] % DAY // 3600
    is_night = (hours >= 23) | (hours < 4)
    if not sizes.any() or is_night.all() or not is_night.any():
        return None
    return bool(sizes[is_night].mean() < 0.02 * sizes[~is_night].mean())


def take_turns(columns: Sequence[np.ndarray]) -> bool:
    """Whether hardly a row has energy in two of the columns, though several have some."""
    is_used = np.array([np.abs(values[:_MOST_ROWS]) > 0 for values in columns])
    counts = is_used.sum(axis=0)
    return (is_used.sum(axis=1) >= 4).sum() > 1 and (counts > 1).sum() <= 0.1 * (counts > 0).sum()


def follow_each_other(columns: Sequence[np.ndarray]) -> bool:
    """Whether each column has one unbroken turn, as members who join and leave do."""
    is_used = np.array([np.abs(values[:_MOST_ROWS]) > 0 for values in columns])
    turns = is_used[:, is_used.any(axis=0)].argmax(axis=0)
    return int(np.count_nonzero(np.diff(turns))) < len(columns)


def is_of_the_grid(values: np.ndarray) -> bool:
    """Whether the values waver closely around a voltage or a frequency of the mains."""
    known = _known(values)
    return len(np.unique(known)) >= 8 and any(
        np.abs(known / level - 1).max() < spread
        for level, spread in ((50, 0.03), (60, 0.03), (120, 0.07), (233, 0.08))
    )


def fill_each_other(columns: Sequence[np.ndarray]) -> bool:
    """Whether the columns are blank outside their turns, as those of day and night tariffs are."""
    is_blank = np.isnan(columns)
    n_used = (np.abs(columns) > 0).sum(axis=0)
    has_turns = (is_blank.any(axis=0) & ~is_blank.all(axis=0)).mean() > 0.1
    return bool(has_turns and (n_used > 1).sum() <= 0.1 * (n_used > 0).sum())


def is_sum(total: np.ndarray, parts: Sequence[np.ndarray]) -> bool:
    whole = np.nan_to_num(total[:_MOST_ROWS])
    summed = np.nansum([values[:_MOST_ROWS] for values in parts], axis=0)
    return bool(whole.any()) and _are_close(whole, summed)


def sum_among(columns: Sequence[np.ndarray]) -> tuple[int, list[int]] | None:
    """A column that is the sum of all the others, or of two, row after row; and those others."""
    sample = np.nan_to_num([values[:: len(values) // 200 + 1] for values in columns])
    used = np.flatnonzero(sample.any(axis=1)).tolist()
    if len(used) < 3:
        return None
    largest = int(np.abs(sample).sum(axis=1).argmax())
    trials = [(largest, [column for column in used if column != largest])]
    if len(used) <= 12:
        trials += [(c, list(pair)) for c in used for pair in combinations(used, 2) if c not in pair]
    for total, parts in trials:
        if len(np.unique(sample[total])) >= 10 and np.allclose(
            sample[total], sample[parts].sum(axis=0), atol=0.002 * np.abs(sample[total]).max()
        ):
            # Members that are scaled copies of one profile, or tiny, may add up by chance.
            sizes = np.abs(sample[parts]).max(axis=1)
            if len(parts) > 2 or (
                sizes.min() > 0.02 * sizes.max() and not is_multiple(*sample[parts])
            ):
                return total, parts
    return None


def is_multiple(values: np.ndarray, other: np.ndarray) -> bool:
    """Whether one is the other in another unit."""
    a, b = np.nan_to_num(values[:_MOST_ROWS]), np.nan_to_num(other[:_MOST_ROWS])
    return bool(a.sum() and b.sum()) and _are_close(a, b * (a.sum() / b.sum()))


def is_rise_of(values: np.ndarray, register: np.ndarray) -> bool:
    """Whether the values are what a register counts, in any unit, from or up to each row."""
    rises = np.diff(register)
    return len(rises) > 2 and (is_multiple(values[1:], rises) or is_multiple(values[:-1], rises))


def is_coarse_twin(sparse: np.ndarray, dense: np.ndarray) -> bool:
    """Whether a column has, in some rows only, the sums of another over the rows between."""
    rows = np.flatnonzero(~np.isnan(sparse))
    if len(rows) < 2 or 2 * len(rows) > (~np.isnan(dense)).sum() + 1:
        return False
    running = np.r_[0, np.nancumsum(dense)]
    after, before = np.diff(running[rows]), np.diff(running[rows + 1])
    return bool(after.any()) and (
        _are_close(sparse[rows[:-1]], after) or _are_close(sparse[rows[1:]], before)
    )


def is_signed(values: np.ndarray) -> bool:
    """Whether values below zero are a flow the other way, and no code such as -9999."""
    lowest, highest = np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)
    if not 0.02 * highest < -lowest < 100 * highest:
        return False
    negative = values[values < 0]
    return len(negative) >= 0.02 * len(values) and len(np.unique(negative[:1000])) >= 4


def _are_close(a: np.ndarray, b: np.ndarray) -> bool:
    return bool(np.abs(a - b).sum() <= 0.02 * np.abs(a).sum())


def _are_whole(values: np.ndarray) -> bool:
    return bool((values == np.rint(values)).all())


def _known(values: np.ndarray) -> np.ndarray:
    """The values that are there, or an even sample of them."""
    sample = values[:: len(values) // 2000 | 1]
    return sample[~np.isnan(sample)]
