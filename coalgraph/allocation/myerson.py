"""The Myerson value: the Shapley value where players can only work together along a graph."""

from dataclasses import replace
from functools import partial

import networkx as nx
import numpy as np
from scipy.special import binom

from .._arguments import RandomState, check_choice, check_seed
from .._errors import CoalgraphError, Message, listing, use
from .._parallel import Shared, check_n_jobs, run_jobs
from .._progress import Progress
from ..games.evaluation import (
    MAX_SECONDS,
    QUICK_SECONDS,
    neighbour_values,
    players_of,
    refuse_slow_values,
    table_fits,
    total_of,
)
from ..games.game import Game, values_of
from ..graphs.links import Links, links_of, rows_of
from .parts import combined
from .result import Allocation, allocation_of
from .sampling import default_samples
from .shapley import check_sampling, shapley

_MAX_LISTED_CELLS = 1 << 27  # 512 MB of positions.
_CELLS_PER_TASK = 1 << 19
_INSTEAD = Message("Use ", use(method="sampled"), ".")


def myerson(
    game: Game,
    graph: nx.Graph,
    *,
    method: str = "auto",
    n_samples: int | None = None,
    tolerance: float | None = None,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    progress: Progress = "auto",
) -> Allocation:
    """Pay by contribution where players can only work together along links.

    This is the Shapley value of the game in which a coalition is worth the sum of its connected
    parts' values. Each component of the graph splits its own value, so the shares sum to the
    value of all players only if the graph connects them. Cutting a link costs both ends the same.
    A player who adds nothing is still paid for connecting others.

    Parameters
    ----------
    game : Game
        The game to split.
    graph : networkx.Graph
        The links, such as a feeder's lines or a `proximity_graph`. Nodes that are not players link
        their neighbours, unpaid; pass ``graph.subgraph(game.players)`` if they should not.
    method : {"auto", "exact", "sampled"}
        "exact" values the connected coalitions, which a sparse graph has few of, or all those of a
        component of up to 28 players. "auto" is exact in each component where that takes seconds
        or is no slower than sampling. One whose players are all linked goes to `shapley`.
    n_samples, tolerance, random_state, n_jobs, progress
        As in `shapley`, for each component.

    Returns
    -------
    Allocation
        The ``shares`` and their ``error``, in the units of the game's values. The ``method`` is
        the least exact of any component's.

    Examples
    --------
    >>> import networkx as nx
    >>> any_two = cg.TableGame([0, 0, 0, 60, 0, 60, 60, 72], ["a", "b", "c"])
    >>> cg.myerson(any_two, nx.path_graph("abc")).shares.round(6).to_dict()
    {'a': 14.0, 'b': 44.0, 'c': 14.0}
    """
    players = players_of(game)
    check_choice("method", method, ("auto", "exact", "sampled"))
    seed = check_seed(random_state)
    check_n_jobs(n_jobs)
    n_samples, tolerance = check_sampling(method, n_samples, tolerance)
    if graph is None:
        raise CoalgraphError("The Myerson value needs a graph. Without one, use shapley.")
    links = links_of(graph, players, "connected")
    total, components = total_of(game), links.components()

    split = partial(shapley, random_state=seed, n_jobs=n_jobs, progress=progress)
    estimate = partial(split, n_samples=n_samples, tolerance=tolerance)
    parts = []
    # The largest goes first, so that any refusal comes before the work.
    for members in sorted(components, key=len, reverse=True):
        if len(members) == 1:
            break
        names, inner = [players[i] for i in members], links.among(members)
        part = game if len(names) == len(players) else game.restrict(names)
        if inner.everyone:
            parts.append(estimate(part, method))
            continue
        from .linked_game import LinkedGame  # Imported here, since it brings in numba.

        linked = LinkedGame(part, inner)
        sampling = (n_samples or default_samples(linked)) * linked.estimated_seconds("order")
        quick = max(QUICK_SECONDS * len(names) / len(players), min(sampling, MAX_SECONDS))
        seconds = {"exact": MAX_SECONDS, "auto": quick, "sampled": 0.0}[method]
        has_table = table_fits(linked, seconds, working_copies=1)
        within = linked.estimated_seconds("table") if has_table else seconds
        if (groups := _connected_groups(part, inner, within)) is not None:
            parts.append(_by_groups(part, inner, groups, n_jobs, progress))
        elif has_table:
            parts.append(split(linked, "exact"))
        elif method == "exact":
            raise CoalgraphError(
                f"The {len(names):,} connected players {listing(names, 4)} can form too many "
                "coalitions for the exact Myerson value. ",
                _INSTEAD,
            )
        else:
            parts.append(estimate(linked, "sampled"))
    alone = neighbour_values(game, np.zeros(len(players), bool))
    note = (
        f"The graph falls into {len(components):,} components, and each splits its own value. All "
        f"players together are worth {total:,.6g}."
    )
    notes = (note,) if len(components) > 1 else ()
    return replace(combined(players, alone, parts, "myerson"), notes=notes)


def _connected_groups(game: Game, links: Links, seconds: float) -> np.ndarray | None:
    """The connected coalitions, if they can all be valued in so many seconds."""
    each = game.estimated_seconds("value") + 2e-7 + 2e-8 * links.n
    limit = int(min(seconds / each, _MAX_LISTED_CELLS // links.n))
    return links.groups(limit=limit) if limit > links.n else None


def _by_groups(
    game: Game, links: Links, groups: np.ndarray, n_jobs: int | None, progress: Progress
) -> Allocation:
    work = f"The exact Myerson value, with its {len(groups):,} connected coalitions,"
    refuse_slow_values(game, len(groups), work, _INSTEAD, n_jobs)
    step = int(np.clip(0.25 / max(game.estimated_seconds("value"), 1e-9), 1, _CELLS_PER_TASK))
    step = min(step, max(1, _CELLS_PER_TASK // links.n))
    tasks = [groups[at : at + step] for at in range(0, len(groups), step)]
    shared = Shared(game, links)
    shares = run_jobs(
        _shares_of_groups,
        tasks,
        shared=shared,
        n_jobs=n_jobs,
        progress=progress,
        label="Coalitions",
    )
    return allocation_of(tuple(game.players), np.sum(shares, axis=0), "myerson")


def _shares_of_groups(game: Game, links: Links, groups: np.ndarray) -> np.ndarray:
    """What some connected coalitions add to each player's share.

    A coalition is a component of those who have arrived if all its s members come before all its
    b neighbours, which happens in one order of C(s + b, s). Its last member then gains its value,
    and its first neighbour loses it.
    """
    members = rows_of(groups, links.n)
    neighbours = (members @ links.adjacency) & ~members
    s, b = members.sum(axis=1), neighbours.sum(axis=1)
    expected = values_of(game, members) / binom(s + b, s)
    return (expected / s) @ members - (expected / np.maximum(b, 1)) @ neighbours
