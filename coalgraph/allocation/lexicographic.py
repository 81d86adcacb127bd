"""Minimise the largest excess, then the next, and so on, by one linear program that changes.

Each stage minimises the largest excess of the coalitions whose pay is still open, and settles the
pay of those that hold it up. The program knows only the coalitions that it is given.
"""

from collections.abc import Callable
from dataclasses import dataclass

import highspy
import numpy as np

from .._errors import CoalgraphError

SOLVER_TOLERANCE = 1e-10  # The finest that HiGHS takes; gains are scaled to at most 1.
# A coalition is open if its sum of a probe is further from 0 than this.
OPEN = 1e-9
_POSITIVE_DUAL = 1e-6  # The duals of a stage sum to 1.
_CLOSER_LOOKS = 3
_STEPS_TO_START, _PER_ENTRY = 30, 4e-9  # The solver's work, and a step's seconds for each entry.
_BASIC, _AT_BOUND = highspy.HighsBasisStatus.kBasic, highspy.HighsBasisStatus.kLower


@dataclass(frozen=True)
class Units:
    """The game as it is solved: each value less its members' ``origin``, divided by ``scale``."""

    origin: np.ndarray
    scale: float
    total: float
    least: np.ndarray


def in_good_units(
    level: Callable[[Units], tuple[np.ndarray, float]],
    alone: np.ndarray,
    total: float,
    largest_gain: float,
    rational: bool,
) -> tuple[np.ndarray, float]:
    """Have ``level`` find the shares and their largest excess, in units that suit the solver.

    If ``rational``, no share is less than ``alone``.
    """
    least = alone if rational else np.full(len(alone), -np.inf)

    def solve(origin: np.ndarray, scale: float) -> tuple[np.ndarray, float]:
        rest = max(total - origin.sum(), (least - origin).sum())
        shares, excess = level(Units(origin, scale, rest / scale, (least - origin) / scale))
        return np.maximum(origin + shares * scale, least), float(excess * scale + 0.0)

    # The last term keeps the rounding errors of an additive game from being magnified.
    scale = max(largest_gain, alone.sum() - total, 1e-4 * np.abs(alone).sum())
    if not scale:  # No coalition is worth more than 0, and everyone together exactly that.
        return alone, 0.0
    shares, excess = solve(alone, scale)

    # Huge penalties for being alone swamp all other values. Then look closer, and without them.
    for _ in range(_CLOSER_LOOKS):
        size = max(np.abs(shares).sum(), abs(excess))
        if min(scale, -alone.min()) <= 1e3 * size:
            break
        scale = max(size, 1e-8 * scale)
        shares, excess = solve(np.zeros(len(alone)), scale)
    return shares, excess


class Levelling:
    """The stages' program, over the shares and the largest open excess.

    Attributes
    ----------
    n_open : int
        In how many directions the shares can still move.
    probe : numpy.ndarray
        A random one of those directions. It changes the pay of just the open coalitions.
    seconds : float
        Roughly how long the solver has worked, from its steps and not from a clock.
    """

    def __init__(self, units: Units) -> None:
        self._n = n = len(units.least)
        self._total, self.n_open = units.total, n
        self._span = np.zeros((n, n))  # Its first rows are an orthonormal basis of the settled.
        self.seconds = 0.0
        self._rng = np.random.default_rng(0)
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("primal_feasibility_tolerance", SOLVER_TOLERANCE)
        highs.setOptionValue("dual_feasibility_tolerance", SOLVER_TOLERANCE)
        highs.addVars(n + 1, np.append(units.least, -np.inf), np.full(n + 1, np.inf))
        highs.changeColCost(n, 1.0)
        highs.addRow(units.total, units.total, n, np.arange(n), np.ones(n))
        self._members = np.ones((1, n), bool)
        self._is_open = np.zeros(1, bool)
        self._extend_span(self._members[0])
        self._draw_probe()

    def add(self, members: np.ndarray, gains: np.ndarray) -> None:
        """Keep the excess of these open coalitions within the level."""
        # Most of the players are paid the total less the others' pay, which is a shorter row.
        is_most = self._is_most(members)
        ones = np.column_stack([members ^ is_most[:, None], np.ones(len(members), bool)])
        rows, columns = np.nonzero(ones)
        self._highs.addRows(
            len(members),
            gains - self._total * is_most,
            np.full(len(members), np.inf),
            len(rows),
            np.searchsorted(rows, np.arange(len(members))),
            columns,
            np.where(is_most[rows] & (columns < self._n), -1.0, 1.0),
        )
        self._members = np.concatenate([self._members, members])
        self._is_open = np.concatenate([self._is_open, np.ones(len(members), bool)])

    def corner(self) -> tuple[list, np.ndarray]:
        """The solver's basis: the shares' states, and which coalitions, as added, bind."""
        basis = self._highs.getBasis()
        return basis.col_status, np.array([state != _BASIC for state in basis.row_status])

    def start_at(self, states: list, binds: np.ndarray) -> None:
        """Start from the `corner` of an earlier program that had all the binding coalitions."""
        basis = self._highs.getBasis()
        basis.col_status, basis.valid, basis.alien = states, True, False
        basis.row_status = [_AT_BOUND if binding else _BASIC for binding in binds.tolist()]
        self._highs.setBasis(basis)

    def solve(self) -> tuple[np.ndarray, float]:
        """Return shares that minimise the largest open excess, and that excess."""
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()  # The last stage's basis may be a poor start.
            self._highs.run()
        status = self._highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            raise CoalgraphError(
                f"A linear program of the nucleolus ended as "
                f"{self._highs.modelStatusToString(status)!r}. The game's values may span too many "
                "orders of magnitude; round them, or use shapley."
            )
        n_steps = self._highs.getInfo().simplex_iteration_count
        self.seconds += 3e-4 + (n_steps + _STEPS_TO_START) * self._highs.getNumNz() * _PER_ENTRY
        self._solution = self._highs.getSolution()
        solved = np.array(self._solution.col_value)
        self._shares = solved[:-1]
        return self._shares, float(solved[-1])

    def settle(self) -> np.ndarray:
        """End the stage, and return the coalitions that held its level up, in the order added.

        Those are at the level in every solution, as a positive dual proves. One that is merely at
        the level in this solution may yet be paid more, and stays open.
        """
        duals = np.array(self._solution.row_dual)
        tight = np.flatnonzero(self._is_open & (duals > _POSITIVE_DUAL))
        for row in tight[np.argsort(-duals[tight], kind="stable")].tolist():
            members = self._members[row]
            if self._extend_span(members):
                pay = -self._shares @ ~members if self._is_most(members) else self._shares @ members
                self._highs.changeCoeff(row, self._n, 0.0)
                self._highs.changeRowBounds(row, pay, pay)
                self._is_open[row] = False
        self._draw_probe()
        rows = np.flatnonzero(self._is_open)
        sums = np.einsum("ij,j", self._members[rows], self.probe)
        for row in rows[np.abs(sums) <= OPEN].tolist():
            self._highs.changeRowBounds(row, -np.inf, np.inf)
            self._is_open[row] = False
        return tight - 1

    def _is_most(self, members: np.ndarray) -> np.ndarray:
        return 2 * members.sum(axis=-1) > self._n

    def _extend_span(self, members: np.ndarray) -> bool:
        """Count a coalition as settled. Return False if its pay followed from the others'."""
        new = self._beyond_span(members.astype(float))
        if (length := np.linalg.norm(new)) <= OPEN:
            return False
        self._span[self._n - self.n_open] = new / length
        self.n_open -= 1
        return True

    def _draw_probe(self) -> None:
        probe = self._beyond_span(self._rng.normal(size=self._n))
        self.probe = probe / np.linalg.norm(probe) if self.n_open else np.zeros(self._n)

    def _beyond_span(self, vector: np.ndarray) -> np.ndarray:
        basis = self._span[: self._n - self.n_open]
        for _ in range(2):  # The second pass removes the rounding of the first.
            vector = vector - np.einsum("i,ij", np.einsum("ij,j", basis, vector), basis)
        return vector
