"""The layout of a tariff file and of a scheme file, in TOML or JSON."""

import codecs
import json
import tomllib
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .._errors import CoalgraphError, listing


class Layout(NamedTuple):
    """The keys of one version of a file."""

    needed: tuple[str, ...]
    optional: tuple[str, ...]
    of_periods: tuple[str, ...]


def read_rates(
    path: Path, layouts: Mapping[int, Layout]
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Return a file's arguments and those of its periods, with the keys checked."""
    table = _parsed(path)
    newest = max(layouts)
    _check_keys(table, "The file", ("version",), (*_keys(layouts[newest]), "periods"))
    version = table.pop("version")
    known = {str(number): layout for number, layout in layouts.items()}
    if (layout := known.get(str(version).strip().removesuffix(".0"))) is None:
        raise CoalgraphError(
            f"Its version is {version!r}, and this coalgraph reads version {' and '.join(known)}."
        )
    periods = table.pop("periods", [])
    if not isinstance(periods, list):
        raise CoalgraphError("periods must be a list; in TOML, head each one with [[periods]].")
    _check_keys(table, "The file", layout.needed, _keys(layouts[newest]))
    too_new = [key for key in table if key not in _keys(layout)]
    for number, period in enumerate(periods, 1):
        _check_keys(period, f"Period {number}", (), layouts[newest].of_periods)
        too_new += [key for key in period if key not in layout.of_periods]
    if too_new:
        raise CoalgraphError(
            f"Version {version} has no key {listing(dict.fromkeys(too_new))}. "
            f"Write version = {newest}."
        )
    return table, periods


def _keys(layout: Layout) -> tuple[str, ...]:
    return *layout.needed, *layout.optional


def _parsed(path: Path) -> Any:
    suffix = path.suffix.lower()
    if suffix not in (".toml", ".json"):
        raise CoalgraphError("Its name must end in .toml or .json.")
    text = decoded(path.read_bytes())
    return tomllib.loads(text) if suffix == ".toml" else json.loads(text, object_pairs_hook=_once)


def decoded(data: bytes) -> str:
    """Unicode, or else the code page in which Windows saves Western text."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON would keep the last of a repeated key without a word."""
    if repeated := [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]:
        raise CoalgraphError(f"It gives {listing(repeated)} more than once.")
    return dict(pairs)


def _check_keys(table: Any, what: str, needed: tuple[str, ...], optional: tuple[str, ...]) -> None:
    keys = dict.fromkeys((*needed, *optional))
    if not isinstance(table, dict):
        raise CoalgraphError(f"{what} must be a table with the keys {listing(keys, 20)}.")
    if unknown := [key for key in table if key not in keys]:
        raise CoalgraphError(
            f"{what} has the unknown key {listing(unknown)}. Use {listing(keys, 20)}."
        )
    if absent := [key for key in needed if key not in table]:
        raise CoalgraphError(f"{what} lacks the key {listing(absent)}.")
