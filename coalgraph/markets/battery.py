"""Battery: one member's storage, and the batteries of many members as arrays."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arguments import check_number
from .._errors import CoalgraphError, listing, named

_LARGEST_HOME_KWH = 15


class _HomePower(float):
    """A default power, as told apart from the same number given on purpose."""


_HOME_CHARGE_KW, _HOME_DISCHARGE_KW = _HomePower(3.0), _HomePower(1.3)


@dataclass(frozen=True)
class Battery:
    """A battery behind a member's meter. It starts empty, that is, at ``min_soc``.

    The defaults are those of Chakraborty, Hernandez-Leal and Kaisers, "Coordinating Distributed
    and Flexible Resources: A Case-study of Residential Cooperatives".

    Parameters
    ----------
    capacity_kwh : float
        Capacity when new, in kWh.
    charge_kw, discharge_kw : float
        The most power that it draws from the home and delivers to it, in kW. The defaults do
        not grow with the capacity: above 15 kWh, leaving one out gives a warning.
    round_trip : float
        Energy delivered over energy drawn, in (0, 1]. Its square root applies each way.
    min_soc, max_soc : float
        Bounds of the state of charge, as shares of the capacity.
    degradation : float
        The share of ``capacity_kwh`` that wears away per full cycle, in [0, 1). A full cycle puts
        ``capacity_kwh`` into the cells and takes it out again.

    Examples
    --------
    >>> block = cg.Battery(200, charge_kw=100, discharge_kw=100)
    >>> block.capacity_kwh * (block.max_soc - block.min_soc)
    160.0
    """

    capacity_kwh: float = 6.8
    charge_kw: float = _HOME_CHARGE_KW
    discharge_kw: float = _HOME_DISCHARGE_KW
    round_trip: float = 0.9
    min_soc: float = 0.1
    max_soc: float = 0.9
    degradation: float = 0.001

    def __post_init__(self) -> None:
        unset = [name for name in _BOUNDS if isinstance(getattr(self, name), _HomePower)]
        for name, bounds in _BOUNDS.items():
            number = check_number(f"A battery's {name}", getattr(self, name), **bounds)
            object.__setattr__(self, name, number)
        if self.min_soc >= self.max_soc:
            raise CoalgraphError(
                f"A battery's min_soc ({self.min_soc:g}) must be below its max_soc "
                f"({self.max_soc:g})."
            )
        if unset and self.capacity_kwh > _LARGEST_HOME_KWH:
            kept = " and ".join(f"{name}={getattr(self, name):g}" for name in unset)
            warnings.warn(
                f"This battery of {self.capacity_kwh:g} kWh has the default {kept} of a small home "
                f"battery, and so may hardly be used. Give its {' and '.join(unset)}.",
                stacklevel=3,
            )


_BOUNDS: dict[str, dict[str, float]] = {
    "capacity_kwh": {"at_least": 0},
    "charge_kw": {"at_least": 0},
    "discharge_kw": {"at_least": 0},
    "round_trip": {"above": 0, "at_most": 1},
    "min_soc": {"at_least": 0, "at_most": 1},
    "max_soc": {"at_least": 0, "at_most": 1},
    "degradation": {"at_least": 0, "below": 1},
}
_NO_BATTERY = Battery(capacity_kwh=0, charge_kw=0, discharge_kw=0, round_trip=1)

Batteries = Battery | Mapping[Hashable, Battery | None] | None


class BatteryArrays(NamedTuple):
    """The fields of `Battery`, each as an array by member. No battery is one of zero size."""

    capacity_kwh: np.ndarray
    charge_kw: np.ndarray
    discharge_kw: np.ndarray
    round_trip: np.ndarray
    min_soc: np.ndarray
    max_soc: np.ndarray
    degradation: np.ndarray

    @property
    def usable_kwh(self) -> np.ndarray:
        """Energy in the cells between the bounds of the state of charge, when new."""
        return self.capacity_kwh * (self.max_soc - self.min_soc)

    @property
    def one_way(self) -> np.ndarray:
        """The efficiency of charging, and that of discharging."""
        return np.sqrt(self.round_trip)

    @property
    def can_store(self) -> np.ndarray:
        """Whether each member has a battery that takes any energy."""
        return (self.capacity_kwh > 0) & (self.charge_kw > 0)


def battery_arrays(batteries: Batteries, members: Sequence[Hashable] | pd.Index) -> BatteryArrays:
    """Spread one battery for all, a mapping by member, or None over the members, in their order."""
    if batteries is None or isinstance(batteries, Battery):
        owned = [batteries] * len(members)
    else:
        by_member = _check_mapping(batteries, members)
        owned = [by_member.get(member) for member in members]
    return BatteryArrays(
        *(
            np.array([getattr(battery or _NO_BATTERY, name) for battery in owned])
            for name in BatteryArrays._fields
        )
    )


def _check_mapping(
    batteries: object, members: Sequence[Hashable] | pd.Index
) -> dict[Hashable, Battery | None]:
    if not isinstance(batteries, Mapping | pd.Series):
        raise CoalgraphError(
            named("batteries"),
            " must be one Battery for all, a mapping from members to their Battery, or None; "
            f"got a {type(batteries).__name__}.",
        )
    by_member = dict(batteries.items())
    known = set(members)
    if unknown := [member for member in by_member if member not in known]:
        raise CoalgraphError(
            named("batteries"),
            f" names unknown members: {listing(unknown)}. The members are {listing(members)}.",
        )
    if wrong := [m for m, owned in by_member.items() if not isinstance(owned, Battery | None)]:
        raise CoalgraphError(
            named("batteries"),
            f" must hold a Battery or None for each member, but not so for {listing(wrong)}. "
            "Write, for example, Battery(10, charge_kw=5, discharge_kw=5).",
        )
    return by_member
