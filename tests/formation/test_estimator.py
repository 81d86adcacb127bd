import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.utils import get_tags

import coalgraph as cg
from tests.contracts.oracles import plain_utility
from tests.formation.cases import fleet, hedged_pairs


def pairs_model():
    return cg.CoalitionFormation(2, method="exact", alpha=0.5, min_size=2)


def test_it_takes_the_options_of_form_coalitions_with_their_defaults():
    _, _, *options = inspect.signature(cg.form_coalitions).parameters.values()
    expected = {"n_coalitions": 3} | {option.name: option.default for option in options}
    assert cg.CoalitionFormation(3).get_params() == expected


@pytest.mark.parametrize("convert", [pd.DataFrame, np.array])
def test_labels_sums_and_score_by_hand(convert):
    data = convert(hedged_pairs())
    model = pickle.loads(pickle.dumps(pairs_model().fit(data)))
    assert model.labels_.tolist() == [0, 0, 1, 1, -1]
    assert model.transform(data).tolist() == [[10, 4]] * 20
    assert model.score(data) == 14
    assert model.score(data - 3) == 4  # The second pair is then invalid.


def test_transform_goes_by_name_and_keeps_rows_and_gaps_in_place():
    model = pairs_model().set_output(transform="pandas").fit(hedged_pairs())
    later = hedged_pairs().iloc[2::-1, ::-1].assign(a=[1, np.nan, 3], b=0)
    sums = model.transform(later)
    assert sums.index.equals(later.index)
    np.testing.assert_array_equal(sums, [[1, 4], [np.nan, 4], [3, 4]])


def test_a_refit_on_an_array_forgets_the_names():
    model = pairs_model().fit(hedged_pairs())
    assert list(model.feature_names_in_) == list(hedged_pairs())
    assert not hasattr(model.fit(hedged_pairs().to_numpy()), "feature_names_in_")


@pytest.mark.parametrize("window", [cg.DeliveryWindow(range(12)), fleet()["m00"] > 40])
def test_a_clone_is_unfitted_and_finds_the_same(window):
    model = cg.CoalitionFormation(3, policy=cg.GridPolicy(0.2), window=window, effort=2)
    twin = clone(model.fit(fleet()))
    with pytest.raises(NotFittedError):
        twin.transform(fleet())
    assert twin.fit(fleet()).structure_.coalitions == model.structure_.coalitions


def test_a_grid_search_scores_each_split_on_its_future():
    frame, grid = fleet(), {"n_coalitions": [4, 1]}
    model = cg.CoalitionFormation(method="exact", alpha=0)
    search = GridSearchCV(model, grid, cv=TimeSeriesSplit(2), error_score="raise").fit(frame)
    teams = cg.form_coalitions(frame[:160], 4, method="exact", alpha=0).coalitions
    expected = sum(plain_utility(frame[160:], team, cg.GridPolicy()) for team in teams)
    assert search.cv_results_["split1_test_score"][0] == expected
    assert search.best_params_ == {"n_coalitions": 1}


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (np.ones((20, 4)), "4 columns, but 5"),
        (np.ones(20), "a column per member"),
        (hedged_pairs().drop(columns="a"), "no column for 'a'"),
        (hedged_pairs()[:5], "too few rows"),
    ],
)
def test_data_that_does_not_fit_is_refused(data, cause):
    with pytest.raises(cg.CoalgraphError, match=cause):
        pairs_model().fit(hedged_pairs()).score(data)


def test_without_fitted_names_a_frame_goes_by_position():
    model = pairs_model().fit(hedged_pairs().to_numpy())
    assert model.transform(hedged_pairs()).tolist() == [[10, 4]] * 20


def test_its_tags_declare_that_gaps_pass_through():
    assert get_tags(pairs_model()).input_tags.allow_nan


def test_an_unknown_option_is_refused():
    with pytest.raises(TypeError, match="max_members"):
        cg.CoalitionFormation(max_members=3)
