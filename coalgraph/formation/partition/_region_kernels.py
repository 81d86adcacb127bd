"""Regions of neighbouring coalitions."""

import numpy as np

from ..._compile import kernel


@kernel()
def grow_regions(
    starts: np.ndarray,
    others: np.ndarray,
    labels: np.ndarray,
    members: np.ndarray,
    firsts: np.ndarray,
    seeds: np.ndarray,
    n_regions: int,
) -> np.ndarray:
    """Number each player's region. Coalition k is ``members[firsts[k]:firsts[k + 1]]``.

    A region grows outwards, a whole coalition at a time. The next begins beside it, so that few
    scraps are left between them; the next of the ``seeds`` is taken where no link leads on.
    """
    n = len(labels)
    region, queue, queued = np.full(n, -1), np.empty(n, np.int64), np.full(n, -1)
    number = placed = head = tail = next_seed = 0
    while placed < n:
        if head == tail:
            while region[seeds[next_seed]] >= 0:
                next_seed += 1
            queue[0], head, tail = seeds[next_seed], 0, 1
        coalition = labels[queue[head]]
        head += 1
        if region[members[firsts[coalition]]] >= 0:
            continue
        if placed * n_regions >= (number + 1) * n:
            number, head, tail = number + 1, 0, 0
        for k in range(firsts[coalition], firsts[coalition + 1]):
            region[members[k]] = number
            placed += 1
        for player in members[firsts[coalition] : firsts[coalition + 1]]:
            for other in others[starts[player] : starts[player + 1]]:
                if region[other] < 0 and queued[other] != number:
                    queue[tail], queued[other] = other, number
                    tail += 1
    return region
