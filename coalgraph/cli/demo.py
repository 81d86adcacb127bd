"""coalgraph demo: the main job, on a simulated fleet."""

import argparse
from pathlib import Path

import pandas as pd

import coalgraph as cg

from .flags import add_out
from .report import Report


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_out(parser, default=Path("coalgraph-demo"))


def run(options: argparse.Namespace, report: Report) -> None:
    weather = cg.simulate.weather(n_zones=40, start="2021", end="2025", mean_wind_ms=4.5)
    surplus_kw = cg.simulate.prosumers(weather, 120).surplus_kw
    past, later = surplus_kw.loc[:"2022"], surplus_kw.loc["2023":]
    best = cg.form_coalitions(past, 6, alpha=0, max_size=20, prefer_valid=True)
    structures = {"search": best} | {
        method: cg.form_coalitions(past, 6, method=method, alpha=0, max_size=20)
        for method in ("cliques", "random", "correlated")
    }
    comparison = pd.DataFrame(
        [
            (s.summary()["valid"].sum(), s.utility, s.evaluate(later)["hindsight_kw"].clip(0).sum())
            for s in structures.values()
        ],
        pd.Index(structures, name="method"),
        ["valid", "firm_kw_2021_22", "firm_kw_2023_24"],
    )
    split = cg.shapley(cg.ContractGame(past[list(best.coalitions[0])], best.policy))
    payouts = pd.DataFrame(
        {"share_kw": split.shares, "error_kw": split.error, "payout": split.shares * 0.1 * 720}
    )

    report.say("120 simulated prosumers form 6 coalitions of at most 20, on data of 2021-22.")
    report.say("Summed contracts at a risk of 10%, by method:", comparison)
    report.say("The coalitions of the search:", best.summary())
    report.say(
        "Contracts announced anew every 30 days of 2023-24:",
        cg.backtest(best, surplus_kw, start="2023").summary()[["miss_rate", "sold_kw"]],
    )
    report.say(
        "The five largest parts of coalition 0's contract, paid 0.10 per kWh for 30 days:",
        payouts.nlargest(5, "share_kw").rename_axis("member"),
    )
    report.add_table("methods", comparison)
    report.add_figure("coalitions", cg.plot.contract_vs_volatility, structures)
