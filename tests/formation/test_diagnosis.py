import json
import re

import numpy as np
import pandas as pd

import coalgraph as cg
from tests.formation.cases import hedged_pairs, two_pairs


def test_solar_homes_are_told_of_the_hours_in_which_they_could_deliver(homes):
    summer = homes.surplus_kw.loc["2017-04":"2017-06"]
    structure = cg.form_coalitions(summer, 2, alpha=0, effort=2)
    (note,) = structure.notes
    assert structure.utility == 0
    assert note in repr(structure)
    assert f"no surplus in {(summer.sum(axis=1) <= 0).mean():.0%}" in note
    hours = json.loads(re.search(r"DeliveryWindow\(hours=(.*)\)", note)[1])
    advised = cg.form_coalitions(summer, 2, window=cg.DeliveryWindow(hours), effort=2)
    assert 11 in hours and 0 not in hours
    assert advised.summary()["valid"].all()


def test_a_minimum_that_is_too_high_is_named():
    (note,) = two_pairs(policy=cg.GridPolicy(min_contract_kw=20)).notes
    assert "must be at least 20 kW" in note and "lower min_contract_kw" in note


def test_coalitions_that_are_too_small_are_not_blamed_on_the_fleet():
    frame = hedged_pairs().drop(columns="load")
    (note,) = cg.form_coalitions(frame, 4, alpha=0, clique_size=1).notes
    assert "of 14.00 kW. Try fewer and larger coalitions, or n_coalitions='auto'" in note


def test_consumers_without_stamps_get_general_advice_and_their_exact_risk():
    frame = pd.DataFrame(-np.random.default_rng(0).random((200, 3)))
    (note,) = cg.form_coalitions(frame, 1, cg.GridPolicy(0.005), "random", 0).notes
    assert "no surplus in 100% of the intervals, against a risk of 0.5%" in note
    assert "a higher risk" in note


def test_a_valid_structure_needs_no_note():
    assert two_pairs().notes == ()
