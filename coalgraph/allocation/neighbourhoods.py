"""A game as the search for objections sees it: a coalition, and all that are one step from it."""

from collections.abc import Callable

import numpy as np

from .._errors import CoalgraphError
from .._names import name_ranks
from ..games.coalitions import ROUNDING, check_members, check_numbers
from ..games.evaluation import neighbour_values
from ..games.game import Game, values_of

Steps = Callable[[np.ndarray], np.ndarray]

_REMEMBERED_BYTES = 128 * 2**20
_BYTES_PER_ENTRY = 200
_WORTH_REMEMBERING = 5e-6  # Seconds for one value; looking it up takes a tenth of that.
_CELLS = 1 << 22


def sweep_seconds(game: Game) -> float:
    """Estimate how long it takes to value the neighbours of one coalition."""
    climber = game.climber()
    return climber.seconds if climber else len(game.players) * game.estimated_seconds("value")


def judging_seconds(n: int) -> float:
    """Estimate the search's own arithmetic for one step of one walk."""
    return 1e-5 + 1.5e-7 * n


def keys_of(members: np.ndarray) -> list[bytes]:
    packed = np.ascontiguousarray(np.packbits(members, axis=1))
    return packed.view(f"V{packed.shape[1]}").ravel().tolist()


class Neighbourhoods:
    """Values the neighbours of coalitions, and remembers them. One such row is a sweep.

    The players stand in ``order``: by what they are worth alone and to all the others, and only
    then by name. So neither their names nor their places in the game steer a search. Every array
    here is in that order.

    ``steps`` says, in the game's order, which players may join or leave each of some coalitions.
    The other neighbours are not valued, and count as minus infinity.
    """

    def __init__(self, game: Game, total: float, steps: Steps | None = None) -> None:
        self.n = n = len(game.players)
        self._game, self._climber, self._steps = game, game.climber(), steps
        alone = neighbour_values(game, np.zeros(n, bool))
        if self._climber is not None and not self._climbs_this_game():
            self._climber = None
        missed = np.zeros(n) if steps else total - neighbour_values(game, np.ones(n, bool))
        # Rounded, since the last digits of a sum depend on the order of its terms.
        size = max(abs(total), np.abs(alone).max(), np.abs(missed).max()) or 1.0
        traits = np.round(np.array([alone, missed]) / size, 10)
        self.order = np.lexsort((name_ranks(game.players), *traits))
        self.places = np.argsort(self.order)
        self.alone, self.without = alone[self.order], total - missed[self.order]
        self.one_at_a_time = steps is not None
        self.explores = steps is None and bool(self._climber and self._climber.explore_seconds)
        self.seconds = 0.0  # Of all the work so far, by the game's estimates.
        self._value_seconds = game.estimated_seconds("value")
        self._sweeps: dict[bytes, np.ndarray] = {}
        self._values: dict[bytes, float] = {}
        self._is_slow = self._value_seconds > _WORTH_REMEMBERING

    def around(self, members: np.ndarray) -> np.ndarray:
        """As `Climber.around`."""
        if len(self._sweeps) * (8 * self.n + _BYTES_PER_ENTRY) > _REMEMBERED_BYTES:
            self._sweeps.clear()
        keys = keys_of(members)
        if new := {key: row for row, key in enumerate(keys) if key not in self._sweeps}:
            swept = self._sweep(members[list(new.values())].take(self.places, axis=1))
            self._sweeps.update(zip(new, swept[:, [*self.order, self.n]], strict=True))
        self.seconds += len(keys) * judging_seconds(self.n)
        return np.array([self._sweeps[key] for key in keys])

    def explore(
        self, shares: np.ndarray, starts: np.ndarray, floor: float, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `Climber.explore`. Return the coalitions, but not no one or everyone, and values."""
        assert self._climber is not None
        seed, starts = int(rng.integers(2**32)), starts.take(self.places, axis=1)
        found = self._climber.explore(shares[self.places], starts, self.order, floor, seed)
        found = check_members(found, self.n)
        found = found[found.any(axis=1) & ~found.all(axis=1)]
        self.seconds += len(starts) * self._climber.explore_seconds
        return found.take(self.order, axis=1), self._values_of(found)

    def _climbs_this_game(self) -> bool:
        """A subclass that values coalitions its own way may have inherited another's climber."""
        members = np.arange(self.n) % np.array([[1], [2], [3], [self.n]]) == 0
        values, climbed = values_of(self._game, members), self._climb(members)[:, -1]
        return bool(np.abs(values - climbed).max() <= ROUNDING * np.abs(values).max() + 1e-12)

    def _climb(self, members: np.ndarray) -> np.ndarray:
        assert self._climber is not None
        source, shape = f"The result of {type(self._climber).__name__}.around", members.shape
        values = check_numbers(source, self._climber.around(members.copy()), (shape[0], self.n + 1))
        if not np.isfinite(values).all():
            raise CoalgraphError(f"{source} must be finite.")
        return values

    def _sweep(self, members: np.ndarray) -> np.ndarray:
        wanted = np.ones((len(members), self.n + 1), bool)
        if self._steps is not None:
            wanted[:, :-1] = self._steps(members)
        if self._climber is not None:
            self.seconds += len(members) * self._climber.seconds
            return np.where(wanted, self._climb(members), -np.inf)
        values = np.full(wanted.shape, -np.inf)
        rows, players = np.nonzero(wanted)
        step = max(1, _CELLS // self.n)
        for start in range(0, len(rows), step):
            row, player = rows[start : start + step], players[start : start + step]
            values[row, player] = self._values_of(flipped(members[row], player))
        return values

    def _values_of(self, members: np.ndarray) -> np.ndarray:
        if not self._is_slow:
            self.seconds += len(members) * self._value_seconds
            return values_of(self._game, members)
        if len(self._values) * (self.n / 8 + _BYTES_PER_ENTRY) > _REMEMBERED_BYTES:
            self._values.clear()
        keys = keys_of(members)
        new = {key: row for row, key in enumerate(keys) if key not in self._values}
        values = values_of(self._game, members[list(new.values())])
        self.seconds += len(new) * self._value_seconds
        self._values.update(zip(new, values.tolist(), strict=True))
        return np.array([self._values[key] for key in keys])


def flipped(members: np.ndarray, players: np.ndarray) -> np.ndarray:
    """Each coalition with one player on the other side. Player ``n`` stands for nobody."""
    return members ^ (np.arange(members.shape[1]) == players[:, None])
