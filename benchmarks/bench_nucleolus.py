"""The searched nucleolus: its time beside that of valuing coalitions, and how often it is exact."""

import numpy as np

import coalgraph as cg

from .harness import Inputs, Row, timed

TARIFF = cg.Tariff(0.184, 0.07)
COALITIONS, BATCH, TIMED = 3_000_000, 10_000, 300_000


def sharing_game(inputs: Inputs, n_members: int) -> cg.PVSharingGame:
    meters = inputs.meters(n_members)
    return cg.PVSharingGame(meters.load_kwh, meters.generation_kwh, TARIFF)


def against_values(inputs: Inputs, n_members: int, target_ratio: float, repeats: int) -> Row:
    game, small = sharing_game(inputs, n_members), sharing_game(inputs, 64)
    ours = timed(lambda: cg.nucleolus(game, progress=False), repeats)
    members = np.random.default_rng(0).random((BATCH, 64)) < 0.5
    batch = timed(lambda: small.values(members), TIMED // BATCH)
    longer = cg.stability(game, ours.result, method="search", random_state=1, progress=False)
    return Row(
        f"searched nucleolus: {n_members} members, a year of hours",
        ours,
        f"game.values of {COALITIONS:,} random coalitions of 64 members (scaled up)",
        batch.seconds * COALITIONS / BATCH,
        target_ratio,
        quality=f"epsilon {ours.result.epsilon:.5f}; another search finds {longer.excess:.5f}",
    )


def sites(inputs: Inputs) -> Row:
    return against_values(inputs, 64, target_ratio=1, repeats=1)


def homes(inputs: Inputs) -> Row:
    return against_values(inputs, 300, target_ratio=50, repeats=0)


def random_game(meters: cg.MeterData, kind: int, rng: np.random.Generator) -> cg.Game:
    """16 to 22 members over some days, and fewer of both where a coalition is dear to value."""
    n_members, n_days = (rng.integers(16, 23), 14) if kind < 3 else (rng.integers(16, 19), 2)
    first = 24 * rng.integers(365 - n_days)
    rows, columns = slice(first, first + 24 * n_days), rng.permutation(64)[:n_members]
    load = meters.load_kwh.iloc[rows, columns]
    generation = meters.generation_kwh.iloc[rows, columns] * rng.choice([0, 1, 3], n_members)
    if kind == 0:
        return cg.PVSharingGame(load, generation, TARIFF)
    if kind == 1:
        return cg.ContractGame((generation - load).between_time("10:00", "14:00"))
    if kind == 2:
        return cg.NRGXChangeGame(load[:24], generation[:24], exponent=rng.uniform(1.1, 2))
    if kind == 3:
        return cg.PVSharingGame(load, generation, TARIFF, flexible=0.15)
    if kind == 4:
        return cg.PVSharingGame(load, generation, TARIFF, batteries=cg.Battery())
    return cg.ExchangeGame(load, generation, cg.Battery())


def against_exact(inputs: Inputs) -> Row:
    meters, rng = inputs.meters(64), np.random.default_rng(0)
    games = [random_game(meters, number % 6, rng) for number in range(100)]

    def split(game: cg.Game, method: str) -> np.ndarray:
        try:
            return cg.nucleolus(game, method, progress=False).shares.to_numpy()
        except cg.CoalgraphError:  # Its players are worth more apart.
            return cg.prenucleolus(game, method, progress=False).shares.to_numpy()

    ours = timed(lambda: [split(game, "search") for game in games], 0)
    exact = timed(lambda: [split(game, "exact") for game in games], 0)
    gaps = np.array(
        [
            np.abs(found - true).max() / (np.abs(true).sum() or 1)
            for found, true in zip(ours.result, exact.result, strict=True)
        ]
    )
    return Row(
        "searched nucleolus: 100 games of six kinds, 16 to 22 members",
        ours,
        "the exact one",
        exact.seconds,
        target_ratio=None,
        quality=f"{(gaps < 1e-7).sum()} equal; the worst gap is {gaps.max():.0e} of the total",
    )


CASES = [sites, homes, against_exact]
