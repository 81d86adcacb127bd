"""Game: the interface between value functions and the rules that split their value."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

import numpy as np

from .._errors import CoalgraphError, listing
from .._parallel import Shared, run_jobs
from .._progress import Progress
from .coalitions import MAX_TABLE_PLAYERS, check_values, members_of

Work = Literal["value", "order", "table", "analytic"]

_BATCH = 1024

# The n_jobs and progress of the rule that is asking for a table or a formula. They travel beside
# the call, so that they get through any override that passes the work on.
RUN_OPTIONS: ContextVar[tuple[int | None, Progress]] = ContextVar(
    "run_options", default=(None, "auto")
)


class Game(ABC):
    """A cooperative game: players, and what each coalition of them is worth.

    A subclass sets ``players`` and implements `values`. A game that knows a faster road to a
    result overrides the method for it.

    Attributes
    ----------
    players : tuple
        The players' names.
    """

    players: tuple[Hashable, ...]

    @abstractmethod
    def values(self, members: np.ndarray) -> np.ndarray:
        """Value many coalitions at once.

        Parameters
        ----------
        members : numpy.ndarray of bool, shape (m, n)
            A row per coalition and a column per player, in the order of ``players``.

        Returns
        -------
        numpy.ndarray of float, shape (m,)
            What each coalition is worth. More is better, and the empty one is worth 0.
        """

    def value(self, coalition: Iterable[Hashable]) -> float:
        """Value one coalition, given by its players' names."""
        if isinstance(coalition, str) or not isinstance(coalition, Iterable):
            raise CoalgraphError(f"A coalition is a list of names, such as [{coalition!r}].")
        names, players = dict.fromkeys(coalition), dict.fromkeys(self.players)
        if unknown := [name for name in names if name not in players]:
            raise CoalgraphError(
                f"The game has no player {listing(unknown)}. Choose from {listing(players)}."
            )
        return float(values_of(self, np.array([[name in names for name in self.players]]))[0])

    def table(self) -> np.ndarray:
        """Value all ``2**n`` coalitions, by bitmask: bit i stands for player i."""
        return _tabulate(self, *RUN_OPTIONS.get())

    def marginal_contributions(self, orders: np.ndarray) -> np.ndarray:
        """Return what each player adds on joining, when all join in a given order.

        Parameters
        ----------
        orders : numpy.ndarray of int, shape (m, n)
            Each row lists the players' positions in ``players``, in their order of arrival.

        Returns
        -------
        numpy.ndarray of float, shape (m, n)
            A row per order and a column per player, in the order of ``players``.
        """
        n = len(self.players)
        contributions = np.empty(orders.shape)
        step = max(1, _BATCH // n)
        for start in range(0, len(orders), step):
            places = np.argsort(orders[start : start + step], axis=1)
            arrived = places[:, None, :] <= np.arange(n)[:, None]
            worth = values_of(self, arrived.reshape(-1, n)).reshape(-1, n)
            added = np.diff(worth, axis=1, prepend=0.0)
            contributions[start : start + step] = np.take_along_axis(added, places, axis=1)
        return contributions

    def analytic_shapley(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the Shapley value and its error, found without enumeration or sampling."""
        raise CoalgraphError(
            f"{type(self).__name__} has no analytic Shapley value. Use method='exact' or 'sampled'."
        )

    def core_shares(self) -> np.ndarray | None:
        """Return shares that theory places in the core, or None if the game knows of none."""
        return None

    def estimated_seconds(self, work: Work) -> float:
        """Estimate, from the game's size and not from a clock, how long some work takes.

        ``method="auto"`` chooses by these estimates, and work of hours is refused by them.

        Parameters
        ----------
        work : {"value", "order", "table", "analytic"}
            One row of `values`, one row of `marginal_contributions`, the whole `table`, or
            `analytic_shapley`, which takes infinitely long where it is not on offer.
        """
        n = len(self.players)
        if work == "value":
            return 1e-6
        if work == "analytic":
            return math.inf
        return self.estimated_seconds("value") * (n if work == "order" else 2.0 ** min(n, 1000))


@contextmanager
def run_options(n_jobs: int | None, progress: Progress) -> Iterator[None]:
    token = RUN_OPTIONS.set((n_jobs, progress))
    try:
        yield
    finally:
        RUN_OPTIONS.reset(token)


def values_of(game: Game, members: np.ndarray) -> np.ndarray:
    """Call ``game.values`` on copies of a few rows at a time, and check what it returns."""
    values = np.empty(len(members))
    for start in range(0, len(members), _BATCH):
        batch = members[start : start + _BATCH]
        values[start : start + _BATCH] = check_values(
            tuple(game.players), batch, game.values(batch.copy())
        )
    return values


def _tabulate(game: Game, n_jobs: int | None, progress: Progress) -> np.ndarray:
    n = len(game.players)
    if n > MAX_TABLE_PLAYERS:
        raise CoalgraphError(
            f"A table of 2**{n} coalitions is too large: the limit is {MAX_TABLE_PLAYERS} players. "
            "shapley(game, method='sampled') needs no table."
        )
    step = 1 << min(max(n - 8, min(n, 6)), 16)
    parts = [range(start, start + step) for start in range(0, 1 << n, step)]
    values = run_jobs(
        _values_of_masks,
        parts,
        shared=Shared(game),
        n_jobs=n_jobs,
        progress=progress,
        label="Coalitions",
    )
    return np.concatenate(values)


def _values_of_masks(game: Game, masks: range) -> np.ndarray:
    return values_of(game, members_of(np.arange(masks.start, masks.stop), len(game.players)))
