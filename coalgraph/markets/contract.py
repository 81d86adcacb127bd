"""A coalition's contract as a game."""

import copy
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from ..contracts.fixed_point import fixed_point
from ..contracts.policy import GridPolicy, accepted_kw, check_policy
from ..contracts.profile import Block, check_block, delivery
from ..contracts.window import Window
from ..games.coalitions import check_members, check_orders, check_table_size
from ..games.game import Game, RunOptions, Work, positions_among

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
    block : str or timedelta, optional
        Value a daily profile, with a contract for each block of this length, such as "1h". A group
        is then worth the mean over time of its valid contracts, as in `form_coalitions`.

    Notes
    -----
    Quantiles do not add up, so the game need not be superadditive, and a member who drags
    contracts down has a negative Shapley value.

    Examples
    --------
    >>> game = cg.ContractGame(pd.DataFrame({"a": [9, 1] * 5, "b": [1, 7] * 5}))
    >>> game.value(["a"]), game.value(["a", "b"])
    (1.0, 8.0)
    """

    def __init__(
        self,
        surplus_kw: pd.DataFrame,
        policy: GridPolicy | None = None,
        *,
        window: Window = None,
        block: Block = None,
    ) -> None:
        frame, terms = delivery(surplus_kw, check_policy(policy), window, check_block(block))
        self.players = tuple(frame.columns)
        self._policy = terms.overall
        self._fixed = fixed_point(frame.to_numpy().T, terms.policy, np.int64, profile=terms.rows)

    def values(self, members: np.ndarray) -> np.ndarray:
        members = check_members(members, len(self._fixed.series))
        contracts = self._fixed.group_contracts_kw(np.nonzero(members)[1], members.sum(axis=1))
        return accepted_kw(contracts, self._policy)

    def restrict(self, names: Iterable[Hashable]) -> Game:
        positions, subgame = positions_among(self, names), copy.copy(self)
        subgame.players = tuple(self.players[position] for position in positions)
        subgame._fixed = replace(self._fixed, series=self._fixed.series[positions])
        return subgame

    def table(self, **run: Unpack[RunOptions]) -> np.ndarray:
        check_table_size(len(self._fixed.series))
        return accepted_kw(self._fixed.table_kw(), self._policy)

    def marginal_contributions(self, orders: np.ndarray) -> np.ndarray:
        orders = check_orders(orders, len(self._fixed.series))
        worth = accepted_kw(self._fixed.prefix_contracts_kw(orders), self._policy)
        added = np.diff(worth, axis=1, prepend=0.0)
        return np.take_along_axis(added, np.argsort(orders, axis=1), axis=1)

    def estimated_seconds(self, work: Work) -> float:
        n_players, n_intervals = self._fixed.series.shape
        step = n_intervals * (_SECONDS_TO_ADD + _SECONDS_TO_RANK)
        step += 1e-7 + 5e-7 * len(self._fixed.measure.blocks)
        return {
            "value": step + n_intervals * _SECONDS_TO_ADD * n_players / 2,
            "order": step * n_players,
            "table": step * 2.0 ** min(n_players, 1000),
            "analytic": np.inf,
        }[work]
