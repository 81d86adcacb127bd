"""read_meters: users' files in, MeterData out."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import tzinfo

import pyarrow as pa

from .._errors import CoalgraphError, Message, listing, message_of, named, use
from .._progress import Progress, progress_bar
from ..meters.data import MeterData, noted
from ..meters.limits import MAX_CELLS, check_limit
from ..meters.plan import ReadingPlan, plan_of
from ..meters.table_plan import ORDINARY, TablePlan
from ..meters.zones import zone_named
from .clocks import shared_zone
from .energy import naming, to_energy
from .files.sources import Paths, Source, find_sources
from .grid import to_frames
from .outcomes import Outcome, read_source
from .periods import with_periods_joined
from .plausibility import note_implausible
from .readings import Readings
from .request import COLUMN_ROLES, LABEL_ROLES, Names, Request, names_by_role
from .tables.times import SHOWN_BY_STAMPS, UNCLEAR


def read_meters(
    paths: Paths,
    unit: str | None = None,
    tz: str | tzinfo | None = None,
    stamp: str | None = None,
    *,
    values: str | None = None,
    columns: Names | None = None,
    cumulative: bool | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    labels: Names | None = None,
    sheets: str | Sequence[str] | None = None,
    shape: str | None = None,
    plan: ReadingPlan | str | os.PathLike[str] | None = None,
    progress: Progress = "auto",
) -> MeterData:
    """Read meter files as load and generation in kWh, on one clock and at one step.

    Tables may be wide (a column per member), long (a column that names the member) or of one
    member, who is then named after the file. The layouts of many grid operators are recognised by
    their content.

    Each table first gets a plan, from its headers and its numbers, which the result keeps as
    ``plan``. What a file says holds; the arguments supply what it leaves open. Where neither
    settles a question, the error names the arguments that would, and has the ``plan`` so far.

    Parameters
    ----------
    paths : path or list of paths
        CSV, Excel, Parquet, JSON or XML files, folders, zip or gzip archives, or glob patterns.
    unit : {"W", "kW", "MW", "Wh", "kWh", "MWh"}, optional
        Unit of values that state none. Power is the mean over the interval.
    tz : str or datetime.tzinfo, optional
        Zone of the result, such as "Europe/Madrid" or "+01:00". Stamps without a zone are taken
        to be in it, and others are converted. By default the files' clock is kept.
    stamp : {"start", "end"}, optional
        The end of its interval that a stamp marks, if the file does not say. Default: the start,
        unless the stamps run from one step after midnight to midnight.
    values : {"load", "generation", "net_load", "surplus"}, optional
        What the values are if no header, sheet or file name says, and the sign of a column named
        "net": net load is positive when drawing from the grid, and surplus when feeding in. By
        default, such values are load unless some are negative or many are zero.
    columns : dict or str, optional
        Column names by role, as ``{"time": "When", "load": "Used"}`` or ``"time:When,load:Used"``.
        The roles are those of ``values``, "time", "member", "label" (it says what a row holds),
        "separate" (each is a member) and "ignore". Two columns of time are a date and a time of
        day; several columns of load or generation add up. ``"#3"`` is the third column.
    cumulative : bool, optional
        Whether the values are readings of a register that counts up.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in dates such as 01/02/2024.
    decimal : {".", ","}, optional
        The decimal mark in numbers such as 1,234.
    encoding : str, optional
        The code page of text that is not Unicode, such as "cp1250".
    labels : dict or str, optional
        Labels of rows by role, as ``{"load": "E1", "generation": "B1"}``. The roles are those of
        ``values``, "values" (as the column says) and "ignore".
    sheets : str or list of str, optional
        The sheets of workbooks to read. Default: all that are not hidden.
    shape : {"rows", "days", "sideways"}, optional
        Whether tables have a row per interval, a row per day, or a column per interval.
    plan : ReadingPlan or path, optional
        A plan, or the file of one. It overrules the evidence in each table that has its columns.
    progress : bool or "auto"
        Whether to show a bar; "auto" does on a terminal or in a notebook.

    Returns
    -------
    MeterData
        Intervals without a reading are NaN. Its ``notes`` say all that reading assumed, changed
        or left out, and its ``plan`` how each table was read.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "load.csv")
    ...     _ = path.write_text("time,mill,barn\\n2024-06-01 12:00,4,1\\n2024-06-01 12:30,6,3\\n")
    ...     cg.read_meters(path, unit="kW").load_kwh
                         mill  barn
    2024-06-01 12:00:00   2.0   0.5
    2024-06-01 12:30:00   3.0   1.5
    """
    given = _given_plan(plan)
    tz = given.tz if tz is None else tz
    request = Request(
        unit,
        None if tz is None else zone_named(tz),
        stamp,
        values,
        names_by_role("columns", columns, COLUMN_ROLES),
        cumulative,
        date_order,
        decimal,
        encoding or given.encoding,
        labels=names_by_role("labels", labels, LABEL_ROLES),
        sheets=sheets or (),
        shape=shape,
        plan=given.tables,
    )
    outcomes: list[Outcome] = []
    with ExitStack() as archives:
        sources = find_sources(paths, archives, request)
        request.file_names = [f"{s.path.parent.name}/{s.stem}".lower() for s in sources]
        try:
            _read_sources(sources, outcomes, request, progress)
        except CoalgraphError as error:
            failed = [request.so_far] if request.so_far else []
            raise _refusal(error, [o.plan for o in outcomes], failed, request) from None
    _share_stamps(outcomes, request)
    outcomes = with_periods_joined(outcomes, request)
    plans = [outcome.plan for outcome in outcomes]
    batch = [readings for outcome in outcomes for readings in outcome.batch]
    del outcomes
    pa.default_memory_pool().release_unused()
    try:
        _check_found(request)
        if not batch:
            raise CoalgraphError(f"Found no readings in {listing([s.name for s in sources], 3)}.")
        zone = shared_zone(batch, request)
        load, generation = to_frames(to_energy(batch, zone, request), zone, request)
    except CoalgraphError as error:
        raise _refusal(error, [], plans, request) from None
    note_implausible(load, generation, request)
    return noted(load, generation, request.notes, _plan(plans, request))


def _given_plan(plan: object) -> ReadingPlan:
    if isinstance(plan, str | os.PathLike):
        return ReadingPlan.load(plan)
    if not isinstance(plan, ReadingPlan | None):
        raise CoalgraphError(named("plan"), f" must be a ReadingPlan or its file; got {plan!r}.")
    return plan or ReadingPlan()


def _plan(tables: list[TablePlan], request: Request) -> ReadingPlan:
    zone = (getattr(request.tz, "key", None) or request.tz.tzname(None)) if request.tz else None
    return plan_of(tables, zone, request.encoding)


def _refusal(
    error: CoalgraphError, done: list[TablePlan], shown: list[TablePlan], request: Request
) -> CoalgraphError:
    """Add the plan so far: to the text for the tables ``shown``, and whole as ``plan``."""
    text = f"\n\nThe plan so far:\n{_plan(shown, request)!r}" if shown else ""
    refusal = CoalgraphError(message_of(error), text)
    refusal.plan = _plan([*done, *shown], request)  # type: ignore[attr-defined]
    return refusal


def _read_sources(
    sources: list[Source], outcomes: list[Outcome], request: Request, progress: Progress
) -> None:
    try:
        root = os.path.commonpath([source.path.parent for source in sources])
        files = [source.path.relative_to(root).as_posix() for source in sources]
    except ValueError:  # They are on several drives.
        files = [source.path.as_posix() for source in sources]
    n_values = 0
    with progress_bar(len(sources), "Reading", progress) as bar:
        for source, file in zip(sources, files, strict=True):
            n_notes, request.so_far = len(request.notes), None
            with naming(source.name):
                found = [_completed(o, source, request) for o in read_source(source, file, request)]
            batch = [readings for outcome in found for readings in outcome.batch]
            members = tuple(dict.fromkeys(m for readings in batch for m in readings.members))
            request.notes[n_notes:] = [
                note if note.members else note._replace(members=members)
                for note in request.notes[n_notes:]
            ]
            n_values += sum(readings.values.size for readings in batch)
            check_limit("The files hold at least", n_values // 2, MAX_CELLS, "pairs of values")
            outcomes += found
            bar.update()


def _completed(outcome: Outcome, source: Source, request: Request) -> Outcome:
    request.so_far = outcome.plan
    return Outcome(outcome.plan, [_with_arguments(r, source, request) for r in outcome.batch])


def _with_arguments(readings: Readings, source: Source, request: Request) -> Readings:
    """Take from the arguments what the file leaves open."""
    for name in ("unit", "stamp"):
        own, asked = getattr(readings, name), getattr(request, name)
        if own and asked and own != asked:
            text = f"Kept the {name} that the file gives, {own!r}, rather than {asked!r}."
            request.note(name, text, readings.members)
    if not (readings.unit or request.unit):
        raise CoalgraphError(
            f"Nothing gives the unit of {listing(readings.members, 3)}. Pass ",
            use(unit="kWh"),
            " or ",
            use(unit="Wh"),
            " for energy per interval, or ",
            use(unit="kW"),
            " or ",
            use(unit="W"),
            " for mean power.",
        )
    is_open = readings.cumulative is None or (readings.cumulative and request.cumulative is False)
    return replace(
        readings,
        unit=readings.unit or request.unit,
        stamp=readings.stamp or request.stamp or "start",
        cumulative=request.cumulative if is_open else readings.cumulative,
        source=source.name,
    )


def _share_stamps(outcomes: list[Outcome], request: Request) -> None:
    """A table that is cut short has its stamps as the others with its columns show them to be."""

    def names(plan: TablePlan) -> tuple[str, ...]:
        return tuple(column.name for column in plan.columns)

    ended = {names(plan) for plan, _ in outcomes if plan.why.get("stamp") in SHOWN_BY_STAMPS}
    for number, (plan, batch) in enumerate(outcomes):
        if plan.layout == ORDINARY and plan.why.get("stamp") == UNCLEAR and names(plan) in ended:
            why = "as in other tables with these columns"
            plan = replace(plan, stamp="end", why={**plan.why, "stamp": why})
            outcomes[number] = Outcome(plan, [replace(r, stamp="end") for r in batch])
            members = tuple(member for readings in batch for member in readings.members)
            request.notes[:] = [
                note
                for note in request.notes
                if note.topic != "perhaps end stamps" or set(note.members) != set(members)
            ]
            text = f"Took the stamps for the ends of their intervals, {why}. Else pass "
            request.note("end stamps", Message(text, use(stamp="start"), "."), members)


def _check_found(request: Request) -> None:
    for what, asked, found in (
        ("table has a column", request.columns.values(), request.found_columns),
        ("table has rows with the label", request.labels.values(), request.found_labels),
        ("workbook has a sheet", [request.sheets], request.found_sheets),
    ):
        if absent := [name for names in asked for name in names if name.casefold() not in found]:
            raise CoalgraphError(f"No {what} {listing(absent)}. Check its spelling.")
