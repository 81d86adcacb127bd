import pandas as pd
import pytest

import coalgraph as cg

pytestmark = pytest.mark.usefixtures("meter_folder")

FORM = "form meters --effort 3 --min-size 2 --max-size 3"


def test_auto_writes_valid_coalitions_or_says_why_there_are_none(run):
    assert run(f"{FORM} --coalitions auto --hours 10-14 --no-payouts --out out")[0] == 0
    assert pd.read_csv("out/coalitions.csv")["valid"].tolist() in ([True] * 2, [True] * 3)
    status, out, _ = run(f"{FORM} --coalitions auto --out none")
    assert (status, "0 of 0 coalitions" in out, "--hours" in out) == (0, True, True)
    assert "DataFrame" not in out


def test_a_profile_is_written_paid_out_and_tested_by_bids(run):
    status, out, _ = run(f"{FORM} --coalitions auto --block 2h --test-from 2017-06-01 --out out")
    structure = cg.load_structure("out/structure.json")
    assert (status, "Bids made a day ahead" in out) == (0, True)
    profile = pd.read_csv("out/profile.csv", index_col=0)
    assert profile.loc["02:00"].sum() == 0 < profile.loc["12:00"].sum()
    assert pd.read_csv("out/members.csv")["share_kw"].sum() == pytest.approx(structure.utility)


def test_a_start_without_moves_stays_as_it_is(run, spring):
    surplus_kw = spring[1] - spring[0]
    start = (tuple(surplus_kw.columns[:3]), tuple(surplus_kw.columns[3:]))
    cg.CoalitionStructure.from_coalitions(surplus_kw, start).save("today.json")
    line = f"{FORM} --coalitions 2 --hours 10-14 --no-payouts --start today.json --out out"
    for flags, stays in (("--max-moves 0", True), ("", False)):
        assert run(f"{line} {flags}")[0] == 0
        assert (set(cg.load_structure("out/structure.json").coalitions) == set(start)) == stays


def formed():
    return {frozenset(names) for names in cg.load_structure("out/structure.json").coalitions}


def test_a_start_may_be_a_table_and_payouts_print_in_cents(run, spring):
    a, b, c, d, *others = spring[0].columns
    pd.DataFrame({"member": [a, b, c, d], "coalition": list("xyxy")}).to_csv("t.csv", index=False)
    line = "form meters --coalitions 2 --min-size 2 --max-size 2 --hours 10-14 --effort 3"
    out = run(f"{line} --start t.csv --max-moves 0 --price 0.1 --contract-hours 99 --out out")[1]
    assert formed() == {frozenset([a, c]), frozenset([b, d])}
    payouts = pd.read_csv("out/members.csv", index_col=0)["payout"]
    assert f" {payouts[a]:.2f}\n" in out
    assert all(out.count(name) == 1 for name in others)
    assert "In no coalition (2)" in out


@pytest.mark.parametrize(
    "flags",
    ["--sites s.csv --max-km 2", "--sites s.csv --same feeder", "--links l.csv --linked connected"],
)
def test_sites_or_links_limit_who_joins_whom(run, spring, flags):
    names, feeders = spring[0].columns, [0, 1, 2] * 2
    sites = pd.DataFrame({"member": names, "lat": feeders, "lon": 5, "feeder": feeders})
    sites.to_csv("s.csv", index=False)
    sites[["member", "feeder"]].to_csv("l.csv", index=False)
    assert run(f"{FORM} --coalitions auto --hours 10-14 --no-payouts {flags} --out out")[0] == 0
    assert formed() == {frozenset(names[first::3]) for first in (1, 2)}  # The third is invalid.


@pytest.mark.parametrize(
    ("flags", "advice"), [("--max-km 2", "--sites"), ("--sites s.csv", "Add --max-km")]
)
def test_sites_and_a_distance_go_together(run, flags, advice):
    status, _, errors = run(f"{FORM} --coalitions auto {flags}")
    assert (status != 0, advice in errors) == (True, True)


def test_a_member_who_would_pay_is_named(run, spring):
    names = spring[0].columns
    pd.DataFrame({"load_kwh": 0.3, "generation_kwh": 0.0}, spring[0].index).to_csv(
        "meters/pump.csv", index_label="time"
    )
    out = run(f"form meters --coalitions 1 --min-size {len(names) + 1} --hours 10-14 --risk 0.4")[1]
    assert "'pump'" in out.split("Shares below 0")[1]
