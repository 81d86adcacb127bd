"""Game: the interface between value functions and the rules that split their value."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Literal, TypedDict, TypeVar, Unpack

import numpy as np

from .._errors import CoalgraphError, Message, listing, use
from .._parallel import Shared, run_jobs
from .._progress import Progress
from .climbing import Climber
from .coalitions import (
    check_members,
    check_orders,
    check_players,
    check_table_size,
    check_values,
    members_of,
    positions_of,
)
from .moves import Moves

Work = Literal["value", "order", "table", "analytic"]

Answer = TypeVar("Answer")

USE_ANOTHER_METHOD = Message("Use ", use(method="exact"), " or ", use(method="sampled"), ".")
_BATCH = 1024


class RunOptions(TypedDict, total=False):
    """How long work is to run. None of it changes a result."""

    n_jobs: int | None
    progress: Progress
    before_enumerating: Callable[[], None]
    """Called if coalitions are about to be valued one by one, so that hours of it are refused."""


class Game(ABC):
    """A cooperative game: players, and what each coalition of them is worth.

    A subclass sets ``players`` and implements `values`. A game that knows a faster road to a
    result overrides the method for it.

    Attributes
    ----------
    players : tuple
        The players' names.

    Examples
    --------
    >>> class Square(cg.Game):
    ...     players = ("a", "b", "c")
    ...
    ...     def values(self, members):
    ...         return members.sum(axis=1) ** 2.0
    >>> Square().restrict(["a", "c"]).table()
    array([0., 1., 1., 4.])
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
        members = np.zeros((1, len(self.players)), bool)
        members[0, positions_of(tuple(self.players), coalition)] = True
        return float(values_of(self, members)[0])

    def restrict(self, names: Iterable[Hashable]) -> "Game":
        """Return the game among some of the players, in the order given.

        Their coalitions keep their values, and the built-in games keep their fast roads.
        """
        return _Subgame(self, positions_among(self, names))

    def table(self, **run: Unpack[RunOptions]) -> np.ndarray:
        """Value all ``2**n`` coalitions, by bitmask: bit i stands for player i.

        ``n_jobs`` and ``progress`` say how the work runs. An override need not take them.
        """
        check_table_size(len(self.players))
        if "before_enumerating" in run:
            run["before_enumerating"]()
        return _tabulate(self, run.get("n_jobs"), run.get("progress", "auto"))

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
        orders = check_orders(orders, n)
        contributions = np.empty(orders.shape)
        step = max(1, _BATCH // n)
        for start in range(0, len(orders), step):
            places = np.argsort(orders[start : start + step], axis=1)
            arrived = places[:, None, :] <= np.arange(n)[:, None]
            worth = values_of(self, arrived.reshape(-1, n)).reshape(-1, n)
            added = np.diff(worth, axis=1, prepend=0.0)
            contributions[start : start + step] = np.take_along_axis(added, places, axis=1)
        return contributions

    def analytic_shapley(self, **run: Unpack[RunOptions]) -> tuple[np.ndarray, np.ndarray]:
        """Return the Shapley value and its error, found without enumeration or sampling."""
        raise CoalgraphError(
            f"{type(self).__name__} has no analytic Shapley value. ", USE_ANOTHER_METHOD
        )

    def core_shares(self) -> np.ndarray | None:
        """Return shares that theory places in the core, or None if the game knows of none."""
        return None

    def own_rules(self) -> Mapping[str, Callable[[], np.ndarray]]:
        """Return the splits that only this kind of game knows, for `compare_rules` to take by name.

        Each is a function that gives a share for each player, in the order of ``players``. If the
        game has `core_shares`, the first rule is their name.
        """
        return {}

    def known_superadditive(self) -> bool:
        """Say whether theory proves that disjoint coalitions never lose by merging.

        `best_partition` then has a bound, even where it cannot value every coalition.
        """
        return False

    def control_game(self) -> "Game | None":
        """Return a similar game of the same players whose Shapley value is quick to find, or None.

        Sampling then estimates only the difference between the two, which varies far less.
        """
        return None

    def moves(self) -> Moves | None:
        """Return the game's own fast moves for `best_partition`, or None to go by `values`."""
        return None

    def climber(self) -> Climber | None:
        """Return the game's own fast search for objections, or None to go by `values`."""
        return None

    def _input_notes(self) -> tuple[str, ...]:
        """What the user should know about how the game's data was taken."""
        return ()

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


class _Subgame(Game):
    def __init__(self, game: Game, positions: np.ndarray) -> None:
        self.players = tuple(game.players[position] for position in positions)
        self._game, self._positions = game, positions

    def values(self, members: np.ndarray) -> np.ndarray:
        among_all = np.zeros((len(members), len(self._game.players)), bool)
        among_all[:, self._positions] = check_members(members, len(self.players))
        return self._game.values(among_all)

    def restrict(self, names: Iterable[Hashable]) -> Game:
        return _Subgame(self._game, self._positions[positions_among(self, names)])

    def known_superadditive(self) -> bool:
        return self._game.known_superadditive()

    def estimated_seconds(self, work: Work) -> float:
        if work == "value":
            return self._game.estimated_seconds(work)
        return super().estimated_seconds(work)

    def __repr__(self) -> str:
        return f"{type(self._game).__name__} among {listing(self.players)}"


def positions_among(game: Game, names: Iterable[Hashable]) -> np.ndarray:
    """Check the names that `Game.restrict` was given, and return their positions."""
    positions = positions_of(tuple(game.players), names)
    if isinstance(names, set | frozenset):
        positions.sort()
    check_players([game.players[position] for position in positions])
    return positions


def run_road(road: Callable[..., Answer], **run: Unpack[RunOptions]) -> Answer:
    """Call a game's method with those of the options that it takes."""
    taken = inspect.signature(road).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in taken.values())
    return road(**{name: value for name, value in run.items() if takes_any or name in taken})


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
