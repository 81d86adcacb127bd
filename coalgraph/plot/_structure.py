"""What the coalitions of one structure promise."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._arguments import check_instance
from .._errors import CoalgraphError, joined
from ..formation.structure import CoalitionStructure
from ._style import BLUE, GREY, LINE_STYLES, VERMILION, axes, plain_text, series_style

_MAX_BARS = 20
_MAX_PROFILES = 8
_NAMES_WIDTH = 28


def contracts(structure: CoalitionStructure, *, ax: Axes | None = None) -> Axes:
    """Show each coalition's contract within its mean surplus, or its daily profile.

    Parameters
    ----------
    structure : CoalitionStructure
        The coalitions. The first 20 are drawn, or 8 if they have daily profiles.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> surplus_kw = pd.DataFrame({"a": [9, 1] * 10, "b": [1, 7] * 10, "c": [3, 2] * 10})
    >>> structure = cg.CoalitionStructure.from_coalitions(surplus_kw, [["a", "b"], ["c"]])
    >>> ax = cg.plot.contracts(structure)
    """
    table = check_structure("structure", structure).summary()
    shown = table[: _MAX_PROFILES if structure.block else _MAX_BARS]
    ax = axes(ax)
    (_profiles if structure.block else _bars)(ax, structure, shown)
    some = "" if len(shown) == len(table) else f"; the first {len(shown)} are drawn"
    ax.set_title(
        f"{table['valid'].sum():,} of {len(table):,} coalitions can promise "
        f"{table['contract_kw'][table['valid']].sum():,.1f} kW"
        f"{' on average' if structure.block else ''}, at a risk of "
        f"{100 * structure.policy.risk:g}%{some}",
        fontsize="medium",
    )
    return ax


def check_structure(name: str, structure: object) -> CoalitionStructure:
    checked = check_instance(name, structure, CoalitionStructure)
    if not checked.coalitions:
        raise CoalgraphError("There are no coalitions to draw. ", joined(" ", checked.notes))
    return checked


def _bars(ax: Axes, structure: CoalitionStructure, table: pd.DataFrame) -> None:
    rows = table.index.to_numpy()
    promised = table["contract_kw"].where(table["valid"], 0.0)
    ax.barh(rows, table["mean_kw"], 0.7, color=GREY, alpha=0.35, label="mean surplus")
    ax.barh(rows, promised, 0.7, color=BLUE, label="contract")
    for row, kw in promised.items():
        text = f"{kw:,.1f} kW" if kw else "no valid contract"
        ax.annotate(text, (kw, row), (4, 0), textcoords="offset points", va="center", size="small")
    if least_kw := structure.policy.min_contract_kw:
        ax.axvline(least_kw, color=VERMILION, linestyle=":", label="least contract")
    separator = "\n" if len(rows) <= _MAX_BARS // 2 else ": "
    labels = [f"Coalition {row}{separator}{_who(structure.coalitions[row])}" for row in rows]
    ax.set_yticks(rows, labels, size="small")
    ax.set(xlabel="Power (kW)", ylim=(len(rows) - 0.4, -0.6))
    ax.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=3)


def _profiles(ax: Axes, structure: CoalitionStructure, table: pd.DataFrame) -> None:
    length = pd.Timedelta(structure.block) / pd.Timedelta(hours=1)
    edges = np.arange(0, 24 + length / 2, length)
    day = pd.date_range("2001", periods=len(edges) - 1, freq=structure.block).strftime("%H:%M")
    profile_kw = structure.profile_kw.reindex(day, fill_value=0.0)
    for number in table.index:
        ax.stairs(
            profile_kw[number],
            edges,
            baseline=None,
            color=series_style(number)["color"],
            linestyle=LINE_STYLES[number % len(LINE_STYLES)],
            linewidth=1.8,
            label=f"{number}: {_who(structure.coalitions[number])}",
        )
    ax.set_xticks(range(0, 25, 3), [f"{hour:02}:00" for hour in range(0, 25, 3)])
    ax.set(xlabel="Time of day", ylabel="Contract (kW)", xlim=(0, 24))
    ax.legend(title="Coalition", fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))


def _who(members: tuple) -> str:
    names = ", ".join(map(str, members))
    if len(names) <= _NAMES_WIDTH:
        return plain_text(names)
    return f"{len(members):,} member{'s' * (len(members) > 1)}"
