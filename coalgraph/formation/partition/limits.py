"""Which coalitions may form: links, sizes and weights."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import networkx as nx
import numpy as np
import pandas as pd

from ..._arguments import check_count, check_number
from ..._errors import CoalgraphError, listing, named
from ...games.board import Rules
from ...games.coalitions import ROUNDING, Players
from ...graphs.links import Links, links_of

Weights: TypeAlias = Mapping[Hashable, float] | pd.Series | Sequence[float] | np.ndarray


@dataclass(frozen=True, eq=False)
class Limits:
    """The limits on a coalition of players, who go by their positions."""

    links: Links
    min_size: int
    max_size: int
    weights: np.ndarray
    max_weight: float  # With room for rounding, so that 0.1 and 0.2 fit within 0.3.

    def among(self, chosen: np.ndarray) -> "Limits":
        size = min(self.max_size, len(chosen))
        links, weights = self.links.among(chosen), self.weights[chosen]
        return replace(self, links=links, max_size=size, weights=weights)

    def fits(self, group: np.ndarray) -> bool:
        """Whether a group keeps to every limit but the least size."""
        light = self.weights[group].sum() <= self.max_weight
        return len(group) <= self.max_size and light and self.links.allows(group)

    def allows(self, group: np.ndarray) -> bool:
        return len(group) >= self.min_size and self.fits(group)

    def count_groups(self, limit: int) -> int | None:
        """How many groups fit, or None if more than ``limit``."""
        return self.links.count_groups(
            self.max_size, limit=limit, weights=self.weights, max_weight=self.max_weight
        )

    def groups(self, limit: int) -> np.ndarray | None:
        """The allowed coalitions, or None if more than ``limit`` groups fit."""
        groups = self.links.groups(
            self.max_size, limit=limit, weights=self.weights, max_weight=self.max_weight
        )
        return None if groups is None else groups[(groups >= 0).sum(axis=1) >= self.min_size]

    def rules(self, home: np.ndarray | None = None, max_moves: int = -1) -> Rules:
        n, (starts, others) = self.links.n, self.links.arrays()
        lightest = np.cumsum(np.sort(self.weights))
        most = max(1, min(self.max_size, int((lightest <= self.max_weight).sum())))
        return Rules(
            self.links.everyone,
            starts,
            others,
            self.links.bits(),
            self.links.connected,
            self.min_size,
            most,
            self.weights,
            self.max_weight,
            np.full(n, -1, np.int64) if home is None else home.astype(np.int64),
            max_moves,
        )


def check_limits(
    players: Players,
    graph: nx.Graph | None,
    linked: str,
    min_size: int,
    max_size: int | None,
    weights: Weights | None,
    max_weight: float | None,
) -> Limits:
    n, least = len(players), check_count("min_size", min_size)
    most = n if max_size is None else check_count("max_size", max_size)
    if least > n:
        raise CoalgraphError(
            named("min_size"), f" is {least}, but there are {n} players. Lower it."
        )
    if least > most:
        raise CoalgraphError(
            named("min_size"),
            f" is {least}, above ",
            named("max_size"),
            f", which is {most}.",
            " Lower the one or raise the other.",
        )
    if max_weight is not None and weights is None:
        raise CoalgraphError(
            named("max_weight"),
            " limits a sum over members. Give each one's in ",
            named("weights"),
            ".",
        )
    loads = np.zeros(n) if weights is None else check_amounts("weights", weights, players)
    heaviest = math.inf
    if max_weight is not None:
        heaviest = check_number("max_weight", max_weight, at_least=0) * (1 + ROUNDING)
    if (lightest := np.sort(loads)[:least].sum()) > heaviest:
        raise CoalgraphError(
            named("max_weight"),
            f" is {max_weight:g}, but the lightest coalition of {least} weighs {lightest:g}. Raise "
            "it, and check that it has the unit of the ",
            named("weights"),
            ".",
        )
    return Limits(links_of(graph, players, linked), least, min(most, n), loads, heaviest)


def check_amounts(argument: str, weights: Weights, players: Players) -> np.ndarray:
    """A number of at least 0 for each player."""
    if isinstance(weights, pd.Series) and weights.index.has_duplicates:
        repeated = listing(weights.index[weights.index.duplicated()].unique())
        raise CoalgraphError(named(argument), f" repeats {repeated}. Keep one for each member.")
    if isinstance(weights, Mapping | pd.Series):
        by_name = dict(weights.items())
    elif np.ndim(weights) == 1 and len(weights) == len(players):
        by_name = dict(zip(players, weights, strict=True))
    else:
        raise CoalgraphError(
            named(argument), " must give a number for each member, as a Series or dict by name."
        )
    given = pd.Series([by_name.get(name) for name in players], dtype=object)
    loads = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
    if (bad := ~(np.isfinite(loads) & (loads >= 0))).any():
        names = listing(players[i] for i in np.flatnonzero(bad))
        raise CoalgraphError(
            named(argument),
            f" has no number of at least 0 for {names}. Give 0 to members who count for nothing.",
        )
    return loads
