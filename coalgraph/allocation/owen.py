"""The Owen value: the Shapley value where players bargain in unions."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import binom

from .._arguments import RandomState, check_choice, check_seed
from .._errors import CoalgraphError, Message, listing, named, use
from .._parallel import check_n_jobs
from .._progress import Progress
from ..games.coalitions import MAX_TABLE_PLAYERS, Players, subset_sums
from ..games.evaluation import (
    QUICK_SECONDS,
    players_of,
    refuse_hours,
    refuse_slow_values,
    table_fits,
    table_of,
    total_of,
)
from ..games.game import Game, Work, values_of
from ..games.groupings import coalitions_in
from .enumeration import contributions_by_size
from .result import Allocation, allocation_of
from .sampling import default_samples, sampled_shapley
from .shapley import check_sampling, checked_control, shapley

_TASK = "The exact Owen value"
_INSTEAD = Message("Use ", use(method="sampled"), ".")


def owen(
    game: Game,
    unions: Iterable[Iterable[Hashable]] | Mapping | pd.Series,
    *,
    method: str = "auto",
    n_samples: int | None = None,
    tolerance: float | None = None,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    progress: Progress = "auto",
) -> Allocation:
    """Pay by contribution where players come in unions, such as buildings or cooperatives.

    Each player gets what they add on joining, averaged over the orders in which every union
    arrives together. So a union gets the Shapley value that it would as one player, and its
    members split that by what they contribute. The shares sum to the value of all players.

    Parameters
    ----------
    game : Game
        The game to split.
    unions : list of list, pandas.Series, dict or Partition
        Lists of names, a label by member such as ``sites["transformer"]``, or an earlier result.
        A player in no union bargains alone. Names that are not players are refused, unless every
        player is in a union.
    method : {"auto", "exact", "sampled"}
        With m unions, "exact" values ``2**(m - 1 + s)`` coalitions for each one of s members, and
        that exponent can be at most 28. "auto" is exact where that takes seconds or is no slower
        than sampling. With one union, or only unions of one, the game goes to `shapley`.
    n_samples, tolerance, random_state, n_jobs, progress
        As in `shapley`.

    Returns
    -------
    Allocation
        The ``shares`` and their ``error``, in the units of the game's values, and the ``method``.

    Examples
    --------
    >>> gloves = cg.TableGame([0, 0, 0, 6, 0, 6, 0, 6], ["left", "right", "spare right"])
    >>> cg.owen(gloves, [["right", "spare right"]]).shares.to_dict()
    {'left': 3.0, 'right': 1.5, 'spare right': 1.5}
    """
    players = players_of(game)
    check_choice("method", method, ("auto", "exact", "sampled"))
    seed = check_seed(random_state)
    check_n_jobs(n_jobs)
    n_samples, tolerance = check_sampling(method, n_samples, tolerance)
    labels = _check_unions(unions, players)
    if labels.max() + 1 in (1, len(players)):
        split = partial(shapley, random_state=seed, n_jobs=n_jobs, progress=progress)
        return replace(split(game, method, n_samples=n_samples, tolerance=tolerance), rule="owen")
    total_of(game)
    orders = (n_samples or default_samples(game)) * game.estimated_seconds("order")
    seconds = max(QUICK_SECONDS, orders)
    if method == "exact" or (method == "auto" and _is_within(game, labels, seconds)):
        return _exact(game, labels, n_jobs, progress)
    control, known = checked_control(game), None
    if control is not None and _is_within(control, labels, seconds):
        known = control, _exact(control, labels, n_jobs, progress)
    shares, error, used = sampled_shapley(
        game, n_samples, tolerance, seed, n_jobs, progress, known, labels
    )
    return allocation_of(players, shares, "owen", "sampled", error, n_samples=used)


class _Blocks(Game):
    """The game among blocks of players who only move together. ``blocks`` numbers them."""

    def __init__(self, game: Game, blocks: np.ndarray) -> None:
        self.players, self._game, self._blocks = tuple(range(blocks.max() + 1)), game, blocks

    def values(self, members: np.ndarray) -> np.ndarray:
        return values_of(self._game, members.take(self._blocks, axis=1))

    def estimated_seconds(self, work: Work) -> float:
        if work == "value":
            return self._game.estimated_seconds(work)
        return super().estimated_seconds(work)


def _check_unions(unions: object, players: Players) -> np.ndarray:
    """Number each player's union from 0."""
    label = {name: k for k, names in enumerate(coalitions_in(unions, "unions")) for name in names}
    known = set(players)
    unknown = [name for name in label if name not in known]
    if unknown and (alone := [name for name in players if name not in label]):
        raise CoalgraphError(
            named("unions"),
            f" names {listing(unknown)}, who are not players, and has no union for "
            f"{listing(alone)}. Give the same names, of the same type, or leave the others out.",
        )
    labels = [label.get(name, -1 - i) for i, name in enumerate(players)]
    return np.unique(labels, return_inverse=True)[1]


def _count_coalitions(labels: np.ndarray) -> float:
    """How many values the exact Owen value takes; infinite if a union's table is too large."""
    sizes = np.bincount(labels)
    if len(sizes) - 1 + sizes.max() > MAX_TABLE_PLAYERS:
        return np.inf
    return 2.0 ** (len(sizes) - 1) * ((2.0 ** sizes[sizes > 1]).sum() + 2 * (sizes == 1).any())


def _is_within(game: Game, labels: np.ndarray, seconds: float) -> bool:
    by_values = _count_coalitions(labels) * game.estimated_seconds("value")
    return by_values <= seconds or table_fits(game, seconds, working_copies=1)


def _exact(game: Game, labels: np.ndarray, n_jobs: int | None, progress: Progress) -> Allocation:
    sizes, count = np.bincount(labels), _count_coalitions(labels)
    if np.isinf(count):
        raise CoalgraphError(
            f"{_TASK} takes at most {MAX_TABLE_PLAYERS + 1} unions and members of the largest one "
            f"together, and there are {len(sizes):,} and {sizes.max():,}. ",
            _INSTEAD,
        )
    seconds, whole = count * game.estimated_seconds("value"), None
    if table_fits(game, seconds, working_copies=1):
        whole = table_of(game, _TASK, _INSTEAD, n_jobs, progress)
    else:
        work = f"{_TASK}, with its {count:,.0f} coalitions,"
        refuse_hours(seconds, work, _INSTEAD, n_jobs)
        refuse_slow_values(game, int(count), work, _INSTEAD, n_jobs)

    def table_among(blocks: np.ndarray) -> np.ndarray:
        if whole is None:
            return table_of(_Blocks(game, blocks), _TASK, _INSTEAD, n_jobs, progress)
        return whole[subset_sums(np.bincount(blocks, 1 << np.arange(len(blocks))).astype(np.intp))]

    shares, m = np.zeros(len(labels)), len(sizes)
    if (sizes == 1).any():
        shares = contributions_by_size(table_among(labels)).mean(axis=1)[labels]
    chances = 1 / (m * binom(m - 1, subset_sums(np.ones(m - 1))))  # Of each set of earlier unions.
    for union in np.flatnonzero(sizes > 1):
        inside, size = labels == union, sizes[union]
        blocks = size + labels - (labels > union)
        blocks[inside] = np.arange(size)
        # What each part of the union would be paid in the union's place, plus a constant.
        in_its_place = chances @ table_among(blocks).reshape(len(chances), -1)
        shares[inside] = contributions_by_size(in_its_place).mean(axis=1)
    return allocation_of(tuple(game.players), shares, "owen")
