from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import coalgraph as cg

PRICES = "--buy 0.30 --sell 0.08"


@pytest.fixture
def sites(meter_folder, tmp_path, spring):
    """Along a street, 0.56 km apart."""
    columns = {
        "lat": 48 + 0.005 * np.arange(6),
        "lon": 2.0,
        "feeder": list("xxyyyy"),
        "kw": [9, 1] * 3,
    }
    table = pd.DataFrame(columns, spring[0].columns)
    table.to_csv(tmp_path / "sites.csv", index_label="member")
    return table


def communities():
    labels = pd.read_csv("out/communities.csv", index_col="member")["community"]
    return {frozenset(names) for names in labels.groupby(labels).groups.values()}


@pytest.mark.parametrize(
    ("flags", "links", "limits"),
    [
        ("--max-km 1.2", {"max_km": 1.2}, {}),
        (
            "--max-km 0.6 --linked connected --max-size 4",
            {"max_km": 0.6},
            {"linked": "connected", "max_size": 4},
        ),
        ("--same feeder --min-size 3", {"same": "feeder"}, {"min_size": 3}),
        ("--max-km 9 --weights kw --max-weight 11", {"max_km": 9}, {"max_weight": 11}),
    ],
)
def test_flags_give_what_python_does(run, sites, spring, flags, links, limits):
    status, out, _ = run(f"communities meters --sites sites.csv {flags} {PRICES} --out out")
    game = cg.PVSharingGame(*spring, cg.Tariff(0.30, 0.08))
    weights = sites["kw"] if "max_weight" in limits else None
    found = cg.best_partition(game, cg.proximity_graph(sites, **links), weights=weights, **limits)
    assert status == 0
    assert communities() == {frozenset(names) for names in found.coalitions if len(names) > 1}
    assert cg.load_partition("out/partition.json").value == pytest.approx(found.value)
    assert "proven best" in out
    assert Path("out/map.png").exists()


def test_communities_are_kept_tested_and_billed(run, sites):
    a, b, *_, e, f = sites.index
    Path("today.csv").write_text(f"member,community\n{a},1\n{f},1\n{b},2\n{e},2\n")
    flags = f"--max-size 2 --start today.csv --max-moves 0 {PRICES}"
    assert "From then on" in run(f"communities meters {flags} --test-from 2017-06-01")[1]
    assert run(f"communities meters {flags} --out out")[0] == 0
    assert {frozenset([a, f]), frozenset([b, e])} < communities()
    assert run(f"share meters --communities out/communities.csv {PRICES} --out bills")[0] == 0
    saved = (pd.read_csv(path)["saving"].sum() for path in ("out/savings.csv", "bills/bills.csv"))
    assert next(saved) == pytest.approx(next(saved), abs=0.03)


def test_the_column_of_names_may_have_any_title(run, sites):
    sites.to_csv("sites.csv", index_label="Meter ID", sep=";", decimal=",")
    assert run(f"communities meters --sites sites.csv --same feeder {PRICES} --out out")[0] == 0
    assert communities() == {frozenset(sites.index[:2]), frozenset(sites.index[2:])}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sites: sites[1:], "lacks 'b01'"),
        (lambda sites: sites.assign(lat=-117.0, lon=34.0), "swap"),
        (lambda sites: sites.assign(lat=[np.nan, *sites["lat"][1:]]), "'b01'"),
        (lambda sites: sites.drop(columns="lon"), "lon"),
    ],
)
def test_bad_sites(run, sites, change, message):
    change(sites).to_csv("sites.csv", index_label="member")
    status, _, errors = run(f"communities meters --sites sites.csv --max-km 2 {PRICES}")
    assert status == 1
    assert message in errors
