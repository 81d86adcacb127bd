from datetime import date

import numpy as np
import pandas as pd
import pytest

from coalgraph.meters.calendar import Calendar, moments_inside
from tests.meters.cases import refused

YEAR = pd.date_range("2024", "2025", freq="h", tz="Europe/Rome", inclusive="left")


@pytest.mark.parametrize(
    ("conditions", "n_hours"),
    [
        ({}, 366 * 24),
        ({"hours": "22:00-06:00", "months": 1}, 31 * 8),
        ({"hours": [2], "weekdays": [6], "months": [10]}, 5),
        ({"first_day": "2024-03-30", "last_day": date(2024, 3, 31)}, 24 + 23),
        ({"last_day": pd.Timestamp("2024-01-01")}, 24),
        ({"first_day": np.datetime64("2024-12-31")}, 24),
        ({"dates": ["12-25", "2024-04-01", "2023-05-01"]}, 48),
        # December has 22 working days and 5 Sundays; the 8th is one of those.
        ({"months": 12, "weekdays": range(5), "holidays": ["12-08", "12-25", "12-26"]}, 20 * 24),
        ({"months": 12, "weekdays": 6, "holidays": ["12-08", "12-25", "12-26"]}, 7 * 24),
    ],
)
def test_the_hours_of_a_leap_year_in_rome(conditions, n_hours):
    calendar = Calendar.checked(**conditions)
    assert calendar.covers(YEAR).sum() == n_hours
    assert not calendar.cuts(YEAR).any()
    assert Calendar.checked(**calendar.arguments()) == calendar


def test_intervals_that_are_covered_in_part():
    assert list(np.flatnonzero(Calendar.checked("06:20-08:00").cuts(YEAR[:24]))) == [6]
    days = pd.date_range("2024-03-29", periods=4, freq="D", tz="Europe/Rome")
    assert Calendar.checked([2]).cuts(days).tolist() == [True, True, False, True]
    assert not Calendar.checked(weekdays=6).cuts(days).any()
    for months in (pd.period_range("2024", periods=3, freq="M"), YEAR[[720, 1416, 2160]]):
        assert Calendar.checked(last_day="2024-02-10").cuts(months).tolist() == [False, True, False]


def test_moments_in_a_gap_belong_to_no_interval():
    others = YEAR[:6] + pd.Timedelta("10min")
    moments, rows = moments_inside(YEAR[[1, 2, 4]], [], [others])
    assert list(moments) == list(others[[1, 2, 4]])
    assert list(rows) == [0, 1, 2]


@pytest.mark.parametrize(
    "wrong",
    [
        {"hours": "3pm-8pm"},
        {"hours": "08:00-08:00"},
        {"weekdays": [7]},
        {"dates": ["02-30"]},
        {"holidays": []},
        {"holidays": [20240101]},
        {"first_day": "01/02/2024"},
        {"first_day": pd.NaT},
        {"last_day": "12-25"},
        {"last_day": pd.Timestamp("2024-01-01 12:00")},
    ],
)
def test_impossible_conditions_are_refused_by_name(wrong):
    with refused(f"^{next(iter(wrong))}"):
        Calendar.checked(**wrong)


def test_validity_cannot_end_before_it_begins():
    with refused("before the first"):
        Calendar.checked(first_day="2024-02-01", last_day="2024-01-31")
