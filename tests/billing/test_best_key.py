import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import coalgraph as cg
from tests.markets.sharing.cases import FLAT, from_net, random_case

CODES = {name: f"ES{i:016}AB0F" for i, name in enumerate("abc")}


def shared_kwh(load, generation, weights):
    net = load - generation
    pool = (-net).clip(lower=0).sum(axis=1)
    return sum(min(max(net.at[t, m], 0), weights[m] * pool[t]) for t in net.index for m in net)


@pytest.mark.parametrize("seed", range(8))
def test_no_key_of_a_linear_program_shares_more(seed):
    load, generation, _ = random_case(seed, n=2 + seed, rows=20)
    net = (load - generation).to_numpy()
    n, pool = net.shape[1], np.maximum(-net, 0).sum(axis=1)
    most = -linprog(
        np.r_[np.zeros(n), -np.ones(net.size)],
        np.hstack([-np.kron(pool[:, None], np.eye(n)), np.eye(net.size)]),
        np.zeros(net.size),
        [np.r_[np.ones(n), np.zeros(net.size)]],
        [1],
        [(0, 1)] * n + [(0, max(kwh, 0)) for kwh in net.ravel()],
    ).fun
    key = cg.best_key(load, generation)
    assert key.sum() == pytest.approx(1, abs=1e-12) and key.min() >= 0
    assert shared_kwh(load, generation, key) == pytest.approx(most)
    assert key.attrs["fitted"]["best_key"] == pytest.approx(most)
    assert cg.best_key(load.iloc[:, ::-1], generation)[::-1].to_numpy() == pytest.approx(key)
    costs = cg.share_pv(load, generation, FLAT, rule=key).costs
    assert costs["original"] - costs["coalition"] == pytest.approx(0.2 * most)


@pytest.mark.parametrize(
    ("net", "expected"),
    [
        ({"pv": [-4], "a": [1], "b": [1], "c": [0]}, [0, 0.5, 0.5, 0]),
        ({"pv": [-4], "a": [2], "b": [4], "c": [2]}, [0, 0.25, 0.5, 0.25]),
        ({"pv": [0], "a": [2], "b": [4]}, [0, 0.5, 0.5]),
        ({"pv": [-1], "a": [0]}, [0.5, 0.5]),
    ],
)
def test_ties_and_leftovers_favour_nobody(net, expected):
    assert list(cg.best_key(*from_net(net))) == pytest.approx(expected)


def test_a_key_by_hour_follows_the_day():
    meters = from_net({"pv": [-4, -4], "early": [4, 0], "late": [0, 4]}, freq="12h")
    key = cg.best_key(*meters, by_hour=True)
    assert key.loc[[0, 5, 12]].to_numpy().tolist() == [[0, 1, 0], [0, 0.5, 0.5], [0, 0, 1]]
    assert key.attrs == {"fitted": {"best_key": 8, "equal_key": 4, "pro_rata_key": 8}}


@pytest.mark.parametrize(
    ("scheme", "weight"),
    [(None, 0), (cg.Scheme(interval="2h"), 0.25), (cg.Scheme(netted=False), 0.25)],
)
def test_energy_is_counted_as_the_scheme_counts_it(scheme, weight):
    stamps = pd.date_range("2024", periods=2, freq="h")
    load = pd.DataFrame({"roof": [1.0, 1.0], "flat": [3.0, 0.0]}, stamps)
    generation = pd.DataFrame({"roof": [4.0, 0.0], "flat": 0.0}, stamps)
    assert cg.best_key(load, generation, scheme=scheme)["roof"] == pytest.approx(weight)


def test_later_data_is_tried_and_not_fitted():
    meters = from_net({"pv": [-4, -4], "early": [4, 1], "late": [0, 4]}, freq="D")
    key = cg.best_key(*meters, test_from="2024-06-02")
    assert list(key) == [0, 1, 0]
    assert key.attrs["later"] == {"best_key": 1, "equal_key": 1, "pro_rata_key": 4}
    for moment in ("2024-06-01", "2025", "soon", 3, pd.Timestamp("2024-06-02", tz="UTC")):
        with pytest.raises(cg.CoalgraphError, match="test_from"):
            cg.best_key(*meters, test_from=moment)


def written(key, folder, **options):
    file = cg.write_spanish_key(key, folder, **{"cau": "X1", "year": 2027, "cups": CODES} | options)
    assert file == folder / "X1_2027.txt"
    return file.read_text().splitlines()


def test_spains_weights_sum_to_exactly_one(tmp_path):
    lines = written({"c": 1, "a": 1, "b": 1, "plant": 0}, tmp_path)
    assert lines == [f"{CODES[m]};0,33333{d}" for m, d in zip("abc", "433", strict=True)]
    assert written({"a": 7}, tmp_path, cups={"a": CODES["a"]}) == [f"{CODES['a']};1,000000"]


def test_spains_hours_count_from_one(tmp_path):
    key = pd.DataFrame(np.random.default_rng(0).random((24, 3)), columns=list("abc"))
    fields = [line.split(";") for line in written(key[::-1], tmp_path)]
    table = pd.DataFrame([(c, int(h), int(w.replace(",", ""))) for c, h, w in fields])
    table = table.pivot(index=1, columns=0, values=2)
    assert list(table.index) == list(range(1, 8761)) and (table.sum(axis=1) == 10**6).all()
    assert np.allclose(table.loc[25 + 13] / 1e6, key.loc[13] / key.loc[13].sum(), atol=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cau": "../x"}, "cau must"),
        ({"year": 27}, "year must"),
        ({"cups": None}, "no supply point code .* 'a', 'b', 'c'"),
        ({"cups": CODES | {"a": "ES1;2"}}, "no supply point code .* 'a'"),
        ({"cups": CODES | {"a": CODES["b"]}}, "several members"),
        ({"cups": CODES | {"z": CODES["b"]}}, "without a weight: 'z'"),
        ({"key": {"a": 1, "b": -1, "c": 1}}, "no negative weight"),
        ({"key": {"a": 0, "b": 0, "c": 0}}, "a positive one"),
        ({"key": pd.DataFrame({"a": [1, 2]})}, "from 0 to 23"),
    ],
)
def test_spains_file_is_refused_by_name(change, message, tmp_path):
    with pytest.raises(cg.CoalgraphError, match=message):
        written(**{"key": {"a": 1, "b": 1, "c": 1}, "folder": tmp_path} | change)
    assert not list(tmp_path.iterdir())
