"""Scheme: the rules under which a country lets a community share energy."""

import datetime
import os
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from .._arguments import check_choice
from .._errors import CoalgraphError, named, use
from ..meters.frames import instants, interval_ends, time_index
from .rate_files import Layout
from .timetable import CLOCK_KEYS, PERIOD_KEYS, Day, Price, Timetable

_PRICES = ("shared_fee", "shared_premium")
_DEFAULTS = {"interval": None, "netted": True, "surplus_owner": "producer", "credit_cap": None}
_FILES = {1: Layout((), (*_PRICES, *_DEFAULTS, *CLOCK_KEYS), (*PERIOD_KEYS, *_PRICES))}
_MONTH_WORDS = ("month", "MS", "ME", "M", "1MS", "1ME", "1M")
_HOUR, _DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)


class Scheme(Timetable):
    """How shared energy is counted, and what it costs and earns.

    Before tax, one shared kWh saves ``buy - sell - shared_fee + shared_premium``. Both rates are
    numbers, vary by time of use (see `during`), or are Series, as in :class:`Tariff`. No legal
    rate is built in.

    Parameters
    ----------
    shared_fee : float or pandas.Series
        Money per shared kWh that its receiver still pays, such as a grid fee. It is taxed.
    shared_premium : float or pandas.Series
        Money per shared kWh that the community earns. Half goes to those who gave the energy and
        half to those who received it, before they settle with each other.
    interval : str, optional
        Imports and exports are summed over it before they are matched: a part of a day such as
        ``"1h"``, ``"1D"``, or ``"month"``. Own bills stay at the meter's step, which is the
        default.
    netted : bool
        False if load and generation are a grid meter's import and export, so that both are billed
        where an interval has both.
    surplus_owner : {"producer", "member"}
        Under a key, who exports what a member cannot use of its share.
    credit_cap : {None, "month", "carry"}
        "month" limits a member's export credit to that month's cost of energy, before tax.
        "carry" also carries the rest forward. The cap holds for a member alone, too.
    holidays, first_day, last_day, tz
        The calendar of the rates, as in :class:`Tariff`.

    Attributes
    ----------
    interval, netted, surplus_owner, credit_cap
        As given.

    Examples
    --------
    A fee of 0.10 takes 0.50 of the 1.10 that five shared kWh would save:

    >>> noon = pd.DatetimeIndex(["2026-06-01 12:00"])
    >>> load = pd.DataFrame({"roof": 0.0, "flat": 5.0}, noon)
    >>> generation = pd.DataFrame({"roof": 8.0, "flat": 0.0}, noon)
    >>> scheme = cg.Scheme(shared_fee=0.10)
    >>> game = cg.PVSharingGame(load, generation, cg.Tariff(0.30, 0.08), scheme=scheme)
    >>> round(game.value(["roof", "flat"]), 2)
    0.6
    """

    def __init__(
        self,
        shared_fee: Price = 0,
        shared_premium: Price = 0,
        interval: str | datetime.timedelta | None = None,
        netted: bool = True,
        surplus_owner: str = "producer",
        credit_cap: str | None = None,
        *,
        holidays: Iterable[Day] | None = None,
        first_day: Day | None = None,
        last_day: Day | None = None,
        tz: str | None = None,
    ) -> None:
        rates = {"shared_fee": shared_fee, "shared_premium": shared_premium}
        super().__init__(rates, holidays, first_day, last_day, tz)
        if not isinstance(netted, bool | np.bool_):
            raise CoalgraphError(named("netted"), f" must be True or False; got {netted!r}.")
        if credit_cap is not None:
            check_choice("credit_cap", credit_cap, ("month", "carry"))
        check_choice("surplus_owner", surplus_owner, ("producer", "member"))
        self._step = None if interval is None else _check_step(interval)
        self._settings = dict(
            zip(_DEFAULTS, (interval, bool(netted), surplus_owner, credit_cap), strict=True)
        )

    interval = property(lambda self: self._settings["interval"])
    netted = property(lambda self: self._settings["netted"])
    surplus_owner = property(lambda self: self._settings["surplus_owner"])
    credit_cap = property(lambda self: self._settings["credit_cap"])

    def during(
        self,
        hours: str | Iterable[int] | None = None,
        *,
        weekdays: Iterable[int] | None = None,
        months: Iterable[int] | None = None,
        dates: Iterable[Day] | None = None,
        first_day: Day | None = None,
        last_day: Day | None = None,
        shared_fee: float | None = None,
        shared_premium: float | None = None,
    ) -> "Scheme":
        """Return this scheme with other rates in a period, as :meth:`Tariff.during` does.

        Examples
        --------
        >>> cg.Scheme(shared_fee=0.04).during(first_day="2027-01-01", shared_fee=0.06)
        Scheme(shared_fee=0.04).during(first_day='2027-01-01', shared_fee=0.06)
        """
        when = (hours, weekdays, months, dates, first_day, last_day)
        rates = {"shared_fee": shared_fee, "shared_premium": shared_premium}
        return self._during(dict(zip(PERIOD_KEYS, when, strict=True)), rates)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> "Scheme":
        """Read a scheme from a ``.toml`` or ``.json`` file.

        The file holds ``version = 1``, any arguments of `Scheme`, and any number of ``periods``,
        each with the arguments of `during`. Any other key is an error.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "scheme.json")
        ...     _ = path.write_text('{"version": 1, "shared_fee": 0.04, "interval": "1h"}')
        ...     cg.Scheme.from_file(path)
        Scheme(shared_fee=0.04, interval='1h')
        """
        return cls._read(path, _FILES)

    def _slots(self, index: pd.Index) -> np.ndarray:
        """A label for each row of a sorted index. Rows that are matched together share one."""
        if self._step is None or len(index) == 1:
            return np.arange(len(index))
        index = self._on_own_clock(index)
        starts = self._labels(time_index(index, "A scheme's interval"))
        ends = self._labels(interval_ends(index) - pd.Timedelta(seconds=1))
        if (starts != ends).any() and (starts[1:] == starts[:-1]).any():
            raise CoalgraphError(
                f"The meter interval at {index[np.argmax(starts != ends)]} lies in two of the "
                f"scheme's intervals of {self.interval}. Resample the meters to a step that "
                "divides it."
            )
        return starts

    def _is_finer_than(self, hours: np.ndarray) -> bool:
        """Whether meter intervals of these lengths are too long for this scheme."""
        is_fixed = isinstance(self._step, pd.Timedelta)
        return is_fixed and bool(hours.min() * _HOUR > self._step)  # type: ignore[operator]

    def _labels(self, stamps: pd.DatetimeIndex) -> np.ndarray:
        clock = stamps.tz_localize(None)
        if not isinstance(self._step, pd.Timedelta):
            starts = clock.to_numpy().astype("datetime64[M]")
        elif self._step <= _HOUR:  # The hour that the clocks repeat is two intervals.
            starts = instants(stamps) - (clock - clock.floor(self._step)).to_numpy()
        else:
            starts = clock.floor(self._step).to_numpy()
        return np.maximum.accumulate(starts.astype("datetime64[s]").astype(np.int64))

    def __repr__(self) -> str:
        return self._written(dict.fromkeys(_PRICES, 0) | _DEFAULTS, **self._settings)


def _check_step(interval: object) -> pd.Timedelta | str:
    if isinstance(interval, str) and interval in _MONTH_WORDS:
        return "month"
    with suppress(TypeError, ValueError):
        if isinstance(interval, pd.offsets.BaseOffset):
            return _check_step(interval.freqstr)
        if isinstance(interval, str):
            interval = interval if interval[:1].isdigit() else f"1{interval}"
        if isinstance(interval, str | datetime.timedelta | np.timedelta64):
            step = pd.Timedelta(interval)
            if step >= pd.Timedelta(seconds=1) and not _DAY % step:
                return step
    raise CoalgraphError(
        named("interval"),
        " must divide a day, as ",
        use(interval="1h"),
        f" does, or be 'month'; got {interval!r}.",
    )
