import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from tests.contracts.oracles import MEASURES, plain_utility
from tests.formation.cases import fleet, teams

HOURS = pd.date_range("2024-03-20", "2024-04-10", freq="h", tz="Europe/Paris", inclusive="left")
MORNING = (HOURS.hour < 12).astype(float)
SHIFTS = pd.DataFrame({"east": 9 * MORNING - 1, "west": 5 - 6 * MORNING, "base": 2.0}, HOURS)


def plain_mean_kw(frame, team, policy, hours):
    blocks = [rows for _, rows in frame.groupby(frame.index.hour // hours)]
    return sum(len(rows) * plain_utility(rows, team, policy) for rows in blocks) / len(frame)


@pytest.mark.parametrize("measure", MEASURES)
def test_a_profile_is_worth_the_mean_of_its_valid_blocks(measure):
    frame = fleet(5, n_rows=len(HOURS), mean=70).set_axis(HOURS) / 7  # One day has 23 hours.
    policy = cg.GridPolicy(0.2, 8, measure)
    game = cg.ContractGame(frame, policy, block="4h")
    members = (np.arange(32)[:, None] >> np.arange(5) & 1).astype(bool)
    worth = [plain_mean_kw(frame, frame.columns[row], policy, 4) for row in members]
    assert any(0 < value < 8 for value in worth)
    np.testing.assert_allclose(game.table(), worth, atol=1e-12)
    np.testing.assert_allclose(game.values(members), worth, atol=1e-12)


@pytest.mark.parametrize("least", [0, 25])
def test_the_search_finds_the_best_teams_for_a_profile(least):
    frame, policy = fleet(9, mean=45) / 3, cg.GridPolicy(0.1, least)
    best, found, constant = (
        cg.form_coalitions(frame, 2, policy, method, 0, max_size=4, block=block, effort=10)
        for method, block in (("exact", "3h"), ("search", "3h"), ("exact", None))
    )
    assert teams(found) == teams(best)
    assert best.utility == pytest.approx(
        sum(plain_mean_kw(frame, team, policy, 3) for team in best.coalitions)
    )
    assert best.utility > constant.utility


def test_members_who_deliver_at_different_times_by_hand():
    options = {"policy": cg.GridPolicy(min_contract_kw=6), "min_size": 2, "max_size": 2}
    assert not cg.form_coalitions(SHIFTS, "auto", **options).coalitions
    found = cg.form_coalitions(SHIFTS, "auto", block="12h", **options)
    assert found.coalitions == (("east", "base"),)
    assert found.profile_kw[0].to_dict() == {"00:00": 10, "12:00": 0}
    assert found.gain(2, 24)[0] == pytest.approx(2 * 24 * 10 * MORNING.mean())
    assert found.summary()["valid"].all() and "blocks of 12h" in repr(found)

    later = SHIFTS.assign(base=np.where(HOURS.hour % 12 < 3, -3.0, 2.0))["2024-04":]
    for clock in ("Europe/Paris", "Asia/Tokyo"):
        row = found.evaluate(later.tz_convert(clock)).loc[0]
        assert row[["miss_rate", "shortfall_kwh", "hindsight_kw"]].tolist() == [0.25, 9 * 15, 0]


@pytest.mark.parametrize(
    ("frame", "block", "cause"),
    [
        (SHIFTS, "5h", "divides the day"),
        (SHIFTS, 4, "divides the day"),
        (SHIFTS, "30min", "Use block='1h'"),
        (SHIFTS.resample("D").mean(), "1h", "a step that fits"),
        (SHIFTS[:100], "1h", "4 in one block"),
        (SHIFTS.reset_index(drop=True), "1h", "DatetimeIndex"),
    ],
)
def test_blocks_that_do_not_fit_are_refused(frame, block, cause):
    with pytest.raises(cg.CoalgraphError, match=cause):
        cg.form_coalitions(frame, 1, block=block)
