"""The linear program of batteries, flexible load and curtailment over one horizon."""

from functools import cached_property

import numpy as np

from .community import Community
from .freedom import (
    acts_as_one,
    battery_kinds,
    curtailable,
    free_members,
    may_wash,
    prices_without_wash,
)
from .linear import LinearProgram
from .matching import Slots


class Program(LinearProgram):
    """What the members who were admitted pay, before fixed fees and any cap on export credit.

    Energy flows between the grid, the meters, a pool for each matching interval, each day's
    flexible load and each battery's cells. Members who can change nothing need no meter, and all
    stand behind one if only their sum counts. Variables are by meter or member, then by interval.

    Parameters
    ----------
    shares : bool
        False is for one member, on its own.
    weights : numpy.ndarray, optional
        Those of a static key, by interval and member.
    strict : bool
        Keep alike batteries apart, and add limits that only a battery that burns energy breaks.
    """

    def __init__(
        self,
        community: Community,
        shares: bool = True,
        weights: np.ndarray | None = None,
        strict: bool = False,
    ) -> None:
        super().__init__(
            len(community.members), np.abs(community.net).mean(), community.price_scale
        )
        self.community, self._shares = community, shares
        self._as_one = weights is None and acts_as_one(community, shares)
        everyone = np.arange(len(community.members))
        self._metered = everyone if self._as_one else np.flatnonzero(free_members(community))
        self._meter_of = np.zeros(len(everyone), int)
        if not self._as_one:
            self._meter_of[self._metered] = np.arange(len(self._metered))
        self._tariffs = community.tariff_of[self._metered[:1] if self._as_one else self._metered]

        self._add_meters(always_tempted=weights is not None)
        self._add_flexible_load()
        self._add_curtailment()
        self._add_batteries(strict)
        fixed = [kwh.T for kwh in community.metered()]
        for kwh, sign in zip(fixed, (1, -1), strict=True):
            kwh[self._metered] -= np.maximum(sign * community.net.T[self._metered], 0)
        self._add_fixed_flows(*fixed)
        if shares and not self._as_one:
            self._add_pool(fixed[0], fixed[1], weights)
        self._add_peaks(fixed[0])

    @cached_property
    def _shift_limits(self) -> tuple[np.ndarray, np.ndarray]:
        community = self.community
        if not community.flexible.any():
            return np.zeros(community.load.shape), np.zeros(community.load.shape)
        fall, rise = community.shift_limits()
        return fall, rise * (community.flexible > 0)

    def _add_meters(self, always_tempted: bool) -> None:
        community, members = self.community, self._metered
        buy, sell = community.bought_at.T[self._tariffs], community.rates.sell.T[self._tariffs]
        self._balance = self.equations(buy.shape, guess=(buy + sell) / 2)
        self._own = np.s_[self._meter_of[members]]
        self.demand_from(members, self._balance[self._own], community.net.T[members], is_own=True)

        batteries, (fall, rise) = community.batteries, self._shift_limits
        hours = community.hours[:, None] * community.stores
        highest = community.net + rise + hours * batteries.charge_kw + curtailable(community)
        lowest = community.net - fall - hours * batteries.discharge_kw
        self._most = np.maximum(highest, 0).T[members], np.maximum(-lowest, 0).T[members]
        self.tempted = may_wash(community, self._shares).T[self._tariffs] | always_tempted
        # A bound on grid energy that is never reached leaves the prices between sell and buy.
        slack = self.kwh * ~self.tempted[self._own]
        self.imports = [self._meter_flow(self._most[0] + slack, 1, buy)]
        self.exports = [self._meter_flow(self._most[1] + slack, -1, -sell)]
        self._all_imports = self.imports.copy()
        if self.tempted.any():
            # A meter that is held to one side may still cross, at prices that tempt nobody.
            most, least = (p.T[self._tariffs] for p in prices_without_wash(community, self._shares))
            crossing = [kwh * self.tempted for kwh in self._most]
            self._all_imports.append(self._meter_flow(crossing[0], 1, np.maximum(buy, most)))
            self._meter_flow(crossing[1], -1, -np.minimum(sell, least))

    def _meter_flow(self, most: np.ndarray, sign: int, cost: np.ndarray | float) -> np.ndarray:
        flow = self.variables(self._balance.shape, cost)
        self.room_from(self._metered, flow[self._own], most)
        self.enter(self._balance, (flow, sign))
        return flow

    def _member_flow(self, members: np.ndarray, most: np.ndarray, sign: int) -> np.ndarray:
        flow = self.variables((len(members), len(most)), effort=sign < 0)
        self.room_from(members, flow, most.T[members])
        self.enter(self._balance[self._meter_of[members]], (flow, sign))
        return flow

    def _add_flexible_load(self) -> None:
        self._movers = movers = np.flatnonzero(self.community.flexible)
        self._fall = self._member_flow(movers, self._shift_limits[0], 1)
        self._rise = self._member_flow(movers, self._shift_limits[1], -1)
        lengths = np.diff(self.community.edges("day"))
        days = self.equations((len(movers), len(lengths)), guess=-self._usual_price(movers))
        self.demand_from(movers, days, np.zeros(days.shape), is_own=True)
        self.enter(days.repeat(lengths, axis=1), (self._fall, 1), (self._rise, -1))

    def _add_curtailment(self) -> None:
        most = curtailable(self.community)
        self._curtailers = np.flatnonzero(most.any(axis=0))
        self._curtailed = self._member_flow(self._curtailers, most, -1)

    def _add_batteries(self, strict: bool) -> None:
        community, batteries = self.community, self.community.batteries
        self._owners = owners = np.flatnonzero(community.stores)
        groups = battery_kinds(community) if self._as_one and not strict else list(owners[:, None])
        group_of = np.zeros(len(community.members), int)
        for number, group in enumerate(groups):
            group_of[group] = number
        self._group_of, first = group_of[owners], np.array([group[0] for group in groups], int)

        shape = (len(groups), len(community.hours))
        self.charge, self.discharge = self.variables(shape, effort=True), self.variables(shape)
        self.stored = self.variables(shape)
        most_in = batteries.charge_kw[owners, None] * community.hours
        most_out = batteries.discharge_kw[owners, None] * community.hours
        usable = batteries.usable_kwh[owners, None] * np.ones(shape[1])
        kept = usable.copy()
        kept[:, community.edges(community.battery_horizon)[1:] - 1] = 0
        for flow, most in ((self.charge, most_in), (self.discharge, most_out), (self.stored, kept)):
            self.room_from(owners, flow[self._group_of], most)
        self.enter(self._balance[self._meter_of[first]], (self.charge, -1), (self.discharge, 1))
        cells, way = self.equations(shape, self._usual_price(first)), batteries.one_way[first, None]
        self.demand_from(owners, cells[self._group_of], 0 * usable, is_own=True)
        self.enter(cells, (self.charge, way), (self.discharge, -1 / way), (self.stored, -1))
        self.enter(cells[:, 1:], (self.stored[:, :-1], 1))
        if strict:
            when = np.s_[:, (community.rates.sell < 0).any(axis=1)]
            charge, discharge, stored = self.charge[when], self.discharge[when], self.stored[when]
            self.at_most(
                owners, most_in[when], (charge, 1), (discharge, (most_in / most_out)[when])
            )
            self.at_most(owners, usable[when], (stored, 1), (discharge, 1 / way))
            self.at_most(owners, 0 * usable[when], (charge, way), (stored, -1))

    def _usual_price(self, members: np.ndarray) -> np.ndarray:
        middle = (self.community.bought_at + self.community.rates.sell).mean(axis=0) / 2
        return middle[self.community.tariff_of[members], None]

    def _add_fixed_flows(self, imported: np.ndarray, exported: np.ndarray) -> None:
        community = self.community
        buy, sell = (p.T[community.tariff_of] for p in (community.bought_at, community.rates.sell))
        self.constants += (buy * imported - sell * exported).sum(axis=1)

    def _add_pool(
        self, imported: np.ndarray, exported: np.ndarray, weights: np.ndarray | None
    ) -> None:
        community, slots = self.community, Slots(self.community)
        sell, worth = community.rates.sell, community.worth
        middle = (sell.mean(axis=1) + worth.mean(axis=1))[slots.starts] / 2
        self._pool = pool = slots.repeat(self.equations(middle.shape, guess=middle))
        received = self._meter_flow(
            self._most[0], 1, (community.bought_at - worth).T[self._tariffs]
        )
        given = self._meter_flow(self._most[1], -1, 0.0)
        self.imports.append(received)
        self._all_imports.append(received)
        self.exports.append(given)

        # What nobody can change takes part by tariff or, under a key, by member.
        everyone = np.arange(len(community.members))
        lot_of = community.tariff_of if weights is None else everyone
        worth = worth.T if weights is None else worth.T[community.tariff_of]
        taken, offered = self.variables(worth.shape, -worth), self.variables(sell.T.shape, sell.T)
        self.room_from(everyone, taken[lot_of], imported)
        self.room_from(everyone, offered[community.tariff_of], exported)
        self.enter(pool, (received, -1), (given, 1), (taken, -1), (offered, 1))
        if weights is not None:
            on_offer, total = (
                self.variables(middle.shape, is_bounded=False),
                self.equations(middle.shape),
            )
            by_row = slots.repeat(total)
            self.enter(total, (on_offer, 1))
            self.enter(by_row, *((flow, -1) for flow in self.exports))
            self.demand_from(everyone, np.tile(total, (len(everyone), 1)), slots.sums(exported.T).T)
            shares = (slots.sums(weights) / slots.sums(np.ones((len(weights), 1)))).T
            limits = slots.repeat(self.at_most(everyone, 0 * shares, (on_offer, -shares)).T).T
            self.enter(limits, (taken, 1))
            self.enter(limits[self._metered], (received, 1))

    def _add_peaks(self, fixed_imports: np.ndarray) -> None:
        community = self.community
        if not community.rates.peak_charge.any():
            return
        (charge,), (floor_kw,) = community.peak_rates()
        floor_kw = np.maximum(floor_kw, (fixed_imports / community.hours).max(axis=1))
        self.constants += charge * floor_kw
        meters = np.flatnonzero(charge[self._metered])
        members = self._metered[meters]
        above_kw = self.variables((len(meters), 1), charge[members, None], is_bounded=False)
        room = floor_kw[members, None] * community.hours - fixed_imports[members]
        imports = ((flow[meters], 1) for flow in self._all_imports)
        self.at_most(members, room, (above_kw, -community.hours), *imports)

    def shared_price(self, prices: np.ndarray) -> np.ndarray:
        """What a giver gets for a kWh in each interval, given the prices of the equations."""
        community = self.community
        if not (self._as_one or self._shares):
            return np.full(len(community.hours), np.nan)
        price = prices[self._balance[0] if self._as_one else self._pool] * self.price
        if self._as_one:
            return np.clip(price, community.sell, community.buy)
        most, _ = prices_without_wash(community, True)
        slots = Slots(community)
        lowest = slots.lots(community.rates.sell, with_zeros=False).min(axis=1)
        return np.clip(price, slots.repeat(lowest), most.max(axis=1))

    def changes(self, found: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The kWh shifted, drawn by batteries and curtailed, by interval and member."""
        kwh = found * self.kwh
        shifted, charged, curtailed = np.zeros((3, *self.community.load.shape))
        shifted[:, self._movers] = (kwh[self._rise] - kwh[self._fall]).T
        curtailed[:, self._curtailers] = kwh[self._curtailed].T
        usable, group = self.community.batteries.usable_kwh[self._owners], self._group_of
        draw = (kwh[self.charge] - kwh[self.discharge])[group]
        charged[:, self._owners] = draw.T * (usable / np.bincount(group, usable)[group])
        return shifted, charged, curtailed

    def by_meter(self, kwh: np.ndarray) -> np.ndarray:
        """From interval and member to meter and interval, where each meter is one member's."""
        return kwh.T[self._metered]
