import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from tests.allocation.games import Airport, KnowingSquare, Square
from tests.allocation.oracles import KINDS, random_table

GAMES = json.loads(Path(__file__).with_name("graph_games.json").read_text())


def owen_by_orders(table, labels):
    shares, count = np.zeros(len(labels)), 0
    for order in itertools.permutations(range(len(labels))):
        if len(list(itertools.groupby(order, labels.__getitem__))) == len(set(labels)):
            masks = np.cumsum([0, *(1 << player for player in order)])
            shares[list(order)] += np.diff(table[masks])
            count += 1
    return shares / count


class NoTable(cg.TableGame):
    def estimated_seconds(self, work):
        return np.inf if work == "table" else super().estimated_seconds(work)


@pytest.mark.parametrize("case", [c for c in GAMES if "owen" in c], ids=lambda c: c["name"])
def test_known_answers(case):
    found = cg.owen(cg.TableGame(case["values"]), case["unions"])
    assert list(found.shares) == pytest.approx(case["owen"], abs=1e-12)
    assert (found.rule, found.method, found.error.max()) == ("owen", "exact", 0)


@pytest.mark.parametrize("seed", range(10))
def test_with_and_without_a_table_it_matches_the_orders_that_keep_unions_together(seed):
    table = random_table(KINDS[seed % 5], 6, seed)
    labels = np.random.default_rng(seed).integers(0, 4, 6).tolist()
    for kind in (cg.TableGame, NoTable):
        found = cg.owen(kind(table), pd.Series(labels))
        assert list(found.shares) == pytest.approx(owen_by_orders(table, labels), abs=1e-12)


def airport_shares(game, labels):
    """Each step is split evenly among the unions that need it, then among their members who do."""
    shares = np.zeros(len(labels))
    for first, step in enumerate(np.diff(game.sizes, prepend=0)):
        needy = np.bincount(labels[first:])
        shares[first:] += step / np.count_nonzero(needy) / needy[labels[first:]]
    return shares


def test_forty_players_are_exact_and_sampling_holds_that_within_its_errors():
    game, labels = Airport(40), np.random.default_rng(0).permutation(40) % 6
    exact = cg.owen(game, pd.Series(labels))
    assert exact.method == "exact"
    np.testing.assert_allclose(exact.shares, airport_shares(game, labels), rtol=1e-10)
    found = cg.owen(game, pd.Series(labels), method="sampled")
    assert (found.method, found.n_samples) == ("sampled", 4096)
    assert 0.5 < np.sqrt(np.mean(((found.shares - exact.shares) / found.error)[:-1] ** 2)) < 1.5
    assert found.shares.sum() == pytest.approx(game.sizes[-1], rel=1e-12)


def test_the_sampling_options_count_and_the_order_of_players_does_not():
    game, unions = Airport(70), np.arange(70).reshape(2, 35).T.tolist()
    first = cg.owen(game, unions, n_samples=128)
    turned = cg.owen(game.restrict(game.players[::-1]), unions[::-1], n_samples=128)
    np.testing.assert_allclose(turned.shares[::-1], first.shares)
    assert not np.allclose(
        cg.owen(game, unions, n_samples=128, random_state=1).shares, first.shares
    )
    assert cg.owen(game, unions, tolerance=0.01).error.max() <= 0.01 < first.error.max()


def test_a_control_game_takes_out_the_luck():
    class Controlled(Airport):
        def control_game(self):
            return Airport(12)

    unions = np.arange(12).reshape(4, 3).T.tolist()
    found = cg.owen(Controlled(12), unions, method="sampled")
    np.testing.assert_allclose(found.shares, cg.owen(Airport(12), unions).shares, atol=1e-5)


@pytest.mark.parametrize("unions", [[], [range(40)]])
def test_no_unions_or_one_give_the_shapley_value_by_the_games_formula(unions):
    found = cg.owen(KnowingSquare(40), unions)
    assert (found.rule, found.method) == ("owen", "analytic")
    np.testing.assert_array_equal(found.shares, Square(40).fair_shares())


def test_unions_come_in_any_form():
    game = cg.TableGame([0, 0, 0, 6, 0, 6, 0, 6], list("abc"))
    forms = [[["b", "c"]], {"a": 1, "b": "x", "c": "x", "next door": 1}, {"x": {"b", "c"}}]
    for unions in (*forms, cg.best_partition(cg.TableGame([0] * 6 + [1, 0], list("abc")))):
        assert list(cg.owen(game, unions).shares) == [3, 1.5, 1.5]


@pytest.mark.parametrize(
    ("unions", "message"),
    [
        ([[0, "1"]], "names '1', who are not players"),
        ([[0, 1], [1, 2]], "repeats 1"),
        ([0, 1], "lists of names"),
        ([[0, 1]], "there are 39 and 2. Use method='sampled'"),
        ([range(20), range(20, 40)], "4,194,304 coalitions, would take about .* hours"),
    ],
)
def test_refusals(unions, message):
    with pytest.raises(cg.CoalgraphError, match=message):
        cg.owen(cg.FunctionGame(range(40), len, seconds_per_call=1), unions, method="exact")
