"""The plan of one table. A field that is None is left to the evidence."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from .._arguments import check_choice, check_count
from .._errors import CoalgraphError, listing
from .zones import zone_named

KINDS = ("load", "generation", "net_load", "surplus")
UNITS = ("W", "kW", "MW", "Wh", "kWh", "MWh")
TIME_ROLES = ("time", "time_of_day", "slot", "year", "month", "day", "minute", "end")
SHAPES = {
    "rows": "a row per interval",
    "days": "a row per day",
    "sideways": "a column per interval",
}
ORDINARY = "table"

_CHOICES = {
    "unit": UNITS,
    "values": KINDS,
    "shape": tuple(SHAPES),
    "stamp": ("start", "end"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
}
_ROWS_SHOWN = 24


@dataclass(frozen=True)
class ColumnPlan:
    """The role "values" is energy whose kind the row's label gives, or else the table."""

    name: str
    role: str | None = None
    unit: str | None = None
    member: str | None = None
    cumulative: bool | None = None
    why: str = ""

    ROLES = (*KINDS, "values", *TIME_ROLES, "member", "label", "unit", "ignore")

    @property
    def is_value(self) -> bool:
        return self.role in (*KINDS, "values")


@dataclass(frozen=True)
class LabelPlan:
    """What the rows with ``label`` in ``column`` hold. The role "values" leaves their kind open."""

    column: str
    label: str
    role: str | None = None
    unit: str | None = None
    member: str | None = None
    cumulative: bool | None = None
    why: str = ""

    ROLES = (*KINDS, "values", "ignore")


@dataclass(frozen=True)
class TablePlan:
    """``values`` and ``unit`` hold where columns and labels give none. Rows count from 1."""

    files: tuple[str, ...] = ()
    sheet: str = ""
    part: int = 1
    layout: str | None = None
    skip: bool | None = None
    shape: str | None = None
    header_rows: tuple[int, ...] | None = None
    first_row: int | None = None
    member: str | None = None
    values: str | None = None
    unit: str | None = None
    stamp: str | None = None
    clock: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    columns: tuple[ColumnPlan, ...] = ()
    labels: tuple[LabelPlan, ...] = ()
    why: Mapping[str, str] = field(default_factory=dict)

    def text(self) -> str:
        place = listing(self.files, 3) or "Any file"
        place += f", sheet {self.sheet!r}" * bool(self.sheet)
        place += f", table {self.part}" * (self.part > 1)
        if self.skip:
            return f"{place}: skipped ({self.why.get('skip', 'given')})"
        if self.layout not in (None, ORDINARY):
            lines = [f"{place}: the {self.layout} layout", *self.why.get("layout", "").splitlines()]
        else:
            lines = [f"{place}: {self._shape_text()}"]
        for name in ("member", "values", "unit", "stamp", "clock", "date_order", "decimal"):
            value, why = getattr(self, name), self.why.get(name)
            if value is not None:
                lines.append(f"{name}: {value!r}" + f" ({why})" * bool(why))
            elif why:
                lines.append(f"{name}: {why}")
        rows = [(repr(c.name), self._role_text(c), c.why) for c in self.columns]
        rows += [(f"rows {row.label!r}", self._role_text(row), row.why) for row in self.labels]
        return "\n  ".join(lines + _aligned(rows))

    def _shape_text(self) -> str:
        rows = ", ".join(map(str, self.header_rows or ()))
        header = f"header in row{'s' * (',' in rows)} {rows}" if rows else "no header"
        is_known = self.header_rows is not None
        return SHAPES[self.shape or "rows"] + f", {header}" * is_known

    def _role_text(self, entry: ColumnPlan | LabelPlan) -> str:
        if entry.role not in (*KINDS, "values"):
            return entry.role or "?"
        is_column = isinstance(entry, ColumnPlan)
        text = self.values if is_column and entry.role == "values" and self.values else entry.role
        if unit := entry.unit or (self.unit if is_column else None):
            text += f" in {unit}"
        if entry.member is not None:
            text += f" of {entry.member!r}"
        return text + ", a register" * bool(entry.cumulative)


def checked_fields(
    kind: type, given: Mapping[str, Any], fixed: Collection[str] = ()
) -> dict[str, Any]:
    """Check the fields that a user gives a column, a label or a table."""
    defaults = {f.name: f.default for f in fields(kind) if f.name not in fixed}
    if unknown := [name for name in given if name not in defaults]:
        what = kind.__name__.removesuffix("Plan").lower()
        raise CoalgraphError(f"A {what} has no {listing(unknown)}. It has {listing(defaults, 20)}.")
    return {
        name: None if value is None and defaults[name] is None else _checked(kind, name, value)
        for name, value in given.items()
    }


def _checked(kind: Any, name: str, value: Any) -> Any:
    if name == "role" or name in _CHOICES:
        return check_choice(name, value, _CHOICES.get(name) or kind.ROLES)
    if name in ("part", "first_row"):
        return check_count(name, value)
    is_list = isinstance(value, list | tuple | range)
    if name == "header_rows":
        return tuple(sorted(check_count(name, row) for row in (value if is_list else [value])))
    if name == "files":
        return tuple(_checked(kind, "file", file) for file in (value if is_list else [value]))
    if name == "why" and kind is TablePlan and isinstance(value, Mapping):
        return {str(topic): str(text) for topic, text in value.items()}
    wanted = bool if name in ("skip", "cumulative") else str
    if not isinstance(value, wanted) or (name == "why" and kind is TablePlan):
        what = "true or false" if wanted is bool else "a mapping" if name == "why" else "text"
        raise CoalgraphError(f"{name} must be {what}; got {value!r}.")
    if name == "clock":
        zone_named(str(value))
    return value


def _aligned(rows: list[tuple[str, str, str]]) -> list[str]:
    """Rows in columns. Of a run of rows that differ only in their names, three are enough."""
    shown: list[tuple[str, str, str]] = []
    n_hidden = 0
    for number, row in enumerate(rows):
        alike = [other[1].split(" of ")[0] for other in rows[max(number - 3, 0) : number + 1]]
        if len(rows) > _ROWS_SHOWN and len(alike) == 4 and len(set(alike)) == 1:
            n_hidden += 1
            shown[len(shown) - (n_hidden > 1) :] = [(f"and {n_hidden:,} more", alike[0], "")]
        else:
            shown.append(row)
            n_hidden = 0
    if len(shown) > 2 * _ROWS_SHOWN:
        shown[2 * _ROWS_SHOWN :] = [("and more", "", "")]
    widths = [min(max((len(row[i]) for row in shown), default=0), 40) for i in (0, 1)]
    return [f"{a:{widths[0]}}  {b:{widths[1]}}  {why}".rstrip() for a, b, why in shown]
