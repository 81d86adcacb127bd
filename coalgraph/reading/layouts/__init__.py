"""Layouts of meter files, recognised by content.

A utility's module has ``read(sheet)``, which returns its `Readings`, or None for a sheet that is
not in its layout. It says what the file says; clocks and units are dealt with once, afterwards.
"""

from ..files.sheets import Sheet
from ..readings import Readings
from . import ausgrid, cups, enedis, enphase, fluvius, nem12, pecan_street, plain

_UTILITIES = {
    "NEM12": nem12,
    "Enedis": enedis,
    "Fluvius": fluvius,
    "CUPS": cups,
    "Enphase": enphase,
    "Ausgrid": ausgrid,
    "Pecan Street": pecan_street,
}


def read_sheet(sheet: Sheet) -> list[Readings]:
    named = {name.casefold() for names in sheet.request.columns.values() for name in names}
    if not named or not any(named <= {cell.casefold() for cell in row} for row in sheet.head):
        for name, layout in _UTILITIES.items():
            if (batch := layout.read(sheet)) is not None:
                sheet.request.note("", f"Recognised the {name} layout.")
                return batch
    return plain.read(sheet)
