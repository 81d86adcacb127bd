"""Graphs, starts and limits on moves, against plain enumeration."""

from functools import cache
from itertools import combinations, permutations, product

import networkx as nx
import numpy as np
import pytest

import coalgraph as cg
from tests.contracts.oracles import plain_utility
from tests.formation.cases import fleet, hedged_pairs, teams

QUICK = {"alpha": 0, "effort": 4, "n_restarts": 1}


def random_graph(frame, density, seed=0):
    graph = nx.gnp_random_graph(frame.shape[1], density, seed)
    return nx.relabel_nodes(graph, dict(enumerate(frame)))


def may_form(team, graph, linked):
    if linked == "clique":
        return all(graph.has_edge(*pair) for pair in combinations(team, 2))
    return nx.is_connected(graph.subgraph(team))


def n_moves(before, after):
    """By the pairing of old and new coalitions under which the most members stay."""
    after = [*map(set, after), *[set()] * (len(before) - len(after))]
    pairings = (zip(before, new, strict=True) for new in permutations(after, len(before)))
    return min(sum(len(set(old) - new) for old, new in pairs) for pairs in pairings)


def plain_best(frame, n_coalitions, graph, linked, start, max_moves):
    @cache
    def worth(team):
        if len(team) < 2 or not may_form(team, graph, linked):
            return -np.inf
        value = plain_utility(frame, team, cg.GridPolicy(), 0.3)
        return value if value or n_coalitions != "auto" else -np.inf

    names, best = list(frame), -np.inf
    for labels in product(range(4), repeat=len(names)):
        found = [tuple(n for n, k in zip(names, labels, strict=True) if k == c) for c in range(3)]
        found = [team for team in found if team]
        total = sum(map(worth, found))
        if total > best and n_coalitions in ("auto", len(found)):
            best = total if n_moves(start, found) <= max_moves else best
    return best


@pytest.mark.parametrize("n_coalitions", [2, 3, "auto"])
@pytest.mark.parametrize(
    ("linked", "density", "max_moves"),
    [("clique", 0.7, 4), ("connected", 0.4, 1), ("clique", 1, 0)],
)
def test_exact_and_search_match_enumeration(n_coalitions, linked, density, max_moves):
    frame = fleet(7, seed=max_moves, n_rows=60, mean=80)
    graph, start = random_graph(frame, density), [["m00", "m01"], ["m02", "m03"]]
    graph.add_edges_from(start)
    best = plain_best(frame, n_coalitions, graph, linked, start, max_moves)
    options = {"graph": graph, "linked": linked, "start": start, "max_moves": max_moves}
    for method in ("exact", "search"):
        found = cg.form_coalitions(frame, n_coalitions, None, method, 0.3, 2, effort=15, **options)
        assert found.utility == pytest.approx(best)
        assert n_moves(start, found.coalitions) <= max_moves


@pytest.mark.parametrize("n_coalitions", [5, "auto"])
@pytest.mark.parametrize("method", ["search", "cliques"])
@pytest.mark.parametrize(("linked", "density"), [("clique", 0.5), ("connected", 0.15)])
def test_every_coalition_keeps_to_the_graph(n_coalitions, method, linked, density):
    frame = fleet(40, n_rows=60, mean=45)
    graph = random_graph(frame, density)
    options = {"method": method, "max_size": 6, "widen": True, "graph": graph, "linked": linked}
    found = cg.form_coalitions(frame, n_coalitions, **options, **QUICK)
    assert found.utility > 0 and n_coalitions in ("auto", len(found.coalitions))
    assert all(3 <= len(team) <= 6 and may_form(team, graph, linked) for team in found.coalitions)
    backwards = cg.form_coalitions(frame.iloc[:, ::-1], n_coalitions, **options, **QUICK)
    assert teams(backwards) == teams(found)


def test_a_feeder_with_no_member_to_spare_is_cut_in_the_only_way():
    frame = fleet(12, mean=30)
    found = cg.form_coalitions(frame, 4, graph=nx.path_graph(frame), linked="connected", **QUICK)
    assert teams(found) == set(map(frozenset, np.reshape(frame.columns, (4, 3))))


def test_an_empty_bus_connects_its_neighbours():
    graph = nx.Graph([("a", "bus"), ("bus", "b"), ("c", "load"), ("load", "d")])
    options = {"min_size": 2, "graph": graph, "linked": "connected"}
    assert cg.form_coalitions(hedged_pairs(), "auto", **options).coalitions == (("a", "b"),)


def test_newcomers_join_freely_and_each_further_move_pays():
    frame, options = fleet(40, n_rows=100), {"max_size": 10, **QUICK}
    start = [list(frame)[first:32:4] for first in range(4)]
    utilities = [cg.CoalitionStructure.from_coalitions(frame, start).utility]
    for max_moves in (0, 2, 8):
        found = cg.form_coalitions(frame, 4, start=start, max_moves=max_moves, **options)
        assert (count := n_moves(start, found.coalitions)) <= max_moves
        assert (f"Left their coalitions ({count})" in repr(found)) == (count > 0)
        utilities.append(found.utility)
    assert np.all(np.diff(utilities) > 0)


@pytest.mark.parametrize("method", ["search", "exact"])
def test_a_start_that_cannot_be_bettered_stays(method):
    frame = hedged_pairs() * 0 + 1
    start = [["a", "c"], ["b", "d", "load"]]
    found = cg.form_coalitions(frame, 2, None, method, min_size=2, start=start, **QUICK)
    assert teams(found) == set(map(frozenset, start))


def test_a_coalition_that_lost_a_member_recruits_another():
    start = [["a", "gone"], ["c", "d"]]
    found = cg.form_coalitions(hedged_pairs(), 2, min_size=2, start=start, max_moves=0, **QUICK)
    assert found.coalitions == (("a", "b"), ("c", "d"))
    assert "'gone'" in found.notes[0]


@pytest.mark.parametrize("method", ["search", "exact"])
def test_a_start_that_breaks_the_graph_is_mended_and_named(method):
    options = {"graph": nx.path_graph(hedged_pairs()), "start": [list("abd")], "max_moves": 1}
    found = cg.form_coalitions(hedged_pairs(), 2, None, method, min_size=2, **options, **QUICK)
    assert found.coalitions == (("a", "b"), ("c", "d"))
    assert "'a' is not linked to 'd'" in found.notes[0]


@pytest.mark.parametrize("method", ["search", "exact"])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"graph": nx.Graph(["ab", "cd"])}, "lacks 'load'"),
        ({"graph": nx.DiGraph(["ab"])}, "to_undirected"),
        ({"linked": "near"}, "'clique', 'connected'"),
        ({"graph": nx.star_graph(hedged_pairs())}, "2 separate coalitions.*'auto'"),
        ({"max_moves": 1}, "Give those as start"),
        ({"start": [list("abc")], "max_size": 2, "max_moves": 0}, "has 3 members.*max_moves=1"),
        ({"start": [["a"], ["b"], ["c"]]}, "3 coalitions, and 2"),
        ({"start": [list("abcd")], "max_moves": 0}, "max_moves=0, no way"),
        ({"start": [["a", "load"]], "max_moves": 0, "n_coalitions": "auto"}, "'a', 'load' are in"),
    ],
)
def test_limits_that_cannot_be_met_are_refused(method, options, cause):
    with pytest.raises(cg.CoalgraphError, match=cause):
        options = {"n_coalitions": 2, "min_size": 2} | QUICK | options
        cg.form_coalitions(hedged_pairs(), method=method, **options)


@pytest.mark.parametrize("option", [{"start": []}, {"graph": nx.Graph()}, {"widen": True}], ids=min)
def test_a_baseline_refuses_the_options_that_it_would_ignore(option):
    with pytest.raises(cg.CoalgraphError, match=f"'random' has no {next(iter(option))}"):
        cg.form_coalitions(hedged_pairs(), 1, method="random", **option)
