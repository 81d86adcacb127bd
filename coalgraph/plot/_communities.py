"""The map of a partition's communities."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import ConvexHull, distance_matrix

from .._arguments import check_instance
from .._errors import CoalgraphError, listing, named
from ..formation.partition.limits import check_amounts
from ..formation.partition.result import Partition
from ..graphs.sites import check_sites, coordinates_of, flat_km
from ._style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, axes, plain_text

# Six of the shared palette, and four of Tol's muted one.
_COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, "#332288", "#999933", "#882255", "#44AA99")
_SUN: Any = (8, 1, 0)
_MAX_LABELLED = 16
_CIRCLE = np.exp(2j * np.pi * np.arange(24) / 24).view(float).reshape(-1, 2)


def communities(
    partition: Partition,
    sites: pd.DataFrame,
    generation: pd.DataFrame | pd.Series | Mapping[Hashable, float] | None = None,
    *,
    unit: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Map who is in which community, and what each gains.

    Lines and a shaded outline join the members of a community; they are not cables. With many
    communities the colours repeat, and only those that gain most are labelled.

    Parameters
    ----------
    partition : Partition
        What `best_partition` returned.
    sites : pandas.DataFrame
        The ``lat`` and ``lon`` of each member, as for `proximity_graph`.
    generation : pandas.DataFrame, pandas.Series or mapping, optional
        An amount for each member, such as installed kW, or a frame of kWh. Members who have any
        are drawn as suns, which grow with it.
    unit : str, optional
        Of the game's values, such as "EUR" or "kWh".
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> sites = pd.DataFrame({"lat": [48.850, 48.855, 48.900], "lon": [2.35, 2.36, 2.35]})
    >>> game = cg.FunctionGame(range(3), lambda names: len(names) - 1)
    >>> found = cg.best_partition(game, cg.proximity_graph(sites, max_km=2))
    >>> ax = cg.plot.communities(found, sites, unit="EUR")
    """
    check_instance("partition", partition, Partition)
    places = _places(partition, check_sites(sites))
    if isinstance(generation, pd.DataFrame):
        generation = generation.sum().clip(lower=0)
    amounts = np.zeros(len(places))
    if generation is not None:
        amounts = check_amounts("generation", generation, partition.players)
    table, labels = partition.summary().query("size > 1"), partition.labels.to_numpy()
    groups = [np.flatnonzero(labels == number) for number in table.index]
    span = float(np.ptp(places, axis=0).max()) or 1.0
    unit = f" {plain_text(unit)}" if unit else ""

    ax = axes(ax)
    colours = _colours([places[group] for group in groups])
    _join(ax, [places[group] for group in groups], colours, span)
    of_member = np.full(len(places), GREY)
    for group, colour in zip(groups, colours, strict=True):
        of_member[group] = colour
    _mark(ax, places, of_member, amounts)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.07)
    ax.set_axis_off()
    scale = _scale_bar(ax, places.min(axis=0) - 0.07 * span, span)
    ax.set_title(_title(partition, table, unit), fontsize="medium")
    _legend(ax, bool(groups), bool((of_member == GREY).any()), amounts)
    n_labelled = _MAX_LABELLED if len(groups) <= _MAX_LABELLED else _MAX_LABELLED // 2
    texts = [f"{k}: {_amount(gain, '+')}{unit}" for k, gain in table["gain"].items()][:n_labelled]
    _label(ax, texts, np.r_[places, scale], groups, colours)
    return ax


def _places(partition: Partition, sites: pd.DataFrame) -> np.ndarray:
    rows = sites.index.get_indexer(pd.Index(partition.players, tupleize_cols=False))
    if (rows < 0).any():
        missing = listing(partition.players[i] for i in np.flatnonzero(rows < 0))
        raise CoalgraphError(
            named("sites"), f" lacks {missing}; it has {listing(sites.index, 4)}. Add their places."
        )
    return flat_km(coordinates_of(sites.iloc[rows]))


def _colours(groups: list[np.ndarray]) -> list[str]:
    """Give each community the colour whose other bearers are farthest away."""
    centres = np.array([places.mean(axis=0) for places in groups])
    nearest, colours = np.full((len(_COLOURS), len(groups)), np.inf), []
    for k, centre in enumerate(centres):
        chosen = nearest[:, k].argmax()
        nearest[chosen] = np.minimum(nearest[chosen], np.hypot(*(centres - centre).T))
        colours.append(_COLOURS[chosen])
    return colours


def _join(ax: Axes, groups: list[np.ndarray], colours: list[str], span: float) -> None:
    few = len(groups) <= _MAX_LABELLED
    outlines, lines, line_colours = [], [], []
    for places, colour in zip(groups, colours, strict=True):
        rim = (places[:, None] + (0.025 if few else 0.008) * span * _CIRCLE).reshape(-1, 2)
        outlines.append(rim[ConvexHull(rim).vertices])
        tree = minimum_spanning_tree(distance_matrix(places, places) + span)  # 0 would be no edge.
        lines += list(places[np.column_stack(tree.nonzero())])
        line_colours += [colour] * (len(places) - 1)
    shade = 0.13 if few else 0.07
    ax.add_collection(PolyCollection(outlines, facecolors=colours, alpha=shade, linewidths=0))
    ax.add_collection(LineCollection(lines, colors=line_colours, linewidths=1.2 if few else 0.5))


def _mark(ax: Axes, places: np.ndarray, colours: np.ndarray, amounts: np.ndarray) -> None:
    area, suns = float(np.clip(2500 / len(places), 4, 45)), amounts > 0
    style: dict[str, Any] = {"edgecolors": "white", "linewidths": min(0.6, area / 30), "zorder": 3}
    x, y = places.T
    ax.scatter(x[~suns], y[~suns], area, list(colours[~suns]), **style)
    if suns.any():
        sizes = area * (2.5 + 6 * amounts[suns] / amounts.max())
        ax.scatter(x[suns], y[suns], sizes, list(colours[suns]), marker=_SUN, **style)


def _scale_bar(ax: Axes, corner: np.ndarray, span: float) -> np.ndarray:
    """Also return points along it, which labels must not hide."""
    lengths = 10 ** np.floor(np.log10(span / 4)) * np.array([1, 2, 5])
    km, (x, y) = lengths[lengths <= span / 4].max(initial=lengths[0]), corner
    ax.plot([x, x + km], [y, y], color=BLACK, linewidth=1.2, marker="|")
    text = f"{km:,g} km" if km >= 1 else f"{1000 * km:g} m"
    ax.annotate(text, (x + km, y), (5, 0), textcoords="offset points", va="center", size="small")
    return np.linspace(corner, (x + km + 0.12 * span, y), 40)


def _title(partition: Partition, table: pd.DataFrame, unit: str) -> str:
    if table.empty:
        return f"No community among {len(partition.players):,} members"
    subject = "1 community gains" if len(table) == 1 else f"{len(table):,} communities gain"
    proof = "proven best" if partition.optimal else "not proven best"
    return (
        f"{subject} {_amount(partition.gain)}{unit} over going alone\n"
        f"{table['size'].sum():,} of {len(partition.players):,} members; {proof}"
    )


def _legend(ax: Axes, any_joined: bool, any_alone: bool, amounts: np.ndarray) -> None:
    def entry(label: str, marker: Any = "o", colour: str = BLACK, size: float = 5) -> Line2D:
        return Line2D([], [], ls="", marker=marker, color=colour, ms=size, mew=0, label=label)

    entries = []
    if amounts.any():
        entries.append(entry("generates (larger: more)", _SUN, size=11))
    if not amounts.all():
        entries.append(entry("only consumes" if amounts.any() else "member"))
    if any_joined:
        entries.append(Line2D([], [], color=BLUE, label="community (number: gain)"))
    if any_alone:
        entries.append(entry("in none", colour=GREY))
    place: dict[str, Any] = {
        "loc": "upper center",
        "bbox_to_anchor": (0.5, 0),
        "columnspacing": 1.2,
    }
    ax.legend(handles=entries, ncols=4, fontsize="small", frameon=False, handletextpad=0.4, **place)


def _label(
    ax: Axes, texts: list[str], places: np.ndarray, groups: list[np.ndarray], colours: list[str]
) -> None:
    """Put each label beside a member of its community, where it hides the least."""
    ax.autoscale_view()
    ax.apply_aspect()
    to_points = 72 / ax.figure.dpi
    dots, frame = ax.transData.transform(places) * to_points, ax.bbox.get_points() * to_points
    taken = np.empty((0, 4))  # The centre and half the size of each label so far.
    for text, group, colour in zip(texts, groups, colours, strict=False):
        half, members = np.array([2.4 * len(text) + 4, 8.0]), group[:: len(group) // 40 + 1]
        shifts = np.concatenate([(half + gap) * _CIRCLE[::2] for gap in (8, 20, 36)])
        spots = (dots[members, None] + shifts).reshape(-1, 2)
        hidden = (np.abs(spots[:, None] - dots) < half + 5).all(axis=2).sum(axis=1)
        clashes = (np.abs(spots[:, None] - taken[:, :2]) < half + taken[:, 2:]).all(axis=2).sum(1)
        outside = ((spots - half < frame[0]) | (spots + half > frame[1])).any(axis=1)
        away = np.hypot(*(spots - dots[group].mean(axis=0)).T) / 200
        lead = np.tile(np.hypot(*shifts.T), len(members)) / 50
        best = np.argmin(hidden + 100 * (clashes + outside) + away + lead)
        taken = np.vstack([taken, [*spots[best], *half]])
        member, shift = divmod(best, len(shifts))
        ax.annotate(
            text,
            places[members[member]],
            shifts[shift],
            textcoords="offset points",
            ha="center",
            va="center",
            size=8,
            bbox={"boxstyle": "round,pad=0.25", "fc": "white", "ec": colour, "alpha": 0.9},
            arrowprops={"arrowstyle": "-", "color": colour, "lw": 0.6, "ls": ":"},
            zorder=4,
        )


def _amount(number: float, sign: str = "") -> str:
    digits = ",.0f" if abs(number) >= 100 else ".2f" if abs(number) >= 0.1 else ".2g"
    return f"{number:{sign}{digits}}"
