"""Figures of bids: against what was delivered, and against the risk that they aim at."""

from collections.abc import Iterable
from datetime import date

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import PercentFormatter

from .._arguments import check_count, check_instance, check_number
from .._errors import CoalgraphError, named
from ..delivery.bidding.result import JUDGED_DAYS, Bids
from ..delivery.bidding.settlement import shortfall_kw
from ..delivery.dates import check_date
from ._style import BLACK, BLUE, GREY, SKY, VERMILION, axes, series_style

_DAYS_SHOWN = 14
_MAX_NAMED = 6


def bids(
    bids: Bids,
    coalition: int = 0,
    start: str | date | None = None,
    end: str | date | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot one coalition's bids against its surplus, with its shortfalls and its next bids.

    Parameters
    ----------
    bids : Bids
        What `bid` returned.
    coalition : int, default 0
        Its number.
    start, end : str or datetime, optional
        The time to show, without its end. The default is the last two weeks of data and the next
        bids, or two weeks from or until the one that is given.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> surplus_kw = cg.datasets.load_homes().surplus_kw
    >>> ax = cg.plot.bids(cg.bid(surplus_kw, [list(surplus_kw)], "2017-07-01", "2017-08-03"))
    """
    check_instance("bids", bids, Bids)
    if check_count("coalition", coalition, at_least=0) >= len(bids.coalitions):
        raise CoalgraphError(
            named("coalition"), f" must be below {len(bids.coalitions)}; got {coalition}."
        )
    shown = _shown(bids, start, end)
    stamps = bids.bid_kw.index[shown]
    bid_kw, surplus_kw = (t[coalition].to_numpy()[shown] for t in (bids.bid_kw, bids.delivered_kw))
    is_next = stamps.isin(bids.next_kw.index)
    edges = stamps.append(stamps[-1:] + bids._times.step).to_pydatetime()
    met_kw = bid_kw - shortfall_kw(bid_kw, surplus_kw)

    ax = axes(ax)
    ax.stairs(met_kw * ~is_next, edges, fill=True, color=SKY, label="bid and delivered")
    ax.stairs(bid_kw, edges, baseline=met_kw, fill=True, color=VERMILION, label="shortfall")
    if is_next.any():
        ax.stairs(bid_kw * is_next, edges, fill=True, color=BLUE, label="next bids")
    ax.stairs(surplus_kw, edges, baseline=None, color=BLACK, linewidth=0.8, label="surplus")
    ax.axhline(0, color=GREY, linewidth=0.6)
    locator = AutoDateLocator(tz=stamps.tz)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=stamps.tz))
    ax.set(ylabel=f"Coalition {coalition} (kW)", xlim=(edges[0], edges[-1]))
    ax.legend(ncols=4, fontsize="small", loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    return ax


def reliability(
    bids: Bids, risks: Iterable[float] = (0.02, 0.05, 0.2, 0.3), *, ax: Axes | None = None
) -> Axes:
    """Plot how often bids missed against the risk that they aimed at.

    Bids that keep their word lie on the diagonal. A bar spans the best and the worst 90 days.

    Parameters
    ----------
    bids : Bids
        What `bid` returned. The first six coalitions are named, and any others are grey.
    risks : iterable of float, default (0.02, 0.05, 0.2, 0.3)
        The risks to show beside the bids' own. The past is bid anew at each.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> surplus_kw = cg.datasets.load_homes().surplus_kw
    >>> ax = cg.plot.reliability(cg.bid(surplus_kw, [list(surplus_kw)], "2017-04-01"), [0.2])
    """
    check_instance("bids", bids, Bids)
    given = risks if isinstance(risks, Iterable) else [risks]
    aims = np.unique(
        [bids.policy.risk, *(check_number("risks", r, above=0, below=1) for r in given)]
    )
    if len(bids.next_kw) == len(bids.bid_kw):
        raise CoalgraphError(
            "None of these bids has been delivered yet. Bid from an earlier ", named("start"), "."
        )
    rates = []
    for risk in aims:
        replay = bids._at_risk(risk)
        rolling = replay._rolling_miss_rate()
        rates.append([replay.summary()["miss_rate"], rolling.min(), rolling.max()])
    overall, best, worst = np.transpose(rates, (1, 2, 0))

    ax, top, n_named = axes(ax), aims[-1] * 1.15, min(len(overall), _MAX_NAMED)
    ax.plot([0, top], [0, top], color=GREY, linestyle="--", label="as promised")
    ax.plot(aims, overall[n_named:].T, color=GREY, linewidth=0.4, alpha=0.5)
    for number in range(n_named):
        style = series_style(number)
        places = aims + (number - (n_named - 1) / 2) * top / 120  # So that bars stand apart.
        ax.vlines(places, best[number], worst[number], color=style["color"], alpha=0.5)
        label = f"coalition {number}" + ": no bids" * bool(np.isnan(overall[number]).all())
        ax.plot(places, overall[number], linestyle="none", label=label, **style)
    ax.set(xlabel="Accepted risk", ylabel="Bids missed", xlim=(0, top))
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.legend(title=f"Bars: best to worst {JUDGED_DAYS} days", fontsize="small")
    return ax


def _shown(bids: Bids, start: str | date | None, end: str | date | None) -> np.ndarray:
    stamps, span = bids.bid_kw.index, pd.Timedelta(days=_DAYS_SHOWN)
    if end is not None:
        last = check_date("end", end, stamps)
        first = last - span if start is None else check_date("start", start, stamps)
    elif start is not None:
        first = check_date("start", start, stamps)
        last = first + span
    else:
        last = stamps[-1] + bids._times.step
        first = (bids.next_kw.index[0] if len(bids.next_kw) else last) - span
    if not (shown := np.asarray((stamps >= first) & (stamps < last))).any():
        raise CoalgraphError(
            f"The bids run from {stamps[0]} to {stamps[-1]}. Choose a ",
            named("start"),
            " and an ",
            named("end"),
            " around some of them.",
        )
    return shown
