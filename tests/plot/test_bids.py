import numpy as np
import pytest

import coalgraph as cg
from tests.delivery.bidding.cases import START, noisy


@pytest.fixture(scope="module")
def bids():
    return cg.bid(noisy(), [["a", "b"], ["c"]], START, "2024-05-02")


def test_bids_are_drawn_against_what_was_delivered(bids):
    ax = cg.plot.bids(bids, 1, "2024-04-29")
    drawn = {patch.get_label(): patch.get_data() for patch in ax.patches}
    bid, surplus = (frame.loc["2024-04-29":, 1] for frame in (bids.bid_kw, bids.delivered_kw))
    np.testing.assert_array_equal(drawn["surplus"].values, surplus)
    short = drawn["shortfall"].values - drawn["shortfall"].baseline
    np.testing.assert_allclose(short, (bid - surplus).clip(0).fillna(0), atol=1e-12)
    assert drawn["next bids"].values.sum() == pytest.approx(bids.next_kw[1].sum())


def test_reliability_replays_each_risk(bids):
    lines = {line.get_label(): line for line in cg.plot.reliability(bids, [0.3]).lines}
    riskier = cg.bid(noisy(), bids.coalitions, START, policy=cg.GridPolicy(0.3))
    expected = [found.summary().loc[1, "miss_rate"] for found in (bids, riskier)]
    assert lines["coalition 1"].get_ydata().tolist() == expected


def test_what_cannot_be_drawn_is_refused(bids):
    with pytest.raises(cg.CoalgraphError, match="below 2"):
        cg.plot.bids(bids, 2)
    with pytest.raises(cg.CoalgraphError, match="The bids run from"):
        cg.plot.bids(bids, start="2025")
    with pytest.raises(cg.CoalgraphError, match="delivered yet"):
        cg.plot.reliability(cg.bid(noisy(), [["a"]], "2024-05-01", "2024-05-02"))
