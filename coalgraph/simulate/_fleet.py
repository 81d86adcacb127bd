"""From weather and members' configurations to meter data."""

from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache
from numbers import Integral

import numpy as np
import pandas as pd

from .._arguments import RandomState, check_count, check_instance, check_seed
from .._errors import CoalgraphError, listing
from .._parallel import checkpoint, run_threads
from ..meters.data import MeterData
from ..meters.frames import interval_hours
from ._power import appliance_power, cloudy_irradiance, heating_power, pv_power, wind_power
from ._prosumer import Prosumer, random_prosumers, week_of
from ._sun import clear_sky, moments, solar_days
from ._weather import Weather, check_complete

_FIRST_WEEKDAY = 3  # 1970 began on a Thursday.
_READINGS_PER_TASK = 2_000_000
_MAX_READINGS = 1_000_000_000  # 16 GB of load and generation.


def prosumers(
    weather: Weather,
    members: int | Mapping[Hashable, Prosumer],
    *,
    mix: Mapping[str, float] | None = None,
    random_state: RandomState = 0,
) -> MeterData:
    """Simulate the load and generation of prosumers under some weather.

    Generation is wind plus solar power, and load is heating plus appliances: eqs. 1-5 and 19-23
    of Gensollen, Becker, Gauthier and Marot. Members of one zone have the same weather.

    Parameters
    ----------
    weather : Weather
        Simulated or measured weather, without gaps.
    members : int or mapping
        How many members to draw with `random_prosumers`, or a `Prosumer` for each name. Members
        times intervals are at most a billion; each takes 16 bytes.
    mix : mapping, optional
        For drawn members, the chance of ``"wind"``, ``"pv"`` and ``"business"``.
    random_state : int, numpy.random.Generator or None
        The seed of the drawn members and of the noise in each member's load.

    Returns
    -------
    MeterData
        On the weather's stamps, with a column per member.

    Examples
    --------
    >>> weather = cg.simulate.weather(n_zones=2, start="2021-06-01", end="2021-06-03")
    >>> cg.simulate.prosumers(weather, 5).surplus_kw.shape
    (16, 5)
    """
    check_instance("weather", weather, Weather)
    seed = check_seed(random_state)
    fleet = _configurations(weather, members, mix, seed)
    by_zone: dict[Hashable, list[int]] = {}
    for position, member in enumerate(fleet.values()):
        by_zone.setdefault(member.zone, []).append(position)
    check_complete(weather, list(by_zone))

    stamps, names = weather.wind_ms.index, list(fleet)
    hours, days = interval_hours(stamps), moments(stamps)
    irradiance = cloudy_irradiance(clear_sky(weather), weather.cloud_okta)
    load, generation = (np.empty((len(names), len(stamps))) for _ in range(2))

    def simulate(positions: list[int]) -> None:
        site = _Site(weather, fleet[names[positions[0]]].zone, irradiance, days)
        for position in positions:
            checkpoint()
            name = names[position]
            # Seeded by name, so that a member's load does not depend on who else is simulated.
            rng = np.random.default_rng([seed, int.from_bytes(str(name).encode())])
            load[position] = site.load_kw(fleet[name], rng) * hours
            generation[position] = site.generation_kw(fleet[name]) * hours

    size = max(1, _READINGS_PER_TASK // len(stamps))
    run_threads(
        simulate, [z[i : i + size] for z in by_zone.values() for i in range(0, len(z), size)]
    )
    columns = pd.Index(names, tupleize_cols=False)
    return MeterData(*(pd.DataFrame(v.T, stamps, columns, copy=False) for v in (load, generation)))


class _Site:
    """One zone's weather, and the series that its members have in common."""

    def __init__(
        self, weather: Weather, zone: Hashable, irradiance: pd.DataFrame, days: np.ndarray
    ) -> None:
        column = weather.zones.index.get_loc(zone)
        wind_ms, self._temperature_c, self._irradiance = (
            np.ascontiguousarray(frame.iloc[:, column])
            for frame in (weather.wind_ms, weather.temperature_c, irradiance)
        )
        local_days = solar_days(days, weather.zones["longitude"].iloc[column])
        hour_of_week = np.floor((local_days + _FIRST_WEEKDAY) * 24).astype(int) % 168

        @lru_cache(maxsize=16)
        def turbine_share(hub_height_m: float) -> np.ndarray:
            return wind_power(wind_ms * (hub_height_m / 10) ** (1 / 7))

        @lru_cache(maxsize=16)
        def appliance_share(profile: str | Sequence[float]) -> np.ndarray:
            return week_of(profile)[hour_of_week].mean(axis=1)

        self._turbine_share, self._appliance_share = turbine_share, appliance_share

    def generation_kw(self, member: Prosumer) -> np.ndarray:
        solar = pv_power(self._irradiance, member.pv_m2, member.pv_efficiency)
        return solar + member.wind_kw * self._turbine_share(member.hub_height_m)

    def load_kw(self, member: Prosumer, rng: np.random.Generator) -> np.ndarray:
        share = self._appliance_share(member.profile)
        noise = member.noise * rng.standard_normal(len(share))
        return appliance_power(share, member.appliances_kw, noise) + heating_power(
            self._temperature_c, member.envelope_m2, member.resistance, member.indoor_c
        )


def _configurations(
    weather: Weather, members: object, mix: Mapping[str, float] | None, seed: int
) -> Mapping[Hashable, Prosumer]:
    if isinstance(members, Integral):
        n_members = check_count("members", members)
        _check_size(weather, n_members)
        return random_prosumers(weather, n_members, mix=mix, random_state=seed)
    if not isinstance(members, Mapping) or not members:
        raise CoalgraphError(
            "members must be a number of members to draw, or a mapping from at least one name to "
            "its Prosumer, such as {'farm': Prosumer('z00', wind_kw=50)}."
        )
    _check_size(weather, len(members))
    if mix is not None:
        raise CoalgraphError("mix is for drawn members. Leave it out, or give a number of members.")
    if wrong := [name for name, member in members.items() if not isinstance(member, Prosumer)]:
        raise CoalgraphError(f"members must hold a Prosumer for {listing(wrong)}.")
    zones = set(weather.zones.index)
    if lost := [name for name, member in members.items() if member.zone not in zones]:
        raise CoalgraphError(
            f"The weather lacks the zone of {listing(lost)} (the first is in "
            f"{members[lost[0]].zone!r}). Its zones are {listing(weather.zones.index)}."
        )
    return members


def _check_size(weather: Weather, n_members: int) -> None:
    if n_members * len(weather.wind_ms) > _MAX_READINGS:
        raise CoalgraphError(
            f"{n_members:,} members over {len(weather.wind_ms):,} intervals are past the limit of "
            f"{_MAX_READINGS:,} readings. Simulate fewer members at a time, or take a longer step."
        )
