"""Which coalitions may form: how many, of what size, among whom, and how far from today's."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from .._arguments import check_count
from .._errors import CoalgraphError, Message, listing, named, use
from ..graphs.cliques import TooFewCliques, pack_cliques
from ..graphs.links import Links, links_of
from .partition.limits import Limits as CoalitionLimits
from .partition.mending import mend
from .start import check_start

UNASSIGNED = -1


@dataclass(frozen=True, eq=False)
class Limits:
    """``n_coalitions`` is None if any number will do, as long as each is valid.

    ``homes`` holds each member's coalition at the start, if there is one, and ``mended`` the
    same once the start keeps to the limits.
    """

    n_coalitions: int | None
    min_size: int
    max_size: int
    links: Links
    homes: np.ndarray | None = None
    max_moves: int | None = None
    mended: np.ndarray | None = None

    @property
    def count(self) -> int:
        """The number of coalitions or, if that is free, the most that there can be."""
        return self.n_coalitions or self.links.n // self.min_size

    def within_moves(self, labels: np.ndarray) -> bool:
        if self.homes is None or self.max_moves is None:
            return True
        return int(np.sum((self.homes >= 0) & (labels != self.homes))) <= self.max_moves

    def seated(self, labels: np.ndarray) -> np.ndarray:
        """Give each empty coalition its least size, and disturb the others as little as is easy.

        It takes the unassigned if they suffice, then those whom a coalition can spare, then anyone.
        """
        empty = np.setdiff1d(np.arange(self.n_coalitions or 0), labels)
        if not len(empty):
            return labels
        is_free = labels == UNASSIGNED
        if (groups := self._packing(np.flatnonzero(is_free), len(empty))) is None:
            is_spare = ~is_free
            for label in np.unique(labels[~is_free]):
                is_spare[self._reached(np.flatnonzero(labels == label))[: self.min_size]] = False
            pool = np.r_[np.flatnonzero(is_free), np.flatnonzero(is_spare)]
            groups = self._packing(pool, len(empty))
        if groups is None:
            labels, empty = np.full(len(labels), UNASSIGNED), np.arange(self.count)
            groups = self._packing(np.arange(len(labels)), self.count)
        if groups is None:
            raise no_room(self)
        seated = labels.copy()
        for label, group in zip(empty, groups, strict=True):
            seated[group] = label
        for label in np.setdiff1d(labels[seated != labels], [UNASSIGNED]):
            left = np.flatnonzero(seated == label)
            seated[left] = UNASSIGNED
            core = self._reached(np.flatnonzero(labels == label))[0]
            seated[self._reached(np.r_[core, left[left != core]])] = label
        return seated

    def _reached(self, members: np.ndarray) -> np.ndarray:
        """Those whom links connect to the first member, nearest first."""
        adjacency = self.links.among(members).adjacency
        if adjacency is None:
            return members
        return members[breadth_first_order(adjacency, 0, return_predecessors=False)]

    def _packing(self, pool: np.ndarray, count: int) -> list[np.ndarray] | None:
        """So many disjoint groups of the least size that may form, if a greedy choice has them."""
        links, size = self.links.among(pool), self.min_size
        found: Iterator[Sequence[int]]
        if links.everyone:
            found = (range(end - size, end) for end in range(size, len(pool) + 1, size))
        else:
            found = (_pack_connected if links.connected else pack_cliques)(links, size)
        groups = [pool[list(group)] for group in islice(found, count)]
        return groups if len(groups) == count else None


def check_limits(
    names: Sequence[Hashable],
    n_coalitions: object,
    min_size: int,
    max_size: int | None,
    graph: nx.Graph | None,
    linked: str,
    start: object,
    max_moves: int | None,
) -> tuple[Limits, tuple[Message, ...]]:
    """Return the limits among the members in the order of ``names``, and notes on the start."""
    count = _check_n_coalitions(n_coalitions)
    least, most = _check_sizes(len(names), count or 1, min_size, max_size)
    links = links_of(graph, names, linked)
    if (given := check_start(start, max_moves, names)) is None:
        return Limits(count, least, most, links), ()
    homes = np.full(len(names), UNASSIGNED)
    for label, members in enumerate(sorted(given.coalitions, key=min)):
        homes[members] = label
    if count is not None and count < len(given.coalitions):
        raise CoalgraphError(
            named("start"),
            f" has {len(given.coalitions)} coalitions, and {count} are asked for. Leave some out "
            "of it, or use ",
            use(n_coalitions="auto"),
            ".",
        )
    binds = given.max_moves is not None and given.max_moves < np.count_nonzero(homes >= 0)
    each = CoalitionLimits(links, least, most, np.zeros(links.n), np.inf)
    mended, faults = mend(homes, each, given.max_moves, tuple(names))
    mended[mended > homes.max()] = UNASSIGNED
    limits = Limits(count, least, most, links, homes, given.max_moves if binds else None, mended)
    return limits, (*given.notes, *faults)


def no_room(limits: Limits) -> CoalgraphError:
    return TooFewCliques(
        f"The graph was not found to hold {limits.count} separate coalitions of {limits.min_size} "
        "linked members. Add links, lower ",
        named("min_size"),
        ", or use ",
        use(n_coalitions="auto"),
        ".",
    )


def too_few_moves(limits: Limits, stuck: Sequence[Hashable]) -> CoalgraphError:
    """``stuck`` are the members of those of the start's coalitions that cannot stay as they are."""
    wanted = limits.n_coalitions or "only valid"
    return CoalgraphError(
        "Within ",
        use(max_moves=limits.max_moves),
        f", no way was found to make {wanted} coalitions of at least {limits.min_size} from ",
        named("start"),
        f", in which {listing(stuck)} are in none" if stuck else "",
        ". Allow more moves, ask for another number of coalitions, or leave members out of ",
        named("start"),
        ", which lets them move freely.",
    )


def _check_n_coalitions(n_coalitions: object) -> int | None:
    if not isinstance(n_coalitions, str):
        return check_count("n_coalitions", n_coalitions)
    if n_coalitions != "auto":
        raise CoalgraphError(
            named("n_coalitions"), f" must be 'auto' or a whole number; got {n_coalitions!r}."
        )
    return None


def _check_sizes(
    n_members: int, n_coalitions: int, min_size: int, max_size: int | None
) -> tuple[int, int]:
    least = check_count("min_size", min_size)
    lower = Message(named("min_size"), ", whose default is the clique size.")
    if n_members < n_coalitions * least:
        raise CoalgraphError(
            f"Too few members: {n_coalitions} coalitions of at least {least} need "
            f"{n_coalitions * least}, and there are {n_members}. Lower ",
            Message(named("n_coalitions"), " or ") if n_coalitions > 1 else "",
            lower,
        )
    most = n_members if max_size is None else check_count("max_size", max_size)
    if most < least:
        raise CoalgraphError(
            use(max_size=most), f" is below the least size of {least}. Raise it, or lower ", lower
        )
    return least, min(most, n_members)


def _pack_connected(links: Links, size: int) -> Iterator[list[int]]:
    """Cut groups off a depth-first forest, from its leaves. On a tree, no packing has more."""
    forest = nx.from_scipy_sparse_array(links.adjacency)
    leaves_first = sorted(forest, key=forest.degree)
    for component in nx.connected_components(forest):
        root = next(node for node in leaves_first if node in component)
        parents = nx.dfs_predecessors(forest, root)
        below = {node: [node] for node in component}
        for node in nx.dfs_postorder_nodes(forest, root):
            if len(below[node]) >= size:
                yield below[node][:size]  # Each member is listed after its parent.
            elif node != root:
                below[parents[node]] += below[node]
