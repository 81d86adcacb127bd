"""Formation in groups, for a fleet that no process holds whole.

Each worker reads one group and forms its coalitions. A second round deals those coalitions and the
leftovers anew and searches on from there, so it can only gain.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from .._arguments import check_count
from .._errors import CoalgraphError, Message, listing, message_of, named, use
from .._parallel import run_jobs
from .._progress import Progress
from ..graphs.links import Links
from ..meters.fleet import Fleet, FrameFleet
from .diagnosis import some_invalid
from .groups import apportion, deal
from .limits import UNASSIGNED, Limits
from .problem import history_table
from .structure import CoalitionStructure

Form = Callable[..., CoalitionStructure]

_GROUP_VALUES = 2**25  # 256 MB as floats
_SAMPLE_MEMBERS = 512
_SECOND_EFFORT = 8
_SECOND_CUT = 0.35  # Away from where the first round cut the graph.


def check_group_size(group_size: int | None, fleet: Fleet, n_coalitions: object) -> int:
    n_members = len(fleet.members)
    if group_size is not None:
        return check_count("group_size", group_size)
    if isinstance(fleet, FrameFleet):
        return n_members
    size = int(np.clip(_GROUP_VALUES // len(fleet.stamps), 256, 2048))
    if isinstance(n_coalitions, str):
        return size
    return max(size, math.ceil(n_members / check_count("n_coalitions", n_coalitions)))


def sample_of(fleet: Fleet, names: list[Hashable], group_size: int, seed: int) -> pd.DataFrame:
    """Enough members to check the stamps, and to choose one alpha for all groups."""
    drawn = np.random.default_rng(seed).permutation(len(names))[: min(group_size, _SAMPLE_MEMBERS)]
    return fleet.read([names[member] for member in drawn])


@dataclass(frozen=True, eq=False)
class _Group:
    fleet: Fleet
    links: Links
    n_coalitions: int | str
    start: list[list[Hashable]] | None
    max_moves: int | None
    seed: int


@dataclass(frozen=True, eq=False)
class Rounds:
    """``form`` is `form_coalitions` with the options that all groups share. Members go by their
    positions in ``names``."""

    form: Form
    fleet: Fleet
    names: list[Hashable]
    limits: Limits
    group_size: int
    seed: int
    n_jobs: int | None
    progress: Progress

    def run(self, effort: int | None) -> CoalitionStructure:
        homes, max_moves = self.limits.homes, self.limits.max_moves
        labels = np.full(len(self.names), UNASSIGNED) if homes is None else homes
        parts = self._round(1, labels, max_moves, partial(self.form, effort=effort))
        first = self._joined(parts)
        steps = [("groups", first.utility, len(first._assigned))]
        found = first
        if first.unassigned or not first.summary()["valid"].all():
            quick = min(effort or _SECOND_EFFORT, _SECOND_EFFORT)
            form = partial(self.form, effort=quick, n_restarts=1)
            moves_left = None if max_moves is None else 0
            found = self._joined(self._round(2, self.labels_of(first), moves_left, form))
            steps.append(("leftovers", found.utility, len(found._assigned)))
        notes = (
            *_validity_notes(found, parts[0]),
            Message(
                f"Formed in {len(parts):,} groups. No coalition is larger than a group; for larger "
                f"ones, raise ",
                named("group_size"),
                f" from {self.group_size:,}.",
            ),
        )
        return replace(found, history=history_table(steps), notes=notes)

    def labels_of(self, structure: CoalitionStructure) -> np.ndarray:
        label = {name: k for k, names in enumerate(structure.coalitions) for name in names}
        return np.array([label.get(name, UNASSIGNED) for name in self.names])

    def _round(
        self, number: int, labels: np.ndarray, max_moves: int | None, form: Form
    ) -> list[CoalitionStructure]:
        rng = np.random.default_rng([self.seed, number])
        cut = 0.5 if number == 1 else _SECOND_CUT
        dealt = deal(labels, self.limits.links, self.group_size, rng, cut)
        counts = self._counts(dealt, labels, needs_one_each=number == 1)
        assigned = np.array([np.count_nonzero(labels[members] >= 0) for members in dealt])
        moves = apportion(max_moves or 0, assigned, np.zeros_like(assigned), assigned)
        groups = []
        for members, count, own_moves in zip(dealt, counts, moves.tolist(), strict=True):
            if not count:
                continue
            names = [self.names[member] for member in members]
            start: dict[int, list[Hashable]] = {}
            for name, label in zip(names, labels[members].tolist(), strict=True):
                if label != UNASSIGNED:
                    start.setdefault(label, []).append(name)
            group = _Group(
                self.fleet.among(names),
                self.limits.links.among(members),
                count if self.limits.n_coalitions else "auto",
                list(start.values()) or None,
                own_moves if start and max_moves is not None else None,
                int(rng.integers(2**31)),
            )
            groups.append(group)
        return run_jobs(
            partial(_form_group, form),
            groups,
            n_jobs=self.n_jobs,
            progress=self.progress,
            label=f"round {number}",
        )

    def _counts(
        self, dealt: list[np.ndarray], labels: np.ndarray, needs_one_each: bool
    ) -> list[int]:
        """How many coalitions each group forms or, if that is free, has room for."""
        sizes, total = np.array([len(members) for members in dealt]), self.limits.n_coalitions
        most = sizes // self.limits.min_size
        least = np.array([len(set(labels[members]) - {UNASSIGNED}) for members in dealt])
        if needs_one_each:
            least = np.maximum(least, most > 0)
        if most.sum() < (total or 1):
            advice = Message("are too small to hold the coalitions. Raise ", named("group_size"))
        elif total is None:
            return most.tolist()
        elif least.sum() > total:
            advice = Message(
                f"need {least.sum():,} coalitions or more. Ask for as many, raise ",
                named("group_size"),
                ", or use ",
                use(n_coalitions="auto"),
            )
        else:
            return apportion(total, sizes, least, np.maximum(least, most)).tolist()
        groups = f"The {len(dealt):,} groups of up to {sizes.max():,} members "
        raise CoalgraphError(groups, advice, ".")

    def _joined(self, parts: list[CoalitionStructure]) -> CoalitionStructure:
        members = tuple(self.fleet.members)
        column = {name: position for position, name in enumerate(members)}
        joined: dict[str, Any] = {
            field: tuple(chain.from_iterable(getattr(part, field) for part in parts))
            for field in ("coalitions", "_mean_kw", "_std_kw", "_contract_kw", "_profile_kw")
        }
        joined["coalitions"] = tuple(
            tuple(sorted(names, key=column.__getitem__)) for names in joined["coalitions"]
        )
        whole = replace(parts[0], members=members, epsilon=None, **joined)
        return whole._best_first(whole.alpha)


def _form_group(form: Form, group: _Group) -> CoalitionStructure:
    names, graph = list(group.fleet.members), None
    if group.links.adjacency is not None:
        graph = nx.from_scipy_sparse_array(group.links.adjacency)
        graph = nx.relabel_nodes(graph, dict(enumerate(names)))
    try:
        return form(
            group.fleet.read(names),
            group.n_coalitions,
            graph=graph,
            start=group.start,
            max_moves=group.max_moves,
            random_state=group.seed,
        )
    except CoalgraphError as error:
        raise CoalgraphError(f"In the group of {listing(names, 3)}: ", message_of(error)) from None


def _validity_notes(found: CoalitionStructure, first_part: CoalitionStructure) -> list[str]:
    valid = found.summary()["valid"]
    if not valid.any():
        return ["No group has a valid coalition. In the first: " + first_part.notes[0]]
    return [] if valid.all() else [some_invalid(int((~valid).sum()), len(valid), True)]
