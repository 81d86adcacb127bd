"""Partitions as versioned JSON. The manual describes the format."""

import os
from typing import Any

from ..._arguments import check_instance, check_number
from ..documents import Format, check_membership, name_to_json, names_from_json

_FORMAT = Format("partition", version=1)


def partition_json(partition: Any) -> bytes:
    """Return the file of a Partition."""
    coalitions = zip(partition.coalitions, partition._values, strict=True)
    return _FORMAT.encode(
        {
            "method": partition.method,
            "optimal": partition.optimal,
            "bound": partition.bound,
            "notes": partition.notes,
            "coalitions": [{"value": v, "members": name_to_json(names)} for names, v in coalitions],
            "moved": name_to_json(partition.moved),
            "players": name_to_json(partition.players),
            "alone": partition._alone,
            "weights": partition._weights,
        }
    )


def read_fields(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the checked fields of the partition in a file."""
    return _FORMAT.read(path, _fields_from_json)


def _fields_from_json(document: dict[str, Any]) -> dict[str, Any]:
    players, rows = names_from_json(document["players"]), document["coalitions"]
    coalitions = tuple(names_from_json(row["members"]) for row in rows)
    check_membership(players, coalitions)

    def by_player(key: str) -> tuple[float, ...]:
        if len(document[key]) != len(players):
            raise ValueError(f"{key} does not hold a number for each player")
        return tuple(check_number(key, number) for number in document[key])

    bound, notes = document["bound"], check_instance("notes", document["notes"], list)
    return {
        "players": players,
        "coalitions": coalitions,
        "bound": None if bound is None else check_number("bound", bound),
        "optimal": check_instance("optimal", document["optimal"], bool),
        "method": check_instance("method", document["method"], str),
        "moved": names_from_json(document["moved"]),
        "notes": tuple(check_instance("A note", note, str) for note in notes),
        "_values": tuple(check_number("value", row["value"]) for row in rows),
        "_alone": by_player("alone"),
        "_weights": None if document["weights"] is None else by_player("weights"),
    }
