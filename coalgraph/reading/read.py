"""read_meters: users' files in, MeterData out."""

from contextlib import ExitStack
from dataclasses import replace
from datetime import tzinfo

from .._errors import CoalgraphError, listing
from .._progress import Progress, progress_bar
from ..meters.data import MeterData, noted
from ..meters.limits import MAX_CELLS, check_limit
from ..meters.zones import zone_named
from .clocks import shared_zone
from .energy import naming, to_energy
from .files.sheets import Sheet, sheets_of
from .files.sources import Paths, Source, find_sources
from .grid import to_frames
from .layouts import read_document, read_sheet
from .readings import Readings
from .request import Columns, Request, check_columns
from .tables import plain
from .tables._header import NoTable


def read_meters(
    paths: Paths,
    unit: str | None = None,
    tz: str | tzinfo | None = None,
    stamp: str | None = None,
    *,
    values: str | None = None,
    columns: Columns | None = None,
    cumulative: bool | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    progress: Progress = "auto",
) -> MeterData:
    """Read meter files as load and generation in kWh, on one clock and at one step.

    Tables may be wide (a column per member), long (a column that names the member) or of one
    member, who is then named after the file. The layouts of NEM12, Green Button, Enedis, Fluvius,
    Spain's CUPS file, Enphase, Ausgrid and Pecan Street are recognised by their content.

    What a file says holds; the arguments supply what it leaves open. Where neither settles a
    question, the error names the argument that would.

    Parameters
    ----------
    paths : path or list of paths
        CSV, Excel, Parquet or XML files, folders of them, zip or gzip archives, or glob patterns.
    unit : {"W", "kW", "MW", "Wh", "kWh", "MWh"}, optional
        Unit of values that state none. Power is the mean over the interval.
    tz : str or datetime.tzinfo, optional
        Zone of the result, such as "Europe/Madrid" or "+01:00". Stamps without a zone are taken
        to be in it, and others are converted. By default the files' clock is kept.
    stamp : {"start", "end"}, optional
        The end of its interval that a stamp marks, if the file does not say. Default: the start.
    values : {"load", "generation", "net_load", "surplus"}, optional
        What the values are if no header, sheet or file name says, and the sign of a column named
        "net": net load is positive when drawing from the grid, and surplus when feeding in. By
        default, such values are load unless some are negative or many are zero.
    columns : dict or str, optional
        Column names by role, as ``{"time": "When", "load": "Used"}`` or ``"time:When,load:Used"``.
        The roles are "time", "member", "ignore" and those of ``values``. Two columns of time
        are a date and a time of day; several columns of load or generation add up.
    cumulative : bool, optional
        Whether the values are readings of a register that counts up.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in dates such as 01/02/2024.
    decimal : {".", ","}, optional
        The decimal mark in numbers such as 1,234.
    encoding : str, optional
        The code page of text that is not Unicode, such as "cp1250".
    progress : bool or "auto"
        Whether to show a bar; "auto" does on a terminal or in a notebook.

    Returns
    -------
    MeterData
        Intervals without a reading are NaN. Its ``notes`` say all that reading assumed, changed
        or left out.
    """
    zone = None if tz is None else zone_named(tz)
    named = check_columns(columns)
    request = Request(unit, zone, stamp, values, named, cumulative, date_order, decimal, encoding)
    batch: list[Readings] = []
    n_values = 0
    with ExitStack() as archives:
        sources = find_sources(paths, archives, request)
        request.file_names = [f"{s.path.parent.name}/{s.stem}".lower() for s in sources]
        with progress_bar(len(sources), "Reading", progress) as bar:
            for source in sources:
                found = _read_source(source, request)
                n_values += sum(readings.values.size for readings in found)
                check_limit("The files hold at least", n_values // 2, MAX_CELLS, "pairs of values")
                batch += found
                bar.update()
    if not batch:
        raise CoalgraphError(f"Found no readings in {listing([s.name for s in sources], 3)}.")
    names = [name for names in named.values() for name in names]
    if absent := [name for name in names if name.casefold() not in request.found_columns]:
        raise CoalgraphError(f"No table has a column {listing(absent)}. Check its spelling.")
    zone = shared_zone(batch, request)
    load, generation = to_frames(to_energy(batch, zone, request), zone, request)
    return noted(load, generation, request.notes)


def _read_source(source: Source, request: Request) -> list[Readings]:
    n_notes = len(request.notes)
    with naming(source.name):
        batch = [_completed(r, source, request) for r in _readings(source, request)]
    members = tuple(dict.fromkeys(member for readings in batch for member in readings.members))
    request.notes[n_notes:] = [
        note if note.members else note._replace(members=members) for note in request.notes[n_notes:]
    ]
    return batch


def _readings(source: Source, request: Request) -> list[Readings]:
    data = source.read()
    batch: list[Readings] = []
    refusals: dict[str, NoTable] = {}
    if document := read_document(source, data, request):
        batch = document[1]
    else:
        for sheet in sheets_of(source, data, request):
            try:
                with naming(f"Sheet {sheet.title!r}" if sheet.has_siblings else ""):
                    batch += _read_sheet(sheet)
            except NoTable as refusal:
                if sheet.head or not sheet.title:
                    refusals[sheet.title] = refusal
    if batch and refusals:
        request.note("skipped sheets", f"Found no readings in the sheets {listing(refusals)}.")
    elif refusals and not source.is_named and source.path.suffix.lower() == ".txt":
        request.note("skipped file", f"Found no readings in {source.name}.")
    elif not batch:
        nothing = CoalgraphError("It holds no readings of active energy. Leave it out.")
        raise next(iter(refusals.values()), nothing)
    return batch


def _read_sheet(sheet: Sheet) -> list[Readings]:
    named = {name.casefold() for names in sheet.request.columns.values() for name in names}
    is_named = named and any(named <= {cell.casefold() for cell in row} for row in sheet.head)
    if not is_named and (known := read_sheet(sheet)):
        sheet.request.note("", f"Recognised the {known[0]} layout.")
        return known[1]
    return plain.read(sheet)


def _completed(readings: Readings, source: Source, request: Request) -> Readings:
    """Take from the arguments what the file leaves open."""
    for name in ("unit", "stamp"):
        own, asked = getattr(readings, name), getattr(request, name)
        if own and asked and own != asked:
            text = f"Kept the {name} that the file gives, {own!r}, rather than {asked!r}."
            request.note(name, text, readings.members)
    if not (readings.unit or request.unit):
        raise CoalgraphError(
            f"Nothing gives the unit of {listing(readings.members, 3)}. Pass unit='kWh' or "
            "unit='Wh' for energy per interval, or unit='kW' or unit='W' for mean power."
        )
    is_open = readings.cumulative is None or (readings.cumulative and request.cumulative is False)
    return replace(
        readings,
        unit=readings.unit or request.unit,
        stamp=readings.stamp or request.stamp or "start",
        cumulative=request.cumulative if is_open else readings.cumulative,
        source=source.name,
    )
