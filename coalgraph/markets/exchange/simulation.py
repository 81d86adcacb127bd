"""simulate_exchange: a cooperative's trades, batteries and grid flows, and what each has earned."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._arguments import check_choice, check_number
from ..._errors import CoalgraphError
from ..._progress import Progress
from ..._result import Result
from ...meters.frames import time_index
from ..battery import Batteries, Battery
from .cooperative import MECHANISMS, Cooperative, check_cooperative
from .measures import difference_evaluation, reverse_flow_kw, reward, tail_mean

if TYPE_CHECKING:
    import networkx as nx

_MAX_TRADES = 20_000_000


def simulate_exchange(
    load_kwh: pd.DataFrame,
    generation_kwh: pd.DataFrame,
    batteries: Batteries = Battery(),  # noqa: B008 (frozen)
    mechanism: str = "efficient",
    *,
    graph: "nx.Graph | None" = None,
) -> "Exchange":
    """Run a cooperative through its meter data: local trade, then batteries, then the grid.

    The mechanisms are those of Chakraborty, Hernandez-Leal and Kaisers, "Coordinating Distributed
    and Flexible Resources: A Case-study of Residential Cooperatives". None of them looks ahead.

    Parameters
    ----------
    load_kwh, generation_kwh : pandas.DataFrame
        Energy per interval in kWh, with a column per member.
    batteries : Battery, mapping or None
        One battery for each member, or one by name (None or absent for a member without one).
    mechanism : {"efficient", "exchange", "individual", "none"}
        "none" has neither batteries nor trade. Under "individual", each battery serves its owner.
        "exchange" first trades as much as it can, pro rata. "efficient" trades as much, but the
        sellers with the least efficient batteries sell first.
    graph : networkx.Graph, optional
        Only members joined by an edge can trade; in a directed graph, from seller to buyer.
        A member that is not in the graph trades with nobody. By default all can trade.

    Returns
    -------
    Exchange

    Examples
    --------
    >>> hours = pd.date_range("2025-06-01 12:00", periods=2, freq="h")
    >>> load = pd.DataFrame({"a": 0.0, "b": 2.0}, hours)
    >>> generation = pd.DataFrame({"a": 2.0, "b": 0.0}, hours)
    >>> cg.simulate_exchange(load, generation).traded_kwh["b"].tolist()
    [2.0, 2.0]
    """
    cooperative, order, stamps, members = check_cooperative(
        load_kwh, generation_kwh, batteries, mechanism, graph
    )
    run, owned, place = cooperative.run(), cooperative.batteries, np.argsort(order)

    def frame(values: np.ndarray) -> pd.DataFrame:
        # Adding zero turns -0.0, which would print as such, into 0.0.
        return pd.DataFrame(values.take(place, axis=1) + 0.0, stamps, members, copy=False)

    window = owned.max_soc - owned.min_soc
    in_use = (owned.capacity_kwh > 0) & (mechanism != "none")
    charge = np.minimum(np.where(in_use, owned.min_soc, np.nan) + window * run.fill, owned.max_soc)
    at_end = {
        "stored_kwh": run.stored_kwh,
        "worn_kwh": in_use * (owned.usable_kwh - run.room_kwh) / window,
    }
    return Exchange(
        mechanism=mechanism,
        loss_kwh=run.loss_kwh,
        stored_kwh=float(run.stored_kwh.sum()),
        traded_kwh=frame(run.traded_kwh),
        battery_kwh=frame(run.battery_kwh),
        grid_kwh=frame(run.grid_kwh),
        state_of_charge=frame(charge),
        _at_end=pd.DataFrame({name: values[place] for name, values in at_end.items()}, members),
        _cooperative=cooperative,
        _order=order,
    )


@dataclass(frozen=True, eq=False, repr=False)
class Exchange(Result):
    """What happened in a cooperative. Frames have a row per interval and a column per member.

    For each, ``load - generation + battery_kwh == traded_kwh + grid_kwh``.

    Attributes
    ----------
    mechanism : str
        The mechanism that was run.
    loss_kwh : float
        Energy lost in charging and discharging.
    stored_kwh : float
        Energy gained by the batteries and still in them at the end. The paper's loss (eq. 6) is
        ``loss_kwh + stored_kwh``.
    traded_kwh : pandas.DataFrame
        Energy received from other members; negative when sold.
    battery_kwh : pandas.DataFrame
        Energy drawn by the battery; negative when it discharges.
    grid_kwh : pandas.DataFrame
        Energy imported; negative when exported.
    state_of_charge : pandas.DataFrame
        At the end of the interval, as a share of the capacity that wear has left. NaN where no
        battery is in use.

    Examples
    --------
    >>> hours = pd.date_range("2025-06-01 12:00", periods=2, freq="h")
    >>> load = pd.DataFrame({"a": 0.0, "b": [2.0, 3.0]}, hours)
    >>> exchange = cg.simulate_exchange(load, pd.DataFrame({"a": 2.0, "b": 0.0}, hours))
    >>> exchange.grid_kwh["b"].tolist(), exchange.loss_kwh
    ([0.0, 1.0], 0.0)
    """

    mechanism: str
    loss_kwh: float
    stored_kwh: float
    traded_kwh: pd.DataFrame
    battery_kwh: pd.DataFrame
    grid_kwh: pd.DataFrame
    state_of_charge: pd.DataFrame
    _at_end: pd.DataFrame
    _cooperative: Cooperative
    _order: np.ndarray
    _evaluations: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def reverse_flow_kw(self) -> pd.Series:
        """The power that all members together send back through the transformer, in kW."""
        power = reverse_flow_kw(self.grid_kwh.to_numpy(), self._cooperative.hours)
        return pd.Series(power, self.grid_kwh.index, name="reverse_flow_kw")

    def reverse_flow_cvar_kw(self, risk: float = 0.05) -> float:
        """Return the mean reverse flow, in kW, over the worst ``risk`` share of all intervals."""
        risk = check_number("risk", risk, above=0, at_most=1)
        return tail_mean(self.reverse_flow_kw.to_numpy(), risk)

    def summary(self) -> pd.DataFrame:
        """Return each member's totals in kWh, with the capacity that wore away as ``worn_kwh``."""
        one_way = self._cooperative.batteries.one_way[np.argsort(self._order)]
        charged, discharged = _both_ways(self.battery_kwh)
        bought, sold = _both_ways(self.traded_kwh)
        imported, exported = _both_ways(self.grid_kwh)
        totals = {"bought_kwh": bought, "sold_kwh": sold, "import_kwh": imported}
        loss = charged * (1 - one_way) + discharged * (1 / one_way - 1)
        return pd.DataFrame({**totals, "export_kwh": exported, "loss_kwh": loss, **self._at_end})

    def trades(
        self, start: str | pd.Timestamp | None = None, end: str | pd.Timestamp | None = None
    ) -> pd.DataFrame:
        """List who sold to whom. Each sale is spread over buyers as evenly as the graph allows.

        At most 20 million trades are listed at once.

        Parameters
        ----------
        start, end : str or pandas.Timestamp, optional
            The first stamp to list, and the first to leave out.

        Returns
        -------
        pandas.DataFrame
            A row per trade: ``time``, ``seller``, ``buyer`` and ``energy_kwh``.
        """
        from .pairs import pair_trades

        stamps, members = self.traded_kwh.axes
        first = 0 if start is None else _position(stamps, "start", start)
        stop = len(stamps) if end is None else _position(stamps, "end", end)
        traded = self.traded_kwh.to_numpy()[first:stop, self._order]
        count = (traded < 0).sum(axis=1) * (traded > 0).sum(axis=1)
        if (links := self._cooperative.links) is not None:
            count = np.minimum(count, len(links.buyers))
        if count.sum() > _MAX_TRADES:
            raise CoalgraphError(
                f"There are up to {count.sum():,} trades, and at most {_MAX_TRADES:,} are listed "
                "at once. Give start and end."
            )
        row, seller, buyer, energy = pair_trades(self._cooperative, traded, first)
        names = members.to_flat_index()[self._order]
        columns = {"time": stamps[row], "seller": names[seller], "buyer": names[buyer]}
        return pd.DataFrame({**columns, "energy_kwh": energy})

    def contributions(
        self, weight: float = 0.5, *, baseline: str = "individual", progress: Progress = "auto"
    ) -> pd.DataFrame:
        """Return the paper's Table I: what each member adds to the two aims, and its reward.

        The parameters are those of `rewards`.

        Returns
        -------
        pandas.DataFrame
            A row per member: ``loss_reduction_kwh``, ``grid_reduction_kwh`` and ``reward_kwh``.
        """
        weight = check_number("weight", weight, at_least=0, at_most=1)
        parts = self._evaluate(baseline, progress).sum(axis=1)
        table = pd.DataFrame(
            parts, self.grid_kwh.columns, ["loss_reduction_kwh", "grid_reduction_kwh"]
        )
        return table.assign(reward_kwh=reward(parts, weight))

    def rewards(
        self,
        weight: float = 0.5,
        *,
        every: str | None = None,
        baseline: str = "individual",
        progress: Progress = "auto",
    ) -> pd.Series | pd.DataFrame:
        """Reward each member by difference evaluation (eqs. 7-8), in kWh.

        The mechanism reduces the loss, and the members' imports plus exports, against a baseline.
        A member's reward is how much smaller these reductions would be without that member.

        Parameters
        ----------
        weight : float
            The weight of the loss, from 0 to 1. The exchange with the grid has the rest.
        every : str, optional
            A pandas frequency by which to settle, such as "W" (Monday to Sunday), "7D" or "MS".
            Batteries keep their charge between periods, so the periods add up to the whole.
        baseline : str
            The mechanism to compare with. Against "none", members are also rewarded for what
            their batteries would do alone.
        progress : bool or "auto"
            Whether to show a progress bar. The first call runs one exchange per member.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            By member; with ``every``, a row per period, labelled by its first stamp.
        """
        if every is None:
            return self.contributions(weight, baseline=baseline, progress=progress)["reward_kwh"]
        weight = check_number("weight", weight, at_least=0, at_most=1)
        stamps, members = self.grid_kwh.axes
        starts = _period_starts(stamps, every)
        by_period = np.add.reduceat(self._evaluate(baseline, progress), starts, axis=1)
        return pd.DataFrame(reward(by_period, weight).T, stamps[starts], members)

    def payments(
        self,
        price: float,
        fixed: float = 0.0,
        *,
        weight: float = 0.5,
        every: str | None = "W",
        baseline: str = "individual",
        progress: Progress = "auto",
    ) -> pd.Series | pd.DataFrame:
        """Pay each member ``fixed + price * reward`` in each period, by default each week.

        ``price`` is money per kWh of reward, and ``fixed`` is money per member and period, whole
        or begun. The other parameters and the result are as in `rewards`.
        """
        price, fixed = check_number("price", price), check_number("fixed", fixed)
        rewards = self.rewards(weight, every=every, baseline=baseline, progress=progress)
        payments = fixed + price * rewards
        return payments.rename("payment") if every is None else payments

    def _evaluate(self, baseline: str, progress: Progress) -> np.ndarray:
        """Each member's part in the two reductions, by member, interval and aim."""
        check_choice("baseline", baseline, MECHANISMS)
        if baseline not in self._evaluations:
            parts = difference_evaluation(self._cooperative, progress)
            parts -= difference_evaluation(self._cooperative.under(baseline), progress)
            self._evaluations[baseline] = parts[np.argsort(self._order)]
        return self._evaluations[baseline]

    def _headline(self) -> str:
        length, n = self.grid_kwh.shape
        return (
            f"Exchange under {self.mechanism!r}: {n:,} members, {length:,} intervals\n"
            f"lost {self.loss_kwh:,.3f} kWh, still stored {self.stored_kwh:,.3f} kWh, "
            f"CVaR of reverse flow at 5% {self.reverse_flow_cvar_kw():,.3f} kW"
        )

    def _table(self) -> pd.DataFrame:
        return self.summary()


def _both_ways(flows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    return flows.clip(lower=0).sum(), flows.clip(upper=0).sum().abs()


def _position(index: pd.Index, name: str, value: object) -> int:
    stamps = time_index(index, name)
    try:
        stamp = pd.Timestamp(value if isinstance(value, pd.Timestamp) else str(value))
    except ValueError:
        stamp = pd.NaT
    if stamp.tzinfo is None:
        stamp = stamp.tz_localize(stamps.tz, ambiguous="NaT", nonexistent="shift_forward")
    if stamp is pd.NaT or (stamp.tzinfo is not None and stamps.tz is None):
        raise CoalgraphError(
            f"{name} must be one time on the data's clock, such as '{stamps[0]}'; got {value!r}."
        )
    return int((stamps < stamp).sum())


def _period_starts(index: pd.Index, every: str) -> np.ndarray:
    rows = pd.Series(np.arange(len(index)), time_index(index, "every"))
    try:
        return rows.resample(every).min().dropna().to_numpy(dtype=int)
    except (ValueError, TypeError, ZeroDivisionError) as error:
        raise CoalgraphError(
            f"every must be a pandas frequency such as 'W', '7D' or 'MS'; got {every!r}."
        ) from error
