"""Read the ordinary tables of a sheet, each by the entry of the user's plan that fits it."""

from collections.abc import Iterator
from dataclasses import replace

from ..._errors import CoalgraphError
from ...meters.table_plan import ORDINARY, TablePlan
from ..files.sheets import Sheet
from ..files.table import NO_READINGS
from ..readings import Readings
from .draft import Draft
from .execution import carry_out
from .header import Header, find_header, given_header
from .parts import Part, parts_of, unique_names
from .planner import draw_up
from .shapes import shape_of, upright

_Found = tuple[Part, TablePlan, TablePlan | None]


def read_tables(sheet: Sheet, place: TablePlan) -> Iterator[tuple[TablePlan, list[Readings]]]:
    """``place`` names the file and sheet. The request keeps the plan so far, for a refusal."""
    request = sheet.request
    for part, start, given in _found(sheet, place):
        if request.skips(start, is_table=True):
            yield TablePlan(start.files, start.sheet, start.part, skip=True), []
            continue
        if given is None and request.plan:
            request.note("not in the plan", f"The plan has no table like that of {place.files[0]}.")
        request.so_far = start
        draft = Draft(sheet, part, start, given or TablePlan())
        try:
            member = draw_up(draft)
        finally:
            request.so_far = plan = draft.plan()
        yield plan, carry_out(plan, part.table, member)


def _found(sheet: Sheet, place: TablePlan) -> list[_Found]:
    """Try the header of the file's own entry, then that of the evidence, then any other entry's."""
    request = sheet.request
    entries = [t for t in request.plan if t.layout in (None, ORDINARY) and not t.skip]
    own = [
        t for t in entries if _is_for(t, place) or (not t.columns and t.sheet in ("", place.sheet))
    ]
    own.sort(key=lambda entry: not _is_for(entry, place))
    fallback: list[_Found] | CoalgraphError = []
    tried = set()
    for entry in [*own[:1], None, *(entry for entry in entries if entry.header_rows)]:
        if (way := entry and (entry.header_rows, entry.first_row, entry.shape)) in tried:
            continue
        tried.add(way)
        shape = request.shape or (entry.shape if entry else None)
        try:
            is_placed = entry and (entry.header_rows is not None or entry.first_row)
            header = (
                given_header(sheet, entry) if entry and is_placed else find_header(sheet, shape)
            )
            found = _tables(sheet, header, shape, place, entries) if header else []
        except CoalgraphError as error:
            if entry is not None and not entry.columns:
                raise
            fallback, found = error if entry is None else fallback, []
        if any(given for _, _, given in found):
            return found
        if entry is None and found:
            fallback = found
    if isinstance(fallback, CoalgraphError):
        raise fallback
    return fallback


def _tables(
    sheet: Sheet, header: Header, shape: str | None, place: TablePlan, entries: list[TablePlan]
) -> list[_Found]:
    lines = tuple(sheet.lines[row] for row in header.rows)
    start = replace(place, header_rows=lines, first_row=sheet.lines[header.first_row])
    sheet.request.so_far = start
    found = []
    parts = parts_of(sheet, header)
    for number, part in enumerate(parts, 1):
        if not len(part.table) or not part.table.columns:
            raise CoalgraphError(NO_READINGS)
        own = replace(start, part=number, shape=shape or shape_of(part))
        part = replace(upright(part, str(own.shape)), has_siblings=len(parts) > 1)
        found.append((part, own, _entry_for(own, unique_names(part.headers), entries)))
    return found


def _is_for(entry: TablePlan, place: TablePlan) -> bool:
    return place.files[0] in entry.files and entry.sheet == place.sheet


def _entry_for(place: TablePlan, names: list[str], entries: list[TablePlan]) -> TablePlan | None:
    """The entry whose columns the table has. One without columns fits any table."""
    present = set(names)

    def fits(entry: TablePlan) -> bool:
        used = [column for column in entry.columns if column.role != "ignore"]
        members = [column.name in present for column in used if column.member]
        needed = [column.name for column in used if not column.member]
        if not entry.columns:
            return _is_for(entry, place) or entry.sheet in ("", place.sheet)
        if not place.header_rows and len(entry.columns) != len(names):
            return False
        return present.issuperset(needed) and 2 * sum(members) >= len(members)

    def rank(entry: TablePlan) -> tuple[object, ...]:
        is_same = {column.name for column in entry.columns} == present
        is_own = _is_for(entry, place)
        alike = entry.sheet == place.sheet, entry.part == place.part
        return is_own and alike[1], is_same, bool(entry.columns), *alike, len(entry.files)

    return max(filter(fits, entries), key=rank, default=None)
