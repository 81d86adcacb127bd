"""What every method is given, and partitions as labels.

Within the methods every player has a label. A group below the least size stands for players who
are unassigned, and gains nothing.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...games.coalitions import ROUNDING, check_empty
from ...games.game import Game, values_of
from ...games.moves import Moves, padded
from ...graphs.links import rows_of
from ..start import moved
from .limits import Limits

_CELLS_AT_ONCE = 1 << 22


class Solution(NamedTuple):
    """A partition, and a gain that none can exceed. It is proven if it reaches that."""

    labels: np.ndarray
    bound: float = np.inf
    proven: bool = False


@dataclass(frozen=True, eq=False)
class Problem:
    """Some of a game's players, in the order of their names.

    ``home`` labels the coalitions of the start, with -1 for those who move freely. ``start`` is a
    partition near it that keeps to the limits.
    """

    game: Game
    moves: Moves
    limits: Limits
    home: np.ndarray
    start: np.ndarray
    max_moves: int | None
    superadditive: bool
    noise: float  # What rounding may leave in a gain, for each player.

    @property
    def n(self) -> int:
        return len(self.home)

    def among(self, chosen: np.ndarray) -> "Problem":
        moves, limits = self.moves.among(chosen), self.limits.among(chosen)
        return replace(
            self, moves=moves, limits=limits, home=self.home[chosen], start=self.start[chosen]
        )

    def gains(self, labels: np.ndarray) -> np.ndarray:
        """The gain of each of `coalitions_of` the labels."""
        coalitions = coalitions_of(labels)
        counts = np.array([len(group) >= max(2, self.limits.min_size) for group in coalitions])
        gains = np.zeros(len(coalitions))
        gains[counts] = self.moves.gains(padded([coalitions[k] for k in np.flatnonzero(counts)]))
        return gains

    def assigned(self, labels: np.ndarray) -> np.ndarray:
        """The labels from 0, with -1 for the unassigned."""
        _, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        return np.where(sizes[labels] >= self.limits.min_size, labels, -1)

    def within_moves(self, labels: np.ndarray) -> bool:
        limit = self.max_moves
        return limit is None or moved(self.home, self.assigned(labels)).sum() <= limit

    def without_idle(self, labels: np.ndarray) -> np.ndarray:
        """Dissolve the coalitions that gain nothing, unless they hold members of the start."""
        labels = np.unique(labels, return_inverse=True)[1]
        gains = self.gains(labels)
        idle = gains <= self.noise * np.bincount(labels) + 1e-4 * ROUNDING * gains.max()
        idle &= np.bincount(labels, self.home >= 0) == 0
        return np.where(idle[labels], self.n + np.arange(self.n), labels)

    def better_parts(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Take ``second`` wherever it beats ``first``, in each set of players that both split."""
        first, second = (np.unique(labels, return_inverse=True)[1] for labels in (first, second))
        n_first, n_all = first.max() + 1, first.max() + second.max() + 2
        overlaps = sparse.coo_array((np.ones(self.n), (first, n_first + second)), (n_all, n_all))
        parts = connected_components(overlaps, directed=False)[1]
        gains = np.concatenate([-self.gains(first), self.gains(second)])
        lead = np.bincount(parts, gains)
        rounding = 1e-3 * ROUNDING * np.bincount(parts, np.abs(gains))
        wins = lead > rounding + self.noise * np.bincount(parts[first])
        mixed = np.where(wins[parts[first]], n_first + second, first)
        return mixed if self.within_moves(mixed) else second if lead.sum() > 0 else first


class ValueMoves(Moves):
    """The moves of a game that offers only its values."""

    def __init__(self, game: Game, alone: np.ndarray) -> None:
        super().__init__(len(alone))
        self._game, self._alone = game, np.append(alone, 0.0)

    def gains(self, groups: np.ndarray) -> np.ndarray:
        gains, rows = np.zeros(len(groups)), np.flatnonzero((groups >= 0).sum(axis=1) > 1)
        in_game = np.append(self.positions, -1)[groups[rows]]
        gains[rows] = group_values(self._game, in_game) - self._alone[in_game].sum(axis=1)
        return gains

    def seconds_per_gain(self) -> float:
        return self._game.estimated_seconds("value") + 2e-7 + 2e-9 * len(self._alone)


def group_values(game: Game, groups: np.ndarray) -> np.ndarray:
    """The values of rows of positions, padded with -1."""
    n = len(game.players)
    step = max(1, _CELLS_AT_ONCE // n)
    batches = (rows_of(groups[at : at + step], n) for at in range(0, len(groups), step))
    return np.concatenate([np.empty(0), *(values_of(game, rows) for rows in batches)])


def values_alone(game: Game) -> np.ndarray:
    """Each player's own value, once the empty coalition is known to be worth 0."""
    values = group_values(game, np.arange(-1, len(game.players))[:, None])
    check_empty(values[0], np.abs(values).max())
    return values[1:]


def coalitions_of(labels: np.ndarray) -> list[np.ndarray]:
    """The positions that share each label, in the order of the labels."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(labels) else []


def labels_of(groups: np.ndarray, n: int) -> np.ndarray:
    """Label the members of disjoint groups alike, and everyone else apart."""
    labels = np.arange(n + 1)
    labels[groups] = groups[:, :1]
    return labels[:n]
