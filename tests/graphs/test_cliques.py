from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coalgraph as cg
from coalgraph.graphs import cliques as module


def is_clique(graph, nodes):
    return all(graph.has_edge(*pair) for pair in combinations(nodes, 2))


def plain_packing(graph, size):
    """List every group, lowest degrees first, and keep each clique that is still free."""
    packing, used = [], set()
    for group in combinations(sorted(graph, key=graph.degree), size):
        if used.isdisjoint(group) and is_clique(graph, group):
            packing.append(group)
            used.update(group)
    return packing


def noise(n_members, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(30, n_members))).add_prefix("m")


@given(st.integers(0, 14), st.floats(0.2, 1), st.integers(1, 5), st.integers(0, 2**32))
def test_the_packing_is_that_of_plain_enumeration(n_nodes, density, size, seed):
    graph = nx.relabel_nodes(nx.gnp_random_graph(n_nodes, density, seed), lambda n: f"m{n}")
    assert cg.disjoint_cliques(graph, size) == plain_packing(graph, size)


def test_three_of_3_to_the_20_cliques_are_found_without_listing_them():
    graph = nx.complete_multipartite_graph(*[3] * 20)
    cliques = cg.disjoint_cliques(graph, 20)
    assert len(cliques) == 3
    assert all(is_clique(graph, clique) for clique in cliques)
    assert sorted(np.ravel(cliques)) == list(range(60))
    assert cg.disjoint_cliques(graph, 21) == []


def test_low_degrees_go_first_so_that_a_central_triangle_does_not_block_three_others():
    graph = nx.complete_graph(3)
    for hub in range(3):
        nx.add_cycle(graph, [hub, f"a{hub}", f"b{hub}"])
    assert len(cg.disjoint_cliques(graph, 3)) == 3


def test_a_loop_is_not_a_second_member():
    assert cg.disjoint_cliques(nx.Graph([("a", "a"), ("a", "b")]), 3) == []


@given(st.integers(0, 2**32), st.integers(1, 3), st.integers(2, 4))
def test_epsilon_star_is_the_edge_that_completes_the_cliques(seed, n_cliques, size):
    frame = noise(12, seed)
    epsilon = cg.epsilon_star(frame, n_cliques, size)
    graph = cg.decorrelation_graph(frame, epsilon)
    assert len(cg.disjoint_cliques(graph, size)) >= n_cliques
    *last, distance = max(graph.edges(data="weight"), key=lambda edge: edge[2])
    assert distance == pytest.approx(epsilon)
    graph.remove_edge(*last)
    assert len(cg.disjoint_cliques(graph, size)) < n_cliques


def test_epsilon_star_ignores_the_order_of_columns():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 15)))
    assert cg.epsilon_star(frame, 4) == cg.epsilon_star(frame.iloc[:, ::-1], 4)


def test_for_one_clique_epsilon_star_is_the_true_minimum():
    squared = noise(10).corr().to_numpy() ** 2
    widest = (max(squared[p] for p in combinations(t, 2)) for t in combinations(range(10), 3))
    assert cg.epsilon_star(noise(10), 1) == pytest.approx(min(widest))


def test_too_few_members_are_counted_and_the_constant_ones_named():
    with pytest.raises(cg.CoalgraphError, match=r"5 can be used, and 6 are needed.*'flat'"):
        cg.epsilon_star(noise(5).assign(flat=0.1), 2)


def test_what_cannot_be_searched_is_refused(monkeypatch):
    with pytest.raises(cg.CoalgraphError, match="to_undirected"):
        cg.disjoint_cliques(nx.DiGraph(), 3)
    with pytest.raises(cg.CoalgraphError, match="size"):
        cg.disjoint_cliques(nx.Graph(), 0)
    with pytest.raises(cg.CoalgraphError, match="at most 5,000"):
        cg.epsilon_star(noise(5001), 2)
    monkeypatch.setattr(module, "_MAX_STEPS", 1000)
    with pytest.raises(cg.CoalgraphError, match="smaller size"):
        cg.disjoint_cliques(nx.gnp_random_graph(100, 0.7, 0), 16)
