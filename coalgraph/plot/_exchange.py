"""Figures of an exchange study, after those of Chakraborty, Hernandez-Leal and Kaisers."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator, PercentFormatter

from .._arguments import check_instance
from ..markets.exchange.study import ExchangeStudy
from ._style import BLUE, GREEN, GREY, ORANGE, axes, series_style

_MECHANISMS: dict[str, dict] = {
    "none": {"label": "No batteries", "color": GREY, "marker": "v", "linestyle": ":"},
    "individual": {"label": "Individual control", "color": BLUE, "marker": "o", "linestyle": "-."},
    "exchange": {"label": "Exchange", "color": ORANGE, "marker": "s", "linestyle": "--"},
    "efficient": {"label": "Efficient exchange", "color": GREEN, "marker": "D", "linestyle": "-"},
}
_LOSS = "Loss per member and trial (kWh)"


def loss_by_size(
    study: ExchangeStudy, spread: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot each mechanism's mean loss, with its standard error, by the cooperative's size.

    This is figure 2 of Chakraborty, Hernandez-Leal and Kaisers.

    Parameters
    ----------
    study : ExchangeStudy
        From :func:`coalgraph.exchange_study`.
    spread : float, optional
        One of the study's spreads. Default: the nearest to the paper's 0.1.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Examples
    --------
    >>> homes = cg.datasets.load_homes()
    >>> study = cg.exchange_study(homes.load_kwh, homes.generation_kwh, sizes=[3, 6], n_trials=5)
    >>> ax = cg.plot.loss_by_size(study)
    """
    spread = check_instance("study", study, ExchangeStudy)._choose("spread", spread)
    means = study.summary().xs(spread, level="spread")
    ax = _loss_curves(means, axes(ax))
    sizes = means.index.unique("size")
    ax.set_xscale("log")
    ax.set_xticks(sizes, map(str, sizes))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set(xlabel="Members", title=_spread_title(spread))
    return ax


def loss_by_spread(
    study: ExchangeStudy, size: int | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot each mechanism's mean loss, with its standard error, by how much batteries differ.

    This is figure 3 of Chakraborty, Hernandez-Leal and Kaisers.

    Parameters
    ----------
    study : ExchangeStudy
        From :func:`coalgraph.exchange_study`.
    size : int, optional
        One of the study's sizes. Default: the largest.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Examples
    --------
    >>> homes = cg.datasets.load_homes()
    >>> study = cg.exchange_study(homes.load_kwh, homes.generation_kwh, sizes=[3, 6], n_trials=5)
    >>> ax = cg.plot.loss_by_spread(study)
    """
    chosen = check_instance("study", study, ExchangeStudy)._choose("size", size)
    ax = _loss_curves(study.summary().xs(chosen, level="size"), axes(ax))
    ax.set(xlabel="Standard deviation of the round trip", title=f"{chosen:,} members")
    return ax


def loss_vs_reverse_flow(
    study: ExchangeStudy, spread: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot mean loss against the CVaR of reverse flow, with a point per mechanism and size.

    Lower left is better. This is figure 4 of Chakraborty, Hernandez-Leal and Kaisers.

    Parameters
    ----------
    study : ExchangeStudy
        From :func:`coalgraph.exchange_study`.
    spread : float, optional
        One of the study's spreads. Default: the nearest to the paper's 0.1.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Examples
    --------
    >>> homes = cg.datasets.load_homes()
    >>> study = cg.exchange_study(homes.load_kwh, homes.generation_kwh, sizes=[3, 6], n_trials=5)
    >>> ax = cg.plot.loss_vs_reverse_flow(study)
    """
    spread = check_instance("study", study, ExchangeStudy)._choose("spread", spread)
    means = study.summary().xs(spread, level="spread")
    ax = axes(ax)
    for mechanism, style in _MECHANISMS.items():
        own = means.xs(mechanism, level="mechanism")
        cvar, loss = own["cvar_kw"] / own.index, own["loss_kwh"]
        ax.plot(cvar, loss, **style)
        offset = (0, -13 if mechanism == "efficient" else 6)  # The two exchanges can lie close.
        for size, x, y in zip(own.index, cvar, loss, strict=True):
            ax.annotate(str(size), (x, y), offset, textcoords="offset points", ha="center", size=8)
    ax.margins(y=0.08)
    ax.set(
        xlabel="CVaR of reverse flow (kW per member)",
        ylabel=_LOSS,
        title=f"{_spread_title(spread)}; numbers count members",
    )
    ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 0.14))
    return ax


def loss_reductions(
    study: ExchangeStudy, spread: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot, for each trial, the share of individual control's loss that either exchange avoids.

    Above the diagonal, the efficient exchange avoids more. The legend gives Spearman's test.
    This is figure 5 of Chakraborty, Hernandez-Leal and Kaisers.

    Parameters
    ----------
    study : ExchangeStudy
        From :func:`coalgraph.exchange_study`.
    spread : float, optional
        One of the study's spreads. Default: the nearest to the paper's 0.1.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Examples
    --------
    >>> homes = cg.datasets.load_homes()
    >>> study = cg.exchange_study(homes.load_kwh, homes.generation_kwh, sizes=[3, 6], n_trials=5)
    >>> ax = cg.plot.loss_reductions(study)
    """
    spread = check_instance("study", study, ExchangeStudy)._choose("spread", spread)
    reductions = study.loss_reductions().xs(spread, level="spread")
    tests = study.spearman().xs(spread, level="spread")
    ax = axes(ax)
    for position, (size, correlation, p_value) in enumerate(tests.itertuples()):
        label = f"{size:,} members"
        if pd.notna(correlation):
            label += rf": $\rho$ = {correlation:.2f}, p = {p_value:.1g}"
        x, y = reductions.loc[size].to_numpy().T
        ax.scatter(x, y, s=16, alpha=0.75, linewidths=0, label=label, **series_style(position))
    ax.axline((0, 0), slope=1, color=GREY, linewidth=1, zorder=0)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    ax.set(
        xlabel="Loss avoided by the exchange",
        ylabel="Loss avoided by the efficient exchange",
        title=_spread_title(spread),
    )
    ax.legend(frameon=False, loc="lower right")
    return ax


def _loss_curves(means: pd.DataFrame, ax: Axes) -> Axes:
    for mechanism in ("individual", "exchange", "efficient"):
        own = means.xs(mechanism, level="mechanism")
        style = _MECHANISMS[mechanism]
        ax.errorbar(own.index, own["loss_kwh"], own["loss_kwh_error"], capsize=3, **style)
    ax.set_ylim(bottom=0)
    ax.set_ylabel(_LOSS)
    ax.legend(frameon=False)
    return ax


def _spread_title(spread: float) -> str:
    return f"Round trips with a standard deviation of {spread:g}"
