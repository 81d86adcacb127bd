"""A table of named columns, which gives them as stamps, labels or numbers."""

import re
from collections.abc import Sequence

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
from .cells import clean, encoded, is_aside
from .dates import checked, parse_stamps
from .numbers import BadNumber, decimal_mark, holds_words, to_floats

_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_CELLS_PER_TASK = 10**6


class Table:
    """Columns of text, or of the types that a Parquet file gives them, addressed by position."""

    def __init__(
        self,
        names: list[str],
        columns: list[pa.ChunkedArray],
        request: Request,
        usual_decimal: str | None,
    ) -> None:
        self.names, self._columns = names, columns
        self._request, self._usual_decimal = request, usual_decimal
        self._encodings: dict[int, tuple[pa.Array, np.ndarray]] = {}
        check_limit("It holds", len(self) * len(columns), MAX_CELLS, "values")

    def __len__(self) -> int:
        return len(self._columns[0]) if self._columns else 0

    def drop_asides(self, date_column: int) -> None:
        """Drop blank rows, repeats of the header, remarks and totals: the rows without a date."""
        if pa.types.is_timestamp(self._columns[date_column].type):
            return
        dates, codes = self._encoded(date_column)
        is_dated = pc.match_substring_regex(dates, r"^[^#:]*\d[^:]*($|:\d)")
        is_dated = is_dated.to_numpy(zero_copy_only=False)[codes]
        if not is_dated.all():
            undated = pa.array(np.flatnonzero(~is_dated))
            texts = [self._text(column).take(undated) for column in range(len(self.names))]
            distinct = pa.table(texts, list(map(str, range(len(texts)))))
            distinct = distinct.group_by(distinct.column_names, use_threads=False).aggregate([])
            asides = []
            for cells in zip(*(column.to_pylist() for column in distinct.columns), strict=True):
                row = [clean(cell or "") for cell in cells]
                if any(row) and row != self.names:
                    asides.append(" ".join(filter(None, row))[:40])
                    if not is_aside(row):
                        raise CoalgraphError(
                            f"The row {asides[-1]!r} has no date in column "
                            f"{self.names[date_column]!r}. Give it one, or remove it."
                        )
            if asides:
                text = f"{counted(len(asides), 'row')} of totals or remarks: {listing(asides, 2)}"
                self._request.note("skipped rows", f"Skipped {text}.")
            self.keep(is_dated)

    def keep(self, rows: np.ndarray) -> None:
        mask = pa.array(rows)
        self._columns = [column.filter(mask) for column in self._columns]
        self._encodings.clear()
        if not len(self):
            raise CoalgraphError("It has a header but no readings. Export it again.")

    def stamps(self, date: int, time: int | None = None, usual_order: str | None = None) -> Stamps:
        """Parse a column of stamps, or one of dates with one of times."""
        column = self._columns[date]
        if not len(column):
            raise CoalgraphError("It has a header but no readings. Export it again.")
        if pa.types.is_timestamp(column.type) and time is None:
            if column.null_count:
                raise CoalgraphError("Some rows have no stamp. Give them one, or remove them.")
            ticks, per_second = (
                column.cast(pa.int64()).to_numpy(),
                _TICKS_PER_SECOND[column.type.unit],
            )
            zone = zone_named(column.type.tz) if column.type.tz else None
            return checked(Stamps((ticks + per_second // 2) // per_second, zone is not None, zone))
        if time is None:
            distinct, codes = self._encoded(date)
        else:
            texts = self._text(date).fill_null("")
            days = pc.replace_substring_regex(texts, r"[ T]00:00(:00(\.0+)?)?\s*$", "")
            # A span such as 10:00-10:15 must not pass for a time with an offset.
            times = pc.replace_substring_regex(self._text(time).fill_null("?"), r" ?- ?", " - ")
            distinct, codes = encoded(pc.binary_join_element_wise(days, times, " "))
        if pc.any(pc.match_substring_regex(distinct, r'^\s|\s$|\s\s|[^ -~]|"')).as_py():
            distinct = pa.array([clean(t.replace('"', "")) for t in distinct.to_pylist()])
        return parse_stamps(distinct, self._request.date_order, usual_order)[codes]

    def labels(self, column: int) -> pd.Categorical:
        distinct, codes = self._encoded(column)
        merged, labels = pd.factorize(np.array([clean(t) for t in distinct.to_pylist()], object))
        return pd.Categorical.from_codes(merged, pd.Index(labels, object))[codes]

    def members(self, column: int) -> pd.Categorical:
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

    def holds_words(self, column: int) -> bool:
        return not self._is_numeric(column) and holds_words(self._text(column))

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        """Return the columns as the rows of one array, with NaN for what is missing."""
        texts = (self._text(column) for column in columns if not self._is_numeric(column))
        mark = self._request.decimal or decimal_mark(texts, self._usual_decimal)
        values = np.empty((len(columns), len(self)))

        def parse(rows: range) -> None:
            for row in rows:
                values[row] = self._floats(columns[row], mark)

        size = _CELLS_PER_TASK // max(len(self), 1) + 1
        run_threads(
            parse, [range(len(columns))[i : i + size] for i in range(0, len(columns), size)]
        )
        return values

    def _floats(self, column: int, mark: str) -> np.ndarray:
        try:
            if self._is_numeric(column):
                values = self._columns[column].cast(pa.float64(), safe=False).to_numpy()
            else:
                values = to_floats(self._text(column), mark)
            if (is_absurd := np.abs(values) > 1e30).any():
                raise BadNumber(int(is_absurd.argmax()))
        except BadNumber as bad:
            row = bad.args[0]
            raise CoalgraphError(
                f"{self._text(column)[row].as_py()[:40]!r} in column {self.names[column]!r}, row "
                f"{row + 1} of the table, is not a finite number with the decimal mark {mark!r}. "
                "Correct it, or leave the cell empty."
            ) from None
        return values

    def _is_numeric(self, column: int) -> bool:
        kind = self._columns[column].type
        return pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)

    def _encoded(self, column: int) -> tuple[pa.Array, np.ndarray]:
        if column not in self._encodings:
            self._encodings[column] = encoded(self._text(column))
        return self._encodings[column]

    def _text(self, column: int) -> pa.ChunkedArray:
        try:
            return self._columns[column].cast(pa.string())
        except pa.ArrowException:
            raise CoalgraphError(
                f"Column {self.names[column]!r} holds {self._columns[column].type}, which is "
                "neither text nor numbers. Remove it."
            ) from None
