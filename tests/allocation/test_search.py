"""The nucleolus without a table, against the one with it and against closed forms."""

import networkx as nx
import numpy as np
import pytest

import coalgraph as cg
from coalgraph import _memory
from tests.allocation.oracles import membership, random_table, talmud
from tests.formation.partition.oracles import netting_game
from tests.graphs.test_links import may_form
from tests.markets.sharing.cases import PAPER_TARIFF


class Bankruptcy(cg.Game):
    def __init__(self, n):
        self.players = tuple(range(n))
        self.claims = np.random.default_rng(0).uniform(1, 9, n)
        self.estate = 0.4 * self.claims.sum()

    def values(self, members):
        return np.maximum(self.estate - ~members @ self.claims, 0)


@pytest.mark.parametrize("kind", ["voting", "bankruptcy", "netting", "uniform"])
@pytest.mark.parametrize("rule", [cg.nucleolus, cg.least_core])
def test_the_search_finds_the_exact_split(kind, rule):
    game = cg.TableGame(
        random_table(kind, 8, seed=3) - membership(8).sum(axis=1) % 8 * (kind == "uniform") * 0.9
    )
    exact, found = rule(game), rule(game, "search")
    assert (exact.method, found.method) == ("exact", "search")
    assert found.shares.tolist() == pytest.approx(exact.shares.tolist(), abs=1e-7)
    assert exact.epsilon is None or found.epsilon == pytest.approx(exact.epsilon, abs=1e-7)


def test_the_compiled_search_on_measured_homes(homes, homes_game):
    result = cg.share_pv(
        homes.load_kwh, homes.generation_kwh, PAPER_TARIFF, rule="nucleolus", method="search"
    )
    exact, found = cg.least_core(homes_game), result.allocation
    assert found.shares.tolist() == pytest.approx(exact.shares.tolist(), abs=1e-6)
    assert (found.method, found.epsilon_at_most, result.in_core) == ("search", 0, None)
    assert found.epsilon == pytest.approx(exact.epsilon)
    assert "one may exist" in str(result)


def test_past_28_players_the_search_is_the_default():
    game = Bankruptcy(32)
    found = cg.nucleolus(game)
    assert found.shares.tolist() == pytest.approx(talmud(game.estate, game.claims).tolist())
    assert (found.method, found.epsilon_at_most) == ("search", None)
    assert "not proven" in str(found)
    with pytest.raises(cg.CoalgraphError, match="method='search'"):
        cg.nucleolus(game, "exact")


def test_an_empty_core_is_proven():
    majority = cg.FunctionGame(range(7), lambda names: float(len(names) >= 4))
    found = cg.least_core(majority, "search")
    assert found.epsilon == pytest.approx(3 / 7)
    assert "none is stable" in found.notes[0]


def test_a_search_that_is_cut_short_says_so_and_its_bound_holds():
    game = netting_game(20, np.random.default_rng(0), n_intervals=200)
    found = cg.least_core(game, "search", effort=1e-9)
    assert found.epsilon <= cg.least_core(game).epsilon + 1e-9
    assert "Raise effort" in found.notes[1]


def test_a_table_that_cannot_fit_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(_memory, "available_bytes", lambda: 3 * 2**30)
    with pytest.raises(cg.CoalgraphError, match=r"nucleolus.*GB of memory.*method='search'"):
        cg.nucleolus(netting_game(28, np.random.default_rng(0)), "exact")


@pytest.mark.parametrize("linked", ["clique", "connected"])
@pytest.mark.parametrize("seed", range(4))
def test_only_groups_that_could_form_may_block(linked, seed):
    game, graph = cg.TableGame(random_table("uniform", 8, seed)), nx.gnp_random_graph(9, 0.4, seed)
    shares = cg.shapley(game).shares
    groups = [tuple(np.flatnonzero(row)) for row in membership(8)[1:-1] if row.sum() <= 4]
    excesses = {
        group: game.value(group) - shares[list(group)].sum()
        for group in groups
        if may_form(graph, game.players, group, linked)
    }
    for method in ("exact", "search"):
        found = cg.stability(game, shares, graph=graph, linked=linked, max_size=4, method=method)
        assert found.worst_coalition == max(excesses, key=excesses.get)
        assert found.excess == pytest.approx(max(excesses.values()))


@pytest.mark.parametrize(("shift", "in_core"), [(0.5e-9, True), (2e-9, False)])
def test_the_core_overlooks_a_billionth_and_no_more(shift, in_core):
    gloves = cg.TableGame([0, 0, 0, 1, 0, 1, 0, 1])
    assert cg.stability(gloves, {0: 1 - shift, 1: shift, 2: 0}).in_core is in_core
    assert cg.stability(gloves, {0: 1 + shift, 1: 0, 2: 0}).in_core is in_core


def test_the_search_heeds_a_very_small_objection():
    table = np.array([0, 0, 0, 2.5, 4])[membership(4).sum(axis=1).astype(int)]
    table[0b0011] = 1.5 + 4e-7
    found, exact = (cg.nucleolus(cg.TableGame(table), m).shares for m in ("search", "exact"))
    assert exact[0] > 1 + 1e-8
    assert found.tolist() == pytest.approx(exact.tolist(), abs=1e-9)
