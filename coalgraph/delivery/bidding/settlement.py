"""What bids earned once their energy was delivered, and each member's part of that."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._arguments import check_count, check_number
from ..._errors import CoalgraphError, listing, named, use
from ..._names import name_order
from ..._progress import Progress
from ..._result import Result
from ..._rounding import round_together
from ...formation.limits import UNASSIGNED
from ...meters.fleet import Fleet
from ...meters.frames import check_frame, check_same_clock, time_index
from ._kernels import ROUNDING
from .quotas import quotas_kw, shares, split_kw
from .teams import Team, Teams, for_each_team
from .timetable import Timetable

Price: TypeAlias = float | pd.Series

_COLUMNS = ["sold_kwh", "shortfall_kwh", "income", "penalty"]


@dataclass(frozen=True, eq=False, repr=False)
class Settlement(Result):
    """What `Bids.settle` found.

    Its tables have the columns ``sold_kwh``, ``shortfall_kwh`` (the part of that which was not
    delivered), ``income``, ``penalty``, and ``payout``, which is income less penalty.

    Attributes
    ----------
    periods : pandas.DataFrame
        A row per period and coalition.
    members : pandas.DataFrame
        A row per member, with its ``coalition``, or -1. A coalition's members sum to its total.
    period : tuple of pandas.Timestamp
        The first and the last interval that was settled.
    notes : tuple of str
        What a reader should know.

    Examples
    --------
    >>> stamps = pd.date_range("2024-01-01", "2024-03-31 23:00", freq="h")
    >>> surplus_kw = pd.DataFrame({"mill": 30.0, "roof": 10.0}, stamps)
    >>> bids = cg.bid(surplus_kw, [["mill", "roof"]], "2024-03-01")
    >>> bids.settle(surplus_kw, price=0.1, penalty=0.3).summary()["payout"].round(2).tolist()
    [2976.0]
    """

    periods: pd.DataFrame
    members: pd.DataFrame
    period: tuple[pd.Timestamp, pd.Timestamp]
    notes: tuple[str, ...]

    def summary(self) -> pd.DataFrame:
        """Sum up the periods.

        Returns
        -------
        pandas.DataFrame
            A row per coalition.
        """
        return self.periods.groupby("coalition").sum()

    def rounded(self, decimals: int = 2) -> "Settlement":
        """Round the money, so that a coalition's members and its periods still sum to its total.

        Parameters
        ----------
        decimals : int, default 2
            From 0 to 6. Cents that are left over go to the largest remainders, and ties by name.

        Returns
        -------
        Settlement

        Examples
        --------
        >>> stamps = pd.date_range("2024-01-01", "2024-03-01", freq="h")
        >>> surplus_kw = pd.DataFrame({"a": 1.0, "b": 1.0, "c": 1.0}, stamps)
        >>> bids = cg.bid(surplus_kw, [["a", "b", "c"]], "2024-03-01")
        >>> bids.settle(surplus_kw, price=1 / 3, penalty=0).rounded().members["payout"].tolist()
        [0.34, 0.33, 0.33]
        """
        check_number("decimals", decimals, at_most=6)
        unit = 10.0 ** check_count("decimals", decimals, at_least=0)
        by_name = self.members.iloc[name_order(self.members.index)]
        members = _rounded(by_name, unit).reindex(self.members.index)
        return replace(self, members=members, periods=_rounded(self.periods, unit))

    def _headline(self) -> str:
        total = self.rounded().summary().sum()
        headline = (
            f"Settlement from {self.period[0]:%Y-%m-%d} to {self.period[1]:%Y-%m-%d}: "
            f"{total['income']:,.2f} of income and {total['penalty']:,.2f} of penalties leave "
            f"{total['payout']:,.2f}"
        )
        return "\n".join([headline, *self.notes])

    def _table(self) -> pd.DataFrame:
        return self.rounded().summary().map("{:.2f}".format)


def _rounded(table: pd.DataFrame, unit: float) -> pd.DataFrame:
    income, penalty = (
        table.groupby("coalition")[column].transform(
            lambda money: round_together(money.to_numpy() * unit, np.arange(len(money)))
        )
        for column in ("income", "penalty")
    )
    return table.assign(
        income=income / unit, penalty=penalty / unit, payout=(income - penalty) / unit
    )


def settle(
    table: Timetable,
    teams: Teams,
    members: tuple[Hashable, ...],
    bid_kw: np.ndarray,
    history: Fleet,
    forecasts: Fleet | None,
    delivered: Fleet,
    price: Price,
    penalty: Price,
    *,
    n_jobs: int | None,
    progress: Progress,
) -> Settlement:
    """``bid_kw`` has a row per coalition and a column for each interval from the first bid."""
    span = _span(table, delivered)
    bid_kw = bid_kw[:, span.start - table.first : span.stop - table.first]
    stamps, is_bid = table.stamps[span], bid_kw.max(axis=0) > 0
    prices = _per_interval("price", price, stamps, is_bid, -np.inf)
    penalties = _per_interval("penalty", penalty, stamps, is_bid, 0)
    answers = for_each_team(
        _settle_team,
        (table, span, bid_kw, prices, penalties),
        table,
        teams,
        [history, forecasts, delivered],
        n_jobs=n_jobs,
        progress=progress,
        label="settlement",
    )

    index = pd.Index(members, name="member", tupleize_cols=False)
    row_of = {name: row for row, name in enumerate(members)}
    labels, amounts = np.full(len(members), UNASSIGNED), np.zeros((len(members), len(_COLUMNS)))
    starts = table.stamps[table.periods[_period_numbers(table, span)]]
    by_period = np.zeros((len(starts), len(teams), len(_COLUMNS)))
    for number, (names, own_members, own_periods) in answers.items():
        rows = [row_of[name] for name in names]
        labels[rows], amounts[rows], by_period[:, number] = number, own_members, own_periods
    by_member = _with_payout(amounts, index)
    by_member.insert(0, "coalition", labels)
    index = pd.MultiIndex.from_product([starts, range(len(teams))], names=["period", "coalition"])
    notes = []
    if len(owing := by_member.index[by_member["payout"] <= -0.005]):
        notes.append(
            f"{listing(owing)} must pay: their shortfalls, or the power that they drew under a "
            "bid, cost more than they earned."
        )
    return Settlement(
        _with_payout(by_period, index), by_member, (stamps[0], stamps[-1]), tuple(notes)
    )


def shortfall_kw(bid_kw: np.ndarray, delivered_kw: np.ndarray) -> np.ndarray:
    """The part of a bid that was not delivered; 0 where the delivery is unknown."""
    is_miss = delivered_kw < bid_kw * (1 - ROUNDING)
    return np.where(is_miss, bid_kw - delivered_kw.clip(0), 0.0)


def _span(table: Timetable, delivered: Fleet) -> slice:
    """The intervals with a bid, from the first row of the delivered data to its last."""
    stamps = time_index(delivered.stamps, "A settlement")
    check_same_clock(stamps, table.stamps, "surplus_kw and the bids")
    inside = np.flatnonzero((table.stamps >= stamps.min()) & (table.stamps <= stamps.max()))
    if not len(inside := inside[inside >= table.first]):
        raise CoalgraphError(
            named("surplus_kw"),
            f" runs from {stamps.min()} to {stamps.max()}, and the bids from "
            f"{table.stamps[table.first]} to {table.stamps[-1]}. Pass what was delivered then.",
        )
    return slice(inside[0], inside[-1] + 1)


def _per_interval(
    name: str, value: Price, stamps: pd.DatetimeIndex, is_bid: np.ndarray, least: float
) -> np.ndarray:
    if not isinstance(value, pd.Series):
        return np.full(len(stamps), check_number(name, value, at_least=least))
    given = check_frame(value.to_frame(), name, allow_missing=True).iloc[:, 0]
    given = given.set_axis(time_index(given.index, f"A {name}"))
    check_same_clock(given.index, stamps, f"{name} and the bids")
    if not given.index[(given.index >= stamps[0]) & (given.index <= stamps[-1])].isin(stamps).all():
        raise CoalgraphError(
            named(name), " has stamps between the bids' own. Resample it to their intervals."
        )
    values = np.where(is_bid, given.reindex(stamps), 0.0)
    if np.isnan(values).any():
        raise CoalgraphError(
            named(name),
            f" has no value for {listing(stamps[np.isnan(values)], 3)}. Give one for every "
            "interval with a bid, for example with reindex(bids.bid_kw.index, method='ffill').",
        )
    check_number(name, values.min(), at_least=least)
    return values


def _period_numbers(table: Timetable, span: slice) -> np.ndarray:
    first, last = np.searchsorted(table.periods, [span.start, span.stop - 1], side="right") - 1
    return np.arange(first, last + 1)


def _settle_team(
    table: Timetable,
    span: slice,
    bids_kw: np.ndarray,
    prices: np.ndarray,
    penalties: np.ndarray,
    team: Team,
) -> tuple[list[Hashable], np.ndarray, np.ndarray]:
    """The members' names, and `_COLUMNS` by member and by period."""
    history, forecasts, delivered = team.series
    assert history is not None and delivered is not None
    bid_kw = np.zeros(len(table.stamps))
    bid_kw[span] = bids_kw[team.number]
    is_bid = bid_kw > 0
    delivered, hours = delivered[:, is_bid], table.hours[is_bid]
    if (is_gap := np.isnan(delivered)).any():
        names = [team.names[row] for row in np.flatnonzero(is_gap.any(axis=1))]
        raise CoalgraphError(
            f"No reading says what {listing(names)} delivered under a bid, first at "
            f"{table.stamps[is_bid][is_gap.any(axis=0)][0]}. Fill the gaps with ",
            use("MeterData.fill", fill="profile"),
            ", or with zeros if nothing was delivered.",
        )
    quota = quotas_kw(table, history, forecasts, bid_kw)[:, is_bid]
    credit, short = split_kw(quota, delivered)
    missing = shortfall_kw(bid_kw[is_bid], delivered.sum(axis=0))
    short *= missing > 0
    price, penalty = prices[is_bid[span]], penalties[is_bid[span]]
    sold = credit + _undelivered_kw(short, credit, quota, price, penalty)
    by_member = [sold @ hours, short @ hours, sold @ (price * hours), short @ (penalty * hours)]

    sold_kwh, missing_kwh = bid_kw[span] * table.hours[span], np.zeros(len(prices))
    missing_kwh[is_bid[span]] = missing * hours
    starts = (table.periods[_period_numbers(table, span)] - span.start).clip(0)
    by_interval = [sold_kwh, missing_kwh, sold_kwh * prices, missing_kwh * penalties]
    return team.names, np.transpose(by_member), np.add.reduceat(by_interval, starts, axis=1).T


def _undelivered_kw(
    short: np.ndarray, credit: np.ndarray, quota: np.ndarray, price: np.ndarray, penalty: np.ndarray
) -> np.ndarray:
    """Who counts as having sold what was not delivered.

    Those who fell short do, as far as the penalty takes that income back. Under a penalty below
    the price the rest is a gain, and goes to those who delivered: then, or else at other times.
    """
    is_gain = price > penalty
    kept = np.where(is_gain, penalty / np.where(is_gain, price, 1), 1)
    takers = credit.clip(0)
    for fallback in (takers.sum(axis=1, keepdims=True), quota.clip(0)):
        takers = np.where(takers.sum(axis=0) > 0, takers, fallback)
    return short * kept + shares(takers) * short.sum(axis=0) * (1 - kept)


def _with_payout(amounts: np.ndarray, index: pd.Index) -> pd.DataFrame:
    table = pd.DataFrame(amounts.reshape(len(index), -1), index, _COLUMNS)
    return table.assign(payout=table["income"] - table["penalty"])
