"""What a result says unasked, and when it claims to be in the core."""

import numpy as np
import pytest

import coalgraph as cg
from tests.markets.sharing.cases import FLAT, from_net

TRIO = from_net({"seller": [-6], "small": [2], "large": [8]})


def test_the_total_saving_is_printed_in_cents():
    printed = repr(cg.share_pv(*TRIO, FLAT))
    assert "Total saving 1.20" in printed
    assert printed.splitlines()[-2].split() == ["small", "0.60", "0.53", "0.07"]


def test_an_unstable_split_names_who_would_leave_and_a_rule_that_holds():
    # The seller and the large buyer would save all 1.20 by themselves.
    assert cg.share_pv(*TRIO, FLAT, rule="mid_market").notes == (
        "The split is unstable: 'seller', 'large' would save 0.12 more as a group of their own. "
        "Under rule='marginal_price', nobody gains by leaving.",
    )
    assert cg.share_pv(*TRIO, FLAT, rule="marginal_price").notes == ()


def test_a_loser_is_named():
    notes = cg.share_pv(*TRIO, FLAT, rule="bill_sharing").notes
    assert notes[0] == "Worse off than alone: 'seller', by 0.60."


def test_a_battery_owner_does_not_silently_lose_under_the_mid_market_rate():
    # Scheduled for the pool, the owner would buy at 0.20 and resell at 0.175.
    load, generation = from_net({"owner": [0] * 48, "home": [2] * 48})
    tariff = cg.Tariff(0.20, 0.05).during("17:00-21:00", buy=0.30)
    result = cg.share_pv(
        load, generation, tariff, 0, {"owner": cg.Battery(13.5, 5, 5)}, "mid_market"
    )
    assert result.bills.at["owner", "saving"] < 0
    assert any(note.startswith("Worse off than alone: 'owner'") for note in result.notes)


def test_a_large_unstable_split_is_found_by_search():
    meters = from_net(np.random.default_rng(0).normal(0.3, 1, (24, 40)))
    assert "unstable" in cg.share_pv(*meters, FLAT, rule="mid_market").notes[0]


@pytest.mark.parametrize("rule", ["marginal_price", "prenucleolus", "least_core"])
@pytest.mark.parametrize(
    ("scheme", "in_core"),
    [(cg.Scheme(0.1, 0.05), True), (cg.Scheme(0.25), None), (cg.Scheme(credit_cap="month"), None)],
)
def test_the_core_is_claimed_only_where_the_game_proves_it(rule, scheme, in_core):
    result = cg.share_pv(*TRIO, FLAT, rule=rule, scheme=scheme)
    assert result.in_core is in_core
    assert ("(in the core)" in repr(result)) == bool(in_core)
    assert (result.game.core_shares() is not None) == bool(in_core)


def test_a_fee_that_makes_sharing_a_loss_is_not_passed_over():
    result = cg.share_pv(*TRIO, FLAT, rule="marginal_price", scheme=cg.Scheme(0.25))
    assert "Total saving -0.30" in repr(result) and "Worse off than alone" in repr(result)
    assert "nobody gains" not in repr(result)


@pytest.mark.parametrize(
    ("tariff", "scheme", "note"),
    [
        (FLAT, cg.Scheme(interval="15min"), "overstates what is shared"),
        (FLAT, cg.Scheme(surplus_owner="member"), "no effect without a key"),
        (FLAT, cg.Scheme(interval="1D").during([0, 1], shared_premium=0.1), "takes its mean"),
        (cg.Tariff(0.3, 0.1, peak_charge=1), None, "Peaks are means over 2 h"),
        (cg.Tariff(0.3, 0.1, fixed_fee=1), None, "only part of 2024-06"),
    ],
)
def test_settings_that_do_not_fit_the_data_are_noted(tariff, scheme, note):
    meters = from_net({"a": [1, -1], "b": [-1, 1]}, freq="2h")
    assert note in repr(cg.share_pv(*meters, tariff, scheme=scheme))
    assert note not in repr(cg.share_pv(*meters, FLAT))
