"""Random combinations of all settings, against the twin and against the rules of money."""

import numpy as np
import pytest

import coalgraph as cg
from coalgraph.billing.study import RULES
from tests.billing.twin import MEMBERS, plain_bills, plain_value, random_setting

KEYS = ["pro_rata_key", "static_key", "repeated_key"]
SEEDS = range(12)


def study(case, rule, **options):
    if rule in KEYS[1:]:
        options["key"] = case.weights
    return cg.share_pv(
        case.load, case.generation, case.tariff, rule=rule, scheme=case.scheme, **options
    )


def by_month_number(table):
    return table.rename(lambda month: month.month, level="month")


@pytest.mark.parametrize("seed", SEEDS)
def test_each_line_under_a_key_is_the_twins(seed):
    case, key = random_setting(seed), KEYS[seed % 3]
    result = study(case, key, sharing_price=0.11)
    expected, bills = plain_bills(case, MEMBERS, key, 0.11), by_month_number(result.monthly_bills)
    assert np.allclose(bills["together"], expected.sum(axis=1), rtol=0, atol=1e-9)
    assert np.allclose(
        bills["alone"], plain_bills(case, MEMBERS, None).sum(axis=1), rtol=0, atol=1e-9
    )
    assert (
        np.abs(by_month_number(result.statements)[expected.columns] - expected).max(axis=None)
        < 0.025
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_every_road_of_the_game_gives_the_twins_values(seed):
    case = random_setting(seed)
    game = cg.PVSharingGame(case.load, case.generation, case.tariff, scheme=case.scheme)
    table, some = (
        game.table(),
        list(np.random.default_rng(seed).choice(MEMBERS, 1 + seed % 3, False)),
    )
    assert table[-1] == pytest.approx(plain_value(case, MEMBERS), abs=1e-9)
    for value in (game.value(some), game.restrict(some).table()[-1]):
        assert value == pytest.approx(plain_value(case, some), abs=1e-9)
    assert np.allclose(game.values((np.arange(16)[:, None] >> np.arange(4) & 1) == 1), table)
    assert np.allclose(
        game.marginal_contributions(np.array([[0, 1, 2, 3]])), np.diff(table[[0, 1, 3, 7, 15]])
    )
    if np.isfinite(game.estimated_seconds("analytic")):
        found, exact = cg.shapley(game, "analytic"), cg.shapley(game, "exact")
        assert ((found.shares - exact.shares).abs() <= found.error + 1e-9).all()
    else:
        assert case.terms["credit_cap"]
    if game.known_superadditive():
        pairs = [(s, t) for s in range(16) for t in range(16) if not s & t]
        assert min(table[s | t] - table[s] - table[t] for s, t in pairs) > -1e-9
    if (shares := game.core_shares()) is not None:
        assert cg.stability(game, dict(zip(MEMBERS, shares, strict=True)), method="exact").in_core


@pytest.mark.parametrize("seed", range(100, 100 + len(RULES)))
def test_money_is_conserved_and_cents_add_up(seed):
    case, rule = random_setting(seed), list(RULES)[seed % len(RULES)]
    try:
        result = study(case, rule)
    except cg.CoalgraphError as error:
        assert any(why in str(error) for why in ("negative sell price", "no nucleolus", "sum to 0"))
        return
    outside = plain_bills(case, MEMBERS, rule if rule in KEYS else "best").sum(axis=1)
    paid = by_month_number(result.monthly_bills)["together"]
    assert np.allclose(
        paid.groupby("month").sum(), outside.groupby(level=0).sum(), rtol=0, atol=1e-8
    )
    assert result.daily_costs["coalition"].sum() == pytest.approx(outside.sum())
    assert np.allclose(result.allocation.shares, result.bills["saving"])
    if result.in_core:
        assert cg.stability(result.game, result.allocation, method="exact", tolerance=1e-8).in_core

    statements = result.statements
    cents = (100 * statements.loc[:, "energy":]).round()
    assert np.allclose(cents / 100, statements.loc[:, "energy":], rtol=0, atol=1e-12)
    assert cents.drop(columns="total").sum(axis=1).equals(cents["total"])
    assert not cents["paid_to_members"].groupby("month").sum().any()
    assert statements["total"].equals(result.rounded_bills(monthly=True)["together"])
    assert set(statements["fixed_fee"]) <= {0, 5}
    shared = statements.groupby("month")[["shared_in_kwh", "shared_out_kwh"]].sum()
    assert np.allclose(shared["shared_in_kwh"], shared["shared_out_kwh"], atol=0.005)
