"""A coalition's contract as a game."""

from typing import Unpack

import numpy as np
import pandas as pd

from .._errors import CoalgraphError
from ..contracts.fixed_point import fixed_point
from ..contracts.policy import GridPolicy, accepted_kw, check_length, check_policy
from ..contracts.window import Window, in_window
from ..games.coalitions import MAX_TABLE_PLAYERS
from ..games.game import Game, RunOptions, Work

_SECONDS_TO_ADD = 2e-10
_SECONDS_TO_RANK = 1.5e-9


class ContractGame(Game):
    """The game in which a group is worth its contract in kW if that is valid, and 0 if not.

    Parameters
    ----------
    surplus_kw : pandas.DataFrame
        Surplus power in kW, with a row per interval and a column per player.
    policy : GridPolicy, optional
        The default is ``GridPolicy()``.
    window : DeliveryWindow or pandas.Series of bool, optional
        The intervals in which contracts hold. The default is all.

    Notes
    -----
    Quantiles do not add up, so the game need not be superadditive, and a member who drags
    contracts down has a negative Shapley value.
    """

    def __init__(
        self, surplus_kw: pd.DataFrame, policy: GridPolicy | None = None, *, window: Window = None
    ) -> None:
        self._policy = check_policy(policy)
        frame = in_window(surplus_kw, window, "surplus_kw")
        check_length(len(frame), self._policy, "surplus_kw")
        self.players = tuple(frame.columns)
        self._fixed = fixed_point(frame.to_numpy().T, self._policy, np.int64)

    def values(self, members: np.ndarray) -> np.ndarray:
        members = np.asarray(members, dtype=bool)
        if members.ndim != 2 or members.shape[1] != len(self.players):
            raise CoalgraphError(
                f"members must have a row per coalition and {len(self.players)} columns; its "
                f"shape is {members.shape}."
            )
        contracts = self._fixed.group_contracts_kw(np.nonzero(members)[1], members.sum(axis=1))
        return accepted_kw(contracts, self._policy)

    def table(self, **run: Unpack[RunOptions]) -> np.ndarray:
        if len(self.players) > MAX_TABLE_PLAYERS:
            return super().table(**run)  # Which refuses.
        return accepted_kw(self._fixed.table_kw(), self._policy)

    def marginal_contributions(self, orders: np.ndarray) -> np.ndarray:
        worth = accepted_kw(self._fixed.prefix_contracts_kw(orders), self._policy)
        added = np.diff(worth, axis=1, prepend=0.0)
        return np.take_along_axis(added, np.argsort(orders, axis=1), axis=1)

    def estimated_seconds(self, work: Work) -> float:
        n_players, n_intervals = self._fixed.series.shape
        step = n_intervals * (_SECONDS_TO_ADD + _SECONDS_TO_RANK) + 1e-7
        return {
            "value": step + n_intervals * _SECONDS_TO_ADD * n_players / 2,
            "order": step * n_players,
            "table": step * 2.0 ** min(n_players, 1000),
            "analytic": np.inf,
        }[work]
