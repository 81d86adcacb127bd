"""The sharing game with flexible load, batteries or curtailment: a sum of monthly games."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Unpack

import numpy as np

from ..._errors import CoalgraphError
from ..._parallel import run_threads
from ...games.coalitions import check_members, check_orders, check_table_size, members_of
from ...games.evaluation import QUICK_SECONDS
from ...games.game import USE_ANOTHER_METHOD, Game, RunOptions, Work, positions_among
from .community import Community
from .freedom import acts_as_one, battery_kinds, is_exact, months_of, without_curtailing
from .layers import netting_game
from .pooled import PooledGame
from .program_games import ProgramGame, SearchedGame
from .shifting import ShiftingGame
from .ties import tie_order

_MAX_COALITIONS_PER_TASK = 1 << 14


def scheduled_game(community: Community) -> Game:
    """The game of a community that is not fixed. Curtailment alone may leave a netting game."""
    simple = without_curtailing(community)
    return netting_game(simple) if simple.is_fixed else ScheduledGame(community)


class ScheduledGame(Game):
    """The game in which each coalition schedules its members. Each month takes its fastest road."""

    def __init__(self, community: Community) -> None:
        self.players, self._community = tuple(community.members), community

    @cached_property
    def _parts(self) -> list[tuple[np.ndarray, Game]]:
        """Games that add up to this one, each with the order in which it has the players."""
        community = self._community
        if community.scheme.credit_cap == "carry":
            return [(np.arange(len(self.players)), SearchedGame(community))]
        months = months_of(community)
        orders = map(tie_order, months)
        return [(o, _month_game(month.among(o))) for month, o in zip(months, orders, strict=True)]

    def values(self, members: np.ndarray) -> np.ndarray:
        members = check_members(members, len(self.players))
        parts = run_threads(lambda part: part[1].values(members[:, part[0]]), self._parts)
        return np.sum(parts, axis=0)

    def marginal_contributions(self, orders: np.ndarray) -> np.ndarray:
        orders = check_orders(orders, len(self.players))

        def added(part: tuple[np.ndarray, Game]) -> np.ndarray:
            places = np.argsort(part[0])
            return part[1].marginal_contributions(places[orders])[:, places]

        return np.sum(run_threads(added, self._parts), axis=0)

    def table(self, **run: Unpack[RunOptions]) -> np.ndarray:
        n = len(self.players)
        check_table_size(n)
        step = int(np.clip(0.2 / self.estimated_seconds("value"), 1, _MAX_COALITIONS_PER_TASK))
        if run.get("n_jobs") not in (None, 1) and self.estimated_seconds("table") > QUICK_SECONDS:
            return super().table(**run)
        tasks = [np.arange(start, min(start + step, 2**n)) for start in range(0, 2**n, step)]
        values = run_threads(
            lambda masks: self.values(members_of(masks, n)),
            tasks,
            progress=run.get("progress", "auto"),
            label="Coalitions",
        )
        return np.concatenate(values)

    def restrict(self, names: Iterable[Hashable]) -> Game:
        community = self._community.among(positions_among(self, names))
        return ScheduledGame(community)

    def control_game(self) -> Game:
        """The game with each coalition's batteries as one or, if that is this game, with none."""
        is_pooled = all(isinstance(game, PooledGame) for _, game in self._parts)
        if self._community.stores.any() and not is_pooled:
            return PooledGame(self._community)
        return netting_game(self._community)

    def known_superadditive(self) -> bool:
        return all(game.known_superadditive() for _, game in self._parts)

    def analytic_shapley(self, **run: Unpack[RunOptions]) -> tuple[np.ndarray, np.ndarray]:
        raise CoalgraphError(
            "With flexible load or batteries, or curtailment under these rates, there is no "
            "analytic Shapley value. ",
            USE_ANOTHER_METHOD,
        )

    def estimated_seconds(self, work: Work) -> float:
        if work in ("value", "order"):
            return self._seconds[work]
        return super().estimated_seconds(work)

    @cached_property
    def _seconds(self) -> dict[str, float]:
        works: tuple[Work, ...] = ("value", "order")
        return {w: sum(game.estimated_seconds(w) for _, game in self._parts) for w in works}


def _month_game(month: Community) -> Game:
    simple = without_curtailing(month)
    if not is_exact(simple):
        return SearchedGame(month)
    if simple.is_fixed:
        return netting_game(simple)
    if acts_as_one(simple) and not simple.stores.any():
        return ShiftingGame(simple)
    if acts_as_one(simple) and not simple.flexible.any() and len(battery_kinds(simple)) == 1:
        return PooledGame(simple)
    return ProgramGame(simple)
