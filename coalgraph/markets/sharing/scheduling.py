"""Schedules of a community's members, each alone and all together, cut into parallel tasks."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..._errors import Message, use
from ..._memory import refuse_memory
from ..._parallel import run_jobs, run_threads
from ..._progress import Progress
from ...games.evaluation import refuse_hours
from ..scheme import Scheme
from .community import Community, Schedule
from .freedom import (
    acts_as_one,
    curtailable,
    free_members,
    is_exact,
    may_burn,
    may_wash,
    months_of,
    without_curtailing,
)
from .matching import clearing_price, merit_order
from .money import Share, flows_under, ledger
from .shifting import shift_loads
from .storage import highs_seconds, schedule_for_key, schedule_horizon, schedule_seconds
from .ties import tie_order, twins

# Where days do not depend on each other, a task is as many as hold about this many readings.
_READINGS_PER_TASK = 50_000
_BYTES_PER_READING = 1500
_MAX_KEY_SECONDS = 20.0
_SMALLER = Message(
    "Use ", use(battery_horizon="day"), ", fewer batteries, longer intervals or a shorter period."
)

_BURNS = "At negative prices a battery would gain by wasting energy, which none does here."
_WASHES = (
    "Under these rates a member would gain by importing and exporting at once, which no meter can."
)
_OTHERWISE = "Members share as the scheme says, also where another match would save more."
_CAPPED = "The schedules do not plan for the cap on export credit, which binds."
_KEYED = "The key cannot pool all energy, so the schedules were searched for it: not proven best."
_NOT_KEYED = (
    "The key cannot pool all energy. Each month takes the members' own schedules or those for "
    "pooling, whichever cost less under it: not proven best."
)


def schedule_together(
    community: Community, n_jobs: int | None = None, progress: Progress = False
) -> Schedule:
    """The schedule with the least bill for all members, if they share as well as they can."""
    months = months_of(community)
    groups = [twins(month) for month in months]
    orders = [np.concatenate(group) for group in groups]
    parts = [month.among(order) for month, order in zip(months, orders, strict=True)]
    plans = _run(parts, True, n_jobs, progress, "Coalition's schedule")
    plans = [among(plan, np.argsort(order)) for plan, order in zip(plans, orders, strict=True)]
    joined = _join(list(map(_evened, months, plans, groups)))
    return _mind_the_cap(community, joined, merit_order)


def schedule_alone(
    community: Community, n_jobs: int | None = None, progress: Progress = False
) -> Schedule:
    """Each member's schedule with the least bill of its own. They have no price in common."""
    free, months = np.flatnonzero(free_members(community)), months_of(community)
    own = [_unshared(month.among(np.array([i]))) for i in free for month in months]
    done = iter(_run(own, False, n_jobs, progress, "Own schedules"))
    plans = [_join([next(done) for _ in months]) for _ in free]
    shifted, charged, curtailed = np.zeros((3, *community.load.shape))
    for i, plan in zip(free, plans, strict=True):
        shifted[:, [i]], charged[:, [i]], curtailed[:, [i]] = _changes(plan)
    gap, is_linear = sum(plan.gap for plan in plans), all(plan.is_linear for plan in plans)
    no_price = np.full(len(community.stamps), np.nan)
    return _mind_the_cap(community, Schedule(shifted, charged, no_price, gap, is_linear, curtailed))


def schedule_for_rule(
    community: Community,
    together: Schedule,
    alone: Schedule,
    share: Share | None,
    weights: np.ndarray | None = None,
) -> Schedule:
    """In each month, the schedule that costs least if members share by ``share``, or not at all.

    The candidates are that of the coalition, the members' own, and one that is made for
    ``weights``: those of a static key, by member or by interval and member.
    """
    if share is None:
        return alone
    if community.is_fixed or (share is merit_order and together.is_linear):
        return together
    if weights is not None:
        weights = np.broadcast_to(weights, community.load.shape)

    def choose(task: tuple[Community, slice]) -> tuple[Schedule, float]:
        month, rows = task
        pooled, own = together.during(rows), alone.during(rows)
        own = own._replace(price=clearing_price(month, flows_under(month, own, merit_order)))
        plans, cost_of = [pooled, own], _cost_under(month, share)
        costs, least = list(map(cost_of, plans)), _cost_under(month, merit_order)(pooled)
        noise = 1e-9 * month.price_scale * np.abs(month.net).sum()
        if costs[0] <= min(least, costs[1]) + noise:
            return pooled, 0.0
        if weights is not None and (
            keyed := _for_key(month, weights[rows], plans[np.argmin(costs)])
        ):
            plans.append(keyed._replace(price=pooled.price))
            costs.append(cost_of(keyed))
        best = plans[int(np.argmax(np.array(costs) <= min(costs) + noise))]
        if min(costs) > least + noise:
            best = best._replace(notes=(_KEYED if len(plans) > 2 else _NOT_KEYED,))
        return best, max(least - min(costs), 0.0)

    tasks = list(zip(months_of(community), community.split("month"), strict=True))
    plans, gains = zip(*run_threads(choose, tasks), strict=True)
    joined = _join(list(plans))
    return joined._replace(
        gap=max(together.gap - sum(gains), 0.0),
        is_linear=together.is_linear,
        notes=together.notes + joined.notes,
    )


def _cost_under(month: Community, share: Share) -> Callable[[Schedule], float]:
    return lambda plan: float(ledger(month, plan, share).totals.sum())


def _for_key(month: Community, weights: np.ndarray, start: Schedule) -> Schedule | None:
    """None if the search would take too long."""
    width = 3 * np.count_nonzero(free_members(month)) + len(month.members) / 3
    horizons = _horizons(month, by_highs=True)
    if (
        sum(3 * highs_seconds(len(month.hours[rows]), width) for rows in horizons)
        > _MAX_KEY_SECONDS
    ):
        return None
    order = tie_order(month)
    month, weights, start = _uncapped(month.among(order)), weights[:, order], among(start, order)
    plans = [schedule_for_key(month.during(r), weights[r], start.during(r)) for r in horizons]
    return among(_join(plans), np.argsort(order))


def months_seconds(community: Community, share: float) -> float:
    """About how long `schedule_together` takes for some share of the members."""
    parts = (without_curtailing(_uncapped(month)) for month in months_of(community))
    return sum(
        _seconds(part.during(rows), True, share) for part in parts for rows in _horizons(part)
    )


def _seconds(piece: Community, shares: bool, share: float = 1.0) -> float:
    if piece.is_fixed or _only_shifts(piece, shares):
        return 1e-3 + 2e-7 * share * piece.load.size
    return schedule_seconds(piece, share, shares)


def _run(
    months: list[Community], shares: bool, n_jobs: int | None, progress: Progress, label: str
) -> list[Schedule]:
    simple = [without_curtailing(_uncapped(month)) for month in months]
    pieces = [[part.during(rows) for rows in _horizons(part)] for part in simple]
    tasks = [(piece, shares) for own in pieces for piece in own]
    refuse_hours(sum(_seconds(*task) for task in tasks), "Scheduling", _SMALLER, n_jobs)
    readings = (
        len(piece.hours) * free_members(piece).sum() for piece, _ in tasks if not acts_as_one(piece)
    )
    refuse_memory(_BYTES_PER_READING * max(readings, default=0), "Scheduling", _SMALLER)
    done = iter(
        run_jobs(_schedule, tasks, n_jobs=n_jobs, compiled=True, progress=progress, label=label)
    )
    plans = [_join([next(done) for _ in own]) for own in pieces]
    return [_curtail(*each, shares) for each in zip(months, simple, plans, strict=True)]


def _horizons(month: Community, by_highs: bool = False) -> list[slice]:
    """The parts of a month that do not depend on each other."""
    edges = month.edges("day")
    if (
        (month.stores.any() and month.battery_horizon == "month")
        or month.rates.peak_charge.any()
        or not np.isin(edges, month.edges("match")).all()
    ):
        return [slice(0, edges[-1])]
    n_days = max(1, _READINGS_PER_TASK * (len(edges) - 1) // month.load.size)
    if by_highs or may_burn(month).any():
        n_days = 1
    return [slice(*ends) for ends in pairwise([*edges[:-1:n_days], edges[-1]])]


def _only_shifts(piece: Community, shares: bool) -> bool:
    return not piece.stores.any() and acts_as_one(piece, shares)


def _schedule(task: tuple[Community, bool]) -> Schedule:
    piece, shares = task
    if not free_members(piece).any():
        idle = piece.idle()
        return idle._replace(price=clearing_price(piece, flows_under(piece, idle, merit_order)))
    if _only_shifts(piece, shares):
        return shift_loads(piece)
    plan = schedule_horizon(piece, shares)
    if plan.is_linear:
        return plan
    washes = may_wash(piece)[:, piece.tariff_of[free_members(piece)]].any()
    causes = [
        cause for cause, applies in ((_BURNS, may_burn(piece).any()), (_WASHES, washes)) if applies
    ]
    return plan._replace(notes=tuple(causes or [_OTHERWISE]))


def _curtail(month: Community, simple: Community, plan: Schedule, shares: bool) -> Schedule:
    """Turn down what the simpler community did not generate, or exported for nothing."""
    if simple.curtail == month.curtail:
        return plan
    sold = flows_under(simple, plan, merit_order if shares else None).sold
    most = curtailable(month)
    return plan._replace(curtailed=np.minimum(month.generation - simple.generation + sold, most))


def _mind_the_cap(community: Community, plan: Schedule, share: Share | None = None) -> Schedule:
    if community.scheme.credit_cap is None:
        return plan
    withheld = float(ledger(community, plan, share).withheld.sum())
    if withheld <= 0:
        return plan
    return plan._replace(gap=plan.gap + withheld, is_linear=False, notes=(*plan.notes, _CAPPED))


def _uncapped(community: Community) -> Community:
    if community.scheme.credit_cap is None:
        return community
    return replace(community, scheme=Scheme(netted=community.scheme.netted))


def _unshared(member: Community) -> Community:
    free = np.zeros(len(member.hours))
    return replace(member, shared_fee=free, shared_premium=free, slots=np.arange(len(free)))


def _evened(month: Community, plan: Schedule, groups: list[np.ndarray]) -> Schedule:
    """Let twins do the same. In a linear program, the mean of their schedules is as cheap."""
    if len(groups) == len(month.members) or not is_exact(without_curtailing(_uncapped(month))):
        return plan
    shifted, charged, curtailed = changes = np.array(_changes(plan))
    for group in groups:
        changes[..., group] = changes[..., group].mean(axis=-1, keepdims=True)
    return plan._replace(shifted=shifted, charged=charged, curtailed=curtailed)


def _changes(plan: Schedule) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return plan.shifted, plan.charged, np.broadcast_to(plan.curtailed, plan.shifted.shape)


def among(plan: Schedule, columns: np.ndarray) -> Schedule:
    shifted, charged, curtailed = (change[:, columns] for change in _changes(plan))
    return plan._replace(shifted=shifted, charged=charged, curtailed=curtailed)


def _join(plans: list[Schedule]) -> Schedule:
    if len(plans) == 1:
        return plans[0]
    shifted, charged, curtailed = map(np.vstack, zip(*map(_changes, plans), strict=True))
    return Schedule(
        shifted,
        charged,
        np.hstack([plan.price for plan in plans]),
        sum(plan.gap for plan in plans),
        all(plan.is_linear for plan in plans),
        curtailed,
        tuple(dict.fromkeys(note for plan in plans for note in plan.notes)),
    )
