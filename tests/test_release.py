"""A program that was written against a release keeps working: its names, arguments and flags."""

import json
from pathlib import Path

from tests.surface import flags, names

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text("utf-8"))


def accepts_every_old_call(old, new):
    positional = [argument for argument in old if not argument.startswith("*")]
    plain_old, plain_new = ([argument.lstrip("*") for argument in each] for each in (old, new))

    def kept(argument, now):  # A required argument may gain a default.
        return argument in (now, now.partition("=")[0])

    return (
        len(new) >= len(positional)
        and all(map(kept, positional, new))
        and all(any(kept(argument, now) for now in plain_new) for argument in plain_old)
        and all("=" in now or now in plain_old for now in plain_new)
    )


def test_the_comparison_sees_each_kind_of_break():
    old = ["a", "b=1", "*c=2"]
    assert accepts_every_old_call(old, ["a=0", "b=1", "c=2", "*d=3"])
    for new in (
        ["b=1", "a", "*c=2"],
        ["a", "b=2", "*c=2"],
        ["a", "*b=1", "*c=2"],
        ["a", "b", "*c=2"],
        ["a", "b=1"],
        [*old, "*d"],
    ):
        assert not accepts_every_old_call(old, new), new


def test_released_names_keep_their_arguments_and_defaults():
    now = names()
    released = {name: old for name, old in RELEASED.items() if name.startswith("coalgraph.")}
    assert released.keys() <= now.keys()
    broken = {
        name: now[name]
        for name, old in released.items()
        if old is not None and (now[name] is None or not accepts_every_old_call(old, now[name]))
    }
    assert not broken


def test_released_flags_keep_their_defaults_and_choices():
    now = flags()
    released = {flag: old for flag, old in RELEASED.items() if " " in flag}
    assert released.keys() <= now.keys()
    for flag, old in released.items():
        new = now[flag]
        assert new["default"] == old["default"], flag
        assert new["choices"] is None or set(old["choices"]) <= set(new["choices"]), flag
    commands = {flag.split()[0] for flag in released}
    required = [flag for flag in now if now[flag]["required"] and flag.split()[0] in commands]
    assert all(flag in released and released[flag]["required"] for flag in required)
