import numpy as np
import pandas as pd

START = "2024-03-01"


def hours(end="2024-04-30 23:00", tz=None, start="2024-01-01", freq="h"):
    return pd.date_range(start, end, freq=freq, tz=tz)


def noisy(stamps=None, seed=0, names="abc"):
    """Independent members of 20 kW, give or take 5."""
    stamps = hours() if stamps is None else stamps
    kw = np.random.default_rng(seed).normal(20, 5, (len(stamps), len(names)))
    return pd.DataFrame(kw, stamps, list(names))


def by_the_clock(stamps):
    """One member whose kW are the hour of the day, plus 1."""
    return pd.DataFrame({"a": stamps.hour + 1.0}, stamps)


def windy(seed=0):
    """Two members whose level is drawn anew each day, and that level."""
    rng, stamps = np.random.default_rng(seed), hours("2024-12-31 23:00")
    level = pd.DataFrame(rng.gamma(2, 20, (366, 2)).repeat(24, axis=0), stamps, ["a", "b"])
    return level * rng.uniform(0.9, 1.1, level.shape), level
