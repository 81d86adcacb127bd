"""Prosumer: what one simulated member owns, given or drawn at random."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from .._arguments import (
    RandomState,
    check_choice,
    check_count,
    check_instance,
    check_number,
    check_seed,
)
from .._errors import CoalgraphError
from ._weather import Weather

_HOME = np.repeat([0.12, 0.3, 0.2, 0.25, 0.2, 0.45, 0.25], [6, 3, 3, 2, 3, 5, 2])
_BUSINESS = np.repeat([0.12, 0.3, 0.55, 0.3, 0.12], [7, 1, 10, 1, 5])
# The share of appliances in use in each hour of the week, from Monday at midnight.
_WEEKS = {
    "home": np.tile(_HOME, 7),
    "business": np.r_[np.tile(_BUSINESS, 5), np.full(48, _BUSINESS[0])],
}
_MAX_MEMBERS = 1_000_000
_DEFAULT_MIX = {"wind": 0.95, "pv": 0.7, "business": 0.2}
_BOUNDS: dict[str, dict[str, float]] = {
    "wind_kw": {"at_least": 0},
    "hub_height_m": {"above": 0},
    "pv_m2": {"at_least": 0},
    "pv_efficiency": {"at_least": 0, "at_most": 1},
    "envelope_m2": {"at_least": 0},
    "resistance": {"above": 0},
    "indoor_c": {},
    "appliances_kw": {"at_least": 0},
    "noise": {"at_least": 0},
}


@dataclass(frozen=True)
class Prosumer:
    """One simulated member: anything from a lone turbine to a pure load.

    Parameters
    ----------
    zone : hashable
        The weather zone that it lies in.
    wind_kw : float
        The rated power of its turbines.
    hub_height_m : float
        Their height. Wind speed grows with its seventh root.
    pv_m2, pv_efficiency : float
        The area of its solar array, and the share of the light that becomes power.
    envelope_m2, resistance, indoor_c : float
        Its electric heating, as in `heating_power`.
    appliances_kw : float
        The power of all its appliances together.
    profile : {"home", "business"} or sequence of 24 floats
        The share of ``appliances_kw`` in use in each hour of local solar time. A home peaks in
        the morning and evening; a business by day, from Monday to Friday.
    noise : float
        The standard deviation of that share in each interval.

    Examples
    --------
    >>> weather = cg.simulate.weather(n_zones=2, start="2021-06-01", end="2021-06-03")
    >>> farm = cg.simulate.Prosumer(weather.zones.index[0], wind_kw=50, appliances_kw=4)
    >>> list(cg.simulate.prosumers(weather, {"farm": farm}).surplus_kw)
    ['farm']
    """

    zone: Hashable
    _: KW_ONLY
    wind_kw: float = 0.0
    hub_height_m: float = 50.0
    pv_m2: float = 0.0
    pv_efficiency: float = 0.2
    envelope_m2: float = 0.0
    resistance: float = 4.0
    indoor_c: float = 19.0
    appliances_kw: float = 0.0
    profile: str | Sequence[float] = "home"
    noise: float = 0.05

    def __post_init__(self) -> None:
        check_instance("zone", self.zone, Hashable)  # type: ignore[type-abstract]
        for name, bounds in _BOUNDS.items():
            object.__setattr__(self, name, check_number(name, getattr(self, name), **bounds))
        if isinstance(self.profile, str):
            check_choice("profile", self.profile, _WEEKS)
        elif np.shape(self.profile) == (24,):
            shares = (check_number("profile", s, at_least=0, at_most=1) for s in self.profile)
            object.__setattr__(self, "profile", tuple(shares))
        else:
            raise CoalgraphError("profile must be 'home', 'business', or 24 shares, one an hour.")


def week_of(profile: str | Sequence[float]) -> np.ndarray:
    """Return a profile's share in each hour of the week, from Monday at midnight."""
    return _WEEKS[profile] if isinstance(profile, str) else np.tile(profile, 7)


def random_prosumers(
    weather: Weather,
    n_members: int,
    *,
    mix: Mapping[str, float] | None = None,
    random_state: RandomState = 0,
) -> dict[Hashable, Prosumer]:
    """Draw the members that `prosumers` simulates when given their number.

    Parameters
    ----------
    weather : Weather
        Members are spread evenly over its zones.
    n_members : int
        How many to draw, at most a million.
    mix : mapping, optional
        The chance that a member has turbines (``"wind"``, 0.95), has solar panels (``"pv"``, 0.7)
        and is a business rather than a home (``"business"``, 0.2). Give any of the three.
    random_state : int, numpy.random.Generator or None
        The seed.

    Returns
    -------
    dict
        A `Prosumer` for each of the names ``p000``, ``p001`` and so on.

    Examples
    --------
    >>> weather = cg.simulate.weather(n_zones=2, start="2021-06-01", end="2021-06-03")
    >>> list(cg.simulate.random_prosumers(weather, 2, mix={"wind": 0}))
    ['p000', 'p001']
    """
    zones = list(check_instance("weather", weather, Weather).zones.index)
    n = check_count("n_members", n_members)
    if n > _MAX_MEMBERS:
        raise CoalgraphError(f"At most {_MAX_MEMBERS:,} members are drawn at once; got {n:,}.")
    rng = np.random.default_rng(check_seed(random_state))
    has = {kind: rng.random(n) < chance for kind, chance in _check_mix(mix).items()}
    size = np.where(has["business"], 1.6, 1.0)
    drawn = {
        "wind_kw": has["wind"] * rng.uniform(15, 100, n),
        "pv_m2": has["pv"] * rng.uniform(20, 150, n),
        "envelope_m2": size * rng.uniform(150, 400, n),
        "resistance": rng.uniform(2.5, 6, n),
        "indoor_c": rng.uniform(18, 21, n),
        "appliances_kw": size * rng.uniform(2, 7, n),
    }
    digits = max(3, len(str(n - 1)))
    return {
        f"p{i:0{digits}}": Prosumer(
            zones[place % len(zones)],
            profile="business" if has["business"][i] else "home",
            **{name: values[i] for name, values in drawn.items()},
        )
        for i, place in enumerate(rng.permutation(n))
    }


def _check_mix(mix: Mapping[str, float] | None) -> dict[str, float]:
    if not isinstance(mix, Mapping | None):
        raise CoalgraphError(f"mix must be a mapping such as {_DEFAULT_MIX}; got {mix!r}.")
    chances = dict(_DEFAULT_MIX)
    for kind, chance in (mix or {}).items():
        check_choice("Each key of mix", kind, _DEFAULT_MIX)
        chances[kind] = check_number(f"mix[{kind!r}]", chance, at_least=0, at_most=1)
    return chances
