"""What the past of a series says of each interval, from the readings known when it was bid."""

import math

import numpy as np

from ..._compile import kernel

HALF_LIFE_DAYS = 15.0
_KEEP = 0.5 ** (1 / HALF_LIFE_DAYS)
_SURPRISE_HOURS = (3.0, 48.0)  # Half-lives of the two memories of recent surprises.
_STALE_HOURS = 24.0  # Their half-life while no reading comes.
_MOST_SURPRISE = 4.0  # In standard deviations, so that a meter's spike teaches little.
_WEEKLY_KEEP = 0.97  # What a week leaves of the memory of earlier weekends.


@kernel()
def persistence(
    series: np.ndarray,
    is_due: np.ndarray,
    slots: np.ndarray,
    known: np.ndarray,
    horizons: np.ndarray,
    step_hours: float,
) -> np.ndarray:
    """What the latest surprises said of each interval when it was bid.

    A surprise is a distance from the recent mean at that time of day. Later surprises are
    regressed on two memories of earlier ones, for each group of horizons. The rows returned are
    the mean and the variance, the expected surprise, and the variance that this explains.
    """
    n_slots, out = slots.max() + 1, np.zeros((4, len(series)))
    mass, mean, squares = np.zeros(n_slots), np.zeros(n_slots), np.zeros(n_slots)
    keep = np.array([0.5 ** (step_hours / hours) for hours in _SURPRISE_HOURS])
    surprises, scales, seen = np.zeros(2), np.zeros(2), np.zeros((len(series), 2))
    sums = np.zeros((horizons.max() + 1, 7))
    n_read, is_fresh, freshness, ageing = 0, True, 1.0, 1 - 0.5 ** (step_hours / _STALE_HOURS)
    for t in range(len(series)):
        while n_read < known[t]:
            value, slot = series[n_read], slots[n_read]
            if is_due[n_read]:  # Through a gap, or after the data ends, the news grows old.
                is_fresh = not math.isnan(value)
            freshness += (is_fresh - freshness) * ageing
            for memory in range(2):
                surprises[memory] *= keep[memory]
                scales[memory] *= keep[memory]
            if not math.isnan(value):
                spread = math.sqrt(out[1, n_read])
                if spread > 0:
                    miss = _bounded((value - out[0, n_read]) / spread)
                    u, v = seen[n_read, 0], seen[n_read, 1]
                    terms = u * u, u * v, v * v, u * miss, v * miss, miss * miss, 1.0
                    for term in range(7):
                        sums[horizons[n_read], term] += spread * terms[term]
                mass[slot] = mass[slot] * _KEEP + 1
                gap = value - mean[slot]
                mean[slot] += gap / mass[slot]
                squares[slot] = squares[slot] * _KEEP + gap * (value - mean[slot])
                spread = math.sqrt(squares[slot] / mass[slot])
                if mass[slot] > 3 and spread > 0:
                    for memory in range(2):
                        surprises[memory] += spread * _bounded(gap / spread)
                        scales[memory] += spread
            n_read += 1
        if mass[slots[t]] <= 3:
            continue
        out[0, t], out[1, t] = mean[slots[t]], max(squares[slots[t]], 0.0) / mass[slots[t]]
        u = seen[t, 0] = freshness * surprises[0] / scales[0] if scales[0] > 0 else 0.0
        v = seen[t, 1] = freshness * surprises[1] / scales[1] if scales[1] > 0 else 0.0
        uu, uv, vv, um, vm, mm, weight = sums[horizons[t]]
        if mm > 0:
            ridge = 10 * weight * 24 / step_hours / n_read  # As if ten more days had shown nothing.
            uu, vv = uu + ridge, vv + ridge
            a, b = (vv * um - uv * vm) / (uu * vv - uv**2), (uu * vm - uv * um) / (uu * vv - uv**2)
            out[2, t] = (a * u + b * v) * math.sqrt(out[1, t])
            out[3, t] = freshness**2 * min((a * um + b * vm) / mm, 0.9) * out[1, t]
    return out


@kernel()
def _bounded(score: float) -> float:
    return min(max(score, -_MOST_SURPRISE), _MOST_SURPRISE)


@kernel()
def recent_means(series: np.ndarray, slots: np.ndarray, known: np.ndarray) -> np.ndarray:
    """For each row, the recent mean at each interval's time of day, from the intervals known."""
    out = np.empty_like(series)
    for row in range(len(series)):
        mass, mean = np.zeros(slots.max() + 1), np.zeros(slots.max() + 1)
        n_read = 0
        for t in range(series.shape[1]):
            while n_read < known[t]:
                value, slot = series[row, n_read], slots[n_read]
                if not math.isnan(value):
                    mass[slot] = mass[slot] * _KEEP + 1
                    mean[slot] += (value - mean[slot]) / mass[slot]
                n_read += 1
            out[row, t] = mean[slots[t]] if mass[slots[t]] else np.nan
    return out


@kernel()
def weekend_effects(
    series: np.ndarray, slots: np.ndarray, day_types: np.ndarray, known: np.ndarray
) -> np.ndarray:
    """How a Saturday or Sunday (type 1 or 2) had differed from the workdays before it.

    The effect at each time of day is shrunk by its doubt, so weather alone rarely gives one.
    """
    out, n_slots = np.zeros(len(series)), slots.max() + 1
    mass, mean = np.zeros(n_slots), np.zeros(n_slots)
    count, total, squares = np.zeros((n_slots, 3)), np.zeros((n_slots, 3)), np.zeros((n_slots, 3))
    n_read = 0
    for t in range(len(series)):
        while n_read < known[t]:
            value, slot, kind = series[n_read], slots[n_read], day_types[n_read]
            n_read += 1
            if math.isnan(value):
                continue
            if kind == 0:
                mass[slot] = mass[slot] * _KEEP + 1
                mean[slot] += (value - mean[slot]) / mass[slot]
            elif mass[slot]:
                count[slot, kind] = count[slot, kind] * _WEEKLY_KEEP + 1
                total[slot, kind] = total[slot, kind] * _WEEKLY_KEEP + (value - mean[slot])
                squares[slot, kind] = squares[slot, kind] * _WEEKLY_KEEP + (value - mean[slot]) ** 2
        slot, kind = slots[t], day_types[t]
        n = count[slot, kind]
        if n > 3 and total[slot, kind]:
            effect = total[slot, kind] / n
            doubt = (squares[slot, kind] / n / effect**2 - 1) / (n - 3)
            out[t] = effect * min(max(1 - 6 * doubt, 0.0), 1.0)
    return out


@kernel()
def despiked(series: np.ndarray, n_trusted: int) -> np.ndarray:
    """Hold each row within half its range so far beyond that range, after its first readings.

    A meter's spike would otherwise pass for volatility for weeks. A true rise gets through in a
    few intervals.
    """
    out = series.copy()
    for row in out:
        low, high, n_read = 0.0, 0.0, 0
        for t in range(len(row)):
            if not math.isnan(row[t]):
                n_read += 1
                if n_read > n_trusted and high > low:
                    row[t] = min(max(row[t], low - (high - low) / 2), high + (high - low) / 2)
                low, high = min(low, row[t]), max(high, row[t])
    return out
