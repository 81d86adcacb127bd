"""Who may join whom: any networkx graph as checked arrays among the players."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import chain

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._arguments import check_choice
from .._errors import CoalgraphError, listing, named, use
from .._memory import refuse_memory

LINKED = ("clique", "connected")


@dataclass(frozen=True, eq=False)
class Links:
    """The links among ``n`` players, who go by their positions.

    A group may form if all its pairs are linked or, under ``connected``, if links within the group
    hold it together. ``adjacency`` is symmetric, with sorted rows and no loops. It is None where
    everyone is linked to everyone.
    """

    n: int
    connected: bool = False
    adjacency: sparse.csr_array | None = None

    @property
    def everyone(self) -> bool:
        return self.adjacency is None

    def neighbours(self, player: int) -> np.ndarray:
        if self.adjacency is None:
            return np.delete(np.arange(self.n), player)
        starts = self.adjacency.indptr
        return self.adjacency.indices[starts[player] : starts[player + 1]]

    def matrix(self) -> np.ndarray:
        """The links as an n by n boolean array, with a False diagonal."""
        return ~np.eye(self.n, dtype=bool) if self.adjacency is None else self.adjacency.toarray()

    def masks(self) -> np.ndarray:
        """Each player's neighbours as a bitmask, for up to 62 players."""
        return self.matrix() @ (1 << np.arange(self.n, dtype=np.int64))

    def bits(self) -> np.ndarray:
        """The links as rows of little-endian bits, for kernels; no rows if all are linked."""
        if self.adjacency is None:
            return np.zeros((0, 0), np.uint8)
        from ._link_kernels import packed_bits

        return packed_bits(*self.arrays())

    def among(self, positions: Sequence[int] | np.ndarray) -> "Links":
        """The links among some players, in the order given. The others link nobody."""
        chosen = np.asarray(positions, dtype=np.intp)
        if self.adjacency is None:
            return Links(len(chosen), self.connected)
        return _links(self.adjacency[chosen][:, chosen], self.connected)

    def components(self) -> list[np.ndarray]:
        """The sets of players that no link leaves, in the order of their first players."""
        if self.adjacency is None:
            return [np.arange(self.n)] if self.n else []
        labels = connected_components(self.adjacency, directed=False)[1]
        return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])

    def allows(self, positions: Sequence[int] | np.ndarray) -> bool:
        """Whether these players may form a group."""
        return bool(self.allows_groups(np.asarray(positions, dtype=np.intp)[None])[0])

    def allows_rows(self, members: np.ndarray) -> np.ndarray:
        """Whether each row of a boolean array of shape (m, n) may form a group."""
        return self.allows_groups(groups_of(members))

    def allows_groups(self, groups: np.ndarray) -> np.ndarray:
        """Whether each row of distinct positions, padded at its end with -1, may form a group."""
        if groups.size and not -1 <= groups.min() <= groups.max() < self.n:
            raise IndexError(f"Positions must be below {self.n}.")
        if self.adjacency is None:
            return np.ones(len(groups), bool)
        from ._link_kernels import allowed_groups

        rows = np.ascontiguousarray(groups, dtype=np.int32)
        return allowed_groups(*self.arrays(), self.connected, rows)

    def allowed_table(self, max_size: int | None = None) -> np.ndarray:
        """Whether each of the ``2**n`` coalitions may form, by bitmask. The empty one may."""
        from ._link_kernels import allowed_masks

        refuse_memory(2.0**self.n, f"A table of 2**{self.n} coalitions")
        return allowed_masks(self.masks(), self.connected, self.n if max_size is None else max_size)

    def count_groups(
        self,
        max_size: int | None = None,
        *,
        limit: int,
        weights: np.ndarray | None = None,
        max_weight: float = np.inf,
    ) -> int | None:
        """How many `groups` there are, or None if more than ``limit``."""
        count, _ = self._list(max_size, weights, max_weight, limit, np.empty((0, 0), np.int32))
        return None if count > limit else count

    def groups(
        self,
        max_size: int | None = None,
        *,
        limit: int,
        weights: np.ndarray | None = None,
        max_weight: float = np.inf,
    ) -> np.ndarray | None:
        """List each group that may form, those of one too, or return None if over ``limit``.

        A row holds a group's positions, the least first, padded with -1. ``weights`` are not
        negative, and a group's sum of them is at most ``max_weight``.
        """
        count, width = self._list(max_size, weights, max_weight, limit, np.empty((0, 0), np.int32))
        if count > limit:
            return None
        refuse_memory(4 * count * width, f"A list of {count:,} groups", "Lower ", named("max_size"))
        groups = np.full((count, width), -1, np.int32)
        self._list(max_size, weights, max_weight, limit, groups)
        return groups

    def _list(
        self,
        max_size: int | None,
        weights: np.ndarray | None,
        max_weight: float,
        limit: int,
        out: np.ndarray,
    ) -> tuple[int, int]:
        from ._link_kernels import list_groups

        loads = np.zeros(self.n) if weights is None else np.array(weights, float).reshape(self.n)
        size = max(1, self.n if max_size is None else min(max_size, self.n))
        rule = self.everyone, self.connected
        return list_groups(*self.arrays(), *rule, size, loads, float(max_weight), limit, out)

    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        """Where each player's neighbours start, and the neighbours; none if all are linked."""
        if self.adjacency is None:
            return np.zeros(self.n + 1, np.int64), np.zeros(0, np.int32)
        starts, others = self.adjacency.indptr, self.adjacency.indices
        return starts.astype(np.int64, copy=False), others.astype(np.int32, copy=False)


def links_of(graph: nx.Graph | None, players: Sequence[Hashable], linked: str = "clique") -> Links:
    """Check a user's ``graph`` and ``linked``. Without a graph, everyone is linked.

    Under "connected", nodes that are not players, such as empty buses, link their neighbours.
    Under "clique" they play no part. Loops, parallel edges and edges' data are ignored.
    """
    connected = check_choice("linked", linked, LINKED) == "connected"
    players = list(players)
    if graph is None:
        return Links(len(players), connected)
    _check_graph(graph, players)
    position = {name: i for i, name in enumerate(players)}
    for node in graph:
        position.setdefault(node, len(position))
    neighbours = dict(graph.adjacency())
    rows = [neighbours[node] for node in position]
    starts = np.cumsum([0, *map(len, rows)])
    others = np.fromiter(map(position.__getitem__, chain.from_iterable(rows)), np.int32, starts[-1])
    whole = sparse.csr_array((np.ones(len(others), bool), others, starts), (len(rows), len(rows)))
    n = len(players)
    adjacency = whole[:n, :n]
    if connected and len(rows) > n:
        adjacency = adjacency + _through_others(whole, n)
    return _links(adjacency > sparse.eye_array(n, dtype=bool, format="csr"), connected)


def groups_of(members: np.ndarray) -> np.ndarray:
    """Turn boolean rows into rows of positions, padded with -1."""
    rows, positions = np.nonzero(members)
    sizes = np.bincount(rows, minlength=len(members))
    groups = np.full((len(members), sizes.max(initial=0)), -1, np.int32)
    groups[np.arange(groups.shape[1]) < sizes[:, None]] = positions
    return groups


def rows_of(groups: np.ndarray, n: int) -> np.ndarray:
    """Turn rows of positions, padded with -1, into boolean rows."""
    members = np.zeros((len(groups), n + 1), bool)
    members[np.arange(len(groups))[:, None], groups] = True
    return np.ascontiguousarray(members[:, :n])


def _links(adjacency: sparse.csr_array, connected: bool) -> Links:
    n = adjacency.shape[0]
    if adjacency.nnz == n * (n - 1):
        return Links(n, connected)
    adjacency.sort_indices()
    return Links(n, connected, adjacency)


def _through_others(whole: sparse.csr_array, n: int) -> sparse.csr_array:
    """Link the players who touch the same connected set of other nodes."""
    n_sets, labels = connected_components(whole[n:, n:], directed=False)
    in_set = sparse.csr_array(
        (np.ones(len(labels), bool), (np.arange(len(labels)), labels)), (len(labels), n_sets)
    )
    touches = whole[:n, n:] @ in_set
    n_links = min(float((touches.sum(axis=0) ** 2.0).sum()), float(n) ** 2)
    work = "Linking the members through the graph's other nodes"
    refuse_memory(20 * n_links, work, "Remove nodes that should link nobody.")
    return sparse.csr_array(touches @ touches.T)


def _check_graph(graph: nx.Graph, players: list[Hashable]) -> None:
    if not isinstance(graph, nx.Graph):
        raise CoalgraphError(
            named("graph"),
            f" must be a networkx Graph; got a {type(graph).__name__}. Make one from places with "
            "proximity_graph(sites, max_km), or from pairs with networkx.Graph(pairs).",
        )
    if graph.is_directed():
        raise CoalgraphError(
            "The graph is directed, but a link must hold both ways. Pass ",
            use("graph.to_undirected()", graph=...),
            ", with reciprocal=True to keep only the pairs that point at each other.",
        )
    missing = [name for name in players if name not in graph]
    if not missing:
        return
    as_text = {str(node): node for node in graph}
    if twins := [name for name in missing if str(name) in as_text]:
        raise CoalgraphError(
            f"The graph lacks {listing(missing)}. It has {as_text[str(twins[0])]!r}, which is not "
            f"{twins[0]!r}: give the names one type, with networkx.relabel_nodes or in the sites."
        )
    raise CoalgraphError(
        f"The graph lacks {listing(missing)}; it has {listing(graph, 4) or 'no nodes'}. Add them "
        "to the sites, or with graph.add_nodes_from, which leaves them linked to nobody."
    )
