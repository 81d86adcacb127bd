"""Members' series as integers, which is how the compiled kernels take them.

An integer sum is the same whichever way a coalition came about, so a long search cannot drift,
and members with equal series get exactly equal shares.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._parallel import run_threads
from .measure import Measure
from .policy import MEASURES, GridPolicy, least_valid_kw, tail_rank, z_score

_BATCH_VALUES = 2**20
_TASK_VALUES = 2**26


@dataclass(frozen=True, eq=False)
class FixedPoint:
    """A row per member, in units so small that the sum of all rows just fits the integer type.

    A contract does not depend on the order of the intervals, so those in which the fleet has least
    come first. Most of any coalition's tail lies there, and a count can often stop early.
    """

    series: np.ndarray
    kw_per_unit: float
    peak_kw: float
    is_exact: bool
    measure: Measure

    def group_contracts_kw(self, members: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """The contracts of groups of the given sizes, whose members are listed end to end."""
        from ._kernels import group_contracts

        members = np.ascontiguousarray(members)
        contracts = group_contracts(self.series, members, np.cumsum(sizes), self.measure)
        return contracts * self.kw_per_unit

    def prefix_contracts_kw(self, orders: np.ndarray) -> np.ndarray:
        """The contract of the first 1, 2, ... members of each order."""
        from ._kernels import prefix_contracts

        orders = np.ascontiguousarray(orders, dtype=np.int64)
        step = max(1, _TASK_VALUES // self.series.size)
        parts = run_threads(
            lambda start: prefix_contracts(self.series, orders[start : start + step], self.measure),
            range(0, max(len(orders), 1), step),
        )
        return np.concatenate(parts) * self.kw_per_unit

    def table_kw(self) -> np.ndarray:
        """The contract of every subset of the members, by bitmask."""
        from ._kernels import fill_table

        table = np.empty(2 ** len(self.series))
        stretch = max(1, _TASK_VALUES // self.series.shape[1])

        def fill(start: int) -> None:
            fill_table(self.series, self.measure, start, min(start + stretch, len(table)), table)

        run_threads(fill, range(0, len(table), stretch))
        table *= self.kw_per_unit
        return table


def fixed_point(
    series_kw: np.ndarray,
    policy: GridPolicy,
    dtype: type,
    order: np.ndarray | None = None,
    profile: Sequence[np.ndarray] = (),
) -> FixedPoint:
    """Convert rows of power, taken in ``order``, a few at a time to spare memory.

    ``profile`` lists the intervals of each block of the day, if contracts follow such blocks.

    32 bits resolve about a billionth of the fleet's peak, which serves to compare coalitions.
    64 bits are finer than the floats that they come from, and serve to split money.
    """
    n_members, n_intervals = series_kw.shape
    order = np.arange(n_members) if order is None else order
    step = max(1, _BATCH_VALUES // n_intervals)
    batches = [slice(start, start + step) for start in range(0, n_members, step)]
    peak_kw = float(np.max(sum(np.abs(series_kw[order[batch]]).sum(axis=0) for batch in batches)))
    unit = unit_kw(peak_kw, np.iinfo(dtype).bits - 3)

    series: np.ndarray = np.empty(series_kw.shape, dtype)
    is_exact = True
    for batch in batches:
        units = series_kw[order[batch]] / unit
        series[batch] = np.rint(units)
        is_exact = is_exact and np.array_equal(series[batch], units)
    total = series.sum(axis=0)
    leanest_first = np.concatenate(
        [
            rows[np.argsort(total[rows], kind="stable")]
            for rows in profile or [np.arange(len(total))]
        ]
    )
    for batch in batches:
        series[batch] = series[batch].take(leanest_first, axis=1)
    lengths = [len(rows) for rows in profile]
    ranks = [tail_rank(policy.risk, length) for length in lengths]
    measure = Measure(
        MEASURES.index(policy.measure),
        tail_rank(policy.risk, n_intervals),
        policy.risk,
        z_score(policy.risk),
        np.column_stack([np.cumsum(lengths), ranks]).astype(np.int64),
        least_valid_kw(policy) / unit,
    )
    return FixedPoint(series, unit, peak_kw, is_exact, measure)


def unit_kw(peak_kw: float, bits: int) -> float:
    """The smallest power of two in which the peak fits the bits; whole numbers stay exact."""
    return math.ldexp(1.0, math.frexp(peak_kw)[1] - bits)
