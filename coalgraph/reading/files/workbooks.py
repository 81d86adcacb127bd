"""The cells of a workbook's sheets, with the types that it gives them."""

import datetime
import io
import re
import zipfile
from typing import NamedTuple

from ..._errors import CoalgraphError
from ...meters.limits import MAX_SHEET_CELLS, check_limit
from .sources import check_unpacked, reading_errors

# A time of day is a fraction of a spreadsheet's day 0, so 24:00 comes back as its day 1.
_HOURS_BEFORE = {datetime.date(1899, 12, 31): 0, datetime.date(1900, 1, 1): 24}


class Page(NamedTuple):
    """``first_line`` is the number that the spreadsheet shows beside the first of the rows."""

    title: str
    rows: list[list[object]]
    first_line: int = 1
    is_hidden: bool = False


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def pages_of(data: bytes) -> list[Page]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if data.startswith(b"PK"):
        with reading_errors(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_workbook(archive)
    pages = []
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for about in book.sheets_metadata:
            sheet = book.get_sheet_by_name(about.name)
            first_line = sheet.start[0] + 1 if sheet.start else 1
            is_hidden = about.visible != SheetVisibleEnum.Visible
            pages.append(Page(about.name, sheet.to_python(), first_line, is_hidden))  # type: ignore[arg-type]
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic of the compiled reader is not an Exception.
        raise CoalgraphError(
            f"It is not a workbook that can be read ({error}). Save it again, without a password."
        ) from None
    return pages


def cell_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.date) and cell.year <= 1900:
        moment = datetime.datetime.fromisoformat(cell.isoformat())
        if (hours := _HOURS_BEFORE.get(moment.date())) is not None:
            return f"{hours + moment.hour}:{moment:%M:%S}"
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if cell is None else str(cell)


def _check_workbook(archive: zipfile.ZipFile) -> None:
    check_unpacked(archive)
    names = archive.namelist()
    if not any(name.startswith("xl/") or name == "content.xml" for name in names):
        raise CoalgraphError("It is an archive inside an archive. Unpack the outer one.")
    for name in names:
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
            with archive.open(name) as file:
                corner = re.search(rb'dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', file.read(4096))
            if corner:
                width = sum((letter - 64) * 26**i for i, letter in enumerate(corner[1][::-1]))
                check_limit("A sheet spans", width * int(corner[2]), MAX_SHEET_CELLS, "cells")
