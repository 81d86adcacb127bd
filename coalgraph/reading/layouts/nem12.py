"""NEM12, the interval data file of Australia's market operator AEMO.

A 200 record opens a channel of a site (NMI), each 300 record is one of its days, and 400 records
give the quality of parts of that day. Days are on market time, which is UTC+10 all year.
"""

from collections import Counter, defaultdict
from datetime import date

import numpy as np

from ..._errors import CoalgraphError, listing
from ...meters.notes import counted
from ...meters.zones import DAY, fixed_zone
from ..files.dates import checked
from ..files.sheets import Sheet
from ..readings import Readings, Stamps
from ..units import unit_named

# The first letter of the suffix. The market's "export" (E) flows from the grid to the site.
_KINDS = {"E": "load", "B": "generation", "N": "net_load"}
_MARKET_TIME = 10 * 3600


def read(sheet: Sheet) -> list[Readings] | None:
    starts = [[cell.upper() for cell in row[:2]] for row in sheet.head[:3]]
    if ["100", "NEM13"] in starts:
        raise CoalgraphError("It is a NEM13 file, which has no intervals. Ask for NEM12.")
    has_header = ["100", "NEM12"] in starts
    if not has_header and [start[0] for start in starts[:2]] != ["200", "300"]:
        return None
    days: dict[tuple[str, str, str, int], list[tuple[int, np.ndarray]]] = defaultdict(list)
    estimated: Counter[str] = Counter()
    skipped: dict[str, dict[str, None]] = defaultdict(dict)
    channel, record = None, ""
    for line, cells in sheet.rows():
        row = [cell.strip() for cell in cells]
        record = row[0]
        try:
            if record == "200":
                site, suffix, unit = row[1], row[4].upper(), unit_named(row[7])
                channel = (site, suffix, unit, int(row[8])) if suffix[0] in _KINDS else None
                if channel is None:
                    skipped[site][suffix] = None
                elif unit is None or channel[3] < 1 or 1440 % channel[3]:
                    raise ValueError("its unit or interval length is not known")
            elif record in ("300", "400") and not skipped and channel is None:
                raise ValueError("no 200 record comes before it")
            elif record == "300" and channel:
                count = 1440 // channel[3]
                values = np.array([float(cell or "nan") for cell in row[2 : 2 + count]])
                if (
                    len(row) < count + 3
                    or not row[2 + count][:1].isalpha()
                    or np.isinf(values).any()
                ):
                    raise ValueError(f"it should have {count} values and then their quality")
                days[channel].append((_day(row[1]), values))  # type: ignore[index]
                estimated[channel[0]] += _apply_quality(values, row[2 + count])
            elif record == "400" and channel:
                values = days[channel][-1][1][int(row[1]) - 1 : int(row[2])]  # type: ignore[index]
                estimated[channel[0]] += _apply_quality(values, row[3])
            elif record not in ("100", "300", "400", "500", "550", "900"):
                raise ValueError("its type is not known")
        except (ValueError, IndexError) as error:
            cause = "it is incomplete" if isinstance(error, IndexError) else error
            raise CoalgraphError(
                f"Line {line} is not a valid NEM12 record: {cause}. Export the file again."
            ) from None
    if has_header and record != "900":
        raise CoalgraphError("It lacks the closing 900 record, so was cut off. Export it again.")

    # A net stream repeats the two directions where those are given too.
    metered = {site for site, suffix, _, _ in days if suffix[0] != "N"}
    batch = []
    for (site, suffix, unit, minutes), rows in days.items():
        if suffix[0] == "N" and site in metered:
            skipped[site][suffix] = None
            continue
        wall = np.add.outer([day for day, _ in rows], np.arange(0, DAY, 60 * minutes)).ravel()
        stamps = checked(Stamps(wall - _MARKET_TIME, True, fixed_zone(_MARKET_TIME)))
        values, lengths = np.hstack([v for _, v in rows])[None], np.full(len(wall), 60 * minutes)
        kind = _KINDS[suffix[0]]
        batch.append(Readings((site,), kind, stamps, values, unit, "start", lengths, suffix, False))
    for site, suffixes in skipped.items():
        text = f"Did not use the channels {listing(suffixes)}."
        sheet.request.note("skipped channels", text, [site])
    for site, count in (+estimated).items():
        text = f"The utility estimated or substituted {counted(count, 'value')}."
        sheet.request.note("estimated", text, [site])
    return batch


def _day(text: str) -> int:
    if len(text) != 8:
        raise ValueError(f"{text!r} is not a date")
    return (date.fromisoformat(text) - date(1970, 1, 1)).days * DAY


def _apply_quality(values: np.ndarray, quality: str) -> int:
    """Blank null data (N), and count what is estimated (E) or substituted (S, F)."""
    flag = quality[:1].upper()
    if flag == "N":
        values[:] = np.nan
    return len(values) if flag in ("E", "S", "F") else 0
