"""The Shapley value, and the choice of how to compute it."""

import math

import numpy as np

from .._arguments import RandomState, check_choice, check_count, check_number, check_seed
from .._errors import CoalgraphError, Message, named, use
from .._parallel import check_n_jobs
from .._progress import Progress
from ..games.evaluation import (
    MAX_SECONDS,
    QUICK_SECONDS,
    check_amounts,
    players_of,
    refuse_hours,
    table_fits,
    table_of,
    total_of,
)
from ..games.game import Game, run_road
from .enumeration import contributions_by_size
from .result import Allocation, allocation_of
from .sampling import default_samples, sampled_shapley

_SMALL_TABLE_PLAYERS = 24  # 128 MB.
_QUICKER_CONTROL = 16  # A control without a formula is sampled, if so many times quicker.


def shapley(
    game: Game,
    method: str = "auto",
    *,
    n_samples: int | None = None,
    tolerance: float | None = None,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    progress: Progress = "auto",
) -> Allocation:
    """Pay each player what they add on joining, averaged over all orders of arrival.

    The shares sum to the value of all players together, and a player who never adds anything
    gets 0, also when sampled. Sampling follows each order in :meth:`Game.control_game` too, if
    there is one, and takes out the luck of the draw that shows there.

    Parameters
    ----------
    game : Game
        The game to split.
    method : {"auto", "exact", "sampled", "analytic"}
        "exact" values all ``2**n`` coalitions, for up to 28 players. "sampled" averages over
        random orders. "analytic" uses the game's own formula, if it has one. "auto" is exact
        where that takes seconds or is no slower than the others, else analytic, else sampled.
        Above 24 players it prefers a quick formula to a large table. It goes by
        :meth:`Game.estimated_seconds`, so it picks the same on every machine that has the memory.
    n_samples : int, optional
        How many orders to sample; with ``tolerance``, the most. By default 4,096, or as few as
        128 for a slow game. With fewer than that, the standard errors tend to be too small.
    tolerance : float, optional
        Sample until every standard error is at most this, in the units of the game's values.
        Warns if ``n_samples`` runs out first.
    random_state : int, default 0
        Seeds the orders.
    n_jobs : int, optional
        Workers, through joblib, for sampling and for a table that is built from
        :meth:`Game.values`. The result does not depend on it.
    progress : bool or "auto"
        Whether to show a progress bar.

    Returns
    -------
    Allocation
        The ``shares``, their ``error``, and the ``method`` that was used.

    References
    ----------
    Shapley, "A value for n-person games"; eq. 8 of He and Zhang, "Distributed solar energy sharing
    within connected communities: a coalition game approach".

    Examples
    --------
    >>> gloves = cg.TableGame([0, 0, 0, 6, 0, 6, 0, 6], ["left", "right", "spare right"])
    >>> cg.shapley(gloves).shares.to_dict()
    {'left': 4.0, 'right': 1.0, 'spare right': 1.0}
    """
    players = players_of(game)
    check_choice("method", method, ("auto", "exact", "sampled", "analytic"))
    seed = check_seed(random_state)
    check_n_jobs(n_jobs)
    n_samples, tolerance = check_sampling(method, n_samples, tolerance)

    picked = pick_method(game, n_samples) if method == "auto" else method
    if picked == "exact":
        other = "analytic" if game.estimated_seconds("analytic") <= MAX_SECONDS else "sampled"
        instead = Message("Use ", use(method=other), ".")
        table = table_of(game, "The exact Shapley value", instead, n_jobs, progress)
        return allocation_of(players, contributions_by_size(table).mean(axis=1), "shapley")
    if picked == "analytic":
        allocation = _analytic_shapley(game, n_jobs, progress)
        if tolerance is None or allocation.error.max() <= tolerance:
            return allocation
    total_of(game)
    control = _control(game, tolerance, seed, n_jobs, progress)
    shares, error, used = sampled_shapley(
        game, n_samples, tolerance, seed, n_jobs, progress, control
    )
    return allocation_of(players, shares, "shapley", "sampled", error, n_samples=used)


def check_sampling(
    method: str, n_samples: int | None, tolerance: float | None
) -> tuple[int | None, float | None]:
    if n_samples is not None:
        n_samples = check_count("n_samples", n_samples, at_least=2)
    if tolerance is not None:
        tolerance = check_number("tolerance", tolerance, above=0)
    if method in ("exact", "analytic") and (n_samples or tolerance):
        raise CoalgraphError(
            named("n_samples"),
            " and ",
            named("tolerance"),
            " are for sampling. Leave them out with ",
            use(method=method),
            ".",
        )
    return n_samples, tolerance


def pick_method(game: Game, n_samples: int | None) -> str:
    sampled = (n_samples or default_samples(game)) * game.estimated_seconds("order")
    analytic = game.estimated_seconds("analytic")
    is_large = len(game.players) > _SMALL_TABLE_PLAYERS and game.estimated_seconds("table") > 0
    if is_large and analytic <= QUICK_SECONDS:
        return "analytic"
    if table_fits(game, max(QUICK_SECONDS, min(sampled, analytic))):
        return "exact"
    # A formula is far more accurate than sampling for the same time, so it may take longer.
    return (
        "analytic" if analytic <= min(max(QUICK_SECONDS, 100 * sampled), MAX_SECONDS) else "sampled"
    )


def checked_control(game: Game) -> Game | None:
    control = game.control_game()
    if control is not None and players_of(control) != tuple(game.players):
        raise CoalgraphError(
            f"{type(game).__name__}.control_game must have the game's players, in the same order."
        )
    return control


def _control(
    game: Game, tolerance: float | None, seed: int, n_jobs: int | None, progress: Progress
) -> tuple[Game, Allocation] | None:
    """The game's control and its Shapley value, if that is quickly known well enough."""
    if (control := checked_control(game)) is None:
        return None
    # A control is there to save time, so a table has to be about as quick as the formula.
    seconds, order = control.estimated_seconds("analytic"), control.estimated_seconds("order")
    samples = math.isinf(seconds) and order < game.estimated_seconds("order") / _QUICKER_CONTROL
    if samples:
        seconds = default_samples(control) * order
    affordable = max(QUICK_SECONDS, default_samples(game) * game.estimated_seconds("order"))
    if table_fits(control, min(2 * seconds, affordable)):
        return control, shapley(control, "exact", n_jobs=n_jobs, progress=progress)
    if seconds > affordable:
        return None
    if samples:  # By orders of its own, so that its error is independent.
        other = np.random.default_rng([seed, 0, 1])
        known = shapley(control, "sampled", random_state=other, n_jobs=n_jobs, progress=progress)
    else:
        known = _analytic_shapley(control, n_jobs, progress)
    return (control, known) if known.error.max() <= (tolerance or math.inf) / 4 else None


def _analytic_shapley(game: Game, n_jobs: int | None, progress: Progress) -> Allocation:
    seconds = game.estimated_seconds("analytic")
    if math.isfinite(seconds):  # Else the game itself says why it has no formula.
        instead = Message("Use ", use(method="sampled"), ".")
        refuse_hours(seconds, "The analytic Shapley value", instead)
    found = run_road(game.analytic_shapley, n_jobs=n_jobs, progress=progress)
    shares, error = (check_amounts(game, "analytic_shapley", amounts) for amounts in found)
    return allocation_of(tuple(game.players), shares, "shapley", "analytic", error)
