"""Green Button XML: the Atom feed of NAESB's Energy Services Provider Interface (ESPI).

Links tie each IntervalBlock to a MeterReading, and that to its ReadingType and UsagePoint.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from ..._errors import CoalgraphError
from ...meters.limits import MAX_XML_BYTES, check_limit
from ...meters.zones import fixed_zone, zone_with
from ..files.dates import checked
from ..files.sources import Source
from ..names import file_member
from ..readings import Readings, Stamps
from ..request import Request

_KINDS = {0: "load", 1: "load", 19: "generation", 4: "net_load"}  # By flowDirection.
_UNITS = {72: "Wh", 38: "W"}  # By uom.
_ELECTRICITY = (0, 1, 2)  # Values of commodity; 0 is "not applicable".
_REGISTERS = (1, 9)  # Values of accumulationBehaviour: bulk quantity and summation.
_DAYLIGHT_RULES = ("360E2000", "3E0E1000", "3E0E2000", "3E0E3000")  # North America and Europe.
_MIDWINTER_AND_MIDSUMMER = np.array([1_579_046_400, 1_594_771_200])


@dataclass(frozen=True)
class _Entry:
    content: Element
    own: str
    up: str
    related: list[str]


def is_xml(data: bytes) -> bool:
    return re.match(rb"[\xef\xbb\xbf\xff\xfe\0\s]*<\0?[?!a-zA-Z]", data[:200]) is not None


def read(source: Source, data: bytes, request: Request) -> list[Readings]:
    entries = _entries(_parse(data))
    if not entries["IntervalBlock"]:
        raise CoalgraphError(
            "It is XML or HTML without Green Button interval data. Export it as that, CSV or Excel."
        )
    try:
        series = _series(entries, request)
    except CoalgraphError:
        raise
    except (ValueError, OverflowError) as error:
        raise CoalgraphError(f"It has an invalid reading ({error}). Export it again.") from None
    points = list(dict.fromkeys(point for point, _ in series))
    batch = []
    for (point, kind), parts in series.items():
        has_directions = {(point, "load"), (point, "generation")} <= set(series)
        has_net = (point, "net_load") in series and not has_directions
        best = min(map(_rank, parts))
        for part in parts:
            name = file_member(source, part.stamps, request)
            if len(points) > 1:
                name += f" {point.rsplit('/', 1)[-1]}"
            if (kind == "net_load") == has_net and _rank(part) == best:
                batch.append(replace(part, members=(name,)))
            else:
                text = "Did not use net, longer or demand readings of what others give too."
                request.note("skipped channels", text, [name])
    request.note("", "Recognised the Green Button layout.")
    return batch


def _rank(readings: Readings) -> tuple[bool, float]:
    """Of several series of one flow, energy is better than power, and then the finest."""
    assert readings.lengths is not None
    return readings.unit != "Wh", float(np.median(readings.lengths))


def _parse(data: bytes) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    check_limit("It has", len(data), MAX_XML_BYTES, "bytes of XML")
    try:
        return ElementTree.fromstring(data.lstrip(b" \t\r\n"))
    except DefusedXmlException:
        raise CoalgraphError(
            "It declares XML entities, which are not expanded. Remove them."
        ) from None
    except (ParseError, ValueError, LookupError) as error:
        raise CoalgraphError(f"It is not well-formed XML ({error}). Export it again.") from None


def _entries(feed: Element) -> dict[str, list[_Entry]]:
    entries = defaultdict(list)
    for entry in feed.iterfind(".//{*}entry"):
        links = defaultdict(list)
        for link in entry.iterfind("{*}link"):
            links[link.get("rel")].append(link.get("href", "").rstrip("/"))
        own, up = ("".join(links[relation][:1]) for relation in ("self", "up"))
        for content in entry.iterfind("{*}content/*"):
            entries[content.tag.split("}")[-1]].append(_Entry(content, own, up, links["related"]))
    return entries


def _series(
    entries: dict[str, list[_Entry]], request: Request
) -> dict[tuple[str, str], list[Readings]]:
    blocks = defaultdict(list)
    for block in entries["IntervalBlock"]:
        meter = _parent(block, entries["MeterReading"])
        linked = [t for t in entries["ReadingType"] if meter and t.own in meter.related]
        types = linked or entries["ReadingType"]
        if len(types) != 1:
            raise CoalgraphError("Its links do not say what the readings measure. Export it again.")
        point = _parent(meter, entries["UsagePoint"]) if meter else None
        if point is None and len(entries["UsagePoint"]) > 1:
            raise CoalgraphError("Its links do not say whose the readings are. Export it again.")
        service = _code(point.content, "ServiceCategory/{*}kind") if point else 0
        blocks[point.own if point else "", service, types[0].content].append(block.content)

    zone = _zone(entries["LocalTimeParameters"])
    series = defaultdict(list)
    for (point_link, service, kind_of), contents in blocks.items():
        kind, unit = _KINDS.get(_code(kind_of, "flowDirection")), _UNITS.get(_code(kind_of, "uom"))
        if not kind or not unit or service or _code(kind_of, "commodity") not in _ELECTRICITY:
            request.note("skipped channels", "Did not use readings that are not of active energy.")
            continue
        readings = [r for content in contents for r in content.iterfind("{*}IntervalReading")]
        if not readings:
            continue
        starts = np.array(
            [int(r.findtext("{*}timePeriod/{*}start", "")) for r in readings], np.int64
        )
        usual = _code(kind_of, "intervalLength")
        lengths = np.array(
            [_code(r, "timePeriod/{*}duration") or usual for r in readings], np.int32
        )
        values = np.array([float(r.findtext("{*}value") or "nan") for r in readings])
        power = _code(kind_of, "powerOfTenMultiplier")
        if lengths.min() <= 0 or abs(power) > 12 or (np.abs(values) > 1e30).any():
            raise ValueError("a duration, multiplier or value is out of range")
        stamps, is_register = (
            checked(Stamps(starts, True, zone)),
            _code(kind_of, "accumulationBehaviour") in _REGISTERS,
        )
        # Some utilities mark energy per interval as a register, so the values must confirm it.
        series[point_link, kind].append(
            Readings(
                (),
                kind,
                stamps,
                values[None] * 10.0**power,
                unit,
                "start",
                lengths.astype(np.int64),
                "",
                None if is_register else False,
            )
        )
    return series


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
