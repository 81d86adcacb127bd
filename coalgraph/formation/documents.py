"""What saved structures and partitions share: versioned JSON, and members' names in it."""

import json
import math
import os
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .._arguments import check_count, check_instance
from .._errors import CoalgraphError, listing

T = TypeVar("T")

_MAX_BYTES = 256 * 2**20
_DAMAGE = (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError)


@dataclass(frozen=True)
class Format:
    """A kind of file, and the latest version of it."""

    kind: str
    version: int

    def encode(self, fields: dict[str, Any]) -> bytes:
        document = {"format": f"coalgraph.{self.kind}", "version": self.version, **fields}
        return (json.dumps(document, indent=1, allow_nan=False) + "\n").encode()

    def read(self, path: str | os.PathLike[str], decode: Callable[[dict[str, Any]], T]) -> T:
        """Open a file of this kind. What ``decode`` trips over is reported as damage."""
        document = self._document(Path(path))
        version = document.get("version")
        if isinstance(version, int) and version > self.version:
            raise CoalgraphError(
                f"{path} has format version {version}, and this coalgraph reads up to "
                f"{self.version}. Upgrade coalgraph."
            )
        try:
            check_count("version", version)
            return decode(document)
        except _DAMAGE as error:
            fault = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
            raise CoalgraphError(
                f"{path} is damaged: {fault}. Save the {self.kind} again."
            ) from error

    def _document(self, path: Path) -> dict[str, Any]:
        remedy = f"Pass a file that was written by a {self.kind}'s save method."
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
        held = document.get("format") if isinstance(document, dict) else None
        if held == f"coalgraph.{self.kind}":
            return document
        if held in ("coalgraph.structure", "coalgraph.partition"):
            remedy = f"Open it with load_{held.removeprefix('coalgraph.')}."
        raise CoalgraphError(f"{path} does not hold a coalition {self.kind}. {remedy}")


def check_membership(
    members: tuple[Hashable, ...], coalitions: tuple[tuple[Hashable, ...], ...]
) -> None:
    free = set(members)
    if not all(coalitions) or len(free) < len(members):
        raise ValueError("it has an empty coalition, or a member that is listed twice")
    for name in (name for coalition in coalitions for name in coalition):
        if name not in free:
            raise ValueError(f"{listing([name])} is in two coalitions, or not among the members")
        free.remove(name)


def name_to_json(name: object) -> Any:
    if isinstance(name, tuple):
        return [name_to_json(part) for part in name]
    plain = name.item() if isinstance(name, np.number | np.bool_) else name
    if isinstance(plain, str | int) or (isinstance(plain, float) and math.isfinite(plain)):
        return plain
    raise CoalgraphError(
        f"The label {name!r} cannot be saved: JSON holds text, numbers and tuples of them. Rename "
        "members with frame.rename(columns=str), and label rows with a DatetimeIndex."
    )


def names_from_json(names: object) -> tuple[Hashable, ...]:
    return tuple(
        names_from_json(name) if isinstance(name, list) else name_to_json(name)
        for name in check_instance("A list of names", names, list)
    )
