import networkx as nx
import pandas as pd
import pytest

import coalgraph as cg

NAMES = ["a", "b", "c", "d", "far"]
SITES = pd.DataFrame({"lat": [48, 48.001, 48.02, 48.021, 48.05], "lon": 2.0}, NAMES)


@pytest.fixture(scope="module")
def found():
    game = cg.FunctionGame(NAMES, lambda names: (len(names) - 1) * (5 if "c" in names else 2))
    return cg.best_partition(game, cg.proximity_graph(SITES, max_km=1))


def test_the_map_is_to_scale_and_names_each_gain(found):
    ax = cg.plot.communities(found, SITES[::-1], unit="EUR")
    assert {"0: +5.00 EUR", "1: +2.00 EUR", "1 km"} == {text.get_text() for text in ax.texts}
    north_km = ax.collections[2].get_offsets()[:, 1]
    assert north_km[-1] - north_km[0] == pytest.approx(5.56, abs=0.01)
    assert "4 of 5 members; proven best" in ax.get_title()


def test_generators_are_drawn_apart(found):
    ax = cg.plot.communities(found, SITES, dict.fromkeys(NAMES, 0) | {"a": 3, "c": 9})
    assert [len(marks.get_offsets()) for marks in ax.collections[2:]] == [3, 2]


def test_a_map_without_communities_or_places():
    alone = cg.best_partition(cg.FunctionGame(NAMES, len), nx.empty_graph(NAMES))
    assert cg.plot.communities(alone, SITES).get_title() == "No community among 5 members"
    with pytest.raises(cg.CoalgraphError, match="lacks 'far'"):
        cg.plot.communities(alone, SITES[:4])
