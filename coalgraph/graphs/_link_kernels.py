"""Groups that may form. Player i's neighbours are ``others[starts[i]:starts[i + 1]]``."""

import numpy as np

from .._compile import kernel


@kernel()
def packed_bits(starts: np.ndarray, others: np.ndarray) -> np.ndarray:
    bits = np.zeros((len(starts) - 1, (len(starts) + 6) // 8), np.uint8)
    for player in range(len(bits)):
        for other in others[starts[player] : starts[player + 1]]:
            bits[player, other >> 3] |= 1 << (other & 7)
    return bits


@kernel()
def allowed_groups(
    starts: np.ndarray, others: np.ndarray, connected: bool, groups: np.ndarray
) -> np.ndarray:
    allowed = np.ones(len(groups), np.bool_)
    waiting = np.full(len(starts), -1)  # The last row that holds the player, until it is reached.
    reached = np.empty(groups.shape[1], np.int32)
    for row in range(len(groups)):
        size = 0
        while size < groups.shape[1] and groups[row, size] >= 0:
            waiting[groups[row, size]] = row
            size += 1
        if size < 2:
            continue
        if connected:
            reached[0], count, done = groups[row, 0], 1, 0
            waiting[reached[0]] = -1
            while done < count < size:
                for other in others[starts[reached[done]] : starts[reached[done] + 1]]:
                    if waiting[other] == row:
                        waiting[other], reached[count] = -1, other
                        count += 1
                done += 1
            allowed[row] = count == size
            continue
        for player in groups[row, : size - 1]:
            count = 1
            for other in others[starts[player] : starts[player + 1]]:
                count += waiting[other] == row
            if count < size:
                allowed[row] = False
                break
    return allowed


@kernel()
def allowed_masks(neighbours: np.ndarray, connected: bool, max_size: int) -> np.ndarray:
    """An allowed group is a smaller one, and a player linked to all of it or to some of it."""
    sizes = np.zeros(1 << len(neighbours), np.uint8)  # 0 where the group may not form.
    for mask in range(1, len(sizes)):
        for player in range(len(neighbours)):
            if not mask >> player & 1:
                continue
            rest = mask ^ 1 << player
            linked = neighbours[player] & rest
            if rest == 0 or (
                0 < sizes[rest] < max_size and linked and (connected or linked == rest)
            ):
                sizes[mask] = sizes[rest] + 1
            if sizes[mask] or not connected:
                break
    sizes[0] = 1
    return sizes > 0


@kernel()
def list_groups(
    starts: np.ndarray,
    others: np.ndarray,
    everyone: bool,
    connected: bool,
    max_size: int,
    weights: np.ndarray,
    max_weight: float,
    limit: int,
    out: np.ndarray,
) -> tuple[int, int]:
    """Count the groups up to ``limit + 1``, write those that fit ``out``, and give the widest.

    A group grows by candidates that stand after the one last taken. A newcomer to a connected
    group brings along the neighbours that no earlier member had, so each group is met once.
    """
    n = len(weights)
    candidates = np.arange(n)
    touched = np.zeros(n, np.int64)  # How many of the group's members link to the player.
    group, load = np.empty(max_size, np.int64), np.zeros(max_size + 1)
    at, end = np.zeros(max_size + 1, np.int64), np.zeros(max_size + 1, np.int64)
    count = widest = 0
    for first in range(n):
        size, candidates[first], at[0], end[0] = 0, first, first, first + 1
        while size or at[0] < end[0]:
            if at[size] == end[size]:
                size -= 1
                for other in others[starts[group[size]] : starts[group[size] + 1]]:
                    touched[other] -= 1
                continue
            player = candidates[at[size]]
            at[size] += 1
            if load[size] + weights[player] > max_weight:
                continue
            if not (everyone or connected or touched[player] == size):
                continue
            group[size] = player
            if count < len(out):
                for k in range(size + 1):
                    out[count, k] = group[k]
            count, widest = count + 1, max(widest, size + 1)
            if count > limit:
                return count, widest
            if not connected and 2.0**size > limit:  # All parts of a clique count too.
                return limit + 1, widest
            if size + 1 == max_size:
                continue
            size += 1
            load[size] = load[size - 1] + weights[player]
            at[size], end[size] = at[size - 1], n if everyone else end[size - 1]
            for other in others[starts[player] : starts[player + 1]]:
                if other > first and not touched[other] and (connected or size == 1):
                    candidates[end[size]] = other
                    end[size] += 1
                touched[other] += 1
            free = min(end[size] - at[size], max_size - size)
            if connected and max_weight == np.inf and 2.0**free > limit:  # Any of them may join.
                return limit + 1, widest
    return count, widest
