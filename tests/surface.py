"""The public surface as plain data. `python -m tests.surface` prints it, to record a release."""

import argparse
import dataclasses
import inspect
import json

import coalgraph as cg
from coalgraph.cli.arguments import build_parser


def shown(default):
    return default.__name__ if inspect.isfunction(default) else repr(default)


def arguments(function):
    """Each argument as "name", "name=default", or either after "*" if it is keyword-only."""
    return [
        "*" * (p.kind is p.KEYWORD_ONLY)
        + p.name
        + ("" if p.default is p.empty else f"={shown(p.default)}")
        for p in inspect.signature(function).parameters.values()
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]


def members(kind):
    """The arguments of each method, and None for each attribute."""
    found = {}
    if dataclasses.is_dataclass(kind):
        found = dict.fromkeys(field.name for field in dataclasses.fields(kind))
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("coalgraph"):
            for name in vars(base):
                value = getattr(kind, name, None)
                found[name] = arguments(value) if callable(value) and name[0] != "_" else None
    return {name: value for name, value in found.items() if not name.startswith("_")}


def is_made_by_users(kind):
    """A result with private fields is only ever read."""
    if issubclass(kind, Exception):
        return False
    return not any(name.startswith("_") for name in inspect.signature(kind).parameters)


def names():
    found = {}
    for module in (cg, cg.plot, cg.simulate, cg.datasets):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value):
                found[path] = arguments(value) if is_made_by_users(value) else None
                found |= {f"{path}.{member}": taken for member, taken in members(value).items()}
            elif callable(value):
                found[path] = arguments(value)
    return found


def flags():
    commands = next(a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{command} {flag}": {
            "default": str(action.default),
            "choices": action.choices,
            "required": action.required,
        }
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.metavar]
    }


if __name__ == "__main__":
    lines = (
        f" {json.dumps(key)}: {json.dumps(value)}" for key, value in (names() | flags()).items()
    )
    print("{\n" + ",\n".join(lines) + "\n}")
