"""Layouts of meter files, recognised by content.

A utility's module has ``read``, which returns its `Readings`, or None for a sheet or document that
is not in its layout. It says what the file says; clocks and units are dealt with once, afterwards.
"""

import re

from ..._errors import CoalgraphError
from ..files.sheets import Sheet
from ..files.sources import Source
from ..readings import Readings
from ..request import Request
from . import (
    ausgrid,
    cups,
    eda,
    enedis,
    enphase,
    fluvius,
    green_button,
    italy,
    mscons,
    nem12,
    pecan_street,
    sdat,
)
from ._messages import parse_xml, refusing_invalid

_XML = re.compile(rb"[\xef\xbb\xbf\xff\xfe\0\s]*<\0?[?!a-zA-Z]")
_UTILITIES = {
    "NEM12": nem12,
    "EDA": eda,
    "Enedis": enedis,
    "Fluvius": fluvius,
    "CUPS": cups,
    "Italian load curve": italy,
    "Enphase": enphase,
    "Ausgrid": ausgrid,
    "Pecan Street": pecan_street,
}


def read_document(
    source: Source, data: bytes, request: Request
) -> tuple[str, list[Readings]] | None:
    """The name of the layout and the readings, for a file that is no table."""
    with refusing_invalid():
        if (batch := mscons.read(data, request)) is not None:
            return "MSCONS", batch
        if not _XML.match(data[:200]):
            return None
        root = parse_xml(data)
        if (batch := sdat.read(root, request)) is not None:
            return "SDAT", batch
        if (batch := green_button.read(root, source, request)) is not None:
            return "Green Button", batch
    raise CoalgraphError(
        "It is XML or HTML without Green Button or SDAT interval data. Export it as one of those, "
        "CSV or Excel."
    )


def read_sheet(sheet: Sheet) -> tuple[str, list[Readings]] | None:
    """The name of the layout and the readings, for a sheet that some utility wrote."""
    for name, layout in _UTILITIES.items():
        if (batch := layout.read(sheet)) is not None:
            return name, batch
    return None
