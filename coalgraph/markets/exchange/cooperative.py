"""Cooperative: members' checked data, and the runs of any of their coalitions."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ..._arguments import check_choice
from ..._errors import CoalgraphError, listing
from ..._parallel import run_threads
from ..._progress import Progress, progress_bar
from ...meters.frames import check_energy, interval_hours
from ..battery import Batteries, BatteryArrays, battery_arrays

if TYPE_CHECKING:
    import networkx as nx

MECHANISMS = ("none", "individual", "exchange", "efficient")

_TASK_SECONDS = 0.03
_TASKS_PER_ROUND = 64


class Links(NamedTuple):
    """Member ``m`` may sell to ``buyers[starts[m]:starts[m + 1]]``."""

    starts: np.ndarray
    buyers: np.ndarray


class Run(NamedTuple):
    """All members' run. Arrays are by interval and member, or by member at the end."""

    traded_kwh: np.ndarray
    battery_kwh: np.ndarray
    grid_kwh: np.ndarray
    fill: np.ndarray
    stored_kwh: np.ndarray
    room_kwh: np.ndarray
    loss_kwh: float


@dataclass(frozen=True, eq=False)
class Cooperative:
    """Members in the order in which they sell: from the least efficient battery to the most.

    A member without a battery comes first, since it can keep none of its surplus.
    """

    surplus_kwh: np.ndarray
    hours: np.ndarray
    batteries: BatteryArrays
    links: Links | None
    mechanism: str

    @property
    def trades(self) -> bool:
        return self.mechanism in ("exchange", "efficient")

    def under(self, mechanism: str) -> "Cooperative":
        return replace(self, mechanism=mechanism)

    def among(self, places: np.ndarray) -> "Cooperative":
        """Keep the members at these places, which ascend."""
        links = self.links
        if links is not None:
            own = (links.buyers[links.starts[m] : links.starts[m + 1]] for m in places)
            links = _packed([np.searchsorted(places, b[np.isin(b, places)]).tolist() for b in own])
        return replace(
            self,
            surplus_kwh=np.ascontiguousarray(self.surplus_kwh[:, places]),
            batteries=BatteryArrays(*(values[places] for values in self.batteries)),
            links=links,
        )

    def seconds(self, size: float) -> float:
        """A rough time for one run of a coalition of this size."""
        per_interval = 2e-8 + 3e-9 * size
        if self.trades and self.links is not None:
            per_interval += 2e-7 * size + 2e-8 * len(self.links.buyers)
        return len(self.hours) * per_interval

    def run(self) -> Run:
        """Run all members together, and record what each does."""
        length, n = self.surplus_kwh.shape
        everyone, states = np.ones((1, n), bool), self._new_states(1)
        costs, record = np.zeros((1, 1, 2)), np.empty((length, 3, n))
        slots = np.zeros(length, np.int64)
        for rows in self._spans():
            self._advance(rows, everyone, states, slots, costs, record[rows])
        (traded, battery, fill), (stored, room) = record.transpose(1, 0, 2), states[0]
        grid = battery - (self.surplus_kwh + traded)
        return Run(traded, battery, grid, fill, stored, room, float(costs[0, 0, 0]))

    def costs(
        self, coalitions: np.ndarray, *, by_interval: bool = False, progress: Progress = False
    ) -> np.ndarray:
        """Return each coalition's loss and exchange with the grid in kWh, on the last axis.

        The middle axis has the intervals, or one total.
        """
        length, n = self.surplus_kwh.shape
        coalitions = np.array(coalitions, dtype=bool, order="C")
        slots = np.arange(length, dtype=np.int64) * by_interval
        costs = np.zeros((len(coalitions), slots[-1] + 1, 2))
        states, no_record = self._new_states(len(coalitions)), np.empty((0, 3, n))

        def advance(rows: slice, part: slice) -> None:
            self._advance(rows, coalitions[part], states[part], slots, costs[part], no_record)

        parts = _slices(len(coalitions), _TASK_SECONDS / self.seconds(n))
        spans = self._spans()
        with progress_bar(len(parts) * len(spans), "Exchanges", progress) as bar:
            for rows in spans:
                for batch in _slices(len(parts), _TASKS_PER_ROUND):
                    bar.update(len(run_threads(partial(advance, rows), parts[batch])))
        return costs

    def clear_on_graph(self, rows: slice, coalition: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return what each member receives, and a label of the group within which it trades."""
        from ._graph_kernels import clear_graph

        assert self.links is not None
        surplus = self.surplus_kwh[rows]
        traded, groups = np.zeros(surplus.shape), np.empty(surplus.shape, np.int64)
        clear_graph(surplus, coalition, self._ranks(), *self.links, traded, groups)
        return traded, groups

    def _advance(
        self,
        rows: slice,
        coalitions: np.ndarray,
        states: np.ndarray,
        slots: np.ndarray,
        costs: np.ndarray,
        record: np.ndarray,
    ) -> None:
        from ._kernels import run_intervals

        owned = self.batteries
        wear = owned.degradation * (owned.max_soc - owned.min_soc)
        fixed = self._ranks(), np.array([owned.charge_kw, owned.discharge_kw, owned.one_way, wear])

        def run(surplus: np.ndarray, part: slice, pooled: bool) -> None:
            run_intervals(
                surplus,
                self.hours[rows],
                coalitions[part],
                pooled,
                *fixed,
                states[part],
                slots[rows],
                costs[part],
                record,
            )

        if self.links is None or not self.trades:
            run(self.surplus_kwh[rows], slice(None), self.trades)
            return
        for c, coalition in enumerate(coalitions):
            traded, _ = self.clear_on_graph(rows, coalition)
            run(self.surplus_kwh[rows] + traded, slice(c, c + 1), False)
            if len(record):
                record[:, 0] = traded

    def _ranks(self) -> np.ndarray:
        steps = np.diff(_selling_key(self.batteries), prepend=0.0) > 0
        return np.cumsum(steps & (self.mechanism == "efficient"), dtype=np.int64)

    def _new_states(self, count: int) -> np.ndarray:
        states = np.zeros((count, 2, self.surplus_kwh.shape[1]))
        if self.mechanism != "none":
            states[:, 1] = self.batteries.usable_kwh
        return states

    def _spans(self) -> list[slice]:
        """Cut time into spans so short that Ctrl-C is heard between them."""
        length, n = self.surplus_kwh.shape
        return _slices(length, length * _TASK_SECONDS / self.seconds(n))


def _selling_key(batteries: BatteryArrays) -> np.ndarray:
    return batteries.round_trip * batteries.can_store


def in_selling_order(
    surplus_kwh: np.ndarray, hours: np.ndarray, batteries: BatteryArrays, mechanism: str
) -> tuple[Cooperative, np.ndarray]:
    """Return the cooperative without a graph, and the given position of each of its members."""
    order = np.argsort(_selling_key(batteries), kind="stable")
    ordered = BatteryArrays(*(values[order] for values in batteries))
    surplus = np.ascontiguousarray(surplus_kwh[:, order])
    return Cooperative(surplus, np.array(hours, dtype=float), ordered, None, mechanism), order


def check_cooperative(
    load_kwh: pd.DataFrame,
    generation_kwh: pd.DataFrame,
    batteries: Batteries,
    mechanism: str,
    graph: "nx.Graph | None",
) -> tuple[Cooperative, np.ndarray, pd.Index, pd.Index]:
    """Check the inputs; return them as `in_selling_order` does, with the stamps and the members."""
    check_choice("mechanism", mechanism, MECHANISMS)
    load, generation = check_energy(load_kwh, generation_kwh)
    cooperative, order = in_selling_order(
        generation.to_numpy() - load.to_numpy(),
        interval_hours(load.index),
        battery_arrays(batteries, load.columns),
        mechanism,
    )
    if graph is not None:
        cooperative = replace(cooperative, links=_links(graph, list(load.columns[order])))
    return cooperative, order, load.index.copy(), load.columns.copy()


def _links(graph: "nx.Graph", members: list[Hashable]) -> Links:
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise CoalgraphError(
            f"graph must be a networkx graph of members; got a {type(graph).__name__}. "
            "From pairs of names, use networkx.Graph(pairs)."
        )
    position = {member: i for i, member in enumerate(members)}
    if unknown := [node for node in graph if node not in position]:
        raise CoalgraphError(
            f"graph names unknown members: {listing(unknown)}. The members are {listing(members)}."
        )
    return _packed([sorted(position[other] for other in graph.adj.get(m, ())) for m in members])


def _packed(buyers: list[list[int]]) -> Links:
    return Links(
        np.cumsum([0, *map(len, buyers)], dtype=np.int64),
        np.array([buyer for own in buyers for buyer in own], dtype=np.int64),
    )


def _slices(length: int, size: float) -> list[slice]:
    step = max(1, int(size))
    return [slice(start, start + step) for start in range(0, length, step)]
