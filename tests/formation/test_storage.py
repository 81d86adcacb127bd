import json
from datetime import timedelta, timezone
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from coalgraph.formation import documents
from tests.formation.cases import METHODS, fleet, hedged_pairs

# Users hold files like this one, so it is never rewritten: a new format gets a new sample.
VERSION_1 = Path(__file__).with_name("structure_v1.json")
FLEET = fleet(6) / 7
UNDATED = FLEET.reset_index(drop=True)
CASES = {
    "plain": (FLEET, None),
    "calendar": (FLEET, cg.DeliveryWindow(range(9), range(5), [1])),
    "naive": (FLEET.tz_localize(None), cg.DeliveryWindow(range(9))),
    "offset": (FLEET.tz_convert(timezone(timedelta(hours=5.5))), cg.DeliveryWindow(range(9))),
    "series": (FLEET, FLEET["m00"] > 5),
    "undated series": (UNDATED, UNDATED["m00"] > 5),
    "numbers": (FLEET.set_axis(np.arange(6), axis=1), None),
    "mixed": (FLEET.set_axis([1, "1", 2.5, "=1+1", 'é"\n', ""], axis=1), None),
    "tuples": (FLEET.set_axis(pd.MultiIndex.from_product([["x", "y"], range(3)]), axis=1), None),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "structure.json"


def assert_round_trip(structure, frame, path):
    structure.save(path)
    loaded = cg.load_structure(str(path))
    for name in (
        "members",
        "coalitions",
        "policy",
        "method",
        "alpha",
        "epsilon",
        "period",
        "notes",
    ):
        assert getattr(loaded, name) == getattr(structure, name)
    for table in (lambda s: s.summary(), lambda s: s.history, lambda s: s.evaluate(frame)):
        pd.testing.assert_frame_equal(table(loaded), table(structure), check_exact=True)


@pytest.mark.parametrize("method", METHODS)
def test_the_result_of_every_method_comes_back(method, path):
    policy = cg.GridPolicy(0.2, 25, "cvar")
    assert_round_trip(cg.form_coalitions(FLEET, 2, policy, method, effort=2), FLEET, path)


@pytest.mark.parametrize("case", CASES)
def test_names_clocks_and_windows_come_back(case, path):
    frame, window = CASES[case]
    assert_round_trip(cg.form_coalitions(frame, 2, method="exact", window=window), frame, path)


def test_a_file_of_version_1_is_still_read():
    structure = cg.load_structure(VERSION_1)
    assert structure.coalitions == (("a", "b"), ("c", "d"))
    assert structure.unassigned == ("load",)
    assert structure.policy == cg.GridPolicy(0.2, 2.0, "quantile")
    assert structure.window == cg.DeliveryWindow(hours=range(5), tz="Europe/Paris")
    assert structure.period[1] == pd.Timestamp("2024-01-01 03:30", tz="UTC")
    table = structure.evaluate(hedged_pairs().tz_localize("Europe/Paris").assign(d=-100))
    assert table[["contract_kw", "miss_rate"]].to_numpy().tolist() == [[10, 0], [4, 1]]


def test_a_name_that_json_cannot_hold_leaves_the_old_file_alone(path):
    frame = FLEET.set_axis(pd.date_range("2020", periods=6), axis=1)
    path.write_text("old")
    with pytest.raises(cg.CoalgraphError, match=r"rename\(columns=str\)"):
        cg.form_coalitions(frame, 2, method="exact").save(path)
    assert path.read_text() == "old"


def test_a_folder_that_does_not_exist_is_named(path):
    with pytest.raises(cg.CoalgraphError, match="Cannot write"):
        cg.load_structure(VERSION_1).save(path / "inner.json")
    with pytest.raises(cg.CoalgraphError, match="Cannot read"):
        cg.load_structure(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not complete JSON"),
        (b'{"format": "coalgraph.structure", "ver', "not complete JSON"),
        (b"\x80\x04\x95 a pickle", "not complete JSON"),
        (b"[" * 100_000, "not complete JSON"),
        (b"[1, 2]", "does not hold"),
        (b'{"format": "other"}', "does not hold"),
    ],
    ids=range(6),
)
def test_other_files_are_refused(content, cause, path):
    path.write_bytes(content)
    with pytest.raises(cg.CoalgraphError, match=cause):
        cg.load_structure(path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 3}, "Upgrade coalgraph"),
        ({"version": "1"}, "version"),
        ({"members": ["a", "b", "c"]}, "'d' is in two coalitions, or not among"),
        ({"members": list("aabcd")}, "listed twice"),
        ({"members": "abcd"}, "list"),
        ({"coalitions": [{"members": []}]}, "empty coalition"),
        ({"coalitions": [{"members": ["a"], "mean_kw": np.nan}]}, "mean_kw"),
        ({"policy": {"risk": 0.1}}, "lacks 'min_contract_kw'"),
        ({"policy": {"risk": 5, "min_contract_kw": 0, "measure": "cvar"}}, "risk"),
        ({"window": {"kind": "lunar", "labels": [0], "inside": [True]}}, "kind"),
        ({"period": {"tz": None, "stamps": [None, None]}}, "stamp"),
        ({"period": {"tz": "Mars/Olympus", "stamps": ["2024", "2025"]}}, "not a time zone"),
        ({"notes": "one note"}, "list"),
        ({"history": {"stage": ["exact"], "utility": [], "n_members": []}}, "damaged"),
    ],
)
def test_damage_is_named(change, cause, path):
    path.write_text(json.dumps(json.loads(VERSION_1.read_text()) | change))
    with pytest.raises(cg.CoalgraphError, match=cause):
        cg.load_structure(path)


def test_no_field_may_be_left_out(path):
    document = json.loads(VERSION_1.read_text())
    for key in document:
        path.write_text(json.dumps({k: value for k, value in document.items() if k != key}))
        with pytest.raises(cg.CoalgraphError, match=f"{key}|does not hold"):
            cg.load_structure(path)


def test_a_file_over_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(documents, "_MAX_BYTES", 100)
    with pytest.raises(cg.CoalgraphError, match="over the limit"):
        cg.load_structure(VERSION_1)


def test_a_file_of_version_2_is_still_read():
    structure = cg.load_structure(VERSION_1.with_name("structure_v2.json"))
    assert (structure.coalitions[0], structure.block) == (("a", "b"), "6h")
    assert structure.profile_kw[0].to_dict() == {"00:00": 10, "06:00": 10}
    assert structure.window == cg.DeliveryWindow(tz="Europe/Paris")


@pytest.mark.parametrize(("block", "version"), [(None, 1), ("6h", 2)])
def test_a_file_has_the_lowest_version_that_holds_it(block, version, path):
    structure = cg.form_coalitions(FLEET, 2, method="exact", block=block)
    assert_round_trip(structure, FLEET, path)
    assert json.loads(path.read_text())["version"] == version
    assert cg.load_structure(path).profile_kw.equals(structure.profile_kw)
