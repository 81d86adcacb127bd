"""Made-up rows in the layouts of 65 real exports. Each is read, and then read again by its plan."""

import json
from pathlib import Path

import pandas as pd
import pytest

import coalgraph as cg

SAMPLES = Path(__file__).with_name("samples")
EXPECTED = json.loads((SAMPLES / "expected.json").read_text("utf-8"))


@pytest.mark.parametrize("name", EXPECTED)
def test_a_sample_gives_its_totals_and_so_does_its_saved_plan(name, tmp_path):
    case = EXPECTED[name]
    if case.get("members") == 0:
        with pytest.raises(cg.CoalgraphError):
            cg.read_meters(SAMPLES / name, **case["kwargs"])
        return
    meters = cg.read_meters(SAMPLES / name, **case["kwargs"])
    load, generation = meters.load_kwh, meters.generation_kwh
    found = {
        "members": load.shape[1],
        "load_kwh": load.sum().sum(),
        "generation_kwh": generation.sum().sum(),
        "missing": (load.isna() | generation.isna()).sum().sum(),
        "step_minutes": pd.Series(load.index).diff().median() / pd.Timedelta("1min"),
    }
    for what in found.keys() & case.keys():
        assert found[what] == pytest.approx(case[what], rel=1e-4, abs=1e-3), what
    assert sorted(load) == case.get("names", sorted(load))
    first, wanted = load.index[0], pd.Timestamp(case.get("first_start", load.index[0]))
    assert (
        first == wanted
        if first.tz and wanted.tz
        else first.tz_localize(None) == wanted.tz_localize(None)
    )
    assert case.get("note_contains", "") in " ".join(meters.notes).lower()

    meters.plan.save(tmp_path / "plan.json")
    again = cg.read_meters(SAMPLES / name, plan=tmp_path / "plan.json")
    pd.testing.assert_frame_equal(again.load_kwh, load)
    pd.testing.assert_frame_equal(again.generation_kwh, generation)
