"""coalgraph share: what sharing PV saves, and the bills."""

import argparse
from pathlib import Path

import coalgraph as cg

from .._errors import CoalgraphError
from .flags import add_running
from .reading import add_reading, read
from .report import Report


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("prices: --buy and --sell, or --tariff").add_argument
    add("--buy", type=float, metavar="P", help="money per kWh from the grid")
    add("--sell", type=float, metavar="P", help="money per kWh to the grid")
    add("--tariff", type=Path, metavar="FILE", help="a tariff file, for prices that vary")

    add = parser.add_argument_group("sharing").add_argument
    add(
        "--rule",
        default="shapley",
        help="how to split the saving: shapley (default), nucleolus, marginal_price, mid_market, "
        "pro_rata_key, or any other rule of share_pv",
    )
    add(
        "--flexible",
        type=float,
        default=0.0,
        metavar="SHARE",
        help="share of load that may move within its day, 0 to 1 (default: 0)",
    )
    add_running(parser)
    add_reading(parser)


def run(options: argparse.Namespace, report: Report) -> None:
    tariff = _tariff(options)
    meters = read(options, report)
    result = cg.share_pv(
        meters.load_kwh,
        meters.generation_kwh,
        tariff,
        options.flexible,
        rule=options.rule,
        random_state=options.random_state,
        n_jobs=options.n_jobs,
    )
    bills = result.rounded_bills().rename_axis("member")
    if result.allocation.error.any():
        bills["error"] = result.allocation.error
    report.say(result._headline(), bills.map("{:.2f}".format))
    report.add_table("bills", bills)
    report.add_table("monthly_bills", result.rounded_bills(monthly=True))
    report.add_table("scenarios", result.summary().rename_axis("scenario"))
    report.add_figure("bills", cg.plot.bills, result)
    report.add_figure("daily_costs", cg.plot.daily_costs, result)


def _tariff(options: argparse.Namespace) -> cg.Tariff:
    n_prices = (options.buy is not None) + (options.sell is not None)
    if n_prices != (2 if options.tariff is None else 0):
        raise CoalgraphError("Give the prices either by both --buy and --sell, or by --tariff.")
    return cg.Tariff(options.buy, options.sell) if n_prices else cg.Tariff.from_file(options.tariff)
