"""Settling a market under NRG-X-Change, period by period."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ..._arguments import check_number
from ..._errors import CoalgraphError, use
from ..._result import Result
from ...meters.frames import check_energy
from .prices import charge_rate, pay_rate

_FIRST_STEP = 10_000.0
_STEPS_PER_SWEEP = 1000
_SETTLED_GROWTH = 0.001


@dataclass(frozen=True, eq=False, repr=False)
class NRGSettlement(Result):
    """Who is paid and who is charged under NRG-X-Change.

    Attributes
    ----------
    payments, charges : pandas.DataFrame
        Money paid to members and charged to them, by period and member.
    members : pandas.DataFrame
        A row per member, over all periods: ``surplus_kwh``, ``deficit_kwh``, ``payment``,
        ``charge``, and ``revenue``, which is the payment minus the charge.
    periods : pandas.DataFrame
        A row per period, over all members: the same columns, and the ``pay_rate`` and
        ``charge_rate`` in money per kWh. In place of the revenue stands its opposite, the
        operator's ``margin``.
    scale : float
        The scale that was used, in kWh squared.

    Examples
    --------
    >>> generation = pd.DataFrame({"a": [4.0], "b": [0.0]})
    >>> load = pd.DataFrame({"a": [0.0], "b": [4.0]})
    >>> settlement = cg.nrg_settlement(load, generation, 0.25, 0.5)
    >>> settlement.periods[["pay_rate", "charge_rate", "margin"]].iloc[0].tolist()
    [0.25, 0.25, 0.0]
    """

    payments: pd.DataFrame
    charges: pd.DataFrame
    members: pd.DataFrame
    periods: pd.DataFrame
    scale: float

    @property
    def margin(self) -> float:
        """All charges minus all payments, before the operator's own trade with the wider grid."""
        return float(self.periods["margin"].sum())

    def _headline(self) -> str:
        return (
            f"NRG-X-Change over {len(self.periods):,} periods at scale {self.scale:,.10g}: "
            f"the operator's margin is {self.margin:,.6g}"
        )

    def _table(self) -> pd.DataFrame:
        return self.members


def nrg_settlement(
    load_kwh: pd.DataFrame,
    generation_kwh: pd.DataFrame,
    pay_price: float,
    charge_price: float,
    scale: float | Literal["auto"] = "auto",
) -> NRGSettlement:
    """Pay each member's surplus and charge each member's deficit, in every period.

    Payments follow :func:`nrg_payment` and charges :func:`nrg_charge`, as in the notebook "Create
    Prosumer Coalitions". The two do not balance; the difference is the operator's margin.

    Parameters
    ----------
    load_kwh, generation_kwh : pandas.DataFrame
        Energy in kWh, with a row per period and a column per member. A member's load and
        generation net out within a row, so resample to the period at which you settle.
    pay_price : float
        Money per kWh of surplus when the market is in balance.
    charge_price : float
        Money per kWh of deficit when nobody has a surplus.
    scale : float or "auto"
        How slowly payments fall with the imbalance, in kWh squared. "auto" raises it in steps of
        10,000 until the payments' standard deviation grows by less than 0.1%. The step becomes ten
        times as long whenever the scale reaches 1,000 steps.

    Returns
    -------
    NRGSettlement

    Examples
    --------
    >>> generation = pd.DataFrame({"a": [3.0], "b": [1.0], "c": [0.0]})
    >>> load = pd.DataFrame({"a": [0.0], "b": [0.0], "c": [4.0]})
    >>> cg.nrg_settlement(load, generation, 0.25, 0.5).members["revenue"].tolist()
    [0.75, 0.25, -1.0]
    """
    pay_price = check_number("pay_price", pay_price, at_least=0)
    charge_price = check_number("charge_price", charge_price, at_least=0)
    load, generation = check_energy(load_kwh, generation_kwh)
    surplus, deficit = (generation - load).clip(lower=0), (load - generation).clip(lower=0)
    total_surplus, total_deficit = surplus.sum(axis=1).to_numpy(), deficit.sum(axis=1).to_numpy()
    imbalance = total_surplus - total_deficit
    if not isinstance(scale, str):
        scale = check_number("scale", scale, above=0)
    elif scale == "auto":
        scale = _sweep_scale(surplus.to_numpy(), imbalance)
    else:
        raise CoalgraphError(f"scale must be a number above 0 or 'auto'; got {scale!r}.")

    rates = {
        "pay_rate": pay_rate(imbalance, pay_price, scale),
        "charge_rate": charge_rate(total_surplus, total_deficit, charge_price),
    }
    payments = surplus.mul(rates["pay_rate"], axis=0)
    charges = deficit.mul(rates["charge_rate"], axis=0)
    frames = {
        "surplus_kwh": surplus,
        "deficit_kwh": deficit,
        "payment": payments,
        "charge": charges,
    }
    members, periods = (
        pd.DataFrame({name: frame.sum(axis=axis) for name, frame in frames.items()})
        for axis in (0, 1)
    )
    return NRGSettlement(
        payments,
        charges,
        members.assign(revenue=members["payment"] - members["charge"]),
        periods.assign(margin=periods["charge"] - periods["payment"], **rates),
        scale,
    )


def _sweep_scale(surplus_kwh: np.ndarray, imbalance_kwh: np.ndarray) -> float:
    """The first scale at which the standard deviation of all payments has stopped growing."""
    is_paid = surplus_kwh.any(axis=1)
    if not is_paid.any():
        return _FIRST_STEP
    if np.abs(imbalance_kwh).max() > 1e100:
        raise CoalgraphError(
            use(scale="auto"), " needs totals below 1e100 kWh. Check the frames' units."
        )
    offers, squared = surplus_kwh[is_paid] / surplus_kwh.max(), imbalance_kwh[is_paid] ** 2
    means, mean_squares = (np.sum(offers**k, axis=1) / surplus_kwh.size for k in (1, 2))
    least = squared.min()

    def log_deviation(scale: float) -> float:
        # Relative to the best-paid period, so that a large market's payments do not underflow.
        rates = np.exp((least - squared) / scale)
        mean, mean_square = rates @ means, rates**2 @ mean_squares
        # Where all payments are equal, the floor makes the sweep follow their size.
        return math.log(max(mean_square - mean**2, 1e-10 * mean_square, 1e-300)) / 2 - least / scale

    scale = step = _FIRST_STEP
    deviation = log_deviation(scale)
    while True:
        if scale >= _STEPS_PER_SWEEP * step:  # The notebook gives up here.
            step *= 10
        scale += step
        before, deviation = deviation, log_deviation(scale)
        if before - deviation > math.log1p(-_SETTLED_GROWTH):
            return scale
