import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coalgraph as cg
from coalgraph.contracts import _kernels
from coalgraph.contracts import fixed_point as module
from coalgraph.contracts.fixed_point import fixed_point
from tests.contracts.oracles import MEASURES, plain_contract

SHAPES = {
    "normal": lambda rng, shape: rng.normal(2, 3, shape),
    "ties": lambda rng, shape: rng.integers(-1, 3, shape).astype(float),
    "skewed": lambda rng, shape: rng.lognormal(0, 4, shape) * rng.choice([-1, 1]),
    "mostly zero": lambda rng, shape: rng.normal(size=shape) * (rng.random(shape) < 0.05),
    "constant": lambda rng, shape: np.full(shape, rng.choice([0.0, -0.1, 7.0])),
}


@st.composite
def fleets(draw):
    """Rows of power, a policy, their fixed-point form, and the error that it may have."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = draw(st.integers(1, 5)), draw(st.integers(20, 400))
    series = SHAPES[draw(st.sampled_from(list(SHAPES)))](rng, shape)
    series *= draw(st.sampled_from([1e-6, 1, 1e9]))
    risk = draw(st.sampled_from([0.05, 0.1, 0.29, 0.5, 0.99]))
    policy = cg.GridPolicy(risk, measure=draw(st.sampled_from(MEASURES)))
    dtype, precision = draw(st.sampled_from([(np.int32, 5e-8), (np.int64, 1e-12)]))
    error = precision * np.abs(series).sum(axis=0).max()
    return series, policy, fixed_point(series, policy, dtype), error


@given(fleets())
def test_the_table_holds_the_contract_of_every_subset(fleet):
    series, policy, fixed, error = fleet
    subsets = np.arange(2 ** len(series))[:, None] >> np.arange(len(series)) & 1
    expected = [plain_contract(total, policy) for total in subsets @ series]
    np.testing.assert_allclose(fixed.table_kw(), expected, rtol=0, atol=error)


@given(fleets(), st.randoms())
def test_prefixes_and_groups_have_their_contracts(fleet, random):
    series, policy, fixed, error = fleet
    order = np.array(random.sample(range(len(series)), len(series)))
    expected = [plain_contract(total, policy) for total in series[order].cumsum(axis=0)]
    sizes = np.arange(1, len(order) + 1)
    groups = np.concatenate([order[:size] for size in sizes])
    for found in (
        fixed.prefix_contracts_kw(order[None])[0],
        fixed.group_contracts_kw(groups, sizes),
    ):
        np.testing.assert_allclose(found, expected, rtol=0, atol=error)


@given(fleets(), st.floats(allow_nan=False))
def test_no_guess_changes_a_contract(fleet, guess):
    _, policy, fixed, _ = fleet
    row = fixed.series[0]
    found = _kernels.contract(row, fixed.measure, guess)
    assert found == pytest.approx(plain_contract(row, policy), abs=1e-12 * np.abs(row).max())


@given(fleets(), st.sampled_from([1, -1]))
def test_pruning_never_loses_the_best_candidate(fleet, sign):
    series, policy, fixed, error = fleet
    base = fixed.series[0] if sign > 0 else fixed.series.sum(axis=0, dtype=fixed.series.dtype)
    base_kw = series[0] if sign > 0 else series.sum(axis=0)
    contracts = [plain_contract(base_kw + sign * row, policy) for row in series]
    candidates = np.arange(len(series))
    best, value = _kernels.best_candidate(fixed.series, base, candidates, sign, fixed.measure)
    assert value * fixed.kw_per_unit == pytest.approx(max(contracts), abs=error)
    assert contracts[best] == pytest.approx(max(contracts), abs=2 * error)


@pytest.mark.parametrize("dtype", [np.int32, np.int64])
def test_every_rank_of_a_series_that_spans_all_magnitudes(dtype):
    powers = 2.0 ** np.arange(np.iinfo(dtype).bits - 12)
    series = np.random.default_rng(0).permutation(np.r_[-powers, powers, np.zeros(50)])
    fixed = fixed_point(series[None], cg.GridPolicy(), dtype)
    found = [
        _kernels.contract(fixed.series[0], fixed.measure._replace(rank=rank), 1e30)
        for rank in range(len(series))
    ]
    np.testing.assert_array_equal(np.array(found) * fixed.kw_per_unit, np.sort(series))


def test_splitting_the_work_changes_no_digit(monkeypatch):
    rng = np.random.default_rng(0)
    series = rng.normal(size=(6, 50))
    orders = np.array([rng.permutation(6) for _ in range(7)])
    whole = fixed_point(series, cg.GridPolicy(), np.int64)
    table, prefixes = whole.table_kw(), whole.prefix_contracts_kw(orders)
    monkeypatch.setattr(module, "_BATCH_VALUES", 100)
    monkeypatch.setattr(module, "_TASK_VALUES", 650)
    split = fixed_point(series, cg.GridPolicy(), np.int64)
    np.testing.assert_array_equal(split.table_kw(), table)
    np.testing.assert_array_equal(split.prefix_contracts_kw(orders), prefixes)
