"""What all figures share: colours, axes, and the safe display of users' names."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, YELLOW, BLACK = COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#F0E442",
    "#000000",
)
GREY = "#999999"
MARKERS = "osD^vP<X>*h"
LINE_STYLES = ("-", "--", "-.", ":")

_SMALLEST_FONT = 5


def axes(ax: Axes | None) -> Axes:
    """Return the caller's Axes, or those of a new figure."""
    if ax is None:
        _, ax = plt.subplots(figsize=(7.5, 4.5), layout="constrained")
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def series_style(position: int) -> dict:
    """A colour and a marker for one of several series, so that colour is never the only cue."""
    return {"color": COLOURS[position % len(COLOURS)], "marker": MARKERS[position % len(MARKERS)]}


def plain_text(name: object) -> str:
    """Escape a name, so matplotlib neither reads it as mathematics nor hides it in a legend."""
    text = str(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def name_ticks(ax: Axes, names: Sequence[object]) -> None:
    """Name the x positions 0, 1, ...; with many names, only as many as stay legible."""
    width = ax.get_window_extent().width * 72 / ax.figure.dpi  # In points, as fonts are.
    positions = np.arange(len(names))[:: int(np.ceil(len(names) * _SMALLEST_FONT / width))]
    labels = [plain_text(names[position]) for position in positions]
    crowded = len(labels) * max(map(len, labels)) > 60
    ax.set_xticks(positions, labels, rotation=90 if crowded else 0)
    if (room := width / len(positions)) < plt.rcParams["font.size"]:
        ax.tick_params(axis="x", labelsize=room)
