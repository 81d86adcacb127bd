import itertools
import json
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import coalgraph as cg
from coalgraph.allocation.linked_game import LinkedGame
from coalgraph.graphs.links import links_of
from tests.allocation.games import Airport, Square
from tests.allocation.oracles import KINDS, random_table, shapley_by_orders

GAMES = json.loads(Path(__file__).with_name("graph_games.json").read_text())


def table_on(table, graph):
    """Each coalition is worth what its components are."""
    n = len(graph)
    coalitions = ([i for i in range(n) if mask >> i & 1] for mask in range(2**n))
    parts = (nx.connected_components(graph.subgraph(members)) for members in coalitions)
    return np.array([sum(table[sum(1 << i for i in part)] for part in each) for each in parts])


def without_table(table, n):
    return cg.FunctionGame(range(n), lambda names: table[sum(1 << i for i in names)])


class FastOrders(Square):
    def marginal_contributions(self, orders):
        added = np.diff(self.weights[orders].cumsum(axis=1) ** 2, prepend=0)
        return np.take_along_axis(added, orders.argsort(axis=1), axis=1)

    def estimated_seconds(self, work):
        return super().estimated_seconds("value" if work == "order" else work)


@pytest.mark.parametrize("case", [c for c in GAMES if "myerson" in c], ids=lambda c: c["name"])
def test_known_answers(case):
    graph = nx.empty_graph(case["players"])
    graph.add_edges_from(case["edges"])
    found = cg.myerson(cg.TableGame(case["values"]), graph)
    assert list(found.shares) == pytest.approx(case["myerson"], abs=1e-12)
    assert (found.rule, found.method, found.error.max()) == ("myerson", "exact", 0)


@pytest.mark.parametrize("seed", range(10))
def test_the_table_and_the_list_of_connected_coalitions_match_all_orders(seed):
    table, graph = random_table(KINDS[seed % 5], 6, seed), nx.gnp_random_graph(6, 0.4, seed)
    expected = shapley_by_orders(table_on(table, graph), 6)
    for game in (cg.TableGame(table), without_table(table, 6)):
        assert list(cg.myerson(game, graph).shares) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("kind", [Square, FastOrders])
def test_a_linked_game_gives_the_same_by_every_road(kind):
    graph, game = nx.connected_watts_strogatz_graph(9, 2, 0.5, seed=3), kind(9)
    linked, table = LinkedGame(game, links_of(graph, range(9), "connected")), game.table()
    plain = cg.TableGame(table_on(table, graph))
    rng = np.random.default_rng(0)
    orders, members = rng.random((50, 9)).argsort(axis=1), rng.random((20, 9)) < 0.5
    np.testing.assert_array_equal(linked.table(), plain.table())
    np.testing.assert_array_equal(linked.values(members), plain.values(members))
    expected = plain.marginal_contributions(orders)
    np.testing.assert_allclose(linked.marginal_contributions(orders), expected, atol=1e-9)


def test_a_games_fast_orders_spare_most_values():
    graph, slow, fast = nx.gnp_random_graph(30, 0.4, 0), Square(30), FastOrders(30)
    first, second = (cg.myerson(g, graph, method="sampled", n_samples=256) for g in (slow, fast))
    np.testing.assert_allclose(first.shares, second.shares)
    assert fast.n_valued < slow.n_valued / 5


def test_a_long_line_is_exact_and_values_only_its_stretches():
    # Each pair's 2 * w * w is split evenly among those on the path between them.
    game, expected = Square(100), np.arange(1.0, 101) ** 2
    for i, j in itertools.combinations(range(100), 2):
        expected[i : j + 1] += 2 * (i + 1) * (j + 1) / (j - i + 1)
    found = cg.myerson(game, nx.path_graph(100))
    np.testing.assert_allclose(found.shares, expected, rtol=1e-11)
    assert found.method == "exact"
    assert game.n_valued < 5050 + 200


def test_cutting_a_link_costs_both_ends_the_same():
    game, ring = cg.TableGame(random_table("netting", 8, 1)), nx.cycle_graph(8)
    loss = cg.myerson(game, ring).shares - cg.myerson(game, nx.path_graph(8)).shares
    assert loss[0] == pytest.approx(loss[7], abs=1e-12)
    assert loss[0] > 0.01


def test_a_bus_links_its_neighbours_unless_it_is_left_out():
    game, graph = cg.TableGame([0, 1, 2, 7], ["a", "b"]), nx.path_graph(["a", "bus", "b"])
    joined, apart = cg.myerson(game, graph), cg.myerson(game, graph.subgraph(game.players))
    assert (list(joined.shares), joined.notes) == ([3, 4], ())
    assert list(apart.shares) == [1, 2]
    assert "2 components, and each splits its own value. All players together are worth 7" in str(
        apart
    )


def test_sampling_holds_the_truth_within_its_errors_and_sums_by_component():
    game, graph = Square(42), nx.star_graph(39)
    graph.add_edge(40, 41)
    w = game.weights[:40]
    pairs = w[1:] * (w[1:].sum() - w[1:])  # Two leaves split theirs three ways, with the hub.
    exact = w**2 + np.r_[(w[0] * w[1:] + pairs / 3).sum(), w[0] * w[1:] + 2 * pairs / 3]
    found = cg.myerson(game, graph, n_samples=1024)
    assert (found.method, found.n_samples) == ("sampled", 1024)
    assert 0.5 < np.sqrt(np.mean(((found.shares[:40] - exact) / found.error[:40]) ** 2)) < 1.5
    assert found.shares[:40].sum() == pytest.approx(w.sum() ** 2, rel=1e-12)
    assert (list(found.shares[40:]), found.error[40:].max()) == ([41 * 83, 42 * 83], 0)


def test_the_sampling_options_count_and_the_order_of_players_does_not():
    game, graph = Square(7), nx.cycle_graph(7)

    def sample(game, **options):
        return cg.myerson(game, graph, method="sampled", **options)

    first = sample(game, n_samples=128)
    turned = sample(game.restrict(game.players[::-1]), n_samples=128)
    np.testing.assert_allclose(turned.shares[::-1], first.shares)
    assert not np.allclose(sample(game, n_samples=128, random_state=1).shares, first.shares)
    assert sample(game, tolerance=0.3).error.max() <= 0.3 < sample(game).error.max()


def test_a_complete_graph_uses_the_games_formula_and_a_dense_one_leans_on_it():
    class Knowing(Airport):
        def analytic_shapley(self):
            return self.fair_shares(), np.zeros(40)

        def estimated_seconds(self, work):
            return 0.0 if work == "analytic" else super().estimated_seconds(work)

    graph = nx.complete_graph(40)
    assert cg.myerson(Knowing(40), graph).method == "analytic"
    graph.remove_edge(0, 1)
    helped, plain = (cg.myerson(g(40), graph, n_samples=512) for g in (Knowing, Airport))
    assert helped.error.median() < plain.error.median() / 3


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (None, {}, "needs a graph"),
        (nx.path_graph(39), {}, "lacks 39"),
        (nx.path_graph(40, nx.DiGraph), {}, "directed"),
        (nx.star_graph(39), {"method": "exact"}, "too many coalitions.*method='sampled'"),
        (nx.path_graph(40), {"method": "exact", "n_samples": 9}, "are for sampling"),
    ],
)
def test_refusals(graph, options, message):
    with pytest.raises(cg.CoalgraphError, match=message):
        cg.myerson(Square(40), graph, **options)


def test_hours_of_a_function_that_is_slower_than_it_says_are_refused():
    game = cg.FunctionGame(range(400), lambda names: time.sleep(0.07) or len(names))
    with pytest.raises(cg.CoalgraphError, match="80,200 connected coalitions, would take"):
        cg.myerson(game, nx.path_graph(400))


def test_the_estimate_that_sets_the_number_of_orders_ignores_the_order_of_players():
    graph, rng = nx.random_labeled_tree(200, seed=0), np.random.default_rng(0)
    games = [Square(200).restrict(rng.permutation(200).tolist()) for _ in range(4)]
    linked = [LinkedGame(game, links_of(graph, game.players, "connected")) for game in games]
    assert len({game.estimated_seconds("order") for game in linked}) == 1
