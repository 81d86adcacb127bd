"""Coalitions as users give them, and their members' data on the timetable, batch by batch."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._errors import CoalgraphError, listing, named
from ..._names import name_order
from ..._parallel import Shared, checkpoint, run_jobs
from ..._progress import Progress
from ...formation.structure import CoalitionStructure
from ...meters.fleet import Fleet, StoredFleet, batches
from ...meters.frames import check_frame
from .timetable import Timetable

Teams: TypeAlias = tuple[tuple[Hashable, ...], ...]

_TEAMS_PER_TASK = 16


def check_teams(coalitions: object) -> Teams:
    if isinstance(coalitions, CoalitionStructure):
        return coalitions.coalitions

    def is_list(value: object) -> bool:
        return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)

    given: Any = getattr(coalitions, "coalitions", coalitions)
    given = list(given) if is_list(given) else []
    teams = tuple(tuple(team) if is_list(team) else () for team in given)
    if not teams or not all(teams):
        raise CoalgraphError(
            named("coalitions"),
            " must be a CoalitionStructure, or a list of names for each coalition, such as "
            "[['a', 'b'], ['c']]. For all members as one, pass [list(surplus_kw)].",
        )
    counts = Counter(name for team in teams for name in team)
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise CoalgraphError(
            f"{listing(repeated)} would be sold more than once. List each member once, in one "
            "coalition."
        )
    return teams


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
) -> list[Any]:
    """Return ``work(*shared, team)`` for each team. A task reads only its own members."""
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
        tasks.append(({number: teams[number] for number in run}, parts))
    answers = run_jobs(
        _run_task,
        tasks,
        shared=Shared(work, shared, table),
        n_jobs=n_jobs,
        progress=progress,
        label=label,
    )
    return [answer for batch in answers for answer in batch]


def _run_task(
    work: Callable[..., Any],
    shared: tuple[Any, ...],
    table: Timetable,
    task: tuple[dict[int, tuple[Hashable, ...]], list[Fleet | None]],
) -> list[Any]:
    return [work(*shared, team) for team in _read(table, *task)]


def _read(
    table: Timetable, teams: dict[int, tuple[Hashable, ...]], fleets: list[Fleet | None]
) -> Iterator[Team]:
    sources = [fleet and _rows(table, fleet) for fleet in fleets]
    for done, (number, team) in enumerate(teams.items()):
        checkpoint(done / len(teams))
        names = [team[position] for position in name_order(team)]
        yield Team(number, names, [source and _pick(*source, names) for source in sources])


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
