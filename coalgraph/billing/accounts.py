"""The figures on a printed statement, for one member or for all."""

from typing import Any

import numpy as np
import pandas as pd

from ..markets.sharing.community import Community
from ..markets.sharing.money import flows_under
from .bars import bar_chart
from .result import PVSharing

_MAX_DAILY_BARS = 62
# Each line's name in full and over a column, and what it goes by.
_LINES = {
    "energy": ("Energy from the grid", "Energy", "{bought_kwh:,.1f} kWh at {buy}"),
    "shared_fee": ("Fee on shared energy", "Shared fee", "{shared_fee} per kWh"),
    "peak_charge": ("Peak charge", "Peak charge", "{peak_kw}{peak_charge} per kW and month"),
    "fixed_fee": ("Fixed fee", "Fixed fee", "{fixed_fee} a month"),
    "tax": ("Tax", "Tax", "{tax}%"),
    "export_credit": ("Energy sold to the grid", "Export credit", "{sold_kwh:,.1f} kWh at {sell}"),
    "shared_premium": ("Premium", "Premium", "{shared_premium} per shared kWh, for both sides"),
    "paid_to_members": (
        "Paid to other members",
        "To other members",
        "{shared_in_kwh:,.1f} kWh in, {shared_out_kwh:,.1f} out",
    ),
}


class Accounts:
    """A study's statements as arrays by month and member."""

    def __init__(self, result: PVSharing) -> None:
        community, statements = result._community, result.statements
        shape = community.present.shape
        self._amounts = {
            str(k): column.to_numpy().reshape(shape) for k, column in statements.items()
        }
        self._alone = result.rounded_bills()["alone"].to_numpy()
        self._ledger = result._scenarios["coalition"].ledger
        self._is_billed = community.present | (self._amounts["total"] != 0)
        self._rates, self._tariff_of = _rate_ranges(community), community.tariff_of
        months = pd.DatetimeIndex(community.months).to_period("M")
        self._month_names = np.array(months.strftime("%b %Y"))
        self._first = np.maximum(community.months, community.days[0])
        self._last = np.minimum(
            (community.months + 1).astype("datetime64[D]") - 1, _last_day(result)
        )
        self._bars, self._month_of_bar = months, np.arange(len(months))
        self._bar_kwh = np.stack(list(self._ledger.kwh.values()), axis=-1)
        days = community.days[community.edges("day")[:-1]]
        if len(months) < len(days) <= _MAX_DAILY_BARS:
            self._bars, self._bar_kwh = pd.DatetimeIndex(days).to_period("D"), _daily_kwh(result)
            self._month_of_bar = np.searchsorted(community.months, days.astype("datetime64[M]"))
        self._bar_names = np.array(self._bars.strftime("%d" if self._is_daily else "%b '%y"))

    @property
    def _is_daily(self) -> bool:
        return self._bars.freqstr == "D"

    def of(self, members: slice) -> dict[str, Any]:
        """The sums over some members, for the months in which any of them is billed."""
        rows = self._is_billed[:, members].any(axis=1)
        monthly = {name: a[rows, members].sum(axis=1).round(3) for name, a in self._amounts.items()}
        sums = {name: amounts.sum() for name, amounts in monthly.items()}
        bars, basis = rows[self._month_of_bar], sums | self._rates_of(rows, members)
        return {
            "first": self._first[rows][0].item(),
            "last": self._last[rows][-1].item(),
            "lines": {
                name: (words, column, detail.format_map(basis))
                for name, (words, column, detail) in _LINES.items()
                if monthly[name].any()
            },
            "sums": sums,
            "alone": self._alone[members].sum(),
            "withheld": self._ledger.withheld[:, members].sum(),
            "months": [
                {"name": month, **{name: amounts[row] for name, amounts in monthly.items()}}
                for row, month in enumerate(self._month_names[rows])
            ],
            "per": "day" if self._is_daily else "month",
            "chart": bar_chart(self._bar_names[bars], self._bar_kwh[bars, members].sum(axis=1)),
        }

    def _rates_of(self, rows: np.ndarray, members: slice) -> dict[str, str]:
        """In words, the rates in some months, and the peak if there is only one."""
        tariffs, peaks = self._tariff_of[members], self._ledger.peak_kw[rows, members]
        words = {name: _span(ends[rows][..., tariffs]) for name, ends in self._rates.items()}
        return words | {"peak_kw": f"{peaks.item():,.2f} kW at " if peaks.size == 1 else ""}


def _rate_ranges(community: Community) -> dict[str, np.ndarray]:
    """Each rate by month, lowest and highest, and tariff. Tax is in percent."""
    rates = community.rates._asdict() | {"tax": 100 * community.rates.tax}
    for name in ("shared_fee", "shared_premium"):
        rates[name] = np.broadcast_to(getattr(community, name)[:, None], community.rates.buy.shape)
    months = community.split("month")
    return {
        name: np.array([(rate[rows].min(axis=0), rate[rows].max(axis=0)) for rows in months])
        for name, rate in rates.items()
    }


def _span(rates: np.ndarray) -> str:
    ends = dict.fromkeys(f"{round(rate, 6) + 0.0:,.10g}" for rate in (rates.min(), rates.max()))
    return " to ".join(ends).replace("-", "\N{MINUS SIGN}")


def _last_day(result: PVSharing) -> np.datetime64:
    """A reading may span many days."""
    community = result._community
    return community.days[-1] + max(round(community.hours[-1] / 24) - 1, 0)


def _daily_kwh(result: PVSharing) -> np.ndarray:
    """Bought, received, given and sold, along an axis after days and members."""
    coalition = result._scenarios["coalition"]
    flows = flows_under(result._community, coalition.schedule, coalition.share)
    kinds = (flows.imported - flows.received, flows.taken, flows.given, flows.sold)
    starts = result._community.edges("day")[:-1]
    return np.stack([np.add.reduceat(kwh, starts) for kwh in kinds], axis=-1)
