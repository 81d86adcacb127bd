import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coalgraph.formation.groups import apportion, deal
from coalgraph.graphs.links import links_of


def dealt(graph, labels, group_size, **options):
    links = links_of(graph, range(len(labels)))
    return deal(np.array(labels), links, group_size, np.random.default_rng(0), **options)


@given(st.lists(st.integers(-8, 5), min_size=1, max_size=40), st.integers(1, 15), st.booleans())
def test_everyone_is_dealt_once_and_no_coalition_is_parted(drawn, group_size, has_graph):
    labels = np.unique([-1, *np.maximum(drawn, -1)], return_inverse=True)[1][1:] - 1
    graph = nx.gnp_random_graph(len(labels), 0.1, seed=group_size) if has_graph else None
    groups = dealt(graph, labels, group_size)
    assert sorted(np.concatenate(groups)) == list(range(len(labels)))
    sizes = np.bincount(labels[labels >= 0], minlength=1)
    for members in groups:
        own = np.bincount(labels[members][labels[members] >= 0], minlength=len(sizes))
        assert ((own == 0) | (own == sizes)).all()
        assert len(members) <= group_size + max(sizes.max() - 1, 0)


def test_components_that_fit_stay_whole():
    graph = nx.Graph((i, j) for i in range(30) for j in range(i) if i % 6 == j % 6)
    groups = dealt(graph, [-1] * 30, 12)
    assert [sorted(set(members % 6)) for members in groups] == [[0, 1], [2, 3], [4, 5]]


@pytest.mark.parametrize(("cut", "sizes"), [(0.5, [50, 50]), (0.4, [40, 60])])
def test_a_long_street_is_cut_once_wherever_its_numbers_lie(cut, sizes):
    street = nx.path_graph(np.random.default_rng(1).permutation(100).tolist())
    groups = dealt(street, [-1] * 100, 60, cut=cut)
    assert [len(members) for members in groups] == sizes
    assert nx.cut_size(street, groups[0]) == 1


def test_a_count_is_split_in_proportion_within_limits():
    sizes, none, plenty = np.array([10, 30, 60]), np.zeros(3, int), np.full(3, 99)
    assert apportion(10, sizes, none, plenty).tolist() == [1, 3, 6]
    assert apportion(10, sizes, np.array([4, 0, 0]), plenty).tolist() == [4, 2, 4]
    assert apportion(10, sizes, none, np.array([9, 9, 2])).tolist() == [2, 6, 2]
