"""What a study of PV sharing should tell its reader unasked."""

from collections.abc import Iterator

import numpy as np

from .._errors import Message, listing, use
from ..allocation.core import Stability, stability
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
_CHECK = "stability(result.game, result.allocation)"


def money(amount: float) -> str:
    return f"{amount:.2g}" if 0 < abs(amount) < 0.005 else f"{amount + 0.0:,.2f}"


def split_notes(
    game: PVSharingGame, allocation: Allocation, is_proven: bool, noise: float
) -> list[str]:
    """Who loses, and who would gain by leaving."""
    if is_proven:
        return []
    faults: list[str] = []
    if len(losses := -allocation.shares[allocation.shares < -noise].sort_values(kind="stable")):
        faults.append(
            f"Worse off than alone: {listing(losses.index, 4)}, by "
            f"{'up to ' * (len(losses) > 1)}{money(losses.iloc[0])}."
        )
    # A formula's own error is no objection.
    tolerance = noise + (allocation.error.sum() if allocation.method == "analytic" else 0)
    found = _quick_check(game, allocation, tolerance)
    if found is not None and found.excess > tolerance:
        group = found.worst_coalition
        faults.append(
            f"The split is unstable: {listing(group, 4)} would save {money(found.excess)} more "
            f"{'alone' if len(group) == 1 else 'as a group of their own'}."
        )
    elif found is not None and found.in_core is False:
        faults.append(
            f"The split is unstable: all together could save {money(found.unallocated)} more."
        )
    if faults and game._has_core_proof():
        faults[-1] += Message(" Under ", use(rule="marginal_price"), ", nobody gains by leaving.")
    if faults or (found is not None and found.in_core):
        return faults
    if found is None:
        return [Message("The split was not checked for stability. ", use(_CHECK), " does that.")]
    return ["A search found no group that gains by leaving, but stability is not proven."]


def _quick_check(game: PVSharingGame, allocation: Allocation, tolerance: float) -> Stability | None:
    if game._community.load.size * len(game._community.tariffs) > _MAX_READINGS:
        return None
    is_small = table_within(game, _TABLE_SECONDS)
    if not is_small and game.estimated_seconds("order") > _ORDER_SECONDS:
        return None
    method = "exact" if is_small else "search"
    return stability(game, allocation, method=method, tolerance=tolerance, progress=False)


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
