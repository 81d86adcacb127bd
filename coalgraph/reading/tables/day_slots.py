"""Recognise the headers of a table that has a column for each interval of the day."""

import re
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from ..files.cells import is_time
from ..vocabulary import END, MEMBER, SLOT, START
from ..words import meaning, words

_SLOTS_OF_A_DAY = (24, 25, 48, 50, 96, 100, 144, 288)
_HOUR_WORDS = {"h", "he", "hr", "hour"}
_SLOT_WORDS = SLOT | START | END | {"h", "q", "qh", "int", "val", "uhr", "時", "时", "시"}
_POINT = r"\d{1,4}(?:[:.h_]\d\d){0,2}(?: ?[apAP][mM](?![a-z]))?"
_HEADER = re.compile(rf"(\D*)({_POINT}(?:(?: ?[-\u2013~] ?| to ){_POINT})?)(\D*)")


class Slots(NamedTuple):
    """``headings`` are times or numbers by column, and ``around`` the text that all of them share.

    ``verdict`` is "days" if they are surely intervals, "rows" if they are members, else None.
    """

    headings: dict[int, str]
    around: str = ""
    verdict: str | None = "rows"


def slots_in(headers: list[str]) -> Slots:
    times = {c: _with_minutes(header) for c, header in enumerate(headers) if is_time(header)}
    if len(set(times.values())) >= 12:
        return Slots(_closed(times), "", "days")
    alike: dict[str, dict[int, str]] = defaultdict(dict)
    for column, header in enumerate(headers):
        if match := _HEADER.fullmatch(header):
            alike[f"{match[1]} {match[3]}".strip(" _-")][column] = match[2]
    # Beside each interval there may be its flag.
    around = max(alike, key=lambda a: (not meaning(a).is_other, len(alike[a])), default="")
    cells = alike[around]
    found = set(words(around))
    if len(cells) >= 12 and (clock := _as_times(cells)):
        is_spelled = not all(cell.isdigit() for cell in cells.values())
        if is_spelled or (len(cells) in _SLOTS_OF_A_DAY and not found & MEMBER):
            return Slots(_closed(clock), around, "days")
    if not (headings := _counted(cells)):
        return Slots(_closed(times))
    is_of_members = found & MEMBER or (len(cells) > 25 and found & _HOUR_WORDS)
    if len(cells) not in _SLOTS_OF_A_DAY or is_of_members:
        return Slots(headings, around)
    said = meaning(around)
    is_timed = found & _SLOT_WORDS or (found and not said.unknown and not said.role)
    return Slots(headings, around, "days" if is_timed and said.unknown <= _SLOT_WORDS else None)


def _with_minutes(time: str) -> str:
    return re.sub(r"^(\d+) ?- ?(\d+)$", r"\1:00 - \2:00", time)


def _closed(times: dict[int, str]) -> dict[int, str]:
    """Midnight after the last interval is the end of that day."""
    if len(times) > 1 and re.fullmatch(r"0?0:00(:00)?|12(:00)? ?[aA][mM]", times[max(times)]):
        return times | {max(times): "24:00"}
    return times


def _counted(cells: dict[int, str]) -> dict[int, str]:
    """The columns that count from 0 or 1, numbered from 1."""
    numbers = [int(cell) if cell.isdigit() else -1 for cell in cells.values()]
    if not numbers or numbers[0] not in (0, 1) or any(b - a != 1 for a, b in pairwise(numbers)):
        return {}
    return {column: str(number) for number, column in enumerate(cells, 1)}


def _as_times(cells: dict[int, str]) -> dict[int, str]:
    """Spell '0030', '0.30' and '0-1' as times, if they go through a day in even steps."""
    if all(map(is_time, cells.values())):
        return {column: _with_minutes(cell) for column, cell in cells.items()}
    times, minutes = {}, []
    for column, cell in cells.items():
        points = re.findall(r"(\d\d(?=\d\d)|\d\d?)[:._]?(\d\d)?", cell)
        if len(points) == 1 and not points[0][1]:
            return {}
        times[column] = " - ".join(f"{hour}:{minute or '00'}" for hour, minute in points)
        minutes.append(60 * int(points[0][0]) + int(points[0][1] or 0))
    steps = {(b - a) % 1440 for a, b in pairwise(minutes)}
    is_a_day = len(steps) == 1 and steps.pop() * len(cells) == 1440
    return times if is_a_day and all(map(is_time, times.values())) else {}
