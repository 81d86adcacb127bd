import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import coalgraph as cg

SAMPLE = Path(__file__).with_name("time_of_use.toml")
MONDAY = pd.date_range("2024-01-01", periods=24, freq="h")
FLAT = cg.Tariff(0.1, 0.05)


def dear_hours(tariff, index):
    buy = tariff.prices(index)["buy"]
    return list(index.hour[buy > 0.15])


def test_flat_prices_need_no_clock():
    prices = FLAT.prices(pd.RangeIndex(2))
    assert prices.to_dict("list") == {"buy": [0.1, 0.1], "sell": [0.05, 0.05]}


@pytest.mark.parametrize(
    ("hours", "expected"),
    [
        ("15:00-18:00", [15, 16, 17]),
        (range(15, 18), [15, 16, 17]),
        ("22:00-02:00", [0, 1, 22, 23]),
        ("22:00-24:00", [22, 23]),
        ("23:00-00:00", [23]),
        ("00:00-24:00", list(range(24))),
        (0, [0]),
    ],
)
def test_hours_of_a_period(hours, expected):
    assert dear_hours(FLAT.during(hours, buy=0.2), MONDAY) == expected


def test_weekdays_and_months_narrow_a_period():
    tariff = FLAT.during([8], weekdays=range(5), months=[1], buy=0.2)
    index = pd.date_range("2024-01-01", "2024-03-01", freq="h")
    dear = index[tariff.prices(index)["buy"] == 0.2]
    assert list(dear) == list(pd.bdate_range("2024-01-01", "2024-01-31") + pd.Timedelta(hours=8))


def test_the_last_period_wins_and_the_first_tariff_is_unchanged():
    tariff = FLAT.during("10:00-14:00", buy=0.2).during("12:00-13:00", buy=0.3, sell=-0.01)
    prices = tariff.prices(MONDAY)
    assert list(prices["buy"].iloc[9:15]) == [0.1, 0.2, 0.2, 0.3, 0.2, 0.1]
    assert list(prices["sell"].iloc[11:14]) == [0.05, -0.01, 0.05]
    assert dear_hours(FLAT, MONDAY) == []


def test_periods_follow_the_wall_clock_when_it_changes():
    index = pd.date_range("2024-10-27", periods=25, freq="h", tz="Europe/Madrid")
    assert dear_hours(FLAT.during([2, 20], buy=0.2), index) == [2, 2, 20]


def test_half_hours_need_meters_that_resolve_them():
    tariff = FLAT.during("07:30-08:30", buy=0.2)
    assert dear_hours(tariff, pd.date_range("2024-01-01", periods=48, freq="30min")) == [7, 8]
    with pytest.raises(cg.CoalgraphError, match="changes at 2024-01-01 07:30"):
        tariff.prices(MONDAY)


def test_monthly_readings_take_seasonal_prices_but_not_hourly_ones():
    months = pd.period_range("2024-01", periods=3, freq="M")
    assert list(FLAT.during(months=[2], buy=0.2).prices(months)["buy"]) == [0.1, 0.2, 0.1]
    with pytest.raises(cg.CoalgraphError, match="inside the meter interval"):
        FLAT.during([8], buy=0.2).prices(months)


def test_a_series_is_matched_by_stamp_across_zones_and_copied():
    index = MONDAY.tz_localize("Europe/Madrid")
    series = pd.Series(np.arange(24.0) - 3, index.tz_convert("UTC"))[::-1]
    tariff = cg.Tariff(series, -5)
    series[:] = 0
    assert list(tariff.prices(index[[5, 0, 1]])["buy"]) == [2, -3, -2]


def test_an_hourly_price_holds_for_its_quarters():
    quarters = pd.date_range("2024-01-01 22:00", periods=8, freq="15min")
    tariff = cg.Tariff(pd.Series(range(24), MONDAY), 0)
    assert list(tariff.prices(quarters)["buy"]) == [22] * 4 + [23] * 4


def test_a_series_without_a_clock_is_matched_by_label():
    tariff = cg.Tariff(pd.Series({"summer": 2.0, "winter": 3.0}), 0)
    assert list(tariff.prices(pd.Index(["winter", "summer"]))["buy"]) == [3, 2]


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (pd.Series(1.0, MONDAY[:-1]), "no buy price for 2024-01-01 23:00"),
        (pd.Series(1.0, MONDAY[1:]), "no buy price for 2024-01-01 00:00"),
        (pd.Series(1.0, MONDAY.delete(5)), "no buy price for 2024-01-01 05:00"),
        (pd.Series([1.0] * 23 + [np.nan], MONDAY), "no buy price for 2024-01-01 23:00"),
        (pd.Series(np.ones(24)), "no buy price"),
        (pd.Series(1.0, MONDAY.tz_localize("UTC")), "time zone"),
        (pd.Series(range(96), pd.date_range("2024", periods=96, freq="15min")), "resample"),
        (pd.Series(1.0, MONDAY[[0, 0]]), "repeated stamps"),
        (pd.Series(1.0, pd.to_datetime(["2023-01-01", "2023-04-15", "2024-02-01"])), "ffill"),
        ([[0.1], 0.2], "Tariff.during"),
        (pd.Series(np.inf, MONDAY), "infinite"),
        (pd.Series("1", MONDAY), "must hold numbers"),
        ([0.1] * 24, "Tariff.during"),
        (np.nan, "finite number"),
    ],
)
def test_bad_prices_are_named(series, message):
    with pytest.raises(cg.CoalgraphError, match=message):
        cg.Tariff(series, 0).prices(MONDAY)


@pytest.mark.parametrize(
    ("period", "message"),
    [
        ({"hours": [24], "buy": 1}, "0 to 23"),
        ({"hours": range(22, 6), "buy": 1}, "0 to 23"),
        ({"hours": (15, 20), "buy": 1}, "'15:00-20:00'"),
        ({"hours": "3pm-8pm", "buy": 1}, "15:00-20:00"),
        ({"hours": "08:00-08:00", "buy": 1}, "15:00-20:00"),
        ({"weekdays": ["Mon"], "buy": 1}, "0 to 6"),
        ({"months": [0], "buy": 1}, "1 to 12"),
        ({"hours": [1]}, "changes no price"),
    ],
)
def test_bad_periods_are_named(period, message):
    with pytest.raises(cg.CoalgraphError, match=message):
        FLAT.during(**period)


def test_toml_and_json_files_give_the_same_prices(tmp_path):
    tariff = cg.Tariff.from_file(SAMPLE)
    assert dear_hours(tariff, MONDAY) == [6, 7, 15, 16, 17, 18, 19]
    assert dear_hours(tariff, MONDAY + pd.DateOffset(months=6)) == [15, 16, 17, 18, 19]
    periods = [{"hours": "15:00-20:00", "buy": 0.184}, {"hours": [6, 7], "buy": 0.184}]
    path = tmp_path / "tariff.json"
    path.write_text(json.dumps({"version": 1, "buy": 0.091, "sell": 0.07, "periods": periods}))
    assert cg.Tariff.from_file(path).prices(MONDAY).equals(tariff.prices(MONDAY))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("t.toml", "buy = 1\nsell = 0", "lacks the key 'version'"),
        ("t.toml", "version = 3\nbuy = 1\nsell = 0", "version is 3"),
        ("t.toml", "version = 1\nbuy = 1\nsell = 0\nfee = 3", "unknown key 'fee'"),
        ("t.toml", "version = 1\nbuy = 1\nsell = 0\n[[periods]]\nhour = 3", "Period 1.*'hour'"),
        ("t.toml", "version = 1\nbuy = 1\nsell = 0\n[periods]\nbuy = 3", "must be a list"),
        ("t.toml", "version = 1\nbuy = '1'\nsell = 0", "buy must be a finite number"),
        ("t.toml", "version =", "t.toml"),
        ("t.json", "[]", "must be a table"),
        ("t.json", '{"version": 1, "buy": 1, "buy": 2, "sell": 0}', "'buy' more than once"),
        ("t.csv", "", ".toml or .json"),
    ],
)
def test_bad_files_are_named(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(cg.CoalgraphError, match=message):
        cg.Tariff.from_file(tmp_path / name)


def test_an_absent_file_is_named(tmp_path):
    with pytest.raises(cg.CoalgraphError, match=r"absent\.toml"):
        cg.Tariff.from_file(tmp_path / "absent.toml")


def test_a_tariff_prints_as_it_is_written():
    tariff = FLAT.during("15:00-20:00", weekdays=[0], buy=0.2)
    expected = "Tariff(buy=0.1, sell=0.05).during(hours='15:00-20:00', weekdays=[0], buy=0.2)"
    assert repr(tariff) == expected
