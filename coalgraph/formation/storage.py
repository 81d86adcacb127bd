"""Coalition structures as versioned JSON. The manual describes the format."""

import json
import math
import os
from collections.abc import Hashable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import check_choice, check_count, check_instance, check_number
from .._errors import CoalgraphError, listing
from ..contracts.policy import GridPolicy
from ..contracts.window import DeliveryWindow, Window, zone_name
from .problem import history_table

_FORMAT = "coalgraph.structure"
_VERSION = 1
_MAX_BYTES = 256 * 2**20


def structure_json(structure: Any) -> bytes:
    """Return the file of a CoalitionStructure."""
    rows = structure.summary()[["contract_kw", "mean_kw", "std_kw"]].to_dict("records")
    period = structure.period and _stamps_to_json(pd.DatetimeIndex(structure.period))
    document = {
        "format": _FORMAT,
        "version": _VERSION,
        "method": structure.method,
        "alpha": structure.alpha,
        "epsilon": structure.epsilon,
        "policy": asdict(structure.policy),
        "period": period,
        "notes": structure.notes,
        "coalitions": [
            {**row, "members": _name_to_json(members)}
            for row, members in zip(rows, structure.coalitions, strict=True)
        ],
        "members": _name_to_json(structure.members),
        "window": _window_to_json(structure.window),
        "history": structure.history.to_dict("list"),
    }
    return (json.dumps(document, indent=1, allow_nan=False) + "\n").encode()


def read_fields(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the checked fields of the structure in a file."""
    document = _read_document(Path(path))
    version = document.get("version")
    if isinstance(version, int) and version > _VERSION:
        raise CoalgraphError(
            f"{path} has format version {version}, and this coalgraph reads up to {_VERSION}. "
            "Upgrade coalgraph."
        )
    try:
        check_count("version", version)
        return _fields_from_json(document)
    except (
        KeyError,
        TypeError,
        ValueError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise CoalgraphError(f"{path} is damaged: {fault}. Save the structure again.") from error


def _read_document(path: Path) -> dict[str, Any]:
    remedy = "Pass a file that was written by a structure's save method."
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise CoalgraphError(f"Cannot read {path}: {error.strerror}. {remedy}") from error
    if len(content) > _MAX_BYTES:
        raise CoalgraphError(f"{path} is over the limit of {_MAX_BYTES >> 20} MB. {remedy}")
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise CoalgraphError(f"{path} is not complete JSON ({error}). {remedy}") from error
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise CoalgraphError(f"{path} does not hold a coalition structure. {remedy}")
    return document


def _fields_from_json(document: dict[str, Any]) -> dict[str, Any]:
    rows = document["coalitions"]
    members = _names_from_json(document["members"])
    coalitions = tuple(_names_from_json(row["members"]) for row in rows)
    _check_membership(members, coalitions)

    def column(key: str) -> tuple[float, ...]:
        return tuple(check_number(key, row[key]) for row in rows)

    period, epsilon, history = document["period"], document["epsilon"], document["history"]
    if period is not None:
        first, last = _stamps_from_json(period)
        period = (first, last)
    notes = check_instance("notes", document["notes"], list)
    steps = zip(history["stage"], history["utility"], history["n_members"], strict=True)
    return {
        "members": members,
        "coalitions": coalitions,
        "policy": GridPolicy(**{key: document["policy"][key] for key in asdict(GridPolicy())}),
        "window": _window_from_json(document["window"]),
        "method": check_instance("method", document["method"], str),
        "alpha": check_number("alpha", document["alpha"], at_least=0),
        "epsilon": None if epsilon is None else check_number("epsilon", epsilon),
        "period": period,
        "history": history_table(list(steps)),
        "notes": tuple(check_instance("A note", note, str) for note in notes),
        "_mean_kw": column("mean_kw"),
        "_std_kw": column("std_kw"),
        "_contract_kw": column("contract_kw"),
    }


def _check_membership(
    members: tuple[Hashable, ...], coalitions: tuple[tuple[Hashable, ...], ...]
) -> None:
    free = set(members)
    if not all(coalitions) or len(free) < len(members):
        raise ValueError("it has an empty coalition, or a member that is listed twice")
    for name in (name for coalition in coalitions for name in coalition):
        if name not in free:
            raise ValueError(f"{listing([name])} is in two coalitions, or not among the members")
        free.remove(name)


def _name_to_json(name: object) -> Any:
    if isinstance(name, tuple):
        return [_name_to_json(part) for part in name]
    plain = name.item() if isinstance(name, np.number | np.bool_) else name
    if isinstance(plain, str | int) or (isinstance(plain, float) and math.isfinite(plain)):
        return plain
    raise CoalgraphError(
        f"The label {name!r} cannot be saved: JSON holds text, numbers and tuples of them. Rename "
        "members with surplus_kw.rename(columns=str), and label rows with a DatetimeIndex."
    )


def _names_from_json(names: object) -> tuple[Hashable, ...]:
    return tuple(
        _names_from_json(name) if isinstance(name, list) else _name_to_json(name)
        for name in check_instance("A list of names", names, list)
    )


def _window_to_json(window: Window) -> dict[str, Any] | None:
    if window is None:
        return None
    if isinstance(window, DeliveryWindow):
        return {"kind": "calendar", **asdict(window)}
    if isinstance(window.index, pd.DatetimeIndex):
        return {"kind": "series", **_stamps_to_json(window.index), "inside": window.tolist()}
    labels = _name_to_json(tuple(window.index))
    return {"kind": "series", "labels": labels, "inside": window.tolist()}


def _window_from_json(window: dict[str, Any] | None) -> Window:
    if window is None:
        return None
    if check_choice("The window's kind", window["kind"], ("calendar", "series")) == "calendar":
        return DeliveryWindow(window["hours"], window["weekdays"], window["months"], window["tz"])
    index = _stamps_from_json(window) if "stamps" in window else _names_from_json(window["labels"])
    inside = [check_instance("inside", flag, bool) for flag in window["inside"]]
    return pd.Series(inside, pd.Index(index), dtype=bool)


def _stamps_to_json(stamps: pd.DatetimeIndex) -> dict[str, Any]:
    zone = None if stamps.tz is None else zone_name(stamps.tz)
    return {"tz": zone, "stamps": [stamp.isoformat() for stamp in stamps]}


def _stamps_from_json(entry: dict[str, Any]) -> pd.DatetimeIndex:
    is_aware = entry["tz"] is not None
    stamps = pd.to_datetime(entry["stamps"], format="ISO8601", utc=is_aware)
    if stamps.hasnans:
        raise ValueError("a stamp is missing")
    return stamps.tz_convert(zone_name(entry["tz"])) if is_aware else stamps
