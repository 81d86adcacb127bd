"""The netting game's neighbourhoods, exactly, and its annealing, roughly."""

import numpy as np

from ...._compile import kernel

BLOCK = 128
_ANY_ORDER = {"contract", "nsz", "reassoc", "nnan", "ninf"}
_KEPT = 24
_SWAPS = 0.8
# The temperature is steered so that this share of the proposals is taken downhill.
_FIRST_RATE, _LAST_RATE, _STEERING = 0.035, 0.007, 0.02
# The intervals yet unseen are trusted to shed no more than this part of their mismatch.
_HOPE = 0.4


@kernel(fastmath=_ANY_ORDER)
def unmatched_around(stakes: np.ndarray, signs: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Sum ``sign * |summed stakes|`` with each member on the other side, and last as it is.

    ``stakes`` has the shape (blocks, members, intervals), so that a block stays in the cache.
    """
    n = stakes.shape[1]
    unmatched = np.zeros((len(members), n + 1))
    everyone, summed = np.empty(BLOCK), np.empty(BLOCK)
    for block in range(len(stakes)):
        x, sign = stakes[block], signs[block]
        for t in range(BLOCK):
            everyone[t] = 0.0
        for i in range(n):
            for t in range(BLOCK):
                everyone[t] += x[i, t]
        for row in range(len(members)):
            size = 0
            for i in range(n):
                size += members[row, i]
            is_most = 2 * size > n  # Then it is quicker to take the others from everyone.
            for t in range(BLOCK):
                summed[t] = everyone[t] if is_most else 0.0
            for i in range(n):
                if members[row, i] != is_most:
                    side = -1.0 if is_most else 1.0
                    for t in range(BLOCK):
                        summed[t] += side * x[i, t]
            # Two members at a time, to spare loads. A last odd one stands in for both.
            for i in range(0, n, 2):
                j = min(i + 1, n - 1)
                side_i, side_j = 1.0 - 2.0 * members[row, i], 1.0 - 2.0 * members[row, j]
                with_i = with_j = 0.0
                for t in range(BLOCK):
                    with_i += abs(summed[t] + side_i * x[i, t])
                    with_j += abs(summed[t] + side_j * x[j, t])
                unmatched[row, i] += sign * with_i
                if j > i:
                    unmatched[row, j] += sign * with_j
            own = 0.0
            for t in range(BLOCK):
                own += abs(summed[t])
            unmatched[row, n] += sign * own
    return unmatched


@kernel(fastmath=_ANY_ORDER)
def anneal(
    against: np.ndarray,
    signs: np.ndarray,
    linear: np.ndarray,
    alike: np.ndarray,
    order: np.ndarray,
    floor: float,
    n_proposals: int,
    start: np.ndarray,
    state: np.uint64,
) -> np.ndarray:
    """Return the best coalitions met near the size of ``start``: one, and others above ``floor``.

    An excess is the members' ``linear`` terms, less the positive parts of their summed ``against``,
    each with its block's sign. Blocks of a negative sign come first.
    """
    n, n_blocks = len(order), len(signs)
    members = start.copy()
    summed = np.zeros((n_blocks, BLOCK), np.float32)
    size, excess = 0, 0.0
    for i in order:
        if members[i]:
            size, excess = size + 1, excess + linear[i]
            _move(summed, against, i, np.float32(1), n, np.float32(0))
    least, most = max(size - 1 - n // 6, 1), min(size + 1 + n // 6, n - 1)
    old, new = np.empty(n_blocks), np.empty(n_blocks)
    n_gaining, mismatch = 0, 0.0
    for block in range(n_blocks):
        old[block] = _mismatch(summed, against, block, n, np.float32(0), n, np.float32(0))
        excess -= signs[block] * old[block]
        n_gaining += signs[block] < 0
        mismatch += old[block] * (signs[block] > 0)

    kept, kept_excess, n_kept, worst = np.empty((_KEPT, n), np.bool_), np.empty(_KEPT), 0, 0
    heat, rate = 0.1, _FIRST_RATE
    cooling = (_LAST_RATE / _FIRST_RATE) ** (1 / n_proposals)
    for _ in range(n_proposals):
        state ^= state << np.uint64(13)
        state ^= state >> np.uint64(7)
        state ^= state << np.uint64(17)
        bits = np.int64(state >> np.uint64(1))
        i, j, kind = order[(bits & 0xFFFFFF) * n >> 24], n, bits >> 24 & 0xFFFF
        side_i, side_j = np.float32(1 - 2 * members[i]), np.float32(0)
        gain = side_i * linear[i]
        if kind < _SWAPS * 0x10000:
            j, side_j = alike[i, kind % alike.shape[1]], -side_i
            if members[i] == members[j]:
                continue
            gain += side_j * linear[j]
        elif size <= least if members[i] else size >= most:
            continue
        rate *= cooling
        heat = min(heat * (1 + _STEERING * rate), 1e9)
        allowance = -heat * np.log(((bits >> 40) + 1) / 2**23)
        unseen, block = mismatch, 0
        while block < n_blocks and (block < n_gaining or gain + allowance + _HOPE * unseen >= 0):
            new[block] = _mismatch(summed, against, block, i, side_i, j, side_j)
            gain -= signs[block] * (new[block] - old[block])
            unseen -= old[block] * (block >= n_gaining)
            block += 1
        if block < n_blocks or gain + allowance < 0:
            continue

        _move(summed, against, i, side_i, j, side_j)
        old, new = new, old
        mismatch = old[n_gaining:].sum()
        members[i] = not members[i]
        if j < n:
            members[j] = not members[j]
        size, excess = size + int(side_i + side_j), excess + gain
        heat *= 1 - _STEERING * (gain < 0)
        if n_kept == _KEPT and excess <= kept_excess[worst]:
            continue
        if not _is_among(kept, n_kept, members):
            place = worst if n_kept == _KEPT else n_kept
            for k in range(n):
                kept[place, k] = members[k]
            kept_excess[place], n_kept = excess, min(n_kept + 1, _KEPT)
            for k in range(n_kept):
                worst = k if kept_excess[k] < kept_excess[worst] else worst

    best, count = kept_excess[worst], 0
    for k in range(n_kept):
        best = max(best, kept_excess[k])
    for k in range(n_kept):
        if kept_excess[k] >= min(floor, best):
            for i in range(n):
                kept[count, i] = kept[k, i]
            count += 1
    return kept[:count]


@kernel(fastmath=_ANY_ORDER, inline="always")
def _mismatch(
    summed: np.ndarray,
    against: np.ndarray,
    block: int,
    i: int,
    side_i: np.float32,
    j: int,
    side_j: np.float32,
) -> np.float32:
    total = np.float32(0)
    for t in range(BLOCK):
        moved = summed[block, t] + side_i * against[i, block, t] + side_j * against[j, block, t]
        total += max(moved, np.float32(0))
    return total


@kernel(fastmath=_ANY_ORDER)
def _move(
    summed: np.ndarray, against: np.ndarray, i: int, side_i: np.float32, j: int, side_j: np.float32
) -> None:
    for block in range(len(summed)):
        for t in range(BLOCK):
            summed[block, t] += side_i * against[i, block, t] + side_j * against[j, block, t]


@kernel()
def _is_among(rows: np.ndarray, n_rows: int, members: np.ndarray) -> bool:
    for row in range(n_rows):
        i = 0
        while i < len(members) and rows[row, i] == members[i]:
            i += 1
        if i == len(members):
            return True
    return False
