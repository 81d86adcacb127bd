"""ExchangeGame: what any group of members gains by an exchange of its own."""

import copy
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from ..._arguments import check_choice, check_number
from ...games.coalitions import check_members
from ...games.game import Game, RunOptions, Work, positions_among
from ..battery import Batteries, Battery
from .cooperative import check_cooperative
from .measures import reward

if TYPE_CHECKING:
    import networkx as nx


class ExchangeGame(Game):
    """A coalition is worth what its own exchange saves against individual control, in kWh.

    The saving is ``weight`` times the fall in loss, plus ``1 - weight`` times the fall in imports
    and exports. A member alone is worth 0, and what it adds to all the others is its reward in
    `Exchange.rewards`. The game need not be superadditive, and its core can be empty.

    Parameters
    ----------
    load_kwh, generation_kwh, batteries, graph
        As in `simulate_exchange`.
    mechanism : {"efficient", "exchange"}
        How a coalition trades.
    weight : float
        The weight of the loss, from 0 to 1.

    Examples
    --------
    Without batteries, trading 4 kWh avoids as much of imports and of exports.

    >>> hours = pd.date_range("2025-06-01 12:00", periods=2, freq="h")
    >>> load = pd.DataFrame({"a": 0.0, "b": 2.0}, hours)
    >>> generation = pd.DataFrame({"a": 2.0, "b": 0.0}, hours)
    >>> cg.ExchangeGame(load, generation, None, weight=0).value(["a", "b"])
    8.0
    """

    def __init__(
        self,
        load_kwh: pd.DataFrame,
        generation_kwh: pd.DataFrame,
        batteries: Batteries = Battery(),  # noqa: B008 (frozen)
        mechanism: str = "efficient",
        *,
        graph: "nx.Graph | None" = None,
        weight: float = 0.5,
    ) -> None:
        check_choice("mechanism", mechanism, ("efficient", "exchange"))
        self._weight = check_number("weight", weight, at_least=0, at_most=1)
        self._cooperative, self._order, _, members = check_cooperative(
            load_kwh, generation_kwh, batteries, mechanism, graph
        )
        self.players = tuple(members)
        self._table: np.ndarray | None = None

    def values(self, members: np.ndarray) -> np.ndarray:
        coalitions = check_members(members, len(self.players)).take(self._order, axis=1)
        together = reward(self._cooperative.costs(coalitions)[:, 0], self._weight)
        alone = (coalitions * self._costs_alone).sum(axis=1)
        saving = alone - together
        # Where nothing is traded, the two sums differ by rounding alone.
        return np.where(abs(saving) > 1e-12 * alone, saving, 0.0)

    def restrict(self, names: Iterable[Hashable]) -> "ExchangeGame":
        positions, game = positions_among(self, names), copy.copy(self)
        places = np.argsort(self._order)[positions]
        game.players = tuple(self.players[position] for position in positions)
        game._cooperative, game._order = (
            self._cooperative.among(np.sort(places)),
            np.argsort(places),
        )
        game._table, game._costs_alone = None, self._costs_alone[np.sort(places)]
        return game

    def table(self, **run: Unpack[RunOptions]) -> np.ndarray:
        # Kept, since every rule and check asks for it, and each entry is a whole simulation.
        if self._table is None:
            self._table = super().table(**run)
        return self._table.copy()

    def estimated_seconds(self, work: Work) -> float:
        if work == "value":
            return 1e-6 + self._cooperative.seconds(len(self.players) / 2)
        return super().estimated_seconds(work)

    @cached_property
    def _costs_alone(self) -> np.ndarray:
        costs = self._cooperative.under("individual").costs(np.eye(len(self.players), dtype=bool))
        return reward(costs[:, 0], self._weight)
