"""coalgraph share: what sharing PV saves, and the members' bills and statements."""

import argparse
import tempfile
from collections.abc import Callable, Hashable, Mapping
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import coalgraph as cg

from .._errors import CoalgraphError, Message, joined, listing, message_of
from .._progress import progress_bar
from ..billing.pages import file_names, pages_of
from ..billing.study import bill_alone
from .flags import add_running
from .prices import add_prices, common_tariff, scheme_of, tariff_of
from .reading import add_reading, read
from .report import Report
from .share_inputs import (
    BEST_KEYS,
    add_schedules,
    batteries_of,
    communities_in,
    key_in,
    key_source,
)
from .side_tables import rows_by_member
from .spelling import spelled

_PASSED_ON = ("sharing_price", "battery_horizon", "curtail", "method", "n_samples")


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_prices(parser)
    add = parser.add_argument_group("sharing").add_argument
    add(
        "--communities",
        type=Path,
        metavar="CSV",
        help="bill each community by itself: the columns member and community",
    )
    add(
        "--rule",
        default="shapley",
        action=_Given,
        help="how to split the saving: shapley (default), nucleolus, marginal_price, mid_market, "
        "pro_rata_key, static_key, or any other rule of share_pv",
    )
    add(
        "--key",
        type=key_source,
        metavar="CSV",
        help="the weights of a static or repeated key: the columns member and weight; or 'best' "
        "or 'best-by-hour' for those that share most",
    )
    add("--sharing-price", type=float, metavar="P", help="money per kWh that a key shares")
    add("--method", default="auto", help="exact, analytic, sampled, or for the nucleolus search")
    add("--samples", dest="n_samples", type=int, metavar="N", help="orders, for --method sampled")
    add("--currency", default="", metavar="TEXT", help="for the statements, such as EUR")
    add_schedules(parser)

    add = parser.add_argument_group("Spain's file of the --key").add_argument
    add("--cau", metavar="CODE", help="the code of the self-consumption scheme")
    add("--key-year", dest="year", type=int, metavar="YEAR", help="in which the key applies")
    add("--cups", type=Path, metavar="CSV", help="supply point codes: the columns member and cups")
    add_running(parser)
    add_reading(parser)


class _Given(argparse.Action):
    """Tells a rule that was asked for from the default, which --key overrides."""

    def __call__(self, parser: Any, options: Any, value: Any, option_string: Any = None) -> None:
        options.rule, options.has_rule = value, True


def run(options: argparse.Namespace, report: Report) -> None:
    common_tariff(options)
    scheme = scheme_of(options)
    _check_spanish_flags(options)
    meters = read(options, report)
    members = meters.load_kwh.columns
    inputs = _Inputs(options, meters, scheme)
    if options.communities is None:
        _report_one(*inputs.study(list(members)), options, report)
    else:
        _report_each(inputs, communities_in(options.communities, members), report)


class _Inputs:
    """All that was read, from which any group of the members can be billed."""

    def __init__(self, options: argparse.Namespace, meters: cg.MeterData, scheme: cg.Scheme):
        self.options, self.meters, self.scheme = options, meters, scheme
        self.members = meters.load_kwh.columns
        self.tariffs = tariff_of(options, self.members)
        self.batteries = batteries_of(options, self.members)
        is_file = isinstance(options.key, Path)
        self.key = key_in(options.key, self.members) if is_file else None

    def among(self, names: list[Hashable]) -> tuple[pd.DataFrame, pd.DataFrame, dict, float, dict]:
        return (
            self.meters.load_kwh[names],
            self.meters.generation_kwh[names],
            {name: self.tariffs[name] for name in names},
            self.options.flexible,
            {name: self.batteries[name] for name in names if name in self.batteries},
        )

    def study(self, names: list[Hashable], **run: Any) -> tuple[cg.PVSharing, Any]:
        """The result, and the key that was asked for, if any."""
        options = self.options
        load, generation, tariffs, flexible, batteries = self.among(names)
        key = None if self.key is None else self.key.filter(names)
        if options.key in BEST_KEYS:
            key = cg.best_key(load, generation, by_hour=options.key != "best", scheme=self.scheme)
        is_static = key is not None and not hasattr(options, "has_rule")
        result = cg.share_pv(
            load,
            generation,
            tariffs,
            flexible,
            batteries,
            rule="static_key" if is_static else options.rule,
            scheme=self.scheme,
            key=key,
            random_state=options.random_state,
            n_jobs=options.n_jobs,
            **{name: getattr(options, name) for name in _PASSED_ON},
            **run,
        )
        return result, key

    def alone(self, names: list[Hashable]) -> cg.PVSharing:
        limits = {name: getattr(self.options, name) for name in ("battery_horizon", "curtail")}
        return bill_alone(cg.PVSharingGame(*self.among(names), scheme=self.scheme, **limits))


def _report_one(
    result: cg.PVSharing, key: Any, options: argparse.Namespace, report: Report
) -> None:
    report.say(result._headline(), result._table().rename_axis("member"))
    for name, table in _TABLES.items():
        report.add_table(name, table(result))
    report.add_figure("bills", cg.plot.bills, result)
    report.add_figure("daily_costs", cg.plot.daily_costs, result)
    if options.key in BEST_KEYS:
        report.add_table("key", key.rename_axis("member" if key.ndim == 1 else "hour"))
    if options.cau is not None:
        _add_spanish_key(key, options, report)
    _add_pages(result, "community.html", None, file_names(result.bills.index), options, report)


def _report_each(inputs: _Inputs, groups: Mapping[str, list[Hashable]], report: Report) -> None:
    options, rows, notes, keys = inputs.options, {}, [], []
    tables: dict[str, dict[str, pd.DataFrame]] = {name: {} for name in _TABLES}
    files, pages = file_names(inputs.members), file_names(groups)
    with progress_bar(len(groups), "Communities", "auto") as bar:
        for label, names in groups.items():
            try:
                result, key = inputs.study(names, progress=False)
            except CoalgraphError as error:
                raise CoalgraphError(f"In community {label}: ", message_of(error)) from error
            for name, table in _TABLES.items():
                tables[name][label] = table(result)
            rows[label] = {"members": len(names), **result.rounded_bills().sum().round(2)}
            notes += [(label, note) for note in result.notes]
            keys.append(key)
            _add_pages(result, f"communities/{pages[label]}", label, files, options, report)
            bar.update()
    grouped = {name for names in groups.values() for name in names}
    if alone := [name for name in inputs.members if name not in grouped]:
        result = inputs.alone(alone)
        for name, table in _TABLES.items():
            tables[name][""] = table(result)
        _add_pages(result, None, None, files, options, report)

    totals = pd.DataFrame.from_dict(rows, orient="index").rename_axis("community")
    lines = [
        f"Total saving {totals['saving'].sum():,.2f} in {len(groups):,} communities",
        *([f"In no community, and billed alone: {listing(alone)}."] if alone else []),
        *_merged(notes, len(groups)),
    ]
    report.say(joined("\n", lines), totals.map("{:.2f}".format).assign(members=totals["members"]))
    report.add_table("community_totals", _in_cents(totals, "alone"))
    for name, by_label in tables.items():
        table = pd.concat(by_label, names=["community"]).reset_index("community")
        report.add_table(name, table.fillna({"error": 0.0}))
    if options.key in BEST_KEYS:
        key = pd.concat(keys, axis=keys[0].ndim - 1)
        report.add_table("key", key.rename_axis("member" if key.ndim == 1 else "hour"))


def _merged(notes: list[tuple[str, str]], n_groups: int, most: int = 10) -> list[str]:
    """Each note once, with the communities that it is about. Their pages have them all."""
    labels: dict[str, list[str]] = {}
    for label, note in notes:
        labels.setdefault(note, []).append(label)
    lines: list[str] = [
        note if len(where) == n_groups else Message(f"In {listing(where, 4)}: ", note)
        for note, where in labels.items()
    ]
    rest = f"{len(lines) - most:,} more notes are on the communities' pages, which --out writes."
    return lines if len(lines) <= most else [*lines[:most], rest]


def _in_cents(table: pd.DataFrame, first: str) -> pd.DataFrame:
    """With two decimals from the column ``first`` on. As text, a minus would pass for a formula."""
    return table.assign(**table.loc[:, first:].map(lambda amount: Decimal(f"{amount:.2f}")))


def _bills(result: cg.PVSharing) -> pd.DataFrame:
    bills = _in_cents(result.rounded_bills().rename_axis("member"), "alone")
    return bills.assign(error=result.allocation.error) if result.allocation.error.any() else bills


_TABLES: dict[str, Callable[[cg.PVSharing], pd.DataFrame]] = {
    "bills": _bills,
    "monthly_bills": lambda result: _in_cents(result.rounded_bills(monthly=True), "alone"),
    "statements": lambda result: _in_cents(result.statements, "energy"),
    "scenarios": lambda result: result.summary().rename_axis("scenario"),
}


def _add_pages(
    result: cg.PVSharing,
    name: str | None,
    label: str | None,
    files: Mapping[Hashable, str],
    options: argparse.Namespace,
    report: Report,
) -> None:
    if report.folder is None:
        return
    notes = [spelled(note, options.parser) for note in result.notes] if name else []
    for path, page in pages_of(result, notes, name, files, options.currency, label):
        report.add_file(path, partial(bytes, page))


def _check_spanish_flags(options: argparse.Namespace) -> None:
    if options.cau is None and options.year is None and options.cups is None:
        return
    if None in (options.cau, options.year, options.key, options.out) or options.communities:
        raise CoalgraphError(
            "Spain's file needs --cau, --key-year, --key and --out, and is for one community at "
            "a time: leave out --communities."
        )


def _add_spanish_key(key: Any, options: argparse.Namespace, report: Report) -> None:
    cups = None
    if options.cups is not None:
        rows = rows_by_member(options.cups, key.keys(), ["cups"], None)
        cups = {member: row["cups"] for member, row in rows.items() if "cups" in row}
    with tempfile.TemporaryDirectory() as folder:
        file = cg.write_spanish_key(key, folder, cau=options.cau, year=options.year, cups=cups)
        report.add_file(file.name, file.read_bytes)
