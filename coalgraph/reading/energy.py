"""From readings as files give them to kWh over known intervals: the path all layouts share."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from .._errors import CoalgraphError, listing, message_of, use
from ..meters.limits import MAX_CELLS, check_limit
from ..meters.notes import counted
from ..meters.steps import Step, from_ticks, lengths_after, scale_of, to_ticks
from ..meters.zones import DAY, offsets_at, stamp_text
from .clocks import on_clock
from .ordering import in_order
from .overlaps import without_overlaps
from .readings import Readings
from .registers import ASK_IF_CUMULATIVE, differences, looks_like_register, unwound
from .request import Request
from .units import is_energy, to_kwh

_LONGEST_QUIET_DAYS = 300
_MOST_EMPTY_INTERVALS = 200_000
_STANDBY_KW = 0.2
_USUAL_STEPS = np.array([60, 300, 900, 1800, 3600])


@dataclass(frozen=True)
class Energy:
    """Load or generation in kWh, with a row per member and a column per sorted interval."""

    members: tuple[str, ...]
    kind: str
    channel: str
    source: str
    starts: np.ndarray
    ends: np.ndarray
    kwh: np.ndarray
    steps: tuple[Step, ...]
    states_gaps: bool


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Start any refusal with the name of the file."""
    try:
        yield
    except CoalgraphError as error:
        raise type(error)(f"{source}: " if source else "", message_of(error)) from None


def to_energy(batch: list[Readings], zone: tzinfo | None, request: Request) -> list[Energy]:
    series = defaultdict(list)
    for r in without_overlaps(batch, request):
        with naming(r.source):
            key = r.members, r.kind, r.channel, r.unit, r.stamp, r.cumulative, r.lengths is None
            series[key].append(on_clock(r, zone, request))
    joined = [in_order(parts, zone, request) for parts in series.values()]

    # A member with too few rows to show a step takes that of the others in its file.
    usual: dict[str, float] = defaultdict(lambda: np.inf)
    for r in joined:
        if len(r.stamps.seconds) > 1:
            own = np.quantile(np.diff(r.stamps.seconds), 0.25, method="lower")
            usual[r.source] = min(usual[r.source], own)
    finest = min(usual.values(), default=np.inf)
    energies = []
    for r in joined:
        with naming(r.source):
            energy = _energy(r, usual.get(r.source, finest), zone, request)
            energies += _by_direction(energy, request)
    return energies


def check_span(starts: np.ndarray, step: int, zone: tzinfo | None) -> None:
    """Refuse sorted stamps among which a mistyped date would open a vast gap."""
    gaps = np.diff(starts)
    if not len(gaps):
        return
    at = int(gaps.argmax())
    fewer = min(at + 1, len(gaps) - at)
    # Some layouts write the date once for a whole day of readings.
    is_few = fewer <= max(2, DAY // step)
    is_stray = is_few and gaps[at] > max(_LONGEST_QUIET_DAYS * DAY, 20 * step)
    n_empty = (starts[-1] - starts[0]) // step - len(starts)
    if is_stray or n_empty > max(_MOST_EMPTY_INTERVALS, 20 * len(starts)):
        raise CoalgraphError(
            f"There is no reading between {stamp_text(starts[at], zone)} and "
            f"{stamp_text(starts[at + 1], zone)}. Correct the date if one is mistyped, or read "
            "the two periods apart."
        )


def _is_irregular(instants: np.ndarray) -> bool:
    """Whether the stamps keep no step, as those of a logger that writes on each change do not."""
    distances = np.diff(instants)
    if len(distances) < 6 or (np.diff(distances) == 0).mean() > 0.5:
        return False
    commonest = np.unique(distances, return_counts=True)[1].max()
    is_on_steps = np.gcd.reduce(distances) >= 300 or (
        commonest >= 0.6 * len(distances) and not (distances % distances.min()).any()
    )
    return not is_on_steps


def _from_register(
    readings: Readings,
    edges: np.ndarray,
    steps: tuple[Step, ...],
    zone: tzinfo | None,
    request: Request,
) -> Energy:
    if not is_energy(unit := str(readings.unit)):
        raise CoalgraphError(
            f"A register counts energy, not {unit}. Pass ", use(cumulative=False), "."
        )
    instants = readings.stamps.seconds
    wall = instants + offsets_at(instants, zone)
    series = [unwound(instants, register, wall) for register in readings.values]
    if daily := [
        m for m, own in zip(readings.members, series, strict=True) if own[0] is not instants
    ]:
        request.note("register", "Took the values for a count that starts again each day.", daily)
        step = steps[0].seconds
        before = [edges[0] - step] * any(at[0] <= edges[0] - step for at, _ in series)
        after = [edges[-1] + step] * any(at[-1] >= edges[-1] + step for at, _ in series)
        edges = np.array([*before, *edges, *after])
    is_net = readings.kind in ("net_load", "surplus")
    values = [
        differences(*own, edges, member, zone, request, is_net)
        for member, own in zip(readings.members, series, strict=True)
    ]
    kwh = to_kwh(np.array(values), unit, np.diff(edges))
    return Energy(
        readings.members,
        readings.kind,
        readings.channel,
        readings.source,
        edges[:-1],
        edges[1:],
        kwh,
        steps,
        readings.version is not None,
    )


def _from_irregular(readings: Readings, zone: tzinfo | None, request: Request) -> Energy:
    instants = readings.stamps.seconds
    distance = np.median(np.diff(instants))
    step = int(next(iter(_USUAL_STEPS[0.8 * distance <= _USUAL_STEPS]), 3600))
    check_span(instants, step, zone)
    check_limit(
        "The registers span",
        int(np.ptp(instants)) // step * len(readings.members),
        MAX_CELLS,
        "values",
    )
    own = Step("D", 1) if distance > 6 * 3600 else Step("s", step)
    first, last = to_ticks(instants[[0, -1]], own.scale, zone) // own.size
    edges = from_ticks(np.arange(first, last + 1) * own.size, own.scale, zone)
    edges = edges[edges >= instants[0]]
    if not readings.cumulative or len(edges) < 2:
        raise CoalgraphError(
            f"The stamps of {listing(readings.members, 3)} keep no step, so the length of an "
            "interval is not known. Export the energy or the mean power at a fixed step, or the "
            "readings of a register."
        )
    text = f"The stamps keep no step, so the register is interpolated to one of {own}."
    request.note("interpolated", text, readings.members)
    return _from_register(readings, edges, (own,), zone, request)


def _energy(readings: Readings, usual: float, zone: tzinfo | None, request: Request) -> Energy:
    instants, values, unit = readings.stamps.seconds, readings.values, readings.unit
    assert unit is not None
    if readings.lengths is None and _is_irregular(instants):
        return _from_irregular(readings, zone, request)
    if readings.lengths is not None:
        usual = readings.lengths.min()
    if usual == np.inf or (readings.cumulative and len(instants) < 2):
        raise CoalgraphError("One row does not show how long an interval is. Give more rows.")
    scale = scale_of(instants, zone) if usual >= DAY - 3600 else "s"
    scale = "D" if scale == "M" and usual < 27 * DAY else scale
    ticks, usual_ticks = to_ticks(instants, scale, zone), round(usual / Step(scale, 1).seconds)
    is_end = readings.stamp == "end" and not readings.cumulative
    if readings.lengths is not None and scale == "s":
        lengths = readings.lengths
    elif is_end:
        lengths = lengths_after(-ticks[::-1], usual_ticks)[::-1]
    else:
        lengths = lengths_after(ticks, usual_ticks)
    steps = tuple(
        Step(scale, int(length)) for length in np.unique(lengths[np.diff(lengths, prepend=0) != 0])
    )
    if len(steps) > 1:
        at = int(np.flatnonzero(np.diff(lengths))[0]) + 1
        request.note(
            "step change",
            f"The step changes from {Step(scale, lengths[at - 1])} to {Step(scale, lengths[at])} "
            f"at {stamp_text(instants[at], zone)}.",
            readings.members,
        )

    if readings.cumulative:
        check_span(instants, steps[0].seconds, zone)
        edges = from_ticks(_without_gaps(ticks, lengths, len(values)), scale, zone)
        return _from_register(readings, edges, steps, zone, request)
    if readings.cumulative is None and is_energy(unit):
        _refuse_registers(readings)
    first = ticks - lengths if is_end else ticks
    starts, ends = from_ticks(first, scale, zone), from_ticks(first + lengths, scale, zone)
    if (overlaps := starts[1:] < ends[:-1]).any():
        raise CoalgraphError(
            f"Intervals of {listing(readings.members, 3)} overlap at "
            f"{stamp_text(starts[1:][overlaps][0], zone)}. Keep one reading for each interval."
        )
    kwh = to_kwh(values, unit, ends - starts)
    return Energy(
        readings.members,
        readings.kind,
        readings.channel,
        readings.source,
        starts,
        ends,
        kwh,
        steps,
        readings.version is not None,
    )


def _without_gaps(ticks: np.ndarray, lengths: np.ndarray, n_members: int) -> np.ndarray:
    counts = np.r_[np.diff(ticks) // lengths[:-1], 1]
    check_limit("The registers span", int(counts.sum()) * n_members, MAX_CELLS, "values")
    position = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    return np.repeat(ticks, counts) + position * np.repeat(lengths, counts)


def _refuse_registers(readings: Readings) -> None:
    for member, values in zip(readings.members, readings.values, strict=True):
        if looks_like_register(values):
            raise CoalgraphError(
                f"The values of {member!r} keep rising, as those of a register do. ",
                ASK_IF_CUMULATIVE,
            )


def _refuse_reversed(energy: Energy) -> None:
    """An inverter draws a little at night, but generation is never mainly negative."""
    hours = (energy.ends - energy.starts) / 3600
    for member, kwh in zip(energy.members, energy.kwh, strict=True):
        lowest, highest = np.fmin.reduce(kwh / hours), np.fmax.reduce(kwh / hours)
        if lowest < -_STANDBY_KW and highest < -lowest / 10:
            raise CoalgraphError(
                f"The generation of {member!r} is negative. If its file counts feeding in as "
                "negative, pass ",
                use(values="net_load"),
                ", or name its column beside that of any load, as in ",
                use(columns="net_load:NAME"),
                ".",
            )


def _note_negative(energy: Energy, request: Request) -> None:
    """Negative load is feeding in, or a code such as -9999 for a missing reading."""
    for member, kwh in zip(energy.members, energy.kwh, strict=True):
        if len(negative := kwh[kwh < 0]):
            text = (
                f"Kept {counted(len(negative), 'negative value')} of load, down to "
                f"{negative.min():,.6g} kWh. Blank any that stand for a missing reading."
            )
            request.note("negative load", text, [member])


def _by_direction(energy: Energy, request: Request) -> list[Energy]:
    if energy.kind == "generation":
        _refuse_reversed(energy)
    elif energy.kind == "load":
        _note_negative(energy, request)
    if energy.kind in ("load", "generation"):
        return [energy]
    drawn = energy.kwh if energy.kind == "net_load" else -energy.kwh
    return [
        replace(energy, kind="load", kwh=np.maximum(drawn, 0) + 0.0),
        replace(energy, kind="generation", kwh=np.maximum(-drawn, 0) + 0.0),
    ]
