"""The contract value of a series, compiled.

Series are integers (see `fixed_point`), so sums are exact in any order and each loop turns into
vector instructions. Nothing is sorted. One count shows whether a candidate can beat a given value,
and a few more close in on the handful of intervals that lie next to the quantile.

The casts to ``integer`` and ``np.int32`` stop numba from widening to 64 bits, at half the speed.
"""

import numpy as np

from .._compile import kernel
from .measure import CVAR, GAUSSIAN, Measure

_STRETCH = 1024


@kernel()
def add(base: np.ndarray, member: np.ndarray, sign: int, out: np.ndarray) -> None:
    """Write ``base + sign * member`` to another array."""
    sign = base.dtype.type(sign)
    for t in range(len(base)):
        out[t] = base[t] + sign * member[t]


@kernel()
def accumulate(total: np.ndarray, member: np.ndarray, sign: int) -> None:
    sign = total.dtype.type(sign)
    for t in range(len(total)):
        total[t] += sign * member[t]


@kernel()
def contract(series: np.ndarray, measure: Measure, guess: float) -> float:
    """The contract value. A guess near it saves time, and never changes the answer."""
    if len(measure.blocks):
        return _profile_contract(series, measure)
    return _level(series, measure, measure.rank, guess)


@kernel()
def contract_above(
    base: np.ndarray,
    member: np.ndarray,
    sign: int,
    measure: Measure,
    floor: float,
    scratch: np.ndarray,
) -> float:
    """The contract of ``base + sign * member``, or -inf if one count puts it below the floor."""
    # The CVaR is at most the quantile, so the same count rules it out.
    if measure.kind != GAUSSIAN and floor > -np.inf and not len(measure.blocks):
        level = _within_range(base, np.ceil(floor))
        count = 0
        for start in range(0, len(base), _STRETCH):
            stop = start + _STRETCH
            count += _count_below(base[start:stop], member[start:stop], sign, level)
            if count > measure.rank:
                return -np.inf
    add(base, member, sign, scratch)
    return contract(scratch, measure, floor)


@kernel()
def best_candidate(
    series: np.ndarray, base: np.ndarray, candidates: np.ndarray, sign: int, measure: Measure
) -> tuple[int, float]:
    """The first candidate whose joining (+1) or leaving (-1) gives the highest contract."""
    scratch = np.empty_like(base)
    best, highest = -1, -np.inf
    for member in candidates:
        value = contract_above(base, series[member], sign, measure, highest, scratch)
        if value > highest:
            best, highest = member, value
    return best, highest


@kernel()
def group_contracts(
    series: np.ndarray, members: np.ndarray, ends: np.ndarray, measure: Measure
) -> np.ndarray:
    """The contract of each group; group g is ``members[ends[g - 1]:ends[g]]``."""
    contracts = np.empty(len(ends))
    total = np.empty_like(series[0])
    start, value = 0, 0.0
    for group, end in enumerate(ends):
        total[:] = 0
        for position in range(start, end):
            accumulate(total, series[members[position]], 1)
        contracts[group] = value = contract(total, measure, value)
        start = end
    return contracts


@kernel()
def prefix_contracts(series: np.ndarray, orders: np.ndarray, measure: Measure) -> np.ndarray:
    """The contract of the first 1, 2, ... members of each order."""
    contracts = np.empty(orders.shape)
    total = np.empty_like(series[0])
    for row in range(len(orders)):
        total[:] = 0
        value = 0.0
        for position in range(orders.shape[1]):
            accumulate(total, series[orders[row, position]], 1)
            contracts[row, position] = value = contract(total, measure, value)
    return contracts


@kernel()
def fill_table(
    series: np.ndarray, measure: Measure, start: int, stop: int, table: np.ndarray
) -> None:
    """Fill in contracts by bitmask, along a stretch of the Gray code: one member changes a step."""
    total = np.zeros_like(series[0])
    previous, value = 0, 0.0
    for step in range(start, stop):
        mask = step ^ (step >> 1)
        for member in range(len(series)):
            if (mask ^ previous) >> member & 1:
                accumulate(total, series[member], 1 if mask >> member & 1 else -1)
        table[mask] = value = contract(total, measure, value)
        previous = mask


@kernel()
def _level(series: np.ndarray, measure: Measure, rank: int, guess: float) -> float:
    if measure.kind == GAUSSIAN:
        return _gaussian_contract(series, measure.z_score)
    quantile = _order_statistic(series, rank, _within_range(series, guess))
    if measure.kind == CVAR:
        return quantile - _shortfall(series, quantile) / (measure.risk * len(series))
    return float(quantile)


@kernel()
def _profile_contract(series: np.ndarray, measure: Measure) -> float:
    """The mean of the valid levels or, without any, minus what the best level lacks."""
    energy, highest, start = 0.0, -np.inf, 0
    for block in range(len(measure.blocks)):
        end, rank = measure.blocks[block, 0], measure.blocks[block, 1]
        # The fleet's leanest intervals come first, so the value at the rank is a fair guess.
        level = _level(series[start:end], measure, rank, float(series[start + rank]))
        if level >= measure.least_level:
            energy += level * (end - start)
        highest, start = max(highest, level), end
    return energy / len(series) if energy > 0 else highest - measure.least_level


@kernel()
def _order_statistic(series: np.ndarray, rank: int, guess: int) -> int:
    """Element ``rank`` of the sorted series, by a secant search on the count of lower values."""
    edge = np.iinfo(series.dtype).max // 2
    low, high = -edge, edge
    n_below_low, n_up_to_high = 0, len(series)
    level, spacing = guess, 0.0
    for attempt in range(1, 1000):
        count, under, over = _split(series, level, edge)
        if count > rank:
            high, n_up_to_high = under, count
        else:
            low, n_below_low = over, count
        if count == rank + 1 or low == high:
            return high
        if count == rank:
            return low
        if low == -edge or high == edge:
            spacing = 3.0 * spacing if attempt > 1 else float(over - under)
            target = level + spacing * (rank + 0.5 - count)
        else:
            # An occasional plain halving bounds the work on skewed series.
            share = (rank + 0.5 - n_below_low) / (n_up_to_high - n_below_low)
            target = low + (share if attempt % 4 else 0.5) * (high - low)
        level = min(max(_within_range(series, target), low), high - 1)
    return low


@kernel()
def _split(series: np.ndarray, level: int, edge: int) -> tuple[int, int, int]:
    """How many values are at most the level, and the nearest value on each side of it."""
    integer = series.dtype.type
    level, lowest, highest = integer(level), integer(-edge), integer(edge)
    count, under, over = np.int32(0), lowest, highest
    for t in range(len(series)):
        is_under = series[t] <= level
        count = np.int32(count + is_under)
        under = max(under, series[t] if is_under else lowest)
        over = min(over, highest if is_under else series[t])
    return int(count), int(under), int(over)


@kernel()
def _count_below(base: np.ndarray, member: np.ndarray, sign: int, level: int) -> int:
    integer = base.dtype.type
    sign, level = integer(sign), integer(level)
    count = np.int32(0)
    for t in range(len(base)):
        count = np.int32(count + (integer(base[t] + sign * member[t]) < level))
    return int(count)


@kernel()
def _within_range(series: np.ndarray, level: float) -> int:
    edge = float(np.iinfo(series.dtype).max // 2)
    return int(min(max(level, -edge), edge))


@kernel(fastmath={"reassoc"})
def _shortfall(series: np.ndarray, level: int) -> float:
    total = 0.0
    for t in range(len(series)):
        total += max(level - series[t], 0)
    return total


@kernel(fastmath={"reassoc"})
def _gaussian_contract(series: np.ndarray, z_score: float) -> float:
    total = squares = 0.0
    for t in range(len(series)):
        # Measured from one of its values, a steady series loses no digits in the squares.
        deviation = float(series[t] - series[0])
        total += deviation
        squares += deviation * deviation
    mean = total / len(series)
    return series[0] + mean + z_score * np.sqrt(max(squares / len(series) - mean * mean, 0.0))
