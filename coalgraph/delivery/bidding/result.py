"""Bids: what was offered for each interval, and how that went."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import joined, listing
from ..._progress import Progress
from ..._result import Result
from ...contracts.policy import GridPolicy
from ...meters.fleet import Fleet, Surplus, open_fleet
from ..members import check_named
from .forecasts import Forecasts
from .offers import Bidder
from .settlement import Price, Settlement, settle, shortfall_kw
from .teams import Team, Teams, check_members, for_each_team
from .timetable import Timetable, spelled

JUDGED_DAYS = 90


@dataclass(frozen=True, eq=False, repr=False)
class Bids(Result):
    """What `bid` offered, in the replayed past and next.

    Attributes
    ----------
    bid_kw : pandas.DataFrame
        A row per interval and a column per coalition; 0 is no bid.
    delivered_kw : pandas.DataFrame
        The coalitions' surplus in those intervals; NaN in gaps and after the data ends.
    coalitions : tuple of tuple
        The members of each coalition. Tables number them from 0.
    policy : GridPolicy
        The terms that the bids meet.
    notes : tuple of str
        What a reader should know.

    Examples
    --------
    >>> surplus_kw = cg.datasets.load_homes().surplus_kw
    >>> bids = cg.bid(surplus_kw, [list(surplus_kw)], "2017-07-01", "2017-08-02")
    >>> bids.bid_kw.shape, bids.next_kw.shape
    ((768, 1), (24, 1))
    """

    bid_kw: pd.DataFrame
    delivered_kw: pd.DataFrame
    coalitions: Teams
    policy: GridPolicy
    notes: tuple[str, ...]
    _members: tuple[Hashable, ...]
    _bidder: Bidder
    _history: Fleet
    _forecasts: Fleet | None

    @property
    def next_kw(self) -> pd.DataFrame:
        """The rows of ``bid_kw`` after the data ends."""
        return self.bid_kw.iloc[max(self._times.n_past - self._times.first, 0) :]

    def summary(self) -> pd.DataFrame:
        """Sum up each coalition's bids.

        Returns
        -------
        pandas.DataFrame
            A row per coalition:

            - ``sold_kwh``: the energy of all bids.
            - ``miss_rate``: the share of intervals with a bid and a reading in which less was
              delivered; NaN if there are none.
            - ``worst_90d``: the highest such share in any 90 days, or in all if there are fewer.
            - ``shortfall_kwh``: the energy that was bid and not delivered.
            - ``bid_share``: the share of the delivery intervals that have a bid.
            - ``next_kwh``: the part of ``sold_kwh`` after the data ends, or NaN if the bids end
              with the data. A later ``end`` gives the next bids.
        """
        times, bids = self._times, self.bid_kw.to_numpy()
        hours = times.hours[times.first :]
        n_bids, n_misses = self._daily_counts()
        n_next = len(self.next_kw)
        table = {
            "sold_kwh": hours @ bids,
            "miss_rate": n_misses.sum() / n_bids.sum(),
            "worst_90d": self._rolling_miss_rate().max(),
            "shortfall_kwh": hours @ shortfall_kw(bids, self.delivered_kw.to_numpy()),
            "bid_share": (bids > 0).sum(axis=0) / times.is_open[times.first :].sum(),
            "next_kwh": hours[-n_next:] @ self.next_kw.to_numpy() if n_next else np.nan,
        }
        return pd.DataFrame(table, self.bid_kw.columns)

    def settle(
        self,
        surplus_kw: Surplus,
        price: Price,
        penalty: Price,
        *,
        n_jobs: int | None = None,
        progress: Progress = "auto",
    ) -> Settlement:
        """Find what the bids earned, and each member's part.

        A coalition earns the price on each kWh bid, less the penalty on each of those that it did
        not deliver. Surplus beyond a bid earns nothing here.

        Parameters
        ----------
        surplus_kw : pandas.DataFrame or path
            What the members delivered, in kW: a frame, or a Parquet data set. The bids from its
            first row to its last are settled, so pass a month to settle that month.
        price, penalty : float or pandas.Series
            Money per kWh: one number, or one for each interval with a bid.
        n_jobs : int, optional
            The joblib workers that share the coalitions.
        progress : bool or "auto", default "auto"
            Show a bar; "auto" does so for long work on a terminal or in a notebook.

        Returns
        -------
        Settlement
            Income, shortfall and penalty by period and coalition, and by member.

        Notes
        -----
        Each bid is split into *quotas*, from what was known when it was made: what each member
        would deliver, were the coalition to deliver exactly the bid. A steady member's quota is
        its output, and a volatile one's lies below its mean. In each interval, a member is paid
        for what it delivers up to its quota, and for what it makes up of others' deficits. The
        shortfall that is left falls on the members below their quotas, in proportion to their
        deficits. A member who draws power under a bid pays the price for it.

        The quotas come from the data that `bid` was given, so a data set must still be in place.

        Examples
        --------
        The roof fails for ten hours, and bears the whole penalty:

        >>> stamps = pd.date_range("2024-01-01", "2024-03-31 23:00", freq="h")
        >>> surplus_kw = pd.DataFrame({"mill": 30.0, "roof": 10.0}, stamps)
        >>> bids = cg.bid(surplus_kw, [["mill", "roof"]], "2024-03-01")
        >>> delivered = surplus_kw.loc["2024-03-31"].copy()
        >>> delivered.iloc[:10, 1] = 0
        >>> bids.settle(delivered, price=0.1, penalty=0.3).members[["penalty", "payout"]].round(2)
                penalty  payout
        member
        mill        0.0    72.0
        roof       30.0    -6.0
        """
        delivered = open_fleet(surplus_kw)
        check_members(delivered, self.coalitions)
        return settle(
            self._times,
            self.coalitions,
            self._members,
            self.bid_kw.to_numpy().T,
            self._history,
            self._forecasts,
            delivered,
            price,
            penalty,
            n_jobs=n_jobs,
            progress=progress,
        )

    def without(
        self,
        members: Hashable | Iterable[Hashable] | None = None,
        *,
        warned: bool = True,
        n_jobs: int | None = None,
        progress: Progress = "auto",
    ) -> "Bids":
        """Show what happens if members leave, or fail.

        Parameters
        ----------
        members : name or list of names, optional
            Who is lost. The default is each coalition's largest member, by the energy that it
            exported in the delivery intervals.
        warned : bool, default True
            True if they leave with notice, so that the rest bid by their own history. False if
            they fail: the bids stand, and each is held against what the rest delivered.
        n_jobs : int, optional
            The joblib workers that share the coalitions.
        progress : bool or "auto", default "auto"
            Show a bar; "auto" does so for long work on a terminal or in a notebook.

        Returns
        -------
        Bids
            The same coalitions by number, without those members. The first note names them.

        Examples
        --------
        >>> stamps = pd.date_range("2024-01-01", "2024-03-31 23:00", freq="h")
        >>> surplus_kw = pd.DataFrame({"mill": 30.0, "roof": 10.0}, stamps)
        >>> bids = cg.bid(surplus_kw, [["mill", "roof"]], "2024-03-01")
        >>> bids.without("roof").bid_kw[0].unique().tolist()
        [30.0]
        >>> bids.without(warned=False).summary()["miss_rate"].tolist()
        [1.0]
        """
        run: dict[str, Any] = {"n_jobs": n_jobs, "progress": progress}
        times = self._times
        if members is None:
            largest = for_each_team(
                _largest, (times,), times, self.coalitions, [self._history], label="sizes", **run
            )
            lost = list(largest.values())
        else:
            lost = check_named("members", members, self.coalitions)
        gone = set(lost)
        teams = tuple(tuple(n for n in team if n not in gone) for team in self.coalitions)
        is_hit = np.array([not gone.isdisjoint(team) for team in self.coalitions])
        rests = tuple(team if hit else () for team, hit in zip(teams, is_hit, strict=True))
        bids, delivered = place(self._bidder, rests, self._history, self._forecasts, **run)
        bid_kw, delivered_kw = self.bid_kw.copy(), self.delivered_kw.copy()
        delivered_kw.loc[:, is_hit] = delivered[is_hit, times.first :].T
        if not warned:
            note = f"Without {listing(lost)}, who failed after the bids were made."
            return replace(self, bid_kw=bid_kw, delivered_kw=delivered_kw, notes=(note,))
        bid_kw.loc[:, is_hit] = bids[is_hit].T
        notes = (f"Without {listing(lost)}, who left in time.",)
        return replace(
            self, bid_kw=bid_kw, delivered_kw=delivered_kw, coalitions=teams, notes=notes
        )

    def _at_risk(self, risk: float) -> "Bids":
        policy = replace(self.policy, risk=risk)
        if policy == self.policy:
            return self
        bidder = Bidder(self._times, policy, self._bidder.market.step_kw)
        bids, _ = place(
            bidder, self.coalitions, self._history, self._forecasts, n_jobs=None, progress="auto"
        )
        bid_kw = pd.DataFrame(bids.T, self.bid_kw.index, self.bid_kw.columns)
        return replace(self, bid_kw=bid_kw, policy=policy, _bidder=bidder)

    @property
    def _times(self) -> Timetable:
        return self._bidder.table

    def _daily_counts(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The bids with a reading, and the misses among them, on each day of the replay."""
        n_replayed = len(self.bid_kw) - len(self.next_kw)
        bids, delivered = self.bid_kw.iloc[:n_replayed], self.delivered_kw.iloc[:n_replayed]
        is_miss = shortfall_kw(bids.to_numpy(), delivered.to_numpy()) > 0
        is_judged = (bids > 0) & delivered.notna()
        days = self._times.days[self._times.first :][:n_replayed]
        starts = bids.index[np.unique(days, return_index=True)[1]]
        n_bids, n_misses = (
            flags.groupby(days).sum().set_axis(starts) for flags in (is_judged, is_judged & is_miss)
        )
        return n_bids, n_misses

    def _rolling_miss_rate(self) -> pd.DataFrame:
        n_bids, n_misses = self._daily_counts()
        n_days = max(min(JUDGED_DAYS, len(n_bids)), 1)
        return n_misses.rolling(n_days).sum() / n_bids.rolling(n_days).sum()

    def _headline(self) -> str:
        stamps = self.bid_kw.index
        headline = (
            f"Bids from {stamps[0]:%Y-%m-%d} to {stamps[-1]:%Y-%m-%d}, in blocks of "
            f"{self._times.block_name} with a lead of {spelled(self._times.lead)}, at risk "
            f"{self.policy.risk:g}"
        )
        return joined("\n", [headline, *self.notes])

    def _table(self) -> pd.DataFrame:
        return self.summary()


def place(
    bidder: Bidder,
    teams: Teams,
    history: Fleet,
    forecasts: Fleet | None,
    *,
    n_jobs: int | None,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray]:
    """With a row per coalition: the bids from the first, and the surplus in all intervals."""
    answers = for_each_team(
        _bid_team,
        (bidder,),
        bidder.table,
        teams,
        [history, forecasts],
        n_jobs=n_jobs,
        progress=progress,
        label="bids",
    )
    table = bidder.table
    bids = np.zeros((len(teams), len(table.stamps) - table.first))
    delivered = np.zeros((len(teams), len(table.stamps)))
    delivered[:, table.n_past :] = np.nan
    for number, answer in answers.items():
        bids[number], delivered[number] = answer
    return bids, delivered


def _bid_team(bidder: Bidder, team: Team) -> tuple[np.ndarray, np.ndarray]:
    members_kw, given = team.series
    assert members_kw is not None
    forecasts = None if given is None else Forecasts(bidder.table, members_kw, given)
    delivered_kw = members_kw.sum(axis=0)
    return bidder.bids_kw(delivered_kw, forecasts)[bidder.table.first :].copy(), delivered_kw


def _largest(table: Timetable, team: Team) -> Hashable:
    members_kw = team.series[0]
    assert members_kw is not None
    return team.names[np.nansum(members_kw[:, table.is_open].clip(0), axis=1).argmax()]
