import numpy as np
import pytest

import coalgraph as cg
from tests.allocation.oracles import random_table
from tests.allocation.test_sampling import assert_honest, misses_and_errors

NETTING, OTHER = (random_table("netting", 10, seed) for seed in (0, 1))


class Controlled(cg.TableGame):
    def __init__(self, table, control):
        super().__init__(table)
        self.control = control if isinstance(control, cg.Game) else cg.TableGame(control)

    def control_game(self):
        return self.control


class RoughFormula(cg.TableGame):
    """Its formula is off by as much as it admits."""

    def analytic_shapley(self):
        return cg.shapley(self, "exact").shares + 0.01 * (-1) ** np.arange(10), np.full(10, 0.01)

    def estimated_seconds(self, work):
        return {"analytic": 0.1, "table": 1.0}.get(work) or super().estimated_seconds(work)


@pytest.mark.parametrize(
    ("control", "ratio"),
    [(NETTING, 0.15), (-7 * NETTING, 0.15), (random_table("voting", 10, 0), 1.1), (0 * OTHER, 1.1)],
    ids=["alike", "on another scale", "unrelated", "empty"],
)
def test_a_control_shrinks_the_errors_or_does_no_harm_and_they_stay_honest(control, ratio):
    table = NETTING + 0.1 * OTHER
    truth = cg.shapley(cg.TableGame(table)).shares
    misses, errors = misses_and_errors(Controlled(table, control), truth, 30, n_samples=128)
    plain = cg.shapley(cg.TableGame(table), "sampled", n_samples=128)
    assert errors.mean() < ratio * plain.error.mean()
    assert_honest(misses, errors)
    assert np.abs(misses.sum(axis=1)).max() < 1e-12


def test_a_null_player_gets_nothing_though_the_control_pays_them():
    table = np.tile(NETTING[:512], 2)
    allocation = cg.shapley(Controlled(table, NETTING), "sampled", n_samples=128)
    assert (allocation.shares[9], allocation.error[9]) == (0, 0)
    assert allocation.shares.sum() == pytest.approx(table[-1], abs=1e-12)


def test_the_controls_own_error_is_counted_and_does_not_stand_in_the_way_of_a_tolerance():
    game, truth = Controlled(NETTING, RoughFormula(NETTING)), cg.shapley(cg.TableGame(NETTING))
    rough = cg.shapley(game, "sampled", n_samples=128)
    assert list((rough.shares - truth.shares).abs()) == pytest.approx([0.01] * 10)
    assert list(rough.error) == pytest.approx([0.01] * 10)
    assert cg.shapley(game, "sampled", tolerance=0.009).error.max() <= 0.009


def test_a_quick_control_without_a_table_or_formula_is_sampled():
    class Quick(cg.TableGame):
        def estimated_seconds(self, work):
            return {"order": 1e-9, "table": 1e3}.get(work) or super().estimated_seconds(work)

    game, truth = Controlled(NETTING, Quick(NETTING)), cg.shapley(cg.TableGame(NETTING)).shares
    misses, errors = misses_and_errors(game, truth, 40, n_samples=32)
    plain = cg.shapley(cg.TableGame(NETTING), "sampled", n_samples=32)
    assert errors.mean() < 0.2 * plain.error.mean()
    assert_honest(misses, errors)


def test_a_control_of_other_players_is_refused():
    with pytest.raises(cg.CoalgraphError, match="control_game must have the game's players"):
        cg.shapley(Controlled(NETTING, OTHER[:512]), "sampled")
