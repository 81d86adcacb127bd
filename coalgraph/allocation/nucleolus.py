"""The rules that make the least content coalition as content as it can be."""

import numpy as np

from .._arguments import RandomState, check_choice, check_number, check_seed
from .._errors import Message, named, use
from .._memory import refuse_memory
from .._progress import Progress
from ..games.coalitions import MAX_TABLE_PLAYERS, ROUNDING
from ..games.evaluation import (
    MAX_SECONDS,
    core_shares_of,
    hours_over_limit,
    players_of,
    refuse_hours,
    refuse_slow_values,
    table_of,
    total_of,
)
from ..games.game import Game
from .neighbourhoods import Neighbourhoods, judging_seconds, sweep_seconds
from .result import Allocation, UndefinedRule, allocation_of

_TASKS = {
    "nucleolus": "The nucleolus",
    "prenucleolus": "The prenucleolus",
    "least_core": "The least core",
}
_OTHER_RULES = "Use shapley or marginal_shares, and check the result with stability."

# A search's effort. Seconds are those of the estimates, so no result depends on a clock.
_LEAST_ROUNDS, _QUIET_ROUNDS = 10, 8
_WALKS = 8, 128  # Between these, as many in a round as take a second.
_SWEEPS_PER_WALK = 8
_SECONDS = 90.0


def nucleolus(
    game: Game,
    method: str = "auto",
    *,
    effort: float = 1.0,
    random_state: RandomState = 0,
    progress: Progress = "auto",
) -> Allocation:
    """Minimise the largest excess, then the next, paying no player less than alone.

    A coalition's excess is its value minus its members' shares: what it would gain by leaving.
    The nucleolus is unique, and is in the core whenever any split is.

    Parameters
    ----------
    game : Game
        The game to split.
    method : {"auto", "exact", "search"}
        "exact" values all ``2**n`` coalitions, of up to 28 players. "search" values only those it
        meets while looking for objections, and may miss some. "auto" is exact wherever the game
        expects that to take under an hour.
    effort : float, default 1.0
        Multiplies how long a search goes on.
    random_state : int, default 0
        Seeds the search.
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

    Examples
    --------
    An estate of 200 is claimed three times over, as in the Talmud:

    >>> claims = {"a": 100, "b": 200, "c": 300}
    >>> game = cg.FunctionGame(claims, lambda names: max(sum(map(claims.get, names)) - 400, 0))
    >>> cg.nucleolus(game).shares.round(6).to_dict()
    {'a': 50.0, 'b': 75.0, 'c': 75.0}
    """
    return _level(game, "nucleolus", method, effort, random_state, progress)


def prenucleolus(
    game: Game,
    method: str = "auto",
    *,
    effort: float = 1.0,
    random_state: RandomState = 0,
    progress: Progress = "auto",
) -> Allocation:
    """Minimise the largest excess, then the next, even if a player gets less than alone.

    It exists for every game, and equals the :func:`nucleolus` if the game is superadditive or its
    core is not empty.

    Parameters
    ----------
    game : Game
        The game to split.
    method : {"auto", "exact", "search"}
        "exact" values all ``2**n`` coalitions, of up to 28 players. "search" values only those it
        meets while looking for objections, and may miss some. "auto" is exact wherever the game
        expects that to take under an hour.
    effort : float, default 1.0
        Multiplies how long a search goes on.
    random_state : int, default 0
        Seeds the search.
    progress : bool or "auto"
        Whether to show a progress bar.

    Returns
    -------
    Allocation

    Examples
    --------
    >>> cg.prenucleolus(cg.TableGame([0, 3, 1, 2], ["a", "b"])).shares.to_dict()
    {'a': 2.0, 'b': 0.0}
    """
    return _level(game, "prenucleolus", method, effort, random_state, progress)


def least_core(
    game: Game,
    method: str = "auto",
    *,
    effort: float = 1.0,
    random_state: RandomState = 0,
    progress: Progress = "auto",
) -> Allocation:
    """Find how small the largest excess can be made, and a split that makes it so.

    Parameters
    ----------
    game : Game
        The game to split.
    method : {"auto", "exact", "search"}
        "exact" values all ``2**n`` coalitions, of up to 28 players. "search" values only those it
        meets while looking for objections, and may miss some. "auto" is exact wherever the game
        expects that to take under an hour.
    effort : float, default 1.0
        Multiplies how long a search goes on.
    random_state : int, default 0
        Seeds the search.
    progress : bool or "auto"
        Whether to show a progress bar.

    Returns
    -------
    Allocation
        Its ``epsilon`` is that excess. Above 0 the core is empty; below 0 every coalition loses
        at least that much by leaving. Many splits may reach it, so the ``shares`` are the one that
        does not depend on the players' order or the solver: the :func:`prenucleolus`. A search
        proves ``epsilon`` from below only, and ``epsilon_at_most`` holds any proof from above.

    References
    ----------
    Maschler, Peleg and Shapley, "Geometric properties of the kernel, nucleolus, and related
    solution concepts".

    Examples
    --------
    Any two of three voters can take a prize of 3, so no split of it is stable:

    >>> majority = cg.FunctionGame(["a", "b", "c"], lambda names: 3 * (len(names) >= 2))
    >>> round(cg.least_core(majority).epsilon, 6)
    1.0
    """
    return _level(game, "least_core", method, effort, random_state, progress)


def is_exact_by_default(game: Game) -> bool:
    if len(game.players) > MAX_TABLE_PLAYERS:
        return False
    seconds = game.estimated_seconds("table")
    return not hours_over_limit(seconds, None) or seconds <= least_search_seconds(game)


def least_search_seconds(game: Game) -> float:
    """Estimate the first rounds, short of which a search is of no use."""
    n = len(game.players)
    sweeps = 4 * n + _SWEEPS_PER_WALK * _WALKS[0]
    return _LEAST_ROUNDS * (sweeps * (sweep_seconds(game) + judging_seconds(n)) + 1e-7 * n**3)


def _level(
    game: Game, rule: str, method: str, effort: float, random_state: RandomState, progress: Progress
) -> Allocation:
    players = players_of(game)
    check_choice("method", method, ("auto", "exact", "search"))
    effort, seed = check_number("effort", effort, above=0), check_seed(random_state)
    # Two players have no coalitions but those that a search starts from.
    if len(players) > 2 and (
        method == "search" or (method == "auto" and not is_exact_by_default(game))
    ):
        return _by_search(game, rule, effort, seed, progress)

    from .table_levelling import level_table  # Loads the solver.

    can_search = least_search_seconds(game) <= MAX_SECONDS
    instead = Message("Use ", use(method="search"), ".") if can_search else _OTHER_RULES
    table = table_of(game, _TASKS[rule], instead, progress=progress, working_copies=1)
    if rational := rule == "nucleolus":
        _require_imputation(table[1 << np.arange(len(players))], table[-1])
    shares, level = level_table(table, rational, progress) if len(table) > 2 else (table[1:], 0.0)
    epsilon = level if rule == "least_core" else None
    return allocation_of(players, shares, rule, epsilon=epsilon, epsilon_at_most=epsilon)


def _by_search(game: Game, rule: str, effort: float, seed: int, progress: Progress) -> Allocation:
    from .generation import Effort, level_by_search  # Loads the solver.

    n, least, sweep = len(game.players), least_search_seconds(game), sweep_seconds(game)
    work = f"{_TASKS[rule]} of {n:,} players, by a search,"
    refuse_hours(least, work, _OTHER_RULES)
    refuse_memory(1000 * n**2, work, _OTHER_RULES)
    if game.climber() is None:
        refuse_slow_values(game, 4 * _LEAST_ROUNDS * n**2, work, _OTHER_RULES)
    total = total_of(game)
    around = Neighbourhoods(game, total)
    if rational := rule == "nucleolus":
        _require_imputation(around.alone, total)
    n_walks = int(np.clip(1 / max(_SWEEPS_PER_WALK * sweep, 1e-9), *_WALKS))
    seconds = effort * np.clip(4 * least, _SECONDS, MAX_SECONDS)
    plan = Effort(n_walks, max(round(effort * _QUIET_ROUNDS), 2), seconds)
    stable = core_shares_of(game)
    found = level_by_search(around, total, rational, stable, plan, seed, progress)

    noise = ROUNDING * np.abs(found.shares).sum()
    epsilon = 0.0 if abs(found.epsilon) <= noise else found.epsilon
    at_most = None if stable is None else 0.0
    # Where the core may be empty, the floor under each share can raise the first level.
    splits = "split that pays each as much as alone" if rational and epsilon > 0 else "split"
    proven = f"Proven: no {splits} has a worst excess below {epsilon:,.6g}"
    if epsilon > 0:
        proven += ", so none is stable"
    elif stable is not None:
        proven += ", and the game knows one with at most 0"
    outcome = Message("No coalition was found above that under these shares, but one may exist.")
    if not found.is_settled:
        outcome = Message(
            "The search reached its limit while coalitions still objected, so these shares are "
            f"only the best that it tried. Their largest excess found is {found.excess:,.6g}. "
            "Raise ",
            named("effort"),
            " to come closer.",
        )
    return allocation_of(
        tuple(game.players),
        found.shares,
        rule,
        "search",
        epsilon=epsilon,
        epsilon_at_most=at_most,
        notes=(f"{proven}.", outcome),
    )


def _require_imputation(alone: np.ndarray, total: float) -> None:
    if alone.sum() - total > ROUNDING * np.abs(alone).sum():
        raise UndefinedRule(
            f"The players are worth {alone.sum():,.10g} alone and only {total:,.10g} together, "
            "so no split pays each as much as alone and there is no nucleolus. Use prenucleolus."
        )
