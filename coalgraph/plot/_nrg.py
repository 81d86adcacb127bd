"""Figures of NRG-X-Change, after those of the two notebooks."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from .._arguments import check_instance
from .._errors import CoalgraphError
from ..markets.nrg.settlement import NRGSettlement
from ._style import BLACK, GREY, axes, plain_text, series_style

_MAX_LARGE_MARKERS = 40


def production_vs_consumption(settlement: NRGSettlement, *, ax: Axes | None = None) -> Axes:
    """Plot each period's total surplus against its total deficit.

    A point's colour shows the members' revenue in that period, and its size how far that is
    from 0. Payments per kWh are highest on the diagonal.

    Parameters
    ----------
    settlement : NRGSettlement
        From :func:`coalgraph.nrg_settlement`.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Examples
    --------
    >>> meters = cg.simulate.monthly_prosumers(3)
    >>> settlement = cg.nrg_settlement(meters.load_kwh, meters.generation_kwh, 0.12, 0.10)
    >>> ax = cg.plot.production_vs_consumption(settlement)
    """
    periods = check_instance("settlement", settlement, NRGSettlement).periods
    revenue = -periods["margin"].to_numpy()
    largest = np.abs(revenue).max() or 1.0
    size = 220 * np.clip(np.sqrt(_MAX_LARGE_MARKERS / len(periods)), 0.1, 1)

    ax = axes(ax)
    points = ax.scatter(
        periods["deficit_kwh"],
        periods["surplus_kwh"],
        s=size * (0.15 + np.abs(revenue) / largest),
        c=revenue,
        cmap="PuOr_r",
        norm=Normalize(-largest, largest),
        edgecolors=BLACK,
        linewidths=size / 400,
        zorder=2,
    )
    ax.axline((0, 0), slope=1, color=GREY, linestyle="--", zorder=1, label="Market in balance")
    ax.figure.colorbar(points, ax=ax, label="Payments minus charges (money)")
    ax.set(
        xlabel="Consumption: total deficit (kWh per period)",
        ylabel="Production: total surplus (kWh per period)",
    )
    ax.legend(loc="upper right")
    return ax


def payout_by_offer(
    payouts: pd.DataFrame | Mapping[Hashable, pd.DataFrame], *, ax: Axes | None = None
) -> Axes:
    """Plot each member's payout against their offer, in the coalition and alone.

    Several tables whose payouts differ more than tenfold share a logarithmic axis, which is
    linear near 0.

    Parameters
    ----------
    payouts : pandas.DataFrame or mapping from label to pandas.DataFrame
        From :func:`coalgraph.nrg_payouts`: one table, or one for each exponent or season.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Examples
    --------
    >>> meters = cg.simulate.monthly_prosumers(3)
    >>> game = cg.NRGXChangeGame(meters.load_kwh, meters.generation_kwh, exponent=2)
    >>> ax = cg.plot.payout_by_offer(cg.nrg_payouts(game))
    """
    tables = dict(payouts) if isinstance(payouts, Mapping) else {None: payouts}
    if not tables or not all(map(_is_payouts, tables.values())):
        raise CoalgraphError(
            "payouts must be a table from nrg_payouts, or a mapping from labels to such tables."
        )

    ax = axes(ax)
    for position, (label, table) in enumerate(tables.items()):
        table = table.sort_values("offer_kwh", kind="stable")
        is_few = len(table) <= _MAX_LARGE_MARKERS
        for column, line, fill, size in (("together", "-", "full", 5), ("alone", ":", "none", 9)):
            ax.plot(
                table["offer_kwh"],
                table[column],
                label=column if label is None else f"{plain_text(label)}, {column}",
                linestyle=line if is_few else "none",
                linewidth=1,
                fillstyle=fill,
                markersize=size if is_few else size / 2.5,
                **series_style(position),
            )
    _fit_scale(ax, [np.abs(t[["alone", "together"]].to_numpy()) for t in tables.values()])
    ax.set(xlabel="Energy offered (kWh)", ylabel="Payout (money)")
    ax.legend(loc="upper left", **({"bbox_to_anchor": (1, 1)} if len(tables) > 1 else {}))
    return ax


def _is_payouts(table: object) -> bool:
    return isinstance(table, pd.DataFrame) and {"offer_kwh", "alone", "together"} <= set(table)


def _fit_scale(ax: Axes, amounts: list[np.ndarray]) -> None:
    peaks = [table.max() for table in amounts if table.any()]
    if peaks and max(peaks) > 10 * min(peaks):
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(min(peaks)) - 1))
        ax.autoscale_view()
