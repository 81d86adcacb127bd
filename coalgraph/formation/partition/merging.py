"""Greedy merging: join the two coalitions that gain the most by it, until none gain."""

import heapq

import numpy as np

from ..._errors import Message, named
from ..._parallel import checkpoint
from ...games.evaluation import refuse_hours
from .problem import Problem, coalitions_of


def merge(problem: Problem, labels: np.ndarray) -> np.ndarray:
    """Merge on from a partition. Of two coalitions with members at home, the fewer move."""
    links = problem.limits.links
    n_pairs = links.n * (links.n - 1) / 2 if links.adjacency is None else links.adjacency.nnz / 2
    if problem.limits.max_size < 2:
        return labels
    refuse_hours(
        2 * n_pairs * problem.moves.seconds_per_gain(),
        f"Valuing the {n_pairs:,.0f} linked pairs, and merging them,",
        Message("Link fewer members in the ", named("graph"), ", or make the game quicker."),
    )
    return _Merger(problem, labels).run()


class _Merger:
    """Each pair's gain is kept by whichever of the two changed last, in a list from best to worst.

    The heap holds the head of each list. A partner that has changed since is passed over.
    """

    def __init__(self, problem: Problem, labels: np.ndarray) -> None:
        self.problem, self.limits = problem, problem.limits
        self.labels = np.unique(labels, return_inverse=True)[1]
        self.members = coalitions_of(self.labels)
        self.unions = problem.moves.unions(self.members)
        self.sizes = np.bincount(self.labels)
        self.weights = np.bincount(self.labels, self.limits.weights)
        self.stayers = self._stayers()
        self.spare_moves = np.inf
        if problem.max_moves is not None:
            self.spare_moves = problem.max_moves - (problem.home >= 0).sum() + self.stayers.sum()
        self.near = [self._near(group) for group in self.members]
        self.changed = np.arange(len(self.members), dtype=float)  # Infinite once merged away.
        self.offers: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self.heap: list[tuple[float, int, float]] = []

    def run(self) -> np.ndarray:
        for coalition in range(len(self.members)):
            self._list_offers(coalition)
        clock = float(len(self.members))
        while self.heap:
            _, first, changed = heapq.heappop(self.heap)
            if self.changed[first] != changed:
                continue
            partners, gains = self.offers.pop(first)
            stands = self._stands(first, partners)
            if not stands[0]:
                self._offer(first, partners[stands], gains[stands])
                continue
            self._join(first, int(partners[0]))
            self.changed[first] = clock = clock + 1
            self._list_offers(first)
        return self.labels

    def _stayers(self) -> np.ndarray:
        home = self.problem.home
        counts = [np.bincount(home[group] + 1)[1:].max(initial=0) for group in self.members]
        at_home = np.array(counts) * (self.sizes >= self.limits.min_size)
        # Where a coalition of the start has split, only one part carries it on.
        for old in coalitions_of(home)[int(home.min() < 0) :]:
            parts = np.unique(self.labels[old])
            at_home[np.delete(parts, at_home[parts].argmax())] = 0
        return at_home

    def _near(self, group: np.ndarray) -> np.ndarray | None:
        """The players linked to all of a group, or to some of it if that is enough."""
        links = self.limits.links
        if links.everyone:
            return None
        if len(group) == 1:
            return links.neighbours(group[0])
        players, counts = np.unique(
            np.concatenate([links.neighbours(player) for player in group]), return_counts=True
        )
        return players if links.connected else players[counts == len(group)]

    def _stands(self, first: int, partners: np.ndarray) -> np.ndarray:
        affordable = np.minimum(self.stayers[partners], self.stayers[first]) <= self.spare_moves
        return (self.changed[partners] < self.changed[first]) & affordable

    def _list_offers(self, first: int) -> None:
        checkpoint()
        if self.sizes[first] >= self.limits.max_size:
            return
        if (near := self.near[first]) is None:
            partners = np.arange(len(self.members))
        else:
            partners, counts = np.unique(self.labels[near], return_counts=True)
            if not self.limits.links.connected:
                partners = partners[counts == self.sizes[partners]]
        sizes = self.sizes[partners] + self.sizes[first]
        light = self.weights[partners] + self.weights[first] <= self.limits.max_weight
        fits = (sizes <= self.limits.max_size) & light & self._stands(first, partners)
        if fits.any():
            gains = self.unions.gains(first, partners[fits])
            order = np.flatnonzero(gains > self.problem.noise * sizes[fits])
            order = order[np.argsort(-gains[order], kind="stable")]
            self._offer(first, partners[fits][order].astype(np.int32), gains[order])

    def _offer(self, first: int, partners: np.ndarray, gains: np.ndarray) -> None:
        if len(partners):
            self.offers[first] = partners, gains
            heapq.heappush(self.heap, (-gains[0], first, self.changed[first]))

    def _join(self, first: int, second: int) -> None:
        self.unions.join(first, second)
        self.labels[self.members[second]] = first
        self.members[first] = np.concatenate([self.members[first], self.members[second]])
        self.sizes[first] += self.sizes[second]
        self.weights[first] += self.weights[second]
        fewer, self.stayers[first] = sorted(self.stayers[[first, second]])
        self.spare_moves -= fewer
        self.changed[second] = np.inf
        self.offers.pop(second, None)
        ours, theirs = self.near[first], self.near[second]
        if ours is not None and theirs is not None:
            both = np.sort(np.concatenate([ours, theirs]), kind="stable")  # Merges two sorted runs.
            twice = np.append(False, both[1:] == both[:-1])
            self.near[first] = both[~twice if self.limits.links.connected else twice]
