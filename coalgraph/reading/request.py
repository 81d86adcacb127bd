"""What the caller of read_meters said, and what reading has to say back."""

import codecs
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import cached_property

from .._arguments import check_choice
from .._errors import CoalgraphError
from ..meters.notes import Note
from .units import UNITS, unit_named

KINDS = ("load", "generation", "net_load", "surplus")
_ROLES = ("time", "member", *KINDS, "ignore")
Columns = str | Mapping[str, str | Sequence[str]]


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
    file_names: Sequence[str] = ()
    found_columns: set[str] = field(default_factory=set)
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
        ):
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), options)
        if self.cumulative not in (None, True, False):
            raise CoalgraphError(f"cumulative must be True or False; got {self.cumulative!r}.")
        if self.encoding is not None:
            try:
                self.encoding = codecs.lookup(self.encoding).name
                "".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise CoalgraphError(
                    f"encoding must name a text encoding, such as 'cp1252'; got {self.encoding!r}."
                ) from None

    @cached_property
    def has_import_and_export(self) -> bool:
        return all(any(word in name for name in self.file_names) for word in ("import", "export"))

    def explain(self, text: str) -> None:
        """Add to the plan's account of what a utility's layout understood."""
        self.evidence.append(text)

    def note(self, topic: str, text: str, members: Iterable[Hashable] = ()) -> None:
        self.notes.append(Note(topic, text, tuple(members)))


def check_columns(columns: Columns | None) -> dict[str, list[str]]:
    """Return the column names by role, from a mapping or from 'role:name,role:name'."""
    pairs: list[tuple[str, object]] = []
    if isinstance(columns, str) and all(":" in part for part in columns.split(",")):
        pairs = [(role, name) for role, name in (p.split(":", 1) for p in columns.split(","))]
    elif isinstance(columns, Mapping):
        for role, names in columns.items():
            pairs += [(role, n) for n in (names if isinstance(names, list | tuple) else [names])]
    elif columns is not None:
        raise CoalgraphError(
            f"columns must be a mapping, or text such as 'time:When,load:Used'; got {columns!r}."
        )
    by_role: dict[str, list[str]] = {}
    for role, name in pairs:
        role = check_choice("A role in columns", str(role).strip(), _ROLES)
        by_role.setdefault(role, []).append(str(name).strip())
    return by_role
