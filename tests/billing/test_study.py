import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coalgraph as cg
from tests.markets.sharing.cases import FLAT, PAPER_TARIFF, frame, from_net, random_case

RULES = [
    "shapley",
    "nucleolus",
    "prenucleolus",
    "least_core",
    "marginal_shares",
    "banzhaf",
    "marginal_price",
    "mid_market",
    "supply_demand_ratio",
    "bill_sharing",
    "static_key",
    "repeated_key",
    "pro_rata_key",
]
TRIO = from_net({"seller": [-6], "small": [2], "large": [8]})


@pytest.fixture(scope="module")
def two_months(homes):
    frames = (homes.load_kwh, homes.generation_kwh)
    return [table.loc["2017-03-30":"2017-04-02"].iloc[:, -5:] for table in frames]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("shapley", {"b01": 21.7520, "b17": 74.3068}),
        ("nucleolus", {"b01": 18.5776, "b17": 85.4474}),
        ("marginal_shares", {"b01": 19.5864}),
    ],
)
def test_a_year_of_the_homes(homes, rule, expected):
    bills = cg.share_pv(homes.load_kwh, homes.generation_kwh, PAPER_TARIFF, rule=rule).bills
    assert bills[["alone", "saving"]].sum().tolist() == pytest.approx(
        [8188.6687, 433.9511], abs=5e-5
    )
    assert bills["saving"][list(expected)].to_dict() == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(
    ("rule", "savings"),
    [
        ("mid_market", [0.6, 0.12, 0.48]),
        ("supply_demand_ratio", [0.218, 0.196, 0.785]),
        ("bill_sharing", [-0.6, 0.36, 1.44]),
        ("shapley", [0.667, 0.067, 0.467]),
        ("nucleolus", [0.8, 0, 0.4]),
        ("marginal_price", [1.2, 0, 0]),
    ],
)
def test_savings_of_one_seller_and_two_buyers(rule, savings):
    assert list(cg.share_pv(*TRIO, FLAT, rule=rule).bills["saving"]) == pytest.approx(
        savings, abs=5e-4
    )


@pytest.mark.parametrize(
    ("options", "received"),
    [
        ({"rule": "static_key"}, [-5, 2, 3]),
        ({"rule": "pro_rata_key"}, [-6, 1.2, 4.8]),
        ({"rule": "repeated_key"}, [-6, 2, 4]),
        ({"rule": {"small": 25, "large": 75}}, [-6, 1.5, 4.5]),
        ({"rule": "repeated_key", "key": {"small": 1}}, [-2, 2, 0]),
    ],
)
def test_energy_under_each_key(options, received):
    result = cg.share_pv(*TRIO, FLAT, **options)
    assert list(result.schedule()["shared_kwh"].iloc[0]) == pytest.approx(received)
    assert list(result.bills["saving"]) == pytest.approx(0.1 * np.abs(received))
    assert ("exports energy that members need" in repr(result)) == (received[0] > -6)


def test_a_sharing_price_moves_the_saving():
    result = cg.share_pv(*TRIO, FLAT, rule="repeated_key", sharing_price=0.15)
    assert list(result.bills["saving"]) == pytest.approx([0.3, 0.3, 0.6])


@given(st.integers(0, 10_000))
def test_the_repeated_key_is_where_its_rounds_end(seed):
    rng = np.random.default_rng(seed)
    net, weights = rng.integers(-6, 7, 6).astype(float), rng.integers(0, 4, 6) + np.eye(6)[0]
    need, pool = net.clip(0), (-net).clip(0).sum()
    for _ in range(6):
        if (active := weights * (need > 1e-12)).any():
            given_now = np.minimum(need, pool * active / active.sum())
            need, pool = need - given_now, pool - given_now.sum()
    result = cg.share_pv(*from_net([net]), FLAT, rule="repeated_key", key=dict(enumerate(weights)))
    assert np.allclose(result.schedule()["shared_kwh"].clip(lower=0), net.clip(0) - need)


def test_the_internal_price_follows_the_short_side():
    result = cg.share_pv(*from_net({"a": [-1, -3, -0.3], "b": [2, 2, 0.1 + 0.2]}), FLAT)
    assert list(result.internal_price) == [0.3, 0.1, 0.2]


def test_equal_surpluses_sell_equally():
    result = cg.share_pv(*from_net({"a": [-0.4], "b": [0.5], "c": [-0.4]}), FLAT)
    assert list(result.schedule()["shared_kwh"].iloc[0]) == pytest.approx([-0.25, 0.5, -0.25])


def test_negative_pv_at_night_is_import():
    summary = cg.share_pv(frame({"a": [0.5]}), frame({"a": [-0.02]}), FLAT).summary()
    assert summary.at["coalition", "import_kwh"] == pytest.approx(0.52)
    assert summary.at["coalition", "self_sufficiency"] == 0


def test_the_summary_names_each_ratio():
    load, generation = frame({"a": [1, 1], "b": [2, 4]}), frame({"a": [5, 0], "b": [0, 0]})
    summary = cg.share_pv(load, generation, FLAT, {"b": 0.25}).summary()
    assert summary.to_dict("list") == {
        "cost": pytest.approx([1.7, 1.3, 1.7, 1.1]),
        "cut_vs_original": pytest.approx([0, 4 / 17, 0, 6 / 17]),
        "cut_vs_individual": pytest.approx([0, 4 / 17, 0, 6 / 17]),
        "import_kwh": pytest.approx([7, 5, 7, 4]),
        "export_kwh": pytest.approx([4, 2, 4, 1]),
        "shifted_kwh": pytest.approx([0, 0, 0, 1]),
        "self_consumption": pytest.approx([0.2, 0.6, 0.2, 0.8]),
        "self_sufficiency": pytest.approx([1 / 8, 3 / 8, 1 / 8, 4 / 8]),
    }


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    "net", [{"a": [1, 0, 2], "b": [3, 0, 1]}, {"a": [1, -2, 0]}, {"a": [0], "b": [0]}]
)
def test_with_nothing_to_share_no_bill_changes(rule, net):
    result = cg.share_pv(*from_net(net), FLAT, rule=rule)
    assert np.allclose(result.monthly_bills["saving"], 0, atol=1e-15)
    assert np.isfinite(result.summary()).all(axis=None)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("flexible", [0, 0.15])
def test_bills_add_up_every_way_in_any_column_order(two_months, rule, flexible):
    load, generation = two_months
    result = cg.share_pv(load, generation, PAPER_TARIFF, flexible, rule=rule)
    monthly, daily = result.monthly_bills, result.daily_costs
    assert np.allclose(monthly.groupby("member").sum(), result.bills)
    by_month = daily.groupby(daily.index.month).sum()[["individual", "coalition"]]
    assert np.allclose(monthly.groupby("month").sum()[["alone", "together"]], by_month)
    assert np.allclose(daily.sum(), result.costs)
    assert np.allclose(result.allocation.shares, result.bills["saving"])
    assert result.original_bills.sum() == pytest.approx(result.costs["original"])
    mirrored = cg.share_pv(load.iloc[:, ::-1], generation, PAPER_TARIFF, flexible, rule=rule)
    assert np.allclose(mirrored.bills[::-1], result.bills)
    assert np.allclose(mirrored.schedule()["load_kwh"].iloc[:, ::-1], result.schedule()["load_kwh"])


def test_a_months_shapley_bills_are_those_of_that_month_alone(two_months):
    result = cg.share_pv(*two_months, PAPER_TARIFF, 0.15)
    april = cg.share_pv(*(table.loc["2017-04"] for table in two_months), PAPER_TARIFF, 0.15)
    assert np.allclose(result.monthly_bills.loc["2017-04"], april.bills)
    assert np.allclose(result.bills["saving"], cg.shapley(result.game).shares)


@pytest.mark.parametrize(
    "options", [{"method": "sampled", "n_samples": 64}, {"method": "analytic"}]
)
def test_an_estimate_says_so_and_carries_its_error(two_months, options):
    exact = cg.share_pv(*two_months, PAPER_TARIFF).bills["saving"]
    result = cg.share_pv(*two_months, PAPER_TARIFF, **options)
    assert f"{options['method']} estimate" in repr(result) and "error" in result._repr_html_()
    assert ((result.bills["saving"] - exact).abs() <= 4 * result.allocation.error + 1e-12).all()
    assert result.bills["saving"].sum() == pytest.approx(exact.sum())


def test_sampled_errors_match_the_spread_over_seeds():
    meters = from_net(np.random.default_rng(0).normal(size=(4, 7)), freq="MS")
    exact = cg.share_pv(*meters, FLAT).bills["saving"]
    samples = [
        cg.share_pv(*meters, FLAT, method="sampled", n_samples=64, random_state=seed).allocation
        for seed in range(12)
    ]
    scores = np.array([(sample.shares - exact) / sample.error for sample in samples])
    assert 0.75 < np.sqrt(np.mean(scores**2)) < 1.3


def test_the_seed_changes_a_sample(two_months):
    first, second = (
        cg.share_pv(*two_months, FLAT, method="sampled", n_samples=4, random_state=seed).bills
        for seed in (0, 1)
    )
    assert not first.equals(second)


@pytest.mark.parametrize("scale", [1e-6, 1e9])
@pytest.mark.parametrize("rule", ["shapley", "marginal_price"])
@pytest.mark.parametrize("batteries", [None, cg.Battery()])
def test_bills_scale_with_the_prices(scale, rule, batteries):
    load, generation, tariff = random_case(0, n=3, lowest_price=0)
    prices = scale * tariff.prices(load.index)
    plain, scaled = (
        cg.share_pv(load, generation, each, 0.2, batteries, rule).bills
        for each in (tariff, cg.Tariff(prices["buy"], prices["sell"]))
    )
    assert np.allclose(scaled / scale, plain)


def test_workers_give_the_same_result(two_months):
    arguments = (*two_months, PAPER_TARIFF, 0.15, {"b17": cg.Battery()}, "marginal_price")
    with joblib.parallel_config(backend="loky"):
        spread = cg.share_pv(*arguments, n_jobs=2)
    assert spread.monthly_bills.equals(cg.share_pv(*arguments).monthly_bills)


def test_rounding_comes_last():
    load = frame({"a": [0.03] * 48}, freq="30min")
    assert (
        cg.share_pv(load, 0 * load, cg.Tariff(0.25, 0)).rounded_bills().at["a", "together"] == 0.36
    )


@pytest.mark.parametrize("names", ["abc", "cab"])
def test_a_cent_left_over_goes_to_the_first_name(names):
    result = cg.share_pv(*from_net({name: [1 / 3] for name in names}), cg.Tariff(1, 0))
    assert result.rounded_bills()["together"].to_dict() == {"a": 0.34, "b": 0.33, "c": 0.33}
    assert result.rounded_bills(0)["together"].to_dict() == {"a": 1, "b": 0, "c": 0}
    with pytest.raises(cg.CoalgraphError, match="at most 6"):
        result.rounded_bills(400)


@given(st.integers(0, 10_000))
def test_rounded_bills_add_up_by_member_and_month(seed):
    meters = from_net(np.random.default_rng(seed).normal(0, 9, (4, 5)), freq="MS")
    result = cg.share_pv(*meters, FLAT, rule="mid_market")
    bills, monthly = result.rounded_bills(), result.rounded_bills(monthly=True)
    assert bills["together"].sum() == pytest.approx(round(result.costs["coalition"], 2))
    assert np.allclose(monthly.groupby("member").sum(), bills)
    assert monthly.equals(monthly.round(2))
    assert (bills - result.bills)["together"].abs().max() < 0.01
    assert (monthly - result.monthly_bills)["together"].abs().max() < 0.02


def test_any_names_and_no_clock():
    names = pd.Index([("a", 1), 7, "<b>"], tupleize_cols=False)
    load, generation = (table.set_axis(names, axis=1) for table in TRIO)
    assert len(cg.share_pv(load, generation, FLAT).monthly_bills) == 3
    result = cg.share_pv(load.reset_index(drop=True), generation.reset_index(drop=True), FLAT)
    assert list(result.rounded_bills().index) == list(names)
    with pytest.raises(cg.CoalgraphError, match="labelled by time"):
        _ = result.monthly_bills


@pytest.mark.parametrize("rule", ["shapley", "nucleolus"])
def test_long_work_is_refused_with_the_rule_that_would_do(homes, rule):
    tariff = cg.Tariff(0.3, 0.1, peak_charge=4)
    with pytest.raises(cg.CoalgraphError, match="rule='marginal_price'"):
        cg.share_pv(homes.load_kwh, homes.generation_kwh, tariff, 0.15, cg.Battery(), rule)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rule": "fair"}, "rule must be one of .*'pro_rata_key'"),
        ({"key": {"small": 1}}, "key has no effect"),
        ({"sharing_price": 0.2}, "sharing_price has no effect"),
        ({"rule": "mid_market", "method": "exact"}, "method has no effect"),
        ({"rule": "mid_market", "n_jobs": 0}, "n_jobs must be"),
        ({"method": "quick"}, "method must be one of"),
        ({"rule": {"nobody": 1}}, "unknown members: 'nobody'"),
        ({"rule": {"small": 1}, "key": {"small": 1}}, "Give them once"),
        ({"rule": {"small": 0}}, "nobody a share"),
        ({"rule": {"small": -1}}, "key of 'small'"),
        ({"rule": "static_key", "key": [1, 2, 3]}, "must map members"),
        ({"rule": "supply_demand_ratio", "tariff": cg.Tariff(0.3, -0.1)}, "negative sell price"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(cg.CoalgraphError, match=message):
        cg.share_pv(*TRIO, **{"tariff": FLAT, **options})


def test_under_the_supply_demand_ratio_a_glut_leaves_the_premium_to_the_buyers():
    meters, scheme = from_net({"roof": [-10], "flat": [4]}), cg.Scheme(shared_premium=0.1)
    result = cg.share_pv(*meters, FLAT, rule="supply_demand_ratio", scheme=scheme)
    assert result.bills["saving"].tolist() == pytest.approx([0, 4 * (0.3 - 0.1 + 0.1)])


def test_a_watt_hour_of_import_is_no_balance():
    meters = from_net({"park": [-1000], "works": [1000.001]})
    saving = cg.share_pv(*meters, FLAT, rule="marginal_price").bills["saving"]
    assert saving.tolist() == pytest.approx([200, 0], abs=1e-6)
