"""The default method: independent runs of a local search, from the cliques or from a start."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._parallel import Shared, run_jobs
from ..._progress import Progress
from ...graphs.cliques import TooFewCliques
from ..limits import UNASSIGNED, Limits
from ..problem import Problem, Solution
from . import exact
from ._limit_kernels import ties_of
from ._search_kernels import Rules
from .cliques import grow_cliques
from .counting import best_count
from .revising import revise
from .run import Run

_PILOT_EFFORT = 4
_BLOCK_COST = 4  # A daily profile is valued in full, where one count rules out most constants.


def search(
    problem: Problem, effort: int | None, n_restarts: int, n_jobs: int | None, progress: Progress
) -> Solution:
    limits, series = problem.limits, problem.fixed.series
    start = _first_structure(problem, progress)
    if effort is None:
        # Many sweeps where they are cheap; few suffice for a large fleet, whose sums are smooth.
        effort = int(np.clip(3e8 / series.size, 30, 300))
        effort //= 1 if problem.terms.blocks is None else _BLOCK_COST

    def run_from(first: np.ndarray, n_runs: int, is_strict: bool) -> list[Solution]:
        return run_jobs(
            _restart,
            [[problem.seed, restart] for restart in range(n_runs)],
            shared=Shared(_rules(problem, is_strict), limits, first, effort, is_strict),
            n_jobs=n_jobs,
            # On little data the calls are so short that threads would only queue for the lock.
            compiled=series.size > 100_000,
            progress=progress,
            label="search",
        )

    found = run_from(start.labels, n_restarts, is_strict=False)
    if doubtful := [solution for solution in found if problem.has_near_miss(solution.labels)]:
        found += run_from(doubtful[0].labels, 1, is_strict=True)
    unchanged = Solution(start.labels)
    # Of equals, the first is kept: a given start should not change for nothing.
    found = [*found, unchanged] if limits.homes is None else [unchanged, *found]
    allowed = [solution for solution in found if problem.allows(solution.labels)]
    if not allowed and problem.n_members <= exact.MAX_MEMBERS:
        return exact.best_structure(problem, progress)
    if not allowed:
        raise problem.too_few_moves()
    best = max(allowed, key=lambda solution: problem.merit(solution.labels))
    last = problem.step("search", best.labels)
    # The search's own sums are rounded, so its last rise gives way to the exact figure.
    return replace(start, labels=best.labels, history=[*start.history, *best.history[:-1], last])


def _first_structure(problem: Problem, progress: Progress) -> Solution:
    limits = problem.limits
    if limits.mended is not None:
        labels = limits.seated(limits.mended)
        return Solution(labels, [problem.step("start", labels)])
    if limits.n_coalitions is None:
        pilot = partial(search, effort=_PILOT_EFFORT, n_restarts=1, n_jobs=1, progress=progress)
        return best_count(problem, pilot)
    try:
        return grow_cliques(problem, progress)
    except TooFewCliques:  # The search can also build its coalitions from any others.
        return Solution(limits.seated(np.full(problem.n_members, UNASSIGNED)))


def _rules(problem: Problem, is_strict: bool) -> Rules:
    limits, (measure, least_valid) = problem.limits, problem.thresholds(is_strict)
    return Rules(
        problem.fixed.series,
        measure,
        problem.weights,
        least_valid,
        limits.min_size,
        limits.max_size,
        problem.validity_bonus,
        limits.n_coalitions is not None,
        ties_of(limits),
    )


def _restart(
    rules: Rules, limits: Limits, start: np.ndarray, effort: int, is_repair: bool, seed: list[int]
) -> Solution:
    run = Run(rules, limits, np.random.default_rng(seed), 1.5 * effort + 10)
    run.restore(start)
    if limits.max_moves is not None:
        revise(run, effort / 2)
        run.anneal(effort)
    else:
        if is_repair or limits.homes is not None:
            run.rescue(run.everyone)
        run.descend(run.everyone)
        if not (rules.fills_all and limits.links.everyone and limits.homes is None):
            run.populate()
        # A graph forbids most single moves, so regrowing does more there than annealing.
        n_annealing = effort if limits.links.everyone else -(-effort // 2)
        run.rebuild((1.5 * effort - n_annealing) / 2)
        run.anneal(n_annealing)
        run.rebuild((1.5 * effort - n_annealing) / 2)
    run.polish()
    return Solution(run.state.labels, run.history)
