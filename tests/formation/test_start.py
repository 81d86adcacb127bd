from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from coalgraph.formation.start import check_start, moved


@pytest.mark.parametrize(
    "start",
    [
        [["b", "a"], [], {"d"}],
        SimpleNamespace(coalitions=(("a", "b"), ("d",))),
        pd.Series({"a": 7, "b": 7, "c": -1, "d": 2}),
        {"a": "north", "b": "north", "c": None, "d": "south"},
        {"north": ["a", "b"], "south": ["d"]},
    ],
)
def test_every_spelling_of_a_start(start):
    assert check_start(start, 0, "abcde").labels.tolist() == [0, 0, -1, 1, -1]


def test_members_who_have_gone_are_noted():
    start = check_start([["x"], ["a", "y"]], None, "ab")
    assert start.labels.tolist() == [0, -1]
    assert "'x', 'y'" in start.notes[0]


@pytest.mark.parametrize(
    ("start", "max_moves", "message"),
    [
        (None, 3, "Give those as start"),
        ([["a"]], -1, "max_moves"),
        ([["a", 1], ["a"]], None, "repeats 'a'"),
        (["a", 1], None, "lists of names"),
        ([["x", "y"]], None, "same names"),
        ([["a", "1"]], None, "same type"),
    ],
)
def test_bad_starts_are_refused(start, max_moves, message):
    with pytest.raises(cg.CoalgraphError, match=message):
        check_start(start, max_moves, ["a", 1])


def test_moves_are_the_fewest_under_any_pairing():
    rng = np.random.default_rng(0)
    for _ in range(60):
        before, after = rng.integers(-1, 4, (2, rng.integers(1, 12)))
        fewest = min(
            ((before >= 0) & (np.array(pairing)[before] != after)).sum()
            for pairing in permutations(range(4))
        )
        assert moved(before, after).sum() == fewest
