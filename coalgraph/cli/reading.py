"""The flags by which every command reads and cleans meter files."""

import argparse
import re
from pathlib import Path

import pandas as pd

import coalgraph as cg

from .report import Report

READING = (
    "unit",
    "tz",
    "stamp",
    "values",
    "columns",
    "cumulative",
    "date_order",
    "decimal",
    "encoding",
    "labels",
    "sheets",
    "shape",
    "plan",
)


def add_reading(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILES",
        help="CSV, Excel, Parquet, JSON or XML; folders; zip files",
    )
    add = parser.add_argument_group(
        "reading; needed only where the files leave it open"
    ).add_argument
    add("--unit", help="of the values: W, kW, MW, Wh, kWh or MWh")
    add("--tz", metavar="ZONE", help="time zone, such as Europe/Madrid (default: the files' clock)")
    add("--stamp", choices=["start", "end"], help="which end of its interval a stamp marks")
    add(
        "--values",
        choices=["load", "generation", "net_load", "surplus"],
        help="what unnamed values are; net_load is positive when drawing from the grid",
    )
    add("--columns", metavar="ROLES", help="column names, as time:When,member:Id,load:Used")
    add("--cumulative", action=argparse.BooleanOptionalAction, help="values are register readings")
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="of dates such as 01/02/2024")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: '.' or ','")
    add("--encoding", help="of text that is not Unicode, such as cp1250")
    add("--labels", metavar="ROLES", help="labels of rows, as load:E1,generation:B1")
    add("--sheets", metavar="NAMES", type=_names, help="the sheets to read, as January,February")
    add(
        "--shape",
        choices=["rows", "days", "sideways"],
        help="a row per interval, per day, or a column per interval",
    )
    add("--plan", metavar="FILE", type=Path, help="a plan that check --save-plan wrote")

    add = parser.add_argument_group("cleaning, in this order; none by default").add_argument
    add(
        "--fill",
        choices=["profile", "linear", "zero"],
        help="fill gaps; profile takes the same time on nearby days",
    )
    add("--drop-incomplete", choices=["members", "intervals"], help="leave out what has gaps")
    add("--resample", metavar="STEP", help="change the step, such as 1h")


def _names(text: str) -> list[str]:
    """A comma before a space is part of a name."""
    return re.split(r",(?! )", text)


def read(options: argparse.Namespace, report: Report) -> cg.MeterData:
    meters = cg.read_meters(options.files, **{name: getattr(options, name) for name in READING})
    if options.fill:
        meters = meters.fill(options.fill)
    if options.drop_incomplete:
        meters = meters.drop(axis=options.drop_incomplete)
    if options.resample:
        meters = meters.resample(options.resample)
    report.say(meters._headline())
    report.add_table("notes", pd.DataFrame(index=pd.Index(meters.notes, name="note")))
    return meters
