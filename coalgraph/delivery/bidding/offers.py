"""One coalition's bids, from the weighted quantiles of its past."""

import math

import numpy as np
import pandas as pd

from ...contracts.policy import MEASURES, GridPolicy, z_score
from ._kernels import PASSING_KEEP, ROUNDING, STATE_SIZE, Lessons, Market, place_bids
from ._memory_kernels import HALF_LIFE_DAYS, despiked, weekend_effects
from .forecasts import Forecasts
from .timetable import DAY, LEAST_DAYS, Timetable

_YEAR_DAYS = 365.25
_SOLSTICE = pd.Timestamp("2000-12-21")
# Beside a weight of 1 for today: the height of a bell of weights, and its width in days.
_SAME_SEASON = 0.5, 20.0
_SAME_SUN = 0.1, 10.0
_YEARLY_FADING = 0.8
_IN_KW = 1 / 3  # The share of an expected surprise that is added as it is, at a risk of 0.1.
# Normal scores for a day's worth of misses beyond a risk of 0.1: for good, and for a week or so.
_GAINS = 0.1, 0.3
_LONGEST_DELAY_DAYS = 10  # Misses that come in later than this get less gain, or bids would swing.
_LIMIT_DAYS = 30
_DUST = 0.01  # Of a usual day's peak.


class Bidder:
    """What all coalitions share: the timetable and the terms, as the kernels take them."""

    def __init__(self, table: Timetable, policy: GridPolicy, step_kw: float) -> None:
        self.table, self.n_days = table, int(table.days[-1]) + 1
        self.shape = int(table.kinds.max()) + 1, self.n_days
        self.cells = table.kinds * self.n_days + table.days
        self.is_bid = np.add.reduceat(table.is_open, table.blocks[:-1]) > 0
        self.market = self._market(policy, step_kw)
        # Each kind's lessons, padded with a place past the last interval.
        rows = [np.flatnonzero(table.is_lesson & (table.kinds == k)) for k in range(self.shape[0])]
        self.rows = np.full((len(rows), max(map(len, rows))), len(table.days))
        for padded, row in zip(self.rows, rows, strict=True):
            padded[: len(row)] = row

    def bids_kw(self, delivered_kw: np.ndarray, forecasts: Forecasts | None = None) -> np.ndarray:
        """A bid for every interval of the timetable."""
        market, n_blocks = self.market, len(self.market.firsts)
        known = self.table.known[market.firsts]
        smooth_kw = despiked(delivered_kw[None], self.table.n_trusted)[0]
        limits = self._limits(smooth_kw)
        out, state = np.zeros((2, len(delivered_kw))), np.zeros(STATE_SIZE)
        plain, unguided = self._lessons(smooth_kw), np.zeros(n_blocks, bool)
        fits = np.zeros(n_blocks, int) if forecasts is None else forecasts.fits[market.firsts]
        numbers, firsts = np.unique(fits, return_index=True)
        for fit, first, end in zip(numbers, firsts, [*firsts[1:], n_blocks], strict=False):
            guided, is_guided = plain, unguided
            if forecasts is not None and (forecast_kw := forecasts.total_kw(fit)) is not None:
                by_block = self._block_means(forecast_kw)
                guided = self._lessons(smooth_kw, by_block, known[first])
                is_guided = ~np.isnan(by_block[self.is_bid])
            place_bids(
                market, plain, guided, is_guided, first, end, delivered_kw, limits, state, out
            )
        return out[0]

    def days_known(self, delivered_kw: np.ndarray) -> int:
        """How many days with a reading are known when the first period is bid."""
        table = self.table
        known = table.known[table.first :][table.is_open[table.first :].argmax()]
        is_lesson = (table.is_lesson & ~np.isnan(delivered_kw))[:known]
        return int(np.bincount(table.slots[:known][is_lesson]).max(initial=0))

    def _limits(self, smooth_kw: np.ndarray) -> np.ndarray:
        """For each block, what is too little to bid, and the highest recent reading at its time.

        Bids of a few watts at dusk sell nothing, and their misses would use up the whole risk.
        """
        tops = np.full(math.prod(self.shape), np.nan)
        np.fmax.at(tops, self.cells[self.table.is_lesson], smooth_kw[self.table.is_lesson])
        tops = tops.reshape(self.shape)
        highs, peaks = (
            pd.DataFrame(rows.T).rolling(_LIMIT_DAYS, min_periods=1)
            for rows in (tops, np.fmax.reduce(tops, keepdims=True))
        )
        # Row d holds what was known before day d; a long gap keeps the last of that.
        highs, peaks = (
            np.pad(by_day.ffill().fillna(0).to_numpy(), [(1, 0), (0, 0)]).clip(0)
            for by_day in (highs.max(), peaks.median())
        )
        highest = highs[self.market.known_days, self.market.kinds]
        dust = _DUST * peaks[self.market.judged_days, 0]
        return np.array([np.maximum(dust, ROUNDING * highest), highest])

    def _lessons(
        self, delivered_kw: np.ndarray, forecast_kw: np.ndarray | None = None, n_known: int = 0
    ) -> Lessons:
        """Without a forecast, or with one for each block, which was fitted on ``n_known``."""
        table, lengths = self.table, np.diff(self.table.blocks)
        forecasts, forecast = np.zeros(self.shape), np.zeros(len(self.is_bid))
        rest_kw = np.where(table.is_lesson, delivered_kw, np.nan)
        if forecast_kw is None:
            forecast_kw = forecast
        else:
            rest_kw -= np.repeat(forecast_kw, lengths)
            error_kw = self._spreads(rest_kw[:n_known])[table.kinds[table.blocks[:-1]]]
            forecast = np.nan_to_num(forecast_kw / error_kw)
            forecasts.flat[self.cells] = np.repeat(forecast, lengths)
        weekend_kw = self._block_means(
            weekend_effects(rest_kw, table.slots, table.day_types, table.known)
        )
        rest_kw -= np.repeat(weekend_kw, lengths)

        values = np.r_[rest_kw, np.nan][self.rows]
        order = np.argsort(np.nan_to_num(values, nan=np.inf), axis=1, kind="stable")
        values = np.take_along_axis(values, order, axis=1)
        days = np.r_[table.days, 0][np.take_along_axis(self.rows, order, axis=1)]
        days[np.isnan(values)] = self.n_days
        counts = np.bincount(self.cells, ~np.isnan(rest_kw), math.prod(self.shape))
        counts = counts.reshape(self.shape)
        days_seen = np.pad(np.cumsum(counts > 0, axis=1), [(0, 0), (1, 0)])
        surprise_kw, surprises, spreads = self._outlook(rest_kw)
        # Moving the level keeps a bid within what has been seen; moving the kW follows a trend,
        # which the far tail does less.
        in_kw = _IN_KW * min(self.market.risk / 0.1, 1)
        base_kw, shifts = forecast_kw + weekend_kw + in_kw * surprise_kw, (1 - in_kw) * surprises
        by_block = (part[self.is_bid] for part in (base_kw, forecast, shifts, spreads))
        return Lessons(values, days, counts, days_seen, forecasts, *by_block)

    def _outlook(self, series_kw: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each block's expected surprise, in kW and in standard deviations, and the spread left."""
        table = self.table
        mean, variance, surprise, explained = table.outlook(series_kw)
        within = (mean - np.repeat(self._block_means(mean), np.diff(table.blocks))) ** 2
        variance = self._block_means(variance + within)
        variance[~(variance > 0)] = np.inf
        surprise, explained = self._block_means(surprise), self._block_means(explained)
        return surprise, surprise / np.sqrt(variance), np.sqrt(1 - explained / variance)

    def _block_means(self, series: np.ndarray) -> np.ndarray:
        """Over each block's intervals that count; NaN if any of them is."""
        is_lesson, firsts = self.table.is_lesson, self.table.blocks[:-1]
        sums = np.add.reduceat(np.where(is_lesson, series, 0), firsts)
        return sums / np.maximum(np.add.reduceat(is_lesson, firsts), 1)

    def _spreads(self, known_kw: np.ndarray) -> np.ndarray:
        """The standard deviation for each kind of block; infinite where there is none."""
        by_kind = pd.Series(known_kw).groupby(self.table.kinds[: len(known_kw)])
        spreads = by_kind.std().reindex(range(self.shape[0])).to_numpy()
        return np.where(spreads > 0, spreads, np.inf)

    def _market(self, policy: GridPolicy, step_kw: float) -> Market:
        table = self.table
        firsts, ends = table.blocks[:-1][self.is_bid], table.blocks[1:][self.is_bid]
        kinds, known = table.kinds[firsts], table.known[firsts]
        today, last_of_cell = table.days[known], np.full(math.prod(self.shape), -1)
        np.maximum.at(last_of_cell, self.cells, np.arange(len(self.cells)))
        last = last_of_cell[kinds * self.n_days + today]
        aims = table.days[firsts] + table.block // DAY // 2
        last_day, delay_days = table.days[table.n_past - 1], (table.every + table.lead) / DAY
        # Rare misses must each count for more, and for longer: one says little of next week.
        scale = math.sqrt(0.1 / max(policy.risk, 0.01))
        lasting = _GAINS[0] * scale * min(1, _LONGEST_DELAY_DAYS / delay_days)
        passing = _GAINS[1] / max(scale, 1) * PASSING_KEEP ** max(delay_days - 2, 0)
        return Market(
            firsts,
            ends,
            kinds,
            aims,
            today + ((last >= 0) & (last < known)),
            today,
            PASSING_KEEP ** (aims - np.minimum(today, last_day + 1) - 1).clip(0),
            np.searchsorted(table.days, np.arange(self.n_days + 1)),
            table.is_open,
            *_day_weights(table.stamps[0], int(aims.max(initial=0)) + 1),
            policy.risk,
            z_score(policy.risk),
            MEASURES.index(policy.measure),
            policy.min_contract_kw,
            step_kw,
            lasting,
            passing,
            LEAST_DAYS,
        )


def _day_weights(first: pd.Timestamp, n_days: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Recent days count most, then the same season, then days mirrored about a solstice."""

    def bell(days: np.ndarray, height: float, width: float) -> np.ndarray:
        from_whole_years = (days + _YEAR_DAYS / 2) % _YEAR_DAYS - _YEAR_DAYS / 2
        return height * np.exp(-0.5 * (from_whole_years / width) ** 2)

    ages = np.arange(n_days)
    fading = _YEARLY_FADING ** (ages / _YEAR_DAYS)
    seasonal = bell(ages, *_SAME_SEASON) * fading / _YEARLY_FADING * (ages > _YEAR_DAYS / 2)
    since_solstice = (first.tz_localize(None) - _SOLSTICE).days
    mirrored = bell(np.arange(2 * n_days) + 2 * since_solstice, *_SAME_SUN)
    return 0.5 ** (ages / HALF_LIFE_DAYS) + seasonal + 1e-12, mirrored, fading
