"""The coalitions that a search has met, and their nucleolus."""

from dataclasses import dataclass

import numpy as np

from .lexicographic import OPEN, SOLVER_TOLERANCE, Levelling, Units, in_good_units
from .neighbourhoods import Neighbourhoods, keys_of

_OBJECTS = 10 * SOLVER_TOLERANCE
_IDLE_ROUNDS = 3  # A coalition leaves the program after this many rounds of holding nothing up.
_KEPT_PER_SIZE = 128
_DRAWN_PER_SIZE = 32


@dataclass(frozen=True)
class Stages:
    """The nucleolus of the known coalitions, with a level and a probe for each stage."""

    shares: np.ndarray
    levels: np.ndarray
    probes: np.ndarray
    tolerance: float
    tight: np.ndarray
    tight_stages: np.ndarray

    def first_below(self, excesses: np.ndarray) -> np.ndarray:
        """The first stage whose level is below each excess, which must be above the last."""
        return np.searchsorted(-self.levels, self.tolerance - excesses, side="right")

    def last_open(self, members: np.ndarray) -> np.ndarray:
        return ((np.abs(members @ self.probes.T) > OPEN).sum(axis=1) - 1).clip(0)

    def objections(self, members: np.ndarray, values: np.ndarray) -> np.ndarray:
        """By how much each excess is above the level of the last stage at which it is open."""
        parts = np.array_split(members, members.size // 2**20 + 1)
        bars = [part @ self.shares + self.levels[self.last_open(part)] for part in parts]
        return values - np.concatenate(bars)


class Known:
    """The coalitions that have objected. Those that did so lately are in the program."""

    def __init__(self, around: Neighbourhoods, total: float, rational: bool) -> None:
        self._alone, self._total, self._rational = around.alone, total, rational
        singles = np.eye(around.n, dtype=bool)
        self._members = np.concatenate([singles, ~singles])
        self._values = np.concatenate([around.alone, around.without])
        self._keys = set(keys_of(self._members))
        self._idle = np.zeros(len(self._values))
        self._corner: tuple[list, bool, set[bytes]] | None = None
        self.seconds = 0.0  # Of all the programs so far, by an estimate.
        self._level_active()
        self._margins = self.stages.objections(self._members, self._values)

    def add(self, members: np.ndarray, values: np.ndarray) -> None:
        new = {key: row for row, key in enumerate(keys_of(members)) if key not in self._keys}
        rows = [row for row in new.values() if 0 < members[row].sum() < members.shape[1]]
        self._keys.update(new)
        self._members = np.concatenate([self._members, members[rows]])
        self._values = np.concatenate([self._values, values[rows]])
        self._idle = np.concatenate([self._idle, np.full(len(rows), np.inf)])

    def draw(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Draw coalitions that come close to objecting, of all sizes alike, and their stages."""
        sizes = self._members.sum(axis=1)
        order = np.lexsort((-self._margins, sizes))
        _, firsts, counts = np.unique(sizes[order], return_index=True, return_counts=True)
        one, other = rng.integers(len(firsts), size=(2, count))
        best = self._margins[order[firsts]]
        group = np.where(best[one] + self.stages.tolerance >= best[other], one, other)
        rank = (np.minimum(counts[group], _DRAWN_PER_SIZE) * rng.random(count) ** 2).astype(int)
        drawn = self._members[order[firsts[group] + rank]]
        ranks = np.arange(len(order)) - np.repeat(firsts, counts)
        if (ranks >= _KEPT_PER_SIZE).sum() > len(order) / 2:
            keep = np.sort(order[(ranks < _KEPT_PER_SIZE) | np.isfinite(self._idle[order])])
            self._members, self._values = self._members[keep], self._values[keep]
            self._idle, self._margins = self._idle[keep], self._margins[keep]
            self._keys = set(keys_of(self._members))
        return drawn, self.stages.last_open(drawn)

    def excesses(self, shares: np.ndarray) -> np.ndarray:
        return self._values - np.einsum("ij,j", self._members, shares)

    def level(self) -> bool:
        """Make ``stages`` the nucleolus of all the known coalitions. Return whether it changed."""
        changed = False
        while len(objecting := self._strongest_objections()):
            if not changed:
                self._idle[2 * len(self._alone) :] += 1
            self._idle[objecting], changed = _IDLE_ROUNDS, True
            self._level_active()
        return changed

    def _strongest_objections(self) -> np.ndarray:
        self._margins = self.stages.objections(self._members, self._values)
        out = np.flatnonzero((self._idle > _IDLE_ROUNDS) & (self._margins > self.stages.tolerance))
        return out[np.argsort(-self._margins[out], kind="stable")[: 4 * len(self._alone)]]

    def _level_active(self) -> None:
        largest_gain = max(self.excesses(self._alone).max(), self._total - self._alone.sum(), 0.0)
        # Nothing is known of the coalitions yet unseen, so a scale of 0 would be no proof.
        if not (largest_gain or self._total or self._alone.any()):
            largest_gain = 1.0
        in_good_units(self._solve, self._alone, self._total, largest_gain, self._rational)

    def _solve(self, units: Units) -> tuple[np.ndarray, float]:
        rows = np.flatnonzero(self._idle <= _IDLE_ROUNDS)
        members, program = self._members[rows], Levelling(units)
        program.add(members, (self._values[rows] - members @ units.origin) / units.scale)
        levels: list[float] = []
        probes, tight = [], []
        if self._corner is not None:
            states, first, binding = self._corner
            program.start_at(states, np.r_[first, [key in binding for key in keys_of(members)]])
        while program.n_open:
            shares, level = program.solve()
            if not levels:
                states, binds = program.corner()
                self._corner = states, binds[0], set(keys_of(members[binds[1:]]))
                self._idle[rows[binds[1:]]] = 0
            levels.append(level)
            probes.append(program.probe)
            tight.append(program.settle())
        self.seconds += program.seconds
        held = np.concatenate(tight)
        self._idle[rows[held]] = 0
        self.stages = Stages(
            units.origin + units.scale * np.maximum(shares, units.least),
            units.scale * np.minimum.accumulate(levels),
            np.array(probes),
            units.scale * _OBJECTS,
            members[held],
            np.repeat(np.arange(len(tight)), [len(part) for part in tight]),
        )
        return shares, levels[0]
