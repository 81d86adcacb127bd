from pathlib import Path

import pandas as pd
import pytest

from tests.meters.cases import GENERATION, own


def test_a_refused_plan_is_saved_edited_and_used(run):
    own("anna", "Qa kWh", "Qb kWh").to_csv("anna.csv")
    status, _, errors = run("check anna.csv --save-plan plan.json")
    assert status == 1
    assert "--columns" in errors
    plan = Path("plan.json").read_text()
    for role in ("load", "generation"):
        plan = plan.replace('"role": null', f'"role": "{role}"', 1)
    Path("plan.json").write_text(plan)
    status, out, _ = run("check anna.csv --plan plan.json --out out")
    assert "generation in kWh" in out
    found = pd.read_csv("out/quality.csv")["generation_kwh"]
    assert found.tolist() == pytest.approx([GENERATION["anna"].sum()])


def test_the_plan_never_replaces_a_meter_file(run):
    own("anna").to_csv("anna.csv")
    before = Path("anna.csv").read_bytes()
    assert run("check anna.csv --save-plan anna.csv")[0] == 1
    assert Path("anna.csv").read_bytes() == before
