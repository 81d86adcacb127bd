"""The search: annealing from the greedy partition, and recombining the coalitions that it meets.

A few players are annealed several times over. Many are annealed once, in regions that are drawn
anew for each round, so that the work grows in step with their number and spreads over threads.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._errors import Message, named
from ..._parallel import Shared, checkpoint, run_jobs
from ..._progress import Progress
from ...games.evaluation import refuse_hours, refuse_slow_values
from ...games.moves import Spell, board_of, padded
from ..start import successors
from .merging import merge
from .packing import pack
from .problem import Problem, coalitions_of

_REGION = 640
_ROUNDS = 24
_HOT, _COLD = 2.0, 0.003  # Temperatures, as shares of what a typical bad move loses.
_COARSE, _FINE = 128, 1024
_STEPS_PER_PLAYER = 8_000
_LEAST_STEPS_PER_PLAYER = 60
_MAX_CHAINS = 8
_SECONDS = 10.0
_SECONDS_PER_PLAYER = 0.02


@dataclass(frozen=True)
class _Plan:
    n_chains: int
    steps_per_player: float
    temperatures: np.ndarray
    seed: int


def search(problem: Problem, seed: int, effort: float, progress: Progress) -> np.ndarray:
    """Label a partition that is no worse than greedy merging's."""
    best = merge(problem, problem.start)
    if (similar := _similar(problem)) is not None:
        best = problem.better_parts(best, search(similar, seed, effort, progress))
    plan = _plan(problem, best, seed, effort)
    chains = run_jobs(
        _chain,
        range(plan.n_chains),
        shared=Shared(problem, best, plan),
        n_jobs=1,
        compiled=problem.moves.compiled,
        progress=progress,
        label="Search",
    )
    for met in chains:
        best = problem.better_parts(best, met[-1])
    best = _recombine(problem, best, [labels for met in chains for labels in met])
    polish = Spell(int(plan.steps_per_player / _ROUNDS) + 1, 0.0, 0.0, 0, seed)
    return problem.better_parts(best, _round(problem, best, polish)[0])


def _similar(problem: Problem) -> Problem | None:
    """The same problem in a like game with fast moves, such as sharing without the batteries."""
    control = None if problem.moves.compiled else problem.game.control_game()
    if control is None or (moves := control.moves()) is None:
        return None
    return replace(problem, game=control, moves=moves.among(problem.moves.positions))


def _plan(problem: Problem, labels: np.ndarray, seed: int, effort: float) -> _Plan:
    n, moves = problem.n, problem.moves
    per_step = moves.seconds_per_step(_FINE // 2)
    wanted = _STEPS_PER_PLAYER * (1 if moves.compiled else 1 / 8)
    affordable = max(_SECONDS / n, _SECONDS_PER_PLAYER) / per_step
    n_chains = int(np.clip(min(_REGION / n, affordable / wanted), 1, _MAX_CHAINS))
    steps = effort * min(wanted, affordable)
    work, instead = "The search", Message("Lower ", named("effort"), ".")
    refuse_hours(n_chains * n * steps * per_step, work, instead)
    if not moves.compiled:
        refuse_slow_values(problem.game, int(n_chains * n * steps), work, instead)
    if steps < _LEAST_STEPS_PER_PLAYER:  # Too few to recover from a hot start.
        return _Plan(1, steps, np.zeros(1), seed)
    trial = Spell(int(min(20, steps / _ROUNDS)), 0.0, 1.0, _FINE, seed)
    n_losses, lost = _round(problem, labels, trial)[1]
    temperatures = lost / max(n_losses, 1) * np.geomspace(_HOT, _COLD, _ROUNDS)
    return _Plan(n_chains, steps, temperatures, seed)


def _chain(problem: Problem, labels: np.ndarray, plan: _Plan, number: int) -> list[np.ndarray]:
    """Anneal, and return the partitions met in the cooler half."""
    n_rounds, met = len(plan.temperatures), []
    seeds = np.random.default_rng([plan.seed, number]).integers(2**62, size=n_rounds + 1)
    steps = int(plan.steps_per_player / n_rounds) + 1
    for k, temperature in enumerate(plan.temperatures):
        done = k / max(n_rounds - 1, 1)
        detail = int(_COARSE * (_FINE / _COARSE) ** done) if n_rounds > 1 else 0
        lenience = max(0.0, 1 - 2 * done) if temperature else 0.0
        labels = _round(problem, labels, Spell(steps, temperature, lenience, detail, seeds[k]))[0]
        met.append(labels)
        checkpoint(done)
    labels = _round(problem, labels, Spell(steps // 2, 0.0, 0.0, 0, seeds[-1]))[0]
    return [*met[n_rounds // 2 :], labels]


def _round(problem: Problem, labels: np.ndarray, spell: Spell) -> tuple[np.ndarray, np.ndarray]:
    """Anneal each region for ``spell.steps`` per player. Also return the boards' ``losses``."""
    regions = _regions(problem, labels, spell.seed)
    shared = Shared(problem, labels, spell)
    boards = run_jobs(_anneal, regions, shared=shared, n_jobs=1, compiled=problem.moves.compiled)
    labels = np.empty_like(labels)
    for region, (local, _) in zip(regions, boards, strict=True):
        _, firsts, numbers = np.unique(local, return_index=True, return_inverse=True)
        labels[region] = region[firsts][numbers]
    return labels, sum(losses for _, losses in boards)


def _anneal(
    problem: Problem, labels: np.ndarray, spell: Spell, region: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    part = problem if len(region) == problem.n else problem.among(region)
    labels = np.unique(labels[region], return_inverse=True)[1]
    if part.max_moves is None:
        rules = part.limits.rules()
    else:
        rules, labels = part.limits.rules(part.home, part.max_moves), _at_home(part, labels)
    seed = int(spell.seed) + int(region[0])
    board = board_of(rules, labels, seed)
    steps, temperature = spell.steps * part.n, float(spell.temperature)
    part.moves.anneal(rules, board, spell._replace(steps=steps, temperature=temperature, seed=seed))
    return board.labels, board.losses


def _at_home(problem: Problem, labels: np.ndarray) -> np.ndarray:
    """Give each coalition that carries on one of the start that one's label."""
    carried_on = successors(problem.home, problem.assigned(labels))
    renamed = len(carried_on) + np.arange(labels.max() + 1)
    renamed[carried_on[carried_on >= 0]] = np.flatnonzero(carried_on >= 0)
    return renamed[labels]


def _regions(problem: Problem, labels: np.ndarray, seed: int) -> list[np.ndarray]:
    """Split the players into sets of whole coalitions that lie close together."""
    from ._region_kernels import grow_regions

    labels = np.unique(labels, return_inverse=True)[1]
    sizes = np.bincount(labels)
    n_regions = -(-problem.n // max(_REGION, 8 * sizes.max()))
    if n_regions == 1 or problem.max_moves is not None:  # Moves are counted over all players.
        return [np.arange(problem.n)]
    coalitions = np.argsort(labels, kind="stable"), np.concatenate([[0], sizes.cumsum()])
    seeds = np.random.default_rng(seed).permutation(problem.n)
    links = problem.limits.links.arrays()
    return coalitions_of(grow_regions(*links, labels, *coalitions, seeds, n_regions))


def _recombine(problem: Problem, best: np.ndarray, met: list[np.ndarray]) -> np.ndarray:
    if problem.n > 100 or problem.limits.max_size > 6:
        return best
    least = max(problem.limits.min_size, 2 if problem.max_moves is None else 1)
    pool = [group for labels in met for group in coalitions_of(labels) if len(group) >= least]
    groups = np.unique(padded(pool), axis=0)
    return pack(problem, groups, problem.moves.gains(groups), best, 2000, 20).labels
