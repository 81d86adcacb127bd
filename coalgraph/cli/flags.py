"""Flags that several commands have. A flag's ``dest`` is the name of the argument in Python."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from .._errors import CoalgraphError

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def add_running(parser: argparse.ArgumentParser) -> None:
    add_out(parser)
    add_seed(parser)
    parser.add_argument(
        "--jobs", dest="n_jobs", type=int, metavar="N", help="worker processes; -1 for all cores"
    )


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed",
        dest="random_state",
        type=int,
        default=0,
        metavar="N",
        help="random seed (default: 0)",
    )


def add_out(parser: argparse.ArgumentParser, default: Path | None = None) -> None:
    purpose = "folder for tables (CSV) and figures (PNG)"
    text = purpose if default is None else f"{purpose} (default: {default})"
    parser.add_argument("--out", type=Path, default=default, metavar="DIR", help=text)


def calendar(
    names: Sequence[str], example: str, first: int = 0, ends_before: bool = False
) -> Callable[[str], list[int]]:
    """A parser of lists of names and of ranges, which may wrap around."""

    def position(name: str, is_end: bool) -> int:
        name = name.strip().lower()
        name = str(int(name)) if name.isdecimal() else name
        return 0 if is_end and ends_before and name == str(len(names)) else names.index(name)

    def parse(text: str) -> list[int]:
        chosen: list[int] = []
        for part in text.split(","):
            start, dash, end = part.partition("-")
            try:
                begin = position(start, is_end=False)
                last = position(end, is_end=True) - ends_before if dash else begin
            except ValueError:
                raise argparse.ArgumentTypeError(
                    f"expected, say, {example}; got {text!r}"
                ) from None
            length = (last - begin) % len(names) + 1
            chosen += [first + (begin + step) % len(names) for step in range(length)]
        return chosen

    return parse


def split_date(text: str, stamps: pd.DatetimeIndex) -> pd.Timestamp:
    start = pd.to_datetime(text, format="ISO8601", errors="coerce")
    if start is not pd.NaT and start.tz is None:
        start = start.tz_localize(stamps.tz, ambiguous=True, nonexistent="shift_forward")
        if stamps[0] < start <= stamps[-1]:
            return start
    raise CoalgraphError(
        f"--test-from must be a date, as YYYY-MM-DD, within the data: from {stamps[0]:%Y-%m-%d} to "
        f"{stamps[-1]:%Y-%m-%d}; got {text!r}."
    )
