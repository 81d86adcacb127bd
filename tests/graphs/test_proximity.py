import numpy as np
import pandas as pd
import pytest

import coalgraph as cg


@pytest.fixture
def sites():
    rng = np.random.default_rng(0)
    places = {"lat": 53.6 + 0.03 * rng.random(30), "lon": 11.4 + 0.05 * rng.random(30)}
    labels = {"transformer": rng.choice(["x", "y"], 30), "feeder": rng.integers(2, size=30)}
    return pd.DataFrame(places | labels, index=[f"m{i}" for i in range(30)])


def pairs(graph):
    return set(map(frozenset, graph.edges))


@pytest.mark.parametrize("max_km", [None, 0, 1.2])
@pytest.mark.parametrize("same", [None, "transformer", ["transformer", "feeder"]])
def test_links_follow_the_angle_between_places(sites, max_km, same):
    lat, lon = np.radians(sites.lat), np.radians(sites.lon)
    points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    linked = 6371 * np.arccos(np.clip(points @ points.T, -1, 1)) <= (
        99 if max_km is None else max_km
    )
    for column in np.atleast_1d(same or []):
        linked &= sites[column].to_numpy()[:, None] == sites[column].to_numpy()
    graph = cg.proximity_graph(sites, max_km, same)
    assert list(graph) == list(sites.index)
    assert pairs(graph) == {
        frozenset(sites.index[pair]) for pair in np.argwhere(np.triu(linked, 1))
    }


def test_the_date_line_parts_nobody():
    sites = pd.DataFrame({"member": ["a", "b"], "Latitude": 0, "Longitude": [179.995, -179.995]})
    assert cg.proximity_graph(sites, 1.113).has_edge("a", "b")  # A degree is 111.195 km.
    assert not cg.proximity_graph(sites, 1.111).edges


def test_labels_need_no_coordinates(sites):
    graph = cg.proximity_graph(sites[["transformer"]], same="transformer")
    assert pairs(graph) == pairs(cg.proximity_graph(sites, 99, "transformer"))


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ((np.nan, 11.4), "no usable lat and lon for 'm3'"),
        ((11.4, 53.6), "swapped for 'm3'"),
        ((-117.4, 34.1), "'m3' off the globe.*swapped"),
        ((5_940_000, 660_000), "not metres"),
        ((0, 0), "'m3' at lat 0"),
    ],
)
def test_bad_places_are_named(sites, place, message):
    sites.loc["m3", ["lat", "lon"]] = place
    with pytest.raises(cg.CoalgraphError, match=message):
        cg.proximity_graph(sites, 2)


def test_bad_tables_are_refused(sites):
    no_feeder = sites.assign(feeder=sites.feeder.where(sites.index != "m4"))
    for table, options, message in [
        (sites.drop(columns="lon"), {"max_km": 1}, "one column 'lon'"),
        (sites.rename(index={"m1": "m2"}), {}, "repeats 'm2'"),
        (sites, {"same": "street"}, "'transformer'.*got 'street'"),
        (no_feeder, {"same": "feeder"}, "no 'feeder' for 'm4'"),
        (sites, {"max_km": -1}, "max_km"),
    ]:
        with pytest.raises(cg.CoalgraphError, match=message):
            cg.proximity_graph(table, **options)
