"""Users' forecasts, turned into kW by what they have been worth so far."""

import numpy as np

from ._memory_kernels import despiked, recent_means
from .timetable import Timetable

_REFIT_DAYS = 14
_LEAST_NEWS = 0.15  # A correlation; any less explains 2% of the variance, and adds more noise.
_YEARLY_FADING = 0.25  # A forecaster may change its model, and a member its plant.


class Forecasts:
    """A coalition's forecasts, and the weight of each member's at every refit.

    A member's departures from its recent mean are regressed on its forecast's, so neither bias
    nor scale matters. The coalition's departures are then regressed on the sum of what those fits
    predicted for days that they had not seen, which is nothing if the forecasts are useless.
    """

    def __init__(self, table: Timetable, members_kw: np.ndarray, forecasts: np.ndarray) -> None:
        self.table = table
        is_given = ~np.isnan(forecasts)
        firsts = np.take_along_axis(forecasts, is_given.argmax(axis=1)[:, None], axis=1)
        forecasts, members_kw = (
            despiked(r, table.n_trusted) for r in (forecasts - firsts, members_kw)
        )
        usual, actual = (self._usual(rows) for rows in (forecasts, members_kw))
        self.departures, actual = forecasts - usual, members_kw - actual
        self.fits = table.days[table.known] // _REFIT_DAYS
        self.filled = np.where(is_given, forecasts, usual)
        self.is_given = is_given.astype(np.float32)

        slopes, sizes, _ = self._regress(self.departures, actual)
        predicted = np.nansum(slopes[:, table.days] * self.departures, axis=0)
        predicted[~is_given.any(axis=0)] = np.nan
        trust = self._regress(predicted[None], actual.sum(axis=0)[None])[0].clip(0)
        # A forecast that repeats the latest readings would only displace the bids' own use of them.
        foreseen = table.outlook(np.where(table.is_lesson, members_kw.sum(axis=0), np.nan))[2]
        news = self._regress(predicted[None], (actual.sum(axis=0) - foreseen)[None])[2]
        self.weights = (slopes * trust * (news > _LEAST_NEWS))[:, ::_REFIT_DAYS]
        self.sizes = np.abs(self.weights) * sizes[:, ::_REFIT_DAYS]
        counts = self._sums_before(is_given)
        self.means = (self._sums_before(np.nan_to_num(forecasts)) / np.where(counts, counts, 1))[
            :, ::_REFIT_DAYS
        ]

    def total_kw(self, fit: int) -> np.ndarray | None:
        """The coalition's forecast under one fit, but for a constant; NaN where most is missing."""
        rows = np.flatnonzero(self.weights[:, fit])
        if not len(rows):
            return None
        total, present = np.zeros((2, self.filled.shape[1]))
        for row in rows:
            total += self.weights[row, fit] * np.nan_to_num(self.filled[row] - self.means[row, fit])
            present += self.sizes[row, fit] * self.is_given[row]
        return np.where(present >= self.sizes[:, fit].sum() / 2, total, np.nan)

    def departures_kw(self) -> np.ndarray:
        """How far above its recent mean each member was forecast to be."""
        return np.nan_to_num(self.weights[:, self.fits] * self.departures)

    def _usual(self, rows: np.ndarray) -> np.ndarray:
        lessons = np.where(self.table.is_lesson, rows, np.nan)
        return recent_means(lessons, self.table.slots, self.table.known)

    def _regress(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By row and day, from the days before: the shrunk slope, x's spread, the correlation."""
        is_pair = ~np.isnan(x + y) & self.table.is_lesson
        x, y = np.where(is_pair, x, 0), np.where(is_pair, y, 0)
        xx, xy, yy, pairs = (self._sums_before(terms) for terms in (x * x, x * y, y * y, is_pair))
        n_days = np.cumsum(self._by_day(is_pair) > 0, axis=1)
        n_days = np.pad(n_days, [(0, 0), (1, 0)])[:, :-1]
        with np.errstate(divide="ignore", invalid="ignore"):
            # A day counts as one observation, since its hours go together.
            doubt = (xx * yy / xy**2 - 1) / n_days
            slopes = np.where((n_days > 3) & (doubt < 1), xy / xx * (1 - doubt), 0)
            return slopes, np.nan_to_num(np.sqrt(xx / pairs)), xy / np.sqrt(xx * yy)

    def _by_day(self, rows: np.ndarray) -> np.ndarray:
        days = self.table.days
        starts = np.searchsorted(days, np.arange(days[-1] + 1))
        return np.add.reduceat(rows, starts, axis=1, dtype=float)

    def _sums_before(self, rows: np.ndarray) -> np.ndarray:
        by_day = self._by_day(rows)
        growth = _YEARLY_FADING ** (-np.arange(by_day.shape[1]) / 365)
        return np.pad(np.cumsum(by_day * growth, axis=1), [(0, 0), (1, 0)])[:, :-1]
