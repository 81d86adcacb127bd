"""Many tabu walks at once, towards coalitions of higher excess."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .neighbourhoods import Neighbourhoods

_CELLS = 1 << 19


@dataclass(frozen=True)
class View:
    """What some walks see. The columns are those of `Climber.around`."""

    walks: np.ndarray
    members: np.ndarray
    signs: np.ndarray  # 1 for a player who would join, -1 for one who would leave, last 0.
    values: np.ndarray
    excesses: np.ndarray


# Takes note of what is seen, and says which of those coalitions the walks are after.
Judge = Callable[[View], np.ndarray]


def walk(
    around: Neighbourhoods,
    shares: np.ndarray,
    judge: Judge,
    starts: np.ndarray,
    n_steps: int,
    patience: int,
    sizes: np.ndarray | None = None,
) -> None:
    """Walk from each start, and show ``judge`` all that is seen on the way.

    A walk takes the best step, even downhill, and does not undo it for a while. It ends after
    ``patience`` steps that do not better its best. No one and everyone have an excess of 0, and
    under a nearly stable split they draw in any free walk. So with ``sizes``, each walk first
    makes for its size, whatever that costs, and then stays within one player of it.
    """
    together = max(1, _CELLS // around.n)
    for first in range(0, len(starts), together):
        numbers = np.arange(first, min(first + together, len(starts)))
        walks = _Walks(numbers, starts[numbers], None if sizes is None else sizes[numbers])
        for step in range(n_steps):
            view = walks.look(around, shares)
            excesses = np.where(judge(view), view.excesses, -np.inf)
            walks.keep_record(excesses, step)
            walks.move(excesses, view.excesses[:, -1], step, n_steps, around.one_at_a_time)
            if not walks.go_on(step - patience):
                break


class _Walks:
    """The walks that are under way. Every attribute has a row for each."""

    def __init__(self, numbers: np.ndarray, members: np.ndarray, sizes: np.ndarray | None) -> None:
        self.numbers, self.members = numbers, members
        self.sizes = np.zeros(len(numbers), int) if sizes is None else sizes
        self.free_from = np.zeros(members.shape, np.int32)
        self.record = np.full(len(numbers), -np.inf)
        self.last_gain = np.zeros(len(numbers), int)
        self.stride = np.ones(len(numbers), int)
        self.hoped_for = np.full(len(numbers), np.inf)

    def look(self, around: Neighbourhoods, shares: np.ndarray) -> View:
        values = around.around(self.members)
        signs = np.zeros(values.shape)
        signs[:, :-1] = 1 - 2 * self.members.view(np.int8)
        paid = np.einsum("ij,j", self.members, shares)[:, None] + signs * np.append(shares, 0.0)
        return View(self.numbers, self.members, signs, values, values - paid)

    def keep_record(self, excesses: np.ndarray, step: int) -> None:
        # A walk on the way to its size has no best yet: that would be where it started.
        travels = np.abs(self._gaps()) > 1
        top = excesses.max(axis=1)
        better = (top > self.record) & ~travels
        self.record[better] = top[better]
        self.last_gain[better | travels] = step

    def move(
        self, excesses: np.ndarray, own: np.ndarray, step: int, n_steps: int, one_at_a_time: bool
    ) -> None:
        n, gaps = self.members.shape[1], self._gaps()
        wrong_way = np.where(self.members, gaps[:, None] > 0, gaps[:, None] < 0)
        is_record = (excesses[:, :-1] >= self.record[:, None]) & (self.last_gain == step)[:, None]
        barred = wrong_way | ((self.free_from > step) & ~is_record)
        reached = np.where(barred, -np.inf, excesses[:, :-1])
        gains = reached - own[:, None]

        # Many players often gain from moving at once. The stride doubles while that works out.
        self.stride = np.where(own >= self.hoped_for, 2 * self.stride, self.stride // 2).clip(1, n)
        free = np.minimum(self.stride, (gains > 0).sum(axis=1) // 2)
        counts = np.where(self.sizes, -(-np.abs(gaps) // max(n_steps * 2 // 3 - step, 1)), free)
        counts = counts.clip(1, 1 if one_at_a_time else n)
        if counts.max() == 1:
            ranked = reached.argmax(axis=1)[:, None]
        else:
            ranked = np.argsort(-reached, axis=1, kind="stable")[:, : counts.max()]
        gains = np.take_along_axis(gains, ranked, axis=1)
        taken = (np.arange(ranked.shape[1]) < counts[:, None]) & (gains > -np.inf)
        rows, players = np.nonzero(taken)[0], ranked[taken]
        self.members = self.members.copy()
        self.members[rows, players] ^= True
        self.free_from[rows, players] = step + 2 + min(n // 4, 6)
        self.hoped_for = own + np.abs(np.where(taken, gains, 0.0).sum(axis=1)) / 2
        self.last_gain[~taken[:, 0]] = np.iinfo(int).min  # Nowhere to go.

    def go_on(self, gained_since: int) -> bool:
        going = self.last_gain > gained_since
        vars(self).update({name: rows[going] for name, rows in vars(self).items()})
        return bool(going.any())

    def _gaps(self) -> np.ndarray:
        return np.where(self.sizes, self.sizes - self.members.sum(axis=1), 0)
