"""A slow plain twin of billing, which loops over intervals and members, and settings to try."""

from collections import defaultdict
from types import SimpleNamespace

import numpy as np
import pandas as pd

import coalgraph as cg

STEP_HOURS = 12
STAMPS = pd.date_range("2024-01-29", "2024-03-02 12:00", freq=f"{STEP_HOURS}h")
MEMBERS = list("abcd")


def random_setting(seed, stamps=STAMPS):
    """Round numbers in half the cases, which make ties. Tariffs cross, and fees may lose."""
    rng = np.random.default_rng(seed)
    digits = rng.choice([1, 6])

    def pick(*options):
        return options[rng.integers(len(options))]

    def price(low, high):
        values = rng.uniform(low, high, pick(1, len(stamps))).round(digits)
        return pd.Series(np.resize(values, len(stamps)), stamps)

    def rates():
        sell = price(-0.1, 0.3)
        return {
            "buy": sell + price(0, 0.3),
            "sell": sell,
            "fixed_fee": pick(0, 5),
            "peak_charge": pick(0, 3),
            "peak_floor_kw": pick(0, 0.3),
            "tax": pick(0, 0.2),
        }

    shape = (len(stamps), len(MEMBERS))
    load = pd.DataFrame(rng.uniform(0, 4, shape).round(digits - 1), stamps, MEMBERS)
    sun = rng.uniform(-4, 6, shape) * rng.choice([0, 1, 1, 3], len(MEMBERS))
    kinds = [rates() for _ in range(pick(1, 3))]
    by_day = price(0, 0.1).groupby(stamps.date).transform("first")
    interval = pick(None, None, "1D", "month")
    case = SimpleNamespace(
        load=load,
        generation=0 * load + sun.clip(-0.02).round(digits - 1),
        rates={member: kinds[i % len(kinds)] for i, member in enumerate(MEMBERS)},
        terms={
            "shared_fee": pick(0, 1, 4) * price(0, 0.06),
            "shared_premium": pick(0, 1) * (0 * by_day + 0.05 if interval == "month" else by_day),
            "interval": interval,
            "netted": pick(True, False),
            "surplus_owner": pick("producer", "member"),
            "credit_cap": pick(None, None, "month", "carry"),
        },
        weights=dict(zip(MEMBERS, rng.integers(0, 3, 4) + np.eye(4)[0], strict=True)),
    )
    case.tariff = {member: cg.Tariff(**own) for member, own in case.rates.items()}
    case.scheme = cg.Scheme(**case.terms)
    return case


def plain_bills(case, members, sharing, sharing_price=0.0):
    """Line items by month and member. ``sharing`` is None, "best" or the name of a key."""
    terms, stamps = case.terms, list(case.load.index)
    fee, premium = (terms[name].to_dict() for name in ("shared_fee", "shared_premium"))
    buy, sell, imported, exported = {}, {}, {}, {}
    for m in members:
        columns = (case.load[m], case.generation[m], case.rates[m]["buy"], case.rates[m]["sell"])
        for t, load, generation, buy[t, m], sell[t, m] in zip(stamps, *columns, strict=True):
            meters = [load - generation] if terms["netted"] else [load, -generation]
            imported[t, m] = sum(max(kwh, 0) for kwh in meters)
            exported[t, m] = sum(max(-kwh, 0) for kwh in meters)
    worth = {
        (t, m): (1 + case.rates[m]["tax"]) * (buy[t, m] - fee[t]) + premium[t] for t, m in imported
    }
    slots = defaultdict(list)
    for t, m in imported:
        slots[{None: t, "1D": t.date(), "month": t.month}[terms["interval"]]].append((t, m))

    bills = defaultdict(lambda: defaultdict(float))
    for lots in slots.values():
        received, given, unused = defaultdict(float), defaultdict(float), defaultdict(float)
        if sharing == "best":
            _match_by_price(lots, imported, exported, worth, sell, received, given)
        elif sharing:
            _match_by_key(case, sharing, lots, imported, exported, received, given, unused)
        earned = sum(premium[t] * received[t, m] for t, m in lots)
        all_given = sum(given.values())
        for lot in lots:
            t, m = lot
            bill = bills[t.month, m]
            bill["energy"] += buy[lot] * (imported[lot] - received[lot])
            bill["shared_fee"] += fee[t] * received[lot]
            bill["export_credit"] -= sell[lot] * (exported[lot] - given[lot] + unused[lot])
            bill["shared_premium"] -= premium[t] * received[lot] / 2
            bill["shared_premium"] -= earned / 2 * given[lot] / (all_given or 1)
            bill["paid_to_members"] += sharing_price * (received[lot] + unused[lot] - given[lot])
            bill["peak_charge"] = max(bill["peak_charge"], imported[lot] / STEP_HOURS)

    carried = defaultdict(float)
    for (_, m), bill in bills.items():
        rates = case.rates[m]
        bill["peak_charge"] = rates["peak_charge"] * max(
            bill["peak_charge"], rates["peak_floor_kw"]
        )
        bill["fixed_fee"] = rates["fixed_fee"]
        taxed = ("energy", "shared_fee", "peak_charge", "fixed_fee")
        bill["tax"] = rates["tax"] * sum(bill[name] for name in taxed)
        if terms["credit_cap"]:
            credit = carried[m] - bill["export_credit"]
            bill["export_credit"] = -min(credit, max(bill["energy"], 0))
            if terms["credit_cap"] == "carry":
                carried[m] = credit + bill["export_credit"]
    return pd.DataFrame.from_dict(bills, orient="index")


def plain_value(case, members):
    alone, together = (plain_bills(case, members, how).sum().sum() for how in (None, "best"))
    return alone - together


def _match_by_price(lots, imported, exported, worth, sell, received, given):
    bids, offers = defaultdict(list), defaultdict(list)
    for lot in lots:
        bids[round(max(worth[lot], sell[lot]), 9), round(worth[lot], 9)].append(lot)
        offers[round(sell[lot], 9)].append(lot)
    for (reach, _), takers in sorted(bids.items(), reverse=True):
        for cost, givers in sorted(offers.items()):
            need = sum(imported[lot] - received[lot] for lot in takers)
            if cost > reach or need <= 0:
                break
            left = sum(exported[lot] - given[lot] for lot in givers)
            if (kwh := min(need, left)) > 0:
                for lot in takers:
                    received[lot] += (imported[lot] - received[lot]) * kwh / need
                for lot in givers:
                    given[lot] += (exported[lot] - given[lot]) * kwh / left


def _match_by_key(case, key, lots, imported, exported, received, given, unused):
    need = {m: sum(imported[lot] for lot in lots if lot[1] == m) for _, m in lots}
    pool = sum(exported[lot] for lot in lots)
    weights = need if key == "pro_rata_key" else case.weights
    share = {m: pool * weights[m] / (sum(weights.values()) or 1) for m in need}
    used = {m: min(need[m], share[m]) for m in need}
    if key == "repeated_key":
        for _ in need:
            hungry = {m: weights[m] * (need[m] - used[m] > 1e-12) for m in need}
            left = pool - sum(used.values())
            for m in need:
                used[m] = min(need[m], used[m] + left * hungry[m] / (sum(hungry.values()) or 1))
        left = pool - sum(used.values())
        share = {m: used[m] + left * weights[m] / sum(weights.values()) for m in need}
    if case.terms["surplus_owner"] == "producer":
        share = used
    for t, m in lots:
        received[t, m] = used[m] * imported[t, m] / (need[m] or 1)
        given[t, m] = sum(share.values()) * exported[t, m] / (pool or 1)
        offered_now = sum(exported[t, other] for other in need)
        unused[t, m] = (share[m] - used[m]) * offered_now / (pool or 1)
