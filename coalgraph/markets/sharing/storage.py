"""The cheapest schedule of one horizon that meters and batteries can follow.

A linear program may do two things that they cannot. It burns energy, at a negative price, by
charging and discharging at once. And it washes energy, by importing and exporting at once, to pass
on a cheap tariff, earn a premium or feed a key. Where it does, each battery and meter is held to
one direction: by integer variables if they are few, and else by rounding and turning. The money
function then says what the schedule costs, and the program bounds what a better one could save.
"""

from dataclasses import replace

import numpy as np

from .community import Community, Schedule
from .freedom import acts_as_one, battery_kinds, free_members, may_burn, may_wash
from .matching import merit_order
from .money import ledger
from .program import Program
from .solvers import NOISE

_MAX_BINARIES = 64
_MAX_TURNS = 4


def program_seconds(community: Community, share: float = 1.0, shares: bool = True) -> float:
    """About how long a program takes from scratch, for some share of the members."""
    as_one = acts_as_one(community, shares)
    groups = len(battery_kinds(community)) if as_one else np.count_nonzero(community.stores)
    meters = 0 if as_one else np.count_nonzero(free_members(community)) * share
    width = max(groups * share, min(groups, 1)) + np.count_nonzero(community.flexible) * share / 3
    n_intervals = len(community.hours)
    if community.rates.peak_charge.any():
        return highs_seconds(n_intervals, width + meters)
    return 1e-3 + 1.4e-6 * n_intervals * (width + meters) * (1 + width + meters) ** 0.5


def order_seconds(community: Community) -> float:
    """About how long the programs of an order take, each starting from the one before."""
    return len(community.members) * program_seconds(community, 0.5) / 2


def highs_seconds(n_intervals: int, width: float) -> float:
    return 1e-3 + 3e-5 * width * n_intervals * (1 + 3e-5 * width * n_intervals) ** 0.7


def schedule_seconds(community: Community, share: float = 1.0, shares: bool = True) -> float:
    """About how long `schedule_horizon` takes."""
    seconds = 2e-3 + 2 * program_seconds(community, share, shares)
    owners = np.count_nonzero(community.stores) * share
    tempted = may_wash(community, shares)[:, community.tariff_of[free_members(community)]]
    choices = owners * np.count_nonzero(may_burn(community)) + np.count_nonzero(tempted) * share
    if 0 < choices <= _MAX_BINARIES:
        return seconds + 0.02 + 3 * highs_seconds(len(community.hours), max(owners, 1))
    return seconds * (3 if choices else 1)


def schedule_horizon(community: Community, shares: bool = True) -> Schedule:
    """The cheapest schedule that moves least energy, its marginal prices, and its gap."""
    search = _Search(Program(community, shares))
    bound = relaxed = search.state.solve()
    relaxed_price, noise = search.price, NOISE * search.program.money
    if not search.burns().any() and (
        acts_as_one(community, shares) or _cost(search, shares) - relaxed <= noise
    ):
        return search.schedule
    if 0 < search.count_choices() <= _MAX_BINARIES:
        search = _Search(Program(community, shares, strict=True))
        relaxed, relaxed_price = search.state.solve(), search.price
        bound = max(relaxed, search.choose())
    else:
        search.turn(search.net)
    search.round_directions()
    cost = _cost(search, shares)
    if cost - relaxed <= noise:
        return search.schedule._replace(price=relaxed_price)
    gap = cost - bound if cost - bound > noise else 0.0
    return search.schedule._replace(gap=gap, is_linear=False)


def schedule_for_key(community: Community, weights: np.ndarray, start: Schedule) -> Schedule:
    """A schedule that costs no more than ``start`` under a static key."""
    search = _Search(Program(community, weights=weights))
    if search.count_choices() <= _MAX_BINARIES:
        search.choose()
    else:
        search.turn(community.net_under(start))
    search.round_directions()
    return search.schedule


def _cost(search: "_Search", shares: bool) -> float:
    """What the schedule really costs, of the items that the program knows."""
    community = search.program.community
    rates = community.rates._replace(fixed_fee=np.zeros(community.rates.buy.shape))
    money = ledger(
        replace(community, rates=rates), search.schedule, merit_order if shares else None
    )
    return float(money.totals.sum())


class _Search:
    """A program of all members, with some of its directions held."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.state = program.start().admit(np.ones(len(program.community.members), bool))
        self._sides = np.array(program.imports), np.array(program.exports)
        self._free = [self.state.upper[side] for side in self._sides]

    @property
    def price(self) -> np.ndarray:
        return self.program.shared_price(self.state.prices)

    @property
    def schedule(self) -> Schedule:
        shifted, charged, curtailed = self.program.changes(self.state.found)
        return Schedule(shifted, charged, self.price, curtailed=curtailed)

    @property
    def net(self) -> np.ndarray:
        return self.program.community.net_under(self.schedule)

    def burns(self) -> np.ndarray:
        """Where a battery charges and discharges at once, by battery and interval."""
        return (self.state.found[self.program.charge] > 0) & (
            self.state.found[self.program.discharge] > 0
        )

    def count_choices(self) -> int:
        community = self.program.community
        n_burns = np.count_nonzero(community.stores) * np.count_nonzero(may_burn(community))
        return int(n_burns + np.count_nonzero(self.program.tempted))

    def choose(self) -> float:
        """Hold batteries and meters to their best directions, and bound the cost from below."""
        program, tempted = self.program, self.program.tempted
        held = np.broadcast_to(may_burn(program.community), program.charge.shape)
        choices = list(zip(program.charge[held, None], program.discharge[held, None], strict=True))
        n_batteries = len(choices)
        choices += zip(*(side[:, tempted].T for side in self._sides), strict=True)
        chosen, bound = self.state.choose(choices)
        if chosen is not None:
            charges, imports = np.zeros(held.shape, bool), np.zeros(tempted.shape, bool)
            charges[held], imports[tempted] = np.split(chosen, [n_batteries])
            self._hold_batteries(held, charges)
            self._hold_meters(imports)
        self.state.solve()
        return bound

    def round_directions(self) -> None:
        """Hold each battery that burns energy to the way in which its store moves."""
        while (burns := self.burns()).any():
            change = np.diff(self.state.found[self.program.stored], prepend=0)
            by_turns = np.arange(change.shape[1]) % 2 == 0
            self._hold_batteries(burns, np.where(np.abs(change) > NOISE, change > 0, by_turns))
            self.state.solve()

    def turn(self, net: np.ndarray) -> None:
        """Hold the meters to the sides of ``net``; then turn those at rest that would gain."""
        program, state = self.program, self.state
        if not program.tempted.any():
            return
        still = NOISE * program.kwh
        net, imports = program.by_meter(net), program.by_meter(program.community.net) > 0
        cost = np.inf
        for _ in range(_MAX_TURNS):
            imports = np.where(np.abs(net) > still, net > 0, imports)
            self._hold_meters(imports)
            before, cost = cost, state.solve()
            if before - cost <= NOISE * program.money:
                return
            net = program.by_meter(self.net)
            gains = [
                ((state.reduced[side] < -NOISE) & (free > 0)).any(axis=0)
                for side, free in zip(self._sides, self._free, strict=True)
            ]
            imports = np.where(imports, ~gains[1], gains[0])

    def _hold_batteries(self, where: np.ndarray, charges: np.ndarray) -> None:
        self.state.upper[np.where(charges, self.program.discharge, self.program.charge)[where]] = 0

    def _hold_meters(self, imports: np.ndarray) -> None:
        for side, free, is_open in zip(self._sides, self._free, (imports, ~imports), strict=True):
            self.state.upper[side] = free * (is_open | ~self.program.tempted)
