"""Every method against its slow twin."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import coalgraph as cg
from coalgraph.formation.partition import exact, packing, search
from tests.formation.partition.oracles import (
    best_value,
    check,
    merged_value,
    netting_game,
    random_game,
    random_limits,
)

PUBLISHED = json.loads((Path(__file__).parents[2] / "allocation" / "graph_games.json").read_text())


@pytest.mark.parametrize("case", PUBLISHED, ids=lambda case: case["name"])
def test_published_games(case):
    graph = None
    if "edges" in case:
        graph = nx.empty_graph(case["players"])
        graph.add_edges_from(case["edges"])
    found = cg.best_partition(cg.TableGame(case["values"]), graph, linked="connected")
    assert found.value == found.bound == pytest.approx(case["best_value"])


@pytest.mark.parametrize("seed", range(24))
def test_random_games_and_limits(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    game, options = random_game(7, rng), random_limits(7, rng)
    best = best_value(game, **options)
    expected = {"exact": best, "search": best, "merge": merged_value(game, **options)}
    for method, value in expected.items():
        found = cg.best_partition(game, **options, method=method, effort=0.3)
        check(found, game, **options)
        assert found.value == pytest.approx(value, abs=1e-9)
        assert found.bound is None or found.bound >= best - 1e-9
        assert found.optimal or method != "exact"
        assert not found.optimal or found.value == pytest.approx(best, abs=1e-9)
    monkeypatch.setattr(exact, "MAX_TABLE_PLAYERS", 0)
    assert cg.best_partition(game, **options).bound == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("seed", range(16))
def test_random_starts(seed):
    rng = np.random.default_rng([1, seed])
    game, options = random_game(7, rng), random_limits(7, rng)
    earlier = cg.best_partition(random_game(7, rng), **options)
    options |= {"start": earlier.coalitions[:3], "max_moves": seed % 4}
    best, kept = best_value(game, **options), earlier.evaluate(game)
    values = {}
    for method in ("exact", "search", "merge"):
        found = cg.best_partition(game, **options, method=method, effort=0.3)
        check(found, game, **options)
        values[method] = found.value
    assert values["exact"] == pytest.approx(best, abs=1e-9)
    assert values["search"] == pytest.approx(best, abs=1e-9)
    assert len(earlier.coalitions) > 3 or values["merge"] >= kept.value - 1e-9


def test_a_proof_that_is_cut_short_keeps_a_true_bound(monkeypatch):
    rng = np.random.default_rng(5)
    sizes = np.array([mask.bit_count() for mask in range(2**13)])
    game = cg.TableGame(np.where(sizes == 3, 10 + rng.random(2**13), 0))
    best = cg.best_partition(game, max_size=3).value
    monkeypatch.setattr(exact, "MAX_TABLE_PLAYERS", 0)
    monkeypatch.setattr(packing, "_FIRST_COLUMNS", 0)
    assert cg.best_partition(game, max_size=3).bound == pytest.approx(best, abs=1e-9)
    monkeypatch.setattr(cg.best_partition.__globals__["PATIENT"].__class__, "columns", 10)
    found = cg.best_partition(game, max_size=3, method="exact", effort=0.1)
    assert not found.optimal
    assert found.value <= best + 1e-9 < found.bound
    assert "given up" in found.notes[-1]


def test_a_near_tie_is_not_passed_for_the_best(monkeypatch):
    pairs = {(0, 1): 1 + 1e-7, (2, 3): 1 - 2e-7, (0, 2): 1, (1, 3): 1}
    game = cg.FunctionGame(range(4), lambda names: pairs.get(tuple(sorted(names)), 0))
    assert cg.best_partition(game).coalitions == ((0, 2), (1, 3))
    monkeypatch.setattr(exact, "MAX_TABLE_PLAYERS", 0)
    assert cg.best_partition(game).coalitions == ((0, 2), (1, 3))


def test_pairs_are_a_maximum_matching():
    game = netting_game(40, np.random.default_rng(0))
    graph = nx.gnp_random_graph(40, 0.3, seed=0)
    nx.set_edge_attributes(graph, {pair: game.value(pair) for pair in graph.edges}, "weight")
    best = sum(map(game.value, nx.max_weight_matching(graph)))
    assert cg.best_partition(game, graph, max_size=2).bound == pytest.approx(best)


@pytest.mark.parametrize("linked", ["clique", "connected"])
def test_regions_keep_the_limits_on_any_number_of_threads(linked, monkeypatch):
    monkeypatch.setattr(search, "_REGION", 30)
    game = netting_game(120, np.random.default_rng(0), n_intervals=300)
    graph = nx.random_geometric_graph(120, 0.2, seed=0)
    options = {"graph": graph, "linked": linked, "max_size": 4, "min_size": 2}
    found = []
    for n_threads in "13":
        monkeypatch.setenv("NUMBA_NUM_THREADS", n_threads)
        found.append(cg.best_partition(game, **options, method="search", effort=0.1))
    assert found[0].coalitions == found[1].coalitions
    check(found[0], game, **options)
    assert found[0].value > 1.02 * cg.best_partition(game, **options, method="merge").value


def test_the_search_finds_teams_that_no_pair_hints_at():
    teams = [set(range(k, 30, 10)) for k in range(10)]
    game = cg.FunctionGame(range(30), lambda names: float(names in teams))
    assert cg.best_partition(game, max_size=3, method="merge").value == 0
    assert cg.best_partition(game, max_size=3, method="search").value == 10
