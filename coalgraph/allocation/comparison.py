"""RuleComparison: several splits of one game, side by side."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._errors import listing
from .._result import Result
from ..games.coalitions import Players
from .core import Shares, Stability, shares_by_name
from .result import Allocation, player_index


@dataclass(frozen=True, eq=False, repr=False)
class RuleComparison(Result):
    """Several splits of one game, and the stability of each.

    Attributes
    ----------
    shares : pandas.DataFrame
        A row per player and a column per rule, in the units of the game's values.
    error : pandas.DataFrame
        The errors of those shares that are estimates, and 0 for the others.

    Examples
    --------
    >>> gloves = cg.TableGame([0, 0, 0, 1, 0, 1, 0, 1], ["left", "right", "spare"])
    >>> cg.compare_rules(gloves, ["shapley", "nucleolus"]).summary()["in_core"].to_dict()
    {'shapley': False, 'nucleolus': True}
    """

    shares: pd.DataFrame
    error: pd.DataFrame
    _checks: tuple[Stability, ...]
    _notes: tuple[str, ...]

    def summary(self) -> pd.DataFrame:
        """Return a row per rule: the ``total`` paid, and the fields of its :class:`Stability`.

        Those are ``in_core``, ``excess``, ``worst_coalition``, ``worse_off`` and ``method``.
        """
        summary = self.shares.sum().to_frame("total")
        for field in ("in_core", "excess", "worst_coalition", "worse_off", "method"):
            values = [getattr(check, field) for check in self._checks]
            summary[field] = pd.Series(values, summary.index)
        return summary

    def _headline(self) -> str:
        return "\n".join(["Shares by rule, and whether any coalition would leave", *self._notes])

    def _table(self) -> pd.DataFrame:
        verdicts = {True: "yes", False: "no", None: "not proven"}
        exact = all(check.method == "exact" for check in self._checks)
        rows = {
            "total": self.shares.sum().tolist(),
            "worst excess" if exact else "worst excess found": [c.excess for c in self._checks],
            "in the core": [verdicts[check.in_core] for check in self._checks],
            "worse off than alone": [listing(c.worse_off, 2) or "nobody" for c in self._checks],
        }
        footer = pd.DataFrame(list(rows.values()), list(rows), self.shares.columns, dtype=object)
        return pd.concat([self.shares.astype(object), footer])


def comparison_of(
    players: Players,
    allocations: Mapping[Hashable, Shares],
    checks: list[Stability],
    skipped: Mapping[Hashable, str],
) -> RuleComparison:
    notes = [f"Left out {label!r}: {reason}" for label, reason in skipped.items()]
    shares = np.column_stack([shares_by_name(players, split) for split in allocations.values()])
    error = np.zeros(shares.shape)
    for column, (label, split) in zip(error.T, allocations.items(), strict=True):
        if isinstance(split, Allocation) and split.method == "search":
            notes.append(" ".join([f"{label!r} is by a search.", *split.notes]))
        elif isinstance(split, Allocation) and split.method != "exact":
            column[:] = shares_by_name(players, split.error)
            notes.append(f"{label!r} is {split.method}, with errors of up to {column.max():.2g}.")
    labels = player_index(players), player_index(tuple(allocations))
    return RuleComparison(
        pd.DataFrame(shares, *labels), pd.DataFrame(error, *labels), tuple(checks), tuple(notes)
    )
