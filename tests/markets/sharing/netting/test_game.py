import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import coalgraph as cg
from coalgraph.games.coalitions import members_of
from coalgraph.markets.sharing.netting.game import NettingGame


class PlainGame(cg.Game):
    """The definition, written out."""

    def __init__(self, net, spread):
        self.players, self.net, self.spread = tuple(range(net.shape[1])), net, spread

    def values(self, members):
        return (members @ np.abs(self.net).T - np.abs(members @ self.net.T)) @ self.spread / 2


def twins(net, spread):
    return NettingGame(range(net.shape[1]), net, spread), PlainGame(net, spread)


def random_twins(n_intervals, n):
    rng = np.random.default_rng([n_intervals, n])
    net = rng.normal(0.2, 1, (n_intervals, n)) * rng.lognormal(size=n)
    return twins(net * (rng.random(net.shape) > 0.1), rng.uniform(-0.05, 0.3, n_intervals))


def test_a_surplus_of_6_against_deficits_of_2_and_8():
    game = NettingGame("abc", [[-6, 2, 8]], [0.2])
    assert game.table() == pytest.approx([0, 0, 0, 0.4, 0, 1.2, 0, 1.2])
    for method in ("exact", "analytic"):
        shares = cg.shapley(game, method).shares
        assert list(shares) == pytest.approx([2 / 3, 1 / 15, 7 / 15], abs=1e-5)


@pytest.mark.parametrize("shape", [(1, 2), (5, 1), (127, 5), (300, 8), (300, 11), (40, 17)])
def test_the_table_is_the_definition(shape):
    game, plain = random_twins(*shape)
    np.testing.assert_allclose(game.table(), plain.table(), atol=1e-10)


@given(arrays(float, st.tuples(st.integers(1, 6), st.integers(1, 11)), elements=st.integers(-3, 3)))
def test_the_table_is_right_where_sums_tie(net):
    game, plain = twins(net, np.arange(1.0, len(net) + 1))
    np.testing.assert_array_equal(game.table(), plain.table())


@pytest.mark.parametrize("shape", [(1, 2), (300, 9), (700, 130)])
@pytest.mark.parametrize("n_rows", [0, 1, 7, 5000])
def test_values_are_the_definition(shape, n_rows):
    game, plain = random_twins(*shape)
    members = np.random.default_rng(0).random((n_rows, shape[1])) < 0.4
    np.testing.assert_allclose(game.values(members), plain.values(members), atol=1e-9)


@pytest.mark.parametrize("shape", [(1, 2), (300, 9), (300, 70)])
@pytest.mark.parametrize("n_rows", [1, 7, 50])
def test_marginal_contributions_are_differences_of_values(shape, n_rows):
    game, plain = random_twins(*shape)
    orders = np.argsort(np.random.default_rng(0).random((n_rows, shape[1])))
    np.testing.assert_allclose(
        game.marginal_contributions(orders), plain.marginal_contributions(orders), atol=1e-9
    )


def test_a_member_alone_saves_exactly_nothing():
    game, _ = random_twins(300, 12)
    alone = [0, *(1 << np.arange(12))]
    assert not game.table()[alone].any()
    assert not game.values(members_of(alone, 12)).any()


@pytest.mark.parametrize("method", ["exact", "sampled", "analytic"])
def test_consumers_only_save_nothing(method):
    game = NettingGame("abc", [[1, 2, 3], [0, 0, 0]], [0.1, 0.1])
    allocation = cg.shapley(game, method)
    assert list(allocation.shares) == list(allocation.error) == [0, 0, 0]


@pytest.mark.parametrize("method", ["exact", "sampled", "analytic"])
@pytest.mark.parametrize("position", [0, 5, 12])
def test_a_member_without_readings_gets_nothing(method, position):
    _, plain = random_twins(200, 12)
    game, _ = twins(np.insert(plain.net, position, 0, axis=1), plain.spread)
    assert cg.shapley(game, method).shares[position] == 0


def test_a_table_of_40_members_is_refused():
    with pytest.raises(cg.CoalgraphError, match="needs no table"):
        random_twins(3, 40)[0].table()


def test_rows_that_do_not_fit_the_players_are_refused():
    game, _ = random_twins(10, 3)
    with pytest.raises(cg.CoalgraphError, match=r"shape \(m, 3\)"):
        game.values(np.ones((2, 4), bool))
    with pytest.raises(cg.CoalgraphError, match="from 0 to 2"):
        game.marginal_contributions(np.array([[0, 1, 3]]))
