"""Minimise the largest excess, then the next, and so on, by linear programs that grow as needed.

Each stage minimises the largest excess of the coalitions whose pay is still open. Its program
starts with a few of them, and gains those that a pass over the table finds above that level.
"""

import math
import random

import highspy
import numpy as np

from .._errors import CoalgraphError
from .._progress import Progress, progress_bar
from ..games.coalitions import as_grid, members_of, subset_sums
from .excess import largest_excesses

_SOLVER_TOLERANCE = 1e-10  # The finest that HiGHS takes; gains are scaled to at most 1.
_POSITIVE_DUAL = 1e-6  # The duals of a stage sum to 1.
_ROWS_PER_PASS = 40
_CLOSER_LOOKS = 3


def level_excesses(
    table: np.ndarray, rational: bool, progress: Progress
) -> tuple[np.ndarray, float]:
    """Return the shares and their largest excess. If ``rational``, none is less than alone."""
    alone = table[1 << np.arange(len(table).bit_length() - 1)]
    gains = subset_sums(alone)
    np.subtract(table, gains, out=gains)
    # The last term keeps the rounding errors of an additive game from being magnified.
    scale = max(gains.max(), -gains[-1], 1e-4 * np.abs(alone).sum())
    if not scale:  # No coalition is worth more than 0, and everyone together exactly that.
        return alone, 0.0
    if rational:
        gains[-1] = max(gains[-1], 0.0)
    least = alone if rational else np.full(len(alone), -np.inf)
    shares, level = _level(gains, least - alone, scale, progress)
    shares += alone

    # Huge penalties for being alone swamp all other values. Then look closer, and without them.
    for _ in range(_CLOSER_LOOKS):
        size = max(np.abs(shares).sum(), abs(level))
        if min(scale, -alone.min()) <= 1e3 * size:
            break
        scale = max(size, 1e-8 * scale)
        shares, level = _level(table.copy(), least, scale, progress)
    return shares, level


def _level(
    gains: np.ndarray, least: np.ndarray, scale: float, progress: Progress
) -> tuple[np.ndarray, float]:
    """Solve the stages in units of ``scale``, with no share below ``least``. Spoils ``gains``."""
    n, everyone = len(least), len(gains) - 1
    gains /= scale
    settled = _Settled(n)
    settled.add(everyone, gains[-1])

    singles = 1 << np.arange(n)
    masks = np.union1d(singles, everyone ^ singles)
    shares, levels = np.zeros(n), []
    with progress_bar(n - 1, "Shares settled", progress) as bar:
        while settled.n_open:
            settled.strike_out(gains)
            stage = _Stage(settled, least / scale, gains)
            shares, level = stage.solve(masks[gains[masks] > -np.inf])
            levels.append(level)
            masks = np.array(stage.masks)
            for mask in stage.always_tight():
                bar.update(settled.add(mask, members_of([mask], n)[0] @ shares))
    return np.maximum(shares * scale, least), float(levels[0] * scale + 0.0) if levels else 0.0


class _Settled:
    """Coalitions whose pay is fixed, and the directions in which shares can still move.

    The directions are whole numbers, so whether a coalition's pay follows from the fixed ones is
    decided without a tolerance.
    """

    def __init__(self, n: int) -> None:
        self.n = n
        self.pay: dict[int, float] = {}
        self._directions = [[int(i == j) for j in range(n)] for i in range(n)]

    @property
    def n_open(self) -> int:
        return len(self._directions)

    def add(self, mask: int, pay: float) -> bool:
        """Fix a coalition's pay, unless it follows already. Return whether it was new."""
        slopes = [sum(x for i, x in enumerate(d) if mask >> i & 1) for d in self._directions]
        if not any(slopes):
            return False
        pivot = next(k for k, slope in enumerate(slopes) if slope)
        lost, lost_slope = self._directions.pop(pivot), slopes.pop(pivot)
        for direction, slope in zip(self._directions, slopes, strict=True):
            level = [x * lost_slope - y * slope for x, y in zip(direction, lost, strict=True)]
            divisor = math.gcd(*level)
            direction[:] = [x // divisor for x in level]
        self.pay[mask] = pay
        return True

    def strike_out(self, gains: np.ndarray) -> None:
        """Set to minus infinity each coalition whose pay no direction changes."""
        # One random mix of the directions, modulo 2**64, stands in for all of them.
        bits = random.Random(0).getrandbits
        weights = [bits(64) | 1 for _ in self._directions]
        mixed = np.array(weights, dtype=object) @ np.array(self._directions, dtype=object)
        steps = (mixed % 2**64).astype(np.uint64)
        grid, n_low = as_grid(gains)
        np.putmask(
            grid, subset_sums(steps[:n_low]) == -subset_sums(steps[n_low:])[:, None], -np.inf
        )


class _Stage:
    """The linear program of one stage, over the shares and the largest open excess."""

    def __init__(self, settled: _Settled, least: np.ndarray, gains: np.ndarray) -> None:
        self.masks: list[int] = []
        self._n, self._n_fixed, self._gains = settled.n, len(settled.pay), gains
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("primal_feasibility_tolerance", _SOLVER_TOLERANCE)
        highs.setOptionValue("dual_feasibility_tolerance", _SOLVER_TOLERANCE)
        highs.addVars(self._n + 1, np.append(least, -np.inf), np.full(self._n + 1, np.inf))
        highs.changeColCost(self._n, 1.0)
        pay = np.array(list(settled.pay.values()))
        self._add_rows(list(settled.pay), pay, pay, with_level=False)

    def solve(self, first_masks: np.ndarray) -> tuple[np.ndarray, float]:
        """Return shares that minimise the largest open excess, and that excess."""
        new = first_masks.tolist()
        while new:
            self._add_rows(new, self._gains[new], np.full(len(new), np.inf), with_level=True)
            self.masks += new
            shares, level = self._run()
            masks, excesses = largest_excesses(self._gains, shares)
            above = masks[excesses > level + _SOLVER_TOLERANCE][:_ROWS_PER_PASS]
            new = np.setdiff1d(above, self.masks).tolist()
        return shares, level

    def always_tight(self) -> list[int]:
        """Coalitions at the level in every solution, as a positive dual proves.

        One that is merely at the level in this solution may yet be paid more, and stays open.
        """
        duals = self._highs.getSolution().row_dual[self._n_fixed :]
        return [mask for mask, dual in zip(self.masks, duals, strict=True) if dual > _POSITIVE_DUAL]

    def _add_rows(
        self, masks: list[int], lower: np.ndarray, upper: np.ndarray, with_level: bool
    ) -> None:
        matrix = np.column_stack([members_of(masks, self._n), np.full(len(masks), with_level)])
        rows, columns = np.nonzero(matrix)
        starts = np.searchsorted(rows, np.arange(len(masks)))
        self._highs.addRows(
            len(masks), lower, upper, len(rows), starts, columns, np.ones(len(rows))
        )

    def _run(self) -> tuple[np.ndarray, float]:
        self._highs.run()
        status = self._highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            raise CoalgraphError(
                f"A linear program of the nucleolus ended as "
                f"{self._highs.modelStatusToString(status)!r}. The game's values may span too many "
                "orders of magnitude; round them, or use shapley."
            )
        *shares, level = self._highs.getSolution().col_value
        return np.array(shares), level
