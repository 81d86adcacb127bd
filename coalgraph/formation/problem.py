"""One formation problem, in the form that every method takes, and what a method returns."""

import copy
import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._errors import CoalgraphError
from .._names import name_order
from ..contracts.fixed_point import FixedPoint, fixed_point
from ..contracts.measure import Measure
from ..contracts.policy import is_valid, least_valid_kw
from ..contracts.profile import Terms
from ..contracts.utility import size_weights, utilities
from ..graphs.correlation import correlation_matrix
from .limits import UNASSIGNED, Limits, too_few_moves


@dataclass(frozen=True)
class Solution:
    """A coalition number or UNASSIGNED per member, and (stage, utility, members) per step."""

    labels: np.ndarray
    history: list[tuple[str, float, int]] = field(default_factory=list)
    epsilon: float | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """Methods and limits number the members by their names, so column order cannot matter."""

    surplus_kw: pd.DataFrame
    terms: Terms
    limits: Limits
    alpha: float
    clique_size: int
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
        return fixed_point(
            self.series_kw, self.terms.policy, np.int32, self.columns, self.terms.rows
        )

    @cached_property
    def weights(self) -> np.ndarray:
        """By size, the utility of one fixed-point unit of contract."""
        return size_weights(np.arange(self.n_members + 2), self.alpha) * self.fixed.kw_per_unit

    def thresholds(self, is_strict: bool = False) -> tuple[Measure, np.ndarray]:
        """The kernels' measure, and by size the smallest valid contract in fixed-point units.

        Rounding leaves a doubt about contracts next to the minimum. They count unless
        ``is_strict``, since meters' round numbers often add up to exactly that.
        """
        measure, doubt = self.fixed.measure, self._doubt(np.arange(self.n_members + 2))
        least = np.maximum(measure.least_level + (doubt if is_strict else -doubt), doubt * 1.001)
        if self.terms.blocks is None:
            return measure, least
        above_zero = np.full(len(least), np.finfo(float).tiny)
        return measure._replace(least_level=float(least[self.limits.max_size])), above_zero

    def has_near_miss(self, labels: np.ndarray) -> bool:
        """Whether rounding may have passed off an invalid contract as valid."""
        policy = self.terms.policy
        doubt_kw = 2 * self._doubt(self.limits.max_size) * self.fixed.kw_per_unit
        if not policy.min_contract_kw or not doubt_kw:
            return False
        levels = self.terms.levels_kw(summed(self.series_kw, self.coalition_columns(labels)))
        return bool(
            np.any(~is_valid(levels, policy) & (levels > least_valid_kw(policy) - doubt_kw))
        )

    def _doubt(self, sizes: np.ndarray | int) -> Any:
        """The most by which rounding can change a contract, in fixed-point units."""
        spread = abs(self.fixed.measure.z_score) * (self.terms.policy.measure == "gaussian")
        return sizes * (0.0 if self.fixed.is_exact else (1 + spread) / 2)

    @property
    def validity_bonus(self) -> float:
        """What a valid coalition scores on top of its utility: 0, or more than any utility."""
        return self.prefer_valid * self.limits.count * self.fixed.peak_kw

    def with_count(self, n_coalitions: int) -> "Problem":
        """The same problem for a fixed number of coalitions. It shares the converted series."""
        _ = self.fixed
        other = copy.copy(self)
        vars(other)["limits"] = replace(self.limits, n_coalitions=n_coalitions)
        return other

    def allows(self, labels: np.ndarray) -> bool:
        """Whether the result that these labels give keeps to the limit on moves."""
        if self.limits.max_moves is None or self.limits.n_coalitions:
            return self.limits.within_moves(labels)
        return self.limits.within_moves(self.valid_only(labels))

    def too_few_moves(self) -> CoalgraphError:
        homes = np.asarray(self.limits.homes)
        is_stuck = (self.valid_only(homes) != homes) & (self.limits.n_coalitions is None)
        return too_few_moves(self.limits, self.names(np.flatnonzero(is_stuck)))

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
        """Dissolve the invalid coalitions."""
        valid = np.unique(labels[labels != UNASSIGNED])[self.utilities(labels) > 0]
        return np.where(np.isin(labels, valid), labels, UNASSIGNED)

    def utilities(self, labels: np.ndarray) -> np.ndarray:
        """Each coalition's utility in floating point, as the result will report it."""
        coalitions = self.coalition_columns(labels)
        contracts = self.terms.contracts_kw(summed(self.series_kw, coalitions))
        sizes = np.array([len(coalition) for coalition in coalitions], int)
        return utilities(contracts, sizes, self.terms.overall, self.alpha)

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
