"""What every built-in game owes its callers, whatever fast roads it has."""

from itertools import compress

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from tests.allocation.oracles import membership

NAMES = list("ebadc")
_rng = np.random.default_rng(0)
_hours = pd.date_range("2025-06-01", periods=120, freq="h")
LOAD = pd.DataFrame(_rng.random((120, 5)), _hours, NAMES)
PV = pd.DataFrame(_rng.random((120, 5)) * [3, 0, 2, 1, 4], _hours, NAMES)
TARIFF = cg.Tariff(0.3, 0.1)
BATTERIES = {"a": cg.Battery(2, 1), "c": cg.Battery(1, 0.5)}


class Own(cg.Game):
    players = tuple(NAMES)

    def values(self, members):
        return (members @ np.arange(1.0, 6)) ** 2


GAMES = {
    "own": Own,
    "table": lambda: cg.TableGame(Own().table(), NAMES),
    "function": lambda: cg.FunctionGame(NAMES, Own().value),
    "nrg": lambda: cg.NRGXChangeGame(LOAD, PV, exponent=2),
    "linear nrg": lambda: cg.NRGXChangeGame(LOAD, PV),
    "exchange": lambda: cg.ExchangeGame(LOAD, PV, BATTERIES),
    "linked exchange": lambda: cg.ExchangeGame(LOAD, PV, BATTERIES, graph=nx.path_graph(NAMES)),
    "contract": lambda: cg.ContractGame(PV - LOAD / 4),
    "sharing": lambda: cg.PVSharingGame(LOAD, PV, TARIFF),
    "flexible sharing": lambda: cg.PVSharingGame(LOAD, PV, TARIFF, 0.2),
    "sharing with batteries": lambda: cg.PVSharingGame(LOAD, PV, TARIFF, batteries=BATTERIES),
}


@pytest.fixture(params=GAMES)
def game(request):
    return GAMES[request.param]()


def test_a_subgame_keeps_its_coalitions_values(game):
    names = ["c", "b", "e", "a"]
    expected = [game.value(compress(names, row)) for row in membership(4)]
    subgame = game.restrict(names)
    assert subgame.players == tuple(names)
    assert subgame.table() == pytest.approx(expected, abs=1e-8)
    assert subgame.restrict(["a", "c"]).value(["a", "c"]) == pytest.approx(game.value(["a", "c"]))


def test_a_claim_of_superadditivity_holds(game):
    assert cg.is_superadditive(cg.TableGame(game.table())) or not game.known_superadditive()


@pytest.mark.parametrize("names", [["a", "z"], ["a", "a"], []])
def test_a_subgame_needs_distinct_players(game, names):
    with pytest.raises(cg.CoalgraphError):
        game.restrict(names)


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 10**8], [0, 0, 1, 2, 3], [0, 1, 2, 3, -1], NAMES])
def test_bad_positions_never_reach_a_kernel(game, order):
    with pytest.raises(cg.CoalgraphError, match="orders"):
        game.marginal_contributions(np.array([order]))


@pytest.mark.parametrize("shape", [(2, 4), (2, 6), (5,)])
def test_members_of_another_shape_never_reach_a_kernel(game, shape):
    with pytest.raises(cg.CoalgraphError, match="members"):
        game.restrict(NAMES).values(np.ones(shape, bool))
    if not isinstance(game, Own):
        with pytest.raises(cg.CoalgraphError, match="members"):
            game.values(np.ones(shape, bool))
