"""Units of power and energy."""

import numpy as np

_PER_KILO = {"W": 1e3, "kW": 1.0, "MW": 1e-3, "Wh": 1e3, "kWh": 1.0, "MWh": 1e-3}
_BY_LOWER_CASE = {unit.lower(): unit for unit in _PER_KILO} | {"watt": "W", "watts": "W"}


def unit_named(text: str) -> str | None:
    return _BY_LOWER_CASE.get(text.strip().lower())


def is_energy(unit: str) -> bool:
    return unit.endswith("h")


def to_kwh(values: np.ndarray, unit: str, seconds: np.ndarray) -> np.ndarray:
    """Convert energy, or mean power over intervals of the given lengths."""
    if unit == "kWh":
        return values
    return values / (_PER_KILO[unit] if is_energy(unit) else _PER_KILO[unit] * 3600 / seconds)
