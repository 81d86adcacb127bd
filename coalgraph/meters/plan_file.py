"""Plans of reading as versioned JSON. The manual describes the format."""

import json
import os
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

from .._errors import CoalgraphError, message_of
from .limits import MAX_PLAN_BYTES, check_limit
from .table_plan import ColumnPlan, LabelPlan, TablePlan, checked_fields

FORMAT = "coalgraph reading plan"
_VERSION = 1


def plan_text(tables: Iterable[TablePlan], tz: str | None, encoding: str | None) -> str:
    document = {"format": FORMAT, "version": _VERSION, "tz": tz, "encoding": encoding}
    lines = [f"{_json(name)}: {_json(value)}" for name, value in document.items()]
    lines.append(f'"tables": {_block("[]", map(_table_text, tables))}')
    return _block("{}", lines) + "\n"


def read_plan(
    path: str | os.PathLike[str],
) -> tuple[tuple[TablePlan, ...], str | None, str | None]:
    """The tables, zone and encoding of a saved plan."""
    try:
        check_limit("It has", Path(path).stat().st_size, MAX_PLAN_BYTES, "bytes")
        return _parsed(json.loads(Path(path).read_bytes()))
    except CoalgraphError as error:
        raise CoalgraphError(f"The plan {os.fspath(path)}: ", message_of(error)) from None
    except (OSError, ValueError, RecursionError) as error:
        cause = getattr(error, "strerror", None) or error
        raise CoalgraphError(
            f"Cannot read the plan {os.fspath(path)} ({cause}). Give a JSON file in UTF-8."
        ) from None


def _parsed(document: Any) -> tuple[tuple[TablePlan, ...], str | None, str | None]:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise CoalgraphError(f'It lacks the line "format": "{FORMAT}".')
    if (version := document.get("version")) not in (_VERSION, str(_VERSION)):
        raise CoalgraphError(
            f"It has format version {version!r}, and this coalgraph reads version {_VERSION}. "
            "Upgrade coalgraph, or correct the version."
        )
    if unknown := document.keys() - {"format", "version", "tz", "encoding", "tables"}:
        raise CoalgraphError(f"A plan has no {min(unknown)!r}. Check its spelling.")
    if not all(isinstance(document.get(name), str | None) for name in ("tz", "encoding")):
        raise CoalgraphError("tz and encoding must be text or null.")
    tables = []
    for table in _entries(document, "tables"):
        columns = [_entry(ColumnPlan, c, "name") for c in _entries(table, "columns")]
        labels = [_entry(LabelPlan, row, "column", "label") for row in _entries(table, "labels")]
        own = checked_fields(TablePlan, table)
        tables.append(TablePlan(**own, columns=tuple(columns), labels=tuple(labels)))
    return tuple(tables), document.get("tz"), document.get("encoding")


def _entries(owner: dict[str, Any], name: str) -> list[dict[str, Any]]:
    entries = owner.pop(name, [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise CoalgraphError(f"{name} must be a list of entries in braces.")
    return entries


def _entry(kind: Any, given: dict[str, Any], *required: str) -> Any:
    if absent := [name for name in required if name not in given]:
        raise CoalgraphError(f"The entry {_json(given)[:60]} lacks its {absent[0]!r}.")
    return kind(**checked_fields(kind, given))


def _table_text(table: TablePlan) -> str:
    lines = []
    for name, value in _fields(table).items():
        if name in ("columns", "labels"):
            # An open role stays in the file, to show where an answer is wanted.
            entries = (
                _json({k: v for k, v in _fields(entry).items() if v is not None or k == "role"})
                for entry in value
            )
            lines.append(f'"{name}": {_block("[]", entries)}')
        else:
            lines.append(f'"{name}": {_json(value)}')
    return _block("{}", lines)


def _fields(entry: Any) -> dict[str, Any]:
    return {f.name: getattr(entry, f.name) for f in fields(entry)}


def _block(brackets: str, lines: Iterable[str]) -> str:
    text = ",\n".join(lines).replace("\n", "\n  ")
    return f"{brackets[0]}\n  {text}\n{brackets[1]}" if text else brackets


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).encode(errors="backslashreplace").decode()
