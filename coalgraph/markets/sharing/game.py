"""PVSharingGame: what a coalition saves by sharing its PV, flexible load and batteries."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cached_property, partial
from typing import Unpack

import numpy as np
import pandas as pd

from ..._progress import Progress
from ...games.climbing import Climber
from ...games.game import Game, RunOptions, Work, positions_among
from ...games.moves import Moves
from ..battery import Batteries
from ..scheme import Scheme
from .capped_game import fixed_game, may_reach_cap
from .community import Community, Schedule
from .inputs import ByMember, Tariffs, check_community
from .layers import never_loses
from .money import ledger, savings
from .rules import PRICES_AND_KEYS, MarginalPrice, Rule
from .scheduled_game import scheduled_game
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
    tariff : Tariff or mapping from member to Tariff
        The grid's prices. A sell price may not exceed its buy price. With several tariffs, energy
        goes first from the lowest sell price to the highest buy price.
    flexible : float or mapping from member to float
        The share of each interval's load, from 0 to 1, that may move within its calendar day.
    batteries : Battery or mapping from member to Battery, optional
        One battery for each member, or those of some members. Their wear is not modelled.
    max_load_kw : float or mapping from member to float, optional
        The power above which no load is raised. Default: the member's peak of that day.
    battery_horizon : {"month", "day"}
        The calendar period that is scheduled at once. Batteries are empty at its start and end.
        "day" is quicker for many kinds of battery, but carries no energy past midnight.
    scheme : Scheme, optional
        The fee and premium on shared energy, and how it is counted. Default: sharing is free.
    curtail : bool
        Whether PV may be turned down where exporting it would cost money.

    Examples
    --------
    >>> noon = pd.DatetimeIndex(["2026-06-01 12:00"])
    >>> load = pd.DataFrame({"roof": 0.0, "flat": 2.0, "shop": 8.0}, noon)
    >>> generation = pd.DataFrame({"roof": 6.0, "flat": 0.0, "shop": 0.0}, noon)
    >>> home, business = cg.Tariff(0.30, 0.10), cg.Tariff(0.20, 0.10)
    >>> game = cg.PVSharingGame(load, generation, {"roof": home, "flat": home, "shop": business})
    >>> round(game.value(game.players), 2)  # 2 kWh save 0.20 each, and 4 kWh 0.10
    0.8
    """

    def __init__(
        self,
        load_kwh: pd.DataFrame,
        generation_kwh: pd.DataFrame,
        tariff: Tariffs,
        flexible: ByMember = 0.0,
        batteries: Batteries = None,
        *,
        max_load_kw: ByMember | None = None,
        battery_horizon: str = "month",
        scheme: Scheme | None = None,
        curtail: bool = False,
    ) -> None:
        limits = (flexible, batteries, max_load_kw, battery_horizon)
        self._play(check_community(load_kwh, generation_kwh, tariff, *limits, scheme, curtail))

    def _play(self, community: Community) -> None:
        self._community, self.players = community, tuple(community.members)
        self._scheduled: tuple[Schedule, Schedule] | None = None

    def restrict(self, names: Iterable[Hashable]) -> Game:
        if type(self) is not PVSharingGame:  # A subclass may value coalitions its own way.
            return super().restrict(names)
        game = object.__new__(PVSharingGame)
        game._play(self._community.among(positions_among(self, names)))
        return game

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
        return self._is_market and (self._community.is_fixed or self._game.known_superadditive())

    def estimated_seconds(self, work: Work) -> float:
        return self._game.estimated_seconds(work)

    def own_rules(self) -> Mapping[str, Callable[[], np.ndarray]]:
        """Return the savings under each price and key of :func:`share_pv`, by its name."""
        return {name: partial(self._savings, rule) for name, rule in PRICES_AND_KEYS.items()}

    def core_shares(self) -> np.ndarray | None:
        """Return each member's saving when all pay the coalition's marginal price.

        That is in the core, and so is returned, unless a fee makes some sharing a loss, a cap on
        export credit binds, or the schedules' program is not linear.
        """
        return self._savings(MarginalPrice) if self._has_core_proof() else None

    def _input_notes(self) -> tuple[str, ...]:
        return self._community.notes

    def _has_core_proof(self) -> bool:
        return self._is_market and self._schedules()[0].is_linear

    @cached_property
    def _is_market(self) -> bool:
        return never_loses(self._community) and not may_reach_cap(self._community).any()

    def _schedules(
        self, n_jobs: int | None = None, progress: Progress = False
    ) -> tuple[Schedule, Schedule]:
        """The cheapest for all members together, and for each alone."""
        community = self._community
        if community.is_fixed:
            return community.idle(), community.idle()
        if self._scheduled is None:
            together = schedule_together(community, n_jobs, progress)
            self._scheduled = together, schedule_alone(community, n_jobs, progress)
        return self._scheduled

    def _savings(self, kind: type[Rule]) -> np.ndarray:
        rule, (together, alone) = kind(self._community), self._schedules()
        own = ledger(self._community, alone)
        return savings(own, rule.settle(rule.schedule(together, alone), own))

    def __repr__(self) -> str:
        return "\n".join([f"PVSharingGame({self._community.describe()})", *self._input_notes()])


def savings_game(community: Community) -> Game:
    return fixed_game(community) if community.is_fixed else scheduled_game(community)
