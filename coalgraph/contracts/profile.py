"""Daily profiles: a contract for each block of the day, in place of one constant."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta, tzinfo
from functools import cached_property

import numpy as np
import pandas as pd

from .._errors import CoalgraphError, named, use
from ..meters.frames import interval_ends, plain_index, time_index
from .policy import GridPolicy, accepted_kw, check_length, contracts_kw, intervals_needed
from .window import Window, in_window, zone_of

Block = str | timedelta | None

_DAY_MINUTES = 24 * 60
_MINUTE = pd.Timedelta(minutes=1)


@dataclass(frozen=True, eq=False)
class Terms:
    """What a coalition promises over some delivery intervals: one level, or one for each block.

    ``blocks`` holds, for each interval, the minute of the day at which its block starts.
    """

    policy: GridPolicy
    block: str | None = None
    blocks: np.ndarray | None = None

    @cached_property
    def rows(self) -> list[np.ndarray]:
        """The intervals of each block, in the order of the day; none without blocks."""
        if self.blocks is None:
            return []
        return [np.flatnonzero(self.blocks == start) for start in np.unique(self.blocks)]

    @property
    def times(self) -> list[str]:
        """The time of day at which each block starts."""
        starts = [0] if self.blocks is None else np.unique(self.blocks).tolist()
        return [f"{start // 60:02}:{start % 60:02}" for start in starts]

    @property
    def overall(self) -> GridPolicy:
        """The policy that judges `contracts_kw`. A profile meets the minimum block by block."""
        return self.policy if self.block is None else replace(self.policy, min_contract_kw=0)

    def levels_kw(self, sums_kw: np.ndarray) -> np.ndarray:
        """The contract value of each row in each block, valid or not."""
        parts = (sums_kw[:, rows] for rows in self.rows) if self.rows else [sums_kw]
        return np.column_stack(
            [contracts_kw(part, self.policy.risk, self.policy.measure) for part in parts]
        )

    def contracts_kw(self, sums_kw: np.ndarray) -> np.ndarray:
        """The contract of each row: its one level, or the mean of its valid levels over time."""
        levels = self.levels_kw(sums_kw)
        if self.blocks is None:
            return levels[:, 0]
        shares = np.array([len(rows) for rows in self.rows]) / len(self.blocks)
        return (accepted_kw(levels, self.policy) * shares).sum(axis=1)

    def fewest_intervals(self, n_intervals: int) -> int:
        """How many intervals the level with the least data rests on."""
        return min(map(len, self.rows), default=n_intervals)


def check_block(block: object) -> str | None:
    """Require None or a length that divides the day, and spell it as "4h" or "30min"."""
    if block is None:
        return None
    minutes = 0.0
    if isinstance(block, str | timedelta | pd.DateOffset):
        with suppress(ValueError, OverflowError):
            day = pd.Timestamp("2001-01-01")
            minutes = (day + pd.tseries.frequencies.to_offset(block) - day) / _MINUTE
    if minutes < 1 or minutes % 1 or _DAY_MINUTES % minutes:
        raise CoalgraphError(
            named("block"),
            f" must be a length that divides the day, such as '1h' or '4h'; got {block!r}.",
        )
    return _spelled(minutes)


def terms_for(
    policy: GridPolicy,
    block: str | None,
    index: pd.Index,
    delivered: pd.Index,
    zone: str | tzinfo | None = None,
) -> Terms:
    """The terms over the ``delivered`` rows of an index, with blocks on the clock of the zone."""
    if block is None:
        return Terms(policy)
    index = plain_index(index).sort_values()
    starts, ends = time_index(index, "A daily profile"), interval_ends(index)
    if zone is not None:
        if starts.tz is None:
            raise CoalgraphError(
                f"The blocks are on the clock of {zone}, but the data has no time zone. Give the "
                "data its zone with tz_localize."
            )
        starts = starts.tz_convert(zone)
    rows = index.get_indexer(delivered)
    starts, lengths = starts[rows], ((ends - starts) / _MINUTE).to_numpy()[rows]
    minutes, size = (60 * starts.hour + starts.minute).to_numpy(), pd.Timedelta(block) // _MINUTE
    if size < _DAY_MINUTES and (cut := minutes % size + lengths > size).any():
        step = lengths[cut.argmax()]
        fits = _DAY_MINUTES % step == 0 and step < _DAY_MINUTES and not (minutes % step).any()
        raise CoalgraphError(
            use(block=block),
            f" would end inside the interval that starts at {starts[cut.argmax()]}. ",
            *(
                ["Use ", use(block=_spelled(step)), ", or a multiple of it."]
                if fits
                else ["Give data with a step that fits the blocks from midnight, on its own clock."]
            ),
        )
    return Terms(policy, block, minutes // size * size)


def delivery(
    surplus_kw: pd.DataFrame, policy: GridPolicy, window: Window, block: str | None
) -> tuple[pd.DataFrame, Terms]:
    """Check a frame, and return its delivery intervals and their terms."""
    frame = in_window(surplus_kw, window, "surplus_kw")
    check_length(len(frame), policy, "surplus_kw")
    terms = terms_for(policy, block, surplus_kw.index, frame.index, zone_of(window))
    needed, fewest = intervals_needed(policy), terms.fewest_intervals(len(frame))
    if fewest < needed:
        raise CoalgraphError(
            named("surplus_kw"),
            f" has too few rows for a risk of {policy.risk:g}: {fewest} in one block of the day, "
            f"and at least {needed} are needed. Give more history, a longer ",
            named("block"),
            " or a higher ",
            named("risk"),
            ".",
        )
    return frame, terms


def _spelled(minutes: float) -> str:
    return f"{minutes:.0f}min" if minutes % 60 else f"{minutes // 60:.0f}h"
