"""Whether a split is in the core: whether no coalition would do better to leave."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from .._arguments import RandomState, check_choice, check_count, check_number, check_seed
from .._errors import CoalgraphError, listing
from .._progress import Progress
from .._result import Result
from ..games.coalitions import ROUNDING, Players, check_numbers, names_of
from ..games.evaluation import (
    core_shares_of,
    neighbour_values,
    players_of,
    total_of,
)
from ..games.game import Game
from .blockers import Worst, blockers_of, check_all
from .blocking import search_worst
from .result import Allocation

if TYPE_CHECKING:
    import networkx as nx

Shares: TypeAlias = Allocation | pd.Series | Mapping


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Result):
    """Whether any coalition would do better to leave.

    Attributes
    ----------
    in_core : bool or None
        True if the shares sum to the total and no coalition gains by leaving. False if one gains,
        or the sum is off. None if a search found no such coalition, which proves nothing.
    worst_coalition : tuple
        The players who gain most, or lose least, by leaving together. It is never everyone.
    excess : float
        Their value minus their shares. Unless ``method`` is "exact", this and ``worst_coalition``
        are the worst that were tried, and a worse one may exist.
    worse_off : tuple
        The players who are paid less than they are worth alone.
    unallocated : float
        The total minus the sum of the shares, or 0 if that is within the tolerance.
    method : str
        "exact" (every coalition), "search", or "proof" (the game vouches for these shares).
    limited : bool
        Whether a ``graph`` or ``max_size`` kept some coalitions from blocking.

    Examples
    --------
    >>> gloves = cg.TableGame([0, 0, 0, 1, 0, 1, 0, 1], ["left", "right", "spare"])
    >>> print(cg.stability(gloves, {"left": 0.5, "right": 0.5, "spare": 0.0}))
    Not in the core (every coalition checked).
    Largest excess: 0.5, for 'left', 'spare'.
    """

    in_core: bool | None
    worst_coalition: Players
    excess: float
    worse_off: Players
    unallocated: float
    method: str
    limited: bool = False

    def _headline(self) -> str:
        verdict = {True: "In the core", False: "Not in the core", None: "Not proven"}[self.in_core]
        basis = {
            "exact": "every coalition checked",
            "search": "by a search, which can miss coalitions",
            "proof": "by the game's own proof",
        }[self.method]
        among = " among the groups that could form" if self.limited else ""
        lines = [f"{verdict}{among} ({basis})."]
        if self.unallocated:
            side = "less" if self.unallocated > 0 else "more"
            lines.append(f"The shares sum to {abs(self.unallocated):,.6g} {side} than the total.")
        if self.worst_coalition:
            found = "" if self.method == "exact" else " found"
            names = listing(self.worst_coalition, 14)
            lines.append(f"Largest excess{found}: {self.excess:,.6g}, for {names}.")
        if self.worse_off:
            lines.append(f"Worse off than alone: {listing(self.worse_off)}.")
        return "\n".join(lines)

    def _table(self) -> pd.DataFrame:
        return pd.DataFrame()


def stability(
    game: Game,
    allocation: Shares,
    *,
    graph: "nx.Graph | None" = None,
    linked: str = "clique",
    max_size: int | None = None,
    method: str = "auto",
    tolerance: float | None = None,
    random_state: RandomState = 0,
    progress: Progress = "auto",
) -> Stability:
    """Check whether any coalition is worth more on its own than its members are paid.

    Parameters
    ----------
    game : Game
        The game that was split.
    allocation : Allocation, pandas.Series or dict
        A share for each player, by name. Estimates are taken at face value.
    graph : networkx.Graph, optional
        Who may join whom, as in :func:`best_partition`. Only groups that could form may block.
    linked : {"clique", "connected"}
        Whether every pair of a group must be linked, or links must only hold it together.
    max_size : int, optional
        The most members of a group that may block.
    method : {"auto", "exact", "search"}
        "exact" checks every coalition that may block. "search" accepts the shares of
        :meth:`Game.core_shares` as proven, and for any others looks for a coalition that would
        leave. "auto" is exact where the game expects that to take under a minute.
    tolerance : float, optional
        The largest excess, and the largest gap to the total, to overlook, in the units of the
        game's values. By default a billionth of the shares' size. Raise it for rounded shares.
    random_state : int, default 0
        Seeds the search.
    progress : bool or "auto"
        Whether to show a progress bar.

    Returns
    -------
    Stability
        Its ``in_core`` is True, False, or None for "not proven".

    Notes
    -----
    Under ``graph`` or ``max_size`` the shares may be those of a partition, and need not sum to the
    value of everyone. Less counts against them if everyone could form one group, and more if it is
    plain that no partition pays that much.

    Examples
    --------
    >>> gloves = cg.TableGame([0, 0, 0, 1, 0, 1, 0, 1], ["left", "right", "spare"])
    >>> shares = {"left": 0.5, "right": 0.5, "spare": 0.0}
    >>> cg.stability(gloves, shares).worst_coalition
    ('left', 'spare')
    >>> import networkx as nx
    >>> street = nx.path_graph(["left", "right", "spare"])
    >>> cg.stability(gloves, shares, graph=street, linked="connected").in_core
    True
    """
    players = players_of(game)
    check_choice("method", method, ("auto", "exact", "search"))
    seed = check_seed(random_state)
    shares = shares_by_name(players, allocation)
    total = total_of(game)
    if tolerance is None:
        tolerance = ROUNDING * max(abs(total), np.abs(shares).sum())
    tolerance = check_number("tolerance", tolerance, at_least=0)
    n = len(players)
    size = n if max_size is None else min(check_count("max_size", max_size, at_least=1), n)
    blockers = blockers_of(graph, players, linked, size)

    worst, proven = None, None
    if n == 1:
        worst = Worst(np.array([False]), 0.0, np.array([total]))
    elif method != "search":
        worst = check_all(game, shares, blockers, tolerance, method == "exact", progress)
    if worst is not None:
        method = "exact"
    else:
        alone = neighbour_values(game, np.zeros(n, dtype=bool))
        worst = Worst(np.arange(n) == np.argmax(alone - shares), np.max(alone - shares), alone)
        proven = core_shares_of(game)
        method = "proof" if proven is not None and _covers(shares, proven, tolerance) else "search"
        if method == "search":
            worst = search_worst(game, total, shares, blockers, proven, seed, progress)

    excess = float(worst.excess)
    if abs(excess) <= min(tolerance, 1e-14 * np.abs(shares).sum()):  # The rounding of a sum.
        excess = 0.0
    unallocated = float(total - shares.sum())
    if blockers is None:
        counts = True
    elif unallocated > 0:
        counts = blockers.allows_everyone
    else:  # Separate groups may be worth more than everyone together.
        counts = worst.is_unpayable or proven is not None or game.known_superadditive()
    if abs(unallocated) <= tolerance or not counts:
        unallocated = 0.0
    in_core = False if unallocated or excess > tolerance else None if method == "search" else True
    worse_off = names_of(players, worst.alone - shares > tolerance)
    return Stability(
        in_core,
        names_of(players, worst.members),
        excess,
        worse_off,
        unallocated,
        method,
        blockers is not None,
    )


def shares_by_name(players: Players, allocation: Shares) -> np.ndarray:
    """Put shares in the players' order."""
    shares = allocation.shares if isinstance(allocation, Allocation) else allocation
    if not isinstance(shares, pd.Series | Mapping):
        raise CoalgraphError(
            f"Shares must be an Allocation, or a Series or dict by name; got a "
            f"{type(shares).__name__}. For a list, use dict(zip(game.players, shares))."
        )
    counts, known = Counter(shares.keys()), set(players)
    faults = {
        "lack": [name for name in players if name not in counts],
        "repeat": [name for name, count in counts.items() if count > 1],
        "name strangers,": [name for name in counts if name not in known],
    }
    if found := [f"{fault} {listing(names)}" for fault, names in faults.items() if names]:
        raise CoalgraphError(f"The shares {' and '.join(found)}. Give one to each player.")
    by_name = dict(shares.items())
    amounts = check_numbers("The shares", [by_name[name] for name in players], (len(players),))
    if not np.isfinite(amounts).all():
        names = names_of(players, ~np.isfinite(amounts))
        raise CoalgraphError(f"The shares of {listing(names)} are missing or infinite.")
    return amounts


def _covers(shares: np.ndarray, proven: np.ndarray, tolerance: float) -> bool:
    """Whether no coalition is paid noticeably less than under the proven shares."""
    return np.maximum(proven - shares, 0.0).sum() <= tolerance
