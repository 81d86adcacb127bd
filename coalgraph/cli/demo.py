"""coalgraph demo: the whole story, from places and meters to bills and bids."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import coalgraph as cg

from .flags import add_out
from .report import Report, png

_METHODS: dict[str, dict] = {
    "search": {"prefer_valid": True},
    "cliques": {"method": "cliques"},
    "widened cliques": {"method": "cliques", "widen": True},
    "random": {"method": "random"},
    "correlated": {"method": "correlated"},
}


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_out(parser, default=Path("coalgraph-demo"))


def run(options: argparse.Namespace, report: Report) -> None:
    _neighbours(report)
    _fleet(report)


def _neighbours(report: Report) -> None:
    homes, tariff = cg.datasets.load_homes(), cg.Tariff(buy=0.30, sell=0.08)
    load, pv = homes.load_kwh, homes.generation_kwh * ([1, 0] * 7)
    places = np.random.default_rng(0).uniform([34.08, -117.46], [34.11, -117.42], (14, 2))
    sites = pd.DataFrame(places, load.columns, ["lat", "lon"])

    near = cg.proximity_graph(sites, max_km=2)
    found = cg.best_partition(cg.PVSharingGame(load, pv, tariff), near, max_size=5)
    first = list(found.coalitions[0])
    sharing = cg.share_pv(load[first], pv[first], tariff, rule="nucleolus")
    bids = cg.bid(homes.surplus_kw, [load.columns[::2]], start="2016-10-01", end="2017-08-02")

    members = [" ".join(map(str, names)) for names in found.coalitions]
    savings = [f"{gain:,.2f}" for gain in found.summary()["gain"]]
    report.say("A year of 14 measured homes, at made-up places. Every second one keeps its PV.")
    proof = "proven best" if found.optimal else "not proven best"
    report.say(
        f"1. Who teams up? Up to 5 homes within 2 km ({proof}):",
        pd.DataFrame({"members": members, "saving": savings}).rename_axis("community"),
    )
    report.say(
        "2. Who pays what? The bills of community 0, by the nucleolus"
        f"{', so no group of them gains by leaving' if sharing.in_core else ''}:",
        sharing.rounded_bills().map("{:,.2f}".format),
    )
    report.say(
        "3. What could the 7 solar homes sell instead? Day-ahead bids at a risk of 10%:",
        bids.summary()[["sold_kwh", "miss_rate"]],
    )

    figure = Figure(figsize=(12, 6), layout="constrained")
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=[1, 1.05]).flat
    panels = [left, *right.subfigures(2)]
    titles = [
        "1. Who teams up? Homes within 2 km share their PV",
        "2. Who pays what? A year's bills in community 0",
        "3. What can they promise? Bids at a risk of 10%",
    ]
    for panel, title in zip(panels, titles, strict=True):
        panel.suptitle(title, fontweight="bold")
        panel.subplots().spines[["top", "right"]].set_visible(False)
    cg.plot.bills(sharing, ax=panels[1].axes[0]).set_ylabel("Bill (USD)")
    cg.plot.bids(bids, start="2017-05-01", end="2017-05-11", ax=panels[2].axes[0]).set_ylabel(
        "The 7 solar homes (kW)"
    )
    cg.plot.communities(found, sites, pv, unit="USD", ax=left.axes[0])
    report.add_file("story.png", lambda: png(figure))


def _fleet(report: Report) -> None:
    weather = cg.simulate.weather(n_zones=40, start="2021", end="2025", mean_wind_ms=4.5)
    surplus_kw = cg.simulate.prosumers(weather, 120).surplus_kw
    past, later = surplus_kw.loc[:"2022"], surplus_kw.loc["2023":]
    structures = {
        name: cg.form_coalitions(past, 6, alpha=0, max_size=20, **method)
        for name, method in _METHODS.items()
    }
    comparison = pd.DataFrame(
        [
            (s.summary()["valid"].sum(), s.utility, s.evaluate(later)["hindsight_kw"].clip(0).sum())
            for s in structures.values()
        ],
        pd.Index(structures, name="method"),
        ["valid", "firm_kw_2021_22", "firm_kw_2023_24"],
    )
    report.say(
        "4. And round the clock? 120 simulated wind and solar prosumers form 6 teams on 2021-22:",
        comparison,
    )
    report.add_table("methods", comparison)
    report.add_figure("coalitions", cg.plot.contract_vs_volatility, structures)
