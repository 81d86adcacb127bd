"""One formation problem, in the form that every method takes, and what a method returns."""

import copy
import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from .._names import name_order
from ..contracts.fixed_point import FixedPoint, fixed_point
from ..contracts.policy import GridPolicy, contracts_kw
from ..contracts.utility import size_weights, utilities
from ..graphs.correlation import correlation_matrix

UNASSIGNED = -1


@dataclass(frozen=True)
class Solution:
    """A coalition number or UNASSIGNED per member, and (stage, utility, members) per step."""

    labels: np.ndarray
    history: list[tuple[str, float, int]] = field(default_factory=list)
    epsilon: float | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """Methods number the members in the order of their names, so column order cannot matter.

    ``n_coalitions`` is None if any number will do, as long as each is valid.
    """

    surplus_kw: pd.DataFrame
    policy: GridPolicy
    alpha: float
    n_coalitions: int | None
    clique_size: int
    min_size: int
    max_size: int
    prefer_valid: bool
    remove_cycles: bool
    widen: bool
    seed: int

    @property
    def n_members(self) -> int:
        return self.surplus_kw.shape[1]

    @cached_property
    def columns(self) -> np.ndarray:
        """The frame's column of each member number."""
        return name_order(self.surplus_kw.columns)

    @cached_property
    def series_kw(self) -> np.ndarray:
        """A row per column of the frame. It is not copied: the frame may fill most of memory."""
        return self.surplus_kw.to_numpy().T

    @cached_property
    def fixed(self) -> FixedPoint:
        return fixed_point(self.series_kw, self.policy, np.int32, self.columns)

    @cached_property
    def weights(self) -> np.ndarray:
        """By size, the utility of one fixed-point unit of contract."""
        return size_weights(np.arange(self.n_members + 2), self.alpha) * self.fixed.kw_per_unit

    @cached_property
    def least_valid(self) -> np.ndarray:
        """By size, the smallest valid contract in fixed-point units."""
        least = np.full(self.n_members + 2, self.policy.min_contract_kw / self.fixed.kw_per_unit)
        if not self.fixed.is_exact:
            least += 2 * np.arange(len(least))  # Rounding must not pass off a near miss as valid.
        return np.maximum(least, np.finfo(float).eps)

    @property
    def validity_bonus(self) -> float:
        """What a valid coalition scores on top of its utility: 0, or more than any utility."""
        return self.prefer_valid * self.count * self.fixed.peak_kw

    @property
    def count(self) -> int:
        """The number of coalitions or, if that is free, the most that there can be."""
        return self.n_coalitions or self.n_members // self.min_size

    def with_count(self, n_coalitions: int, **changes: object) -> "Problem":
        """The same problem for a fixed number of coalitions. It shares the converted series."""
        _ = self.fixed
        other = copy.copy(self)
        vars(other).update(n_coalitions=n_coalitions, **changes)
        return other

    def names(self, members: np.ndarray) -> list[Hashable]:
        return list(self.surplus_kw.columns[self.columns[members]])

    def correlations(self, members: np.ndarray) -> np.ndarray:
        series = self.series_kw[self.columns[members]]
        return correlation_matrix(series, self.surplus_kw.index, self.remove_cycles)

    def coalition_columns(self, labels: np.ndarray) -> list[np.ndarray]:
        """The columns of each coalition that has members, in the order of the labels."""
        used = np.unique(labels[labels != UNASSIGNED])
        return [np.sort(self.columns[labels == label]) for label in used]

    def valid_only(self, labels: np.ndarray) -> np.ndarray:
        """Dissolve the invalid coalitions, and number the others from 0."""
        valid = np.unique(labels[labels != UNASSIGNED])[self.utilities(labels) > 0]
        return np.where(np.isin(labels, valid), np.searchsorted(valid, labels), UNASSIGNED)

    def utilities(self, labels: np.ndarray) -> np.ndarray:
        """Each coalition's utility in floating point, as the result will report it."""
        coalitions = self.coalition_columns(labels)
        sums = summed(self.series_kw, coalitions)
        contracts = contracts_kw(sums, self.policy.risk, self.policy.measure)
        sizes = np.array([len(coalition) for coalition in coalitions], int)
        return utilities(contracts, sizes, self.policy, self.alpha)

    def utility(self, labels: np.ndarray) -> float:
        return math.fsum(self.utilities(labels))

    def merit(self, labels: np.ndarray) -> tuple[int, float]:
        """The key by which structures rank."""
        each = self.utilities(labels)
        return self.prefer_valid * int(np.count_nonzero(each)), math.fsum(each)

    def step(self, stage: str, labels: np.ndarray) -> tuple[str, float, int]:
        return stage, self.utility(labels), int(np.count_nonzero(labels != UNASSIGNED))


def summed(series_kw: np.ndarray, coalitions: list[np.ndarray]) -> np.ndarray:
    """A row per coalition. Members are added one by one, so memory layout cannot change a digit."""
    sums = np.zeros((len(coalitions), series_kw.shape[1]))
    for total, rows in zip(sums, coalitions, strict=True):
        for row in rows:
            total += series_kw[row]
    return sums


def history_table(steps: list[tuple[str, float, int]]) -> pd.DataFrame:
    table = pd.DataFrame(steps, columns=["stage", "utility", "n_members"]).rename_axis("step")
    return table.astype({"utility": float, "n_members": int})
