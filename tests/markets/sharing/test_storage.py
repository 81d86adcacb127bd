from functools import partial

import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from coalgraph.markets.sharing import storage
from tests.markets.sharing.cases import (
    FLAT,
    PAPER_TARIFF,
    frame,
    from_net,
    plain_program,
    random_case,
)

study = partial(cg.share_pv, rule="marginal_price")
LARGE = cg.Battery(20, 40, 40, round_trip=0.81, min_soc=0, max_soc=1)
MIXED = {0: cg.Battery(), 1: cg.Battery(), 2: cg.Battery(4, 0.5, 2, round_trip=0.7)}


def assert_physical(result, batteries, hours):
    for scenario in ("individual", "coalition"):
        kwh = result.schedule(scenario)
        used = kwh["load_kwh"] + kwh["battery_kwh"] - kwh["generation_kwh"]
        assert np.allclose(used, kwh["shared_kwh"] + kwh["grid_kwh"])
        assert np.allclose(kwh["shared_kwh"].sum(axis=1), 0)
        assert not kwh["battery_kwh"].drop(columns=list(batteries)).any(axis=None)
        for member, battery in batteries.items():
            draw, way = kwh["battery_kwh"][member], battery.round_trip**0.5
            stored = np.where(draw > 0, draw * way, draw / way).cumsum()
            assert np.allclose(stored, kwh["stored_kwh"][member], atol=1e-7)
            assert stored.min() > -1e-7 and abs(stored[-1]) < 1e-7
            assert stored.max() < battery.capacity_kwh * (battery.max_soc - battery.min_soc) + 1e-7
            assert (
                (draw / hours).between(-battery.discharge_kw - 1e-7, battery.charge_kw + 1e-7).all()
            )


@pytest.mark.parametrize("freq", ["15min", "h", "3h"])
def test_ten_kwh_in_give_the_round_trip_out_at_any_step(freq):
    result = study(*from_net({"a": [-10, 20]}, freq=freq), FLAT, batteries=LARGE)
    assert list(result.schedule()["battery_kwh"]["a"]) == pytest.approx([10, -8.1])
    assert result.bills.at["a", "alone"] == pytest.approx(0.3 * 11.9)


def test_a_neighbours_battery_stores_for_the_coalition():
    result = cg.share_pv(*from_net({"pv": [-10, 9], "store": [0, 0]}), FLAT, 0, {"store": LARGE})
    assert list(result.bills["saving"]) == pytest.approx([(8.1 * 0.3 - 10 * 0.1) / 2] * 2)


@pytest.mark.parametrize(
    ("start", "horizon", "delivered"),
    [("06-01", "month", 8.1), ("06-01", "day", 0), ("06-30", "month", 0)],
)
def test_energy_is_carried_within_the_horizon_only(start, horizon, delivered):
    meters = from_net({"a": [-10, 20]}, start=f"2024-{start} 23:00")
    result = study(*meters, FLAT, batteries=LARGE, battery_horizon=horizon)
    assert result.schedule()["battery_kwh"].iat[1, 0] == pytest.approx(-delivered)


@pytest.mark.parametrize("seed", range(10))
def test_the_bill_is_that_of_a_plain_integer_program(seed):
    load, generation, tariff = random_case(seed, lowest_price=-0.3 if seed < 6 else 0)
    result = study(load, generation, tariff, 0.2, MIXED)
    bill, _ = plain_program(load, generation, tariff, 0.2, MIXED)
    own_bill, _ = plain_program(load[[2]], generation[[2]], tariff, 0.2, {2: MIXED[2]})
    assert result.bills["together"].sum() == pytest.approx(bill, abs=1e-5)
    assert result.bills.at[2, "alone"] == pytest.approx(own_bill, abs=1e-5)
    assert result.game.value(load.columns) == pytest.approx(result.bills["saving"].sum())
    assert result.cost_gap == 0
    assert_physical(result, MIXED, hours=3)


@pytest.mark.parametrize("seed", range(3))
def test_rounded_directions_are_feasible_and_within_the_stated_gap(seed, monkeypatch):
    monkeypatch.setattr(storage, "_MAX_BINARIES", 0)
    load, generation, tariff = random_case(seed, lowest_price=-0.5)
    result = study(load, generation, tariff, 0.2, MIXED)
    bill, _ = plain_program(load, generation, tariff, 0.2, MIXED)
    assert bill - 1e-5 <= result.costs["coalition"] <= bill + result.cost_gap + 1e-5
    assert ("may cost up to" in repr(result)) == (result.cost_gap > 0)
    assert_physical(result, MIXED, hours=3)


def test_a_full_battery_does_not_burn_energy_at_a_negative_price():
    load = frame({"a": [0, 0, 5]})
    price = pd.Series([-1.0, -0.1, 1.0], load.index)
    battery = cg.Battery(4.5, 5, 5, round_trip=0.81, min_soc=0, max_soc=1)
    result = study(load, 0 * load, cg.Tariff(price, price), batteries=battery)
    assert list(result.schedule()["battery_kwh"]["a"]) == pytest.approx([5, 0, -4.05])


def test_a_program_that_would_burn_energy_claims_no_proof():
    load = frame({"a": [0] * 7, "b": [1] * 7})
    battery = cg.Battery(20, 1, 1, round_trip=0.25, min_soc=0, max_soc=1)
    result = study(load, 0 * load, cg.Tariff(-1, -1), batteries={"a": battery})
    # Five hours in and two out. Going both ways within an hour would waste 4.2 kWh.
    assert result.schedule()["battery_kwh"]["a"].sum() == pytest.approx(5 - 1.25)
    assert result.in_core is None and result.game.core_shares() is None
    assert "non-linear" in repr(result)


@pytest.mark.parametrize("seed", range(3))
def test_a_rounded_coalition_never_pays_more_than_its_members_alone(seed, monkeypatch):
    monkeypatch.setattr(storage, "_MAX_BINARIES", 11)
    load, generation, _ = random_case(seed, n=2)
    price = pd.Series(np.random.default_rng(seed).uniform(-0.32, -0.3, len(load)), load.index)
    battery = cg.Battery(10, 1, 1, round_trip=0.6)
    result = cg.share_pv(load, generation, cg.Tariff(price, price), batteries=battery)
    assert result.costs["coalition"] == pytest.approx(result.costs["individual"])
    assert result.bills["together"].sum() == pytest.approx(result.costs["coalition"])
    assert_physical(result, dict.fromkeys(load, battery), hours=3)


def test_negative_prices_that_tempt_no_burning_keep_the_proof():
    result = study(*from_net({"a": [-10, 20]}), cg.Tariff(0.3, -0.1), batteries=LARGE)
    assert result.in_core is True


@pytest.mark.parametrize("tariff", [FLAT, cg.Tariff(0, 0)])
def test_a_lossless_battery_rests_when_cycling_saves_nothing(tariff):
    result = study(*from_net({"a": [1, 2, 3]}), tariff, 0.5, cg.Battery(round_trip=1))
    assert not result.schedule()["battery_kwh"].any(axis=None)
    assert not result.summary()["shifted_kwh"].any()


def test_batteries_in_the_homes_across_the_edge_of_a_month(homes):
    load, generation = (
        f.loc["2017-03-29":"2017-04-03"] for f in (homes.load_kwh, homes.generation_kwh)
    )
    batteries = dict.fromkeys(load.columns[::2], cg.Battery())
    result = study(load, generation, PAPER_TARIFF, 0.15, batteries)
    assert_physical(result, batteries, hours=1)
    assert (result.costs < study(load, generation, PAPER_TARIFF, 0.15).costs).iloc[2:].all()
    assert result.in_core and result.monthly_bills["saving"].min() > -1e-9


def test_hours_of_scheduling_are_refused():
    load = frame(np.ones((2880, 1500)), freq="15min")
    batteries = {member: cg.Battery(5 + member / 200) for member in load}
    with pytest.raises(cg.CoalgraphError, match="battery_horizon='day'"):
        study(load, 0 * load, cg.Tariff(0.3, 0.1, peak_charge=4), batteries=batteries)
