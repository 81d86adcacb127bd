"""Dates and times in their many spellings."""

import re
import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..._errors import CoalgraphError, joined, use
from ...meters.limits import YEARS
from ...meters.zones import DAY, fixed_zone, to_seconds, zone_with
from ..readings import Stamps
from .cells import LETTER, RESPELLINGS

# How months start in English, French, German, Dutch, Spanish, Italian and Portuguese.
_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar|maa|mrt|mrz",
    "apr|avr|abr",
    "may|mai|mei|mag",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|dic",
)
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2}
_ZONE_HOURS |= {"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11}
_ZONE_HOURS |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_TIME = (
    r"(?P<hour>\d\d?)(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:\.\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>[a-z]{1,4}|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?)?"
)
_STAMP = (
    r"^(?:\pL{2,12}(?:-feira)?\.?,? )??(?P<a>\d{1,4}|\pL{3,10})"
    r"(?P<mark>[-/. 年년]+)(?P<b>\d\d?|\pL{3,10})"
    rf"[-/., 月월]+(?P<c>\d{{1,4}})[.日일]?(?:[t _,]+{_TIME})?$"
).replace(r"\pL", LETTER)
_COMPACT = r"^(\d{4})(\d\d)(\d\d)(?:[t _]?(\d\d?):?(\d\d):?(\d\d)?)?(z|[-+][\d:]+)?$"
_CLOCK = r"\d\d?[:.h]\d\d(?::\d\d)?(?: ?[apAP][mM])?"
_BETWEEN = r" (?:[-\x{2013}~/]|to|bis|tot|a|à) "
_TWO_STAMPS = rf"^(?P<start>.{{8,}}?)(?:{_BETWEEN}|[-/~])(?P<end>\d+[-/.]\d+[-/.]\d+[ T]\d.*)$"
_TWO_DATES = rf"^(?P<start>\S{{6,10}}){_BETWEEN}(?P<end>\d+[-/.]\d+[-/.]\d+)$"
_TWO_TIMES = (
    rf"^(?P<day>.*[ T])(?P<start>{_CLOCK})(?P<mark>{_BETWEEN}|[-\x{{2013}}~])(?P<end>{_CLOCK})"
    r"(?: Uhr)?$"
)
_FIRST, _LAST = (np.datetime64(str(y), "s").astype(np.int64) for y in (YEARS.start, YEARS.stop))


def split_ranges(texts: pa.Array) -> tuple[pa.Array, pa.Array | None]:
    """The starts and ends of stamps such as '2024-01-31 10:00 - 10:15', or the stamps and None."""
    for pattern in (_TWO_STAMPS, _TWO_DATES):
        if pc.extract_regex(texts[:1], pattern).null_count == 0:
            parts = pc.extract_regex(texts, pattern)
            if not parts.null_count:
                return parts.field("start"), parts.field("end")
    if pc.extract_regex(texts[:1], _TWO_TIMES).null_count == 0:
        parts = pc.extract_regex(texts, _TWO_TIMES)
        # In '10:00-05:00' the second time is an offset, of which a clock has two at most.
        is_offset = parts.field("mark")[0].as_py() == "-" and len(parts.field("end").unique()) <= 2
        if not parts.null_count and not is_offset:
            day = parts.field("day")
            start, end = (parts.field(name) for name in ("start", "end"))
            return tuple(pc.binary_join_element_wise(day, time, "") for time in (start, end))
    return texts, None


def parse_stamps(
    texts: pa.Array, order: str | None, usual_order: str | None = None
) -> tuple[Stamps, str | None]:
    """Parse distinct, trimmed stamps. ``usual_order`` settles what they and ``order`` do not.

    Also returns the order of day, month and year, if their spelling allows more than one.
    """
    try:
        return checked(Stamps(texts.cast(pa.timestamp("s")).cast(pa.int64()).to_numpy())), None
    except pa.ArrowInvalid:
        pass
    lower = pc.utf8_lower(pc.utf8_normalize(_respelled(texts), "NFKC"))
    lower = pc.replace_substring_regex(lower, r" uhr$| klo?\b\.?|[()]", "")
    if pc.all(pc.match_substring_regex(lower, r"^(\d{5}|\d{9,10}|\d{13})([.,]\d+)?$")).as_py():
        numbers = pc.replace_substring(lower, ",", ".").cast(pa.float64()).to_numpy()
        return _from_numbers(numbers), None
    if pc.all(pc.match_substring_regex(lower, _COMPACT)).as_py():
        lower = pc.replace_substring_regex(lower, _COMPACT, r"\1-\2-\3 \4:\5:\6 \7")
        lower = pc.replace_substring_regex(lower, r" :: $|: | $", "")
    parts = pc.extract_regex(lower, _STAMP)
    _refuse(texts, parts.is_null().to_numpy(zero_copy_only=False))
    days, order = _days(texts, parts, order, usual_order)

    hour, minute, second = (_numbers(parts.field(name)) for name in ("hour", "minute", "second"))
    is_am, is_pm = (pc.equal(parts.field("half"), h).to_numpy(zero_copy_only=False) for h in "ap")
    _refuse(texts, (is_am | is_pm) & (hour > 12))
    hour = np.where(is_am | is_pm, hour % 12 + 12 * is_pm, hour)
    time = np.rint(3600 * hour + 60 * minute + second).astype(np.int64)
    _refuse(texts, (time > DAY) | (minute >= 60) | (second > 60))
    wall = days * DAY + time

    zones = parts.field("zone").dictionary_encode()
    names = zones.dictionary.to_pylist()
    if names == [""]:
        return checked(Stamps(wall)), order
    offsets = np.array([offset_named(name) for name in names], float)[zones.indices.to_numpy()]
    if np.isnan(offsets).any():
        raise CoalgraphError(
            f"The stamp {texts[np.isnan(offsets).argmax()].as_py()!r} has no known UTC offset. "
            "Give every stamp an offset such as +01:00, or give none and pass ",
            use(tz=...),
            ".",
        )
    instants = checked(Stamps(wall - offsets.astype(np.int64))).seconds
    return Stamps(instants, True, zone_with(instants, offsets.astype(np.int64))), order


def _respelled(texts: pa.Array) -> pa.Array:
    """Only the rules that the first stamp needs are applied."""
    for pattern, usual in RESPELLINGS:
        if len(texts) and re.search(pattern, texts[0].as_py()):
            texts = pc.replace_substring_regex(texts, pattern, usual)
    return texts


def offset_named(name: str) -> int | None:
    """Seconds ahead of UTC, for a lower-case name such as 'cet', '+01:00' or 'utc-5'."""
    if name in _ZONE_HOURS:
        return 3600 * _ZONE_HOURS[name]
    match = re.fullmatch(r"(?:utc|gmt)?([-+])(\d\d?)(?::?([0-5]\d))?", name)
    if match is None or int(match[2]) > 14:
        return None
    return int(f"{match[1]}1") * (3600 * int(match[2]) + 60 * int(match[3] or 0))


def checked(stamps: Stamps) -> Stamps:
    if stamps.seconds.min(initial=0) < _FIRST or stamps.seconds.max(initial=0) >= _LAST:
        is_outside = (stamps.seconds < _FIRST) | (stamps.seconds >= _LAST)
        raise CoalgraphError(
            f"The stamp {stamps.seconds[is_outside][0].astype('datetime64[s]')} is outside the "
            f"years {YEARS[0]} to {YEARS[-1]}. Correct its date."
        )
    return stamps


def _from_numbers(numbers: np.ndarray) -> Stamps:
    """Days as spreadsheets count them, or Unix time in seconds or milliseconds."""
    if numbers.max() < 1e5:
        return checked(Stamps(np.rint((numbers - 25_569) * DAY).astype(np.int64)))
    hours = pd.to_datetime(numbers.astype(np.int64).astype(str), format="%Y%m%d%H", errors="coerce")
    if numbers.min() > 1.9e9 and numbers.max() < 1e10 and not hours.hasnans:
        return checked(Stamps(to_seconds(hours)))
    seconds = np.where(numbers > 1e11, numbers / 1000, numbers)
    return checked(Stamps(np.rint(seconds).astype(np.int64), True, fixed_zone(0)))


def _days(
    texts: pa.Array, parts: pa.StructArray, order: str | None, usual_order: str | None
) -> tuple[np.ndarray, str | None]:
    fields = [parts.field(name) for name in "abc"]
    numbers = [_numbers(field).astype(np.int64) for field in fields]
    is_year_first = pc.match_substring_regex(fields[0], r"^\d{3}").to_numpy(zero_copy_only=False)
    if is_year_first.any() and not is_year_first.all():
        raise CoalgraphError(
            f"Dates are spelled in two ways, as {texts[is_year_first.argmax()].as_py()!r} and "
            f"{texts[is_year_first.argmin()].as_py()!r}. A spreadsheet may have swapped the day "
            "and month of some: export the file again."
        )
    a, b, c = (field[0].as_py() for field in fields)
    if is_year_first.all():
        orders = ["ymd"]
    elif a.isalpha() or b.isalpha():
        orders = ["mdy" if a.isalpha() else "ymd" if order == "ymd" and len(c) < 3 else "dmy"]
    elif order:
        orders = [order]
    elif "." in parts.field("mark")[0].as_py() and numbers[1].max() <= 12:
        orders = ["dmy"]  # No country writes the month first with dots.
    else:
        orders = ["dmy", "mdy"] + ["ymd"] * (len(c) < 3)

    readings = {o: _as_days(*(numbers[o.index(letter)] for letter in "ymd")) for o in orders}
    valid = {o: days for o, (days, is_valid) in readings.items() if is_valid.all()}
    if not valid:
        _refuse(texts, ~max((is_valid for _, is_valid in readings.values()), key=np.sum))
    # With years of two digits, a day taken for the year would put each day in another year.
    n_years = {o: len(np.unique(numbers[o.index("y")])) for o in valid}
    valid = {o: days for o, days in valid.items() if n_years[o] == min(n_years.values())}
    if usual_order in valid:
        valid = {usual_order: valid[usual_order]}
    # Readings through three days in a row are not those of the first of three months.
    in_a_row = {o: days for o, days in valid.items() if _are_in_a_row(days)}
    if len(in_a_row) == 1 and len(texts) >= 4 * len(np.unique(list(in_a_row.values()))):
        valid = in_a_row
    first, *others = valid.values()
    for other in others:
        if (other != first).any():
            at = (other != first).argmax()
            raise CoalgraphError(
                f"The date {texts[at].as_py()!r} may be {np.datetime64(int(first[at]), 'D')} or "
                f"{np.datetime64(int(other[at]), 'D')}. Pass the order of day, month and year: ",
                joined(" or ", (use(date_order=o) for o in valid)),
                ".",
            )
    is_plain = is_year_first.all() or a.isalpha() or b.isalpha()
    return first, None if is_plain or others else next(iter(valid))


def _are_in_a_row(days: np.ndarray) -> bool:
    return 3 <= len(np.unique(days)) == np.ptp(days) + 1


def _as_days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    year = np.where(year < 70, year + 2000, np.where(year < 100, year + 1900, year))
    months = 12 * (year - 1970) + month - 1
    bounds = np.array([months, months + 1]).astype("datetime64[M]")
    first, following = bounds.astype("datetime64[D]").astype(np.int64)
    return first + day - 1, (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)


def _numbers(field: pa.Array) -> np.ndarray:
    """Digits or a month's name as a number. A blank or another word is 0."""

    def number(text: str) -> float:
        if text[:1].isdigit():
            return float(text)
        plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
        return next((n for n, starts in enumerate(_MONTHS, 1) if re.match(starts, plain)), 0)

    encoded = field.dictionary_encode()
    return np.array([number(t) for t in encoded.dictionary.to_pylist()])[encoded.indices.to_numpy()]


def _refuse(texts: pa.Array, is_bad: np.ndarray) -> None:
    if is_bad.any():
        raise CoalgraphError(
            f"{texts[is_bad.argmax()].as_py()[:60]!r} is not a date and time, or not in the order "
            "of the others. Write it as 2024-01-31 13:45."
        )
