"""Find the files behind the paths, in folders and archives, and read their bytes within limits."""

import glob
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path, PurePath, PurePosixPath
from typing import IO

import pandas as pd

from ..._errors import CoalgraphError, listing
from ...meters.limits import MAX_FILE_BYTES, MAX_FILES, MAX_UNPACKED_BYTES, check_limit
from ..request import Request
from .partitions import Piece, piece_at

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
_SUFFIXES = ".csv .tsv .txt .dat .xml .edi .json .xlsx .xlsm .xlsb .xls .ods .parquet .pq .zip .gz"
EDIFACT = re.compile(rb"(\xef\xbb\xbf)?\s*(UNA[^\w]{6}\s*UN[BH]|UN[BH]\+)")
_NEM12 = re.compile(rb'(\xef\xbb\xbf)?\s*"?100"?,"?NEM12', re.IGNORECASE)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DATA_SET_MARKS = ("_SUCCESS", "_metadata", "_common_metadata")
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError)


@dataclass(frozen=True)
class Source:
    """One file. ``is_named`` tells one that the caller named from one found in a folder."""

    name: str
    path: PurePath
    is_named: bool
    _read: Callable[[], bytes]

    @cached_property
    def piece(self) -> Piece | None:
        return piece_at(self.path, self._own_stem)

    @property
    def stem(self) -> str:
        """The name without its suffix. A piece of a data set is named by its folders."""
        return self.piece.name if self.piece else self._own_stem

    @property
    def _own_stem(self) -> str:
        return (self.path.with_suffix("") if self.path.suffix.lower() == ".gz" else self.path).stem

    def read(self) -> bytes:
        with reading_errors():
            data = self._read()
            if data.startswith(b"\x1f\x8b"):
                return _gunzip(data)
            return data


@contextmanager
def reading_errors() -> Iterator[None]:
    try:
        yield
    except CoalgraphError:
        raise
    except (OSError, *_DAMAGE) as error:
        cause = getattr(error, "strerror", None) or error
        raise CoalgraphError(f"Cannot be read ({cause}). Check it, or export it again.") from None


def find_sources(paths: Paths, archives: ExitStack, request: Request) -> list[Source]:
    """List the files to read. Archives stay open until ``archives`` is closed."""
    given = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    is_frame = isinstance(paths, pd.DataFrame)
    if is_frame or not given or not all(isinstance(path, str | os.PathLike) for path in given):
        raise CoalgraphError(
            "paths must be a file, a folder or a list of them. For frames that you already have, "
            "use MeterData(load_kwh, generation_kwh)."
        )
    files: dict[Path, tuple[Path, bool]] = {}
    skipped: list[str] = []
    for path in (match for pattern in given for match in _matches(Path(pattern))):  # type: ignore[arg-type]
        if not path.is_dir():
            files[path.resolve()] = path, True
            continue
        for file in _walk(path):
            if _is_wanted(file.relative_to(path), partial(_open_file, file), skipped):
                files.setdefault(file.resolve(), (file, False))
                check_limit(f"{path} holds at least", len(files), MAX_FILES, "files")
    sources = []
    for resolved, (path, is_named) in files.items():
        try:
            with reading_errors():
                check_limit("It has", path.stat().st_size, MAX_FILE_BYTES, "bytes")
                source = Source(str(path), resolved.parent / path.name, is_named, path.read_bytes)
                if path.is_file() and _is_zip(path):
                    sources += _unzip(source, archives, skipped)
                else:
                    sources.append(source)
        except CoalgraphError as error:
            raise CoalgraphError(f"{path}: {error}") from None
    if not sources:
        raise CoalgraphError(
            f"There are no meter files in {listing(map(str, given), 3)}. "
            f"Their names must end in one of {_SUFFIXES}."
        )
    if skipped:
        request.note("skipped file", f"Skipped files of other types: {listing(skipped, 4)}.")
    return sources


def check_unpacked(archive: zipfile.ZipFile) -> None:
    """The sizes are as declared; zipfile unpacks no more than that."""
    sizes = [entry.file_size for entry in archive.infolist()]
    check_limit("It holds", len(sizes), MAX_FILES, "files")
    check_limit("It unpacks to", sum(sizes), MAX_UNPACKED_BYTES, "bytes")
    check_limit("A file in it has", max(sizes, default=0), MAX_FILE_BYTES, "bytes")


def _matches(path: Path) -> list[Path]:
    path = Path(os.path.expanduser(path))
    if os.path.exists(path):
        return [path]
    if matches := sorted(glob.glob(str(path))):
        return [Path(match) for match in matches]
    raise CoalgraphError(f"There is no file or folder {str(path)!r}. Check the path.")


def _walk(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise CoalgraphError(f"{error.filename}: Cannot be read ({error.strerror}).")

    seen = set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        is_new = os.path.realpath(parent) not in seen
        seen.add(os.path.realpath(parent))
        folders[:] = sorted(name for name in folders if is_new and not name.startswith("."))
        yield from (Path(parent, name) for name in sorted(names))


def _is_wanted(path: PurePath, opened: Callable[[], IO[bytes]], skipped: list[str]) -> bool:
    if any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts if part != ".."):
        return False
    if path.name.endswith(".plan.json") or path.name in _DATA_SET_MARKS:
        return False
    if path.suffix.lower() in _SUFFIXES.split():
        return True
    # Market messages come with any suffix, or none.
    with suppress(OSError, *_DAMAGE), opened() as file:
        if EDIFACT.match(start := file.read(200)) or _NEM12.match(start):
            return True
    skipped.append(str(path))
    return False


def _open_file(path: Path) -> IO[bytes]:
    return path.open("rb") if path.is_file() else io.BytesIO()  # A pipe would never answer.


def _is_zip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"PK\x05\x06")


def _unzip(source: Source, archives: ExitStack, skipped: list[str]) -> list[Source]:
    with zipfile.ZipFile(source.name) as archive:
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return [source]
        check_unpacked(archive)
        entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
        entries = [
            e
            for e in entries
            if not e.is_dir()
            and _is_wanted(PurePosixPath(e.filename), partial(archive.open, e), skipped)
        ]
    # Only large archives stay open: a folder may hold more small ones than can be at once.
    read: Callable[[zipfile.ZipInfo], bytes] = partial(_read_entry, source.name)
    if len(entries) > 100:
        read = archives.enter_context(zipfile.ZipFile(source.name)).read
    folder = source.path.with_suffix("")
    return [
        Source(f"{source.name}/{e.filename}", folder / e.filename, False, partial(read, e))
        for e in entries
    ]


def _read_entry(path: str, entry: zipfile.ZipInfo) -> bytes:
    with zipfile.ZipFile(path) as archive:
        return archive.read(entry)


def _gunzip(data: bytes) -> bytes:
    # Measure first, so that a file past the limit never takes the memory.
    with gzip.open(io.BytesIO(data)) as file:
        size = 0
        while chunk := file.read(1 << 24):
            size += len(chunk)
            check_limit("It unpacks to at least", size, MAX_FILE_BYTES, "bytes")
    return gzip.decompress(data)
