import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from coalgraph.meters.frames import (
    check_energy,
    check_frame,
    interval_hours,
    select_members,
    time_index,
)
from tests.meters.cases import GENERATION, HOURS, LOAD, assert_holds, assert_values, refused


def with_value(value):
    frame = LOAD.copy()
    frame.loc[HOURS[5], "007"] = value
    return frame


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (with_value(np.nan), r"\(NaN\) for '007', first at 2024-06-12 05:00.*MeterData.fill"),
        (with_value(np.nan).astype("Float64"), r"\(NaN\) for '007'"),
        (with_value(-np.inf), "infinite values for '007'"),
        (LOAD.iloc[[0, 1, 1]], "repeated stamps: 2024-06-12 01:00"),
        (LOAD[:2].set_axis(pd.DatetimeIndex([HOURS[0], None])), "without a stamp"),
        (LOAD[["anna", "007", "anna"]], "duplicate columns for 'anna'"),
        (LOAD.reset_index(), "do not hold numbers: 'time'"),
        (LOAD.astype({"anna": str}), "do not hold numbers: 'anna'"),
        (LOAD[:0], "is empty"),
        (LOAD["anna"], "must be a pandas DataFrame"),
    ],
)
def test_a_bad_frame_is_refused_by_name(frame, message):
    with refused(f"^load_kwh .*{message}"):
        check_frame(frame, "load_kwh")


def test_only_nan_may_be_allowed():
    assert check_frame(with_value(np.nan), "x", allow_missing=True).isna().sum().sum() == 1
    with refused("infinite"):
        check_frame(with_value(np.inf), "x", allow_missing=True)


def test_rows_are_sorted_and_made_floats_without_touching_the_input():
    frame = pd.DataFrame({"a": [3, 1, 2]}, HOURS[[2, 0, 1]])
    checked = check_frame(frame, "x")
    assert checked["a"].tolist() == [1, 2, 3]
    assert checked["a"].dtype == np.float64
    assert frame["a"].tolist() == [3, 1, 2]


def test_generation_is_aligned_across_order_and_zone():
    load = LOAD.tz_localize("Europe/Madrid")
    other = GENERATION.tz_localize("Europe/Madrid").tz_convert("UTC").iloc[::-1, ::-1]
    generation = check_energy(load, other)[1]
    assert_values(generation, GENERATION)
    assert str(generation.index.tz) == "Europe/Madrid"


@pytest.mark.parametrize(
    ("generation", "message"),
    [
        (
            GENERATION.rename(columns={"anna": "ben"}),
            "load_kwh has 'anna'.*generation_kwh has 'ben'",
        ),
        (GENERATION[1:], "stamps: only load_kwh has 2024-06-12 00:00"),
        (GENERATION.tz_localize("UTC"), "Only one .* has a time zone"),
    ],
)
def test_frames_that_do_not_match_are_refused(generation, message):
    with refused(message):
        check_energy(LOAD, generation)


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize("tz", [None, "Europe/Madrid"])
def test_the_resolution_of_the_index_changes_nothing(unit, tz):
    load, generation = LOAD.tz_localize(tz), GENERATION.tz_localize(tz)
    stamps = pd.DatetimeIndex(list(load.index)).as_unit(unit)
    meters = cg.MeterData(load.set_axis(stamps), generation)
    assert_values(meters.surplus_kw, GENERATION - LOAD)
    assert_holds(meters.resample("1D"), load.resample("1D").sum(), generation.resample("1D").sum())
    gapped = cg.MeterData(with_value(np.nan).set_axis(stamps), generation)
    assert gapped.quality.loc["007", "longest_gap_h"] == 1
    assert gapped.fill().load_kwh["007"].iloc[5] == LOAD["007"].iloc[29]


@pytest.mark.parametrize(
    ("index", "hours"),
    [
        (HOURS[[0, 1, 2, 7, 8]], [1] * 5),
        (pd.date_range("2024", periods=1, freq="15min"), [0.25]),
        (pd.DatetimeIndex(["2024-10-26", "2024-10-27"], tz="Europe/Madrid"), [24, 25]),
        (pd.date_range("2024-10-26", periods=2, freq="D", tz="Europe/Madrid"), [24, 25]),
        (pd.DatetimeIndex(["2024-01-01", "2024-02-01"]), [744, 696]),
        (pd.period_range("2024-01", periods=2, freq="M"), [744, 696]),
    ],
)
def test_interval_hours(index, hours):
    assert_values(interval_hours(index), hours)


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (HOURS[:12].append(HOURS[12::2]), "differ in length"),
        (pd.DatetimeIndex(["2024-06-12"]), "One row"),
        (pd.RangeIndex(3), "Set a DatetimeIndex"),
    ],
)
def test_an_index_without_one_step_is_refused(index, message):
    with refused(message):
        interval_hours(index)


def test_members_are_selected_by_name():
    assert list(select_members(LOAD, ["007", "anna"], "x")) == ["007", "anna"]
    with refused("x has no column for 'ben'"):
        select_members(LOAD, ["ben"], "x")


@pytest.mark.parametrize("tz", [None, "Europe/Madrid"])
@pytest.mark.parametrize(("ends", "starts"), [("ME", "MS"), ("QE", "QS"), ("YE", "YS")])
def test_sums_labelled_by_their_last_day(ends, starts, tz):
    hours = pd.date_range("2023", "2025", freq="h", tz=tz, inclusive="left")
    hourly = pd.DataFrame({"a": 1.0}, hours)
    kwh = hourly.resample(ends).sum()
    for frame in (kwh, kwh[:1], kwh.set_axis(pd.DatetimeIndex(list(kwh.index)))):
        assert_values(cg.MeterData(0 * frame, frame).surplus_kw["a"], np.ones(len(frame)))
    daily = cg.MeterData(kwh, kwh).resample("1D").load_kwh
    assert_values(daily, hourly.resample("D").sum())
    assert list(time_index(kwh.index, "")) == list(hourly.resample(starts).sum().index)


def test_one_day_at_a_month_s_end_is_a_day():
    assert_values(interval_hours(pd.date_range("2024-01-31", periods=1, freq="D")), [24])
    assert_values(interval_hours(pd.DatetimeIndex(["2024-01-31", "2024-02-01"])), [24, 24])


@pytest.mark.parametrize(("freq", "hours"), [("bh", 1), ("cbh", 1), ("B", 24), ("C", 24)])
@pytest.mark.parametrize("periods", [2, 20])
def test_nights_and_weekends_do_not_lengthen_business_intervals(freq, hours, periods):
    index = pd.date_range("2024-03-08 16:00", periods=periods, freq=freq)
    assert_values(interval_hours(index), [hours] * periods)


def test_last_business_days_are_refused():
    with refused("last business day"):
        interval_hours(pd.date_range("2024", periods=4, freq="BME"))


@pytest.mark.parametrize("tz", [None, "Europe/Madrid"])
def test_an_arrow_index_is_read_as_stamps(tz):
    load, generation = LOAD.tz_localize(tz), GENERATION.tz_localize(tz)
    arrow = load.reset_index().convert_dtypes(dtype_backend="pyarrow").set_index("time")[::-1]
    surplus = cg.MeterData(arrow, generation).surplus_kw
    assert_values(surplus, generation - load)
    assert list(surplus.index) == list(load.index)


def test_arrow_dates_are_days():
    days = pd.Index(pd.date_range("2024", periods=3).date, dtype="date32[pyarrow]")
    assert_values(interval_hours(days), [24] * 3)
