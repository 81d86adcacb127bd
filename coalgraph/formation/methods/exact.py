"""The best structure of a small fleet, by dynamic programming over subsets."""

from collections.abc import Iterator

import numpy as np

from ..._compile import kernel
from ..._errors import CoalgraphError, use
from ..._progress import Progress, progress_bar
from ...contracts.fixed_point import fixed_point
from ...contracts.utility import utilities
from ...games.coalitions import members_of, subset_sums
from ..limits import UNASSIGNED, no_room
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
    homes = np.full(n_members, UNASSIGNED) if limits.max_moves is None else np.asarray(limits.homes)
    n_homes = int(homes.max()) + 1

    best, choices = np.zeros(len(worth)), []
    n_new = limits.count - n_homes
    with progress_bar(n_new, "exact", progress) as bar:
        if limits.n_coalitions is None:
            worth[worth <= 0] = -np.inf
            choices = [_one_more_coalition(best, worth, best)] * limits.count
        for _ in range(0 if choices else n_new):
            fewer, best = best, np.full(len(worth), -np.inf)
            choices.append(_one_more_coalition(fewer, worth, best))
            bar.update()

    labels, remaining = np.full(n_members, UNASSIGNED), len(worth) - 1
    if n_homes:
        for label, coalition in _carried_on(problem, homes, worth, best):
            labels[members_of([coalition], n_members)[0]] = label
            remaining ^= coalition
    elif best[remaining] == -np.inf:
        raise no_room(limits)
    for label, chosen in enumerate(reversed(choices), n_homes):
        coalition = int(chosen[remaining])
        labels[members_of([coalition], n_members)[0]] = label
        # The members before the coalition's first were passed over, and stay unassigned.
        remaining &= ~coalition & -(coalition & -coalition)
    return Solution(labels, [problem.step("exact", labels)])


def _carried_on(
    problem: Problem, homes: np.ndarray, worth: np.ndarray, new: np.ndarray
) -> Iterator[tuple[int, int]]:
    """What becomes of each coalition of the start; ``new`` is the best of further ones, by set."""
    worth = np.r_[-np.inf if problem.limits.n_coalitions else 0.0, worth[1:]]
    budget, masks = int(problem.limits.max_moves or 0), np.arange(len(worth))
    layers, costs = [np.repeat(new[:, None], budget + 1, axis=1)], []
    for label in range(homes.max() + 1):
        at_home = (homes == label).astype(int)
        costs.append(at_home.sum() - subset_sums(at_home))
        n_strangers = subset_sums((homes != UNASSIGNED) - at_home)
        is_possible = (costs[-1] <= budget) & (n_strangers <= budget) & np.isfinite(worth)
        layers.append(_one_more_home(layers[-1], worth, costs[-1], masks[is_possible]))
    remaining = int(masks[-1])
    highest = layers.pop()[remaining]
    if highest[-1] == -np.inf:
        raise problem.too_few_moves()
    budget = int(highest.argmax())  # The fewest moves that reach the optimum.
    for label in reversed(range(len(costs))):
        options = masks[(masks & ~remaining == 0) & (costs[label] <= budget)]
        totals = worth[options] + layers[label][remaining ^ options, budget - costs[label][options]]
        coalition = int(options[totals.argmax()])
        remaining, budget = remaining ^ coalition, budget - costs[label][coalition]
        yield label, coalition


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


@kernel()
def _one_more_coalition(fewer: np.ndarray, worth: np.ndarray, best: np.ndarray) -> np.ndarray:
    """From the best utility of k coalitions within each set, fill in that of k + 1.

    A set's first member is either left out or in the first coalition, which is returned by set.
    If ``best`` is ``fewer`` itself, it comes to hold the best of any number of coalitions.
    """
    chosen = np.zeros(len(worth), np.int64)
    for members in range(1, len(worth)):
        first = members & -members
        others = companions = members ^ first
        highest, choice = best[others], chosen[others]
        while True:
            utility = worth[first | companions] + fewer[others ^ companions]
            if utility > highest:
                highest, choice = utility, first | companions
            if companions == 0:
                break
            companions = (companions - 1) & others
        best[members], chosen[members] = highest, choice
    return chosen
