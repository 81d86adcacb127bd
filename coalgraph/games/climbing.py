"""What a game offers to the search for coalitions that object to a split."""

from abc import ABC, abstractmethod

import numpy as np


class Climber(ABC):
    """A game's own way to value all the coalitions that are one step from a given one.

    The search for objections climbs by such steps. Through `Game.values`, each costs as much as
    ``n`` coalitions; a game that can share their work returns a climber from `Game.climber`.

    Attributes
    ----------
    seconds : float
        Roughly how long one row of `around` takes, from the game's size and not from a clock.
    explore_seconds : float
        Likewise for one start of `explore`, or 0 if it has none.
    """

    seconds: float
    explore_seconds: float = 0.0

    @abstractmethod
    def around(self, members: np.ndarray) -> np.ndarray:
        """Value each coalition after each player has joined or left it, and as it is.

        Parameters
        ----------
        members : numpy.ndarray of bool, shape (m, n)
            A row per coalition and a column per player.

        Returns
        -------
        numpy.ndarray of float, shape (m, n + 1)
            Column i is the value with player i on the other side, and the last the row's own.
        """

    def explore(
        self, shares: np.ndarray, starts: np.ndarray, order: np.ndarray, floor: float, seed: int
    ) -> np.ndarray:
        """Search further afield, in any way, and return coalitions that seem to have a high excess.

        They are valued afresh, so a rough and fast search will do. By default there is none.

        Parameters
        ----------
        shares : numpy.ndarray of float, shape (n,)
            The split to object to.
        starts : numpy.ndarray of bool, shape (m, n)
            Search once from each of these, among coalitions of about its size.
        order : numpy.ndarray of int, shape (n,)
            The players' positions. Random draws that follow it ignore their places in the game.
        floor : float
            Of those with a lower excess than this, only each search's best is of use.
        seed : int
            Seeds the draws.

        Returns
        -------
        numpy.ndarray of bool, shape (k, n)
        """
        return starts[:0]
