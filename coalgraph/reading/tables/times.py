"""Plan the columns of time, and which end of its interval a stamp marks."""

import re

import numpy as np

from ..._errors import CoalgraphError, Message, listing, use
from ...meters.table_plan import TIME_ROLES
from ...meters.zones import DAY, stamp_text
from ..clocks import offset_text
from ..files.cells import is_time
from ..files.dates import offset_named
from ..vocabulary import CALENDAR, END, SLOT, START
from ..words import has_register_code, key, words
from .draft import GIVEN, Draft
from .header import calendar_columns, is_count_of_time, is_stamp, is_time_name
from .shapes import HEADING
from .timing import Timing, timing_of, wall_clock

_OF_THE_EXPORT = {"created", "updated", "modified", "revision", "received", "exported", "loaded"}
_TIME_OF_DAY = {"time", "zeit", "uhrzeit", "tijd", "hhmm"}
OTHER_TIME = "another column gives the time"
SHOWN_BY_STAMPS = (
    "they run from one step after midnight to midnight",
    "a day ends in 24:00",
    "the first is one step after midnight",
)
UNCLEAR = "the start, though the stamps do not show it"


def plan_times(draft: Draft) -> Timing:
    table = draft.table
    first = table.row(0)
    if "time" in draft.named:
        for column in draft.having("time", "time_of_day", "slot"):
            draft.columns[column].role = None
        date, *within = draft.named["time"]
        draft.columns[date].settle("time", GIVEN)
        for column in within[:1]:
            draft.columns[column].settle("time_of_day" if is_time(first[column]) else "slot", GIVEN)
    free = [c for c in draft.having(None) if not any(c in named for named in draft.named.values())]
    dates = [c for c in free if is_stamp(first[c])] or [
        c
        for c in free
        if is_count_of_time(first[c])
        and (is_time_name(draft.part.headers[c]) or not (c or draft.part.headers[c]))
    ]
    dates += [c for c in free if c not in dates and _is_unix_time(draft, c, first[c], bool(dates))]
    times = [c for c in free if is_time(first[c])]
    slots = [c for c in free if first[c].isdigit() and _is_slot_name(draft.part.headers[c])]
    if not times and not slots and dates:
        slots = [
            c
            for c in free
            if re.fullmatch(r"\d{1,4}", first[c]) and key(table.names[c]) in _TIME_OF_DAY
        ]
    if not draft.having("time", "year"):
        _plan_date(draft, dates, times, first)
    if not draft.having("time_of_day", "slot") and (times or slots) and _has_days_only(draft):
        if times:
            time = min(
                times, key=lambda c: (table.names[c] != HEADING, _marks(table.names[c]) == "end")
            )
            draft.columns[time].settle("time_of_day", "it holds times of day")
        else:
            draft.columns[slots[0]].settle("slot", "it numbers the intervals of a day")
            for column in (c for c in free if key(table.names[c]) in CALENDAR["minute"]):
                draft.columns[column].settle("minute", "its header")
    label = " ".join(table.names[c] for c in draft.having("time", "time_of_day", "slot"))
    if not draft.having("end") and _marks(label) != "end":
        within = times if draft.having("time_of_day") else []
        ends = [c for c in (*within, *dates) if _marks(table.names[c]) == "end"]
        if ends and draft.columns[ends[0]].role is None and _varies(draft, ends[0]):
            draft.columns[ends[0]].settle("end", "its header")
    for column in (*dates, *times, *slots):
        if draft.columns[column].role is None:
            draft.columns[column].settle("ignore", OTHER_TIME)

    if not draft.keep_given("clock") and (offset := _offset(label)) is not None:
        draft.decide("clock", offset_text(offset), "the header")
    roles = {e.role: c for c, e in enumerate(draft.columns) if e.role in TIME_ROLES}
    timing = timing_of(table, roles, draft.fields.get("clock"))
    if table.date_order:
        is_given = draft.request.date_order or draft.given.date_order
        draft.decide("date_order", table.date_order, GIVEN if is_given else "the dates show it")
    if draft.keep_given("stamp"):
        pass
    elif timing.stamp:
        draft.decide("stamp", timing.stamp, timing.why)
    elif stamp := _marks(label):
        draft.decide("stamp", stamp, "the header")
    return timing


def plan_stamp(draft: Draft, timing: Timing, rows: np.ndarray) -> None:
    """Judge by the stamps, where nothing else says. ``rows`` are those of one series, in order."""
    request, stamps = draft.request, timing.stamps
    values = [e for es in (draft.columns, *draft.labels.values()) for e in es if e.is_value]
    if "stamp" in draft.fields or any(entry.cumulative for entry in values):
        return
    if request.stamp:
        draft.decide("stamp", request.stamp, GIVEN)
        return
    draft.why["stamp"] = "the start, as nothing says otherwise"
    wall = wall_clock(stamps[rows])
    distances = np.diff(wall)[np.diff(wall) > 0]
    step = int(np.median(distances)) if len(distances) else DAY
    if step >= DAY or DAY % step:
        return
    first, last = wall_clock(stamps[np.array([stamps.seconds.argmin(), stamps.seconds.argmax()])])
    opens_late, closes_early = first % DAY == step, last % DAY == DAY - step
    times = [c for c in draft.having("time", "time_of_day") if not draft.table.is_typed_stamps(c)]
    why = ""
    if any(draft.table.has_match(column, r"(^|[ T])24:00") for column in times):
        why = SHOWN_BY_STAMPS[1]
    elif step % 300 == 0 and len(wall) > 3 and ((wall + 60) % step < 60).all():
        why = "each is the last minute of a step"
    elif opens_late and last % DAY == 0:
        why = SHOWN_BY_STAMPS[0]
        if stamps.is_absolute and stamps.seconds.min() % DAY == 0:
            raise _ask("Its stamps may end the intervals of local days, or start those of UTC days")
    elif opens_late and step < 3600 and is_from_a_portal(draft):
        # A portal exports from midnight on, where a frame may be cut anywhere.
        why = SHOWN_BY_STAMPS[2]
        # A meter's own profile, headed by its codes, is stamped at the end.
        if closes_early and not any(has_register_code(entry.name) for entry in values):
            raise _ask("Its first day lacks the stamp 00:00, and its last the stamp 24:00")
    elif opens_late and not closes_early:
        text = f"The first stamp is {stamp_text(first)[11:16]}. If stamps end intervals, pass "
        request.note("perhaps end stamps", Message(text, use(stamp="end"), "."))
    if why:
        draft.decide("stamp", "end", why)
        text = f"Took the stamps for the ends of their intervals, as {why}. Else pass "
        request.note("end stamps", Message(text, use(stamp="start"), "."))
    elif first % DAY and not closes_early:
        draft.why["stamp"] = UNCLEAR


def _ask(doubt: str) -> CoalgraphError:
    return CoalgraphError(
        f"{doubt}. Pass ",
        use(stamp="end"),
        " if each stamp ends its interval, or ",
        use(stamp="start"),
        " if it starts it.",
    )


def is_from_a_portal(draft: Draft) -> bool:
    """Whether the stamps are headed or spelled otherwise than a program would write an index."""
    return any(
        key(draft.part.headers[column])
        not in ("", "time", "timestamp", "datetime", "date", "index")
        or not re.match(r"\d{4}-|\d{9}", draft.table.cells(column, np.zeros(1, int))[0] or "")
        for column in draft.having("time")
    )


def _plan_date(draft: Draft, dates: list[int], times: list[int], first: list[str]) -> None:
    names = draft.table.names
    if not dates and (calendar := calendar_columns(draft.part.headers)):
        for role in ("year", "month", "day"):
            draft.columns[calendar[role]].settle(role, "its header")
        return
    if not dates:
        raise CoalgraphError(
            f"Found no stamps in the columns {listing(names, 12)}. Name the column that has them, ",
            "as in ",
            draft.use_columns(time="NAME"),
            ".",
        )

    def rank(column: int) -> tuple[bool, ...]:
        """Prefer a column that varies, then starts to ends, then stamps that carry their zone."""
        has_zone = _offset(names[column]) is not None or re.search(r":\d\d ?[-+Z]", first[column])
        return (
            names[column] != HEADING,
            not is_stamp(first[column]) and not is_time_name(names[column]),
            bool(_OF_THE_EXPORT.intersection(words(names[column]))),
            not times and not _varies(draft, column),
            not times and ":" not in first[column],
            _marks(names[column]) == "end",
            not has_zone,
        )

    date = dates[0] if len(dates) == 1 else min(dates, key=rank)
    draft.columns[date].settle("time", "it holds stamps")


def _is_unix_time(draft: Draft, column: int, first: str, has_dates: bool) -> bool:
    """Whether a column beside the stamps counts seconds since 1970, in steps of whole minutes."""
    if not has_dates or not re.fullmatch(r"1\d{9}(000)?", first) or draft.columns[column].unit:
        return False
    cells = draft.table.cells(column, np.arange(min(len(draft.table), 8)))
    return all(cell and cell.isdigit() and not int(cell[:10]) % 60 for cell in cells)


def _varies(draft: Draft, column: int) -> bool:
    """Whether a column changes from row to row, as the bounds of a whole export do not."""
    n_rows = len(draft.table)
    rows = np.unique(np.r_[: min(n_rows, 30), : n_rows : n_rows // 29 + 1])
    return len(set(draft.table.cells(column, rows))) > min(3, n_rows - 1)


def _has_days_only(draft: Draft) -> bool:
    timed = r"\d[ T_]+(0*[1-9]\d?([:.h]\d|$)|0?0[:.h]0*[1-9])|:\d\d ?[-+Z]|^\d{5}[.,]\d|^\d{9}"
    return not any(draft.table.has_match(column, timed) for column in draft.having("time"))


def _is_slot_name(name: str) -> bool:
    found = set(words(name))
    others = END | START | {"of", "day", "settlement", "trading", "number", "no", "nr", "id"}
    return name == HEADING or (bool(found & SLOT) and found <= SLOT | others)


def _marks(name: str) -> str | None:
    is_start, is_end = (bool(marks.intersection(words(name))) for marks in (START, END))
    return "start" if is_start else "end" if is_end else None


def _offset(name: str) -> int | None:
    """The offset in a header such as 'Time (UTC)' or 'GMT+1'."""
    match = re.search(r"(?<![a-z])(utc|gmt)( ?[-+] ?\d\d?(:?\d\d)?)?(?![a-z])", name.lower())
    return offset_named(match[0].replace(" ", "")) if match else None
