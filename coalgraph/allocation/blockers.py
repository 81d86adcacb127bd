"""Which coalitions may block a split, and a check of every one of them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._arguments import check_choice
from .._errors import CoalgraphError, Message, named, use
from .._progress import Progress, progress_bar
from ..games.coalitions import MAX_TABLE_PLAYERS, Players, as_grid, members_of, subset_sums
from ..games.evaluation import (
    MAX_SECONDS,
    neighbour_values,
    refuse_slow_values,
    table_fits,
    table_of,
)
from ..games.game import Game, values_of
from .excess import CACHED_VALUES, largest_excesses

if TYPE_CHECKING:
    import networkx as nx

    from ..graphs.links import Links

# A verdict is worth a longer wait than the last digits of a share.
ENUMERATION_SECONDS = 60.0
SEARCH_INSTEAD = Message("Use ", use(method="search"), ".")
_MOST_LISTED = 5_000_000
_TASK = "An exact check"


@dataclass(frozen=True)
class Worst:
    """The coalition with the largest excess, and what each player is worth alone.

    ``is_unpayable``: no group blocks, and all of some player's are paid more than they are worth.
    """

    members: np.ndarray
    excess: float
    alone: np.ndarray
    is_unpayable: bool = False


@dataclass(frozen=True)
class Blockers:
    """The groups that ``links`` allow, of up to ``max_size`` members."""

    links: "Links"
    max_size: int

    @property
    def allows_everyone(self) -> bool:
        return self.max_size == self.links.n and self.links.allows(np.arange(self.links.n))

    def steps(self, members: np.ndarray) -> np.ndarray:
        """Which players may join or leave each of these groups, which may form."""
        links, sizes = self.links, members.sum(axis=1, keepdims=True)
        may_join = np.broadcast_to(sizes < self.max_size, members.shape)
        if links.adjacency is None:
            return members | may_join
        n_linked = (links.adjacency @ members.T.astype(np.int32)).T
        steps = members | (
            may_join & (n_linked >= (sizes.clip(0, 1) if links.connected else sizes))
        )
        if links.connected:
            for row in np.flatnonzero(sizes > 2):
                group = np.flatnonzero(members[row])
                others = np.tile(group, (len(group), 1))[~np.eye(len(group), dtype=bool)]
                steps[row, group] = links.allows_groups(others.reshape(len(group), -1))
        return steps


def blockers_of(
    graph: "nx.Graph | None", players: Players, linked: str, max_size: int
) -> Blockers | None:
    """None if every coalition may block."""
    if graph is None and max_size == len(players):  # Spares loading networkx.
        check_choice("linked", linked, ("clique", "connected"))
        return None
    from ..graphs.links import links_of

    links = links_of(graph, players, linked)
    return None if links.everyone and max_size == len(players) else Blockers(links, max_size)


def check_all(
    game: Game,
    shares: np.ndarray,
    blockers: Blockers | None,
    tolerance: float,
    insist: bool,
    progress: Progress,
) -> Worst | None:
    """Check every coalition that may block. Unless ``insist``, return None where that is slow."""
    n, seconds = len(shares), MAX_SECONDS if insist else ENUMERATION_SECONDS
    by_table = table_fits(game, seconds) or (insist and n <= MAX_TABLE_PLAYERS)
    if blockers is not None:
        if by_table:
            seconds = min(seconds, game.estimated_seconds("table") + 1e-8 * 2**n)
        limit = int(min(seconds / (game.estimated_seconds("value") + 1e-8 * n), _MOST_LISTED))
        groups = blockers.links.groups(blockers.max_size, limit=limit)
        if groups is not None:
            return _among_listed(game, shares, groups, tolerance, progress)
        if insist and not by_table:
            raise CoalgraphError(
                f"More than {limit:,} groups could form, too many for an exact check. Lower ",
                named("max_size"),
                ", or use ",
                use(method="search"),
                ".",
            )
    if not by_table and not insist:
        return None
    table = table_of(game, _TASK, SEARCH_INSTEAD, progress=progress)
    if blockers is not None:
        allowed = blockers.links.allowed_table(blockers.max_size)
        return _among_allowed(table, shares, allowed, tolerance)
    masks, excesses = largest_excesses(table, shares)
    return Worst(members_of(masks[:1], n)[0], excesses[0], table[1 << np.arange(n)])


def _among_listed(
    game: Game, shares: np.ndarray, groups: np.ndarray, tolerance: float, progress: Progress
) -> Worst:
    from ..graphs.links import rows_of

    n, step = len(shares), 1024
    refuse_slow_values(game, len(groups), _TASK, SEARCH_INSTEAD)
    excesses = np.empty(len(groups))
    with progress_bar(len(groups), "Groups", progress) as bar:
        for start in range(0, len(groups), step):
            members = rows_of(groups[start : start + step], n)
            excesses[start : start + step] = values_of(game, members) - members @ shares
            bar.update(len(members))
    is_payable = np.isin(np.arange(n), groups[excesses >= -tolerance]).all()
    if groups.shape[1] == n:
        excesses[groups[:, -1] >= 0] = -np.inf
    members = rows_of(groups[[excesses.argmax()]], n)[0]
    alone = neighbour_values(game, np.zeros(n, bool))
    return Worst(members, excesses.max(), alone, not is_payable and excesses.max() <= tolerance)


def _among_allowed(
    table: np.ndarray, shares: np.ndarray, allowed: np.ndarray, tolerance: float
) -> Worst:
    (grid, n_low), n = as_grid(table), len(shares)
    paid_low, paid_high = subset_sums(shares[:n_low]), subset_sums(shares[n_low:])[:, None]
    step = max(1, CACHED_VALUES >> n_low)
    worst, excess, payable = 0, -np.inf, 0
    for start in range(0, len(grid), step):
        block = (grid[start : start + step] - paid_low - paid_high[start : start + step]).ravel()
        masks = np.arange(len(block)) + (start << n_low)
        block[~allowed[masks]] = -np.inf
        payable |= int(np.bitwise_or.reduce(masks[block >= -tolerance]))
        block[(masks == 0) | (masks == len(table) - 1)] = -np.inf
        if block.max() > excess:
            worst, excess = masks[block.argmax()], block.max()
    is_unpayable = payable != len(table) - 1 and excess <= tolerance
    return Worst(members_of([worst], n)[0], excess, table[1 << np.arange(n)], is_unpayable)
