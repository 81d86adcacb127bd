"""The coalitions that a user already has, and how many members have left them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from .._arguments import check_count
from .._errors import CoalgraphError, Message, listing, named
from ..games.groupings import coalitions_in


@dataclass(frozen=True, eq=False)
class Start:
    """Today's coalitions. ``labels`` numbers them from 0, with -1 for those who move freely."""

    labels: np.ndarray
    max_moves: int | None
    notes: tuple[Message, ...]

    @property
    def coalitions(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.labels == k) for k in range(self.labels.max(initial=-1) + 1)]


def check_start(start: object, max_moves: object, players: Sequence[Hashable]) -> Start | None:
    """Check ``start`` and ``max_moves``. Members who are no longer players go in a note."""
    if start is None:
        if max_moves is not None:
            raise CoalgraphError(
                named("max_moves"),
                " counts the members who leave their coalitions. Give those as ",
                named("start"),
                ".",
            )
        return None
    limit = None if max_moves is None else check_count("max_moves", max_moves, at_least=0)
    coalitions = coalitions_in(start, "start")
    position = {name: i for i, name in enumerate(players)}
    gone = [name for coalition in coalitions for name in coalition if name not in position]
    staying = ([position[name] for name in names if name in position] for names in coalitions)
    labels = np.full(len(position), -1, np.int64)
    for label, positions in enumerate(filter(None, staying)):
        labels[positions] = label
    as_text = {str(name) for name in players}
    if gone and (labels.max() < 0 or any(str(name) in as_text for name in gone)):
        raise CoalgraphError(
            named("start"),
            f" names {listing(gone)}, but the members are {listing(players)}. Give the same names, "
            "of the same type.",
        )
    note = Message(
        named("start"),
        f" names {listing(gone)}, who are not among the members. They are taken to have left, "
        "which counts as no move.",
    )
    return Start(labels, limit, (note,) if gone else ())


def successors(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """For each old coalition, the label of the new one that carries it on, or -1.

    Old and new are paired one to one so that the most members stay. So when two coalitions merge,
    the members of the smaller have moved; when one splits, those of the smaller part.
    """
    n_old, n_new = before.max(initial=-1) + 1, after.max(initial=-1) + 1
    both = (before >= 0) & (after >= 0)
    if not both.any():
        return np.full(n_old, -1)
    shared = sparse.csr_array((np.ones(both.sum()), (before[both], after[both])), (n_old, n_new))
    shared.data += 1  # Each old coalition may instead take a column of its own, which is worth 1.
    choices = sparse.csr_matrix(sparse.hstack([shared, sparse.eye_array(n_old)]))
    columns = min_weight_full_bipartite_matching(choices, maximize=True)[1]
    return np.where(columns < n_new, columns, -1)


def moved(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Which players have left their coalition. Both arrays label coalitions, with -1 for none."""
    carried_on = np.append(successors(before, after), -1)[before]
    return (before >= 0) & ((after < 0) | (after != carried_on))
