"""Set partitioning: the best choice of disjoint coalitions from a list.

The linear relaxation is solved by generating columns. Its prices bound what any choice can gain,
and show which coalitions are too poor to be in a better one than is known. The integer program is
solved on the most promising, and again on more, until no other could matter.
"""

from typing import Any

import numpy as np
from scipy import sparse

from ..._parallel import checkpoint
from ...games.coalitions import ROUNDING
from ...games.moves import padded
from .problem import Problem, Solution, coalitions_of, labels_of

_SCALE = 1e4  # The greatest gain, as the solver sees it. Its tolerances are absolute.
_FIRST_COLUMNS = 500


def pack(
    problem: Problem,
    groups: np.ndarray,
    gains: np.ndarray,
    known: np.ndarray,
    max_columns: int,
    max_nodes: int,
) -> Solution:
    """Choose among allowed ``groups``, and do no worse than the partition ``known``.

    The bound and the proof hold for choices from this list. The limits on work are counts, and
    not times, so that the result is the same on any machine.
    """
    groups, gains, is_known = _with_known(problem, groups, gains, known)
    matrix, room, source = _program(problem, groups, gains)
    if not len(source):
        return Solution(known, 0.0, proven=True)
    unit = np.abs(gains).max() / _SCALE or 1.0
    costs, chosen = gains[source] / unit, np.flatnonzero(is_known[source])
    best, best_gain = known, gains[is_known].sum() / unit
    relaxed, slack = _relax(matrix, room, costs, chosen)
    # Ties go at random, as neighbours in a list share most of their members.
    ranked = np.argsort(slack + 1e-7 * np.random.default_rng(0).random(len(slack)))
    bound, width, tolerance = relaxed, _FIRST_COLUMNS + 2 * problem.n, ROUNDING * max(relaxed, 1)
    while bound > best_gain + tolerance:
        checkpoint()
        useful = int((slack < relaxed - best_gain).sum())
        columns = np.union1d(ranked[: min(width, useful)], chosen)
        taken, reach = _solve(matrix[:, columns], room, costs[columns], best_gain, max_nodes)
        if taken is not None and costs[columns[taken]].sum() > best_gain + tolerance:
            chosen = columns[taken]
            best, best_gain = labels_of(groups[source[chosen]], problem.n), costs[chosen].sum()
        left_out = np.delete(slack, columns).min(initial=np.inf)
        bound = min(bound, max(reach, relaxed - left_out, best_gain))
        if width >= min(useful, max_columns) or reach > best_gain + tolerance:
            break
        width = min(4 * width, max_columns)
    return Solution(best, bound * unit, bool(bound <= best_gain + tolerance))


def _with_known(
    problem: Problem, groups: np.ndarray, gains: np.ndarray, known: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    ours = padded(coalitions_of(known))
    formed = (ours >= 0).sum(axis=1) >= problem.limits.min_size
    both = np.full((len(groups) + formed.sum(), max(groups.shape[1], ours.shape[1])), -1, np.int32)
    both[: len(groups), : groups.shape[1]] = groups
    both[len(groups) :, : ours.shape[1]] = ours[formed]
    gains = np.concatenate([gains, problem.gains(known)[formed]])
    return both, gains, np.arange(len(both)) >= len(groups)


def _program(
    problem: Problem, groups: np.ndarray, gains: np.ndarray
) -> tuple[sparse.csc_array, np.ndarray, np.ndarray]:
    """The constraints ``matrix @ x <= room``, and the group that each column stands for.

    Under ``max_moves`` a group has a further column for each coalition of the start that it could
    carry on. Each of those is carried on at most once, and enough members must stay in theirs.
    """
    present = groups >= 0
    starts = np.concatenate([[0], np.cumsum(present.sum(axis=1))])
    shape = problem.n, len(groups)
    members = sparse.csc_array((np.ones(starts[-1]), groups[present], starts), shape)
    source = np.flatnonzero(gains > problem.noise * np.diff(starts))
    if problem.max_moves is None:
        return members[:, source], np.ones(problem.n), source
    housed, n_homes = np.flatnonzero(problem.home >= 0), problem.home.max() + 1
    homes = sparse.csr_array(
        (np.ones(len(housed)), (problem.home[housed], housed)), (n_homes, problem.n)
    )
    overlaps = sparse.coo_array(homes @ members)
    n_housed = np.bincount(overlaps.col, overlaps.data, len(groups))
    source = source[n_housed[source] <= problem.max_moves]
    near = n_housed[overlaps.col] - overlaps.data <= problem.max_moves
    columns = len(source) + np.arange(near.sum())
    source = np.concatenate([source, overlaps.col[near]])
    carried = sparse.csc_array(
        (np.ones(len(columns)), (overlaps.row[near], columns)), (n_homes, len(source))
    )
    staying = sparse.csc_array((-overlaps.data[near], (0 * columns, columns)), (1, len(source)))
    room = np.append(np.ones(problem.n + n_homes), problem.max_moves - len(housed))
    return sparse.csc_array(sparse.vstack([members[:, source], carried, staying])), room, source


def _relax(
    matrix: sparse.csc_array, room: np.ndarray, costs: np.ndarray, first: np.ndarray
) -> tuple[float, np.ndarray]:
    """A bound on the gain, and by how much less it is for a choice that holds each column."""
    solver, entered = _solver(room), np.zeros(len(costs), bool)
    new, batch = np.union1d(first, [costs.argmax()]), max(200, 2 * len(room))
    while len(new):
        checkpoint()
        _add_columns(solver, matrix[:, new], costs[new])
        entered[new] = True
        solver.run()
        prices = np.maximum(-np.array(solver.getSolution().row_dual), 0)
        slack = matrix.T @ prices - costs
        new = np.flatnonzero((slack < -1e-7) & ~entered)
        if len(new) > batch:  # The best, and a spread of others: the best are much alike.
            best = np.argpartition(slack[new], batch // 2)[: batch // 2]
            new = np.union1d(new[best], new[:: 2 * len(new) // batch])
    # This holds at any prices, so it does not rest on the solver's tolerances.
    return prices @ room + len(room) * max(-slack.min(), 0), np.maximum(slack, 0)


def _solve(
    matrix: sparse.csc_array, room: np.ndarray, costs: np.ndarray, to_beat: float, max_nodes: int
) -> tuple[np.ndarray | None, float]:
    """The best choice that the solver finds, if any, and its bound on choices over ``to_beat``."""
    import highspy

    solver, columns = _solver(room), np.arange(len(costs), dtype=np.int32)
    _add_columns(solver, matrix, costs)
    solver.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
    options = {
        "mip_rel_gap": ROUNDING / 10,
        "mip_max_nodes": max_nodes,
        "objective_bound": -to_beat,
    }
    for name, value in options.items():
        solver.setOptionValue(name, value)
    solver.run()
    if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None, to_beat
    taken = np.array(solver.getSolution().col_value) > 0.5
    feasible = solver.getSolution().value_valid and (matrix @ taken <= room).all()
    return taken if feasible else None, -solver.getInfo().mip_dual_bound


def _solver(room: np.ndarray) -> Any:
    import highspy

    solver, none = highspy.Highs(), np.empty(0, np.int32)
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("presolve", "off")
    solver.addRows(len(room), np.full(len(room), -np.inf), room, 0, none, none, np.empty(0))
    return solver


def _add_columns(solver: Any, matrix: sparse.csc_array, costs: np.ndarray) -> None:
    starts, rows = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    low, high = np.zeros(len(costs)), np.full(len(costs), np.inf)
    solver.addCols(len(costs), -costs, low, high, matrix.nnz, starts, rows, matrix.data)
