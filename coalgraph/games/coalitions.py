"""Players and coalitions as names, boolean rows and bitmasks, and the checks of their values."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from itertools import compress

import numpy as np

from .._errors import CoalgraphError, Message, listing, use
from .._memory import refuse_memory

Players = tuple[Hashable, ...]

MAX_TABLE_PLAYERS = 28  # 2 GB of values.
# Amounts that differ by less than this fraction of the game's size count as equal.
ROUNDING = 1e-9


def check_players(players: object) -> Players:
    if isinstance(players, str | bytes | set | frozenset) or not isinstance(players, Iterable):
        raise CoalgraphError(
            f"players must list the players' names in order, as a tuple does; got {players!r}."
        )
    names = tuple(players)
    if not names:
        raise CoalgraphError("players is empty. A game needs at least one player.")
    try:
        repeated = [name for name, count in Counter(names).items() if count > 1]
    except TypeError:
        raise CoalgraphError("players must be hashable names, such as strings.") from None
    if repeated:
        raise CoalgraphError(f"players repeats {listing(repeated)}. Give each a name of its own.")
    return names


def positions_of(players: Players, names: object) -> np.ndarray:
    """Where some of the players stand among all."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise CoalgraphError(f"A coalition is a list of names, such as [{names!r}].")
    names, position = list(names), {name: i for i, name in enumerate(players)}
    if unknown := [name for name in names if name not in position]:
        raise CoalgraphError(
            f"The game has no player {listing(unknown)}. Choose from {listing(players)}."
        )
    return np.array([position[name] for name in names], dtype=np.intp)


def check_members(members: object, n_players: int) -> np.ndarray:
    """Require coalitions as boolean rows. Kernels do not check their bounds."""
    rows = _check_rows("members", members, n_players)
    if rows.dtype != bool and not np.isin(rows, (0, 1)).all():
        raise CoalgraphError("members must hold True or False for each player, not their names.")
    return np.ascontiguousarray(rows, dtype=bool)


def check_orders(orders: object, n_players: int) -> np.ndarray:
    """Require rows that each list every player's position once."""
    rows = _check_rows("orders", orders, n_players)
    if rows.dtype.kind not in "iuf" or (np.sort(rows, axis=1) != np.arange(n_players)).any():
        raise CoalgraphError(
            f"orders must hold positions from 0 to {n_players - 1}, each once in a row, and not "
            "the players' names."
        )
    return np.ascontiguousarray(rows, dtype=np.int64)


def check_table_size(n_players: int) -> None:
    instead = Message(use("shapley(game, method='sampled')"), " needs no table.")
    if n_players > MAX_TABLE_PLAYERS:
        raise CoalgraphError(
            f"A table of 2**{n_players} coalitions is too large: the limit is {MAX_TABLE_PLAYERS} "
            "players. ",
            instead,
        )
    refuse_memory(8 << n_players, f"A table of 2**{n_players} coalitions", instead)


def _check_rows(name: str, given: object, n_players: int) -> np.ndarray:
    rows = np.asarray(given)
    if rows.ndim != 2 or rows.shape[1] != n_players:
        raise CoalgraphError(
            f"{name} must have the shape (m, {n_players}), a column per player; got {rows.shape}."
        )
    return rows


def members_of(masks: np.ndarray | Sequence[int], n: int) -> np.ndarray:
    """Turn bitmasks into boolean rows."""
    octets = np.array(masks, dtype="<u4").view(np.uint8).reshape(-1, 4)
    return np.unpackbits(octets, axis=1, count=n, bitorder="little").view(bool)


def names_of(players: Players, members: np.ndarray) -> Players:
    return tuple(compress(players, members))


def describe(names: Players) -> str:
    return f"coalition {{{listing(names, MAX_TABLE_PLAYERS)}}}" if names else "empty coalition"


def subset_sums(amounts: np.ndarray) -> np.ndarray:
    """The sum of every subset of the amounts, by bitmask."""
    sums = np.zeros(1 << len(amounts), dtype=amounts.dtype)
    for bit, amount in enumerate(amounts):
        np.add(sums[: 1 << bit], amount, out=sums[1 << bit : 2 << bit])
    return sums


def as_grid(table: np.ndarray) -> tuple[np.ndarray, int]:
    """View a table with a column per coalition of the first players and a row for the others'.

    Also returns how many those first players are. A sum over members is then a row's part plus
    a column's part, and both are small enough to stay in the cache.
    """
    n_low = len(table).bit_length() // 2
    return table.reshape(-1, 1 << n_low), n_low


def check_numbers(source: str, numbers: object, shape: tuple[int, ...] | None = None) -> np.ndarray:
    try:
        if np.iscomplexobj(numbers):  # type: ignore[arg-type]
            raise TypeError("they are complex")
        array = np.asarray(numbers, dtype=float)
    except (TypeError, ValueError) as error:
        raise CoalgraphError(f"{source} must be real numbers: {error}.") from None
    if shape is not None and array.shape != shape:
        raise CoalgraphError(f"{source} must have shape {shape}; got {array.shape}.")
    return array


def check_values(players: Players, members: np.ndarray, values: object) -> np.ndarray:
    """Require one finite number for each row of ``members``."""
    values = check_numbers("The result of values(members)", values, (len(members),))
    if not np.isfinite(values).all():
        row = np.argmin(np.isfinite(values))
        raise CoalgraphError(
            f"The value of the {describe(names_of(players, members[row]))} is {values[row]}. "
            "Every coalition needs a finite value, and the empty one 0."
        )
    return values


def check_empty(value: float, size: float) -> None:
    if abs(value) > ROUNDING * size:
        raise CoalgraphError(
            f"The empty coalition is worth {value:g}, but must be worth 0. Give it 0, or subtract "
            "that amount from every value."
        )


def check_table(players: Players, table: object) -> np.ndarray:
    table = check_numbers("The table of values", table, (1 << len(players),))
    if not np.isfinite(table).all():
        mask = int(np.argmin(np.isfinite(table)))
        check_values(players, members_of([mask], len(players)), table[[mask]])
    if table[0]:
        check_empty(table[0], max(table.max(), -table.min()))
    return np.ascontiguousarray(table)
