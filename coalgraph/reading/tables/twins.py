"""Find the tables of a file that repeat another at a longer step."""

import numpy as np

from ...meters.table_plan import TablePlan
from ..readings import Readings
from ..units import to_kwh
from ..words import words

_STEP_WORDS = frozenset(
    [
        "min",
        "minute",
        "minutes",
        "quarter",
        "hour",
        "hourly",
        "hours",
        "day",
        "daily",
        "days",
        "week",
        "weekly",
        "month",
        "monthly",
        "months",
        "year",
        "yearly",
        "uur",
        "dag",
        "maand",
        "jaar",
        "stunde",
        "stunden",
        "tag",
        "tage",
        "monat",
        "monate",
        "jahr",
        "tageswerte",
        "monatswerte",
        "stundenwerte",
        "viertelstunden",
        "heure",
        "jour",
        "mois",
        "quotidien",
        "mensuel",
        "dia",
        "mes",
    ]
)


def is_twin(
    coarse: tuple[TablePlan, list[Readings]], fine: tuple[TablePlan, list[Readings]]
) -> bool:
    """Whether its sums agree with the other's, or only a word for the step parts their titles."""
    if not coarse[1] or not fine[1] or not _step(coarse[1][0]) >= 2 * _step(fine[1][0]):
        return False
    titles = [set(words(plan.sheet)) for plan, _ in (coarse, fine)]
    differences = {word for word in titles[0] ^ titles[1] if not word.isdigit()}
    are_steps = {word.lstrip("0123456789") for word in differences} <= _STEP_WORDS
    if differences and are_steps and {r.kind for r in coarse[1]} <= {r.kind for r in fine[1]}:
        return True
    verdicts = [
        [_agree(a, b) for b in fine[1] if (a.kind, len(a.members)) == (b.kind, len(b.members))]
        for a in coarse[1]
    ]
    return all(set(own) - {False} for own in verdicts) and any(True in own for own in verdicts)


def _step(readings: Readings) -> float:
    distances = np.diff(np.unique(readings.stamps.seconds))
    if len(distances):
        return float(np.median(distances))
    return np.inf if readings.lengths is None else float(readings.lengths[0])


def _running(readings: Readings, step: float) -> tuple[np.ndarray, np.ndarray]:
    """The edges of the intervals, and the kWh of all members up to each."""
    seconds, rows = np.unique(readings.stamps.seconds, return_index=True)
    kwh = to_kwh(
        np.nansum(readings.values[:, rows], axis=0), readings.unit or "kWh", np.array(step)
    )
    if readings.cumulative:
        return seconds, kwh
    edges = (
        np.r_[seconds[0] - step, seconds]
        if readings.stamp == "end"
        else np.r_[seconds, seconds[-1] + step]
    )
    return edges, np.r_[0, np.cumsum(kwh)]


def _agree(coarse: Readings, fine: Readings) -> bool | None:
    """None if both are idle."""
    fine_edges, fine_kwh = _running(fine, _step(fine))
    step = _step(coarse)
    edges, kwh = _running(coarse, step if step < np.inf else np.ptp(fine_edges))
    is_inside = (edges[:-1] >= fine_edges[0]) & (edges[1:] <= fine_edges[-1])
    own = np.diff(kwh)[is_inside]
    summed = np.diff(np.interp(edges, fine_edges, fine_kwh))[is_inside]
    if len(own) and not own.any() and not summed.any():
        return None
    return bool(len(own) and np.abs(own - summed).sum() <= 0.005 * np.abs(own).sum())
