"""best_partition under the built-in games, its result, and bad input."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from tests.formation.partition.oracles import best_value, check, netting_game

TARIFF = cg.Tariff(0.30, 0.08)
TABLE = cg.TableGame([0, 1, 1, 6, 2, 4, 3, 7], players=["a", "b", "c"])
GAMES = {
    "sharing": lambda load, pv: cg.PVSharingGame(load, pv, TARIFF),
    "flexible": lambda load, pv: cg.PVSharingGame(load, pv, TARIFF, 0.2),
    "tariffs and a fee": lambda load, pv: cg.PVSharingGame(
        load,
        pv,
        {name: cg.Tariff(0.2 + 0.04 * i, 0.02 * i, tax=0.1) for i, name in enumerate(load)},
        scheme=cg.Scheme(shared_fee=0.12),
    ),
    "nrg": lambda load, pv: cg.NRGXChangeGame(load, pv),
    "exchange": lambda load, pv: cg.ExchangeGame(load, pv, cg.Battery()),
    "contracts": lambda load, pv: cg.ContractGame(pv - load / 4, cg.GridPolicy(0.6, 0.1)),
}


@pytest.mark.parametrize("kind", GAMES)
def test_every_built_in_game(kind, homes):
    load, pv = (
        f.loc["2017-05-01":"2017-05-03"].iloc[:, :6] for f in (homes.load_kwh, homes.generation_kwh)
    )
    game = GAMES[kind](load, pv * [1, 0, 2, 1, 0, 1])
    options = {"graph": nx.cycle_graph(load), "linked": "connected", "max_size": 3}
    best = best_value(game, **options)
    for method in ("exact", "search"):
        found = cg.best_partition(game, **options, method=method, effort=0.1)
        check(found, game, **options)
        assert found.value == pytest.approx(best, rel=1e-9)


def test_each_coalition_splits_its_own_value():
    game = netting_game(9, np.random.default_rng(0))
    found = cg.best_partition(game, min_size=4, max_size=4)
    shares = found.allocate(cg.nucleolus).shares
    for names in found.coalitions:
        own = cg.nucleolus(cg.FunctionGame(names, game.value)).shares
        assert shares[list(names)].tolist() == pytest.approx(own.tolist())
    assert shares[list(found.unassigned)].tolist() == [0]
    assert shares.sum() == pytest.approx(found.value)


def test_a_search_claims_only_what_it_knows():
    game = netting_game(40, np.random.default_rng(0))
    found = cg.best_partition(game, max_size=8, method="merge")
    assert not found.optimal
    assert found.bound == pytest.approx(game.value(game.players))
    black_box = cg.best_partition(
        cg.FunctionGame(game.players, game.value), max_size=8, method="merge"
    )
    assert black_box.bound is None
    assert "not proven" in str(black_box)


def test_the_order_of_the_players_changes_nothing(homes):
    load, pv = homes.load_kwh[:500], homes.generation_kwh[:500]
    found = [
        cg.best_partition(
            cg.PVSharingGame(frame, pv, TARIFF), max_size=4, method="search", effort=0.01
        )
        for frame in (load, load.iloc[:, ::-1])
    ]
    assert found[0].labels.sort_index().equals(found[1].labels.sort_index())


def test_newcomers_join_and_nobody_else_moves():
    game = netting_game(30, np.random.default_rng(0))
    today = cg.best_partition(game.restrict(range(26)), max_size=4)
    kept = cg.best_partition(game, max_size=5, start=today, max_moves=0, effort=0.2)
    assert kept.moved == ()
    assert all(any(set(old) <= set(new) for new in kept.coalitions) for old in today.coalitions)
    assert kept.value > today.value


def test_later_data_may_have_other_members():
    later = cg.TableGame([0, 1, 2, 5], players=["b", "d"])
    found = cg.best_partition(TABLE).evaluate(later)
    assert (found.coalitions, found.unassigned, found.value, found.bound) == (
        (("b",),),
        ("d",),
        3,
        None,
    )
    assert "'a', 'c'" in found.notes[0]


def test_a_saved_partition_comes_back_whole(tmp_path):
    names = ["=a", 7, ("b", 1), "ü"]
    game = cg.FunctionGame(names, lambda group: len(group) ** 1.5)
    found = cg.best_partition(
        game, min_size=2, weights=dict(zip(names, [1, 2, 2, 9], strict=True)), max_weight=5
    )
    found.save(tmp_path / "found.json")
    loaded = cg.load_partition(tmp_path / "found.json")
    for name in ("players", "coalitions", "unassigned", "value", "bound", "optimal", "notes"):
        assert getattr(loaded, name) == getattr(found, name)
    pd.testing.assert_frame_equal(loaded.summary(), found.summary())
    with pytest.raises(cg.CoalgraphError, match=r"evaluate\(game\)"):
        loaded.allocate()
    assert loaded.evaluate(game).allocate().shares.equals(found.allocate().shares)


def test_version_1_opens(tmp_path):
    sample = Path(__file__).with_name("partition_v1.json")
    found = cg.load_partition(sample)
    assert (found.coalitions, found.unassigned, found.value) == ((("a", "b"),), ("c",), 8)
    whole = json.loads(sample.read_text())
    broken = [
        whole | {"version": 99},
        *({k: v for k, v in whole.items() if k != key} for key in whole),
    ]
    for document in broken:
        (tmp_path / "broken.json").write_text(json.dumps(document))
        with pytest.raises(cg.CoalgraphError, match=r"broken\.json"):
            cg.load_partition(tmp_path / "broken.json")


def test_a_start_that_breaks_the_limits_is_mended():
    found = cg.best_partition(TABLE, max_size=2, start=[["a", "b", "c"]])
    assert found.moved == ("c",)
    assert "'c'" in str(found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"graph": nx.path_graph("ab")}, "'c'"),
        ({"graph": nx.path_graph("abc", nx.DiGraph)}, "directed"),
        ({"linked": "near"}, "clique"),
        ({"min_size": 3, "max_size": 2}, "min_size"),
        ({"min_size": 4}, "min_size"),
        ({"max_weight": 3}, "weights"),
        ({"weights": {"a": 1, "b": 1}, "max_weight": 3}, "'c'"),
        ({"weights": [1, -1, np.nan], "max_weight": 3}, "'b'"),
        ({"max_moves": 1}, "start"),
        ({"start": [["a", "b"], ["b", "c"]]}, "'b'"),
        ({"start": [["a", "b", "c"]], "max_size": 2, "max_moves": 0}, "max_moves"),
        ({"method": "fast"}, "exact"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(cg.CoalgraphError, match=message):
        cg.best_partition(TABLE, **options)


def test_a_proof_that_would_take_hours_is_refused():
    with pytest.raises(cg.CoalgraphError, match="method='search'"):
        cg.best_partition(netting_game(60, np.random.default_rng(0)), max_size=20, method="exact")


def test_later_data_keeps_the_weights_and_names_only_coalitions_that_lose():
    found = cg.best_partition(TABLE, weights={"a": 1, "b": 2, "c": 4}, max_weight=4)
    assert repr(found).startswith("1 coalition with 2 of 3 players; value 8")
    later = found.evaluate(cg.TableGame([0, 3, 3, 5], players=["b", "a"]))
    assert later.summary().loc[0, ["weight", "gain"]].tolist() == [3, -1]
    assert "Worth less than their members alone: coalitions 0." in later.notes
    assert found.evaluate(TABLE).notes == ()
