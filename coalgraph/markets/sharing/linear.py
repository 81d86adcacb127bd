"""A linear program to which members are admitted one by one."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .solvers import NOISE, Highs, Matrix, Network

# Variables by number, and their coefficients.
_Term = tuple[np.ndarray, np.ndarray | float]


class _Brought(NamedTuple):
    """What some members add to variables' bounds or to equations: a row of each per member."""

    members: np.ndarray
    numbers: np.ndarray
    amounts: np.ndarray


class LinearProgram:
    """Equations in variables from 0 up to a bound, in units that bring prices and energy near 1.

    Bounds and right-hand sides are sums over the members admitted. So all coalitions share one
    matrix, and each starts from the answer of the one before.
    """

    def __init__(self, n_members: int, kwh: float, price: float) -> None:
        self.kwh, self.price = float(kwh) or 1.0, price
        self.money = self.kwh * price
        self.constants = np.zeros(n_members)
        self._columns: list[np.ndarray] = []  # Cost, effort and bound.
        self._guesses: list[np.ndarray] = []
        self._terms: list[list[np.ndarray]] = []
        self._rooms: list[_Brought] = []
        self._demands: list[_Brought] = []
        self._own_rows: list[_Brought] = []

    def variables(
        self,
        shape: tuple[int, ...],
        cost: np.ndarray | float = 0.0,
        *,
        effort: bool = False,
        is_bounded: bool = True,
    ) -> np.ndarray:
        """Add variables and return their numbers. Ties go to the least sum of those of effort."""
        block = np.empty((3, *shape))
        block[0], block[1], block[2] = cost / self.price, effort, 0 if is_bounded else np.inf
        start = sum(columns.shape[1] for columns in self._columns)
        self._columns.append(block.reshape(3, -1))
        return start + np.arange(block[0].size).reshape(shape)

    def equations(self, shape: tuple[int, ...], guess: np.ndarray | float = 0.0) -> np.ndarray:
        """Add equations, with a guess at their prices, and return their numbers."""
        start = sum(map(len, self._guesses))
        self._guesses.append(np.broadcast_to(guess / self.price, shape).ravel())
        return start + np.arange(len(self._guesses[-1])).reshape(shape)

    def enter(self, rows: np.ndarray, *terms: _Term) -> None:
        self._terms += [[a.ravel() for a in np.broadcast_arrays(rows, *term)] for term in terms]

    def room_from(self, members: np.ndarray, variables: np.ndarray, kwh: np.ndarray) -> None:
        self._rooms.append(_Brought(members, variables, kwh / self.kwh))

    def demand_from(
        self, members: np.ndarray, rows: np.ndarray, kwh: np.ndarray, *, is_own: bool = False
    ) -> None:
        """``is_own`` says that a newcomer's rows will have prices like those of another member."""
        self._demands.append(_Brought(members, rows, kwh / self.kwh))
        if is_own and rows.size:
            self._own_rows.append(self._demands[-1])

    def at_most(self, members: np.ndarray, kwh: np.ndarray, *terms: _Term) -> np.ndarray:
        rows = self.equations(kwh.shape)
        self.enter(rows, *terms, (self.variables(kwh.shape, is_bounded=False), 1))
        self.demand_from(members, rows, kwh)
        return rows

    @cached_property
    def matrix(self) -> Matrix:
        rows, columns, entries = (np.concatenate(part) for part in zip(*self._terms, strict=True))
        order = np.argsort(columns, kind="stable")
        shape = (sum(map(len, self._guesses)), self.columns.shape[1])
        return Matrix(rows[order], columns[order], entries[order].astype(float), shape)

    @cached_property
    def columns(self) -> np.ndarray:
        return np.hstack(self._columns)

    def start(self) -> "Coalition":
        """A coalition that nobody has joined yet."""
        return Coalition(self)


class Coalition:
    """The state of a program's solver. ``upper`` may be lowered between solutions."""

    def __init__(self, program: LinearProgram) -> None:
        self._program, matrix = program, program.matrix
        self._cost, self._effort, upper = program.columns
        self.upper, self._lower = upper.copy(), np.zeros(len(upper))
        self._demand, self._constant = np.zeros(matrix.shape[0]), 0.0
        is_network = np.isfinite(upper).all() and np.bincount(matrix.columns).max(initial=0) <= 2
        guess = np.concatenate(program._guesses)
        self._solver = Network(matrix, guess) if is_network else Highs(matrix)
        self._is_live = np.zeros(matrix.shape[0], bool)
        self._last_rows: dict[int, np.ndarray] = {}

    def admit(self, members: np.ndarray) -> "Coalition":
        program = self._program
        for totals, parts in ((self.upper, program._rooms), (self._demand, program._demands)):
            for owners, numbers, amounts in parts:
                for row in np.flatnonzero(members[owners]):
                    totals[numbers[row]] += amounts[row]
        self._constant += program.constants[members].sum()
        prices = self._solver.prices
        for block, (owners, numbers, _) in enumerate(program._own_rows):
            new = numbers[members[owners] & ~self._is_live[numbers[:, 0]]]
            if len(new):
                if block in self._last_rows:
                    prices[new] = prices[self._last_rows[block]]
                self._is_live[new], self._last_rows[block] = True, new[-1]
        return self

    def least_cost(self) -> float:
        self.found = self._solver.minimise(self._cost, self._lower, self.upper, self._demand)
        return float((self._cost * self.found).sum()) * self._program.money + self._constant

    def solve(self) -> float:
        """Find the cheapest solution of least effort, and its ``prices`` and ``reduced`` costs."""
        cost, solver = self.least_cost(), self._solver
        self.prices = solver.prices.copy()
        self.reduced = self._program.matrix.reduced(self._cost, self.prices)
        # The cheapest solutions are those that leave each variable with a reduced cost in place.
        settled = np.abs(self.reduced) > NOISE / 10
        lower, upper = (np.where(settled, self.found, bound) for bound in (0, self.upper))
        solver.prices[:] = 0
        found = np.minimum(solver.minimise(self._effort, lower, upper, self._demand), self.upper)
        self.found, solver.prices[:] = np.where(found < NOISE / 1000, 0, found), self.prices
        return cost

    def choose(
        self, choices: list[tuple[np.ndarray, np.ndarray]]
    ) -> tuple[np.ndarray | None, float]:
        """As `Highs.choose`, with the bound in money."""
        highs = Highs(self._program.matrix)
        chosen, bound = highs.choose(self._cost, self.upper, self._demand, choices)
        return chosen, bound * self._program.money + self._constant
