"""A risk measure in the form that the compiled kernels take."""

from typing import NamedTuple

import numpy as np

from .policy import MEASURES

QUANTILE, GAUSSIAN, CVAR = (MEASURES.index(name) for name in ("quantile", "gaussian", "cvar"))


class Measure(NamedTuple):
    """A policy's risk measure, worked out for one length of series.

    For a daily profile, the series lie block after block. ``blocks`` then has a row for each, with
    its end and the rank of its quantile, and a level below ``least_level`` counts for nothing.
    """

    kind: int
    rank: int
    risk: float
    z_score: float
    blocks: np.ndarray
    least_level: float
