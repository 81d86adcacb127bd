"""A community as arrays: its meters, its prices, and what its members are free to change."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..._arguments import check_choice, check_instance, check_number
from ..._errors import CoalgraphError, listing
from ..._names import name_order
from ...meters.frames import check_energy, interval_hours, time_index
from ..battery import Batteries, BatteryArrays, battery_arrays
from ..tariff import Tariff

ByMember: TypeAlias = float | Mapping[Hashable, float] | pd.Series

# Energy below this share of the amounts at hand is rounding, not a surplus or a deficit.
BALANCE_TOLERANCE = 1e-9


class Schedule(NamedTuple):
    """What members do, in kWh by interval and member, and what a further kWh would then cost."""

    shifted: np.ndarray
    charged: np.ndarray
    price: np.ndarray
    gap: float = 0.0
    """The most by which a schedule that is not proven to be the cheapest may cost more."""
    is_linear: bool = True

    def during(self, rows: slice) -> "Schedule":
        return Schedule(self.shifted[rows], self.charged[rows], self.price[rows])


@dataclass(frozen=True, eq=False)
class Community:
    """Arrays by interval, by member, or by both in that order. Energy is in kWh."""

    stamps: pd.Index
    members: pd.Index
    load: np.ndarray
    generation: np.ndarray
    buy: np.ndarray
    sell: np.ndarray
    hours: np.ndarray
    days: np.ndarray
    """Calendar days, as datetime64."""
    flexible: np.ndarray
    max_load_kw: np.ndarray
    """NaN where the limit is the member's peak of the day."""
    batteries: BatteryArrays
    battery_horizon: str

    @property
    def net(self) -> np.ndarray:
        return self.load - self.generation

    @property
    def price_scale(self) -> float:
        """The largest price in size, or 1 if all are 0."""
        return float(max(np.abs(self.buy).max(), np.abs(self.sell).max())) or 1.0

    @property
    def stores(self) -> np.ndarray:
        """Whose battery can both take energy and give it back."""
        return self.batteries.can_store & (self.batteries.discharge_kw > 0)

    @property
    def is_fixed(self) -> bool:
        return not (self.flexible.any() or self.stores.any())

    def net_under(self, schedule: Schedule) -> np.ndarray:
        return self.net + schedule.shifted + schedule.charged

    def describe(self) -> str:
        parts = [f"{len(self.members):,} members", f"{len(self.stamps):,} intervals"]
        if self.flexible.any():
            low, high = (
                f"{100 * share:g}%" for share in (self.flexible.min(), self.flexible.max())
            )
            parts.append(f"{low if low == high else f'{low} to {high}'} flexible load")
        if self.stores.any():
            parts.append(f"{self.stores.sum():,} with a battery")
        return ", ".join(parts)

    def shift_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The most by which each load may fall, and the most by which it may rise."""
        edges = self.edges("day")
        peak = np.repeat(np.maximum.reduceat(self.load, edges[:-1]), np.diff(edges), axis=0)
        limit = np.where(np.isnan(self.max_load_kw), peak, self.hours[:, None] * self.max_load_kw)
        return self.flexible * np.maximum(self.load, 0), np.maximum(limit - self.load, 0)

    def cost(self, net: np.ndarray) -> np.ndarray:
        """What the grid charges for each entry of a net load whose first axis is the interval."""
        return (np.where(net.T > 0, self.buy, self.sell) * net.T).T

    def pooled_costs(self, schedule: Schedule) -> np.ndarray:
        """What the grid charges for the members' summed net load, by interval."""
        return self.cost(self.net_under(schedule).sum(axis=1))

    def marginal_prices(self, net: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What a kWh less would save the coalition, and what a kWh more would cost it."""
        total, noise = net.sum(axis=1), BALANCE_TOLERANCE * np.abs(self.net).sum(axis=1)
        noise += BALANCE_TOLERANCE * np.abs(net).sum(axis=1)
        return (
            np.where(total > noise, self.buy, self.sell),
            np.where(total < -noise, self.sell, self.buy),
        )

    def edges(self, period: str) -> np.ndarray:
        """The first row of each calendar "day" or "month", and then the number of rows."""
        labels = self.days.astype("datetime64[M]") if period == "month" else self.days
        return np.flatnonzero(np.r_[True, labels[1:] != labels[:-1], True])

    def split(self, period: str) -> list[slice]:
        return [slice(start, stop) for start, stop in pairwise(self.edges(period))]

    def during(self, rows: slice) -> "Community":
        fields = ("stamps", "load", "generation", "buy", "sell", "hours", "days")
        return replace(self, **{name: getattr(self, name)[rows] for name in fields})

    def among(self, columns: np.ndarray) -> "Community":
        return replace(
            self,
            members=self.members[columns],
            load=self.load[:, columns],
            generation=self.generation[:, columns],
            flexible=self.flexible[columns],
            max_load_kw=self.max_load_kw[columns],
            batteries=BatteryArrays(*(field[columns] for field in self.batteries)),
        )

    def name_order(self) -> np.ndarray:
        """An order of the members that is not that of the columns, in which to break ties."""
        return name_order(self.members)


def check_community(
    load_kwh: pd.DataFrame,
    generation_kwh: pd.DataFrame,
    tariff: Tariff,
    flexible: ByMember,
    batteries: Batteries,
    max_load_kw: ByMember | None,
    battery_horizon: str,
) -> Community:
    load, generation = check_energy(load_kwh, generation_kwh)
    stamps, members = load.index, load.columns
    buy, sell = _check_prices(check_instance("tariff", tariff, Tariff).prices(stamps))
    community = Community(
        stamps,
        members,
        np.array(load.to_numpy(), order="C"),
        np.array(generation.to_numpy(), order="C"),
        buy,
        sell,
        np.ones(len(stamps)),
        _calendar_days(stamps),
        by_member("flexible", flexible, members, 0.0, at_least=0, at_most=1),
        by_member(
            "max_load_kw", {} if max_load_kw is None else max_load_kw, members, np.nan, above=0
        ),
        battery_arrays(batteries, members),
        check_choice("battery_horizon", battery_horizon, ("month", "day")),
    )
    if community.is_fixed:
        return community
    time_index(stamps, "Flexible load or a battery")
    hours = interval_hours(stamps)
    if hours.min() >= 23:
        raise CoalgraphError(
            "Flexible load and batteries need intervals shorter than a day, but these last "
            f"{hours.min():g} hours. Use finer data, or leave out flexible and batteries."
        )
    return replace(community, hours=hours)


def by_member(
    name: str, given: Any, members: pd.Index, default: float, **bounds: float
) -> np.ndarray:
    """Spread one number for all, or a mapping that may leave some out, over the members."""
    if not isinstance(given, Mapping | pd.Series):
        return np.full(len(members), check_number(name, given, **bounds))
    if isinstance(given, pd.Series) and given.index.has_duplicates:
        repeated = given.index[given.index.duplicated()].unique()
        raise CoalgraphError(f"{name} names {listing(repeated)} more than once. Drop the repeats.")
    known = set(members)
    numbers = {m: check_number(f"{name} of {m!r}", value, **bounds) for m, value in given.items()}
    if unknown := [member for member in numbers if member not in known]:
        raise CoalgraphError(
            f"{name} names unknown members: {listing(unknown)}. The members are {listing(members)}."
        )
    return np.array([numbers.get(member, default) for member in members])


def _calendar_days(stamps: pd.Index) -> np.ndarray:
    """Rows that are not labelled by time count as one day."""
    if not isinstance(stamps, pd.DatetimeIndex | pd.PeriodIndex):
        return np.zeros(len(stamps), "datetime64[D]")
    # Clocks that go back across midnight must not reopen a day.
    return np.maximum.accumulate(
        time_index(stamps, "").tz_localize(None).values.astype("datetime64[D]")
    )


def _check_prices(prices: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    buy, sell = prices["buy"].to_numpy(copy=True), prices["sell"].to_numpy(copy=True)
    if (above := sell > buy).any():
        raise CoalgraphError(
            f"The sell price is above the buy price at {listing(prices.index[above], 3)} "
            f"({sell[above][0]:g} against {buy[above][0]:g}). Sharing loses money then, and the "
            "game is not defined for it. Check the order in Tariff(buy, sell), or cap the sell "
            "price at the buy price."
        )
    return buy, sell
