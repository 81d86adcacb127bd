"""The compiled loop that places bids. It reads only intervals that were known at the time."""

import math
from typing import NamedTuple

import numpy as np

from ..._compile import kernel
from ...contracts.measure import CVAR, GAUSSIAN

_HIGHEST_LEVEL = 0.9
_CORRECTION_RANGE = (-3.0, 0.6)  # In normal scores.
_FORGIVENESS = 0.985  # What a day without bids leaves of a debt; else none might ever follow.
_USUAL_KEEP = 0.98  # What a day with bids leaves of the memory of their usual number.
PASSING_KEEP = 0.9  # What any day leaves of the passing correction.
ROUNDING = 1e-9

# The next day to judge, both corrections, and fading sums of bids and of days with any.
STATE_SIZE = 5
_DAY, _LASTING, _PASSING, _BIDS, _BID_DAYS = range(STATE_SIZE)


class Market(NamedTuple):
    """The blocks that may be bid, in time order, and the terms."""

    firsts: np.ndarray
    ends: np.ndarray
    kinds: np.ndarray
    aims: np.ndarray  # The day that a block stands for.
    known_days: np.ndarray  # The days for which its kind of block had ended when it was bid.
    judged_days: np.ndarray  # The days that had ended whole.
    nearness: np.ndarray  # What is left of the passing correction by the time of the block.
    day_starts: np.ndarray
    is_open: np.ndarray
    by_age: np.ndarray  # The weight of a day, by its age;
    by_mirror: np.ndarray  # and more, by the sum of both days' numbers,
    fading: np.ndarray  # times this, by age.
    risk: float
    z_score: float
    measure: int
    least_kw: float
    step_kw: float
    lasting_gain: float
    passing_gain: float
    least_days: int


class Lessons(NamedTuple):
    """Past surplus, less what a forecast explained of it. Tables have a row per kind of block."""

    sorted_kw: np.ndarray  # NaN comes last.
    sorted_days: np.ndarray
    counts: np.ndarray  # By day.
    days_seen: np.ndarray  # Before each day.
    forecasts: np.ndarray  # By day, in standard deviations of their errors.
    base_kw: np.ndarray  # From here on, by block: what to add to the lessons.
    forecast: np.ndarray
    shifts: np.ndarray  # In standard deviations: what recent surprises let one expect,
    spreads: np.ndarray  # and what they leave open.


@kernel(fastmath={"reassoc", "contract"})
def _weigh(
    by_day: np.ndarray,
    counts: np.ndarray,
    forecasts: np.ndarray,
    forecast: float,
    n_days: int,
    weights: np.ndarray,
) -> tuple[float, float]:
    """Fill in the days' weights; return their sum over intervals, and that of a typical day."""
    total = squares = 0.0
    for day in range(n_days):
        likeness = 1 / (1 + (forecasts[day] - forecast) ** 2)
        weights[day] = by_day[day] * likeness * likeness
        total += weights[day] * counts[day]
        squares += (weights[day] * counts[day]) ** 2
    return total, squares / total


@kernel()
def _offer(
    market: Market,
    lessons: Lessons,
    block: int,
    correction: float,
    by_day: np.ndarray,
    weights: np.ndarray,
) -> tuple[float, float]:
    """The block's contract value, and the quantile by whose misses it is corrected."""
    kind, n_days = market.kinds[block], market.known_days[block]
    total, typical = _weigh(
        by_day,
        lessons.counts[kind],
        lessons.forecasts[kind],
        lessons.forecast[block],
        n_days,
        weights,
    )
    values, days, base = lessons.sorted_kw[kind], lessons.sorted_days[kind], lessons.base_kw
    score = lessons.shifts[block] + lessons.spreads[block] * (market.z_score + correction)
    if market.measure == GAUSSIAN:
        mean = variance = 0.0
        for k in range(len(values)):
            if days[k] < n_days:
                mean += weights[days[k]] * values[k] / total
        for k in range(len(values)):
            if days[k] < n_days:
                variance += weights[days[k]] * (values[k] - mean) ** 2 / total
        value = base[block] + mean + score * math.sqrt(variance)
        return value, value

    # The day to come may be the lowest yet, so half a day's weight lies below all the others.
    level = min(math.erfc(-score / math.sqrt(2)) / 2, max(_HIGHEST_LEVEL, market.risk))
    unseen = typical / 2
    wanted = level * (total + unseen) - unseen
    value, tail_mean = _quantile(values, days, n_days, weights, wanted)
    if wanted <= 0:  # Below all that has been seen, the tail is taken to thin out exponentially.
        quartile = _quantile(values, days, n_days, weights, total / 4)[0]
        scale = (quartile - value) / math.log(1 + total / 4 / unseen)
        value += scale * math.log(max(1 + wanted / unseen, 1e-12))
        tail_mean = value - scale
    return base[block] + (tail_mean if market.measure == CVAR else value), base[block] + value


@kernel()
def _quantile(
    values: np.ndarray, days: np.ndarray, n_days: int, weights: np.ndarray, wanted: float
) -> tuple[float, float]:
    """The first known value at which the weights sum to ``wanted``, and the mean up to there."""
    value = below = deficit = 0.0
    for k in range(len(values)):
        if days[k] < n_days:
            deficit += below * (values[k] - value)
            value = values[k]
            below += weights[days[k]]
            if below >= wanted:
                break
    return value, value - deficit / wanted if wanted > 0 else value


@kernel()
def _correct(market: Market, delivered: np.ndarray, tracked: np.ndarray, state: np.ndarray) -> None:
    """Move both corrections by the next day's misses among its bids."""
    day, n_open, n_bids, n_misses = int(state[_DAY]), 0, 0, 0
    for t in range(market.day_starts[day], market.day_starts[day + 1]):
        if market.is_open[t] and not math.isnan(delivered[t]):
            n_open += 1
            n_bids += tracked[t] > 0
            n_misses += tracked[t] > 0 and delivered[t] < tracked[t] * (1 - ROUNDING)
    state[_DAY] += 1
    state[_PASSING] *= PASSING_KEEP
    if n_bids:
        state[_BIDS] = state[_BIDS] * _USUAL_KEEP + n_bids
        state[_BID_DAYS] = state[_BID_DAYS] * _USUAL_KEEP + 1
        # In winter's few bids, one miss must not pass for a whole day of them.
        spare = (market.risk * n_bids - n_misses) / max(state[_BIDS] / state[_BID_DAYS], n_open / 3)
        lasting = state[_LASTING] + market.lasting_gain * spare
        state[_LASTING] = min(max(lasting, _CORRECTION_RANGE[0]), _CORRECTION_RANGE[1])
        state[_PASSING] += market.passing_gain * spare
    elif n_open and state[_LASTING] < 0:
        state[_LASTING] *= _FORGIVENESS


@kernel()
def place_bids(
    market: Market,
    plain: Lessons,
    guided: Lessons,
    is_guided: np.ndarray,
    first: int,
    end: int,
    delivered: np.ndarray,
    limits: np.ndarray,
    state: np.ndarray,
    out: np.ndarray,
) -> None:
    """Bid blocks ``first`` to ``end``, into the rows of ``out``: the bid and its tracked quantile.

    A bid lies above its entry in the first row of ``limits``, and at most at that in the second.
    ``state`` starts as `STATE_SIZE` zeros, and carries on between calls.
    """
    by_day, weights = np.empty(plain.counts.shape[1]), np.empty(plain.counts.shape[1])
    aim = -1
    for block in range(first, end):
        while state[_DAY] < market.judged_days[block]:
            _correct(market, delivered, out[1], state)
        correction = state[_LASTING] + state[_PASSING] * market.nearness[block]
        if aim != market.aims[block]:
            aim = market.aims[block]
            for day in range(min(aim + 1, len(by_day))):
                mirrored = market.by_mirror[aim + day] * market.fading[aim - day]
                by_day[day] = market.by_age[aim - day] + mirrored
        kind, n_days = market.kinds[block], market.known_days[block]
        if is_guided[block] and guided.days_seen[kind, n_days] >= 2 * market.least_days:
            value, quantile = _offer(market, guided, block, correction, by_day, weights)
        elif plain.days_seen[kind, n_days] >= market.least_days:
            value, quantile = _offer(market, plain, block, correction, by_day, weights)
        else:
            continue
        value = min(value, limits[1, block])
        if market.step_kw > 0:
            value = math.floor(value / market.step_kw * (1 + 1e-12)) * market.step_kw
        if value > limits[0, block] and value >= market.least_kw * (1 - 1e-12):
            for t in range(market.firsts[block], market.ends[block]):
                if market.is_open[t]:
                    out[0, t], out[1, t] = value, quantile if market.measure == CVAR else value
