"""A search for the coalition with the largest excess, in games too large to enumerate."""

from collections.abc import Generator, Iterator

import numpy as np

from .._names import name_ranks
from .._progress import Progress, progress_bar
from ..games.evaluation import contributions_of, neighbour_values, refuse_hours, refuse_slow_values
from ..games.game import Game, values_of

_SECONDS = 10.0  # Effort, by the game's own estimates.
# A sweep values the n coalitions that differ from one by a single player.
_LEAST_SWEEPS = 3
_MOST_SWEEPS = 400, 2000  # Between these, as many as make up _VALUES.
_VALUES = 100_000
_PATIENCE = 12  # Steps that a walk takes without bettering its own best.


def search_worst_coalition(
    game: Game,
    shares: np.ndarray,
    alone: np.ndarray,
    hint: np.ndarray | None,
    seed: int,
    progress: Progress,
) -> tuple[np.ndarray, float]:
    """Return the coalition with the largest excess that a fixed effort finds, and that excess.

    ``hint`` is a split in the core: those who are paid less than in it are likely to leave.
    """
    sweep_seconds = max(len(shares) * game.estimated_seconds("value"), 1e-9)
    most = np.clip(_VALUES // len(shares), *_MOST_SWEEPS)
    budget = int(np.clip(_SECONDS / sweep_seconds, _LEAST_SWEEPS, most))
    work = "The search for a blocking coalition"
    instead = "Shares from the game's core_shares need no search."
    refuse_hours(budget * sweep_seconds, work, instead)
    refuse_slow_values(game, budget * len(shares), work, instead)
    search = _Search(game, shares, alone)
    if len(shares) <= 2 * budget:
        search.try_pairs()
    steps = search.steps(hint, np.random.default_rng(seed), budget)
    with progress_bar(budget, "Blocking coalitions", progress) as bar:
        for _ in range(budget):
            next(steps)
            bar.update()
    return search.members, search.excess


class _Search:
    """Tries coalitions, and remembers the one with the largest excess.

    No one and everyone have an excess of 0, and under a nearly stable split they draw in any plain
    climb. So the search also follows whole paths between the two, through worse coalitions, and
    then walks on from the best of each path.
    """

    def __init__(self, game: Game, shares: np.ndarray, alone: np.ndarray) -> None:
        self._game, self._shares, self._n = game, shares, len(shares)
        self._ranks = name_ranks(tuple(game.players))
        self.members = np.arange(self._n) == np.argmax(alone - shares)
        self.excess = float(np.max(alone - shares))

    def steps(
        self, hint: np.ndarray | None, rng: np.random.Generator, budget: int
    ) -> Iterator[None]:
        """Do one sweep at each step, without end, the most promising kinds first."""
        starts = [] if hint is None else [self._best_prefix(hint - self._shares)]
        everyone = np.ones(self._n, dtype=bool)
        starts.append((yield from self._path(everyone, budget // 5)))
        starts.append((yield from self._path(~everyone, budget // 8)))
        for start in starts:
            yield from self._walk(start, budget // 6)
        while True:
            draws = rng.random(self._n)[self._ranks]
            if rng.random() < 0.5:  # Afresh, at any size.
                yield from self._walk(draws < rng.random(), budget // 6)
            else:  # Not far from the best so far.
                yield from self._walk(self.members ^ (draws < rng.uniform(0.05, 0.4)), budget // 6)

    def try_pairs(self) -> None:
        """Two players may gain together in a way that shows in no larger coalition."""
        for first in range(self._n - 1):
            pairs = np.eye(self._n - first - 1, self._n, first + 1, dtype=bool)
            pairs[:, first] = True
            self._try(pairs)

    def _path(self, members: np.ndarray, n_steps: int) -> Generator[None, None, np.ndarray]:
        """From everyone drop those least missed, or from no one add those most wanted."""
        members, side = members.copy(), members[0]
        best, best_excess = members.copy(), -np.inf
        for steps_left in range(max(n_steps, 1), 0, -1):
            movable = np.flatnonzero(members == side)
            if len(movable) < 2:
                break
            excesses = self._neighbours(members)
            movable = movable[np.lexsort((self._ranks[movable], -excesses[movable]))]
            if excesses[movable[0]] > best_excess:
                best, best_excess = members.copy(), excesses[movable[0]]
                best[movable[0]] = not side
            members[movable[: -(-len(movable) // steps_left)]] = not side
            yield
        return best

    def _walk(self, members: np.ndarray, n_steps: int) -> Iterator[None]:
        """Tabu search: take the best move, even downhill, and do not undo it for a while."""
        members = members.copy()
        free_from = np.zeros(self._n)
        best, best_step = -np.inf, 0
        for step in range(max(n_steps, 1)):
            excesses = self._neighbours(members)
            size = members.sum() + np.where(members, -1, 1)
            allowed = ((free_from <= step) | (excesses > best)) & (size > 0) & (size < self._n)
            yield
            if not allowed.any() or step - best_step > _PATIENCE:
                break
            moves = np.lexsort((self._ranks, -excesses, ~allowed))[: allowed.sum()]
            # Many players often gain from moving at once, so try the best 1, 2, 4, ... together.
            counts = 1 << np.arange(len(moves).bit_length())
            trials = np.tile(members, (len(counts), 1))
            trials[:, moves] ^= np.arange(len(moves)) < counts[:, None]
            reached = self._try(trials)
            members = trials[reached.argmax()]
            free_from[moves[: counts[reached.argmax()]]] = step + 2 + min(self._n // 4, 6)
            if reached.max() > best:
                best, best_step = reached.max(), step

    def _best_prefix(self, priority: np.ndarray) -> np.ndarray:
        """Let players join by falling priority, and return the best coalition on the way."""
        order = np.lexsort((self._ranks, -priority))
        added = contributions_of(self._game, order[None])[0] - self._shares
        members = np.argsort(order) <= np.cumsum(added[order])[:-1].argmax()
        self._try(members[None])
        return members

    def _neighbours(self, members: np.ndarray) -> np.ndarray:
        """The excess after each player has joined or left."""
        signs = np.where(members, -1, 1)
        paid = self._shares[members].sum() + signs * self._shares
        excesses = neighbour_values(self._game, members) - paid
        sizes = members.sum() + signs
        best = np.where((sizes > 0) & (sizes < self._n), excesses, -np.inf).argmax()
        self._remember(members ^ (np.arange(self._n) == best), excesses[best])
        return excesses

    def _try(self, rows: np.ndarray) -> np.ndarray:
        excesses = values_of(self._game, rows) - (rows * self._shares).sum(axis=1)
        excesses[rows.all(axis=1) | ~rows.any(axis=1)] = -np.inf
        self._remember(rows[excesses.argmax()], excesses.max())
        return excesses

    def _remember(self, members: np.ndarray, excess: float) -> None:
        if excess > self.excess and 0 < members.sum() < self._n:
            self.members, self.excess = members.copy(), float(excess)
