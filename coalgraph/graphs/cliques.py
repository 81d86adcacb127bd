"""Disjoint cliques, and the sparsest de-correlation graph that holds enough of them."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import islice
from typing import TypeVar

import networkx as nx
import numpy as np
import pandas as pd

from .._arguments import check_count, check_instance
from .._errors import CoalgraphError, listing, named, use
from .._names import name_order
from .._parallel import checkpoint
from ..meters.frames import check_frame
from .correlation import correlation_matrix
from .links import Links

_MAX_STEPS = 20_000_000
_MAX_MEMBERS = 5000
_MAX_PACKINGS = 100

Node = TypeVar("Node", bound=Hashable)


def disjoint_cliques(graph: nx.Graph, size: int) -> list[tuple[Hashable, ...]]:
    """Find cliques of one size that share no node, without listing all cliques.

    Parameters
    ----------
    graph : networkx.Graph
        An undirected graph, such as a `decorrelation_graph`.
    size : int
        The number of nodes in each clique.

    Returns
    -------
    list of tuple
        The cliques' nodes.

    Notes
    -----
    The largest packing is NP-hard to find. This one is greedy, and serves the nodes of lowest
    degree first. It is maximal: no such clique remains among the other nodes. So it holds at least
    ``1 / size`` as many cliques as the largest. Ties go by the nodes' ``name_rank``, which
    coalgraph's graphs have, or else by the graph's order of nodes.

    The search for a clique is pruned by colouring. It is quick for triangles, but can take time
    exponential in ``size``, and is given up with an error after twenty million steps.

    Examples
    --------
    >>> import networkx as nx
    >>> cg.disjoint_cliques(nx.Graph(["ab", "bc", "ca", "cd", "de", "ef", "fd"]), 3)
    [('a', 'b', 'c'), ('e', 'f', 'd')]
    """
    size = check_count("size", size)
    if check_instance("graph", graph, nx.Graph).is_directed():
        raise CoalgraphError("Cliques need an undirected graph. Pass graph.to_undirected().")
    nodes = sorted(graph, key=lambda n: (len(graph[n]), graph.nodes[n].get("name_rank", 0)))
    return _pack_nodes(graph, nodes, size)


def pack_cliques(links: Links, size: int) -> Iterator[list[int]]:
    """The same packing, among players by position."""
    neighbours = {player: links.neighbours(player).tolist() for player in range(links.n)}
    by_degree = sorted(neighbours, key=lambda player: len(neighbours[player]))
    return map(list, _pack_nodes(neighbours, by_degree, size))


def random_cliques(
    graph: nx.Graph, size: int, at_most: int, rng: np.random.Generator
) -> list[tuple[int, ...]]:
    """Distinct cliques of a graph on the nodes 0, 1, ..., from packings in random orders."""
    found: set[tuple[int, ...]] = set()
    for _ in range(_MAX_PACKINGS):
        packing = _pack_nodes(graph, rng.permutation(len(graph)).tolist(), size)
        found.update(tuple(sorted(clique)) for clique in packing)
        if not packing or len(found) >= at_most:
            break
    return sorted(found)


def epsilon_star(
    surplus_kw: pd.DataFrame, n_cliques: int, size: int = 3, *, remove_cycles: bool = False
) -> float:
    """Find the threshold at which the de-correlation graph first holds enough disjoint cliques.

    Parameters
    ----------
    surplus_kw : pandas.DataFrame
        Surplus power in kW, with a row per interval and a column per member; at most 5,000.
    n_cliques, size : int
        How many cliques are needed, and of how many members.
    remove_cycles : bool, default False
        As in `decorrelation_graph`.

    Returns
    -------
    float
        A threshold at which `disjoint_cliques` finds ``n_cliques``, and one edge below which it
        does not. A greedy packing is not monotone, so a lower one may exist.

    References
    ----------
    Gensollen, Becker, Gauthier and Marot, "Correlation among smart grid actors", eq. 16.

    Examples
    --------
    >>> surplus_kw = pd.DataFrame({"a": [1, 2, 3, 4], "b": [1, 2, 4, 3], "c": [2, 1, 4, 3]})
    >>> round(cg.epsilon_star(surplus_kw, n_cliques=1, size=2), 2)
    0.36
    """
    n_cliques, size = check_count("n_cliques", n_cliques), check_count("size", size)
    frame = check_frame(surplus_kw, "surplus_kw")
    if frame.shape[1] > _MAX_MEMBERS:
        raise CoalgraphError(
            f"epsilon_star takes at most {_MAX_MEMBERS:,} members; got {frame.shape[1]:,}. Pass a "
            "sample of them, or use form_coalitions, which takes any number."
        )
    frame = frame.iloc[:, name_order(frame.columns)]
    distances = correlation_matrix(frame.to_numpy().T, frame.index, remove_cycles) ** 2
    return seed_cliques(distances, n_cliques, size, list(frame.columns))[0]


class TooFewCliques(CoalgraphError):
    """Not even the widest graph holds so many groups."""


def seed_cliques(
    distances: np.ndarray, n_cliques: int, size: int, names: Sequence[Hashable]
) -> tuple[float, list[list[int]]]:
    """Return epsilon* and its cliques, by doubling the number of edges and then bisecting."""
    has_edges = np.isfinite(distances).any(axis=1)
    if (len(names) if size == 1 else has_edges.sum()) < n_cliques * size:
        constant = [name for name, linked in zip(names, has_edges, strict=True) if not linked]
        aside = f" Constant members have no correlation: {listing(constant)}." if constant else ""
        raise TooFewCliques(
            f"Too few members for {n_cliques} cliques of {size}: {has_edges.sum()} can be used, "
            f"and {n_cliques * size} are needed.{aside} Ask for fewer or smaller cliques."
        )
    thresholds = np.unique(np.append(distances[np.triu(np.isfinite(distances))], 0.0))

    def cliques_at(position: int) -> list[list[int]] | None:
        cliques = list(islice(_pack_matrix(distances <= thresholds[position], size), n_cliques))
        return cliques if len(cliques) == n_cliques else None

    low, high = -1, 0
    while (cliques := cliques_at(high)) is None:
        if high == len(thresholds) - 1:
            raise TooFewCliques(
                f"The graph was not found to hold {n_cliques} separate cliques of {size}. Lower ",
                named("clique_size"),
                ", or use ",
                use(method="search"),
                ", which needs none.",
            )
        low, high = high, min(2 * high + len(names), len(thresholds) - 1)
    while high - low > 1:
        middle = (low + high) // 2
        if (found := cliques_at(middle)) is None:
            low = middle
        else:
            high, cliques = middle, found
    return float(thresholds[high]), cliques


def _pack_nodes(graph: nx.Graph | Mapping, nodes: list[Node], size: int) -> list[tuple[Node, ...]]:
    bit = {node: 1 << position for position, node in enumerate(nodes)}
    neighbours = [sum(bit[other] for other in graph[node] if other != node) for node in nodes]
    return [tuple(nodes[position] for position in clique) for clique in _Packing(neighbours, size)]


def _pack_matrix(adjacent: np.ndarray, size: int) -> Iterator[list[int]]:
    order = np.argsort(np.count_nonzero(adjacent, axis=1), kind="stable")
    rows = np.packbits(adjacent[order].take(order, axis=1), axis=1, bitorder="little")
    for clique in _Packing([int.from_bytes(row.tobytes(), "little") for row in rows], size):
        yield order[clique].tolist()


class _Packing:
    """Greedy disjoint cliques among nodes 0, 1, ...; a set of nodes is the bits of an integer."""

    def __init__(self, neighbours: list[int], size: int) -> None:
        self.neighbours = neighbours
        self.size = size
        self.steps = 0

    def __iter__(self) -> Iterator[list[int]]:
        free = (1 << len(self.neighbours)) - 1
        while free:
            checkpoint()
            clique = self._clique_with(_first(free), free)
            for node in clique or [_first(free)]:
                free ^= 1 << node
            if clique:
                yield clique

    def _clique_with(self, node: int, free: int) -> list[int] | None:
        """Search depth first; ``choices[d]`` holds the untried nodes that extend d + 1 chosen."""
        clique, choices = [node], [free & self.neighbours[node]]
        while 0 < len(clique) < self.size:
            if self._may_hold(choices[-1], self.size - len(clique)):
                clique.append(_first(choices[-1]))
                choices[-1] ^= 1 << clique[-1]
                choices.append(choices[-1] & self.neighbours[clique[-1]])
            else:
                clique.pop()
                choices.pop()
        return clique or None

    def _may_hold(self, nodes: int, size: int) -> bool:
        """Whether a greedy colouring takes ``size`` colours, as it must if a clique is there."""
        for _ in range(size - 1):
            colourable = nodes
            while colourable:
                node = _first(colourable)
                nodes ^= 1 << node
                colourable &= nodes & ~self.neighbours[node]
                self.steps += 1
        if self.steps > _MAX_STEPS:
            raise CoalgraphError(
                f"Cliques of {self.size} are too hard to find in this graph. Use a smaller size; "
                "in forming coalitions, ",
                named("min_size"),
                " sets their least size at no such cost.",
            )
        return nodes != 0


def _first(nodes: int) -> int:
    return (nodes & -nodes).bit_length() - 1
