"""Allocation: the result of a rule."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._errors import CoalgraphError
from .._result import Result
from ..games.coalitions import Players


class UndefinedRule(CoalgraphError):
    """The rule gives no split of this game, though the game itself is sound."""


@dataclass(frozen=True, eq=False, repr=False)
class Allocation(Result):
    """Each player's share of a game's value, and how it was found.

    Attributes
    ----------
    shares : pandas.Series
        Shares by name, in the units of the game's values.
    error : pandas.Series
        By name, in the same units: 0 when exact, the standard error when sampled, and the game's
        own estimate when analytic. A search has no measure of its error, and leaves 0 here.
    method : str
        "exact", "sampled", "analytic" or "search". Under ``method="auto"``, the one picked.
    rule : str
        The rule's name, such as "shapley" or "nucleolus".
    n_samples : int or None
        The number of orders of arrival that were sampled.
    epsilon : float or None
        From :func:`least_core`: the smallest worst excess that any split can reach. From a search,
        by any rule: a proven bound on that from below, so above 0 the core is empty.
    epsilon_at_most : float or None
        A proven bound from above: ``epsilon`` itself when exact, 0 if the game knows a split in
        its core, and None if nothing is proven.
    notes : tuple of str
        What a search did and did not prove.

    Examples
    --------
    >>> split = cg.least_core(cg.TableGame([0, 1, 2, 5], players=["a", "b"]))
    >>> split.shares.to_dict(), split.epsilon, split.method
    ({'a': 2.0, 'b': 3.0}, -1.0, 'exact')
    """

    shares: pd.Series
    error: pd.Series
    method: str
    rule: str
    n_samples: int | None = None
    epsilon: float | None = None
    epsilon_at_most: float | None = None
    notes: tuple[str, ...] = ()

    def _headline(self) -> str:
        how = {
            "sampled": f"estimated from {self.n_samples or 0:,} sampled orders; standard errors",
            "analytic": "analytic, with estimated errors",
            "search": "by a search, not proven",
        }.get(self.method, self.method)
        headline = f"Shares of {self.shares.sum():,.6g} by rule {self.rule!r} ({how})"
        if self.epsilon is not None and self.method == "exact":
            headline += f", epsilon {self.epsilon:,.6g}"
        return "\n".join([headline, *self.notes])

    def _table(self) -> pd.DataFrame:
        table = pd.DataFrame({"share": self.shares, "error": self.error})
        return table[["share"]] if self.method in ("exact", "search") else table


def allocation_of(
    players: Players,
    shares: np.ndarray,
    rule: str,
    method: str = "exact",
    error: np.ndarray | None = None,
    *,
    n_samples: int | None = None,
    epsilon: float | None = None,
    epsilon_at_most: float | None = None,
    notes: tuple[str, ...] = (),
) -> Allocation:
    # A matrix product may round equal sums differently, which must not pay a null player.
    noise = 1e-14 * np.abs(shares).sum()
    error = np.zeros(len(players)) if error is None else error
    shares, error = (
        np.where(np.abs(amounts) <= noise, 0.0, amounts) for amounts in (shares, error)
    )
    index = player_index(players)
    return Allocation(
        pd.Series(shares, index, name="share"),
        pd.Series(error, index, name="error"),
        method,
        rule,
        n_samples,
        epsilon,
        epsilon_at_most,
        notes,
    )


def player_index(players: Players) -> pd.Index:
    """An index that keeps every name as it is: tuples stay tuples, and 1 stays 1 beside 2.5."""
    mixed = len(set(map(type, players))) > 1
    return pd.Index(list(players), dtype=object if mixed else None, tupleize_cols=False)
