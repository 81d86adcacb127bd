"""Draw up the plan of one table, from the user's word first and then from the evidence."""

from collections.abc import Callable
from itertools import product

import numpy as np

from ..._errors import CoalgraphError, Message, listing, use
from ...meters.table_plan import KINDS
from ..names import Context, context_of, foreign_title, own_name
from . import evidence
from .draft import GIVEN, Draft, Entry
from .flows import Scene
from .rows import plan_rows, plan_total_member
from .shapes import VALUE
from .times import OTHER_TIME, plan_stamp, plan_times
from .timing import Timing
from .values import plan_columns, plan_labels, series_of

_BY_NAME = "a name or title says so"
_BY_FILE = "named after the sheet, file or folder"
_ASK_FOR_KIND = Message(
    "Pass ",
    use(values="load"),
    ", ",
    use(values="generation"),
    ", ",
    use(values="net_load"),
    " (positive when drawing from the grid) or ",
    use(values="surplus"),
    " (positive when feeding in).",
)


def draw_up(draft: Draft) -> str:
    """Complete the draft, and return the name of the member if the table itself names none."""
    timing = plan_times(draft)
    parting = plan_rows(draft, timing)
    context = context_of(draft.sheet, draft.part.titles)
    _refuse_foreign_title(draft)
    series = series_of(draft, timing)
    scene = plan_columns(draft, timing, series, context)
    if draft.labels:
        plan_labels(draft, timing, parting, context)
    chosen = [entry for entry in draft.columns if entry.is_value]
    labels = [entry for entries in draft.labels.values() for entry in entries if entry.is_value]
    places = [column for column, entry in enumerate(draft.columns) if entry.is_value]
    if mark := draft.table.decimal_mark(places):
        draft.decide("decimal", mark, GIVEN if draft.table.decimal else "the numbers show it")
        draft.table.decimal = mark
    if draft.having("member"):
        plan_total_member(draft, timing, chosen[0].values)
    member = _plan_member(draft, timing, chosen, labels)
    _plan_kind(draft, chosen, context, scene, member)
    _plan_unit(draft, chosen, context, member)
    plan_stamp(draft, timing, series[0])
    _note_unused(draft)
    return member


def _refuse_foreign_title(draft: Draft) -> None:
    if not draft.named and not draft.given.columns and (title := foreign_title(draft.part.titles)):
        raise CoalgraphError(
            f"The line {title!r} above its table says that it holds no active electric energy. ",
            "Leave the file out, or name the column that does, as in ",
            use(columns="load:NAME"),
            ".",
        )


def _plan_member(draft: Draft, timing: Timing, chosen: list[Entry], labels: list[Entry]) -> str:
    request = draft.request
    if draft.having("member") or any(entry.member for entry in (*chosen, *labels)):
        return ""
    if (draft.is_own or not draft.given.files) and draft.keep_given("member"):
        return str(draft.given.member)
    if draft.part.caption:
        draft.why["member"] = "named by the title above the table"
        return draft.part.caption
    names = {
        entry.said.name if entry.said.unknown or not (entry.said.is_generic or entry.flow) else ""
        for entry in chosen
    }
    header = names.pop() if len(names) == 1 and not request.columns else ""
    if (
        chosen[0].name == VALUE
        or not any(draft.part.headers)
        or (draft.sheet.source.piece and draft.sheet.source.piece.member)
        or any(e.why == GIVEN for e in chosen if not e.flow)
        or draft.given.why.get("member") == _BY_FILE
    ):
        header = ""
    roles = {entry.role for entry in chosen}
    # Every file of a folder may have 'Shelly load' for a header, but not a plain name.
    if header and (not all(entry.flow for entry in chosen) or len(request.file_names) == 1):
        draft.why["member"] = "named by the header"
        return header
    draft.why["member"] = _BY_FILE
    has_one_role = len(roles) == 1 and not any(entry.role in KINDS for entry in labels)
    return own_name(draft.sheet, timing.stamps, has_one_role=has_one_role, header=header)


def _left_open(draft: Draft, chosen: list[Entry], is_open: Callable[[Entry], bool]) -> list[Entry]:
    """The columns of which neither they nor the labels of all their rows say a thing."""
    for entries in draft.labels.values():
        if not any(is_open(entry) for entry in entries if entry.is_value):
            return []
    return [entry for entry in chosen if is_open(entry)]


def _plan_kind(
    draft: Draft, chosen: list[Entry], context: Context, scene: Scene, member: str
) -> None:
    request = draft.request
    entries = _left_open(draft, chosen, lambda entry: entry.role == "values")
    if not entries:
        return
    members = [name for entry in entries if (name := entry.member or member)]
    labels = [entry for own in draft.labels.values() for entry in own if entry.is_value]
    is_net = any(entry.flow == "net" for entry in (*entries, *labels))
    role = {"import": "load", "export": "generation"}.get(context.role or "", context.role)
    is_named = role is not None and role != request.values
    if (draft.is_own or role not in KINDS or context.is_doubtful) and draft.keep_given("values"):
        return
    if is_net or role == "net":
        role = next((r for r in (request.values, role) if r in ("net_load", "surplus")), None)
        if role is None:
            raise CoalgraphError(
                "The sign of its net values is not clear. Pass ",
                use(values="net_load"),
                " if they are positive when a member draws from the grid, or ",
                use(values="surplus"),
                " if they are positive when it feeds in.",
            )
        is_named = role != request.values
    if is_named:
        if role == "load":
            _refuse_feeding_rows(draft, entries)
        if context.is_doubtful and not all(evidence.rests_often(e.values) for e in entries):
            raise CoalgraphError(
                "Its name or title suggests PV, but its values do not. ", _ASK_FOR_KIND
            )
        request.note("", f"Took values for {role}, as a name or title says.", members)
    elif (role := role or request.values) is None:
        _refuse_unlike_load(draft, entries, scene, member)
        draft.why["values"] = "load, as nothing says otherwise"
        text = "Nothing says what the values are: taken for load. Else pass "
        request.note("taken for load", Message(text, use(values="generation"), "."), members)
        return
    are_few_with_units = 1 < len(entries) <= 3 and all(e.unit and not e.is_given for e in entries)
    if role == "load" and are_few_with_units and set(map(scene.is_sunny, entries)) == {True, False}:
        raise scene.ask("", entries)
    draft.decide("values", role, _BY_NAME if is_named else GIVEN)


def _refuse_feeding_rows(draft: Draft, entries: list[Entry]) -> None:
    """In a file named for load, rows that are only ever negative are some meter's export."""
    named = [c for c, labels in draft.labels.items() if labels[0].member] or draft.having("member")
    for column, entry in product(named, entries):
        if not (is_negative := entry.values < 0).any():
            continue
        names = draft.table.labels(column)
        n_negative = np.bincount(names.codes, is_negative)
        feeds = (n_negative >= 4) & (np.bincount(names.codes, entry.values > 0) == 0)
        if feeds.any():
            raise CoalgraphError(
                f"Its name suggests load, but the rows of {listing(names.categories[feeds])} are "
                "never positive. If they are members that feed in, pass ",
                use(values="net_load"),
                ". If all rows are flows of one member, pass ",
                draft.use_columns(label=draft.table.names[column]),
                " and ",
                use(labels="net_load:LABEL"),
                " with every label.",
            )


def _refuse_unlike_load(draft: Draft, entries: list[Entry], scene: Scene, member: str) -> None:
    for entry in entries:
        series = [(entry.member or member, entry.values)]
        for column in draft.having("member"):
            names = draft.table.labels(column)
            n_rows = np.bincount(names.codes)
            zeros = np.bincount(names.codes, entry.values == 0) / n_rows
            lows = np.bincount(names.codes, entry.values < 0)
            odd = int((((n_rows >= 24) & (zeros > 0.3) & (zeros < 1)) | (lows > 0)).argmax())
            series = [(names.categories[odd], entry.values[names.codes == odd])]
        name, values = series[0]
        is_solar = len(values) >= 24 and 0.3 < np.mean(values == 0) < 1
        is_solar |= bool(entry.cumulative and scene.is_sunny(entry))
        if tariffs := [e.values for own in draft.labels.values() for e in own if e.said.parts]:
            # A tariff is zero outside its hours.
            is_solar &= len(tariffs) < 2 or np.mean(np.nansum(tariffs, axis=0) == 0) > 0.3
        if is_solar or (values < 0).any():
            doubt = (
                f"Nothing says what the values are, and those of {name or entry.name!r} are "
                f"{'often zero' if is_solar else 'partly negative'}. "
            )
            if len(entries) == 1 or entry.is_given:
                raise CoalgraphError(doubt, _ASK_FOR_KIND)
            for unsure in entries:  # The plan so far must not take them for members.
                unsure.role, unsure.member, unsure.why = None, None, ""
            raise CoalgraphError(
                doubt,
                "If the columns are flows of one member, pass ",
                draft.use_columns(load="NAME", generation="NAME"),
                ". If each is a member, say what they hold. ",
                _ASK_FOR_KIND,
            )


def _plan_unit(draft: Draft, chosen: list[Entry], context: Context, member: str) -> None:
    request = draft.request
    entries = _left_open(draft, chosen, lambda entry: entry.unit is None)
    if not entries or ((draft.is_own or not context.unit) and draft.keep_given("unit")):
        return
    if context.unit and not draft.having("unit"):
        draft.decide("unit", context.unit, _BY_NAME)
        if not request.unit:
            members = [name for entry in entries if (name := entry.member or member)]
            request.note(
                "", f"Took values to be in {context.unit}, as a name or title says.", members
            )
    elif unit := request.unit or context.unit:
        if context.overruled_unit not in (None, unit):
            text = f"Took values to be in {unit}, though a title says {context.overruled_unit}."
            request.note("unit", text)
        draft.decide("unit", unit, GIVEN if request.unit else _BY_NAME)


def _note_unused(draft: Draft) -> None:
    request = draft.request
    unused = [
        entry
        for entry in draft.columns
        if entry.role == "ignore" and entry.why not in (GIVEN, OTHER_TIME)
    ]
    if doubtful := [entry.name for entry in unused if entry.is_doubtful]:
        request.note("unused numbers", f"Did not use {listing(doubtful, 6)}, which may be energy.")
    if plain := [entry.name for entry in unused if not entry.is_doubtful]:
        request.note("skipped columns", f"Did not use the columns {listing(plain, 6)}.")
    if new := [entry.name for entry in draft.columns if entry.is_value and entry.is_doubtful]:
        request.note(
            "not in the plan", f"Took {listing(new, 6)}, which the plan lacks, for members."
        )
    for entries in draft.labels.values():
        if rows := [e.name for e in entries if e.role == "ignore" and e.why != GIVEN]:
            request.note("skipped rows", f"Did not use the rows of {listing(rows, 6)}.")
