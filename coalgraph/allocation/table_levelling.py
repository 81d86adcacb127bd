"""The exact nucleolus: each stage gains the coalitions that the table shows to be above it."""

from functools import partial

import numpy as np

from .._progress import Progress, progress_bar
from ..games.coalitions import as_grid, members_of, subset_sums
from .excess import CACHED_VALUES, largest_excesses
from .lexicographic import OPEN, SOLVER_TOLERANCE, Levelling, Units, in_good_units

_ROWS_PER_PASS = 40


def level_table(table: np.ndarray, rational: bool, progress: Progress) -> tuple[np.ndarray, float]:
    """Return the shares and their largest excess. If ``rational``, none is less than alone."""
    alone = table[1 << np.arange(len(table).bit_length() - 1)]
    largest_gain = max(largest_excesses(table, alone)[1][0], table[-1] - alone.sum(), 0.0)
    return in_good_units(partial(_level, table, progress), alone, table[-1], largest_gain, rational)


def _level(table: np.ndarray, progress: Progress, units: Units) -> tuple[np.ndarray, float]:
    n = len(units.origin)
    gains = subset_sums(units.origin)
    np.subtract(table, gains, out=gains)
    gains /= units.scale

    program = Levelling(units)
    singles = 1 << np.arange(n)
    new = np.union1d(singles, singles.sum() ^ singles)
    known, levels = new, []
    with progress_bar(n - 1, "Shares settled", progress) as bar:
        while n_open := program.n_open:
            while True:
                program.add(members_of(new, n), gains[new])
                shares, level = program.solve()
                masks, excesses = largest_excesses(gains, shares)
                above = masks[excesses > level + SOLVER_TOLERANCE][:_ROWS_PER_PASS]
                if not len(new := np.setdiff1d(above, known)):
                    break
                known = np.concatenate([known, new])
            levels.append(level)
            program.settle()
            if program.n_open:
                _strike_out(gains, program.probe)
            bar.update(n_open - program.n_open)
    return shares, levels[0]


def _strike_out(gains: np.ndarray, probe: np.ndarray) -> None:
    """Set to minus infinity each coalition whose pay is settled."""
    grid, n_low = as_grid(gains)
    low, high = subset_sums(probe[:n_low]), -subset_sums(probe[n_low:])[:, None]
    step = max(1, CACHED_VALUES >> n_low)
    for start in range(0, len(grid), step):
        wanted = high[start : start + step]
        is_settled = (low >= wanted - OPEN) & (low <= wanted + OPEN)
        np.putmask(grid[start : start + step], is_settled, -np.inf)
