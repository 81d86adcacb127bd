"""One run of the search: moves and swaps under annealing, between rounds of regrowing.

Between steps an invalid coalition is kept empty, so that it cannot hoard good members. Enough
members stay unassigned to give each such coalition its least size at the end. If the number
of coalitions is free, none need stay, and empty coalitions are there for the search to fill.
"""

from typing import Any

import numpy as np

from ..._parallel import checkpoint
from ..limits import UNASSIGNED, Limits
from ._limit_kernels import NOBODY, joinable, may_join
from ._search_kernels import Rules, State, assign, best_recruit, n_spare, rescore, sweep

# Each step looks at a bounded sample, which keeps a sweep linear in the size of the fleet.
_MOVE_TARGETS = 12
_SWAP_PARTNERS = 6  # Where limits rule out most swaps at no cost; otherwise one.
_RECRUIT_CANDIDATES = 96
_REPAIR_MEMBERS = 256
_SMALL_FLEET = 24

_START_TEMPERATURE = 0.2
_PATIENCE = 20
_PULL = 3.0
_CALL_VALUES = 2**27


class Run:
    """One restart. It remembers the best structure it has seen, and counts its work in sweeps."""

    def __init__(
        self, rules: Rules, limits: Limits, rng: np.random.Generator, planned_sweeps: float
    ) -> None:
        (n_members, n_intervals), n_coalitions = rules.series.shape, limits.count
        self.rules, self.limits, self.rng = rules, limits, rng
        self.state = State(
            labels=np.full(n_members, UNASSIGNED),
            sums=np.zeros((n_coalitions, n_intervals), rules.series.dtype),
            sizes=np.zeros(n_coalitions, int),
            contracts=np.zeros(n_coalitions),
            scores=np.zeros(n_coalitions),
            versions=np.zeros(n_coalitions, int),
            leaving_costs=np.zeros(n_members),
            costed_at=np.full(n_members, -1),
            scratch=np.empty((3, n_intervals), rules.series.dtype),
            n_moved=np.array([np.count_nonzero(rules.ties.homes != UNASSIGNED)]),
        )
        self.everyone = np.arange(n_members)
        self.has_graph, self.has_budget = not limits.links.everyone, limits.max_moves is not None
        # To dissolve these would cost moves, so they stay even while they are invalid.
        self.n_kept = rules.fills_all * (int(rules.ties.homes.max()) + 1)
        self.best_labels = self.state.labels.copy()
        self.best_score = -np.inf if self.has_budget else 0.0
        self.history: list[tuple[str, float, int]] = []
        self.sweeps, self.planned_sweeps = 0.0, planned_sweeps

    @property
    def score(self) -> float:
        return float(self.state.scores.sum())

    @property
    def utility(self) -> float:
        return self.score - self.rules.bonus * int(np.count_nonzero(self.state.scores))

    @property
    def invalid(self) -> np.ndarray:
        """The coalitions that hold members to no avail."""
        return np.flatnonzero((self.state.scores <= 0) & (self.state.sizes > 0))

    @property
    def open_labels(self) -> np.ndarray:
        """The coalitions to work on: all or, if their number is free, those in use and a spare."""
        if self.rules.fills_all:
            return np.arange(len(self.state.sizes))
        return np.union1d(np.flatnonzero(self.state.sizes), [self.state.sizes.argmin()])

    def anneal(self, n_sweeps: int) -> None:
        """Sweep while tolerating losses that shrink to nothing, to get out of local optima."""
        if not (n_assigned := self.state.sizes.sum()):
            return
        start = _START_TEMPERATURE * self.utility / n_assigned
        price = start
        for temperature in np.linspace(start, 0, n_sweeps, endpoint=False):
            if self.has_budget:  # The price is steered so that a move or two are always left.
                price *= 1.2 if self.state.n_moved[0] > self.rules.ties.max_moves - 2 else 0.9
                self.set_rules(move_price=price)
            self.sweep(self.everyone, temperature)
        self.set_rules(move_price=1e-9 * start)
        self.descend(self.everyone)
        self.restore(self.best_labels)

    def rebuild(self, n_sweeps: float) -> None:
        """Upset a few coalitions and repair the damage, again and again; keep what is no worse."""
        end = self.sweeps + n_sweeps
        while self.sweeps < end:
            before, score = self.state.labels.copy(), self.score
            self.upset()
            moved = np.flatnonzero(before != self.state.labels)
            nearby = self.neighbours(moved, 4) if self.has_graph and len(moved) else self.everyone
            members = np.union1d(moved, self.sample(np.unique(nearby), _REPAIR_MEMBERS))
            self.rescue(members)
            self.descend(members)
            if self.score < score:
                self.restore(before)

    def populate(self) -> None:
        """Found coalitions among the unassigned, until that has failed several times in a row."""
        n_failures = 0
        while n_failures < _PATIENCE // 2 and not self.state.sizes.all():
            before, label = self.state.labels.copy(), int(self.state.sizes.argmin())
            score = self.score
            self.relabel(self.sample(np.flatnonzero(before == UNASSIGNED), 1), label)
            self.grow(label, poaching_price=1.0)
            n_failures = 0 if self.score > score and self.state.scores[label] else n_failures + 1
            if n_failures:
                self.restore(before)
        self.remember()

    def polish(self) -> None:
        """Reach a local optimum from the best structure, and give empty coalitions members."""
        self.restore(self.best_labels)
        is_small = len(self.everyone) <= _REPAIR_MEMBERS
        self.descend(self.everyone, 20 if is_small else 3, all_partners=is_small)
        if not self.rules.fills_all:
            return
        if self.has_graph or n_spare(self.rules, self.state) < 0:
            score, self.n_kept = self.score, len(self.state.sizes)
            self.restore(self.limits.seated(self.state.labels))
            if self.score < score:  # The seats cost members, so the rest is worth settling anew.
                self.best_labels, self.best_score = self.state.labels.copy(), -np.inf
                self.anneal(int(self.planned_sweeps / 4))
            self.descend(self.everyone, all_partners=is_small)
        for label in np.flatnonzero(self.state.sizes == 0).tolist():
            while self.state.sizes[label] < self.rules.min_size:
                free = self.rng.permutation(np.flatnonzero(self.state.labels == UNASSIGNED))
                candidates = free[:_RECRUIT_CANDIDATES]
                member, _ = best_recruit(self.rules, self.state, label, candidates, 0.0)
                self.relabel([member], label)

    def upset(self) -> None:
        """Revive an empty coalition, merge two, or dissolve up to three and regrow them."""
        labels, chance = self.rng.permutation(self.open_labels), self.rng.random()
        if self.has_graph:  # Only coalitions that are near each other can trade members.
            members = np.flatnonzero(self.state.labels == labels[0])
            near = self.state.labels[self.neighbours(members, _MOVE_TARGETS)]
            labels[1:] = labels[1:][np.argsort(~np.isin(labels[1:], near), kind="stable")]
        empty, filled = labels[self.state.sizes[labels] == 0], labels[self.state.sizes[labels] > 0]
        if chance > 0.85 and len(filled) > 1:
            members = self.rng.permutation(np.flatnonzero(self.state.labels == filled[0]))
            self.dissolve(filled[:1])
            room = self.rules.max_size - self.state.sizes[filled[1]]
            self.admit(members[: max(0, min(room, n_spare(self.rules, self.state)))], filled[1])
            return
        chosen = empty[:1] if chance < 0.3 and len(empty) else labels[: self.rng.integers(1, 4)]
        self.dissolve(chosen)
        for label in chosen:
            self.grow(label, poaching_price=self.rng.choice([0.0, 0.5, 1.0, 1.0]))

    def admit(self, members: np.ndarray, label: int) -> None:
        """Put unassigned members in a coalition, as far as their links allow."""
        if not self.has_graph:
            self.relabel(members, label)
            return
        state = self.state
        for member in members:
            if may_join(self.rules.ties, state.labels, member, label, state.sizes[label], NOBODY):
                self.relabel([member], label)

    def grow(self, label: int, poaching_price: float) -> None:
        """Recruit from a random founder until valid, and then for as long as it pays."""
        state, rules = self.state, self.rules
        highest, n_setbacks = -np.inf, 0
        while state.sizes[label] < rules.max_size and n_setbacks < _PATIENCE:
            pool = joinable(rules.ties, state.labels, label) if self.has_graph else self.everyone
            n_candidates = min(_RECRUIT_CANDIDATES, len(pool) // 2 + 1)
            candidates = self.sample(pool, n_candidates if state.sizes[label] else 3)
            member, utility = best_recruit(rules, state, label, candidates, poaching_price)
            self.count(len(candidates) / 6)
            if state.scores[label] > 0 and utility + rules.bonus <= state.scores[label]:
                break
            if member == UNASSIGNED:
                n_setbacks += 5
                continue
            self.relabel([member], label)
            if state.sizes[label] >= rules.min_size:
                n_setbacks = 0 if state.contracts[label] > highest else n_setbacks + 1
                highest = max(highest, state.contracts[label])
        if state.sizes[label] < rules.min_size:
            self.dissolve([label])

    def rescue(self, members: np.ndarray) -> None:
        """Let regrown coalitions that fall short of valid trade members to get there."""
        if len(self.invalid):
            self.set_rules(pull=_PULL)
            for _ in range(3):
                if not self.visit(members, 0.0) or not len(self.invalid):
                    break
            self.set_rules(pull=0.0)
            self.dissolve_invalid()

    def descend(self, members: np.ndarray, max_sweeps: int = 3, all_partners: bool = False) -> None:
        for _ in range(max_sweeps):
            if not self.sweep(members, 0.0, all_partners):
                break

    def sweep(self, members: np.ndarray, temperature: float, all_partners: bool = False) -> int:
        n_changes = self.visit(members, temperature, all_partners)
        self.dissolve_invalid()
        self.remember()
        return n_changes

    def remember(self) -> None:
        if self.score > self.best_score and self.state.n_moved[0] <= self.rules.ties.max_moves:
            self.best_labels, self.best_score = self.state.labels.copy(), self.score
            self.history.append(("search", self.utility, int(self.state.sizes.sum())))

    def visit(self, members: np.ndarray, temperature: float, all_partners: bool = False) -> int:
        """Offer the members moves and swaps, in random order; return the number made."""
        n_members, n_intervals = self.rules.series.shape
        n_partners = _SWAP_PARTNERS if self.has_graph or self.has_budget else 1
        if all_partners or n_members <= _SMALL_FLEET:
            n_partners = n_members
        chunk = max(1, _CALL_VALUES // (n_intervals * (_MOVE_TARGETS + n_partners)))
        # A gain must exceed rounding error, or equal members would swap for ever.
        noise = 1e-13 * np.abs(self.state.scores).sum()
        order, n_changes = self.rng.permutation(members), 0
        for start in range(0, len(order), chunk):
            visited = order[start : start + chunk]
            targets, partners = self.targets(visited), self.partners(visited, n_partners)
            allowances = self.rng.exponential(temperature, len(visited)) - noise
            n_changes += sweep(self.rules, self.state, visited, targets, partners, allowances)
            self.count(len(visited))
        return n_changes

    def targets(self, members: np.ndarray) -> np.ndarray:
        """For each member, some coalitions to move to."""
        labels = self.open_labels
        if self.has_graph and len(labels) > _MOVE_TARGETS:
            targets = self.state.labels[self.neighbours(members, _MOVE_TARGETS)]
        else:
            targets = labels[self.windows(len(members), _MOVE_TARGETS, len(labels))]
        targets = np.column_stack([targets, self.rules.ties.homes[members]])
        if self.has_graph or self.has_budget:
            targets.sort(axis=1)
            targets[:, 1:][np.diff(targets) == 0] = UNASSIGNED
        return targets

    def partners(self, members: np.ndarray, count: int) -> np.ndarray:
        """For each member, some others to swap with."""
        if not self.has_graph or count == len(self.everyone):
            return self.windows(len(members), count, len(self.everyone))
        partners = self.neighbours(members, count)
        partners[:, 0] = self.neighbours(partners[:, 0], 1)[:, 0]
        return partners

    def neighbours(self, members: np.ndarray, count: int) -> np.ndarray:
        """For each member, neighbours drawn at random; itself, if it has none."""
        starts, others = self.rules.ties.starts, self.rules.ties.others
        if not len(others):
            return np.repeat(members[:, None], count, axis=1)
        degrees = (starts[members + 1] - starts[members])[:, None]
        drawn = (self.rng.random((len(members), count)) * degrees).astype(int)
        found = others.take(starts[members][:, None] + drawn, mode="clip")
        return np.where(degrees > 0, found, members[:, None])

    def set_rules(self, **changes: Any) -> None:
        self.rules = self.rules._replace(**changes)
        if "pull" in changes:
            rescore(self.rules, self.state)

    def dissolve_invalid(self) -> None:
        invalid = self.invalid
        self.dissolve(invalid[invalid >= self.n_kept])

    def dissolve(self, labels: np.ndarray | list[int]) -> None:
        for label in labels:
            self.relabel(np.flatnonzero(self.state.labels == label), UNASSIGNED)

    def relabel(self, members: np.ndarray | list[int], label: int) -> None:
        assign(self.rules, self.state, np.asarray(members), np.full(len(members), label))

    def restore(self, labels: np.ndarray) -> None:
        moved = np.flatnonzero(labels != self.state.labels)
        assign(self.rules, self.state, moved, labels[moved])

    def count(self, n_visits: float) -> None:
        self.sweeps += n_visits / len(self.everyone)
        checkpoint(self.sweeps / self.planned_sweeps)

    def sample(self, pool: np.ndarray, size: int) -> np.ndarray:
        return pool[self.rng.choice(len(pool), min(size, len(pool)), replace=False)]

    def windows(self, n_rows: int, width: int, n_choices: int) -> np.ndarray:
        """Rows of distinct choices, each a run that starts at random."""
        starts = self.rng.integers(n_choices, size=(n_rows, 1))
        return (starts + np.arange(min(width, n_choices))) % n_choices
