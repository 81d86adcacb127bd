"""The netting game's compiled climb towards coalitions of higher excess."""

from functools import cached_property, partial

import numpy as np

from ...._parallel import run_threads
from ....games.climbing import Climber
from ....games.coalitions import check_members, check_numbers, check_orders

_READINGS_PER_TASK = 10_000_000
_PROPOSALS_PER_MEMBER = 1000
_MOST_PROPOSALS = 500_000
_ALIKE = 10  # A member swaps places with one of this many.
_TELLING_BLOCKS = 4


class NettingClimber(Climber):
    """A value is a sum over members, less ``sum of spread / 2 * |summed net load|``.

    Once a coalition's net load is summed, each neighbour costs one pass over the intervals.
    `explore` anneals. For that, ``|s|`` is split into a part that is linear in the members, by the
    side that the whole community is on, and twice what the coalition has on the other side. That
    mismatch arises mostly where the community is nearly in balance, so those intervals come first,
    and most proposals are turned down after a few hundred of them.
    """

    def __init__(self, net_kwh: np.ndarray, spread: np.ndarray, alone: np.ndarray) -> None:
        self._net_kwh, self._spread, self._alone = net_kwh, spread, alone
        self._n = net_kwh.shape[1]
        self._n_proposals = min(_PROPOSALS_PER_MEMBER * self._n, _MOST_PROPOSALS)
        self.seconds = self._n * (len(spread) + 256) * 1.5e-10
        per_proposal = 4e-8 + 1.2e-11 * len(spread) + 1e-10 * (spread < 0).sum()
        self.explore_seconds = self._n_proposals * per_proposal

    def around(self, members: np.ndarray) -> np.ndarray:
        from ._climbing_kernels import unmatched_around

        members = check_members(members, self._n)
        stakes, signs, own = self._blocks
        step = max(_READINGS_PER_TASK // max(stakes.size, 1), 16)
        if len(members) <= step:
            values = -unmatched_around(stakes, signs, members)
        else:
            parts = np.array_split(members, -(-len(members) // step))
            values = -np.concatenate(run_threads(partial(unmatched_around, stakes, signs), parts))
        values[:, :-1] += np.where(members, -own, own)
        return values + (members * own).sum(axis=1, keepdims=True)

    def explore(
        self, shares: np.ndarray, starts: np.ndarray, order: np.ndarray, floor: float, seed: int
    ) -> np.ndarray:
        from ._climbing_kernels import anneal

        starts, order = check_members(starts, self._n), check_orders([order], self._n)[0]
        against, linear, unit = self._mismatches
        linear = (linear - check_numbers("shares", shares, (self._n,))) / unit
        signs, alike = self._blocks[1], self._alike
        seeds = np.random.default_rng(seed).integers(1, 2**63, len(starts), np.uint64)
        fixed = against, signs, linear, alike, order, floor / unit, self._n_proposals
        found = run_threads(lambda k: anneal(*fixed, starts[k], seeds[k]), range(len(starts)))
        return np.concatenate([starts[:0], *found])

    @cached_property
    def _blocks(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Priced readings in blocks of one sign of the spread, those signs, and members' terms."""
        from ._climbing_kernels import BLOCK

        net, spread = self._net_kwh, self._spread
        # Roughly the logarithm of the mismatch to expect of a random half of the members.
        scatter = np.sqrt(np.einsum("ij,ij->i", net, net)) + 1e-150
        mismatch = np.log(scatter * np.abs(spread) + 1e-300) - (net.sum(axis=1) / scatter) ** 2
        order = np.argsort(-mismatch, kind="stable")
        blocks = [
            (sign, rows[start : start + BLOCK])
            for sign in (-1.0, 1.0)
            for rows in [order[sign * spread[order] > 0]]
            for start in range(0, len(rows), BLOCK)
        ]
        stakes = np.zeros((len(blocks), self._n, BLOCK))
        own = np.zeros(self._n) + self._alone
        for block, (sign, rows) in zip(stakes, blocks, strict=True):
            block[:, : len(rows)] = net[rows].T * spread[rows] / 2
            own += sign * np.abs(block).sum(axis=1)
        return stakes, np.array([sign for sign, _ in blocks]), own

    @cached_property
    def _mismatches(self) -> tuple[np.ndarray, np.ndarray, float]:
        """Twice each stake against the community's side, the members' linear terms, and a unit.

        The first is by member, with a last one of zeros, and in that unit, as it has few digits.
        """
        stakes, signs, own = self._blocks
        unit = float(max(stakes.max(initial=0), -stakes.min(initial=0))) or 1.0
        against = np.zeros((self._n + 1, len(stakes), stakes.shape[2]), np.float32)
        linear = own.copy()
        for place, (block, sign) in enumerate(zip(stakes, signs, strict=True)):
            along = np.where(block.sum(axis=0) < 0, -block, block)
            against[:-1, place] = -2 * along / unit
            linear -= sign * along.sum(axis=1)
        return against, linear, unit

    @cached_property
    def _alike(self) -> np.ndarray:
        """For each member, the others who are nearest in the intervals that matter most."""
        signs = self._blocks[1]
        telling = self._mismatches[0][:-1, np.argsort(-signs, kind="stable")[:_TELLING_BLOCKS]]
        profiles = telling.reshape(self._n, -1).astype(float)
        squares = np.square(profiles).sum(axis=1)
        alike = np.empty((self._n, min(_ALIKE, self._n)), np.int64)
        for member, profile in enumerate(profiles):
            distances = squares + squares[member] - 2 * profiles @ profile
            distances[distances <= 1e-9 * squares] = np.inf  # Swapping twins changes no value.
            alike[member] = np.argsort(distances, kind="stable")[: alike.shape[1]]
        return alike
