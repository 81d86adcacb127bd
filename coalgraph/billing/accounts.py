"""The figures on a printed statement, for one member or for all."""

from typing import Any

import numpy as np
import pandas as pd

from ..markets.sharing.money import flows_under
from .bars import bar_chart
from .result import PVSharing

_MAX_DAILY_BARS = 62
# Each line's name in full and over a column, and the energy that it goes by.
_LINES = {
    "energy": ("Energy from the grid", "Energy", "bought_kwh"),
    "shared_fee": ("Fee on shared energy", "Shared fee", None),
    "peak_charge": ("Peak charge", "Peak charge", None),
    "fixed_fee": ("Fixed fee", "Fixed fee", None),
    "tax": ("Tax", "Tax", None),
    "export_credit": ("Credit for energy sold to the grid", "Export credit", "sold_kwh"),
    "shared_premium": ("Premium on shared energy", "Premium", None),
    "paid_to_members": ("Paid to other members", "To other members", None),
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
        self._bar_names = np.array(self._bars.strftime("%d" if self._is_daily else "%b %y"))

    @property
    def _is_daily(self) -> bool:
        return self._bars.freqstr == "D"

    def of(self, members: slice) -> dict[str, Any]:
        """The sums over some members, for the months in which any of them is billed."""
        rows = self._is_billed[:, members].any(axis=1)
        monthly = {name: a[rows, members].sum(axis=1).round(3) for name, a in self._amounts.items()}
        bars = rows[self._month_of_bar]
        return {
            "first": self._first[rows][0].item(),
            "last": self._last[rows][-1].item(),
            "lines": {name: words for name, words in _LINES.items() if monthly[name].any()},
            "sums": {name: amounts.sum() for name, amounts in monthly.items()},
            "alone": self._alone[members].sum(),
            "peak_kw": self._ledger.peak_kw[rows, members],
            "withheld": self._ledger.withheld[:, members].sum(),
            "months": [
                {"name": month, **{name: amounts[row] for name, amounts in monthly.items()}}
                for row, month in enumerate(self._month_names[rows])
            ],
            "per": "day" if self._is_daily else "month",
            "chart": bar_chart(self._bar_names[bars], self._bar_kwh[bars, members].sum(axis=1)),
        }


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
