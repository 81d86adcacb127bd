"""Plain tables: wide, long, or of one member."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._errors import CoalgraphError, listing
from ..files.cells import is_summary, is_time
from ..files.sheets import Sheet
from ..files.table import Table
from ..names import context_of, own_name
from ..readings import Readings, Stamps, groups
from ..request import KINDS, Request
from ..units import unit_named
from ..words import UNIT, Meaning, key, meaning
from ._header import find_header
from ._member_column import member_columns
from ._time_columns import find_stamps
from ._value_columns import value_columns


def read(sheet: Sheet) -> list[Readings]:
    request, header = sheet.request, find_header(sheet)
    table = sheet.table(header.names, header.first_row)
    if sum(map(is_time, table.names)) >= 12:
        raise CoalgraphError(
            "It has a row per day and a column per time of day, in a layout that is not known. "
            "Give it a row per interval."
        )
    named = _named_columns(table, request)
    sample = sheet.head[header.first_row :]
    stamps, stamp, taken = find_stamps(
        table, sample, named.get("time", []), named.get("ignore", [])
    )
    taken.update(*named.values())
    free = [column for column in range(len(table.names)) if column not in taken]
    texts = [column for column in free if table.holds_words(column)]
    of_rows = _describing_columns(table, texts)
    free = [column for column in free if column not in of_rows.values()]
    texts = [column for column in texts if column not in of_rows.values()]
    of_members = named.get("member") or member_columns(table, free, texts, stamps, request)
    free = [column for column in free if column not in of_members]

    context = context_of(sheet, header.titles)
    said = {c: replace(meaning(table.names[c]), role=k) for k in KINDS for c in named.get(k, ())}
    is_wide = False
    if not said:
        # Text under a header such as 'load_kwh' is no remark: refuse it as a number.
        table.numbers([c for c in texts if (m := meaning(table.names[c])).unit and not m.is_other])
        headers = {column: table.names[column] for column in free if column not in texts}
        said, is_wide = value_columns(headers, bool(of_members), context, request)
    if unused := [table.names[column] or "(no name)" for column in free if column not in said]:
        request.note("skipped columns", f"Did not use the columns {listing(unused, 6)}.")
    if not is_wide and not of_members:
        name = _only_member(sheet, stamps, list(said.values()), "role" in of_rows)
        said = {column: replace(m, name=name) for column, m in said.items()}

    batch = _blocks(table, said, stamps, stamp, is_wide)
    labels = {what: table.labels(column) for what, column in of_rows.items()}
    if of_members:
        labels["member"] = table.members(of_members[0])
    return [
        context.applied(r, request) for r in (_split(batch, labels, request) if labels else batch)
    ]


def _named_columns(table: Table, request: Request) -> dict[str, list[int]]:
    positions = {name.casefold(): column for column, name in enumerate(table.names)}
    named: dict[str, list[int]] = {}
    absent = []
    for role, names in request.columns.items():
        absent += [name for name in names if name.casefold() not in positions]
        named[role] = [positions[n.casefold()] for n in names if n.casefold() in positions]
    request.found_columns.update(table.names[c].casefold() for cs in named.values() for c in cs)
    # Of several tables, each may have only some of the named columns.
    if absent and len(request.file_names) == 1 and not any(named.values()):
        raise CoalgraphError(
            f"It has no column {listing(absent)}. Its columns are {listing(table.names, 12)}."
        )
    return named


def _describing_columns(table: Table, texts: list[int]) -> dict[str, int]:
    """The columns that give each row its unit, or its role."""
    found = {}
    for column in texts:
        labels = table.labels(column).categories
        if key(table.names[column]) in UNIT and any(map(unit_named, labels)):
            found["unit"] = column
        elif len(labels) <= 6 and all((m := meaning(t)).role and not m.name for t in labels):
            found["role"] = column
    return found


def _only_member(sheet: Sheet, stamps: Stamps, said: list[Meaning], has_role_column: bool) -> str:
    names, roles = {m.name for m in said}, {m.role for m in said}
    header = names.pop() if len(names) == 1 else ""
    # Every file of a folder may have 'Shelly load' for a header, but not a plain name.
    if (
        header
        and not sheet.request.columns
        and (None in roles or len(sheet.request.file_names) == 1)
    ):
        return header
    has_one_role = len(roles) == 1 and not has_role_column
    return own_name(
        sheet, stamps, has_one_role=has_one_role, header=header * (not sheet.request.columns)
    )


def _blocks(
    table: Table, said: dict[int, Meaning], stamps: Stamps, stamp: str | None, is_wide: bool
) -> list[Readings]:
    """Gather the columns that are alike in all but their member."""
    roles = Counter(m.role for m in said.values())
    has_net = len(roles) > 1 and bool({"net_load", "surplus"} & set(roles))
    alike: dict[tuple[str, str | None, bool, str], list[int]] = defaultdict(list)
    for column, m in said.items():
        channel = table.names[column] if not is_wide and (roles[m.role] > 1 or has_net) else ""
        alike[m.role or "", m.unit, m.is_register, channel].append(column)
    values = table.numbers([column for columns in alike.values() for column in columns])
    batch = []
    for (role, unit, is_register, channel), columns in alike.items():
        members = tuple(said[column].name for column in columns)
        own, values = values[: len(columns)], values[len(columns) :]
        if is_wide:
            _refuse_total(own, [table.names[column] for column in columns])
        readings = Readings(members, role, stamps, own, unit, stamp, channel=channel)
        batch.append(replace(readings, cumulative=is_register or None))
    return batch


def _refuse_total(values: np.ndarray, headers: list[str]) -> None:
    """A column that sums three or more others, row after row, would be billed as a member."""
    sample = np.nan_to_num(values[:, :: values.shape[1] // 200 + 1])
    largest = np.abs(sample).sum(axis=1).argmax()
    if sample.any(axis=1).sum() < 4 or len(np.unique(sample[largest])) < 10:
        return
    if np.allclose(2 * sample[largest], sample.sum(axis=0), atol=0.002 * np.abs(sample).max()):
        raise CoalgraphError(
            f"Column {headers[largest]!r} is the sum of the others, and so not a member. Leave it "
            f"out with columns='ignore:{headers[largest]}'."
        )


def _split(
    batch: list[Readings], labels: dict[str, pd.Categorical], request: Request
) -> list[Readings]:
    """Part the rows by the columns that give their member, unit or role."""
    roles = (
        {label: meaning(label) for label in labels["role"].categories} if "role" in labels else {}
    )
    parts = []
    for values, rows in groups(*labels.values()):
        own = dict(zip(labels, values, strict=True))
        unit = unit_named(own.get("unit", ""))
        if unit is None and own.get("unit"):
            text = f"Did not use the rows in {own['unit']!r}, which is not a unit of active energy."
            request.note("skipped rows", text)
        elif is_summary(own.get("member", "")):
            request.note("skipped rows", f"Did not use the rows of {own['member']!r}.")
        else:
            said = roles.get(own.get("role", "")) or meaning("")
            parts += [
                replace(
                    readings[rows],
                    members=(own["member"],) if "member" in own else readings.members,
                    kind=readings.kind or said.role or "",
                    unit=readings.unit or unit or said.unit,
                )
                for readings in batch
            ]
    return parts
