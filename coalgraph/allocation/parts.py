"""One allocation from those of separate groups of players."""

from collections.abc import Sequence

import numpy as np

from ..games.coalitions import Players
from .result import Allocation, allocation_of


def combined(
    players: Players, alone: np.ndarray, parts: Sequence[Allocation], rule: str
) -> Allocation:
    """Players in no part get their value ``alone``. The method is the least exact of any part's."""
    position = {name: i for i, name in enumerate(players)}
    shares, error = np.array(alone, float), np.zeros(len(players))
    for part in parts:
        places = [position[name] for name in part.shares.index]
        shares[places], error[places] = part.shares, part.error
    methods = {part.method for part in parts} - {"exact"}
    method = "sampled" if "sampled" in methods else min(methods, default="exact")
    n_samples = min(filter(None, (part.n_samples for part in parts)), default=None)
    return allocation_of(players, shares, rule, method, error, n_samples=n_samples)
