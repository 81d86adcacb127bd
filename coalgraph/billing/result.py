"""PVSharing: the result of a study of PV sharing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._arguments import check_choice, check_count, check_number
from .._errors import joined
from .._result import Result
from .._rounding import round_by_month, round_items, round_together
from ..allocation.result import Allocation
from ..markets.sharing.community import Community, Schedule
from ..markets.sharing.game import PVSharingGame
from ..markets.sharing.matching import clearing_price, merit_order, ratio
from ..markets.sharing.money import Ledger, Share, flows_under
from ..markets.sharing.rules import Rule
from ..meters.frames import time_index
from .notes import cap_notes, key_notes, money, split_notes

_KWH_DECIMALS = 3


@dataclass(frozen=True, eq=False)
class Scenario:
    """What the members do, how they share if they do, and what they pay."""

    community: Community
    schedule: Schedule
    share: Share | None
    ledger: Ledger

    def energy(self) -> dict[str, float]:
        imported, exported = (self.ledger.kwh[name].sum() for name in ("bought_kwh", "sold_kwh"))
        used = made = 0.0
        for rows in self.community.split("month"):
            # A panel that draws power at night is a load, and a negative load is generation.
            for meter in (self.community.load[rows], -self.community.generation[rows]):
                used += np.maximum(meter, 0).sum()
                made -= np.minimum(meter, 0).sum()
        unused = exported + np.sum(self.schedule.curtailed)
        return {
            "import_kwh": imported,
            "export_kwh": exported,
            "shifted_kwh": np.maximum(self.schedule.shifted, 0).sum(),
            "self_consumption": max(1 - unused / made, 0) if made else 0.0,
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
        True if the game's theory shows that no group gains by leaving. None if it does not:
        ``notes`` then tell what a quick check found, and :func:`stability` checks in full.
    cost_gap : float
        The most by which the schedules may cost more than the cheapest ones. It is 0 unless
        batteries meet many negative prices.

    Examples
    --------
    >>> noon = pd.DatetimeIndex(["2026-06-01 12:00"])
    >>> load = pd.DataFrame({"roof": 0.0, "flat": 20.0}, noon)
    >>> generation = pd.DataFrame({"roof": 60.0, "flat": 0.0}, noon)
    >>> result = cg.share_pv(load, generation, cg.Tariff(0.30, 0.10))
    >>> result.statements[["sold_kwh", "export_credit", "paid_to_members", "total"]]
                    sold_kwh  export_credit  paid_to_members  total
    month   member
    2026-06 roof        40.0           -4.0             -4.0   -8.0
            flat         0.0            0.0              4.0    4.0
    """

    bills: pd.DataFrame
    costs: pd.Series
    allocation: Allocation
    game: PVSharingGame
    in_core: bool | None
    cost_gap: float
    _scenarios: dict[str, Scenario]
    _rule: Rule

    @property
    def _community(self) -> Community:
        return self._scenarios["coalition"].community

    @property
    def _monthly(self) -> tuple[np.ndarray, np.ndarray]:
        """The bills alone and together, by month and member."""
        alone, together = self._scenarios["individual"], self._scenarios["coalition"]
        return alone.ledger.totals, together.ledger.totals

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What might surprise: who loses, who would leave, and what the settings cost."""
        community, coalition = self._community, self._scenarios["coalition"]
        schedule, paid = coalition.schedule, coalition.ledger
        noise = 1e-9 * paid.turnover
        notes = [
            *split_notes(self.game, self.allocation, bool(self.in_core), noise),
            *getattr(self.allocation, "notes", ()),
            *key_notes(community, schedule, coalition.share, paid, noise),
            *cap_notes(community, paid, noise),
            *self._scenarios["individual"].schedule.notes,
            *schedule.notes,
        ]
        if not schedule.is_linear:
            notes.append(
                "The schedules' program is non-linear here, so marginal prices are not proven to "
                "be in the core."
            )
        if self.cost_gap:
            notes.append(f"The cheapest schedules may cost up to {money(self.cost_gap)} less.")
        return tuple(dict.fromkeys([*notes, *community.notes]))

    @property
    def statements(self) -> pd.DataFrame:
        """A row per calendar month and member, with its energy and line items in whole cents.

        The energy is ``bought_kwh`` from the grid, ``shared_in_kwh`` from the community,
        ``shared_out_kwh`` to it, and ``sold_kwh`` to the grid. The items are ``energy`` bought,
        ``shared_fee``, ``peak_charge``, ``fixed_fee``, the ``tax`` on those four,
        ``export_credit``, ``shared_premium``, and ``paid_to_members``. Income is negative.

        The items sum to the ``total``, which is that of ``rounded_bills(monthly=True)``. Each
        month's ``paid_to_members`` sums to 0.
        """
        paid, order = self._scenarios["coalition"].ledger, self._community.name_order()
        totals = round_by_month(100 * paid.totals, order)
        names = [name for name in paid.items if name != "paid_to_members"]
        items = 100 * np.stack([paid.items[name] for name in names], axis=-1)
        months = zip(items, 100 * paid.items["paid_to_members"], totals, strict=True)
        cents = np.vstack([np.column_stack([*round_items(*m, order), m[2]]) for m in months])
        kwh = {name: array.ravel().round(_KWH_DECIMALS) + 0.0 for name, array in paid.kwh.items()}
        amounts = dict(zip([*names, "paid_to_members", "total"], cents.T / 100, strict=True))
        return pd.DataFrame(kwh | amounts, self._months_and_members())

    @property
    def original_bills(self) -> pd.Series:
        """Each member's bill as metered: no sharing, flexibility or battery."""
        bills = self._scenarios["original"].ledger.totals.sum(axis=0)
        return pd.Series(bills, self.bills.index, name="original")

    @property
    def monthly_bills(self) -> pd.DataFrame:
        """The columns of ``bills`` by calendar month and member.

        A member's months add up to its bill, and a month's members to what the grid charges.
        """
        return self._by_month(*self._monthly)

    @property
    def daily_costs(self) -> pd.DataFrame:
        """``costs`` with a row per calendar day and a column per scenario.

        Monthly charges are spread evenly over their month.
        """
        time_index(self._community.stamps, "daily_costs")
        days = pd.DatetimeIndex(self._community.days, name="day")
        costs = {name: each.ledger.interval_costs for name, each in self._scenarios.items()}
        return pd.DataFrame(costs).groupby(days).sum()

    @property
    def internal_price(self) -> pd.Series:
        """The coalition's marginal price per kWh in each interval, whatever the rule.

        It is the buy price while the coalition imports and the sell price while it exports. In
        balance it lies between them. Under a scheme it is what a giver gets in all, with the
        premium.
        """
        community, price = self._community, self._scenarios["coalition"].schedule.price
        if community.is_fixed:
            months = map(community.during, community.split("month"))
            price = np.hstack([clearing_price(m, merit_order(m, *m.metered())) for m in months])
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
            ``load_kwh`` (after shifting), ``generation_kwh`` (after curtailing), ``battery_kwh``
            (charging > 0), ``stored_kwh`` (in the cells above ``min_soc``, at the interval's end),
            ``shared_kwh`` (received > 0) and ``grid_kwh`` (import > 0).
        """
        chosen = self._scenarios[check_choice("scenario", scenario, self._scenarios)]
        community, charged = chosen.community, chosen.schedule.charged
        shared = np.empty(community.load.shape)
        for rows in community.split("month"):
            flows = flows_under(community.during(rows), chosen.schedule.during(rows), chosen.share)
            shared[rows] = flows.taken - flows.given
        one_way = community.batteries.one_way
        stored = np.where(charged > 0, charged * one_way, charged / one_way).cumsum(axis=0)
        arrays = {
            "load_kwh": community.load + chosen.schedule.shifted,
            "generation_kwh": community.generation - chosen.schedule.curtailed,
            "battery_kwh": charged,
            "stored_kwh": np.clip(stored, 0, community.batteries.usable_kwh),
            "shared_kwh": shared,
            "grid_kwh": community.net_under(chosen.schedule) - shared,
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
        amounts = [bills * unit for bills in self._monthly]
        if monthly:
            return self._by_month(*(round_by_month(months, order) for months in amounts)) / unit
        alone, together = (round_together(m.cumsum(axis=0)[-1], order) for m in amounts)
        return bill_table(alone, together, self.bills.index) / unit

    def _by_month(self, alone: np.ndarray, together: np.ndarray) -> pd.DataFrame:
        return bill_table(alone.ravel(), together.ravel(), self._months_and_members())

    def _months_and_members(self) -> pd.MultiIndex:
        community = self._community
        time_index(community.stamps, "A bill per month")
        levels = [pd.DatetimeIndex(community.months).to_period("M"), self.bills.index]
        codes = [each.ravel() for each in np.indices(community.present.shape)]
        return pd.MultiIndex(levels, codes, names=["month", "member"])

    def _headline(self) -> str:
        costs = ", ".join(f"{name} {money(cost)}" for name, cost in self.costs.items())
        how = "" if self.allocation.method == "exact" else f", {self.allocation.method} estimate"
        saving = self.rounded_bills()["saving"].sum()
        lines = [
            f"PV sharing: {self._community.describe()}",
            f"Costs: {costs}",
            f"Total saving {saving + 0.0:,.2f}, split by rule {self.allocation.rule!r}{how}"
            f"{' (in the core)' * bool(self.in_core)}",
        ]
        return joined("\n", [*lines, *self.notes])

    def _table(self) -> pd.DataFrame:
        table = self.rounded_bills().map("{:.2f}".format)
        if not self.allocation.error.any():
            return table
        return table.assign(error=[money(error) for error in self.allocation.error])


def bill_table(alone: np.ndarray, together: np.ndarray, index: pd.Index) -> pd.DataFrame:
    return pd.DataFrame({"alone": alone, "together": together, "saving": alone - together}, index)
