"""Plan the columns of numbers and the labels of rows: which hold energy, whose, and what kind."""

from collections import defaultdict
from functools import partial

import numpy as np

from ..._errors import CoalgraphError, Message, Remedy, listing, use
from ...meters.table_plan import KINDS
from ..names import Context
from ..registers import ASK_IF_CUMULATIVE, register_signs
from ..units import is_energy
from ..words import words
from . import evidence
from .doubts import doubt_about
from .draft import GIVEN, Draft, Entry
from .execution import as_slice, units_in
from .flows import Scene, choose_flows, settle_flow, twin_of
from .members import (
    NAME_SAYS,
    are_members,
    forget_tariff_numbers,
    plan_members,
    without_totals,
)
from .rows import by_label, is_foreign, n_flows
from .shapes import VALUE
from .timing import Timing, wall_clock

_SERIES_JUDGED = 6
_MOST_ROWS = 100_000


def series_of(draft: Draft, timing: Timing) -> list[np.ndarray]:
    """The rows of the first few series, each in order of time."""
    seconds = timing.stamps.seconds
    series: list[np.ndarray] = []
    labels = [draft.table.labels(c).codes for c in draft.having("member", "label")]
    units = [units_in(draft.table.labels(column)) for column in draft.having("unit")]
    labels += [own.codes for own in units]
    is_left = np.ones(len(seconds), bool)
    while is_left.any() and len(series) < _SERIES_JUDGED:
        is_own, first = is_left.copy(), is_left.argmax()
        for codes in labels:
            is_own &= codes == codes[first]
        rows = np.flatnonzero(is_own)
        series.append(rows[np.argsort(seconds[rows], kind="stable")])
        is_left &= ~is_own
    return series


def plan_columns(draft: Draft, timing: Timing, series: list[np.ndarray], context: Context) -> Scene:
    table, columns = draft.table, draft.columns
    _take_named(draft)
    is_told = any(entry.is_value for entry in columns)
    is_wide = any(entry.is_value and entry.member for entry in columns)
    known = {column.name for column in draft.given.columns}
    for entry in (columns[column] for column in draft.having(None)):
        if entry.said.is_other:
            entry.settle("ignore", "its header names no energy")
        elif VALUE in table.names and entry.name != VALUE:
            entry.settle("ignore", "it is no interval's")
        elif is_told and (not is_wide or entry.name in known or draft.named):
            entry.settle("ignore", "it was not named")
            entry.is_doubtful = bool(known) and entry.name not in known
    numeric = [column for column, entry in enumerate(columns) if entry.is_value or not entry.role]
    wall = wall_clock(timing.stamps[series[0]])
    judged = [(as_slice(rows), wall_clock(timing.stamps[rows])) for rows in series]
    for column, values in zip(numeric, table.rows_of_numbers(numeric, is_trial=True), strict=True):
        columns[column].values = values
        _judge_register(columns[column], judged)
    scene = Scene(wall, series[0], partial(_ask_for_columns, draft, wall, series[0]))
    _drop_named_twins(draft, scene)

    entries = [columns[column] for column in draft.having(None)]
    if is_told:
        for entry in entries:  # Members who have joined since the plan was made.
            settle_flow(entry, scene)
            entry.member, entry.is_doubtful = entry.said.name or entry.name, True
        for entry in columns:
            entry.member = entry.member or (entry.name if is_wide and entry.is_value else None)
    else:
        _choose(draft, _without_distractions(draft, entries), scene, context)
    chosen = [entry for entry in columns if entry.is_value]
    if not is_told and not draft.labels:
        _plan_signs(draft, chosen)
    _plan_registers(draft, chosen, context)
    if named := [entry.member for entry in chosen if entry.why == NAME_SAYS and entry.member]:
        draft.request.note("guessed", "Took the kind of the values from the member's name.", named)
    return scene


def plan_labels(draft: Draft, timing: Timing, parting: set[int], context: Context) -> None:
    """The column whose labels tell most gives the kinds. The others only leave rows out."""
    table = draft.table
    chosen = [entry for entry in draft.columns if entry.is_value]
    rows = np.arange(min(len(table), 20 * _MOST_ROWS))
    for column in draft.having("member"):
        codes = table.labels(column).codes
        rows = np.flatnonzero(codes == codes[0])
    wall = wall_clock(timing.stamps[rows])
    gives_kinds = len({entry.role for entry in chosen}) == 1
    for column in sorted(draft.labels, key=lambda c: -n_flows(table.labels(c).categories)):
        entries = draft.labels[column]
        stamps, series = by_label(chosen[0].values[rows], table.labels(column)[rows], wall)
        for entry, values in zip(entries, series, strict=True):
            entry.values = values
            _judge_register(entry, [(np.arange(len(stamps)), stamps)])
        ask = partial(_ask_for_labels, draft, draft.columns[column].name)
        scene = Scene(stamps, np.arange(len(stamps)), ask, is_of_columns=False)
        is_told = any(entry.is_value for entry in entries)
        for entry in entries:
            # Rows that fill a good part of the only series are no peaks, whatever they are called.
            is_common = 0.1 < np.mean(~np.isnan(entry.values)) < 1 and column not in parting
            if entry.role is None and entry.said.hint == "extreme" and is_common:
                entry.settle("values", "its rows are part of the one series")
            elif entry.role is None and is_foreign(entry.said):
                entry.settle("ignore", "it is not active electric energy")
            elif entry.role is None and is_told and draft.request.labels:
                entry.settle("ignore", "it was not named")
        if left := [entry for entry in entries if entry.role is None]:
            if is_told:
                raise ask("The plan does not know some labels. ", left)
            _choose_labels(draft, left, scene, gives_kinds, column in parting, chosen[0])
        used = [entry for entry in entries if entry.is_value]
        if not used:
            raise ask("None of its rows seem to hold active electric energy. ", entries)
        if gives_kinds:
            _plan_registers(draft, used, context)
        gives_kinds &= not any(entry.role in KINDS for entry in used)


def _choose_labels(
    draft: Draft,
    entries: list[Entry],
    scene: Scene,
    gives_kinds: bool,
    is_parting: bool,
    column: Entry,
) -> None:
    if not gives_kinds:
        for entry in entries:
            entry.flow = None
    if is_parting and not gives_kinds:
        if not all(entry.said.parts for entry in entries) and len(entries) > 1:
            raise scene.ask("", entries)
        for entry in entries:
            entry.settle("values", "it adds up with other tariffs or phases")
    elif (
        is_parting
        and not draft.having("member")
        and all(e.flow for e in entries)
        and are_members(entries)
    ):
        if doubt := doubt_about(entries, scene, draft):
            raise scene.ask(doubt, entries)
        plan_members(entries, scene, None)
    elif is_parting:
        choose_flows(entries, scene)
    else:
        for entry in entries:
            # Beside a column of load, 'solar' or 'net' is a kind of customer.
            is_trait = column.flow and {"solar", "pv", "net"}.intersection(words(entry.name))
            if is_trait or not gives_kinds:
                entry.settle("values", "the columns give the kind")
            else:
                choose_flows([entry], scene)


def _take_named(draft: Draft) -> None:
    for role, places in draft.named.items():
        for entry in (draft.columns[column] for column in places):
            if role == "separate":
                entry.member, entry.why = entry.said.name or entry.name, GIVEN
                entry.settle(
                    {"import": "load", "export": "generation"}.get(
                        entry.flow or "", entry.flow if entry.flow in KINDS else "values"
                    ),
                    GIVEN,
                )
            elif role in (*KINDS, "ignore"):
                entry.settle(role, GIVEN)
                entry.member = None
            entry.is_given = True


def _drop_named_twins(draft: Draft, scene: Scene) -> None:
    """A name that several columns bear stands for the one at the shortest step."""
    alike = defaultdict(list)
    for column, entry in enumerate(draft.columns):
        if entry.is_value and draft.named:
            alike[entry.role, draft.part.headers[column]].append(entry)
    asked = {name.casefold() for names in draft.request.columns.values() for name in names}
    for (_, header), entries in alike.items():
        if len(entries) > 1 and header.casefold() in asked:
            for entry in entries:
                if why := twin_of(entry, entries, scene):
                    entry.settle("ignore", why)
            if sum(entry.is_value for entry in entries) > 1:
                raise CoalgraphError(
                    f"Several columns are named {header!r}. Name them as "
                    f"{listing(entry.name for entry in entries)}."
                )


def _without_distractions(draft: Draft, entries: list[Entry]) -> list[Entry]:
    """Leave out what is no energy, whether the others are members or flows."""
    headers = dict(zip(draft.columns, draft.part.headers, strict=True))
    has_header = any(headers[entry] for entry in entries)
    has_units = any(entry.unit for entry in entries)
    is_described = bool(draft.having("unit", "label")) or has_units
    spare = {}
    for entry in entries:
        if entry.said.hint == "carrier" and not entry.said.unknown and len(entries) > 1:
            spare[entry] = "it is not electricity"
        if entry.flow or entry.unit or entry in spare:
            continue
        is_steady = evidence.is_constant(entry.values)
        if has_header and not headers[entry]:
            spare[entry] = "it has no header"
        elif evidence.is_identifier(entry.values) and (is_steady or not entry.counts_up):
            spare[entry] = "it holds identifiers"
        elif evidence.is_row_number(entry.values) and not draft.request.cumulative:
            spare[entry] = "it numbers the rows"
        elif has_units and is_described and (is_steady or evidence.is_flag(entry.values)):
            spare[entry] = "it is constant" if is_steady else "it holds flags"
    left = [entry for entry in entries if entry not in spare]
    unnamed = [entry for entry in left if not entry.flow]
    empty = [entry for entry in unnamed if evidence.is_empty(entry.values)]
    # Among several members, or in one file of several, an empty column is a member's gap.
    is_lone = len(left) - len(empty) == 1 and (
        len(draft.request.file_names) == 1
        or not all(e.said.unknown and not e.said.is_generic for e in left)
    )
    spare |= {e: "it is empty" for e in empty if is_lone or (has_units and not e.unit)}
    if len(spare) == len(entries):
        spare = {
            e: why for e, why in spare.items() if why not in ("it numbers the rows", "it is empty")
        }
    for entry, why in spare.items():
        entry.settle("ignore", why)
        entry.is_doubtful = why == "it is empty" and bool(entry.said.unknown)
    return [entry for entry in entries if entry.role is None]


def _choose(draft: Draft, entries: list[Entry], scene: Scene, context: Context) -> None:
    is_long = bool(draft.having("member")) or any(own[0].member for own in draft.labels.values())
    entries = entries if is_long else without_totals(entries)
    forget_tariff_numbers(entries)
    if not entries:
        raise CoalgraphError(
            "No column seems to hold energy. If one does, name it, as in ",
            draft.use_columns(load="NAME"),
            ". If none does, leave the file out.",
        )
    if not any(draft.part.headers) and len(entries) > 1:
        raise scene.ask("It has no header. ", entries)
    if draft.request.cumulative and any(entry.counts_up for entry in entries):
        for entry in entries:
            if entry.counts_up == "" and any(twin_of(e, [entry], scene) for e in entries):
                entry.settle("ignore", "its register is read")
        entries = [entry for entry in entries if entry.role is None]
    if len(entries) == 1 or is_long or not are_members(entries):
        choose_flows(entries, scene)
        return
    if doubt := doubt_about(entries, scene, draft):
        raise scene.ask(doubt, entries)
    plan_members(entries, scene, context.role)
    alike = defaultdict(list)
    for entry in entries:
        if entry.is_value:
            alike[entry.role, entry.unit].append(entry)
    for group in alike.values():
        if len(group) > 2 and (found := evidence.sum_among([entry.values for entry in group])):
            total, parts = group[found[0]], [group[part].name for part in found[1]]
            total.role = None
            others = "the others" if len(parts) > 2 else listing(parts)
            raise CoalgraphError(
                f"Column {total.name!r} is the sum of {others}, and so not a member. If the others "
                "are members, leave it out with ",
                draft.use_columns(ignore=total.name),
                ". If they are flows of one, pass ",
                draft.use_columns(load="NAME", generation="NAME"),
                ".",
            )


def _plan_signs(draft: Draft, chosen: list[Entry]) -> None:
    """Some meters write what is fed in as negative: as the export, or as load."""
    is_one_way = {entry.role for entry in chosen} == {"load"} and not draft.request.values
    is_one_way &= not draft.sheet.has_siblings and not draft.request.has_generation_file
    for entry in chosen:
        if entry.flow == "export" and np.fmax.reduce(entry.values, initial=0) == 0:
            if np.fmin.reduce(entry.values, initial=0) < 0:
                entry.settle("net_load", "it is export, written as negative")
        elif entry.role == "load" and not draft.request.values and _is_all_negative(entry):
            raise CoalgraphError(
                f"The load in {entry.name!r} is never positive. If what is drawn is written as ",
                "negative, pass ",
                _with_role(draft, chosen, entry, "surplus"),
                ". If it is fed in, pass ",
                _with_role(draft, chosen, entry, "net_load"),
                ".",
            )
        elif is_one_way and not entry.member and evidence.is_signed(entry.values):
            entry.settle("net_load", "it is often negative")
            text = f"Took the negative values of {entry.name!r} for what is fed in. Else pass "
            draft.request.note("guessed", Message(text, use(values="load"), "."))


def _is_all_negative(entry: Entry) -> bool:
    if entry.member or np.fmax.reduce(entry.values, initial=0) > 0:
        return False
    return len(np.unique(entry.values[entry.values < 0][:1000])) >= 4


def _with_role(draft: Draft, chosen: list[Entry], changed: Entry, role: str) -> Remedy:
    names = defaultdict(list)
    for entry in chosen:
        names[role if entry is changed else str(entry.role)].append(entry.name)
    return draft.use_columns(**names)


def _judge_register(entry: Entry, series: list[tuple[np.ndarray | slice, np.ndarray]]) -> None:
    """Set ``counts_up`` to "header", "surely" or "perhaps", or to "" if the values often fall."""
    if entry.unit and not is_energy(entry.unit):
        return
    signs = {register_signs(entry.values[rows], wall) for rows, wall in series}
    if "" in signs:
        entry.counts_up = ""
    elif entry.said.is_register or (entry.said.may_be_register and signs - {None}):
        entry.counts_up = "header"
    else:
        entry.counts_up = next((sign for sign in ("surely", "perhaps") if sign in signs), None)


def _plan_registers(draft: Draft, chosen: list[Entry], context: Context) -> None:
    request = draft.request
    has_register = any(entry.counts_up in ("header", "surely") for entry in chosen)
    for entry in chosen:
        is_said = request.cumulative or context.is_register or entry.said.is_register
        if request.cumulative is False:
            entry.cumulative = False
        elif entry.cumulative is False or (entry.cumulative and draft.is_own):
            pass
        elif entry.counts_up == "":
            if is_said or entry.cumulative:
                text = f"Took {entry.name!r} for no register, as it often falls."
                request.note("guessed", text)
                entry.cumulative = False
        elif is_said or entry.cumulative or entry.counts_up == "header":
            entry.cumulative = True
        elif (
            has_register
            and (entry.counts_up or _never_falls(entry))
            and is_energy(entry.unit or context.unit or request.unit or "h")
        ):
            entry.cumulative, entry.why = True, f"{entry.why}; it only counts up"
            text = "Took values that only count up for the readings of a register. Else pass "
            request.note("register", Message(text, use(cumulative=False), "."))
        elif entry.counts_up and is_energy(entry.unit or context.unit or request.unit or "h"):
            raise CoalgraphError(
                f"The values of {entry.name!r} keep rising, or stand far above their changes, as "
                "those of a register do. ",
                ASK_IF_CUMULATIVE,
            )


def _never_falls(entry: Entry) -> bool:
    return entry.counts_up is None and (not entry.unit or is_energy(entry.unit))


def _ask_for_columns(
    draft: Draft, wall: np.ndarray, rows: np.ndarray, doubt: str, entries: list[Entry]
) -> CoalgraphError:
    for entry in entries:
        entry.role, entry.why = None, ""
    names = [entry.name for entry in entries]
    sunny = [evidence.is_sunny(entry.flow_in(rows), wall) for entry in entries]
    # A tariff of the day follows the sun too.
    are_tariffs = len(entries) <= 4 and evidence.fill_each_other([e.values for e in entries])
    advice = Message("Name them, as in ", draft.use_columns(load="NAME", generation="NAME"))
    if len(entries) == 2 and set(sunny) == {True, False} and not are_tariffs:
        load, generation = names[sunny.index(False)], names[sunny.index(True)]
        advice = Message(
            f"{generation!r} follows the sun: if they are the flows of one member, pass ",
            draft.use_columns(load=load, generation=generation),
        )
    elif are_tariffs and len(entries) > 1:
        advice = Message("If they are tariffs of one load, pass ", draft.use_columns(load=names))
    advice += Message(
        " (a role given twice adds up), or those to leave out, as in ",
        draft.use_columns(ignore="NAME"),
        ". ",
    )
    if len(entries) > 1 and not draft.having("member"):
        advice += Message(
            "If each is a member, pass ",
            draft.use_columns(separate=names if len(names) <= 12 else "NAME"),
            ". ",
        )
    return CoalgraphError(
        f"It is not clear which of the columns {listing(names, 12)} hold load or generation. ",
        doubt,
        advice,
        "If none does, leave the file out.",
    )


def _ask_for_labels(draft: Draft, column: str, doubt: str, entries: list[Entry]) -> CoalgraphError:
    for entry in entries:
        entry.role = None
    advice = Message(
        "Say which, as in ",
        use(labels="load:LABEL,generation:LABEL"),
        " (a role given twice adds up, and other labels are left out). ",
    )
    if not draft.having("member") and len(entries) > 1:
        advice += Message("If they are members, pass ", draft.use_columns(member=column), ". ")
    return CoalgraphError(
        f"It is not clear which of the rows {listing((e.name for e in entries), 12)} in column "
        f"{column!r} hold load or generation. ",
        doubt,
        advice,
        "If none does, leave the file out.",
    )
