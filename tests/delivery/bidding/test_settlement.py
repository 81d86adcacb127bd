"""The coalition's money by hand, and the axioms of each member's part."""

import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from tests.delivery.bidding.cases import START, hours, noisy, windy

MONEY = ["sold_kwh", "shortfall_kwh", "income", "penalty", "payout"]


def steady(**kw):
    surplus_kw = pd.DataFrame(kw, hours(), dtype=float)
    return cg.bid(surplus_kw, [list(kw)], START), surplus_kw.loc["2024-04-01"].copy()


@pytest.mark.parametrize("seed", range(6))
def test_members_sum_to_what_the_market_pays(seed):
    rng, stamps = (
        np.random.default_rng(seed),
        hours("2024-04-30 23:45", "Europe/Oslo", freq="15min"),
    )
    surplus_kw = noisy(stamps, seed, "abcdef") * rng.uniform(0.3, 3, 6) - [0, 0, 9, 0, 25, 0]
    surplus_kw["idle"] = 0.0
    teams = [["a", "b", "c", "idle"], ["d", "e"]]
    bids = cg.bid(surplus_kw, teams, START, block="1h", every="7D", policy=cg.GridPolicy(0.3))
    month = surplus_kw.loc["2024-03"] * rng.uniform(-0.2, 1.5, (len(stamps[stamps.month == 3]), 1))
    price, penalty = (pd.Series(rng.uniform(low, 0.3, len(stamps)), stamps) for low in (-0.1, 0))
    found = bids.settle(month, price, penalty)
    for number, team in enumerate(teams):
        bid = bids.bid_kw.loc["2024-03", number]
        short = (bid - month[team].sum(axis=1).clip(0)).clip(0)
        income, cost = (bid * price).sum() / 4, (short * penalty).sum() / 4
        expected = [bid.sum() / 4, short.sum() / 4, income, cost, income - cost]
        assert found.summary().loc[number, MONEY].tolist() == pytest.approx(expected, rel=1e-9)
        assert found.members.loc[team, MONEY].sum().tolist() == pytest.approx(expected, rel=1e-9)
    assert found.members.loc["idle", MONEY].abs().max() < 1e-9
    assert (found.members["penalty"] >= 0).all()
    assert found.periods.index.levels[0].day.tolist() == [1, 8, 15, 22, 29]


def test_a_shortfall_falls_on_those_who_caused_it_and_cover_is_paid():
    bids, day = steady(mill=30, roof=10, barn=20)
    day.iloc[0] = [33, 4, 8]  # The roof lacks 6 and the barn 12, of which the mill makes up 3.
    found = bids.settle(day, price=1, penalty=2).members
    assert found["shortfall_kwh"].tolist() == pytest.approx([0, 5, 10])
    assert found["payout"].tolist() == pytest.approx([690 + 33, 230 + 4 - 5, 460 + 8 - 10])


@pytest.mark.parametrize("penalty", [0, 0.05, 0.1, 0.3])
def test_a_member_who_delivers_nothing_is_paid_nothing(penalty):
    bids, day = steady(mill=30, roof=10)
    found = bids.settle(day.assign(roof=0.0), 0.1, penalty)
    assert found.members.loc["roof", "payout"] == pytest.approx(min(240 * (0.1 - penalty), 0))
    assert bool(found.notes) == (penalty > 0.1)


def test_of_two_members_with_one_mean_the_steady_one_earns_more():
    surplus_kw = noisy(names="a").assign(b=20.0)
    payout = cg.bid(surplus_kw, [["a", "b"]], START).settle(surplus_kw, 1, 3).members["payout"]
    assert payout["b"] == pytest.approx(20 * 24 * 61)
    assert payout["a"] < 0.7 * payout["b"]


def test_names_move_no_money_and_twins_get_the_same():
    surplus_kw, level = (frame[:"2024-04"].assign(c=frame["a"]) for frame in windy())

    def payouts(names):
        frame, forecast = (f.set_axis(list(names), axis=1) for f in (surplus_kw, level))
        bids = cg.bid(frame, [list(names)], START, forecast_kw=forecast)
        return bids.settle(frame, 0.1, 0.3).members["payout"].tolist()

    first = payouts("abc")
    assert payouts("zxy") == pytest.approx(first, rel=1e-9)
    assert first[0] == pytest.approx(first[2], rel=1e-9)


def test_the_month_may_come_after_the_bids_were_made():
    surplus_kw = noisy()
    bids = cg.bid(surplus_kw[:"2024-03"], [["a", "b"]], "2024-04-01", "2024-05-01", every="MS")
    found = bids.settle(surplus_kw["2024-04":], 0.1, 0.3)
    assert found.period == (pd.Timestamp("2024-04-01"), pd.Timestamp("2024-04-30 23:00"))
    assert found.members["coalition"].to_dict() == {"a": 0, "b": 0, "c": -1}
    assert found.members.loc["c", "payout"] == 0


def test_rounded_money_adds_up_by_member_and_by_period():
    surplus_kw = noisy(names="edcba")
    exact = cg.bid(surplus_kw, [["a", "b", "c"], ["d"]], START).settle(surplus_kw, 0.123, 0.37)
    for decimals in (0, 2):
        found, money = exact.rounded(decimals), ["income", "penalty"]
        totals = exact.summary()[money].round(decimals).to_numpy()
        assert found.summary()[money].to_numpy() == pytest.approx(totals, abs=1e-9)
        by_members = found.members.groupby("coalition")[money].sum().loc[0:]
        assert by_members.to_numpy() == pytest.approx(totals, abs=1e-9)
        assert found.members[money].equals(found.members[money].round(decimals))
        assert (found.members - exact.members)[money].abs().max(axis=None) < 10**-decimals


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda day: (day.assign(roof=np.nan), 1, 1), "what 'roof' delivered"),
        (lambda day: (day.drop(day.index[5]), 1, 1), "first at 2024-04-01 05:00"),
        (lambda day: (day[["mill"]], 1, 1), "no column for 'roof'"),
        (lambda day: (day.shift(300, freq="D"), 1, 1), "what was delivered then"),
        (lambda day: (day, day["mill"][:5], 1), "price has no value for"),
        (lambda day: (day, day["mill"].resample("30min").ffill(), 1), "Resample"),
        (lambda day: (day, 1, -1), "penalty"),
    ],
)
def test_bad_input(change, message):
    bids, day = steady(mill=30, roof=10)
    with pytest.raises(cg.CoalgraphError, match=message):
        bids.settle(*change(day))


def test_rounded_payouts_are_income_less_penalty():
    bids, day = steady(mill=30, roof=10)
    day.iloc[0] = [30, 9]
    found = bids.settle(day, price=0.1, penalty=1 / 3).rounded()
    assert found.members.loc["roof", "payout"] == 23.67
    assert found.summary().loc[0, ["income", "penalty", "payout"]].tolist() == [96, 0.33, 95.67]


def test_the_smallest_real_shortfall_is_charged():
    bids, day = steady(mill=30_000)
    day.iloc[0] -= 0.001
    assert bids.settle(day, 1, 1).summary().loc[0, "shortfall_kwh"] == pytest.approx(0.001)


def test_readings_between_the_bids_intervals_are_refused():
    bids, day = steady(mill=30)
    with pytest.raises(cg.CoalgraphError, match="not on the bids' intervals"):
        bids.settle(day.shift(freq="30min"), 1, 1)
