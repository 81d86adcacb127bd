"""A search for the coalition with the largest excess, in games too large to enumerate."""

import numpy as np

from .._progress import Progress, progress_bar
from ..games.evaluation import contributions_of, refuse_hours, refuse_slow_values
from ..games.game import Game
from .blockers import Blockers, Worst
from .neighbourhoods import Neighbourhoods, flipped, judging_seconds, sweep_seconds
from .walks import View, walk

_SECONDS = 10.0  # The most effort, by the game's own estimates.
_LEAST_SWEEPS, _MOST_SWEEPS = 3, 6000
_ROUNDS = 4
_STEPS, _PATIENCE = 40, 8
_EXPLORED = 16  # Starts in a round.


def search_worst(
    game: Game,
    total: float,
    shares: np.ndarray,
    blockers: Blockers | None,
    hint: np.ndarray | None,
    seed: int,
    progress: Progress,
) -> Worst:
    """Return the coalition with the largest excess that a fixed effort finds.

    ``hint`` is a split in the core: those who are paid less than in it are likely to leave.
    """
    n, sweep = len(shares), sweep_seconds(game)
    budget = int(np.clip(_SECONDS / (sweep + judging_seconds(n)), _LEAST_SWEEPS, _MOST_SWEEPS))
    work = "The search for a blocking coalition"
    instead = "Shares from the game's core_shares need no search."
    refuse_hours(budget * sweep, work, instead)
    if game.climber() is None:
        refuse_slow_values(game, budget * n, work, instead)
    around = Neighbourhoods(game, total, blockers.steps if blockers else None)
    search, rng = _Search(around, shares[around.order]), np.random.default_rng(seed)
    with progress_bar(_ROUNDS + 1, "Blocking coalitions", progress) as bar:
        if n <= 2 * budget:
            search.try_pairs()
        if blockers is None:
            if hint is not None:
                search.try_prefixes(game, (hint - shares)[around.order])
            search.cross(budget // 3)
        bar.update()
        for _ in range(_ROUNDS):
            if blockers is None:
                search.roam(budget // (_ROUNDS + 1), rng)
            else:
                search.grow(budget // _ROUNDS, blockers.max_size, rng)
            bar.update()
    size = search.excesses.argmax()
    members, alone = search.members[size, around.places], around.alone[around.places]
    return Worst(members, search.excesses[size], alone)


class _Search:
    """Walks, and remembers the coalition of each size with the largest excess."""

    def __init__(self, around: Neighbourhoods, shares: np.ndarray) -> None:
        self._around, self._shares, self._n = around, shares, around.n
        self.members = np.zeros((self._n + 1, self._n), bool)
        self.excesses = np.full(self._n + 1, -np.inf)
        self._singles = np.eye(self._n, dtype=bool)
        self._remember(self._singles, around.alone - shares)

    def try_pairs(self) -> None:
        """Two players may gain together in a way that shows in no larger coalition."""
        self._walk(self._singles, 1)

    def try_prefixes(self, game: Game, priority: np.ndarray) -> None:
        """Let players join by falling priority."""
        order = np.argsort(-priority, kind="stable")
        in_game = self._around.order[order]
        added = contributions_of(game, in_game[None])[0, in_game] - self._shares[order]
        self._remember(np.argsort(order) <= np.arange(self._n)[:, None], np.cumsum(added))

    def cross(self, n_sweeps: int) -> None:
        """From everyone drop those least missed, and from no one add those most wanted."""
        ends = np.repeat([[True], [False]], self._n, axis=1)
        n_steps = int(np.clip(n_sweeps // 2, 1, 3 * self._n // 2))
        self._walk(ends, n_steps, np.array([1, self._n - 1]))

    def roam(self, n_sweeps: int, rng: np.random.Generator) -> None:
        """Walk from the best so far, from near them, and from anywhere."""
        n, m = self._n, max(n_sweeps // (2 * _PATIENCE), 1)
        if self._around.explores and n_sweeps > _STEPS:
            sizes = (np.arange(_EXPLORED) + rng.random(_EXPLORED)) / _EXPLORED
            starts = np.r_[self._good(2, rng), rng.random((_EXPLORED, n)) < sizes[:, None]]
            floor = self.excesses.max()
            members, values = self._around.explore(self._shares, starts, floor, rng)
            self._remember(members, values - members @ self._shares)
        kind = (np.arange(m) % 3)[:, None]
        shaken = self._good(m, rng) ^ (rng.random((m, n)) < kind * rng.uniform(0.05, 0.4, (m, 1)))
        starts = np.where(kind == 2, rng.random((m, n)) < rng.random((m, 1)), shaken)
        sizes = np.where(np.arange(m) % 2, starts.sum(axis=1), 0)
        self._walk(starts, int(np.clip(n_sweeps, 1, _STEPS)), sizes)

    def grow(self, n_sweeps: int, max_size: int, rng: np.random.Generator) -> None:
        """Walk from the best so far and from single players, through groups that may form."""
        n_steps = int(np.clip(n_sweeps, 1, _STEPS + 2 * max_size))
        m = max(n_sweeps // (2 * _PATIENCE + max_size // 2), 1)
        keenest = np.argsort(self._shares - self._around.alone, kind="stable")
        singles = self._singles[keenest[(self._n * rng.random(m) ** 2).astype(int)]]
        starts = np.where((np.arange(m) % 4 == 0)[:, None], self._good(m, rng), singles)
        self._walk(starts, n_steps, np.where(np.arange(m) % 2, rng.integers(max_size, size=m), 0))

    def _good(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The best coalition, and then the best of other sizes, the better ones more often."""
        ranks = np.isfinite(self.excesses).sum() * rng.random(count) ** 2
        ranks[0] = 0
        return self.members[np.argsort(-self.excesses, kind="stable")[ranks.astype(int)]]

    def _walk(self, starts: np.ndarray, n_steps: int, sizes: np.ndarray | None = None) -> None:
        def judge(view: View) -> np.ndarray:
            sizes = view.members.sum(axis=1, keepdims=True) + view.signs
            is_proper = (sizes > 0) & (sizes < self._n)
            excesses = np.where(is_proper, view.excesses, -np.inf)
            self._remember(flipped(view.members, excesses.argmax(axis=1)), excesses.max(axis=1))
            return is_proper

        walk(self._around, self._shares, judge, starts, n_steps, _PATIENCE, sizes)

    def _remember(self, members: np.ndarray, excesses: np.ndarray) -> None:
        sizes = members.sum(axis=1)
        for row in np.flatnonzero((excesses > self.excesses[sizes]) & (sizes % self._n > 0)):
            if excesses[row] > self.excesses[sizes[row]]:
                self.members[sizes[row]], self.excesses[sizes[row]] = members[row], excesses[row]
