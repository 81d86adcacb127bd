"""What the kernels of annealing work on."""

from typing import NamedTuple

import numpy as np


class Rules(NamedTuple):
    """Which coalitions may form, as kernels take it."""

    everyone: bool  # All are linked, and the next three are empty.
    starts: np.ndarray  # Player i's neighbours are others[starts[i]:starts[i + 1]].
    others: np.ndarray
    bits: np.ndarray  # The same links, as a row of little-endian bits for each player.
    connected: bool
    min_size: int
    max_size: int
    weights: np.ndarray
    max_weight: float
    home: np.ndarray  # The label that each player keeps unless it moves; -1 if it moves freely.
    max_moves: int


class Spell(NamedTuple):
    """A stretch of annealing."""

    steps: int
    temperature: float  # A move that loses this much is taken once in e times.
    lenience: float  # How far a group below the least size counts, from 0 to 1.
    detail: int  # How many intervals, or the like, a game need look at; 0 for all.
    seed: int


class Board(NamedTuple):
    """A partition while it is annealed. Each label has a slot, and many slots are empty."""

    labels: np.ndarray
    members: np.ndarray
    sizes: np.ndarray
    gains: np.ndarray
    stayers: np.ndarray
    n_moved: np.ndarray
    losses: np.ndarray  # The number of moves met that lose, and the sum of their losses.
    random: np.ndarray
