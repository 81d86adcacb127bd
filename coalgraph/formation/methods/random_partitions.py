"""Algorithm 2 of Gensollen et al.: the best of many random structures."""

from dataclasses import replace

import numpy as np

from ..._parallel import run_threads
from ..._progress import Progress
from ..limits import UNASSIGNED
from ..problem import Problem, Solution

_DEFAULT_DRAWS = 1000


def best_random(problem: Problem, effort: int | None, progress: Progress) -> Solution:
    """Each draw shuffles the members and deals them into coalitions of equal size."""
    measure, least_valid = problem.thresholds()
    fixed = replace(problem.fixed, measure=measure)
    n_seated = min(problem.n_members, problem.limits.count * problem.limits.max_size)
    seats = np.sort(np.arange(n_seated) % problem.limits.count)
    sizes = np.bincount(seats)

    def shuffle(draw: int) -> np.ndarray:
        return np.random.default_rng([problem.seed, draw]).permutation(problem.n_members)[:n_seated]

    def utility(draw: int) -> float:
        contracts = fixed.group_contracts_kw(shuffle(draw), sizes) / fixed.kw_per_unit
        return float((contracts * problem.weights[sizes])[contracts >= least_valid[sizes]].sum())

    draws = range(_DEFAULT_DRAWS if effort is None else effort)
    drawn = run_threads(utility, draws, progress=progress, label="random structures")
    labels = np.full(problem.n_members, UNASSIGNED)
    labels[shuffle(int(np.argmax(drawn)))] = seats
    return Solution(labels, [("random", best, n_seated) for best in np.maximum.accumulate(drawn)])
