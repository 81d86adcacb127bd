"""The record of what was assumed, changed or left out on the way to a MeterData."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from .._errors import listing

# From what may change every bill, through what may change one, to what only tells what was done.
# Topics that are not listed come before the last.
_TOPICS = (
    ("coarsened", "implausible", "read twice", "not in the plan", "unit", "stamp"),
    ("taken for load", "guessed", "register", "end stamps", "perhaps end stamps", "clock"),
    ("unused numbers", "skipped rows", "skipped sheets", "skipped channels", "participation"),
    (
        "partial",
        "register gap",
        "register reset",
        "negative load",
        "net",
        "no load",
        "filled",
        "dropped",
    ),
    ("estimated", "revised", "interpolated", "short rows", "step change", "no generation"),
    (),
    ("", "summed", "skipped columns", "skipped totals", "empty sheets", "encoding", "rounded"),
)
_RANKS = {topic: place for place, topics in enumerate(_TOPICS) for topic in topics}


class Note(NamedTuple):
    """``topic`` is a word or two for the quality table, and ``text`` a sentence."""

    topic: str
    text: str
    members: tuple[Hashable, ...] = ()


def sentences(notes: Iterable[Note], n_members: int) -> tuple[str, ...]:
    """Say each thing once, the weightiest first, with its members unless that is all of them."""
    concerned: dict[str, dict[Hashable, None]] = {}
    for note in sorted(notes, key=rank):
        concerned.setdefault(note.text, {}).update(dict.fromkeys(note.members))
    return tuple(
        text if len(members) in (0, n_members) else f"{listing(members, 3)}: " + text
        for text, members in concerned.items()
    )


def rank(note: Note) -> int:
    return _RANKS.get(note.topic, len(_TOPICS) - 2)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def partial_text(kwh: np.ndarray, kind: str) -> str:
    intervals = counted(len(kwh), "partly measured interval")
    return f"Left {intervals} missing, with {kwh.sum():,.6g} kWh of {kind}."
