"""Gains of groups, of unions and of moves in the netting game.

``series`` has a row per member. In an interval, a group gains ``weight * (sum |x| - |sum x|)``.
"""

import numpy as np

from ...._compile import kernel
from ....games._move_kernels import propose, settle
from ....games.board import Board, Rules, Spell

_BLOCK = 256
_ANY_ORDER = {"contract", "nsz", "nnan", "ninf", "reassoc"}


@kernel()
def sides(net_kwh: np.ndarray) -> np.ndarray:
    """Each interval's total deficit and total surplus."""
    totals = np.zeros((2, len(net_kwh)))
    for t in range(len(net_kwh)):
        deficit = surplus = 0.0
        for i in range(net_kwh.shape[1]):
            deficit += max(net_kwh[t, i], 0.0)
            surplus -= min(net_kwh[t, i], 0.0)
        totals[0, t], totals[1, t] = deficit, surplus
    return totals


@kernel()
def transposed(net_kwh: np.ndarray, order: np.ndarray, length: int, scale: float) -> np.ndarray:
    series = np.zeros((net_kwh.shape[1], length), np.float32)
    for start in range(0, len(order), 32):
        for i in range(len(series)):
            for t in range(start, min(start + 32, len(order))):
                series[i, t] = net_kwh[order[t], i] * scale
    return series


@kernel(fastmath=_ANY_ORDER)
def group_gains(
    net_kwh: np.ndarray, spread: np.ndarray, columns: np.ndarray, groups: np.ndarray
) -> np.ndarray:
    """Groups that begin alike, as listed ones do, share the sums of those first members."""
    gains, width = np.zeros(len(groups)), groups.shape[1]
    x, price = np.zeros((len(columns), _BLOCK)), np.zeros(_BLOCK)
    sums = np.zeros((width + 1, 2 * _BLOCK))  # Deficits, then surpluses, by the number summed.
    summed = np.full(width, -1)
    for start in range(0, len(spread), _BLOCK):
        length = min(_BLOCK, len(spread) - start)
        for t in range(_BLOCK):
            price[t] = spread[start + t] if t < length else 0.0
        for i in range(len(columns)):
            for t in range(length):
                x[i, t] = net_kwh[start + t, columns[i]]
        depth = 0
        for row in range(len(groups)):
            last = 0
            while last + 1 < width and groups[row, last + 1] >= 0:
                if last >= depth or summed[last] != groups[row, last]:
                    summed[last], depth = groups[row, last], last + 1
                    member, before, after = x[groups[row, last]], sums[last], sums[last + 1]
                    for t in range(_BLOCK):
                        after[t] = before[t] + max(member[t], 0.0)
                        after[_BLOCK + t] = before[_BLOCK + t] - min(member[t], 0.0)
                last += 1
            if last:
                member, before, gain = x[groups[row, last]], sums[last], 0.0
                for t in range(_BLOCK):
                    deficit = before[t] + max(member[t], 0.0)
                    gain += price[t] * min(deficit, before[_BLOCK + t] - min(member[t], 0.0))
                gains[row] += gain
    return gains


@kernel(fastmath=_ANY_ORDER - {"contract"})
def union_gains(
    first: np.ndarray, sums: np.ndarray, others: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    gains, zero = np.empty(len(others)), np.float32(0)
    for k in range(len(others)):
        other, gain = sums[others[k]], zero
        for t in range(len(weights)):
            low, high = min(first[t], other[t]), max(first[t], other[t])
            gain += weights[t] * max(min(high, -low), zero)
        gains[k] = 2.0 * gain
    return gains


@kernel(fastmath=_ANY_ORDER, _nrt=False)
def _size(series: np.ndarray, weights: np.ndarray) -> np.float32:
    total = np.float32(0)
    for t in range(len(weights)):
        total += weights[t] * abs(series[t])
    return total


@kernel(fastmath=_ANY_ORDER, _nrt=False)
def _add(total: np.ndarray, series: np.ndarray, sign: np.float32) -> None:
    for t in range(len(total)):
        total[t] += sign * series[t]


@kernel(fastmath=_ANY_ORDER, _nrt=False)
def _sizes_after(
    a: np.ndarray, b: np.ndarray, to_a: np.ndarray, to_b: np.ndarray, weights: np.ndarray
) -> tuple[np.float32, np.float32]:
    size_a = size_b = np.float32(0)
    for t in range(len(weights)):
        shift = to_a[t] - to_b[t]
        size_a += weights[t] * abs(a[t] + shift)
        size_b += weights[t] * abs(b[t] - shift)
    return size_a, size_b


@kernel(fastmath=_ANY_ORDER, _nrt=False)
def _shift(a: np.ndarray, b: np.ndarray, to_a: np.ndarray, to_b: np.ndarray) -> None:
    for t in range(len(a)):
        shift = to_a[t] - to_b[t]
        a[t] += shift
        b[t] -= shift


@kernel(_nrt=False)
def _sum_into(total: np.ndarray, series: np.ndarray, group: np.ndarray) -> None:
    for t in range(len(total)):
        total[t] = 0
    for player in group:
        _add(total, series[player], np.float32(1))


@kernel(_nrt=False)
def _gain(own: np.ndarray, group: np.ndarray, size: np.float32) -> float:
    total = 0.0
    for player in group:
        total += own[player]
    return total - np.float64(size) if len(group) > 1 else 0.0


@kernel()
def lay_out(board: Board, series: np.ndarray, weights: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """Fill in the coalitions' sums and gains, and return each member's own weighted size."""
    own = np.empty(len(series))
    for player in range(len(series)):
        own[player] = _size(series[player], weights)
    for slot in range(len(sums)):
        if board.sizes[slot]:
            group = board.members[slot, : board.sizes[slot]]
            _sum_into(sums[slot], series, group)
            board.gains[slot] = _gain(own, group, _size(sums[slot], weights))
    return own


@kernel()
def anneal(
    rules: Rules,
    board: Board,
    spell: Spell,
    series: np.ndarray,
    weights: np.ndarray,
    own: np.ndarray,
    sums: np.ndarray,
) -> None:
    rows, spare = np.empty((2, rules.max_size), np.int32), np.zeros((3, len(weights)), np.float32)
    _anneal(rules, board, spell, series, weights, own, sums, rows, spare)


@kernel(_nrt=False)
def _anneal(
    rules: Rules,
    board: Board,
    spell: Spell,
    series: np.ndarray,
    weights: np.ndarray,
    own: np.ndarray,
    sums: np.ndarray,
    rows: np.ndarray,
    spare: np.ndarray,
) -> None:
    for _ in range(spell.steps):
        a, b, size_a, size_b, n_to_a, n_to_b = propose(rules, board, rows[0], rows[1])
        if a < 0:
            continue
        new_a, new_b = rows[0, :size_a], rows[1, :size_b]
        if n_to_a > 1:
            _sum_into(spare[1], series, new_a[:n_to_a])
        if size_a > n_to_a and n_to_b > 1:
            _sum_into(spare[2], series, new_b[:n_to_b])
        to_a = series[new_a[0]] if n_to_a == 1 else spare[min(n_to_a, 1)]
        to_b = series[new_b[0]] if n_to_b == 1 else spare[2] if size_a > n_to_a else sums[a]
        after_a, after_b = _sizes_after(sums[a], sums[b], to_a, to_b, weights)
        gains = _gain(own, new_a, after_a), _gain(own, new_b, after_b)
        if settle(rules, board, spell, (a, b), (new_a, new_b), gains):
            _shift(sums[a], sums[b], to_a, to_b)
