"""Energy at another step."""

import numpy as np
import pandas as pd

from .._errors import CoalgraphError, use
from .frames import interval_ends, time_index
from .limits import MAX_CELLS, check_limit
from .notes import Note, partial_text
from .steps import Step, from_ticks, index_of, sum_into, to_ticks
from .zones import to_seconds


def resampled(frame: pd.DataFrame, kind: str, length: object) -> tuple[pd.DataFrame, list[Note]]:
    step, stamps = _step(length), time_index(frame.index, "Resampling")
    starts = to_seconds(stamps)
    ends = to_seconds(interval_ends(frame.index))
    edges = _edges(starts[0], ends[-1], step, stamps, frame.shape[1])
    index = index_of(edges, step, stamps.tz).rename(stamps.name)
    kwh, result = frame.to_numpy().T, np.full((frame.shape[1], len(index)), np.nan)
    notes = []
    if (ends <= edges[np.searchsorted(edges, starts, side="right")]).all():
        # The first and last interval may reach beyond the data. They keep what they hold.
        lengths = np.diff(edges.clip(starts[0], ends[-1]))
        for member, own, row in zip(frame.columns, kwh, result, strict=True):
            cells, sums, seconds = sum_into(edges, starts, ends, own)
            is_whole = seconds == lengths[cells]
            row[cells[is_whole]] = sums[is_whole]
            if (is_partial := ~is_whole & (seconds > 0)).any():
                notes.append(Note("partial", partial_text(sums[is_partial], kind), (member,)))
        if edges[0] < starts[0] or edges[-1] > ends[-1]:
            text = f"The data covers only part of the first or last interval of {step}."
            notes.append(Note("partial", text, tuple(frame.columns)))
    elif np.isin(starts, edges).all() and np.isin(ends, edges).all():
        source = np.searchsorted(starts, edges[:-1], side="right") - 1
        share = np.where(
            edges[:-1] < ends[source], np.diff(edges) / (ends - starts)[source], np.nan
        )
        result = kwh[:, source] * share
        text = f"Split the energy of longer intervals evenly over {step}."
        notes.append(Note("split", text, tuple(frame.columns)))
    else:
        raise CoalgraphError(
            f"Intervals of {step} neither hold whole intervals of the data nor divide them. "
            "Choose a multiple or a whole fraction of the present step."
        )
    return pd.DataFrame(result.T, index, frame.columns, copy=False), notes


def _edges(
    start: int, end: int, step: Step, stamps: pd.DatetimeIndex, n_members: int
) -> np.ndarray:
    """Count from the first midnight, or for months from January."""
    first, last = to_ticks(np.array([start, end - 1]), step.scale, stamps.tz)
    if step.scale == "s":
        first -= (
            first - from_ticks(to_ticks(np.array([start]), "D", stamps.tz), "D", stamps.tz)[0]
        ) % step.size
    elif step.scale == "M":
        first -= first % 12 % step.size
    count = int(last - first) // step.size + 1
    check_limit(f"A step of {step} makes", count * n_members, MAX_CELLS, "values")
    return from_ticks(first + step.size * np.arange(count + 1), step.scale, stamps.tz)


def _step(length: object) -> Step:
    try:
        offset = pd.tseries.frequencies.to_offset(length)
    except (ValueError, TypeError):
        offset = None
    if offset is not None and offset.n > 0:
        if isinstance(offset, pd.offsets.Day):
            return Step("D", offset.n)
        if isinstance(offset, pd.offsets.MonthBegin):
            return Step("M", offset.n)
        if isinstance(offset, pd.offsets.Tick) and offset.nanos % 10**9 == 0:
            return Step("s", offset.nanos // 10**9)
    raise CoalgraphError(
        use("step", resample=...),
        f" must be a length such as '15min', '1h', '1D', '7D' or 'MS' (months); got {length!r}.",
    )
