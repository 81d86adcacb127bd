"""Energy per interval from the readings of a register that counts up."""

from datetime import tzinfo

import numpy as np

from ..meters.notes import counted
from ..meters.zones import stamp_text
from .request import Request

# Energy over a gap is spread evenly if the gap is within either bound. Further would invent a day.
_SPREAD_SECONDS = 6 * 3600
_SPREAD_INTERVALS = 3


def looks_like_register(values: np.ndarray) -> bool:
    """Whether a series rises often and hardly ever falls, as no load or generation does."""
    for sample in (values[:500], values):
        changes = np.diff(sample[sample > 0])
        if (changes < 0).sum() > 0.02 * len(changes):
            return False
    return len(changes) >= 20 and (changes > 0).mean() >= 0.1


def differences(
    instants: np.ndarray,
    register: np.ndarray,
    edges: np.ndarray,
    member: str,
    zone: tzinfo | None,
    request: Request,
) -> np.ndarray:
    """Return the register's rise between each pair of neighbouring edges."""

    def report(topic: str, what: str, stamps: np.ndarray, outcome: str) -> None:
        if len(stamps):
            text = f"{counted(len(stamps), what)}, first at {stamp_text(stamps[0], zone)}"
            request.note(topic, f"{text}: {outcome}.", [member])

    instants, register = instants[~np.isnan(register)], register[~np.isnan(register)]
    is_glitch = _glitches(register)
    report("register glitch", "register glitch reading", instants[is_glitch], "left out")
    instants, register = instants[~is_glitch], register[~is_glitch]
    if len(register) < 2:
        return np.full(len(edges) - 1, np.nan)

    rises, seconds = np.diff(register), np.diff(instants)
    spans = np.diff(np.searchsorted(edges, instants))
    is_reset = rises < 0
    is_long = (spans > _SPREAD_INTERVALS) & (seconds > _SPREAD_SECONDS) & (rises > 0)
    is_spread = (spans > 1) & ~is_long & ~is_reset
    report("register reset", "register reset", instants[1:][is_reset], "left missing")
    report("spread", "short register gap", instants[:-1][is_spread], "the rise is spread evenly")
    outcome = f"left missing, though the register rose by {rises[is_long].sum():,.6g}"
    report("register gap", "long register gap", instants[:-1][is_long], outcome)

    rises[is_reset | is_long] = np.nan
    pair = np.searchsorted(instants, edges[:-1], side="right") - 1
    is_inside = (pair >= 0) & (pair < len(rises))
    pair = pair.clip(0, len(rises) - 1)
    return np.where(is_inside, rises[pair] * (np.diff(edges) / seconds[pair]), np.nan)


def _glitches(register: np.ndarray) -> np.ndarray:
    """Mark a dip to one value or a lone spike, after which the count goes on as before."""
    is_glitch = np.zeros(len(register), bool)
    for fall in np.flatnonzero(np.diff(register) < 0) + 1:
        after = fall + 1
        while after < len(register) and register[after] == register[fall]:
            after += 1
        if after < len(register) and register[after] >= register[fall - 1]:
            is_glitch[fall:after] = True
        elif fall >= 2 and register[fall] >= register[fall - 2] > 0:
            is_glitch[fall - 1] = True
    return is_glitch
