"""coalgraph share with schemes, tables by member, and statements."""

import re
from pathlib import Path

import pandas as pd
import pytest

import coalgraph as cg
from tests.markets.sharing.cases import FLAT, frame

LOAD = frame({"a": [1, 3, 2, 4], "b": [5, 1, 6, 2], "c": [1, 2, 9, 1], "d": [2, 2, 2, 2]}) * 10
GENERATION = frame({"a": [30, 0, 5, 0], "b": [0, 4, 1, 0], "c": [0] * 4, "d": [0, 3, 0, 0]}) * 10
SHARE = "share meters.csv --buy 0.3 --sell 0.1"
BATTERY = cg.Battery(20, 15, 15)


@pytest.fixture(autouse=True)
def meters(run, monkeypatch):
    table = pd.concat({"load_kwh": LOAD.stack(), "generation_kwh": GENERATION.stack()}, axis=1)
    table.to_csv("meters.csv", index_label=["time", "member"])
    monkeypatch.setattr("coalgraph.cli.report.Report.add_figure", lambda *_: None)  # It is slow.


def assert_bills_as(run, line, tariff=FLAT, **options):
    status, _, error = run(f"{line} --out out")
    assert (status, error) == (0, "")
    expected = cg.share_pv(LOAD, GENERATION, tariff, **options).statements
    assert (
        pd.read_csv("out/statements.csv", index_col=[0, 1]).values.tolist()
        == expected.values.tolist()
    )
    assert not expected.equals(cg.share_pv(LOAD, GENERATION, FLAT).statements)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (
            "--fixed-fee 5 --peak-charge 2 --peak-floor-kw 50 --tax 0.2",
            {"tariff": cg.Tariff(0.3, 0.1, 5, 2, 50, 0.2)},
        ),
        (
            "--shared-fee 0.05 --shared-premium 0.02 --interval 2h --no-netted --credit-cap month",
            {"scheme": cg.Scheme(0.05, 0.02, "2h", False, credit_cap="month")},
        ),
        (
            "--rule static_key --surplus-owner member --sharing-price 0.12",
            {
                "rule": "static_key",
                "scheme": cg.Scheme(surplus_owner="member"),
                "sharing_price": 0.12,
            },
        ),
        ("--key best", {"rule": cg.best_key(LOAD, GENERATION)}),
        ("--battery 20,15", {"batteries": BATTERY}),
        (
            "--sell=-0.1 --curtail",
            {"tariff": cg.Tariff(0.3, -0.1), "curtail": True},
        ),
    ],
)
def test_flags_are_the_librarys_arguments(run, flags, options):
    assert_bills_as(run, f"{SHARE} {flags}", **options)


def test_tables_by_member_as_a_spreadsheet_saves_them(run):
    Path("terms").mkdir()
    Path("terms/dear.toml").write_text("version = 2\nbuy = 0.5\nsell = 0.1\ntax = 0.1")
    Path("terms/scheme.toml").write_text("version = 1\nshared_fee = 0.03")
    Path("terms/tariffs.csv").write_text(
        "Member;tariff;buy;sell\nb;dear.toml;;\nc;;0,25;0,05\n", encoding="utf-16"
    )
    Path("terms/batteries.csv").write_text("member,capacity_kwh,charge_kw,discharge_kw\na,20,15,15")
    Path("terms/key.csv").write_text("member,weight\nb,1\nc,3")
    own = {"b": cg.Tariff(0.5, 0.1, tax=0.1), "c": cg.Tariff(0.25, 0.05)}
    flags = " ".join(f"--{name} terms/{name}.csv" for name in ("tariffs", "batteries", "key"))
    assert_bills_as(
        run,
        f"{SHARE} {flags} --scheme terms/scheme.toml",
        {"a": FLAT, "d": FLAT, **own},
        batteries={"a": BATTERY},
        rule={"b": 1, "c": 3},
        scheme=cg.Scheme(0.03),
    )


def test_money_is_written_in_cents_and_each_member_gets_a_page(run):
    assert "Total saving 30.00" in run(f"{SHARE} --rule mid_market --currency CHF --out out")[1]
    for name, n_columns in (("bills", 3), ("monthly_bills", 3), ("statements", 9)):
        for line in Path(f"out/{name}.csv").read_text().splitlines()[1:]:
            assert all(re.fullmatch(r"-?\d+\.\d\d", cell) for cell in line.split(",")[-n_columns:])
    assert sorted(page.stem for page in Path("out/statements").iterdir()) == list("abcd")
    assert "30.00 CHF" in Path("out/community.html").read_text("utf-8")


def test_each_community_is_billed_by_itself_and_the_rest_alone(run):
    Path("groups.csv").write_text("member,community,lat\na,../x,1\nc,../x,2\nb,7,3\nd,,4")
    status, out, _ = run(f"{SHARE} --communities groups.csv --out out")
    assert status == 0 and "billed alone: 'd'" in out
    bills = pd.read_csv("out/bills.csv", index_col="member", keep_default_na=False).sort_index()
    assert bills["community"].tolist() == ["../x", "7", "../x", ""]
    assert bills["saving"].tolist() == [4, 0, 4, 0]  # 10 and then 30 kWh go from a to c.
    assert "Total saving 8.00 in 2 communities" in out
    assert "in no community" in Path("out/statements/d.html").read_text("utf-8")
    for page in Path("out/communities").iterdir():
        links = re.findall(r'href="(.*?)"', page.read_text("utf-8"))
        assert links and all((page.parent / link).is_file() for link in links)


@pytest.mark.parametrize("command", ["share", "communities"])
def test_advice_on_utc_hours_is_a_flag_that_works(run, command):
    Path("meters.csv").write_text(Path("meters.csv").read_text().replace(":00,", ":00Z,"))
    Path("t.toml").write_text("version = 1\nbuy = 0.3\nsell = 0\n[[periods]]\nhours = [2]\nbuy = 1")
    line = f"{command} meters.csv --tariff t.toml"
    in_utc, local = (run(line + flag)[1] for flag in ("", " --tz Europe/Rome"))
    assert re.search("read in UTC.*--tz", in_utc) and "read in UTC" not in local
    assert re.findall("Total saving .*", in_utc) != re.findall("Total saving .*", local)


@pytest.mark.parametrize(
    ("flag", "text", "words"),
    [
        ("--tariffs", "member,buy,sell\nz,1,0", "names 'z', without meter data"),
        ("--tariffs", "member,buy\na,1", "both buy and sell"),
        ("--tariffs", "member,buy,sell,vat\na,1,0,0.2", "'vat'"),
        ("--tariffs", "member,buy,sell\na,1,0\na,2,0", "more than once"),
        ("--tariffs", "member,buy,sell\na,0,3,0,1", "more cells than columns"),
        ("--batteries", "member,capacity_kwh\na,large", "'large' where a number belongs"),
        (
            "--batteries",
            "member,capacity_kwh,round_trip\na,9,90",
            "for 'a': A battery's round_trip",
        ),
        ("--key", "member,weight\na,-1", "key of 'a'"),
        ("--communities", "member,community\na,", "nobody in a community"),
        ("--communities", "member,group\na,1", "'community'"),
        ("--shared-fee 1 --scheme", "", "--scheme cannot go with --shared-fee"),
    ],
)
def test_a_bad_table_gives_one_message(run, flag, text, words):
    Path("table.csv").write_text(text)
    status, out, error = run(f"{SHARE} {flag} table.csv --out out")
    assert (status, out, error.count("\n")) == (1, "", 1)
    assert words in error and not Path("out").exists()
