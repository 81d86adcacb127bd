from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from coalgraph.meters.fleet import StoredFleet

QUICK = {"effort": 4, "n_restarts": 1, "group_size": 20}


@pytest.fixture(scope="module")
def surplus():
    rng = np.random.default_rng(0)
    values = rng.normal(rng.uniform(-0.5, 2, 60), 1, (240, 60))
    hours = pd.date_range("2025", periods=240, freq="h", name="time")
    return pd.DataFrame(values, hours, [f"m{i}" for i in range(60)])


@pytest.fixture(scope="module")
def folder(surplus, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    for first in range(0, 60, 15):
        surplus.iloc[:, first : first + 15].to_parquet(folder / f"{first:02}.parquet")
    return folder


def assert_true_to_the_data(found, surplus):
    names = [name for coalition in found.coalitions for name in coalition]
    assert len(names) == len(set(names))
    plain = [np.sort(surplus[list(team)].sum(axis=1))[24] for team in found.coalitions]
    assert found.summary()["contract_kw"].tolist() == pytest.approx(plain)
    assert found.summary()["utility"].is_monotonic_decreasing


def test_no_read_is_of_more_than_a_group(surplus, folder, monkeypatch):
    sizes, read = [], StoredFleet.read
    monkeypatch.setattr(
        StoredFleet, "read", lambda self, names: sizes.append(len(names)) or read(self, names)
    )
    found = cg.form_coalitions(folder, 7, max_size=5, **QUICK)
    assert 0 < max(sizes) <= 20
    assert len(found.coalitions) == 7
    assert found.members == tuple(surplus.columns)
    assert "Formed in 3 groups" in str(found)
    assert_true_to_the_data(found, surplus)


def test_a_frame_in_any_order_gives_what_its_data_set_does(surplus, folder):
    stored = cg.form_coalitions(folder, 6, **QUICK)
    in_memory = cg.form_coalitions(surplus.iloc[:, ::-1], 6, **QUICK)
    assert stored.labels.sort_index().equals(in_memory.labels.sort_index())


def test_a_small_data_set_is_one_group(surplus, folder):
    stored, in_memory = (cg.form_coalitions(data, 4, effort=4) for data in (folder, surplus))
    assert stored.coalitions == in_memory.coalitions
    assert stored.notes == in_memory.notes


def test_leftovers_of_different_groups_find_each_other():
    # Only the two halves of a pair can promise anything.
    noise = np.random.default_rng(0).normal(0, 10, (200, 8))
    surplus = pd.DataFrame(1 + np.hstack([noise, -noise]))
    found = cg.form_coalitions(surplus, "auto", min_size=2, max_size=2, group_size=8)
    first, second = found.history["utility"]
    assert second > first
    assert all(b == a + 8 for a, b in found.coalitions)
    assert found.utility == pytest.approx(2 * len(found.coalitions)) == second


@pytest.mark.parametrize("linked", ["clique", "connected"])
def test_coalitions_keep_to_the_graph(surplus, folder, linked):
    graph = nx.power(nx.path_graph(surplus.columns), 3 if linked == "clique" else 1)
    found = cg.form_coalitions(folder, "auto", graph=graph, linked=linked, max_size=6, **QUICK)
    assert len(found.coalitions) > 5
    for team in found.coalitions:
        assert nx.is_connected(graph.subgraph(team))
        assert linked == "connected" or all(graph.has_edge(*p) for p in combinations(team, 2))
    assert_true_to_the_data(found, surplus)


@pytest.mark.parametrize("max_moves", [0, 4])
def test_the_moves_of_all_groups_stay_within_the_limit(surplus, folder, max_moves):
    start = np.reshape(surplus.columns[:48], (6, 8)).tolist()
    found = cg.form_coalitions(folder, 6, alpha=0, start=start, max_moves=max_moves, **QUICK)
    stayed = sum(max(len(set(old) & set(new)) for new in found.coalitions) for old in start)
    assert 48 - max_moves <= stayed <= 48 - bool(max_moves)
    assert found.utility > cg.CoalitionStructure.from_coalitions(surplus, start).utility


def test_a_daily_profile_is_joined_and_saved(surplus, folder, tmp_path):
    found = cg.form_coalitions(folder, 3, block="12h", **QUICK)
    given = cg.CoalitionStructure.from_coalitions(surplus, found.coalitions, block="12h")
    found.save(tmp_path / "teams.json")
    loaded = cg.load_structure(tmp_path / "teams.json")
    pd.testing.assert_frame_equal(loaded.profile_kw, given.profile_kw)


def test_a_fleet_with_nothing_to_promise_says_why(surplus):
    found = cg.form_coalitions(surplus - 9, "auto", **QUICK)
    assert not found.coalitions
    assert "no surplus in 100%" in found.notes[0]


@pytest.mark.parametrize(
    ("n_coalitions", "options", "cause"),
    [
        (2, QUICK, "need 3 coalitions or more"),
        ("auto", {"group_size": 2}, "too small to hold"),
        (3, {"group_size": 20, "method": "random"}, "has no group_size"),
        (3, {"group_size": 0}, "group_size"),
    ],
)
def test_groups_that_cannot_work_are_refused(folder, n_coalitions, options, cause):
    with pytest.raises(cg.CoalgraphError, match=cause):
        cg.form_coalitions(folder, n_coalitions, **options)


def test_a_gap_is_refused_by_member(surplus, tmp_path):
    surplus.assign(m7=surplus["m7"].shift()).to_parquet(tmp_path / "all.parquet")
    with pytest.raises(cg.CoalgraphError, match="m7"):
        cg.form_coalitions(tmp_path, 6, **QUICK)


def test_a_data_set_is_evaluated_and_replayed_a_few_coalitions_at_a_time(
    surplus, folder, monkeypatch
):
    found = cg.form_coalitions(surplus, 6, max_size=5, effort=2)
    evaluated, replayed = found.evaluate(surplus), cg.backtest(found, surplus, "2025-01-06", "2D")
    sizes, read = [], StoredFleet.read
    monkeypatch.setattr("coalgraph.meters.fleet._BATCH_VALUES", 10 * len(surplus))
    monkeypatch.setattr(
        StoredFleet, "read", lambda self, names: sizes.append(len(names)) or read(self, names)
    )
    pd.testing.assert_frame_equal(found.evaluate(folder), evaluated)
    stored = cg.backtest(found, folder, "2025-01-06", "2D")
    pd.testing.assert_frame_equal(stored.summary(), replayed.summary())
    assert 0 < max(sizes) <= 10
