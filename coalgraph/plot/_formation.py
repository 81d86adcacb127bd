"""Figures of coalition structures."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Ellipse
from matplotlib.ticker import MaxNLocator, PercentFormatter

from .._arguments import RandomState, check_instance, check_number, check_seed
from .._errors import CoalgraphError
from ..contracts.policy import GridPolicy, check_length, contracts_kw
from ..contracts.window import in_window
from ..formation.problem import summed
from ..formation.structure import CoalitionStructure
from ..graphs.correlation import correlation_matrix
from ..meters.frames import select_members
from ._structure import check_structure
from ._style import BLACK, BLUE, GREY, LINE_STYLES, VERMILION, axes, plain_text, series_style

T = TypeVar("T")

_MAX_GRAPH_MEMBERS = 2000
_MAX_OUTER_EDGES = 1500
_MAX_LABELS = 40
_RANDOM_DRAWS = 60


def coalition_graph(
    structure: CoalitionStructure,
    surplus_kw: pd.DataFrame,
    epsilon: float | None = None,
    *,
    remove_cycles: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw the de-correlation graph, with each coalition as a ring of its members.

    Parameters
    ----------
    structure : CoalitionStructure
        The coalitions, of a fleet of at most 2,000. Invalid ones are drawn hollow.
    surplus_kw : pandas.DataFrame
        Surplus power in kW of all members.
    epsilon : float, optional
        The threshold of the graph. The default is the one that "search" or "cliques" used.
    remove_cycles : bool, default False
        As in `decorrelation_graph`. Pass what the structure was formed with.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> surplus_kw = pd.DataFrame(np.random.default_rng(0).normal(3, 2, (100, 12)))
    >>> structure = cg.form_coalitions(surplus_kw, 2, method="cliques")
    >>> ax = cg.plot.coalition_graph(structure, surplus_kw)
    """
    members = check_structure("structure", structure).members
    if len(members) > _MAX_GRAPH_MEMBERS:
        raise CoalgraphError(
            f"A graph of {len(members):,} members cannot be read; the limit is "
            f"{_MAX_GRAPH_MEMBERS:,}. Use plot.contract_vs_volatility."
        )
    if epsilon is None and structure.method in ("search", "cliques"):
        epsilon = structure.epsilon
    if epsilon is None:
        raise CoalgraphError(
            "No de-correlation graph was used to form this structure. Pass epsilon=, for "
            "example from epsilon_star."
        )
    epsilon = check_number("epsilon", epsilon, at_least=0, at_most=1)
    frame = _fleet(structure, surplus_kw)
    distances = correlation_matrix(frame.to_numpy().T, frame.index, remove_cycles) ** 2
    edges = np.argwhere(np.triu(distances <= epsilon + 1e-14))
    labels, table = structure.labels.to_numpy(), structure.summary()
    places, centres, radii = _rings(labels)

    ax = axes(ax)
    is_inner = (labels[edges[:, 0]] == labels[edges[:, 1]]) & (labels[edges[:, 0]] >= 0)
    outer = edges[~is_inner]
    shown = outer[:: max(1, -(-len(outer) // _MAX_OUTER_EDGES))]
    ax.add_collection(LineCollection(list(places[shown]), color=GREY, lw=0.3, alpha=0.25))
    area = float(np.clip(4000 / len(members), 3, 60))
    for number, (valid, contract_kw) in enumerate(table[["valid", "contract_kw"]].to_numpy()):
        style = series_style(number)
        own = edges[is_inner & (labels[edges[:, 0]] == number)]
        ax.add_collection(LineCollection(list(places[own]), color=style["color"], lw=0.6))
        face = style["color"] if valid else "white"
        x, y = places[labels == number].T
        ax.scatter(x, y, s=area, c=face, marker=style["marker"], ec=style["color"])
        if len(table) <= _MAX_LABELS:
            text = f"{number}: {contract_kw:,.1f} kW" if valid else f"{number}: invalid"
            _label_outside(ax, text, centres[number], radii[number])
    x, y = places[labels < 0].T
    ax.scatter(x, y, s=area / 2, c=GREY)
    sampled = "" if len(shown) == len(outer) else f"; {len(shown):,} of the others drawn"
    ax.set_title(
        f"De-correlation graph, ε = {epsilon:.2g}; {np.sum(labels < 0)} unassigned in grey\n"
        f"{is_inner.sum():,} of {len(edges):,} edges lie within coalitions{sampled}",
        fontsize="medium",
        pad=14,
    )
    ax.set_aspect("equal")
    ax.set_axis_off()
    return ax


def growth(structure: CoalitionStructure, *, ax: Axes | None = None) -> Axes:
    """Plot total utility and assigned members over the steps of the method.

    This is figure 6 of Gensollen et al.

    Parameters
    ----------
    structure : CoalitionStructure
        The result whose ``history`` to show.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> surplus_kw = pd.DataFrame(np.random.default_rng(0).normal(3, 2, (100, 12)))
    >>> structure = cg.form_coalitions(surplus_kw, 2, method="cliques")
    >>> ax = cg.plot.growth(structure)
    """
    history = check_instance("structure", structure, CoalitionStructure).history
    if history.empty:
        raise CoalgraphError("These coalitions were not formed by steps. Use plot.contracts.")
    ax = axes(ax)
    right = ax.twinx()
    spacing = max(1, len(history) // 40)
    ax.plot(history["utility"], "D-", color=BLUE, markersize=4, markevery=spacing)
    right.plot(history["n_members"], "o--", color=VERMILION, markersize=4, markevery=spacing)
    stages = history["stage"]
    for step, stage in stages[stages != stages.shift()].items():
        ax.axvline(step, color=GREY, linewidth=0.8, linestyle=":")
        ax.text(step, 1.01, plain_text(stage), transform=ax.get_xaxis_transform(), va="bottom")
    ax.set_xlabel("Step")
    ax.set_ylabel(f"Total utility (kW, at alpha {structure.alpha:.2g}); solid", color=BLUE)
    right.set_ylabel("Members in coalitions; dashed", color=VERMILION)
    ax.set_ylim(bottom=0)
    right.set_ylim(0, 1.05 * len(structure.members))
    right.spines["top"].set_visible(False)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    right.yaxis.set_major_locator(MaxNLocator(integer=True))
    return ax


def contract_vs_volatility(
    structures: CoalitionStructure | Mapping[str, CoalitionStructure],
    surplus_kw: pd.DataFrame | None = None,
    *,
    random_state: RandomState = 0,
    ax: Axes | None = None,
) -> Axes:
    """Place each coalition by its contract and its volatility; lower right is better.

    This is figure 7 of Gensollen et al. A marker's area grows with the coalition's members.

    Parameters
    ----------
    structures : CoalitionStructure, or a mapping from names to them
        Structures of one fleet.
    surplus_kw : pandas.DataFrame, optional
        The surplus in kW that they were formed on. Adds the mean of random coalitions by size,
        and 1, 2 and 3 standard deviations around the centres of random structures.
    random_state : int, default 0
        The seed of the random coalitions.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> surplus_kw = pd.DataFrame(np.random.default_rng(0).normal(3, 2, (100, 12)))
    >>> structure = cg.form_coalitions(surplus_kw, 2, method="cliques")
    >>> ax = cg.plot.contract_vs_volatility(structure, surplus_kw)
    """
    named = _by_name("structures", structures, CoalitionStructure)
    tables = [check_structure("structures", one).summary() for one in named.values()]
    largest = max(table["size"].max() for table in tables)
    ax = axes(ax)
    for position, (name, structure) in enumerate(named.items()):
        table, style = tables[position], series_style(position)
        x, y = table["contract_kw"], table["std_kw"]
        area = 15 + 200 * table["size"] / largest
        label = plain_text(name or structure.method)
        ax.scatter(x, y, s=area, alpha=0.7, linewidth=0, label=label, **style)
        ax.scatter(x.mean(), y.mean(), s=25, c="white", marker=style["marker"], ec=BLACK, zorder=3)
    ax.scatter([], [], s=25, c="white", ec=BLACK, label="centre of a structure")
    first = next(iter(named.values()))
    if len(named) == 1 and len(tables[0]) <= _MAX_LABELS // 2:
        for number, size, x_kw, y_kw in tables[0][["size", "contract_kw", "std_kw"]].itertuples():
            text = f"{number}: {size} members"
            ax.annotate(text, (x_kw, y_kw), (0, 9), textcoords="offset points", ha="center", size=8)
        ax.margins(0.15)
    if surplus_kw is not None:
        if first.block:
            raise CoalgraphError(
                "Random coalitions are drawn with constant contracts, and these have daily "
                "profiles. Leave out surplus_kw."
            )
        frame = _fleet(first, surplus_kw)
        check_length(len(frame), first.policy, "surplus_kw")
        rng = np.random.default_rng(check_seed(random_state))
        _random_sizes(ax, frame.to_numpy().T, first.policy, largest, rng)
        _random_centres(ax, frame.to_numpy().T, first.policy, len(first.coalitions), rng)
    ax.axvline(first._overall.min_contract_kw, color=GREY, linewidth=0.8)
    ax.set_title("A mark per coalition, its area by members; lower right is better", size="medium")
    ax.set(xlabel="Contract (kW)", ylabel="Standard deviation of surplus (kW)")
    ax.legend(
        fontsize="small", markerscale=0.7, loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )
    return ax


def resilience(
    tables: pd.DataFrame | Mapping[str, pd.DataFrame], *, ax: Axes | None = None
) -> Axes:
    """Plot resilience against the share of failed members, within two standard errors.

    This is figure 8 of Gensollen et al., with the observed joint frequency beside their product.

    Parameters
    ----------
    tables : pandas.DataFrame, or a mapping from names to them
        Results of :func:`coalgraph.resilience`.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> surplus_kw = pd.DataFrame(np.random.default_rng(0).normal(3, 2, (100, 12)))
    >>> structure = cg.form_coalitions(surplus_kw, 2, method="cliques")
    >>> ax = cg.plot.resilience(cg.resilience(structure, surplus_kw, n_draws=20))
    """
    named = _by_name("tables", tables, pd.DataFrame)
    columns = {"resilience", "joint", "resilience_error", "joint_error"}
    if not all(columns <= set(table) for table in named.values()):
        raise CoalgraphError("tables must be what coalgraph.resilience returns.")
    ax = axes(ax)
    for position, (name, unsorted) in enumerate(named.items()):
        table, style = unsorted.sort_index(), series_style(position)
        kinds = {"joint": "observed", "resilience": "if independent"}
        for (column, kind), line in zip(kinds.items(), LINE_STYLES, strict=False):
            share, error = table[column], 2 * table[f"{column}_error"]
            label = f"{plain_text(name)}, {kind}" if name else kind
            ax.plot(share, linestyle=line, markersize=4, label=label, **style)
            ax.fill_between(table.index, share - error, share + error, fc=style["color"], alpha=0.2)
    ax.set(xlabel="Failed members", ylabel="Intervals in which all coalitions deliver")
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def _by_name(name: str, given: object, kind: type[T]) -> dict[str, T]:
    named = given if isinstance(given, Mapping) else {"": given}
    if not named:
        raise CoalgraphError(f"{name} is empty. Give at least one {kind.__name__}.")
    return {str(key): check_instance(name, value, kind) for key, value in named.items()}


def _fleet(structure: CoalitionStructure, surplus_kw: pd.DataFrame) -> pd.DataFrame:
    frame = select_members(surplus_kw, structure.members, "surplus_kw")
    return in_window(frame, structure.window, "surplus_kw")


def _rings(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Places for the members: a ring per coalition, around a disc of the unassigned."""
    radii = np.sqrt(np.bincount(labels[labels >= 0]))
    n_free = np.count_nonzero(labels < 0)
    widths = 2 * radii + 0.8 * radii.mean()
    orbit = max(widths.sum() / 5, 0.8 * np.sqrt(n_free) + 1.3 * radii.max())
    centres = orbit * _directions((np.cumsum(widths) - widths / 2) / widths.sum())
    places = np.empty((len(labels), 2))
    for number, (centre, radius) in enumerate(zip(centres, radii, strict=True)):
        inside = labels == number
        places[inside] = centre + radius * _directions(np.arange(inside.sum()) / inside.sum())
    seeds = np.arange(n_free)  # Golden turns fill a disc evenly, as in a sunflower.
    places[labels < 0] = 0.8 * np.sqrt(seeds + 0.5)[:, None] * _directions(seeds * 0.381966)
    return places, centres, radii


def _directions(turns: np.ndarray) -> np.ndarray:
    return np.column_stack([np.sin(2 * np.pi * turns), np.cos(2 * np.pi * turns)])


def _label_outside(ax: Axes, text: str, centre: np.ndarray, radius: float) -> None:
    outward = centre / np.hypot(*centre)
    ax.annotate(
        text,
        centre + radius * outward,
        xytext=8 * outward,
        textcoords="offset points",
        ha=("right", "center", "left")[int(np.digitize(outward[0], [-0.1, 0.1]))],
        va="center",
        fontsize="small",
        annotation_clip=False,
    )


def _points(series_kw: np.ndarray, groups: list[np.ndarray], policy: GridPolicy) -> np.ndarray:
    """Each group's contract and standard deviation."""
    sums = summed(series_kw, groups)
    return np.column_stack([contracts_kw(sums, policy.risk, policy.measure), sums.std(axis=1)])


def _random_sizes(
    ax: Axes, series_kw: np.ndarray, policy: GridPolicy, largest: int, rng: np.random.Generator
) -> None:
    sizes = np.unique(np.linspace(1, min(largest, len(series_kw)), 7).round().astype(int))
    orders = [rng.permutation(len(series_kw)) for _ in range(_RANDOM_DRAWS)]
    means = np.array(
        [_points(series_kw, [order[:n] for order in orders], policy).mean(axis=0) for n in sizes]
    )
    ax.plot(*means.T, ".:", color=BLACK, label="random coalitions, by size")
    for size, point in zip(sizes, means, strict=True):
        ax.annotate(str(size), point, xytext=(5, -3), textcoords="offset points", size="x-small")


def _random_centres(
    ax: Axes, series_kw: np.ndarray, policy: GridPolicy, n_groups: int, rng: np.random.Generator
) -> None:
    draws = (
        np.array_split(rng.permutation(len(series_kw)), n_groups) for _ in range(_RANDOM_DRAWS)
    )
    centres = np.array([_points(series_kw, groups, policy).mean(axis=0) for groups in draws])
    variances, directions = np.linalg.eigh(np.cov(centres.T))
    width, height = 2 * np.sqrt(np.maximum(variances, 0))
    angle = np.degrees(np.arctan2(directions[1, 0], directions[0, 0]))
    for n in (1, 2, 3):
        ellipse = Ellipse(centres.mean(axis=0), n * width, n * height, angle=angle, fill=False)
        ellipse.set(color=BLACK, linewidth=0.6, label="centres of random structures" * (n == 1))
        ax.add_patch(ellipse)
