"""Plans that users change, save and apply, and refusals whose advice works."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from tests.meters.cases import GENERATION, LOAD, assert_holds, assert_values, own, refused, series

DRAWN, FED = LOAD["anna"], GENERATION["anna"]
UNKNOWN = own("anna", "Qa", "Qb")


def refusal(read, content, **options):
    with pytest.raises(cg.CoalgraphError) as caught:
        read(content, **options)
    return caught.value


def test_the_plan_gives_each_column_a_role_and_a_reason(read):
    plan = read(own("anna").assign(Meter=80412345, Cost=DRAWN * 0.3)).plan
    columns = plan.tables[0].columns
    assert [column.role for column in columns] == ["time", "load", "generation", "member", "ignore"]
    assert all(column.why in repr(plan) and column.why for column in columns)


def test_a_refusals_plan_is_completed_saved_and_applied_to_a_folder(read, read_folder, tmp_path):
    error = refusal(read, UNKNOWN)
    assert repr(error.plan) in str(error)
    plan = error.plan.change(column="Qa", role="load").change(column="Qb", role="generation")
    plan.change(unit="kWh").save(tmp_path / "plan.json")
    files = {f"{name}.csv": own(name, "Qa", "Qb") for name in LOAD}
    assert_holds(read_folder(files, plan=tmp_path / "plan.json"))


def test_a_plan_of_version_1(read_folder):
    files = {f"{name}.csv": (1000 * own(name, "Qa", "Qb")).shift(freq="h") for name in LOAD}
    meters = read_folder(files, plan=Path(__file__).with_name("plan_v1.json"))
    assert_holds(meters, *(kwh.tz_localize("Europe/Paris") for kwh in (LOAD, GENERATION)))


def test_each_decision_can_be_overruled(read):
    def changed(**changes):
        return read(own("anna"), plan=read(own("anna")).plan.change(**changes))

    assert changed(stamp="end").load_kwh.index[1] == DRAWN.index[0]
    assert list(changed(member="mill").load_kwh) == ["mill"]
    assert str(changed(clock="UTC").load_kwh.index.tz) == "UTC"
    assert_values(changed(column="load_kwh", unit="Wh").load_kwh, DRAWN / 1000)
    assert_values(changed(column="generation_kwh", role="load").load_kwh, DRAWN + FED)
    assert not changed(column="generation_kwh", role="ignore").generation_kwh.any(axis=None)


def test_a_change_to_one_file_or_label_leaves_the_others(read_folder):
    files = {
        f"{name}.csv": own(name, "Import", "Export").melt(
            var_name="Direction", value_name="kWh", ignore_index=False
        )
        for name in LOAD
    }
    plan = read_folder(files).plan.change(file="anna.csv", label="Export", role="ignore")
    assert_holds(read_folder({}, plan=plan), LOAD, GENERATION.assign(anna=0.0))
    assert "007" not in read_folder({}, plan=plan.change(file="007.csv", skip=True)).load_kwh


@pytest.mark.parametrize(
    ("content", "advice", "load", "generation"),
    [
        (DRAWN.rename("load").to_frame(), {"unit": "kWh"}, DRAWN, 0 * FED),
        (FED.rename("kWh").to_frame(), {"values": "generation"}, 0 * DRAWN, FED),
        (
            (DRAWN - FED).rename("net kWh").to_frame(),
            {"values": "net_load"},
            (DRAWN - FED).clip(0),
            (FED - DRAWN).clip(0),
        ),
        (own("anna", "Qa kWh", "Qb kWh"), {"columns": "load:Qa kWh,generation:Qb kWh"}, DRAWN, FED),
        (
            series((5000 + np.r_[0, DRAWN[:2]].cumsum()).round(3)),
            {"cumulative": True},
            DRAWN[:2],
            0 * FED[:2],
        ),
        (
            DRAWN[:24].rename("load kWh").to_csv(date_format="%d/%m/%Y %H:%M"),
            {"date_order": "dmy"},
            DRAWN[:24],
            0 * FED[:24],
        ),
    ],
    ids=["unit", "values", "sign", "columns", "register", "dates"],
)
def test_following_the_advice_gives_the_right_result(read, content, advice, load, generation):
    remedies = refusal(read, content).remedies
    templates = dict.fromkeys(advice, ...), {"columns": "load:NAME,generation:NAME"}
    assert advice in remedies or any(t in remedies and t.keys() == advice.keys() for t in templates)
    meters = read(content, **advice)
    assert_holds(meters, pd.DataFrame({"anna": load}), pd.DataFrame({"anna": generation}))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"column": "nope", "role": "load"}, "no table with the column 'nope'"),
        ({"column": "load_kwh", "role": "energy"}, "role must be"),
        ({"colour": "red"}, "no 'colour'"),
        ({}, "Say what to change"),
    ],
)
def test_a_bad_change(read, changes, message):
    with refused(message):
        read(own("anna")).plan.change(**changes)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 2}, "Upgrade"), ({"format": ""}, "lacks the line"), ({"tables": [3]}, "tables")],
)
def test_a_bad_file(tmp_path, change, message):
    whole = json.loads(Path(__file__).with_name("plan_v1.json").read_text())
    (tmp_path / "plan.json").write_text(json.dumps(whole | change))
    with refused(message):
        cg.ReadingPlan.load(tmp_path / "plan.json")


def test_a_note_that_could_change_a_bill_comes_first(read_folder):
    files = {f"home{k}.csv": own("anna").add(k).assign(Cost=1.5) for k in range(20)}
    meters = read_folder(files | {"slow.csv": own("007").resample("2h").sum()})
    assert "slow" in meters.notes[0]
    assert len(meters.notes) < 4
