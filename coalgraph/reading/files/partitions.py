"""Data sets in pieces, whose folders stand for columns: ``member=mill/part-0.parquet``."""

import itertools
import re
from dataclasses import dataclass
from pathlib import PurePath
from urllib.parse import unquote

from ..._errors import CoalgraphError
from ..words import is_member_name

# How pyarrow, Spark, Dask, DuckDB and Polars name the pieces.
_PIECE = re.compile(r"[0-9a-f]{32}(-\d+)?|(part|data)[-_.]\d[-\w.]*|\d{1,8}")
_CALENDAR = re.compile(
    r"(?i)year|quarter|month|week|day|hour|date|dt|ym|yyyy(mm(dd)?)?|year_?month"
)
_NULL = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class Piece:
    """What a piece's folders say. ``name`` stands in for the file's, which says nothing."""

    name: str
    member: str
    calendar: dict[str, str]


def piece_at(path: PurePath, stem: str) -> Piece | None:
    folders = list(itertools.takewhile(lambda folder: "=" in folder.name, path.parents))[::-1]
    is_parquet = path.suffix.lower() in (".parquet", ".pq")
    if not _PIECE.fullmatch(stem) or not (folders or (is_parquet and not stem.isdigit())):
        return None
    pairs = (folder.name.split("=", 1) for folder in folders)
    columns = {unquote(key): unquote(value) for key, value in pairs}
    calendar = {key: columns.pop(key) for key in list(columns) if _CALENDAR.fullmatch(key)}
    keys = ["member"] if "member" in columns else list(filter(is_member_name, columns))
    if any(columns[key] == _NULL for key in keys):
        raise CoalgraphError(f"The rows in {path.parent} have no member. Name it, or remove them.")
    # Meter 1 of one site is not meter 1 of another.
    member = "_".join(columns.pop(key) for key in keys)
    root = next((folder.name for folder in path.parents if "=" not in folder.name), stem)
    return Piece("_".join(columns.values()) or root, member, calendar)
