"""The subset program: the best partition of every subset of the players, from a table of gains.

The best partition of a set is its last player's coalition, and the best partition of the rest. That
rest never holds the last player of all, so the program takes 3**(n - 1) / 2 steps.
"""

from functools import partial

import numpy as np

from ..._parallel import checkpoint, run_threads
from ..._progress import Progress
from ...games.coalitions import subset_sums

_ROWS_PER_TASK = 1024
_SMALL = 6  # The subsets of this many players are not worth a kernel.


def subset_seconds(n: int) -> float:
    return 2e-10 * 3.0 ** min(n - 1, 600)


def best_labels(gains: np.ndarray, progress: Progress = False) -> np.ndarray:
    """Label the best partition. ``gains`` goes by bitmask, and is -inf where none may form."""
    n = len(gains).bit_length() - 1
    best = np.zeros(1 << (n - 1))
    for last in range(n - 1):
        size = 1 << last
        _extend(gains[size : 2 * size], best[:size], best[size : 2 * size], progress)
    labels, left = np.empty(n, np.int64), (1 << n) - 1
    while left:
        last = left.bit_length() - 1
        taken = 1 << last | _subsets(left ^ 1 << last)
        coalition = int(taken[np.argmax(gains[taken] + best[left ^ taken])])
        labels[coalition >> np.arange(n) & 1 == 1] = last
        left ^= coalition
    return labels


def _subsets(mask: int) -> np.ndarray:
    bits = 1 << np.arange(mask.bit_length())
    return subset_sums(bits[bits & mask > 0])


def _extend(gains: np.ndarray, best: np.ndarray, out: np.ndarray, progress: Progress) -> None:
    if len(out) < 1 << _SMALL:
        masks = np.arange(len(out))
        whole, part = masks[:, None], masks[None]
        out[:] = np.where(whole & part == part, gains + best[whole ^ part], -np.inf).max(axis=1)
        return
    from ._subset_kernels import CELL

    arrays = [array.reshape(-1, CELL) for array in (gains, best, out)]
    starts = range(0, len(out) // CELL, _ROWS_PER_TASK)[::-1]  # The longest first.
    run_threads(partial(_fill, arrays), starts, progress=progress, label="Subsets")


def _fill(arrays: list[np.ndarray], start: int) -> None:
    from ._subset_kernels import best_splits

    gains, best, out = arrays
    stop = min(start + _ROWS_PER_TASK, len(out))
    for first in range(start, stop, 64):
        checkpoint()
        best_splits(gains, best, out, first, min(first + 64, stop))
