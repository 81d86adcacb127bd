"""Partition: who is in which coalition, and what each is worth."""

import math
import os
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import CoalgraphError, joined, listing, message_of
from ..._files import write_whole
from ..._names import name_ranks
from ..._result import Result
from ...allocation.parts import combined
from ...allocation.result import Allocation, player_index
from ...allocation.shapley import shapley
from ...games.coalitions import ROUNDING, Players
from ...games.evaluation import players_of
from ...games.game import Game
from ...games.moves import padded
from .problem import group_values, values_alone
from .storage import partition_json, read_fields


@dataclass(frozen=True, eq=False, repr=False)
class Partition(Result):
    """A game's players in coalitions, from `best_partition` or `load_partition`.

    Attributes
    ----------
    players : tuple
        Every player, in the game's order.
    coalitions : tuple of tuple
        The members of each coalition, the one that gains most first. Tables number them from 0.
    bound : float or None
        No partition within the limits is worth more. It equals `value` if this one is optimal,
        and is None if nothing is known.
    optimal : bool
        Whether this partition is proven to be the best.
    method : str
        "exact", "search" or "merge". Under ``method="auto"``, the one that was picked.
    moved : tuple
        The members of ``start`` who have left their coalition.
    notes : tuple of str
        What a reader should know, such as who could join nobody.

    Examples
    --------
    >>> game = cg.TableGame([0, 1, 1, 6, 2, 4, 3, 7], players=["a", "b", "c"])
    >>> cg.best_partition(game, min_size=2)
    1 coalition with 2 of 3 players; value 8, proven best (method exact)
               size  value  gain
    coalition
    0             2  6.000 4.000
    """

    players: Players
    coalitions: tuple[Players, ...]
    bound: float | None
    optimal: bool
    method: str
    moved: Players
    notes: tuple[str, ...]
    _values: tuple[float, ...]
    _alone: tuple[float, ...]
    _weights: tuple[float, ...] | None
    _game: Game | None = field(default=None)

    @property
    def labels(self) -> pd.Series:
        """Each player's coalition number, or -1 if it has none."""
        label = {name: number for number, names in enumerate(self.coalitions) for name in names}
        labels = [label.get(name, -1) for name in self.players]
        return pd.Series(labels, player_index(self.players).rename("member"), name="coalition")

    @property
    def unassigned(self) -> Players:
        """The players that are in no coalition."""
        return tuple(self.players[i] for i in np.flatnonzero(self.labels < 0))

    @property
    def value(self) -> float:
        """The coalitions' values, plus those of the unassigned alone."""
        return math.fsum([*self._values, *np.array(self._alone)[self.labels.to_numpy() < 0]])

    @property
    def gain(self) -> float:
        """How much more that is than all players are worth alone."""
        return math.fsum(self.summary()["gain"])

    def summary(self) -> pd.DataFrame:
        """Describe each coalition.

        Returns
        -------
        pandas.DataFrame
            A row per coalition: its ``size``, its ``value``, its ``gain`` over its members alone,
            and its ``weight`` if weights were given.

        Examples
        --------
        >>> cg.best_partition(cg.TableGame([0, 1, 2, 5])).summary().to_dict("list")
        {'size': [2], 'value': [5.0], 'gain': [2.0]}
        """
        bins = self.labels.to_numpy() + 1
        values = np.array(self._values, float)
        table = {
            "size": np.bincount(bins)[1:],
            "value": values,
            "gain": values - np.bincount(bins, self._alone)[1:],
        }
        if self._weights is not None:
            table["weight"] = np.bincount(bins, self._weights)[1:]
        return pd.DataFrame(table, pd.RangeIndex(len(values), name="coalition"))

    def allocate(self, rule: Callable[..., Allocation] = shapley, **options: Any) -> Allocation:
        """Let each coalition split its own value. A player alone keeps its own.

        Parameters
        ----------
        rule : callable, default `shapley`
            Takes a game and returns an `Allocation`, as `nucleolus` does too.
        **options
            Passed on to the rule.

        Returns
        -------
        Allocation
            The shares of all players. Its method is the least exact of any coalition's.

        Examples
        --------
        >>> game = cg.TableGame([0, 1, 1, 6, 2, 4, 3, 7], players=["a", "b", "c"])
        >>> cg.best_partition(game).allocate(cg.shapley).shares.to_dict()
        {'a': 3.0, 'b': 3.0, 'c': 2.0}
        """
        if self._game is None:
            raise CoalgraphError(
                "A loaded partition does not hold its game. Call evaluate(game).allocate(rule)."
            )
        if not callable(rule):
            raise CoalgraphError(f"rule must be a function, such as cg.shapley; got {rule!r}.")
        joint = (names for names in self.coalitions if len(names) > 1)
        parts = [_split(self._game, names, rule, options) for names in joint]
        name = parts[0].rule if parts else getattr(rule, "__name__", "rule")
        return combined(self.players, np.array(self._alone), parts, name)

    def evaluate(self, game: Game) -> "Partition":
        """Value the same coalitions in another game, such as that of later data.

        Parameters
        ----------
        game : Game
            Its newcomers are unassigned. Members that it lacks have left, which a note says.

        Returns
        -------
        Partition
            The coalitions under the same numbers, but for any that all have left. It has no bound.

        Examples
        --------
        >>> found = cg.best_partition(cg.TableGame([0, 1, 2, 5]))
        >>> found.evaluate(cg.TableGame([0, 1, 2, 4])).value
        4.0
        """
        position = {name: i for i, name in enumerate(players_of(game))}
        gone = [name for name in self.players if name not in position]
        if len(gone) == len(self.players):
            raise CoalgraphError(
                f"The game's players are {listing(position)}, and the partition's are "
                f"{listing(gone)}. Give the same names, of the same type."
            )
        staying = ([position[n] for n in names if n in position] for names in self.coalitions)
        coalitions = [np.array(positions) for positions in staying if positions]
        weights = None
        if self._weights is not None and set(position) <= set(self.players):
            weights = np.array(
                list(map(dict(zip(self.players, self._weights, strict=True)).get, position))
            )
        later = valued(game, coalitions, values_alone(game), weights, self.method, ranked=False)
        notes = [f"Not in this game, and left out: {listing(gone)}."] if gone else []
        if new := [name for name in position if name not in set(self.players)]:
            notes.append(f"New in this game, and unassigned: {listing(new)}.")
        return replace(later, notes=(*notes, *later.notes))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the partition, without its game, as versioned JSON that `load_partition` reads.

        Parameters
        ----------
        path : str or path-like
            The file. It is written whole or not at all, and replaces any that is there.
        """
        write_whole(path, partition_json(self))

    def _headline(self) -> str:
        sizes = [len(names) for names in self.coalitions if len(names) > 1]
        proof = "proven best" if self.optimal else "not proven best"
        if self.bound is not None and not self.optimal:
            proof += f"; none exceeds {_amount(self.bound)}"
        headline = (
            f"{len(sizes):,} coalition{'s' * (len(sizes) != 1)} with {sum(sizes):,} of "
            f"{len(self.players):,} players; value {_amount(self.value)}, {proof} "
            f"(method {self.method})"
        )
        moves = [f"Moved ({len(self.moved):,}): {listing(self.moved)}."] if self.moved else []
        return joined("\n", [headline, *moves, *self.notes])

    def _table(self) -> pd.DataFrame:
        return self.summary().query("size > 1")


def load_partition(path: str | os.PathLike[str]) -> Partition:
    """Read a partition that `Partition.save` wrote, with this or any earlier release.

    Parameters
    ----------
    path : str or path-like
        The JSON file, of at most 256 MB.

    Returns
    -------
    Partition
        The same coalitions and values. `Partition.evaluate` gives it a game again.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     cg.best_partition(cg.TableGame([0, 1, 2, 5])).save(f"{folder}/found.json")
    ...     cg.load_partition(f"{folder}/found.json").coalitions
    ((0, 1),)
    """
    return Partition(**read_fields(path))


def valued(
    game: Game,
    coalitions: list[np.ndarray],
    alone: np.ndarray,
    weights: np.ndarray | None,
    method: str,
    ranked: bool = True,
) -> Partition:
    """Coalitions of positions with the game's own values, and no claim that they are the best."""
    players, values = tuple(game.players), alone[padded(coalitions)[:, 0]]
    joint = [k for k, group in enumerate(coalitions) if len(group) > 1]
    values[joint] = group_values(game, padded([coalitions[k] for k in joint]))
    gains = values - [alone[group].sum() for group in coalitions]
    order = np.arange(len(coalitions))
    if ranked:
        ranks = name_ranks(players)
        keys = [(ranks[group].min(), len(group) == 1) for group in coalitions]
        firsts, is_single = np.reshape(keys, (-1, 2)).T
        order = np.lexsort((firsts, -gains, is_single))
    losing = np.flatnonzero((gains < -ROUNDING * np.abs(values))[order])
    note = f"Worth less than their members alone: coalitions {listing(losing)}."
    return Partition(
        players=players,
        coalitions=tuple(tuple(players[i] for i in coalitions[k]) for k in order),
        bound=None,
        optimal=False,
        method=method,
        moved=(),
        notes=(*([note] if len(losing) else []), *game._input_notes()),
        _values=tuple(values[order].tolist()),
        _alone=tuple(alone.tolist()),
        _weights=None if weights is None else tuple(weights.tolist()),
        _game=game,
    )


def _split(
    game: Game, names: tuple[Hashable, ...], rule: Callable[..., Allocation], options: dict
) -> Allocation:
    try:
        allocation = rule(game.restrict(names), **options)
    except CoalgraphError as error:
        raise CoalgraphError(
            f"In the coalition of {listing(names)}: ", message_of(error)
        ) from error
    if not isinstance(allocation, Allocation):
        raise CoalgraphError(
            f"rule must return an Allocation, as shapley does; got a {type(allocation).__name__}."
        )
    return allocation


def _amount(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 1e6 else f"{number:,.7g}"
