"""The tables on a sheet: one below another, or side by side."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from ..files.cells import is_number, is_time
from ..files.sheets import Sheet
from ..files.table import Table
from ..units import is_energy, to_kwh, unit_named
from ..words import meaning
from .header import Header, is_stamp, is_time_name

_MOST_ASIDES = 20_000
_WITH_UNIT = re.compile(r"(-?\d[\d.,]*) ?([kM]?Wh?)")


@dataclass(frozen=True)
class Part:
    """A table. ``headers`` are the names of its columns as the file has them, repeats and all."""

    table: Table
    headers: list[str]
    titles: list[str]
    caption: str = ""
    has_siblings: bool = False
    # What is said of a column elsewhere than in its header, such as the unit in its cells.
    wordings: Mapping[str, str] = field(default_factory=dict)


def parts_of(sheet: Sheet, header: Header) -> list[Part]:
    body = sheet.body(header.first_row)
    blocks = list(_blocks(body, header, sheet.head[header.first_row]))
    return [_with_units_apart(panel) for block in blocks for panel in _panels(block)]


def unique_names(headers: list[str]) -> list[str]:
    """A repeated or blank name is followed by its position, as in 'Usage #6'."""
    counts = Counter(headers)
    return [
        header if header and counts[header] == 1 else f"{header} #{number}".strip()
        for number, header in enumerate(headers, 1)
    ]


def _with_units_apart(part: Part) -> Part:
    """Cells such as '850 W' and '1.2 kW' become numbers in the unit of the first."""
    table, wordings = part.table, {}
    for column, cell in enumerate(table.row(0) if len(table) and len(table.names) < 100 else ()):
        if not _WITH_UNIT.fullmatch(cell) or part.headers.count(part.headers[column]) > 1:
            continue
        labels = table.labels(column)
        matches = [_WITH_UNIT.fullmatch(text) for text in labels.categories]
        units = [
            str(unit_named(match[2] if match else cell.lstrip("-.,0123456789")))
            for match in matches
        ]
        if len(set(map(is_energy, units))) == 1:
            texts = [m[1] if m else t for m, t in zip(matches, labels.categories, strict=True)]
            numbers = table.like([table.names[column]], [pa.chunked_array([texts])]).numbers([0])[0]
            scales = np.array([to_kwh(np.ones(1), unit, np.array(3600))[0] for unit in units])
            first = labels.codes[0]
            table.put(column, (numbers * scales / scales[first])[labels.codes])
            wordings[part.headers[column]] = f"{part.headers[column]} ({units[first]})"
    return replace(part, wordings=wordings)


def _blocks(body: Table, header: Header, first: list[str]) -> Iterator[Part]:
    """Another header below the readings starts another table, as does a new start in time."""
    date = next((column for column, cell in enumerate(first) if is_stamp(cell)), None)
    cuts = [(0, 0, header.names, header.titles)]
    if date is not None and date < len(body.columns):
        is_dated = body.is_dated(date)
        undated = np.flatnonzero(~is_dated) if not is_dated.all() else np.zeros(0, int)
        runs = np.split(undated, np.flatnonzero(np.diff(undated) > 1) + 1)
        for run in runs if 0 < len(undated) < _MOST_ASIDES else ():
            if run[-1] + 1 == len(body) or not body.row(run[-1])[date]:
                continue
            *above, names = (body.row(row) for row in run[-10:])
            titles = [" ".join(filter(None, row)) for row in above if any(row)]
            if sum(map(bool, names)) < 2 or any(map(is_number, names)):
                continue
            is_new = list(filter(None, names)) != list(filter(None, cuts[-1][2]))
            is_repeat = len(header.rows) > 1 and names[date] in header.names[date]
            if (is_new and not is_repeat) or (titles and _starts_again(body, date, run[-1] + 1)):
                cuts.append((run[0], run[-1] + 1, names if is_new else cuts[-1][2], titles))
    stops = [*(cut[0] for cut in cuts[1:]), len(body)]
    shared = set.intersection(*(set(cut[3]) for cut in cuts))
    for (_, start, names, titles), stop in zip(cuts, stops, strict=True):
        rows = (
            body if len(cuts) == 1 else body.like(body.names, [c[start:stop] for c in body.columns])
        )
        table = rows.named(names)
        is_rival = sum(cut[2] == names for cut in cuts) > 1
        own = [title for title in titles if title not in shared and is_rival]
        caption = meaning(own[-1]).name if own else ""
        yield Part(table, list(table.names), titles or header.titles, caption)


def _starts_again(body: Table, date: int, row: int) -> bool:
    """Whether the row opens with the same stamp as the first."""
    stamps = ([c for c in body.row(r) if is_stamp(c) or is_time(c)] for r in (0, row))
    return next(stamps) == next(stamps)


def _panels(part: Part) -> list[Part]:
    """Stamps that follow numbers, under the header of the first stamps, start another table."""
    table = part.table
    if not len(table) or len(table.columns) < 4:
        return [part]
    first = table.row(0)
    dates = [column for column, cell in enumerate(first) if is_stamp(cell)]
    if len(dates) < 2 or dates[0] > 2:
        return [part]
    lowest = [header.rpartition(" ")[2].rstrip("0123456789._") for header in part.headers]
    starts = [0]
    for column in dates[1:]:
        start = column - dates[0]
        is_alike = lowest[column] == lowest[dates[0]] and (
            is_time_name(lowest[column]) or not any(map(is_time_name, part.headers))
        )
        has_numbers = any(map(is_number, first[starts[-1] + dates[0] : start]))
        if is_alike and has_numbers and any(map(is_number, first[column:])):
            starts.append(start)
    if len(starts) == 1:
        return [part]
    spans = map(slice, starts, [*starts[1:], None])
    return [
        replace(part, table=table.like(part.headers[s], table.columns[s]), headers=part.headers[s])
        for s in spans
    ]
