import pickle

import numpy as np
import pytest

import coalgraph as cg
from tests.markets.sharing.cases import FLAT, PAPER_TARIFF, frame, from_net, random_case


@pytest.fixture(scope="module")
def year(homes):
    return cg.PVSharingGame(homes.load_kwh, homes.generation_kwh, PAPER_TARIFF)


def test_members_are_summed_before_the_positive_part():
    game = cg.PVSharingGame(*from_net({"a": [-6], "b": [2], "c": [8]}), FLAT)
    assert game.table() == pytest.approx([0, 0, 0, 0.4, 0, 1.2, 0, 1.2])


def test_the_homes_save_and_the_shapley_value_is_outside_the_core(year):
    assert year.value(year.players) == pytest.approx(433.9511, abs=5e-5)
    stability = cg.stability(year, cg.shapley(year))
    assert stability.in_core is False
    assert stability.excess == pytest.approx(0.5275, abs=5e-5)


def test_the_nucleolus_of_the_homes_is_inside_the_core(year):
    assert cg.stability(year, cg.nucleolus(year)).excess == pytest.approx(-2.9236, abs=5e-5)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    "options",
    [{}, {"flexible": 0.3}, {"flexible": 0.3, "batteries": {0: cg.Battery(), 2: cg.Battery(3)}}],
)
def test_marginal_prices_are_in_the_core(seed, options):
    case = random_case(seed, lowest_price=0 if "batteries" in options else -0.1)
    game = cg.PVSharingGame(*case, **options)
    shares, table = game.core_shares(), game.table()
    members = np.arange(16)[:, None] >> np.arange(4) & 1
    assert shares.sum() == pytest.approx(table[-1], abs=1e-8)
    assert (members @ shares >= table - 1e-8).all()


@pytest.mark.parametrize("options", [{}, {"flexible": 0.3}, {"batteries": cg.Battery()}])
def test_a_game_keeps_its_data_and_can_be_sent_to_a_worker(options):
    load, generation, tariff = random_case(0, lowest_price=0)
    expected = cg.PVSharingGame(load, generation, tariff, **options).table()
    game = cg.PVSharingGame(load, generation, tariff, **options)
    load.iloc[:] = 0.0
    assert np.array_equal(game.table(), expected)
    assert np.array_equal(pickle.loads(pickle.dumps(game)).table(), expected)


def test_flexible_consumers_gain_exactly_nothing():
    load, _, tariff = random_case(0)
    assert not cg.PVSharingGame(load, 0 * load, tariff, 0.3).table().any()


def test_coalitions_need_a_column_per_player():
    with pytest.raises(cg.CoalgraphError, match=r"shape \(m, 4\)"):
        cg.PVSharingGame(*random_case(0), 0.3).values(np.ones((2, 5), bool))


def test_flexibility_has_no_analytic_shapley_value():
    with pytest.raises(cg.CoalgraphError, match="flexible load or batteries"):
        cg.shapley(cg.PVSharingGame(*random_case(0), 0.3), "analytic")


def test_hours_of_programs_are_refused(homes):
    tariff = cg.Tariff(0.3, 0.1, peak_charge=4)
    game = cg.PVSharingGame(homes.load_kwh, homes.generation_kwh, tariff, 0.15, cg.Battery())
    with pytest.raises(cg.CoalgraphError, match="hours"):
        cg.shapley(game, "exact")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tariff": cg.Tariff(0.1, 0.2)}, "sell price is above the buy price at 2024-06-01"),
        ({"tariff": (0.3, 0.1)}, "must be a Tariff"),
        ({"flexible": 15}, "flexible must be .* at most 1"),
        ({"flexible": {"z": 0.1}}, "unknown members: 'z'"),
        ({"flexible": {"a": -1}}, "flexible of 'a'"),
        ({"batteries": {"z": cg.Battery()}}, "unknown members: 'z'"),
        ({"max_load_kw": 0}, "max_load_kw"),
        ({"battery_horizon": "year"}, "battery_horizon"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(cg.CoalgraphError, match=message):
        cg.PVSharingGame(*from_net({"a": [1, 2]}), **{"tariff": FLAT, **arguments})


def test_flexibility_needs_a_clock_and_intervals_within_a_day():
    daily = frame({"a": [1, 2]}, freq="D")
    with pytest.raises(cg.CoalgraphError, match="shorter than a day"):
        cg.PVSharingGame(daily, daily, FLAT, 0.1)
    numbered = daily.reset_index(drop=True)
    with pytest.raises(cg.CoalgraphError, match="labelled by time"):
        cg.PVSharingGame(numbered, numbered, FLAT, 0.1)
