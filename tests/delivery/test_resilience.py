from itertools import combinations

import joblib
import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from tests.formation.cases import fleet, two_pairs

FLEET = fleet(8) / 7
POLICY = cg.GridPolicy(min_contract_kw=10.01)


@pytest.fixture(scope="module")
def structure():
    return cg.form_coalitions(FLEET, 2, POLICY, "exact", max_size=3)


def test_without_failures_it_is_equation_18_beside_the_joint_frequency():
    structure = two_pairs(policy=cg.GridPolicy(min_contract_kw=0.8))
    later = pd.DataFrame({"a": [0.1, 0.1, 0, 0], "b": 0.7, "c": [1, 1, 1, 0], "d": 0})
    table = cg.resilience(structure, later, failed=0)
    assert table.loc[0].to_dict() == {
        "resilience": 0.5 * 0.75,
        "joint": 0.5,
        "resilience_error": 0,
        "joint_error": 0,
    }


def test_the_estimate_and_its_error_match_all_ways_for_two_of_eight_to_fail(structure):
    outcomes = []
    for failed in combinations(FLEET, 2):
        left = FLEET.assign(**dict.fromkeys(failed, 0))
        enough = np.array([left[list(team)].sum(axis=1) >= 10.01 for team in structure.coalitions])
        outcomes.append([enough.mean(axis=1).prod(), enough.all(axis=0).mean()])
    row = cg.resilience(structure, FLEET, [0.25], n_draws=1600).loc[0.25].to_numpy()
    assert (np.abs(row[:2] - np.mean(outcomes, axis=0)) < 3 * row[2:]).all()
    np.testing.assert_allclose(row[2:], np.std(outcomes, axis=0) / 40, rtol=0.1)


def test_a_coalition_without_members_does_not_deliver_even_zero():
    table = cg.resilience(two_pairs(), pd.DataFrame(1.0, range(4), list("abcd")), [0.2, 1])
    assert table["joint"].tolist() == [1, 0]


def test_the_window_selects_the_intervals(structure):
    table = cg.resilience(structure, FLEET, window=cg.DeliveryWindow(hours=[3]))
    pd.testing.assert_frame_equal(table, cg.resilience(structure, FLEET.at_time("03:00")))


def test_only_the_seed_changes_the_draws(structure):
    table = cg.resilience(structure, FLEET)
    mirrored = cg.form_coalitions(FLEET.iloc[:, ::-1], 2, POLICY, "exact", max_size=3)
    with joblib.parallel_config(backend="threading"):
        assert cg.resilience(mirrored, FLEET, n_jobs=2).equals(table)
    assert not cg.resilience(structure, FLEET, random_state=1).equals(table)


@pytest.mark.parametrize("wrong", [{"failed": [10]}, {"failed": []}, {"n_draws": 1}])
def test_bad_options_are_refused_by_name(structure, wrong):
    with pytest.raises(cg.CoalgraphError, match=next(iter(wrong))):
        cg.resilience(structure, FLEET, **wrong)
