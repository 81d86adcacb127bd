"""Excess: how much more a coalition is worth than its members are paid."""

import numpy as np

from ..games.coalitions import as_grid, subset_sums

CACHED_VALUES = 1 << 15


def largest_excesses(table: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return bitmasks and their excesses, largest first, leaving out no one and everyone.

    Each is the worst of its row of the grid, so the first is the worst of all, and the next ones
    differ from it more than its closest rivals would.
    """
    grid, n_low = as_grid(table)
    paid_low, paid_high = subset_sums(shares[:n_low]), subset_sums(shares[n_low:])
    step = min(len(grid), max(1, CACHED_VALUES >> n_low))
    block = np.empty((step, grid.shape[1]))
    columns, excesses = np.empty(len(grid), dtype=np.intp), -paid_high
    rows = np.arange(step)
    for start in range(0, len(grid), step):
        np.subtract(grid[start : start + step], paid_low, out=block)
        if start == 0:
            block[0, 0] = -np.inf
        if start + step == len(grid):
            block[-1, -1] = -np.inf
        worst = columns[start : start + step] = block.argmax(axis=1)
        excesses[start : start + step] += block[rows, worst]
    order = np.argsort(-excesses, kind="stable")
    return order << n_low | columns[order], excesses[order]
