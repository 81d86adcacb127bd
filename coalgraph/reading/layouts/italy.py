"""Italy's load curves: a row per day, with a column for each quarter-hour in kWh.

e-distribuzione heads the columns by their span of the clock, and the Portale Consumi numbers them.
"""

import re
from itertools import takewhile

import numpy as np
import pandas as pd

from ..._errors import CoalgraphError, Message, use
from ...meters.notes import counted
from ...meters.zones import DAY, instants_of, zone_named
from ..files.sheets import Sheet
from ..files.table import Table
from ..names import context_of, own_name
from ..readings import Readings, Stamps, groups
from ..request import Request
from ..words import key
from ._header import column_of, utility_table
from ._messages import series

_STEP, _QUARTERS = 900, 96
_CLOCK = [f"{n // 4:02}{n % 4 * 15:02}" for n in range(_QUARTERS)]
_MONTHS = (
    "gennaio|febbraio|marzo|aprile|maggio|giugno|luglio|agosto|settembre|ottobre|novembre|dicembre"
)
_FLOWS = "prelevata|preliev[io]|immessa|immission[ei]|consum[io]|produzione"
_ASIDE = f"export[ _]?data|{_MONTHS}|{_FLOWS}"
# What the names of one member's files may differ in. After a space, a capital makes it a surname.
_ASIDES = re.compile(rf"((?<![A-Za-z])({_ASIDE})|(?<![A-Za-z ])(?i:{_ASIDE}))(?![a-z])|\(\d+\)")
_KINDS = {"load": "load", "import": "load", "generation": "generation", "export": "generation"}
_POD = re.compile(r"IT\d{3}E\d{8}", re.IGNORECASE)


def read(sheet: Sheet) -> list[Readings] | None:
    if found := utility_table(sheet, {"pod"}, {"datalettura"}, {"ea1"}, {"ea96"}):
        table, (_, date, *_) = found
        columns = [column_of(table.names, {f"ea{n}"}) for n in range(1, 101)]
    elif found := utility_table(sheet, {"giorno"}, {"00000015"}, {"23450000", "23452400"}):
        table, (date, *_) = found
        starts = {key(name)[:4]: column for column, name in reversed(list(enumerate(table.names)))}
        columns = [starts.get(start) for start in _CLOCK]
        others = set(range(len(table.names))) - {date, column_of(table.names, {"pod"}), *columns}
        if any(map(table.holds_words, others)):
            return None  # Labels, such as the kind of energy, are for the planner to weigh.
    else:
        return None
    if None in columns[:_QUARTERS]:
        raise CoalgraphError("It should have a column for each quarter-hour. Export it again.")
    table.drop_asides(date)
    days = table.stamps(date, usual_order="dmy").seconds // DAY * DAY
    kwh = table.numbers([column for column in columns if column is not None]).T
    pod = column_of(table.names, {"pod"})
    members = (
        pd.Categorical([_name(sheet, days)] * len(days)) if pod is None else table.members(pod)
    )
    is_portal, versions = len(columns) > _QUARTERS, _versions(table)
    sheet.request.explain("Each row is a day on the clock of Rome, by quarter-hour.")
    titles = takewhile(lambda row: row[0] != table.names[0], sheet.head)
    context, request = context_of(sheet, [" ".join(row) for row in titles]), sheet.request
    # Among other files, the unit that was passed may be meant for those.
    unit = context.unit or (request.unit if len(request.file_names) == 1 else None) or "kWh"
    batch = []
    for (member,), rows in groups(members):
        kind = "load" if is_portal else _kind(context.role, member, kwh[rows], request)
        starts_, values, source_rows = _quarter_hours(days[rows], kwh[rows])
        zone, version = zone_named("Europe/Rome"), versions[rows][source_rows]
        batch.append(series(member, kind, starts_, _STEP, values, unit, zone, version=version))
        if n_lost := _n_unrepeated(days[rows], starts_):
            text = f"The hour that the clocks repeated is given once, on {counted(n_lost, 'day')}."
            sheet.request.note("clock", f"{text} Its second pass is missing.", [member])
    return batch


def _quarter_hours(days: np.ndarray, kwh: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The start, the value and the row of each quarter-hour that was."""
    zone, slots = zone_named("Europe/Rome"), np.arange(kwh.shape[1])
    starts, later, is_kept = instants_of(days[:, None] + _STEP * slots, zone)
    is_kept &= slots < _QUARTERS
    counts = (instants_of(days + DAY, zone)[0] - starts[:, 0]) // _STEP
    for row in np.flatnonzero(counts != _QUARTERS):
        twins = np.flatnonzero(days == days[row])
        is_counted = np.array_equal(~np.isnan(kwh[row]), slots < counts[row])
        if is_counted and counts[row] <= len(slots):  # As many values as the day has.
            starts[row], is_kept[row] = starts[row, 0] + _STEP * slots, slots < counts[row]
        elif counts[row] > _QUARTERS and len(twins) == 2:
            # One row runs to 03:00 of summer time, and the other from 02:00 of winter time.
            is_summer = row == min(twins, key=lambda twin: np.nansum(kwh[twin, 12:]))
            is_kept[row] &= slots < 12 if is_summer else slots >= 8
            starts[row] = starts[row] if is_summer else later[row]
    if (is_lost := ~is_kept & (np.nan_to_num(kwh) != 0)).any():
        raise CoalgraphError(
            f"A row of {days[is_lost.any(axis=1)][0].astype('datetime64[s]').item():%Y-%m-%d} has "
            "energy in a quarter-hour that the clocks of Rome did not show. Export it again."
        )
    return starts[is_kept], kwh[is_kept], np.nonzero(is_kept)[0]


def _n_unrepeated(days: np.ndarray, starts: np.ndarray) -> int:
    first, second, _ = instants_of(np.unique(days) + 2 * 3600, zone_named("Europe/Rome"))
    return int((~np.isin(second[first != second], starts)).sum())


def _versions(table: Table) -> np.ndarray:
    """A reading marked as a substitute replaces the other one of its day."""
    if (reason := column_of(table.names, {"motivazione"})) is None:
        return np.zeros(len(table), np.int64)
    labels = table.labels(reason)
    return labels.isin([name for name in labels.categories if "sostitut" in key(name)]) * 1


def _name(sheet: Sheet, days: np.ndarray) -> str:
    """Each month is a file named after it, so the POD or the folder tells whose it is."""
    path = sheet.source.path
    if pod := _POD.search(
        " ".join([sheet.source.stem, *(c for r in sheet.head[:5] for c in r[:3])])
    ):
        return pod[0].upper()
    name = own_name(sheet, Stamps(days))
    rest = _ASIDES.sub("", name).strip(" _-.")
    folders = (folder.name for folder in path.parents if _ASIDES.sub("", folder.name).strip(" _-."))
    return rest or next(folders, name)


def _kind(role: str | None, member: str, kwh: np.ndarray, request: Request) -> str:
    """The file of energy fed in looks just like that of energy drawn."""
    if kind := _KINDS.get(role or "") or request.values:
        return kind
    if not np.nansum(kwh[:, :16]) and np.nansum(kwh):
        raise CoalgraphError(
            "Nothing says whether the energy was drawn or fed in, and it is zero at night. Pass ",
            use(values="generation"),
            " or ",
            use(values="load"),
            ", or put 'immessa' or 'prelevata' in the name of each file.",
        )
    text = "Nothing says what the values are: taken for load. Else pass "
    request.note("taken for load", text + Message(use(values="generation"), "."), [member])
    return "load"
