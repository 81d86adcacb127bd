"""The flags that state tariffs and a scheme."""

import argparse
from collections.abc import Hashable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

import coalgraph as cg

from .._errors import CoalgraphError, listing
from .side_tables import number, rows_by_member

_RATES = ("buy", "sell", "fixed_fee", "peak_charge", "peak_floor_kw", "tax")
_TERMS = ("shared_fee", "shared_premium", "interval", "netted", "surplus_owner", "credit_cap")


def add_prices(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("prices: --buy and --sell, or --tariff").add_argument
    add("--buy", type=float, metavar="P", help="money per kWh from the grid, before tax")
    add("--sell", type=float, metavar="P", help="money per kWh to the grid")
    add("--fixed-fee", type=float, metavar="P", help="money per member and month")
    add("--peak-charge", type=float, metavar="P", help="money per kW of a month's peak import")
    add("--peak-floor-kw", type=float, metavar="KW", help="the least peak that is charged")
    add("--tax", type=float, metavar="SHARE", help="on what is bought, such as 0.2")
    add("--tariff", type=Path, metavar="FILE", help="a tariff file, for prices that vary")
    add(
        "--tariffs",
        type=Path,
        metavar="CSV",
        help="members with tariffs of their own: the columns member and tariff (a file), or "
        "member, buy, sell and any other rate",
    )

    add = parser.add_argument_group(
        "scheme: these flags, or --scheme; none by default"
    ).add_argument
    add("--shared-fee", type=float, metavar="P", help="money that a shared kWh still costs")
    add("--shared-premium", type=float, metavar="P", help="money that a shared kWh earns")
    add("--interval", metavar="STEP", help="over which energy is matched: 1h, 1D, month, ...")
    add(
        "--netted",
        action=argparse.BooleanOptionalAction,
        help="--no-netted bills a grid meter's import and export, where an interval has both",
    )
    add(
        "--surplus-owner",
        choices=["producer", "member"],
        help="who exports what a member cannot use of its share under a key",
    )
    add(
        "--credit-cap",
        choices=["month", "carry"],
        help="limit export credit to the month's cost of energy; carry keeps the rest for later",
    )
    add("--scheme", type=Path, metavar="FILE", help="a scheme file")


def common_tariff(options: argparse.Namespace) -> cg.Tariff | None:
    """The tariff of every member who has none of its own. Call it first: it needs no meter data."""
    rates = _given(options, _RATES)
    if options.tariff is not None and not rates:
        return cg.Tariff.from_file(options.tariff)
    if options.tariff is None and {"buy", "sell"} <= set(rates):
        return cg.Tariff(**rates)
    if options.tariffs is not None and not rates:
        return None
    raise CoalgraphError(
        "Give the prices either by both --buy and --sell, with any charges and --tax, or by "
        "--tariff, whose file holds them all."
    )


def tariff_of(
    options: argparse.Namespace, members: Iterable[Hashable]
) -> dict[Hashable, cg.Tariff]:
    """Every member's tariff."""
    common, path, members = common_tariff(options), options.tariffs, list(members)
    rows = {} if path is None else rows_by_member(path, members, (), ("tariff", *_RATES))
    from_file = cache(lambda name: cg.Tariff.from_file(path.parent / name))
    tariffs = {} if common is None else dict.fromkeys(members, common)
    for member, row in rows.items():
        if set(row) == {"tariff"}:
            tariffs[member] = from_file(row["tariff"])
        elif "tariff" not in row and {"buy", "sell"} <= set(row):
            rates: dict[str, Any] = {name: number(text, path) for name, text in row.items()}
            try:
                tariffs[member] = cg.Tariff(**rates)
            except CoalgraphError as error:
                raise CoalgraphError(f"In {path}, for {member!r}: {error}") from error
        elif row:
            raise CoalgraphError(
                f"In {path}, give {member!r} either a tariff file, or both buy and sell."
            )
    if lacking := [member for member in members if member not in tariffs]:
        raise CoalgraphError(
            f"{path} has no tariff for {listing(lacking)}. Add them, or give all others one with "
            "--tariff, or with --buy and --sell."
        )
    return tariffs


def scheme_of(options: argparse.Namespace) -> cg.Scheme:
    terms = _given(options, _TERMS)
    if options.scheme is None:
        return cg.Scheme(**terms)
    if terms:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in terms)
        raise CoalgraphError(f"--scheme cannot go with {flags}. Put every term in its file.")
    return cg.Scheme.from_file(options.scheme)


def _given(options: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(options, name)) is not None}
