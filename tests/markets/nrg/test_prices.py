import math

import numpy as np
import pandas as pd
import pytest

import coalgraph as cg


def test_the_payment_is_highest_in_balance_and_falls_alike_on_both_sides():
    assert cg.nrg_payment(100, 500, 500, price=0.12) == pytest.approx(12)
    assert cg.nrg_payment(100, 1500, 500, price=0.12) == pytest.approx(12 / math.e)
    assert cg.nrg_payment(100, 500, 1500, price=0.12) == pytest.approx(12 / math.e)
    assert cg.nrg_payment(100, 500, 1500, 0.12, scale=5e5) == pytest.approx(12 / math.e**2)


def test_payments_of_the_seasonal_notebook():
    assert cg.nrg_payment(-50, 2278, 377, 10) == pytest.approx(-13.474609, abs=1e-6)
    assert cg.nrg_payment(159, 2278, 0, 10, exponent=1.5) == pytest.approx(111.793945, abs=1e-6)


@pytest.mark.parametrize("surplus", [1e5, 1e200])
def test_a_huge_imbalance_pays_nothing(surplus):
    assert cg.nrg_payment(100, surplus, 0, 10) == 0


@pytest.mark.parametrize(("exponent", "paid"), [(-2, 1 / 16), (0, 1), (0.5, 2), (2, 16)])
def test_the_payment_has_the_sign_of_the_offer_under_any_exponent(exponent, paid):
    payments = cg.nrg_payment([-4, 0, 4], 4, 4, 1, exponent=exponent)
    assert list(payments) == [-paid, 0, paid]


def test_the_charge_falls_from_the_full_price_as_the_surplus_grows():
    charges = cg.nrg_charge(10, np.array([0, 50, 150]), 50, price=0.1)
    assert list(charges) == pytest.approx([1, 0.5, 0.25])
    assert cg.nrg_charge(0, 0, 0, price=0.1) == 0


def test_totals_meet_a_frame_by_the_labels_of_its_rows():
    drawn = pd.DataFrame({"a": [1, 2], "b": [3, 4]}, ["Fall", "Spring"])
    surplus = pd.Series({"Spring": 0, "Fall": 4})
    charges = cg.nrg_charge(drawn, surplus, drawn.sum(axis=1), price=1)
    assert charges.to_dict("index") == {"Fall": {"a": 0.5, "b": 1.5}, "Spring": {"a": 2, "b": 4}}
    assert cg.nrg_payment(2, surplus, surplus, price=1).to_dict() == {"Spring": 2, "Fall": 2}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"offer_kwh": np.nan}, "offer_kwh has missing"),
        ({"offer_kwh": "much"}, "offer_kwh must be real numbers"),
        ({"total_deficit_kwh": -3}, "total_deficit_kwh must be at least 0"),
        ({"offer_kwh": [1, 2], "total_surplus_kwh": [1, 2, 3]}, "shapes"),
        ({"offer_kwh": pd.Series({"a": 1}), "total_surplus_kwh": pd.Series({"b": 1})}, "'b', 'a'"),
        ({"price": -1}, "price"),
        ({"scale": 0}, "scale"),
        ({"exponent": 1000}, "exponent nearer to 1"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    arguments = {"offer_kwh": 5, "total_surplus_kwh": 9, "total_deficit_kwh": 3, "price": 1}
    with pytest.raises(cg.CoalgraphError, match=message):
        cg.nrg_payment(**arguments | changes)


def test_a_negative_deficit_is_refused():
    with pytest.raises(cg.CoalgraphError, match="deficit_kwh must be at least 0"):
        cg.nrg_charge(-1, 2, 3, price=1)


def test_totals_in_an_array_go_by_period_when_the_frame_is_square():
    offers = pd.DataFrame(np.random.default_rng(0).random((4, 4)))
    supply, demand = offers.sum(axis=1), pd.Series([1.0, 2, 3, 4])
    for price_of in cg.nrg_payment, cg.nrg_charge:
        found = price_of(offers, supply.to_numpy(), demand.to_numpy(), price=0.1)
        by_period = [price_of(offers.loc[t], supply[t], demand[t], price=0.1) for t in range(4)]
        assert found.to_numpy() == pytest.approx(np.array(by_period))
