import numpy as np
import pytest

import coalgraph as cg
from tests.allocation.games import KnowingSquare, Square
from tests.allocation.oracles import KINDS, random_table, shapley_by_orders, sums_table


@pytest.mark.parametrize("n", range(1, 8))
@pytest.mark.parametrize("kind", KINDS)
def test_exact_is_the_mean_over_all_orders(kind, n):
    table = random_table(kind, n, seed=n)
    allocation = cg.shapley(cg.TableGame(table))
    assert list(allocation.shares) == pytest.approx(shapley_by_orders(table, n), abs=1e-11)
    assert (allocation.method, allocation.n_samples) == ("exact", None)
    assert not allocation.error.any()


def test_exact_for_25_players():
    weights = np.random.default_rng(0).random(25)
    weights[13] = 0

    class Quick(Square):
        def table(self):
            table = sums_table(weights)
            return np.square(table, out=table)

    shares = cg.shapley(Quick(25), "exact").shares
    assert list(shares) == pytest.approx(weights * weights.sum(), rel=1e-12)
    assert shares[13] == 0


def test_the_bundled_homes(homes_game):
    shares = cg.shapley(homes_game).shares
    assert list(shares[["b01", "b17"]]) == pytest.approx([21.7520, 74.3068], abs=1e-4)


class QuickTable(KnowingSquare):
    def estimated_seconds(self, work):
        return 1.0 if work == "table" else super().estimated_seconds(work)


@pytest.mark.parametrize(
    ("game", "options", "method"),
    [
        (Square(12), {}, "exact"),
        (Square(12), {"n_samples": 10}, "exact"),
        (Square(40), {}, "sampled"),
        (KnowingSquare(12), {}, "exact"),
        (QuickTable(25), {}, "analytic"),
        (KnowingSquare(40), {}, "analytic"),
        (KnowingSquare(40), {"tolerance": 1}, "analytic"),
        (KnowingSquare(40), {"tolerance": 0.1}, "sampled"),
    ],
)
def test_auto_picks_by_cost_and_says_so(game, options, method):
    allocation = cg.shapley(game, **options)
    assert allocation.method == method
    assert method in repr(allocation)
    # Sampling is exact here too: an order and its reverse cancel in a quadratic game.
    assert list(allocation.shares) == pytest.approx(game.fair_shares())


def test_auto_samples_a_slow_function_and_takes_fewer_orders():
    slow = cg.shapley(cg.FunctionGame(range(14), len, seconds_per_call=0.1))
    assert (slow.method, slow.n_samples) == ("sampled", 128)
    assert cg.shapley(cg.FunctionGame(range(14), len)).method == "exact"


def test_an_analytic_value_carries_the_games_own_error():
    assert list(cg.shapley(KnowingSquare(3), "analytic").error) == [0.5] * 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "fast"}, "method must be one of"),
        ({"method": "analytic"}, "Square has no analytic Shapley value"),
        ({"method": "exact", "n_samples": 10}, "are for sampling"),
        ({"n_samples": 1}, "n_samples must be"),
        ({"tolerance": 0}, "tolerance must be"),
        ({"random_state": -1}, "random_state must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"progress": "yes"}, "progress must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(cg.CoalgraphError, match=message):
        cg.shapley(Square(3), **options)
