import dataclasses

import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from tests.formation.cases import fleet, hedged_pairs, two_pairs

# Half-hours in which the pairs deliver (10, 8, 13, 5, 10, ...) and (4, 4, 3, 4, ...) kW.
LATER = pd.DataFrame(
    {"d": 0, "c": [4, 4, 3, *[4] * 7], "b": 1, "a": [9, 7, 12, 4, *[9] * 6]},
    pd.date_range("2025-01-01", periods=10, freq="30min"),
)


def test_members_labels_and_period():
    structure = two_pairs()
    assert structure.labels.to_dict() == {"a": 0, "b": 0, "c": 1, "d": 1, "load": -1}
    assert structure.unassigned == ("load",)
    assert structure.utility == 14
    assert structure.period == (pd.Timestamp("2024-01-01"), pd.Timestamp("2024-01-01 09:30"))


def test_it_prints_its_promise_and_cannot_be_changed():
    structure = two_pairs()
    headline = "2 of 2 coalitions valid, promising 14.00 kW at risk 0.1; 4 of 5 members assigned"
    assert headline in repr(structure) and headline in structure._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        structure.alpha = 1


@pytest.mark.parametrize("later", [LATER, LATER[::-1], LATER.to_period(), LATER.assign(x=np.nan)])
def test_evaluation_by_hand(later):
    assert two_pairs().evaluate(later).to_dict("list") == {
        "contract_kw": [10, 4],
        "valid": [True, True],
        "miss_rate": [0.2, 0.1],
        "shortfall_kwh": [(2 + 5) / 2, 1 / 2],
        "mean_kw": [9.6, 3.9],
        "hindsight_kw": [8, 4],
    }


def test_what_the_data_cannot_tell_is_missing():
    table = two_pairs().evaluate(LATER[:4].reset_index(drop=True))
    assert table["miss_rate"].tolist() == [0.5, 0.25]
    assert table[["shortfall_kwh", "hindsight_kw"]].isna().all(axis=None)


def test_a_window_selects_the_misses_and_leaves_the_intervals_their_length():
    table = two_pairs(window=cg.DeliveryWindow(hours=[1, 3, 4, 5, 6])).evaluate(LATER)
    assert table.loc[0, ["miss_rate", "shortfall_kwh"]].tolist() == [1 / 6, 5 / 2]


def test_a_window_of_past_stamps_must_be_replaced():
    structure = two_pairs(window=pd.Series(True, hedged_pairs().index))
    with pytest.raises(cg.CoalgraphError, match="Pass a window that covers"):
        structure.evaluate(LATER)
    table = structure.evaluate(LATER, window=LATER["a"] < 9)
    assert table["miss_rate"].tolist() == [1, 0]


def test_data_on_another_clock_does_not_move_the_window():
    frame = fleet()
    structure = cg.form_coalitions(frame, 2, method="random", window=cg.DeliveryWindow(range(6)))
    table = structure.evaluate(frame.tz_convert("Asia/Tokyo"))
    assert table["hindsight_kw"].tolist() == table["contract_kw"].tolist()


def test_a_day_of_25_hours_lacks_25_hours_of_energy():
    days = pd.date_range("2024-10-26", periods=2, freq="D", tz="Europe/Madrid")
    table = two_pairs().evaluate(pd.DataFrame(0, days, list("abcd")))
    assert table["shortfall_kwh"].tolist() == [10 * 49, 4 * 49]


def test_only_valid_contracts_earn():
    structure = two_pairs(policy=cg.GridPolicy(min_contract_kw=5), max_size=2)
    assert structure.gain(price=0.25, hours=100).tolist() == [250, 0]
    with pytest.raises(cg.CoalgraphError, match="hours"):
        structure.gain(0.25, -1)


@pytest.mark.parametrize(
    ("later", "cause"),
    [(LATER.drop(columns="c"), "no column for 'c'"), (LATER.assign(b=np.nan), r"missing.*'b'")],
)
def test_an_assigned_member_needs_its_data(later, cause):
    with pytest.raises(cg.CoalgraphError, match=cause):
        two_pairs().evaluate(later)


def test_given_coalitions_keep_their_order_and_get_their_contracts():
    frame = hedged_pairs().assign(gappy=np.nan)
    given = cg.CoalitionStructure.from_coalitions(frame, [{"d", "c"}, ["load"], ("a", "b")])
    assert given.coalitions == (("c", "d"), ("load",), ("a", "b"))
    assert given.summary()["contract_kw"].tolist() == [4, -50, 10]
    assert (given.unassigned, given.utility, given.method) == (("gappy",), 14, "given")
    assert "coalition 1," in given.notes[0] and "'auto'" in given.notes[0]


def test_given_coalitions_follow_the_policy_and_the_window():
    frame = hedged_pairs()
    given = cg.CoalitionStructure.from_coalitions(
        frame, [["a"]], cg.GridPolicy(0.5, 30), frame["a"] > 0
    )
    assert given.summary().loc[0, ["contract_kw", "valid"]].tolist() == [26, False]


@pytest.mark.parametrize(
    ("coalitions", "cause"),
    [(["a", "b"], "lists of names"), ([["a", "x"]], "'x'"), ([["a"], ["a"]], "'a'"), ([], "list")],
)
def test_bad_coalitions_are_named(coalitions, cause):
    with pytest.raises(cg.CoalgraphError, match=cause):
        cg.CoalitionStructure.from_coalitions(hedged_pairs(), coalitions)
