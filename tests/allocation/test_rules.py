import numpy as np
import pytest

import coalgraph as cg
from tests.allocation.games import KnowingSquare, Square
from tests.allocation.oracles import membership, random_table

# Alone 2, 4 and 5; without each in turn 9, 14 and 18; together 24.
GAME = cg.TableGame([0, 2, 4, 18, 5, 14, 9, 24], ["a", "b", "c"])


def test_banzhaf_counts_swing_votes():
    game = cg.FunctionGame([4, 3, 2, 1], lambda votes: sum(votes) >= 6)
    assert list(cg.banzhaf(game, normalize=False).shares * 8) == pytest.approx([5, 3, 3, 1])
    assert list(cg.banzhaf(game).shares * 12) == pytest.approx([5, 3, 3, 1])


def test_banzhaf_is_the_mean_contribution():
    table, members = random_table("uniform", 9, 0), membership(9).astype(bool)
    means = [table[inside].mean() - table[~inside].mean() for inside in members.T]
    assert list(cg.banzhaf(cg.TableGame(table), normalize=False).shares) == pytest.approx(means)


def test_marginal_shares_by_hand():
    weights = np.array([24 - 9 - 2, 24 - 14 - 4, 24 - 18 - 5])
    assert list(cg.marginal_shares(GAME).shares) == pytest.approx([2, 4, 5] + 13 * weights / 20)


def test_marginal_shares_of_the_bundled_homes(homes_game):
    assert cg.marginal_shares(homes_game).shares["b01"] == pytest.approx(19.5864, abs=1e-4)


def test_marginal_shares_need_few_values():
    game = Square(1500)
    assert cg.marginal_shares(game).shares.sum() == pytest.approx(game.weights.sum() ** 2)
    assert game.n_valued <= 2 * 1500 + 2


def test_a_gain_cannot_be_split_by_weights_that_sum_to_nothing():
    majority = cg.TableGame([0, 0, 0, 1, 0, 1, 1, 1])
    with pytest.raises(cg.CoalgraphError, match="sum to 0"):
        cg.marginal_shares(majority)
    comparison = cg.compare_rules(majority)
    assert list(comparison.shares) == ["shapley", "nucleolus", "equal"]
    assert "Left out 'marginal_shares'" in repr(comparison)
    with pytest.raises(cg.CoalgraphError, match="sum to 0"):
        cg.compare_rules(majority, ["marginal_shares"])


def test_the_comparison_holds_each_rules_shares_and_verdict():
    comparison = cg.compare_rules(GAME)
    assert list(comparison.shares["shapley"]) == pytest.approx([9.5, 8, 6.5])
    assert list(comparison.shares["nucleolus"]) == pytest.approx([11.5, 7, 5.5])
    assert list(comparison.shares["equal"] - 13 / 3) == pytest.approx([2, 4, 5])
    summary = comparison.summary()
    assert list(summary["total"]) == pytest.approx([24] * 4)
    assert list(summary["excess"]) == pytest.approx([0.5, -0.5, -0.35, 10 / 3])
    assert list(summary["in_core"]) == [False, True, True, False]
    assert summary.loc["shapley", "worst_coalition"] == ("a", "b")


@pytest.mark.parametrize("rule", ["prenucleolus", "least_core", "banzhaf", "marginal_shares"])
def test_rules_are_chosen_by_name(rule):
    shares = cg.compare_rules(GAME, rule).shares
    assert list(shares) == [rule]
    assert list(shares[rule]) == list(getattr(cg, rule)(GAME).shares)


def test_shares_of_ones_own_join_the_comparison():
    comparison = cg.compare_rules(GAME, ["shapley", {"<ours>": {"c": 1, "b": 3, "a": 20}}])
    assert list(comparison.shares["<ours>"]) == [20, 3, 1]
    assert comparison.summary().loc["<ours>", "worse_off"] == ("b", "c")
    assert "<ours>" not in comparison._repr_html_()


def test_a_small_game_is_valued_once():
    game = Square(8)
    cg.compare_rules(game)
    assert game.n_valued == 2**8


def test_a_large_game_says_what_is_left_out_estimated_or_unproven():
    game = KnowingSquare(200)
    game.core_shares = lambda: None
    comparison = cg.compare_rules(game)
    assert comparison.summary()["in_core"].to_dict() == {
        "shapley": None,
        "marginal_shares": None,
        "equal": False,
    }
    assert list(comparison.error.max()) == [0.5, 0, 0]
    for words in ("Left out 'nucleolus'", "'shapley' is analytic", "not proven"):
        assert words in repr(comparison)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (["shapely"], "must be one of"),
        ([], "empty"),
        (["equal", "equal"], "repeats 'equal'"),
        ([cg.shapley(GAME)], "Give shares of your own a label"),
        ({"ours": {0: 1}}, "lack 1, 2"),
    ],
)
def test_bad_rules_are_refused_before_any_work(rules, message):
    game = Square(3)
    with pytest.raises(cg.CoalgraphError, match=message):
        cg.compare_rules(game, rules)
    assert game.n_valued == 0
