"""The netting game's compiled moves between coalitions."""

import numpy as np

from ....games.moves import Moves


def netting_moves(net_kwh: np.ndarray, spread: np.ndarray) -> Moves | None:
    return None
