"""What a study of PV sharing should tell its reader unasked."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._errors import Message, listing, use
from ..allocation.core import stability
from ..allocation.result import Allocation
from ..games.evaluation import table_within
from ..markets.sharing.community import Community, Schedule
from ..markets.sharing.game import PVSharingGame
from ..markets.sharing.matching import merit_order
from ..markets.sharing.money import Ledger, Share, ledger

# A result checks its own stability only where that takes a moment.
_MAX_READINGS = 3e6
_TABLE_SECONDS = 1.0
_ORDER_SECONDS = 1e-3


def money(amount: float) -> str:
    return f"{amount:.2g}" if 0 < abs(amount) < 0.005 else f"{amount + 0.0:,.2f}"


def stable_rule(game: PVSharingGame) -> Message:
    if not game._has_core_proof():
        return Message("")
    return Message(" Under ", use(rule="marginal_price"), ", no member or group gains by leaving.")


def loser_notes(saving: pd.Series, noise: float) -> Iterator[str]:
    if len(losses := -saving[saving < -noise].sort_values(kind="stable")):
        yield (
            f"Worse off than alone: {listing(losses.index, 4)}, by "
            f"{'up to ' * (len(losses) > 1)}{money(losses.iloc[0])}."
        )


def stability_notes(game: PVSharingGame, allocation: Allocation, noise: float) -> Iterator[str]:
    is_small = game._community.load.size <= _MAX_READINGS
    if is_small and table_within(game, _TABLE_SECONDS):
        method = "exact"
    elif is_small and game.estimated_seconds("order") <= _ORDER_SECONDS:
        method = "search"
    else:
        yield "Not checked for stability: stability(result.game, result.allocation) does that."
        return
    # An estimate's own error is no objection.
    tolerance = noise + (allocation.error.sum() if allocation.method == "analytic" else 0)
    found = stability(game, allocation, method=method, tolerance=tolerance, progress=False)
    if found.excess > tolerance:
        group = found.worst_coalition
        yield (
            f"The split is unstable: {listing(group, 4)} would save {money(found.excess)} more "
            f"{'alone' if len(group) == 1 else 'as a group of their own'}."
        )
    elif found.in_core is False:
        yield f"The split is unstable: another rule would save {money(found.unallocated)} more."
    elif found.in_core is None:
        yield "A search found no group that gains by leaving, but stability is not proven."


def key_notes(
    community: Community, schedule: Schedule, share: Share | None, paid: Ledger, noise: float
) -> Iterator[str]:
    if share is merit_order:
        if community.scheme.surplus_owner == "member":
            yield Message(
                "The scheme's surplus_owner has no effect without a key, such as ",
                use(rule="static_key"),
                ".",
            )
        return
    best = ledger(community, schedule, merit_order)
    if (lost := paid.totals.sum() - best.totals.sum()) <= noise:
        return
    bought, least = (each.kwh["bought_kwh"].sum() for each in (paid, best))
    if bought > least * (1 + 1e-9):
        yield f"The key exports energy that members need, which costs {money(lost)}."
    else:
        yield f"Sharing by the key, and not by the members' prices, costs {money(lost)}."


def cap_notes(community: Community, paid: Ledger, noise: float) -> Iterator[str]:
    if (withheld := paid.withheld.sum(axis=0)).sum() > noise:
        whose = listing(community.members[np.flatnonzero(withheld > noise)], 3)
        fate = (
            "is lost" if community.scheme.credit_cap == "month" else "is still carried at the end"
        )
        yield f"Export credit of {money(withheld.sum())} above the cap {fate}, for {whose}."
