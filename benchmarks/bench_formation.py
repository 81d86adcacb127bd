"""Formation for firm power: its time against random partitions, and its quality on later data."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import coalgraph as cg
from coalgraph.formation.start import moved

from .fleets import KINDS, later_kw, small_problems, surplus
from .harness import Inputs, Row, timed

N_COALITIONS = 10
N_DRAWS = 1000
N_SMALL_FLEETS = 200
RISK = cg.GridPolicy().risk
BASELINES = ("cliques", "random", "correlated")


def halves(surplus_kw: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    return surplus_kw.iloc[: len(surplus_kw) // 2], surplus_kw.iloc[len(surplus_kw) // 2 :]


def best_random_partition(surplus_kw: pd.DataFrame) -> float:
    series, rng = np.ascontiguousarray(surplus_kw.to_numpy().T), np.random.default_rng(0)
    rank, best = int(RISK * len(surplus_kw)), 0.0
    for _ in range(N_DRAWS):
        groups = np.array_split(rng.permutation(len(series)), N_COALITIONS)
        sums = np.array([series[group].sum(axis=0) for group in groups])
        best = max(best, np.partition(sums, rank)[:, rank].clip(0).sum())
    return best


def fleet(inputs: Inputs) -> Row:
    given = inputs.surplus
    past, later = halves(pd.read_parquet(given) if given else surplus("mixed", 200, "2025"))
    ours = timed(lambda: cg.form_coalitions(past, N_COALITIONS, alpha=0, progress=False))
    plain = timed(lambda: best_random_partition(past), repeats=2)
    cliques = cg.form_coalitions(past, N_COALITIONS, method="cliques", alpha=0)
    quality = (
        f"{ours.result.utility:.1f} kW, later {later_kw(ours.result, later):.1f}; cliques "
        f"{cliques.utility:.1f}, later {later_kw(cliques, later):.1f}; baseline {plain.result:.1f}"
    )
    task = f"search, {past.shape[1]:,} members, {len(past):,} intervals"
    return Row(task, ours, f"NumPy, {N_DRAWS:,} random partitions", plain.seconds, 20, quality)


def kinds_of_fleet(_: Inputs) -> Row:
    fleets = {kind: halves(surplus(kind, 200, "2025")) for kind in KINDS}

    def firm_kw(method: str) -> pd.Series:
        found = {}
        for kind, (past, later) in fleets.items():
            options = {"method": method, "alpha": 0, "window": KINDS[kind][2], "progress": False}
            found[kind] = later_kw(cg.form_coalitions(past, N_COALITIONS, **options), later)
        return pd.Series(found)

    ours = timed(lambda: firm_kw("search"), repeats=1)
    others = timed(lambda: pd.concat(map(firm_kw, BASELINES), axis=1).max(axis=1), repeats=0)
    pairs = (f"{kind} {ours.result[kind]:.0f}/{others.result[kind]:.0f}" for kind in KINDS)
    quality = f"later kW, ours/best other: {', '.join(pairs)}"
    task = f"search, {len(KINDS)} kinds of fleet"
    return Row(task, ours, "the paper's three methods", others.seconds, None, quality)


def distance_from_optimum(_: Inputs) -> Row:
    # The tests draw their fleets with another seed.
    problems, optima = zip(*small_problems(N_SMALL_FLEETS, seed=2), strict=True)

    def utilities(method: str) -> np.ndarray:
        return np.array([cg.form_coalitions(**p, method=method).utility for p in problems])

    ours, exact = timed(lambda: utilities("search"), 0), timed(lambda: utilities("exact"), 0)
    gaps = 1 - ours.result / optima
    quality = (
        f"optimal in {np.mean(gaps < 1e-9):.1%} (aim 95%), mean gap {gaps.mean():.4%} (aim 0.1%), "
        f"largest {gaps.max():.2%}"
    )
    task = f"search, {N_SMALL_FLEETS} fleets of 10 to 16"
    return Row(task, ours, "method='exact'", exact.seconds, None, quality)


def widened_cliques(_: Inputs) -> Row:
    problems = {
        kind: {"surplus_kw": halves(surplus(kind, 200, "2025"))[0], "window": KINDS[kind][2]}
        | {"n_coalitions": N_COALITIONS}
        for kind in KINDS
    }
    weather = cg.simulate.weather(n_zones=40, start="2021", end="2025", mean_wind_ms=4.5)
    demo = cg.simulate.prosumers(weather, 120).surplus_kw.loc[:"2022"]
    problems["demo"] = {"surplus_kw": demo, "n_coalitions": 6, "max_size": 20}

    def firm_kw(**options: Any) -> dict[str, float]:
        return {
            name: cg.form_coalitions(**problem, **options, alpha=0, progress=False).utility
            for name, problem in problems.items()
        }

    ours = timed(lambda: firm_kw(method="cliques", widen=True), repeats=1)
    drawn, plain = timed(lambda: firm_kw(method="random"), repeats=0), firm_kw(method="cliques")
    found = (f"{k} {ours.result[k]:.0f}/{drawn.result[k]:.0f}/{plain[k]:.0f}" for k in problems)
    quality = f"kW, widened/random/plain: {', '.join(found)}"
    task = f"cliques, widened, {len(problems)} fleets"
    return Row(task, ours, f"{N_DRAWS:,} random partitions", drawn.seconds, None, quality)


def daily_profiles(inputs: Inputs) -> Row:
    """Teams are formed on the first half, and bid a day ahead through the second."""
    fleets = {kind: (surplus(kind, 200, "2025"), KINDS[kind][2]) for kind in KINDS}
    if inputs.surplus:
        fleets["given"] = (pd.read_parquet(inputs.surplus), None)

    def teams(by_block: bool) -> dict[str, tuple]:
        found = {}
        for name, (frame, window) in fleets.items():
            aim = {"block": frame.index[1] - frame.index[0]} if by_block else {"window": window}
            options = {"alpha": 0, "max_size": 20, "progress": False, **aim}
            found[name] = cg.form_coalitions(halves(frame)[0], N_COALITIONS, **options).coalitions
        return found

    def sold(name: str, coalitions: tuple) -> str:
        frame = fleets[name][0]
        table = cg.bid(frame, coalitions, halves(frame)[1].index[0], progress=False).summary()
        misses = (table["miss_rate"] * table["bid_share"]).sum() / table["bid_share"].sum()
        return f"{table['sold_kwh'].sum() / 1000:,.0f} ({misses:.1%})"

    ours, constant = timed(lambda: teams(True), repeats=0), timed(lambda: teams(False), repeats=0)
    pairs = (f"{k} {sold(k, ours.result[k])}/{sold(k, constant.result[k])}" for k in fleets)
    quality = f"later MWh sold (misses), profile/constant: {', '.join(pairs)}"
    task = f"search for a daily profile, {len(fleets)} fleets"
    return Row(task, ours, "search for a constant", constant.seconds, None, quality)


def newcomers(inputs: Inputs) -> Row:
    given = inputs.surplus
    past, later = halves(pd.read_parquet(given) if given else surplus("mixed", 200, "2025"))
    form = partial(cg.form_coalitions, n_coalitions="auto", max_size=20, progress=False)
    today = form(past.iloc[:, :-10])
    before = today.labels.reindex(past.columns, fill_value=-1).to_numpy()

    def outcome(found: cg.CoalitionStructure) -> str:
        n_moved = moved(before, found.labels.to_numpy()).sum()
        return f"{n_moved} moved, {found.utility:.0f} kW, later {later_kw(found, later):.0f}"

    ours = timed(lambda: form(past, start=today, max_moves=5), repeats=1)
    anew = timed(lambda: form(past), repeats=0)
    quality = f"of {(before >= 0).sum()}: {outcome(ours.result)}; anew {outcome(anew.result)}"
    task = f"10 join {past.shape[1] - 10:,}, at most 5 moves"
    return Row(task, ours, "forming anew", anew.seconds, None, quality)


CASES = [fleet, kinds_of_fleet, widened_cliques, daily_profiles, newcomers, distance_from_optimum]
