"""What a command has to say: text for the terminal, and files for --out."""

import argparse
import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._errors import CoalgraphError, listing
from .._files import write_whole
from .._result import table_text
from .spelling import spelled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMULA_STARTS = ("=", "+", "-", "@")
_OUTPUT_SUFFIXES = (".csv", ".png", ".json", ".html", ".toml", ".txt")


class Report:
    """Holds all output until the work is done, so that a refusal leaves no mix of old and new."""

    def __init__(self, options: argparse.Namespace) -> None:
        folder = self.folder = options.out
        self.parser = options.parser
        # Any other flag of the type Path names an input.
        paths = [v for name, v in vars(options).items() if isinstance(v, Path) and name != "out"]
        self.inputs = [Path(os.path.realpath(p)) for p in (*getattr(options, "files", ()), *paths)]
        self.paragraphs: list[str] = []
        self.files: dict[str, bytes] = {}
        if folder is not None:
            self._check_folder(folder)

    def say(self, text: str, table: pd.DataFrame | None = None) -> None:
        self.paragraphs.append(spelled(text, self.parser))
        if table is not None:
            # Without --out, the terminal is the only place where a row can be read.
            rows = table_text(table, in_full=self.folder is None)
            self.paragraphs[-1] += f"\n{rows}"

    def add_file(self, name: str, make: Callable[[], bytes]) -> None:
        if self.folder is None:
            return
        if Path(os.path.realpath(self.folder / name)) in self.inputs:
            raise CoalgraphError(f"--out would overwrite the input {name}. Choose another folder.")
        self.files[name] = make()

    def add_table(self, name: str, table: pd.DataFrame) -> None:
        self.add_file(f"{name}.csv", lambda: _csv(table))

    def add_figure(self, name: str, draw: Callable[..., object], *arguments: Any) -> None:
        self.add_file(f"{name}.png", lambda: png(_drawn(draw, arguments)))

    def finish(self) -> None:
        if self.folder is not None:
            for name, content in self.files.items():
                (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                write_whole(self.folder / name, content)
            names = dict.fromkeys("".join(name.partition("/")[:2]) for name in self.files)
            self.say(f"Wrote to {self.folder}: {', '.join(names)}")
            if older := self._older_files(self.folder):
                self.say(
                    f"Not from this run, and left as they were: {listing(older, 20)}. Delete them, "
                    "or choose an empty --out, before you pass the folder on."
                )
        print("\n\n".join(self.paragraphs))

    def _older_files(self, folder: Path) -> list[str]:
        """What could pass for this run's output. It may be the user's own, so it is not deleted."""
        places = {folder, *((folder / name).parent for name in self.files)}
        paths = sorted(path for place in places if place.is_dir() for path in place.iterdir())
        names = (
            path.relative_to(folder).as_posix() + "/" * path.is_dir()
            for path in paths
            if path not in places
            and (path.is_dir() or path.suffix in _OUTPUT_SUFFIXES)
            and not path.name.startswith(".")
            and Path(os.path.realpath(path)) not in self.inputs
        )
        return [name for name in names if name not in self.files]

    def _check_folder(self, folder: Path) -> None:
        """Refuse before the work what would otherwise fail after it."""
        full = Path(os.path.realpath(folder))
        nearest = next(path for path in (full, *full.parents) if path.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise CoalgraphError(
                f"Cannot write to --out {folder}: {nearest} is not a folder that you may write to."
            )
        if any(full.is_relative_to(path) for path in self.inputs):
            raise CoalgraphError(
                f"--out {folder} lies in a folder of meter files, where the next run would read "
                "the results as meters. Choose a folder outside it."
            )


def _csv(table: pd.DataFrame) -> bytes:
    cells = table.reset_index()
    for name in cells.select_dtypes(exclude="number"):
        cells[name] = cells[name].map(_inert)
    text = cells.to_csv(index=False, float_format="%.15g", lineterminator="\r\n")
    # Excel takes a file without the mark for the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="backslashreplace")


def _inert(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    is_formula = isinstance(cell, str) and (
        cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))
    )
    return f"'{cell}" if is_formula else cell


def _drawn(draw: Callable[..., object], arguments: tuple[Any, ...]) -> "Figure":
    # A bare Figure needs no display, and leaves pyplot's state alone.
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 5), layout="constrained")
    draw(*arguments, ax=figure.subplots())
    return figure


def png(figure: "Figure") -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    return image.getvalue()
