"""The rules that make the least content coalition as content as it can be."""

import numpy as np

from .._progress import Progress
from ..games.coalitions import ROUNDING
from ..games.evaluation import table_of
from ..games.game import Game
from .result import Allocation, UndefinedRule, allocation_of

_INSTEAD = "Use shapley or marginal_shares, and check the result with stability."


def nucleolus(game: Game, *, progress: Progress = "auto") -> Allocation:
    """Minimise the largest excess, then the next, paying no player less than alone.

    A coalition's excess is its value minus its members' shares: what it would gain by leaving.
    The nucleolus is unique, and is in the core whenever any split is.

    Parameters
    ----------
    game : Game
        The game to split, of up to 28 players. All ``2**n`` coalitions are valued.
    progress : bool or "auto"
        Whether to show a progress bar.

    Returns
    -------
    Allocation

    Raises
    ------
    CoalgraphError
        If the players are worth more alone than together. Use :func:`prenucleolus` then.

    References
    ----------
    Schmeidler, "The nucleolus of a characteristic function game".
    """
    table = table_of(game, "The nucleolus", _INSTEAD, progress=progress)
    alone = table[1 << np.arange(len(game.players))]
    if alone.sum() - table[-1] > ROUNDING * np.abs(alone).sum():
        raise UndefinedRule(
            f"The players are worth {alone.sum():,.10g} alone and only {table[-1]:,.10g} together, "
            "so no split pays each as much as alone and there is no nucleolus. Use prenucleolus."
        )
    shares, _ = _level(table, True, progress)
    return allocation_of(tuple(game.players), shares, "nucleolus")


def prenucleolus(game: Game, *, progress: Progress = "auto") -> Allocation:
    """Minimise the largest excess, then the next, even if a player gets less than alone.

    It exists for every game, and equals the :func:`nucleolus` if the game is superadditive or its
    core is not empty.

    Parameters
    ----------
    game : Game
        The game to split, of up to 28 players. All ``2**n`` coalitions are valued.
    progress : bool or "auto"
        Whether to show a progress bar.

    Returns
    -------
    Allocation
    """
    table = table_of(game, "The prenucleolus", _INSTEAD, progress=progress)
    shares, _ = _level(table, False, progress)
    return allocation_of(tuple(game.players), shares, "prenucleolus")


def least_core(game: Game, *, progress: Progress = "auto") -> Allocation:
    """Find how small the largest excess can be made, and a split that makes it so.

    Parameters
    ----------
    game : Game
        The game to split, of up to 28 players. All ``2**n`` coalitions are valued.
    progress : bool or "auto"
        Whether to show a progress bar.

    Returns
    -------
    Allocation
        Its ``epsilon`` is that excess. Above 0 the core is empty; below 0 every coalition loses
        at least that much by leaving. Many splits may reach it, so the ``shares`` are the one that
        does not depend on the players' order or the solver: the :func:`prenucleolus`.

    References
    ----------
    Maschler, Peleg and Shapley, "Geometric properties of the kernel, nucleolus, and related
    solution concepts".
    """
    table = table_of(game, "The least core", _INSTEAD, progress=progress)
    shares, epsilon = _level(table, False, progress)
    return allocation_of(tuple(game.players), shares, "least_core", epsilon=epsilon)


def _level(table: np.ndarray, rational: bool, progress: Progress) -> tuple[np.ndarray, float]:
    from .lexicographic import level_excesses  # Loads the solver.

    return level_excesses(table, rational, progress)
