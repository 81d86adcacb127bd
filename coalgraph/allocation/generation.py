"""The nucleolus without a table: solve it for the coalitions known, and search for objections.

The nucleolus of some coalitions is that of the game unless another coalition is still open at a
stage, and has an excess above that stage's level. Such a coalition objects, and joins the known
ones. The first level can only rise as more are known, so it bounds epsilon from below.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._progress import Progress, progress_bar
from .known import Known, Stages
from .lexicographic import OPEN
from .neighbourhoods import Neighbourhoods, flipped
from .walks import View, walk

_STEPS = 40
_LEAST_REACH = 0.03


@dataclass(frozen=True)
class Effort:
    """A round has ``n_walks`` besides those from the tight coalitions.

    The search ends after ``patience`` rounds without an objection, and as many again as it took to
    find the last one, or else after ``seconds`` by the estimates.
    """

    n_walks: int
    patience: int
    seconds: float


@dataclass(frozen=True)
class Found:
    """``epsilon`` is the first level, and ``excess`` the largest known under ``shares``."""

    shares: np.ndarray
    epsilon: float
    excess: float
    is_settled: bool


def level_by_search(
    around: Neighbourhoods,
    total: float,
    rational: bool,
    stable: np.ndarray | None,
    effort: Effort,
    seed: int,
    progress: Progress,
) -> Found:
    """``stable`` is a split in the core, to start from, if one is known."""
    known, rng = Known(around, total, rational), np.random.default_rng(seed)
    centre = _Centre(known, known.stages.shares if stable is None else stable[around.order])
    n_rounds = last_change = 0
    with progress_bar(None, "Rounds of objections", progress) as bar:
        while n_rounds < effort.patience + 2 * last_change:
            if n_rounds and around.seconds + known.seconds > effort.seconds:
                break
            is_new = n_rounds == last_change
            trial = centre.trial() if is_new else known.stages.shares
            search = _Search(around, replace(known.stages, shares=trial))
            if n_rounds <= last_change + 1:
                search.from_tight()
            if around.explores:
                search.explore(known.draw(rng, effort.n_walks // 4)[0], rng)
            n_walks = effort.n_walks // 4 if around.explores else effort.n_walks
            search.from_anywhere(*known.draw(rng, 2 * n_walks), rng)
            known.add(*search.found())
            centre.move_towards(trial)
            n_rounds += 1
            if known.level():
                last_change = n_rounds
            bar.update()
    # Shares that nobody has searched for objections to may be far from stable.
    is_settled = n_rounds > last_change + 1
    shares = known.stages.shares if is_settled else centre.shares
    excess = float(known.excesses(shares).max())
    return Found(shares[around.places], float(known.stages.levels[0]), excess, is_settled)


class _Centre:
    """The best split that has been searched.

    The nucleolus of a few coalitions swings widely, and objections to it say little about the
    game's. So the search looks at a point on the way from here to there.
    """

    def __init__(self, known: Known, shares: np.ndarray) -> None:
        self.shares, self._known, self._reach = shares, known, 0.1

    def trial(self) -> np.ndarray:
        return self.shares + self._reach * (self._known.stages.shares - self.shares)

    def move_towards(self, trial: np.ndarray) -> None:
        """Go as far as lowers the largest known excess, and reach further if that is all."""
        here, there = self._known.excesses(self.shares), self._known.excesses(trial)
        parts = np.linspace(1, 0, 21)
        worst = np.array([(here + part * (there - here)).max() for part in parts])
        part = parts[np.argmax(worst <= worst.min() + self._known.stages.tolerance)]
        self.shares = self.shares + part * (trial - self.shares)
        growth = 2.0 if part == 1 else np.clip(2 * part, 0.7, 1.0)
        self._reach = float(np.clip(self._reach * growth, _LEAST_REACH, 1.0))


class _Search:
    """One round of walks. Each is after the coalitions that are open at a stage of its own."""

    def __init__(self, around: Neighbourhoods, stages: Stages) -> None:
        self._around, self._stages = around, stages
        self._probes = np.pad(stages.probes, [(0, 0), (0, 1)])
        self._found = [(np.zeros((0, around.n), bool), np.zeros(0))]

    def found(self) -> tuple[np.ndarray, np.ndarray]:
        members, values = zip(*self._found, strict=True)
        return np.concatenate(members), np.concatenate(values)

    def from_tight(self) -> None:
        self._walk(self._stages.tight, self._stages.tight_stages, patience=3)

    def explore(self, starts: np.ndarray, rng: np.random.Generator) -> None:
        half = len(starts) // 2
        starts[half:] = rng.permuted(starts[half:], axis=1)
        floor = self._stages.levels[-1]
        self._found.append(self._around.explore(self._stages.shares, starts, floor, rng))

    def from_anywhere(self, good: np.ndarray, aims: np.ndarray, rng: np.random.Generator) -> None:
        """Start from mixtures of good coalitions, near them, and from random ones."""
        n, m = self._around.n, len(good) // 2
        tight = rng.integers(len(self._stages.tight), size=len(good))
        is_tight = rng.random(len(good)) < 0.25
        good = np.where(is_tight[:, None], self._stages.tight[tight], good)
        aims = np.where(is_tight, self._stages.tight_stages[tight], aims)
        a, b, aims = good[:m], good[m:], np.maximum(aims[:m], aims[m:])
        shaken = a ^ (rng.random((m, n)) < (n / 6) ** rng.random((m, 1)) * 2 / n)
        crossed = np.where(rng.random((m, n)) < 0.5, a, b)
        fresh = rng.random((m, n)) < rng.random((m, 1))
        kinds = np.array([a | b, a & b, ~a, a, shaken, shaken, crossed, fresh])
        kind = rng.integers(len(kinds), size=m)
        self._walk(kinds[kind, np.arange(m)], aims, patience=4)

    def _walk(self, starts: np.ndarray, aims: np.ndarray, patience: int) -> None:
        def judge(view: View) -> np.ndarray:
            sums, aim = view.members @ self._stages.probes.T, aims[view.walks]
            self._note_objections(view, sums)
            own = sums[np.arange(len(aim)), aim]
            is_open = np.abs(own[:, None] + view.signs * self._probes[aim]) > OPEN
            self._keep_best(view, np.where(is_open, view.excesses, -np.inf))
            return is_open

        walk(self._around, self._stages.shares, judge, starts, _STEPS, patience)

    def _note_objections(self, view: View, sums: np.ndarray) -> None:
        stages = self._stages
        rows, columns = np.nonzero(stages.tolerance - view.excesses < -stages.levels[-1])
        excesses = view.excesses[rows, columns]
        at = stages.first_below(excesses)
        objects = np.abs(sums[rows, at] + view.signs[rows, columns] * self._probes[at, columns])
        if not (objects > OPEN).any():
            return
        strength = np.full(view.excesses.shape, -np.inf)
        strength[rows, columns] = np.where(objects > OPEN, excesses, -np.inf)
        self._keep_best(view, strength)

    def _keep_best(self, view: View, excesses: np.ndarray) -> None:
        rows = np.flatnonzero(excesses.max(axis=1) > -np.inf)
        columns = excesses[rows].argmax(axis=1)
        self._found.append((flipped(view.members[rows], columns), view.values[rows, columns]))
