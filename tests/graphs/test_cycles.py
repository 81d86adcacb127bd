import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from coalgraph.graphs.cycles import without_cycles

STAMPS = pd.date_range("2021", "2023", freq="3h", inclusive="left")
SEASON = np.cos(2 * np.pi * np.arange(len(STAMPS)) / (8 * 365.2425))
SUN = np.maximum(0, 6 - np.abs(STAMPS.hour.to_numpy() - 12)) * (10 - 5 * SEASON)


def test_the_shared_cycle_no_longer_hides_who_shares_weather():
    here, there = np.random.default_rng(0).normal(size=(2, len(STAMPS)))
    frame = pd.DataFrame({"a": SUN + here, "b": 2 * SUN + here, "c": SUN + there}, STAMPS)
    assert len(cg.correlation_graph(frame, 0.1).edges) == 3
    assert list(cg.correlation_graph(frame, 0.1, remove_cycles=True).edges) == [("a", "b")]
    unrelated = cg.decorrelation_graph(frame, 0.01, remove_cycles=True)
    assert list(unrelated.edges) == [("a", "c"), ("b", "c")]


def test_a_member_that_is_all_cycle_has_no_correlation_left():
    frame = pd.DataFrame({"a": SUN, "b": 3 * SUN + SEASON}, STAMPS)
    assert not cg.decorrelation_graph(frame, 1, remove_cycles=True).edges


def test_a_short_series_loses_its_mean_by_wall_clock_hour():
    stamps = pd.date_range("2024-10-20", "2024-11-03", freq="h", tz="Europe/Madrid")
    series = pd.Series(np.random.default_rng(0).normal(size=len(stamps)), stamps)
    expected = series - series.groupby(stamps.hour).transform("mean")
    np.testing.assert_allclose(without_cycles(series.to_numpy()[None], stamps)[0], expected)


@pytest.mark.parametrize(("index", "cause"), [(STAMPS[:15], "two days"), (range(15), "by time")])
def test_cycles_need_stamps_and_two_days(index, cause):
    with pytest.raises(cg.CoalgraphError, match=cause):
        cg.correlation_graph(pd.DataFrame(np.eye(15), index), 0.5, remove_cycles=True)


@pytest.mark.parametrize(("step", "n_rows"), [("MS", 48), ("7D", 52), ("QS", 40)])
def test_the_seasons_go_from_coarse_rows_too(step, n_rows):
    stamps = pd.date_range("2020", periods=n_rows, freq=step)
    season = 5 * np.cos(2 * np.pi * stamps.day_of_year.to_numpy() / 365)
    frame = pd.DataFrame(
        season[:, None] + np.random.default_rng(0).normal(size=(n_rows, 2)), stamps
    )
    assert abs(cg.correlation_graph(frame, 1, remove_cycles=True)[0][1]["correlation"]) < 0.5
    with pytest.raises(cg.CoalgraphError, match="nothing to remove"):
        cg.correlation_graph(frame[:11], 1, remove_cycles=True)
