"""Games given by a table of values or by a function."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from itertools import compress, count
from typing import Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arguments import check_number
from .._errors import CoalgraphError, listing
from .._names import name_order
from .coalitions import (
    Players,
    check_members,
    check_numbers,
    check_players,
    check_table,
    describe,
    subset_sums,
)
from .game import Game, RunOptions, Work, positions_among


class TableGame(Game):
    """A game given by the value of every coalition.

    Parameters
    ----------
    values : array_like of shape (2**n,), or dict
        The values by bitmask, where bit i stands for player i, starting with the empty
        coalition's 0. Or ``{frozenset of names: value}``, where the empty coalition may be left
        out and a tuple serves as well as a frozenset.
    players : sequence, optional
        The players' names. By default 0 to n - 1 for an array, and for a dict the order in which
        it lists the players alone.

    Examples
    --------
    >>> game = cg.TableGame([0, 1, 2, 5], players=["a", "b"])
    >>> game.value(["b"])
    2.0
    """

    def __init__(
        self, values: ArrayLike | Mapping, players: Iterable[Hashable] | None = None
    ) -> None:
        names = None if players is None else check_players(players)
        if isinstance(values, pd.Series) and values.index.equals(pd.RangeIndex(len(values))):
            values = values.to_numpy()
        if isinstance(values, Mapping | pd.Series):
            names, table = _from_pairs(values.items(), names)
        else:
            names, table = _from_array(values, names)
        self.players = names
        self._values = check_table(names, table)

    def values(self, members: np.ndarray) -> np.ndarray:
        """Look up the value of each row of ``members``."""
        n = len(self.players)
        return self._values[check_members(members, n) @ (1 << np.arange(n))]

    def restrict(self, names: Iterable[Hashable]) -> "TableGame":
        """Return the table of some of the players."""
        positions = positions_among(self, names)
        players = [self.players[position] for position in positions]
        return TableGame(self._values[subset_sums(1 << positions)], players)

    def table(self, **run: Unpack[RunOptions]) -> np.ndarray:
        """Return all values by bitmask, as a read-only array."""
        table = self._values.view()
        table.flags.writeable = False
        return table

    def estimated_seconds(self, work: Work) -> float:
        """Estimate how long some work takes. The table is there already."""
        return 0.0 if work == "table" else super().estimated_seconds(work)


class FunctionGame(Game):
    """A game given by a function of one coalition.

    Parameters
    ----------
    players : sequence
        The players' names.
    function : callable
        Takes a frozenset of names and returns what they are worth together. It is never asked
        about the empty coalition, which is worth 0.
    seconds_per_call : float, optional
        Roughly how long the function takes, by default a few microseconds. Give it for a slow
        function, so that ``method="auto"`` and the default efforts suit it.

    Examples
    --------
    >>> game = cg.FunctionGame(["a", "b", "c"], lambda names: len(names) ** 2)
    >>> game.value(["a", "c"])
    4.0
    """

    def __init__(
        self,
        players: Iterable[Hashable],
        function: Callable[[frozenset], float],
        *,
        seconds_per_call: float | None = None,
    ) -> None:
        self.players = check_players(players)
        if not callable(function):
            raise CoalgraphError(
                f"function must be callable; got a {type(function).__name__}. For values that are "
                "listed, use TableGame."
            )
        self._function = function
        if seconds_per_call is None:
            seconds_per_call = 2e-6 + 1e-7 * len(self.players)
        self._seconds = check_number("seconds_per_call", seconds_per_call, above=0)

    def values(self, members: np.ndarray) -> np.ndarray:
        """Call the function once for each row of ``members``."""
        rows = check_members(members, len(self.players)).tolist()
        return np.array([self._call(frozenset(compress(self.players, row))) for row in rows])

    def restrict(self, names: Iterable[Hashable]) -> "Game":
        """Return the same function's game among some of the players."""
        players = [self.players[position] for position in positions_among(self, names)]
        return FunctionGame(players, self._function, seconds_per_call=self._seconds)

    def estimated_seconds(self, work: Work) -> float:
        """Estimate how long some work takes, from ``seconds_per_call``."""
        return self._seconds if work == "value" else super().estimated_seconds(work)

    def _call(self, names: frozenset) -> float:
        value = self._function(names) if names else 0.0
        try:
            return float(value)
        except (TypeError, ValueError):
            coalition = describe(tuple(name for name in self.players if name in names))
            raise CoalgraphError(
                f"function must return one number, but returned {value!r} for the {coalition}."
            ) from None


def _from_array(values: object, players: Players | None) -> tuple[Players, np.ndarray]:
    table = check_numbers("values", values)
    n = max(1, (table.size - 1).bit_length()) if players is None else len(players)
    if table.shape != (1 << n,):
        raise CoalgraphError(
            f"values must hold 2**n numbers for n players, starting with the empty coalition's 0: "
            f"2**{n} for {n}, but its shape is {table.shape}. Given a dict of coalitions, "
            "TableGame names any that is missing."
        )
    return players or tuple(range(n)), table.copy()


def _from_pairs(pairs: Iterable[tuple], players: Players | None) -> tuple[Players, np.ndarray]:
    pairs = list(pairs)
    for coalition, _ in pairs:
        if not isinstance(coalition, frozenset | tuple):
            raise CoalgraphError(
                f"Each key of values must be a frozenset or a tuple of names; got {coalition!r}."
            )
    listed = list({name for coalition, _ in pairs for name in coalition})
    named = [listed[position] for position in name_order(listed)]
    if players is None:
        alone = [name for coalition, _ in pairs if len(coalition) == 1 for name in coalition]
        players = check_players(dict.fromkeys(alone + named))
    if unknown := [name for name in named if name not in players]:
        raise CoalgraphError(f"values names {listing(unknown)}; players does not.")

    def coalition_of(mask: int) -> str:
        return describe(tuple(name for name in players if mask & bits[name]))

    bits = {name: 1 << bit for bit, name in enumerate(players)}
    by_mask: dict[int, object] = {}
    for coalition, value in pairs:
        mask = sum(bits[name] for name in set(coalition))
        if mask in by_mask:
            raise CoalgraphError(f"values lists the {coalition_of(mask)} twice. Keep one.")
        by_mask[mask] = value
    by_mask.setdefault(0, 0.0)
    if n_missing := (1 << len(players)) - len(by_mask):
        first = next(mask for mask in count() if mask not in by_mask)
        others = f" and {n_missing - 1:,} more" if n_missing > 1 else ""
        raise CoalgraphError(
            f"values lacks the {coalition_of(first)}{others}. Give every coalition a value, or "
            "use a FunctionGame."
        )
    return players, check_numbers("values", [by_mask[mask] for mask in range(len(by_mask))])
