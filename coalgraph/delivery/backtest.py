"""Contracts announced anew each period, at a level that is corrected by the misses so far."""

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from .._arguments import check_instance, check_number
from .._errors import CoalgraphError, listing, named, use
from .._progress import Progress, progress_bar
from .._result import Result
from ..contracts.policy import (
    GridPolicy,
    accepted_kw,
    contracts_kw,
    intervals_needed,
    is_valid,
    short_history_notes,
)
from ..contracts.window import Window, coverage_notes
from ..formation.structure import CoalitionStructure, delivery_hours
from ..meters.fleet import Surplus, open_fleet
from ..meters.frames import time_index
from .dates import check_date, check_offset

_MAX_PERIODS = 100_000


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """What `backtest` announced and how it went, with a row per period and a column per coalition.

    Attributes
    ----------
    contract_kw : pandas.DataFrame
        The contract value at the start of the period. It is announced only if it is valid.
    miss_rate : pandas.DataFrame
        The share of the period's delivery intervals that fell below it.
    shortfall_kwh : pandas.DataFrame
        The energy missing in those intervals.
    n_intervals : pandas.Series
        The delivery intervals in each period. A period without any has no row.
    next_contract_kw : pandas.Series
        By coalition, the contract value for the period after the data ends. Announce it if it is
        valid; the notes name those that are not.
    policy : GridPolicy
        The terms that the contracts aim at.
    notes : tuple of str
        What a reader should know.

    Examples
    --------
    >>> surplus_kw = pd.DataFrame({"a": np.arange(200.0) % 50}, pd.date_range("2024", periods=200))
    >>> structure = cg.CoalitionStructure.from_coalitions(surplus_kw[:100], [["a"]])
    >>> replay = cg.backtest(structure, surplus_kw, "2024-04-10", "50D")
    >>> replay.summary().loc[0, ["miss_rate", "next_contract_kw"]].tolist()
    [0.1, 5.0]
    """

    contract_kw: pd.DataFrame
    miss_rate: pd.DataFrame
    shortfall_kwh: pd.DataFrame
    n_intervals: pd.Series
    next_contract_kw: pd.Series
    policy: GridPolicy
    notes: tuple[str, ...]

    def summary(self) -> pd.DataFrame:
        """Sum up all periods, each weighted by its delivery intervals.

        Returns
        -------
        pandas.DataFrame
            A row per coalition:

            - ``miss_rate``, the mean ``contract_kw`` and the total ``shortfall_kwh``: over all
              periods, valid or not.
            - ``valid_share``: the share of intervals under a valid contract.
            - ``valid_miss_rate``: the miss rate in those alone, as the grid sees it; NaN if there
              are none.
            - ``sold_kw``: the mean contract, counting 0 where it is not valid.
            - ``next_contract_kw``.
        """
        weights = self.n_intervals.to_numpy()
        contracts, misses = self.contract_kw.to_numpy(), self.miss_rate.to_numpy()
        valid = is_valid(contracts, self.policy)

        def mean(values: np.ndarray) -> np.ndarray:
            return np.average(values, axis=0, weights=weights)

        table = {
            "miss_rate": mean(misses),
            "contract_kw": mean(contracts),
            "shortfall_kwh": self.shortfall_kwh.sum(),
            "valid_share": mean(valid),
            "valid_miss_rate": mean(misses * valid) / np.where(valid.any(0), mean(valid), np.nan),
            "sold_kw": mean(accepted_kw(contracts, self.policy)),
            "next_contract_kw": self.next_contract_kw,
        }
        return pd.DataFrame(table, self.contract_kw.columns)

    def _headline(self) -> str:
        headline = (
            f"Backtest of {len(self.n_intervals):,} periods from "
            f"{self.n_intervals.index[0]:%Y-%m-%d}, at risk {self.policy.risk:g}"
        )
        return "\n".join([headline, *self.notes])

    def _table(self) -> pd.DataFrame:
        return self.summary()


def backtest(
    structure: CoalitionStructure,
    surplus_kw: Surplus,
    start: str | date,
    every: str | timedelta | pd.DateOffset = "30D",
    *,
    step: float = 0.4,
    window: Window = None,
    progress: Progress = "auto",
) -> Backtest:
    """Replay the data, announcing each period's contracts from the data before it alone.

    A past quantile is not a promise, since years differ. So each coalition takes its contract at
    a level that starts at the risk, and after each period moves by ``step * (risk - miss rate)``.
    Too many misses lower the next contracts, and too few raise them. The method is known as
    adaptive conformal inference. To sell by the hour or the block, use `bid`.

    Parameters
    ----------
    structure : CoalitionStructure
        The coalitions, policy and window. Membership stays fixed.
    surplus_kw : pandas.DataFrame or path-like
        Surplus power in kW: the history before ``start``, and the time to replay. A
        path names a Parquet data set.
    start : str or datetime
        The first announcement. Without a time zone, it is read on the data's clock.
    every : str, timedelta or pandas.DateOffset, default "30D"
        The time between announcements, such as "7D", or "MS" for calendar months.
    step : float, default 0.4
        How strongly misses correct the level, from 0 (not at all) to 1. The default suits months;
        a smaller step steadies contracts that are announced daily.
    window : DeliveryWindow or pandas.Series of bool, optional
        Replaces the structure's own, as is needed when that is a Series of earlier dates.
    progress : bool or "auto", default "auto"
        Show a bar; "auto" does so for long work on a terminal or in a notebook.

    Returns
    -------
    Backtest
        Contracts and misses by period, and the contracts to announce next.

    Notes
    -----
    Over n equal periods, the miss rate differs from the risk by the level's net movement divided
    by ``step * n``. A CVaR contract is meant to miss less often than the risk, so its level is
    corrected by the misses of the quantile at that level.

    A bad period can take the level to 0 or below. The contract then rests at its floor, which for
    the quantile is the lowest surplus on record, until periods with few misses have made up for
    it. That floor is often not valid, and the coalition then sells nothing. Its misses are still
    counted against the contract value, since they are what brings it back. So a coalition that
    sits out can miss more often than the risk while it sells: see ``valid_miss_rate``.

    The level rises no further than 0.5 (more for risks above 0.25), so a steady plant misses less
    often than the risk, and is never told to promise its highest reading.

    Examples
    --------
    >>> surplus_kw = pd.DataFrame({"a": np.arange(200.0) % 50}, pd.date_range("2024", periods=200))
    >>> structure = cg.CoalitionStructure.from_coalitions(surplus_kw[:100], [["a"]])
    >>> cg.backtest(structure, surplus_kw, "2024-04-10", "50D").contract_kw[0].tolist()
    [5.0, 5.0]
    """
    policy = check_instance("structure", structure, CoalitionStructure).policy
    step = check_number("step", step, at_least=0, at_most=1)
    fleet = open_fleet(surplus_kw)
    delivered = structure._delivered_kw(fleet, window)
    stamps = time_index(delivered.index, "A backtest")
    first = _first_announcement(start, stamps, policy)
    starts, bounds, fullest = _periods(first, every, stamps)
    series = np.ascontiguousarray(delivered.to_numpy().T)
    hours = delivery_hours(fleet.stamps, delivered.index)

    # A steady plant misses rarely at any level, which would rise until it met a meter's spike.
    ceiling = min(max(0.5, 2 * policy.risk), (1 + policy.risk) / 2)
    levels, rows = np.full(len(series), policy.risk), []
    with progress_bar(len(starts), "backtest", progress) as bar:
        for begin, end in pairwise(bounds):
            past, actual = series[:, :begin], series[:, begin:end]
            contracts = tracked = _contracts_at(past, levels, policy.measure)
            if policy.measure == "cvar":
                tracked = _contracts_at(past, levels, "quantile")
            missing_kw = np.maximum(contracts[:, None] - actual, 0)
            rows.append((contracts, (missing_kw > 0).mean(axis=1), missing_kw @ hours[begin:end]))
            # A part period says less than a whole one, and moves the level less.
            fullest = max(fullest, end - begin)
            spare = policy.risk - (actual < tracked[:, None]).mean(axis=1)
            levels = np.minimum(levels + step * spare * (end - begin) / fullest, ceiling)
            bar.update()

    contract_kw, miss_rate, shortfall_kwh = (
        pd.DataFrame(table, starts, delivered.columns) for table in np.swapaxes(rows, 0, 1)
    )
    upcoming = _contracts_at(series, levels, policy.measure)
    notes = [
        *overlap_notes(structure, first),
        *coverage_notes(window, fleet.stamps),
        *short_history_notes(int(bounds[0]), policy),
        *_outlook_notes(upcoming, levels, policy),
    ]
    if structure.block is not None:
        notes.append("These are constant contracts. To replay a daily profile, use bid.")
    return Backtest(
        contract_kw,
        miss_rate,
        shortfall_kwh,
        pd.Series(np.diff(bounds), starts, name="n_intervals"),
        pd.Series(upcoming, delivered.columns, name="next_contract_kw"),
        policy,
        tuple(notes),
    )


def _contracts_at(past_kw: np.ndarray, levels: np.ndarray, measure: str) -> np.ndarray:
    """A level may stray outside (0, 1), and so remembers its debt; the contract cannot follow."""
    margin = 0.5 / past_kw.shape[1]
    risks = np.clip(levels, margin, 1 - margin)
    return np.array(
        [contracts_kw(row, risk, measure) for row, risk in zip(past_kw, risks, strict=True)]
    )


def _first_announcement(
    start: str | date, stamps: pd.DatetimeIndex, policy: GridPolicy
) -> pd.Timestamp:
    first = check_date("start", start, stamps)
    span = f"The delivery intervals of surplus_kw run from {stamps[0]} to {stamps[-1]}"
    if first > stamps[-1]:
        raise CoalgraphError(
            f"{span}, so nothing follows {first}. Choose an earlier ", named("start"), "."
        )
    if (n_before := np.count_nonzero(stamps < first)) < intervals_needed(policy):
        raise CoalgraphError(
            f"{span}. Only {n_before} lie before {first}, and the first contract needs at least "
            f"{intervals_needed(policy)}. Include the history in surplus_kw, or start later."
        )
    return first


def _periods(
    first: pd.Timestamp, every: str | timedelta | pd.DateOffset, stamps: pd.DatetimeIndex
) -> tuple[pd.DatetimeIndex, np.ndarray, int]:
    """The starts and row bounds of the periods with deliveries, and the rows of one before them."""
    # Whole days follow the wall clock, across changes of daylight saving.
    clock, last = first.tz_localize(None), stamps[-1].tz_localize(None)
    offset, length = check_offset("every", every)
    if (last - clock) / length > _MAX_PERIODS:
        raise CoalgraphError(
            use(every=every), f" makes over {_MAX_PERIODS:,} periods. Announce less often."
        )
    later = pd.date_range(clock, last, freq=offset)
    summer = np.ones(len(later), dtype=bool)
    later = later.tz_localize(stamps.tz, ambiguous=summer, nonexistent="shift_forward")
    starts = pd.DatetimeIndex([first, *later[later > first]], name="period")
    begins = np.array([stamps.searchsorted(start) for start in starts])
    has_rows = np.diff(begins, append=len(stamps)) > 0
    n_before = np.count_nonzero(first - stamps[: begins[0]] <= length)
    return starts[has_rows], np.append(begins[has_rows], len(stamps)), int(n_before)


def overlap_notes(structure: CoalitionStructure, first: pd.Timestamp) -> tuple[str, ...]:
    if structure.period is None:
        return ()
    seen = structure.period[1]
    if (seen.tz is None) != (first.tz is None):
        seen, first = seen.tz_localize(None), first.tz_localize(None)
    if seen < first:
        return ()
    return (
        f"The coalitions were chosen on data up to {seen}, so the periods before that flatter "
        "them. Start after it for a fair test.",
    )


def _outlook_notes(upcoming_kw: np.ndarray, levels: np.ndarray, policy: GridPolicy) -> list[str]:
    notes = []
    if len(in_debt := np.flatnonzero(levels <= 0)):
        notes.append(
            f"Coalitions {listing(in_debt)} have missed so often that their contracts stay at the "
            "floor until periods with few misses make up for it."
        )
    if len(invalid := np.flatnonzero(~is_valid(upcoming_kw, policy))):
        notes.append(
            f"Coalitions {listing(invalid)} have no valid contract for the next period, and should "
            "announce none."
        )
    return notes
