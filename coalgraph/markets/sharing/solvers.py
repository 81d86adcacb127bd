"""A linear program in equations and bounds, and two solvers that start from their last answer."""

import threading
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import highspy
import numpy as np

from ..._errors import CoalgraphError
from ..._parallel import checkpoint

NOISE = 1e-7
_ITERATIONS_BETWEEN_INTERRUPTS = 2000
_ARCS_BETWEEN_INTERRUPTS = 30_000_000
_PIVOTS_BEFORE_NUDGING, _MAX_PIVOTS = 3, 30  # Per node.
_NUDGE = 1e-10
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",  # It takes longer than it saves on these programs.
    "simplex_dual_edge_weight_strategy": 1,  # Devex, which is quicker here than the default.
    "simplex_iteration_limit": _ITERATIONS_BETWEEN_INTERRUPTS,
    "primal_feasibility_tolerance": NOISE / 100,
    "dual_feasibility_tolerance": NOISE / 100,
}
_INTEGER_OPTIONS: dict[str, Any] = {
    "presolve": "on",
    "simplex_iteration_limit": highspy.kHighsIInf,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": NOISE / 10,
    "mip_max_nodes": 200,
    # These heuristics take most of the time, find nothing better, and cannot be interrupted.
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Matrix(NamedTuple):
    """The entries of the equations, in the order of their columns."""

    rows: np.ndarray
    columns: np.ndarray
    entries: np.ndarray
    shape: tuple[int, int]

    def reduced(self, cost: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """What a unit more of each variable would cost."""
        return cost - np.bincount(self.columns, self.entries * prices[self.rows], len(cost))


class Highs:
    """Any program, by HiGHS. ``prices`` are the duals of the equations."""

    def __init__(self, matrix: Matrix) -> None:
        n_rows, n_columns = matrix.shape
        self.prices = np.zeros(n_rows)
        self._rows, self._columns = (np.arange(n, dtype=np.int32) for n in matrix.shape)
        self._highs = highs = highspy.Highs()
        for option in _OPTIONS.items():
            highs.setOptionValue(*option)
        none, zeros = np.empty(0, np.int32), np.zeros(n_columns)
        highs.addRows(n_rows, self.prices, self.prices, 0, none, none, np.empty(0))
        starts = np.searchsorted(matrix.columns, self._columns).astype(np.int32)
        rows = matrix.rows.astype(np.int32)
        highs.addCols(n_columns, zeros, zeros, zeros, len(rows), starts, rows, matrix.entries)

    def minimise(
        self, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray, demand: np.ndarray
    ) -> np.ndarray:
        highs = self._aim(cost, lower, upper, demand)
        highs.run()
        while highs.getModelStatus() == highspy.HighsModelStatus.kIterationLimit:
            checkpoint()
            highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise CoalgraphError(
                f"HiGHS found no schedule ({highs.modelStatusToString(highs.getModelStatus())}). "
                "Check the units of the meter data and the batteries."
            )
        solution = highs.getSolution()
        self.prices = np.array(solution.row_dual)
        return np.array(solution.col_value)

    def choose(
        self,
        cost: np.ndarray,
        upper: np.ndarray,
        demand: np.ndarray,
        choices: list[tuple[np.ndarray, np.ndarray]],
    ) -> tuple[np.ndarray | None, float]:
        """Allow only the first or only the second variables of each choice. This ends the solver.

        Returns whether each choice fell on its first, and a bound below the least cost.
        """
        highs = self._aim(cost, np.zeros(len(cost)), upper, demand)
        for option in _INTEGER_OPTIONS.items():
            highs.setOptionValue(*option)
        for first, second in choices:
            binary = highs.addBinary().index
            for columns, sign in ((first, -1), (second, 1)):
                most = upper[columns].max()
                entries = np.r_[np.ones(len(columns)), sign * most]
                highs.addRow(-np.inf, most * (sign > 0), len(entries), [*columns, binary], entries)
        _search(highs)
        solution = highs.getSolution()
        chosen = np.array(solution.col_value[len(cost) :]) > 0.5 if solution.value_valid else None
        return chosen, highs.getInfo().mip_dual_bound

    def _aim(
        self, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray, demand: np.ndarray
    ) -> highspy.Highs:
        self._highs.changeColsCost(len(cost), self._columns, cost)
        self._highs.changeColsBounds(len(cost), self._columns, lower, upper)
        self._highs.changeRowsBounds(len(demand), self._rows, demand, demand)  # type: ignore[attr-defined]
        return self._highs


class Network:
    """A program with finite bounds and one or two entries in each column, by a compiled simplex.

    ``prices`` are the duals of the equations. A good guess at them saves most of the work.
    """

    def __init__(self, matrix: Matrix, prices: np.ndarray) -> None:
        from ._network_kernels import ARC, NO_ARC, NODE

        rows, columns, entries, (n_nodes, n_arcs) = self._matrix = matrix
        self._arcs, self._nodes = np.zeros(n_arcs, ARC), np.zeros(n_nodes + 1, NODE)
        self._arcs["tail"] = self._arcs["head"] = n_nodes
        is_first = np.diff(columns, prepend=-1) > 0
        for end, chosen in (("tail", is_first), ("head", ~is_first)):
            self._arcs[end][columns[chosen]] = rows[chosen]
            self._arcs[f"at_{end}"][columns[chosen]] = entries[chosen]
        self._nodes["arc"] = NO_ARC
        self.prices = self._nodes["price"][:-1]
        self.prices[:] = prices
        self._cost: np.ndarray | None = None

    def minimise(
        self, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray, demand: np.ndarray
    ) -> np.ndarray:
        from ._network_kernels import NO_ARC, SOLVED, UNFINISHED, improve

        arcs, nodes = self._arcs, self._nodes
        if cost is not self._cost:
            arcs["cost"], nodes["arc"], self._cost = cost, NO_ARC, cost
        arcs["lower"], arcs["upper"] = lower, upper
        status, pivots, spell = UNFINISHED, 0, _PIVOTS_BEFORE_NUDGING * len(nodes)
        work = max(_ARCS_BETWEEN_INTERRUPTS, 10 * len(arcs))
        while status == UNFINISHED and pivots < _MAX_PIVOTS * len(nodes):
            checkpoint()
            nodes["demand"][:-1] = demand
            status, made = improve(arcs, nodes, spell - pivots % spell, work)
            pivots += made
            if status == UNFINISHED and pivots % spell == 0:
                self._nudge(pivots)
        if status != SOLVED:
            highs = Highs(self._matrix)
            arcs["flow"], nodes["arc"] = highs.minimise(cost, lower, upper, demand), NO_ARC
            self.prices[:] = highs.prices
        return arcs["flow"].copy()

    def _nudge(self, seed: int) -> None:
        """Break ties, among which pivots can go in circles, by keeping arcs at their bounds."""
        arcs = self._arcs
        side = np.where(arcs["flow"] > arcs["lower"], -1.0, 1.0)
        side[self._nodes["arc"][self._nodes["arc"] >= 0]] = 0
        arcs["cost"] += side * np.random.default_rng(seed).uniform(_NUDGE, 2 * _NUDGE, len(arcs))


def _search(highs: highspy.Highs) -> None:
    """Solve an integer program in another thread: in this one, HiGHS would swallow a Ctrl-C."""
    stop = threading.Event()
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
    with ThreadPoolExecutor(1) as thread:
        try:
            running = thread.submit(highs.run)
            while wait([running], timeout=0.1).not_done:
                checkpoint()
        finally:
            stop.set()
