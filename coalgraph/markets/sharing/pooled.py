"""PooledGame: the sharing game in which each coalition's batteries act as one."""

import numpy as np

from ...games.game import Game, Work
from .community import Community
from .cost_game import CostGame
from .layers import netting_game


class PooledGame(CostGame):
    """Exact for alike batteries under one plain tariff without negative prices.

    For any other community it is a likeness, with the batteries' mean efficiency, the mean prices
    of a shared kWh, none of them negative, and no flexible load.
    """

    def __init__(self, community: Community) -> None:
        super().__init__(community)
        batteries, tariff_of = community.batteries, community.tariff_of
        mix = np.bincount(tariff_of) / len(tariff_of)
        sell = np.maximum(community.rates.sell @ mix, 0)
        usable = batteries.usable_kwh
        sizes = (usable, batteries.charge_kw, batteries.discharge_kw, usable * batteries.one_way)
        self._arrays = (
            np.array(community.net.T, order="C"),
            np.column_stack(sizes) * community.stores[:, None],
            np.maximum(community.worth @ mix, sell),
            sell,
            community.hours.copy(),
            community.edges(community.battery_horizon),
        )

    def costs(self, coalitions: np.ndarray) -> np.ndarray:
        from ._pooled_kernels import pooled_costs

        return pooled_costs(np.array(coalitions, order="C"), *self._arrays)

    def control_game(self) -> Game:
        return netting_game(self.community)

    def estimated_seconds(self, work: Work) -> float:
        if work != "value":
            return super().estimated_seconds(work)
        return len(self.community.hours) * (3e-8 + 2e-10 * len(self.players))
