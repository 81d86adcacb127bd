"""Each member's part of a bid, of what was delivered against it, and of what was not."""

import numpy as np

from ._memory_kernels import despiked, recent_means
from .forecasts import Forecasts
from .timetable import Timetable


def quotas_kw(
    table: Timetable, members_kw: np.ndarray, forecasts: np.ndarray | None, bid_kw: np.ndarray
) -> np.ndarray:
    """What each member was expected to deliver, were the coalition to deliver exactly its bid.

    That is its recent mean and what its forecast added, less a part of the coalition's margin
    that follows its covariance with the coalition (the Euler allocation of a quantile).
    """

    def recent(rows: np.ndarray) -> np.ndarray:
        return np.nan_to_num(recent_means(rows, table.slots, table.known))

    is_lesson = table.is_lesson & ~np.isnan(members_kw).any(axis=0)
    lessons = np.where(is_lesson, despiked(members_kw, table.n_trusted), np.nan)
    expected = recent(lessons)
    if forecasts is not None:
        expected += Forecasts(table, members_kw, forecasts).departures_kw()
    errors = lessons - expected
    errors[:, np.isnan(recent_means(lessons[:1], table.slots, table.known)[0])] = np.nan
    # Where nothing varies, as in steady plants whose bid was rounded down, size decides.
    sizes = expected.clip(0)
    blame = recent(errors * errors.sum(axis=0)) + 1e-9 * sizes * sizes.sum(axis=0)
    return expected + shares(blame) * (bid_kw - expected.sum(axis=0))


def split_kw(quota_kw: np.ndarray, delivered_kw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each member's credit and shortfall in each interval; together they sum to the bid.

    A member is credited up to its quota. Those above theirs make up for those below, and are
    credited for that. What is still missing falls on those below, in proportion.
    """
    bid_kw = quota_kw.sum(axis=0)
    over, under = (delivered_kw - quota_kw).clip(0), (quota_kw - delivered_kw).clip(0)
    covered = np.minimum(over.sum(axis=0), under.sum(axis=0))
    credit = np.minimum(delivered_kw, quota_kw) + shares(over) * covered
    # What a coalition draws from the grid is no matter for the market that it sells in.
    drawn = (-credit.sum(axis=0)).clip(0)
    credit += shares((-credit).clip(0)) * drawn
    return credit, shares(under) * np.minimum(under.sum(axis=0) - covered, bid_kw)


def shares(amounts: np.ndarray) -> np.ndarray:
    """Each row's share of its column's sum; 0 where that is not positive."""
    totals = amounts.sum(axis=0)
    return amounts / np.where(totals > 0, totals, np.inf)
