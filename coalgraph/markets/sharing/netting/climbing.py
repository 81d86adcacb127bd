"""The netting game's compiled climb towards coalitions of higher excess."""

import numpy as np

from ....games.climbing import Climber


def netting_climber(net_kwh: np.ndarray, spread: np.ndarray) -> Climber | None:
    return None
