"""Read one file: by a utility's layout, or as ordinary tables. Each gives its plan and readings."""

from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

from .._errors import CoalgraphError, Message, listing, message_of, use
from ..meters.plan_file import FORMAT
from ..meters.table_plan import KINDS, ORDINARY, ColumnPlan, TablePlan
from .energy import naming
from .files.sheets import Sheet, sheets_of
from .files.sources import Source
from .layouts import read_document, read_sheet
from .names import is_foreign_name
from .readings import Readings
from .request import Request
from .tables.header import NoTable
from .tables.sheet_tables import read_tables
from .tables.twins import is_twin

_MOST_TWINS = 12


class Outcome(NamedTuple):
    plan: TablePlan
    batch: list[Readings]


def read_source(source: Source, file: str, request: Request) -> list[Outcome]:
    """``file`` is the name under which the plan lists the source."""
    place = TablePlan((file,))
    if request.skips(place):
        return [_skipped(place, "given")]
    data = source.read()
    if FORMAT.encode() in data[:100]:
        return []
    if document := read_document(source, data, request):
        if not document[1] and not source.is_named:
            request.note("skipped file", f"Found no readings of active energy in {source.name}.")
            return [_skipped(place, "it holds no readings")]
        return _checked([_of_layout(place, *document, request)])
    is_optional = not source.is_named and source.path.suffix.lower() in (".txt", ".json")
    try:
        sheets = sheets_of(source, data, request)
        del data  # A large file would else be held twice.
        outcomes = _without_twins(_read_sheets(sheets, place, request), request)
    except CoalgraphError as error:
        if not is_optional or not (
            isinstance(error, NoTable) or source.path.suffix.lower() == ".json"
        ):
            raise
        if isinstance(error, NoTable) or not request.so_far:
            request.note("skipped file", f"Found no readings in {source.name}.")
        else:
            text = f"Did not use {source.name}, which is unclear. Read it alone to see why."
            request.note("skipped sheets", text)
        return [_skipped(place, "it holds no readings")]
    return _checked(outcomes)


def _checked(outcomes: list[Outcome]) -> list[Outcome]:
    if not any(batch for _, batch in outcomes) and not all(plan.skip for plan, _ in outcomes):
        raise CoalgraphError("It holds no readings of active energy. Leave it out.")
    return outcomes


def _read_sheets(sheets: list[Sheet], file: TablePlan, request: Request) -> list[Outcome]:
    outcomes: list[Outcome] = []
    refusals: dict[str, NoTable] = {}
    for sheet in sheets:
        place = replace(file, sheet=sheet.title)
        request.found_sheets.add(sheet.title.casefold())
        is_asked = request.asks_for(sheet.title)
        if request.skips(place) or (request.sheets and sheet.title and not is_asked):
            outcomes.append(_skipped(place, "given"))
        elif sheet.is_hidden and not is_asked:
            text = f"Did not use the hidden sheet {sheet.title!r}. To read it, name it in "
            request.note("skipped sheets", Message(text, use(sheets=...), "."))
            outcomes.append(_skipped(place, "it is hidden"))
        elif not is_asked and (name := _foreign_name(sheet)) and not request.reads(place):
            text = f"Did not use {name!r}, as its name says that it holds no electric energy. "
            text += "To read it, name it in " if sheet.has_siblings else "To read it, name its file"
            advice = [use(sheets=...)] * sheet.has_siblings
            request.note("skipped sheets", Message(text, *advice, "."))
            outcomes.append(_skipped(place, "its name says that it holds no electric energy"))
        else:
            try:
                with naming(f"Sheet {sheet.title!r}" if sheet.has_siblings else ""):
                    outcomes += _read_sheet(sheet, place)
            except NoTable as refusal:
                if sheet.head or not sheet.title:
                    refusals[sheet.title] = refusal
                    outcomes.append(_skipped(place, "it holds no readings"))
            except CoalgraphError as error:
                others = [s.title for s in sheets if s is not sheet and s.head and not s.is_hidden]
                if not others or request.sheets:
                    raise
                raise CoalgraphError(
                    message_of(error), " To leave out this sheet, pass ", use(sheets=others), "."
                ) from None
    if refusals and not any(batch for _, batch in outcomes):
        raise next(iter(refusals.values()))
    if refusals:
        request.note("empty sheets", f"Found no readings in the sheets {listing(refusals)}.")
    return outcomes or [Outcome(file, [])]


def _foreign_name(sheet: Sheet) -> str | None:
    """Only what lies beside other tables is judged by its name."""
    if sheet.has_siblings:
        return sheet.title if is_foreign_name(sheet.title, sheet) else None
    source = sheet.source
    is_found = not source.is_named and len(sheet.request.file_names) > 1 and not source.piece
    return source.path.name if is_found and is_foreign_name(source.stem, sheet) else None


def _read_sheet(sheet: Sheet, place: TablePlan) -> list[Outcome]:
    request = sheet.request
    named = {name.casefold() for names in request.columns.values() for name in names}
    is_named = named and any(named <= {cell.casefold() for cell in row} for row in sheet.head)
    is_planned = any(
        entry.layout == ORDINARY
        and (place.files[0] in entry.files or not entry.files or _has_columns(sheet, entry))
        for entry in request.plan
    )
    if not (is_named or is_planned) and (known := read_sheet(sheet)):
        return [_of_layout(place, *known, request)]
    return [Outcome(*outcome) for outcome in read_tables(sheet, place)]


def _has_columns(sheet: Sheet, entry: TablePlan) -> bool:
    names = {column.name for column in entry.columns}
    return bool(names) and any(names <= set(row) for row in sheet.head[:20])


def _of_layout(place: TablePlan, layout: str, batch: list[Readings], request: Request) -> Outcome:
    """A layout's plan has a column for each kind of series, which the user's plan may change."""
    request.note("", f"Recognised the {layout} layout.")
    entries = [entry for entry in request.plan if entry.layout == layout and not entry.skip]
    given = max(entries, key=lambda e: (place.files[0] in e.files, len(e.files)), default=place)
    changes = {column.name: column for column in given.columns}
    member = given.member if place.files[0] in given.files else None
    columns, kept = {}, []
    for r in batch:
        name = f"{r.channel} {r.kind} {r.unit or ''} {'register' * bool(r.cumulative)}"
        name = " ".join(name.split())
        own = ColumnPlan(name, r.kind, r.unit, None, r.cumulative, "the layout")
        columns[name] = column = changes.get(name, own)
        if column.role != "ignore":
            renamed = (column.member or member) if len(r.members) == 1 else None
            kept.append(
                replace(
                    r,
                    members=(renamed,) if renamed else r.members,
                    kind=column.role if column.role in KINDS else r.kind,
                    unit=column.unit or r.unit or given.unit,
                    cumulative=r.cumulative if column.cumulative is None else column.cumulative,
                    stamp=given.stamp or r.stamp,
                )
            )
    why = {"layout": "\n".join(dict.fromkeys(request.evidence))}
    request.evidence.clear()
    if len(stamps := {r.stamp for r in batch}) == 1 and None not in stamps and not given.stamp:
        why["stamp"] = f"the {stamps.pop()}, as the layout has it"
    decided = {"member": member, "stamp": given.stamp, "unit": given.unit}
    plan = replace(place, layout=layout, columns=tuple(columns.values()), why=why, **decided)  # type: ignore[arg-type]
    request.so_far = plan
    return Outcome(plan, kept)


def _skipped(place: TablePlan, why: str) -> Outcome:
    return Outcome(replace(place, skip=True, why={"skip": why}), [])


def _without_twins(outcomes: list[Outcome], request: Request) -> list[Outcome]:
    tables = [n for n, (plan, batch) in enumerate(outcomes) if plan.layout == ORDINARY and batch]
    for coarse, fine in permutations(tables if len(tables) <= _MOST_TWINS else (), 2):
        plan, other = outcomes[coarse].plan, outcomes[fine].plan
        is_wanted = any(t.skip is False and t.sheet == plan.sheet for t in request.plan)
        if not is_wanted and is_twin(outcomes[coarse], outcomes[fine]):
            own, finer = (
                repr(p.sheet) if plan.sheet != other.sheet else f"table {p.part}"
                for p in (plan, other)
            )
            request.note("skipped sheets", f"Did not use {own}, which is {finer} at a longer step.")
            place = TablePlan(plan.files, plan.sheet, plan.part)
            outcomes[coarse] = _skipped(place, f"it is {finer} at a longer step")
    return outcomes
