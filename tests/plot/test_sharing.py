import matplotlib.pyplot as plt
import numpy as np
import pytest

import coalgraph as cg
from tests.markets.sharing.cases import FLAT, PAPER_TARIFF, from_net


@pytest.fixture(scope="module")
def week(homes):
    frames = (t.loc["2016-08-25":"2016-08-31"] for t in (homes.load_kwh, homes.generation_kwh))
    return cg.share_pv(*frames, PAPER_TARIFF, 0.15, rule="marginal_price")


def test_load_shifting_shows_one_day_or_the_mean(week):
    total = week.schedule()["load_kwh"].sum(axis=1)
    one, mean = cg.plot.load_shifting(week, "2016-08-29"), cg.plot.load_shifting(week)
    assert np.allclose(one.patches[-1].get_data().values, total.loc["2016-08-29"])
    assert np.allclose(mean.patches[-1].get_data().values, total.groupby(total.index.hour).mean())
    with pytest.raises(cg.CoalgraphError, match="2016-08-25 to 2016-08-31"):
        cg.plot.load_shifting(week, "2017-01-01")


def test_load_shifting_is_in_kw():
    result = cg.share_pv(*from_net({"a": [1, 2]}, freq="15min"), FLAT)
    assert list(cg.plot.load_shifting(result).patches[-1].get_data().values) == [4, 8]


def test_allocation_ratios_match_members_by_name():
    net = {"a": [-6], "b": [2], "c": [8]}
    results = {
        "forwards": cg.share_pv(*from_net(net), FLAT, rule="mid_market"),
        "backwards": cg.share_pv(*from_net(dict(reversed(net.items()))), FLAT, rule="mid_market"),
    }
    for line in cg.plot.allocation_ratios(results).lines[:2]:
        assert np.allclose(line.get_ydata(), [0.5, 0.1, 0.4])
    with pytest.raises(cg.CoalgraphError, match="same members"):
        cg.plot.allocation_ratios({**results, "other": cg.share_pv(*from_net({"z": [1]}), FLAT)})


def test_bills_are_bars_by_scenario(week):
    heights = [bars.datavalues for bars in cg.plot.bills(week).containers]
    assert np.allclose(heights, [week.original_bills, week.bills["alone"], week.bills["together"]])


def test_many_bills_are_ranked():
    meters = from_net(np.random.default_rng(0).normal(size=(5, 300)))
    result = cg.share_pv(*meters, FLAT, rule="marginal_price")
    ax = cg.plot.bills(result)
    assert list(ax.lines[0].get_ydata()) == sorted(result.bills["alone"], reverse=True)
    assert len(ax.get_xticks()) <= 80


def test_each_of_64_members_is_named():
    meters = from_net(np.random.default_rng(0).normal(size=(5, 64)))
    result = cg.share_pv(*meters, FLAT, rule="marginal_price")
    named = [int(label.get_text()) for label in cg.plot.bills(result).get_xticklabels()]
    assert named == list(result.bills["alone"].sort_values(ascending=False).index)


def test_daily_costs_have_a_line_per_scenario(week):
    lines = cg.plot.daily_costs(week).lines[:4]
    assert np.allclose([line.get_ydata() for line in lines], week.daily_costs.T)


def test_many_days_lie_under_their_running_mean():
    result = cg.share_pv(*from_net({"a": np.arange(90) ** 2}, freq="D"), FLAT)
    days, mean = (line.get_ydata() for line in cg.plot.daily_costs(result).lines[:2])
    assert np.allclose(days, 0.3 * np.arange(90) ** 2)
    assert mean[40] == pytest.approx(days[33:48].mean())


@pytest.mark.parametrize("name", ["load_shifting", "allocation_ratios", "bills", "daily_costs"])
def test_each_figure_draws_on_the_given_axes_whatever_the_names(name):
    result = cg.share_pv(*from_net({r"$\oops$": [1, 0], ("b", 2): [1, 2]}), FLAT)
    figure, ax = plt.subplots()
    assert getattr(cg.plot, name)(result, ax=ax) is ax
    figure.canvas.draw()
    assert "(" in ax.get_ylabel()
    with pytest.raises(cg.CoalgraphError, match="must be a PVSharing"):
        getattr(cg.plot, name)(result.bills)
