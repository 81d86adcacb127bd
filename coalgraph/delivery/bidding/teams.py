"""Coalitions as users give them, and their members' data on the timetable, batch by batch."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._errors import CoalgraphError, joined, listing, named
from ..._names import name_order
from ..._parallel import Shared, checkpoint, run_jobs
from ..._progress import Progress
from ...games.groupings import coalitions_in
from ...meters.fleet import Fleet, StoredFleet, batches
from ...meters.frames import check_frame
from .timetable import Timetable

Teams: TypeAlias = tuple[tuple[Hashable, ...], ...]

_TEAMS_PER_TASK = 16


def check_teams(coalitions: object) -> Teams:
    if teams := coalitions_in(coalitions, "coalitions"):
        return tuple(map(tuple, teams))
    raise CoalgraphError(
        "There is no coalition to bid for. Give lists of names, such as [list(surplus_kw)] for all "
        "members as one. ",
        joined(" ", getattr(coalitions, "notes", ())),
    )


def check_members(fleet: Fleet, teams: Teams) -> list[Hashable]:
    """The members of all teams, if the fleet has them."""
    names, held = [name for team in teams for name in team], set(fleet.members)
    if absent := [name for name in names if name not in held]:
        raise CoalgraphError(
            named(fleet.name), f" has no column for {listing(absent)}. Add theirs."
        )
    return names


def sorted_stamps(fleet: Fleet) -> pd.Index:
    """The fleet's stamps, checked without reading a value."""
    return check_frame(pd.DataFrame({"stamps": 0.0}, fleet.stamps), fleet.name).index


@dataclass(frozen=True, eq=False)
class Team:
    """A coalition's data, with a row per member in the order of names."""

    number: int
    names: list[Hashable]
    series: list[np.ndarray | None]  # One for each fleet that was asked for.


def for_each_team(
    work: Callable[..., Any],
    shared: tuple[Any, ...],
    table: Timetable,
    teams: Teams,
    fleets: list[Fleet | None],
    *,
    n_jobs: int | None,
    progress: Progress,
    label: str,
) -> dict[int, Any]:
    """By number, ``work(*shared, team)`` for each team with members. Tasks read only theirs."""
    assert fleets[0] is not None
    runs = batches(fleets[0], teams)
    if not any(isinstance(fleet, StoredFleet) for fleet in fleets):
        size = _TEAMS_PER_TASK
        runs = [run[at : at + size] for run in runs for at in range(0, len(run), size)]
    held = [set(() if fleet is None else fleet.members) for fleet in fleets]
    tasks = []
    for run in runs:
        names = [name for number in run for name in teams[number]]
        wanted = ([name for name in names if name in has] for has in held)
        parts = [
            f.among(some) if f and some else None for f, some in zip(fleets, wanted, strict=True)
        ]
        tasks.append(({number: teams[number] for number in run if teams[number]}, parts))
    answers = run_jobs(
        _run_task,
        tasks,
        shared=Shared(work, shared, table),
        n_jobs=n_jobs,
        progress=progress,
        label=label,
    )
    return {number: answer for batch in answers for number, answer in batch.items()}


def _run_task(
    work: Callable[..., Any],
    shared: tuple[Any, ...],
    table: Timetable,
    task: tuple[dict[int, tuple[Hashable, ...]], list[Fleet | None]],
) -> dict[int, Any]:
    return {team.number: work(*shared, team) for team in _read(table, *task)}


def _read(
    table: Timetable, teams: dict[int, tuple[Hashable, ...]], fleets: list[Fleet | None]
) -> Iterator[Team]:
    sources = [_rows(table, fleet) if fleet else None for fleet in fleets]
    for done, (number, team) in enumerate(teams.items()):
        checkpoint(done / len(teams))
        names = [team[position] for position in name_order(team)]
        yield Team(number, names, [_pick(*rows, names) if rows else None for rows in sources])


def _rows(table: Timetable, fleet: Fleet) -> tuple[np.ndarray, dict[Hashable, int]]:
    names = list(dict.fromkeys(fleet.members))
    frame: pd.DataFrame = check_frame(fleet.read(names), fleet.name, allow_missing=True)
    return table.laid_out(frame, fleet.name), {name: row for row, name in enumerate(names)}


def _pick(
    series: np.ndarray, row_of: dict[Hashable, int], names: list[Hashable]
) -> np.ndarray | None:
    """The members' rows, with NaN for those that the fleet lacks; None if it lacks them all."""
    rows = np.array([row_of.get(name, -1) for name in names])
    if (rows < 0).all():
        return None
    picked = series[rows]
    picked[rows < 0] = np.nan
    return picked
