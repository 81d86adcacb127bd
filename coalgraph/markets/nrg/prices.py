"""The two price functions of NRG-X-Change."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..._arguments import check_number
from ..._errors import CoalgraphError, listing
from ...games.coalitions import check_numbers

Energy = Any  # A number, an array, a Series by period, or a DataFrame by period and member.


def nrg_payment(
    offer_kwh: Energy,
    total_surplus_kwh: Energy,
    total_deficit_kwh: Energy,
    price: float,
    scale: float = 1e6,
    exponent: float = 1,
) -> Energy:
    """Return what NRG-X-Change pays for energy fed into the local grid.

    The payment is ``offer**exponent * price * exp(-(surplus - deficit)**2 / scale)``, which is
    highest when the market is in balance. This is the function g of Mihaylov et al., with the
    exponent of "Shapley Coalitions for Prosumers in NRG-X-Change Network".

    Parameters
    ----------
    offer_kwh : float, array_like, pandas.Series or pandas.DataFrame
        The energy offered in a period, in kWh. An offer of 0 earns 0 under any exponent, and a
        negative one owes what its opposite would earn.
    total_surplus_kwh, total_deficit_kwh : float, array_like or pandas.Series
        The sum of all members' surpluses in that period, and of all their deficits, in kWh.
        A Series is matched with the rows of the offers by label, and an array by position.
    price : float
        The highest price, in money per kWh.
    scale : float
        In kWh squared. At an imbalance of its square root, the price falls to 37% of the highest.
    exponent : float
        Above 1, a large offer earns more per kWh than a small one; below 1, less.

    Returns
    -------
    float, numpy.ndarray, pandas.Series or pandas.DataFrame
        Money, labelled like the input.

    Examples
    --------
    >>> cg.nrg_payment(100, total_surplus_kwh=500, total_deficit_kwh=500, price=0.25)
    25.0
    """
    price = check_number("price", price, at_least=0)
    scale = check_number("scale", scale, above=0)
    exponent = check_number("exponent", exponent)
    (offer, surplus, deficit), label = _aligned(
        offer_kwh=offer_kwh,
        total_surplus_kwh=total_surplus_kwh,
        total_deficit_kwh=total_deficit_kwh,
    )
    _check_not_negative(total_surplus_kwh=surplus, total_deficit_kwh=deficit)
    return label(signed_power(offer, exponent) * pay_rate(surplus - deficit, price, scale))


def nrg_charge(
    deficit_kwh: Energy, total_surplus_kwh: Energy, total_deficit_kwh: Energy, price: float
) -> Energy:
    """Return what NRG-X-Change charges for energy drawn from the local grid.

    The charge is ``drawn * price * deficit / (deficit + surplus)``: the full price when nobody has
    a surplus, and half of it when the market is in balance. This is the function h of Mihaylov
    et al.

    Parameters
    ----------
    deficit_kwh : float, array_like, pandas.Series or pandas.DataFrame
        The energy drawn in a period, in kWh.
    total_surplus_kwh, total_deficit_kwh : float, array_like or pandas.Series
        The sum of all members' surpluses in that period, and of all their deficits, in kWh.
        A Series is matched with the rows of ``deficit_kwh`` by label, and an array by position.
    price : float
        The highest price, in money per kWh.

    Returns
    -------
    float, numpy.ndarray, pandas.Series or pandas.DataFrame
        Money, labelled like the input.

    Examples
    --------
    >>> cg.nrg_charge(100, total_surplus_kwh=500, total_deficit_kwh=500, price=0.25)
    12.5
    """
    price = check_number("price", price, at_least=0)
    (drawn, surplus, deficit), label = _aligned(
        deficit_kwh=deficit_kwh,
        total_surplus_kwh=total_surplus_kwh,
        total_deficit_kwh=total_deficit_kwh,
    )
    _check_not_negative(deficit_kwh=drawn, total_surplus_kwh=surplus, total_deficit_kwh=deficit)
    return label(drawn * charge_rate(surplus, deficit, price))


def pay_rate(imbalance_kwh: np.ndarray, price: float, scale: float) -> np.ndarray:
    # The notebooks divide by exp(+...) and return infinity where that overflows; the limit is 0.
    with np.errstate(over="ignore"):
        return price * np.exp(-(imbalance_kwh**2) / scale)


def charge_rate(surplus_kwh: np.ndarray, deficit_kwh: np.ndarray, price: float) -> np.ndarray:
    return price * deficit_kwh / np.where(deficit_kwh > 0, deficit_kwh + surplus_kwh, 1.0)


def signed_power(offer_kwh: np.ndarray, exponent: float) -> np.ndarray:
    """``|offer|**exponent`` with the offer's sign, and so 0 for no offer."""
    try:
        with np.errstate(over="raise"):
            # Raising 1 in place of 0 avoids both 0**-1 and a slow path of pow.
            return np.sign(offer_kwh) * (np.abs(offer_kwh) + (offer_kwh == 0)) ** exponent
    except FloatingPointError:
        raise CoalgraphError(
            f"An offer to the power of {exponent:g} is too large for a float. "
            "Choose an exponent nearer to 1."
        ) from None


def _aligned(**energies: Energy) -> tuple[list[np.ndarray], Callable[[np.ndarray], Energy]]:
    """Return the arguments as arrays of one shape, and a function that puts labels back."""
    labelled = [e for e in energies.values() if isinstance(e, pd.Series | pd.DataFrame)]
    model = max(labelled, key=lambda energy: energy.ndim, default=None)
    arrays = []
    for name, energy in energies.items():
        if model is not None and isinstance(energy, pd.Series | pd.DataFrame):
            energy = _in_order_of(model, energy, name)
        arrays.append(check_numbers(name, energy))
        if not np.isfinite(arrays[-1]).all():
            raise CoalgraphError(f"{name} has missing or infinite values. Fill or drop them.")
    given = listing(array.shape for array in arrays)
    if any(array.ndim == 2 for array in arrays):
        arrays = [array[:, None] if array.ndim == 1 else array for array in arrays]
    try:
        shape = np.broadcast_shapes(*(a.shape for a in arrays)) if model is None else model.shape
        arrays = [np.broadcast_to(array, shape) for array in arrays]
    except ValueError:
        raise CoalgraphError(
            f"{listing(energies)} have the shapes {given}. Give one total for each period."
        ) from None

    def label(money: np.ndarray) -> Energy:
        if model is None:
            return money if shape else float(money)
        return (
            pd.DataFrame(money, *model.axes) if model.ndim == 2 else pd.Series(money, model.index)
        )

    return arrays, label


def _in_order_of(model: Energy, energy: Energy, name: str) -> Energy:
    for axis, (labels, wanted) in enumerate(zip(energy.axes, model.axes, strict=False)):
        if labels.equals(wanted):
            continue
        odd = [*labels[labels.duplicated() | ~labels.isin(wanted)], *wanted[~wanted.isin(labels)]]
        if odd:
            raise CoalgraphError(
                f"{name} differs from the other arguments in the labels {listing(odd)}. "
                "Give all the same periods and members, each once."
            )
        energy = energy.reindex(wanted, axis=axis)
    return energy.to_frame() if energy.ndim < model.ndim else energy


def _check_not_negative(**energies: np.ndarray) -> None:
    for name, energy in energies.items():
        if (energy < 0).any():
            raise CoalgraphError(f"{name} must be at least 0; got {energy.min():g}. Drop the sign.")
