"""The Shapley value from sampled orders of arrival, with its standard errors."""

import math
import warnings

import numpy as np

from .._names import name_ranks
from .._parallel import Shared, run_jobs
from .._progress import Progress
from ..games.evaluation import contributions_of, refuse_hours, refuse_slow_values
from ..games.game import Game

# Orders within a batch balance each other, so errors come from the spread between batches. With
# this many, two standard errors hold the truth 95% of the time.
_BATCHES = 64
_MAX_BATCH_CELLS = 1 << 20


def default_samples(game: Game) -> int:
    """4,096 orders, or fewer if the game expects those to take over a minute."""
    affordable = 60 / max(game.estimated_seconds("order"), 1e-9)
    return 2 * _BATCHES * int(np.clip(affordable / (2 * _BATCHES), 1, 32))


def sampled_shapley(
    game: Game,
    n_samples: int | None,
    tolerance: float | None,
    seed: int,
    n_jobs: int | None,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray, int]:
    """Return the shares, their standard errors, and the number of orders behind them."""
    limit = n_samples or math.inf
    wanted = int(min(limit, default_samples(game))) if tolerance or not n_samples else n_samples
    sizes: list[int] = []
    sums: list[np.ndarray] = []
    shared = Shared(game, seed)
    while True:
        _refuse_hours_of_sampling(game, wanted, n_jobs)
        batches = list(enumerate(_batch_sizes(wanted - sum(sizes), len(game.players)), len(sizes)))
        sizes += [size for _, size in batches]
        sums += run_jobs(
            _sum_batch, batches, shared=shared, n_jobs=n_jobs, progress=progress, label="Orders"
        )
        shares, error = _mean_and_error(np.array(sums), np.array(sizes))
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


def _refuse_hours_of_sampling(game: Game, n_orders: int, n_jobs: int | None) -> None:
    work = f"Sampling {n_orders:,} orders"
    instead = "Ask for a smaller n_samples or a larger tolerance, or spread the work with n_jobs."
    refuse_hours(n_orders * game.estimated_seconds("order"), work, instead, n_jobs)
    if type(game).marginal_contributions is Game.marginal_contributions:
        refuse_slow_values(game, n_orders * len(game.players), work, instead, n_jobs)


def _batch_sizes(n_orders: int, n: int) -> list[int]:
    size = max(1, min(n_orders // _BATCHES, _MAX_BATCH_CELLS // n))
    size -= size % (2 * n if size >= 2 * n else min(size, 2))  # Whole squares, or whole pairs.
    return [min(size, n_orders - start) for start in range(0, n_orders, size)]


def _sum_batch(game: Game, seed: int, batch: tuple[int, int]) -> np.ndarray:
    number, size = batch
    rng = np.random.default_rng([seed, number])
    orders = balanced_orders(rng, name_ranks(tuple(game.players)), size)
    return contributions_of(game, orders).sum(axis=0)


def _mean_and_error(sums: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mean = sums.sum(axis=0) / sizes.sum()
    deviations = (sums - sizes[:, None] * mean) / sizes.sum()
    return mean, np.hypot.reduce(deviations, axis=0) * math.sqrt(len(sizes) / (len(sizes) - 1))
