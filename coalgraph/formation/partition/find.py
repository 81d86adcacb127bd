"""best_partition: who should team up, under any game."""

import math
from collections.abc import Hashable
from dataclasses import replace

import networkx as nx
import numpy as np

from ..._arguments import RandomState, check_choice, check_number, check_seed
from ..._errors import CoalgraphError, Message, listing, named, use
from ..._names import name_order
from ..._progress import Progress
from ...games.coalitions import ROUNDING, Players
from ...games.evaluation import players_of
from ...games.game import Game
from ..start import check_start, moved
from .exact import INSTEAD, PATIENT, QUICK, Proof
from .limits import Weights, check_limits
from .mending import mend
from .merging import merge
from .problem import Problem, Solution, ValueMoves, coalitions_of, values_alone
from .result import Partition, valued
from .search import search

METHODS = ("auto", "exact", "search", "merge")


def best_partition(
    game: Game,
    graph: nx.Graph | None = None,
    *,
    linked: str = "clique",
    min_size: int = 1,
    max_size: int | None = None,
    weights: Weights | None = None,
    max_weight: float | None = None,
    start: object = None,
    max_moves: int | None = None,
    method: str = "auto",
    effort: float = 1.0,
    random_state: RandomState = 0,
    progress: Progress = "auto",
) -> Partition:
    """Split a game's players into the coalitions that are worth the most in all.

    Parameters
    ----------
    game : Game
        What each coalition is worth. Larger coalitions need not be worth more.
    graph : networkx.Graph, optional
        Who may join whom, such as a `proximity_graph`. By default, anyone may join anyone.
    linked : {"clique", "connected"}
        Whether every pair in a coalition must be linked, or links need only hold it together.
        Under "connected", nodes that are not players, such as empty buses, link their neighbours
        for any coalition.
    min_size, max_size : int, optional
        The fewest and the most members of a coalition. With a ``min_size`` of 1, a player alone is
        a coalition of one. With more, such a player is unassigned, and keeps its own value.
    weights : pandas.Series or mapping from player to float, optional
        An amount for each player, such as installed kW.
    max_weight : float, optional
        The most that a coalition's ``weights`` may add up to.
    start : Partition, lists of names, or labels by member, optional
        Today's coalitions. They are kept where no change gains, and mended where they break the
        limits.
    max_moves : int, optional
        How many members of those coalitions may leave theirs. Newcomers and the unassigned move
        freely. When two coalitions merge, the members of the smaller one move.
    method : {"auto", "exact", "search", "merge"}
        "exact" proves the best partition, and is refused where the allowed coalitions are too many
        to value. "merge" joins the two coalitions that gain the most, until none gain. "search"
        anneals from there and recombines the coalitions that it meets, so it is never worse.
        "auto" is exact in each part of the graph where that takes seconds, and searches the rest.
    effort : float, default 1
        Multiplies the steps of the search.
    random_state : int, numpy.random.Generator or None, default 0
        Seeds the search. The result does not depend on the number of threads.
    progress : bool or "auto"
        Whether to show progress bars; by default, only on a terminal or in a notebook.

    Returns
    -------
    Partition
        The coalitions, their value, and a bound on any partition's value if one is known.

    Examples
    --------
    A left and a right glove are worth 1 together, and only neighbours may pair up:

    >>> import networkx as nx
    >>> hands = {"ann": "left", "bob": "right", "cat": "right", "dan": "left"}
    >>> game = cg.FunctionGame(hands, lambda names: len({hands[name] for name in names}) - 1)
    >>> found = cg.best_partition(game, nx.path_graph(["ann", "bob", "cat", "dan"]))
    >>> found.coalitions, found.value, found.optimal
    ((('ann', 'bob'), ('cat', 'dan')), 2.0, True)
    """
    players = players_of(game)
    check_choice("method", method, METHODS)
    effort, seed = check_number("effort", effort, above=0), check_seed(random_state)
    limits = check_limits(players, graph, linked, min_size, max_size, weights, max_weight)
    begun = check_start(start, max_moves, players)
    home = np.full(len(players), -1) if begun is None else begun.labels
    alone = values_alone(game)

    # Working in the order of names makes the result the same for any order of the players.
    order = name_order(players)
    names, home = tuple(players[i] for i in order), _renumbered(home[order])
    ordered = limits.among(order)
    labels, mended = mend(home, ordered, None if begun is None else begun.max_moves, names)
    binds = max_moves is not None and max_moves < (home >= 0).sum()
    problem = Problem(
        game=game,
        moves=(game.moves() or ValueMoves(game, alone)).among(order),
        limits=ordered,
        home=home,
        start=labels,
        max_moves=max_moves if binds else None,
        superadditive=game.known_superadditive(),
        noise=1e-4 * ROUNDING * float(np.abs(alone).mean()),
    )
    solution, ran = _solve(problem, method, seed, effort, progress)
    too_heavy = ordered.weights > ordered.max_weight
    labels = np.where(too_heavy, -1, problem.assigned(solution.labels))

    coalitions = [np.sort(order[group]) for group in coalitions_of(labels)[int(labels.min() < 0) :]]
    found = valued(game, coalitions, alone, None if weights is None else limits.weights, ran)
    bound = math.fsum(alone) + solution.bound
    optimal = solution.proven or solution.bound - found.gain <= ROUNDING * abs(found.gain)
    notes: list[str] = [*(() if begun is None else begun.notes), *mended]
    notes += _notes(problem, found, names, graph)
    if method == "exact" and not optimal:
        notes.append(Message("The proof was given up: too many partitions come close to the best."))
    return replace(
        found,
        bound=found.value if optimal else bound if bound < math.inf else None,
        optimal=bool(optimal),
        moved=tuple(players[i] for i in np.sort(order[moved(home, labels)])),
        notes=tuple(notes),
    )


def _renumbered(home: np.ndarray) -> np.ndarray:
    """Number the start's coalitions by their first members, however the user listed them."""
    _, firsts, numbers = np.unique(np.append(-1, home), return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[numbers[1:]] - 1


def _solve(
    problem: Problem, method: str, seed: int, effort: float, progress: Progress
) -> tuple[Solution, str]:
    """Prove what can be proven, part by part, and search the rest. Also name the method used."""
    parts = _parts(problem)
    labels, bounds = problem.start.copy(), _ceilings(problem, parts)
    proven = np.array([len(part) == 1 for part in parts])

    def adopt(players: np.ndarray, found: np.ndarray) -> None:
        labels[players] = labels.max() + 1 + found

    for k, proof in _proofs(problem, parts, method).items():
        solution = proof.run(progress)
        adopt(parts[k], solution.labels)
        bounds[k], proven[k] = min(bounds[k], solution.bound), solution.proven
        if solution.proven:
            bounds[k] = proof.problem.gains(solution.labels).sum()
    if not proven.all():
        players = np.sort(np.concatenate([parts[k] for k in np.flatnonzero(~proven)]))
        rest = problem.among(players)
        found = (
            merge(rest, rest.start) if method == "merge" else search(rest, seed, effort, progress)
        )
        adopt(players, rest.better_parts(labels[players], found))
    labels = problem.better_parts(problem.start, labels)
    ran = "exact" if proven.all() else "search"
    solution = Solution(problem.without_idle(labels), bounds.sum(), bool(proven.all()))
    return solution, method if method in ("search", "merge") else ran


def _parts(problem: Problem) -> list[np.ndarray]:
    """Sets of players whose partitions have no bearing on each other, the smallest first."""
    if problem.max_moves is not None:
        return [np.arange(problem.n)]
    light = problem.limits.weights <= problem.limits.max_weight
    able = np.flatnonzero(light & (problem.limits.max_size > 1))
    parts = [able[part] for part in problem.limits.links.among(able).components()]
    lone = np.setdiff1d(np.arange(problem.n), able)
    return [*lone[:, None], *sorted(parts, key=len)]


def _ceilings(problem: Problem, parts: list[np.ndarray]) -> np.ndarray:
    """In a superadditive game, no partition gains more than the graph's components do whole."""
    ceilings = np.array([0.0 if len(part) == 1 else math.inf for part in parts])
    if problem.superadditive:
        for k in np.flatnonzero(ceilings):
            whole = problem.limits.links.among(parts[k]).components()
            ceilings[k] = sum(problem.moves.gains(parts[k][piece][None])[0] for piece in whole)
    return ceilings


def _proofs(problem: Problem, parts: list[np.ndarray], method: str) -> dict[int, Proof]:
    """Plan all proofs before any runs, so that a refusal comes at once."""
    if method in ("search", "merge"):
        return {}
    allowance, proofs = PATIENT if method == "exact" else QUICK, {}
    for k, part in enumerate(parts):
        if len(part) == 1:
            continue
        proof = Proof(problem.among(part), allowance)
        if proof.seconds < math.inf:
            proofs[k] = proof
            allowance = allowance._replace(seconds=allowance.seconds - proof.seconds)
        elif method == "exact":
            raise CoalgraphError(
                use(method="exact"),
                f" must value every allowed coalition of {len(part):,} players, which would take "
                "hours or more memory than there is. ",
                INSTEAD,
            )
    return proofs


def _notes(problem: Problem, found: Partition, names: Players, graph: nx.Graph | None) -> list[str]:
    def among(chosen: np.ndarray) -> list[Hashable]:
        return [names[i] for i in np.flatnonzero(chosen)]

    limits, notes = problem.limits, []
    if heavy := among(limits.weights > limits.max_weight):
        notes.append(
            Message("Unassigned, as over ", named("max_weight"), f" alone: {listing(heavy)}.")
        )
    if limits.links.adjacency is not None and (
        lonely := among(np.diff(limits.links.adjacency.indptr) == 0)
    ):
        notes.append(Message(f"Linked to no other player, and so alone: {listing(lonely)}."))
    if graph is not None and limits.links.connected and len(graph) > len(names):
        extra = len(graph) - len(names)
        notes.append(Message(f"The graph's other nodes ({extra:,}) link their neighbours."))
    if all(len(coalition) == 1 for coalition in found.coalitions) and len(names) > 1:
        notes.append(
            Message("No allowed coalition was found that is worth more than its members alone.")
        )
    return [*notes, *found.notes]
