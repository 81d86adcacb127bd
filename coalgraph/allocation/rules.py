"""The simpler rules, and all rules side by side."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import partial

import numpy as np

from .._arguments import RandomState, check_choice, check_seed
from .._errors import CoalgraphError, listing
from .._progress import Progress
from ..games.coalitions import ROUNDING
from ..games.evaluation import (
    neighbour_values,
    players_of,
    refuse_hours,
    table_of,
    table_within,
    total_of,
)
from ..games.game import Game
from ..games.plain_games import TableGame
from .comparison import RuleComparison, comparison_of
from .core import ENUMERATION_SECONDS, Shares, shares_by_name, stability
from .enumeration import contributions_by_size
from .nucleolus import least_core, nucleolus, prenucleolus
from .result import Allocation, UndefinedRule, allocation_of
from .shapley import shapley

_DEFAULT_RULES = ("shapley", "nucleolus", "marginal_shares", "equal")
_TABLE_RULES = {"nucleolus", "prenucleolus", "least_core", "banzhaf"}


def banzhaf(game: Game, *, normalize: bool = True, progress: Progress = "auto") -> Allocation:
    """Pay each player by what they add, averaged over all coalitions of the others.

    Parameters
    ----------
    game : Game
        The game to split, of up to 28 players. All ``2**n`` coalitions are valued.
    normalize : bool, default True
        Scale the averages to sum to the total, so that they can be paid out. With False, return
        the averages themselves: the Banzhaf value, whose sum is usually another.
    progress : bool or "auto"
        Whether to show a progress bar.

    Returns
    -------
    Allocation

    References
    ----------
    Banzhaf, "Weighted voting doesn't work: a mathematical analysis".
    """
    table = table_of(game, "The Banzhaf value", "Use shapley.", progress=progress)
    n = len(game.players)
    chances = np.array([math.comb(n - 1, size) for size in range(n)]) / 2 ** (n - 1)
    shares = (contributions_by_size(table) * chances).sum(axis=1)
    if normalize:
        advice = "Use normalize=False, or shapley."
        shares = _in_proportion(table[-1], shares, ROUNDING * np.abs(shares).sum(), advice)
    return allocation_of(tuple(game.players), shares, "banzhaf")


def marginal_shares(game: Game) -> Allocation:
    """Pay each player their value alone, and split the rest by how much each would be missed.

    Player i's weight is ``v(N) - v(N - i) - v(i)``. This takes ``2 n`` values, at any size. Where
    nothing is gained by joining, each player gets their value alone.

    Parameters
    ----------
    game : Game
        The game to split.

    Returns
    -------
    Allocation

    Raises
    ------
    CoalgraphError
        If there is a gain to split but the weights sum to 0.

    References
    ----------
    Eqs. 9-11 of He and Zhang, "Distributed solar energy sharing within connected communities: a
    coalition game approach".
    """
    players = players_of(game)
    n = len(players)
    refuse_hours(
        2 * n * game.estimated_seconds("value"),
        f"Valuing {2 * n:,} coalitions",
        "Use fewer players.",
    )
    total = total_of(game)
    alone = neighbour_values(game, np.zeros(n, dtype=bool))
    weights = total - neighbour_values(game, np.ones(n, dtype=bool)) - alone
    rounding = ROUNDING * max(abs(total), np.abs(alone).sum())
    gains = _in_proportion(total - alone.sum(), weights, rounding, "Use shapley or nucleolus.")
    return allocation_of(players, alone + gains, "marginal_shares")


def equal_shares(game: Game) -> Allocation:
    """Pay each player their value alone, and an equal part of the rest."""
    players = players_of(game)
    alone = neighbour_values(game, np.zeros(len(players), dtype=bool))
    return allocation_of(players, alone + (total_of(game) - alone.sum()) / len(players), "equal")


def _in_proportion(amount: float, weights: np.ndarray, rounding: float, advice: str) -> np.ndarray:
    if abs(weights.sum()) > rounding:
        return amount * (weights / weights.sum())
    if abs(amount) > rounding:
        raise UndefinedRule(
            f"The players' contributions sum to 0, so {amount:,.6g} cannot be split in proportion "
            f"to them. {advice}"
        )
    return np.full(len(weights), amount / len(weights))


def compare_rules(
    game: Game,
    rules: Iterable[str | Mapping] | Mapping[Hashable, str | Shares] | None = None,
    *,
    random_state: RandomState = 0,
    progress: Progress = "auto",
) -> RuleComparison:
    """Split a game by several rules, and check the stability of each.

    A game that is small enough is valued only once for all of them.

    Parameters
    ----------
    game : Game
        The game to split.
    rules : list or dict, optional
        Names from "shapley", "nucleolus", "prenucleolus", "least_core", "banzhaf",
        "marginal_shares" and "equal" (the value alone, plus an equal part of the rest). For shares
        of your own, give ``{label: shares}``, by itself or as an item of the list; the shares are
        an Allocation, a Series or a dict by name, or one of the names above. By default "shapley",
        "nucleolus", "marginal_shares" and "equal", less any that the game does not allow; the
        result says why.
    random_state : int, default 0
        Seeds sampling and searches in large games.
    progress : bool or "auto"
        Whether to show progress bars.

    Returns
    -------
    RuleComparison
        ``shares`` and ``error`` have a row per player and a column per rule. ``summary()`` has a
        row per rule, with its worst excess and who is worse off than alone.
    """
    players = players_of(game)
    seed = check_seed(random_state)
    built_in: dict[str, Callable[[Game], Allocation]] = {
        "shapley": partial(shapley, random_state=seed, progress=progress),
        "nucleolus": partial(nucleolus, progress=progress),
        "prenucleolus": partial(prenucleolus, progress=progress),
        "least_core": partial(least_core, progress=progress),
        "banzhaf": partial(banzhaf, progress=progress),
        "marginal_shares": marginal_shares,
        "equal": equal_shares,
    }
    wanted = _labelled(_DEFAULT_RULES if rules is None else rules)
    for rule in wanted.values():  # Before any long work.
        if isinstance(rule, str):
            check_choice("Each rule", rule, built_in)
        else:
            shares_by_name(players, rule)

    names = {rule for rule in wanted.values() if isinstance(rule, str)}
    small = table_within(game, ENUMERATION_SECONDS)
    if small or (rules is not None and names & _TABLE_RULES):
        instead = "Compare 'shapley', 'marginal_shares' and 'equal', or shares of your own."
        game = TableGame(table_of(game, "The comparison", instead, progress=progress), players)

    allocations, skipped = {}, {}
    for label, rule in wanted.items():
        if not isinstance(rule, str):
            allocations[label] = rule
        elif rules is None and rule in _TABLE_RULES and not small:
            skipped[label] = "It needs the value of every coalition, and there are too many."
        else:
            try:
                allocations[label] = built_in[rule](game)
            except UndefinedRule as error:
                if rules is not None:
                    raise
                skipped[label] = str(error)
    checks = [
        stability(game, shares, random_state=seed, progress=progress)
        for shares in allocations.values()
    ]
    return comparison_of(players, allocations, checks, skipped)


def _labelled(rules: object) -> dict[Hashable, str | Shares]:
    if isinstance(rules, str | Mapping):
        rules = [rules]
    if not isinstance(rules, list | tuple) or not all(isinstance(r, str | Mapping) for r in rules):
        raise CoalgraphError(
            "rules must be a list of rule names. Give shares of your own a label, as in "
            "['shapley', {'mine': shares}]."
        )
    pairs = [
        p for rule in rules for p in ([(rule, rule)] if isinstance(rule, str) else rule.items())
    ]
    if not pairs:
        raise CoalgraphError("rules is empty. Name at least one, or leave it out.")
    if repeated := [label for label, n in Counter(label for label, _ in pairs).items() if n > 1]:
        raise CoalgraphError(f"rules repeats {listing(repeated)}. Give each a label of its own.")
    return dict(pairs)
