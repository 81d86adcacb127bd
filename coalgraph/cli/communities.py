"""coalgraph communities: who should share PV with whom, within limits on distance and size."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import coalgraph as cg

from .._errors import joined, listing
from ..formation.partition.find import METHODS
from ..formation.partition.storage import partition_json
from ..graphs.sites import coordinates_of, distance_km, has_coordinates
from .community_inputs import add_links, check_flags, graph_of, sites_in, start_in, weights_in
from .flags import add_out, add_seed, split_date
from .prices import add_prices, common_tariff, scheme_of, tariff_of
from .reading import add_reading, read
from .report import Report
from .share_inputs import add_schedules, batteries_of

_PASSED_ON = (
    "linked",
    "min_size",
    "max_size",
    "max_weight",
    "max_moves",
    "method",
    "effort",
    "random_state",
)


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = add_links(parser).add_argument
    add("--min-size", type=int, default=1, metavar="N", help="fewest members of a community")
    add("--max-size", type=int, metavar="N", help="most members of a community")
    add("--weights", metavar="COLUMN", help="a column of --sites to add up, such as installed kW")
    add("--max-weight", type=float, metavar="SUM", help="the most that it may add up to")

    add = parser.add_argument_group("finding them").add_argument
    add(
        "--start",
        type=Path,
        metavar="FILE",
        help="today's communities: the columns member and community, or an earlier partition.json",
    )
    add("--max-moves", type=int, metavar="N", help="most members who may leave those")
    add("--method", choices=METHODS, default="auto", help="default: exact where that is quick")
    add("--effort", type=float, default=1.0, metavar="X", help="multiplies the search's steps")
    add("--test-from", metavar="DATE", help="form on the data before this, and test on the rest")
    add("--currency", default="", metavar="TEXT", help="for the map, such as EUR")
    add_prices(parser)
    add_schedules(parser)
    add_out(parser)
    add_seed(parser)
    add_reading(parser)


def run(options: argparse.Namespace, report: Report) -> None:
    common_tariff(options)
    check_flags(options, options.weights)
    scheme = scheme_of(options)
    meters = read(options, report)
    members, stamps = meters.load_kwh.columns, meters.load_kwh.index
    sites = sites_in(options.sites, members, report)
    places = coordinates_of(sites) if has_coordinates(sites) else None
    graph, weights = graph_of(options, sites, report), weights_in(options, sites)
    start = start_in(options.start, members, "community", cg.load_partition)
    tariffs, batteries = tariff_of(options, members), batteries_of(options, members)

    def game(rows: slice | np.ndarray) -> cg.PVSharingGame:
        return cg.PVSharingGame(
            meters.load_kwh.loc[rows],
            meters.generation_kwh.loc[rows],
            tariffs,
            options.flexible,
            batteries,
            battery_horizon=options.battery_horizon,
            scheme=scheme,
            curtail=options.curtail,
        )

    split = None if options.test_from is None else split_date(options.test_from, stamps)
    settings = {name: getattr(options, name) for name in _PASSED_ON}
    past = game(slice(None) if split is None else stamps < split)
    found = cg.best_partition(past, graph, weights=weights, start=start, **settings)
    table = _communities(found, places)
    lines = _headline(found, table)
    if graph is None and options.max_size is None and options.max_weight is None:
        lines.append("Nothing limits who joins whom. Give --sites with --max-km, or --max-size.")
    if split is not None:
        table["later_saving"] = found.evaluate(game(stamps >= split)).summary()["value"].round(2)
        total = table["later_saving"].sum()
        lines.insert(1, f"Formed on the data before {split}. From then on they save {total:,.2f}.")
    money = {name: table[name].map("{:.2f}".format) for name in table if name.endswith("saving")}
    report.say(joined("\n", lines), table.assign(**money) if len(table) else None)

    labels = found.labels.astype("Int64").where(found.labels.isin(table.index))
    listed = labels.to_frame("community")
    if start is not None:
        listed["moved"] = listed.index.isin(found.moved)
    report.add_table("communities", listed)
    report.add_table("savings", table)
    report.add_file("partition.json", lambda: partition_json(found))
    if places is not None:
        draw = partial(cg.plot.communities, unit=options.currency)
        report.add_figure("map", draw, found, sites, meters.generation_kwh)
    if len(table):
        report.say(_next_step(found, table, report.folder))


def _communities(found: cg.Partition, places: np.ndarray | None) -> pd.DataFrame:
    """A member alone is no community, unless a scheme pays it for sharing with itself."""
    table = found.summary().round({"value": 2}).query("size > 1 or value != 0")
    table = table.drop(columns="gain").rename(columns={"size": "members", "value": "saving"})
    if places is not None:
        labels = found.labels.to_numpy()
        groups = (places[labels == number] for number in table.index)
        table["span_km"] = [max(distance_km(p, group).max() for p in group) for group in groups]
    return table.rename_axis("community")


def _headline(found: cg.Partition, table: pd.DataFrame) -> list[str]:
    proof = "proven best" if found.optimal else "not proven best"
    if found.bound is not None and not found.optimal:
        proof += f"; none exceeds {found.bound:,.2f}"
    count = f"{len(table):,} communit{'y' if len(table) == 1 else 'ies'}"
    alone = list(found.labels.index[~found.labels.isin(table.index)])
    return [
        f"Total saving {table['saving'].sum():,.2f} in {count}, with {table['members'].sum():,} "
        f"of {len(found.players):,} members; {proof}",
        *([f"In no community: {listing(alone)}."] if alone else []),
        *([f"Moved ({len(found.moved):,}): {listing(found.moved)}."] if found.moved else []),
        *found.notes,
    ]


def _next_step(found: cg.Partition, table: pd.DataFrame, folder: Path | None) -> str:
    if folder is not None:
        labels = folder / "communities.csv"
        return f"To bill them, run coalgraph share with the same prices and --communities {labels}"
    # Without --out, the terminal is the only place where the members can be read.
    rows = (f"{k}: {listing(found.coalitions[k], size)}" for k, size in table["members"].items())
    return "\n".join(["The members of each:", *rows])
