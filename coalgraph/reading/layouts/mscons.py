"""MSCONS, the EDIFACT message in which German and neighbouring grid operators send load profiles.

LOC names a metering location, PIA the OBIS code of a series, and each QTY one value. The DTMs after
a QTY bound its interval. Where there are none, values follow each other from the location's start.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, tzinfo
from functools import lru_cache

import numpy as np

from ..._errors import CoalgraphError, listing, use
from ...meters.notes import counted
from ...meters.zones import DAY, instants_of, zone_named, zone_with
from ..files.sources import EDIFACT
from ..readings import Readings
from ..request import Request
from ._messages import check_size, note_estimates, series

# Medium-channel:quantity.processing.tariff, and in Austria a mark such as G.01.
_OBIS = re.compile(r"(?:(\d+)-\d+:)?(\d+)\.(\d+)\.(\d+)(?:[.*]255)? ?([A-Z]\.?\d\d\w?)?")
_KINDS = {"1": "load", "2": "generation"}
_USUAL_UNITS = {"29": "kWh", "9": "kWh", "10": "kWh", "5": "kW"}  # By processing.
_UNITS = {"KWH": "kWh", "MWH": "MWh", "WHR": "Wh", "WH": "Wh", "KWT": "kW", "MAW": "MW", "WTT": "W"}
# Austria's G.02 and G.03 are shares of a community's generation, and P.01 what those leave.
_MARKS = (None, "G01", "P01")
_MEASURED = ("220", "46", "136", "79")
_UNUSABLE = ("20", "ZZZ")
_PERIOD_SECONDS = {"805": 3600, "806": 60, "807": 1}
_MOMENT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?([-+]\d\d?)?")
_Moment = tuple[int, int | None]  # Seconds on the message's clock, and its offset from UTC.


@dataclass
class _Line:
    """One series as the message gives it. ``times`` are its location's and message's DTMs."""

    member: str
    code: str
    times: dict[str, tuple[str, str]]
    is_german: bool
    units: set[str] = field(default_factory=set)
    values: list[float] = field(default_factory=list)
    bounds: dict[str, list[_Moment]] = field(default_factory=lambda: {"163": [], "164": []})
    n_estimated: int = 0


def read(data: bytes, request: Request) -> list[Readings] | None:
    if not EDIFACT.match(data[:200]):
        return None
    check_size(data, "EDIFACT")
    flows = defaultdict(list)
    skipped: dict[str, dict[str, None]] = defaultdict(dict)
    for line in _lines(data.removeprefix(b"\xef\xbb\xbf").decode("latin-1").lstrip()):
        if (meaning := _meaning(line, request)) is None:
            skipped[line.member][line.code] = None
        elif line.values:
            readings = _readings(line, *meaning[:3], request)
            is_total = np.median(np.asarray(readings.lengths)) >= DAY - 3600
            flows[line.member, readings.kind].append(((is_total, *meaning[3]), line, readings))
    batch = []
    for (member, kind), found in flows.items():
        best = min(rank for rank, _, _ in found)
        for rank, line, readings in found:
            if rank == best:
                batch.append(readings)
                note_estimates(request, member, line.n_estimated, kind)
            else:
                skipped[member][line.code] = None
    for member, codes in skipped.items():
        request.note("skipped channels", f"Did not use the channels {listing(codes)}.", [member])
    request.explain("OBIS codes give the direction: 1.x is drawn from the grid, and 2.x fed in.")
    return batch


def _segments(text: str) -> Iterator[list[list[str]]]:
    """Yield each segment as elements of components, with released characters restored."""
    has_advice = text.startswith("UNA")
    component, element, _, release, _, end = list(text[3:9] if has_advice else ":+.? '")
    text = text[9 * has_advice :].replace("\r", "" if end != "\r" else end)
    text = text.replace("\n", "" if end != "\n" else end)
    # Latin-1 text has no characters this high, so they can stand in for separators.
    marks = {component: "\u0100", element: "\u0101", end: "\u0102"}
    released = {mark: chr(0x110 + n) for n, mark in enumerate((release, *marks))}
    if release != " ":
        for mark, stand_in in released.items():
            text = text.replace(release + mark, stand_in)
    for mark, stand_in in (*marks.items(), *((s, m) for m, s in released.items())):
        text = text.replace(mark, stand_in)
    for segment in re.finditer("[^\u0102]+", text):
        yield [part.split("\u0100") for part in segment[0].strip().split("\u0101")]


def _lines(text: str) -> Iterator[_Line]:
    line, member, is_open, is_german = None, "", False, False
    of_message: dict[str, tuple[str, str]] = {}
    times, last = of_message, ""
    for (tag, *_), *elements in _segments(text):
        first, second, third = ([*e, "", "", ""] for e in [*elements, [], [], []][:3])
        last = tag or last
        if line and tag in ("LIN", "LOC", "UNT"):
            yield line
            line = None
        if tag == "QTY":
            if line is None:
                raise ValueError("a QTY comes before its LIN")
            is_usable = first[1] and first[0] not in _UNUSABLE
            line.values.append(float(first[1].replace(",", ".")) if is_usable else np.nan)
            line.n_estimated += bool(is_usable) and first[0] not in _MEASURED
            line.units.add(first[2].upper())
        elif tag == "DTM" and not (line and line.values):
            (line.times if line else times)[first[0]] = first[1], first[2]
        elif tag == "DTM" and line and first[0] in line.bounds:
            line.bounds[first[0]].append(_moment(first[1]))
        elif tag == "UNH":
            if second[0] != "MSCONS":
                raise CoalgraphError(f"It is EDIFACT {second[0][:9]}, not MSCONS. Leave it out.")
            if is_open:
                raise ValueError("a message has no UNT")
            times = of_message = {}
            member, is_open, is_german = "", True, "".join(second[4:5]).startswith("2.")
        elif tag == "BGM" and third[0] == "1":
            raise CoalgraphError("It cancels an earlier MSCONS message. Leave out both.")
        elif tag == "LOC" and first[0] in ("172", "90"):
            member, times = second[0] or "".join(second[3:4]), dict(of_message)
        elif tag == "LIN":
            if not member or not is_open:
                raise ValueError("a LIN has no metering location")
            line = _Line(member, third[0], dict(times), is_german)
        elif tag == "PIA" and line and first[0] == "5":
            # Some senders do not release the colon of the code.
            is_split = re.fullmatch(r"\d+-\d+", second[0])
            line.code = ":".join(second[:2]) if is_split else second[0]
        elif tag == "UNT":
            is_open = False
    if is_open or last not in ("UNT", "UNZ"):
        raise CoalgraphError("It lacks its closing segments, so was cut off. Export it again.")


def _meaning(line: _Line, request: Request) -> tuple[str, str, str, tuple[int, ...]] | None:
    """Kind, unit and tariff of a series of active energy, and its rank among those of its flow."""
    stated = line.units - {""}
    if len(stated) > 1:
        raise ValueError(f"{line.code} has several units")
    if stated - _UNITS.keys():
        return None
    unit = next((_UNITS[name] for name in stated), None)
    if not (obis := _OBIS.fullmatch(line.code)):
        if unit and request.values is None:
            raise CoalgraphError(
                f"The product {line.code[:30]!r} of {line.member!r} is no OBIS code, so does not "
                "give the direction. Pass ",
                use(values="load"),
                " or ",
                use(values="generation"),
                ".",
            )
        return (request.values or "", unit, "", ()) if unit else None
    medium, quantity, processing, tariff, mark = obis.groups()
    mark = mark and mark.replace(".", "")
    is_active = medium in (None, "1") and quantity in _KINDS
    if not is_active or processing not in _USUAL_UNITS or mark not in _MARKS:
        return None
    unit = unit or _USUAL_UNITS[processing]
    rank = _MARKS.index(mark), tariff != "0", not unit.endswith("h")
    return _KINDS[quantity], unit, "" if tariff == "0" else f"tariff {tariff}", rank


def _readings(line: _Line, kind: str, unit: str, channel: str, request: Request) -> Readings:
    count, (begun, ended) = len(line.values), line.bounds.values()
    if not begun and not ended and {"163", "672"} <= line.times.keys():
        length, code = line.times["672"]
        step, (start, offset) = (
            int(length) * _PERIOD_SECONDS.get(code, 0),
            _moment(line.times["163"][0]),
        )
        starts, zone = _instants([(start, offset)], line, request)
        starts = starts[0] + step * np.arange(count)
        ends = starts + step
    elif len(begun) == len(ended) == count:
        starts, zone = _instants(begun, line, request)
        ends = _instants(ended, line, request)[0]
    else:
        raise ValueError(f"some values of {line.code} have no start or end")
    dated = line.times.get("293") or line.times.get("137")
    seconds, offset = _moment(dated[0]) if dated else (0, 0)
    readings = series(
        line.member,
        kind,
        starts,
        ends - starts,
        line.values,
        unit,
        zone,
        channel=channel,
        version=seconds - (offset or 0),
    )
    return _on_the_step(readings, request)


def _instants(
    moments: list[_Moment], line: _Line, request: Request
) -> tuple[np.ndarray, tzinfo | None]:
    wall = np.array([seconds for seconds, _ in moments])
    usual = None
    if "735" in line.times:  # The offset of the whole message, as +0100.
        hours, minutes = divmod(abs(number := int(line.times["735"][0])), 100)
        usual = int(np.sign(number)) * (3600 * hours + 60 * minutes)
    stated = [usual if offset is None else offset for _, offset in moments]
    berlin = zone_named("Europe/Berlin")
    if None in stated:
        zone = berlin if line.is_german else request.tz
        if zone is None:
            raise CoalgraphError(
                "Its times have no UTC offset. Pass their zone, as in ", use(tz="+01:00"), "."
            )
        first, last, _ = instants_of(wall, zone)
        has_gone_back = np.r_[False, wall[1:] <= np.maximum.accumulate(wall)[:-1]]
        return np.where(has_gone_back, last, first), zone
    offsets = np.array(stated)
    # German messages are in UTC, but their market's days are those of Berlin.
    return wall - offsets, berlin if line.is_german else zone_with(
        wall - offsets, offsets, [berlin]
    )


def _on_the_step(readings: Readings, request: Request) -> Readings:
    """Setting a meter's clock moves a bound by some minutes, but not the number of values."""
    starts, lengths = readings.stamps.seconds, np.asarray(readings.lengths)
    step = int(np.median(lengths))
    if step > 3600 or (lengths == step).all():
        return readings
    even = starts[0] + step * np.arange(len(starts))
    is_unbroken = (starts[1:] == (starts + lengths)[:-1]).all()
    if not is_unbroken or lengths.sum() != step * len(starts) or (abs(starts - even) >= step).any():
        return readings
    text = f"Moved {counted((starts != even).sum(), 'stamp')} onto the step of the others."
    request.note("rounded", text, readings.members)
    stamps = replace(readings.stamps, seconds=even)
    return replace(readings, stamps=stamps, lengths=np.full(len(even), step))


@lru_cache(maxsize=1 << 16)
def _moment(text: str) -> _Moment:
    if not (parts := _MOMENT.fullmatch(text)):
        raise ValueError(f"{text!r} is not a time")
    year, month, day, hour, minute, second = (int(part or 0) for part in parts.groups()[:6])
    if hour > 24 or minute > 59:
        raise ValueError(f"{text!r} is not a time")
    midnight = int(datetime(year, month, day, tzinfo=UTC).timestamp())
    return midnight + 3600 * hour + 60 * minute + second, 3600 * int(parts[7]) if parts[7] else None
