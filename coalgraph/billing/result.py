"""PVSharing: the result of a study of PV sharing."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arguments import check_choice, check_count, check_number
from .._result import Result
from ..allocation.result import Allocation
from ..markets.sharing.community import Community, Schedule
from ..markets.sharing.game import PVSharingGame
from ..meters.frames import time_index
from .keys import Key, ratio
from .rounding import round_by_month, round_together


@dataclass(frozen=True, eq=False)
class Scenario:
    """What the members do, and the key by which they share, if they do."""

    community: Community
    schedule: Schedule
    key: Key | None

    def flows(self, rows: slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """What each member receives from the others, and from the grid."""
        net = self.community.during(rows).net_under(self.schedule.during(rows))
        shared = np.zeros(net.shape) if self.key is None else self.key.share(net)
        return shared, net - shared

    def grid_kwh(self) -> tuple[np.ndarray, np.ndarray]:
        """Import and export in each interval, summed over the members."""
        grids = (self.flows(rows)[1] for rows in self.community.split("month"))
        totals = [(np.maximum(g, 0).sum(axis=1), np.maximum(-g, 0).sum(axis=1)) for g in grids]
        imported, exported = np.hstack(totals)
        return imported, exported

    def costs(self) -> np.ndarray:
        """What all pay the grid in each interval."""
        imported, exported = self.grid_kwh()
        return self.community.buy * imported - self.community.sell * exported

    def own_bills(self) -> np.ndarray:
        """What each member pays the grid, by month."""
        months = self.community.split("month")
        return np.array(
            [self.community.during(rows).cost(self.flows(rows)[1]).sum(axis=0) for rows in months]
        )

    def energy(self) -> dict[str, float]:
        imported, exported = (float(total.sum()) for total in self.grid_kwh())
        # A panel that draws power at night is a load, and a negative load is generation.
        meters = (self.community.load, -self.community.generation)
        used = sum(float(np.maximum(meter, 0).sum()) for meter in meters)
        made = sum(float(np.maximum(-meter, 0).sum()) for meter in meters)
        return {
            "import_kwh": imported,
            "export_kwh": exported,
            "shifted_kwh": np.maximum(self.schedule.shifted, 0).sum(),
            "self_consumption": max(1 - exported / made, 0) if made else 0.0,
            "self_sufficiency": max(1 - imported / used, 0) if used else 0.0,
        }


@dataclass(frozen=True, eq=False, repr=False)
class PVSharing(Result):
    """What :func:`share_pv` found. Money is in the tariff's unit, and a negative bill is income.

    Attributes
    ----------
    bills : pandas.DataFrame
        A row per member. ``alone`` is its least bill without the others, ``together`` its bill
        under the rule, and ``saving`` the difference.
    costs : pandas.Series
        What all members pay in each scenario: ``original`` (as metered, each alone),
        ``sharing_only``, ``individual`` (flexibility and batteries, each alone) and ``coalition``
        (both). The last two are the sums of ``alone`` and ``together``.
    allocation : Allocation
        The savings, with the method that found them and the error of an estimate.
    game : PVSharingGame
        The game, for :func:`stability` or :func:`compare_rules`.
    in_core : bool or None
        True if theory shows that no group gains by leaving. None if it does not:
        ``stability(result.game, result.allocation)`` then checks.
    cost_gap : float
        The most by which the schedules may cost more than the cheapest ones. It is 0 unless
        batteries meet many negative prices.
    """

    bills: pd.DataFrame
    costs: pd.Series
    allocation: Allocation
    game: PVSharingGame
    in_core: bool | None
    cost_gap: float
    _scenarios: dict[str, Scenario]
    _interval_costs: pd.DataFrame
    _monthly_alone: np.ndarray
    _monthly_together: np.ndarray

    @property
    def _community(self) -> Community:
        return self._scenarios["coalition"].community

    @property
    def original_bills(self) -> pd.Series:
        """Each member's bill as metered: no sharing, flexibility or battery."""
        bills = self._scenarios["original"].own_bills().sum(axis=0)
        return pd.Series(bills, self.bills.index, name="original")

    @property
    def monthly_bills(self) -> pd.DataFrame:
        """The columns of ``bills`` by calendar month and member.

        A member's months add up to its bill, and a month's members to what the grid charges.
        """
        return self._by_month(self._monthly_alone, self._monthly_together)

    @property
    def daily_costs(self) -> pd.DataFrame:
        """``costs`` with a row per calendar day and a column per scenario."""
        time_index(self._community.stamps, "daily_costs")
        days = pd.DatetimeIndex(self._community.days, name="day")
        return self._interval_costs.groupby(days).sum()

    @property
    def internal_price(self) -> pd.Series:
        """The coalition's marginal price per kWh in each interval, whatever the rule.

        It is the buy price while the coalition imports and the sell price while it exports. In
        balance it lies between them.
        """
        price = self._scenarios["coalition"].schedule.price
        return pd.Series(price, self._community.stamps, name="internal_price", copy=True)

    def summary(self) -> pd.DataFrame:
        """Return a row per scenario.

        The columns are ``cost``; ``cut_vs_original`` and ``cut_vs_individual``, the share by which
        it lies below those scenarios' costs; ``import_kwh``, ``export_kwh`` and ``shifted_kwh``;
        ``self_consumption``, the share of generation that is not exported; and
        ``self_sufficiency``, the share of load that is not imported. A share of nothing is 0.
        """
        costs = self.costs.to_numpy()
        table = self.costs.to_frame()
        for name in ("original", "individual"):
            table[f"cut_vs_{name}"] = ratio(self.costs[name] - costs, abs(self.costs[name]))
        return table.join(pd.DataFrame([s.energy() for s in self._scenarios.values()], table.index))

    def schedule(self, scenario: str = "coalition") -> dict[str, pd.DataFrame]:
        """Return a scenario's energy in kWh, as frames by interval and member.

        Returns
        -------
        dict of pandas.DataFrame
            ``load_kwh`` (after shifting), ``generation_kwh``, ``battery_kwh`` (charging > 0),
            ``stored_kwh`` (in the cells above ``min_soc``, at the interval's end), ``shared_kwh``
            (received > 0) and ``grid_kwh`` (import > 0).
        """
        chosen = self._scenarios[check_choice("scenario", scenario, self._scenarios)]
        community, charged = chosen.community, chosen.schedule.charged
        shared, grid = chosen.flows()
        one_way = community.batteries.one_way
        stored = np.where(charged > 0, charged * one_way, charged / one_way).cumsum(axis=0)
        arrays = {
            "load_kwh": community.load + chosen.schedule.shifted,
            "generation_kwh": community.generation,
            "battery_kwh": charged,
            "stored_kwh": np.clip(stored, 0, community.batteries.usable_kwh),
            "shared_kwh": shared,
            "grid_kwh": grid,
        }
        return {
            name: pd.DataFrame(array, community.stamps, community.members, copy=True)
            for name, array in arrays.items()
        }

    def rounded_bills(self, decimals: int = 2, *, monthly: bool = False) -> pd.DataFrame:
        """Return ``bills`` or ``monthly_bills``, rounded so that they still add up.

        Members' bills sum to the rounded total: 1.00 over three is 0.34, 0.33 and 0.33, with ties
        broken by name. Each month carries its remainders into the next, so that a member's months
        sum to its rounded bill. ``decimals`` is from 0 to 6.
        """
        check_number("decimals", decimals, at_most=6)
        unit = 10.0 ** check_count("decimals", decimals, at_least=0)
        order = self._community.name_order()
        amounts = (self._monthly_alone * unit, self._monthly_together * unit)
        if monthly:
            return self._by_month(*(round_by_month(months, order) for months in amounts)) / unit
        alone, together = (round_together(m.cumsum(axis=0)[-1], order) for m in amounts)
        return bill_table(alone, together, self.bills.index) / unit

    def _by_month(self, alone: np.ndarray, together: np.ndarray) -> pd.DataFrame:
        community = self._community
        time_index(community.stamps, "A bill per month")
        months = pd.DatetimeIndex(community.days[community.edges("month")[:-1]]).to_period("M")
        index = pd.MultiIndex(
            [months, self.bills.index],
            [codes.ravel() for codes in np.indices(alone.shape)],
            names=["month", "member"],
        )
        return bill_table(alone.ravel(), together.ravel(), index)

    def _headline(self) -> str:
        costs = ", ".join(f"{name} {_money(cost)}" for name, cost in self.costs.items())
        how = "" if self.allocation.method == "exact" else f", {self.allocation.method} estimate"
        lines = [
            f"PV sharing: {self._community.describe()}",
            f"Costs: {costs}",
            f"Bills by rule {self.allocation.rule!r}{how}{' (in the core)' * bool(self.in_core)}",
        ]
        coalition = self._scenarios["coalition"]
        lost = self.costs["coalition"] - self._community.pooled_costs(coalition.schedule).sum()
        if lost > 1e-9 * self._interval_costs.abs().to_numpy().sum():
            lines.append(f"The key exports energy that members need, which costs {_money(lost)}.")
        if not coalition.schedule.is_linear:
            lines.append(
                "Negative prices make the batteries' program non-linear, so marginal prices are "
                "not proven to be in the core."
            )
        if self.cost_gap:
            lines.append(f"The cheapest schedules may cost up to {_money(self.cost_gap)} less.")
        return "\n".join(lines)

    def _table(self) -> pd.DataFrame:
        if self.allocation.method == "exact":
            return self.bills
        return self.bills.assign(error=self.allocation.error.to_numpy())


def bill_table(alone: np.ndarray, together: np.ndarray, index: pd.Index) -> pd.DataFrame:
    return pd.DataFrame({"alone": alone, "together": together, "saving": alone - together}, index)


def _money(amount: float) -> str:
    return f"{amount:.2g}" if 0 < abs(amount) < 0.005 else f"{amount:,.2f}"
