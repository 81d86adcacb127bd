"""The error that coalgraph raises, and messages that carry their remedies as data."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Remedy:
    """Arguments that a message names. A value of ``...`` is left to the user."""

    arguments: Mapping[str, Any]
    python: str


def use(python: str | None = None, /, **arguments: Any) -> Remedy:
    """Advise arguments. ``python`` is their spelling there, if that is not ``name=value``."""
    pairs = (f"{name}={'' if value is ... else repr(value)}" for name, value in arguments.items())
    return Remedy(arguments, python or ", ".join(pairs))


def named(argument: str) -> Remedy:
    """Mention an argument by its bare name."""
    return Remedy({argument: ...}, argument)


class Message(str):
    """Text in Python's spelling that keeps its remedies, so that a command can spell them as flags.

    Join messages with ``+``, `joined` or ``Message(a, b)``; an f-string keeps only the text.
    """

    parts: tuple[str | Remedy, ...]

    def __new__(cls, *parts: str | Remedy) -> "Message":
        flat = tuple(p for part in parts for p in getattr(part, "parts", [part]))
        text = "".join(part.python if isinstance(part, Remedy) else str(part) for part in flat)
        message = super().__new__(cls, text)
        message.parts = flat
        return message

    def __add__(self, other: str | Remedy) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str | Remedy) -> "Message":
        return Message(other, self)

    @property
    def remedies(self) -> tuple[Remedy, ...]:
        return tuple(part for part in self.parts if isinstance(part, Remedy))

    def spelled(self, spell: Callable[[Remedy], str]) -> str:
        return "".join(spell(p) if isinstance(p, Remedy) else str(p) for p in self.parts)


def joined(separator: str, parts: Iterable[str | Remedy]) -> Message:
    return Message(*[piece for part in parts for piece in (separator, part)][1:])


class CoalgraphError(ValueError):
    """A refusal. The message says what was wrong and what to do about it.

    Attributes
    ----------
    remedies : tuple of dict
        The arguments that the message names, in its order. A value of ``...`` is yours to choose.

    Examples
    --------
    >>> try:
    ...     cg.GridPolicy(risk=2)
    ... except cg.CoalgraphError as error:
    ...     print(error.remedies)
    ({'risk': Ellipsis},)
    """

    def __init__(self, *parts: str | Remedy) -> None:
        self._message = Message(*parts)
        super().__init__(self._message)

    @property
    def remedies(self) -> tuple[dict[str, Any], ...]:
        return tuple(dict(remedy.arguments) for remedy in self._message.remedies)


def message_of(error: CoalgraphError) -> Message:
    """The error's text with its remedies, to pass on in another message."""
    return error._message


def listing(items: Iterable[object], limit: int = 8) -> str:
    """Name the first few items for a message, and count the rest."""
    items = list(items)
    shown = ", ".join(
        repr(str(item)) if isinstance(item, str) else str(item) for item in items[:limit]
    )
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"
