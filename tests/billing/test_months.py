"""Members who join or leave, and the split of each month."""

import tracemalloc

import numpy as np
import pytest

import coalgraph as cg
from coalgraph.billing.study import RULES
from tests.markets.sharing.cases import FLAT, from_net

WITH_FEES = cg.Tariff(0.3, 0.1, fixed_fee=5, peak_charge=2, peak_floor_kw=2.5, tax=0.2)


def monthly_net(n_months, n_members):
    return np.random.default_rng(1).normal(0, 300, (n_months, n_members))


@pytest.mark.parametrize("rule", RULES)
def test_nobody_pays_a_cent_before_joining_or_after_leaving(rule):
    net = monthly_net(9, 5)
    net[:3, 0] = net[2:, 1] = 0
    result = cg.share_pv(*from_net(net, freq="MS"), WITH_FEES, rule=rule)
    absent = (net == 0).ravel()
    for table in (result.statements, result.rounded_bills(monthly=True), result.monthly_bills):
        assert not table[absent].any(axis=None)
    assert (result.statements["fixed_fee"][~absent] == 5).all()
    assert np.allclose(result.monthly_bills.groupby("member").sum(), result.bills)
    assert "No monthly charges for 0, 1 before" in repr(result)


def test_an_empty_month_between_others_is_still_charged():
    result = cg.share_pv(*from_net({"a": [1, 0, 1]}, freq="MS"), WITH_FEES)
    assert result.statements["fixed_fee"].tolist() == [5, 5, 5]


@pytest.mark.parametrize("rule", RULES)
def test_renaming_members_changes_no_bill(rule):
    net = monthly_net(3, 4)
    tariffs = [FLAT, WITH_FEES, FLAT, cg.Tariff(0.25, 0.1)]
    first, second = (
        cg.share_pv(
            *from_net(dict(zip(names, net.T, strict=True)), freq="MS"),
            dict(zip(names, tariffs, strict=True)),
            rule=rule,
            scheme=cg.Scheme(0.02, 0.01),
        ).monthly_bills
        for names in ("abcd", "zyxw")
    )
    assert np.allclose(first, second, rtol=0, atol=1e-8)


def test_the_default_builds_no_huge_table_for_each_month():
    cg.share_pv(*from_net(monthly_net(1, 3)), FLAT, method="analytic")  # Compiles.
    tracemalloc.start()
    try:
        result = cg.share_pv(*from_net(monthly_net(2, 28), freq="MS"), FLAT)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (result.allocation.method, peak < 100e6) == ("analytic", True)
