import dataclasses

import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from coalgraph.markets.battery import battery_arrays


def test_defaults_are_the_papers():
    assert dataclasses.astuple(cg.Battery()) == (6.8, 3.0, 1.3, 0.9, 0.1, 0.9, 0.001)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("capacity_kwh", -1),
        ("capacity_kwh", np.inf),
        ("charge_kw", np.nan),
        ("discharge_kw", "3"),
        ("round_trip", 0),
        ("round_trip", 90),
        ("min_soc", -0.1),
        ("min_soc", 0.9),
        ("max_soc", 1.1),
        ("degradation", 1),
    ],
)
def test_impossible_parameters_are_named(name, value):
    with pytest.raises(cg.CoalgraphError, match=name):
        cg.Battery(**{name: value})


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_a_mapping_is_aligned_by_name(kind):
    owned = kind({"c": cg.Battery(capacity_kwh=10, round_trip=0.81), "a": None})
    arrays = battery_arrays(owned, ["a", "b", "c"])
    assert arrays.usable_kwh == pytest.approx([0, 0, 8])
    assert arrays.one_way == pytest.approx([1, 1, 0.9])
    assert arrays.can_store.tolist() == [False, False, True]


def test_one_for_all_or_none_at_all():
    assert battery_arrays(cg.Battery(), ["a", "b"]).charge_kw.tolist() == [3, 3]
    assert battery_arrays(None, ["a", "b"]).charge_kw.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("batteries", "message"),
    [
        ({"z": cg.Battery()}, "unknown members: 'z'"),
        ({"a": 6.8}, "not so for 'a'"),
        ([cg.Battery()], "got a list"),
    ],
)
def test_bad_batteries_are_named(batteries, message):
    with pytest.raises(cg.CoalgraphError, match=message):
        battery_arrays(batteries, ["a"])


def test_a_large_battery_does_not_silently_keep_a_homes_power():
    with pytest.warns(UserWarning, match="charge_kw=3 and discharge_kw=1.3") as caught:
        assert cg.Battery(200).charge_kw == 3
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="Give its discharge_kw"):
        cg.Battery(200, 100)


@pytest.mark.filterwarnings("error")
def test_a_home_battery_and_a_power_given_on_purpose_pass_quietly():
    assert cg.Battery(13.5).discharge_kw == cg.Battery(200, 3.0, 1.3).discharge_kw
