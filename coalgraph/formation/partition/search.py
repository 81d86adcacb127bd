"""The search: annealing from the greedy partition, recombining, and reheating a region at a time.

A few players are annealed several times over. Many are annealed once, in regions that are drawn
anew for each round, so that the work grows in step with their number and spreads over threads.
One long annealing settles well in some places and badly in others. So small regions are then
annealed again, and each keeps its result only where that is better.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._errors import Message, named
from ..._parallel import Shared, checkpoint, run_jobs
from ..._progress import Progress, progress_bar
from ...games.board import Spell
from ...games.evaluation import refuse_hours, refuse_slow_values
from ...games.moves import board_of, padded
from ..start import successors
from .merging import merge
from .packing import pack
from .problem import Problem, coalitions_of

_REGION, _SMALL_REGION = 640, 200
_ROUNDS, _QUICK_ROUNDS = 24, 8
_HOT, _WARM, _COLD = 2.0, 0.6, 0.005  # Temperatures, as shares of what a typical bad move loses.
_DETAIL, _MAX_DETAIL = 512, 4096
_STEPS_PER_PLAYER, _STEPS_PER_REHEAT = 18_000, 1_200
_LEAST_STEPS_PER_PLAYER = 60
_MAX_CHAINS = 8
_SECONDS = 10.0
_SECONDS_PER_PLAYER = 0.02
_MAX_RECOMBINED_PLAYERS, _MAX_RECOMBINED_SIZE = 100, 6  # Beyond these, annealing gains more.


@dataclass(frozen=True)
class _Plan:
    n_chains: int
    steps_per_player: float  # In each chain.
    n_reheats: int
    loss: float  # Of a typical bad move; 0 if only moves that gain are to be taken.
    detail: int
    seed: int

    def cooling(self, hot: float, n_rounds: int, steps: float, seed: list[int]) -> list[Spell]:
        """Ever colder spells that look ever closer, and a last one that takes only gains."""
        seeds = np.random.default_rng([self.seed, *seed]).integers(2**62, size=n_rounds + 1)
        if not self.loss:
            return [Spell(int(steps) + 1, 0.0, 0.0, 0, seeds[0])]
        steps, spells = int(steps / n_rounds) + 1, []
        for done, own_seed in zip(np.linspace(0, 1, n_rounds).tolist(), seeds, strict=False):
            temperature = self.loss * hot * (_COLD / hot) ** done
            detail = int(self.detail / 6 ** (1 - done))
            spells.append(Spell(steps, temperature, max(0.0, 1 - 2 * done), detail, own_seed))
        return [*spells, Spell(steps // 2, 0.0, 0.0, 2 * self.detail, seeds[-1])]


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
    with progress_bar(plan.n_reheats, "Regions", progress) as bar:
        for number in range(plan.n_reheats):
            best = _reheat(problem, best, plan, number)
            bar.update()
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
    detail = int(np.clip(_DETAIL * _REGION / n, _DETAIL, _MAX_DETAIL))
    per_step = moves.seconds_per_step(detail // 2)
    wanted = _STEPS_PER_PLAYER * (1 if moves.compiled else 1 / 16)
    affordable = max(_SECONDS / n, _SECONDS_PER_PLAYER) / per_step
    n_chains = int(np.clip(min(_REGION / n, affordable / wanted), 1, _MAX_CHAINS))
    steps = effort * min(wanted, affordable)
    work, instead = "The search", Message("Lower ", named("effort"), ".")
    refuse_hours(n_chains * n * steps * per_step, work, instead)
    if not moves.compiled:
        refuse_slow_values(problem.game, int(n_chains * n * steps), work, instead)
    if steps < _LEAST_STEPS_PER_PLAYER:  # Too few to recover from a hot start.
        return _Plan(1, steps, 0, 0.0, detail, seed)
    trial = Spell(int(min(20, steps / _ROUNDS)), 0.0, 1.0, 2 * detail, seed)
    n_losses, lost = _round(problem, labels, trial)[1]
    # Moves are counted over all players, so under a limit on them there are no regions.
    n_reheats = int(0.7 * steps / _STEPS_PER_REHEAT) if problem.max_moves is None else 0
    steps -= n_reheats * _STEPS_PER_REHEAT
    return _Plan(n_chains, steps, n_reheats, float(lost / max(n_losses, 1)), detail, seed)


def _chain(problem: Problem, labels: np.ndarray, plan: _Plan, number: int) -> list[np.ndarray]:
    """Anneal, and return the partitions met in the cooler half."""
    spells, met = plan.cooling(_HOT, _ROUNDS, plan.steps_per_player, [0, number]), []
    for spell in spells:
        labels = _round(problem, labels, spell)[0]
        met.append(labels)
        checkpoint(len(met) / len(spells))
    return met[len(met) // 2 :]


def _reheat(problem: Problem, labels: np.ndarray, plan: _Plan, number: int) -> np.ndarray:
    spells = plan.cooling(_WARM, _QUICK_ROUNDS, _STEPS_PER_REHEAT, [1, number])
    regions = _regions(problem, labels, _SMALL_REGION, spells[0].seed, at_least=2)
    return _anneal_all(problem, labels, regions, spells, keep_better=True)[0]


def _round(problem: Problem, labels: np.ndarray, spell: Spell) -> tuple[np.ndarray, np.ndarray]:
    return _anneal_all(problem, labels, _regions(problem, labels, _REGION, spell.seed), [spell])


def _anneal_all(
    problem: Problem,
    labels: np.ndarray,
    regions: list[np.ndarray],
    spells: list[Spell],
    keep_better: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Anneal each region, with the spells' steps for each player. Also return the ``losses``."""
    shared = Shared(problem, labels, spells, keep_better)
    boards = run_jobs(_anneal, regions, shared=shared, n_jobs=1, compiled=problem.moves.compiled)
    labels = np.empty_like(labels)
    for region, (local, _) in zip(regions, boards, strict=True):
        _, firsts, numbers = np.unique(local, return_index=True, return_inverse=True)
        labels[region] = region[firsts][numbers]
    return labels, np.sum([losses for _, losses in boards], axis=0)


def _anneal(
    problem: Problem, labels: np.ndarray, spells: list[Spell], keep_better: bool, region: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    part = problem if len(region) == problem.n else problem.among(region)
    labels = np.unique(labels[region], return_inverse=True)[1]
    if part.max_moves is None:
        rules = part.limits.rules()
    else:
        rules, labels = part.limits.rules(part.home, part.max_moves), _at_home(part, labels)
    board = board_of(rules, labels, int(spells[0].seed) + int(region[0]))
    for spell in spells:
        seed = int(spell.seed) + int(region[0])
        part.moves.anneal(rules, board, spell._replace(steps=spell.steps * part.n, seed=seed))
    return part.better_parts(labels, board.labels) if keep_better else board.labels, board.losses


def _at_home(problem: Problem, labels: np.ndarray) -> np.ndarray:
    """Give each coalition that carries on one of the start that one's label."""
    carried_on = successors(problem.home, problem.assigned(labels))
    renamed = len(carried_on) + np.arange(labels.max() + 1)
    renamed[carried_on[carried_on >= 0]] = np.flatnonzero(carried_on >= 0)
    return renamed[labels]


def _regions(
    problem: Problem, labels: np.ndarray, size: int, seed: int, at_least: int = 1
) -> list[np.ndarray]:
    """Split the players into sets of whole coalitions that lie close together."""
    from ._region_kernels import grow_regions

    labels = np.unique(labels, return_inverse=True)[1]
    sizes = np.bincount(labels)
    n_regions = max(at_least, -(-problem.n // max(size, 8 * sizes.max())))
    if n_regions == 1 or problem.max_moves is not None:
        return [np.arange(problem.n)]
    coalitions = np.argsort(labels, kind="stable"), np.concatenate([[0], sizes.cumsum()])
    seeds = np.random.default_rng(seed).permutation(problem.n)
    links = problem.limits.links.arrays()
    return coalitions_of(grow_regions(*links, labels, *coalitions, seeds, n_regions))


def _recombine(problem: Problem, best: np.ndarray, met: list[np.ndarray]) -> np.ndarray:
    if problem.n > _MAX_RECOMBINED_PLAYERS or problem.limits.max_size > _MAX_RECOMBINED_SIZE:
        return best
    least = max(problem.limits.min_size, 2 if problem.max_moves is None else 1)
    pool = [group for labels in met for group in coalitions_of(labels) if len(group) >= least]
    groups = np.unique(padded(pool), axis=0)
    return pack(problem, groups, problem.moves.gains(groups), best, 2000, 20).labels
