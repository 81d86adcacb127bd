"""A table of named columns, which gives them as stamps, labels or numbers."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..._errors import CoalgraphError, listing
from ..._parallel import run_threads
from ...meters.limits import MAX_CELLS, check_limit
from ...meters.notes import counted
from ...meters.zones import zone_named
from ..readings import Stamps
from ..request import Request
from .cells import LETTER, TOTALS, clean, encoded, is_aside, is_date, is_number
from .dates import checked, parse_stamps, split_ranges
from .numbers import Marks, are_words, decimal_mark, fill_floats, mark_shown, opens_with_numbers

_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_CELLS_PER_TASK = 10**6
_TOTAL = rf"(?i)(^|[^a-z])({'|'.join(TOTALS)})($|[^a-z])"
NO_READINGS = "It has a header but no readings. Export it again."


class _Parsed(NamedTuple):
    """The columns last read as numbers, with the first row of each that holds none."""

    mark: str
    places: dict[int, int]
    values: np.ndarray
    bad_rows: dict[int, int | None]


class Table:
    """Columns addressed by position.

    They hold text, or the types that a Parquet file gives them, or a workbook's cells: a struct
    of each cell's ``text`` and, if it is a number, its ``number``.
    """

    def __init__(
        self,
        names: list[str],
        columns: list[pa.ChunkedArray],
        request: Request,
        usual_decimal: str | None,
    ) -> None:
        self.names, self.columns = names, columns
        self.request, self.usual_decimal = request, usual_decimal
        self.decimal, self.date_order = request.decimal, request.date_order
        self._forget()
        check_limit("It holds", len(self) * len(columns), MAX_CELLS, "values")

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def like(self, names: list[str], columns: list[pa.ChunkedArray]) -> "Table":
        """Another table from the same file."""
        return Table(names, columns, self.request, self.usual_decimal)

    def named(self, names: list[str]) -> "Table":
        """The table under a header, which may be longer than the rows but not shorter."""
        n_named = max(i + 1 for i, name in enumerate(["", *names]) if name or not i) - 1
        used = [c for c in range(n_named, len(self.columns)) if not self.is_empty(c)]
        # Where commas part the fields, a decimal comma makes one field more.
        if any(c >= len(names) and not self.holds_words(c) for c in used):
            row = int((self.labels(used[-1]) != "").argmax())
            raise CoalgraphError(
                f"The header names {n_named} columns, but the rows have {used[-1] + 1}, as in "
                f"{' | '.join(self.row(row))[:60]!r}. Name every column, and quote numbers that "
                "hold the separator."
            )
        width = used[-1] + 1 if used else n_named
        blanks = [pa.chunked_array([pa.nulls(len(self), pa.string())])] * width
        table = self.like([*names, *[""] * width][:width], [*self.columns, *blanks][:width])
        table._encodings = {c: known for c, known in self._encodings.items() if c < width}
        return table

    def row(self, row: int) -> list[str]:
        cells = (_text(column[row : row + 1], "")[0].as_py() for column in self.columns)
        return [clean(cell or "") for cell in cells]

    def cells(self, column: int, rows: np.ndarray) -> list[str | None]:
        return [_text(self.columns[column][row : row + 1], "")[0].as_py() for row in rows]

    def has_match(self, column: int, pattern: str) -> bool:
        """Whether a regular expression is found in any cell of a column."""
        cells = self.columns[column]
        is_typed = pa.types.is_timestamp(cells.type)
        texts = pc.unique(cells).cast("string") if is_typed else self._encoded(column)[0]
        return bool(pc.any(pc.match_substring_regex(texts, pattern)).as_py())

    def is_typed_stamps(self, column: int) -> bool:
        return bool(pa.types.is_timestamp(self.columns[column].type))

    def is_dated(self, column: int) -> np.ndarray:
        """Mark the rows that have digits in a column, and no remark or word for a total."""
        if pa.types.is_timestamp(self.columns[column].type):
            return self.columns[column].is_valid().to_numpy()
        dates, codes = self._encoded(column)
        is_dated = pc.and_not(
            pc.match_substring_regex(dates, r"^[^#:]*\d[^:]*($|:\d)"),
            pc.match_substring_regex(dates, _TOTAL),
        ).to_numpy(zero_copy_only=False)
        worded = pc.match_substring_regex(dates, f"{LETTER}{{4}}").to_numpy(zero_copy_only=False)
        if 0 < (worded & is_dated).sum() < is_dated.sum() / 2:
            for code in np.flatnonzero(worded & is_dated):
                is_dated[code] = is_date(clean(dates[code].as_py()))
        # A bare date beside that day's own 00:00 heads the day, or sums it.
        is_bare = pc.less(pc.utf8_length(dates), 11)
        if 0 < pc.sum(is_bare).as_py() < len(dates) / 10:
            midnights = pc.extract_regex(dates, r"^(?P<day>.{8,10})[ T]0?0:00(?::00)?$")
            days = midnights.drop_null().field("day")
            is_dated = is_dated & ~pc.is_in(dates, days).to_numpy(zero_copy_only=False)
        return is_dated[codes]

    def drop_asides(self, date_column: int) -> None:
        """Drop blank rows, repeats of the header, remarks and totals: the rows without a date."""
        is_dated = self.is_dated(date_column)
        if is_dated.all():
            return
        undated, last = np.flatnonzero(~is_dated), len(self) - is_dated[::-1].argmax()
        texts = [
            _text(column.take(undated), name)
            for column, name in zip(self.columns, self.names, strict=True)
        ]
        rows = pa.table([*texts, undated >= last], list(map(str, range(len(texts) + 1))))
        rows = rows.group_by(rows.column_names, use_threads=False).aggregate([])
        asides = []
        for *cells, is_below in zip(*(column.to_pylist() for column in rows.columns), strict=True):
            row = [clean(cell or "") for cell in cells]
            if any(row) and row != self.names:
                asides.append(" ".join(filter(None, row))[:40])
                # Words in place of a date, as in 'Maximum', head a line of a footer.
                is_worded = re.search(r"[^\W\d]{3}", row[date_column]) is not None
                is_total = any(word in row[date_column].casefold() for word in TOTALS)
                is_footer = is_worded and (is_below or is_total)
                # The last row may hold sums without a word.
                is_footer |= is_below and len(self) == last + 1 and self._ends_in_sums()
                is_footer |= is_date(row[date_column])
                if not (is_aside(row) or is_footer or not any(map(_is_figure, row))):
                    raise CoalgraphError(
                        f"The row {asides[-1]!r} has no date in column "
                        f"{self.names[date_column]!r}. Give it one, or remove it."
                    )
        if asides:
            text = f"{counted(len(asides), 'row')} of totals or remarks: {listing(asides, 2)}"
            self.request.note("skipped totals", f"Skipped {text}.")
        self.keep(is_dated)

    def keep(self, rows: np.ndarray) -> None:
        mask = pa.array(rows)
        self.columns = [column.filter(mask) for column in self.columns]
        self._forget()
        if not len(self):
            raise CoalgraphError(NO_READINGS)

    def put(self, column: int, values: np.ndarray) -> None:
        self.columns[column] = pa.chunked_array([values])
        self._forget()

    def fill_down(self, column: int, rows: np.ndarray) -> None:
        """Give the marked rows the cell of the nearest other row above, as merged cells show it."""
        above = np.maximum.accumulate(np.where(rows, 0, np.arange(len(self))))
        self.columns[column] = self.columns[column].take(above)
        self._forget()

    def stamps(self, date: int, time: int | None = None, usual_order: str | None = None) -> Stamps:
        """Parse a column of stamps, or one of dates with one of times. A range gives its start."""
        return self.ranges(date, time, usual_order)[0]

    def ranges(
        self, date: int, time: int | None = None, usual_order: str | None = None
    ) -> tuple[Stamps, Stamps | None]:
        """The stamps, and their ends if each is a range."""
        if not len(self):
            raise CoalgraphError(NO_READINGS)
        if (date, time) not in self._ranges:
            self._ranges[date, time] = self._parsed_ranges(date, time, usual_order)
        return self._ranges[date, time]

    def labels(self, column: int) -> pd.Categorical:
        if column not in self._labels:
            distinct, codes = self._encoded(column)
            merged, texts = pd.factorize(np.array(list(map(clean, distinct.to_pylist())), object))
            merged = merged.astype(np.min_scalar_type(-len(texts) - 1))
            self._labels[column] = pd.Categorical.from_codes(merged[codes], pd.Index(texts, object))
        return self._labels[column]

    def members(self, column: int) -> pd.Categorical:
        members = self.labels(column)
        if "" in members.categories and members[0]:
            is_blank = members == ""
            if len(members.categories) == (~is_blank).sum() + 1 and is_blank.mean() >= 0.5:
                self.fill_down(column, is_blank)  # Each name stands once, above its rows.
                members = self.labels(column)
        for name in members.categories:
            if not name:
                raise CoalgraphError(
                    f"Row {(members == '').argmax() + 1} of the table names no member in column "
                    f"{self.names[column]!r}. Fill it in, or remove the row."
                )
            if re.fullmatch(r"\d[.,]\d+[eE]\+\d\d", name):
                raise CoalgraphError(
                    f"A spreadsheet has rounded the identifiers in column {self.names[column]!r} "
                    f"to {name!r}, which may merge members. Use the file as it was exported."
                )
        return members

    def is_empty(self, column: int) -> bool:
        cells = self.columns[column]
        return cells.null_count == len(cells) or not any(self.labels(column).categories)

    def holds_words(self, column: int) -> bool:
        if self._is_numeric(column) or opens_with_numbers(self._text(column)):
            return False
        return are_words(self._encoded(column)[0])

    def decimal_mark(self, columns: Sequence[int]) -> str | None:
        """The mark of the numbers that are text, or None if none has one."""

        def shown(column: int) -> Marks:
            if column not in self._marks:
                self._marks[column] = mark_shown(self._untyped(column))
            return self._marks[column]

        texts = (shown(column) for column in columns if not self._is_numeric(column))
        return self.decimal or decimal_mark(texts, self.usual_decimal)

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        """Return the columns as the rows of one array, with NaN for what is missing."""
        rows = self.rows_of_numbers(columns)
        places = [self._parsed.places[column] for column in columns]
        if places and places == list(range(places[0], places[-1] + 1)):
            return self._parsed.values[places[0] : places[-1] + 1]
        return np.array(rows).reshape(len(columns), len(self))

    def rows_of_numbers(
        self, columns: Sequence[int], *, is_trial: bool = False
    ) -> list[np.ndarray]:
        """An array for each column. A trial refuses nothing, and has NaN for what is no number."""
        try:
            mark = self.decimal_mark(columns) or self._parsed.mark
        except CoalgraphError:
            if not is_trial:
                raise
            mark = "."
        if mark != self._parsed.mark or not self._parsed.places.keys() >= set(columns):
            self._parse(columns, mark)
        for column in () if is_trial else columns:
            if (row := self._parsed.bad_rows[column]) is not None:
                raise CoalgraphError(
                    f"{self.row(row)[column][:40]!r} in column {self.names[column]!r}, row "
                    f"{row + 1} of the table, is not a finite number with the decimal mark "
                    f"{mark!r}. Correct it, or leave the cell empty."
                )
        return [self._parsed.values[self._parsed.places[column]] for column in columns]

    def _ends_in_sums(self) -> bool:
        columns = [column for column, cell in enumerate(self.row(len(self) - 1)) if cell]
        return len(self) > 3 and all(
            np.isclose(np.nansum(values[:-1]), values[-1], rtol=0.01)
            for values in self.rows_of_numbers(columns, is_trial=True)
        )

    def _forget(self) -> None:
        self._encodings: dict[int, tuple[pa.Array, np.ndarray]] = {}
        self._labels: dict[int, pd.Categorical] = {}
        self._marks: dict[int, Marks] = {}
        self._ranges: dict[tuple[int, int | None], tuple[Stamps, Stamps | None]] = {}
        self._parsed = _Parsed(".", {}, np.zeros(0), {})

    def _parsed_ranges(
        self, date: int, time: int | None, usual_order: str | None
    ) -> tuple[Stamps, Stamps | None]:
        kind = self.columns[date].type
        if self.is_typed_stamps(date) and time is None:
            if self.columns[date].null_count:
                raise CoalgraphError("Some rows have no stamp. Give them one, or remove them.")
            ticks = self.columns[date].cast(pa.int64()).to_numpy()
            per_second, zone = _TICKS_PER_SECOND[kind.unit], kind.tz and zone_named(kind.tz)
            seconds = (ticks + per_second // 2) // per_second if per_second > 1 else ticks
            return checked(Stamps(seconds, zone is not None, zone)), None
        distinct, codes = self._encoded(date)
        if time is not None:
            times, time_codes = self._encoded(time)
            codes, pairs = pd.factorize(codes.astype(np.int64) * len(times) + time_codes)
            days = pc.replace_substring_regex(distinct, r"[ T]0?0:00(:00(\.0+)?)?\s*$", "")
            # A span such as 10:00-10:15 must not pass for a time with an offset.
            times = pc.replace_substring_regex(times, r"^(\d\d?) ?- ?(\d\d?)$", r"\1:00-\2:00")
            times = pc.replace_substring_regex(times, r" ?- ?", " - ")
            times = pc.replace_substring_regex(times, r"^\s*$", "?")
            days, times = days.take(pairs // len(times)), times.take(pairs % len(times))
            distinct = pc.binary_join_element_wise(days, times, " ")
        if pc.any(pc.match_substring_regex(distinct, r'^\s|\s$|\s\s|[^ -~]|"')).as_py():
            distinct = pa.array([clean(t.replace('"', "")) for t in distinct.to_pylist()])
        start_texts, end_texts = split_ranges(distinct)
        starts, order = parse_stamps(start_texts, self.date_order, usual_order)
        self.date_order = self.date_order or order
        ends = None if end_texts is None else parse_stamps(end_texts, order, usual_order)[0][codes]
        return starts[codes], ends

    def _parse(self, columns: Sequence[int], mark: str) -> None:
        values = np.empty((len(columns), len(self)))
        bad_rows = {}

        def parse(rows: range) -> None:
            for row in rows:
                bad_rows[columns[row]] = self._fill(values[row], columns[row], mark)

        size = _CELLS_PER_TASK // max(len(self), 1) + 1
        if len(self) >= _CELLS_PER_TASK and all(map(self._is_numeric, columns)):
            size = len(columns) + 1  # One after the other, so that only one is held twice.
        run_threads(
            parse, [range(len(columns))[i : i + size] for i in range(0, len(columns), size)]
        )
        self._parsed = _Parsed(mark, {c: row for row, c in enumerate(columns)}, values, bad_rows)

    def _fill(self, values: np.ndarray, column: int, mark: str) -> int | None:
        cells, bad_row = self.columns[column], None
        if self._is_numeric(column):
            chunks = cells.cast(pa.float64(), safe=False).chunks
            np.concatenate([[], *(c.to_numpy(zero_copy_only=False) for c in chunks)], out=values)
            del chunks
        else:
            bad_row = fill_floats(values, self._untyped(column), mark)
        if _is_of_workbook(cells):
            typed = pc.struct_field(cells, "number").to_numpy()
            np.copyto(values, typed, where=~np.isnan(typed))
        if max(np.fmax.reduce(values, initial=0), -np.fmin.reduce(values, initial=0)) > 1e30:
            is_absurd = np.abs(values) > 1e30
            values[is_absurd], bad_row = np.nan, int(is_absurd.argmax())
        is_float = cells.type == pa.float64()
        del cells
        if is_float and bad_row is None:
            self._hold_once(column, values)
        return bad_row

    def _hold_once(self, column: int, values: np.ndarray) -> None:
        """Let a large column be a view of its copy in NumPy, and give back its own memory."""
        cells = self.columns[column]
        if len(cells) >= _CELLS_PER_TASK:
            view = pa.array(values, from_pandas=cells.null_count > 0).view(cells.type)
            self.columns[column] = pa.chunked_array([view])

    def _is_numeric(self, column: int) -> bool:
        kind = self.columns[column].type
        return pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)

    def _encoded(self, column: int) -> tuple[pa.Array, np.ndarray]:
        if column not in self._encodings:
            self._encodings[column] = encoded(self._text(column))
        return self._encodings[column]

    def _text(self, column: int) -> pa.ChunkedArray:
        cells = self.columns[column]
        is_coded = pa.types.is_dictionary(cells.type) and cells.type.value_type == pa.string()
        return cells if is_coded else _text(cells, self.names[column])

    def _untyped(self, column: int) -> pa.ChunkedArray:
        """The cells that are text, and so may have a decimal mark."""
        cells, text = self.columns[column], self._text(column)
        if not _is_of_workbook(cells):
            return text
        return pc.if_else(pc.struct_field(cells, "number").is_null(), text, None)


def _is_of_workbook(cells: pa.ChunkedArray) -> bool:
    return pa.types.is_struct(cells.type) and cells.type.names == ["text", "number"]


def _text(cells: pa.ChunkedArray, name: str) -> pa.ChunkedArray:
    try:
        return (pc.struct_field(cells, "text") if _is_of_workbook(cells) else cells).cast("string")
    except pa.ArrowException:
        raise CoalgraphError(
            f"Column {name!r} holds {cells.type}, which is neither text nor numbers. Remove it."
        ) from None


def _is_figure(cell: str) -> bool:
    return is_number(cell) or is_date(cell)
