"""Whether a step of the search keeps to the graph and to the limit on moves, compiled."""

from typing import NamedTuple

import numpy as np

from ..._compile import kernel
from ..limits import UNASSIGNED, Limits

EVERYONE, CLIQUE, CONNECTED = range(3)
NOBODY = -1


class Ties(NamedTuple):
    """Member i's neighbours are ``others[starts[i]:starts[i + 1]]``.

    A member whose ``homes`` entry is a coalition counts as a move while it is anywhere else.
    """

    linked: int
    starts: np.ndarray
    others: np.ndarray
    homes: np.ndarray
    max_moves: int


def ties_of(limits: Limits) -> Ties:
    links = limits.links
    linked = EVERYONE if links.everyone else CONNECTED if links.connected else CLIQUE
    if limits.homes is None or limits.max_moves is None:
        return Ties(linked, *links.arrays(), np.full(links.n, UNASSIGNED), links.n)
    return Ties(linked, *links.arrays(), limits.homes, limits.max_moves)


@kernel(inline="always")
def added_moves(homes: np.ndarray, member: int, source: int, target: int) -> int:
    """1 if the member leaves home, -1 if it returns, and else 0."""
    if homes[member] == UNASSIGNED:
        return 0
    return int(source == homes[member]) - int(target == homes[member])


@kernel()
def may_join(
    ties: Ties, labels: np.ndarray, member: int, label: int, size: int, leaving: int
) -> bool:
    """Whether the member has the links to join a coalition of that size, as another leaves it."""
    n_staying, n_linked = size - (leaving != NOBODY), 0
    for other in ties.others[ties.starts[member] : ties.starts[member + 1]]:
        n_linked += labels[other] == label and other != leaving
    return n_linked >= (n_staying if ties.linked == CLIQUE else min(n_staying, 1))


@kernel()
def holds_together(ties: Ties, labels: np.ndarray, leaving: int, joining: int) -> bool:
    """Whether a member's coalition stays connected without it, and with the one who joins."""
    if ties.linked != CONNECTED or labels[leaving] == UNASSIGNED:
        return True
    waiting = labels == labels[leaving]
    waiting[leaving] = False
    if joining != NOBODY:
        waiting[joining] = True
    reached = np.flatnonzero(waiting)
    count, done = min(1, len(reached)), 0
    waiting[reached[:1]] = False
    while done < count < len(reached):
        for other in ties.others[ties.starts[reached[done]] : ties.starts[reached[done] + 1]]:
            if waiting[other]:
                waiting[other], reached[count] = False, other
                count += 1
        done += 1
    return count == len(reached)


@kernel()
def joinable(ties: Ties, labels: np.ndarray, label: int) -> np.ndarray:
    """The outsiders who have the links to join a coalition."""
    n_linked, size = np.zeros(len(labels), np.int64), 0
    for member in np.flatnonzero(labels == label):
        size += 1
        for other in ties.others[ties.starts[member] : ties.starts[member + 1]]:
            n_linked[other] += 1
    needed = size if ties.linked == CLIQUE else min(size, 1)
    return np.flatnonzero((n_linked >= needed) & (labels != label))
