"""What the games of schedules share: a coalition is worth its members' own bills, less its own."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from ..._parallel import run_threads
from ...games.coalitions import check_members
from ...games.game import Game
from .community import Community

# Savings below this share of the money that changes hands are the rounding of a difference.
_NEGLIGIBLE_SAVING = 1e-12
_TASK_SECONDS = 0.05


class CostGame(Game):
    """A subclass gives the least bills of coalitions, without fixed fees, and their time."""

    def __init__(self, community: Community) -> None:
        self.players, self.community = tuple(community.members), community
        metered = (np.abs(community.load) + np.abs(community.generation)).sum(axis=0)
        metered += community.hours.sum() * community.batteries.charge_kw * community.stores
        self._turnover = community.price_scale * metered

    @abstractmethod
    def costs(self, coalitions: np.ndarray) -> np.ndarray:
        """Of checked rows, none of them empty."""

    @cached_property
    def own_costs(self) -> np.ndarray:
        n = len(self.players)
        return np.concatenate([self.costs(np.eye(1, n, i, dtype=bool)) for i in range(n)])

    def values(self, members: np.ndarray) -> np.ndarray:
        members = check_members(members, len(self.players))
        chosen = members.sum(axis=1) >= self.least_size
        coalitions, values = members[chosen], np.zeros(len(members))
        step = max(1, int(_TASK_SECONDS / self._value_seconds))
        tasks = [coalitions[start : start + step] for start in range(0, len(coalitions), step)]
        if tasks:
            values[chosen] = self.savings(
                coalitions, np.concatenate(run_threads(self.costs, tasks))
            )
        return values

    def savings(self, coalitions: np.ndarray, costs: np.ndarray) -> np.ndarray:
        savings = (coalitions * self.own_costs).sum(axis=1) - costs
        noise = _NEGLIGIBLE_SAVING * (coalitions * self._turnover).sum(axis=1)
        return np.where(np.abs(savings) > noise, savings, 0.0)

    @cached_property
    def least_size(self) -> int:
        """One member saves only if its own import and export are matched with each other."""
        return 2 if self.community.scheme.netted and np.diff(self.community.slots).all() else 1

    @cached_property
    def _value_seconds(self) -> float:
        return self.estimated_seconds("value")

    def known_superadditive(self) -> bool:
        return True
