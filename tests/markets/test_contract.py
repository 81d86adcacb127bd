from itertools import permutations

import numpy as np
import pytest

import coalgraph as cg
from tests.contracts.oracles import MEASURES, plain_utility
from tests.formation.cases import fleet

FLEET = fleet(5, mean=80) / 7


@pytest.mark.parametrize("least", [0, 8])
@pytest.mark.parametrize("measure", MEASURES)
def test_values_table_and_contributions_follow_the_definition(measure, least):
    policy = cg.GridPolicy(0.2, least, measure)
    game = cg.ContractGame(FLEET, policy)
    members = (np.arange(32)[:, None] >> np.arange(5) & 1).astype(bool)
    worth = np.array([plain_utility(FLEET, FLEET.columns[row], policy) for row in members])
    assert 0 < np.count_nonzero(worth) < 31
    np.testing.assert_allclose(game.values(members), worth, atol=1e-12)
    np.testing.assert_allclose(game.table(), worth, atol=1e-12)

    orders = np.array(list(permutations(range(5))))
    added = np.empty(orders.shape)
    for row, order in zip(added, orders, strict=True):
        row[order] = np.diff(worth[np.cumsum(1 << order)], prepend=0)
    np.testing.assert_allclose(game.marginal_contributions(orders), added, atol=1e-12)
    np.testing.assert_allclose(cg.shapley(game).shares, added.mean(axis=0), atol=1e-12)


def test_twins_get_the_same_an_idle_member_nothing_and_a_load_pays():
    frame = FLEET.assign(twin=FLEET["m00"], idle=0.0, load=-1.0)
    shares = cg.shapley(cg.ContractGame(frame)).shares
    assert shares["twin"] == pytest.approx(shares["m00"], rel=1e-14)
    assert shares["idle"] == 0
    assert shares["load"] < 0


@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_shares_scale_with_the_unit(scale):
    plain, scaled = (cg.shapley(cg.ContractGame(FLEET * s)).shares for s in (1, scale))
    np.testing.assert_allclose(scaled, plain * scale, rtol=1e-11)


def test_the_window_selects_the_intervals():
    game = cg.ContractGame(FLEET, window=cg.DeliveryWindow(hours=[3, 4]))
    expected = plain_utility(FLEET.between_time("03:00", "04:00"), list(FLEET), cg.GridPolicy())
    assert game.value(FLEET.columns) == pytest.approx(expected)


def test_the_game_refuses_what_it_cannot_value():
    with pytest.raises(cg.CoalgraphError, match="too few rows"):
        cg.ContractGame(FLEET[:5])
    with pytest.raises(cg.CoalgraphError, match=r"shape \(m, 5\)"):
        cg.ContractGame(FLEET).values(np.ones((2, 4), bool))
    with pytest.raises(cg.CoalgraphError, match="sampled"):
        cg.ContractGame(fleet(40)).table()


@pytest.mark.parametrize("orders", [[[101, 102, 10300]], [[0, 1, -1]], [[0, 0, 1]], [[0, 1]]])
def test_a_bad_position_never_reaches_a_kernel(orders):
    game = cg.ContractGame(FLEET.iloc[:, :3].set_axis([101, 102, 10300], axis=1))
    with pytest.raises(cg.CoalgraphError, match="orders must"):
        game.marginal_contributions(np.array(orders))


def test_a_restricted_game_is_the_game_of_those_members():
    names, options = ["m03", "m00", "m04"], {"policy": cg.GridPolicy(0.2, 8), "block": "12h"}
    subgame = cg.ContractGame(FLEET, **options).restrict(names)
    assert type(subgame) is cg.ContractGame and subgame.players == tuple(names)
    np.testing.assert_allclose(subgame.table(), cg.ContractGame(FLEET[names], **options).table())
