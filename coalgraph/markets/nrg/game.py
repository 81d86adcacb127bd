"""NRGXChangeGame: what members earn by selling their surplus as one offer."""

import copy
from collections.abc import Hashable, Iterable
from typing import Unpack

import numpy as np
import pandas as pd

from ..._arguments import check_choice, check_instance, check_number
from ..._errors import CoalgraphError, listing
from ..._parallel import run_threads
from ...allocation.result import Allocation, player_index
from ...allocation.shapley import shapley
from ...games.coalitions import check_members, check_orders
from ...games.game import USE_ANOTHER_METHOD, Game, RunOptions, Work, positions_among
from ...meters.frames import check_energy
from .prices import pay_rate, signed_power

_OFFERS_PER_BATCH = 1 << 15
_CANCELLED = 1e-13  # Offers that sum to this share of a period's turnover have cancelled out.


class NRGXChangeGame(Game):
    """The game in which a coalition sells its members' surpluses as one offer.

    A coalition is worth the :func:`nrg_payment` for its summed offer, added up over the periods.
    The totals that set the price are the whole market's, and so the same for every coalition.
    With an exponent of 1 the game is therefore additive, and pooling gains nothing.

    Parameters
    ----------
    load_kwh, generation_kwh : pandas.DataFrame
        Energy in kWh, with a row per period and a column per member of the market. Rows need no
        time stamps: "Fall" will do.
    price : float
        The highest price, in money per kWh.
    scale : float
        How slowly the price falls with the market's imbalance, in kWh squared.
        :func:`nrg_settlement` finds one to suit the data.
    exponent : float
        The power to which an offer is raised. Pooling pays above 1, and loses below it.
    deficits : {"buy", "owe", "ignore"}
        What a member does in a period of deficit. "buy": offers nothing, and counts in the total
        deficit. "owe": makes a negative offer, and counts likewise. "ignore": offers nothing, and
        is left out of the totals.

    References
    ----------
    The notebooks "Create Prosumer Coalitions" ("buy") and "Shapley Coalitions for Prosumers in
    NRG-X-Change Network" ("owe" at exponent 1, else "ignore").

    Examples
    --------
    >>> generation = pd.DataFrame({"a": [3.0], "b": [1.0], "c": [0.0]})
    >>> load = pd.DataFrame({"a": [0.0], "b": [0.0], "c": [4.0]})
    >>> cg.NRGXChangeGame(load, generation, price=1, exponent=2).value(["a", "b"])
    16.0
    """

    def __init__(
        self,
        load_kwh: pd.DataFrame,
        generation_kwh: pd.DataFrame,
        price: float = 10,
        scale: float = 1e6,
        exponent: float = 1,
        deficits: str = "buy",
    ) -> None:
        price = check_number("price", price, at_least=0)
        scale = check_number("scale", scale, above=0)
        self._exponent = check_number("exponent", exponent)
        self._deficits = check_choice("deficits", deficits, ("buy", "owe", "ignore"))
        load, generation = check_energy(load_kwh, generation_kwh)
        self.players = tuple(load.columns)

        net = generation.to_numpy() - load.to_numpy()
        offers = net if deficits == "owe" else np.maximum(net, 0)
        rates = pay_rate((offers if deficits == "ignore" else net).sum(axis=1), price, scale)
        is_paid = offers.any(axis=1) & (rates > 0)
        self._total_offers = offers.sum(axis=0)
        self._offers, self._rates = np.ascontiguousarray(offers[is_paid].T), rates[is_paid]
        self._rounding = _CANCELLED * np.abs(self._offers).sum(axis=0)
        self._alone = self._payments(self._offers)

    def values(self, members: np.ndarray) -> np.ndarray:
        members = check_members(members, len(self.players))
        if self._exponent == 1:
            return members @ self._alone
        # No threads here: the matrix product has its own.
        batches = _batches(members, len(self._rates))
        return np.concatenate([self._payments(rows @ self._offers) for rows in batches])

    def restrict(self, names: Iterable[Hashable]) -> "NRGXChangeGame":
        """Return the game among some members. The whole market still sets the prices."""
        rows, game = positions_among(self, names), copy.copy(self)
        game.players = tuple(self.players[row] for row in rows)
        game._offers, game._alone = self._offers[rows], self._alone[rows]
        game._total_offers = self._total_offers[rows]
        return game

    def known_superadditive(self) -> bool:
        return self._exponent == 1 or (self._exponent > 1 and not (self._offers < 0).any())

    def marginal_contributions(self, orders: np.ndarray) -> np.ndarray:
        orders = check_orders(orders, len(self.players))
        if self._exponent == 1:
            return np.tile(self._alone, (len(orders), 1))

        def contributions(rows: np.ndarray) -> np.ndarray:
            added = np.diff(self._payments(self._offers[rows].cumsum(axis=1)), prepend=0.0)
            return np.take_along_axis(added, np.argsort(rows), axis=1)

        return np.concatenate(run_threads(contributions, _batches(orders, self._offers.size)))

    def analytic_shapley(self, **run: Unpack[RunOptions]) -> tuple[np.ndarray, np.ndarray]:
        if self._exponent != 1:
            raise CoalgraphError(
                "NRGXChangeGame has an analytic Shapley value only at exponent 1. ",
                USE_ANOTHER_METHOD,
            )
        return self._alone.copy(), np.zeros(len(self.players))

    def core_shares(self) -> np.ndarray | None:
        """Return each period's payment split by the offers, where that is known to be stable.

        It is at exponent 1, and above 1 without negative offers, since the payment per kWh then
        only grows with the offer.
        """
        if self._exponent == 1:
            return self._alone.copy()
        if not self.known_superadditive():
            return None
        return self._offers @ (self._rates * self._offers.sum(axis=0) ** (self._exponent - 1))

    def estimated_seconds(self, work: Work) -> float:
        n = len(self.players)
        if self._exponent == 1:
            return {"analytic": 0.0, "table": super().estimated_seconds(work) / 4}.get(
                work, n * 1e-8
            )
        value = 2e-7 + len(self._rates) * (1e-8 + 5e-11 * n)
        return {
            "value": value,
            "order": n * (5e-8 + 1.5e-8 * len(self._rates)),
            "table": value * 2.0 ** min(n, 1000),
            "analytic": np.inf,
        }[work]

    def __repr__(self) -> str:
        return (
            f"NRGXChangeGame({len(self.players):,} members, exponent={self._exponent:g}, "
            f"deficits={self._deficits!r})"
        )

    def _payments(self, offers: np.ndarray) -> np.ndarray:
        """Total the payments for offers whose last axis is the period."""
        if self._deficits == "owe" and self._exponent < 1:  # Such a power magnifies rounding.
            offers = np.where(np.abs(offers) > self._rounding, offers, 0.0)
        return (signed_power(offers, self._exponent) * self._rates).sum(axis=-1)


def nrg_payouts(game: NRGXChangeGame, allocation: Allocation | None = None) -> pd.DataFrame:
    """Compare what each member earns alone with their share in the coalition of all.

    These are the result tables of "Shapley Coalitions for Prosumers in NRG-X-Change Network".

    Parameters
    ----------
    game : NRGXChangeGame
        The market. For the table of a single period, build it from that row alone.
    allocation : Allocation, optional
        A split of that game, such as ``nucleolus(game)``. Default: ``shapley(game)``.

    Returns
    -------
    pandas.DataFrame
        A row per member, over all periods: ``offer_kwh``; and in money ``alone``, ``together``,
        their difference ``gain``, and the ``error`` of the last two, which is 0 unless sampled.

    Examples
    --------
    >>> generation = pd.DataFrame({"a": [3.0], "b": [1.0], "c": [0.0]})
    >>> load = pd.DataFrame({"a": [0.0], "b": [0.0], "c": [4.0]})
    >>> cg.nrg_payouts(cg.NRGXChangeGame(load, generation, price=1, exponent=2))["gain"].tolist()
    [3.0, 3.0, 0.0]
    """
    check_instance("game", game, NRGXChangeGame)
    if allocation is None:
        allocation = shapley(game)
    shares = check_instance("allocation", allocation, Allocation).shares
    members = player_index(game.players)
    if odd := [*members[~members.isin(shares.index)], *shares.index[~shares.index.isin(members)]]:
        raise CoalgraphError(
            f"The allocation and the game differ in the members {listing(odd)}. "
            "Pass a split of this game, such as shapley(game)."
        )
    together = shares.reindex(members).to_numpy()
    gain = together - game._alone
    columns = {
        "offer_kwh": game._total_offers,
        "alone": game._alone,
        "together": together,
        "gain": np.where(np.abs(gain) > _CANCELLED * np.abs(together).sum(), gain, 0.0),
        "error": allocation.error.reindex(members).to_numpy(),
    }
    return pd.DataFrame(columns, members)


def _batches(rows: np.ndarray, offers_per_row: int) -> list[np.ndarray]:
    step = max(1, _OFFERS_PER_BATCH // max(offers_per_row, 1))
    return np.split(rows, range(step, len(rows), step))
