"""CoalitionStructure: who is in which coalition, and what each promises."""

import math
import os
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arguments import check_number
from .._files import write_whole
from .._result import Result
from ..contracts.policy import GridPolicy, accepted_kw, contracts_kw, intervals_needed, is_valid
from ..contracts.utility import utilities
from ..contracts.window import Window, in_window
from ..meters.frames import interval_hours, select_members
from .problem import UNASSIGNED, summed
from .storage import read_fields, structure_json


@dataclass(frozen=True, eq=False, repr=False)
class CoalitionStructure(Result):
    """Coalitions and their contracts, from `form_coalitions` or `load_structure`.

    Attributes
    ----------
    members : tuple
        Every member of the fleet, in the order of the frame's columns.
    coalitions : tuple of tuple
        The members of each coalition, best coalition first. Tables number them from 0.
    policy : GridPolicy
        The terms that the contracts meet.
    window : DeliveryWindow, pandas.Series or None
        When the contracts hold.
    method : str
        The method that formed the coalitions.
    alpha : float
        The penalty on size that was used.
    epsilon : float or None
        The threshold of the graph, if the method used one.
    period : tuple of pandas.Timestamp, or None
        The first and last delivery interval that the method saw, if the rows had stamps.
    history : pandas.DataFrame
        Per step of the method: its ``stage``, the total ``utility``, and ``n_members`` assigned.
    notes : tuple of str
        What a reader should know, such as why no coalition is valid.
    """

    members: tuple[Hashable, ...]
    coalitions: tuple[tuple[Hashable, ...], ...]
    policy: GridPolicy
    window: Window
    method: str
    alpha: float
    epsilon: float | None
    period: tuple[pd.Timestamp, pd.Timestamp] | None
    history: pd.DataFrame
    notes: tuple[str, ...]
    _mean_kw: tuple[float, ...]
    _std_kw: tuple[float, ...]
    _contract_kw: tuple[float, ...]

    @property
    def labels(self) -> pd.Series:
        """Each member's coalition number, or -1 if it has none."""
        label = {name: number for number, names in enumerate(self.coalitions) for name in names}
        index = pd.Index(self.members, name="member", tupleize_cols=False)
        return pd.Series([label.get(name, UNASSIGNED) for name in index], index, name="coalition")

    @property
    def unassigned(self) -> tuple[Hashable, ...]:
        """The members that are in no coalition."""
        assigned = set(self._assigned)
        return tuple(name for name in self.members if name not in assigned)

    @property
    def utility(self) -> float:
        """The sum of the coalitions' utilities."""
        return math.fsum(self.summary()["utility"])

    def summary(self) -> pd.DataFrame:
        """Describe each coalition on the data that it was formed on.

        Returns
        -------
        pandas.DataFrame
            A row per coalition: ``size``, ``mean_kw``, ``std_kw``, ``contract_kw``, ``utility``
            and ``valid``.
        """
        sizes = np.array([len(coalition) for coalition in self.coalitions])
        contracts = np.array(self._contract_kw)
        table = {
            "size": sizes,
            "mean_kw": self._mean_kw,
            "std_kw": self._std_kw,
            "contract_kw": contracts,
            "utility": utilities(contracts, sizes, self.policy, self.alpha),
            "valid": is_valid(contracts, self.policy),
        }
        return pd.DataFrame(table, self._numbers)

    def evaluate(self, surplus_kw: pd.DataFrame, *, window: Window = None) -> pd.DataFrame:
        """Hold the same contracts against other data.

        Parameters
        ----------
        surplus_kw : pandas.DataFrame
            Surplus power in kW of at least the assigned members.
        window : DeliveryWindow or pandas.Series of bool, optional
            Replaces the structure's own, as is needed when that is a Series of earlier dates.

        Returns
        -------
        pandas.DataFrame
            A row per coalition, over the delivery intervals:

            - ``contract_kw``, ``valid``: as announced.
            - ``miss_rate``: the share of intervals below the contract.
            - ``shortfall_kwh``: the energy missing in those; NaN if the rows have no stamps.
            - ``mean_kw``: the mean surplus.
            - ``hindsight_kw``: the contract that this data would have allowed; NaN if it has too
              few rows for the risk.
        """
        sums = self._delivered_kw(surplus_kw, window)
        series, contracts = sums.to_numpy().T, np.array(self._contract_kw)
        missing_kw = np.maximum(contracts[:, None] - series, 0)
        hindsight: np.ndarray | float = np.nan
        if len(sums) >= intervals_needed(self.policy):
            hindsight = contracts_kw(series, self.policy.risk, self.policy.measure)
        table = {
            "contract_kw": contracts,
            "valid": is_valid(contracts, self.policy),
            "miss_rate": (missing_kw > 0).mean(axis=1),
            "shortfall_kwh": missing_kw @ delivery_hours(surplus_kw.index, sums.index),
            "mean_kw": series.mean(axis=1),
            "hindsight_kw": hindsight,
        }
        return pd.DataFrame(table, self._numbers)

    def gain(self, price: float, hours: float) -> pd.Series:
        """Return what each coalition earns by its contract; an invalid one earns nothing.

        Parameters
        ----------
        price : float
            Money per kWh.
        hours : float
            The hours of delivery in the contracted period.

        Returns
        -------
        pandas.Series
            ``contract_kw * hours * price`` per coalition (eq. 10 of Gensollen et al.).
        """
        per_kw = check_number("price", price) * check_number("hours", hours, at_least=0)
        contracts = accepted_kw(np.array(self._contract_kw), self.policy)
        return pd.Series(contracts * per_kw, self._numbers, name="gain")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the structure as versioned JSON, which `load_structure` reads.

        Parameters
        ----------
        path : str or path-like
            The file. It is written whole or not at all, and replaces any that is there.
        """
        write_whole(path, structure_json(self))

    @property
    def _numbers(self) -> pd.Index:
        return pd.RangeIndex(len(self.coalitions), name="coalition")

    @property
    def _assigned(self) -> list[Hashable]:
        return [name for coalition in self.coalitions for name in coalition]

    @property
    def _positions(self) -> list[np.ndarray]:
        """Where each coalition's members stand in ``_assigned``."""
        ends = np.cumsum([len(coalition) for coalition in self.coalitions])
        return np.split(np.arange(ends[-1]), ends[:-1])

    def _member_series(self, surplus_kw: pd.DataFrame, window: Window) -> pd.DataFrame:
        """The delivery intervals, with a column per assigned member."""
        frame = select_members(surplus_kw, self._assigned, "surplus_kw")
        return in_window(frame, self.window if window is None else window, "surplus_kw")

    def _delivered_kw(self, surplus_kw: pd.DataFrame, window: Window) -> pd.DataFrame:
        """The delivery intervals, with a column per coalition."""
        frame = self._member_series(surplus_kw, window)
        sums = summed(frame.to_numpy().T, self._positions)
        return pd.DataFrame(sums.T, frame.index, self._numbers)

    def _headline(self) -> str:
        valid = self.summary().query("valid")
        headline = (
            f"{len(valid)} of {len(self.coalitions)} coalitions valid, promising "
            f"{valid['contract_kw'].sum():,.2f} kW at risk {self.policy.risk:g}; "
            f"{len(self._assigned):,} of {len(self.members):,} members assigned "
            f"(method {self.method}, alpha {self.alpha:.3g})"
        )
        return "\n".join([headline, *self.notes])

    def _table(self) -> pd.DataFrame:
        return self.summary()


def load_structure(path: str | os.PathLike[str]) -> CoalitionStructure:
    """Read a structure that `CoalitionStructure.save` wrote, with this or any earlier release.

    Parameters
    ----------
    path : str or path-like
        The JSON file, of at most 256 MB.

    Returns
    -------
    CoalitionStructure
        The same members, policy, window and contracts, ready to be held against new data.
    """
    return CoalitionStructure(**read_fields(path))


def delivery_hours(index: pd.Index, delivered: pd.Index) -> np.ndarray:
    """The lengths of the delivery intervals, read from the whole index; NaN without stamps."""
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return np.full(len(delivered), np.nan)
    index = index.sort_values()
    return interval_hours(index)[index.get_indexer(delivered)]
