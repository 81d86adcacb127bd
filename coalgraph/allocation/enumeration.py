"""Exact mean contributions from a table, in two passes over it rather than one for each player."""

import math

import numpy as np

from ..games.coalitions import as_grid, subset_sums

_CACHED_VALUES = 1 << 15


def contributions_by_size(table: np.ndarray) -> np.ndarray:
    """Return, at ``[i, k]``, the mean of what player i adds to a coalition of k others.

    To one half of the players, coalitions of the other half differ only in size, so their values
    are summed by size first. Equal values are summed in the same order, which leaves a null
    player with exactly 0.
    """
    grid, n_low = as_grid(table)
    n = len(table).bit_length() - 1
    row_sizes, column_sizes = _sizes(n - n_low), _sizes(n_low)

    for_low = np.zeros((n - n_low + 1, grid.shape[1]))
    for row, size in zip(grid, row_sizes.tolist(), strict=True):
        for_low[size] += row

    by_size = np.argsort(column_sizes, kind="stable")
    starts = np.searchsorted(column_sizes[by_size], np.arange(n_low + 1))
    step = max(1, _CACHED_VALUES >> n_low)
    blocks = (grid[at : at + step].take(by_size, axis=1) for at in range(0, len(grid), step))
    for_high = np.concatenate([np.add.reduceat(block, starts, axis=1) for block in blocks]).T

    sums = [*_summed_contributions(for_low, n_low), *_summed_contributions(for_high, n - n_low)]
    return np.array(sums) / [math.comb(n - 1, size) for size in range(n)]


def _summed_contributions(sums: np.ndarray, n_half: int) -> list[np.ndarray]:
    """``sums[k, mask]`` adds up the coalitions of ``mask`` with k players of the other half."""
    sizes = np.arange(len(sums))[:, None] + _sizes(n_half)
    contributions = []
    for bit in range(n_half):
        pairs, size = sums.reshape(-1, 2, 1 << bit), sizes.reshape(-1, 2, 1 << bit)[:, 0]
        contributions.append(np.bincount(size.ravel(), (pairs[:, 1] - pairs[:, 0]).ravel()))
    return contributions


def _sizes(n: int) -> np.ndarray:
    return subset_sums(np.ones(n, dtype=np.intp))
