"""The steps of the search, compiled. The caller draws all random numbers."""

from typing import NamedTuple

import numpy as np

from ..._compile import kernel
from ...contracts._kernels import accumulate, add, contract, contract_above
from ...contracts.measure import Measure
from ..limits import UNASSIGNED
from ._limit_kernels import EVERYONE, NOBODY, Ties, added_moves, holds_together, may_join


class Rules(NamedTuple):
    """The problem; ``weights`` and ``least_valid`` go by coalition size.

    A valid coalition scores its utility plus ``bonus``. An invalid one scores 0 or, under a
    ``pull``, less the further it is from valid, which draws members to it. With
    ``fills_all``, every coalition must have members in the end. A member who leaves home must gain
    ``move_price``, and one who returns may lose as much.
    """

    series: np.ndarray
    measure: Measure
    weights: np.ndarray
    least_valid: np.ndarray
    min_size: int
    max_size: int
    bonus: float
    fills_all: bool
    ties: Ties
    pull: float = 0.0
    move_price: float = 0.0


class State(NamedTuple):
    """One coalition structure.

    ``leaving_costs`` caches, per member, the score that its coalition would lose without it. An
    entry holds while its ``costed_at`` equals that coalition's ``versions`` entry.
    """

    labels: np.ndarray
    sums: np.ndarray
    sizes: np.ndarray
    contracts: np.ndarray
    scores: np.ndarray
    versions: np.ndarray
    leaving_costs: np.ndarray
    costed_at: np.ndarray
    scratch: np.ndarray
    n_moved: np.ndarray


@kernel()
def assign(rules: Rules, state: State, members: np.ndarray, labels: np.ndarray) -> None:
    """Give each of the members its new label."""
    changed = np.zeros(len(state.sizes), np.bool_)
    for position, member in enumerate(members):
        for label in (state.labels[member], labels[position]):
            if label != UNASSIGNED:
                changed[label] = True
        _relabel(rules, state, member, labels[position])
    for label in range(len(changed)):
        if changed[label]:
            _revalue(rules, state, label)


@kernel()
def rescore(rules: Rules, state: State) -> None:
    """Bring the state in line with a new pull."""
    for label in range(len(state.sizes)):
        state.scores[label] = _score(rules, state.contracts[label], state.sizes[label])
        state.versions[label] += 1


@kernel()
def sweep(
    rules: Rules,
    state: State,
    members: np.ndarray,
    targets: np.ndarray,
    partners: np.ndarray,
    allowances: np.ndarray,
) -> int:
    """Offer each member its row of targets to move to, or else of partners to swap with.

    A change is made if it loses less score than the member's allowance. Returns their number.
    """
    n_changes = 0
    for turn, member in enumerate(members):
        source = state.labels[member]
        target = _best_target(rules, state, member, targets[turn], allowances[turn])
        if target == source:
            partner = _first_partner(rules, state, member, partners[turn], allowances[turn])
            if partner == member:
                continue
            target = state.labels[partner]
            _relabel(rules, state, partner, source)
        _relabel(rules, state, member, target)
        _revalue(rules, state, source)
        _revalue(rules, state, target)
        n_changes += 1
    return n_changes


@kernel()
def best_recruit(
    rules: Rules, state: State, label: int, candidates: np.ndarray, poaching_price: float
) -> tuple[int, float]:
    """The candidate that leaves a coalition best off, and that utility, validity aside.

    A member of another coalition is charged ``poaching_price`` times what its leaving costs.
    The candidates have the links to join.
    """
    weight = rules.weights[state.sizes[label] + 1]
    may_hire = state.sizes[label] < rules.min_size or n_spare(rules, state) > 0
    best, highest = UNASSIGNED, -np.inf
    for member in candidates:
        source = state.labels[member]
        if source == label or not (
            may_hire if source == UNASSIGNED else _may_shrink(rules, state, source)
        ):
            continue
        toll = _toll(rules, state, added_moves(rules.ties.homes, member, source, label))
        if toll == np.inf:
            continue
        cost = poaching_price * _leaving_cost(rules, state, member) + toll
        floor = (highest + cost) / weight
        value = contract_above(
            state.sums[label], rules.series[member], 1, rules.measure, floor, state.scratch[0]
        )
        if value * weight - cost > highest and holds_together(
            rules.ties, state.labels, member, NOBODY
        ):
            best, highest = member, value * weight - cost
    return best, highest


@kernel()
def _best_target(
    rules: Rules, state: State, member: int, targets: np.ndarray, allowance: float
) -> int:
    source = state.labels[member]
    if not (
        n_spare(rules, state) > 0 if source == UNASSIGNED else _may_shrink(rules, state, source)
    ):
        return source
    best, gain_to_beat = source, _leaving_cost(rules, state, member) - allowance
    ties = rules.ties
    toll = _toll(rules, state, added_moves(ties.homes, member, source, UNASSIGNED))
    if source != UNASSIGNED and gain_to_beat < -toll:
        best, gain_to_beat = UNASSIGNED, -toll
    for label in targets:
        size = state.sizes[label]
        if label in (source, UNASSIGNED) or not 0 < size < rules.max_size:
            continue
        toll = _toll(rules, state, added_moves(ties.homes, member, source, label))
        if toll == np.inf or not (
            ties.linked == EVERYONE or may_join(ties, state.labels, member, label, size, NOBODY)
        ):
            continue
        score = state.scores[label] + toll
        joined = _score_above(
            rules, state, state.sums[label], member, size + 1, score + gain_to_beat
        )
        if joined > score + gain_to_beat:
            best, gain_to_beat = label, joined - score
    return best if best == source or holds_together(ties, state.labels, member, NOBODY) else source


@kernel()
def _first_partner(
    rules: Rules, state: State, member: int, partners: np.ndarray, allowance: float
) -> int:
    """A partner worth swapping with, or the member itself.

    A good swap helps one of its two sides, so it is enough to look for those that help this one.
    """
    source = state.labels[member]
    if source == UNASSIGNED:
        return member
    own_rest, other_rest = state.scratch[1], state.scratch[2]
    add(state.sums[source], rules.series[member], -1, own_rest)
    ties, labels, sizes = rules.ties, state.labels, state.sizes
    for partner in partners:
        other = labels[partner]
        if other == source:
            continue
        n_added = added_moves(ties.homes, member, source, other)
        toll = _toll(rules, state, n_added + added_moves(ties.homes, partner, other, source))
        if toll == np.inf:
            continue
        if ties.linked != EVERYONE and not (
            may_join(ties, labels, partner, source, sizes[source], member)
            and (
                other == UNASSIGNED or may_join(ties, labels, member, other, sizes[other], partner)
            )
        ):
            continue
        toll /= 1 if other == UNASSIGNED else 2
        floor = state.scores[source] - allowance + toll
        gain = _score_above(rules, state, own_rest, partner, sizes[source], floor) - floor
        if gain > 0 and other != UNASSIGNED:
            add(state.sums[other], rules.series[partner], -1, other_rest)
            needed = state.scores[other] - gain + toll
            gain = _score_above(rules, state, other_rest, member, sizes[other], needed) - needed
        if (
            gain > 0
            and holds_together(ties, labels, member, partner)
            and holds_together(ties, labels, partner, member)
        ):
            return partner
    return member


@kernel()
def _score_above(
    rules: Rules, state: State, base: np.ndarray, member: int, size: int, floor: float
) -> float:
    """The score of a sum with one more member; any lower one if it is below the floor."""
    weight, least = rules.weights[size], rules.least_valid[size]
    needed = max((floor - rules.bonus) / weight, least)
    if rules.pull and floor < 0:
        needed = least + floor / (weight * rules.pull)
    value = contract_above(base, rules.series[member], 1, rules.measure, needed, state.scratch[0])
    return _score(rules, value, size)


@kernel()
def _leaving_cost(rules: Rules, state: State, member: int) -> float:
    label = state.labels[member]
    if label == UNASSIGNED:
        return 0.0
    if state.costed_at[member] != state.versions[label]:
        add(state.sums[label], rules.series[member], -1, state.scratch[0])
        value = contract(state.scratch[0], rules.measure, state.contracts[label])
        without = _score(rules, value, state.sizes[label] - 1)
        state.leaving_costs[member] = state.scores[label] - without
        state.costed_at[member] = state.versions[label]
    return state.leaving_costs[member]


@kernel()
def _relabel(rules: Rules, state: State, member: int, new_label: int) -> None:
    for label, sign in ((state.labels[member], -1), (new_label, 1)):
        if label != UNASSIGNED:
            accumulate(state.sums[label], rules.series[member], sign)
            state.sizes[label] += sign
    state.n_moved[0] += added_moves(rules.ties.homes, member, state.labels[member], new_label)
    state.labels[member] = new_label
    state.costed_at[member] = -1


@kernel()
def _revalue(rules: Rules, state: State, label: int) -> None:
    if label != UNASSIGNED:
        state.contracts[label] = contract(state.sums[label], rules.measure, state.contracts[label])
        state.scores[label] = _score(rules, state.contracts[label], state.sizes[label])
        state.versions[label] += 1


@kernel()
def _score(rules: Rules, value: float, size: int) -> float:
    if size < rules.min_size:
        return 0.0
    if value >= rules.least_valid[size]:
        return value * rules.weights[size] + rules.bonus
    return (
        (value - rules.least_valid[size]) * rules.weights[size] * rules.pull if rules.pull else 0.0
    )


@kernel(inline="always")
def _toll(rules: Rules, state: State, n_added: int) -> float:
    """The price of further moves; infinite past the limit."""
    if n_added > 0 and state.n_moved[0] + n_added > rules.ties.max_moves:
        return np.inf
    return n_added * rules.move_price


@kernel()
def _may_shrink(rules: Rules, state: State, label: int) -> bool:
    return state.sizes[label] > rules.min_size


@kernel()
def n_spare(rules: Rules, state: State) -> int:
    """The unassigned members beyond those that must stay free to fill the empty coalitions."""
    spare = len(state.labels)
    if not rules.fills_all:
        return spare
    for size in state.sizes:
        spare -= max(size, rules.min_size)
    return spare
