"""The number of coalitions, found by trying a few."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...graphs.cliques import TooFewCliques
from ..limits import UNASSIGNED
from ..problem import Problem, Solution

_RATIO = 1.4
_PATIENCE = 2


def best_count(problem: Problem, solve: Callable[[Problem], Solution]) -> Solution:
    """Run a method for more and for fewer coalitions while that pays, and keep the valid ones.

    The first number tried is the least that has a seat for everyone.
    """
    most = problem.n_members // problem.limits.min_size
    first = min(-(-problem.n_members // problem.limits.max_size), most)
    best = Solution(np.full(problem.n_members, UNASSIGNED))
    highest = problem.merit(best.labels)
    for counts in (_ladder(first, 1), _ladder(first, most)[1:]):
        n_setbacks = 0
        for count in counts:
            try:
                found = solve(problem.with_count(count))
            except TooFewCliques:
                found = best
            if (merit := problem.merit(found.labels)) > highest:
                best, highest, n_setbacks = found, merit, 0
            elif highest[1] > 0 or count > first:
                n_setbacks += 1
            if n_setbacks == _PATIENCE:
                break
    return replace(best, labels=problem.valid_only(best.labels))


def _ladder(first: int, last: int) -> list[int]:
    n_rungs = 1 + int(np.ceil(abs(np.log(last / first)) / np.log(_RATIO)))
    return list(dict.fromkeys(np.geomspace(first, last, n_rungs).round().astype(int).tolist()))
