"""The default method: moves and swaps under annealing, between rounds of dissolving and regrowing.

Between steps an invalid coalition is kept empty, so that it cannot hoard good members. Enough
members stay unassigned to give each such coalition its least size at the end. If the number
of coalitions is free, none need stay, and a few empty coalitions are there for the search to fill.
"""

from functools import partial

import numpy as np

from ..._parallel import Shared, checkpoint, run_jobs
from ..._progress import Progress
from ...graphs.cliques import TooFewCliques
from ..problem import UNASSIGNED, Problem, Solution
from ._search_kernels import Rules, State, assign, best_recruit, n_spare, rescore, sweep
from .cliques import grow_cliques
from .counting import best_count

# Each step looks at a bounded sample, which keeps a sweep linear in the size of the fleet.
_MOVE_TARGETS = 12
_RECRUIT_CANDIDATES = 96
_REPAIR_MEMBERS = 256
_SMALL_FLEET = 24

_START_TEMPERATURE = 0.2
_PATIENCE = 20
_PULL = 3.0
_CALL_VALUES = 2**27
_PILOT_EFFORT = 4


def search(
    problem: Problem, effort: int | None, n_restarts: int, n_jobs: int | None, progress: Progress
) -> Solution:
    start = _first_structure(problem, progress)
    n_slots = problem.n_coalitions or min(2 * int(start.labels.max()) + 8, problem.count)
    fixed = problem.fixed
    limits = (problem.weights, problem.least_valid, problem.min_size, problem.max_size)
    rules = Rules(
        fixed.series, fixed.measure, *limits, problem.validity_bonus, bool(problem.n_coalitions)
    )
    effort = _default_effort(*fixed.series.shape) if effort is None else effort
    found = run_jobs(
        _restart,
        [[problem.seed, restart] for restart in range(n_restarts)],
        shared=Shared(rules, start.labels, n_slots, effort),
        n_jobs=n_jobs,
        # On little data the calls are so short that threads would only queue for the interpreter.
        compiled=fixed.series.size > 100_000,
        progress=progress,
        label="search",
    )
    if start.history:
        found.append(Solution(start.labels))
    best = max(found, key=lambda solution: problem.merit(solution.labels))
    last = problem.step("search", best.labels)
    # The search's own sums are rounded, so its last rise gives way to the exact figure.
    return Solution(best.labels, [*start.history, *best.history[:-1], last], start.epsilon)


def _first_structure(problem: Problem, progress: Progress) -> Solution:
    if problem.n_coalitions is None:
        pilot = partial(search, effort=_PILOT_EFFORT, n_restarts=1, n_jobs=1, progress=progress)
        return best_count(problem, pilot)
    try:
        return grow_cliques(problem, progress)
    except TooFewCliques:  # The search can also build its coalitions from nothing.
        return Solution(np.full(problem.n_members, UNASSIGNED))


def _default_effort(n_members: int, n_intervals: int) -> int:
    """Many sweeps where they are cheap; few suffice for a large fleet, whose sums are smooth."""
    return int(np.clip(3e8 / (n_members * n_intervals), 30, 300))


def _restart(
    rules: Rules, start: np.ndarray, n_coalitions: int, effort: int, seed: list[int]
) -> Solution:
    run = _Run(rules, n_coalitions, np.random.default_rng(seed), 1.5 * effort + 10)
    run.restore(start)
    run.descend(run.everyone)
    run.rebuild(effort / 4)
    run.anneal(effort)
    run.rebuild(effort / 4)
    run.polish()
    return Solution(run.state.labels, run.history)


class _Run:
    """One restart. It remembers the best structure it has seen, and counts its work in sweeps."""

    def __init__(
        self, rules: Rules, n_coalitions: int, rng: np.random.Generator, planned_sweeps: float
    ) -> None:
        n_members, n_intervals = rules.series.shape
        self.rules, self.rng = rules, rng
        self.state = State(
            labels=np.full(n_members, UNASSIGNED),
            sums=np.zeros((n_coalitions, n_intervals), rules.series.dtype),
            sizes=np.zeros(n_coalitions, int),
            contracts=np.zeros(n_coalitions),
            scores=np.zeros(n_coalitions),
            versions=np.zeros(n_coalitions, int),
            leaving_costs=np.zeros(n_members),
            costed_at=np.full(n_members, -1),
            scratch=np.empty((3, n_intervals), rules.series.dtype),
        )
        self.everyone = np.arange(n_members)
        self.best_labels, self.best_score = self.state.labels.copy(), 0.0
        self.history: list[tuple[str, float, int]] = []
        self.sweeps, self.planned_sweeps = 0.0, planned_sweeps

    @property
    def score(self) -> float:
        return float(self.state.scores.sum())

    @property
    def utility(self) -> float:
        return self.score - self.rules.bonus * int(np.count_nonzero(self.state.scores))

    @property
    def invalid(self) -> np.ndarray:
        """The coalitions that hold members to no avail."""
        return np.flatnonzero((self.state.scores <= 0) & (self.state.sizes > 0))

    @property
    def open_labels(self) -> np.ndarray:
        """The coalitions to work on: all or, if their number is free, those in use and a spare."""
        if self.rules.fills_all:
            return np.arange(len(self.state.sizes))
        return np.union1d(np.flatnonzero(self.state.sizes), [self.state.sizes.argmin()])

    def anneal(self, n_sweeps: int) -> None:
        """Sweep while tolerating losses that shrink to nothing, to get out of local optima."""
        if not (n_assigned := self.state.sizes.sum()):
            return
        start = _START_TEMPERATURE * self.utility / n_assigned
        for temperature in np.linspace(start, 0, n_sweeps, endpoint=False):
            self.sweep(self.everyone, temperature)
        self.descend(self.everyone)
        self.restore(self.best_labels)

    def rebuild(self, n_sweeps: float) -> None:
        """Upset a few coalitions and repair the damage, again and again; keep what is no worse."""
        end = self.sweeps + n_sweeps
        while self.sweeps < end:
            before, score = self.state.labels.copy(), self.score
            self.upset()
            moved = np.flatnonzero(before != self.state.labels)
            members = np.union1d(moved, self.sample(_REPAIR_MEMBERS))
            self.rescue(members)
            self.descend(members)
            if self.score < score:
                self.restore(before)

    def polish(self) -> None:
        """Reach a local optimum from the best structure, and give empty coalitions members."""
        self.restore(self.best_labels)
        is_small = len(self.everyone) <= _REPAIR_MEMBERS
        self.descend(self.everyone, 20 if is_small else 3, all_partners=is_small)
        for label in np.flatnonzero((self.state.sizes == 0) & self.rules.fills_all).tolist():
            while self.state.sizes[label] < self.rules.min_size:
                free = self.rng.permutation(np.flatnonzero(self.state.labels == UNASSIGNED))
                candidates = free[:_RECRUIT_CANDIDATES]
                member, _ = best_recruit(self.rules, self.state, label, candidates, 0.0)
                self.relabel([member], label)

    def upset(self) -> None:
        """Revive an empty coalition, merge two, or dissolve up to three and regrow them."""
        labels, chance = self.rng.permutation(self.open_labels), self.rng.random()
        empty, filled = labels[self.state.sizes[labels] == 0], labels[self.state.sizes[labels] > 0]
        if chance > 0.85 and len(filled) > 1:
            members = self.rng.permutation(np.flatnonzero(self.state.labels == filled[0]))
            self.dissolve(filled[:1])
            room = self.rules.max_size - self.state.sizes[filled[1]]
            self.relabel(members[: min(room, n_spare(self.rules, self.state))], filled[1])
            return
        chosen = empty[:1] if chance < 0.3 and len(empty) else labels[: self.rng.integers(1, 4)]
        self.dissolve(chosen)
        for label in chosen:
            self.grow(label, poaching_price=self.rng.choice([0.0, 0.5, 1.0, 1.0]))

    def grow(self, label: int, poaching_price: float) -> None:
        """Recruit from a random founder until valid, and then for as long as it pays."""
        state, rules = self.state, self.rules
        n_candidates = min(_RECRUIT_CANDIDATES, len(self.everyone) // 2 + 1)
        highest, n_setbacks = -np.inf, 0
        while state.sizes[label] < rules.max_size and n_setbacks < _PATIENCE:
            candidates = self.sample(n_candidates if state.sizes[label] else 3)
            member, utility = best_recruit(rules, state, label, candidates, poaching_price)
            self.count(len(candidates) / 6)
            if state.scores[label] > 0 and utility + rules.bonus <= state.scores[label]:
                break
            if member == UNASSIGNED:
                n_setbacks += 5
                continue
            self.relabel([member], label)
            if state.sizes[label] >= rules.min_size:
                n_setbacks = 0 if state.contracts[label] > highest else n_setbacks + 1
                highest = max(highest, state.contracts[label])
        if state.sizes[label] < rules.min_size:
            self.dissolve([label])

    def rescue(self, members: np.ndarray) -> None:
        """Let regrown coalitions that fall short of valid trade members to get there."""
        if len(self.invalid):
            self.set_pull(_PULL)
            for _ in range(3):
                if not self.visit(members, 0.0) or not len(self.invalid):
                    break
            self.set_pull(0.0)
            self.dissolve(self.invalid)

    def descend(self, members: np.ndarray, max_sweeps: int = 3, all_partners: bool = False) -> None:
        for _ in range(max_sweeps):
            if not self.sweep(members, 0.0, all_partners):
                break

    def sweep(self, members: np.ndarray, temperature: float, all_partners: bool = False) -> int:
        n_changes = self.visit(members, temperature, all_partners)
        self.dissolve(self.invalid)
        if self.score > self.best_score:
            self.best_labels, self.best_score = self.state.labels.copy(), self.score
            self.history.append(("search", self.utility, int(self.state.sizes.sum())))
        return n_changes

    def visit(self, members: np.ndarray, temperature: float, all_partners: bool = False) -> int:
        """Offer the members moves and swaps, in random order; return the number made."""
        n_members, n_intervals = self.rules.series.shape
        n_partners = n_members if all_partners or n_members <= _SMALL_FLEET else 1
        chunk = max(1, _CALL_VALUES // (n_intervals * (_MOVE_TARGETS + n_partners)))
        # A gain must exceed rounding error, or equal members would swap for ever.
        noise = 1e-13 * np.abs(self.state.scores).sum()
        order, n_changes = self.rng.permutation(members), 0
        for start in range(0, len(order), chunk):
            visited = order[start : start + chunk]
            labels = self.open_labels
            targets = labels[self.windows(len(visited), _MOVE_TARGETS, len(labels))]
            partners = self.windows(len(visited), n_partners, n_members)
            allowances = self.rng.exponential(temperature, len(visited)) - noise
            n_changes += sweep(self.rules, self.state, visited, targets, partners, allowances)
            self.count(len(visited))
        return n_changes

    def set_pull(self, pull: float) -> None:
        self.rules = self.rules._replace(pull=pull)
        rescore(self.rules, self.state)

    def dissolve(self, labels: np.ndarray | list[int]) -> None:
        for label in labels:
            self.relabel(np.flatnonzero(self.state.labels == label), UNASSIGNED)

    def relabel(self, members: np.ndarray | list[int], label: int) -> None:
        assign(self.rules, self.state, np.asarray(members), np.full(len(members), label))

    def restore(self, labels: np.ndarray) -> None:
        moved = np.flatnonzero(labels != self.state.labels)
        assign(self.rules, self.state, moved, labels[moved])

    def count(self, n_visits: float) -> None:
        self.sweeps += n_visits / len(self.everyone)
        checkpoint(self.sweeps / self.planned_sweeps)

    def sample(self, size: int) -> np.ndarray:
        return self.rng.choice(len(self.everyone), min(size, len(self.everyone)), replace=False)

    def windows(self, n_rows: int, width: int, n_choices: int) -> np.ndarray:
        """Rows of distinct choices, each a run that starts at random."""
        starts = self.rng.integers(n_choices, size=(n_rows, 1))
        return (starts + np.arange(min(width, n_choices))) % n_choices
