"""A year of Shapley bills for 14 homes with batteries."""

import time

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import coalgraph as cg

from .bench_demand_response import TARIFF
from .harness import Inputs, Row, timed

HOMES, SAMPLED_COALITIONS = 14, 12
ALIKE = cg.Battery(10, charge_kw=4, discharge_kw=4)


def month_bill(net: np.ndarray, n_batteries: int, buy: np.ndarray, sell: np.ndarray) -> float:
    """The least bill of an hourly net load, by HiGHS, with the batteries already pooled into one.

    The variables are import, export, charge, discharge and stored energy.
    """
    n, one_way = len(net), np.sqrt(ALIKE.round_trip)
    eye, rise = sparse.eye(n), sparse.eye(n) - sparse.eye(n, k=-1)
    rows = [[eye, -eye, -eye, eye, None], [None, None, -one_way * eye, eye / one_way, rise]]
    usable = ALIKE.capacity_kwh * (ALIKE.max_soc - ALIKE.min_soc)
    upper = np.repeat([np.inf, np.inf, ALIKE.charge_kw, ALIKE.discharge_kw, usable], n)
    upper[-1] = 0
    return linprog(
        np.r_[buy, -sell, np.zeros(3 * n)],
        A_eq=sparse.bmat(rows),
        b_eq=np.r_[net, np.zeros(n)],
        bounds=np.column_stack([np.zeros(5 * n), n_batteries * upper]),
    ).fun


def alike(inputs: Inputs) -> Row:
    meters = inputs.meters(HOMES)
    load, generation = meters.load_kwh, meters.generation_kwh
    ours = timed(lambda: cg.share_pv(load, generation, TARIFF, batteries=ALIKE, progress=False), 1)

    net, (buy, sell) = (load - generation).to_numpy(), TARIFF.prices(load.index).to_numpy().T
    months = load.groupby([load.index.year, load.index.month]).indices.values()
    coalitions = np.random.default_rng(0).random((SAMPLED_COALITIONS, HOMES)) < 0.5
    start = time.perf_counter()
    bills = [
        sum(month_bill(net[rows] @ inside, inside.sum(), buy[rows], sell[rows]) for rows in months)
        for inside in coalitions
    ]
    seconds = (time.perf_counter() - start) / SAMPLED_COALITIONS * (2**HOMES - 1)

    savings = coalitions @ ours.result.bills["alone"].to_numpy() - bills
    difference = np.abs(ours.result.game.values(coalitions) - savings).max()
    return Row(
        f"Shapley bills: {HOMES} homes with alike batteries, a year",
        ours,
        f"HiGHS per coalition and month ({SAMPLED_COALITIONS} coalitions, scaled up)",
        seconds,
        target_ratio=1 / 100,
        quality=f"{ours.result.allocation.method}; values agree to {difference:.0e}",
    )


def unlike(inputs: Inputs) -> Row:
    meters, rng = inputs.meters(HOMES), np.random.default_rng(0)
    batteries = {
        name: cg.Battery(rng.uniform(5, 14), *rng.uniform(2, 6, 2), rng.uniform(0.8, 0.96))
        for name in meters.load_kwh
    }

    def study(rule: str) -> cg.PVSharing:
        frames = meters.load_kwh, meters.generation_kwh
        return cg.share_pv(*frames, TARIFF, batteries=batteries, rule=rule, progress=False)

    prices = timed(lambda: study("marginal_price"), 1)
    ours = timed(lambda: study("shapley"), 0)
    split = ours.result.allocation
    return Row(
        f"Shapley bills: {HOMES} homes with unlike batteries, a year",
        ours,
        "marginal prices",
        prices.seconds,
        target_ratio=100,
        quality=f"standard errors of at most {split.error.max() / split.shares.mean():.2%} "
        "of the mean share",
    )


CASES = [alike, unlike]
