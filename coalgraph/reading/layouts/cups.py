"""The hourly file of Spain's distributors, by supply point (CUPS).

Hours are counted from 1, so the days on which the clocks change run to 23 and to 25.
"""

from dataclasses import replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from ..._errors import CoalgraphError
from ...meters.notes import counted
from ...meters.zones import DAY, instants_of, offsets_at, zone_named
from ..files.cells import is_time
from ..files.sheets import Sheet
from ..readings import Readings, Stamps, groups
from ..words import key
from ._header import column_of, utility_table

_HOUR = 3600


def read(sheet: Sheet) -> list[Readings] | None:
    found = utility_table(sheet, {"cups"}, {"fecha"}, {"hora"}, {"consumokwh", "consumo", "aekwh"})
    if found is None:
        return None
    table, (cups, date, hour, drawn) = found
    table.drop_asides(date)
    columns = {"load": drawn}
    fed = column_of(table.names, {"askwh", "energiavertidakwh", "excedenteskwh", "vertidokwh"})
    if fed is not None and any(table.labels(fed).categories):
        columns["generation"] = fed
    values, members = table.numbers(list(columns.values())), table.members(cups)
    # The file does not say its zone, and the Canary Islands have their own.
    is_canary = str(sheet.request.tz) == "Atlantic/Canary"
    zone = zone_named("Atlantic/Canary" if is_canary else "Europe/Madrid")
    if is_time(table.labels(hour)[0]):
        stamps, stamp, lengths = replace(table.stamps(date, hour, "dmy"), zone=zone), "end", None
    else:
        days = table.stamps(date, usual_order="dmy").seconds
        starts = _wall_starts(days, table.numbers([hour])[0], members, zone)
        stamps, stamp, lengths = Stamps(starts, zone=zone), "start", np.full(len(days), _HOUR)
    method = column_of(table.names, {"metodoobtencion", "realestimado"})
    methods = None if method is None else table.labels(method)

    batch = []
    for (member,), rows in groups(members):
        for kind, kwh in zip(columns, values, strict=True):
            whole = Readings((member,), kind, stamps, kwh[None], "kWh", stamp, lengths, "", False)
            batch.append(whole[rows])
        if methods is not None:
            estimated = [name for name in methods.categories if key(name).startswith("e")]
            if count := methods[rows].isin(estimated).sum():
                text = f"The utility estimated {counted(count, 'value')}."
                sheet.request.note("estimated", text, [member])
    return batch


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
