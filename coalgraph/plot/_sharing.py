"""Figures of PV sharing, after those of He and Zhang."""

from collections.abc import Mapping

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from .._arguments import check_instance
from .._errors import CoalgraphError
from ..billing.result import PVSharing
from ..markets.sharing.matching import ratio
from ..meters.frames import interval_hours, time_index
from ._style import BLUE, GREEN, GREY, ORANGE, YELLOW, axes, name_ticks, plain_text, series_style

_SCENARIOS: dict[str, dict] = {
    "original": {"label": "Original", "color": GREY, "linestyle": "-"},
    "sharing_only": {"label": "Sharing only", "color": GREEN, "linestyle": ":"},
    "individual": {"label": "Each alone", "color": ORANGE, "linestyle": "--"},
    "coalition": {"label": "Coalition", "color": BLUE, "linestyle": "-"},
}
_MAX_BARS = 30
_MAX_PLAIN_DAYS = 62
_MEAN_DAYS = 15


def load_shifting(
    result: PVSharing, day: str | pd.Timestamp | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the community's total load over a day: as metered, scheduled alone, and together.

    What batteries draw and deliver counts as load. This is figure 2 of He and Zhang.

    Parameters
    ----------
    result : PVSharing
        From :func:`coalgraph.share_pv`.
    day : str or pandas.Timestamp, optional
        The date. Default: the mean over all days.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Examples
    --------
    >>> homes = cg.datasets.load_homes()
    >>> week = (kwh.iloc[:168, :5] for kwh in (homes.load_kwh, homes.generation_kwh))
    >>> ax = cg.plot.load_shifting(cg.share_pv(*week, cg.Tariff(0.30, 0.08), flexible=0.15))
    """
    index = check_instance("result", result, PVSharing).internal_price.index
    clock, hours = time_index(index, "load_shifting").tz_localize(None), interval_hours(index)
    totals = {}
    for name in ("original", "individual", "coalition"):
        schedule = result.schedule(name)
        totals[name] = (schedule["load_kwh"] + schedule["battery_kwh"]).sum(axis=1)
    totals["generation"] = schedule["generation_kwh"].sum(axis=1)
    power = pd.DataFrame(totals).div(hours, axis=0).set_axis(clock)
    if day is not None:
        power = power[clock.normalize() == _date(day, clock)]
    dates = power.index.normalize()
    profile = power.groupby((power.index - dates) / pd.Timedelta(hours=1)).mean()
    edges = np.r_[profile.index, min(profile.index[-1] + hours[-1], 24)]

    ax = axes(ax)
    ax.stairs(profile.pop("generation"), edges, fill=True, color=YELLOW, alpha=0.45, label="PV")
    for name, load in profile.items():
        ax.stairs(load, edges, baseline=None, linewidth=1.8, **_SCENARIOS[str(name)])
    n_days = dates.nunique()
    ax.set(
        title=f"{dates[0]:%Y-%m-%d}" if n_days == 1 else f"Mean of {n_days:,} days",
        xlabel="Hour of the day",
        ylabel="Total power (kW)",
        xticks=range(0, 25, 3),
        xlim=(0, 24),
    )
    ax.legend()
    return ax


def allocation_ratios(
    results: PVSharing | Mapping[object, PVSharing], *, ax: Axes | None = None
) -> Axes:
    """Plot each member's share of the community's saving. This is figure 3 of He and Zhang.

    Parameters
    ----------
    results : PVSharing or mapping from label to PVSharing
        One study, or several of the same members, such as one per flexible share or per rule.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Examples
    --------
    >>> homes = cg.datasets.load_homes()
    >>> week = (kwh.iloc[:168, :5] for kwh in (homes.load_kwh, homes.generation_kwh))
    >>> ax = cg.plot.allocation_ratios(cg.share_pv(*week, cg.Tariff(0.30, 0.08)))
    """
    studies = results if isinstance(results, Mapping) else {None: results}
    savings = [
        check_instance("Each result", study, PVSharing).bills["saving"]
        for study in studies.values()
    ]
    if len({frozenset(saving.index) for saving in savings}) != 1:
        raise CoalgraphError("Give one or more results, all of the same members.")
    members = _ranked(savings[0])
    ax = axes(ax)
    for position, (label, saving) in enumerate(zip(studies, savings, strict=True)):
        shares = ratio(saving.reindex(members).to_numpy(), saving.sum())
        style = series_style(position) | _dots(len(members))
        ax.plot(shares, fillstyle="none", label=plain_text(label), **style)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set_ylabel("Share of the saving (%)")
    _member_axis(ax, members)
    if isinstance(results, Mapping):
        ax.legend()
    return ax


def bills(result: PVSharing, *, ax: Axes | None = None) -> Axes:
    """Plot each member's bill: original, alone and together. This is figure 4 of He and Zhang.

    Parameters
    ----------
    result : PVSharing
        From :func:`coalgraph.share_pv`.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Examples
    --------
    >>> homes = cg.datasets.load_homes()
    >>> week = (kwh.iloc[:168, :5] for kwh in (homes.load_kwh, homes.generation_kwh))
    >>> ax = cg.plot.bills(cg.share_pv(*week, cg.Tariff(0.30, 0.08)))
    """
    table = check_instance("result", result, PVSharing).bills
    members = _ranked(table["alone"])
    amounts = {"individual": table["alone"], "coalition": table["together"]}
    if not (original := result.original_bills).equals(table["alone"]):
        amounts = {"original": original, **amounts}
    ax = axes(ax)
    width = 0.8 / len(amounts)
    for position, (name, amount) in enumerate(amounts.items()):
        style = {key: _SCENARIOS[name][key] for key in ("label", "color")}
        heights = amount.reindex(members).to_numpy()
        if len(members) <= _MAX_BARS:
            ax.bar(
                np.arange(len(members)) - 0.4 + (position + 0.5) * width, heights, width, **style
            )
        else:
            ax.plot(heights, **series_style(position) | _dots(len(members)) | style)
    if len(members) > _MAX_BARS:
        ends = (table[name].reindex(members) for name in ("alone", "together"))
        ax.vlines(range(len(members)), *ends, color=GREY, linewidth=0.6, zorder=1)
    ax.set_ylabel("Bill (money, in the tariff's unit)")
    _member_axis(ax, members)
    ax.legend()
    return ax


def daily_costs(result: PVSharing, *, ax: Axes | None = None) -> Axes:
    """Plot the community's cost of each day by scenario. This is figure 5 of He and Zhang.

    Over more than two months the days are drawn faintly, under their running mean.

    Parameters
    ----------
    result : PVSharing
        From :func:`coalgraph.share_pv`.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Examples
    --------
    >>> homes = cg.datasets.load_homes()
    >>> week = (kwh.iloc[:168, :5] for kwh in (homes.load_kwh, homes.generation_kwh))
    >>> ax = cg.plot.daily_costs(cg.share_pv(*week, cg.Tariff(0.30, 0.08)))
    """
    costs = check_instance("result", result, PVSharing).daily_costs
    if costs["original"].equals(costs["individual"]):
        costs = costs[["individual", "coalition"]]
    ax = axes(ax)
    is_long = len(costs) > _MAX_PLAIN_DAYS
    for position, (name, cost) in enumerate(costs.items()):
        style = _SCENARIOS[str(name)]
        if is_long:
            ax.plot(cost, color=style["color"], linewidth=0.5, alpha=0.3)
            ax.plot(cost.rolling(f"{_MEAN_DAYS}D", center=True).mean(), zorder=3, **style)
        else:
            ax.plot(cost, marker=series_style(position)["marker"], markersize=4, **style)
    ax.axhline(0, color="black", linewidth=0.5)
    locator = mdates.AutoDateLocator(minticks=3)
    ax.xaxis.set(major_locator=locator, major_formatter=mdates.ConciseDateFormatter(locator))
    if len(costs) < 4:
        ax.set_xticks(costs.index, costs.index.strftime("%Y-%m-%d"))
    ax.set(xlabel="Day", ylabel="Total cost (money per day)")
    ax.legend(title=f"Mean of {_MEAN_DAYS} days" if is_long else None)
    return ax


def _date(day: str | pd.Timestamp, clock: pd.DatetimeIndex) -> pd.Timestamp:
    date = pd.to_datetime(day, errors="coerce")
    if not isinstance(date, pd.Timestamp) or date.date() not in clock.date:
        raise CoalgraphError(
            f"The result has no day {day!r}. Choose from {clock[0]:%Y-%m-%d} to "
            f"{clock[-1]:%Y-%m-%d}."
        )
    return pd.Timestamp(date.date())


def _ranked(amounts: pd.Series) -> pd.Index:
    """Few members stay in their order. Many are ranked, so that a cloud becomes a curve."""
    if len(amounts) <= _MAX_BARS:
        return amounts.index
    return amounts.sort_values(ascending=False, kind="stable").index


def _dots(n_members: int) -> dict:
    return {"linestyle": "none", "markersize": 7 if n_members <= _MAX_BARS else 2.5}


def _member_axis(ax: Axes, members: pd.Index) -> None:
    ax.axhline(0, color="black", linewidth=0.5)
    name_ticks(ax, list(members))
    ax.set_xlabel("Member" if len(members) <= _MAX_BARS else f"{len(members):,} members, ranked")
