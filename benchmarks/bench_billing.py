"""A year of quarter-hour statements under a full scheme, against the same key without one."""

import numpy as np
import pandas as pd

import coalgraph as cg

from .harness import Inputs, Row, timed

MEMBERS = 1000
PLAIN = cg.Tariff(0.30, 0.08)
TARIFFS = (
    cg.Tariff(0.30, 0.08, fixed_fee=6, tax=0.2),
    cg.Tariff(0.24, 0.06, tax=0.2).during("17:00-21:00", weekdays=range(5), buy=0.40),
    cg.Tariff(0.21, 0.05, peak_charge=3.4, peak_floor_kw=2.5, tax=0.1),
)
SCHEME = cg.Scheme(shared_fee=0.04, shared_premium=0.02)


def quarter_hours(inputs: Inputs) -> list[pd.DataFrame]:
    """Each hour's energy in four unequal parts. Every third member has no PV."""
    meters, rng = inputs.meters(MEMBERS), np.random.default_rng(0)
    stamps = pd.date_range(meters.load_kwh.index[0], periods=4 * len(meters.load_kwh), freq="15min")
    frames = []
    for hourly, kept in ((meters.load_kwh, 1), (meters.generation_kwh, np.arange(MEMBERS) % 3 > 0)):
        kwh = (hourly.to_numpy() * kept / 4).repeat(4, axis=0)
        kwh *= rng.uniform(0.7, 1.3, kwh.shape)
        frames.append(pd.DataFrame(kwh, stamps, hourly.columns))
    return frames


def statements_under(rule: str, inputs: Inputs) -> Row:
    load, generation = quarter_hours(inputs)
    tariffs = {member: TARIFFS[i // 3 % 3] for i, member in enumerate(load)}
    ours = timed(
        lambda: cg.share_pv(load, generation, tariffs, rule=rule, scheme=SCHEME).statements, 1
    )
    plain = timed(lambda: cg.share_pv(load, generation, PLAIN, rule="pro_rata_key").bills, 1)
    cents = (100 * ours.result.loc[:, "energy":]).round()
    stray = (cents.drop(columns="total").sum(axis=1) - cents["total"]).abs().sum()
    stray += cents["paid_to_members"].groupby("month").sum().abs().sum()
    return Row(
        f"statements by {rule}, {MEMBERS:,} members, 3 tariffs and a scheme, 35,040 intervals",
        ours,
        "bills by pro_rata_key, one tariff, no scheme",
        plain.seconds,
        target_ratio=3,
        quality=f"{stray:.0f} stray cents in {len(cents):,} rows",
    )


def statements_by_key(inputs: Inputs) -> Row:
    return statements_under("pro_rata_key", inputs)


def statements_by_price(inputs: Inputs) -> Row:
    return statements_under("marginal_price", inputs)


CASES = [statements_by_key, statements_by_price]
