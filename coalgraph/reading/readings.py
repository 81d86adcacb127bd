"""What every layout hands to the shared path for clocks and units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Stamps:
    """Seconds since 1970, in the file's order: UTC if absolute, else on the zone's wall clock."""

    seconds: np.ndarray
    is_absolute: bool = False
    zone: tzinfo | None = None

    def __getitem__(self, rows: np.ndarray | slice) -> "Stamps":
        return replace(self, seconds=self.seconds[rows])


@dataclass(frozen=True)
class Readings:
    """Values of one kind, with a row per member and a column per stamp.

    A field is None where the file does not say. A member's channels add up, whereas readings of
    the same channel continue or repeat each other. A market message gives each stamp a
    ``version``, of which the highest holds; a blank in it is a gap, even before the first value.
    """

    members: tuple[str, ...]
    kind: str
    stamps: Stamps
    values: np.ndarray
    unit: str | None
    stamp: str | None = None
    lengths: np.ndarray | None = None
    channel: str = ""
    cumulative: bool | None = None
    source: str = ""
    version: np.ndarray | None = None

    def __getitem__(self, rows: np.ndarray | slice) -> "Readings":
        lengths = None if self.lengths is None else self.lengths[rows]
        version = None if self.version is None else self.version[rows]
        stamps, values = self.stamps[rows], self.values[:, rows]
        return replace(self, stamps=stamps, values=values, lengths=lengths, version=version)


def groups(*labels: pd.Categorical) -> Iterator[tuple[tuple[str, ...], np.ndarray]]:
    """Yield each combination of labels with its rows, both in the file's order."""
    codes = labels[0].codes
    for label in labels[1:]:
        codes = pd.factorize(codes.astype(np.int64) * len(label.categories) + label.codes)[0]
    if not len(codes):
        return
    is_start = np.r_[True, codes[1:] != codes[:-1]]
    if is_start.sum() == len(pd.unique(codes[is_start])):
        starts = np.flatnonzero(is_start)
        runs = map(np.arange, starts, [*starts[1:], len(codes)])  # Each is one run of rows.
    else:
        order = np.argsort(codes, kind="stable")
        counts = sum(
            np.bincount(part, minlength=int(codes.max()) + 1) for part in np.array_split(codes, 16)
        )
        parts = np.split(order, np.cumsum(counts)[:-1])
        runs = iter(sorted(filter(len, parts), key=lambda rows: rows[0]))  # type: ignore[assignment]
    for rows in runs:
        yield tuple(label[rows[0]] for label in labels), rows
