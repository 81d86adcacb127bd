"""Files of tariffs and schemes, and the dates and zones that they can state."""

from pathlib import Path

import pandas as pd
import pytest

import coalgraph as cg
from tests.markets.sharing.cases import FLAT, from_net

HERE = Path(__file__).parent
TARIFF = cg.Tariff.from_file(HERE / "tariff_version_2.toml")
SCHEME = cg.Scheme.from_file(HERE / "scheme_version_1.toml")
EVENING = FLAT.during("17:00-21:00", buy=0.4)


def one_kwh_shared(start, tariff, scheme=None, tz=None):
    """The receiver's statement, when it draws 2 kWh in each of two hours and gets 1 in one."""
    meters = from_net({"roof": [-1, 0], "flat": [2, 2]}, start=start, tz=tz)
    result = cg.share_pv(*meters, tariff, rule="pro_rata_key", scheme=scheme)
    return result.statements.iloc[1]


@pytest.mark.parametrize(
    ("start", "prices"),
    [
        ("2026-01-05 10:00", [0.3, 0.05]),
        ("2026-01-06 10:00", [0.2, 0.05]),  # A holiday of every year.
        ("2026-04-06 10:00", [0.2, 0.05]),
        ("2026-12-24 10:00", [0.3, 0]),
        ("2026-01-05 07:00", [0.2, 0.05]),
        ("2026-01-05 07:00Z", [0.3, 0.05]),  # 08:00 in Rome.
    ],
)
def test_version_2_has_holidays_dates_and_a_zone(start, prices):
    assert TARIFF.prices(pd.date_range(start, periods=1, freq="h")).iloc[0].tolist() == prices


@pytest.mark.parametrize(
    ("start", "charges"),
    [("2026-03-01", [7.5, 6, 1.41]), ("2026-07-01", [4, 4, 0.86]), ("2026-10-01", [7.5, 6, 2.82])],
)
def test_version_2_has_charges_that_change_by_month(start, charges):
    statement = one_kwh_shared(start, TARIFF)
    assert statement[["peak_charge", "fixed_fee", "tax"]].tolist() == charges


@pytest.mark.parametrize(
    ("start", "rates"),
    [
        ("2026-03-02 11:00", [0.04, 0.01]),
        ("2027-03-02 11:00", [0.06, 0.01]),
        ("2027-07-01 11:00", [0.04, 0.01]),
        ("2026-12-25 11:00", [0.04, 0.03]),
        ("2026-05-01 11:00", [0.04, 0]),
    ],
)
def test_a_scheme_file_has_rates_by_date(start, rates):
    meters = from_net({"roof": [-100, 0], "flat": [100, 0]}, start=start)
    paid = cg.share_pv(*meters, FLAT, rule="mid_market", scheme=SCHEME).statements.sum()
    assert [paid["shared_fee"] / 100, -paid["shared_premium"] / 100] == rates


def test_a_scheme_file_has_every_setting():
    settings = SCHEME.interval, SCHEME.netted, SCHEME.surplus_owner, SCHEME.credit_cap
    assert settings == ("1h", False, "member", "carry")


@pytest.mark.parametrize(("tariff", "scheme"), [(TARIFF, None), (FLAT, SCHEME)])
@pytest.mark.parametrize("start", ["2025-12-31 23:00", "2027-12-31 23:00"])
def test_data_outside_the_dates_of_validity_is_refused(tariff, scheme, start):
    with pytest.raises(cg.CoalgraphError, match=r"not valid at .* first_day is 2026-01-01"):
        one_kwh_shared(start, tariff, scheme)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("version", ["1", '"1"', '"2"', "2.0"])
def test_files_open_as_windows_saves_them(tmp_path, encoding, version):
    text = f"# Été, en €\r\nversion = {version}\r\nbuy = 0.3\r\nsell = 0.1\r\n"
    (tmp_path / "T.TOML").write_bytes(text.encode(encoding))
    assert repr(cg.Tariff.from_file(tmp_path / "T.TOML")) == repr(FLAT)


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        (cg.Tariff, "version = 1\nbuy = 1\nsell = 0\ntax = 0.2", "no key 'tax'. Write version = 2"),
        (cg.Tariff, "version = 2\nbuy = 1\nsell = 0\ntax = 20", "tax must be .*at most 1"),
        (cg.Tariff, "version = 2\nbuy = 1\nsell = 0\ntz = 'Rome'", "must name a time zone"),
        (cg.Tariff, "version = 2\nbuy = 1\nsell = 0\nholidays = ['25/12']", "whole days"),
        (
            cg.Tariff,
            "version = 2\nbuy = 1\nsell = 0\n[[periods]]\nhours = [3]\nfixed_fee = 1",
            "whole month",
        ),
        (cg.Scheme, "version = 2", "version is 2"),
        (cg.Scheme, "version = 1\nbuy = 1", "unknown key 'buy'"),
        (cg.Scheme, "version = 1\ninterval = '7h'", "must divide a day"),
        (cg.Scheme, "version = 1\ninterval = 15", "must divide a day"),
        (cg.Scheme, "version = 1\nnetted = 'no'", "True or False"),
        (cg.Scheme, "version = 1\ncredit_cap = 'year'", "'month', 'carry'"),
        (cg.Scheme, "version = 1\nsurplus_owner = 'grid'", "'producer', 'member'"),
    ],
)
def test_bad_terms_are_named(tmp_path, kind, text, message):
    (tmp_path / "rates.toml").write_text(text)
    with pytest.raises(cg.CoalgraphError, match=rf"rates\.toml: .*{message}"):
        kind.from_file(tmp_path / "rates.toml")


@pytest.mark.parametrize(
    ("tariff", "tz", "is_noted"),
    [
        (EVENING, "UTC", True),
        (EVENING, "Europe/Rome", False),
        (FLAT, "UTC", False),
        (TARIFF, "UTC", False),
    ],
)
def test_hours_that_are_read_in_utc_are_noted(tariff, tz, is_noted):
    result = cg.share_pv(*from_net({"a": [1, 1]}, start="2026-03-01", tz=tz), tariff)
    assert ("hours were read in UTC" in repr(result)) == is_noted


@pytest.mark.parametrize("named_by", ["tariff", "scheme"])
def test_months_are_those_of_the_zone_that_is_named(named_by):
    net = {"roof": [-1] + [0] * 671, "flat": [0] + [1] * 671}
    local = from_net(net, start="2026-02-01", tz="Europe/Rome")
    zone = {named_by: "Europe/Rome"}
    tariff = cg.Tariff(0.3, 0.1, fixed_fee=5, tz=zone.get("tariff"))
    scheme = cg.Scheme(interval="month", tz=zone.get("scheme"))
    result = cg.share_pv(*(kwh.tz_convert("UTC") for kwh in local), tariff, scheme=scheme)
    assert result.statements[["shared_in_kwh", "fixed_fee"]].values.tolist() == [[0, 5], [1, 5]]
    assert result.notes == ()
