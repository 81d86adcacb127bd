"""Tell whether columns, or labels, are members or the flows of one; and plan those of members."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

from ..vocabulary import TOTAL_WORDS
from ..words import key, words
from . import evidence
from .draft import Entry
from .flows import Scene, choose_flows, settle_flow

_TARIFF_NUMBERS = frozenset("1234")
NAME_SAYS = "the member's name"


def are_members(entries: list[Entry]) -> bool:
    """Whether the entries bear names, and not just the words of one meter's export."""
    shared = frozenset.intersection(*(entry.said.unknown for entry in entries))
    if all(entry.said.unknown == shared for entry in entries):
        # 'T1' may be a turbine and 'House' a member, unless something more is said.
        return not any(
            e.said.role
            or (e.said.is_generic and not e.said.hint)
            or e.said.hint not in (None, "site")
            or any(not part[-1].isdigit() for part in e.said.parts)
            for e in entries
        ) and len({key(e.said.name) for e in entries}) == len(entries)
    roles = [entry.said.role for entry in entries]
    if all(roles) and len(set(roles)) == len(roles):
        return False
    named = {(entry.said.unknown, entry.said.role) for entry in entries if entry.said.role}
    if len({name for name, _ in named}) == 1 and len(named) > 2:
        return False  # One meter has its flows here, so the other columns are its details.
    n_names = sum(bool(entry.said.unknown) for entry in entries)
    bare = [entry.said.role for entry in entries if _is_bare(entry, n_names)]
    named_roles = {entry.said.role for entry in entries if entry.said.unknown}
    # A bare 'PV' among plain names is a member. A bare 'load' leaves it open what the others are.
    return not bare or (bare == ["generation"] and "generation" not in named_roles)


def forget_tariff_numbers(entries: list[Entry]) -> None:
    """In 'Import 1 (low)' and 'Import 2 (normal)', the numbers are those of tariffs, not names."""
    pairs = {(e.said.unknown & _TARIFF_NUMBERS, e.said.parts) for e in entries}
    is_one_to_one = len({n for n, _ in pairs}) == len({p for _, p in pairs}) == len(pairs) > 1
    if is_one_to_one and all(map(all, pairs)):
        for entry in entries:
            entry.said = replace(entry.said, unknown=entry.said.unknown - _TARIFF_NUMBERS)


def without_totals(entries: list[Entry]) -> list[Entry]:
    if sum(bool(entry.said.unknown) for entry in entries) > 1:
        for entry in entries:
            if not entry.said.unknown and TOTAL_WORDS.intersection(words(entry.name)):
                entry.settle("ignore", "it is a total")
    return [entry for entry in entries if entry.role is None]


def plan_members(entries: list[Entry], scene: Scene, table_role: str | None) -> None:
    """An entry per member, or one per member and flow."""
    names = Counter(entry.said.name for entry in entries)
    has_plain_names = any(entry.said.role is None for entry in entries)
    by_member: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        name = entry.said.name
        if not name or (has_plain_names and entry.flow and names[name] == 1):
            # Among plain names, 'Solar Street 5' is a name too; the table's own role overrules it.
            is_address = "solar" in words(entry.name) and any(map(str.isalpha, entry.said.unknown))
            if name and (table_role or (is_address and scene.is_sunny(entry) is False)):
                entry.flow = None
            entry.why, name = NAME_SAYS * bool(entry.flow), entry.name
        by_member[name].append(entry)
    for name, own in _with_parts_joined(by_member).items():
        if len(own) == 1:
            own[0].why = own[0].why or "its header names a member"
            settle_flow(own[0], scene)
        elif len({entry.name.rpartition(" #")[0] for entry in own} - {""}) == 1:
            raise scene.ask(f"It has several columns for {name!r}. ", own)
        else:
            choose_flows(own, scene)
        for entry in own:
            entry.member = name


def _is_bare(entry: Entry, n_names: int) -> bool:
    said = entry.said
    if not said.name or (said.role and not said.unknown):
        return True
    return not said.unknown and said.is_generic and not said.hint and n_names < 3


def family_of(name: str, parts: frozenset[str]) -> str:
    """A name without the words for its tariff or phase."""
    if not parts:
        return name
    return re.sub(r"[^\W_]+", lambda m: "" if key(m[0]) in parts else m[0], name).strip(" _-.()")


def _with_parts_joined(by_member: dict[str, list[Entry]]) -> dict[str, list[Entry]]:
    """'Anna HT' and 'Anna NT' are one member if they take turns, and so are three phases."""
    families: dict[str, list[str]] = defaultdict(list)
    for name, own in by_member.items():
        families[family_of(name, own[0].said.parts)].append(name)
    joined: dict[str, list[Entry]] = {}
    for family, names in families.items():
        entries = [entry for name in names for entry in by_member[name]]
        firsts = [by_member[name][0] for name in names]
        is_one = (
            family
            and len(names) > 1
            and (
                {part for e in firsts for part in e.said.parts} == {"l1", "l2", "l3"}
                or evidence.take_turns([entry.values for entry in firsts])
            )
        )
        joined |= {family: entries} if is_one else {name: by_member[name] for name in names}
    return joined
