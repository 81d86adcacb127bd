import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.collections import LineCollection, PathCollection

import coalgraph as cg
from tests.formation.cases import METHODS, fleet, hedged_pairs, two_pairs

FLEET = fleet().rename(columns={"m00": "$a_$"})


@pytest.fixture(scope="module")
def structure():
    return cg.form_coalitions(FLEET, 2, method="cliques", max_size=5)


def legend(ax):
    ax.figure.canvas.draw()
    return [text.get_text() for text in ax.get_legend().get_texts()]


def drawn(ax, kind):
    return [collection for collection in ax.collections if isinstance(collection, kind)]


def test_the_graph_has_every_member_and_edge(structure):
    _, ax = plt.subplots()
    assert cg.plot.coalition_graph(structure, FLEET, ax=ax) is ax
    ax.figure.canvas.draw()
    graph = cg.decorrelation_graph(FLEET, structure.epsilon)
    inner = [len(graph.subgraph(team).edges) for team in structure.coalitions]
    edges = [len(lines.get_segments()) for lines in drawn(ax, LineCollection)]
    assert edges == [len(graph.edges) - sum(inner), *inner]
    groups = [*structure.coalitions, structure.unassigned]
    assert [len(dots.get_offsets()) for dots in drawn(ax, PathCollection)] == list(map(len, groups))


def test_the_graph_labels_contracts_and_invalid_coalitions():
    structure = two_pairs(policy=cg.GridPolicy(min_contract_kw=5), max_size=2)
    ax = cg.plot.coalition_graph(structure, hedged_pairs(), epsilon=0.5)
    assert [text.get_text() for text in ax.texts] == ["0: 10.0 kW", "1: invalid"]


def test_a_dense_graph_says_how_many_edges_it_shows():
    frame = fleet(80)
    ax = cg.plot.coalition_graph(cg.form_coalitions(frame, 4, method="random", effort=1), frame, 1)
    assert "760 of 3,160 edges lie within coalitions; 1,200 of the others" in ax.get_title()


@pytest.mark.parametrize("method", METHODS)
def test_growth_draws_the_history(method):
    structure = cg.form_coalitions(FLEET, 2, method=method, effort=3)
    left, right = cg.plot.growth(structure).figure.axes
    assert list(left.lines[0].get_ydata()) == structure.history["utility"].tolist()
    assert list(right.lines[0].get_ydata()) == structure.history["n_members"].tolist()
    assert left.texts[-1].get_text() == method
    assert "kW" in left.get_ylabel()


def test_coalitions_stand_at_their_contract_and_volatility(structure):
    ax = cg.plot.contract_vs_volatility({"$a_$": two_pairs(), "_b": structure})
    pairs, centre, others, *_ = (dots.get_offsets().tolist() for dots in ax.collections)
    assert (pairs, centre) == ([[10, 0], [4, 0]], [[7, 0]])
    assert others == structure.summary()[["contract_kw", "std_kw"]].to_numpy().tolist()
    assert legend(ax)[:2] == [r"\$a_\$", " _b"]
    assert "kW" in ax.get_xlabel() and "kW" in ax.get_ylabel()


def test_random_coalitions_of_identical_members_lie_on_a_line():
    frame = FLEET.apply(lambda _: np.tile([1.0, 5.0], 120))  # A contract of 1, and a spread of 2.
    ax = cg.plot.contract_vs_volatility(cg.form_coalitions(frame, 3, method="random"), frame)
    assert ax.lines[0].get_xydata().tolist() == [[1, 2], [2, 4], [3, 6], [4, 8]]
    assert [tuple(ellipse.center) for ellipse in ax.patches] == [(4, 8)] * 3
    assert legend(ax)[0] == "random"


def test_resilience_draws_both_measures_in_the_order_of_failures(structure):
    table = cg.resilience(structure, FLEET, [0.5, 0, 0.25], n_draws=8)
    ax = cg.plot.resilience({"$a_$": table})
    assert legend(ax) == [r"\$a_\$, observed", r"\$a_\$, if independent"]
    for line, column in zip(ax.lines, ["joint", "resilience"], strict=True):
        assert line.get_xydata().tolist() == [[x, table.loc[x, column]] for x in (0, 0.25, 0.5)]


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda s: cg.plot.coalition_graph(two_pairs(), hedged_pairs()), "Pass epsilon="),
        (lambda s: cg.plot.coalition_graph(s, FLEET.iloc[:, 1:]), "no column"),
        (lambda s: cg.plot.growth(s.history), "CoalitionStructure"),
        (lambda s: cg.plot.contract_vs_volatility({}), "empty"),
        (lambda s: cg.plot.contract_vs_volatility(s, FLEET[:5]), "too few rows"),
        (lambda s: cg.plot.resilience(s.summary()), "coalgraph.resilience"),
        (lambda s: cg.plot.resilience(cg.resilience(s, FLEET).iloc[:, 1:]), "coalgraph.resilience"),
    ],
)
def test_bad_input_is_refused_with_its_cause(structure, draw, cause):
    with pytest.raises(cg.CoalgraphError, match=cause):
        draw(structure)


def test_contracts_name_the_members_and_the_kilowatts():
    frame = hedged_pairs().rename(columns={"a": "$a_$"})
    policy = cg.GridPolicy(min_contract_kw=5)
    given = cg.CoalitionStructure.from_coalitions(frame, [["$a_$", "b"], ["c", "d"]], policy)
    ax = cg.plot.contracts(given)
    assert legend(ax) == ["least contract", "mean surplus", "contract"]
    assert [bar.get_width() for bar in ax.patches] == [10, 4, 10, 0]
    assert [text.get_text() for text in ax.texts] == ["10.0 kW", "no valid contract"]
    assert ax.get_yticklabels()[0].get_text() == "Coalition 0\n\\$a_\\$, b"
    assert ax.get_title().startswith("1 of 2 coalitions can promise 10.0 kW")


def test_a_daily_profile_is_drawn_by_time_of_day():
    given = cg.CoalitionStructure.from_coalitions(hedged_pairs(), [["a", "b"]], None, block="12h")
    (steps,) = cg.plot.contracts(given).patches
    assert [part.tolist() for part in steps.get_data()[:2]] == [[10, 0], [0, 12, 24]]
