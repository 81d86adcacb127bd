"""A year of daily bids for 200 coalitions, against a plain loop of numpy.quantile."""

import numpy as np
import pandas as pd

import coalgraph as cg

from .harness import Inputs, Row, timed

COALITIONS, SIZE = 200, 5
HISTORY_DAYS, RISK = 60, 0.1
LOOPED = 20  # The loop does the same work for every coalition, so it is timed on these.


def plain_loop(totals_kw: np.ndarray) -> np.ndarray:
    """By coalition, day and hour: the quantile of that hour's last days, a day ahead."""
    bids_kw = np.zeros_like(totals_kw)
    for coalition, days in enumerate(totals_kw):
        for day in range(HISTORY_DAYS, len(days)):
            for hour in range(24):
                past = days[day - HISTORY_DAYS : day - 1, hour]
                bids_kw[coalition, day, hour] = max(np.quantile(past, RISK), 0)
    return bids_kw[:, HISTORY_DAYS:]


def daily_bids(inputs: Inputs) -> Row:
    year = inputs.meters(COALITIONS * SIZE).surplus_kw.iloc[: 365 * 24]
    # The year's end stands in for the history before it.
    values = np.r_[year.to_numpy()[-HISTORY_DAYS * 24 :], year.to_numpy()]
    stamps = pd.date_range(end=year.index[-1], periods=len(values), freq="h")
    surplus_kw = pd.DataFrame(values, stamps, year.columns)
    teams = np.reshape(year.columns, (COALITIONS, SIZE)).tolist()

    ours = timed(lambda: cg.bid(surplus_kw, teams, year.index[0], progress=False), 2)
    totals_kw = values.T.reshape(COALITIONS, SIZE, -1, 24).sum(axis=1)[:LOOPED]
    loop = timed(lambda: plain_loop(totals_kw), 0)
    missed = (totals_kw[:, HISTORY_DAYS:] < loop.result)[loop.result > 0].mean()
    return Row(
        f"a year of daily bids by the hour, {COALITIONS} coalitions of {SIZE}",
        ours,
        f"numpy.quantile by coalition, day and hour ({LOOPED} coalitions, scaled up)",
        loop.seconds * COALITIONS / LOOPED,
        target_ratio=0.1,
        quality=f"{ours.result.summary()['miss_rate'].mean():.1%} of bids missed at risk {RISK}; "
        f"the loop's {missed:.1%}",
    )


CASES = [daily_bids]
