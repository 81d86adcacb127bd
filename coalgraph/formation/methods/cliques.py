"""Algorithm 1 of Gensollen et al.: de-correlated cliques, grown greedily along the graph."""

import math
from functools import partial

import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..._parallel import checkpoint, run_threads
from ..._progress import Progress
from ...contracts._kernels import best_candidate, contract
from ...graphs.cliques import seed_cliques
from ..limits import UNASSIGNED, no_room
from ..problem import Problem, Solution

GROUP_MEMBERS = 2048


def grow_cliques(problem: Problem, progress: Progress) -> Solution:
    """Run the algorithm on the fleet or, past GROUP_MEMBERS, on random groups of it.

    Groups keep time and memory linear in the size of the fleet.
    """
    _ = problem.weights  # Built once, before the threads ask for it.
    groups = _groups(problem)
    grown = run_threads(partial(_grow_group, problem), groups, progress=progress, label="cliques")

    labels = np.full(problem.n_members, UNASSIGNED)
    coalitions = [members for group_coalitions, _, _ in grown for members in group_coalitions]
    for label, members in enumerate(coalitions):
        labels[members] = label
    history = []
    for stage in grown[0][1]:
        runs = [stages[stage] for _, stages, _ in grown]
        n_steps = max(map(len, runs))
        totals = np.sum([steps + steps[-1:] * (n_steps - len(steps)) for steps in runs], axis=0)
        history += [(stage, float(utility), int(n_members)) for utility, n_members in totals]
    return Solution(labels, history, max(epsilon for _, _, epsilon in grown))


def _groups(problem: Problem) -> list[tuple[np.ndarray, int]]:
    """Members and a number of coalitions for each group."""
    n_groups = min(math.ceil(problem.n_members / GROUP_MEMBERS), problem.limits.count)
    counts = [len(part) for part in np.array_split(range(problem.limits.count), n_groups)]
    ends = np.cumsum(counts) * problem.n_members // problem.limits.count
    shuffled = np.random.default_rng(problem.seed).permutation(problem.n_members)
    if (adjacency := problem.limits.links.adjacency) is not None:  # Keep neighbours together.
        shuffled = reverse_cuthill_mckee(adjacency, symmetric_mode=True).astype(int)
    seats = max(problem.limits.min_size, problem.clique_size)
    return [
        (np.sort(members[: max(GROUP_MEMBERS, count * seats)]), count)
        for members, count in zip(np.split(shuffled, ends[:-1]), counts, strict=True)
    ]


def _grow_group(
    problem: Problem, group: tuple[np.ndarray, int]
) -> tuple[list[np.ndarray], dict[str, list[tuple[float, int]]], float]:
    members, n_coalitions = group
    distances = problem.correlations(members) ** 2
    if not problem.limits.links.everyone:
        distances[~problem.limits.links.among(members).matrix()] = np.nan
    size = min(problem.clique_size, problem.limits.max_size)
    epsilon, cliques = seed_cliques(distances, n_coalitions, size, problem.names(members))
    growth = _Growth(problem, members, distances <= epsilon, cliques)
    stages = {"cliques": growth.run()}
    if problem.widen:
        growth.widen()
        stages["widened"] = growth.run()
    if min(growth.sizes) < problem.limits.min_size:
        raise no_room(problem.limits)
    return [members[growth.labels == label] for label in range(n_coalitions)], stages, epsilon


class _Growth:
    """Coalitions on one epsilon-graph, whose node i is member ``members[i]`` of the problem."""

    def __init__(
        self, problem: Problem, members: np.ndarray, adjacent: np.ndarray, cliques: list[list[int]]
    ) -> None:
        self.problem, self.members, self.adjacent = problem, members, adjacent
        self.series, self.allowed = problem.fixed.series, problem.limits.links.among(members)
        self.measure, self.least_valid = problem.thresholds()
        self.labels = np.full(len(members), UNASSIGNED)
        for label, clique in enumerate(cliques):
            self.labels[clique] = label
        self.sizes = [len(clique) for clique in cliques]
        self.links = [adjacent[clique].sum(axis=0) for clique in cliques]
        self.sums = [self.series[members[clique]].sum(axis=0, dtype=np.int32) for clique in cliques]
        self.utilities = [
            self._utility(contract(total, self.measure, 0.0), size)
            for total, size in zip(self.sums, self.sizes, strict=True)
        ]

    def run(self) -> list[tuple[float, int]]:
        """Grow until nothing changes. Return the utility and members at first, and by step."""
        steps = [(sum(self.utilities), sum(self.sizes))]
        # The paper stops once utility stops rising, but that would end the run while all coalitions
        # are still invalid. Each change raises (utility, size), so this loop ends too.
        while self.iterate():
            steps.append((sum(self.utilities), sum(self.sizes)))
        return steps

    def widen(self) -> None:
        """Link everyone. Raising epsilon by smaller steps spends seats on poorer recruits."""
        self.adjacent = np.ones_like(self.adjacent)
        self.links = [np.full(len(self.members), size) for size in self.sizes]

    def iterate(self) -> bool:
        """Let each coalition recruit one member and expel one; return whether any did."""
        changed = False
        for label in range(len(self.sizes)):
            checkpoint()
            changed |= self._recruit(label)
            changed |= self._expel(label)
        return changed

    def _recruit(self, label: int) -> bool:
        free = self._permitted(label, self.labels == UNASSIGNED)
        neighbours = free & (self.links[label] > 0)
        is_short = self.sizes[label] < self.problem.limits.min_size
        if is_short and not neighbours.any():
            neighbours = free
        if self.sizes[label] >= self.problem.limits.max_size or not neighbours.any():
            return False
        node, utility = self._best(label, neighbours, +1)
        if utility < self.utilities[label] and not is_short:
            return False
        self._change(label, node, +1, utility)
        return True

    def _expel(self, label: int) -> bool:
        if self.sizes[label] <= self.problem.limits.min_size:
            return False
        if not (leavers := self._permitted(label, self.labels == label)).any():
            return False
        node, utility = self._best(label, leavers, -1)
        if utility <= self.utilities[label]:
            return False
        self._change(label, node, -1, utility)
        return True

    def _permitted(self, label: int, nodes: np.ndarray) -> np.ndarray:
        """The nodes whose joining or leaving keeps the coalition within the user's graph."""
        if not self.allowed.everyone:
            changed = np.flatnonzero(nodes)
            rows = (self.labels == label) ^ (changed[:, None] == np.arange(len(nodes)))
            nodes[changed] = self.allowed.allows_rows(rows)
        return nodes

    def _best(self, label: int, nodes: np.ndarray, sign: int) -> tuple[int, float]:
        """Candidates are ranked by contract, which also breaks the tie between invalid ones."""
        member, value = best_candidate(
            self.series, self.sums[label], self.members[nodes], sign, self.measure
        )
        node = int(np.searchsorted(self.members, member))
        return node, self._utility(value, self.sizes[label] + sign)

    def _change(self, label: int, node: int, sign: int, utility: float) -> None:
        self.labels[node] = label if sign > 0 else UNASSIGNED
        self.sizes[label] += sign
        self.links[label] += sign * self.adjacent[node]
        self.sums[label] += sign * self.series[self.members[node]]
        self.utilities[label] = utility

    def _utility(self, value: float, size: int) -> float:
        return value * self.problem.weights[size] if value >= self.least_valid[size] else 0
