import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from tests.contracts.oracles import plain_contract, plain_utility
from tests.formation.cases import METHODS, fleet, teams

FLEET = fleet()
DAY = cg.DeliveryWindow(hours=range(8, 18))


def form(frame=FLEET, n_coalitions=3, **options):
    return cg.form_coalitions(frame, n_coalitions, **{"effort": 3, "n_restarts": 1} | options)


@pytest.mark.parametrize("method", METHODS)
class TestEveryMethod:
    def test_the_summary_describes_the_coalitions_best_first(self, method):
        frame, policy = FLEET / 7, cg.GridPolicy(0.2, 15, "cvar")
        structure = form(frame, policy=policy, method=method, alpha=0.3)
        table = structure.summary()
        for team, row in zip(structure.coalitions, table.itertuples(index=False), strict=True):
            total, worth = frame[list(team)].sum(axis=1), plain_utility(frame, team, policy, 0.3)
            expected = len(team), total.mean(), total.std(ddof=0), plain_contract(total, policy)
            assert row == pytest.approx((*expected, worth, worth > 0))
        assert table["utility"].is_monotonic_decreasing
        assert sorted(sum(structure.coalitions, structure.unassigned)) == list(frame)

    @pytest.mark.parametrize(("least", "most"), [(1, 1), (2, 3), (4, 4), (4, 99)])
    def test_sizes_keep_their_limits(self, method, least, most):
        sizes = form(method=method, min_size=least, max_size=most).summary()["size"]
        assert sizes.between(least, most).tolist() == [True] * 3

    def test_the_order_of_rows_and_columns_changes_nothing(self, method):
        shuffled = FLEET.sample(frac=1, random_state=0).sample(frac=1, axis=1, random_state=0)
        before = shuffled.copy()
        assert teams(form(shuffled, method=method)) == teams(form(method=method))
        pd.testing.assert_frame_equal(shuffled, before)

    @pytest.mark.parametrize("scale", [2.0**-20, 2.0**30])
    def test_the_unit_changes_nothing(self, method, scale):
        assert teams(form(FLEET * scale, method=method)) == teams(form(method=method))

    def test_a_window_is_the_same_as_cutting_the_rows(self, method):
        inside = pd.Series(DAY.contains(FLEET.index), FLEET.index)
        expected = form(FLEET[inside], method=method).summary()
        for window in (DAY, inside):
            found = form(FLEET.where(inside, axis=0), method=method, window=window).summary()
            pd.testing.assert_frame_equal(found, expected)

    def test_constant_and_identical_members_take_part(self, method):
        frame = FLEET.assign(firm=500.0, idle=0.0, twin=FLEET["m00"])
        structure = form(frame, method=method, alpha=0)
        expected = sum(plain_utility(frame, team, cg.GridPolicy()) for team in structure.coalitions)
        assert structure.utility == expected > 0
        if method not in ("cliques", "correlated"):  # Those need an edge to reach a member.
            assert "firm" not in structure.unassigned

    def test_names_of_any_type_come_back(self, method):
        names = [1, "1", 2.5, ("a", 1), "$a_$", "é"]
        frame = FLEET.iloc[:, :6].set_axis(pd.Index(names, tupleize_cols=False), axis=1)
        structure = form(frame, 2, method=method)
        assert list(structure.labels.index) == names
        contracts = structure.evaluate(frame)["hindsight_kw"]
        assert contracts.tolist() == structure.summary()["contract_kw"].tolist()

    def test_one_member_is_a_coalition(self, method):
        structure = form(FLEET[["m00"]] + 500, 1, method=method, clique_size=1)
        assert structure.utility == plain_contract(FLEET["m00"] + 500, cg.GridPolicy())


@pytest.mark.parametrize("level", [0.0, 2.0])
def test_a_fleet_of_constants_needs_no_graph_unless_cliques_are_asked_for(level):
    frame = FLEET * 0 + level
    for method in ("search", "random", "correlated", "exact"):
        assert form(frame, method=method).utility == 12 * level
    with pytest.raises(cg.CoalgraphError, match=r"Constant members.*'m00'"):
        form(frame, method="cliques")


@pytest.mark.parametrize(
    "option",
    [
        {"policy": cg.GridPolicy(risk=0.3)},
        {"policy": cg.GridPolicy(min_contract_kw=900)},
        {"policy": cg.GridPolicy(measure="gaussian")},
        {"policy": cg.GridPolicy(measure="cvar")},
        {"alpha": 0.5},
        {"alpha": "auto"},
        {"clique_size": 2},
        {"min_size": 9},
        {"max_size": 5},
        {"window": DAY},
        {"remove_cycles": True},
        {"effort": 30},
        {"n_restarts": 8},
        {"random_state": 1},
    ],
    ids=str,
)
def test_every_option_changes_the_coalitions(option):
    frame, usual = fleet(60), {"n_coalitions": 6, "alpha": 0, "min_size": 3}
    assert teams(form(frame, **usual | option)) != teams(form(frame, **usual))


@pytest.mark.parametrize("method", ["search", "exact"])
def test_prefer_valid_gives_up_power_for_more_valid_coalitions(method):
    richest, most_valid = (
        form(fleet(mean=35), method=method, alpha=0, effort=50, prefer_valid=prefer)
        for prefer in (False, True)
    )
    assert most_valid.summary()["valid"].sum() > richest.summary()["valid"].sum()
    assert most_valid.utility < richest.utility
    assert "prefer_valid=True" in richest.notes[0]


@pytest.mark.parametrize(("max_size", "wanted"), [(None, 4), (3, 3)])
def test_auto_alpha_aims_at_an_even_split(max_size, wanted):
    rho = FLEET.corr().to_numpy()[np.triu_indices(12, 1)].mean()
    expected = cg.alpha_for_size(wanted, FLEET.mean().mean(), FLEET.std(ddof=0).mean(), rho)
    assert form(max_size=max_size).alpha == pytest.approx(expected)


@pytest.mark.parametrize("mean_kw", [10, 40], ids=["no contract", "alpha above 1"])
def test_auto_alpha_falls_back_on_zero(mean_kw):
    structure = form(FLEET - FLEET.mean() + mean_kw)
    assert structure.alpha == 0
    assert "alpha 0)" in repr(structure)


def test_a_bar_is_shown_only_on_request_in_a_pipe(capsys):
    form()
    assert capsys.readouterr() == ("", "")
    form(progress=True)
    assert "search" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (FLEET.assign(m03=FLEET["m03"].shift()), r"missing.*'m03'.*MeterData\.fill"),
        (FLEET.assign(m04=-np.inf), r"infinite.*'m04'.*MeterData\.drop"),
        (FLEET.assign(m05="1,5"), r"not hold numbers: 'm05'"),
        (FLEET.rename(columns={"m01": "m00"}), r"duplicate columns for 'm00'. Rename"),
        (pd.concat([FLEET, FLEET[:1]]), r"repeated stamps: 2024-01-01 00:00"),
        (FLEET[:9], r"too few rows.*more history"),
        (FLEET.iloc[:, :8], r"Too few members.*need 9, and there are 8"),
        (FLEET[:0], "empty"),
        (FLEET.to_numpy(), "DataFrame"),
    ],
)
def test_bad_data_is_refused_with_its_cause(frame, cause):
    with pytest.raises(cg.CoalgraphError, match=cause):
        form(frame)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"window": cg.DeliveryWindow(months=[7])}, "window is empty"),
        ({"window": cg.DeliveryWindow(hours=[7], weekdays=[0])}, "too few rows.*wider window"),
        ({"method": "cliques", "clique_size": 5, "min_size": 2}, "3 cliques of 5"),
        ({"method": "random", "prefer_valid": True}, "method='search'"),
        ({"method": "best"}, "'search', 'cliques'"),
        ({"max_size": 2}, "lower min_size"),
        ({"n_coalitions": 0}, "n_coalitions"),
        ({"n_coalitions": 2.5}, "n_coalitions"),
        ({"policy": 0.1}, "GridPolicy"),
        ({"alpha": -1}, "alpha"),
        ({"alpha": "automatic"}, "alpha"),
        ({"clique_size": 0}, "clique_size"),
        ({"min_size": 0}, "min_size"),
        ({"effort": 0}, "effort"),
        ({"n_restarts": 0}, "n_restarts"),
        ({"random_state": -1}, "random_state"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"progress": "yes"}, "progress"),
    ],
)
def test_bad_options_are_refused_with_their_cause(options, cause):
    with pytest.raises(cg.CoalgraphError, match=cause):
        form(**options)


@pytest.mark.parametrize("block", [None, "12h"])
@pytest.mark.parametrize(("lack_kw", "n_valid"), [(0, 2), (1e-10, 1)])
def test_a_contract_exactly_at_the_minimum_counts_and_a_near_miss_does_not(block, lack_kw, n_valid):
    firm = pd.DataFrame([[0.5, 0.3, 0.2, 0.6, 0.3, 0.1 - lack_kw]] * 240, FLEET.index)
    firm += (np.random.default_rng(0).random(firm.shape) < 0.3) * 0.4
    options = {"alpha": 0, "min_size": 2, "prefer_valid": True, "block": block, "effort": 20}
    searched, exact = (
        form(firm, 2, policy=cg.GridPolicy(0.05, 1.0), method=method, **options)
        for method in ("search", "exact")
    )
    assert searched.summary()["valid"].sum() == n_valid
    assert searched.utility == pytest.approx(exact.utility)


@pytest.mark.parametrize("method", ["search", "random", "exact"])
def test_rounding_noise_is_no_valid_contract(method):
    frame = pd.DataFrame([[0.1, 0.2, -0.3]] * 50)
    assert form(frame, 1, method=method).utility == cg.utility(frame) == 0
    assert cg.ContractGame(frame).value([0, 1, 2]) == 0


def test_a_period_index_keeps_the_fitted_period():
    frame = FLEET.tz_localize(None)
    assert form(frame.to_period()).period == (frame.index[0], frame.index[-1])


@pytest.mark.parametrize(("measure", "n_rows"), [("quantile", 10), ("gaussian", 3)])
def test_a_short_history_says_how_often_it_will_miss(measure, n_rows):
    policy, draws = (
        cg.GridPolicy(measure=measure),
        np.random.default_rng(0).normal(99, 1, (3000, 11)),
    )
    rate = np.mean([row[-1] < plain_contract(row[:n_rows], policy) for row in draws])
    (note,) = form(pd.DataFrame(draws[:n_rows]), 1, policy=policy).notes
    assert float(note.split("about ")[1].split("%")[0]) == pytest.approx(100 * rate, abs=2)
