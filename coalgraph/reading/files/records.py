"""JSON as a table: a row for each innermost record, with the fields of those around it."""

import json
import re
from collections.abc import Iterator

from ..._errors import CoalgraphError
from ...meters.limits import MAX_JSON_BYTES, MAX_SHEET_CELLS, check_limit
from .cells import is_date

_Record = dict[str, object]


def is_json(text: bytes) -> bool:
    return re.match(rb'\s*(\{\s*"|\[\s*[{\[])', text[:1000]) is not None


def rows_of(text: bytes) -> list[list[object]]:
    """The header and the rows, of one document or of one on each line."""
    check_limit("It has", len(text), MAX_JSON_BYTES, "bytes of JSON")
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = [json.loads(line) for line in text.splitlines() if line.strip()]
        records, n_cells = [], 0
        for record in _records(document, {}):
            records.append(record)
            n_cells += len(record)
            check_limit("It holds at least", n_cells, MAX_SHEET_CELLS, "cells")
    except CoalgraphError:
        raise
    except (ValueError, RecursionError) as error:
        raise CoalgraphError(f"It is not valid JSON ({error}). Export it again.") from None
    names = list(dict.fromkeys(name for record in records for name in record))
    check_limit("It holds", len(names) * len(records), MAX_SHEET_CELLS, "cells")
    return [[*names], *([record.get(name) for name in names] for record in records)]


def _records(node: object, around: _Record) -> Iterator[_Record]:
    if isinstance(node, list):
        if node and all(map(_is_cell, node)):  # A row without names, as [stamp, value].
            names = ["time", "value", *(f"value {n}" for n in range(2, len(node)))]
            yield around | dict(zip(names, node, strict=False))
        for item in node:
            if not _is_cell(item):
                yield from _records(item, around)
    elif isinstance(node, dict):
        if node and all(map(is_date, node)):
            for stamp, item in node.items():
                yield from _records(item, around | {"time": stamp})
            return
        fields, branches = _parted(node)
        if columns := _columns(node):
            for cells in zip(*columns.values(), strict=True):
                yield around | fields | dict(zip(columns, cells, strict=True))
            return
        if not branches:
            yield around | fields
        for key, branch in branches.items():
            series = {"series": key} if len(branches) > 1 else {}
            yield from _records(branch, around | fields | series)
    else:
        yield around | {"value": node}


def _columns(node: _Record) -> dict[str, list[object]]:
    """Lists of one length, of which one holds stamps, are the columns of a table."""
    lists = {
        key: item
        for key, item in node.items()
        if isinstance(item, list) and len(item) > 1 and all(map(_is_cell, item))
    }
    lengths = [len(item) for item in lists.values() if is_date(str(item[0]))]
    columns = {key: item for key, item in lists.items() if [len(item)] == lengths[:1]}
    return columns if len(columns) > 1 else {}


def _parted(node: _Record) -> tuple[_Record, _Record]:
    """A record's own fields, with those of nested ones, and its lists of further records."""
    fields: _Record = {}
    branches: _Record = {}
    for key, item in node.items():
        if _is_cell(item):
            fields[key] = item
        elif isinstance(item, dict) and not (item and all(map(is_date, item))):
            inner, deeper = _parted(item)
            # The name of a mere wrapper around the readings says nothing of its other fields.
            fields |= inner if deeper else {f"{key} {name}": cell for name, cell in inner.items()}
            branches |= {f"{key} {name}": branch for name, branch in deeper.items()}
        elif isinstance(item, dict) or not all(map(_is_cell, item)):  # type: ignore[call-overload]
            branches[key] = item
    return fields, branches


def _is_cell(node: object) -> bool:
    return not isinstance(node, list | dict)
