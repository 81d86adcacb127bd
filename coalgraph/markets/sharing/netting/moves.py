"""The netting game's compiled moves between coalitions.

A coalition's summed series is kept, so that a move costs one pass over the intervals whatever the
coalition's size. Gains that are reported are found in double precision, and those that only steer
a search in single precision, which is twice as fast.
"""

from functools import cached_property

import numpy as np

from ...._memory import refuse_memory
from ...._parallel import checkpoint, run_threads
from ....games.board import Board, Rules, Spell
from ....games.moves import Moves, Unions, padded

_READINGS_PER_TASK = 200_000_000
_LANES = 32  # Series are padded to a multiple of this, which spares the kernels a scalar tail.


def netting_moves(net_kwh: np.ndarray, spread: np.ndarray) -> Moves:
    """Moves for readings of shape (intervals, members), and spreads of any sign."""
    return _NettingMoves(_Series(net_kwh, spread))


class _Series:
    """The readings, shared by the moves among any players."""

    def __init__(self, net_kwh: np.ndarray, spread: np.ndarray) -> None:
        self.net_kwh, self.spread = np.asarray(net_kwh, float), np.asarray(spread, float)
        if self.net_kwh.ndim != 2 or self.spread.shape != self.net_kwh.shape[:1]:
            raise ValueError("There must be a spread for each row of readings.")

    @cached_property
    def single(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A row per member in single precision; each interval's weight; and what is at stake in it.

        Intervals that are alike stand together, so that an evenly spaced sample stands for all.
        """
        from ._move_kernels import sides, transposed

        deficit, surplus = sides(self.net_kwh).astype(np.float32).astype(float)
        bands = np.argsort(np.argsort(surplus, kind="stable")) // 128
        order = np.lexsort((np.where(bands % 2, deficit, -deficit), bands, self.spread < 0))
        refuse_memory(12 * self.net_kwh.size, "The search", "Give fewer intervals.")
        unit = max(deficit.max(initial=0), surplus.max(initial=0)) or 1.0
        padding = (0, -len(order) % _LANES)
        weights = np.pad(self.spread[order] * unit / 2, padding)
        stakes = np.abs(self.spread * np.minimum(deficit, surplus))[order]
        return transposed(self.net_kwh, order, len(weights), 1 / unit), weights, stakes

    def sample(self, players: np.ndarray, size: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Series and weights of ``size`` intervals, drawn by their stakes, that estimate all."""
        series, weights, stakes = self.single
        if not 0 < size < len(stakes) / 1.5 or not stakes.any():
            return series[players], weights.astype(np.float32)
        size += -size % _LANES
        ends = np.cumsum(stakes)
        marks = (np.arange(size) + np.random.default_rng(seed).random()) / size * ends[-1]
        drawn = np.searchsorted(ends, marks)
        weights = weights[drawn] * ends[-1] / (size * stakes[drawn])
        return np.ascontiguousarray(series[players[:, None], drawn]), weights.astype(np.float32)


class _NettingMoves(Moves):
    compiled = True

    def __init__(self, series: _Series) -> None:
        super().__init__(series.net_kwh.shape[1])
        self._series = series

    def gains(self, groups: np.ndarray) -> np.ndarray:
        from ._move_kernels import group_gains

        net_kwh, spread = self._series.net_kwh, self._series.spread

        def gains_of(rows: np.ndarray) -> np.ndarray:
            used = np.flatnonzero(np.bincount(rows[rows >= 0], minlength=1))
            local = np.where(rows < 0, -1, np.searchsorted(used, rows)).astype(np.int32)
            return group_gains(net_kwh, spread, self.positions[used], local)

        step = max(1, _READINGS_PER_TASK // ((len(spread) + 256) * max(groups.shape[1], 1)))
        parts = [groups[start : start + step] for start in range(0, len(groups), step)]
        return np.concatenate([np.empty(0), *run_threads(gains_of, parts)])

    def seconds_per_gain(self) -> float:
        return 1e-7 + 2e-10 * len(self._series.spread)

    def seconds_per_step(self, detail: int) -> float:
        n_intervals = len(self._series.spread)
        return 1.5e-7 + 1.5e-10 * min(detail or n_intervals, n_intervals)

    def unions(self, coalitions: list[np.ndarray]) -> Unions:
        return _NettingUnions(*self._series.sample(self.positions, 0, 0), coalitions)

    def anneal(self, rules: Rules, board: Board, spell: Spell) -> None:
        from ._move_kernels import anneal, lay_out

        series, weights = self._series.sample(self.positions, spell.detail, spell.seed)
        if not len(series) == len(board.labels) == len(rules.weights):
            raise ValueError("The board is not that of these players.")
        sums = np.zeros((len(board.sizes), len(weights)), np.float32)
        own = lay_out(board, series, weights, sums)
        at_once = max(1000, int(0.1 / self.seconds_per_step(spell.detail)))
        for done in range(0, spell.steps, at_once):
            checkpoint()
            part = spell._replace(steps=min(at_once, spell.steps - done))
            anneal(rules, board, part, series, weights, own, sums)


class _NettingUnions(Unions):
    def __init__(
        self, series: np.ndarray, weights: np.ndarray, coalitions: list[np.ndarray]
    ) -> None:
        self._weights, self._sums = weights, series[padded(coalitions)[:, 0]]
        for sums, members in zip(self._sums, coalitions, strict=True):
            if len(members) > 1:
                sums[:] = series[members].sum(axis=0)
        self._has_surplus = self._sums.min(axis=1, initial=0) < 0

    def gains(self, first: int, others: np.ndarray) -> np.ndarray:
        from ._move_kernels import union_gains

        gains = np.zeros(len(others))
        matters = self._has_surplus[others] | self._has_surplus[first]
        gains[matters] = union_gains(self._sums[first], self._sums, others[matters], self._weights)
        return gains

    def join(self, first: int, second: int) -> None:
        self._sums[first] += self._sums[second]
        self._has_surplus[first] = self._sums[first].min(initial=0) < 0
