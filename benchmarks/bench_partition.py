"""best_partition on a town and on a table, against plain compiled loops."""

import networkx as nx
import numpy as np
import pandas as pd

import coalgraph as cg

from .harness import Inputs, Row, Timing, timed
from .plain_partition import anneal, subset_program

MEMBERS, MAX_SIZE, STEPS = 1200, 20, 3_000_000
MEMBERS_PER_KM2, WITH_PV = 30, 0.2
KM_PER_DEGREE = 111.2
IN_KWH = cg.Tariff(1, 0)  # A coalition is worth the kWh that it shares.


def town(
    inputs: Inputs, n_members: int | None = None
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Each member's load, generation and site.

    Without sites of the user's, members stand at random on a square, and one in five has PV.
    """
    if inputs.sites and n_members is None:
        load, generation = pd.read_parquet(inputs.load), pd.read_parquet(inputs.generation)
        sites = pd.read_parquet(inputs.sites)
    else:
        n_members, rng = n_members or MEMBERS, np.random.default_rng(0)
        meters = inputs.meters(n_members)
        load = meters.load_kwh
        generation = meters.generation_kwh * (rng.random(n_members) < WITH_PV) * 3
        side = np.sqrt(n_members / MEMBERS_PER_KM2) / KM_PER_DEGREE
        sites = pd.DataFrame(rng.uniform(0, side, (n_members, 2)), load.columns, ["lat", "lon"])
    return load, generation, sites.loc[load.columns]


def time_search(game: cg.Game, graph: nx.Graph, repeats: int) -> Timing:
    return timed(lambda: cg.best_partition(game, graph, max_size=MAX_SIZE, progress=False), repeats)


def against_annealing(inputs: Inputs, max_km: float) -> Row:
    load, generation, sites = town(inputs)
    game, graph = cg.PVSharingGame(load, generation, IN_KWH), cg.proximity_graph(sites, max_km)
    ours = time_search(game, graph, 1)
    net = np.array((load - generation).T, order="C")
    linked = nx.to_numpy_array(graph, list(sites.index), bool) | np.eye(len(net), dtype=bool)
    anneal(net, linked, MAX_SIZE, 1)
    plain = timed(lambda: anneal(net, linked, MAX_SIZE, STEPS), 0)
    plain_kwh = game.values(np.unique(plain.result)[:, None] == plain.result).sum()
    return Row(
        f"communities: {len(net):,} members within {max_km:g} km, a year of hours",
        ours,
        f"{STEPS:,} steps of plain annealing",
        plain.seconds,
        target_ratio=1,
        quality=f"{ours.result.value:,.0f} kWh shared, against {plain_kwh:,.0f}",
    )


def near(inputs: Inputs) -> Row:
    return against_annealing(inputs, 0.5)


def far(inputs: Inputs) -> Row:
    return against_annealing(inputs, 2)


def ten_towns(inputs: Inputs) -> Row:
    def run(n_members: int, repeats: int) -> Timing:
        load, generation, sites = town(inputs, n_members)
        game = cg.PVSharingGame(load, generation, IN_KWH)
        return time_search(game, cg.proximity_graph(sites, 0.5), repeats)

    one, ten = run(MEMBERS, 1), run(10 * MEMBERS, 0)
    return Row(
        f"communities: {10 * MEMBERS:,} members within 0.5 km",
        ten,
        "a tenth of them, at the same density",
        one.seconds,
        target_ratio=15,
        quality=f"{ten.result.value / one.result.value:.1f} times the kWh",
    )


def exact_from_table(_: Inputs) -> Row:
    sizes = np.array([mask.bit_count() for mask in range(2**20)])
    table = np.random.default_rng(0).random(len(sizes)) * sizes
    game = cg.TableGame(table)
    ours = timed(lambda: cg.best_partition(game, method="exact", progress=False))
    subset_program(table[:4])
    plain = timed(lambda: subset_program(table), 0)
    return Row(
        "exact partition from a random table, 20 players",
        ours,
        "the plain compiled subset program",
        plain.seconds,
        target_ratio=1 / 3,
        quality=f"values agree to {abs(ours.result.value - plain.result):.0e}",
    )


CASES = [near, far, ten_towns, exact_from_table]
