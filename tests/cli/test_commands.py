import csv
from pathlib import Path

import pandas as pd
import pytest

import coalgraph as cg

pytestmark = pytest.mark.usefixtures("meter_folder")

FORM = "form meters --coalitions 2 --hours 10-14"
SHARE = "share meters --buy 0.3 --sell 0.1"
MIDDAY = cg.DeliveryWindow(hours=range(10, 14))


def table(name):
    return pd.read_csv(f"out/{name}.csv", index_col=0)


def write_long(rows):
    lines = ["time,member,load_kwh,generation_kwh"]
    for name, readings in rows.items():
        lines += [f"2024-01-01 {h:02}:00,{name},{a},{b}" for h, (a, b) in enumerate(readings)]
    Path("long.csv").write_text("\n".join(lines), encoding="utf-8")


def test_the_demo_beats_the_baselines_on_later_data(run):
    status, out, _ = run("demo --out out")
    assert status == 0
    assert "miss_rate" in out
    assert "(proven best)" in out
    assert "no group of them gains by leaving" in out
    later_kw = table("methods")["firm_kw_2023_24"]
    assert later_kw["search"] > later_kw["widened cliques"] > later_kw["random"]
    for name in "story", "coalitions":
        assert Path(f"out/{name}.png").read_bytes().startswith(b"\x89PNG")


def test_check_gives_the_totals(run, spring):
    assert run("check meters --out out")[0] == 0
    assert table("quality")["load_kwh"].tolist() == pytest.approx(spring[0].sum().tolist())


def test_form_equals_the_library(run, spring):
    status, out, _ = run(f"{FORM} --price 0.1 --contract-hours 120 --out out")
    expected = cg.form_coalitions(spring[1] - spring[0], 2, window=MIDDAY)
    assert (status, expected.utility > 0, "coalitions valid" in out) == (0, True, True)
    assert cg.load_structure("out/structure.json").coalitions == expected.coalitions
    assert table("members")["payout"].sum() == pytest.approx(expected.gain(0.1, 120).sum())


def test_form_tests_on_data_that_it_has_not_seen(run, spring):
    assert run(f"{FORM} --test-from 2017-06-01 --no-payouts --out out")[0] == 0
    structure = cg.load_structure("out/structure.json")
    expected = structure.evaluate((spring[1] - spring[0]).loc["2017-06":])
    assert structure.period[1] == pd.Timestamp("2017-05-31 13:00")
    assert table("evaluation")["miss_rate"].tolist() == pytest.approx(expected["miss_rate"])
    assert list(table("members")) == ["coalition"]


@pytest.mark.parametrize(
    "flags",
    [
        "--risk 0.3",
        "--measure cvar",
        "--min-contract-kw 900",
        "--weekdays sat,sun",
        "--months 6",
        "--method correlated",
        "--alpha 0.9",
        "--min-size 1",
        "--resample 2h",
    ],
)
def test_flags_of_form_change_the_result(run, flags):
    run(f"{FORM} --no-payouts --out out")
    before = table("coalitions")
    assert run(f"{FORM} --no-payouts --out out {flags}")[0] == 0
    assert not table("coalitions").equals(before)


def test_form_explains_in_flags_why_nothing_is_valid(run):
    status, out, _ = run("form meters --coalitions 2")
    assert status == 0
    assert "No coalition is valid" in out
    assert "--hours" in out


def test_share_by_hand(run):
    # 2 kWh go next door, which saves 2 * (0.3 - 0.1). Two members split that equally.
    write_long({"roof": [(0, 2), (1, 0)], "flat": [(3, 0), (1, 0)]})
    assert run("share long.csv --buy 0.3 --sell 0.1 --out out")[0] == 0
    assert table("bills").loc[["roof", "flat"]].values.tolist() == [[0.1, -0.1, 0.2], [1.2, 1, 0.2]]
    assert table("scenarios").index.name == "scenario"


def test_share_takes_a_tariff_file_a_rule_and_flexibility(run, spring):
    Path("t.toml").write_text(
        'version = 1\nbuy = 0.2\nsell = 0.1\n[[periods]]\nhours = "15:00-20:00"\nbuy = 0.4'
    )
    assert run("share meters --tariff t.toml --rule mid_market --flexible 0.1 --out out")[0] == 0
    tariff = cg.Tariff(0.2, 0.1).during("15:00-20:00", buy=0.4)
    expected = cg.share_pv(*spring, tariff, 0.1, rule="mid_market").bills
    assert table("bills").to_numpy() == pytest.approx(expected.to_numpy(), abs=0.02)


def test_every_bill_is_printed_when_no_file_holds_them(run):
    write_long({f"m{n:02}": [(1, n % 3), (1, 0)] for n in range(40)})
    out = run("share long.csv --buy 0.3 --sell 0.1 --rule mid_market")[1]
    assert all(f"m{n:02}" in out for n in range(40))


def test_estimated_bills_carry_their_error(run):
    write_long({f"m{n:02}": [(1, n / 16), (1, 0)] for n in range(40)})
    assert run("share long.csv --buy 0.3 --sell 0.1 --out out")[0] == 0
    assert (table("bills")["error"].drop("m16") > 0).all()  # m16 has nothing to share.


def test_names_stay_text(run):
    write_long({name: [(1, n), (1, 0)] for n, name in enumerate(["=1+1", "$a_$", "@é"])})
    assert run("share long.csv --buy 0.3 --sell 0.1 --out out")[0] == 0
    with open("out/bills.csv", encoding="utf-8-sig", newline="") as file:
        assert {row[0] for row in csv.reader(file)} == {"member", "'=1+1", "$a_$", "'@é"}


def test_gaps_are_refused_until_the_user_says_what_to_do(run):
    write_long({"a": [(1, 0), ("", 0), (3, 0)], "b": [(1, 2), (1, 2), (1, 2)]})
    share = "share long.csv --buy 1 --sell 0 --out out"
    status, _, error = run(share)
    assert (status, "'a'" in error, "--fill" in error) == (1, True, True)
    for flags, alone in (("--fill linear", 6), ("--fill zero", 4)):
        assert run(f"{share} {flags}")[0] == 0
        assert table("bills").loc["a", "alone"] == alone
    assert run(f"{share} --drop-incomplete members")[0] == 0
    assert list(table("bills").index) == ["b"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "required"),
        ("check nowhere.csv", "nowhere.csv"),
        ("check meters --tz Mars/Olympus", "Mars/Olympus"),
        ("check meters --out meters/results", "outside"),
        ("check meters --out meters/b01.csv", "Cannot write"),
        ("form meters", "--coalitions"),
        ("form meters --coalitions 3", "--min-size"),
        ("form meters --coalitions 2 --hours 9-25", "17-20"),
        ("form meters --coalitions 2 --risk 2", "risk"),
        ("form meters --coalitions 2 --price 1", "--contract-hours"),
        ("form meters --coalitions 2 --test-from 2030-01-01", "2017-06-30"),
        ("share meters --buy 0.3", "--sell"),
        ("share meters --buy 0.1 --sell 0.3", "sell price"),
        ("share meters --tariff nowhere.toml", "nowhere.toml"),
        (f"{SHARE} --rule fair", "'nucleolus'"),
    ],
)
def test_a_mistake_gives_one_message(run, line, words):
    status, out, error = run(line)
    assert status in (1, 2)
    assert (out, error.count("\n")) == ("", 1)
    assert words in error


def test_a_refusal_leaves_earlier_results_as_they_were(run):
    run(f"{SHARE} --out out")
    before = {file: file.read_bytes() for file in Path("out").rglob("*.*")}
    assert run(f"{SHARE} --resample 2h --rule fair --out out")[0] == 1
    assert {file: file.read_bytes() for file in Path("out").rglob("*.*")} == before


def test_files_of_an_earlier_run_are_named_and_kept(run, meter_folder):
    run("share meters --buy 0.3 --sell 0.1 --rule marginal_price --out out")
    _, output, _ = run("check meters --out out")
    assert "bills.csv" in output.partition("Not from this run")[2]
    assert Path("out/bills.csv").exists()
    assert "Not from this run" not in run("check meters --out fresh")[1]
