"""Find a utility's table by the names of its columns."""

from collections.abc import Collection

from ..files.sheets import Sheet
from ..files.table import Table
from ..words import key


def utility_table(sheet: Sheet, *required: Collection[str]) -> tuple[Table, list[int]] | None:
    """The table whose header has one of each set of keys, and the positions of those columns."""
    for number, row in enumerate(sheet.head[:20]):
        if len(row) < 500:
            columns = [column_of(row, keys) for keys in required]
            if None not in columns:
                return sheet.table(row, number + 1), columns  # type: ignore[return-value]
    return None


def column_of(names: list[str], keys: Collection[str]) -> int | None:
    return next((number for number, name in enumerate(names) if key(name) in keys), None)
