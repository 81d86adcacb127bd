"""Green Button XML: the Atom feed of NAESB's Energy Services Provider Interface (ESPI).

Links tie each IntervalBlock to a MeterReading, and that to its ReadingType and UsagePoint.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import pandas as pd

from ..._errors import CoalgraphError
from ...meters.zones import DAY, fixed_zone, zone_with
from ..files.sources import Source
from ..names import file_member
from ..overlaps import overlapped
from ..readings import Readings, Stamps
from ..request import Request
from ._messages import note_estimates, series, text_at

# By flowDirection. 8 is quadrants 1 and 4, and 10 is quadrants 2 and 3.
_KINDS = {0: "load", 1: "load", 8: "load", 19: "generation", 10: "generation", 4: "net_load"}
_UNITS = {72: "Wh", 38: "W"}  # By uom.
_POWERS = {"wh": 0, "kwh": 3, "mwh": 6}
_ELECTRICITY = (0, 1, 2, 26)  # Values of commodity; 0 is "not applicable".
_REGISTERS = (1, 2, 3, 9, 13, 14)  # Values of accumulationBehaviour.
_PLAIN = (0, 2, 12, 26)  # Values of dataQualifier: none, average, normal and sum.
# Edited, estimated twice over, questionable and projected.
_ESTIMATES = ("7", "8", "9", "10", "12", "ESTIMATED")
_ONE_PHASE = (32, 33, 64, 65, 128, 129)
_DAYLIGHT_RULES = ("360E2000", "3E0E1000", "3E0E2000", "3E0E3000")  # North America and Europe.
_MIDWINTER_AND_MIDSUMMER = np.array([1_579_046_400, 1_594_771_200])


@dataclass(frozen=True)
class _Entry:
    content: Element
    own: str
    up: str
    related: list[str]


class _Series(NamedTuple):
    """``part`` tells a time of use, tier or phase from the others that it adds up with."""

    readings: Readings
    part: tuple[int, ...]
    n_estimated: int

    @property
    def rank(self) -> tuple[bool, bool, float, bool]:
        """Intervals are better than a register, energy than power, and then the finest."""
        r, step = self.readings, np.median(np.asarray(self.readings.lengths))
        return bool(r.cumulative), r.unit != "Wh", float(step), any(self.part)


def read(feed: Element, source: Source, request: Request) -> list[Readings] | None:
    entries = _entries(feed)
    if not entries["IntervalBlock"]:
        return None
    points = _points(entries, request)
    request.explain(
        "Each ReadingType gives the direction, the unit and its power of ten."
        if entries["ReadingType"]
        else "Each block states its unit and step, and no direction: it is load."
    )
    batch = []
    for point, found in points.items():
        starts = np.concatenate([one.readings.stamps.seconds for one in found])
        name = file_member(source, Stamps(starts), request)
        if len(points) > 1:
            name += f" {point.rsplit('/', 1)[-1]}"
        kinds = dict.fromkeys(one.readings.kind for one in found)
        own = [r for kind in kinds for r in _best(found, kind, name, request)]
        if "net_load" in kinds and len(kinds) > 1 and any(r.cumulative for r in own):
            # Registers cannot be set against net values interval by interval.
            own = [r for r in own if (r.kind == "net_load") == (len(kinds) == 2)]
            text = "Did not use registers or net readings of what others give too."
            request.note("skipped channels", text, [name])
        batch += [_signed(replace(r, members=(name,)), len(kinds) == 1, request) for r in own]
    return batch


def _best(found: list[_Series], kind: str, member: str, request: Request) -> list[Readings]:
    """Take each time from the best series that covers it."""
    flow = [one for one in found if one.readings.kind == kind]
    taken: list[Readings] = []
    for rank in sorted({one.rank for one in flow}):
        peers = [one for one in flow if one.rank == rank]
        is_split = len({one.part for one in peers}) > 1
        better = list(taken)
        for readings in [_sum(peers)] if is_split else [one.readings for one in peers]:
            is_given = overlapped(readings, better)
            if is_given.any():
                text = "Did not use longer or demand readings of what others give too."
                request.note("skipped channels", text, [member])
                # The rest of a series of daily or monthly totals would coarsen everything.
                if is_given.all() or rank[2] >= DAY - 3600:
                    continue
                readings = readings[~is_given]
            taken.append(readings)
        if len(taken) > len(better):
            note_estimates(request, member, sum(one.n_estimated for one in peers), kind)
    return taken


def _sum(peers: list[_Series]) -> Readings:
    """Add up parts. Each may list all intervals, or only its own."""
    rows = pd.concat(
        pd.DataFrame({"at": r.stamps.seconds, "length": r.lengths, "value": r.values[0]}).assign(
            part=str(part)
        )
        for r, part, _ in peers
    )
    sums = rows.drop_duplicates().groupby(["at", "length"])["value"].sum(min_count=1).reset_index()
    first = peers[0].readings
    starts, lengths, values = sums.to_numpy().T
    whole = series("", first.kind, starts, lengths, values, first.unit or "", first.stamps.zone)
    return _as_register(whole) if first.cumulative else whole


def _signed(readings: Readings, is_only_flow: bool, request: Request) -> Readings:
    """Utilities write feeding in as negative, in a series of its own or among what is drawn."""
    if not (readings.values < 0).any():
        return readings
    if readings.kind == "generation" and not (readings.values > 0).any():
        request.explain("The reverse flow is written as negative.")
        return replace(readings, values=np.abs(readings.values))
    if readings.kind == "load" and is_only_flow:
        request.note("net", "Took negative readings for energy fed in.", readings.members)
        return replace(readings, kind="net_load")
    return readings


def _entries(feed: Element) -> dict[str, list[_Entry]]:
    entries = defaultdict(list)
    for entry in feed.findall(".//{*}entry") or [feed]:
        links = defaultdict(list)
        for link in entry.iterfind("{*}link"):
            links[link.get("rel")].append(link.get("href", "").rstrip("/"))
        own, up = ("".join(links[relation][:1]) for relation in ("self", "up"))
        for content in entry.iterfind(".//{*}content/*"):
            entries[content.tag.split("}")[-1]].append(_Entry(content, own, up, links["related"]))
    return entries


def _points(entries: dict[str, list[_Entry]], request: Request) -> dict[str, list[_Series]]:
    blocks = defaultdict(list)
    stated: dict[tuple[str, ...], _Entry] = {}
    for block in entries["IntervalBlock"]:
        meter = _parent(block, entries["MeterReading"])
        linked = [t for t in entries["ReadingType"] if meter and t.own in meter.related]
        types = linked or entries["ReadingType"] or _stated_in(block.content, stated)
        if len(types) != 1:
            raise CoalgraphError("Its links do not say what the readings measure. Export it again.")
        point = _parent(meter, entries["UsagePoint"]) if meter else None
        if point is None and len(entries["UsagePoint"]) > 1:
            raise CoalgraphError("Its links do not say whose the readings are. Export it again.")
        service = _code(point.content, "ServiceCategory/{*}kind") if point else 0
        link = point.own if point else text_at(block.content, "interval/servicePointId")
        blocks[link, service, types[0].content].append(block.content)

    zone = _zone(entries["LocalTimeParameters"])
    points = defaultdict(list)
    for (point_link, service, kind_of), contents in blocks.items():
        kind, unit = _KINDS.get(_code(kind_of, "flowDirection")), _UNITS.get(_code(kind_of, "uom"))
        if not kind or not unit or service or _code(kind_of, "commodity") not in _ELECTRICITY:
            request.note("skipped channels", "Did not use readings that are not of active energy.")
        elif _code(kind_of, "dataQualifier") not in _PLAIN:
            request.note("skipped channels", "Did not use maxima, minima or thresholds.")
        elif found := _series(contents, kind_of, kind, unit, zone):
            points[point_link].append(found)
    return points


def _stated_in(block: Element, stated: dict[tuple[str, ...], _Entry]) -> list[_Entry]:
    """The ReadingType of a block that, against the standard, states its own unit and step."""
    tags = ("serviceType", "unitOfMeasure", "secondsPerInterval")
    service, unit, seconds = facts = tuple(
        text_at(block, f"interval/{tag}").lower() for tag in tags
    )
    if not unit or not seconds:
        return []
    is_energy = unit in _POWERS and service in ("", "electric")
    codes = {"uom": 72 * is_energy, "powerOfTenMultiplier": _POWERS.get(unit, 0)}
    kind_of = Element("ReadingType")
    for tag, code in (codes | {"intervalLength": int(seconds)}).items():
        SubElement(kind_of, tag).text = str(code)
    return [stated.setdefault(facts, _Entry(kind_of, "", "", []))]


def _series(
    blocks: list[Element], kind_of: Element, kind: str, unit: str, zone: tzinfo | None
) -> _Series | None:
    usual, power = _code(kind_of, "intervalLength"), _code(kind_of, "powerOfTenMultiplier")
    starts, lengths, values, n_estimated = [], [], [], 0
    usual_quality = [str(_code(kind_of, "defaultQuality"))]
    for block in blocks:
        # A reading without a period follows the one before it, from the start of its block.
        following: str | int = block.findtext("{*}interval/{*}start", "")
        for reading in block.iterfind("{*}IntervalReading"):
            starts.append(int(reading.findtext("{*}timePeriod/{*}start") or following))
            lengths.append(_code(reading, "timePeriod/{*}duration") or usual)
            following = starts[-1] + lengths[-1]
            values.append(float(reading.findtext("{*}value") or "nan"))
            stated = [(q.text or "").strip() for q in reading.iterfind("{*}ReadingQuality/*")]
            stated += [q.text or "" for q in reading.iterfind("{*}readingQuality")]
            n_estimated += any(quality in _ESTIMATES for quality in stated or usual_quality)
    if not values:
        return None
    if abs(power) > 12:
        raise ValueError("its multiplier is out of range")
    readings = series("", kind, starts, lengths, values, unit, zone)
    readings = replace(readings, values=readings.values * 10.0**power)
    if unit == "Wh" and _code(kind_of, "accumulationBehaviour") in _REGISTERS:
        readings = _as_register(readings)
    phase = _code(kind_of, "phase")
    part = (
        *(_code(kind_of, n) for n in ("tou", "cpp", "consumptionTier")),
        phase * (phase in _ONE_PHASE),
    )
    return _Series(readings, part, n_estimated)


def _as_register(readings: Readings) -> Readings:
    """Some utilities mark energy per interval as a register, so the values must confirm it."""
    values = readings.values[0, np.argsort(readings.stamps.seconds)]
    rises = np.diff(values[~np.isnan(values)])
    is_rising = len(rises) and rises.min() >= 0 and (rises > 0).any()
    if is_rising and ((rises > 0).sum() >= 8 or np.nanmin(values) > 10 * rises.max()):
        return replace(readings, cumulative=True, version=None)
    return replace(readings, cumulative=None)


def _parent(child: _Entry, parents: list[_Entry]) -> _Entry | None:
    for parent in parents:
        if child.up in parent.related or (parent.own and child.own.startswith(f"{parent.own}/")):
            return parent
    return parents[0] if len(parents) == 1 else None


def _code(element: Element, path: str) -> int:
    return int((element.findtext(f"{{*}}{path}") or "").strip() or 0)


def _zone(parameters: list[_Entry]) -> tzinfo | None:
    if not parameters:
        return UTC
    local = parameters[0].content
    standard, shift = _code(local, "tzOffset"), _code(local, "dstOffset")
    rule = local.findtext("{*}dstStartRule", "").strip().upper()
    if not shift or rule == "FFFFFFFF":
        return fixed_zone(standard)
    if rule not in _DAYLIGHT_RULES:
        return None
    return zone_with(_MIDWINTER_AND_MIDSUMMER, np.array([standard, standard + shift]))
