"""The steps of annealing that are the same for every game: drawing a move, and taking it or not.

A move changes two coalitions, a and b. `propose` writes what they would become to two rows, with
each one's arrivals first.
"""

import numpy as np

from .._compile import kernel
from .board import Board, Rules, Spell

# Counting references to a dozen arrays would take longer than the step itself.
step_kernel = kernel(_nrt=False, forceinline=True)

NO_MOVE = (-1, -1, 0, 0, 0, 0)
_MAX_DISPLACED = 8


@step_kernel
def _mixed(x: np.uint64) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea and Flood)."""
    x = (x ^ x >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ x >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return x ^ x >> np.uint64(31)


@step_kernel
def _uniform(random: np.ndarray) -> float:
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    return np.int64(_mixed(random[0]) >> np.uint64(11)) * 2.0**-53


@step_kernel
def _linked(bits: np.ndarray, i: int, j: int) -> bool:
    return bits[np.uint32(i), np.uint32(j) >> 3] >> (j & 7) & 1 != 0


@step_kernel
def _linked_to_all(bits: np.ndarray, player: int, group: np.ndarray) -> bool:
    for other in group:  # noqa: SIM110
        if not _linked(bits, other, player):
            return False
    return True


@step_kernel
def _reach(bits: np.ndarray, group: np.ndarray) -> int:
    """Bring those whom the first member reaches to the front, and count them."""
    count, done = min(1, len(group)), 0
    while done < count < len(group):
        for k in range(count, len(group)):
            if _linked(bits, group[done], group[k]):
                group[count], group[k] = group[k], group[count]
                count += 1
        done += 1
    return count


@step_kernel
def _draw_to(group: np.ndarray, place: int, random: np.ndarray) -> None:
    """Swap a random one of the members from ``place`` on into that place."""
    k = place + int(_uniform(random) * (len(group) - place))
    group[place], group[k] = group[k], group[place]


@step_kernel
def _weight(weights: np.ndarray, group: np.ndarray) -> float:
    total = 0.0
    for player in group:
        total += weights[player]
    return total


@step_kernel
def _stayers(home: np.ndarray, min_size: int, slot: int, group: np.ndarray) -> int:
    count = 0
    for player in group:
        count += home[player] == slot
    return count if len(group) >= min_size else 0


@step_kernel
def _destination(rules: Rules, board: Board) -> tuple[int, int]:
    """A player, and where it might go: home, to a neighbour's coalition, or to an empty slot."""
    n, labels = len(board.labels), board.labels
    player, kind = int(_uniform(board.random) * n), _uniform(board.random)
    if kind > 0.7 and board.n_moved[0]:
        for _ in range(n):
            if 0 <= rules.home[player] != labels[player]:
                return player, rules.home[player]
            player = player + 1 if player + 1 < n else 0
    degree = n if rules.everyone else rules.starts[player + 1] - rules.starts[player]
    if kind > 0.04 and degree:
        k = int(_uniform(board.random) * degree)
        return player, labels[k if rules.everyone else rules.others[rules.starts[player] + k]]
    if board.sizes[labels[player]] == 1:
        return player, labels[player]
    slot = len(board.sizes) - 1 - player
    while board.sizes[slot]:
        slot = slot - 1 if slot else len(board.sizes) - 1
    return player, slot


@step_kernel
def _leavers(rules: Rules, group: np.ndarray, player: int, random: np.ndarray) -> int:
    """Bring the player and any companions to the front of its coalition, and count them."""
    for k in range(len(group)):
        if group[k] == player:
            group[0], group[k] = player, group[0]
    kind = _uniform(random)
    count = 1 if kind < 0.85 else 2 if kind < 0.94 else 1 + int(_uniform(random) * len(group))
    if kind > 0.97 or count >= len(group):
        return len(group)
    for place in range(1, count + 1):
        _draw_to(group, place, random)
    if rules.connected and not rules.everyone:  # The branches that they cut off go along.
        staying = _reach(rules.bits, group[count:])
        for k in range(min(staying, len(group) - count - staying)):
            group[count + k], group[-1 - k] = group[-1 - k], group[count + k]
        return len(group) - staying
    return count


@step_kernel
def _displaced(rules: Rules, group: np.ndarray, arrivals: np.ndarray, random: np.ndarray) -> int:
    """Bring those who make way for the arrivals to the front, and count them; -1 if too many."""
    count = 0
    if not (rules.everyone or rules.connected):
        for k in range(len(group)):
            if not _linked_to_all(rules.bits, group[k], arrivals):
                if count == _MAX_DISPLACED:
                    return -1
                group[count], group[k] = group[k], group[count]
                count += 1
    kind = _uniform(random)
    wanted = 0 if kind < 0.55 else 1 if kind < 0.93 else 2
    wanted = min(max(wanted, len(group) + len(arrivals) - rules.max_size), len(group))
    if wanted > _MAX_DISPLACED:
        return -1
    for place in range(count, wanted):
        _draw_to(group, place, random)
    return max(count, wanted)


@step_kernel
def _write(row: np.ndarray, arrivals: np.ndarray, staying: np.ndarray) -> None:
    for k in range(len(arrivals)):
        row[k] = arrivals[k]
    for k in range(len(staying)):
        row[len(arrivals) + k] = staying[k]


@step_kernel
def _n_moved(
    rules: Rules, board: Board, a: int, b: int, new_a: np.ndarray, new_b: np.ndarray
) -> int:
    if rules.max_moves < 0:
        return 0
    staying = _stayers(rules.home, rules.min_size, a, new_a)
    staying += _stayers(rules.home, rules.min_size, b, new_b)
    return board.n_moved[0] + board.stayers[a] + board.stayers[b] - staying


@step_kernel
def propose(
    rules: Rules, board: Board, row_a: np.ndarray, row_b: np.ndarray
) -> tuple[int, int, int, int, int, int]:
    """Draw a move that keeps to the rules: a, b, their new sizes and their numbers of arrivals."""
    player, b = _destination(rules, board)
    a = board.labels[player]
    if a == b:
        return NO_MOVE
    old_a, old_b = board.members[a, : board.sizes[a]], board.members[b, : board.sizes[b]]
    to_b = _leavers(rules, old_a, player, board.random)
    to_a = _displaced(rules, old_b, old_a[:to_b], board.random)
    size_a, size_b = len(old_a) - to_b + to_a, len(old_b) - to_a + to_b
    if to_a < 0 or max(size_a, size_b) > rules.max_size:
        return NO_MOVE
    if to_b == len(old_a) and to_a == len(old_b) and rules.max_moves < 0:
        return NO_MOVE  # They would only trade labels.
    if not (rules.everyone or rules.connected):
        for newcomer in old_b[:to_a]:
            if not _linked_to_all(rules.bits, newcomer, old_a[to_b:]):
                return NO_MOVE
    new_a, new_b = row_a[:size_a], row_b[:size_b]
    if rules.connected and not rules.everyone:
        _write(new_a, old_b[:to_a], old_a[to_b:])
        _write(new_b, old_a[:to_b], old_b[to_a:])
        if _reach(rules.bits, new_b) < size_b or (to_a and _reach(rules.bits, new_a) < size_a):
            return NO_MOVE
    _write(new_a, old_b[:to_a], old_a[to_b:])
    _write(new_b, old_a[:to_b], old_b[to_a:])
    if rules.max_weight < np.inf:
        heavier = max(_weight(rules.weights, new_a), _weight(rules.weights, new_b))
        if heavier > rules.max_weight:
            return NO_MOVE
    if 0 <= rules.max_moves < _n_moved(rules, board, a, b, new_a, new_b):
        return NO_MOVE
    return a, b, size_a, size_b, to_a, to_b


@step_kernel
def _worth(gain: float, size: int, min_size: int, lenience: float) -> float:
    return gain if size >= min_size else lenience * max(gain, 0.0) * size / min_size


@step_kernel
def _place(rules: Rules, board: Board, slot: int, group: np.ndarray, gain: float) -> None:
    for k in range(len(group)):
        board.members[slot, k], board.labels[group[k]] = group[k], slot
    board.sizes[slot], board.gains[slot] = len(group), gain
    if rules.max_moves >= 0:
        board.stayers[slot] = _stayers(rules.home, rules.min_size, slot, group)


@step_kernel
def settle(
    rules: Rules,
    board: Board,
    spell: Spell,
    slots: tuple[int, int],
    groups: tuple[np.ndarray, np.ndarray],
    gains: tuple[float, float],
) -> bool:
    """Take a move or leave it, by Metropolis's rule, and say which."""
    change = 0.0
    for k in range(2):
        slot = slots[k]
        change += _worth(gains[k], len(groups[k]), rules.min_size, spell.lenience)
        change -= _worth(board.gains[slot], board.sizes[slot], rules.min_size, spell.lenience)
    if change < 0:
        board.losses[0] += 1
        board.losses[1] -= change
        hopeless = change < -20 * spell.temperature
        if hopeless or _uniform(board.random) >= np.exp(change / spell.temperature):
            return False
    n_moved = _n_moved(rules, board, slots[0], slots[1], groups[0], groups[1])
    if 0 <= rules.max_moves < n_moved:
        return False
    board.n_moved[0] = n_moved
    for k in range(2):
        _place(rules, board, slots[k], groups[k], gains[k])
    return True


@kernel()
def propose_batch(
    rules: Rules,
    board: Board,
    tries: int,
    positions: np.ndarray,
    slots: np.ndarray,
    groups: np.ndarray,
    keys: np.ndarray,
) -> int:
    """Draw moves on the board as it stands, with a hash of each group that they would make."""
    count = 0
    for _ in range(tries):
        a, b, size_a, size_b, _, _ = propose(rules, board, groups[2 * count], groups[2 * count + 1])
        if a < 0:
            continue
        slots[count, 0], slots[count, 1] = a, b
        for row, size in ((2 * count, size_a), (2 * count + 1, size_b)):
            keys[row] = 0
            for k in range(groups.shape[1]):
                if k < size:
                    keys[row] += _mixed(_mixed(np.uint64(positions[groups[row, k]] + 1)))
                else:
                    groups[row, k] = -1
        count += 1
    return count


@kernel()
def settle_batch(
    rules: Rules,
    board: Board,
    spell: Spell,
    slots: np.ndarray,
    groups: np.ndarray,
    gains: np.ndarray,
) -> None:
    """Settle each move whose coalitions no earlier move of the batch has changed."""
    changed = np.zeros(len(board.sizes), np.bool_)
    for move in range(len(slots)):
        a, b, row = slots[move, 0], slots[move, 1], 2 * move
        if not (changed[a] or changed[b]):
            new = groups[row, : _size(groups[row])], groups[row + 1, : _size(groups[row + 1])]
            taken = settle(rules, board, spell, (a, b), new, (gains[row], gains[row + 1]))
            changed[a] = changed[b] = taken


@step_kernel
def _size(row: np.ndarray) -> int:
    size = 0
    while size < len(row) and row[size] >= 0:
        size += 1
    return size
