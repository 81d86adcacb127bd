"""Slow, plain twins, and random problems for them."""

from itertools import combinations, permutations

import networkx as nx
import numpy as np

import coalgraph as cg
from coalgraph.markets.sharing.netting.game import NettingGame
from tests.graphs.test_links import may_form


def partitions(players):
    if not players:
        yield []
        return
    for rest in partitions(players[1:]):
        yield [(players[0],), *rest]
        for k in range(len(rest)):
            yield [(players[0], *rest[k]), *rest[:k], *rest[k + 1 :]]


def fits(group, players, graph=None, linked="clique", max_size=None, **options):
    weight = sum(options["weights"][name] for name in group) if "weights" in options else 0
    return (
        len(group) <= (max_size or len(group))
        and weight <= options.get("max_weight", np.inf)
        and (graph is None or may_form(graph, players, group, linked))
    )


def allowed(group, players, min_size=1, **options):
    return len(group) >= min_size and fits(group, players, **options)


def n_moves(start, coalitions):
    choices = [*coalitions, *[()] * len(start)]
    stay = max(
        sum(len(set(old) & set(new)) for old, new in zip(start, pairing, strict=True))
        for pairing in set(permutations(choices, len(start)))
    )
    return sum(map(len, start)) - stay


def best_value(game, start=None, max_moves=None, **options):
    players = game.players
    groups = [g for size in range(len(players)) for g in combinations(players, size + 1)]
    may = {group for group in groups if allowed(group, players, **options)}
    value = {group: game.value(group) for group in groups if group in may or len(group) == 1}
    possible = (p for p in partitions(players) if all(group in value for group in p))
    for partition in sorted(possible, key=lambda p: -sum(map(value.get, p))):
        if max_moves is None or n_moves(start, [g for g in partition if g in may]) <= max_moves:
            return sum(map(value.get, partition))
    return None


def merged_value(game, min_size=1, **options):
    groups = [(name,) for name in game.players]
    while True:
        offers = [
            (game.value(a + b) - game.value(a) - game.value(b), a, b)
            for a, b in combinations(groups, 2)
            if fits(a + b, game.players, **options)
        ]
        if not offers or max(offers)[0] <= 1e-12:
            break
        _, a, b = max(offers)
        groups = [a + b, *(group for group in groups if group not in (a, b))]
    kept = [p for g in groups for p in ([g] if len(g) >= min_size else [(name,) for name in g])]
    return sum(map(game.value, kept))


def check(found, game, start=None, max_moves=None, **options):
    """The result keeps to the limits, and says what it is worth."""
    named = [*(name for group in found.coalitions for name in group), *found.unassigned]
    assert sorted(named) == sorted(game.players)
    assert all(allowed(group, game.players, **options) for group in found.coalitions)
    groups = [*found.coalitions, *([name] for name in found.unassigned)]
    assert np.isclose(found.value, sum(map(game.value, groups)), rtol=1e-12)
    if start is not None:
        assert len(found.moved) == n_moves(start, found.coalitions)
        assert max_moves is None or len(found.moved) <= max_moves


def netting_game(n, rng, n_intervals=40, least_spread=0.0):
    net = rng.normal(rng.normal(0, 0.7, n), 1, (n_intervals, n))
    return NettingGame(range(n), net, rng.uniform(least_spread, 1, n_intervals))


def random_game(n, rng):
    kind = rng.integers(4)
    if kind < 2:
        return netting_game(n, rng, least_spread=-0.8 * kind)
    sizes = np.array([mask.bit_count() for mask in range(2**n)])
    return cg.TableGame(rng.normal(sizes * (kind - 2.5), np.sqrt(sizes)))


def random_limits(n, rng):
    options = {}
    if rng.random() < 0.7:
        options["linked"] = str(rng.choice(["clique", "connected"]))
        density = 0.7 if options["linked"] == "clique" else 0.25
        options["graph"] = nx.gnp_random_graph(n + 2, density, seed=int(rng.integers(999)))
    if rng.random() < 0.5:
        options["max_size"] = int(rng.integers(3, 6))
    if rng.random() < 0.4:
        options["min_size"] = int(rng.integers(2, 4))
    if rng.random() < 0.4:
        weights = rng.permutation([0, 1, 2, 7, *rng.integers(1, 4, n - 4)])
        options |= {"weights": dict(enumerate(weights)), "max_weight": 6}
    return options
