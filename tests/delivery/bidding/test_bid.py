"""Bids against known quantiles, the market's clock, and a changed future."""

from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from tests.delivery.bidding.cases import START, by_the_clock, hours, noisy, windy

TEAM = [["a", "b", "c"]]


def summary(*arguments, **options):
    return cg.bid(*arguments, **options).summary().loc[0]


@pytest.mark.parametrize("risk", [0.02, 0.1, 0.3])
def test_normal_noise_is_bid_at_its_quantile_and_missed_at_the_risk(risk):
    bids = cg.bid(noisy(hours("2024-12-31")), TEAM, "2024-05-01", policy=cg.GridPolicy(risk))
    assert bids.bid_kw[0].mean() == pytest.approx(NormalDist(60, 75**0.5).inv_cdf(risk), rel=0.04)
    assert bids.summary().loc[0, "miss_rate"] == pytest.approx(risk, rel=0.15)


def test_the_measures_of_risk():
    surplus_kw, normal = noisy(hours("2024-12-31")), NormalDist()
    quantile = normal.inv_cdf(0.1)
    for measure, score in {"gaussian": quantile, "cvar": -normal.pdf(quantile) / 0.1}.items():
        bids = cg.bid(surplus_kw, TEAM, "2024-05-01", policy=cg.GridPolicy(0.1, measure=measure))
        assert bids.bid_kw[0].mean() == pytest.approx(60 + score * 75**0.5, abs=1.2)


def test_the_bundled_homes_sell_through_the_winter(homes):
    found = summary(homes.surplus_kw, [list(homes.surplus_kw)], "2016-10-01")
    assert found["sold_kwh"] >= 3500
    assert found["miss_rate"] <= 0.12
    assert np.isnan(found["next_kwh"])  # None were asked for, which is not a bid of nothing.


def test_the_summary_by_plain_arithmetic():
    surplus_kw = noisy(hours("2024-07-31 23:30", freq="30min")) - 15
    surplus_kw.iloc[4000:4100, 0] = np.nan
    bids = cg.bid(surplus_kw, TEAM, START, "2024-08-02", window=cg.DeliveryWindow(range(6, 18)))
    bid, delivered = bids.bid_kw[0], surplus_kw.sum(axis=1, skipna=False).reindex(bids.bid_kw.index)
    judged, missed = (bid > 0) & delivered.notna(), (bid > 0) & (delivered < bid)
    n_bids, n_misses = (f.resample("D").sum()[:-1].rolling(90).sum() for f in (judged, missed))
    assert bids.summary().loc[0].to_dict() == pytest.approx(
        {
            "sold_kwh": bid.sum() / 2,
            "miss_rate": missed.sum() / judged.sum(),
            "worst_90d": (n_misses / n_bids).max(),
            "shortfall_kwh": (bid - delivered.clip(0))[missed].sum() / 2,
            "bid_share": (bid > 0).sum() / (len(bid) / 2),
            "next_kwh": bid["2024-08-01":].sum() / 2,
        }
    )
    assert not bid.between_time("18:00", "05:30").any()
    assert "lack a member's reading" in str(bids)


@pytest.mark.parametrize(
    ("options", "period", "last_known"),
    [
        ({}, slice("2024-04-10", "2024-04-10"), "2024-04-08 23:00"),
        ({"lead": "12h", "block": "4h"}, slice("2024-04-10", "2024-04-10"), "2024-04-09 11:00"),
        (
            {"lead": "0h", "every": "1h"},
            slice("2024-04-10 05", "2024-04-10 05"),
            "2024-04-10 04:00",
        ),
        ({"lead": "5D", "every": "MS"}, slice("2024-04", "2024-04"), "2024-03-26 23:00"),
    ],
)
@pytest.mark.parametrize("has_forecast", [False, True])
def test_nothing_after_the_lead_time_is_seen(options, period, last_known, has_forecast):
    surplus_kw, level = (frame[:"2024-04"] for frame in windy())
    options = options | {"forecast_kw": level if has_forecast else None, "end": "2024-05-01"}

    def bids(frame):
        return cg.bid(frame, [["a", "b"]], START, **options).bid_kw[: period.stop]

    later = surplus_kw.index > last_known
    made = bids(surplus_kw)
    for factor in (-3, 1000, np.nan):
        pd.testing.assert_frame_equal(
            bids(surplus_kw.mul(np.where(later, factor, 1), axis=0)), made
        )
    pd.testing.assert_frame_equal(bids(surplus_kw[~later]), made)
    latest = (surplus_kw.index > pd.Timestamp(last_known) - pd.Timedelta("1D")) & ~later
    assert not bids(surplus_kw.mul(np.where(latest, 0, 1), axis=0))[period].equals(made[period])


def test_a_day_is_bid_the_same_from_any_start_in_any_order_and_from_a_data_set(tmp_path):
    surplus_kw, teams = noisy(names="abcd"), [["a", "b"], ["c", "d"]]
    first = cg.bid(surplus_kw, teams, START).bid_kw
    later = cg.bid(surplus_kw.iloc[::-1, ::-1], [["b", "a"], ["d", "c"]], "2024-04-01").bid_kw
    assert np.array_equal(later, first["2024-04":])
    surplus_kw.to_parquet(tmp_path / "fleet.parquet")
    assert np.array_equal(cg.bid(tmp_path / "fleet.parquet", teams, START).bid_kw, first)


@pytest.mark.parametrize(
    ("start", "end", "day", "n_hours"),
    [
        ("2024-01-01", "2024-04-10", "2024-03-31", 23),
        ("2024-08-01", "2024-11-05", "2024-10-27", 25),
    ],
)
def test_blocks_follow_the_wall_clock_on_short_and_long_days(start, end, day, n_hours):
    surplus_kw = by_the_clock(hours(end, "Europe/Paris", start))
    hourly = cg.bid(surplus_kw, [["a"]], day[:8] + "01").bid_kw.loc[day, 0]
    assert len(hourly) == n_hours
    assert hourly.tolist() == pytest.approx(surplus_kw.loc[day, "a"].tolist())
    blocks = cg.bid(surplus_kw, [["a"]], day[:8] + "01", block="4h").bid_kw.loc[day, 0]
    # A block's lowest hour never misses, and its second lowest misses one in four.
    above_lowest = (blocks - (blocks.index.hour // 4 * 4 + 1)).round(9)
    assert set(above_lowest) in ({0}, {1})


def test_the_step_and_the_least_contract():
    surplus_kw, policy = by_the_clock(hours()), cg.GridPolicy(min_contract_kw=10)
    bid = cg.bid(surplus_kw, [["a"]], START, policy=policy, step_kw=5).bid_kw.loc["2024-04-02", 0]
    assert bid.tolist() == [0] * 9 + [10] * 5 + [15] * 5 + [20] * 5
    too_much = cg.bid(surplus_kw, [["a"]], START, policy=cg.GridPolicy(min_contract_kw=25))
    assert "no block in which they can promise 25 kW" in too_much.notes[0]


def test_a_structure_brings_its_terms():
    surplus_kw, terms = (
        noisy(),
        {"policy": cg.GridPolicy(0.3), "window": cg.DeliveryWindow([9, 10])},
    )
    structure = cg.CoalitionStructure.from_coalitions(surplus_kw[:"2024-02"], TEAM, **terms)
    bids = cg.bid(surplus_kw, structure, START).bid_kw
    assert bids.equals(cg.bid(surplus_kw, TEAM, START, **terms).bid_kw)
    assert not bids.equals(cg.bid(surplus_kw, TEAM, START).bid_kw)


def test_last_years_season_warns_of_the_next():
    stamps = hours("2025-11-30 23:00", start="2024-01-01")
    surplus_kw = noisy(stamps).mul(np.where(stamps.month >= 11, 0.3, 1), axis=0)
    options = {"every": "MS", "block": "1D"}
    assert summary(surplus_kw["2025":], TEAM, "2025-11-01", **options)["miss_rate"] == 1
    assert summary(surplus_kw, TEAM, "2025-11-01", **options)["miss_rate"] < 0.4


def test_a_meter_spike_is_not_bid():
    surplus_kw = noisy()
    surplus_kw.loc["2024-03-10 12:00", "a"] = 5000
    assert cg.bid(surplus_kw, TEAM, START).bid_kw[0].max() < 70


def test_a_forecast_is_worth_what_it_knows_whatever_its_bias_and_scale():
    (surplus_kw, level), team = windy(), [["a", "b"]]
    plain, good, skewed, useless = (
        summary(surplus_kw, team, "2024-04-01", forecast_kw=forecast)
        for forecast in (None, level, level * [1000, -0.01] + 77, windy(seed=1)[1])
    )
    assert good["sold_kwh"] > 2 * plain["sold_kwh"]
    assert good["miss_rate"] == pytest.approx(0.1, abs=0.02)
    assert skewed.tolist() == pytest.approx(good.tolist(), rel=1e-6, nan_ok=True)
    assert useless["sold_kwh"] == pytest.approx(plain["sold_kwh"], rel=0.02)


def test_bids_do_without_a_missing_forecast():
    surplus_kw, level = windy()
    bids = cg.bid(surplus_kw, [["a", "b"]], START, forecast_kw=level.loc[:"2024-09", ["a"]])
    assert "no forecast for 'b'" in bids.notes[0]
    assert "first 2024-10-01" in bids.notes[1]
    assert (bids.bid_kw.loc["2024-10":, 0] > 0).all()


def test_members_who_leave_or_fail():
    surplus_kw = noisy(names="abcd") * [1, 3, 1, 2]
    bids = cg.bid(surplus_kw, [["a", "b"], ["c", "d"]], START)
    assert bids.without().bid_kw.equals(cg.bid(surplus_kw, [["a"], ["c"]], START).bid_kw)
    failed = bids.without("a", warned=False)
    assert failed.bid_kw.equals(bids.bid_kw)
    missed = (surplus_kw.loc[START:, "b"] < bids.bid_kw[0]).mean()
    assert failed.summary()["miss_rate"].tolist() == [missed, bids.summary()["miss_rate"][1]]
    assert not bids.without(["a", "b"]).bid_kw[0].any()
    with pytest.raises(cg.CoalgraphError, match="'z'"):
        bids.without("z")


def test_a_short_history_is_noted():
    assert "Only 13 days are known" in cg.bid(noisy(), TEAM, "2024-01-15").notes[0]


def test_misses_above_the_risk_are_noted():
    surplus_kw = noisy().mul(np.linspace(1, 0, len(hours())) ** 4, axis=0)
    assert "missed" in cg.bid(surplus_kw, TEAM, START, every="MS").notes[-1]
    assert not cg.bid(noisy(), TEAM, START).notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2024-01-04"}, "Only 2 days .* later start"),
        ({"start": "2023-01-01"}, "data begins at 2024-01-01"),
        ({"start": "2024-06-01"}, "where the data ends"),
        ({"block": "90min"}, "Try block='2h'"),
        ({"block": "5h"}, "Try block='6h'"),
        ({"block": "2D"}, "as with every='2D'"),
        ({"block": "4h", "start": "2024-03-01 00:30"}, "inside the interval"),
        ({"lead": "-1h"}, "lead must be a length of time"),
        ({"lead": "24"}, "lead must be a length of time"),
        ({"step_kw": -1}, "step_kw"),
        ({"coalitions": [["a", "z"]]}, "no column for 'z'"),
        ({"coalitions": [["a"], ["a", "b"]]}, "'a'"),
        ({"coalitions": []}, "no coalition"),
        ({"window": cg.DeliveryWindow(months=[8])}, "window"),
        ({"forecast_kw": noisy(names="xy")}, "none of the members"),
        ({"forecast_kw": noisy()["2024-04-25":]}, "Include the earlier forecasts"),
        ({"forecast_kw": noisy().resample("2h").mean()}, "Resample it"),
        ({"forecast_kw": noisy().tz_localize("UTC")}, "zone"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(cg.CoalgraphError, match=message):
        cg.bid(noisy(), **{"coalitions": TEAM, "start": START} | options)
