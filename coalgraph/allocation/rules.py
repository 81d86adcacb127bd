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
    check_amounts,
    core_shares_of,
    neighbour_values,
    players_of,
    refuse_hours,
    table_of,
    table_within,
    total_of,
)
from ..games.game import Game
from ..games.plain_games import TableGame
from .blockers import ENUMERATION_SECONDS
from .comparison import RuleComparison, comparison_of
from .core import Shares, shares_by_name, stability
from .enumeration import contributions_by_size
from .nucleolus import (
    is_exact_by_default,
    least_core,
    least_search_seconds,
    nucleolus,
    prenucleolus,
)
from .result import Allocation, UndefinedRule, allocation_of
from .shapley import shapley

_DEFAULT_RULES = ("shapley", "nucleolus", "marginal_shares", "equal")
_LEVELLING = {"nucleolus", "prenucleolus", "least_core"}
_UNASKED_SECONDS = 10.0  # For the first rounds of a search; all of it takes several times that.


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

    Examples
    --------
    >>> gloves = cg.TableGame([0, 0, 0, 1, 0, 1, 0, 1], ["left", "right", "spare"])
    >>> cg.banzhaf(gloves).shares.round(3).to_dict()
    {'left': 0.6, 'right': 0.2, 'spare': 0.2}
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

    Examples
    --------
    >>> game = cg.FunctionGame([1, 2, 3], lambda names: sum(names) ** 2)
    >>> cg.marginal_shares(game).shares.tolist()
    [6.0, 12.0, 18.0]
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
        "marginal_shares", "equal" (the value alone, plus an equal part of the rest) and the game's
        :meth:`~Game.own_rules`, such as the prices and keys of :func:`share_pv`. For shares of your
        own, give ``{label: shares}``, by itself or as an item of the list; the shares are an
        Allocation, a Series or a dict by name, or one of the names above. By default "shapley",
        "nucleolus", "marginal_shares" and "equal", less any that the game does not allow; the
        result says why. If none of those is proven stable and the game knows a split that is, such
        as "marginal_price", that joins them.
    random_state : int, default 0
        Seeds sampling and searches in large games.
    progress : bool or "auto"
        Whether to show progress bars.

    Returns
    -------
    RuleComparison
        ``shares`` and ``error`` have a row per player and a column per rule. ``summary()`` has a
        row per rule, with its worst excess and who is worse off than alone.

    Examples
    --------
    >>> gloves = cg.TableGame([0, 0, 0, 1, 0, 1, 0, 1], ["left", "right", "spare"])
    >>> rules = ["nucleolus", {"ours": {"left": 0.5, "right": 0.25, "spare": 0.25}}]
    >>> cg.compare_rules(gloves, rules).summary()["excess"].to_dict()
    {'nucleolus': 0.0, 'ours': 0.25}
    """
    players = players_of(game)
    seed = check_seed(random_state)
    built_in: dict[str, Callable[..., Allocation]] = {
        "shapley": partial(shapley, random_state=seed, progress=progress),
        "nucleolus": partial(nucleolus, random_state=seed, progress=progress),
        "prenucleolus": partial(prenucleolus, random_state=seed, progress=progress),
        "least_core": partial(least_core, random_state=seed, progress=progress),
        "banzhaf": partial(banzhaf, progress=progress),
        "marginal_shares": marginal_shares,
        "equal": equal_shares,
    }
    own = {name: rule for name, rule in game.own_rules().items() if name not in built_in}
    wanted = _labelled(_DEFAULT_RULES if rules is None else rules)
    for rule in wanted.values():  # Before any long work.
        if isinstance(rule, str):
            check_choice("Each rule", rule, [*built_in, *own])
        else:
            shares_by_name(players, rule)

    names = {rule for rule in wanted.values() if isinstance(rule, str)}
    levels_table = rules is not None and bool(names & _LEVELLING) and is_exact_by_default(game)
    valued = game
    skipped: dict[Hashable, str] = {}
    if table_within(game, ENUMERATION_SECONDS) or "banzhaf" in names or levels_table:
        instead = "Compare 'shapley', 'marginal_shares' and 'equal', or shares of your own."
        table = table_of(game, "The comparison", instead, progress=progress, working_copies=1)
        valued = TableGame(table, players)
        del table
    elif rules is None and least_search_seconds(game) <= _UNASKED_SECONDS:
        built_in["nucleolus"] = partial(built_in["nucleolus"], method="search")
    elif rules is None:
        del wanted["nucleolus"]
        skipped["nucleolus"] = "It takes long in this game. Name it to wait for it."

    def split(rule: str | Shares) -> Shares:
        if not isinstance(rule, str):
            return rule
        if rule in built_in:
            return built_in[rule](valued)
        return allocation_of(
            players, check_amounts(game, f"own_rules()[{rule!r}]", own[rule]()), rule
        )

    allocations: dict[Hashable, Shares] = {}
    for label, rule in wanted.items():
        try:
            allocations[label] = split(rule)
        except UndefinedRule as error:
            if rules is not None:
                raise
            skipped[label] = str(error)
    check = partial(stability, valued, random_state=seed, progress=progress)
    checks = [check(shares) for shares in allocations.values()]
    needs_stable = rules is None and not any(verdict.in_core for verdict in checks)
    if needs_stable and (stable := core_shares_of(game)) is not None:
        label = next(iter(own), "core_shares")
        allocations[label] = allocation_of(players, stable, label)
        checks.append(check(allocations[label]))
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
