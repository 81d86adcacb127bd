"""Tariff: what the grid charges a member, and what it pays for a kWh."""

import os
from collections.abc import Iterable

import pandas as pd

from .._errors import CoalgraphError
from .rate_files import Layout
from .timetable import CLOCK_KEYS, PERIOD_KEYS, Day, Price, Timetable

_PRICES = ("buy", "sell")
_MONTHLY = ("fixed_fee", "peak_charge", "peak_floor_kw")
_CHARGES = (*_MONTHLY, "tax")
_FILES = {
    1: Layout(_PRICES, (), ("hours", "weekdays", "months", *_PRICES)),
    2: Layout(_PRICES, (*_CHARGES, *CLOCK_KEYS), (*PERIOD_KEYS, *_PRICES, *_CHARGES)),
}


class Tariff(Timetable):
    """What a member pays the grid, and is paid by it. In a month, that is::

        (1 + tax) * (sum(buy * import) + peak_charge * max(peak kW, peak_floor_kw) + fixed_fee)
        - sum(sell * export)

    Each rate is a number, varies by time of use (see `during`), or is a Series. A Series is
    stamped at the start of each rate's interval, which may span several meter intervals.

    Parameters
    ----------
    buy, sell : float or pandas.Series
        Money per kWh from the grid, before tax, and per kWh sent to it. They may be negative.
    fixed_fee : float or pandas.Series
        Money per calendar month.
    peak_charge : float or pandas.Series
        Money per kW and calendar month, on the member's highest import of a meter interval.
    peak_floor_kw : float or pandas.Series
        The least peak that is charged.
    tax : float or pandas.Series
        A share from 0 to 1, such as 0.2 for 20% VAT. Exports are not taxed.
    holidays : iterable of dates, optional
        Days that count as Sundays, such as ``"2026-04-06"``, or ``"12-25"`` for every year.
    first_day, last_day : date or str, optional
        The dates of validity, both included. Meter data outside them is refused.
    tz : str, optional
        The time zone of the tariff's hours, days and billing months. Default: the meter data's.

    Examples
    --------
    >>> cg.Tariff(0.30, 0.08, fixed_fee=5, tax=0.2).during("17:00-21:00", buy=0.40)
    Tariff(buy=0.3, sell=0.08, fixed_fee=5.0, tax=0.2).during(hours='17:00-21:00', buy=0.4)
    """

    def __init__(
        self,
        buy: Price,
        sell: Price,
        fixed_fee: Price = 0,
        peak_charge: Price = 0,
        peak_floor_kw: Price = 0,
        tax: Price = 0,
        *,
        holidays: Iterable[Day] | None = None,
        first_day: Day | None = None,
        last_day: Day | None = None,
        tz: str | None = None,
    ) -> None:
        given = (buy, sell, fixed_fee, peak_charge, peak_floor_kw, tax)
        rates = dict(zip((*_PRICES, *_CHARGES), given, strict=True))
        super().__init__(rates, holidays, first_day, last_day, tz)

    def during(
        self,
        hours: str | Iterable[int] | None = None,
        *,
        weekdays: Iterable[int] | None = None,
        months: Iterable[int] | None = None,
        buy: float | None = None,
        sell: float | None = None,
        dates: Iterable[Day] | None = None,
        first_day: Day | None = None,
        last_day: Day | None = None,
        fixed_fee: float | None = None,
        peak_charge: float | None = None,
        peak_floor_kw: float | None = None,
        tax: float | None = None,
    ) -> "Tariff":
        """Return this tariff with other rates in a period. Where periods overlap, the last wins.

        Each interval is matched on its own date and hour. A rate that is left out stays as it was.

        Parameters
        ----------
        hours : str or iterable of int, optional
            A span such as ``"15:00-20:00"`` or ``"22:30-06:30"``, or hours from 0 to 23, such as
            ``range(15, 20)``. Default: all day.
        weekdays : iterable of int, optional
            From 0 (Monday) to 6 (Sunday, and the tariff's holidays). Default: all.
        months : iterable of int, optional
            From 1 to 12. Default: all.
        buy, sell, tax : float, optional
            The rates in that period.
        dates : iterable of dates, optional
            Only these days, written like the tariff's holidays.
        first_day, last_day : date or str, optional
            The period's first and last day, as for a change of prices.
        fixed_fee, peak_charge, peak_floor_kw : float, optional
            The monthly rates, which take no hours or weekdays. A month in which one changes is
            charged its mean.

        Examples
        --------
        >>> tariff = cg.Tariff(0.30, 0.08).during(first_day="2026-07-01", buy=0.33)
        >>> tariff.prices(pd.date_range("2026-06-30", periods=2))["buy"].tolist()
        [0.3, 0.33]
        """
        given = (buy, sell, fixed_fee, peak_charge, peak_floor_kw, tax)
        rates = dict(zip((*_PRICES, *_CHARGES), given, strict=True))
        monthly = [name for name in _MONTHLY if rates[name] is not None]
        if monthly and not (hours is None and weekdays is None):
            raise CoalgraphError(
                f"{monthly[0]} holds for a whole month, so it cannot vary by hour or weekday. "
                "Give it a period of its own, with months, first_day or last_day."
            )
        when = (hours, weekdays, months, dates, first_day, last_day)
        return self._during(dict(zip(PERIOD_KEYS, when, strict=True)), rates)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> "Tariff":
        """Read a flat or time-of-use tariff from a ``.toml`` or ``.json`` file.

        The file holds ``version = 2``, the arguments of `Tariff`, and any number of ``periods``,
        each with the arguments of `during`. Any other key is an error. Version 1 has only ``buy``
        and ``sell``, by ``hours``, ``weekdays`` and ``months``.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> text = '''
        ... version = 2
        ... buy = 0.091
        ... sell = 0.07
        ... tax = 0.2
        ...
        ... [[periods]]
        ... hours = "15:00-20:00"
        ... buy = 0.184
        ... '''
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "tariff.toml")
        ...     _ = path.write_text(text)
        ...     cg.Tariff.from_file(path)
        Tariff(buy=0.091, sell=0.07, tax=0.2).during(hours='15:00-20:00', buy=0.184)
        """
        return cls._read(path, _FILES)

    def prices(self, index: pd.Index) -> pd.DataFrame:
        """Return the columns ``buy`` and ``sell``, before tax, for each interval of an index.

        An interval that has no price, or more than one, is an error.

        Examples
        --------
        >>> tariff = cg.Tariff(0.30, 0.08).during([18], buy=0.40)
        >>> tariff.prices(pd.date_range("2026-01-05 17:00", periods=2, freq="h"))
                             buy  sell
        2026-01-05 17:00:00  0.3  0.08
        2026-01-05 18:00:00  0.4  0.08
        """
        return self._frame(_PRICES, index)

    def __repr__(self) -> str:
        return self._written(dict.fromkeys(_CHARGES, 0))
