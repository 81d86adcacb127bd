"""What the caller of read_meters said, and what reading has to say back."""

import codecs
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import cached_property

from .._arguments import check_choice
from .._errors import CoalgraphError, listing, named
from ..meters.notes import Note
from ..meters.table_plan import KINDS, SHAPES, UNITS, TablePlan
from .units import unit_named
from .words import meaning

COLUMN_ROLES = ("time", "member", *KINDS, "separate", "label", "ignore")
LABEL_ROLES = (*KINDS, "values", "ignore")
Names = str | Mapping[str, str | Sequence[str]]


@dataclass
class Request:
    unit: str | None
    tz: tzinfo | None
    stamp: str | None
    values: str | None
    columns: dict[str, list[str]]
    cumulative: bool | None
    date_order: str | None
    decimal: str | None
    encoding: str | None
    labels: dict[str, list[str]] = field(default_factory=dict)
    sheets: Sequence[str] = ()
    shape: str | None = None
    plan: Sequence[TablePlan] = ()
    file_names: Sequence[str] = ()
    found_columns: set[str] = field(default_factory=set)
    found_labels: set[str] = field(default_factory=set)
    found_sheets: set[str] = field(default_factory=set)
    so_far: TablePlan | None = None
    notes: list[Note] = field(default_factory=list)
    evidence: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.unit is not None:
            self.unit = check_choice("unit", unit_named(str(self.unit)) or self.unit, UNITS)
        for name, options in (
            ("stamp", ("start", "end")),
            ("values", KINDS),
            ("date_order", ("dmy", "mdy", "ymd")),
            ("decimal", (".", ",")),
            ("shape", tuple(SHAPES)),
        ):
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), options)
        if self.cumulative not in (None, True, False):
            raise CoalgraphError(
                named("cumulative"), f" must be True or False; got {self.cumulative!r}."
            )
        sheets = [self.sheets] if isinstance(self.sheets, str) else self.sheets
        if not isinstance(sheets, list | tuple) or not all(isinstance(s, str) for s in sheets):
            raise CoalgraphError(named("sheets"), f" must be names of sheets; got {sheets!r}.")
        self.sheets = sheets
        if self.encoding is not None:
            try:
                self.encoding = codecs.lookup(self.encoding).name
                "".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise CoalgraphError(
                    named("encoding"),
                    f" must name a text encoding, such as 'cp1252'; got {self.encoding!r}.",
                ) from None

    @cached_property
    def has_import_and_export(self) -> bool:
        return all(any(word in name for name in self.file_names) for word in ("import", "export"))

    @cached_property
    def has_generation_file(self) -> bool:
        return any(meaning(name).role == "generation" for name in self.file_names)

    def asks_for(self, sheet: str) -> bool:
        """Whether the caller names a sheet, or has a plan that reads it."""
        is_planned = any(
            t.sheet == sheet and (t.skip is False or t.columns) and not t.skip for t in self.plan
        )
        return sheet.casefold() in map(str.casefold, self.sheets) or (
            is_planned and not self.sheets
        )

    def skips(self, place: TablePlan, is_table: bool = False) -> bool:
        """Whether the plan leaves out a file, a sheet or a table by the user's word.

        What the evidence left out is judged again, as the file may have changed.
        """
        for entry in self.plan:
            if (
                entry.skip
                and entry.why.get("skip", "given") == "given"
                and entry.sheet == place.sheet
            ):
                has_parts = any(
                    t.part > 1 and t.sheet == entry.sheet and t.files == entry.files
                    for t in self.plan
                )
                is_meant = place.files[0] in entry.files or (
                    bool(entry.sheet) and not self._plans(place)
                )
                if is_meant and (entry.part == place.part and is_table if has_parts else True):
                    return True
        return False

    def reads(self, place: TablePlan) -> bool:
        """Whether the plan has an entry that reads this very file and sheet."""
        return any(
            place.files[0] in t.files and t.sheet == place.sheet and not t.skip for t in self.plan
        )

    def _plans(self, place: TablePlan) -> bool:
        """Whether some entry reads a sheet of this title, in any file."""
        return any(t.sheet == place.sheet and not t.skip for t in self.plan)

    def explain(self, text: str) -> None:
        """Add to the plan's account of what a utility's layout understood."""
        self.evidence.append(text)

    def note(self, topic: str, text: str, members: Iterable[Hashable] = ()) -> None:
        self.notes.append(Note(topic, text, tuple(members)))


def names_by_role(argument: str, given: Names | None, roles: Sequence[str]) -> dict[str, list[str]]:
    """Read a mapping, or text such as 'role:name,role:name', whose names may hold commas."""
    pairs: list[tuple[str, object]] = []
    if isinstance(given, str) and re.match(r"\s*\w+\s*:", given):
        parts = re.split(r",(?=\s*[a-z_]+\s*:)", given)
        pairs = [(role, name) for role, name in (part.split(":", 1) for part in parts)]
    elif isinstance(given, Mapping):
        for role, names in given.items():
            pairs += [(role, n) for n in (names if isinstance(names, list | tuple) else [names])]
    elif given is not None:
        raise CoalgraphError(
            named(argument),
            f" must be a mapping, or text such as 'load:Used,generation:Made'; got {given!r}.",
        )
    by_role: dict[str, list[str]] = {}
    for role, name in pairs:
        if (role := str(role).strip()) not in roles:
            raise CoalgraphError(
                "A role in ",
                named(argument),
                f" must be one of {listing(roles, 20)}; got {role!r}.",
            )
        by_role.setdefault(role, []).append(str(name).strip())
    return by_role
