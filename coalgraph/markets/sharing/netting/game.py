"""NettingGame: what a coalition saves by netting its members' loads in each interval."""

from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from typing import Unpack

import numpy as np

from ...._errors import CoalgraphError
from ...._parallel import run_threads
from ....games.climbing import Climber
from ....games.coalitions import as_grid, check_members, check_orders, check_table_size, subset_sums
from ....games.game import Game, RunOptions, Work, positions_among
from ....games.moves import Moves
from .climbing import NettingClimber
from .moves import netting_moves
from .series import series_seconds, series_shapley

_INNER_BITS = 8
_OUTER_BITS = 7
_READINGS_PER_TASK = 50_000_000
_MAX_ROWS_PER_TASK = 4096


class NettingGame(Game):
    """The game ``v(S) = sum over intervals of spread / 2 * (sum |x_i| - |sum x_i|)``.

    A sum of such games is one too, with the intervals of all.

    Parameters
    ----------
    players : iterable
        The members' names.
    net_kwh : numpy.ndarray, shape (intervals, members)
        Load minus generation, finite.
    spread : numpy.ndarray, shape (intervals,)
        Buy price minus sell price, of any sign.
    alone : numpy.ndarray, shape (members,), optional
        What each member adds to any coalition besides.
    """

    def __init__(
        self,
        players: Iterable[Hashable],
        net_kwh: np.ndarray,
        spread: np.ndarray,
        alone: np.ndarray | None = None,
    ) -> None:
        self.players = tuple(players)
        self._alone = np.zeros(len(self.players)) if alone is None else alone
        net_kwh, spread = np.asarray(net_kwh, dtype=float), np.asarray(spread, dtype=float)
        if net_kwh.shape != (*spread.shape, *self._alone.shape) or spread.ndim != 1:
            raise CoalgraphError("net_kwh must have a row per spread and a column per player.")
        matters = (net_kwh > 0).any(axis=1) & (net_kwh < 0).any(axis=1) & (spread != 0)
        rows = slice(None) if matters.all() else matters
        self._net_kwh, self._spread = np.ascontiguousarray(net_kwh[rows]), spread[rows]

    def values(self, members: np.ndarray) -> np.ndarray:
        from ._kernels import coalition_values

        members = check_members(members, len(self.players))
        values = self._by_rows(coalition_values, members)
        return values + members @ self._alone if self._alone.any() else values

    def restrict(self, names: Iterable[Hashable]) -> "NettingGame":
        columns = positions_among(self, names)
        players = [self.players[column] for column in columns]
        return NettingGame(players, self._net_kwh[:, columns], self._spread, self._alone[columns])

    def marginal_contributions(self, orders: np.ndarray) -> np.ndarray:
        from ._kernels import order_contributions

        orders = check_orders(orders, len(self.players))
        return self._by_rows(order_contributions, orders) + self._alone

    def table(self, **run: Unpack[RunOptions]) -> np.ndarray:
        from ._kernels import fill_table

        n = len(self.players)
        check_table_size(n)
        # The smallest members go innermost, where they tip the fewest intervals.
        by_size = np.argsort(np.abs(self._net_kwh).sum(axis=0), kind="stable")
        inner, outer, rest = np.split(by_size, [_INNER_BITS, _INNER_BITS + _OUTER_BITS])
        net, spread = self._blocks
        table = np.empty(2**n)

        def fill(subset: int) -> None:
            fixed = rest[subset >> np.arange(len(rest)) & 1 == 1]
            fill_table(net, spread, inner, outer, fixed, table)

        progress = run.get("progress", "auto")
        run_threads(fill, range(2 ** len(rest)), progress=progress, label="Coalitions")
        table[1 << np.arange(n)] = 0.0  # Exactly, where the kernel's terms leave rounding.
        if self._alone.any():
            grid, n_low = as_grid(table)
            grid += subset_sums(self._alone[:n_low])
            grid += subset_sums(self._alone[n_low:])[:, None]
        return table

    def analytic_shapley(self, **run: Unpack[RunOptions]) -> tuple[np.ndarray, np.ndarray]:
        progress = run.get("progress", "auto")
        shares, error = series_shapley(self._net_kwh, self._spread, progress)
        twin = _first_twins(self._net_kwh)
        shares = np.bincount(twin, shares)[twin] / np.bincount(twin)[twin]
        return shares + self._alone, error[twin]

    def moves(self) -> Moves | None:
        return netting_moves(self._net_kwh, self._spread)

    def climber(self) -> Climber | None:
        return NettingClimber(self._net_kwh, self._spread, self._alone)

    def known_superadditive(self) -> bool:
        return bool((self._spread >= 0).all())

    def estimated_seconds(self, work: Work) -> float:
        n_intervals, n = self._net_kwh.shape
        if work == "analytic":
            return series_seconds(n_intervals, n)
        padded = n_intervals + 64
        if work == "table":
            return 2.0 ** min(n, 1000) * (3e-9 + 2e-11 * padded)
        return n * padded * 8e-11

    @cached_property
    def _blocks(self) -> tuple[np.ndarray, np.ndarray]:
        """The readings and spreads as the kernels take them, padded with intervals of zeros."""
        from ._kernels import BLOCK

        starts = range(0, len(self._spread), BLOCK)
        net = np.zeros((len(starts), len(self.players), BLOCK))
        for block, start in zip(net, starts, strict=True):
            readings = self._net_kwh[start : start + BLOCK]
            block[:, : len(readings)] = readings.T
        return net, np.pad(self._spread, (0, -len(self._spread) % BLOCK)).reshape(-1, BLOCK)

    def _by_rows(self, kernel: Callable[..., np.ndarray], rows: np.ndarray) -> np.ndarray:
        net, spread = self._blocks
        step = min(max(_READINGS_PER_TASK // max(net.size, 1), 8), _MAX_ROWS_PER_TASK)
        if len(rows) <= step:
            return kernel(net, spread, rows)
        starts = range(0, len(rows), step)
        return np.concatenate(
            run_threads(lambda i: kernel(net, spread, rows[i : i + step]), starts)
        )


def _first_twins(net_kwh: np.ndarray) -> np.ndarray:
    """For each member, the position of the first member with the same readings."""
    twin = np.arange(net_kwh.shape[1])
    firsts: dict[float, list[int]] = {}
    # Comparing only members with equal sums avoids a transposed copy of all readings.
    for member, total in enumerate(net_kwh.sum(axis=0)):
        alike = firsts.setdefault(total, [])
        same = (i for i in alike if np.array_equal(net_kwh[:, i], net_kwh[:, member]))
        twin[member] = next(same, member)
        if twin[member] == member:
            alike.append(member)
    return twin
