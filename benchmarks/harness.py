"""What every benchmark shares: its input, its timer, and the row that it reports."""

import resource
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import coalgraph as cg


@dataclass(frozen=True)
class Inputs:
    """The user's own Parquet frames. Without them, benchmarks use bundled or simulated data."""

    surplus: Path | None = None
    load: Path | None = None
    generation: Path | None = None
    sites: Path | None = None

    def meters(self, n_members: int) -> cg.MeterData:
        """A year of hours: the given members, else the bundled homes, made up to ``n_members``.

        Further members are copies, moved by whole days and rescaled so that no two are alike.
        """
        if self.load and self.generation:
            source = cg.MeterData(pd.read_parquet(self.load), pd.read_parquet(self.generation))
        else:
            source = cg.datasets.load_homes()
        rng = np.random.default_rng(0)
        frames = []
        for frame, most_days in ((source.load_kwh, 28), (source.generation_kwh, 1)):
            values = frame.to_numpy()[:, np.arange(n_members) % frame.shape[1]]
            for member in range(frame.shape[1], n_members):
                days = rng.integers(-most_days, most_days + 1)
                values[:, member] = np.roll(values[:, member], 24 * days) * rng.uniform(0.6, 1.4)
            frames.append(pd.DataFrame(values, frame.index, [f"m{i}" for i in range(n_members)]))
        return cg.MeterData(*frames)


@dataclass(frozen=True)
class Timing:
    seconds: float
    first_seconds: float
    peak_mb: float
    result: Any


@dataclass(frozen=True)
class Row:
    """One line of the table. ``ratio`` is our time over the baseline's, so lower is better."""

    task: str
    ours: Timing
    baseline: str
    baseline_seconds: float
    target_ratio: float | None
    quality: str


def timed(function: Callable[[], Any], repeats: int = 3) -> Timing:
    """Time a first call, which loads compiled code, and then the best of ``repeats`` more.

    The peak is that of the whole process so far, so time coalgraph before its baseline.
    """
    times = []
    for _ in range(repeats + 1):
        result = None  # Else the last result would count towards the next call's peak.
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return Timing(min(times[1:] or times), times[0], peak_mb(), result)


def peak_mb() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def measure(case: Callable[[Inputs], Row], inputs: Inputs) -> dict[str, Any]:
    row = case(inputs)
    ratio = row.ours.seconds / row.baseline_seconds
    return {
        "task": row.task,
        "time_s": row.ours.seconds,
        "first_call_s": row.ours.first_seconds,
        "baseline": row.baseline,
        "baseline_s": row.baseline_seconds,
        "ratio": ratio,
        "target": row.target_ratio,
        "met": "" if row.target_ratio is None else "yes" if ratio <= row.target_ratio else "NO",
        "peak_mb": round(row.ours.peak_mb),
        "quality": row.quality,
    }
