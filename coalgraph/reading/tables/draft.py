"""A table's plan while it is drawn up."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._errors import CoalgraphError, Remedy, listing, use
from ...meters.table_plan import KINDS, ORDINARY, ColumnPlan, LabelPlan, TablePlan
from ..files.sheets import Sheet
from ..words import Meaning, label_spelled, meaning
from .parts import Part, unique_names

GIVEN = "given"


@dataclass(eq=False)
class Entry:
    """A column, or a label of rows. ``flow`` is its kind of energy as the file words it."""

    name: str
    said: Meaning
    role: str | None = None
    why: str = ""
    unit: str | None = None
    member: str | None = None
    cumulative: bool | None = None
    flow: str | None = None
    is_given: bool = False
    # Whether it is left out although it may hold energy that nothing else accounts for.
    is_doubtful: bool = False
    values: np.ndarray = field(default_factory=lambda: np.zeros(0))
    counts_up: str | None = None

    @property
    def is_value(self) -> bool:
        return self.role in (*KINDS, "values")

    def flow_in(self, rows: np.ndarray | slice) -> np.ndarray:
        """The values in the rows of one series; of a register, its rises."""
        values = self.values[rows]
        return np.diff(values, prepend=values[:1]).clip(0) if self.counts_up else values

    def settle(self, role: str, why: str) -> None:
        self.role, self.why = role, why

    def take(self, given: ColumnPlan | LabelPlan) -> None:
        self.unit, self.member = given.unit or self.unit, given.member
        self.cumulative = given.cumulative
        if given.role:
            self.settle(given.role, given.why or GIVEN)
            self.is_given = True


class Draft:
    """``given`` is the user's plan for the table, and ``is_own`` whether that names this file."""

    def __init__(self, sheet: Sheet, part: Part, start: TablePlan, given: TablePlan) -> None:
        self.sheet, self.part, self.table, self.request = sheet, part, part.table, sheet.request
        self.start, self.given = start, given
        self.is_own = start.files[0] in given.files and given.sheet == start.sheet
        self.table.names = unique_names(part.headers)
        self.table.decimal = self.request.decimal or given.decimal
        self.table.date_order = self.request.date_order or given.date_order
        self.columns = [
            _entry(name, part.wordings.get(header, header))
            for name, header in zip(self.table.names, part.headers, strict=True)
        ]
        self.labels: dict[int, list[Entry]] = {}
        self.of_members: list[LabelPlan] = []
        self.fields: dict[str, Any] = {}
        self.why: dict[str, str] = {}
        by_name = {column.name: column for column in given.columns}
        for entry in self.columns:
            if entry.name in by_name:
                entry.take(by_name[entry.name])
        self.named = self._named_columns()

    def decide(self, name: str, value: object, why: str) -> None:
        self.fields[name], self.why[name] = value, why

    def keep_given(self, name: str) -> bool:
        """Take a decision from the user's plan, if that has one."""
        if (value := getattr(self.given, name)) is not None:
            self.decide(name, value, self.given.why.get(name, GIVEN))
        return value is not None

    def having(self, *roles: str | None) -> list[int]:
        return [column for column, entry in enumerate(self.columns) if entry.role in roles]

    def add_labels(self, column: int) -> list[Entry]:
        name = self.columns[column].name
        entries = [
            _entry(text, label_spelled(name, text)) for text in self.table.labels(column).categories
        ]
        given = {row.label: row for row in self.given.labels if row.column == name}
        asked = {t.casefold(): role for role, texts in self.request.labels.items() for t in texts}
        for entry in entries:
            if entry.name in given:
                entry.take(given[entry.name])
            if role := asked.get(entry.name.casefold()):
                entry.take(LabelPlan(name, entry.name, role, entry.unit))
                self.request.found_labels.add(entry.name.casefold())
        self.labels[column] = entries
        return entries

    def use_columns(self, **names: str | list[str]) -> Remedy:
        """Advise roles of columns, beside those that the caller has given."""
        asked = {role: self.request.columns.get(role, []) for role in self.request.columns}
        for role, more in names.items():
            asked[role] = [*asked.get(role, []), *([more] if isinstance(more, str) else more)]
        return use(columns=",".join(f"{role}:{name}" for role in asked for name in asked[role]))

    def plan(self) -> TablePlan:
        def decided(e: Entry) -> tuple[Any, ...]:
            details = (
                (e.unit, e.member, e.cumulative) if e.role is None or e.is_value else [None] * 3
            )
            return e.name, e.role, *details, e.why

        labels = [
            LabelPlan(self.columns[column].name, *decided(entry))
            for column, entries in self.labels.items()
            for entry in entries
        ]
        return replace(
            replace(self.start, **self.fields),
            layout=ORDINARY,
            why=self.why,
            columns=tuple(ColumnPlan(*decided(entry)) for entry in self.columns),
            labels=(*labels, *self.of_members),
        )

    def _named_columns(self) -> dict[str, list[int]]:
        """A name stands for a column, for all with that header, or with that last row of one."""
        if not self.request.columns:
            return {}
        places: dict[str, list[int]] = {}
        lowest = [header.rpartition(" ")[2] for header in self.part.headers]
        numbers = [f"#{number + 1}" for number in range(len(lowest))]
        is_tall = len(self.start.header_rows or ()) > 1
        for spellings in (lowest * is_tall, numbers, self.part.headers, self.table.names):
            own: dict[str, list[int]] = {}
            for column, spelling in enumerate(spellings):
                own.setdefault(spelling.casefold(), []).append(column)
            places |= own
        named, absent = {}, []
        for role, names in self.request.columns.items():
            found = [name.casefold() for name in names if name.casefold() in places]
            absent += [name for name in names if name.casefold() not in places]
            self.request.found_columns.update(found)
            if found:
                named[role] = list(dict.fromkeys(c for name in found for c in places[name]))
        # Of several tables, each may have only some of the named columns.
        is_alone = len(self.request.file_names) == 1 and not self.sheet.has_siblings
        if absent and is_alone and not named and not self.part.has_siblings:
            raise CoalgraphError(
                f"It has no column {listing(absent)}. Its columns are "
                f"{listing(self.table.names, 12)}."
            )
        return named


def _entry(name: str, text: str) -> Entry:
    said = meaning(text)
    return Entry(name, said, unit=said.unit, flow=said.role)
