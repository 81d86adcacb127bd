"""The game in which players can only work together along links."""

from functools import cached_property
from typing import Unpack

import numpy as np

from .._names import name_ranks
from ..games.coalitions import check_members, check_orders, check_table
from ..games.evaluation import contributions_of, neighbour_values
from ..games.game import Game, RunOptions, Work, run_road, values_of
from ..graphs.links import Links
from ._myerson_kernels import arrival_trees, sum_over_components
from .sampling import balanced_orders

_CELLS = 1 << 22
_SECONDS_TO_SPLIT = 2e-8  # One coalition of a table, into its components.


class LinkedGame(Game):
    """A coalition is worth the sum of its components' values in ``game``.

    The ``links`` connect all players, but not every pair.
    """

    def __init__(self, game: Game, links: Links) -> None:
        self.players, self.game, self.links = tuple(game.players), game, links

    def values(self, members: np.ndarray) -> np.ndarray:
        values = np.zeros(len(members))
        for row, coalition in enumerate(check_members(members, self.links.n)):
            inside = np.flatnonzero(coalition)
            components = self.links.among(inside).components()
            parts = np.zeros((len(components), self.links.n), bool)
            for part, component in zip(parts, components, strict=True):
                part[inside[component]] = True
            values[row] = values_of(self.game, parts).sum()
        return values

    def table(self, **run: Unpack[RunOptions]) -> np.ndarray:
        table = check_table(self.players, run_road(self.game.table, **run)).copy()
        low, high = np.split(self.links.masks(), [self.links.n // 2])
        sum_over_components(table, _subset_unions(low), _subset_unions(high), len(low))
        return table

    def marginal_contributions(self, orders: np.ndarray) -> np.ndarray:
        """A newcomer adds its component's value, less the values of those that it joins up."""
        n = self.links.n
        parents, sizes, firsts = arrival_trees(self.links, check_orders(orders, n))
        places = firsts + sizes - 1
        worth, is_open = np.tile(self._alone, (len(sizes), 1)), sizes > 1
        if self._has_fast_orders:  # The components that begin a line are the steps of one order.
            lines = np.argsort(places, axis=1)
            steps = np.take_along_axis(contributions_of(self.game, lines), lines, axis=1)
            along = np.take_along_axis(steps.cumsum(axis=1), places, axis=1)
            worth = np.where(is_open & (firsts == 0), along, worth)
            is_open &= firsts > 0
        cells, step = np.argwhere(is_open), max(1, _CELLS // n)
        for at in range(0, len(cells), step):
            rows, players = cells[at : at + step].T
            line, first, last = places[rows], firsts[rows, players], places[rows, players]
            members = (line >= first[:, None]) & (line <= last[:, None])
            worth[rows, players] = values_of(self.game, members)
        joined = np.zeros((len(worth), n + 1))
        np.add.at(joined, (np.arange(len(worth))[:, None], parents), worth)
        return worth - joined[:, :n]

    def control_game(self) -> Game:
        return self.game

    def estimated_seconds(self, work: Work) -> float:
        seconds, n = self.game.estimated_seconds, self.links.n
        if work == "table":
            return seconds("table") + _SECONDS_TO_SPLIT * 2.0 ** min(n, 1000)
        if work == "order":
            along = seconds("order") if self._has_fast_orders else 0.0
            return along + self._values_per_order * seconds("value") + 2e-7 * n
        return seconds("value") if work == "value" else np.inf

    @cached_property
    def _alone(self) -> np.ndarray:
        return neighbour_values(self.game, np.zeros(self.links.n, bool))

    @cached_property
    def _has_fast_orders(self) -> bool:
        seconds = self.game.estimated_seconds
        return seconds("order") < seconds("value") * self.links.n / 3

    @cached_property
    def _values_per_order(self) -> int:
        """The same in any order of the players, since it decides how many orders are sampled."""
        orders = balanced_orders(np.random.default_rng(0), name_ranks(self.players), 8)
        _, sizes, firsts = arrival_trees(self.links, orders)
        is_open = (sizes > 1) & (firsts > 0 if self._has_fast_orders else True)
        return int(is_open.sum()) // len(orders) + 1


def _subset_unions(masks: np.ndarray) -> np.ndarray:
    unions = np.zeros(1, np.int64)
    for mask in masks:
        unions = np.r_[unions, unions | mask]
    return unions
