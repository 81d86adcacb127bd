"""How players move between coalitions in the search for a partition.

`Moves` does it all from the gains of listed groups. A game that knows better overrides the parts.
Players go by position, and a group is a row of positions, padded at its end with -1.
"""

import copy
from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from .._parallel import checkpoint
from .board import Board, Rules, Spell

_MAX_BATCH = 256
_MAX_KNOWN = 1_000_000


class Moves(ABC):
    """A game's way to value groups and changes to them. A gain is value beyond the members' own.

    Attributes
    ----------
    positions : numpy.ndarray
        Where the players stand in the game.
    compiled : bool
        Whether the work is thread-safe and runs without the interpreter lock.
    """

    compiled = False

    def __init__(self, n_players: int) -> None:
        self.positions = np.arange(n_players)
        self._known: dict[int, float] = {}  # Gains by a hash of the group; `among` shares them.

    @abstractmethod
    def gains(self, groups: np.ndarray) -> np.ndarray:
        """The exact gain of each group."""

    @abstractmethod
    def seconds_per_gain(self) -> float:
        """An estimate from the game's size, and not from a clock."""

    def seconds_per_step(self, detail: int) -> float:
        return 4e-6 + self.seconds_per_gain()

    def among(self, chosen: np.ndarray) -> Self:
        """The same moves for some of the players, in the order given."""
        part = copy.copy(self)
        part.positions = self.positions[chosen]
        return part

    def unions(self, coalitions: list[np.ndarray]) -> "Unions":
        return Unions(self, coalitions)

    def anneal(self, rules: Rules, board: Board, spell: Spell) -> None:
        """Try moves on the board. They are drawn in batches, as gains are cheaper by the batch."""
        from ._move_kernels import propose_batch, settle_batch

        known = self._known
        if len(known) > _MAX_KNOWN:
            known.clear()
        used = np.flatnonzero(board.sizes)
        board.gains[used] = self.gains(padded([board.members[k, : board.sizes[k]] for k in used]))
        size = min(max(2 * len(used), 16), _MAX_BATCH)
        slots, keys = np.empty((size, 2), np.int64), np.empty(2 * size, np.uint64)
        groups = np.empty((2 * size, board.members.shape[1]), np.int32)
        for done in range(0, spell.steps, size):
            checkpoint()
            tries = min(size, spell.steps - done)
            count = propose_batch(rules, board, tries, self.positions, slots, groups, keys)
            asked = keys[: 2 * count].tolist()
            if new := {key: row for row, key in enumerate(asked) if key not in known}:
                known.update(zip(new, self.gains(groups[list(new.values())]).tolist(), strict=True))
            gains = np.array([known[key] for key in asked], float)
            settle_batch(rules, board, spell, slots[:count], groups, gains)


class Unions:
    """Coalitions that merge two at a time. The union keeps the first one's number."""

    def __init__(self, moves: Moves, coalitions: list[np.ndarray]) -> None:
        self._moves, self._members = moves, list(coalitions)
        self._gains = moves.gains(padded(coalitions))

    def gains(self, first: int, others: np.ndarray) -> np.ndarray:
        """What merging one coalition with each of some others would add."""
        theirs = padded([self._members[other] for other in others])
        unions = np.hstack([np.tile(self._members[first], (len(others), 1)), theirs])
        return self._moves.gains(unions) - self._gains[first] - self._gains[others]

    def join(self, first: int, second: int) -> None:
        self._members[first] = np.concatenate([self._members[first], self._members[second]])
        self._gains[first] = self._moves.gains(self._members[first][None])[0]


def padded(coalitions: list[np.ndarray]) -> np.ndarray:
    """Lists of positions as the rows of one array."""
    sizes = np.array([len(coalition) for coalition in coalitions], np.intp)
    groups = np.full((len(sizes), sizes.max(initial=1)), -1, np.int32)
    if coalitions:
        groups[np.arange(groups.shape[1]) < sizes[:, None]] = np.concatenate(coalitions)
    return groups


def board_of(rules: Rules, labels: np.ndarray, seed: int) -> Board:
    """Lay out a partition in which every player has a label, and all groups keep to the rules."""
    n_slots = len(labels) + max(labels.max(), rules.home.max()) + 1
    sizes = np.bincount(labels, minlength=n_slots)
    order = np.argsort(labels, kind="stable")
    members = np.zeros((n_slots, rules.max_size), np.int32)
    members[labels[order], np.arange(len(order)) - (sizes.cumsum() - sizes)[labels[order]]] = order
    stayers = np.bincount(labels[labels == rules.home], minlength=n_slots)
    stayers[sizes < rules.min_size] = 0
    n_moved = np.array([np.count_nonzero(rules.home >= 0) - stayers.sum()])
    gains, random = np.zeros(n_slots), np.array([seed], np.uint64)
    labels = labels.astype(np.int64)
    return Board(labels, members, sizes, gains, stayers, n_moved, np.zeros(2), random)
