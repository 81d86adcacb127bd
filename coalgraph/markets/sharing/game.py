"""PVSharingGame: what a coalition saves by sharing its PV, flexible load and batteries."""

from functools import cached_property

import numpy as np
import pandas as pd

from ..._errors import CoalgraphError
from ..._parallel import run_threads
from ...games.game import Game, Work
from ..battery import Batteries
from ..tariff import Tariff
from .community import ByMember, Community, check_community
from .netting.game import NettingGame
from .scheduling import least_cost, schedule_alone, schedule_together
from .shifting import ShiftingCosts, shifting_seconds
from .storage import storage_seconds

# Savings below this share of the money that changes hands are the rounding of a difference.
_NEGLIGIBLE_SAVING = 1e-12


class PVSharingGame(Game):
    """The game in which neighbours settle with the grid as one.

    A coalition is worth the sum of its members' own bills, minus the bill of their summed net
    load (He and Zhang, "Distributed Solar Energy Sharing within Connected Communities: A
    Coalition Game Approach", eqs. 1-7). With flexible load or batteries, each of those bills is
    the least that scheduling them can reach.

    Parameters
    ----------
    load_kwh, generation_kwh : pandas.DataFrame
        Energy in kWh, with a row per interval and a column per member.
    tariff : Tariff
        The grid's prices. The sell price may not exceed the buy price.
    flexible : float or mapping from member to float
        The share of each interval's load, from 0 to 1, that may move within its calendar day.
    batteries : Battery or mapping from member to Battery, optional
        One battery for each member, or those of some members. Their wear is not modelled.
    max_load_kw : float or mapping from member to float, optional
        The power above which no load is raised. Default: the member's peak of that day.
    battery_horizon : {"month", "day"}
        The calendar period that is scheduled at once. Batteries are empty at its start and end.
        "day" is quicker for many kinds of battery, but carries no energy past midnight.
    """

    def __init__(
        self,
        load_kwh: pd.DataFrame,
        generation_kwh: pd.DataFrame,
        tariff: Tariff,
        flexible: ByMember = 0.0,
        batteries: Batteries = None,
        *,
        max_load_kw: ByMember | None = None,
        battery_horizon: str = "month",
    ) -> None:
        self._community = check_community(
            load_kwh, generation_kwh, tariff, flexible, batteries, max_load_kw, battery_horizon
        )
        self.players = tuple(self._community.members)

    @cached_property
    def _game(self) -> Game:
        return savings_game(self._community)

    def values(self, members: np.ndarray) -> np.ndarray:
        return self._game.values(members)

    def table(self) -> np.ndarray:
        return self._game.table()

    def marginal_contributions(self, orders: np.ndarray) -> np.ndarray:
        return self._game.marginal_contributions(orders)

    def analytic_shapley(self) -> tuple[np.ndarray, np.ndarray]:
        return self._game.analytic_shapley()

    def estimated_seconds(self, work: Work) -> float:
        return self._game.estimated_seconds(work)

    def core_shares(self) -> np.ndarray | None:
        """Return each member's saving when all pay the coalition's marginal price.

        That is in the core, unless negative prices make a battery's program non-linear.
        """
        community = self._community
        together = schedule_together(community)
        if not together.is_linear:
            return None
        paid = (together.price[:, None] * community.net_under(together)).sum(axis=0)
        return community.cost(community.net_under(schedule_alone(community))).sum(axis=0) - paid

    def __repr__(self) -> str:
        return f"PVSharingGame({self._community.describe()})"


def savings_game(community: Community) -> Game:
    if community.is_fixed:
        return NettingGame(community.members, community.net, community.buy - community.sell)
    return _SchedulingGame(community)


class _SchedulingGame(Game):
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

    def analytic_shapley(self) -> tuple[np.ndarray, np.ndarray]:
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
