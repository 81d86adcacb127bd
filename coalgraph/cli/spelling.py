"""A message's remedies, spelled with the flags of the command that is running."""

import argparse
import shlex
from collections.abc import Mapping
from typing import Any

from .._errors import Message, Remedy

# Arguments that the commands fill from their files.
_WORDS = dict.fromkeys(("surplus_kw", "load_kwh", "generation_kwh"), "the data")


def spelled(text: str, parser: argparse.ArgumentParser) -> str:
    """A flag stands for the argument that is its ``dest``. Advice without a flag stays Python."""
    actions = {action.dest: action for action in parser._actions if action.option_strings}

    def spell(remedy: Remedy) -> str:
        flags = [_flag(actions.get(name), name, value) for name, value in remedy.arguments.items()]
        if flags and all(flags):
            return " ".join(flags)
        is_bare_name = remedy.python in remedy.arguments
        return remedy.python if is_bare_name else f"{remedy.python} (in Python)"

    return Message(text).spelled(spell)


def _flag(action: argparse.Action | None, name: str, value: Any) -> str:
    if action is None:
        return _WORDS.get(name, "")
    flag = action.option_strings[0]
    if value is ... or (value is True and action.nargs == 0):
        return flag
    if value is False and isinstance(action, argparse.BooleanOptionalAction):
        return action.option_strings[1]
    if value is None or value is False:
        return f"no {flag}"
    if action.choices is not None and value not in action.choices:
        return ""
    return f"{flag} {shlex.quote(_typed(value))}"


def _typed(value: Any) -> str:
    if isinstance(value, Mapping):
        return ",".join(f"{key}:{item}" for key in value for item in _items(value[key]))
    return ",".join(map(str, _items(value)))


def _items(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | range) else [value]
