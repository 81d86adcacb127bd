"""Readings that tell of the same interval: later versions, and net flows beside their parts.

Only market messages take part. They carry a ``version``, and are of one member, with absolute
starts and known lengths.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..meters.limits import check_limit
from ..meters.notes import counted
from .readings import Readings
from .request import Request
from .units import to_kwh

_MOST_REPEATS = 10**8


def without_overlaps(batch: list[Readings], request: Request) -> list[Readings]:
    """Keep the latest version of each interval, and net values where a direction is not given."""
    channels: dict[object, dict[str, list[Readings]]] = defaultdict(lambda: defaultdict(list))
    for number, r in enumerate(batch):
        channels[number if r.version is None else (r.members, r.channel)][r.kind].append(r)
    kept = []
    for kinds in channels.values():
        latest = {kind: _latest(parts, request) for kind, parts in kinds.items()}
        if len(latest) > 1 and "net_load" in latest:
            load, generation = latest.get("load", []), latest.get("generation", [])
            nets = latest["net_load"]
            latest["net_load"] = [r for n in nets for r in _beside(n, load, generation, request)]
        kept += [r for parts in latest.values() for r in parts if r.values.size]
    return kept


def overlapped(readings: Readings, others: list[Readings]) -> np.ndarray:
    """Whether each interval shares some time with one of the others."""
    starts, ends = _bounds([readings])
    if not others:
        return np.zeros(len(starts), bool)
    other_starts, other_ends = _bounds(others)
    begun = np.searchsorted(np.sort(other_starts), ends)
    return begun > np.searchsorted(np.sort(other_ends), starts, side="right")


def _latest(parts: list[Readings], request: Request) -> list[Readings]:
    if parts[0].version is None:
        return parts
    starts, ends = _bounds(parts)
    if (starts[1:] >= ends[:-1]).all():
        return parts
    versions = np.concatenate([part.version for part in parts if part.version is not None])
    # Cut time at every bound, and find the row of the latest version on each piece.
    edges = np.unique(np.r_[starts, ends])
    firsts = np.searchsorted(edges, starts)
    counts = np.searchsorted(edges, ends) - firsts
    check_limit("Its intervals overlap in", int(counts.sum()), _MOST_REPEATS, "pieces")
    offsets = counts.cumsum() - counts
    pieces = np.arange(counts.sum()) + np.repeat(firsts - offsets, counts)
    order = np.argsort(versions, kind="stable")
    best = np.zeros(len(edges), np.int64)
    np.maximum.at(best, pieces, np.repeat(np.argsort(order), counts))
    winners = order[np.maximum.reduceat(best[pieces], offsets)]

    is_stale, kwh = versions[winners] > versions, _kwh(parts)
    if count := (is_stale & ~np.isnan(kwh) & ~np.isclose(kwh, kwh[winners], 1e-9, 0)).sum():
        text = f"A later version replaces {counted(count, 'value')} of {parts[0].kind}."
        request.note("revised", text, parts[0].members)
    by_part = np.split(is_stale, np.cumsum([part.values.size for part in parts])[:-1])
    return [part[~stale] for part, stale in zip(parts, by_part, strict=True)]


def _beside(
    net: Readings, load: list[Readings], generation: list[Readings], request: Request
) -> list[Readings]:
    """Net is load less generation, so with one of those it gives the other."""
    has_load, has_generation = overlapped(net, load), overlapped(net, generation)
    kept, n_unused = [net[~has_load & ~has_generation]], (has_load | has_generation).sum()
    for kind, sign, known, lone in (
        ("load", 1, generation, net[has_generation & ~has_load]),
        ("generation", -1, load, net[has_load & ~has_generation]),
    ):
        if lone.values.size:
            given = dict(zip(zip(*_bounds(known), strict=True), _kwh(known), strict=True))
            other = np.array([given.get(at, np.nan) for at in zip(*_bounds([lone]), strict=True)])
            kwh = np.maximum(sign * _kwh([lone]) + other, 0)
            kept.append(replace(lone, kind=kind, values=kwh[None], unit="kWh"))
            n_unused -= (~np.isnan(other)).sum()
            text = f"Worked out the {kind} from the net readings and the other direction."
            request.note("channels", text, net.members)
    if n_unused:
        text = "Did not use net readings where those of a direction cover their time."
        request.note("skipped channels", text, net.members)
    return kept


def _bounds(parts: list[Readings]) -> tuple[np.ndarray, np.ndarray]:
    starts = np.concatenate([part.stamps.seconds for part in parts])
    return starts, starts + np.concatenate([p.lengths for p in parts if p.lengths is not None])


def _kwh(parts: list[Readings]) -> np.ndarray:
    return np.concatenate([to_kwh(p.values[0], p.unit or "", np.asarray(p.lengths)) for p in parts])
