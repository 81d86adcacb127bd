"""Whether joining up always pays, and whether it pays more the larger the coalition."""

import threading
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from .._parallel import run_threads
from .._progress import Progress
from ..games.coalitions import MAX_TABLE_PLAYERS, ROUNDING
from ..games.evaluation import players_of, refuse_hours, table_of
from ..games.game import Game

_INSTEAD = "Check a game of fewer players."
_SECONDS_PER_PAIR = 1e-9


def is_superadditive(game: Game, *, progress: Progress = "auto") -> bool:
    """Whether two separate coalitions are always worth at least as much together.

    That is, ``v(S | T) >= v(S) + v(T)`` for disjoint S and T, to within a billionth of the largest
    value. Unless the game is convex, this compares ``3**n / 2`` pairs.

    Parameters
    ----------
    game : Game
        The game to check, of up to 26 players.
    progress : bool or "auto"
        Whether to show a progress bar.

    Returns
    -------
    bool

    Examples
    --------
    >>> majority = cg.FunctionGame(["a", "b", "c"], lambda names: 3 * (len(names) >= 2))
    >>> cg.is_superadditive(majority)
    True
    """
    from .property_kernels import splitting_pays

    task = "The check for superadditivity"
    n = len(players_of(game))
    if n <= MAX_TABLE_PLAYERS:
        refuse_hours(3**n / 2 * _SECONDS_PER_PAIR, task, _INSTEAD)
    table = _read_only(table_of(game, task, _INSTEAD, progress=progress))
    # Convexity is far quicker to check, and implies it. Its slack adds up over n**2 / 4 steps.
    slack = _slack(table)
    if _is_convex(table, 4 * slack / n**2, progress):
        return True
    n_low = min(n - 1, 8)
    unions = 1 << (n - n_low)

    def check(first: int) -> bool:
        return splitting_pays(table, n_low, first, min(first + step, unions), slack)

    step = max(1, (1 << 14) >> (n - n_low))
    return not _any(check, range(0, unions, step), progress)


def is_convex(game: Game, *, progress: Progress = "auto") -> bool:
    """Whether a player never adds less to a coalition for its having more members.

    That is, ``v(S | T) + v(S & T) >= v(S) + v(T)``, to within a billionth of the largest value.
    A convex game is superadditive, and its Shapley value is in the core.

    Parameters
    ----------
    game : Game
        The game to check, of up to 28 players.
    progress : bool or "auto"
        Whether to show a progress bar.

    Returns
    -------
    bool

    Examples
    --------
    >>> cg.is_convex(cg.FunctionGame(["a", "b", "c"], lambda names: len(names) ** 2))
    True
    """
    table = _read_only(table_of(game, "The check for convexity", _INSTEAD, progress=progress))
    return _is_convex(table, _slack(table), progress)


def _is_convex(table: np.ndarray, slack: float, progress: Progress) -> bool:
    from .property_kernels import pair_hinders

    pairs = list(combinations(range(len(table).bit_length() - 1), 2))
    return not _any(lambda pair: pair_hinders(table, pair[0], pair[1], slack), pairs, progress)


def _any(check: Callable[[Any], bool], tasks: Sequence[Any], progress: Progress) -> bool:
    """Whether any task's check holds. Once one does, the rest are skipped."""
    found = threading.Event()

    def run(task: Any) -> None:
        if not found.is_set() and check(task):
            found.set()

    run_threads(run, tasks, progress=progress, label="Pairs")
    return found.is_set()


def _slack(table: np.ndarray) -> float:
    return ROUNDING * float(max(table.max(), -table.min()))


def _read_only(table: np.ndarray) -> np.ndarray:
    """Some games' tables are read-only, and one kind of array spares a second compilation."""
    table = table.view()
    table.flags.writeable = False
    return table
