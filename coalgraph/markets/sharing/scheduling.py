"""Schedules of a community's members, each alone and all together, cut into parallel tasks."""

from itertools import pairwise

import numpy as np

from ..._parallel import run_jobs
from ..._progress import Progress
from ...games.evaluation import refuse_hours
from .community import Community, Schedule
from .shifting import ShiftingCosts, shift_loads
from .storage import schedule_storage, storage_cost, storage_seconds

# Without batteries, a task is as many whole days as hold about this many readings.
_READINGS_PER_TASK = 50_000


def as_metered(community: Community) -> Schedule:
    """Nobody changes anything."""
    nothing = np.broadcast_to(0.0, community.load.shape)
    return Schedule(nothing, nothing, np.mean(community.marginal_prices(community.net), axis=0))


def schedule_together(
    community: Community, n_jobs: int | None = None, progress: Progress = False
) -> Schedule:
    """The schedule with the least bill for the members' summed net load."""
    if community.is_fixed:
        return as_metered(community)
    order = community.name_order()
    joined = _join(_run(_pieces(community.among(order)), n_jobs, progress, "Coalition's schedule"))
    back = np.argsort(order)
    return joined._replace(shifted=joined.shifted[:, back], charged=joined.charged[:, back])


def schedule_alone(
    community: Community, n_jobs: int | None = None, progress: Progress = False
) -> Schedule:
    """Each member's schedule with the least bill of its own. They have no price in common."""
    if community.is_fixed:
        return as_metered(community)
    pieces = [_pieces(community.among(np.array([i]))) for i in range(len(community.members))]
    done = iter(_run([p for own in pieces for p in own], n_jobs, progress, "Own schedules"))
    plans = [_join([next(done) for _ in own]) for own in pieces]
    return Schedule(
        np.hstack([plan.shifted for plan in plans]),
        np.hstack([plan.charged for plan in plans]),
        np.full(len(community.stamps), np.nan),
        sum(plan.gap for plan in plans),
        all(plan.is_linear for plan in plans),
    )


def no_worse_than_alone(community: Community, together: Schedule, alone: Schedule) -> Schedule:
    """Keep the members' own schedules in the horizons where they beat a coalition's rounded one."""
    if not together.gap:
        return together
    edges = community.edges(community.battery_horizon)
    losses = community.pooled_costs(together) - community.pooled_costs(alone)
    losses = np.maximum(np.add.reduceat(losses, edges[:-1]), 0)
    keep = np.repeat(losses > 0, np.diff(edges))
    own_price = np.mean(community.marginal_prices(community.net_under(alone)), axis=0)
    return together._replace(
        shifted=np.where(keep[:, None], alone.shifted, together.shifted),
        charged=np.where(keep[:, None], alone.charged, together.charged),
        price=np.where(keep, own_price, together.price),
        gap=max(together.gap - losses.sum(), 0.0),
    )


def least_cost(community: Community, own_net: np.ndarray) -> float:
    """The coalition's bill without its ties and prices, given its net load when each acts alone."""
    if not community.stores.any():
        return ShiftingCosts(community)(np.ones((1, len(community.members)), bool))[0]
    own_costs = community.cost(own_net)
    return sum(
        min(storage_cost(community.during(rows)), own_costs[rows].sum())
        for rows in community.split(community.battery_horizon)
    )


def _pieces(community: Community) -> list[Community]:
    if community.stores.any():
        return [community.during(rows) for rows in community.split("month")]
    edges = community.edges("day")
    n_days = max(1, _READINGS_PER_TASK * (len(edges) - 1) // community.load.size)
    return [community.during(slice(*ends)) for ends in pairwise([*edges[:-1:n_days], edges[-1]])]


def _run(
    pieces: list[Community], n_jobs: int | None, progress: Progress, label: str
) -> list[Schedule]:
    refuse_hours(
        sum(2 * storage_seconds(piece) for piece in pieces if piece.stores.any()),
        "Scheduling these batteries",
        "Use battery_horizon='day', fewer kinds of battery, longer intervals or a shorter period.",
        n_jobs,
    )
    return run_jobs(_schedule, pieces, n_jobs=n_jobs, compiled=True, progress=progress, label=label)


def _schedule(community: Community) -> Schedule:
    if not community.stores.any():
        return shift_loads(community) if community.flexible.any() else as_metered(community)
    horizons = community.split(community.battery_horizon)
    return _join([schedule_storage(community.during(rows)) for rows in horizons])


def _join(plans: list[Schedule]) -> Schedule:
    if len(plans) == 1:
        return plans[0]
    shifted, charged, price, gaps, linear, *_ = zip(*plans, strict=True)
    return Schedule(
        np.vstack(shifted), np.vstack(charged), np.hstack(price), sum(gaps), all(linear)
    )
