import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coalgraph as cg
from coalgraph.markets.exchange import cooperative
from coalgraph.markets.exchange.cooperative import MECHANISMS
from tests.markets.exchange.cases import cooperatives, meters, plain_battery

FRAMES = ["traded_kwh", "battery_kwh", "grid_kwh", "state_of_charge"]
mechanisms = st.sampled_from(MECHANISMS)


def assert_same(first, second):
    pd.testing.assert_frame_equal(first, second, check_like=True, rtol=0, atol=1e-8)


@given(cooperatives(), mechanisms)
def test_energy_balances_and_trades_sum_to_zero(case, mechanism):
    result = cg.simulate_exchange(**case, mechanism=mechanism)
    deficit = case["load_kwh"] - case["generation_kwh"]
    assert_same(deficit + result.battery_kwh, result.traded_kwh + result.grid_kwh)
    assert result.traded_kwh.sum(axis=1).abs().max() < 1e-12
    # Eq. 6: the rise in net demand is what was lost or is still stored.
    rise = (result.grid_kwh - deficit).sum().sum()
    assert rise == pytest.approx(result.loss_kwh + result.stored_kwh, abs=1e-9)
    totals = result.summary().sum()
    assert totals["loss_kwh"] == pytest.approx(result.loss_kwh, abs=1e-9)
    assert totals["import_kwh"] - totals["export_kwh"] == pytest.approx(result.grid_kwh.sum().sum())


@given(cooperatives(), st.sampled_from(MECHANISMS[1:]))
def test_bounds_hold_and_batteries_follow_a_plain_twin(case, mechanism):
    result = cg.simulate_exchange(**case, mechanism=mechanism)
    surplus = case["generation_kwh"] - case["load_kwh"]
    hours = (surplus.index[1] - surplus.index[0]) / pd.Timedelta("1h")
    # Each flow takes a part of a member's own surplus or deficit, so none passes energy on.
    assert_same(
        result.traded_kwh.abs() + result.battery_kwh.abs() + result.grid_kwh.abs(), surplus.abs()
    )
    losses = result.summary()["loss_kwh"]
    for name, battery in case["batteries"].items():
        flow, charge = result.battery_kwh[name], result.state_of_charge[name]
        assert flow.between(-battery.discharge_kw * hours, battery.charge_kw * hours).all()
        assert charge.between(battery.min_soc, battery.max_soc).all()
        twin = plain_battery(battery, surplus[name] + result.traded_kwh[name], hours)
        assert np.r_[flow, charge, losses[name]] == pytest.approx(np.hstack(twin), abs=1e-9)
    others = surplus.columns.difference(list(case["batteries"]))
    assert (result.battery_kwh[others] == 0).all().all()
    assert result.state_of_charge[others].isna().all().all()


@given(cooperatives(), mechanisms)
def test_column_order_changes_nothing(case, mechanism):
    first = cg.simulate_exchange(**case, mechanism=mechanism)
    load = case["load_kwh"].sample(frac=1, axis=1, random_state=0)
    second = cg.simulate_exchange(**{**case, "load_kwh": load}, mechanism=mechanism)
    assert second.grid_kwh.columns.equals(load.columns)
    for name in FRAMES:
        assert_same(getattr(first, name), getattr(second, name))
    assert_same(first.contributions(), second.contributions())
    pairs = [r.trades().set_index(["time", "seller", "buyer"]) for r in (first, second)]
    assert (pairs[0].sub(pairs[1], fill_value=0).abs() < 1e-7).all().all()


@pytest.mark.parametrize("minutes", [5, 15, 60, 180])
def test_10_kwh_through_a_round_trip_of_081_give_8_1(minutes):
    half = 360 // minutes
    frames = meters({"a": [10 / half] * half + [-20 / half] * half}, f"{minutes}min")
    result = cg.simulate_exchange(*frames, cg.Battery(20, 5, 5, round_trip=0.81))
    assert result.battery_kwh["a"][half:].sum() == pytest.approx(-8.1)
    assert result.loss_kwh == pytest.approx(1.9)
    assert result.stored_kwh == 0


def test_a_full_battery_burns_nothing():
    result = cg.simulate_exchange(*meters({"a": [9, 9]}), cg.Battery(9, 20, 20, 0.81, 0, 0.5))
    assert result.battery_kwh["a"].tolist() == pytest.approx([5, 0])
    assert (result.loss_kwh, result.stored_kwh) == pytest.approx((0.5, 4.5))


def test_power_limits_follow_the_length_of_a_day():
    frames = meters({"a": [99] * 3}, "1D", "2024-10-26", "Europe/Madrid")
    result = cg.simulate_exchange(*frames, cg.Battery(1000, 1, 1.3))
    assert result.battery_kwh["a"].tolist() == [24, 25, 24]


def test_a_full_cycle_wears_away_its_share_of_the_capacity():
    battery = cg.Battery(10, 99, 99, 1, 0, 1, degradation=0.1)
    result = cg.simulate_exchange(*meters({"a": [20, -20, 20, -20]}), battery)
    assert result.battery_kwh["a"].tolist() == pytest.approx([10, -10, 9, -9])
    assert result.summary().loc["a", "worn_kwh"] == pytest.approx(1.9)


def test_without_flexibility_all_goes_through_the_grid():
    load, generation = meters({"a": [2, -1], "b": [-1, 1]})
    result = cg.simulate_exchange(load, generation, mechanism="none")
    assert result.grid_kwh.equals(load - generation)
    assert result.loss_kwh == 0


def test_consumers_only_and_an_inverter_at_night():
    load, generation = meters({"a": [-0.5, 0], "b": [-1, 0]})
    generation.iloc[0, 0] = -0.02
    result = cg.simulate_exchange(load, generation)
    assert result.grid_kwh["a"].tolist() == [0.52, 0]
    assert result.trades().empty
    assert result.rewards().tolist() == pytest.approx([0, 0], abs=1e-12)


def test_reverse_flow_is_the_net_export_of_all():
    frames = meters({"a": [5, 3, 1, 0], "b": [-1, -1, -2, 0]}, "30min")
    result = cg.simulate_exchange(*frames, None, "individual")
    assert result.reverse_flow_kw.tolist() == [8, 4, 0, 0]
    cvar = [result.reverse_flow_cvar_kw(risk) for risk in (0.05, 0.375, 0.5, 1)]
    assert cvar == pytest.approx([8, (8 + 2) / 1.5, 6, 3])
    assert "CVaR of reverse flow at 5% 8.000 kW" in repr(result)


@pytest.mark.parametrize("linked", [False, True])
def test_cutting_the_work_into_short_tasks_changes_nothing(homes, monkeypatch, linked):
    frames = homes.load_kwh[:72], homes.generation_kwh[:72]
    graph = nx.cycle_graph(frames[0].columns) if linked else None
    whole = cg.simulate_exchange(*frames, graph=graph)
    table = whole.contributions()
    monkeypatch.setattr(cooperative, "_TASK_SECONDS", whole._cooperative.seconds(14) / 5)
    cut = cg.simulate_exchange(*frames, graph=graph)
    assert all(getattr(cut, name).equals(getattr(whole, name)) for name in FRAMES)
    assert cut.contributions().equals(table)


def test_on_a_measured_year_each_mechanism_loses_less_than_the_last(homes):
    round_trips = zip(homes.load_kwh, np.linspace(0.8, 0.98, 14), strict=True)
    batteries = {home: cg.Battery(round_trip=value) for home, value in round_trips}
    none, individual, exchange, efficient = (
        cg.simulate_exchange(homes.load_kwh, homes.generation_kwh, batteries, mechanism).loss_kwh
        for mechanism in MECHANISMS
    )
    assert individual > exchange > efficient > none == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mechanism": 3}, "mechanism must be one of"),
        ({"batteries": {"z": cg.Battery()}}, "batteries names unknown members: 'z'"),
        ({"graph": nx.Graph(["az"])}, "graph names unknown members: 'z'"),
        ({"graph": [("a", "b")]}, "networkx graph"),
        ({"load_kwh": meters({"a": [1, 1], "b": [1, np.nan]})[0]}, "missing values.*'b'"),
    ],
)
def test_bad_input_is_named(options, message):
    load, generation = meters({"a": [1, 1], "b": [1, 1]})
    with pytest.raises(cg.CoalgraphError, match=message):
        cg.simulate_exchange(**{"load_kwh": load, "generation_kwh": generation, **options})
