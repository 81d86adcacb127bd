"""`bid`: the arguments' checks, and what a reader of the bids should know."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ..._arguments import check_number
from ..._errors import CoalgraphError, Message, listing, named, use
from ..._memory import refuse_memory
from ..._progress import Progress
from ...contracts.policy import GridPolicy, check_policy
from ...contracts.window import Window, coverage_notes
from ...formation.structure import CoalitionStructure
from ...meters.fleet import Fleet, Surplus, open_fleet
from ..backtest import overlap_notes
from ..dates import Every
from .offers import Bidder
from .result import Bids, place
from .teams import Teams, check_members, check_teams, sorted_stamps
from .timetable import DAY, LEAST_DAYS, Timetable, timetable

_SHORT_DAYS = 28
_TOO_OFTEN = 1.5  # Times the risk.


def bid(
    surplus_kw: Surplus,
    coalitions: CoalitionStructure | Iterable[Iterable[Hashable]],
    start: str | date,
    end: str | date | None = None,
    *,
    policy: GridPolicy | None = None,
    block: Every | None = None,
    every: Every = "1D",
    lead: str | timedelta = "24h",
    forecast_kw: Surplus | None = None,
    step_kw: float = 0,
    window: Window = None,
    n_jobs: int | None = None,
    progress: Progress = "auto",
) -> Bids:
    """Bid each coalition's surplus block by block: replay the past, and give the next bids.

    A block's bid is a quantile of the surplus at its times of day, on recent days and in the same
    season of earlier years. Its level follows the latest readings, and is corrected by the misses
    among the bids so far, so that these come to the policy's risk.

    Parameters
    ----------
    surplus_kw : pandas.DataFrame or path
        Surplus power in kW, with a row per interval and a column per member, or a Parquet data set
        of it. It holds the history, at least a week and best a year, and the time to replay.
        Intervals in which a member has no reading are bid, but not learned from or judged.
    coalitions : CoalitionStructure or list of list
        A structure, which brings its policy and window, or the names in each coalition.
    start : str or datetime
        The start of the first period, from which periods and blocks are counted. Without a time
        zone, it is read on the data's clock.
    end : str or datetime, optional
        Where the bids end, exclusive. The default is the end of the data; a later one gives the
        next bids.
    policy : GridPolicy, optional
        The risk, its measure, and the least bid. The default is the structure's, or
        ``GridPolicy()``.
    block : str or timedelta, optional
        How long a bid stays the same, such as "4h": whole intervals that divide a day, or whole
        days. The default is the structure's, or one interval.
    every : str, timedelta or pandas.DateOffset, default "1D"
        The period whose blocks are bid at once, such as "7D", or "MS" for calendar months.
    lead : str or timedelta, default "24h"
        A period's bids use only intervals that ended this long before it begins.
    forecast_kw : pandas.DataFrame or path, optional
        Forecasts on the same intervals, for some or all members, of the past as well as of the
        periods to bid. Each must be the one that you had when its period was bid. Their bias and
        scale do not matter, and where they are missing, bids do without.
    step_kw : float, default 0
        Bids are rounded down to multiples of this.
    window : DeliveryWindow or pandas.Series of bool, optional
        The intervals that may be bid. The default is the structure's, or all.
    n_jobs : int, optional
        The joblib workers that share the coalitions.
    progress : bool or "auto", default "auto"
        Show a bar; "auto" does so for long work on a terminal or in a notebook.

    Returns
    -------
    Bids
        The bids and what was delivered, which `Bids.settle` turns into money.

    Notes
    -----
    Bids are rehearsed from the first week of the data on. So a day's bids are the same whichever
    day you start from, and a later replay of the same data gives the bids that were made.

    Examples
    --------
    >>> surplus_kw = cg.datasets.load_homes().surplus_kw
    >>> bids = cg.bid(surplus_kw, [list(surplus_kw)], "2016-10-01", "2017-08-02", step_kw=1)
    >>> bool(bids.summary().loc[0, "miss_rate"] < 0.13)
    True
    >>> bids.next_kw.loc["2017-08-01", 0].idxmax().hour in range(10, 14)
    True
    """
    teams, members = check_teams(coalitions), None
    if isinstance(coalitions, CoalitionStructure):
        block = coalitions.block if block is None else block
        policy = coalitions.policy if policy is None else policy
        window, members = coalitions.window if window is None else window, coalitions.members
    policy, step_kw = check_policy(policy), check_number("step_kw", step_kw, at_least=0)
    history = open_fleet(surplus_kw)
    names = check_members(history, teams)
    times = timetable(sorted_stamps(history), start, end, block, every, lead, window)
    refuse_memory(
        48 * len(teams) * len(times.stamps),
        f"Bidding for {len(teams):,} coalitions over {len(times.stamps):,} intervals",
        "Bid for some of them at a time, or pass less history.",
    )
    forecasts = None if forecast_kw is None else _open_forecasts(forecast_kw, names, times)
    members = tuple(history.members) if members is None else members
    history, bidder = history.among(names), Bidder(times, policy, step_kw)
    notes = _history_notes(bidder, sorted_stamps(history)) + coverage_notes(window, times.stamps)

    bid_kw, delivered_kw = place(
        bidder, teams, history, forecasts, n_jobs=n_jobs, progress=progress
    )
    stamps, numbers = times.stamps[times.first :], pd.RangeIndex(len(teams), name="coalition")
    if isinstance(coalitions, CoalitionStructure):
        notes += overlap_notes(coalitions, stamps[0])
    notes += _gap_notes(bidder, delivered_kw) + _forecast_notes(forecasts, teams, times)
    bids = Bids(
        pd.DataFrame(bid_kw.T, stamps, numbers, copy=False),
        pd.DataFrame(delivered_kw.T[times.first :], stamps, numbers),
        teams,
        policy,
        (*notes, *_outcome_notes(times, bid_kw, policy)),
        members,
        bidder,
        history,
        forecasts,
    )
    return replace(bids, notes=(*bids.notes, *_miss_notes(bids)))


def _open_forecasts(forecast_kw: Surplus, names: list[Hashable], times: Timetable) -> Fleet:
    forecasts = open_fleet(forecast_kw, "forecast_kw")
    held = set(forecasts.members)
    if not (given := [name for name in names if name in held]):
        raise CoalgraphError(
            named("forecast_kw"),
            f" has {listing(forecasts.members, 3)}, and none of the members, such as "
            f"{listing(names, 3)}. Give it a column per member; put a forecast of a whole "
            "coalition under each of its members' names.",
        )
    places = times.places(sorted_stamps(forecasts), "forecast_kw")
    past = places[(places >= 0) & (places < min(times.known[-1], times.n_past))]
    if (n_days := len(np.unique(times.days[past]))) < 2 * LEAST_DAYS:
        raise CoalgraphError(
            named("forecast_kw"),
            f" covers {n_days} days whose surplus is known by the last bid, and it takes at least "
            f"{2 * LEAST_DAYS} to learn what it is worth. Include the earlier forecasts, or leave "
            "it out.",
        )
    return forecasts.among(given)


def _history_notes(bidder: Bidder, index: pd.Index) -> list[str]:
    """Refuse a history that is too short for the first bids, and warn of one that is short."""
    times = bidder.table
    has_row = times.laid_out(pd.DataFrame({0: 0.0}, index), "surplus_kw")[0]
    n_days = bidder.days_known(has_row)
    before = f"when the bids for {times.stamps[times.first]} are made"
    if n_days < LEAST_DAYS:
        raise CoalgraphError(
            f"Only {n_days} days with delivery intervals are known {before}, and it takes at least "
            f"{LEAST_DAYS}. Include more history in ",
            named("surplus_kw"),
            ", or choose a later ",
            named("start"),
            ".",
        )
    if n_days < max(_SHORT_DAYS, 1 / bidder.market.risk):
        return [
            f"Only {n_days} days are known {before}, so the first bids may miss much more or less "
            "often than the risk."
        ]
    return []


def _gap_notes(bidder: Bidder, delivered_kw: np.ndarray) -> list[str]:
    times = bidder.table
    is_gap = np.isnan(delivered_kw[:, : times.n_past]) & times.is_lesson[: times.n_past]
    if not len(gappy := np.flatnonzero(is_gap.any(axis=1))):
        return []
    share = is_gap.sum(axis=1).max() / times.is_lesson[: times.n_past].sum()
    note = Message(
        f"Coalitions {listing(gappy)} lack a member's reading in up to {100 * share:.2g}% of the "
        "intervals, which are neither learned from nor judged. ",
        use("MeterData.fill", fill="profile"),
        " fills gaps.",
    )
    if blind := [n for n in gappy if bidder.days_known(delivered_kw[n]) < LEAST_DAYS]:
        note += f" Coalitions {listing(blind)} cannot bid until {LEAST_DAYS} days are complete."
    return [note]


def _forecast_notes(forecasts: Fleet | None, teams: Teams, times: Timetable) -> list[str]:
    if forecasts is None:
        return []
    notes, held = [], set(forecasts.members)
    if lacking := [name for team in teams for name in team if name not in held]:
        notes.append(f"There is no forecast for {listing(lacking)}.")
    is_covered = np.isin(np.arange(len(times.stamps)), times.places(forecasts.stamps, ""))
    if len(bare := np.flatnonzero((times.is_open & ~is_covered)[times.first :])):
        notes.append(
            f"{len(bare):,} intervals have no forecast, first {times.stamps[times.first + bare[0]]}"
            ", and were bid without."
        )
    return notes


def _outcome_notes(times: Timetable, bid_kw: np.ndarray, policy: GridPolicy) -> list[str]:
    notes = []
    if len(idle := np.flatnonzero(~bid_kw.any(axis=1))):
        least = f"{policy.min_contract_kw:g} kW" if policy.min_contract_kw else "anything"
        notes.append(
            f"Coalitions {listing(idle)} have no block in which they can promise {least} at this "
            "risk. Larger coalitions, shorter blocks or a higher risk may give them one."
        )
    early = np.flatnonzero(times.known[times.first :] > times.n_past + DAY // times.step // 24)
    if len(early):
        notes.append(
            f"The bids from {times.stamps[times.first + early[0]]} on could still use readings "
            f"after the last, of {times.stamps[times.n_past - 1]}, and will change with them."
        )
    return notes


def _miss_notes(bids: Bids) -> list[str]:
    rates = bids.summary()["miss_rate"]
    if (high := rates[rates > _TOO_OFTEN * bids.policy.risk]).empty:
        return []
    return [
        f"Coalitions {listing(high.index)} missed up to {high.max():.0%} of their bids, at a risk "
        f"of {100 * bids.policy.risk:g}%. Misses take months of bids to even out, so this is "
        "common where bids are few, or made far ahead."
    ]
