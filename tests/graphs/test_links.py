from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import coalgraph as cg
from coalgraph.games.coalitions import members_of
from coalgraph.graphs.links import groups_of, links_of, rows_of


def may_form(graph, players, group, linked):
    if linked == "clique" or len(group) < 2:
        return all(graph.has_edge(a, b) for a, b in combinations(group, 2))
    usable = graph.subgraph((set(graph) - set(players)) | set(group))
    return set(group) <= nx.node_connected_component(usable, group[0])


@pytest.mark.parametrize("linked", ["clique", "connected"])
@pytest.mark.parametrize("density", [0, 0.15, 0.3, 0.6, 1])
def test_every_road_agrees_with_networkx(linked, density):
    graph = nx.gnp_random_graph(11, density, seed=3)
    graph.add_edge(2, 2)
    rng = np.random.default_rng(1)
    players, weights = rng.permutation(11)[:8].tolist(), rng.random(8)
    links = links_of(nx.MultiGraph(graph), players, linked)
    rows = members_of(np.arange(256), 8)
    names = [[players[i] for i in np.flatnonzero(row)] for row in rows]
    allowed = np.array([may_form(graph, players, group, linked) for group in names])
    assert (links.allows_rows(rows) == allowed).all()
    assert (links.allowed_table() == allowed).all()
    small = allowed & (rows.sum(axis=1) <= 4)
    assert (links.allowed_table(4) == small).all()
    light = np.flatnonzero(small & (rows @ weights <= 1.7))[1:]
    groups = links.groups(4, limit=len(light), weights=weights, max_weight=1.7)
    assert sorted(rows_of(groups, 8) @ (1 << np.arange(8))) == light.tolist()
    assert links.count_groups(limit=256) == allowed.sum() - 1
    assert links.groups(limit=allowed.sum() - 2) is None
    assert (rows_of(groups_of(rows), 8) == rows).all()


def test_players_left_out_link_nobody():
    links = links_of(nx.path_graph(4), range(4), "connected").among([3, 0, 2])
    assert [part.tolist() for part in links.components()] == [[0, 2], [1]]
    assert links.allows([0, 2])
    assert not links.allows([1, 2])
    with pytest.raises(IndexError):
        links.allows([0, 3])


@pytest.mark.parametrize(
    ("graph", "linked", "message"),
    [
        (nx.DiGraph([("a", 1)]), "clique", "to_undirected"),
        (nx.Graph([("b", 1)]), "clique", "lacks 'a'.*add_nodes_from"),
        (nx.Graph([("a", "1")]), "clique", "has '1', which is not 1"),
        ([("a", 1)], "clique", "networkx Graph"),
        (None, "path", "linked must be"),
    ],
)
def test_bad_graphs_are_refused(graph, linked, message):
    with pytest.raises(cg.CoalgraphError, match=message):
        links_of(graph, ["a", 1], linked)
