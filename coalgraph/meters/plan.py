"""The plan of reading: what each table, column and row label of the files means, and why."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from .._errors import CoalgraphError, listing, named
from .._files import write_whole
from .._result import Result
from .plan_file import plan_text, read_plan
from .table_plan import ColumnPlan, LabelPlan, TablePlan, checked_fields

_TABLES_SHOWN = 6


@dataclass(frozen=True, eq=False, repr=False)
class ReadingPlan(Result):
    """How meter files are read, with the evidence for each decision.

    Get one from :attr:`MeterData.plan`, from the ``plan`` of a refusal, or from :meth:`load`. Give
    it to :func:`read_meters` to read the same files, or others with the same columns.

    Attributes
    ----------
    tables : tuple
        An entry for each kind of table, with the fields that :meth:`change` names.
    tz, encoding : str or None
        The arguments of :func:`read_meters`, if they were given.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "mill.csv")
    >>> _ = path.write_text("time,load_kwh\\n2024-06-01 12:00,2\\n2024-06-01 13:00,3\\n")
    >>> plan = cg.read_meters(path).plan.change(column="load_kwh", unit="Wh")
    >>> plan.save(path.with_name("plan.json"))
    >>> plan = cg.ReadingPlan.load(path.with_name("plan.json"))
    >>> cg.read_meters(path, plan=plan).load_kwh["mill"].tolist()
    [0.002, 0.003]
    >>> folder.cleanup()
    """

    tables: tuple[TablePlan, ...] = ()
    tz: str | None = None
    encoding: str | None = None

    def change(
        self,
        *,
        file: str | None = None,
        sheet: str | None = None,
        column: str | None = None,
        label: str | None = None,
        **changes: Any,
    ) -> "ReadingPlan":
        """Return the plan with some decisions replaced. None leaves a decision to the evidence.

        Parameters
        ----------
        file, sheet : str, optional
            Change only the tables of this file or sheet, named as the plan prints it.
        column, label : str, optional
            Change this column, or the rows with this label, and not the table as a whole.
        **changes
            Of a column or a label: ``role``, ``unit``, ``member`` and ``cumulative``.
            Of a table: ``skip``, ``layout``, ``shape``,
            ``header_rows``, ``first_row``, ``member``, ``values``, ``unit``, ``stamp``, ``clock``,
            ``date_order`` and ``decimal``. The manual lists their values.
        """
        tables, n_changed = [], 0
        for table in self.tables:
            if sheet in (None, table.sheet) and (file is None or file in table.files):
                changed = _changed(table, column, label, changes)
                n_changed += changed is not None
                if changed and file is not None:
                    if others := tuple(name for name in table.files if name != file):
                        tables.append(replace(table, files=others))
                    changed = replace(changed, files=(file,))
                table = changed or table
            tables.append(table)
        if not n_changed:
            known: dict[str, tuple[str | None, Iterable[str]]] = {
                "file": (file, (name for t in self.tables for name in t.files)),
                "sheet": (sheet, (t.sheet for t in self.tables)),
                "column": (column, (c.name for t in self.tables for c in t.columns)),
                "label": (label, (row.label for t in self.tables for row in t.labels)),
            }
            asked = [
                f"the {what} {name!r} (it has {listing(dict.fromkeys(names)) or 'none'})"
                for what, (name, names) in known.items()
                if name is not None
            ]
            raise CoalgraphError(f"The plan has no table with {' and '.join(asked) or 'anything'}.")
        return replace(self, tables=tuple(tables))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as versioned JSON, with a line per column for you to edit."""
        write_whole(path, plan_text(self.tables, self.tz, self.encoding).encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "ReadingPlan":
        """Read a plan that :meth:`save` wrote, or that you wrote or edited."""
        return cls(*read_plan(path))

    def _headline(self) -> str:
        texts = [table.text() for table in self.tables[:_TABLES_SHOWN]]
        if len(self.tables) > _TABLES_SHOWN:
            texts.append(
                f"And {len(self.tables) - _TABLES_SHOWN:,} more, which a saved plan shows."
            )
        return "\n\n".join(texts) or "An empty plan."

    def _table(self) -> pd.DataFrame:
        return pd.DataFrame()

    def _repr_html_(self) -> str:
        return super()._repr_html_().replace("<p>", "<pre>").replace("</p>", "</pre>")


def plan_of(tables: Iterable[TablePlan], tz: str | None, encoding: str | None) -> ReadingPlan:
    """Say once what holds for several files."""
    alike: dict[str, tuple[TablePlan, list[str]]] = {}
    for table in tables:
        alike.setdefault(repr(replace(table, files=())), (table, []))[1].extend(table.files)
    merged = (replace(table, files=tuple(files)) for table, files in alike.values())
    return ReadingPlan(tuple(merged), tz, encoding)


def _changed(
    table: TablePlan, column: str | None, label: str | None, changes: Mapping[str, Any]
) -> TablePlan | None:
    """None if the table has no such column or label."""
    if not changes:
        raise CoalgraphError(
            "Say what to change, such as ", named("role"), " or ", named("unit"), "."
        )
    if label is not None:
        fields = checked_fields(LabelPlan, changes, fixed=("column", "label"))
        fields["why"] = "given"
        hits = [row.label == label and column in (None, row.column) for row in table.labels]
        labels = (
            replace(row, **fields) if hit else row
            for row, hit in zip(table.labels, hits, strict=True)
        )
        return replace(table, labels=tuple(labels)) if any(hits) else None
    if column is not None:
        fields = checked_fields(ColumnPlan, changes, fixed=("name",))
        fields["why"] = "given"
        columns = tuple(replace(c, **fields) if c.name == column else c for c in table.columns)
        is_there = any(c.name == column for c in table.columns)
        return replace(table, columns=columns) if is_there else None
    fields = checked_fields(TablePlan, changes, fixed=("files", "sheet", "columns", "labels"))
    why = {**table.why, **dict.fromkeys(fields, "given")}
    if fields.keys() & {"header_rows", "shape", "layout"}:
        # Under another header there are other columns.
        table = replace(table, columns=(), labels=(), first_row=None, stamp=None)
    return replace(table, **fields, why=why)
