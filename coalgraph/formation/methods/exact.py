"""The best structure of a small fleet, by dynamic programming over subsets."""

from collections.abc import Iterator

import numpy as np

from ..._compile import kernel
from ..._errors import CoalgraphError, use
from ..._progress import Progress, progress_bar
from ...contracts.fixed_point import fixed_point
from ...contracts.utility import utilities
from ...games.coalitions import members_of, subset_sums
from ..limits import UNASSIGNED, Limits, no_room
from ..partition.subsets import _extend
from ..problem import Problem, Solution

MAX_MEMBERS = 18


def best_structure(problem: Problem, progress: Progress) -> Solution:
    """It takes O(2**members * intervals) for the contracts, and O(3**members) per coalition."""
    n_members = problem.n_members
    if n_members > MAX_MEMBERS:
        raise CoalgraphError(
            use(method="exact"),
            f" weighs 3**members cases, and takes at most {MAX_MEMBERS} members; got {n_members}. "
            "Use ",
            use(method="search"),
            ".",
        )
    limits, terms = problem.limits, problem.terms
    fixed = fixed_point(problem.series_kw, terms.policy, np.int64, problem.columns, terms.rows)
    sizes = subset_sums(np.ones(n_members, int))
    worth = utilities(fixed.table_kw(), sizes, terms.overall, problem.alpha)
    worth[worth > 0] += problem.validity_bonus
    worth[(sizes < limits.min_size) | (sizes > limits.max_size)] = -np.inf
    if not limits.links.everyone:
        worth[~limits.links.allowed_table()] = -np.inf
    if limits.n_coalitions is None:
        worth[worth <= 0] = -np.inf
        worth[0] = 0.0  # A coalition may stay empty.

    # layers[k][s, m] is the best utility of coalitions k and later within the set s, by m moves.
    costs = list(_costs(limits))
    layers = [np.zeros((len(worth), (limits.max_moves or 0) + 1))]
    with progress_bar(len(costs), "exact", progress) as bar:
        for cost in reversed(costs):
            layers.insert(0, _one_more(layers[0], worth, cost))
            bar.update()
    if layers[0][-1, -1] == -np.inf:
        raise no_room(limits) if limits.max_moves is None else problem.too_few_moves()

    labels, masks = np.full(n_members, UNASSIGNED), np.arange(len(worth))
    left, budget = masks[-1], layers[0][-1].argmax()  # The fewest moves that reach the optimum.
    for label, (cost, later) in enumerate(zip(costs, layers[1:], strict=True)):
        options = masks[(masks & ~left == 0) & (cost <= budget)]
        totals = worth[options] + later[left ^ options, budget - cost[options]]
        coalition = options[totals.argmax()]
        labels[members_of([coalition], n_members)[0]] = label
        left, budget = left ^ coalition, budget - cost[coalition]
    if (start := limits.mended) is not None and limits.max_moves is None:
        is_whole = limits.n_coalitions in (None, len(problem.coalition_columns(start)))
        if is_whole and problem.merit(start) >= problem.merit(labels):
            labels = start  # It should not change for nothing.
    return Solution(labels, [problem.step("exact", labels)])


def _costs(limits: Limits) -> Iterator[np.ndarray]:
    """For each coalition, the moves that it takes to make it of each set of members."""
    n_homes = 0
    if limits.homes is not None and limits.max_moves is not None:
        n_homes = limits.homes.max() + 1
        for label in range(n_homes):
            at_home = (limits.homes == label).astype(int)
            strangers = subset_sums((limits.homes != UNASSIGNED) - at_home)
            leavers = at_home.sum() - subset_sums(at_home)
            # Strangers are charged to the coalitions that they left, but too many rule a set out.
            yield np.where(strangers > limits.max_moves, strangers, leavers)
    yield from [np.zeros(2**limits.links.n, int)] * (limits.count - n_homes)


def _one_more(fewer: np.ndarray, worth: np.ndarray, cost: np.ndarray) -> np.ndarray:
    if cost.any():
        options = np.flatnonzero((cost < fewer.shape[1]) & np.isfinite(worth))
        return _one_more_home(fewer, worth, cost, options)
    best = np.empty(len(worth))
    _extend(worth, np.ascontiguousarray(fewer[:, 0]), best, False)
    return np.repeat(best[:, None], fewer.shape[1], axis=1)


@kernel()
def _one_more_home(
    fewer: np.ndarray, worth: np.ndarray, costs: np.ndarray, options: np.ndarray
) -> np.ndarray:
    """The best utility by set and by moves allowed, once one of the options is a coalition too."""
    best = np.full(fewer.shape, -np.inf)
    for coalition in options:
        outside = others = (len(worth) - 1) ^ coalition
        while True:
            for moves in range(costs[coalition], fewer.shape[1]):
                utility = worth[coalition] + fewer[others, moves - costs[coalition]]
                best[others | coalition, moves] = max(best[others | coalition, moves], utility)
            if others == 0:
                break
            others = (others - 1) & outside
    return best
