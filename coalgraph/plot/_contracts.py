"""Figures of how contracts depend on risk, size and correlation."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from .._arguments import RandomState, check_count, check_number, check_seed
from .._errors import CoalgraphError
from ..contracts.fixed_point import fixed_point
from ..contracts.policy import GridPolicy, check_length, check_policy, contracts_kw
from ..contracts.utility import alpha_for_size, gaussian_alpha, utilities
from ..graphs.cliques import random_cliques
from ..graphs.correlation import decorrelation_graph
from ..meters.frames import check_frame
from ._style import BLUE, GREY, VERMILION, axes, plain_text, series_style

_MAX_NAMED_LINES = 8
_N_ORDERS = 400
_N_GROUPS = 2000


def contract_by_risk(
    series_kw: pd.DataFrame | pd.Series, policy: GridPolicy | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the contract that each series can hold against the accepted risk.

    This is figure 2 of Gensollen et al.

    Parameters
    ----------
    series_kw : pandas.DataFrame or pandas.Series
        Surplus power in kW, with a column per member or coalition. The first eight are named,
        and any others are grey.
    policy : GridPolicy, optional
        Gives the measure, and the risk and smallest contract to mark.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> surplus_kw = pd.DataFrame(np.random.default_rng(0).normal(3, 2, (100, 12)))
    >>> ax = cg.plot.contract_by_risk(surplus_kw.sum(axis=1).rename("all"))
    """
    policy = check_policy(policy)
    frame = series_kw.to_frame() if isinstance(series_kw, pd.Series) else series_kw
    frame = check_frame(frame, "series_kw")
    check_length(len(frame), policy, "series_kw")
    risks = np.union1d(np.linspace(0.01, 0.99, 50), [policy.risk])
    curves = np.array([contracts_kw(frame.to_numpy().T, risk, policy.measure) for risk in risks])
    marked = [int(np.searchsorted(risks, policy.risk))]
    ax = axes(ax)
    ax.plot(risks, curves[:, _MAX_NAMED_LINES:], color=GREY, linewidth=0.4, alpha=0.5)
    for position, name in enumerate(frame.columns[:_MAX_NAMED_LINES]):
        label = f"{plain_text(name)}: {curves[marked[0], position]:,.2f} kW"
        ax.plot(risks, curves[:, position], markevery=marked, label=label, **series_style(position))
    ax.axvline(policy.risk, color=GREY, linestyle=":")
    ax.axhline(policy.min_contract_kw, color=GREY, linestyle="--", label="smallest contract")
    ax.set(xlabel="Accepted risk of falling short", ylabel="Contract (kW)")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(title=f"At a risk of {policy.risk * 100:g}%", fontsize="small")
    return ax


def alpha_by_size(
    max_size: int,
    mean_kw: float,
    std_kw: float,
    correlation: float,
    risk: float = 0.1,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot `alpha_for_size` against the wanted size, where it exists.

    This is figure 3a of Gensollen et al.

    Parameters
    ----------
    max_size : int
        The largest wanted size.
    mean_kw, std_kw, correlation, risk : float
        As in `alpha_for_size`.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = cg.plot.alpha_by_size(50, mean_kw=3, std_kw=2, correlation=0.1)
    """
    alpha_for_size(check_count("max_size", max_size), mean_kw, std_kw, correlation, risk)
    sizes = np.unique(np.linspace(1, max_size, 200).round())
    alphas = [gaussian_alpha(size, mean_kw, std_kw, correlation, risk) for size in sizes]
    ax = axes(ax)
    ax.plot(sizes, alphas, ".-", color=BLUE)
    ax.set(xlabel="Wanted size (members)", ylabel="Alpha")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return ax


def utility_by_size(
    surplus_kw: pd.DataFrame,
    alpha: float | Iterable[float],
    policy: GridPolicy | None = None,
    *,
    random_state: RandomState = 0,
    ax: Axes | None = None,
) -> Axes:
    """Plot the mean utility per member of random coalitions against their size, and its peak.

    This is figure 5 of Gensollen et al. and, for Gaussian members, figure 3b.

    Parameters
    ----------
    surplus_kw : pandas.DataFrame
        Surplus power in kW, with a row per interval and a column per member.
    alpha : float or iterable of float
        A curve is drawn for each.
    policy : GridPolicy, optional
        The default is ``GridPolicy()``.
    random_state : int, default 0
        The seed of the 400 coalitions of each size.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> surplus_kw = pd.DataFrame(np.random.default_rng(0).normal(3, 2, (100, 12)))
    >>> ax = cg.plot.utility_by_size(surplus_kw, alpha=[0, 0.2])
    """
    policy = check_policy(policy)
    given = alpha if isinstance(alpha, Iterable) and not isinstance(alpha, str) else [alpha]
    alphas = [check_number("alpha", value, at_least=0) for value in given]
    if not alphas:
        raise CoalgraphError("alpha is empty. Give one or more numbers, such as [0, 0.3].")
    frame = check_frame(surplus_kw, "surplus_kw")
    check_length(len(frame), policy, "surplus_kw")
    rng = np.random.default_rng(check_seed(random_state))
    sizes = np.arange(1, frame.shape[1] + 1)
    orders = np.array([rng.permutation(len(sizes)) for _ in range(_N_ORDERS)])
    contracts = fixed_point(frame.to_numpy().T, policy, np.int32).prefix_contracts_kw(orders)
    ax = axes(ax)
    for position, value in enumerate(alphas):
        curve = utilities(contracts, sizes, policy, value).mean(axis=0) / sizes
        label = f"alpha {value:.3g}: peak at {sizes[curve.argmax()]}"
        ax.plot(sizes, curve, markevery=[curve.argmax()], label=label, **series_style(position))
    ax.set(xlabel="Size (members)", ylabel="Mean utility per member (kW)")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(fontsize="small")
    return ax


def clique_contracts(
    surplus_kw: pd.DataFrame,
    epsilon: float,
    size: int = 3,
    policy: GridPolicy | None = None,
    *,
    random_state: RandomState = 0,
    ax: Axes | None = None,
) -> Axes:
    """Compare the contracts of cliques of the de-correlation graph with those of random groups.

    This is figure 4 of Gensollen et al. It shows contracts, since every invalid group has a
    utility of 0, and samples both kinds, since there can be too many to list.

    Parameters
    ----------
    surplus_kw : pandas.DataFrame
        Surplus power in kW, with a row per interval and a column per member.
    epsilon : float
        The threshold of the graph; see `epsilon_star`.
    size : int, default 3
        The members in each group.
    policy : GridPolicy, optional
        The default is ``GridPolicy()``.
    random_state : int, default 0
        The seed of the samples.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> surplus_kw = pd.DataFrame(np.random.default_rng(0).normal(3, 2, (100, 12)))
    >>> ax = cg.plot.clique_contracts(surplus_kw, epsilon=0.01)
    """
    policy = check_policy(policy)
    frame = check_frame(surplus_kw, "surplus_kw")
    check_length(len(frame), policy, "surplus_kw")
    rng = np.random.default_rng(check_seed(random_state))
    graph = decorrelation_graph(frame.set_axis(range(frame.shape[1]), axis=1), epsilon)
    cliques = random_cliques(graph, check_count("size", size), _N_GROUPS, rng)
    if not cliques:
        raise CoalgraphError(f"The graph has no clique of {size}. Raise epsilon; see epsilon_star.")
    others = [rng.choice(frame.shape[1], size, replace=False) for _ in range(_N_GROUPS)]
    fixed = fixed_point(frame.to_numpy().T, policy, np.int32)
    of_cliques, of_others = (
        fixed.group_contracts_kw(np.ravel(groups), np.full(len(groups), size))
        for groups in (cliques, others)
    )
    bins = np.histogram_bin_edges(np.append(of_cliques, of_others), 40).tolist()
    ax = axes(ax)

    def draw(name: str, contracts: np.ndarray, **style: Any) -> None:
        label = f"{len(contracts):,} {name}: mean {contracts.mean():,.2f} kW"
        shares = np.full(len(contracts), 1 / len(contracts))
        ax.hist(contracts, bins, weights=shares, label=label, **style)

    draw("random groups", of_others, color=BLUE, alpha=0.5)
    draw("cliques", of_cliques, color=VERMILION, histtype="step", linewidth=2)
    ax.set(xlabel=f"Contract of {size} members (kW)", ylabel="Share of groups")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(fontsize="small")
    return ax
