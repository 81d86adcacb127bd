"""Coalition structures as versioned JSON. The manual describes the format."""

import os
import re
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from .._arguments import check_choice, check_instance, check_number
from ..contracts.policy import GridPolicy
from ..contracts.profile import check_block
from ..contracts.window import DeliveryWindow, Window, zone_name
from .documents import Format, check_membership, name_to_json, names_from_json
from .problem import history_table

_FORMAT = Format("structure", version=2)


def structure_json(structure: Any) -> bytes:
    """Return the file of a CoalitionStructure."""
    rows = structure.summary()[["contract_kw", "mean_kw", "std_kw"]].to_dict("records")
    period = structure.period and _stamps_to_json(pd.DatetimeIndex(structure.period))
    document = {
        "method": structure.method,
        "alpha": structure.alpha,
        "epsilon": structure.epsilon,
        "policy": asdict(structure.policy),
        "period": period,
        "notes": structure.notes,
        "coalitions": [
            {**row, "members": name_to_json(members)}
            for row, members in zip(rows, structure.coalitions, strict=True)
        ],
        "members": name_to_json(structure.members),
        "window": _window_to_json(structure.window),
        "history": structure.history.to_dict("list"),
    }
    if structure.block is None and structure.coalitions:
        return replace(_FORMAT, version=1).encode(document)  # The first release opens it too.
    for row, profile in zip(document["coalitions"], structure._profile_kw, strict=False):
        row["profile_kw"] = profile
    return _FORMAT.encode({"block": structure.block, **document})


def read_fields(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the checked fields of the structure in a file."""
    return _FORMAT.read(path, _fields_from_json)


def _fields_from_json(document: dict[str, Any]) -> dict[str, Any]:
    rows = document["coalitions"]
    members = names_from_json(document["members"])
    coalitions = tuple(names_from_json(row["members"]) for row in rows)
    check_membership(members, coalitions)

    def column(key: str) -> tuple[float, ...]:
        return tuple(check_number(key, row[key]) for row in rows)

    period, epsilon, history = document["period"], document["epsilon"], document["history"]
    if period is not None:
        first, last = _stamps_from_json(period)
        period = (first, last)
    block = check_block(document["block"]) if document["version"] > 1 else None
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
        "block": block,
        "_profile_kw": tuple(_profile_from_json(row["profile_kw"]) for row in rows if block),
    }


def _profile_from_json(profile: dict[str, Any]) -> dict[str, float]:
    if not profile or not all(re.fullmatch(r"[012]\d:[0-5]\d", time) for time in profile):
        raise ValueError("a profile does not go by times of day")
    return {time: check_number("profile_kw", kw, at_least=0) for time, kw in profile.items()}


def _window_to_json(window: Window) -> dict[str, Any] | None:
    if window is None:
        return None
    if isinstance(window, DeliveryWindow):
        return {"kind": "calendar", **asdict(window)}
    if isinstance(window.index, pd.DatetimeIndex):
        return {"kind": "series", **_stamps_to_json(window.index), "inside": window.tolist()}
    labels = name_to_json(tuple(window.index))
    return {"kind": "series", "labels": labels, "inside": window.tolist()}


def _window_from_json(window: dict[str, Any] | None) -> Window:
    if window is None:
        return None
    if check_choice("The window's kind", window["kind"], ("calendar", "series")) == "calendar":
        return DeliveryWindow(window["hours"], window["weekdays"], window["months"], window["tz"])
    index = _stamps_from_json(window) if "stamps" in window else names_from_json(window["labels"])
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
