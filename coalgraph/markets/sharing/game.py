"""PVSharingGame: what a coalition saves by sharing its PV, flexible load and batteries."""

from functools import cached_property
from typing import Unpack

import numpy as np
import pandas as pd

from ...games.climbing import Climber
from ...games.game import Game, RunOptions, Work
from ...games.moves import Moves
from ..battery import Batteries
from ..tariff import Tariff
from .community import ByMember, Community, check_community
from .netting.game import NettingGame
from .scheduled_game import ScheduledGame
from .scheduling import schedule_alone, schedule_together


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

    def table(self, **run: Unpack[RunOptions]) -> np.ndarray:
        return self._game.table(**run)

    def marginal_contributions(self, orders: np.ndarray) -> np.ndarray:
        return self._game.marginal_contributions(orders)

    def analytic_shapley(self, **run: Unpack[RunOptions]) -> tuple[np.ndarray, np.ndarray]:
        return self._game.analytic_shapley(**run)

    def moves(self) -> Moves | None:
        return self._game.moves()

    def climber(self) -> Climber | None:
        return self._game.climber()

    def control_game(self) -> Game | None:
        return self._game.control_game()

    def known_superadditive(self) -> bool:
        return self._game.known_superadditive()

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
    return ScheduledGame(community)
