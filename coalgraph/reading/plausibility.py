"""Notes on results that can be read, but that few meters would give."""

import numpy as np
import pandas as pd

from .._errors import Message, use
from ..meters.frames import interval_hours
from .request import Request

# Mean power, in kW, beyond which a member is more likely a wrong unit than a real connection.
_LEAST_KW, _MOST_KW = 0.002, 50_000
_TIMES_THE_OTHERS = 300


def _total(kwh: np.ndarray) -> float:
    return float(np.nansum(kwh) if np.isnan(total := kwh.sum()) else total)


def note_implausible(load: pd.DataFrame, generation: pd.DataFrame, request: Request) -> None:
    hours = interval_hours(load.index).sum() if len(load) > 1 else np.nan
    sums = [np.array([_total(kwh) for kwh in f.to_numpy().T]) for f in (load, generation)]
    kw = np.abs(sums).max(axis=0) / hours
    typical = np.median(kw[kw > 0]) if (kw > 0).sum() > 2 else np.nan
    for member, own in zip(load.columns, kw, strict=True):
        is_apart = own > _TIMES_THE_OTHERS * typical or 0 < own < typical / _TIMES_THE_OTHERS
        if is_apart or own > _MOST_KW or 0 < own < _LEAST_KW:
            size = "far from the others'" if is_apart else "above 50 MW" if own > 1 else "below 2 W"
            text = Message(f"The mean power is {size}. Check the ", use("unit", unit=...), ".")
            request.note("implausible", text, [member])
    for frame, totals, kind in zip((load, generation), sums, ("load", "generation"), strict=True):
        first: dict[float, int] = {}
        values = frame.to_numpy().T
        for column in np.flatnonzero(totals).tolist():
            other = first.setdefault(round(totals[column], 6), column)
            is_varied = other != column and len(np.unique(values[column, :200])) >= 10
            if is_varied and np.allclose(values[column], values[other], equal_nan=True):
                same = f"The {kind} is that of another member, row for row. Is a meter read twice?"
                request.note("read twice", same, frame.columns[[other, column]])
