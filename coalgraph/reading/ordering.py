"""Put the rows of a series in order of time, each stamp once."""

from dataclasses import replace
from datetime import tzinfo

import numpy as np

from .._errors import CoalgraphError, listing, use
from ..meters.notes import counted
from ..meters.zones import stamp_text
from .readings import Readings
from .request import Request


def in_order(parts: list[Readings], zone: tzinfo | None, request: Request) -> Readings:
    """Join the parts of a series, sort them, and count a repeated row once."""
    readings = parts[0]
    seconds = readings.stamps.seconds
    if len(parts) > 1:
        seconds = np.concatenate([part.stamps.seconds for part in parts])
        sources = list(dict.fromkeys(part.source for part in parts))
        lengths = [part.lengths for part in parts if part.lengths is not None]
        readings = replace(
            readings,
            values=np.hstack([part.values for part in parts]),
            lengths=np.concatenate(lengths) if lengths else None,
            version=None if readings.version is None else np.zeros(len(seconds), np.int64),
            source=sources[0] if len(sources) == 1 else listing(sources, 3),
        )
    readings = _without_strays(
        replace(readings, stamps=replace(readings.stamps, seconds=seconds)), request
    )
    seconds = readings.stamps.seconds
    if (seconds % 60).any() and len(seconds) > 1:
        distances = np.diff(np.unique(seconds))
        stay_apart = not readings.cumulative or distances.min(initial=60) >= 60
        if len(distances) and np.median(distances) >= 240 and stay_apart:
            seconds = (seconds + 30) // 60 * 60
            request.note("rounded", "Rounded the stamps to whole minutes.", readings.members)
    if (readings.stamp == "end" or readings.cumulative) and (seconds % 300 == 240).all():
        seconds = seconds + 60
        text = "Took each end stamp, such as 23:59, for the last minute of its interval."
        request.note("rounded", text, readings.members)
    readings = replace(readings, stamps=replace(readings.stamps, seconds=seconds))
    if (np.diff(seconds) > 0).all():
        return readings
    readings = readings[np.argsort(seconds, kind="stable")]
    seconds = readings.stamps.seconds
    is_first = np.r_[True, np.diff(seconds) > 0]
    if is_first.all():
        return readings
    firsts = np.flatnonzero(is_first)
    low, high = (f.reduceat(readings.values, firsts, axis=1) for f in (np.fmin, np.fmax))
    differs = ~np.isclose(low, high, rtol=1e-9, atol=0, equal_nan=True)
    if differs.any():
        member, row = np.unravel_index(differs.argmax(), differs.shape)
        raise CoalgraphError(
            f"{readings.source}: {readings.members[member]!r} has different {readings.kind} "
            f"readings for {stamp_text(seconds[firsts[row]], zone)}: {low[member, row]:.12g} "
            f"and {high[member, row]:.12g}. Remove the wrong one. If the clocks went back then, ",
            "pass the zone, as in ",
            use(tz="Europe/Madrid"),
            ". If a column says whose each row is, or what it holds, name it, as in ",
            use(columns="member:NAME"),
            " or ",
            use(columns="label:NAME"),
            ". If each file is a member, name the column of values, as in ",
            use(columns=f"{readings.kind}:NAME"),
            ".",
        )
    request.note(
        "repeats",
        f"Counted {counted((~is_first).sum(), 'repeated row')} once, first at "
        f"{stamp_text(seconds[~is_first][0], zone)}.",
        readings.members,
    )
    return replace(readings[firsts], values=high)


def _without_strays(readings: Readings, request: Request) -> Readings:
    """Leave out the few rows without any value whose stamps lie between the steps of the others."""
    seconds = readings.stamps.seconds
    if len(seconds) < 8 or not (is_stray := np.isnan(readings.values[0])).any():
        return readings
    is_stray[is_stray] = np.isnan(readings.values[:, is_stray]).all(axis=0)
    known = np.unique(seconds[~is_stray])
    step = np.gcd.reduce(np.diff(known)) if len(known) > 4 else 1
    is_stray &= (seconds - known[:1].sum()) % min(step, 3600) != 0
    if not 0 < is_stray.mean() <= 0.15:
        return readings
    text = f"Left out {counted(is_stray.sum(), 'empty row')} between the steps of the others."
    request.note("stray rows", text, readings.members)
    return readings[~is_stray]
