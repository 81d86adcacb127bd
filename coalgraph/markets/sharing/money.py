"""The one place where energy becomes money: each member's line items, month by month."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ..._parallel import checkpoint
from .community import Community, Schedule
from .matching import Flows, Slots, by_tariff, ratio

Share: TypeAlias = Callable[[Community, np.ndarray, np.ndarray], Flows]
"""From a month's imports and exports to who gets whose energy."""
SharingPrice: TypeAlias = Callable[[Community, Schedule, Flows], np.ndarray]
"""What a receiver pays a giver for a kWh, by interval."""


@dataclass(frozen=True, eq=False)
class Ledger:
    """What members pay. A negative amount is income."""

    items: dict[str, np.ndarray]
    """Money by month and member. "paid_to_members" is paid to other members, and sums to 0."""
    kwh: dict[str, np.ndarray]
    """By month and member."""
    peak_kw: np.ndarray
    """By month and member, the peak that is charged."""
    withheld: np.ndarray
    """By month and member, the export credit above the cap, less what was carried in."""
    interval_costs: np.ndarray
    """What all pay in each interval, with monthly amounts spread evenly."""

    @property
    def totals(self) -> np.ndarray:
        return np.sum(list(self.items.values()), axis=0)

    @property
    def turnover(self) -> float:
        return float(sum(np.abs(item).sum() for item in self.items.values()))

    def settled_at(self, totals: np.ndarray) -> "Ledger":
        """With the payments between members that make these their bills."""
        payments = self.items["paid_to_members"] + totals - self.totals
        return replace(self, items=self.items | {"paid_to_members": payments})


def ledger(
    community: Community,
    schedule: Schedule,
    share: Share | None = None,
    price: SharingPrice | None = None,
) -> Ledger:
    """Bill a schedule. Without ``share`` all are alone; without ``price`` none pays another."""
    months = community.split("month")
    parts = [_month(community.during(r), schedule.during(r), share, price) for r in months]
    items, kwh = (
        {name: np.array([part[side][name] for part in parts]) for name in parts[0][side]}
        for side in (0, 1)
    )
    rates = community.rates
    peak_kw = np.maximum(kwh.pop("peak_kw"), community.monthly(rates.peak_floor_kw))
    items["peak_charge"] = peak_kw * community.charged_monthly(rates.peak_charge)
    items["fixed_fee"] = community.charged_monthly(rates.fixed_fee)
    tax = peak_kw * community.charged_monthly(rates.tax * rates.peak_charge)
    tax += community.charged_monthly(rates.tax * rates.fixed_fee)
    items["tax"] += tax
    withheld = withheld_credit(
        items["energy"], -items["export_credit"], community.scheme.credit_cap
    )
    items["export_credit"] += withheld
    monthly = (items["peak_charge"] + items["fixed_fee"] + tax + withheld).sum(axis=1)
    costs = [part[2] + amount / len(part[2]) for part, amount in zip(parts, monthly, strict=True)]
    return Ledger(items, kwh, peak_kw, withheld, np.concatenate(costs))


def savings(alone: Ledger, together: Ledger) -> np.ndarray:
    """By member. What is only the rounding of a difference is 0."""
    saving = (alone.totals - together.totals).sum(axis=0)
    return np.where(np.abs(saving) > 1e-14 * together.turnover, saving, 0.0)


def flows_under(community: Community, schedule: Schedule, share: Share | None) -> Flows:
    imported, exported = community.metered(schedule)
    if share is not None:
        return share(community, imported, exported)
    nothing = np.zeros(imported.shape)
    return Flows(imported, exported, nothing, nothing)


def withheld_credit(energy: np.ndarray, credit: np.ndarray, cap: str | None) -> np.ndarray:
    """The export credit that a cap holds back, or if negative pays out. Months come first."""
    if cap is None:
        return np.zeros(credit.shape)
    above = credit - np.maximum(energy, 0)
    if cap == "month":
        return np.maximum(above, 0)
    running = np.cumsum(above, axis=0)
    balance = running - np.minimum(np.minimum.accumulate(running, axis=0), 0)
    return np.diff(balance, axis=0, prepend=0)


def priced(community: Community, price: np.ndarray, kwh: np.ndarray) -> np.ndarray:
    """Each member's sum of its kWh at its own price, which is by interval and tariff."""
    if not price.any():
        return np.zeros(kwh.shape[1])
    return (np.ascontiguousarray(price.T) @ kwh)[community.tariff_of, np.arange(kwh.shape[1])]


def _month(
    month: Community, schedule: Schedule, share: Share | None, price: SharingPrice | None
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray], np.ndarray]:
    """What goes by the kWh: money and energy by member, and all members' money by interval."""
    checkpoint()
    flows, rates = flows_under(month, schedule, share), month.rates
    received, given = flows.received, flows.given
    bought, sold = flows.imported - received, flows.sold
    fee, half_premium = month.shared_fee, month.shared_premium / 2
    slots = Slots(month)
    used = slots.repeat(ratio(slots.sums(received.sum(axis=1)), slots.sums(given.sum(axis=1))))
    nothing = np.zeros(len(month.members))
    paid = np.zeros(len(fee)) if price is None else price(month, schedule, flows)
    items = {
        "energy": priced(month, rates.buy, bought),
        "shared_fee": fee @ received,
        "peak_charge": nothing,
        "fixed_fee": nothing,
        "tax": priced(month, rates.tax * rates.buy, bought)
        + priced(month, rates.tax * fee[:, None], received),
        "export_credit": -priced(month, rates.sell, sold),
        "shared_premium": -(half_premium @ received + (half_premium * used) @ given),
        "paid_to_members": paid @ flows.taken - paid @ given,
    }
    is_charged = rates.peak_charge.any()
    kwh = {
        "bought_kwh": bought.sum(axis=0),
        "shared_in_kwh": flows.taken.sum(axis=0),
        "shared_out_kwh": given.sum(axis=0),
        "sold_kwh": sold.sum(axis=0),
        "peak_kw": (flows.imported / month.hours[:, None]).max(axis=0) if is_charged else nothing,
    }
    costs = (
        month.bought_at * by_tariff(month, bought)
        + (month.bought_at - month.worth) * by_tariff(month, received)
        - rates.sell * by_tariff(month, sold)
    )
    return items, kwh, costs.sum(axis=1)
