"""Power from weather, one function per equation.

The source is appendix B of Gensollen, Becker, Gauthier and Marot's paper on coalitions of
prosumers. Each function takes a number, an array or a pandas object, and returns the same kind.
"""

from typing import Any

import numpy as np

from .._arguments import check_number

Values = Any


def wind_power(
    wind_ms: Values,
    rated_kw: float = 1.0,
    *,
    cut_in_ms: float = 2.5,
    rated_ms: float = 11.0,
    cut_out_ms: float = 25.0,
) -> Values:
    """Return a wind turbine's power in kW.

    From the cut-in speed to the rated one, power grows with the cube of the speed.

    Parameters
    ----------
    wind_ms : array_like
        Wind speed at the hub, in m/s.
    rated_kw : float
        The turbine's full power.
    cut_in_ms, rated_ms, cut_out_ms : float
        The speeds at which it starts, reaches full power, and shuts down.

    Examples
    --------
    >>> cg.simulate.wind_power([2, 12, 30], rated_kw=10).tolist()
    [0.0, 10.0, 0.0]
    """
    check_number("rated_kw", rated_kw, at_least=0)
    check_number("cut_in_ms", cut_in_ms, at_least=0)
    check_number("rated_ms", rated_ms, above=cut_in_ms)
    check_number("cut_out_ms", cut_out_ms, above=rated_ms)
    rise = (np.power(wind_ms, 3.0) - cut_in_ms**3) / (rated_ms**3 - cut_in_ms**3)
    return rated_kw * np.clip(rise, 0, 1) * np.less(wind_ms, cut_out_ms)


def cloudy_irradiance(clear_sky_wm2: Values, cloud_okta: Values) -> Values:
    """Return irradiance under cloud in W/m²: ``clear * (1 - 0.75 * (okta / 8)**3.4)`` (eq. 19).

    Parameters
    ----------
    clear_sky_wm2 : array_like
        Irradiance under a clear sky, in W/m².
    cloud_okta : array_like
        Cloud cover, from 0 (clear) to 8 (overcast).

    Examples
    --------
    >>> float(cg.simulate.cloudy_irradiance(800, cloud_okta=8))
    200.0
    """
    return clear_sky_wm2 * (1 - 0.75 * np.divide(cloud_okta, 8) ** 3.4)


def pv_power(irradiance_wm2: Values, area_m2: float, efficiency: float = 0.2) -> Values:
    """Return a flat solar array's power in kW: ``area * irradiance * efficiency`` (eq. 20).

    Parameters
    ----------
    irradiance_wm2 : array_like
        Irradiance in W/m².
    area_m2 : float
        The array's area.
    efficiency : float
        The share of the light that becomes power.

    Examples
    --------
    >>> float(cg.simulate.pv_power(1000, area_m2=20))
    4.0
    """
    check_number("area_m2", area_m2, at_least=0)
    check_number("efficiency", efficiency, at_least=0, at_most=1)
    return np.multiply(irradiance_wm2, area_m2 * efficiency / 1000)


def heating_power(
    temperature_c: Values, envelope_m2: float, resistance: float = 4.0, indoor_c: float = 19.0
) -> Values:
    """Return the power of heating in kW: ``envelope / resistance * (indoor - outdoor)`` (eq. 22).

    Unlike the printed equation, it stops at 0 when it is warmer outside than in.

    Parameters
    ----------
    temperature_c : array_like
        Outdoor temperature in °C.
    envelope_m2 : float
        The area through which the building loses heat.
    resistance : float
        Its thermal resistance, in m² K/W.
    indoor_c : float
        The temperature wanted indoors.

    Examples
    --------
    >>> float(cg.simulate.heating_power(-1, envelope_m2=200))
    1.0
    """
    check_number("envelope_m2", envelope_m2, at_least=0)
    check_number("resistance", resistance, above=0)
    check_number("indoor_c", indoor_c)
    return np.maximum(np.subtract(indoor_c, temperature_c), 0) * (envelope_m2 / resistance / 1000)


def appliance_power(share: Values, appliances_kw: float, noise: Values = 0.0) -> Values:
    """Return the power of appliances in kW: ``appliances * (share + noise)`` (eq. 23).

    The share in use, noise included, is kept between 0 and 1.

    Parameters
    ----------
    share : array_like
        The usual share of ``appliances_kw`` in use at each time.
    appliances_kw : float
        The power of all appliances together.
    noise : array_like
        Deviations from the usual share.

    Examples
    --------
    >>> float(cg.simulate.appliance_power(0.25, appliances_kw=4))
    1.0
    """
    check_number("appliances_kw", appliances_kw, at_least=0)
    return appliances_kw * np.clip(np.add(share, noise), 0, 1)
