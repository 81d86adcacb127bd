"""Measured data that ships with coalgraph."""

from importlib import resources

import pandas as pd

from ..meters.data import MeterData

__all__ = ["load_homes"]


def load_homes() -> MeterData:
    """Load a year of hourly load and PV generation of 14 homes in Fontana, California.

    The data runs from August 2016 to July 2017, on the local wall clock. The source has no time
    stamps, so these are inferred, and some gaps of homes b06 and b07 appear as zeros. Three more
    homes with long gaps are left out.

    Returns
    -------
    MeterData
        Energy in kWh per hour.

    Notes
    -----
    The data is that of the CityLearn Challenge 2022, by the Intelligent Environments Lab, from
    the package CityLearn 2.1.2. Its MIT licence ships beside it, as ``citylearn_LICENSE.txt``.

    Examples
    --------
    >>> cg.datasets.load_homes().load_kwh.shape
    (8760, 14)
    """
    return MeterData(_read("citylearn_load_kwh.parquet"), _read("citylearn_pv_kwh.parquet"))


def _read(file_name: str) -> pd.DataFrame:
    with (resources.files(__name__) / file_name).open("rb") as file:
        return pd.read_parquet(file)
