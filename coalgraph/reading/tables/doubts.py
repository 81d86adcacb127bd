"""Reasons to ask before columns with unknown words are taken for members."""

import re

import numpy as np

from ..vocabulary import ELECTRICAL, GENERIC, HINTS, PERHAPS_REGISTER
from ..words import key, words
from . import evidence
from .draft import Draft, Entry
from .flows import Scene, twin_of
from .times import is_from_a_portal

_FEW = 8
_TERMS = GENERIC.union(PERHAPS_REGISTER, *HINTS.values()) - HINTS["site"] - {"in", "meter"}


def doubt_about(entries: list[Entry], scene: Scene, draft: Draft) -> str | None:
    """Unknown words may be the language of one meter's export, and no names."""
    if len(entries) > 3 * _FEW:
        return None
    has_roles = [entry.said.role is not None for entry in entries]
    is_few = len(entries) <= _FEW and not any(has_roles)
    if is_few and (doubt := _of_numbers(entries, scene, is_from_a_portal(draft))):
        return doubt
    if len(entries) <= 2 * _FEW and _are_descriptions(entries):
        return "They read more as quantities than as names. "
    if all(has_roles) or len({re.sub(r"\d+", "", entry.said.name) for entry in entries}) == 1:
        return None
    are_mains = {bool(HINTS["grid"].intersection(words(entry.name))) for entry in entries}
    if not any(has_roles) and are_mains == {True, False}:
        return "They may be a connection and its circuits. "
    if detail := _detail_of_one_meter(draft):
        return f"Beside {detail!r}, they may be quantities of one meter. "
    return None


def _of_numbers(entries: list[Entry], scene: Scene, is_export: bool) -> str | None:
    columns = [entry.values for entry in entries]
    flows = [entry.flow_in(scene.rows) for entry in entries]
    is_long = len(columns[0]) >= 24
    # A pump that is on or off has few values too.
    are_flags = [
        evidence.is_flag(v) and not evidence.is_constant(v) and (is_export or np.nanmax(v) <= 1)
        for v in columns
    ]
    are_parts = all(entry.said.parts and entry.said.unknown for entry in entries)
    are_steady = [evidence.is_constant(values) for values in columns]
    tops = np.array([np.fmax.reduce(values, initial=0) for values in columns])
    doubts = {
        "Some have a unit and others none. ": len({bool(entry.unit) for entry in entries}) > 1,
        "Some hold only a few whole numbers, as flags do. ": is_long
        and any(are_flags)
        and not all(evidence.is_flag(values) for values in columns),
        "One is a large constant, as the number of a meter is. ": not all(are_steady)
        and any(tops[are_steady] > max(999, 100 * tops[np.logical_not(are_steady)].max())),
        "They take turns, as the flows of one meter do. ": len(entries) <= 4
        and is_long
        and not are_parts
        and evidence.take_turns(flows)
        and not evidence.follow_each_other(flows),
        "They may be the phases of one meter. ": {key(e.said.name) for e in entries}
        == {"l1", "l2", "l3"},
        "One stays near the voltage or frequency of the grid. ": any(
            evidence.is_of_the_grid(entry.values) for entry in entries if not entry.unit
        ),
        "One repeats another. ": any(twin_of(entry, entries, scene) for entry in entries),
        "Some keep rising and others do not. ": any(entry.counts_up for entry in entries)
        and any(entry.counts_up == "" for entry in entries),
    }
    return next((text for text, holds in doubts.items() if holds), None)


def _are_descriptions(entries: list[Entry]) -> bool:
    """Beside their roles, the headers of members have the same words of metering, or none."""
    said = [entry.said for entry in entries]
    if all(m.is_generic and sum(map(str.isalpha, m.unknown)) >= 3 for m in said):
        return len({frozenset(filter(str.isalpha, m.unknown)) for m in said}) > 1
    with_roles = [m for m in said if m.role]
    if len({(m.unknown, m.role) for m in with_roles}) > len({m.unknown for m in with_roles}):
        return False
    # 'Water Lane 3' is an address.
    terms = [
        _TERMS.intersection(words(entry.name)) - (HINTS["carrier"] if len(m.unknown) > 1 else set())
        for entry, m in zip(entries, said, strict=True)
    ]
    spoken = [own for own, m in zip(terms, said, strict=True) if own or m.role]
    return len(set(spoken)) > 1 and len(spoken) > len(said) / 2


def _detail_of_one_meter(draft: Draft) -> str | None:
    """A column that a table of members would not have: a voltage, an identifier or a status."""
    for column, entry in enumerate(draft.columns):
        if entry.role not in ("ignore", "label") or entry.is_given:
            continue
        if entry.why == "it holds identifiers" or ELECTRICAL.intersection(words(entry.name)):
            return entry.name
        if entry.role == "label" or entry.why == "it holds text":
            texts = draft.table.labels(column).categories
            if "" not in texts and len(texts) <= 3 and is_from_a_portal(draft):
                return entry.name
    return None
