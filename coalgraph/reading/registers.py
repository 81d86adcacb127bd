"""Energy per interval from the readings of a register that counts up."""

from datetime import tzinfo

import numpy as np

from .._errors import Message, use
from ..meters.notes import counted
from ..meters.zones import DAY, stamp_text
from .request import Request

# Energy over a gap is spread evenly if the gap is within either bound. Further would invent a day.
_SPREAD_SECONDS = 6 * 3600
_SPREAD_INTERVALS = 3

ASK_IF_CUMULATIVE = Message(
    "Pass ",
    use(cumulative=True),
    " if they are meter readings, or ",
    use(cumulative=False),
    " if each is the energy of one interval.",
)


def looks_like_register(values: np.ndarray) -> bool:
    """Whether a series rises often and hardly ever falls, as no load or generation does."""
    for sample in (values[:500], values):
        changes = np.diff(sample[sample > 0])
        if (changes < 0).sum() > 0.02 * len(changes):
            return False
    return len(changes) >= 20 and (changes > 0).mean() >= 0.1


def register_signs(values: np.ndarray, wall: np.ndarray) -> str | None:
    """Whether a series is "surely" or "perhaps" a register, or "" (not), or None if it is flat."""
    changes = np.diff(first := values[:400])
    falls = changes < 0
    if (
        falls.sum() >= 40
        and falls.sum() > (changes > 0).sum() / 3
        and np.nanmin(first) < np.nanmax(first) / 2
    ):
        return ""
    is_known = ~np.isnan(values)
    if _restarts(values[is_known], wall[is_known]).any():
        return "surely"
    readings = values[values > 0]
    changes = np.diff(readings)
    rises, n_falls = changes[changes > 0], (changes < 0).sum()
    if n_falls > max(0.02 * len(changes), 1 if len(changes) >= 20 else 0):
        if n_falls == 1:  # The meter may have been replaced.
            parts = np.split(readings, [changes.argmin() + 1])
            if any(_stands_high(part, 200) for part in parts):
                return "perhaps"
        # One that counts backwards while feeding in keeps its course, as noise on a load does not.
        keeps_course = len(changes) >= 20 and changes[1:] @ changes[:-1] > changes @ changes / 2
        if keeps_course and _stands_high(readings, 500):
            return "perhaps"
        is_restless = np.median(np.abs(changes[changes != 0])) > np.median(readings) / 50
        return "" if n_falls > max(0.1 * len(rises), 2) and is_restless else None
    if not len(rises):
        return None
    # A count that stands far above its rises is no load that happens to grow.
    height = np.median(readings) / np.median(rises)
    is_uneven = len(np.unique(rises.round(9))) >= 3
    if (len(rises) >= 4 and height > 1000) or (
        is_uneven
        and len(rises) >= (5 if height > 200 else 24)
        and (height > 200 or len(rises) >= 0.1 * len(changes))
    ):
        return "surely"
    is_doubtful = height > 2000 or (len(rises) >= 4 and height > 200)
    return "perhaps" if is_doubtful or looks_like_register(values) else None


def _stands_high(readings: np.ndarray, times: int) -> bool:
    """Whether the values are many times their usual change."""
    changes = np.abs(np.diff(readings))
    return bool(
        (changes > 0).sum() >= 3 and readings.min() > times * np.median(changes[changes > 0])
    )


def unwound(
    instants: np.ndarray, register: np.ndarray, wall: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The readings that a counter which starts again each day would give if it did not."""
    is_known = ~np.isnan(register)
    restarts = _restarts(register[is_known], wall[is_known])
    if not restarts.any():
        return instants, register
    instants, register, wall = instants[is_known], register[is_known], wall[is_known]
    step = int(np.median(np.diff(instants)))
    is_at_midnight = wall[1:][restarts] % DAY == 0
    after = register[1:][restarts]
    rises = np.where(restarts, register[1:], np.diff(register))
    if is_at_midnight.all() and after.all():
        # It has counted something as the day starts, so each stamp starts the interval counted.
        instants, wall = instants + step, wall + step
    else:
        # What it counted between its last reading and a fall to nothing is not known.
        was_running = np.r_[0, rises[:-1]] > 0
        rises[restarts & was_running & (register[1:] == 0) & (wall[1:] % DAY == 0)] = -1
    if wall[0] % DAY == step:
        instants, rises = np.r_[instants[0] - step, instants], np.r_[register[0], rises]
    # A fall is a reset, which is left missing. It is so deep that no glitch is seen in it.
    rises[rises < 0] = -2 * np.abs(rises).sum()
    return instants, np.r_[0, np.cumsum(rises)]


def _restarts(register: np.ndarray, wall: np.ndarray) -> np.ndarray:
    """Mark the falls of a counter that climbs through each day and then starts again."""
    changes = np.diff(register)
    falls, rises = changes < 0, changes[changes > 0]
    n_days = len(np.unique(wall[1:][falls] // DAY))
    is_daily = (
        0 < falls.sum() <= 1.05 * n_days
        and falls.sum() >= np.ptp(wall) // DAY / 2
        and len(rises) >= 6 * (falls.sum() + 1)
        and len(np.unique(rises.round(9))) >= 4
        and register.min() <= rises.max()
        and (register[1:][falls] < register[:-1][falls] / 4).mean() > 0.9
        and np.median(np.diff(wall)) <= 2 * 3600
        and (falls.sum() > 2 or ((wall[1:][falls] + 3600) % DAY <= 7200).all())
    )
    return falls & is_daily


def differences(
    instants: np.ndarray,
    register: np.ndarray,
    edges: np.ndarray,
    member: str,
    zone: tzinfo | None,
    request: Request,
    is_net: bool = False,
) -> np.ndarray:
    """Return the register's rise between each pair of neighbouring edges. A net one may fall."""

    def report(topic: str, what: str, stamps: np.ndarray, outcome: str) -> None:
        if len(stamps):
            text = f"{counted(len(stamps), what)}, first at {stamp_text(stamps[0], zone)}"
            request.note(topic, f"{text}: {outcome}.", [member])

    instants, register = instants[~np.isnan(register)], register[~np.isnan(register)]
    is_glitch = _glitches(register)
    if is_net:
        is_glitch &= register == 0
    report("register glitch", "register glitch reading", instants[is_glitch], "left out")
    instants, register = instants[~is_glitch], register[~is_glitch]
    if len(register) < 2:
        return np.full(len(edges) - 1, np.nan)

    rises, seconds = np.diff(register), np.diff(instants)
    spans = np.diff(np.searchsorted(edges, instants))
    is_reset = rises < 0
    if is_net:
        is_reset &= -rises > 100 * np.quantile(np.abs(rises), 0.9, method="lower")
    is_long = (spans > _SPREAD_INTERVALS) & (seconds > _SPREAD_SECONDS) & ~is_reset
    is_long &= rises != 0
    is_spread = (spans > 1) & ~is_long & ~is_reset
    report("register reset", "register reset", instants[1:][is_reset], "left missing")
    report("spread", "short register gap", instants[:-1][is_spread], "the rise is spread evenly")
    outcome = f"left missing, though the register rose by {rises[is_long].sum():,.6g}"
    report("register gap", "long register gap", instants[:-1][is_long], outcome)

    rises[is_reset | is_long] = np.nan
    if not np.isin(instants, edges).all():
        return _between(edges, instants, rises)
    pair = np.searchsorted(instants, edges[:-1], side="right") - 1
    is_inside = (pair >= 0) & (pair < len(rises))
    pair = pair.clip(0, len(rises) - 1)
    return np.where(is_inside, rises[pair] * (np.diff(edges) / seconds[pair]), np.nan)


def _between(edges: np.ndarray, instants: np.ndarray, rises: np.ndarray) -> np.ndarray:
    """The rises between edges at which there is no reading, by straight lines between those."""
    counted_up, unknown = (np.r_[0, np.cumsum(x)] for x in (np.nan_to_num(rises), np.isnan(rises)))
    is_known = np.diff(np.interp(edges, instants, unknown)) == 0
    is_known &= (edges[:-1] >= instants[0]) & (edges[1:] <= instants[-1])
    return np.where(is_known, np.diff(np.interp(edges, instants, counted_up)), np.nan)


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
