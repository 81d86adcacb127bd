"""A community as arrays: its meters, its rates, and what its members are free to change."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._names import name_order
from ..battery import BatteryArrays
from ..scheme import Scheme
from ..tariff import Tariff

# Energy below this share of the amounts at hand is rounding, not a surplus or a deficit.
BALANCE_TOLERANCE = 1e-9
_MONTH_HOURS = 730.5


class Schedule(NamedTuple):
    """What members do, in kWh by interval and member, and what a further kWh would then cost."""

    shifted: np.ndarray
    charged: np.ndarray
    price: np.ndarray
    """What a giver gets for a shared kWh, if its receiver pays the fee and earns the premium."""
    gap: float = 0.0
    """The most by which a schedule that is not proven to be the cheapest may cost more."""
    is_linear: bool = True
    curtailed: np.ndarray | float = 0.0
    notes: tuple[str, ...] = ()

    def during(self, rows: slice) -> "Schedule":
        curtailed = self.curtailed[rows] if isinstance(self.curtailed, np.ndarray) else 0.0
        return Schedule(
            self.shifted[rows], self.charged[rows], self.price[rows], curtailed=curtailed
        )


class Rates(NamedTuple):
    """The arguments of `Tariff`, each by interval and tariff."""

    buy: np.ndarray
    sell: np.ndarray
    fixed_fee: np.ndarray
    peak_charge: np.ndarray
    peak_floor_kw: np.ndarray
    tax: np.ndarray


@dataclass(frozen=True, eq=False)
class Community:
    """Arrays by interval, by member, or by both in that order. Energy is in kWh."""

    stamps: pd.Index
    members: pd.Index
    load: np.ndarray
    generation: np.ndarray
    tariffs: tuple[Tariff, ...]
    rates: Rates
    tariff_of: np.ndarray
    """Each member's column of the rates."""
    scheme: Scheme
    shared_fee: np.ndarray
    shared_premium: np.ndarray
    """The same throughout a matching interval."""
    slots: np.ndarray
    """Equal for the intervals that are matched together."""
    hours: np.ndarray
    days: np.ndarray
    """Calendar days, as datetime64."""
    membership: np.ndarray
    """Each member's first and last month, as datetime64."""
    flexible: np.ndarray
    max_load_kw: np.ndarray
    """NaN where the limit is the member's peak of the day."""
    batteries: BatteryArrays
    battery_horizon: str
    curtail: bool
    notes: tuple[str, ...] = ()

    @property
    def net(self) -> np.ndarray:
        return self.load - self.generation

    @cached_property
    def bought_at(self) -> np.ndarray:
        """What a kWh from the grid costs with tax, by interval and tariff."""
        return (1 + self.rates.tax) * self.rates.buy

    @cached_property
    def worth(self) -> np.ndarray:
        """What a shared kWh saves a receiver who keeps the premium, by interval and tariff."""
        spared = self.rates.buy - self.shared_fee[:, None]
        return (1 + self.rates.tax) * spared + self.shared_premium[:, None]

    @property
    def is_plain(self) -> bool:
        """Whether a coalition pays `cost` on its summed net load, besides fixed fees."""
        rates = self.rates
        return (
            len(self.tariffs) == 1
            and self.scheme.netted
            and self.scheme.credit_cap is None
            and not (self.shared_fee.any() or self.shared_premium.any() or rates.peak_charge.any())
            and bool((self.bought_at >= rates.sell).all() and np.diff(self.slots).all())
        )

    @property
    def buy(self) -> np.ndarray:
        """The first tariff's buy price with tax: everyone's, if the community `is_plain`."""
        return self.bought_at[:, 0]

    @property
    def sell(self) -> np.ndarray:
        return self.rates.sell[:, 0]

    @property
    def price_scale(self) -> float:
        """The largest price in size, or 1 if all are 0."""
        prices = (self.bought_at, self.worth, self.rates.sell)
        return float(max(np.abs(price).max() for price in prices)) or 1.0

    @property
    def stores(self) -> np.ndarray:
        """Whose battery can both take energy and give it back."""
        return self.batteries.can_store & (self.batteries.discharge_kw > 0)

    @property
    def is_fixed(self) -> bool:
        curtails = self.curtail and (self.rates.sell < 0).any()
        return not (self.flexible.any() or self.stores.any() or curtails)

    @property
    def months(self) -> np.ndarray:
        return self.days[self.edges("month")[:-1]].astype("datetime64[M]")

    @property
    def present(self) -> np.ndarray:
        """Who has joined and not yet left, by month and member."""
        months, (first, last) = self.months[:, None], self.membership.T
        return (first <= months) & (months <= last)

    def monthly(self, rate: np.ndarray) -> np.ndarray:
        """A rate's mean by month and member, given by interval and tariff. 0 for the absent."""
        # Measured from the first interval, a rate that does not change is exact.
        means = [
            rate[rows][0] + (rate[rows] - rate[rows][0]).mean(0) for rows in self.split("month")
        ]
        return np.array(means)[:, self.tariff_of] * self.present

    def charged_monthly(self, rate: np.ndarray) -> np.ndarray:
        """As `monthly`, but a reading that spans several months is charged for each."""
        hours = np.add.reduceat(self.hours, self.edges("month")[:-1])
        return self.monthly(rate) * np.maximum(np.rint(hours / _MONTH_HOURS), 1)[:, None]

    def peak_rates(self) -> tuple[np.ndarray, np.ndarray]:
        """The charge per kW with tax, and the least kW charged, by month and member."""
        charge = self.charged_monthly(self.rates.peak_charge * (1 + self.rates.tax))
        return charge, self.monthly(self.rates.peak_floor_kw)

    def idle(self) -> Schedule:
        """Nobody changes anything. It takes no memory, and has no price."""
        nothing = np.broadcast_to(0.0, self.load.shape)
        return Schedule(nothing, nothing, np.broadcast_to(np.nan, len(self.stamps)))

    def net_under(self, schedule: Schedule) -> np.ndarray:
        net = self.net
        for change in (schedule.shifted, schedule.charged, schedule.curtailed):
            if any(np.asarray(change).strides) or np.asarray(change).flat[0]:
                net += change
        return net

    def metered(self, schedule: Schedule | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Each member's import and export. No schedule changes what a grid meter has of both."""
        net = self.net if schedule is None else self.net_under(schedule)
        imported = np.maximum(net, 0)
        exported = np.subtract(imported, net, out=net)
        if not self.scheme.netted:
            both = np.maximum(np.minimum(self.load, self.generation), 0)
            imported += both
            exported += both
        return imported, exported

    def describe(self) -> str:
        parts = [f"{len(self.members):,} members", f"{len(self.stamps):,} intervals"]
        if (n_tariffs := len(self.tariffs)) > 1:
            parts.append(f"{n_tariffs:,} tariffs")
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
        """The first row of each "match", calendar "day" or "month", and then the number of rows."""
        labels = self.slots if period == "match" else self.days
        if period == "month":
            labels = labels.astype("datetime64[M]")
        return np.flatnonzero(np.r_[True, labels[1:] != labels[:-1], True])

    def split(self, period: str) -> list[slice]:
        return [slice(start, stop) for start, stop in pairwise(self.edges(period))]

    def during(self, rows: slice | np.ndarray) -> "Community":
        fields = ("stamps", "load", "generation", "shared_fee", "shared_premium", "slots")
        cut = {name: getattr(self, name)[rows] for name in (*fields, "hours", "days")}
        return replace(self, rates=Rates(*(rate[rows] for rate in self.rates)), **cut)

    def among(self, columns: np.ndarray) -> "Community":
        used, tariff_of = np.unique(self.tariff_of[columns], return_inverse=True)
        uses_all = len(used) == len(self.tariffs)
        return replace(
            self,
            rates=self.rates if uses_all else Rates(*(rate[:, used] for rate in self.rates)),
            tariffs=tuple(self.tariffs[column] for column in used),
            tariff_of=tariff_of,
            membership=self.membership[columns],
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
