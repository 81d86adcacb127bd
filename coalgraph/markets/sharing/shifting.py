"""Demand response: loads that move within each calendar day, in a community without batteries."""

import numpy as np

from ...games.game import Work
from .community import BALANCE_TOLERANCE, Community, Schedule
from .cost_game import CostGame

_PRICE_DIGITS = 12


class ShiftingGame(CostGame):
    """The sharing game with flexible load, under one plain tariff."""

    def __init__(self, community: Community) -> None:
        super().__init__(community)
        fall, rise = _limits(community)
        edges = community.edges("day")
        self._arrays = (
            np.ascontiguousarray(community.net.T - fall),
            fall + rise,
            np.add.reduceat(fall, edges[:-1], axis=1),
            *_slots(community),
        )

    def costs(self, coalitions: np.ndarray) -> np.ndarray:
        from ._shifting_kernels import coalition_costs

        return coalition_costs(np.array(coalitions, order="C"), *self._arrays)

    def estimated_seconds(self, work: Work) -> float:
        if work != "value":
            return super().estimated_seconds(work)
        return 1e-8 * len(self.community.hours) * (len(self.players) / 2 + 4)


def shift_loads(community: Community) -> Schedule:
    """The cheapest schedule that shifts least, and its marginal prices."""
    from ._shifting_kernels import least_shift, lowest_within_reach

    fall, rise = _limits(community)
    buy, sell, slots, edges = _slots(community)
    lowest_net = community.net.sum(axis=1) - fall.sum(axis=0)
    # Prices such as 0.1 + 0.2 and 0.3 are equal, and no load moves between them.
    levels = np.round(np.array([buy, sell]) / community.price_scale, _PRICE_DIGITS)
    dates = community.days[edges[:-1]].astype(np.int64)
    shifted = least_shift(lowest_net, fall, rise, levels[0], levels[1], slots, edges, dates)

    # The optimal duals form a lattice, from what a kWh less would save to what a kWh more would
    # cost. Its middle favours neither buyers nor sellers, and is the same for every optimal plan.
    less, more = community.marginal_prices(community.net + shifted.T)
    noise = BALANCE_TOLERANCE * fall.max(axis=1, keepdims=True)
    can_fall, can_rise = shifted + fall > noise, rise - shifted > noise
    negated_less = -less
    lowest_within_reach(more, can_fall, can_rise, edges)
    lowest_within_reach(negated_less, can_rise, can_fall, edges)
    return Schedule(shifted.T, np.zeros(shifted.T.shape), (more - negated_less) / 2)


def _limits(community: Community) -> tuple[np.ndarray, np.ndarray]:
    fall, rise = community.shift_limits()
    return np.ascontiguousarray(fall.T), np.ascontiguousarray(rise.T)


def _slots(community: Community) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The prices, each day's slots by rising price, and the edges of the days."""
    edges = community.edges("day")
    lengths = np.diff(edges)
    starts = np.repeat(edges[:-1], lengths)
    surplus_slots = np.arange(edges[-1]) - starts
    slots = np.r_[surplus_slots, surplus_slots + np.repeat(lengths, lengths)]
    order = np.lexsort((np.r_[community.sell, community.buy], np.r_[starts, starts]))
    return community.buy.copy(), community.sell.copy(), slots[order], edges
