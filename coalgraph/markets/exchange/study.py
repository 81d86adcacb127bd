"""exchange_study: the four mechanisms compared over repeated random trials."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._arguments import RandomState, check_count, check_instance, check_number, check_seed
from ..._errors import CoalgraphError, listing, use
from ..._names import name_order
from ..._parallel import Shared, checkpoint, run_jobs
from ..._progress import Progress
from ..._result import Result
from ...meters.frames import check_energy, interval_hours
from ..battery import Battery, battery_arrays
from .cooperative import MECHANISMS, in_selling_order
from .measures import reverse_flow_kw, tail_mean

_PAPER_SIZES = (3, 10, 20, 50)
_PAPER_SPREAD = 0.1  # A variance of 0.01.
_CASE = ["size", "spread", "mechanism"]
_MEASURES = ["loss_kwh", "stored_kwh", "grid_kwh", "cvar_kw"]


@dataclass(frozen=True, eq=False, repr=False)
class ExchangeStudy(Result):
    """The outcome of `exchange_study`.

    Attributes
    ----------
    trials : pandas.DataFrame
        A row per ``trial``, ``size``, ``spread`` and ``mechanism``. Per member: ``loss_kwh``,
        ``stored_kwh`` at the end, and ``grid_kwh``, imports plus exports. For the whole
        cooperative: ``cvar_kw``, the CVaR of its reverse flow.

    Examples
    --------
    >>> homes = cg.datasets.load_homes()
    >>> study = cg.exchange_study(homes.load_kwh, homes.generation_kwh, sizes=[3], n_trials=2)
    >>> loss_kwh = study.trials.groupby("mechanism")["loss_kwh"].mean()
    >>> str(loss_kwh.idxmax())
    'individual'
    """

    trials: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """Return the means over trials, and their standard errors as ``<measure>_error``."""
        cases = self.trials.groupby(_CASE, sort=False)[_MEASURES]
        return cases.mean().join(cases.sem().add_suffix("_error"))

    def loss_reductions(self) -> pd.DataFrame:
        """Return the share of individual control's loss that each exchange avoids, by trial.

        It is NaN where individual control loses nothing.
        """
        loss = self.trials.pivot(
            index=["size", "spread", "trial"], columns="mechanism", values="loss_kwh"
        )
        individual = loss["individual"].where(loss["individual"] > 0)
        return 1 - loss[["exchange", "efficient"]].div(individual, axis=0)

    def spearman(self) -> pd.DataFrame:
        """Test whether the two exchanges' loss reductions rise together from trial to trial.

        Returns
        -------
        pandas.DataFrame
            By size and spread, Spearman's ``correlation`` and its two-sided ``p_value``. A small
            one speaks against independence. NaN with under three trials or a constant reduction.
        """
        return self.loss_reductions().groupby(["size", "spread"]).apply(_spearman)

    def _choose(self, column: str, value: float | None) -> float:
        """One of the sizes or spreads; by default the largest size, or the paper's spread."""
        present = self.trials[column].unique().tolist()
        if value is None:
            wanted = max(present) if column == "size" else _PAPER_SPREAD
            return min(present, key=lambda candidate: abs(candidate - wanted))
        if value not in present:
            raise CoalgraphError(f"The study has no {column} {value!r}; it has {listing(present)}.")
        return value

    def _headline(self) -> str:
        return (
            f"ExchangeStudy: means of {self.trials['trial'].nunique():,} trials with their "
            f"standard errors, at a spread of {self._choose('spread', None):g}\n"
            "loss per member; CVaR of the whole cooperative's reverse flow"
        )

    def _table(self) -> pd.DataFrame:
        table = self.summary().xs(self._choose("spread", None), level="spread")
        return table[["loss_kwh", "loss_kwh_error", "cvar_kw", "cvar_kw_error"]]


def exchange_study(
    load_kwh: pd.DataFrame,
    generation_kwh: pd.DataFrame,
    battery: Battery = Battery(),  # noqa: B008 (frozen)
    *,
    sizes: Sequence[int] | None = None,
    spreads: Sequence[float] = (0.0, 0.05, 0.1, 0.15),
    n_trials: int = 100,
    days: int = 7,
    max_shift_hours: float = 6.0,
    shifted_share: float = 0.5,
    risk: float = 0.05,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    progress: Progress = "auto",
) -> ExchangeStudy:
    """Compare the mechanisms on random cooperatives drawn from the members.

    These are the experiments of Chakraborty, Hernandez-Leal and Kaisers, section III. A trial
    draws days, members, their batteries' efficiencies and the shifts of their generation. All
    sizes, spreads and mechanisms then run on that same draw.

    Parameters
    ----------
    load_kwh, generation_kwh : pandas.DataFrame
        Energy per interval in kWh, with a column per member.
    battery : Battery
        Every member's battery. Its ``round_trip`` is the mean of the drawn ones.
    sizes : sequence of int, optional
        Numbers of members. By default 3, 10, 20 and 50, or as many as there are.
    spreads : sequence of float
        Standard deviations of the round trip, which is drawn from a beta distribution.
    n_trials : int
        The number of trials.
    days : int
        The length of a trial.
    max_shift_hours, shifted_share : float
        With a chance of ``shifted_share``, a member's generation comes later, by up to
        ``max_shift_hours`` in whole intervals. Set either to 0 for the data as measured.
    risk : float
        The share of intervals over which the CVaR of reverse flow is taken.
    random_state : int, numpy.random.Generator or None
        The seed.
    n_jobs : int, optional
        The number of joblib workers over which trials spread.
    progress : bool or "auto"
        Whether to show a progress bar.

    Returns
    -------
    ExchangeStudy

    Examples
    --------
    >>> homes = cg.datasets.load_homes()
    >>> study = cg.exchange_study(homes.load_kwh, homes.generation_kwh, sizes=[3, 6], n_trials=5)
    >>> sorted(set(study.trials["size"]))
    [3, 6]
    """
    load, generation = check_energy(load_kwh, generation_kwh)
    hours = interval_hours(load.index)
    step = float(np.median(hours))
    shift_hours = check_number("max_shift_hours", max_shift_hours, at_least=0, at_most=24)
    design = _Design(
        battery=check_instance("battery", battery, Battery),
        sizes=_check_sizes(sizes, load.shape[1]),
        spreads=_check_spreads(spreads, battery.round_trip),
        length=_check_length(days, step, len(load)),
        rows_per_day=max(1, round(24 / step)),
        max_shift=int(shift_hours / step + 1e-9),
        shifted_share=check_number("shifted_share", shifted_share, at_least=0, at_most=1),
        risk=check_number("risk", risk, above=0, at_most=1),
        seed=check_seed(random_state),
    )
    # Members are drawn in the order of their names, so the order of the columns changes nothing.
    by_name = name_order(load.columns)
    rows = run_jobs(
        _run_trial,
        range(check_count("n_trials", n_trials, at_least=2)),
        shared=Shared(
            design, load.to_numpy()[:, by_name], generation.to_numpy()[:, by_name], hours
        ),
        n_jobs=n_jobs,
        progress=progress,
        label="Trials",
    )
    return ExchangeStudy(
        pd.DataFrame(itertools.chain.from_iterable(rows), columns=["trial", *_CASE, *_MEASURES])
    )


@dataclass(frozen=True)
class _Design:
    battery: Battery
    sizes: list[int]
    spreads: list[float]
    length: int
    rows_per_day: int
    max_shift: int
    shifted_share: float
    risk: float
    seed: int


def _run_trial(
    design: _Design, load: np.ndarray, generation: np.ndarray, hours: np.ndarray, trial: int
) -> list[tuple]:
    rng = np.random.default_rng([design.seed, trial])
    length, n = load.shape
    first_day = rng.integers((length - design.length) // design.rows_per_day + 1)
    rows = first_day * design.rows_per_day + np.arange(design.length)[:, None]
    # Drawn for all members and then cut, so that one size's results do not depend on the others.
    members = rng.permutation(n)[: design.sizes[-1]]
    chance, delay, quantiles = rng.random((3, n))[:, : len(members)]
    shifts = (chance < design.shifted_share) * (delay * (design.max_shift + 1)).astype(int)
    surplus = generation[(rows - shifts) % length, members] - load[rows, members]
    results = []
    for size, spread in itertools.product(design.sizes, design.spreads):
        checkpoint()
        batteries = battery_arrays(design.battery, range(size))._replace(
            round_trip=draw_round_trips(design.battery.round_trip, spread, quantiles[:size])
        )
        cooperative, _ = in_selling_order(surplus[:, :size], hours[rows[:, 0]], batteries, "none")
        for mechanism in MECHANISMS:
            run = cooperative.under(mechanism).run()
            totals = np.array([run.loss_kwh, run.stored_kwh.sum(), abs(run.grid_kwh).sum()])
            cvar = tail_mean(reverse_flow_kw(run.grid_kwh, cooperative.hours), design.risk)
            results.append((trial, size, spread, mechanism, *totals / size, cvar))
    return results


def draw_round_trips(mean: float, spread: float, quantiles: np.ndarray) -> np.ndarray:
    """A beta law stays within (0, 1] and, unlike a normal one cut off at 1, keeps its mean."""
    from scipy.special import betaincinv

    if spread < 1e-6:
        return np.full(len(quantiles), mean)
    concentration = mean * (1 - mean) / spread**2 - 1
    return np.clip(betaincinv(mean * concentration, (1 - mean) * concentration, quantiles), 1e-6, 1)


def _spearman(reductions: pd.DataFrame) -> pd.Series:
    from scipy.stats import spearmanr

    known = reductions.dropna().round(12)  # Else rounding errors would be ranked.
    is_testable = len(known) >= 3 and (known.nunique() > 1).all()
    test = spearmanr(known["exchange"], known["efficient"]) if is_testable else (np.nan, np.nan)
    return pd.Series(list(test), ["correlation", "p_value"])


def _check_sizes(sizes: Sequence[int] | None, n: int) -> list[int]:
    if sizes is None:
        return sorted({min(size, n) for size in _PAPER_SIZES})
    checked = sorted({check_count("Each of sizes", size) for size in _several("sizes", sizes)})
    if checked[-1] > n:
        raise CoalgraphError(
            f"sizes asks for {checked[-1]:,} members, but the data has {n:,}. Lower the sizes."
        )
    return checked


def _check_spreads(spreads: Sequence[float], mean: float) -> list[float]:
    checked = sorted(
        {check_number("Each of spreads", s, at_least=0) for s in _several("spreads", spreads)}
    )
    limit = np.sqrt(mean * (1 - mean))
    if checked[-1] > 0 and checked[-1] >= limit * (1 - 1e-9):
        raise CoalgraphError(
            f"Round trips of at most 1 with a mean of {mean:g} cannot have a standard deviation "
            f"of {checked[-1]:g}. Keep spreads below {limit:.3g}, or use ",
            use(spreads=[0]),
            ".",
        )
    return checked


def _check_length(days: int, step_hours: float, n_rows: int) -> int:
    length = max(1, round(check_count("days", days) * 24 / step_hours))
    if length > n_rows:
        raise CoalgraphError(
            f"A trial of {days} days needs {length:,} intervals, but the data has {n_rows:,}. "
            "Lower days."
        )
    return length


def _several(name: str, values: Sequence) -> Sequence:
    if np.ndim(values) != 1 or not len(values):
        raise CoalgraphError(f"{name} must be a list of at least one number; got {values!r}.")
    return values
