"""Layouts of meter files, recognised by content.

A utility's module has ``read(sheet)``, which returns its `Readings`, or None for a sheet that is
not in its layout. It says what the file says; clocks and units are dealt with once, afterwards.
"""

from ..files.sheets import Sheet
from ..files.sources import Source
from ..readings import Readings
from ..request import Request
from . import ausgrid, cups, enedis, enphase, fluvius, green_button, nem12, pecan_street

_UTILITIES = {
    "NEM12": nem12,
    "Enedis": enedis,
    "Fluvius": fluvius,
    "CUPS": cups,
    "Enphase": enphase,
    "Ausgrid": ausgrid,
    "Pecan Street": pecan_street,
}


def read_document(
    source: Source, data: bytes, request: Request
) -> tuple[str, list[Readings]] | None:
    """The name of the layout and the readings, for a file that is no table."""
    if green_button.is_xml(data):
        return "Green Button", green_button.read(source, data, request)
    return None


def read_sheet(sheet: Sheet) -> tuple[str, list[Readings]] | None:
    """The name of the layout and the readings, for a sheet that some utility wrote."""
    for name, layout in _UTILITIES.items():
        if (batch := layout.read(sheet)) is not None:
            return name, batch
    return None
