"""Dealing a fleet into groups that each fit one worker, without parting any coalition."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path

from ..graphs.links import Links


def deal(
    labels: np.ndarray, links: Links, group_size: int, rng: np.random.Generator, cut: float = 0.5
) -> list[np.ndarray]:
    """Return the members of each group. ``labels`` numbers their coalitions, with -1 for none.

    Without a graph the deal is random, so that each group is a fair sample of the fleet. With one,
    its components stay whole where they fit, and larger ones are cut across their length, at the
    share ``cut`` of their members.
    """
    if links.adjacency is None:
        homes = _at_random(labels, math.ceil(len(labels) / group_size), rng)
    else:
        homes = _along(links.adjacency, labels, group_size, cut)
    return [members for members in _members_by(homes) if len(members)]


def apportion(total: int, sizes: np.ndarray, least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Split a count by Sainte-Laguë's rule, within limits. What none can take is left out."""
    counts = np.array(least)
    for _ in range(min(total, most.sum()) - counts.sum()):
        counts[np.argmax(np.where(counts < most, sizes / (counts + 0.5), -1))] += 1
    return counts


def _at_random(labels: np.ndarray, n_groups: int, rng: np.random.Generator) -> np.ndarray:
    sizes = np.bincount(labels[labels >= 0])
    home_of, filled = np.zeros(len(sizes) + 1, int), np.zeros(n_groups, int)
    for label in np.lexsort((rng.random(len(sizes)), -sizes)):
        home_of[label] = filled.argmin()
        filled[home_of[label]] += sizes[label]
    room = np.maximum(math.ceil(len(labels) / n_groups) - filled, 0)
    homes, free = home_of[labels], labels < 0
    homes[free] = rng.permutation(np.repeat(np.arange(n_groups), room))[: free.sum()]
    return homes


def _along(
    adjacency: sparse.csr_array, labels: np.ndarray, group_size: int, cut: float
) -> np.ndarray:
    # A coalition becomes one node, which weighs as much as its members.
    n = len(labels)
    nodes = np.unique(np.where(labels < 0, n + np.arange(n), labels), return_inverse=True)[1]
    belongs = sparse.csr_array((np.ones(n, bool), (np.arange(n), nodes)))
    weights = np.bincount(nodes)
    linked = sparse.csr_matrix(belongs.T @ adjacency @ belongs)
    home_of, home, filled = np.zeros(len(weights), int), 0, 0
    for piece in _pieces(linked, weights, group_size, cut):
        if filled + weights[piece].sum() > group_size:
            home, filled = home + 1, 0
        home_of[piece] = home
        filled += weights[piece].sum()
    return home_of[nodes]


def _pieces(
    linked: sparse.csr_matrix, weights: np.ndarray, most: int, cut: float
) -> Iterator[np.ndarray]:
    for nodes in _members_by(connected_components(linked, directed=False)[1]):
        if len(nodes) == 1 or weights[nodes].sum() <= most:
            yield nodes
            continue
        nodes = nodes[_lengthwise(linked[nodes][:, nodes])]
        reached = np.cumsum(weights[nodes])
        end = np.clip(np.searchsorted(reached, cut * reached[-1], "right"), 1, len(nodes) - 1)
        for side in nodes[:end], nodes[end:]:
            for piece in _pieces(linked[side][:, side], weights[side], most, cut):
                yield side[piece]


def _lengthwise(linked: sparse.csr_matrix) -> np.ndarray:
    """Order the nodes of a connected graph from one far end to the other."""

    def hops(origin: int) -> np.ndarray:
        return shortest_path(linked, "D", unweighted=True, indices=origin)

    from_first = hops(int(hops(0).argmax()))
    return np.lexsort((from_first, from_first - hops(int(from_first.argmax()))))


def _members_by(homes: np.ndarray) -> list[np.ndarray]:
    return np.split(np.argsort(homes, kind="stable"), np.cumsum(np.bincount(homes))[:-1])
