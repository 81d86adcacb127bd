"""Bills under schemes, against published figures and arithmetic by hand."""

import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from tests.markets.sharing.cases import FLAT, frame, from_net


def statements(meters, tariff, rule="pro_rata_key", **options):
    return cg.share_pv(*meters, tariff, rule=rule, **options).statements


@pytest.mark.parametrize(("zonal", "premium"), [(180, 70), (140, 110)])
def test_italys_premium_for_a_mwh_matched_within_the_hour(zonal, premium):
    """The Emilia-Romagna region's figures, for northern PV above 600 kW."""
    meters = from_net({"plant": [-1000, 0, 0, 0], "town": [0, 0, 0, 1000]}, freq="15min")
    sell = pd.Series(zonal / 1000, meters[0].index)
    rate = (0.060 + (0.180 - sell).clip(lower=0)).clip(upper=0.100) + 0.010
    tariff = cg.Tariff(0.30, sell, tax=0.1)
    for interval, saving in (("1h", premium), (None, 0)):
        scheme = cg.Scheme(0.30, rate + sell, interval)
        bills = cg.share_pv(*meters, tariff, scheme=scheme).bills
        assert bills["alone"].tolist() == pytest.approx([-zonal, 330])
        assert bills["saving"].tolist() == pytest.approx([saving / 2] * 2)


@pytest.mark.parametrize(("peak_kw", "charge"), [(4, 161.60), (1, 101)])
def test_the_flemish_capacity_charge(peak_kw, charge):
    """The Flemish regulator's 40.4 per kW and year of 2023, on at least 2.5 kW."""
    load = frame({"home": np.full(35_040, 0.1)}, "2023", "15min")
    load[(load.index.day == 9) & (load.index.hour == 18) & (load.index.minute == 0)] = peak_kw / 4
    tariff = cg.Tariff(0, 0, peak_charge=40.4 / 12, peak_floor_kw=2.5)
    assert statements((load, 0 * load), tariff)["peak_charge"].sum() == pytest.approx(charge)


def test_openzevs_billing_examples():
    tariff, columns = cg.Tariff(0.25, 0.08), ["paid_to_members", "energy", "export_credit"]
    short = statements(from_net({"load": [10], "roof": [-6]}), tariff, sharing_price=0.15)
    assert short[columns].values.tolist() == [[0.90, 1.00, 0], [-0.90, 0, 0]]
    long = statements(from_net({"a": [-6], "b": [-4], "load": [5]}), tariff, sharing_price=0.15)
    assert long[columns].values.tolist() == [[-0.45, 0, -0.24], [-0.30, 0, -0.16], [0.75, 0, 0]]


def test_a_swiss_grid_fee_cut_by_two_fifths():
    meters = from_net({"roof": [-20_000], "town": [20_000]})
    scheme = cg.Scheme(shared_fee=0.10 * (1 - 0.4))
    result = cg.share_pv(*meters, cg.Tariff(0.10, 0), scheme=scheme)
    assert result.bills["alone"].sum() == pytest.approx(2000)
    assert result.statements["shared_fee"].sum() == 1200


@pytest.mark.parametrize(("netted", "bill"), [(False, 0.30 - 0.5 * 0.10), (True, 0.5 * 0.30)])
def test_a_grid_meter_is_billed_for_both_directions_of_an_interval(netted, bill):
    meters = frame({"a": [1]}), frame({"a": [0.5]})
    bills = cg.share_pv(*meters, FLAT, scheme=cg.Scheme(netted=netted)).bills
    assert bills.at["a", "alone"] == pytest.approx(bill)


@pytest.mark.parametrize(("owner", "sold"), [("producer", [3, 0, 0]), ("member", [0, 3, 0])])
def test_who_exports_an_unused_share(owner, sold):
    meters = from_net({"roof": [-10], "small": [2], "large": [8]})
    table = statements(meters, FLAT, "static_key", scheme=cg.Scheme(surplus_owner=owner))
    assert table["sold_kwh"].tolist() == sold


@pytest.mark.parametrize(
    ("cap", "totals", "note"),
    [
        (None, [-7, 3, 3], ""),
        ("month", [0, 3, 3], "7.00 above the cap is lost"),
        ("carry", [0, 0, 0], "1.00 above the cap is still carried"),
    ],
)
def test_export_credit_is_capped_or_carried(cap, totals, note):
    meters = from_net({"a": [10, -100] + [0] * 28 + [10] + [0] * 30 + [10]}, freq="D")
    result = cg.share_pv(*meters, FLAT, scheme=cg.Scheme(credit_cap=cap))
    assert result.statements["total"].tolist() == totals
    assert note in " ".join(result.notes) and bool(note) == bool(result.notes)


def test_energy_goes_from_the_lowest_sell_price_to_the_highest_buy_price():
    meters = from_net({"old": [-4], "new": [-4], "home": [5], "works": [5]})
    prices = {"old": (0.5, 0.25), "new": (0.3, 0.05), "home": (0.3, 0.1), "works": (0.2, 0.1)}
    result = cg.share_pv(*meters, {member: cg.Tariff(*own) for member, own in prices.items()})
    assert result.schedule()["shared_kwh"].iloc[0].tolist() == pytest.approx([-1, -4, 5, 0])
    assert result.bills["saving"].sum() == pytest.approx(4 * 0.25 + 0.05)


def test_a_partition_sees_the_tariffs_and_the_fee():
    meters = from_net({"roof": [-5], "home": [5], "works": [9]})
    tariffs = {"roof": FLAT, "home": cg.Tariff(0.4, 0.1), "works": FLAT}
    found = [
        cg.best_partition(cg.PVSharingGame(*meters, tariffs, scheme=cg.Scheme(fee)), max_size=2)
        for fee in (0.1, 0.35)
    ]
    assert [each.value for each in found] == pytest.approx([5 * 0.2, 0])
    assert {"roof", "home"} in map(set, found[0].coalitions)


@pytest.mark.parametrize(
    ("tariffs", "message"),
    [
        ({"a": FLAT}, "no Tariff for 'b'"),
        ({"a": FLAT, "b": FLAT, "c": FLAT}, "unknown members: 'c'"),
        ({"a": FLAT, "b": cg.Tariff(0.1, 0.2)}, "above the buy price .* for 'b'"),
    ],
)
def test_bad_tariffs_by_member_are_named(tariffs, message):
    with pytest.raises(cg.CoalgraphError, match=message):
        cg.share_pv(*from_net({"a": [1], "b": [-1]}), tariffs)
