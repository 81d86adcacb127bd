"""Lay the energy of all members and files on one row of intervals."""

import math
import unicodedata
from collections import Counter, defaultdict
from datetime import tzinfo

import numpy as np
import pandas as pd

from .._errors import CoalgraphError, listing
from ..meters.limits import MAX_CELLS, check_limit
from ..meters.notes import counted, partial_text
from ..meters.steps import Step, from_ticks, index_of, sum_into, to_ticks
from ..meters.zones import stamp_text
from .energy import Energy, check_span
from .request import Request

# A file's name, the cells of the grid that it fills, and their kWh.
_Piece = tuple[str, np.ndarray | slice, np.ndarray]


def to_frames(
    energies: list[Energy], zone: tzinfo | None, request: Request
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return load and generation at the longest step among the readings."""
    members = list(dict.fromkeys(member for energy in energies for member in energy.members))
    step = _common_step({step for energy in energies for step in energy.steps})
    edges = _edges(energies, step, zone, len(members))
    _note_coarsest(energies, step, request)
    pieces: dict[tuple[str, str], dict[str, list[_Piece]]] = defaultdict(lambda: defaultdict(list))
    whole: dict[str, np.ndarray] = {}
    stated: dict[tuple[str, str, str], list[np.ndarray | slice]] = defaultdict(list)
    n_parts = Counter(energy.kind for energy in energies)
    for energy in energies:
        cells, kwh = _on_grid(energy, edges, step, zone, request)
        is_all = list(energy.members) == members and kwh.shape[1] == len(edges) - 1
        if is_all and n_parts[energy.kind] == 1:
            whole[energy.kind] = kwh  # A wide table is its frame already, which spares a copy.
        for member, row in zip(energy.members, kwh, strict=True):
            pieces[energy.kind, member][energy.channel].append((energy.source, cells, row))
            if energy.states_gaps:
                stated[energy.kind, member, energy.channel].append(cells)

    index = index_of(edges, step, zone)
    frames = []
    for kind in ("load", "generation"):
        values = whole[kind] if kind in whole else np.zeros((len(members), len(index)))
        for member, row in zip(members, values, strict=True):
            if kind not in whole and (channels := pieces.get((kind, member))):
                series = [_joined(p, index, member, kind, request) for p in channels.values()]
                given = [stated[kind, member, channel] for channel in channels]
                row[:] = _total(series, given, member, kind, request)
        if absent := [member for member in members if (kind, member) not in pieces]:
            request.note(f"no {kind}", f"No {kind} is given, so it is zero.", absent)
        frames.append(pd.DataFrame(values.T, index, members, copy=False))
    _refuse_respelled(frames[0], {member for kind, member in pieces if kind == "load"})
    return frames[0], frames[1]


def _common_step(steps: set[Step]) -> Step:
    scale = max(steps, key=lambda step: step.seconds).scale
    sizes = [step.size for step in steps if step.scale == scale]
    # Steps of 10 and 15 minutes meet at 30. Stray stamps would meet at some absurd length.
    multiple = math.lcm(*sizes)
    return Step(scale, multiple if scale == "s" and 3600 % multiple == 0 else max(sizes))


def _note_coarsest(energies: list[Energy], step: Step, request: Request) -> None:
    """Name the files whose step all the others are summed to."""
    finest = min((own for energy in energies for own in energy.steps), key=lambda s: s.seconds)
    if finest != step:
        longest = max(own.seconds for energy in energies for own in energy.steps)
        files = (e.source for e in energies if any(own.seconds == longest for own in e.steps))
        request.note(
            "coarsened",
            f"Summed all readings to {step}, though some have a step of {finest}, because of the "
            f"longer step in {listing(dict.fromkeys(files), 3)}. That overstates self-consumption.",
        )


def _edges(energies: list[Energy], step: Step, zone: tzinfo | None, n_members: int) -> np.ndarray:
    distinct = {(e.starts[0], e.starts[-1], len(e.starts)): e.starts for e in energies}
    check_span(np.unique(np.concatenate(list(distinct.values()))), step.seconds, zone)
    span = np.array([min(e.starts[0] for e in energies), max(e.ends[-1] for e in energies) - 1])
    first, last = to_ticks(span, step.scale, zone)
    anchor = 0
    if longest := next((e for e in energies if step in e.steps), None):
        lengths = longest.ends - longest.starts
        anchor = to_ticks(longest.starts[[lengths.argmax()]], step.scale, zone)[0]
    first -= (first - anchor) % step.size
    n_intervals = int(last - first) // step.size + 1
    check_limit(
        f"{counted(n_members, 'member')} over {n_intervals:,} intervals make",
        n_members * n_intervals,
        MAX_CELLS,
        "values",
    )
    return from_ticks(first + step.size * np.arange(n_intervals + 1), step.scale, zone)


def _on_grid(
    energy: Energy, edges: np.ndarray, step: Step, zone: tzinfo | None, request: Request
) -> tuple[np.ndarray | slice, np.ndarray]:
    cells = np.searchsorted(edges, energy.starts, side="right") - 1
    if (straddles := energy.ends > edges[cells + 1]).any():
        at = straddles.argmax()
        raise CoalgraphError(
            f"{energy.source}: The interval of {listing(energy.members, 3)} that starts at "
            f"{stamp_text(energy.starts[at], zone)} is out of step with the other readings, which "
            f"have one of {step} from {stamp_text(edges[cells[at]], zone)}. Correct the stamps."
        )
    if (energy.ends - energy.starts == edges[cells + 1] - edges[cells]).all():
        is_unbroken = cells[-1] - cells[0] == len(cells) - 1
        return (slice(cells[0], cells[-1] + 1) if is_unbroken else cells), energy.kwh
    cells, sums, seconds = sum_into(edges, energy.starts, energy.ends, energy.kwh)
    is_whole = seconds == np.diff(edges)[cells]
    request.note(
        "summed", f"Summed shorter intervals to {step}, the longest step read.", energy.members
    )
    for member, kwh, is_partial in zip(
        energy.members, sums, ~is_whole & (seconds > 0), strict=True
    ):
        if is_partial.any():
            request.note("partial", partial_text(kwh[is_partial], energy.kind), [member])
    return cells, np.where(is_whole, sums, np.nan)


def _joined(
    pieces: list[_Piece], index: pd.DatetimeIndex, member: str, kind: str, request: Request
) -> np.ndarray:
    series = np.full(len(index), np.nan)
    series[pieces[0][1]] = pieces[0][2]
    for number, (source, cells, kwh) in enumerate(pieces[1:], 1):
        earlier = series[cells]
        is_repeat = ~np.isnan(earlier) & ~np.isnan(kwh)
        if (differs := is_repeat & ~np.isclose(earlier, kwh, rtol=1e-9, atol=1e-12)).any():
            others = listing(dict.fromkeys(piece[0] for piece in pieces[:number]), 3)
            raise CoalgraphError(
                f"{source} and {others} give {member!r} different {kind} for "
                f"{index[cells][differs.argmax()]}. Remove the wrong one. If one file holds "
                "generation, say so in its name or its header."
            )
        if is_repeat.any():
            text = f"Counted {counted(is_repeat.sum(), 'interval')} that {source} repeats once."
            request.note("repeats", text, [member])
        series[cells] = np.where(np.isnan(kwh), earlier, kwh)
    return series


def _total(
    channels: list[np.ndarray],
    stated: list[list[np.ndarray | slice]],
    member: str,
    kind: str,
    request: Request,
) -> np.ndarray:
    """A channel counts from its first reading to its last; a gap in between is a gap of the sum.

    So is a blank among the cells that a market message has ``stated``, wherever it lies.
    """
    if len(channels) == 1:
        return channels[0]
    values = np.array(channels)
    is_known = ~np.isnan(values)
    for row, parts in zip(is_known, stated, strict=True):
        for cells in parts:
            row[cells] = True
    has_begun = np.maximum.accumulate(is_known, axis=1)
    is_active = has_begun & np.maximum.accumulate(is_known[:, ::-1], axis=1)[:, ::-1]
    text = f"Added up {len(channels)} channels of {kind}"
    if (is_active != is_active[0]).any():
        text += ", each from its first reading to its last, which differ"
    request.note("channels", f"{text}.", [member])
    return np.where(is_active.any(axis=0), np.where(is_active, values, 0).sum(axis=0), np.nan)


def _refuse_respelled(load: pd.DataFrame, with_load: set[str]) -> None:
    """Names that differ only in case are two members only if both draw power at one time."""
    seen: dict[str, str] = {}
    for member in load.columns:
        other = seen.setdefault(unicodedata.normalize("NFKC", member).casefold().strip("."), member)
        if other != member and not (
            {member, other} <= with_load and load[[member, other]].notna().all(axis=1).any()
        ):
            raise CoalgraphError(
                f"{other!r} and {member!r} seem to be one member. Spell the name in one way, or "
                "give them names that differ more."
            )
