"""ScheduledGame: the sharing game with flexible load or batteries."""

from functools import cached_property
from typing import Unpack

import numpy as np

from ..._errors import CoalgraphError
from ..._parallel import run_threads
from ...games.game import Game, RunOptions, Work
from .community import Community
from .scheduling import least_cost, schedule_alone
from .shifting import ShiftingCosts, shifting_seconds
from .storage import storage_seconds

# Savings below this share of the money that changes hands are the rounding of a difference.
_NEGLIGIBLE_SAVING = 1e-12


class ScheduledGame(Game):
    """The game in which each coalition solves a program of its own."""

    def __init__(self, community: Community) -> None:
        self.players = tuple(community.members)
        self._order = community.name_order()
        self._community = community.among(self._order)
        self._shifting_costs = None if community.stores.any() else ShiftingCosts(self._community)

    @cached_property
    def _own_net(self) -> np.ndarray:
        return self._community.net_under(schedule_alone(self._community))

    @cached_property
    def _own_bills(self) -> np.ndarray:
        return self._community.cost(self._own_net).sum(axis=0)

    @cached_property
    def _turnover(self) -> np.ndarray:
        community = self._community
        price = np.maximum(np.abs(community.buy), np.abs(community.sell))
        metered = (price[:, None] * (np.abs(community.load) + np.abs(community.generation))).sum(0)
        return metered + np.abs(self._own_bills)

    def values(self, members: np.ndarray) -> np.ndarray:
        if np.shape(members)[1:] != (len(self.players),):
            raise CoalgraphError(
                f"members must have the shape (m, {len(self.players)}), a column per player; "
                f"got {np.shape(members)}."
            )
        members = np.asarray(members, bool)[:, self._order]
        several = members.sum(axis=1) > 1
        coalitions = members[several]
        savings = (coalitions * self._own_bills).sum(axis=1) - self._costs(coalitions)
        # A coalition can always keep its members' own schedules, so it never loses.
        is_real = savings > _NEGLIGIBLE_SAVING * (coalitions * self._turnover).sum(axis=1)
        values = np.zeros(len(members))
        values[several] = np.where(is_real, savings, 0.0)
        return values

    def _costs(self, coalitions: np.ndarray) -> np.ndarray:
        if self._shifting_costs is not None:
            return self._shifting_costs(coalitions)
        distinct, inverse = np.unique(coalitions, axis=0, return_inverse=True)
        own_net = self._own_net

        def cost(coalition: np.ndarray) -> float:
            columns = np.flatnonzero(coalition)
            return least_cost(self._community.among(columns), own_net[:, columns].sum(axis=1))

        return np.array(run_threads(cost, list(distinct)))[inverse.ravel()]

    def analytic_shapley(self, **run: Unpack[RunOptions]) -> tuple[np.ndarray, np.ndarray]:
        raise CoalgraphError(
            "With flexible load or batteries there is no analytic Shapley value. "
            "Use method='exact' or 'sampled'."
        )

    def estimated_seconds(self, work: Work) -> float:
        if work != "value":
            return super().estimated_seconds(work)
        if self._shifting_costs is not None:
            return shifting_seconds(len(self._community.stamps), len(self.players) / 2)
        return storage_seconds(self._community, share=0.5)
