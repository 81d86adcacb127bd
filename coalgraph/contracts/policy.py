"""The grid operator's policy, and the contract that a series can hold under it."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arguments import check_choice, check_instance, check_number
from .._errors import CoalgraphError, named
from ..meters.frames import check_frame

MEASURES = ("quantile", "gaussian", "cvar")
# In floats, 0.1 + 0.2 - 0.3 is above 0. A microwatt is above such noise, and below any meter.
_NOISE_KW = 1e-9


@dataclass(frozen=True)
class GridPolicy:
    """The grid operator's terms for entering the market.

    A contract is *valid* when it is above 0, by a microwatt or more, and at least
    ``min_contract_kw``.

    Parameters
    ----------
    risk : float, default 0.1
        The largest share of intervals in which delivery may fall below the contract.
    min_contract_kw : float, default 0
        The smallest contract that the operator accepts, in kW.
    measure : {"quantile", "gaussian", "cvar"}, default "quantile"
        How a contract follows from a series; see `contract_value`.

    References
    ----------
    Gensollen, Becker, Gauthier and Marot, "Correlation among smart grid actors", eq. 9.

    Examples
    --------
    >>> cg.GridPolicy(risk=0.05, min_contract_kw=100)
    GridPolicy(risk=0.05, min_contract_kw=100.0, measure='quantile')
    """

    risk: float = 0.1
    min_contract_kw: float = 0.0
    measure: str = "quantile"

    def __post_init__(self) -> None:
        object.__setattr__(self, "risk", check_number("risk", self.risk, above=0, below=1))
        least = check_number("min_contract_kw", self.min_contract_kw, at_least=0)
        object.__setattr__(self, "min_contract_kw", least)
        check_choice("measure", self.measure, MEASURES)


def contract_value(series_kw: ArrayLike, policy: GridPolicy | None = None) -> float:
    """Return the highest constant power that a series can promise at the policy's risk.

    Parameters
    ----------
    series_kw : pandas.Series or 1-D array_like
        Surplus power in kW. For a coalition, the sum over its members.
    policy : GridPolicy, optional
        The default is ``GridPolicy()``. With T intervals, its measure gives:

        - "quantile": element ``floor(risk * T)``, from 0, of the sorted series.
        - "gaussian": ``mean + z * sd``, with z the normal quantile of the risk, and the standard
          deviation taken over T.
        - "cvar": the mean of the lowest ``risk * T`` intervals, the last in part.

    Returns
    -------
    float
        The contract in kW. It may be negative or too small to be valid.

    References
    ----------
    Gensollen, Becker, Gauthier and Marot, "Correlation among smart grid actors", eqs. 7-9.

    Examples
    --------
    >>> cg.contract_value(range(100), cg.GridPolicy(risk=0.29))
    29.0
    """
    policy = check_policy(policy)
    if np.ndim(series_kw) != 1:
        raise CoalgraphError(
            "series_kw must be one series. For a coalition, pass surplus_kw[members].sum(axis=1)."
        )
    series = check_frame(pd.Series(series_kw).to_frame(), "series_kw").to_numpy()[:, 0]
    check_length(len(series), policy, "series_kw")
    return float(contracts_kw(series, policy.risk, policy.measure))


def contracts_kw(series_kw: np.ndarray, risk: float, measure: str) -> np.ndarray:
    """The contract value along the last axis, without checks."""
    if measure == "gaussian":
        return series_kw.mean(axis=-1) + z_score(risk) * series_kw.std(axis=-1)
    n_intervals = series_kw.shape[-1]
    rank = tail_rank(risk, n_intervals)
    ranked = np.partition(series_kw, rank, axis=-1)
    quantile = ranked[..., rank].copy()
    if measure == "quantile":
        return quantile
    shortfall = quantile[..., None] - ranked[..., :rank]
    return quantile - shortfall.sum(axis=-1) / (risk * n_intervals)


def is_valid(contract_kw: np.ndarray, policy: GridPolicy) -> np.ndarray:
    return contract_kw >= least_valid_kw(policy)


def least_valid_kw(policy: GridPolicy) -> float:
    # In floats, 0.1 + 0.7 is just under 0.8.
    return max(policy.min_contract_kw * (1 - 1e-12), _NOISE_KW)


def accepted_kw(contract_kw: np.ndarray, policy: GridPolicy) -> np.ndarray:
    """The contract where it is valid, and 0 elsewhere."""
    return np.where(is_valid(contract_kw, policy), contract_kw, 0.0)


def tail_rank(risk: float, n_intervals: int) -> int:
    # In floats, 0.29 * 100 is just under 29.
    return min(math.floor(risk * n_intervals * (1 + 1e-12)), n_intervals - 1)


def z_score(risk: float) -> float:
    return NormalDist().inv_cdf(risk)


def check_policy(policy: GridPolicy | None) -> GridPolicy:
    return GridPolicy() if policy is None else check_instance("policy", policy, GridPolicy)


def intervals_needed(policy: GridPolicy) -> int:
    """With fewer intervals, a single miss would already exceed the risk."""
    return 2 if policy.measure == "gaussian" else math.ceil((1 - 1e-12) / policy.risk)


def short_history_notes(n_intervals: int, policy: GridPolicy) -> list[str]:
    """Warn if contracts from so few intervals would miss half again as often as the risk.

    The rate is that for a further interval like the others. A CVaR is safe even so.
    """
    rate = (tail_rank(policy.risk, n_intervals) + 1) / (n_intervals + 1)
    if policy.measure == "gaussian":
        from scipy.special import stdtr

        shrinkage = math.sqrt((n_intervals - 1) / (n_intervals + 1))
        rate = stdtr(n_intervals - 1, z_score(policy.risk) * shrinkage)
    if policy.measure == "cvar" or rate <= 1.5 * policy.risk:
        return []
    return [
        f"The history is short: a contract that rests on {n_intervals} intervals misses about "
        f"{100 * rate:.2g}% of later ones, against a risk of {100 * policy.risk:g}%. Give "
        f"{math.ceil(10 / policy.risk):,} delivery intervals or more."
    ]


def check_length(n_intervals: int, policy: GridPolicy, name: str) -> None:
    needed = intervals_needed(policy)
    if n_intervals < needed:
        raise CoalgraphError(
            named(name),
            f" has too few rows for a risk of {policy.risk:g}: {n_intervals} delivery "
            f"intervals, and at least {needed} are needed. Give more history, a wider window or "
            "a higher ",
            named("risk"),
            ".",
        )
