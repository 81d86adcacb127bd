"""Choose, among the columns or labels of one member, those that hold its energy."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._errors import CoalgraphError, listing
from ..units import is_energy
from . import evidence
from .draft import Entry

# Each of these sets of flows tells the whole surplus, so the first that is present is enough.
_COMPLETE = ({"load", "generation"}, {"import", "export"}, {"net_load"}, {"surplus"}, {"net"})
_KIND_OF_FLOW = {"import": "load", "export": "generation", "net": "values", None: "values"}
_ONE_WAY = {"net_load": "import", "surplus": "export"}
_ASIDES = {
    "self": "it is what never passes the meter",
    "share": "it is a community's share, which is not metered",
    "storage": "it is a battery's",
    "carrier": "it is not electricity",
    "extreme": "it is a highest or lowest value",
}
_PHASES = {"l1", "l2", "l3"}


@dataclass(frozen=True)
class Scene:
    """``wall`` times the entries' values, and ``rows`` are those of one series, in order.

    ``ask`` makes the refusal for entries whose roles stay open, after a sentence on why.
    """

    wall: np.ndarray
    rows: np.ndarray
    ask: Callable[[str, list[Entry]], CoalgraphError]
    is_of_columns: bool = True

    def is_sunny(self, entry: Entry) -> bool | None:
        return evidence.is_sunny(entry.flow_in(self.rows), self.wall)


def choose_flows(entries: list[Entry], scene: Scene) -> None:
    """Settle the role of each entry, or refuse."""
    shared = frozenset.intersection(*(entry.said.unknown for entry in entries))
    shares = [entry for entry in entries if entry.said.hint == "self"]
    entries = _without_asides(entries, shared, scene)
    _read_hints(entries, shared, scene)
    told = [entry for entry in entries if entry.flow]
    for entry in told if len({entry.flow for entry in told}) > 1 else ():
        # 'Net import' beside 'net export' is what is left of each after netting.
        values = np.diff(entry.values[scene.rows]) if entry.counts_up else entry.values
        if entry.flow in _ONE_WAY and np.fmin.reduce(values, initial=1) == 0:
            entry.flow, entry.why = _ONE_WAY[entry.flow], "it flows one way only"
    # Those that name nothing but a flow come first: 'load' and 'pv' beside 'heat pump load'.
    bare = [entry for entry in told if entry.said.unknown <= shared]
    if any(complete <= {entry.flow for entry in bare} for complete in _COMPLETE):
        told = bare
    chosen = _sufficient(told, shares, scene)
    flows = {entry.flow for entry in chosen}
    rest = [entry for entry in entries if entry.role is None and entry not in chosen]
    if flows in _COMPLETE:
        is_partial = any(
            e.said.parts and sum(other.flow == e.flow for other in chosen) == 1 for e in chosen
        )
        for entry in rest:
            is_open = not entry.flow and entry.unit and np.nan_to_num(entry.values).any()
            if is_open and is_partial and entry.said.parts:
                raise scene.ask("", [*chosen, *rest])
            entry.settle("ignore", f"{listing((e.name for e in chosen), 4)} tell the whole")
            entry.is_doubtful = bool(is_open and entry.said.unknown - shared)
    elif rest := [entry for entry in rest if not _is_explained(entry, chosen or rest, scene)]:
        is_drawn = flows == {"export"} and all(e.said.unknown <= shared for e in rest)
        if chosen and not is_drawn:
            raise scene.ask("", [*chosen, *rest])
        for entry in rest:
            entry.flow, entry.why = (
                ("import", "it stands beside the export") if is_drawn else (None, "")
            )
        chosen += _one_flow(rest, scene)
    for entry in chosen:
        settle_flow(entry, scene)


def settle_flow(entry: Entry, scene: Scene) -> None:
    said_by = "its header" if scene.is_of_columns else "its words"
    why = entry.why or (said_by if entry.flow else "it holds the numbers")
    entry.settle(_KIND_OF_FLOW.get(entry.flow, entry.flow or ""), why)


def twin_of(entry: Entry, others: list[Entry], scene: Scene) -> str | None:
    """Why an entry only repeats another: as its register, or summed to a longer step."""
    values = entry.values[scene.rows]
    intervals = [other for other in others if other is not entry and not other.counts_up]
    for other in intervals:
        if entry.counts_up and evidence.is_rise_of(other.values[scene.rows], values):
            return f"it is the register of {other.name!r}"
        if evidence.is_coarse_twin(values, other.values[scene.rows]):
            return f"it is {other.name!r} at a longer step"
    return None


def _without_asides(entries: list[Entry], shared: frozenset[str], scene: Scene) -> list[Entry]:
    asides = {}
    for entry in entries:
        said = entry.said
        if said.hint == "share":
            asides[entry] = _ASIDES["share"]
        elif said.hint in _ASIDES and (said.unknown <= shared or said.hint != "carrier"):
            if said.unknown <= shared or not said.role:
                asides[entry] = _ASIDES[said.hint]
        elif not said.role and not said.hint and scene.is_of_columns:
            if evidence.is_empty(entry.values):
                asides[entry] = "it is empty"
            elif said.is_register and not entry.values.any():
                asides[entry] = "it holds only zeros"
            elif not said.unit and not said.is_generic and evidence.is_constant(entry.values):
                asides[entry] = "it is constant"
            elif not said.unit and not said.is_generic and evidence.is_flag(entry.values):
                asides[entry] = "it holds flags"
    if len(asides) == len(entries):
        if len(entries) > 1 or (entries[0].said.hint in _ASIDES and not shared):
            raise scene.ask("None of it seems to be load or generation. ", entries)
        return entries
    for entry, why in asides.items():
        entry.settle("ignore", why)
    return [entry for entry in entries if entry not in asides]


def _read_hints(entries: list[Entry], shared: frozenset[str], scene: Scene) -> None:
    """Words such as 'delivered' give a direction only with the others, and with the sun."""
    flows = {entry.flow for entry in entries if entry.said.hint not in ("delivered", "received")}
    hints = {entry.said.hint for entry in entries}
    for entry in entries:
        hint, is_plain = entry.said.hint, entry.said.unknown <= shared
        if hint in ("delivered", "received") and entry.flow in (None, "load") and is_plain:
            is_sunny = scene.is_sunny(entry)
            flow = entry.flow_in(scene.rows) if entry.counts_up else entry.values
            is_idle = not np.nan_to_num(flow).any()
            is_paired = {"delivered", "received"} <= hints
            if hint == "delivered" and "export" in flows and entry.said.parts:
                is_sunny = False  # A tariff of the day follows the sun.
            if hint == "delivered" and not is_sunny and not flows & {"load", "import"}:
                entry.flow = "load" if "generation" in flows else "import"
            elif (
                (is_sunny and (hint == "received" or flows & {"load", "import"}))
                or (hint == "received" and (is_idle or (is_paired and is_sunny is None)))
                or (hint == "received" and is_sunny is None and flows & {"load", "import"})
            ):
                entry.flow = "export"
            elif len(entries) > 1 or entry.flow or is_sunny:
                raise scene.ask(f"Which way {entry.name!r} flows is not clear. ", entries)
        elif entry.flow is None and is_plain and hint == "site" and "generation" in flows:
            entry.flow = "load"
        elif entry.flow == "load" and hint == "grid" and flows & {"export"}:
            entry.flow = "import"
        elif entry.flow == "load" and hint == "grid":
            has_total = any(e.flow == "load" and e.said.hint != "grid" for e in entries)
            entry.flow = "import" if has_total else "load"


def _sufficient(told: list[Entry], shares: list[Entry], scene: Scene) -> list[Entry]:
    by_flow: dict[str | None, list[Entry]] = {}
    for entry in told:
        by_flow.setdefault(entry.flow, []).append(entry)
    if by_flow.keys() >= {"load", "generation", "export"} and "import" not in by_flow:
        drawn, fed = (np.nansum([e.values for e in by_flow[f]], axis=0) for f in ("load", "export"))
        # A home uses something while it feeds in, so a load that rests then is the import.
        if (fed > 0).sum() >= 4 and (drawn[fed > 0] == 0).mean() > 0.3:
            by_flow["import"] = by_flow.pop("load")
            for entry in by_flow["import"]:
                entry.flow, entry.why = "import", "it rests while there is export"
    if by_flow.keys() == {"load", "import"} and len(by_flow["load"]) == 1:
        # In an energy community, the import is what the community has not supplied.
        parts = [entry.values for entry in (*by_flow["import"], *shares[:1])]
        is_known = ~np.isnan(parts[0])
        if not is_known.any() or evidence.is_sum(
            by_flow["load"][0].values[is_known], [part[is_known] for part in parts]
        ):
            for entry in by_flow.pop("import"):
                entry.settle("ignore", f"it is a part of {by_flow['load'][0].name!r}")
    used = {f for f, own in by_flow.items() if not all(evidence.is_empty(e.values) for e in own)}
    flows = next(
        (c for present in (used, set(by_flow)) for c in _COMPLETE if c <= present), set(by_flow)
    )
    if flows not in (*_COMPLETE, {"load", "export"}) and len(flows) > 1:
        raise scene.ask("It mixes flows behind the meter with flows through it. ", told)
    chosen = [e for flow in by_flow if flow in flows for e in _one_flow(by_flow[flow], scene)]
    return [entry for entry in told if entry in chosen]


def _is_explained(entry: Entry, chosen: list[Entry], scene: Scene) -> bool:
    """Leave out an entry without a role, if the numbers or the units show that it adds nothing."""
    others = [other for other in chosen if other is not entry and other.role is None]
    values = entry.flow_in(scene.rows)
    if why := twin_of(entry, others, scene):
        entry.settle("ignore", why)
    elif (
        any(o.flow for o in others)
        and scene.is_of_columns
        and not np.nan_to_num(entry.values).any()
    ):
        entry.settle("ignore", "it holds only zeros")
    elif any(o.flow and evidence.is_multiple(o.flow_in(scene.rows), values) for o in others):
        entry.settle("ignore", "it is a multiple of another")
    elif (
        scene.is_of_columns
        and not entry.unit
        and entry.said.unknown
        and any(other.unit for other in others)
        and not scene.is_sunny(entry)
    ):
        entry.settle("ignore", "it has no unit, where the others do")
        entry.is_doubtful = True
    return entry.role is not None


def _one_flow(entries: list[Entry], scene: Scene) -> list[Entry]:
    """Of several entries with one role, the one that holds it all, or the parts that add up."""

    def narrow(why: str, is_spare: Callable[[Entry], object]) -> None:
        spare = [entry for entry in entries if is_spare(entry)]
        if len(spare) < len(entries):
            for entry in spare:
                entry.settle("ignore", why)
                entries.remove(entry)

    entries = list(entries)
    if len(entries) == 1:
        return entries
    if len(entries) > 12:
        raise scene.ask("", entries)
    are_all_parts = all(entry.said.parts for entry in entries)
    if scene.is_of_columns:
        narrow(
            "it is empty",
            lambda e: evidence.is_empty(e.values) and not (e.said.parts and are_all_parts),
        )
    for entry in list(entries):
        if why := twin_of(entry, entries, scene):
            entry.settle("ignore", why)
            entries.remove(entry)
    if len({entry.said.unknown for entry in entries}) == 1:
        narrow("another has the energy of each interval", lambda entry: entry.counts_up == "header")
        if any(entry.unit and is_energy(entry.unit) for entry in entries):
            narrow("another has the energy", lambda e: e.unit and not is_energy(e.unit))
        if any(entry.said.parts - _PHASES for entry in entries):
            narrow("the tariffs hold the same", lambda entry: entry.said.parts & _PHASES)
    if len(entries) == 1:
        return entries
    # Of a total and its parts, one of which is idle, either way gives the same.
    for entry in sorted(entries, key=lambda entry: bool(entry.said.parts)):
        others = [other for other in entries if other is not entry]
        is_total = not entry.said.parts and (entry.flow or not entry.said.unknown)
        rows = scene.rows if any(e.counts_up for e in entries) else slice(None)
        if is_total and evidence.is_sum(entry.flow_in(rows), [o.flow_in(rows) for o in others]):
            for other in others:
                other.settle("ignore", f"it is a part of {entry.name!r}")
            return [entry]
    parts = {entry.said.parts for entry in entries}
    are_parts = (
        all(parts) and len(parts) == len(entries) and len({e.said.unknown for e in entries}) == 1
    )
    flows = [entry.flow_in(scene.rows) if entry.counts_up else entry.values for entry in entries]
    are_turns = entries[0].flow and len(set(map(len, flows))) == 1 and evidence.take_turns(flows)
    is_sunny = {scene.is_sunny(entry) for entry in entries}
    if not are_parts and not (are_turns and True not in is_sunny):
        raise scene.ask("", entries)
    for entry in entries:
        entry.why = "it adds up with " + ("other tariffs or phases" if are_parts else "its turns")
    return entries
