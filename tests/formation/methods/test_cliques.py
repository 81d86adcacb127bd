from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coalgraph as cg
from benchmarks.fleets import KINDS, surplus
from coalgraph.formation.methods import cliques
from tests.contracts.oracles import MEASURES, plain_contract, plain_utility
from tests.formation.cases import fleet, teams


def plain_algorithm_1(frame, n_coalitions, policy, alpha):
    """The coalitions, and the total utility after each round."""
    graph = cg.decorrelation_graph(frame, cg.epsilon_star(frame, n_coalitions))
    coalitions = [set(clique) for clique in cg.disjoint_cliques(graph, 3)[:n_coalitions]]
    columns = {name: frame[name] for name in frame}

    def utility(team):
        return plain_utility(columns, team, policy, alpha)

    def contract(team):
        return plain_contract(sum(columns[name].to_numpy() for name in team), policy)

    history, before = [], None
    while before != coalitions:
        before = [set(team) for team in coalitions]
        history.append(sum(map(utility, coalitions)))
        for team in coalitions:
            free = {other for name in team for other in graph[name]}.difference(*coalitions)
            grown = max((team | {name} for name in sorted(free)), key=contract, default=team)
            if utility(grown) >= utility(team):
                team |= grown
            shrunk = max((team - {name} for name in sorted(team)), key=contract)
            if len(shrunk) >= 3 and utility(shrunk) > utility(team):
                team &= shrunk
    return {frozenset(team) for team in coalitions}, history


@given(
    st.integers(0, 2**32),
    st.integers(1, 4),
    st.sampled_from(MEASURES),
    st.sampled_from([0, 200]),
    st.sampled_from([0, 0.3, 0.9]),
    st.sampled_from([10, 60]),
)
def test_it_is_algorithm_1(seed, n_coalitions, measure, least, alpha, mean):
    frame, policy = fleet(20, seed, 60, mean), cg.GridPolicy(0.1, least, measure)
    structure = cg.form_coalitions(frame, n_coalitions, policy, "cliques", alpha)
    coalitions, history = plain_algorithm_1(frame, n_coalitions, policy, alpha)
    assert teams(structure) == coalitions
    assert structure.history["utility"].tolist() == pytest.approx(history)
    assert structure.epsilon == pytest.approx(cg.epsilon_star(frame, n_coalitions))


def test_growth_goes_on_while_every_coalition_is_still_invalid():
    policy = cg.GridPolicy(min_contract_kw=400)
    structure = cg.form_coalitions(fleet(40), 3, policy, "cliques", alpha=0)
    assert structure.history["utility"][:2].tolist() == [0, 0]
    assert structure.utility >= 400


def test_a_large_fleet_is_dealt_into_groups_that_share_no_member(monkeypatch):
    monkeypatch.setattr(cliques, "GROUP_MEMBERS", 16)
    structure = cg.form_coalitions(fleet(50), 7, method="cliques", alpha=0, min_size=4)
    assigned = np.concatenate(structure.coalitions)
    assert len(structure.coalitions) == 7
    assert structure.summary()["size"].min() >= 4
    assert len(set(assigned)) == len(assigned) == structure.history["n_members"].iloc[-1]
    assert structure.history["utility"].iloc[-1] == pytest.approx(structure.utility)


def test_widening_grows_on_from_the_papers_result_until_no_recruit_helps():
    frame, policy = fleet(40, mean=30), cg.GridPolicy()
    plain, widened = (
        cg.form_coalitions(frame, 3, policy, "cliques", 0, widen=widen) for widen in (False, True)
    )
    assert widened.history[: len(plain.history)].equals(plain.history)
    assert set(widened.history["stage"][len(plain.history) :]) == {"widened"}
    assert widened.utility > plain.utility and widened.unassigned
    for team, name in product(widened.coalitions, widened.unassigned):
        assert plain_utility(frame, [*team, name], policy) < plain_utility(frame, team, policy)


@pytest.mark.parametrize("kind", KINDS)
def test_widening_beats_the_best_of_1000_random_partitions(kind):
    frame = surplus(kind, 100, "2021-07")
    widened, drawn = (
        cg.form_coalitions(frame, 5, None, method, 0, window=KINDS[kind][2], widen=widen)
        for method, widen in (("cliques", True), ("random", False))
    )
    assert widened.utility > drawn.utility
