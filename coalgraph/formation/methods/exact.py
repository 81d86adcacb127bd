"""The best structure of a small fleet, by dynamic programming over subsets."""

import numpy as np

from ..._compile import kernel
from ..._errors import CoalgraphError, use
from ..._progress import Progress, progress_bar
from ...contracts.fixed_point import fixed_point
from ...contracts.utility import utilities
from ..problem import UNASSIGNED, Problem, Solution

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
    contracts = fixed_point(problem.series_kw, problem.policy, np.int64, problem.columns).table_kw()
    sizes = sum(np.arange(2**n_members) >> member & 1 for member in range(n_members))
    worth = utilities(contracts, sizes, problem.policy, problem.alpha)
    worth[worth > 0] += problem.validity_bonus
    worth[(sizes < problem.min_size) | (sizes > problem.max_size)] = -np.inf

    best, choices = np.zeros(len(worth)), []
    if problem.n_coalitions is None:
        worth[worth <= 0] = -np.inf
        choices = [_one_more_coalition(best, worth, best)] * problem.count
    with progress_bar(problem.n_coalitions or 0, "exact", progress) as bar:
        for _ in range(problem.n_coalitions or 0):
            fewer, best = best, np.full(len(worth), -np.inf)
            choices.append(_one_more_coalition(fewer, worth, best))
            bar.update()

    labels, remaining = np.full(n_members, UNASSIGNED), len(worth) - 1
    for label, chosen in enumerate(reversed(choices)):
        coalition = int(chosen[remaining])
        labels[(coalition >> np.arange(n_members) & 1).astype(bool)] = label
        # The members before the coalition's first were passed over, and stay unassigned.
        remaining &= ~coalition & -(coalition & -coalition)
    return Solution(labels, [problem.step("exact", labels)])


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
