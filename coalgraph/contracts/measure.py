"""A risk measure in the form that the compiled kernels take."""

from typing import NamedTuple

from .policy import MEASURES

QUANTILE, GAUSSIAN, CVAR = (MEASURES.index(name) for name in ("quantile", "gaussian", "cvar"))


class Measure(NamedTuple):
    """A policy's risk measure, worked out for one length of series."""

    kind: int
    rank: int
    tail_length: float
    z_score: float
