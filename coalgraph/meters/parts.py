"""The files of a Parquet data set of surplus: which members and stamps each holds."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from .._errors import CoalgraphError, listing, named
from .frames import instants

MEMBER, VALUE = "member", "surplus_kw"
_LAYOUTS = (
    "Each file needs one column of time stamps, and either a column of kW per member or the "
    f"columns {MEMBER!r} and {VALUE!r}."
)

# A member's place among those asked for, the places of its stamps, and its values.
Piece = tuple[int, np.ndarray | slice, np.ndarray]


@dataclass(frozen=True)
class WidePart:
    """A column per member."""

    path: Path
    time: str

    def read(self, members: Sequence[Hashable], stamps: pd.DatetimeIndex) -> Iterator[Piece]:
        columns = [str(member) for member in members]
        with _reading(self.path), pq.ParquetFile(self.path) as file:
            table = file.read([self.time, *columns], use_threads=False)
            places = _places(table[self.time], stamps)
            for member, column in enumerate(columns):
                yield member, places, _floats(table[column])


@dataclass(frozen=True)
class LongPart:
    """A row per member and stamp. A folder such as ``member=a`` may name the file's one member."""

    path: Path
    time: str
    has_member_column: bool

    def read(self, members: Sequence[Hashable], stamps: pd.DatetimeIndex) -> Iterator[Piece]:
        with _reading(self.path):
            file = ds.dataset(self.path, format="parquet")
            if not self.has_member_column:
                table = file.to_table([self.time, VALUE])
                yield 0, _places(table[self.time], stamps), _floats(table[VALUE])
                return
            names = pa.array(members)
            table = file.to_table([self.time, MEMBER, VALUE], filter=pc.field(MEMBER).isin(names))
            owners = pc.index_in(table[MEMBER].cast(names.type), names).to_numpy()
            places = np.arange(len(stamps))[_places(table[self.time], stamps)]
            values, order = _floats(table[VALUE]), np.argsort(owners, kind="stable")
            ends = np.cumsum(np.bincount(owners, minlength=len(members)))
            for member, rows in enumerate(np.split(order, ends[:-1])):
                yield member, places[rows], values[rows]


Part = WidePart | LongPart


def survey(root: Path, name: str) -> tuple[dict[Hashable, tuple[Part, ...]], pd.DatetimeIndex]:
    """Find the files of each member, and every stamp, without reading a value."""
    root = root.expanduser().resolve()  # Workers may run in another folder.
    paths = _files(root, name)
    parts_of, stamps = defaultdict(list), None
    for path in paths:
        part, members, own_stamps = _survey_file(path, path.relative_to(root).parts)
        for member in members:
            parts_of[member].append(part)
        if stamps is not None and str(own_stamps.tz) != str(stamps.tz):
            raise CoalgraphError(
                f"{paths[0]} has the time zone {stamps.tz}, and {path} has {own_stamps.tz}. "
                "Write all files in one zone."
            )
        stamps = own_stamps if stamps is None else stamps.union(own_stamps)
    if stamps is None or not len(stamps) or not parts_of:
        raise CoalgraphError(named(name), f" is empty: {root} holds no readings.")
    return {member: tuple(parts) for member, parts in parts_of.items()}, stamps.sort_values()


def _files(root: Path, name: str) -> list[Path]:
    """Leave out what Spark, Dask and Arrow write beside the data, as they do themselves."""
    if root.is_file():
        return [root]
    paths = [
        path
        for path in sorted(root.rglob("*"))
        if path.is_file()
        and not any(p.startswith((".", "_")) for p in path.relative_to(root).parts)
    ]
    if not paths:
        raise CoalgraphError(
            named(name),
            f" must be a DataFrame, or the path of a Parquet file or a folder of them; {root} "
            f"{'holds no files' if root.exists() else 'does not exist'}.",
        )
    return paths


def _survey_file(path: Path, folders: Sequence[str]) -> tuple[Part, list, pd.DatetimeIndex]:
    with _reading(path), pq.ParquetFile(path) as file:
        schema = file.schema_arrow
        times = [field.name for field in schema if pa.types.is_timestamp(field.type)]
        if len(times) != 1:
            raise CoalgraphError(f"{path} has {len(times)} columns of time stamps. {_LAYOUTS}")
        time = times[0]
        stamps = pd.DatetimeIndex(_distinct(file, time).to_pandas()).rename(None)
        if VALUE not in schema.names:
            return WidePart(path, time), _wide_members(path, schema, time), stamps
        _check_numbers(path, [schema.field(VALUE)])
        if MEMBER in schema.names:
            return LongPart(path, time, True), _distinct(file, MEMBER).to_pylist(), stamps
    for folder in folders:
        if folder.startswith(f"{MEMBER}="):
            text = unquote(folder.partition("=")[2])
            return LongPart(path, time, False), [text], stamps
    raise CoalgraphError(f"{path} does not say whose its values are. {_LAYOUTS}")


def _wide_members(path: Path, schema: pa.Schema, time: str) -> list[Hashable]:
    about = schema.pandas_metadata or {}
    fields = [f for f in schema if f.name != time and not f.name.startswith("__index_level_")]
    names = [field.name for field in fields]
    if MEMBER in names:
        raise CoalgraphError(f"{path} has the column {MEMBER!r}, but no {VALUE!r}. {_LAYOUTS}")
    if len(set(names)) < len(names):
        raise CoalgraphError(f"{path} repeats a column's name. Rename or drop the repeats.")
    _check_numbers(path, fields)
    # Parquet names are text, and pandas records that they were numbers.
    kinds = [level["numpy_type"] for level in about.get("column_indexes", [])]
    return [int(name) for name in names] if kinds in (["int64"], ["int32"]) else names


def _check_numbers(path: Path, fields: Sequence[pa.Field]) -> None:
    numeric = pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal
    if others := [f.name for f in fields if not any(is_kind(f.type) for is_kind in numeric)]:
        raise CoalgraphError(f"{path} has no numbers in {listing(others)}. {_LAYOUTS}")


def _distinct(file: pq.ParquetFile, column: str) -> pa.Array:
    kind = file.schema_arrow.field(column).type
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    found = pa.array([], kind)
    for batch in file.iter_batches(2**20, columns=[column], use_threads=False):
        found = pa.concat_arrays([found, batch[column].unique().cast(kind)]).unique()
    if found.null_count:
        raise pa.ArrowInvalid(f"some rows have no {column!r}")
    return found


def _places(times: pa.ChunkedArray, stamps: pd.DatetimeIndex) -> np.ndarray | slice:
    own, known = times.to_numpy(), instants(stamps)
    if np.array_equal(own, known):
        return slice(None)
    places = np.searchsorted(known, own).clip(max=len(stamps) - 1)
    if (known[places] != own).any():
        raise pa.ArrowInvalid("its stamps changed while it was in use")
    return places


def _floats(column: pa.ChunkedArray) -> np.ndarray:
    return (column if pa.types.is_floating(column.type) else column.cast("double")).to_numpy()


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, KeyError) as error:
        raise CoalgraphError(
            f"Cannot read {path} as Parquet: {str(error).rstrip('.')}. A data set holds only "
            "Parquet files, which every worker finds at the same path; read_meters takes others."
        ) from None
