import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from tests.contracts.oracles import MEASURES, plain_contract
from tests.formation.cases import fleet

HISTORY = np.random.default_rng(0).permutation(100) - 4.0  # -4 to 95 kW: a contract of 6.
FLEET = fleet(n_rows=24 * 40)


def replay(*later_kw, history=HISTORY, every="10D", **options):
    """Backtest one member on daily values, from 2024-01-01."""
    values = np.concatenate([history, *later_kw])
    first = pd.Timestamp("2024-01-01") - pd.Timedelta(days=len(history))
    frame = pd.DataFrame({"a": values}, pd.date_range(first, periods=len(values)))
    structure = cg.form_coalitions(frame[: len(history)], 1, method="exact", min_size=1)
    return cg.backtest(structure, frame, "2024-01-01", every, **options)


def formed(**options):
    return cg.form_coalitions(FLEET[:240], 2, method="cliques", **options)


def test_two_periods_by_hand():
    result = replay([2, 5] + [200] * 8, [200] * 10)
    # Two misses take the level to 0.06: element 6 of 110. None take it back: element 12 of 120.
    assert result.contract_kw[0].tolist() == [6, 2]
    assert result.miss_rate[0].tolist() == [0.2, 0]
    assert result.shortfall_kwh[0].tolist() == [(4 + 1) * 24, 0]
    assert result.summary().loc[0].to_dict() == {
        "miss_rate": 0.1,
        "contract_kw": 4,
        "shortfall_kwh": 120,
        "valid_share": 1,
        "valid_miss_rate": 0.1,
        "sold_kw": 4,
        "next_contract_kw": 6,
    }
    assert result.notes == ()
    assert "2 periods from 2024-01-01" in repr(result)


def test_after_a_bad_period_a_coalition_sits_out_until_it_has_made_up_for_it():
    bad, good = [1] * 5 + [200] * 5, [200] * 10
    in_debt = replay(bad)
    assert in_debt.next_contract_kw[0] == HISTORY.min()
    assert "Coalitions 0 have missed so often" in in_debt.notes[0]
    assert "should announce none" in in_debt.notes[1]

    result = replay(bad, *[good] * 4)  # The levels are 0.1, -0.06, -0.02, 0.02 and 0.06.
    assert result.contract_kw[0].tolist() == [6, -4, -4, -2, 1]
    table = result.summary().loc[0, ["miss_rate", "valid_share", "valid_miss_rate", "sold_kw"]]
    assert table.tolist() == pytest.approx([0.1, 0.4, 0.25, 7 / 5])
    assert result.notes == ()


def test_a_coalition_that_never_sells_has_no_miss_rate_on_the_market():
    table = replay([-200] * 10, history=HISTORY - 100).summary().loc[0]
    assert table["sold_kw"] == 0 and np.isnan(table["valid_miss_rate"])


def test_a_short_last_period_moves_the_level_by_its_share():
    # One day in ten: 0.1 - 0.4 * 0.9 / 10 after 0.14, so element 11 of 111, one of them new.
    assert replay([200] * 10, [-50]).next_contract_kw[0] == 6


def test_a_short_first_period_moves_the_level_by_its_share():
    # Weeks begin on 2 January. One day in seven: 0.1 - 0.4 * 0.9 / 7, so element 4 of 101.
    result = replay([-50], [200] * 7, every="W-TUE")
    assert result.n_intervals.tolist() == [1, 7]
    assert result.contract_kw[0].tolist() == [6, -1]


@pytest.mark.parametrize("measure", MEASURES)
class TestEveryMeasure:
    def test_without_a_step_each_contract_is_that_of_the_past_in_the_window(self, measure):
        policy = cg.GridPolicy(measure=measure)
        structure = formed(policy=policy, window=cg.DeliveryWindow(hours=range(8, 18)))
        result = cg.backtest(structure, FLEET, "2024-01-11", "7D", step=0)
        total = FLEET[list(structure.coalitions[1])].sum(axis=1).between_time("8:00", "17:00")
        expected = [
            plain_contract(total[total.index < t], policy) for t in result.contract_kw.index
        ]
        assert result.contract_kw[1].tolist() == pytest.approx(expected)
        assert result.next_contract_kw[1] == pytest.approx(plain_contract(total, policy))
        assert result.n_intervals.tolist() == [70, 70, 70, 70, 20]

    def test_no_contract_depends_on_what_follows_it(self, measure):
        structure = formed(policy=cg.GridPolicy(measure=measure))
        whole = cg.backtest(structure, FLEET, "2024-01-11", "5D").contract_kw
        for start in whole.index[1:]:
            past = cg.backtest(structure, FLEET[FLEET.index < start], "2024-01-11", "5D")
            assert past.next_contract_kw.tolist() == whole.loc[start].tolist()


def test_the_promise_holds_for_two_years_when_the_wind_drops_by_a_tenth():
    sky = cg.simulate.weather(20, "2021", "2025", mean_wind_ms=5.5)
    calmer = sky.wind_ms.mul(np.where(sky.wind_ms.index.year < 2023, 1, 0.9), axis=0)
    sky = cg.simulate.Weather(calmer, sky.temperature_c, sky.cloud_okta, sky.zones)
    frame = cg.simulate.prosumers(sky, 80).surplus_kw
    structure = cg.form_coalitions(frame.loc[:"2022"], 4, prefer_valid=True, effort=5)
    assert structure.summary()["valid"].all()
    assert structure.evaluate(frame.loc["2023":])["miss_rate"].min() > 0.115
    corrected = cg.backtest(structure, frame, "2023").summary()
    np.testing.assert_allclose(corrected["miss_rate"], 0.1, atol=0.015)


def test_periods_follow_the_wall_clock_and_skip_those_without_deliveries():
    frame = fleet(n_rows=24 * 366)
    window = cg.DeliveryWindow(months=[1, 3, 10])
    result = cg.backtest(formed(), frame, "2024-02", "MS", window=window)
    assert result.n_intervals.rename(str).to_dict() == {
        "2024-03-01 00:00:00+01:00": 31 * 24 - 1,
        "2024-10-01 00:00:00+02:00": 31 * 24 + 1,
    }


def test_a_start_in_the_repeated_hour_of_autumn():
    stamps = pd.date_range("2024-10-26 12:00", "2024-10-27 04:00", freq="15min", tz="Europe/Paris")
    frame = fleet(n_rows=len(stamps)).set_axis(stamps)
    result = cg.backtest(formed(), frame, "2024-10-27 02:00+01:00", "30min")
    assert result.n_intervals.tolist() == [4, 2, 2, 1]


def test_a_start_within_the_fitted_period_is_flagged():
    assert "flatter" in cg.backtest(formed(), FLEET, "2024-01-10").notes[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"start": "soon"}, "must be a date"),
        ({"start": 2024}, "must be a date"),
        ({"start": "2025"}, "earlier start"),
        ({"start": "2024-01-01 09:00"}, "Only 9 lie before"),
        ({"every": 30}, "length of time"),
        ({"every": None}, "length of time"),
        ({"every": "monthly"}, "length of time"),
        ({"every": "-1D"}, "length of time"),
        ({"every": "1s"}, "less often"),
        ({"step": 2}, "step"),
        ({"surplus_kw": FLEET.reset_index(drop=True)}, "DatetimeIndex"),
        ({"surplus_kw": FLEET.tz_localize(None), "start": "2024-01-11T00:00Z"}, "time zone"),
        ({"structure": None}, "CoalitionStructure"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, cause):
    with pytest.raises(cg.CoalgraphError, match=cause):
        cg.backtest(**{"structure": formed(), "surplus_kw": FLEET, "start": "2024-01-11"} | options)


def test_a_meter_spike_is_never_announced():
    # Years without enough misses push the level to the top of all readings.
    history = np.r_[5000, np.full(99, 100.0)]
    result = replay(*[[100] * 10] * 40, history=history)
    assert result.contract_kw[0].max() == result.next_contract_kw[0] == 100
