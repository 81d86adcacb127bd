"""The Shapley value from sampled orders of arrival, with its standard errors."""

import math
import time
import warnings

import numpy as np

from .._errors import CoalgraphError, Message, named
from .._names import name_ranks
from .._parallel import Shared, run_jobs
from .._progress import Progress
from ..games.evaluation import contributions_of, refuse_hours, refuse_slow_values
from ..games.game import Game
from .estimates import MIN_CONTROLLED_BATCHES, controlled_mean_and_error, mean_and_error
from .result import Allocation

# Orders within a batch balance each other, so errors come from the spread between batches. With
# this many, two standard errors hold the truth 95% of the time.
_BATCHES = 64
_MAX_BATCH_CELLS = 1 << 20


def default_samples(game: Game, n_parts: int = 1) -> int:
    """4,096 orders, or fewer if the game expects those to take over a minute.

    The parts of a game that are sampled each on their own pool their batches.
    """
    affordable = 60 / max(game.estimated_seconds("order"), 1e-9)
    fewest = max(2 * _BATCHES // n_parts, _BATCHES // 2)
    return max(fewest, 2 * _BATCHES * int(min(affordable / (2 * _BATCHES), 32)))


def sampled_shapley(
    game: Game,
    n_samples: int | None,
    tolerance: float | None,
    seed: int,
    n_jobs: int | None,
    progress: Progress,
    control: tuple[Game, Allocation] | None = None,
    unions: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray, int]:
    """Return the shares, their standard errors, and the number of orders behind them.

    ``control`` is a similar game and its Shapley value. ``unions`` numbers each player's union,
    whose members then arrive one after another.
    """
    limit = n_samples or math.inf
    wanted = int(min(limit, default_samples(game))) if tolerance or not n_samples else n_samples
    sizes: list[int] = []
    sums: list[np.ndarray] = []
    shared = Shared([game, control[0]] if control else [game], unions, seed)
    while True:
        _refuse_hours_of_sampling(game, wanted, n_jobs)
        batches = list(enumerate(_batch_sizes(wanted - sum(sizes), len(game.players)), len(sizes)))
        sizes += [size for _, size in batches]
        sums += run_jobs(
            _sum_batch, batches, shared=shared, n_jobs=n_jobs, progress=progress, label="Orders"
        )
        shares, error = _estimate(np.array(sums), np.array(sizes), control and control[1])
        if tolerance is None or error.max() <= tolerance:
            return shares, error, wanted
        if wanted == limit:
            warnings.warn(
                f"After n_samples={wanted:,} orders the largest standard error is "
                f"{error.max():.3g}, above tolerance={tolerance:g}.",
                stacklevel=3,
            )
            return shares, error, wanted
        # Aim past the tolerance: stopping just as the error dips under it would understate it.
        shortfall = min(float(error.max()) / tolerance, 1e9)
        wanted = int(min(limit, 1.25 * wanted * shortfall**2))


def balanced_orders(rng: np.random.Generator, ranks: np.ndarray, n_orders: int) -> np.ndarray:
    """Draw orders that are each uniformly random, but together fair to every player.

    The players are dealt into k groups, which arrive by the rows of a random Latin square: over k
    orders, each player arrives once in each k-th of the queue. Every order is also used reversed.
    """
    n = len(ranks)
    k = min(n, -(-n_orders // 2))
    n_squares = -(-n_orders // (2 * k))
    groups = rng.permuted(np.tile(np.arange(n) % k, (n_squares, 1)), axis=1)
    turns = rng.permuted(np.tile(np.arange(k), (n_squares, 1)), axis=1)
    shifted = (groups[:, None, :] + np.arange(k)[:, None]) % k
    arrivals = np.take_along_axis(turns[:, None, :], shifted, axis=2).reshape(-1, n)
    orders = np.argsort((arrivals + rng.random(arrivals.shape))[:, ranks], axis=1)
    return np.concatenate([orders, orders[:, ::-1]])[:n_orders]


def orders_by_union(
    rng: np.random.Generator, ranks: np.ndarray, unions: np.ndarray, n_orders: int
) -> np.ndarray:
    """Draw balanced orders of the unions, and within each a balanced order of its members."""
    first = np.full(unions.max() + 1, len(ranks))
    np.minimum.at(first, unions, ranks)
    union_places = balanced_orders(rng, first.argsort().argsort(), n_orders).argsort(axis=1)
    places = balanced_orders(rng, ranks, n_orders).argsort(axis=1)
    return np.lexsort((places, union_places[:, unions]))


def _refuse_hours_of_sampling(game: Game, n_orders: int, n_jobs: int | None) -> None:
    work = f"Sampling {n_orders:,} orders"
    instead = Message(
        "Ask for a smaller ",
        named("n_samples"),
        " or a larger ",
        named("tolerance"),
        ", or spread the work with ",
        named("n_jobs"),
        ".",
    )
    refuse_hours(n_orders * game.estimated_seconds("order"), work, instead, n_jobs)
    try:
        refuse_slow_values(game, n_orders * len(game.players), work, instead, n_jobs)
    except CoalgraphError as refusal:
        # Its values are slow, but the game may follow a whole order by a faster road.
        start = time.perf_counter()
        contributions_of(game, np.arange(len(game.players))[None])
        try:
            refuse_hours(n_orders * (time.perf_counter() - start), work, instead, n_jobs)
        except CoalgraphError:
            raise refusal from None


def _batch_sizes(n_orders: int, n: int) -> list[int]:
    size = max(1, min(n_orders // _BATCHES, _MAX_BATCH_CELLS // n))
    size -= size % (2 * n if size >= 2 * n else min(size, 2))  # Whole squares, or whole pairs.
    return [min(size, n_orders - start) for start in range(0, n_orders, size)]


def _sum_batch(
    games: list[Game], unions: np.ndarray | None, seed: int, batch: tuple[int, int]
) -> np.ndarray:
    """What the same orders pay each player in each of the games."""
    number, size = batch
    rng, ranks = np.random.default_rng([seed, number]), name_ranks(games[0].players)
    if unions is None:
        orders = balanced_orders(rng, ranks, size)
    else:
        orders = orders_by_union(rng, ranks, unions, size)
    return np.array([contributions_of(game, orders).sum(axis=0) for game in games])


def _estimate(
    sums: np.ndarray, sizes: np.ndarray, known: Allocation | None
) -> tuple[np.ndarray, np.ndarray]:
    if known is None or len(sizes) < MIN_CONTROLLED_BATCHES:
        return mean_and_error(sums[:, 0], sizes)
    luck = sums[:, 1] - sizes[:, None] * known.shares.to_numpy()
    return controlled_mean_and_error(sums[:, 0], sizes, luck, known.error.to_numpy())
