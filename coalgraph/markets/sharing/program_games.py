"""The sharing games in which each coalition solves a program of its own."""

from functools import cached_property

import numpy as np

from ..._parallel import run_threads
from ...games.coalitions import check_orders
from ...games.game import Work
from .community import Community, Schedule
from .cost_game import CostGame
from .matching import merit_order
from .money import ledger
from .program import Program
from .scheduling import among, months_seconds, schedule_alone, schedule_for_rule, schedule_together
from .storage import order_seconds, program_seconds


class ProgramGame(CostGame):
    """For a month in which every coalition's bill is that of its linear program."""

    def costs(self, coalitions: np.ndarray) -> np.ndarray:
        return np.array([self._cost(np.flatnonzero(row), True) for row in coalitions])

    @cached_property
    def own_costs(self) -> np.ndarray:
        return np.array([self._cost(np.array([i]), False) for i in range(len(self.players))])

    def _cost(self, members: np.ndarray, shares: bool) -> float:
        program = Program(self.community.among(members), shares)
        return program.start().admit(np.ones(len(members), bool)).least_cost()

    @cached_property
    def _program(self) -> Program:
        return Program(self.community)

    def marginal_contributions(self, orders: np.ndarray) -> np.ndarray:
        n = len(self.players)
        program, everyone = self._program, np.arange(n)

        def follow(order: np.ndarray) -> np.ndarray:
            coalition, places = program.start(), np.argsort(order)
            costs = np.array([coalition.admit(everyone == i).least_cost() for i in order])
            return np.diff(self.savings(places <= everyone[:, None], costs), prepend=0)[places]

        return np.reshape(run_threads(follow, list(check_orders(orders, n))), (-1, n))

    def estimated_seconds(self, work: Work) -> float:
        if work == "value":
            return program_seconds(self.community, share=0.5)
        return order_seconds(self.community) if work == "order" else super().estimated_seconds(work)


class SearchedGame(CostGame):
    """For any community: each coalition is scheduled and billed as `share_pv` would do it."""

    def __init__(self, community: Community) -> None:
        super().__init__(community)
        self._known: dict[bytes, float] = {}

    @cached_property
    def _alone(self) -> Schedule:
        return schedule_alone(self.community)

    @cached_property
    def own_costs(self) -> np.ndarray:
        return ledger(self.community, self._alone).totals.sum(axis=0)

    def costs(self, coalitions: np.ndarray) -> np.ndarray:
        return np.array([self._cost(coalition) for coalition in coalitions])

    def _cost(self, coalition: np.ndarray) -> float:
        key = np.packbits(coalition).tobytes()
        if key not in self._known:
            columns = np.flatnonzero(coalition)
            community, alone = self.community.among(columns), among(self._alone, columns)
            plan = schedule_for_rule(community, schedule_together(community), alone, merit_order)
            self._known[key] = ledger(community, plan, merit_order).totals.sum()
        return self._known[key]

    def known_superadditive(self) -> bool:
        return False

    def estimated_seconds(self, work: Work) -> float:
        if work == "value":
            return months_seconds(self.community, 0.5)
        if work == "order":
            shares = (np.arange(8) + 0.5) / 8
            return len(self.players) * np.mean([months_seconds(self.community, s) for s in shares])
        return super().estimated_seconds(work)
