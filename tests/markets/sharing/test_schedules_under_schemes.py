"""Schedules under fees, tax, several tariffs, peak charges, keys and curtailment."""

from collections import defaultdict
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import milp

import coalgraph as cg
from coalgraph.markets.sharing import scheduling, storage
from tests.markets.sharing.cases import FLAT, frame, from_net, random_case

study = partial(cg.share_pv, rule="marginal_price")
BATTERIES = {0: cg.Battery(), 1: cg.Battery(4, 0.5, 2, round_trip=0.7)}
LOSSLESS = cg.Battery(10, 10, 10, round_trip=1, min_soc=0, max_soc=1)
EVENING = cg.Tariff(0.20, 0.05).during("17:00-21:00", buy=0.40)
HOURS, BIG = 3, 60


def settings(seed):
    """A random mix of all settings, for three members and six intervals across midnight."""
    rng = np.random.default_rng(seed)
    load, generation = (f.shift(freq="9h") for f in random_case(seed, n=3, rows=6)[:2])
    uses = dict(zip("abcdefghij", rng.random(10) < 0.4, strict=True))
    span = 2 if uses["a"] else 1

    def series(low, high):
        return pd.Series(rng.uniform(low, high, 6 // span).repeat(span), load.index)

    def rates():
        sell = series(-0.15 if uses["b"] else 0, 0.1)
        peak = {"peak_charge": 0.8 * uses["c"], "peak_floor_kw": 0.3}
        return {"buy": sell + series(0.1, 0.3), "sell": sell, "tax": 0.2 * uses["d"]} | peak

    shared = rates()
    return {
        "load": load,
        "generation": generation,
        "rates": {member: rates() if uses["e"] else shared for member in load},
        "fee": 0.05 * uses["f"],
        "premium": rng.uniform(0, 0.1) * uses["g"],
        "span": span,
        "netted": rng.random() < 0.8,
        "curtail": uses["h"] or (uses["b"] and uses["a"]),
        "flexible": {0: 0.3, 2: 0.5} if uses["i"] else {},
        "batteries": {} if uses["j"] else BATTERIES,
    }


def arguments(case):
    tariffs = {m: cg.Tariff(**rates, fixed_fee=2) for m, rates in case["rates"].items()}
    interval = f"{HOURS * case['span']}h"
    scheme = cg.Scheme(case["fee"], case["premium"], interval, case["netted"])
    first = (case["load"], case["generation"], tariffs, case["flexible"], case["batteries"])
    return first, {"scheme": scheme, "curtail": bool(case["curtail"])}


def least_bill(case, members, shares=True, key=None):
    """An integer program, written from the bill's arithmetic with a variable for everything."""
    cost, bounds, rows, whole, fixed = defaultdict(float), {}, [], set(), 0.0
    pools = defaultdict(dict)

    def either(one, other, name):
        bounds[name] = (0, 1)
        whole.add(name)
        rows.extend([({one: 1, name: -BIG}, -np.inf, 0), ({other: 1, name: BIG}, -np.inf, BIG)])

    for m in members:
        rates, battery = case["rates"][m], case["batteries"].get(m, cg.Battery(0))
        load, made, taxed = case["load"][m], case["generation"][m], 1 + rates["tax"]
        way, stored, days = battery.round_trip**0.5, {}, defaultdict(dict)
        bounds["peak", m] = (rates["peak_floor_kw"], BIG)
        cost["peak", m], fixed = taxed * rates["peak_charge"], fixed + 2 * taxed
        for t, stamp in enumerate(load.index):
            i, x, r, g, up, down, cut, moved = ((name, m, t) for name in "ixrgudcm")
            buy, sell = rates["buy"][stamp], rates["sell"][stamp]
            both = 0 if case["netted"] else max(min(load[stamp], made[stamp]), 0)
            flexible = case["flexible"].get(m, 0)
            top = load[load.index.date == stamp.date()].max()
            bounds |= {i: (0, BIG), x: (0, BIG), r: (0, BIG * shares), g: (0, BIG * shares)}
            bounds[moved] = (-flexible * load[stamp], top - load[stamp])
            bounds[cut] = (0, max(made[stamp] - both, 0) * (case["curtail"] and sell < 0))
            bounds[up], bounds[down] = (
                (0, battery.charge_kw * HOURS),
                (0, battery.discharge_kw * HOURS),
            )
            either(i, x, ("imports", m, t))
            either(up, down, ("charges", m, t))
            net = load[stamp] - made[stamp]
            rows.append(({i: 1, x: -1, up: -1, down: 1, cut: -1, moved: -1}, net, net))
            rows += [({r: 1, i: -1}, -np.inf, both), ({g: 1, x: -1}, -np.inf, both)]
            rows.append(({i: 1, ("peak", m): -HOURS}, -np.inf, -both))
            stored = stored | {up: way, down: -1 / way}
            usable = battery.capacity_kwh * (battery.max_soc - battery.min_soc)
            rows.append((stored, 0, usable * (t < len(load) - 1)))
            days[stamp.date()][moved] = 1
            pools[t // case["span"]] |= {r: 1, g: -1}
            cost[i], cost[x], cost[g] = taxed * buy, -sell, sell
            cost[r] = taxed * (case["fee"] - buy) - case["premium"]
            fixed += (taxed * buy - sell) * both
            if key:
                rows.append(({r: 1} | {("x", o, t): -key[m] for o in members}, -np.inf, 0))
        rows += [(day, 0, 0) for day in days.values()]
    rows += [(pool, 0, 0) for pool in pools.values()]
    terms, low, high = zip(*rows, strict=True)
    found = milp(
        [cost[name] for name in bounds],
        constraints=([[row.get(name, 0) for name in bounds] for row in terms], low, high),
        bounds=tuple(np.transpose(list(bounds.values()))),
        integrality=[name in whole for name in bounds],
        options={"mip_rel_gap": 0},
    )
    return fixed + found.fun


@pytest.mark.parametrize("seed", range(16))
def test_any_mix_of_settings_gives_the_bills_of_an_integer_program(seed):
    case = settings(seed)
    first, options = arguments(case)
    result = study(*first, **options)
    own = [least_bill(case, [member], shares=False) for member in range(3)]
    assert list(result.bills["alone"]) == pytest.approx(own, abs=1e-4)
    assert result.costs["coalition"] == pytest.approx(least_bill(case, range(3)), abs=1e-4)
    assert result.cost_gap < 1e-5 or "may cost up to" in repr(result)
    table = result.game.table()
    assert table[7] == pytest.approx(result.bills["saving"].sum(), abs=1e-6)
    assert table[3] == pytest.approx(own[0] + own[1] - least_bill(case, [0, 1]), abs=1e-4)
    added = result.game.marginal_contributions(np.array([[2, 0, 1]]))[0]
    assert added[[2, 0, 1]].cumsum() == pytest.approx(table[[4, 5, 7]], abs=1e-6)
    if result.in_core:
        members = np.arange(8)[:, None] >> np.arange(3) & 1
        assert (members @ result.bills["saving"] >= table - 1e-6).all()


@pytest.mark.parametrize("seed", range(16, 22))
def test_without_integer_variables_the_bill_is_within_the_stated_gap(seed, monkeypatch):
    monkeypatch.setattr(storage, "_MAX_BINARIES", 0)
    case = settings(seed) | {"premium": 0.12, "batteries": BATTERIES}
    first, options = arguments(case)
    result, least = study(*first, **options), least_bill(case, range(3))
    assert least - 1e-4 <= result.costs["coalition"] <= least + result.cost_gap + 1e-4
    assert result.costs["coalition"] <= result.costs["individual"] + 1e-9
    assert result.in_core or "importing and exporting at once" in repr(result)


@pytest.mark.parametrize("seed", range(4))
def test_the_schedule_for_a_static_key_is_that_of_an_integer_program(seed):
    case = settings(seed) | {"span": 1, "netted": True, "batteries": BATTERIES}
    case["rates"] = dict.fromkeys(range(3), case["rates"][0])
    (first, options), key = arguments(case), {0: 0.2, 1: 0.1, 2: 0.7}
    result = cg.share_pv(*first, key, **options)
    assert result.costs["coalition"] == pytest.approx(least_bill(case, range(3), key=key), abs=1e-4)


def street(n_days=3):
    rng = np.random.default_rng(0)
    load = frame(0.3 + rng.random((24 * n_days, 4)))
    sun = np.sin((load.index.hour.to_numpy()[:, None] - 6) * np.pi / 12).clip(0)
    return load, 0 * load + sun * rng.random(load.shape) * [2, 5, 0, 4]


def test_batteries_under_a_static_key_cost_less_than_going_alone(monkeypatch):
    given = (*street(), EVENING, 0, cg.Battery(13.5, 5, 5), "static_key")
    searched = cg.share_pv(*given)
    monkeypatch.setattr(scheduling, "_MAX_KEY_SECONDS", 0)
    chosen = cg.share_pv(*given)
    assert searched.costs["coalition"] < chosen.costs["coalition"] <= chosen.costs["individual"]
    assert "searched for it" in repr(searched) and "whichever cost less" in repr(chosen)


def test_a_battery_shaves_a_charged_peak():
    load = frame({"a": [1, 1, 7]})
    result = study(load, 0 * load, cg.Tariff(0.3, 0.1, peak_charge=4), 0, LOSSLESS)
    assert list(result.schedule()["grid_kwh"]["a"]) == pytest.approx([3, 3, 3])
    assert result.bills.at["a", "together"] == pytest.approx(0.3 * 9 + 4 * 3)


@pytest.mark.parametrize(("fee", "stored"), [(0, 4), (0.12, 0)])
def test_a_fee_on_each_passage_keeps_energy_out_of_a_neighbours_battery(fee, stored):
    meters = from_net({"pv": [-4, 4], "store": [0, 0]})
    result = study(*meters, FLAT, 0, {"store": LOSSLESS}, scheme=cg.Scheme(fee))
    assert result.schedule()["battery_kwh"].at["2024-06-01 00:00", "store"] == stored
    assert result.in_core


@pytest.mark.parametrize(("curtail", "bill"), [(False, 0.3 - 0.1), (True, -0.2)])
def test_pv_is_curtailed_at_negative_prices_on_request(curtail, bill):
    load, generation = frame({"pv": [0, 1], "home": [2, 1]}), frame({"pv": [5, 1], "home": [0, 0]})
    tariff = cg.Tariff(0.3, -0.1).during([1], buy=-0.1)
    result = cg.share_pv(load, generation, tariff, curtail=curtail)
    assert result.costs["coalition"] == pytest.approx(bill)
    assert result.bills["together"].sum() == pytest.approx(bill)


def test_a_cap_that_binds_is_named_and_bounded():
    meters = from_net({"pv": [-30, 4], "home": [1, 1]})
    result = cg.share_pv(*meters, FLAT, 0, {"pv": LOSSLESS}, scheme=cg.Scheme(credit_cap="carry"))
    assert "do not plan for the cap" in repr(result) and result.cost_gap > 0
    assert result.bills["together"].sum() == pytest.approx(result.costs["coalition"])


def test_a_battery_rests_until_its_owner_joins():
    load = frame({"late": [0, 0, 1, 1], "home": [2, 2, 2, 2]}, "2024-06-30", "12h")
    tariff = FLAT.during("12:00-24:00", buy=0.5)
    result = cg.share_pv(load, 0 * load, tariff, 0, {"late": LOSSLESS})
    assert list(result.schedule()["battery_kwh"]["late"]) == pytest.approx([0, 0, 3, -3])
    assert not result.monthly_bills.loc[("2024-06", "late")].any()


@pytest.mark.parametrize("rule", ["mid_market", "static_key"])
@pytest.mark.parametrize("stores", [False, True])
def test_neither_names_nor_columns_move_money(rule, stores):
    def savings(names, order):
        load, generation = (f.set_axis(list(names), axis=1).iloc[:, order] for f in street(2))
        batteries = {name: cg.Battery(stores * (10 + i), 5, 5) for i, name in enumerate(names)}
        return cg.share_pv(load, generation, EVENING, 0.2, batteries, rule).bills["saving"][
            list(names)
        ]

    assert list(savings("abcd", [0, 1, 2, 3])) == pytest.approx(list(savings("zyxw", [2, 0, 3, 1])))


@pytest.mark.parametrize("scheme", [None, cg.Scheme(0.01)])
def test_twins_do_and_pay_the_same(scheme):
    meters = from_net({"pv": [-3, 0], "a": [1, 3], "b": [1, 3]})
    batteries = dict.fromkeys("ab", LOSSLESS) if scheme else None
    result = cg.share_pv(*meters, FLAT, 0.5, batteries, "mid_market", scheme=scheme)
    assert result.bills.at["a", "saving"] == pytest.approx(result.bills.at["b", "saving"])
