"""NettingGame: what a coalition saves by netting its members' loads in each interval."""

from collections.abc import Callable, Hashable, Iterable
from functools import cached_property

import numpy as np

from ...._errors import CoalgraphError
from ...._parallel import run_threads
from ....games.coalitions import MAX_TABLE_PLAYERS
from ....games.game import RUN_OPTIONS, Game, Work
from .series import series_seconds, series_shapley

_INNER_BITS = 8
_OUTER_BITS = 7
_READINGS_PER_TASK = 50_000_000
_MAX_ROWS_PER_TASK = 4096


class NettingGame(Game):
    """The game ``v(S) = sum over intervals of spread / 2 * (sum |x_i| - |sum x_i|)``.

    Parameters
    ----------
    players : iterable
        The members' names.
    net_kwh : numpy.ndarray, shape (intervals, members)
        Load minus generation, finite.
    spread : numpy.ndarray, shape (intervals,)
        Buy price minus sell price, of any sign.
    """

    def __init__(
        self, players: Iterable[Hashable], net_kwh: np.ndarray, spread: np.ndarray
    ) -> None:
        self.players = tuple(players)
        net_kwh, spread = np.asarray(net_kwh, dtype=float), np.asarray(spread, dtype=float)
        matters = (net_kwh > 0).any(axis=1) & (net_kwh < 0).any(axis=1) & (spread != 0)
        self._net_kwh, self._spread = net_kwh[matters], spread[matters]

    def values(self, members: np.ndarray) -> np.ndarray:
        from ._kernels import coalition_values

        return self._by_rows(coalition_values, self._as_rows(members, bool, "members"))

    def marginal_contributions(self, orders: np.ndarray) -> np.ndarray:
        from ._kernels import order_contributions

        orders = self._as_rows(orders, np.int64, "orders")
        if orders.size and not 0 <= orders.min() <= orders.max() < len(self.players):
            raise CoalgraphError(f"orders must hold positions from 0 to {len(self.players) - 1}.")
        return self._by_rows(order_contributions, orders)

    def table(self) -> np.ndarray:
        from ._kernels import fill_table

        n = len(self.players)
        if n > MAX_TABLE_PLAYERS:
            raise CoalgraphError(
                f"A table of 2**{n} coalitions is too large; the limit is {MAX_TABLE_PLAYERS} "
                "members. Use shapley with method='analytic', which needs no table."
            )
        # The smallest members go innermost, where they tip the fewest intervals.
        by_size = np.argsort(np.abs(self._net_kwh).sum(axis=0), kind="stable")
        inner, outer, rest = np.split(by_size, [_INNER_BITS, _INNER_BITS + _OUTER_BITS])
        net, spread = self._blocks
        table = np.empty(2**n)

        def fill(subset: int) -> None:
            fixed = rest[subset >> np.arange(len(rest)) & 1 == 1]
            fill_table(net, spread, inner, outer, fixed, table)

        _, progress = RUN_OPTIONS.get()
        run_threads(fill, range(2 ** len(rest)), progress=progress, label="Coalitions")
        table[1 << np.arange(n)] = 0.0  # Exactly, where the kernel's terms leave rounding.
        return table

    def analytic_shapley(self) -> tuple[np.ndarray, np.ndarray]:
        _, progress = RUN_OPTIONS.get()
        shares, error = series_shapley(self._net_kwh, self._spread, progress)
        twin = _first_twins(self._net_kwh)
        return np.bincount(twin, shares)[twin] / np.bincount(twin)[twin], error[twin]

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

    def _as_rows(self, rows: np.ndarray, dtype: type, name: str) -> np.ndarray:
        """Check the shape, since the kernels do not check their bounds."""
        rows = np.ascontiguousarray(rows, dtype=dtype)
        if rows.ndim != 2 or rows.shape[1] != len(self.players):
            raise CoalgraphError(
                f"{name} must have the shape (m, {len(self.players)}), a column per player; "
                f"got {rows.shape}."
            )
        return rows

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
