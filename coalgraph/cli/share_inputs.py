"""What coalgraph share reads besides meters and prices: batteries, a key, and communities."""

import argparse
from collections.abc import Hashable
from dataclasses import fields
from pathlib import Path

import pandas as pd

import coalgraph as cg

from .._errors import CoalgraphError
from .._names import name_order
from .side_tables import members_named, number, read_rows, rows_by_member

BEST_KEYS = ("best", "best-by-hour")


def add_schedules(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("schedules").add_argument
    add(
        "--flexible",
        type=float,
        default=0.0,
        metavar="SHARE",
        help="share of load that may move within its day, 0 to 1 (default: 0)",
    )
    add(
        "--battery",
        type=battery_sizes,
        metavar="KWH,KW",
        help="a battery for every member; a third number is a different discharging power",
    )
    add(
        "--batteries",
        type=Path,
        metavar="CSV",
        help="batteries of some members: the columns member, capacity_kwh, charge_kw, "
        "discharge_kw and any other field of Battery",
    )
    add("--battery-horizon", choices=["month", "day"], default="month", help="scheduled at once")
    add("--curtail", action="store_true", help="turn PV down where exporting would cost money")


def battery_sizes(text: str) -> list[float]:
    try:
        if 1 <= len(sizes := [float(part) for part in text.split(",")]) <= 3:
            return sizes + sizes[1:] if len(sizes) == 2 else sizes
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected kWh and kW, such as 13.5,5; got {text!r}")


def key_source(text: str) -> str | Path:
    return text if text in BEST_KEYS else Path(text)


def batteries_of(options: argparse.Namespace, members: pd.Index) -> dict[Hashable, cg.Battery]:
    owned = {} if options.battery is None else dict.fromkeys(members, cg.Battery(*options.battery))
    if (path := options.batteries) is None:
        return owned
    capacity, *others = (field.name for field in fields(cg.Battery))
    for member, row in rows_by_member(path, members, [capacity], others).items():
        sizes = {name: number(text, path) for name, text in row.items()}
        if capacity in sizes:
            try:
                owned[member] = cg.Battery(**sizes)
            except CoalgraphError as error:
                raise CoalgraphError(f"In {path}, for {member!r}: {error}") from error
        elif sizes:
            raise CoalgraphError(f"In {path}, the battery of {member!r} lacks its {capacity}.")
    return owned


def key_in(path: Path, members: pd.Index) -> pd.Series | pd.DataFrame:
    """The columns member and weight; or hour, and one for each member."""
    (first, *names), rows = read_rows(path)
    if first.strip().lower() == "hour":
        table = pd.DataFrame([[number(cell.strip() or "0", path) for cell in row] for row in rows])
        return table.set_index(0).set_axis(members_named(names, members, path), axis=1)
    listed = rows_by_member(path, members, ["weight"], ["community"])
    return pd.Series(
        {member: number(row.get("weight", "0"), path) for member, row in listed.items()}
    )


def communities_in(path: Path, members: pd.Index) -> dict[str, list[Hashable]]:
    """The members of each community, by its label."""
    rows = rows_by_member(path, members, ["community"], None)
    groups: dict[str, list[Hashable]] = {}
    for member in members:
        if label := rows.get(member, {}).get("community"):
            groups.setdefault(label, []).append(member)
    if not groups:
        raise CoalgraphError(f"{path} puts nobody in a community. Fill in its column 'community'.")
    labels = list(groups)
    order = name_order(int(label) if label.isdecimal() else label for label in labels)
    return {labels[position]: groups[labels[position]] for position in order}
