"""CappedGame: the sharing game where a cap on export credit binds."""

from collections.abc import Hashable, Iterable
from typing import Unpack

import numpy as np

from ..._errors import CoalgraphError
from ..._parallel import run_threads
from ...games.coalitions import check_members
from ...games.game import USE_ANOTHER_METHOD, Game, RunOptions, Work, positions_among
from .community import Community
from .layers import netting_game
from .matching import MeritOrder, Slots
from .money import priced, withheld_credit

_NUMBERS_PER_TASK = 200_000


def may_reach_cap(community: Community) -> np.ndarray:
    """Whose export credit could exceed a month's cost of energy, in some coalition."""
    exposed = np.zeros(len(community.members), bool)
    if community.scheme.credit_cap is None:
        return exposed
    if not community.is_fixed:
        return ~exposed
    for month in map(community.during, community.split("month")):
        (imported, exported), slots, rates = month.metered(), Slots(month), month.rates
        offered = slots.repeat(slots.sums(exported.sum(axis=1, keepdims=True)))
        least_cost = priced(month, rates.buy.clip(min=0), (imported - offered).clip(min=0))
        least_cost += priced(month, rates.buy.clip(max=0), imported)
        exposed |= priced(month, rates.sell.clip(min=0), exported) > least_cost.clip(min=0)
    return exposed


class CappedGame(Game):
    """The netting game, plus the credit that sharing frees from the cap, or less what it adds."""

    def __init__(self, community: Community) -> None:
        self.players = tuple(community.members)
        self._community, self._uncapped = community, netting_game(community)
        self._exposed = np.flatnonzero(may_reach_cap(community))
        self._months = [
            _Month(community.during(r), self._exposed) for r in community.split("month")
        ]
        self._withheld_alone = self._withheld(np.zeros((1, len(self.players)), bool))

    def values(self, members: np.ndarray) -> np.ndarray:
        members = check_members(members, len(self.players))
        step = max(8, _NUMBERS_PER_TASK // max(1, *(month.size for month in self._months)))

        def freed(start: int) -> np.ndarray:
            rows = members[start : start + step]
            change = self._withheld_alone - self._withheld(rows)
            return (change.T * rows[:, self._exposed]).sum(axis=1)

        parts = run_threads(freed, range(0, len(members), step))
        return self._uncapped.values(members) + np.concatenate([np.empty(0), *parts])

    def _withheld(self, members: np.ndarray) -> np.ndarray:
        """By exposed member and coalition."""
        weights = members.T.astype(float)
        energy, credit = np.stack([month.money(weights) for month in self._months], axis=1)
        return withheld_credit(energy, credit, self._community.scheme.credit_cap).sum(axis=0)

    def restrict(self, names: Iterable[Hashable]) -> Game:
        return fixed_game(self._community.among(positions_among(self, names)))

    def control_game(self) -> Game:
        return self._uncapped

    def analytic_shapley(self, **run: Unpack[RunOptions]) -> tuple[np.ndarray, np.ndarray]:
        raise CoalgraphError(
            "With a cap on export credit there is no analytic Shapley value. ", USE_ANOTHER_METHOD
        )

    def estimated_seconds(self, work: Work) -> float:
        if work != "value":
            return super().estimated_seconds(work)
        return sum(1e-6 + month.size * (2e-8 + 3e-10 * len(self.players)) for month in self._months)


def fixed_game(community: Community) -> Game:
    """The game of a community in which nobody can change its load."""
    return CappedGame(community) if may_reach_cap(community).any() else netting_game(community)


class _Month:
    """The exposed members' cost of energy and export credit, in many coalitions at once."""

    def __init__(self, month: Community, exposed: np.ndarray) -> None:
        kwh, prices = month.metered(), (month.rates.buy, month.rates.sell)
        self._alone = np.array([priced(month, *side) for side in zip(prices, kwh, strict=True)])
        self._alone = self._alone[:, exposed, None]
        slots = Slots(month)
        has_both = slots.repeat(np.all([slots.sums(side.sum(axis=1)) > 0 for side in kwh], axis=0))
        self.size = int(has_both.sum()) * len(month.tariffs)
        if not self.size:
            return
        self._merit = MeritOrder(month.during(has_both))
        self._kwh = [side[has_both] for side in kwh]
        self._money = [
            (price[has_both][:, month.tariff_of[exposed]] * side[:, exposed]).T
            for price, side in zip(prices, self._kwh, strict=True)
        ]
        self._on_tariff = np.arange(len(month.tariffs))[:, None] == month.tariff_of
        self._exposed = exposed

    def money(self, members: np.ndarray) -> np.ndarray:
        """By side, exposed member and coalition, given 1 or 0 by member and coalition."""
        money = self._alone.repeat(members.shape[1], axis=2)
        if not self.size:
            return money
        by_tariff = (self._on_tariff.T[:, :, None] * members[:, None]).reshape(len(members), -1)
        shape = (-1, len(self._on_tariff), members.shape[1])
        filled = self._merit.fill(*((kwh @ by_tariff).reshape(shape) for kwh in self._kwh))
        for left, at_stake, shares in zip(money, self._money, filled, strict=True):
            for tariff, own in enumerate(self._on_tariff[:, self._exposed]):
                left[own] -= at_stake[own] @ shares[:, tariff]
        return money
