"""Carry out the plan of a table. Nothing here looks at a header."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import as_strided

from ..._errors import CoalgraphError
from ...meters.notes import counted
from ...meters.table_plan import KINDS, TIME_ROLES, ColumnPlan, LabelPlan, TablePlan
from ...meters.zones import DAY
from ..files.cells import is_summary
from ..files.table import Table
from ..readings import Readings, Stamps, groups
from ..request import Request
from ..words import key, unit_of_label
from .evidence import fill_each_other
from .timing import Timing, counted_on, timing_of

_Rows = np.ndarray | slice
_FEW_ROWS = 90


class _Series(NamedTuple):
    member: str
    kind: str
    unit: str | None
    cumulative: bool | None


class _Piece(NamedTuple):
    """The values of one column in the rows with one set of labels."""

    channel: str
    rows: _Rows
    values: np.ndarray


def carry_out(plan: TablePlan, table: Table, member: str) -> list[Readings]:
    """``member`` is whose the values are if no column, header or label says."""
    roles = {c.role: place for place, c in enumerate(plan.columns) if c.role in TIME_ROLES}
    timing = timing_of(table, roles, plan.clock)
    pieces = _pieces(plan, table, plan.member or member)
    if not pieces:
        raise CoalgraphError("None of its rows hold active electric energy. Leave the file out.")
    _drop_power_beside_energy(pieces, timing, table.request)
    kinds = defaultdict(set)
    for series in pieces:
        kinds[series.member].add(series.kind)
    timed: dict[int, tuple[_Rows, Timing]] = {}
    last = None
    batch = []
    for series, own in pieces.items():
        has_net = bool(kinds[series.member] & {"net_load", "surplus"})
        for channel, rows, values in _channels(own, timing, bool(series.cumulative)):
            if id(rows) not in timed:
                last = _timed(timing, rows, last)
                timed[id(rows)] = rows, last  # The rows are held, so that no others get their id.
            channel = channel if len(own) > 1 or (has_net and len(kinds[series.member]) > 1) else ""
            batch.append(
                _readings(series, channel, values, timed[id(rows)][1], plan, table.request)
            )
    is_long = any(column.role in ("member", "label") for column in plan.columns)
    return list(_stacked(batch, is_long))


def _pieces(plan: TablePlan, table: Table, member: str) -> dict[_Series, list[_Piece]]:
    places = [place for place, column in enumerate(plan.columns) if column.is_value]
    numbers = table.rows_of_numbers(places)
    texts_of = {
        "member": table.members,
        "label": table.labels,
        "unit": lambda place: units_in(table.labels(place)),
    }
    describing = {
        place: texts_of[column.role](place)
        for place, column in enumerate(plan.columns)
        if column.role in texts_of
    }
    units = [place for place in describing if plan.columns[place].role == "unit"]
    labels = {(row.column, row.label): row for row in plan.labels}
    pieces: dict[_Series, list[_Piece]] = defaultdict(list)
    # Each column of units serves the values before it, and the last any after it.
    served = defaultdict(list)
    for place, values in zip(places, numbers, strict=True):
        served[next((u for u in units if u > place), units[-1] if units else None)].append(
            (place, values)
        )
    for unit_place, columns in served.items():
        own = {p: texts for p, texts in describing.items() if p == unit_place or p not in units}
        row_sets: Iterable[tuple[tuple[str, ...], np.ndarray | slice]]
        row_sets = groups(*own.values()) if own else [((), slice(None))]
        for texts, found in row_sets:
            cells, rows = dict(zip(own, texts, strict=True)), as_slice(found)
            name = next((t for p, t in cells.items() if plan.columns[p].role == "member"), None)
            said = [
                labels[plan.columns[p].name, t]
                for p, t in cells.items()
                if plan.columns[p].role == "label" or (plan.columns[p].name, t) in labels
            ]
            unit = cells.get(unit_place, "")  # type: ignore[arg-type]
            if _is_left_out(name, said, unit, table.request):
                continue
            for place, values in columns:
                column = plan.columns[place]
                entries: list[LabelPlan | ColumnPlan] = [*said, column]
                kinds = [entry.role for entry in entries if entry.role in KINDS]
                series = _Series(
                    _first(said, "member") or name or column.member or member,
                    next(iter(kinds), None) or plan.values or "load",
                    column.unit or unit_of_label(unit) or _first(said, "unit") or plan.unit,
                    next((e.cumulative for e in entries if e.cumulative is not None), None),
                )
                channel = " ".join([column.name, *(row.label for row in said)])
                pieces[series].append(_Piece(channel, rows, values[rows]))
    return pieces


def _drop_power_beside_energy(
    pieces: dict[_Series, list[_Piece]], timing: Timing, request: Request
) -> None:
    """A column may hold each interval twice, in rows of kWh and of kW."""
    seconds = timing.stamps.seconds
    for series in [series for series in pieces if series.unit in ("W", "kW", "MW")]:
        own = pieces[series][0]
        for other in (pieces.get(series._replace(unit=unit)) for unit in ("Wh", "kWh", "MWh")):
            is_twin = other and other[0].channel == own.channel and series in pieces
            if other and is_twin and np.isin(seconds[own.rows], seconds[other[0].rows]).all():
                text = f"Did not use the rows in {series.unit}, as others have the energy."
                request.note("skipped columns", text, [series.member])
                del pieces[series]


def units_in(labels: pd.Categorical) -> pd.Categorical:
    """A column's only unit holds for its blank cells too."""
    units = [text for text in labels.categories if key(text)]
    if len(units) != 1 or len(labels.categories) == 1:
        return labels
    return pd.Categorical.from_codes(np.zeros(len(labels), np.int8), units)


def _first(said: list[LabelPlan], name: str) -> str | None:
    return next((getattr(row, name) for row in said if getattr(row, name)), None)


def _is_left_out(member: str | None, said: list[LabelPlan], unit: str, request: Request) -> bool:
    if key(unit) and unit_of_label(unit) is None:
        text = f"Did not use the rows in {unit!r}, which is not a unit of active energy."
        request.note("skipped rows", text)
        return True
    if is_summary(member or ""):
        request.note("skipped totals", f"Did not use the rows of {member!r}.")
        return True
    return any(row.role == "ignore" for row in said)


def as_slice(rows: _Rows) -> _Rows:
    """Evenly spaced rows are a view of their column, which spares a copy."""
    if isinstance(rows, slice) or len(rows) < 2 or rows[1] < rows[0]:
        return rows
    if (np.diff(rows) != rows[1] - rows[0]).any():
        return rows
    return slice(int(rows[0]), int(rows[-1]) + 1, int(rows[1] - rows[0]))


def _channels(pieces: list[_Piece], timing: Timing, is_register: bool) -> list[_Piece]:
    """Channels add up later, where a gap stays a gap. A blank outside its turn is no gap."""
    if len(pieces) == 1:
        return pieces
    if all(piece.rows is pieces[0].rows for piece in pieces):
        columns = [piece.values for piece in pieces]
        if is_register or not fill_each_other(columns):
            return pieces
        is_read = ~np.isnan(columns).all(axis=0)
        return [
            p._replace(values=np.where(is_read, np.nan_to_num(p.values), np.nan)) for p in pieces
        ]
    numbers = np.arange(len(timing.stamps.seconds))
    frame = pd.concat(
        pd.DataFrame({"row": numbers[p.rows], "value": p.values, "channel": p.channel})
        for p in pieces
    ).sort_values("row", kind="stable")
    frame["at"] = timing.stamps.seconds[frame["row"]]
    is_one = frame["channel"].nunique() == 1
    # Several flows that each change their tariff have equally many rows at every stamp.
    n_rows = frame.groupby("at")["channel"].nunique()
    are_flows = 1 < n_rows.min() == n_rows.max() < frame["channel"].nunique()
    if not is_one and (is_register or not (are_flows or len(n_rows) >= 0.75 * len(frame))):
        return pieces
    # Tariffs add up where they meet, but the two passes of a repeated hour do not.
    frame["pass"] = frame.groupby(["at", "channel"]).cumcount()
    together = frame.groupby(["at", "pass"], sort=False)
    rows, values = together["row"].first(), together["value"].sum(min_count=1)
    if are_flows:
        values = values.where(together["value"].count() == together.size())
    return [_Piece("", rows.to_numpy(), values.to_numpy())]


def _timed(timing: Timing, rows: _Rows, before: Timing | None) -> Timing:
    """The timing of some rows: the very one of the rows before, if it is the same."""
    lengths, elapsed = (None if a is None else a[rows] for a in (timing.lengths, timing.elapsed))
    own = replace(timing, stamps=timing.stamps[rows], lengths=lengths, elapsed=elapsed)
    if (
        before
        and elapsed is None
        and np.array_equal(before.stamps.seconds, own.stamps.seconds)
        and np.array_equal(lengths, before.lengths)  # type: ignore[arg-type]
    ):
        return before
    return replace(own, stamps=replace(own.stamps, seconds=own.stamps.seconds.copy()))


def _readings(
    series: _Series,
    channel: str,
    values: np.ndarray,
    timing: Timing,
    plan: TablePlan,
    request: Request,
) -> Readings:
    readings = Readings(
        (series.member,),
        series.kind,
        timing.stamps,
        values[None],
        series.unit,
        plan.stamp,
        channel=channel,
        cumulative=series.cumulative,
    )
    if timing.elapsed is not None and plan.stamp == "end":
        stamps, is_of_day = counted_on(timing, values, timing.stamps.zone or request.tz)
        return (
            replace(readings, stamps=stamps)
            if is_of_day.all()
            else replace(readings, stamps=stamps)[is_of_day]
        )
    if timing.lengths is None or series.cumulative or plan.stamp == "end":
        return readings
    lengths = timing.lengths
    if (is_total := _covers_others(timing.stamps, lengths)).any():
        text = f"Skipped {counted(is_total.sum(), 'row')} of totals over the intervals of others."
        request.note("skipped totals", text, [series.member])
        readings, lengths = readings[~is_total], lengths[~is_total]
    distances = np.diff(np.unique(readings.stamps.seconds))
    is_known = (lengths == lengths[0]).all() and 0 < lengths[0] < DAY and not DAY % lengths[0]
    if is_known and not (distances % lengths[0]).any():
        return replace(readings, lengths=lengths)
    return readings


def _covers_others(stamps: Stamps, lengths: np.ndarray) -> np.ndarray:
    """Mark the rows whose intervals hold two or more shorter ones."""
    is_total = np.zeros(len(lengths), bool)
    sizes = np.unique(lengths)
    for length in sizes[1:] if len(sizes) < 50 else ():
        shorter = np.sort(stamps.seconds[(lengths > 0) & (2 * lengths <= length)])
        starts = stamps.seconds[lengths == length]
        n_inside = np.searchsorted(shorter, starts + length) - np.searchsorted(shorter, starts)
        is_total[lengths == length] = n_inside > 1
    return is_total


def _stacked(batch: list[Readings], is_long: bool) -> Iterator[Readings]:
    """Gather the members that are alike in all else, so that they take the later steps at once.

    Of a long table only neighbours are, to keep their order; and no registers or short series,
    which must join those of other files member by member.
    """
    places = {member: n for n, member in enumerate(dict.fromkeys(r.members for r in batch))}
    stacks: list[list[Readings]] = []
    latest: dict[tuple[object, ...], list[Readings]] = {}
    for r in batch:
        traits = r.kind, r.unit, r.cumulative, r.channel, id(r.stamps), r.lengths is None
        stack = latest.get(traits)
        is_apart = is_long and (r.cumulative or r.values.size < _FEW_ROWS)
        if (
            not stack
            or is_apart
            or (is_long and places[r.members] != places[stack[-1].members] + 1)
        ):
            latest[traits] = stack = []
            stacks.append(stack)
        stack.append(r)
    for stack in stacks:
        members = tuple(readings.members[0] for readings in stack)
        yield replace(stack[0], members=members, values=_as_rows([r.values[0] for r in stack]))


def _as_rows(rows: list[np.ndarray]) -> np.ndarray:
    """Stack arrays, without a copy if they are evenly spaced views of one."""
    first = rows[0]
    distances = {b.ctypes.data - a.ctypes.data for a, b in pairwise(rows)}
    is_alike = all(row.base is first.base and row.strides == first.strides for row in rows)
    if first.base is None or not is_alike or len(distances) != 1 or min(distances) <= 0:
        return np.stack(rows) if len(rows) > 1 else first[None]
    return as_strided(first, (len(rows), len(first)), (distances.pop(), *first.strides))
