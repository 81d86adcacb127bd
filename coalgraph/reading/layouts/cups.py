"""The hourly file of Spain's distributors, by supply point (CUPS).

Hours are counted from 1, so the days on which the clocks change run to 23 and to 25. Where they
are written as times, those are their ends.
"""

import re
from dataclasses import replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from ..._errors import CoalgraphError, listing
from ...meters.zones import DAY, instants_of, offsets_at, zone_named
from ..files.cells import is_time
from ..files.sheets import Sheet
from ..files.table import Table
from ..readings import Readings, Stamps, groups
from ..words import key, meaning
from ._header import column_of, utility_table
from ._messages import note_estimates

_HOUR = 3600
_DRAWN = {"consumo", "consumokwh", "consumowh", "aekwh", "aewh"}
# i-DE calls what is fed in "generación"; elsewhere that may be all that the panels make.
_FED = (
    r"ask?wh|(energia)?(excedente|vertid[ao]|exporta(cion|da)|inyec(cion|tada))s?(k?wh)?",
    r"generacion(k?wh)?",
)
_METHOD = {"metodoobtencion", "metododeobtencion", "metodoobt", "realestimado"}
_KNOWN = re.compile(r"|cups|fecha|hora|fechahora|invver|periodo.*|react.*|firmeza|numfactura")


def read(sheet: Sheet) -> list[Readings] | None:
    found = utility_table(sheet, {"cups"}, {"fecha", "fechahora"}, {"hora", "fechahora"}, _DRAWN)
    if found is None:
        return None
    table, (cups, date, hour, drawn) = found
    table.drop_asides(date)
    keys = [key(name) for name in table.names]
    columns = {"load": drawn}
    if fed := [c for name in _FED for c, own in enumerate(keys) if re.fullmatch(name, own)]:
        columns["generation"] = fed[0]
    values, members = table.numbers(list(columns.values())), table.members(cups)
    # The file does not say its zone, and the Canary Islands have their own.
    is_canary = str(sheet.request.tz) == "Atlantic/Canary"
    zone = zone_named("Atlantic/Canary" if is_canary else "Europe/Madrid")
    hours = None if hour == date else _numbered(table, cups, date, hour)
    if hours is None:
        ends = table.stamps(date, None if hour == date else hour, "dmy")
        stamps, stamp, lengths = replace(ends, zone=zone), "end", None
    else:
        days = table.stamps(date, usual_order="dmy").seconds
        starts = _wall_starts(days, hours, members, zone)
        stamps, stamp, lengths = Stamps(starts, zone=zone), "start", np.full(len(days), _HOUR)
    sheet.request.explain("Spain's distributors label each hour by its end.")
    method = column_of(table.names, _METHOD)
    methods = None if method is None else table.labels(method)
    unused = [
        name
        for column, name in enumerate(table.names)
        if column not in (method, *columns.values())
        and not _KNOWN.fullmatch(keys[column])
        and any(table.labels(column).categories)
    ]
    if unused:
        sheet.request.note("skipped channels", f"Did not use the columns {listing(unused)}.")

    batch = []
    for (member,), rows in groups(members):
        for (kind, column), row in zip(columns.items(), values, strict=True):
            # A supply that cannot feed in has a blank column.
            if kind == "load" or not np.isnan(row[rows]).all():
                unit = meaning(table.names[column]).unit or "kWh"
                whole = Readings(
                    (member,), kind, stamps, row[None], unit, stamp, lengths, "", False
                )
                batch.append(whole[rows])
        if methods is not None:
            estimated = [name for name in methods.categories if key(name).startswith("e")]
            note_estimates(sheet.request, member, methods[rows].isin(estimated).sum())
    return batch


def _numbered(table: Table, cups: int, date: int, hour: int) -> np.ndarray | None:
    """The hours' numbers, which may be spelled 01:00 to 25:00. None for other times of day."""
    labels = table.labels(hour)
    if not is_time(labels[0]):
        return table.numbers([hour])[0]
    found = [re.fullmatch(r"(0?[1-9]|[12]\d):00(:00)?", label) for label in labels.categories]
    rows = pd.DataFrame({column: table.labels(column).codes for column in (cups, date, hour)})
    if not all(found) or rows.duplicated().any():
        return None
    return np.array([float(match[1]) for match in found if match])[labels.codes]


def _wall_starts(
    days: np.ndarray, hours: np.ndarray, members: pd.Categorical, zone: tzinfo
) -> np.ndarray:
    midnight = instants_of(days, zone)[0]
    day_hours = (instants_of(days + DAY, zone)[0] - midnight) // _HOUR
    is_valid = np.isin(hours, range(1, 26)) & (hours <= np.maximum(day_hours, 24))
    if not is_valid.all():
        raise CoalgraphError(
            f"Row {is_valid.argmin() + 1} of the table has the hour {hours[is_valid.argmin()]:g}, "
            "which its day does not have. Hours count from 1 to 24, or to 25 when clocks go back."
        )
    elapsed = (hours.astype(np.int64) - 1) * _HOUR
    counted_on = midnight + elapsed + offsets_at(midnight + elapsed, zone)
    # Some distributors number the hours of those two days by the clock, so that they end in 24.
    by_day = [members.codes, days]
    is_by_clock = pd.Series(hours).groupby(by_day).transform("max").to_numpy() == 24
    by_clock = days + elapsed
    is_skipped = ~instants_of(by_clock, zone)[2]
    has_previous = (
        pd.Series(~instants_of(by_clock + _HOUR, zone)[2]).groupby(by_day).transform("any")
    )
    by_clock -= _HOUR * (is_skipped & ~has_previous.to_numpy())
    return np.where(is_by_clock, by_clock, counted_on)
