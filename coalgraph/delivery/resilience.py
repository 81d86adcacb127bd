"""How often coalitions still deliver the least power when members fail."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from .._arguments import (
    RandomState,
    check_choice,
    check_count,
    check_instance,
    check_number,
    check_seed,
)
from .._errors import CoalgraphError
from .._names import name_order
from .._parallel import Shared, checkpoint, run_jobs
from .._progress import Progress
from ..contracts.fixed_point import unit_kw
from ..contracts.window import Window
from ..formation.structure import CoalitionStructure
from ..meters.fleet import open_fleet
from .members import check_named

_DRAWS_PER_TASK = 32


def resilience(
    structure: CoalitionStructure,
    surplus_kw: pd.DataFrame,
    failed: float | Iterable[float] = (0.0, 0.1, 0.2),
    *,
    window: Window = None,
    n_draws: int = 200,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    progress: Progress = "auto",
    target: str = "random",
    without: Hashable | Iterable[Hashable] | None = None,
) -> pd.DataFrame:
    """Estimate how often all coalitions deliver ``min_contract_kw`` when some members fail.

    A failed member neither generates nor consumes, and a coalition that has lost all its members
    delivers nothing. Every coalition counts, valid or not, so an invalid one pulls the result
    towards 0: compare structures whose coalitions are all valid, as those of ``"auto"`` are. A
    daily profile counts only the blocks in which it promises something.

    Parameters
    ----------
    structure : CoalitionStructure
        The coalitions, policy and window.
    surplus_kw : pandas.DataFrame
        Surplus power in kW of at least the assigned members.
    failed : float or iterable of float, default (0, 0.1, 0.2)
        Shares of the whole fleet that fail, from 0 to 1; each is rounded to whole members.
    window : DeliveryWindow or pandas.Series of bool, optional
        Replaces the structure's own, as is needed when that is a Series of earlier dates.
    n_draws : int, default 200
        How many times to draw who fails.
    random_state : int, default 0
        The seed. Structures of one fleet meet the same failures, which sharpens a comparison.
    n_jobs : int, optional
        The joblib workers that share the draws.
    progress : bool or "auto", default "auto"
        Show a bar; "auto" does so for long work on a terminal or in a notebook.
    target : {"random", "largest"}, default "random"
        Who fails. With "largest", the coalitions' members fail in the order of the energy that
        they export in the delivery intervals. Nothing is drawn, so the errors are 0.
    without : name or list of names, optional
        Members who have failed in every row, whoever else does.

    Returns
    -------
    pandas.DataFrame
        A row per failed share:

        - ``resilience``: the product of each coalition's share of intervals with enough power,
          as if the coalitions were independent.
        - ``joint``: the observed share of intervals in which all have enough at once.
        - ``resilience_error``, ``joint_error``: their standard errors over the draws.

    References
    ----------
    Gensollen, Becker, Gauthier and Marot, "Correlation among smart grid actors", eqs. 17-18.

    Examples
    --------
    >>> surplus_kw = pd.DataFrame({"dam": [9.0] * 10, "a": [5, 1] * 5, "b": 1, "c": 1})
    >>> policy = cg.GridPolicy(min_contract_kw=6)
    >>> structure = cg.CoalitionStructure.from_coalitions(surplus_kw, [list(surplus_kw)], policy)
    >>> cg.resilience(structure, surplus_kw, [0, 0.25], target="largest")["joint"].tolist()
    [1.0, 0.5]
    """
    check_instance("structure", structure, CoalitionStructure)
    shares = [
        check_number("failed", share, at_least=0, at_most=1)
        for share in (failed if isinstance(failed, Iterable) else [failed])
    ]
    if not shares:
        raise CoalgraphError("failed is empty. Give shares of the fleet, such as [0, 0.1, 0.2].")
    n_draws, seed = check_count("n_draws", n_draws, at_least=2), check_seed(random_state)
    check_choice("target", target, ("random", "largest"))

    # Whole units add up exactly, so the way a matrix product is split cannot change a count.
    series_kw = structure._member_series(open_fleet(surplus_kw), window).to_numpy().T
    unit = unit_kw(len(series_kw) * max(series_kw.max(), -series_kw.min()), 52)
    series = np.divide(series_kw, unit, order="C")
    np.rint(series, out=series)

    fleet = [structure.members[position] for position in name_order(structure.members)]
    number = {name: position for position, name in enumerate(fleet)}
    numbers = np.array([number[name] for name in structure._assigned])
    lost = set(() if without is None else check_named("without", without, structure.coalitions))
    draws, turns = range(n_draws), None
    if target == "largest":
        draws, turns = range(2), np.lexsort((numbers, -series.clip(0).sum(axis=1))).argsort()
    outcomes = run_jobs(
        _deliveries,
        [draws[start : start + _DRAWS_PER_TASK] for start in draws[::_DRAWS_PER_TASK]],
        shared=Shared(
            series,
            [slice(rows[0], rows[-1] + 1) for rows in structure._positions],
            structure.policy.min_contract_kw / unit,
            _due(structure, surplus_kw, window, series.shape[1]),
            np.array([name in lost for name in structure._assigned]),
            turns,
            numbers,
            len(fleet),
            [int(share * len(fleet) + 0.5) for share in shares],
            seed,
        ),
        n_jobs=n_jobs,
        progress=progress,
        label="failures",
    )
    by_draw = np.concatenate(outcomes)
    spread = (by_draw - by_draw[0]).std(axis=0, ddof=1)
    return pd.DataFrame(
        np.hstack([by_draw.mean(axis=0), spread / np.sqrt(n_draws)]),
        pd.Index(shares, name="failed"),
        ["resilience", "joint", "resilience_error", "joint_error"],
    )


def _due(
    structure: CoalitionStructure, surplus_kw: pd.DataFrame, window: Window, n_intervals: int
) -> np.ndarray:
    """The delivery intervals that count for each coalition: all, if it promises nothing in any."""
    if structure.block is None:
        return np.ones((len(structure.coalitions), n_intervals), bool)
    terms = structure._against(open_fleet(surplus_kw), window)[1]
    assert terms.blocks is not None
    promises = structure.profile_kw.reindex(terms.times, fill_value=0.0).to_numpy().T > 0
    promises[~promises.any(axis=1)] = True
    return promises[:, np.unique(terms.blocks, return_inverse=True)[1]]


def _deliveries(
    series: np.ndarray,
    coalitions: list[slice],
    least: float,
    is_due: np.ndarray,
    is_lost: np.ndarray,
    fixed_turns: np.ndarray | None,
    numbers: np.ndarray,
    fleet_size: int,
    failure_counts: list[int],
    seed: int,
    draws: range,
) -> np.ndarray:
    """The product and the joint share, by draw and count. A draw is an order of failing."""
    orders = [np.random.default_rng([seed, draw]).permutation(fleet_size) for draw in draws]
    turns = np.array(orders)[:, numbers]
    if fixed_turns is not None:
        turns[:] = fixed_turns
    turns[:, is_lost] = -1
    outcomes = np.ones((len(draws), len(failure_counts), 2))
    for position, n_failed in enumerate(failure_counts):
        all_deliver = np.ones((len(draws), series.shape[1]), dtype=bool)
        for rows, due in zip(coalitions, is_due, strict=True):
            checkpoint(position / len(failure_counts))
            alive = turns[:, rows] >= n_failed
            # A unit per member allows for their rounding.
            delivers = alive @ series[rows] >= least - alive.shape[1]
            delivers &= alive.any(axis=1, keepdims=True)
            outcomes[:, position, 0] *= delivers[:, due].mean(axis=1)
            all_deliver &= delivers | ~due
        outcomes[:, position, 1] = all_deliver[:, is_due.any(axis=0)].mean(axis=1)
    return outcomes
