"""Who gets whose energy when a community shares it to save most.

In each matching interval, the imports to which a shared kWh is worth most are served first, from
the exports that sell for least. A member takes any kWh whose sell price is at most its worth, or at
most the member's own sell price. So members of one tariff always share all they can, as real
schemes do, even where a fee makes that a loss.
"""

from typing import NamedTuple

import numpy as np

from .community import BALANCE_TOLERANCE, Community

# Prices such as 0.1 + 0.2 and 0.3 are equal.
_PRICE_DIGITS = 12


class Flows(NamedTuple):
    """kWh by interval and member."""

    imported: np.ndarray
    exported: np.ndarray
    received: np.ndarray
    given: np.ndarray
    unused: np.ndarray | None = None
    """What a member cannot use of its share, and exports on its own account."""

    @property
    def taken(self) -> np.ndarray:
        return self.received if self.unused is None else self.received + self.unused

    @property
    def sold(self) -> np.ndarray:
        kept = self.exported - self.given
        return kept if self.unused is None else kept + self.unused


class Slots:
    """A community's matching intervals, each a run of its rows."""

    def __init__(self, community: Community) -> None:
        edges = community.edges("match")
        self.starts, self._lengths = edges[:-1], np.diff(edges)
        self.width = int(self._lengths.max())
        places = np.arange(self.width)
        self._real = places < self._lengths[:, None]
        self._rows = self.starts[:, None] + np.minimum(places, self._lengths[:, None] - 1)

    def sums(self, by_row: np.ndarray) -> np.ndarray:
        return by_row if self.width == 1 else np.add.reduceat(by_row, self.starts)

    def repeat(self, by_slot: np.ndarray) -> np.ndarray:
        return by_slot if self.width == 1 else by_slot.repeat(self._lengths, axis=0)

    def padded(self, by_row: np.ndarray, *, with_zeros: bool = True) -> np.ndarray:
        """By slot and place in it. Short slots are filled up with zeros, or with their last row."""
        if self._real.all():
            return by_row.reshape(-1, self.width, *by_row.shape[1:])
        padded = by_row[self._rows]
        if with_zeros:
            padded[~self._real] = 0
        return padded

    def lots(self, by_tariff: np.ndarray, *, with_zeros: bool = True) -> np.ndarray:
        """By slot and lot, which is one tariff in one row. Further axes stay."""
        padded = self.padded(by_tariff, with_zeros=with_zeros)
        return padded.reshape(len(padded), -1, *by_tariff.shape[2:])

    def rows(self, lots: np.ndarray) -> np.ndarray:
        """The inverse of `lots`."""
        return lots.reshape(len(lots), self.width, -1, *lots.shape[2:])[self._real]


class MeritOrder:
    """The bids and offers of each matching interval, best first. They are by slot and lot."""

    def __init__(self, community: Community) -> None:
        self.slots = slots = Slots(community)
        worth, cost = (
            slots.lots(price, with_zeros=False) for price in (community.worth, community.rates.sell)
        )
        reach = np.maximum(worth, cost)
        scale = community.price_scale
        levels = [np.round(price / scale, _PRICE_DIGITS) for price in (worth, reach, cost)]
        self.bids = np.lexsort((-levels[0], -levels[1]))
        self.offers = np.argsort(levels[2], kind="stable")
        self._slot = np.arange(len(worth))[:, None]
        self.worth, self.reach = worth[self._slot, self.bids], reach[self._slot, self.bids]
        self.cost = cost[self._slot, self.offers]
        worth, reach = (level[self._slot, self.bids] for level in levels[:2])
        cost = levels[2][self._slot, self.offers]
        self.loses = worth < reach
        self._bid_ties, self._offer_ties = _ties(worth, reach), _ties(cost)
        # Offers and then bids by rising price, so that a bid reaches the offers before it.
        n_lots = cost.shape[1]
        self.ladder = np.argsort(np.hstack([cost, reach[:, ::-1]]), kind="stable")
        offers_below = np.cumsum(self.ladder < n_lots, axis=1)
        self.within_reach = offers_below[self.ladder >= n_lots].reshape(-1, n_lots)[:, ::-1]

    def fill(self, demand: np.ndarray, supply: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shares of demand and of supply that are matched. All are by interval and tariff.

        Lots of equal price are filled in equal shares. A further axis may list coalitions.
        """
        demand, supply = self.slots.lots(demand), self.slots.lots(supply)
        if demand.shape[1] == 1:
            matched = np.minimum(demand, supply)
            return self.slots.rows(ratio(matched, demand)), self.slots.rows(ratio(matched, supply))
        slot = self._slot
        asked, offered = _running(demand[slot, self.bids]), _running(supply[slot, self.offers])
        matched = np.minimum(asked[:, 1:], offered[slot, self.within_reach]).max(1, keepdims=True)
        served, sold = np.empty(demand.shape), np.empty(supply.shape)
        for shares, order, sums, (first, end) in (
            (served, self.bids, asked, self._bid_ties),
            (sold, self.offers, offered, self._offer_ties),
        ):
            before = sums[slot, first]
            shares[slot, order] = np.clip(ratio(matched - before, sums[slot, end] - before), 0, 1)
        return self.slots.rows(served), self.slots.rows(sold)


def merit_order(community: Community, imported: np.ndarray, exported: np.ndarray) -> Flows:
    """Share as the game does."""
    served, sold = MeritOrder(community).fill(
        *(by_tariff(community, k) for k in (imported, exported))
    )
    if served.shape[1] > 1:
        served, sold = served[:, community.tariff_of], sold[:, community.tariff_of]
    return Flows(imported, exported, imported * served, exported * sold)


def trading_range(community: Community, flows: Flows) -> tuple[np.ndarray, np.ndarray]:
    """By interval, a shared kWh's least worth to a receiver and its highest cost to a giver.

    Where nothing is shared, they are the highest worth and the lowest cost.
    """
    slots, worth, cost = _lot_prices(community)
    if worth.shape[1] == 1:
        return slots.repeat(worth[:, 0]), slots.repeat(cost[:, 0])
    received, given = (slots.lots(by_tariff(community, k)) for k in (flows.taken, flows.given))
    noise = BALANCE_TOLERANCE * given.sum(axis=1, keepdims=True)
    least = np.where(received > noise, worth, worth.max(axis=1, keepdims=True)).min(axis=1)
    most = np.where(given > noise, cost, cost.min(axis=1, keepdims=True)).max(axis=1)
    return slots.repeat(least), slots.repeat(most)


def clearing_price(community: Community, flows: Flows) -> np.ndarray:
    """By interval, the middle of the prices at which nobody would rather share more or less."""
    slots, worth, cost = _lot_prices(community)
    imported, exported, received, given = (slots.lots(by_tariff(community, k)) for k in flows[:4])
    noise = 2 * BALANCE_TOLERANCE * (imported + exported).sum(axis=1, keepdims=True)
    lowest, highest = cost.min(axis=1, keepdims=True), worth.max(axis=1, keepdims=True)
    floor = np.maximum(
        np.where(imported - received > noise, worth, lowest), np.where(given > noise, cost, lowest)
    )
    ceiling = np.minimum(
        np.where(exported - given > noise, cost, highest),
        np.where(received > noise, worth, highest),
    )
    return slots.repeat((floor.max(axis=1) + ceiling.min(axis=1)) / 2)


def by_tariff(community: Community, kwh: np.ndarray) -> np.ndarray:
    """Sum the members of each tariff."""
    n_tariffs = len(community.tariffs)
    if n_tariffs == 1:
        return kwh.sum(axis=1, keepdims=True)
    return kwh @ np.eye(n_tariffs)[community.tariff_of]


def ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """``part / whole``, and 0 where there is no whole."""
    return np.divide(part, whole, out=np.zeros(np.broadcast(part, whole).shape), where=whole != 0)


def _lot_prices(community: Community) -> tuple[Slots, np.ndarray, np.ndarray]:
    slots = Slots(community)
    worth, cost = community.worth, community.rates.sell
    return slots, slots.lots(worth, with_zeros=False), slots.lots(cost, with_zeros=False)


def _running(lots: np.ndarray) -> np.ndarray:
    """The sums of the first 0, 1, 2, ... lots."""
    sums = np.zeros((len(lots), lots.shape[1] + 1, *lots.shape[2:]))
    np.cumsum(lots, axis=1, out=sums[:, 1:])
    return sums


def _ties(*prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each lot, where its run of equal prices starts and ends."""
    n_lots = prices[0].shape[1]
    starts = np.ones((len(prices[0]), n_lots + 1), bool)
    starts[:, 1:-1] = np.any([np.diff(price) != 0 for price in prices], axis=0)
    places = np.arange(n_lots + 1)
    first = np.maximum.accumulate(np.where(starts, places, 0), axis=1)
    end = np.minimum.accumulate(np.where(starts, places, n_lots)[:, ::-1], axis=1)[:, ::-1]
    return first[:, :-1], end[:, 1:]
