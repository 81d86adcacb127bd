import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from tests.formation.cases import fleet, hedged_pairs, two_pairs

FLEET = fleet(5, mean=80) / 7


@pytest.fixture(scope="module")
def large():
    """A coalition with too many members to enumerate."""
    frame = fleet(40, n_rows=60) / 7
    return cg.form_coalitions(frame, 1, method="random", effort=1), frame


def test_payouts_by_hand():
    # Alone, a is worth 4 kW and b nothing; together they are worth 28.
    frame = hedged_pairs().assign(a=lambda f: f["a"] + 18)
    structure = cg.form_coalitions(frame, 2, method="exact", alpha=0, min_size=2, max_size=2)
    table = cg.contract_payouts(structure, frame, price=0.25, hours=100)
    assert table.index.tolist() == ["a", "b", "c", "d", "load"]
    assert table.to_dict("list") == {
        "coalition": [0, 0, 1, 1, -1],
        "share_kw": [16, 12, 2, 2, 0],
        "error_kw": [0] * 5,
        "payout": [400, 300, 50, 50, 0],
    }


def test_members_of_an_invalid_coalition_get_nothing():
    structure = two_pairs(policy=cg.GridPolicy(min_contract_kw=5), max_size=2)
    table = cg.contract_payouts(structure, hedged_pairs())
    assert table["share_kw"].tolist() == [5, 5, 0, 0, 0]
    assert "payout" not in table


def test_measured_homes_share_out_exactly_what_their_contracts_earn(homes):
    window = cg.DeliveryWindow(hours=[10, 11, 12], months=[4, 5, 6])
    frame = homes.surplus_kw
    structure = cg.form_coalitions(frame.loc[:"2017-05"], 2, method="exact", window=window)
    table = cg.contract_payouts(structure, frame, 0.1, 90).query("coalition >= 0")
    assert structure.summary()["valid"].all()
    np.testing.assert_allclose(table.groupby("coalition")["payout"].sum(), structure.gain(0.1, 90))


def test_sampled_shares_add_up_and_carry_their_error(large):
    rough, fine = (cg.contract_payouts(*large, n_samples=n) for n in (128, 8192))
    assert rough["share_kw"].sum() == pytest.approx(large[0].summary()["contract_kw"][0])
    assert (fine["error_kw"] > 0).all()
    assert ((rough["share_kw"] - fine["share_kw"]).abs() < 5 * rough["error_kw"]).all()


def test_sampled_shares_depend_on_the_seed_but_not_on_column_order(large):
    table = cg.contract_payouts(*large, n_samples=16)
    mirrored = large[1].iloc[:, ::-1]
    structure = cg.form_coalitions(mirrored, 1, method="random", effort=1)
    pd.testing.assert_frame_equal(
        cg.contract_payouts(structure, mirrored, n_samples=16)[::-1], table
    )
    assert not cg.contract_payouts(*large, n_samples=16, random_state=1).equals(table)


@pytest.mark.parametrize(
    ("frame", "options", "cause"),
    [
        (hedged_pairs().shift(freq="365D"), {}, "no rows from 2024-01-01"),
        (hedged_pairs().assign(c=9), {}, "does not give the contracts of coalitions 1"),
        (hedged_pairs().drop(columns="b"), {}, "no column for 'b'"),
        (hedged_pairs(), {"price": 0.1}, "both price and hours"),
        (hedged_pairs(), {"hours": 24}, "both price and hours"),
        (hedged_pairs(), {"price": 0.1, "hours": -1}, "hours"),
    ],
)
def test_payouts_that_would_not_add_up_are_refused(frame, options, cause):
    with pytest.raises(cg.CoalgraphError, match=cause):
        cg.contract_payouts(two_pairs(), frame, **options)


def test_data_that_is_a_little_off_is_refused():
    structure = cg.form_coalitions(FLEET, 1, method="exact")
    assert len(cg.contract_payouts(structure, FLEET.astype("float32"))) == 5
    with pytest.raises(cg.CoalgraphError, match="does not give the contracts"):
        cg.contract_payouts(structure, FLEET * (1 + 1e-5))
