"""What a coalition is worth once its size is counted against it."""

import math

import numpy as np
import pandas as pd

from .._arguments import check_number
from .._errors import CoalgraphError, use
from ..meters.frames import check_frame
from .policy import GridPolicy, accepted_kw, check_policy, contract_value, z_score


def utility(
    surplus_kw: pd.DataFrame, policy: GridPolicy | None = None, alpha: float = 0.0
) -> float:
    """Return a coalition's utility: ``contract / size**alpha`` if it is valid, and 0 if not.

    Parameters
    ----------
    surplus_kw : pandas.DataFrame
        Surplus power in kW, with a column for each member of the coalition.
    policy : GridPolicy, optional
        The default is ``GridPolicy()``.
    alpha : float, default 0
        The penalty on size. At 0, utility is the contract in kW.

    Returns
    -------
    float
        The utility. The paper's normalising power is taken as 1 kW.

    References
    ----------
    Gensollen, Becker, Gauthier and Marot, "Correlation among smart grid actors", eq. 11.

    Examples
    --------
    >>> pair = pd.DataFrame({"a": [9, 1] * 5, "b": [1, 7] * 5})
    >>> cg.utility(pair), cg.utility(pair, alpha=1)
    (8.0, 4.0)
    """
    policy = check_policy(policy)
    alpha = check_number("alpha", alpha, at_least=0)
    members = check_frame(surplus_kw, "surplus_kw")
    contract_kw = np.array(contract_value(members.sum(axis=1), policy))
    return float(utilities(contract_kw, members.shape[1], policy, alpha))


def utilities(
    contract_kw: np.ndarray, sizes: np.ndarray | int, policy: GridPolicy, alpha: float
) -> np.ndarray:
    return accepted_kw(contract_kw, policy) * size_weights(sizes, alpha)


def size_weights(sizes: np.ndarray | int, alpha: float) -> np.ndarray:
    return np.maximum(sizes, 1.0) ** -alpha


def alpha_for_size(
    size: float, mean_kw: float, std_kw: float, correlation: float, risk: float = 0.1
) -> float:
    """Return the alpha at which utility per member peaks at a wanted coalition size.

    All members are taken to be Gaussian and alike.

    Parameters
    ----------
    size : float
        The wanted number of members.
    mean_kw, std_kw : float
        A typical member's mean surplus and its standard deviation, in kW.
    correlation : float
        The mean correlation between two members.
    risk : float, default 0.1
        As in `GridPolicy`.

    Returns
    -------
    float
        Alpha. It grows without bound as the Gaussian contract of that size nears 0.

    Raises
    ------
    CoalgraphError
        If the Gaussian contract of that size is not positive.

    References
    ----------
    Gensollen, Becker, Gauthier and Marot, "Correlation among smart grid actors", eq. 14.

    Examples
    --------
    >>> round(cg.alpha_for_size(5, mean_kw=5, std_kw=1.5, correlation=0.2), 5)
    0.06663
    """
    size = check_number("size", size, at_least=1)
    mean_kw = check_number("mean_kw", mean_kw)
    std_kw = check_number("std_kw", std_kw, at_least=0)
    lowest_possible = -1 / (size - 1) if size > 1 else -1
    correlation = check_number("correlation", correlation, above=lowest_possible, at_most=1)
    risk = check_number("risk", risk, above=0, below=1)
    alpha = gaussian_alpha(size, mean_kw, std_kw, correlation, risk)
    if math.isnan(alpha):
        raise CoalgraphError(
            f"{size:g} such members have no positive Gaussian contract at risk {risk:g}, so no "
            "alpha favours that size. Try a larger size or risk, or use ",
            use(alpha=0),
            ".",
        )
    return alpha


def gaussian_alpha(
    size: float, mean_kw: float, std_kw: float, correlation: float, risk: float
) -> float:
    """Eq. 14, or NaN where it has no meaning. Its 0.7 and 1.4 are 1/sqrt(2) and sqrt(2)."""
    contract_kw = gaussian_contract_kw(size, mean_kw, std_kw, correlation, risk)
    inflation = 1 + correlation * (size - 1)
    if contract_kw <= 0 or inflation <= 0:
        return math.nan
    margin_kw = size * mean_kw - contract_kw
    return margin_kw * (1 - correlation) / (2 * inflation * contract_kw)


def gaussian_contract_kw(
    size: float, mean_kw: float, std_kw: float, correlation: float, risk: float
) -> float:
    """The contract of equal Gaussian members. Eq. 6 omits the factor 2 on each covariance."""
    variance = std_kw**2 * size * max(1 + correlation * (size - 1), 0)
    return size * mean_kw + z_score(risk) * math.sqrt(variance)
