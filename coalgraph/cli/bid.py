"""coalgraph bid: the next bids, how the past ones went, and a month's settlement."""

import argparse
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import coalgraph as cg

from .._errors import CoalgraphError, listing, named
from .._names import name_order
from ..delivery.bidding.timetable import DAY, check_lead
from ..delivery.dates import check_date, check_offset
from ..meters.frames import interval_ends
from .flags import WEEKDAYS, add_out, calendar
from .reading import add_reading, read
from .report import Report
from .side_tables import read_rows, rows_by_member

_TEAM_COLUMNS = ("coalition", "team", "community")
_HISTORY = 28 * DAY
_MOST_FIGURES = 6


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("bids").add_argument
    add(
        "--teams",
        dest="coalitions",
        type=Path,
        metavar="FILE",
        help="a structure.json, or a CSV table of member and team (default: all as one)",
    )
    add("--start", metavar="DATE", help="of the replay (default: four weeks into the data)")
    add("--end", metavar="DATE", help="exclusive (default: after the next period to bid)")
    add("--block", metavar="LENGTH", help="how long a bid stays the same, such as 4h")
    add("--every", default="1D", metavar="LENGTH", help="period bid at once, or MS (default: 1D)")
    add("--lead", default="24h", metavar="LENGTH", help="from data to period (default: 24h)")
    add("--step-kw", type=float, default=0.0, metavar="KW", help="bid multiples of this")
    add(
        "--forecast",
        dest="forecast_kw",
        type=Path,
        metavar="FILE",
        help="past and next forecasts, with a column per member",
    )
    add("--without", dest="members", nargs="+", metavar="NAME", help="show losing these members")

    add = parser.add_argument_group("terms; a structure.json brings its own").add_argument
    add("--risk", type=float, help="share of bids that may miss (default: 0.1)")
    add("--min-contract-kw", type=float, metavar="KW", help="smallest bid")
    add("--measure", choices=["quantile", "gaussian", "cvar"], help="of risk")
    hours, months = [str(hour) for hour in range(24)], [str(month) for month in range(1, 13)]
    add("--hours", type=calendar(hours, "17-20", ends_before=True), help="17-20 ends at 20:00")
    add("--weekdays", type=calendar(WEEKDAYS, "mon-fri or sat,sun"), help="such as mon-fri")
    add("--months", type=calendar(months, "4-9", first=1), help="4-9 is April to September")

    add = parser.add_argument_group("settlement").add_argument
    add("--price", type=float, help="money per kWh bid; goes with --penalty")
    add("--penalty", type=float, help="money per kWh bid and not delivered")
    add("--settle", metavar="MONTH", help="as 2025-03 (default: the data's last whole month)")
    add_out(parser)
    parser.add_argument(
        "--jobs", dest="n_jobs", type=int, metavar="N", help="worker processes; -1 for all cores"
    )
    add_reading(parser)


def run(options: argparse.Namespace, report: Report) -> None:
    is_priced = options.price is not None
    if is_priced != (options.penalty is not None) or (options.settle and not is_priced):
        raise CoalgraphError("A settlement needs both --price and --penalty; a penalty may be 0.")
    surplus_kw = read(options, report).surplus_kw
    coalitions, labels = _teams(options.coalitions, surplus_kw.columns)
    start, end = _span(options, surplus_kw.index)
    bids = cg.bid(
        surplus_kw,
        coalitions,
        start,
        end,
        **{
            name: getattr(options, name) for name in ("block", "every", "lead", "step_kw", "n_jobs")
        },
        **_terms(options, coalitions),
        forecast_kw=_forecast(options, surplus_kw.index),
    )
    if any(str(number) != label for number, label in labels.items()):
        legend = listing((f"{number}: {label}" for number, label in labels.items()), 20)
        report.say(f"Notes and figures number the teams: {legend}.")
    summary = bids.summary().rename(labels)
    report.say(bids._headline(), summary)
    report.add_table("summary", summary)
    report.add_table("bids", bids.bid_kw.rename(columns=labels).rename_axis("time"))
    for number in range(min(len(summary), _MOST_FIGURES)):
        report.add_figure(f"bids_{number}", cg.plot.bids, bids, number)
    if len(bids.next_kw) < len(bids.bid_kw):
        report.add_figure("reliability", cg.plot.reliability, bids)
        _say_losses(options, report, bids, labels)
    if len(next_kw := bids.next_kw.rename(columns=labels).rename_axis("time")):
        report.add_table("next_bids", next_kw)
        changes = next_kw[next_kw.diff().ne(0).any(axis=1)]
        report.say("The next bids in kW, each until the following row:", changes)
    if is_priced:
        month = surplus_kw.loc[_month(options.settle, surplus_kw.index)]
        settlement = bids.settle(month, options.price, options.penalty, n_jobs=options.n_jobs)
        settlement = settlement.rounded()
        members = settlement.members.assign(
            coalition=lambda table: table["coalition"].map(lambda n: labels.get(n, n))
        )
        report.say(settlement._headline(), settlement._table().rename(labels))
        paid = members[settlement.members["coalition"] >= 0].set_index("coalition", append=True)
        report.say("Each member's part:", paid.map("{:.2f}".format))
        report.add_table("settlement", settlement.periods.rename(labels, level="coalition"))
        report.add_table("payouts", members)


def _teams(
    path: Path | None, members: pd.Index
) -> tuple[cg.CoalitionStructure | list[list[Hashable]], dict[int, str]]:
    """The coalitions, and the labels that a table gave them."""
    if path is None:
        return [list(members)], {}
    if path.suffix.lower() == ".json":
        return cg.load_structure(path), {}
    header = [name.strip().lower() for name in read_rows(path)[0]]
    column = next((name for name in _TEAM_COLUMNS if name in header), "team")
    teams: dict[str, list[Hashable]] = {}
    for member, cells in rows_by_member(path, members, [column], None).items():
        if (label := cells.get(column, "-1")) != "-1":
            teams.setdefault(label.removeprefix("'"), []).append(member)
    labels = list(teams)
    order = name_order([int(label) if label.isdecimal() else label for label in labels])
    return [teams[labels[at]] for at in order], {n: labels[at] for n, at in enumerate(order)}


def _terms(options: argparse.Namespace, coalitions: object) -> dict:
    """Flags replace those parts of a structure's policy and window that they name."""

    def given(*names: str) -> dict:
        return {name: value for name in names if (value := getattr(options, name)) is not None}

    policy = getattr(coalitions, "policy", cg.GridPolicy())
    window = getattr(coalitions, "window", None)
    if conditions := given("hours", "weekdays", "months"):
        window = window if isinstance(window, cg.DeliveryWindow) else cg.DeliveryWindow()
        window = replace(window, **conditions)
    return {
        "policy": replace(policy, **given("risk", "min_contract_kw", "measure")),
        "window": window,
    }


def _span(options: argparse.Namespace, stamps: pd.DatetimeIndex) -> tuple[pd.Timestamp, Any]:
    """By default, periods are counted from the data's start, so that a rerun bids the same."""
    offset, lead = check_offset("every", options.every)[0], check_lead(options.lead)
    now = interval_ends(stamps)[-1].tz_localize(None)
    if options.start is None:
        start = (stamps[0].tz_localize(None) + lead + _HISTORY).normalize()
        start = offset.rollforward(min(start, (now + lead).normalize()))
    else:
        start = check_date("start", options.start, stamps)
    if options.end is not None:
        return start, options.end
    # The last period whose data is complete, or else the first that is still to begin.
    starts = pd.date_range(start.tz_localize(None), now + lead, freq=offset)
    last = starts[-1] if len(starts) else start.tz_localize(None)
    return start, last + offset if last >= now else last + offset + offset


def _forecast(options: argparse.Namespace, stamps: pd.DatetimeIndex) -> pd.DataFrame | None:
    if options.forecast_kw is None:
        return None
    same = {name: getattr(options, name) for name in ("tz", "stamp", "date_order", "decimal")}
    forecasts = cg.read_meters(options.forecast_kw, unit="kW", values="surplus", **same)
    if options.resample:
        forecasts = forecasts.resample(options.resample)
    return forecasts.surplus_kw


def _say_losses(
    options: argparse.Namespace, report: Report, bids: cg.Bids, labels: dict[int, str]
) -> None:
    lost = options.members
    if lost is not None:
        assigned = [name for team in bids.coalitions for name in team]
        known = {str(name): name for name in assigned}
        lost = [known.get(text, text) for text in lost]
    left, failed = (bids.without(lost, warned=w, n_jobs=options.n_jobs) for w in (True, False))
    names = [
        ", ".join(str(name) for name in before if name not in set(after))
        for before, after in zip(bids.coalitions, left.coalitions, strict=True)
    ]
    table = pd.concat(
        [
            left.summary()[["sold_kwh", "next_kwh"]].add_suffix("_if_left"),
            failed.summary()[["miss_rate", "shortfall_kwh"]].add_suffix("_if_failed"),
        ],
        axis=1,
    ).rename(labels)
    table.insert(0, "without", names)
    who = "each team's largest member" if lost is None else listing(lost)
    report.say(f"Without {who}, who leaves in time or fails after the bids:", table)
    report.add_table("without", table)


def _month(text: str | None, stamps: pd.DatetimeIndex) -> slice:
    last_whole = interval_ends(stamps)[-1].tz_localize(None).to_period("M") - 1
    first = pd.to_datetime(text or str(last_whole), format="%Y-%m", errors="coerce")
    if first is pd.NaT or first.to_period("M") not in stamps.tz_localize(None).to_period("M"):
        raise CoalgraphError(
            named("settle"),
            f" must be a month, as YYYY-MM, from {stamps[0]:%Y-%m} to {stamps[-1]:%Y-%m}; got "
            f"{text or str(last_whole)!r}.",
        )
    return slice(f"{first:%Y-%m}", f"{first:%Y-%m}")
