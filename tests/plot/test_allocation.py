import matplotlib.pyplot as plt
import numpy as np
import pytest

import coalgraph as cg
from tests.allocation.games import KnowingSquare


def test_each_rule_shows_its_shares_and_verdict():
    game = cg.TableGame([0, 2, 4, 18, 5, 14, 9, 24], ["$a_$", "b", "c"])
    comparison = cg.compare_rules(game, ["shapley", {"_$x^$": "nucleolus"}])
    _, given = plt.subplots()
    ax = cg.plot.rules(comparison, unit="US$", ax=given)
    ax.figure.canvas.draw()
    assert ax is given
    heights = [series.lines[0].get_ydata() for series in ax.containers]
    assert np.array(heights, float) == pytest.approx(np.array([[9.5, 8, 6.5], [11.5, 7, 5.5]]))
    assert not any(series.has_yerr for series in ax.containers)
    assert [text.get_text() for text in ax.get_legend().texts] == [
        "shapley: not in the core",
        r" _\$x^\$: in the core",
    ]
    assert ax.get_ylabel() == r"Share (US\$)"


def test_many_players_are_ranked_and_estimates_have_bars():
    game = KnowingSquare(300)
    ax = cg.plot.rules(cg.compare_rules(game, "shapley"))
    points, _, (bars,) = ax.containers[0].lines
    assert list(points.get_ydata()) == list(game.fair_shares()[::-1])
    assert np.ptp(bars.get_segments()[0][:, 1]) == 2
    assert ax.get_xticklabels()[0].get_text() == "299"
    assert len(ax.get_xticks()) <= 100


def test_a_game_is_not_a_comparison():
    with pytest.raises(cg.CoalgraphError, match="compare_rules"):
        cg.plot.rules(KnowingSquare(3))
