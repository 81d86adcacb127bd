"""The plain compiled loops that best_partition is measured against."""

import numba
import numpy as np


@numba.njit(fastmath=True)
def anneal(net: np.ndarray, linked: np.ndarray, max_size: int, steps: int) -> np.ndarray:
    """Label a partition by moves to a neighbour's coalition, or swaps with that neighbour.

    ``net`` has a row per member. Each coalition's sum is kept, so a step that keeps to the limits
    is one pass over the intervals, and one that does not is dropped before it.
    """
    np.random.seed(0)  # noqa: NPY002
    n = len(net)
    neighbours = [np.flatnonzero(linked[i]) for i in range(n)]
    labels, sizes, sums = np.arange(n), np.ones(n, np.int64), net.copy()
    members = np.zeros((n, max_size), np.int64)
    members[:, 0] = labels
    costs, nobody = np.abs(sums).sum(axis=1), np.zeros(net.shape[1])
    hot = 0.1 * costs.mean()
    for step in range(steps):
        i = np.random.randint(n)  # noqa: NPY002
        j = neighbours[i][np.random.randint(len(neighbours[i]))]  # noqa: NPY002
        a, b = labels[i], labels[j]
        swap = sizes[b] == max_size or np.random.random() < 0.3  # noqa: NPY002
        if a == b or not _may_join(linked, i, members[b, : sizes[b]], j if swap else -1):
            continue
        if swap and not _may_join(linked, j, members[a, : sizes[a]], i):
            continue
        out, back, cost_a, cost_b = net[i], net[j] if swap else nobody, 0.0, 0.0
        for t in range(len(out)):
            cost_a += abs(sums[a, t] - out[t] + back[t])
            cost_b += abs(sums[b, t] + out[t] - back[t])
        temperature = hot * 0.003 ** (step / steps)
        allowed_loss = -temperature * np.log(np.random.random())  # noqa: NPY002
        if cost_a + cost_b - costs[a] - costs[b] > allowed_loss:
            continue
        for t in range(len(out)):
            sums[a, t] += back[t] - out[t]
            sums[b, t] += out[t] - back[t]
        costs[a], costs[b] = cost_a, cost_b
        _take_out(members, sizes, a, i)
        if swap:
            _take_out(members, sizes, b, j)
            members[a, sizes[a]], labels[j] = j, a
            sizes[a] += 1
        members[b, sizes[b]], labels[i] = i, b
        sizes[b] += 1
    return labels


@numba.njit
def _may_join(linked: np.ndarray, player: int, group: np.ndarray, leaver: int) -> bool:
    for other in group:  # noqa: SIM110
        if other != leaver and not linked[player, other]:
            return False
    return True


@numba.njit
def _take_out(members: np.ndarray, sizes: np.ndarray, coalition: int, player: int) -> None:
    sizes[coalition] -= 1
    for k in range(sizes[coalition]):
        if members[coalition, k] == player:
            members[coalition, k] = members[coalition, sizes[coalition]]


@numba.njit
def subset_program(values: np.ndarray) -> float:
    """The best partition's value: each set's first player takes each subset of the others."""
    best = np.zeros(len(values))
    for whole in range(1, len(values)):
        first = whole & -whole
        others = part = whole ^ first
        most = values[first] + best[others]
        while part:
            most = max(most, values[first | part] + best[others ^ part])
            part = (part - 1) & others
        best[whole] = most
    return best[-1]
