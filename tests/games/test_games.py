import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from tests.allocation.games import Square
from tests.allocation.oracles import membership

PAIRS = {("a",): 1, ("b",): 2, ("a", "b"): 5}


@pytest.mark.parametrize(
    "game",
    [
        cg.TableGame([0, 1, 2, 5], ["a", "b"]),
        cg.TableGame(pd.Series([0, 1, 2, 5]), pd.Index(["a", "b"])),
        cg.TableGame(PAIRS),
        cg.TableGame({frozenset(names): value for names, value in PAIRS.items()} | {(): 0}),
        cg.FunctionGame(["a", "b"], lambda names: PAIRS[tuple(sorted(names))]),
    ],
)
def test_all_ways_to_give_a_game_agree(game):
    assert game.players == ("a", "b")
    assert list(game.table()) == [0, 1, 2, 5]
    assert [game.value(names) for names in ([], ["b"], {"b", "a"})] == [0, 2, 5]
    assert cg.shapley(game).shares.to_dict() == {"a": 2, "b": 3}


def test_players_set_the_order_of_a_dict():
    assert list(cg.TableGame(PAIRS, ["b", "a"]).table()) == [0, 2, 1, 5]


def test_a_table_is_copied_and_cannot_be_changed():
    values = np.array([0.0, 1, 2, 5])
    game = cg.TableGame(values)
    values[3] = 9
    assert game.value([0, 1]) == 5
    assert not game.table().flags.writeable


@pytest.mark.parametrize("players", [[1, 2.5, "x"], [("a", 1), ("a", 2), ("b", 1)], [2, 0, 1]])
def test_names_of_any_kind_come_out_as_they_went_in(players):
    game = cg.FunctionGame(players, lambda names: 3.0 * (players[0] in names))
    shares = cg.shapley(game, "sampled", n_samples=8).shares
    assert list(shares.items()) == list(zip(players, [3, 0, 0], strict=True))
    assert cg.stability(game, shares).in_core
    assert list(cg.compare_rules(game).shares.index) == players


def test_a_subclass_gets_its_table_and_contributions_from_values():
    assert (Square(13).table() == (membership(13) @ np.arange(1, 14)) ** 2).all()
    added = Square(3).marginal_contributions(np.array([[2, 0, 1], [0, 1, 2]]))
    assert added.tolist() == [[16 - 9, 36 - 16, 9], [1, 9 - 1, 36 - 9]]


def test_a_game_may_overwrite_the_rows_it_is_given():
    class Careless(Square):
        def values(self, members):
            values = super().values(members)
            members[:] = False
            return values

    poor = dict(enumerate([0, 0, 0, 100]))
    assert cg.stability(Careless(4), poor, method="search").worst_coalition == (0, 1, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({("a",): 1, ("a", "b"): 5},), r"lacks the coalition \{'b'\}"),
        (({("a",): 1, ("b",): 2},), r"lacks the coalition \{'a', 'b'\}"),
        (({(i,): 1 for i in range(40)},), r"lacks the coalition \{0, 1\} and 1,099,511,"),
        (([0, 1, np.nan, 5], ["a", "b"]), r"coalition \{'b'\} is nan"),
        (([0, 1, 2, None], ["a", "b"]), r"coalition \{'a', 'b'\} is nan"),
        (([0, np.inf, 2, 5],), r"coalition \{0\} is inf"),
        ((PAIRS | {("b", "a"): 6},), "twice"),
        (({"a": 1},), "frozenset or a tuple"),
        ((PAIRS, ["a"]), "names 'b'; players does not"),
        (([1, 2, 5],), r"2\*\*n numbers"),
        (([],), r"2\*\*n numbers"),
        (([1, 1, 2, 5],), "empty coalition is worth 1"),
        (([0, 1, 2, "x"],), "real numbers"),
        (([0, 1, 2, 5j],), "real numbers"),
        (([0, 1, 2, 5], ["a", "a"]), "repeats 'a'"),
        (([0, 1, 2, 5], {"a", "b"}), "in order"),
        (([0], []), "at least one player"),
    ],
)
def test_bad_tables_are_refused_by_name(arguments, message):
    with pytest.raises(cg.CoalgraphError, match=message):
        cg.TableGame(*arguments)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cg.TableGame(PAIRS).value(["c"]), "no player 'c'"),
        (lambda: cg.TableGame(PAIRS).value("a"), "list of names"),
        (lambda: cg.FunctionGame(["a"], PAIRS), "use TableGame"),
        (lambda: cg.FunctionGame(["a"], len, seconds_per_call=0), "seconds_per_call"),
        (lambda: cg.FunctionGame(["a"], print).table(), r"None for the coalition \{'a'\}"),
        (lambda: cg.shapley([0, 1, 2, 5]), "Wrap values in a TableGame"),
    ],
)
def test_other_mistakes(call, message):
    with pytest.raises(cg.CoalgraphError, match=message):
        call()


@pytest.mark.parametrize("method", ["exact", "sampled"])
@pytest.mark.parametrize(
    ("values", "message"),
    [
        (lambda members: members.sum(), "must have shape"),
        (lambda members: members.sum(axis=1) + 1, "empty coalition is worth 1"),
        (lambda members: np.where(members @ [1, 2, 4] == 5, np.nan, 0), r"\{0, 2\} is nan"),
    ],
)
def test_faulty_value_functions_are_caught(values, message, method):
    game = Square(3)
    game.values = values
    with pytest.raises(cg.CoalgraphError, match=message):
        cg.shapley(game, method)


def test_faulty_shortcuts_are_caught():
    game = Square(3)
    game.marginal_contributions = lambda orders: np.where(np.arange(3) == 1, np.nan, orders)
    with pytest.raises(cg.CoalgraphError, match="contributions must be finite, and is not for 1"):
        cg.shapley(game, "sampled")
    game.table = lambda: np.zeros(7)
    with pytest.raises(cg.CoalgraphError, match=r"shape \(8,\)"):
        cg.nucleolus(game)
