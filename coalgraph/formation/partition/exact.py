"""Proving a partition best: by theory, by the subset program, or by set partitioning."""

import math
from typing import NamedTuple

import numpy as np

from ..._errors import Message, named, use
from ..._memory import fits_in_memory
from ..._progress import Progress, progress_bar
from ...games.coalitions import MAX_TABLE_PLAYERS, members_of, subset_sums
from ...games.evaluation import MAX_SECONDS, refuse_slow_values, table_of
from ...games.game import Game
from ...graphs.links import groups_of
from .merging import merge
from .packing import pack
from .problem import Problem, Solution
from .subsets import best_labels, subset_seconds

INSTEAD = Message("Use ", use(method="search"), ", or lower ", named("max_size"), ".")

_ALWAYS_BY_SUBSETS = 20
_NEVER_BY_TABLE = 8  # A subgame takes longer to make than these few coalitions to value.
_BYTES_PER_MEMBER = 80
_SECONDS_TO_PRICE = 1e-6


class Allowance(NamedTuple):
    """How much work a proof may take. The seconds are estimated, and not measured."""

    seconds: float
    groups: int
    columns: int
    nodes: int


QUICK = Allowance(seconds=20.0, groups=2_000_000, columns=8_000, nodes=300)
PATIENT = Allowance(seconds=MAX_SECONDS, groups=30_000_000, columns=200_000, nodes=50_000)


class Proof:
    """The cheapest way to a proof within an allowance. ``seconds`` is infinite if there is none."""

    def __init__(self, problem: Problem, allowance: Allowance) -> None:
        self.problem, self.allowance = problem, allowance
        n, per_gain = problem.n, problem.moves.seconds_per_gain()
        free = problem.max_moves is None
        self.by_theory = n == 1 or (
            free and problem.superadditive and problem.limits.allows(np.arange(n))
        )
        self.seconds, self.subgame = 0.0, None
        if self.by_theory:
            return
        count = problem.limits.count_groups(allowance.groups)
        self.n_groups = 2.0 ** min(n, 1000) if count is None else count
        by_list = by_subsets = math.inf
        if count is not None and fits_in_memory(count * _BYTES_PER_MEMBER * self._width(count)):
            by_list = count * (per_gain + _SECONDS_TO_PRICE)
        if free and n <= MAX_TABLE_PLAYERS and subset_seconds(n) <= allowance.seconds:
            valuing = self.n_groups * per_gain
            if n > _NEVER_BY_TABLE:
                subgame = self._subgame()
                if (by_table := subgame.estimated_seconds("table")) < valuing:
                    self.subgame, valuing = subgame, by_table
            if fits_in_memory(32 << n):
                by_subsets = valuing + subset_seconds(n)
        self.by_subsets = by_subsets <= allowance.seconds
        self.by_list = by_list <= allowance.seconds and not (
            self.by_subsets and (n <= _ALWAYS_BY_SUBSETS or by_subsets < by_list)
        )
        self.seconds = by_list if self.by_list else by_subsets if self.by_subsets else math.inf

    def run(self, progress: Progress) -> Solution:
        problem, allowance = self.problem, self.allowance
        if self.by_theory:
            return Solution(np.zeros(problem.n, np.int64), proven=True)
        if not problem.moves.compiled and self.subgame is None:
            work = f"Valuing {self.n_groups:,.0f} coalitions"
            refuse_slow_values(problem.game, int(self.n_groups), work, INSTEAD)
        if self.by_list:
            groups = problem.limits.groups(allowance.groups)
            assert groups is not None
            gains, known = self._gains(groups, progress), merge(problem, problem.start)
            effort = QUICK if self.by_subsets else allowance
            found = pack(problem, groups, gains, known, effort.columns, effort.nodes)
            if found.proven or not self.by_subsets:
                return found
        return Solution(best_labels(self._table(progress), progress), proven=True)

    def _width(self, count: int) -> int:
        return min(self.problem.limits.max_size, 2 * count.bit_length())

    def _subgame(self) -> Game:
        game = self.problem.game
        names = tuple(game.players[position] for position in self.problem.moves.positions)
        return game if names == tuple(game.players) else game.restrict(names)

    def _gains(self, groups: np.ndarray, progress: Progress) -> np.ndarray:
        moves, gains = self.problem.moves, np.empty(len(groups))
        step = max(1, int(0.25 / moves.seconds_per_gain()))
        with progress_bar(len(groups), "Coalitions", progress) as bar:
            for start in range(0, len(groups), step):
                gains[start : start + step] = moves.gains(groups[start : start + step])
                bar.update(min(step, len(groups) - start))
        return gains

    def _table(self, progress: Progress) -> np.ndarray:
        """Gains by bitmask, less the noise for each member, so that nobody joins for nothing."""
        n, limits = self.problem.n, self.problem.limits
        sizes = subset_sums(np.ones(n, np.uint8))
        allowed = (sizes >= limits.min_size) & (sizes <= limits.max_size)
        if not limits.links.everyone:
            allowed &= limits.links.allowed_table(limits.max_size)
        if limits.max_weight < math.inf:
            allowed &= subset_sums(limits.weights) <= limits.max_weight
        singles = 1 << np.arange(n)
        if self.subgame is not None:
            values = table_of(self.subgame, "The best partition", INSTEAD, progress=progress)
            gains = values - subset_sums(values[singles] + self.problem.noise)
        else:
            gains, masks = np.empty(1 << n), np.flatnonzero(allowed)
            for part in np.split(masks, range(1 << 18, len(masks), 1 << 18)):
                listed = self._gains(groups_of(members_of(part, n)), progress)
                gains[part] = listed - self.problem.noise * sizes[part]
        gains[~allowed] = -math.inf
        gains[singles] = 0.0  # Anyone may stay alone, if only as unassigned.
        return gains
