"""coalgraph form: coalitions for firm power, and their contracts."""

import argparse
from collections.abc import Callable
from pathlib import Path

import pandas as pd

import coalgraph as cg

from .._arguments import check_number
from .._errors import CoalgraphError, joined, listing
from ..formation.storage import structure_json
from .community_inputs import add_links, check_flags, graph_of, sites_in, start_in
from .flags import WEEKDAYS, add_running, calendar, split_date
from .reading import add_reading, read
from .report import Report

FORMING = (
    "method",
    "alpha",
    "clique_size",
    "min_size",
    "max_size",
    "linked",
    "prefer_valid",
    "remove_cycles",
    "effort",
    "block",
    "widen",
    "max_moves",
)


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("coalitions").add_argument
    add(
        "--coalitions",
        dest="n_coalitions",
        type=_auto_or(int),
        required=True,
        metavar="N",
        help="how many to form; auto chooses, and gives valid ones only",
    )
    add(
        "--method",
        choices=["search", "cliques", "random", "correlated", "exact"],
        default="search",
        help="default: search",
    )
    add(
        "--alpha",
        type=_auto_or(float),
        default="auto",
        help="penalty on size, 0 or more (default: auto)",
    )
    add("--clique-size", type=int, default=3, metavar="N", help="of the seeds (default: 3)")
    add("--min-size", type=int, metavar="N", help="fewest members (default: the clique size)")
    add("--max-size", type=int, metavar="N", help="most members")
    add(
        "--start",
        type=Path,
        metavar="FILE",
        help="today's coalitions: the columns member and coalition, or an earlier structure.json",
    )
    add("--max-moves", type=int, metavar="N", help="most members who may leave those")
    add("--widen", action="store_true", help="let the cliques grow past the first graph")
    add("--prefer-valid", action="store_true", help="put more valid coalitions before more power")
    add("--remove-cycles", action="store_true", help="correlate without daily and seasonal cycles")
    add("--effort", type=int, metavar="N", help="sweeps of the search, or random draws")
    add_links(parser)

    add = parser.add_argument_group("contracts").add_argument
    add("--risk", type=float, default=0.1, help="share of intervals that may miss (default: 0.1)")
    add("--min-contract-kw", type=float, default=0.0, metavar="KW", help="smallest valid contract")
    add("--measure", choices=["quantile", "gaussian", "cvar"], default="quantile", help="of risk")
    add(
        "--hours",
        type=calendar([str(hour) for hour in range(24)], "17-20 or 6,7,8", ends_before=True),
        help="delivery hours; 17-20 is 17:00 to 20:00",
    )
    add("--weekdays", type=calendar(WEEKDAYS, "mon-fri or sat,sun"), help="such as mon-fri")
    add(
        "--months",
        type=calendar([str(month) for month in range(1, 13)], "4-9 or 12,1,2", first=1),
        help="4-9 is April to September",
    )
    add("--block", metavar="LENGTH", help="a contract for each block of the day, such as 1h")
    add("--test-from", metavar="DATE", help="form on the data before this, and test on the rest")

    add = parser.add_argument_group("payouts").add_argument
    add("--price", type=float, help="money per kWh of contract; goes with --contract-hours")
    add("--contract-hours", type=float, metavar="H", help="hours of delivery that are paid")
    add("--no-payouts", action="store_true", help="skip members' shares, slow for large fleets")
    add_running(parser)
    add_reading(parser)


def run(options: argparse.Namespace, report: Report) -> None:
    policy = cg.GridPolicy(options.risk, options.min_contract_kw, options.measure)
    calendar = (options.hours, options.weekdays, options.months)
    window = cg.DeliveryWindow(*calendar) if any(calendar) else None
    _check_payout_flags(options)
    check_flags(options)
    if options.sites is not None and options.max_km is None and options.same is None:
        raise CoalgraphError("--sites limits nothing by itself. Add --max-km or --same.")
    surplus_kw = read(options, report).surplus_kw
    graph = graph_of(options, sites_in(options.sites, surplus_kw.columns, report), report)
    earlier = start_in(options.start, surplus_kw.columns, "coalition", cg.load_structure)
    start = None if options.test_from is None else split_date(options.test_from, surplus_kw.index)
    past = surplus_kw if start is None else surplus_kw.loc[surplus_kw.index < start]

    running = {"random_state": options.random_state, "n_jobs": options.n_jobs}
    settings = {name: getattr(options, name) for name in FORMING}
    settings.update(graph=graph)
    structure = cg.form_coalitions(
        past, options.n_coalitions, policy, window=window, start=earlier, **settings, **running
    )
    report.say(structure._headline(), structure.summary() if structure.coalitions else None)
    report.add_table("coalitions", structure.summary())
    if structure.block and structure.coalitions:
        report.say("Contracts in kW, by block and coalition:", structure.profile_kw)
        report.add_table("profile", structure.profile_kw)
    report.add_file("structure.json", lambda: structure_json(structure))
    if not structure.coalitions:
        return
    report.add_figure("coalitions", cg.plot.contracts, structure)

    if start is not None:
        later = structure.evaluate(surplus_kw.loc[surplus_kw.index >= start])
        replay: cg.Bids | cg.Backtest
        if structure.block:
            replay = cg.bid(surplus_kw, structure, start, block=structure.block)
            anew = "Bids made a day ahead:"
        else:
            replay = cg.backtest(structure, surplus_kw, start)
            anew = "Contracts announced anew every 30 days:"
        report.say(f"The same contracts, held from {start}:", later)
        headline = joined("\n", [anew, *replay.notes])
        report.say(headline, replay.summary())
        report.add_table("evaluation", later)
        report.add_table("backtest", replay.summary())

    members = structure.labels.to_frame()
    if not options.no_payouts:
        members = cg.contract_payouts(
            structure, past, options.price, options.contract_hours, **running
        )
    _say_members(report, members)
    report.add_table("members", members)


def _say_members(report: Report, members: pd.DataFrame) -> None:
    is_assigned = members["coalition"] >= 0
    shown = members[is_assigned].sort_values("coalition", kind="stable")
    if "payout" in shown:
        shown["payout"] = shown["payout"].map("{:z,.2f}".format)
    report.say("Members:", shown)
    if "share_kw" in shown and len(paying := shown.index[shown["share_kw"] < 0]):
        report.say(f"Shares below 0, for lowering a contract on average: {listing(paying)}.")
    if len(others := members.index[~is_assigned]):
        report.say(f"In no coalition ({len(others):,}): {listing(others)}.")


def _auto_or(number: Callable[[str], float]) -> Callable[[str], float | str]:
    def parse(text: str) -> float | str:
        try:
            return text if text == "auto" else number(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"expected auto or a number; got {text!r}") from None

    return parse


def _check_payout_flags(options: argparse.Namespace) -> None:
    if options.price is None and options.contract_hours is None:
        return
    if options.price is None or options.contract_hours is None or options.no_payouts:
        raise CoalgraphError("--price and --contract-hours go together, and not with --no-payouts.")
    check_number("--price", options.price)
    check_number("--contract-hours", options.contract_hours, at_least=0)
