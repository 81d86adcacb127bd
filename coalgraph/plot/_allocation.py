"""Allocation rules side by side."""

import numpy as np
from matplotlib.axes import Axes

from .._errors import CoalgraphError
from ..allocation.comparison import RuleComparison
from ._style import axes, name_ticks, plain_text, series_style

_MAX_NAMED = 30
_VERDICTS = {True: "in the core", False: "not in the core", None: "stability not proven"}


def rules(comparison: RuleComparison, *, unit: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot each player's share under each rule, and say which rules are stable.

    Estimated shares carry bars of twice their error. More than 30 players are ranked by the first
    rule.

    Parameters
    ----------
    comparison : RuleComparison
        From :func:`coalgraph.compare_rules`.
    unit : str, optional
        The unit of the game's values, such as "kW" or "EUR", for the axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> gloves = cg.TableGame([0, 0, 0, 1, 0, 1, 0, 1], ["left", "right", "spare"])
    >>> ax = cg.plot.rules(cg.compare_rules(gloves))
    """
    if not isinstance(comparison, RuleComparison):
        raise CoalgraphError(
            f"comparison must be the result of compare_rules(game); got a "
            f"{type(comparison).__name__}."
        )
    shares, errors = comparison.shares.to_numpy(), comparison.error.to_numpy()
    n_players, n_rules = shares.shape
    few = n_players <= _MAX_NAMED
    order = np.arange(n_players) if few else np.argsort(-shares[:, 0], kind="stable")

    ax = axes(ax)
    for position, (rule, in_core) in enumerate(comparison.summary()["in_core"].items()):
        # Rules often agree, so each has its own lane within a player's place.
        lane = 0.7 * ((position + 0.5) / n_rules - 0.5)
        ax.errorbar(
            np.arange(n_players) + lane,
            shares[order, position],
            2 * errors[order, position] if errors[:, position].any() else None,
            linestyle="none",
            elinewidth=1 if few else 0.5,
            markersize=5 if few else 2.5,
            label=f"{plain_text(rule)}: {_VERDICTS[in_core]}",
            **series_style(position),
        )
    if few:
        for place in range(1, n_players, 2):
            ax.axvspan(place - 0.5, place + 0.5, color="0.95", linewidth=0, zorder=0)
        ax.set_xlim(-0.5, n_players - 0.5)
    ax.axhline(0, color="black", linewidth=0.5)
    name_ticks(ax, list(comparison.shares.index[order]))
    first = plain_text(comparison.shares.columns[0])
    ax.set_xlabel("Player" if few else f"{n_players:,} players, ranked by {first}")
    ax.set_ylabel(f"Share ({plain_text(unit or 'in the unit of the game')})")
    ax.legend(markerscale=1 if few else 2)
    return ax
