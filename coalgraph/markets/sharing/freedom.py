"""What members are free to change, and where that makes their bill a linear program."""

from dataclasses import replace

import numpy as np

from ..battery import BatteryArrays
from .community import Community
from .matching import Slots

_NEGLIGIBLE_PRICE = 1e-12
_DIGITS = 12


def months_of(community: Community) -> list[Community]:
    """The calendar months. A battery rests before its owner joins, and after it leaves."""
    months = [community.during(rows) for rows in community.split("month")]
    return [
        replace(month, batteries=_owned_by(month.batteries, present))
        for month, present in zip(months, community.present, strict=True)
    ]


def _owned_by(batteries: BatteryArrays, owners: np.ndarray) -> BatteryArrays:
    return batteries._replace(capacity_kwh=batteries.capacity_kwh * owners)


def battery_kinds(community: Community) -> list[np.ndarray]:
    """The owners of each kind of battery. Scaled copies behind one meter act as one battery."""
    batteries, owners = community.batteries, np.flatnonzero(community.stores)
    usable = batteries.usable_kwh[owners]
    powers = (batteries.charge_kw[owners] / usable, batteries.discharge_kw[owners] / usable)
    kinds: dict[tuple[float, ...], list[int]] = {}
    for owner, *kind in zip(
        owners, *np.round(powers, _DIGITS), batteries.one_way[owners], strict=True
    ):
        kinds.setdefault(tuple(kind), []).append(owner)
    return [np.array(group) for group in kinds.values()]


def curtailable(community: Community) -> np.ndarray:
    """The kWh of generation that may be turned down, by interval and member."""
    if not curtails(community):
        return np.broadcast_to(0.0, community.load.shape)
    # What a grid meter has of both import and export stays.
    most = community.generation if community.scheme.netted else community.metered()[1]
    if not community.scheme.netted:
        most = np.minimum(most, -community.net)
    return np.maximum(most, 0) * (community.rates.sell < 0)[:, community.tariff_of]


def curtails(community: Community) -> bool:
    return community.curtail and bool((community.rates.sell < 0).any())


def free_members(community: Community) -> np.ndarray:
    """Who can change its net load."""
    return (community.flexible > 0) | community.stores | curtailable(community).any(axis=0)


def acts_as_one(community: Community, shares: bool = True) -> bool:
    """Whether only the summed net load counts, and is billed at a convex price."""
    if curtails(community):
        return False
    if shares:
        return community.is_plain
    return not (community.rates.peak_charge.any() or may_wash(community, False).any())


def may_burn(community: Community) -> np.ndarray:
    """Where it could pay to waste energy in a battery, by interval."""
    return (community.rates.sell.min(axis=1) < 0) & community.stores.any()


def prices_without_wash(community: Community, shares: bool) -> tuple[np.ndarray, np.ndarray]:
    """The prices, by interval and tariff, at which passing energy through a meter gains nothing.

    The first is the most that an export can bring, and the second the least that an import costs.
    """
    most, least = community.rates.sell, community.bought_at
    if not shares:
        return most, least
    slots = Slots(community)
    worth, cost = (slots.lots(price, with_zeros=False) for price in (community.worth, most))
    cheapest = slots.repeat(cost.min(axis=1))[:, None] + community.bought_at - community.worth
    return np.maximum(most, slots.repeat(worth.max(axis=1))[:, None]), np.minimum(least, cheapest)


def may_wash(community: Community, shares: bool = True) -> np.ndarray:
    """Where it could pay to import and export at once, by interval and tariff."""
    most, least = prices_without_wash(community, shares)
    noise = _NEGLIGIBLE_PRICE * community.price_scale
    return (most > community.bought_at + noise) | (least < community.rates.sell - noise)


def is_exact(community: Community) -> bool:
    """Whether each coalition's least bill is that of its linear program."""
    slots, sell, worth = Slots(community), community.rates.sell, community.worth
    return not (
        community.scheme.credit_cap
        or may_burn(community).any()
        or may_wash(community)[:, community.tariff_of[free_members(community)]].any()
        or (sell - worth > _NEGLIGIBLE_PRICE * community.price_scale).any()
        or any((slots.repeat(price[slots.starts]) != price).any() for price in (sell, worth))
    )


def without_curtailing(community: Community) -> Community:
    """A community with the same bills that does not curtail, if there is a simple one.

    Who may curtail exports at no less than 0, and generates nothing while paid to import.
    """
    if not curtails(community):
        return community
    rates, is_paid = community.rates, community.bought_at < 0
    if (
        not community.scheme.netted
        or (community.load < 0).any()
        or (is_paid.any() and (community.stores.any() or rates.peak_charge.any()))
    ):
        return community
    simple = replace(
        community,
        curtail=False,
        generation=community.generation - curtailable(community) * is_paid[:, community.tariff_of],
        rates=rates._replace(sell=np.where(is_paid, rates.sell, np.maximum(rates.sell, 0))),
    )
    washes = may_wash(simple)[:, community.tariff_of[free_members(community)]].any()
    return simple if is_exact(simple) and not washes else community
