"""How coalitions fall apart on a graph. Player i links to ``others[starts[i]:starts[i + 1]]``."""

import numpy as np

from .._compile import kernel
from ..graphs.links import Links


@kernel()
def sum_over_components(table: np.ndarray, low: np.ndarray, high: np.ndarray, n_low: int) -> None:
    """Give each coalition in the table the sum of its components' values.

    ``low`` and ``high`` hold all neighbours of each subset of the first ``n_low`` players, and of
    the others, as bitmasks.
    """
    for mask in range(1, len(table)):
        known, part = 0, mask & -mask
        while part != known and part != mask:
            known = part
            part |= (low[part & (len(low) - 1)] | high[part >> n_low]) & mask
        if part != mask:
            table[mask] = table[part] + table[mask ^ part]


def arrival_trees(links: Links, orders: np.ndarray) -> np.ndarray:
    """Follow the component that each player completes on arriving, in a connected graph.

    Returns three arrays, by order and player: who next enlarges it (n for nobody), its size, and
    where it begins in a line of all players in which each such component stands together, ended
    by that player. Of those that a player joins up the largest stands first, so many begin at 0.
    """
    trees = np.zeros((3, *orders.shape), np.int64)
    _fill_trees(*links.arrays(), orders, trees, np.empty((3, links.n), np.int64))
    return trees


@kernel()
def _fill_trees(
    starts: np.ndarray, others: np.ndarray, orders: np.ndarray, trees: np.ndarray, work: np.ndarray
) -> None:
    n = orders.shape[1]
    latest, largest, free = work[0], work[1], work[2]
    for row in range(len(orders)):
        parent, size, first = trees[0, row], trees[1, row], trees[2, row]
        for player in orders[row]:
            latest[player], parent[player], size[player], free[player] = player, n, 1, 0
            for other in others[starts[player] : starts[player + 1]]:
                if not size[other]:
                    continue
                while latest[other] != other:
                    latest[other] = latest[latest[other]]
                    other = latest[other]
                if other != player:
                    latest[other] = parent[other] = player
                    size[player] += size[other]
                    if size[other] > free[player]:
                        largest[player], free[player] = other, size[other]
        for step in range(n - 2, -1, -1):
            player = orders[row, step]
            first[player] = first[parent[player]]
            if player != largest[parent[player]]:
                first[player] += free[parent[player]]
                free[parent[player]] += size[player]
