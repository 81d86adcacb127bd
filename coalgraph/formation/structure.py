"""CoalitionStructure: who is in which coalition, and what each promises."""

import math
import os
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import check_number
from .._errors import CoalgraphError, Message, joined, listing, use
from .._files import write_whole
from .._result import Result
from ..contracts.policy import (
    GridPolicy,
    accepted_kw,
    check_policy,
    intervals_needed,
    is_valid,
    short_history_notes,
)
from ..contracts.profile import Block, Terms, check_block, delivery, terms_for
from ..contracts.utility import utilities
from ..contracts.window import DeliveryWindow, Window, coverage_notes, in_window, pinned, zone_of
from ..games.groupings import coalitions_in
from ..meters.fleet import Fleet, Surplus, batches, open_fleet
from ..meters.frames import check_frame, interval_hours, plain_index
from .limits import UNASSIGNED
from .problem import history_table, summed
from .storage import read_fields, structure_json


@dataclass(frozen=True, eq=False, repr=False)
class CoalitionStructure(Result):
    """Coalitions and their contracts, as `form_coalitions` finds them or as you give them.

    Attributes
    ----------
    members : tuple
        Every member of the fleet, in the order of the frame's columns.
    coalitions : tuple of tuple
        The members of each coalition; `form_coalitions` puts the best first. Tables number them
        from 0.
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
    block : str or None
        The length of the blocks of a daily profile; None if each contract is one constant.

    Examples
    --------
    >>> surplus_kw = pd.DataFrame({"a": [9, 1] * 10, "b": [1, 7] * 10, "c": -5})
    >>> structure = cg.form_coalitions(surplus_kw, "auto", min_size=2)
    >>> structure.coalitions, structure.unassigned, structure.utility
    ((('a', 'b'),), ('c',), 8.0)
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
    block: str | None = None
    _profile_kw: tuple[dict[str, float], ...] = ()

    @classmethod
    def from_coalitions(
        cls,
        surplus_kw: pd.DataFrame,
        coalitions: Iterable[Iterable[Hashable]],
        policy: GridPolicy | None = None,
        window: Window = None,
        *,
        block: Block = None,
    ) -> "CoalitionStructure":
        """Work out the contracts of coalitions that you already have.

        Parameters
        ----------
        surplus_kw : pandas.DataFrame
            Surplus power in kW, with a row per interval and a column per member. Members that no
            coalition names are unassigned, and may have gaps.
        coalitions : list of list
            The members' names. The coalitions keep this order. An earlier result, or a Series of
            labels by member, serves too.
        policy : GridPolicy, optional
            The default is ``GridPolicy()``.
        window : DeliveryWindow or pandas.Series of bool, optional
            The intervals in which contracts hold. The default is all.
        block : str or timedelta, optional
            Give each block of the day its own contract, as in `form_coalitions`.

        Returns
        -------
        CoalitionStructure
            Its ``method`` is "given", and its ``alpha`` 0.

        Examples
        --------
        >>> surplus_kw = pd.DataFrame({"a": [9, 1] * 5, "b": [1, 7] * 5, "c": [3, 2] * 5})
        >>> structure = cg.CoalitionStructure.from_coalitions(surplus_kw, [["a", "b"], ["c"]])
        >>> structure.summary()["contract_kw"].tolist()
        [8.0, 2.0]
        """
        policy, block = check_policy(policy), check_block(block)
        members = tuple(check_frame(surplus_kw, "surplus_kw", allow_missing=True).columns)
        teams = _check_coalitions(coalitions, members)
        frame, terms = delivery(surplus_kw.iloc[:, np.concatenate(teams)], policy, window, block)
        given = measured(frame, _end_to_end([len(team) for team in teams]), terms, window)
        notes = (*coverage_notes(window, surplus_kw.index), *given.notes)
        if len(invalid := np.flatnonzero(~given.summary()["valid"])):
            note = Message(
                f"No valid contract for coalition {listing(invalid)}, which will earn nothing. ",
                use("form_coalitions(surplus_kw, 'auto')", n_coalitions="auto"),
                " forms valid ones only.",
            )
            notes = (*notes, note)
        return replace(given, members=members, notes=notes)

    @property
    def labels(self) -> pd.Series:
        """Each member's coalition number, or -1 if it has none."""
        label = {name: number for number, names in enumerate(self.coalitions) for name in names}
        index = pd.Index(self.members, name="member", tupleize_cols=False)
        return pd.Series(
            [label.get(name, UNASSIGNED) for name in index], index, int, name="coalition"
        )

    @property
    def unassigned(self) -> tuple[Hashable, ...]:
        """The members that are in no coalition."""
        assigned = set(self._assigned)
        return tuple(name for name in self.members if name not in assigned)

    @property
    def utility(self) -> float:
        """The sum of the coalitions' utilities."""
        return math.fsum(self.summary()["utility"])

    @property
    def profile_kw(self) -> pd.DataFrame:
        """What each coalition promises from each time of day; 0 where no contract is valid."""
        profiles = self._profile_kw or [
            {"00:00": kw} for kw in accepted_kw(np.array(self._contract_kw), self.policy)
        ]
        return pd.DataFrame(list(profiles), self._numbers).T.rename_axis("block")

    def summary(self) -> pd.DataFrame:
        """Describe each coalition on the data that it was formed on.

        Returns
        -------
        pandas.DataFrame
            A row per coalition: ``size``, ``mean_kw``, ``std_kw``, ``contract_kw``, ``utility``
            and ``valid``. The ``contract_kw`` of a daily profile is its mean over the delivery
            intervals.

        Examples
        --------
        >>> surplus_kw = pd.DataFrame({"a": [9, 1] * 5, "b": [1, 7] * 5})
        >>> structure = cg.CoalitionStructure.from_coalitions(surplus_kw, [["a", "b"]])
        >>> structure.summary().loc[0, ["size", "mean_kw", "contract_kw", "valid"]].to_dict()
        {'size': 2, 'mean_kw': 9.0, 'contract_kw': 8.0, 'valid': True}
        """
        sizes = np.array([len(coalition) for coalition in self.coalitions], int)
        contracts = np.array(self._contract_kw)
        table = {
            "size": sizes,
            "mean_kw": np.array(self._mean_kw),
            "std_kw": np.array(self._std_kw),
            "contract_kw": contracts,
            "utility": utilities(contracts, sizes, self._overall, self.alpha),
            "valid": is_valid(contracts, self._overall),
        }
        return pd.DataFrame(table, self._numbers)

    def evaluate(self, surplus_kw: Surplus, *, window: Window = None) -> pd.DataFrame:
        """Hold the same contracts against other data.

        Parameters
        ----------
        surplus_kw : pandas.DataFrame or path-like
            Surplus power in kW of at least the assigned members, or a Parquet data set of it.
        window : DeliveryWindow or pandas.Series of bool, optional
            Replaces the structure's own, as is needed when that is a Series of earlier dates.

        Returns
        -------
        pandas.DataFrame
            A row per coalition, over the delivery intervals:

            - ``contract_kw``, ``valid``: as announced.
            - ``miss_rate``: the share of intervals below the contract. A daily profile counts only
              the blocks in which it promises something.
            - ``shortfall_kwh``: the energy missing in those; NaN if the rows have no stamps.
            - ``mean_kw``: the mean surplus.
            - ``hindsight_kw``: the contract that this data would have allowed; NaN if it has too
              few rows for the risk.

        Examples
        --------
        >>> surplus_kw = pd.DataFrame({"a": [9, 1] * 5, "b": [1, 7] * 5})
        >>> structure = cg.CoalitionStructure.from_coalitions(surplus_kw, [["a", "b"]])
        >>> structure.evaluate(surplus_kw - 0.5)["miss_rate"].tolist()
        [0.5]
        """
        fleet = open_fleet(surplus_kw)
        sums, terms = self._against(fleet, window)
        series, contracts = sums.to_numpy().T, np.array(self._contract_kw)
        promised, is_due = contracts[:, None], np.ones((1, len(sums)), bool)
        if terms.blocks is not None:
            profile = self.profile_kw.reindex(terms.times, fill_value=0.0).to_numpy().T
            promised = profile[:, np.unique(terms.blocks, return_inverse=True)[1]]
            is_due = promised > 0
        missing_kw = np.maximum(promised - series, 0) * is_due
        hindsight: np.ndarray | float = np.nan
        if terms.fewest_intervals(len(sums)) >= intervals_needed(self.policy):
            hindsight = terms.contracts_kw(series)
        table = {
            "contract_kw": contracts,
            "valid": is_valid(contracts, self._overall),
            "miss_rate": (missing_kw > 0).sum(axis=1) / np.maximum(is_due.sum(axis=1), 1),
            "shortfall_kwh": missing_kw @ delivery_hours(fleet.stamps, sums.index),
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

        Examples
        --------
        >>> surplus_kw = pd.DataFrame({"a": [9, 1] * 5, "b": [1, 7] * 5})
        >>> structure = cg.CoalitionStructure.from_coalitions(surplus_kw, [["a", "b"]])
        >>> structure.gain(price=0.25, hours=100).tolist()
        [200.0]
        """
        per_kw = check_number("price", price) * check_number("hours", hours, at_least=0)
        contracts = accepted_kw(np.array(self._contract_kw), self._overall)
        return pd.Series(contracts * per_kw, self._numbers, name="gain")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the structure as versioned JSON, which `load_structure` reads.

        Parameters
        ----------
        path : str or path-like
            The file. It is written whole or not at all, and replaces any that is there.

        Examples
        --------
        >>> surplus_kw = pd.DataFrame({"a": [9, 1] * 5, "b": [1, 7] * 5})
        >>> structure = cg.CoalitionStructure.from_coalitions(surplus_kw, [["a", "b"]])
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     structure.save(f"{folder}/structure.json")
        ...     cg.load_structure(f"{folder}/structure.json").utility
        8.0
        """
        write_whole(path, structure_json(self))

    @property
    def _overall(self) -> GridPolicy:
        return Terms(self.policy, self.block).overall

    @property
    def _numbers(self) -> pd.Index:
        return pd.RangeIndex(len(self.coalitions), name="coalition")

    @property
    def _assigned(self) -> list[Hashable]:
        return [name for coalition in self.coalitions for name in coalition]

    @property
    def _positions(self) -> list[np.ndarray]:
        """Where each coalition's members stand in ``_assigned``."""
        return _end_to_end([len(coalition) for coalition in self.coalitions])

    def _best_first(self, alpha: float) -> "CoalitionStructure":
        table = replace(self, alpha=alpha).summary()
        ranking = np.lexsort((-table["contract_kw"], -table["utility"]))
        by_coalition: tuple[str, ...] = ("coalitions", "_mean_kw", "_std_kw", "_contract_kw")
        by_coalition += ("_profile_kw",) * bool(self.block)
        ranked: dict[str, Any] = {
            name: tuple(getattr(self, name)[rank] for rank in ranking) for name in by_coalition
        }
        return replace(self, alpha=alpha, **ranked)

    def _member_series(
        self, fleet: Fleet, window: Window, names: list[Hashable] | None = None
    ) -> pd.DataFrame:
        """The delivery intervals, with a column for each of the names, or per assigned member."""
        if not self.coalitions:
            raise CoalgraphError("The structure has no coalitions. ", joined(" ", self.notes))
        frame = fleet.read(names or self._assigned)
        return in_window(frame, self.window if window is None else window, fleet.name)

    def _delivered_kw(self, fleet: Fleet, window: Window) -> pd.DataFrame:
        """The delivery intervals, with a column per coalition."""
        sums = []
        for run in batches(fleet, self.coalitions) or [[]]:
            teams = [self.coalitions[number] for number in run]
            frame = self._member_series(fleet, window, [name for team in teams for name in team])
            sums.append(summed(frame.to_numpy().T, _end_to_end([len(team) for team in teams])))
        return pd.DataFrame(np.vstack(sums).T, frame.index, self._numbers)

    def _against(self, fleet: Fleet, window: Window) -> tuple[pd.DataFrame, Terms]:
        """What the coalitions deliver, and their terms over those intervals."""
        sums, zone = self._delivered_kw(fleet, window), zone_of(self.window)
        return sums, terms_for(self.policy, self.block, fleet.stamps, sums.index, zone)

    def _headline(self) -> str:
        valid = self.summary().query("valid")
        mean = f" on average, in blocks of {self.block}," if self.block else ""
        headline = (
            f"{len(valid)} of {len(self.coalitions)} coalitions valid, promising "
            f"{valid['contract_kw'].sum():,.2f} kW{mean} at risk {self.policy.risk:g}; "
            f"{len(self._assigned):,} of {len(self.members):,} members assigned "
            f"(method {self.method}, alpha {self.alpha:.3g})"
        )
        return joined("\n", [headline, *self.notes])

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

    Examples
    --------
    >>> import pathlib, tempfile
    >>> structure = cg.form_coalitions(pd.DataFrame({"a": [9, 1] * 10}), 1, min_size=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     structure.save(pathlib.Path(folder, "teams.json"))
    ...     cg.load_structure(pathlib.Path(folder, "teams.json")).coalitions
    (('a',),)
    """
    return CoalitionStructure(**read_fields(path))


def measured(
    frame: pd.DataFrame, columns: list[np.ndarray], terms: Terms, window: Window
) -> CoalitionStructure:
    """The coalitions of the given columns, on a checked frame of delivery intervals."""
    sums = summed(frame.to_numpy().T, columns)
    members, stamps = tuple(frame.columns), frame.index
    if isinstance(stamps, pd.PeriodIndex):
        stamps = stamps.to_timestamp()
    if terms.block and window is None and stamps.tz is not None:
        window = DeliveryWindow()  # It keeps the clock of the blocks.
    profiles = accepted_kw(terms.levels_kw(sums), terms.policy).tolist() if terms.block else []
    contracts = terms.contracts_kw(sums)
    notes = short_history_notes(terms.fewest_intervals(len(frame)), terms.policy)
    return CoalitionStructure(
        members=members,
        coalitions=tuple(tuple(members[column] for column in team) for team in columns),
        policy=terms.policy,
        window=pinned(window, frame.index),
        method="given",
        alpha=0.0,
        epsilon=None,
        period=(stamps[0], stamps[-1]) if isinstance(stamps, pd.DatetimeIndex) else None,
        history=history_table([]),
        notes=tuple(notes) if is_valid(contracts, terms.overall).any() else (),
        _mean_kw=tuple(sums.mean(axis=1).tolist()),
        _std_kw=tuple(sums.std(axis=1).tolist()),
        _contract_kw=tuple(contracts.tolist()),
        block=terms.block,
        _profile_kw=tuple(dict(zip(terms.times, levels, strict=True)) for levels in profiles),
    )


def _end_to_end(sizes: list[int]) -> list[np.ndarray]:
    return np.split(np.arange(sum(sizes)), np.cumsum(sizes, dtype=int))[:-1]


def _check_coalitions(coalitions: object, members: tuple[Hashable, ...]) -> list[list[int]]:
    if not (teams := coalitions_in(coalitions, "coalitions")):
        raise CoalgraphError("coalitions is empty. Give lists of names, as in [['a', 'b'], ['c']].")
    column = {name: position for position, name in enumerate(members)}
    if unknown := [name for team in teams for name in team if name not in column]:
        raise CoalgraphError(f"surplus_kw has no column for {listing(unknown)}. Add their data.")
    return [sorted(column[name] for name in team) for team in teams]


def delivery_hours(index: pd.Index, delivered: pd.Index) -> np.ndarray:
    """The lengths of the delivery intervals, read from the whole index; NaN without stamps."""
    index = plain_index(index)
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return np.full(len(delivered), np.nan)
    index = index.sort_values()
    return interval_hours(index)[index.get_indexer(delivered)]
