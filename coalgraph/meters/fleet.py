"""Members' surplus, read some members at a time: from a frame, or from a Parquet data set."""

import os
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from .._errors import CoalgraphError, listing, named
from .._memory import refuse_memory
from .frames import check_frame, select_members

if TYPE_CHECKING:
    from .parts import Part

Surplus: TypeAlias = pd.DataFrame | str | os.PathLike[str]

_BATCH_VALUES = 2**24  # 128 MB


@dataclass(frozen=True, eq=False)
class FrameFleet:
    frame: pd.DataFrame
    name: str

    @property
    def members(self) -> pd.Index:
        return self.frame.columns

    @property
    def stamps(self) -> pd.Index:
        return self.frame.index

    def among(self, names: Sequence[Hashable]) -> "FrameFleet":
        return FrameFleet(self.read(names), self.name)

    def read(self, names: Sequence[Hashable]) -> pd.DataFrame:
        return select_members(self.frame, names, self.name)

    def whole(self) -> pd.DataFrame:
        return self.frame


@dataclass(frozen=True, eq=False)
class StoredFleet:
    """Knows which files hold whom, and is small enough to send to a worker."""

    parts_of: dict[Hashable, tuple["Part", ...]]
    stamps: pd.DatetimeIndex
    name: str

    @property
    def members(self) -> pd.Index:
        return pd.Index(list(self.parts_of))

    def among(self, names: Sequence[Hashable]) -> "StoredFleet":
        if absent := [member for member in names if member not in self.parts_of]:
            raise CoalgraphError(
                named(self.name), f" has no data for {listing(absent)}. Add their files."
            )
        parts_of = {member: self.parts_of[member] for member in names}
        return StoredFleet(parts_of, self.stamps, self.name)

    def read(self, names: Sequence[Hashable]) -> pd.DataFrame:
        """The members' columns, unchecked, with NaN where the files have no value."""
        wanted = defaultdict(list)
        parts_of = self.among(names).parts_of
        for row, member in enumerate(names):
            for part in parts_of[member]:
                wanted[part].append(row)
        shape = len(names), len(self.stamps)
        refuse_memory(
            12 * shape[0] * shape[1],
            f"Reading {shape[0]:,} members over {shape[1]:,} intervals",
            "Use smaller coalitions or a shorter period.",
        )
        series, seen = np.full(shape, np.nan), np.zeros(shape, bool)
        for part, rows in wanted.items():
            members = [names[row] for row in rows]
            for member, columns, values in part.read(members, self.stamps):
                row = rows[member]
                n_before = np.count_nonzero(seen[row])
                series[row, columns], seen[row, columns] = values, True
                if np.count_nonzero(seen[row]) < n_before + len(values):
                    raise CoalgraphError(
                        f"{part.path} repeats stamps of {listing([names[row]])}. Drop the repeated "
                        "rows or files or, if the clocks went back, give the stamps a zone."
                    )
        return pd.DataFrame(series.T, self.stamps, list(names), copy=False)

    def whole(self) -> pd.DataFrame:
        return self.read(list(self.parts_of))


Fleet = FrameFleet | StoredFleet


def is_stored(surplus_kw: object) -> bool:
    return isinstance(surplus_kw, str | os.PathLike)


def open_fleet(surplus_kw: Surplus, name: str = "surplus_kw") -> Fleet:
    """Take a frame as it is, or look up the members and stamps of a data set."""
    if isinstance(surplus_kw, pd.DataFrame):
        return FrameFleet(surplus_kw, name)
    if not is_stored(surplus_kw):
        return FrameFleet(check_frame(surplus_kw, name), name)
    from .parts import survey  # It brings in pyarrow.

    return StoredFleet(*survey(Path(surplus_kw), name), name)


def batches(fleet: Fleet, coalitions: Iterable[Sequence[Hashable]]) -> list[list[int]]:
    """Number the coalitions in runs whose members fit in memory together."""
    room = _BATCH_VALUES // max(len(fleet.stamps), 1)
    runs: list[list[int]] = []
    left = 0
    for number, coalition in enumerate(coalitions):
        if not runs or len(coalition) > left:
            runs.append([])
            left = room
        runs[-1].append(number)
        left -= len(coalition)
    return runs
