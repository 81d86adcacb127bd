"""The saving of a community without schedules, as a sum of netting games.

Under the merit order, the saving of a matching interval is the integral over prices p of
``min(imports that reach above p, exports that sell below p)``. Between two neighbouring prices the
sets stay the same, so each such layer is one row of a netting game.
"""

import numpy as np

from ..._errors import named
from ..._memory import refuse_memory
from .community import Community
from .matching import MeritOrder
from .netting.game import NettingGame

_NEGLIGIBLE_SPREAD = 1e-13


def netting_game(community: Community) -> NettingGame:
    """The game as metered, without a cap on export credit."""
    n = len(community.members)
    if len(community.tariffs) == 1 and community.scheme.netted and np.diff(community.slots).all():
        return NettingGame(community.members, community.net, community.worth[:, 0] - community.sell)
    rows: list[np.ndarray] = []
    spreads: list[np.ndarray] = []
    alone, months = np.zeros(n), community.split("month")
    for done, month in enumerate(map(community.during, months)):
        merit = MeritOrder(month)
        slot, n_bids, n_offers, spread = _layers(merit, month.price_scale)
        refuse_memory(
            8 * n * len(slot) * (4 + (len(months) - done) / 2),
            f"The game of {n:,} members with {len(month.tariffs):,} tariffs",
            "Use a shorter period, fewer tariffs, or a price or key as the ",
            named("rule"),
            " of share_pv.",
        )
        imported, exported = month.metered()
        demand = _best_lots(month, merit, merit.bids, imported, slot, n_bids)
        supply = _best_lots(month, merit, merit.offers, exported, slot, n_offers)
        # min(sum of demand, sum of supply) = each member's own minimum + netting of the rest.
        alone += spread @ np.minimum(demand, supply)
        demand -= supply
        matters = (demand > 0).any(axis=1) & (demand < 0).any(axis=1)
        rows.append(demand[matters])
        spreads.append(spread[matters])
    net = np.concatenate(rows)
    rows.clear()
    return NettingGame(community.members, net, np.concatenate(spreads), alone)


def never_loses(community: Community) -> bool:
    """Whether no match is a loss. The game is then a market, and its clearing price is in the core.

    That follows from Owen, "On the core of linear production games".
    """
    loss = community.rates.sell - community.worth
    if not (loses := loss > _NEGLIGIBLE_SPREAD * community.price_scale).any():
        return True
    if not community.is_fixed:
        return False
    for rows in community.split("month"):
        month = community.during(rows)
        slots, (imported, exported) = MeritOrder(month).slots, month.metered()
        is_offered = slots.repeat(slots.sums(exported.sum(axis=1))) > 0
        if (loses[rows][:, month.tariff_of] & (imported > 0))[is_offered].any():
            return False
    return True


def _layers(merit: MeritOrder, scale: float) -> tuple[np.ndarray, ...]:
    """Each layer's slot, how many of the best bids and offers it holds, and its spread."""
    n_slots, n_lots = merit.cost.shape
    prices = np.take_along_axis(np.hstack([merit.cost, merit.reach[:, ::-1]]), merit.ladder, 1)
    offers_below = np.cumsum(merit.ladder < n_lots, axis=1)[:, :-1]
    bids_above = n_lots - np.cumsum(merit.ladder >= n_lots, axis=1)[:, :-1]
    # A bid that reaches above its worth loses the difference on what it gets. That is what the
    # bids up to it get from the offers within its reach, less what those before it get.
    loss = np.where(merit.loses, merit.reach - merit.worth, 0)
    before = np.broadcast_to(np.arange(n_lots), loss.shape)
    n_bids = np.hstack([bids_above, before + 1, before])
    n_offers = np.hstack([offers_below, merit.within_reach, merit.within_reach])
    spread = np.hstack([np.diff(prices), -loss, loss])
    shape = (n_slots, n_lots + 1, n_lots + 1)
    codes = np.ravel_multi_index((np.arange(n_slots)[:, None], n_bids, n_offers), shape)
    real = (n_bids > 0) & (n_offers > 0)
    codes, inverse = np.unique(codes[real], return_inverse=True)
    spread = np.bincount(inverse, spread[real])
    kept = np.abs(spread) > _NEGLIGIBLE_SPREAD * scale
    return *np.unravel_index(codes[kept], shape), spread[kept]


def _best_lots(
    community: Community,
    merit: MeritOrder,
    order: np.ndarray,
    kwh: np.ndarray,
    slot: np.ndarray,
    count: np.ndarray,
) -> np.ndarray:
    """By layer and member, the kWh in the first ``count`` lots of a slot's ``order``."""
    ranks = np.argsort(order).reshape(len(order), merit.slots.width, -1)
    by_place = merit.slots.padded(kwh)
    total = np.zeros((len(slot), kwh.shape[1]))
    for place in range(merit.slots.width):
        is_in = ranks[slot, place] < count[:, None]
        total += by_place[slot, place] * is_in[:, community.tariff_of]
    return total
