import tracemalloc
from types import SimpleNamespace

import joblib
import pytest

import coalgraph as cg
from coalgraph.allocation import sampling
from coalgraph.games import evaluation
from tests.allocation.games import KnowingSquare, Square


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda game: cg.shapley(game, "exact"), "method='sampled'"),
        (lambda game: cg.nucleolus(game, "exact"), "method='search'"),
        (lambda game: cg.prenucleolus(game, "exact"), "method='search'"),
        (lambda game: cg.least_core(game, "exact"), "method='search'"),
        (cg.banzhaf, "Use shapley"),
        (cg.is_convex, "fewer players"),
        (cg.is_superadditive, "fewer players"),
        (lambda game: cg.compare_rules(game, ["banzhaf"]), "Compare 'shapley'"),
        (lambda game: game.table(), "method='sampled'"),
    ],
)
def test_40_players_are_refused_before_any_work_or_memory(call, advice):
    game = Square(40)
    with pytest.raises(cg.CoalgraphError, match=f"limit is 28 players.*{advice}"):
        call(game)
    tracemalloc.start()  # Only now, so that imports do not count.
    with pytest.raises(cg.CoalgraphError):
        call(game)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6
    assert game.n_valued == 0


def test_the_refusal_names_a_formula_if_there_is_one():
    with pytest.raises(cg.CoalgraphError, match="method='analytic'"):
        cg.shapley(KnowingSquare(40), "exact")


def test_hours_of_work_are_refused_by_the_games_estimate():
    game = cg.FunctionGame(range(20), len, seconds_per_call=1)
    with pytest.raises(cg.CoalgraphError, match=r"about 291\.3 hours.*Use shapley"):
        cg.nucleolus(game, "exact")
    with pytest.raises(cg.CoalgraphError, match=r"by a search, would take about .* hours"):
        cg.nucleolus(game)
    with pytest.raises(cg.CoalgraphError, match="smaller n_samples"):
        cg.shapley(game, "sampled", n_samples=1000)


def test_workers_bring_long_work_within_the_limit():
    game = cg.FunctionGame(range(6), len, seconds_per_call=100)
    with pytest.raises(cg.CoalgraphError, match=r"1\.8 hours"):
        cg.nucleolus(game)
    with joblib.parallel_config(backend="threading", n_jobs=2):
        assert list(cg.nucleolus(game).shares) == [1] * 6


def test_a_tolerance_out_of_reach_is_refused(homes_game):
    with pytest.raises(cg.CoalgraphError, match="larger tolerance"):
        cg.shapley(homes_game, "sampled", tolerance=1e-300)


def test_a_game_that_is_slower_than_it_says_is_refused_after_a_few_values(monkeypatch):
    game = Square(20)
    clock = SimpleNamespace(perf_counter=lambda: 0.2 * game.n_valued)
    monkeypatch.setattr(evaluation, "time", clock)
    with pytest.raises(cg.CoalgraphError, match=r"about 0\.2 s.*seconds_per_call"):
        cg.shapley(game)
    assert game.n_valued < 10


def test_slow_values_do_not_stop_a_game_that_follows_orders_quickly(monkeypatch):
    class QuickOrders(Square):
        def marginal_contributions(self, orders):
            return Square(20).marginal_contributions(orders)

    slow, quick = Square(20), QuickOrders(20)
    clock = SimpleNamespace(perf_counter=lambda: 0.2 * (slow.n_valued + quick.n_valued))
    monkeypatch.setattr(evaluation, "time", clock)
    monkeypatch.setattr(sampling, "time", clock)
    with pytest.raises(cg.CoalgraphError, match=r"about 0\.2 s.*seconds_per_call"):
        cg.shapley(slow, "sampled")
    assert list(cg.shapley(quick, "sampled").shares) == pytest.approx(quick.fair_shares())
