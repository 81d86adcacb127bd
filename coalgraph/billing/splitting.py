"""A community's savings under the rules of cooperative games, by month and member."""

from collections.abc import Callable

import numpy as np

from .._arguments import check_choice
from .._errors import CoalgraphError
from .._progress import Progress, progress_bar
from ..allocation.nucleolus import least_core, nucleolus, prenucleolus
from ..allocation.result import Allocation, allocation_of
from ..allocation.rules import banzhaf, marginal_shares
from ..allocation.sampling import default_samples
from ..allocation.shapley import pick_method, shapley
from ..games.evaluation import MAX_SECONDS
from ..games.game import Game
from ..markets.sharing.community import Community
from ..markets.sharing.game import savings_game

WHOLE_PERIOD_RULES: dict[str, Callable[..., Allocation]] = {
    "nucleolus": nucleolus,
    "prenucleolus": prenucleolus,
    "least_core": least_core,
    "marginal_shares": lambda game, progress: marginal_shares(game),
    "banzhaf": banzhaf,
}

_MAX_UNASKED_SECONDS = 600
_ADVICE = "rule='marginal_price' is quick at any size, and in the core"


def monthly_shapley(
    community: Community,
    method: str,
    n_samples: int | None,
    seed: int,
    n_jobs: int | None,
    progress: Progress,
) -> tuple[Allocation, np.ndarray]:
    """The Shapley value of each month's game. Their sum is that of the whole period."""
    method, n_samples = _plan(savings_game(community), method, n_samples, n_jobs)
    months, parts = community.split("month"), []
    several = len(months) > 1
    with progress_bar(len(months), "Months", progress if several else False) as bar:
        for month, rows in enumerate(months):
            parts.append(
                shapley(
                    savings_game(community.during(rows)),
                    method,
                    n_samples=n_samples,
                    random_state=np.random.default_rng([seed, month]) if month else seed,
                    n_jobs=n_jobs,
                    progress=False if several else progress,
                )
            )
            bar.update()
    shares, errors = np.array([p.shares for p in parts]), np.array([p.error for p in parts])
    # Each month draws its own samples, so their errors are independent. A formula's are not.
    error = np.hypot.reduce(errors) if method == "sampled" else errors.sum(axis=0)
    players, used = tuple(community.members), parts[0].n_samples
    total = allocation_of(players, shares.sum(axis=0), "shapley", method, error, n_samples=used)
    return total, shares


def _plan(
    game: Game, method: str, n_samples: int | None, n_jobs: int | None
) -> tuple[str, int | None]:
    """Settle the method and its budget for all months at once, or refuse the work."""
    asked = check_choice("method", method, ("auto", "exact", "sampled", "analytic")) != "auto"
    limit = MAX_SECONDS if asked or n_samples else _MAX_UNASKED_SECONDS
    if not asked:
        method = pick_method(game, n_samples)
        n_samples = n_samples if method == "sampled" else None
    if method == "sampled":
        n_samples = n_samples or default_samples(game)
        seconds = n_samples * game.estimated_seconds("order")
    else:
        seconds = game.estimated_seconds("table" if method == "exact" else "analytic")
    if limit < seconds / _workers(n_jobs) < np.inf:
        raise CoalgraphError(
            f"The {method} Shapley value of {len(game.players):,} members would take about "
            f"{_duration(seconds)} on one core. {_ADVICE}. For an estimate of the Shapley value, "
            "give method='sampled' with a small n_samples, or a shorter period."
        )
    return method, n_samples


def whole_period_allocation(community: Community, rule: str, progress: Progress) -> Allocation:
    try:
        return WHOLE_PERIOD_RULES[rule](savings_game(community), progress=progress)
    except CoalgraphError as error:
        raise CoalgraphError(f"{error} In share_pv, {_ADVICE}.") from error


def _workers(n_jobs: int | None) -> int:
    import joblib

    return joblib.effective_n_jobs(n_jobs)


def _duration(seconds: float) -> str:
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:,.3g} hours"
