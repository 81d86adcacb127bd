"""The rules of cooperative games as rules of billing: savings by month and member."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from .._arguments import check_choice, check_count
from .._errors import CoalgraphError, Message, message_of, named, use
from .._parallel import run_threads
from .._progress import Progress, progress_bar
from ..allocation.nucleolus import least_core, nucleolus, prenucleolus
from ..allocation.result import Allocation, allocation_of
from ..allocation.rules import banzhaf, marginal_shares
from ..allocation.sampling import default_samples
from ..allocation.shapley import pick_method, shapley
from ..games.evaluation import MAX_SECONDS
from ..games.game import Game, Work
from ..markets.sharing.community import Community, Schedule
from ..markets.sharing.game import PVSharingGame, savings_game
from ..markets.sharing.matching import ratio
from ..markets.sharing.money import Ledger, ledger
from ..markets.sharing.rules import Rule
from ..markets.sharing.ties import twins

_MAX_UNASKED_SECONDS = 600
_SCALINGS = 200
_ADVICE = Message(use(rule="marginal_price"), " is quick at any size")


class Run(NamedTuple):
    seed: int
    n_jobs: int | None
    progress: Progress


class GameRule(Rule):
    """Members share and schedule to save most, and pay each other what makes an allocation true."""

    allocation: Allocation

    def settle(self, schedule: Schedule, alone: Ledger) -> Ledger:
        together, own = ledger(self.community, schedule, self.share), alone.totals
        return together.settled_at(own - self._savings((own - together.totals).sum(axis=1)))

    def _savings(self, gains: np.ndarray) -> np.ndarray:
        """By month and member, given what all save in each month."""
        return spread_over_months(self.allocation.shares.to_numpy(), gains, self.community.present)


class Shapley(GameRule):
    """The Shapley value of each month's game. Their sum is that of the whole period."""

    options: ClassVar[tuple[str, ...]] = ("method", "n_samples")
    in_words = "The saving is split by what each member adds to it on average (the Shapley value)."

    def __init__(
        self, game: PVSharingGame, run: Run, method: str = "auto", n_samples: int | None = None
    ) -> None:
        super().__init__(community := game._community)
        check_choice("method", method, ("auto", "exact", "sampled", "analytic"))
        if n_samples is not None:
            n_samples = check_count("n_samples", n_samples, at_least=2)
        # Credit that is carried forward ties the months together.
        self._by_month = community.scheme.credit_cap != "carry"
        spans = community.split("month") if self._by_month else [slice(None)]
        work = _Estimate(game.players, (savings_game(community.during(rows)) for rows in spans))
        method, n_samples = _plan(work, method, n_samples, run.n_jobs, len(spans))
        several = len(spans) > 1

        def split(month: int) -> tuple[np.ndarray, np.ndarray]:
            part = community.during(spans[month])
            find = partial(
                shapley,
                method=method,
                n_samples=n_samples,
                random_state=np.random.default_rng([run.seed, month]) if month else run.seed,
                n_jobs=run.n_jobs,
                progress=False if several else run.progress,
            )
            if method == "sampled":
                return _without_names(find, part)
            found = find(savings_game(part))
            return found.shares.to_numpy(), found.error.to_numpy()

        months, progress = range(len(spans)), run.progress if several else False
        if method == "sampled" and not community.is_fixed and _workers(run.n_jobs) == 1:
            # One order is one chain of programs, so it takes several months to fill the cores.
            parts = run_threads(split, months, progress=progress, label="Months")
        else:
            parts = []
            with progress_bar(len(spans), "Months", progress) as bar:
                for month in months:
                    parts.append(split(month))
                    bar.update()
        self._shares, errors = np.array(parts).swapaxes(0, 1)
        # Each month draws its own samples, so their errors are independent. A formula's are not.
        error = np.hypot.reduce(errors) if method == "sampled" else errors.sum(axis=0)
        self.allocation = allocation_of(
            game.players,
            self._shares.sum(axis=0),
            "shapley",
            method,
            error,
            n_samples=n_samples,
        )

    def _savings(self, gains: np.ndarray) -> np.ndarray:
        return self._shares if self._by_month else super()._savings(gains)


def _without_names(
    sample: Callable[[Game], Allocation], community: Community
) -> tuple[np.ndarray, np.ndarray]:
    """Shares and errors from orders that go by the members' data, so that no name moves money."""
    groups = twins(community)
    order = np.concatenate(groups)
    nameless = replace(community.among(order), members=pd.RangeIndex(len(order)))
    found, places = sample(savings_game(nameless)), np.argsort(order)
    shares = found.shares.to_numpy()[places]
    for group in groups:
        shares[group] = shares[group].mean()
    return shares, found.error.to_numpy()[places]


class WholePeriodRule(GameRule):
    """A rule that is no sum over months. The period's shares are spread over them."""

    split: Callable[..., Allocation]

    def __init__(self, game: PVSharingGame, run: Run, **options: str) -> None:
        super().__init__(game._community)
        try:
            self.allocation = self._allocate(game, run, **options)
        except CoalgraphError as error:
            raise CoalgraphError(message_of(error), " For bills, ", _ADVICE, ".") from error

    def _allocate(self, game: Game, run: Run, **options: Any) -> Allocation:
        return type(self).split(game, progress=run.progress)


class Nucleolus(WholePeriodRule):
    options = ("method",)
    split = nucleolus
    in_words = "The saving is split so that the group most tempted to leave is tempted least."

    def _allocate(self, game: Game, run: Run, **options: Any) -> Allocation:
        return type(self).split(game, **options, random_state=run.seed, progress=run.progress)

    def stable_if_core_is_proven(self) -> bool:
        return self.allocation.method == "exact"


class Prenucleolus(Nucleolus):
    split = prenucleolus


class LeastCore(Nucleolus):
    split = least_core


class Banzhaf(WholePeriodRule):
    split = banzhaf
    in_words = "The saving is split by what each member adds to a random group (the Banzhaf value)."


class MarginalShares(WholePeriodRule):
    in_words = "The saving is split by how much the others would lose without each member."

    def _allocate(self, game: Game, run: Run, **options: Any) -> Allocation:
        return marginal_shares(game)


GAME_RULES: dict[str, type[Shapley | WholePeriodRule]] = {
    "shapley": Shapley,
    "nucleolus": Nucleolus,
    "prenucleolus": Prenucleolus,
    "least_core": LeastCore,
    "marginal_shares": MarginalShares,
    "banzhaf": Banzhaf,
}


def spread_over_months(shares: np.ndarray, gains: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Amounts by month and member that sum to the gains and to the shares, and spare the absent.

    While all are present, each month gets its part of the total gain. Only where no other table has
    those sums is a member billed in its absence.
    """
    scale = max(np.abs(gains).sum(), np.abs(shares).sum())
    if scale == 0 or (present.all() and gains.sum() > 1e-6 * scale and (gains >= 0).all()):
        return np.outer(ratio(gains, gains.sum()), shares)
    # A trace for everyone links the months, and takes up what no other amounts can.
    by_month, by_member = (np.abs(sums) + 1e-6 * scale / len(sums) for sums in (gains, shares))
    for allowed in (present, np.ones(present.shape)):
        weights = allowed * by_member
        for _ in range(_SCALINGS):  # Iterative proportional fitting.
            weights = weights * ratio(by_month, weights.sum(axis=1))[:, None]
            weights *= ratio(by_member, weights.sum(axis=0))
        amounts = _with_sums(weights, gains, shares)
        if np.abs(amounts.sum(axis=1) - gains).max() <= 1e-9 * scale:
            break
    return amounts


def _with_sums(weights: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """``weights * (a[row] + b[column])`` with these sums, or the nearest in the rows' sums."""
    parts = ratio(weights, weights.sum(axis=0))
    links = np.diag(weights.sum(axis=1)) - parts @ weights.T
    a = np.linalg.lstsq(links, rows - parts @ columns, rcond=1e-12)[0]
    return parts * (columns - a @ weights) + weights * a[:, None]


class _Estimate(Game):
    """Several games in one, as far as the time that they take."""

    def __init__(self, players: tuple, games: Iterable[Game]) -> None:
        self.players = players
        kinds: tuple[Work, ...] = ("value", "order", "table", "analytic")
        seconds = np.sum([[game.estimated_seconds(work) for work in kinds] for game in games], 0)
        self._seconds = dict(zip(kinds, seconds.tolist(), strict=True))

    def values(self, members: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def estimated_seconds(self, work: Work) -> float:
        return self._seconds[work]


def _plan(
    game: Game, method: str, n_samples: int | None, n_jobs: int | None, n_months: int
) -> tuple[str, int | None]:
    """Settle the method and its budget for all months at once, or refuse the work."""
    asked = method != "auto"
    limit = MAX_SECONDS if asked or n_samples else _MAX_UNASKED_SECONDS
    if not asked:
        method = pick_method(game, n_samples)
        n_samples = n_samples if method == "sampled" else None
    if method == "sampled":
        n_samples = n_samples or default_samples(game, n_months)
        seconds = n_samples * game.estimated_seconds("order")
    else:
        seconds = game.estimated_seconds("table" if method == "exact" else "analytic")
    if limit < seconds / _workers(n_jobs) < np.inf:
        raise CoalgraphError(
            f"The {method} Shapley value of {len(game.players):,} members would take about "
            f"{_duration(seconds)} on one core. ",
            _ADVICE,
            ". For an estimate of the Shapley value, give ",
            use(method="sampled"),
            " with a small ",
            named("n_samples"),
            ", or a shorter period.",
        )
    return method, n_samples


def _workers(n_jobs: int | None) -> int:
    import joblib

    return joblib.effective_n_jobs(n_jobs)


def _duration(seconds: float) -> str:
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:,.3g} hours"
