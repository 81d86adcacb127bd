"""The keys and prices by which real communities share energy and bill it.

Net loads are by interval and member, in kWh. Shared energy is positive for those who receive it.
"""

from dataclasses import dataclass

import numpy as np

from .._errors import CoalgraphError, listing
from ..markets.sharing.community import Community


@dataclass(frozen=True, eq=False)
class Key:
    """Who gets the pooled surplus: by need, or by weights that sum to 1, once or repeatedly."""

    weights: np.ndarray | None = None
    repeated: bool = False

    def share(self, net: np.ndarray) -> np.ndarray:
        """Sellers contribute in proportion to their surplus, whoever receives it."""
        deficit, surplus = np.maximum(net, 0), np.maximum(-net, 0)
        pool = surplus.sum(axis=1, keepdims=True)
        if self.weights is None:
            received = deficit * np.minimum(ratio(pool, deficit.sum(axis=1, keepdims=True)), 1)
        else:
            offer = _repeated_offer(deficit, pool, self.weights) if self.repeated else pool
            received = np.minimum(deficit, offer * self.weights)
        return received - surplus * np.minimum(ratio(received.sum(axis=1, keepdims=True), pool), 1)


def _repeated_offer(deficit: np.ndarray, pool: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The energy per unit of weight at which the rounds of sharing leftovers end."""
    deficit, weights = deficit[:, weights > 0], weights[weights > 0]
    order = np.argsort(deficit / weights, axis=1)
    in_order = np.take_along_axis(deficit, order, axis=1)
    served_before = np.cumsum(in_order, axis=1) - in_order
    weight_from_here = np.cumsum(weights[order][:, ::-1], axis=1)[:, ::-1]
    return ((pool - served_before) / weight_from_here).max(axis=1, keepdims=True)


def supply_demand_price(community: Community, net: np.ndarray) -> np.ndarray:
    """The price that slides from the buy price to the sell price as supply meets demand."""
    buy, sell = community.buy, community.sell
    supply = ratio(np.maximum(-net, 0).sum(axis=1), np.maximum(net, 0).sum(axis=1))
    scarce = (supply > 0) & (supply < 1)
    if (undefined := scarce & (sell < 0) & (buy > 0)).any():
        raise CoalgraphError(
            "The supply-demand ratio gives no price between a negative sell price and a positive "
            f"buy price, as at {listing(community.stamps[undefined], 3)}. "
            "Use rule='mid_market' or 'marginal_price'."
        )
    return np.where(scarce, ratio(buy * sell, (buy - sell) * supply + sell), sell)


def bill_sharing(net: np.ndarray, imports: np.ndarray, exports: np.ndarray) -> np.ndarray:
    """Split each month's import cost and (negative) export cost by the whole period's energy."""
    deficit, surplus = np.maximum(net, 0).sum(axis=0), np.maximum(-net, 0).sum(axis=0)
    return np.outer(imports, ratio(deficit, deficit.sum())) + np.outer(
        exports, ratio(surplus, surplus.sum())
    )


def ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """``part / whole``, and 0 where there is no whole."""
    return np.divide(part, whole, out=np.zeros(np.broadcast(part, whole).shape), where=whole != 0)
