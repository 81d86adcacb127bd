"""MeterData: load and generation of a set of members, on one clock."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property, partial

import pandas as pd

from .._arguments import check_choice, check_number
from .._errors import CoalgraphError, joined, listing
from .._result import Result
from .filling import METHODS, filled
from .frames import check_energy, interval_hours
from .notes import Note, counted, sentences
from .plan import ReadingPlan
from .quality import quality_table
from .resampling import resampled
from .steps import Step

_NOTES_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False)
class MeterData(Result):
    """Load and generation, with a row per interval and a column per member.

    A meter that sees only the grid connection gives import as load and export as generation.

    Parameters
    ----------
    load_kwh, generation_kwh : pandas.DataFrame
        Energy per interval in kWh, stamped at the interval's start. NaN marks a missing reading.

    Examples
    --------
    >>> hours = pd.date_range("2024-06-01 12:00", periods=3, freq="h")
    >>> load = pd.DataFrame({"mill": [2.0, np.nan, 4.0]}, hours)
    >>> meters = cg.MeterData(load, pd.DataFrame({"mill": 5.0}, hours))
    >>> meters.fill("linear").surplus_kw["mill"].tolist()
    [3.0, 2.0, 1.0]
    """

    load_kwh: pd.DataFrame
    generation_kwh: pd.DataFrame
    _notes: tuple[Note, ...] = field(default=(), init=False)
    _plan: ReadingPlan | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        load, generation = check_energy(self.load_kwh, self.generation_kwh, allow_missing=True)
        object.__setattr__(self, "load_kwh", load)
        object.__setattr__(self, "generation_kwh", generation)

    @property
    def surplus_kw(self) -> pd.DataFrame:
        """Generation minus load, as mean power over each interval in kW."""
        load = self.load_kwh
        surplus = self.generation_kwh.to_numpy() - load.to_numpy()
        surplus /= interval_hours(load.index)[:, None]
        return pd.DataFrame(surplus, load.index, load.columns, copy=False)

    @property
    def notes(self) -> tuple[str, ...]:
        """All that was assumed, changed or left out since the files, a sentence each.

        Those that could change a bill come first.
        """
        return sentences(self._notes, self.load_kwh.shape[1])

    @property
    def plan(self) -> ReadingPlan | None:
        """How the files were read, with the evidence; None for frames that came from no file."""
        return self._plan

    @cached_property
    def quality(self) -> pd.DataFrame:
        """A row per member, with the signs of trouble in its load and generation.

        ``coverage`` is the share of intervals that have both, and ``gaps`` counts the runs that do
        not. ``longest_gap_h``, ``longest_zero_h`` and ``longest_flat_h`` are the longest runs, in
        hours, of missing values, of zeros and of one other value. ``negative`` counts values below
        zero, and ``outliers`` those over ten times the 99th percentile of the non-zero values.
        ``notes`` has a word or two for each of the :attr:`notes` that concern the member.
        """
        return quality_table(self.load_kwh, self.generation_kwh, self._notes)

    def resample(self, step: str | timedelta) -> "MeterData":
        """Return the same energy at another step.

        A longer interval is the sum of its parts, and is missing if any part is: fill first to
        keep what the others hold. Shorter intervals share the energy evenly.

        Parameters
        ----------
        step : str or datetime.timedelta
            Such as "15min", "1h", "1D" (local days) or "MS" (months). It must be a multiple or a
            whole fraction of the present step.
        """
        return self._changed(partial(resampled, length=step))

    def fill(self, method: str = "profile", limit: str | timedelta | None = None) -> "MeterData":
        """Return the data with estimates in its gaps. Measured values stay as they are.

        Parameters
        ----------
        method : {"profile", "linear", "zero"}
            "profile" interpolates between the nearest days that have a reading at the same time
            of day, and so keeps PV out of the night; without such a day it is "linear", which
            joins the readings on either side. Only "zero" fills a series without any reading.
        limit : str or datetime.timedelta, optional
            The longest gap to fill, such as "2h". Longer gaps stay missing as a whole.
        """
        method = check_choice("method", method, METHODS)
        return self._changed(partial(filled, method=method, limit=limit))

    def drop(
        self,
        members: Hashable | Iterable[Hashable] = None,
        *,
        min_coverage: float = 1.0,
        axis: str = "members",
    ) -> "MeterData":
        """Return the data without the named members or, if none are, without what has gaps.

        Parameters
        ----------
        members : name or list of names, optional
            The members to leave out.
        min_coverage : float
            Without ``members``: the share of its readings that a member or interval needs to stay.
        axis : {"members", "intervals"}
            Without ``members``: which of the two to leave out.
        """
        min_coverage = check_number("min_coverage", min_coverage, at_least=0, at_most=1)
        by_member = check_choice("axis", axis, ("members", "intervals")) == "members"
        load, generation = self.load_kwh, self.generation_kwh
        labels = load.columns if by_member else load.index
        if members is None:
            coverage = (load.notna() & generation.notna()).mean(axis=0 if by_member else 1)
            stays = coverage.to_numpy() >= min_coverage
        elif not by_member or min_coverage != 1:
            raise CoalgraphError("Name members, or give min_coverage and axis, but not both.")
        else:
            is_list = isinstance(members, Iterable) and not isinstance(members, str)
            names = list(members) if is_list else [members]  # type: ignore[arg-type]
            if unknown := [name for name in names if name not in labels]:
                raise CoalgraphError(
                    f"There is no member {listing(unknown)}; there are {listing(labels)}."
                )
            stays = ~labels.isin(names)
        if stays.all():
            return self
        if not stays.any():
            raise CoalgraphError(f"That would drop all {axis}. Drop fewer, or fill the gaps.")
        where = (slice(None), stays) if by_member else (stays, slice(None))
        kept = set(load.columns[where[1]])
        notes = [
            note._replace(members=tuple(m for m in note.members if m in kept))
            for note in self._notes
            if not note.members or kept.intersection(note.members)
        ]
        text = f"Dropped {counted((~stays).sum(), axis[:-1])}: {listing(labels[~stays], 3)}."
        return noted(
            load.loc[where], generation.loc[where], [*notes, Note("dropped", text)], self._plan
        )

    def _changed(
        self, change: Callable[[pd.DataFrame, str], tuple[pd.DataFrame, list[Note]]]
    ) -> "MeterData":
        load, of_load = change(self.load_kwh, "load")
        generation, of_generation = change(self.generation_kwh, "generation")
        return noted(load, generation, [*self._notes, *of_load, *of_generation], self._plan)

    def _headline(self) -> str:
        stamps, notes = self.load_kwh.index, self.notes
        step = getattr(stamps, "freq", None)
        is_fixed = isinstance(step, pd.offsets.Hour | pd.offsets.Minute | pd.offsets.Second)
        length = f" of {Step('s', step.nanos // 10**9)}" if step and is_fixed else ""
        zone = f" ({stamps.tz})" if getattr(stamps, "tz", None) else ""
        lines = [
            f"MeterData: {counted(self.load_kwh.shape[1], 'member')}, "
            f"{counted(len(stamps), 'interval')}{length} from {stamps[0]} to {stamps[-1]}{zone}",
            *("- " + note for note in notes[:_NOTES_SHOWN]),
        ]
        if len(notes) > _NOTES_SHOWN:
            lines.append(f"- and {counted(len(notes) - _NOTES_SHOWN, 'more note')}")
        return joined("\n", lines)

    def _table(self) -> pd.DataFrame:
        load, generation = self.load_kwh, self.generation_kwh
        table = pd.DataFrame(
            {"load_kwh": load.sum(min_count=1), "generation_kwh": generation.sum(min_count=1)}
        )
        missing = (load.isna() | generation.isna()).sum()
        return table.assign(missing=missing) if missing.any() else table


def noted(
    load_kwh: pd.DataFrame,
    generation_kwh: pd.DataFrame,
    notes: Iterable[Note],
    plan: ReadingPlan | None = None,
) -> MeterData:
    """Return a MeterData that carries the notes on how it came about."""
    meters = MeterData(load_kwh, generation_kwh)
    object.__setattr__(meters, "_notes", tuple(notes))
    object.__setattr__(meters, "_plan", plan)
    return meters
