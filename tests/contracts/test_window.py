import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from coalgraph.contracts.window import in_window

YEAR = pd.date_range("2024", "2025", freq="h", tz="Europe/Madrid", inclusive="left")
FRAME = pd.DataFrame({"a": np.arange(len(YEAR), dtype=float)}, YEAR)
NOON = pd.Series(YEAR.hour == 12, YEAR)


@pytest.mark.parametrize(
    ("conditions", "n_hours"),
    [
        ({}, 366 * 24),
        ({"hours": range(17, 20)}, 366 * 3),
        ({"hours": [23, 0, 0]}, 366 * 2),
        ({"weekdays": 0}, 53 * 24),
        ({"months": [2]}, 29 * 24),
        ({"months": [3]}, 31 * 24 - 1),
        ({"months": [10]}, 31 * 24 + 1),
        ({"hours": [2], "weekdays": [6], "months": [3]}, 4),  # Five Sundays, one without a 02:00.
        ({"hours": [2], "weekdays": [6], "months": [10]}, 5),  # Four Sundays, one with two.
    ],
)
def test_the_hours_of_a_leap_year_in_madrid(conditions, n_hours):
    assert cg.DeliveryWindow(**conditions).contains(YEAR).sum() == n_hours


def test_an_interval_belongs_to_the_hour_of_its_start():
    quarters = pd.date_range("2024-01-01 16:45", "2024-01-01 18:00", freq="15min")
    inside = cg.DeliveryWindow(hours=17).contains(quarters)
    assert inside.tolist() == [False, True, True, True, True, False]


def test_a_window_on_its_own_clock_ignores_the_daylight_saving_of_the_data():
    stamps = YEAR[cg.DeliveryWindow(hours=[12], tz="UTC").contains(YEAR)]
    assert set(stamps[stamps.month == 1].hour) == {13}
    assert set(stamps[stamps.month == 7].hour) == {14}


def test_a_series_is_aligned_by_instant_and_not_by_position_or_clock():
    window = NOON.iloc[::-1].tz_convert("Asia/Tokyo").astype("boolean")
    pd.testing.assert_frame_equal(
        in_window(FRAME[:100], window, "x"), FRAME.iloc[[12, 36, 60, 84]], check_freq=False
    )


def test_periods_have_a_clock_too():
    frame = FRAME[:48].set_axis(pd.period_range("2024", periods=48, freq="h"))
    assert in_window(frame, cg.DeliveryWindow(hours=[5]), "x")["a"].tolist() == [5, 29]


def test_readings_may_be_missing_only_outside_the_window():
    gappy = FRAME.where(NOON, axis=0)
    assert len(in_window(gappy, NOON, "x")) == 366
    with pytest.raises(cg.CoalgraphError, match=r"missing.*'a'.*13:00"):
        in_window(gappy, cg.DeliveryWindow(hours=[12, 13]), "x")


def test_windows_compare_and_print_by_their_conditions():
    window = cg.DeliveryWindow(hours=iter([11, 10]), tz=YEAR.tz)
    assert window == cg.DeliveryWindow(hours=np.arange(10, 12), tz="Europe/Madrid")
    assert repr(window) == "DeliveryWindow(hours=(10, 11), tz='Europe/Madrid')"


@pytest.mark.parametrize(
    "wrong",
    [
        {"hours": [24]},
        {"hours": range(22, 6)},
        {"hours": [9.5]},
        {"hours": "9-17"},
        {"weekdays": [7]},
        {"weekdays": True},
        {"weekdays": [True] * 5 + [False] * 2},
        {"months": [0]},
        {"tz": "Mars/Olympus"},
    ],
)
def test_impossible_conditions_are_refused_by_name(wrong):
    with pytest.raises(cg.CoalgraphError, match=next(iter(wrong))):
        cg.DeliveryWindow(**wrong)


@pytest.mark.parametrize(
    ("frame", "window", "cause"),
    [
        (FRAME[:48], cg.DeliveryWindow(months=[6]), "empty"),
        (FRAME, NOON & False, "empty"),
        (FRAME, NOON[:-1], "does not cover 2024-12-31 23:00"),
        (FRAME[:48], NOON[:48].tz_localize(None), "time zone"),
        (FRAME[:48].tz_localize(None), NOON, "time zone"),
        (FRAME, NOON.astype(int), "True or False"),
        (FRAME, NOON.astype("boolean").shift(), "True or False"),
        (FRAME, NOON.to_numpy(), "DeliveryWindow"),
        (FRAME.reset_index(drop=True), cg.DeliveryWindow(hours=[1]), "DatetimeIndex"),
        (FRAME[:48].tz_localize(None), cg.DeliveryWindow(hours=[1], tz="UTC"), "tz_localize"),
    ],
)
def test_a_window_that_does_not_fit_the_data_is_refused(frame, window, cause):
    with pytest.raises(cg.CoalgraphError, match=cause):
        in_window(frame, window, "surplus_kw")


@pytest.mark.parametrize(
    ("step", "condition"), [("D", "hours"), ("MS", "hours"), ("ME", "weekdays"), ("YS", "months")]
)
def test_a_window_finer_than_the_rows_is_refused(step, condition):
    with pytest.raises(cg.CoalgraphError, match=f"chooses {condition}.*shorter step"):
        in_window(FRAME.resample(step).mean(), cg.DeliveryWindow(**{condition: [1, 2]}), "x")


@pytest.mark.parametrize(
    ("step", "window", "words"),
    [
        ("3h", cg.DeliveryWindow(range(8, 12)), "really covers 09:00-12:00:"),
        ("3h", cg.DeliveryWindow([0, 23, 12], range(5)), "covers 00:00-03:00, 12:00-15:00:"),
        ("3h", cg.DeliveryWindow(range(9, 12), tz="Europe/Madrid"), "10:00-13:00, 11:00-14:00:"),
        ("7D", cg.DeliveryWindow(months=range(1, 7)), "cut across 1 intervals"),
        ("3h", cg.DeliveryWindow(range(9, 12)), None),
        ("D", cg.DeliveryWindow(range(24), [0]), None),
    ],
)
def test_a_window_that_cuts_across_intervals_says_what_it_covers(step, window, words):
    frame = FRAME.tz_convert("UTC").loc["2024"].resample(step).mean() + 1
    notes = cg.CoalitionStructure.from_coalitions(frame, [["a"]], window=window).notes
    assert words in notes[0] if words else not notes
