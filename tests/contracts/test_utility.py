import numpy as np
import pandas as pd
import pytest
from scipy.special import erfinv
from scipy.stats import norm

import coalgraph as cg

TEAM = pd.DataFrame({name: np.arange(1.0, 11) for name in "abcd"})  # Its contract is 8 kW.


@pytest.mark.parametrize(("alpha", "expected"), [(0, 8), (0.5, 4), (1, 2)])
def test_utility_is_the_contract_over_a_power_of_the_size(alpha, expected):
    assert cg.utility(TEAM, alpha=alpha) == expected


def test_a_contract_is_valid_from_the_minimum_on_and_only_above_zero():
    assert cg.utility(TEAM, cg.GridPolicy(min_contract_kw=8)) == 8
    assert cg.utility(TEAM, cg.GridPolicy(min_contract_kw=8.001)) == 0
    assert cg.utility(TEAM - 3) == 0
    assert cg.utility(TEAM / 1e8) == pytest.approx(8e-8)


def test_rounding_does_not_cost_a_contract_its_validity():
    team = pd.DataFrame({"a": [0.1] * 10, "b": [0.7] * 10})
    assert cg.utility(team, cg.GridPolicy(min_contract_kw=0.8)) == pytest.approx(0.8)


def test_alpha_for_five_members():
    assert cg.alpha_for_size(5, 5, 1.5, 0.2, 0.1) == pytest.approx(0.06663, abs=5e-6)


@pytest.mark.parametrize("size", [2, 5, 15])
@pytest.mark.parametrize(("mean", "std", "rho", "risk"), [(5, 1.5, 0.2, 0.1), (9, 4, -0.05, 0.05)])
class TestAlpha:
    def test_it_is_equation_14(self, size, mean, std, rho, risk):
        spread, inflation = std * erfinv(2 * risk - 1), rho * size - rho + 1
        expected = (spread * (rho - 1) / 2**0.5) / (
            mean * (size * inflation) ** 0.5 + 2**0.5 * spread * inflation
        )
        assert cg.alpha_for_size(size, mean, std, rho, risk) == pytest.approx(expected)

    def test_utility_per_member_is_level_at_the_wanted_size(self, size, mean, std, rho, risk):
        alpha = cg.alpha_for_size(size, mean, std, rho, risk)
        sizes = size + np.array([-1e-4, 1e-4])
        contracts = norm.ppf(risk, sizes * mean, std * np.sqrt(sizes + rho * sizes * (sizes - 1)))
        below, above = contracts / sizes ** (alpha + 1)
        assert below == pytest.approx(above, rel=1e-10)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((5, 1, 5, 0.2), "no positive Gaussian contract"),
        ((5, 5, 1, -0.3), "correlation"),
        ((5, 5, -1, 0.2), "std_kw"),
        ((0, 5, 1, 0.2), "size"),
    ],
)
def test_alpha_is_refused_where_it_has_no_meaning(arguments, cause):
    with pytest.raises(cg.CoalgraphError, match=cause):
        cg.alpha_for_size(*arguments)


def test_a_missing_reading_is_not_summed_as_zero():
    with pytest.raises(cg.CoalgraphError, match=r"missing.*'b'"):
        cg.utility(TEAM.assign(b=TEAM["b"].shift()))
