"""Turning a start into a partition that keeps to the limits, with few moves."""

import numpy as np

from ..._errors import CoalgraphError, Message, joined, listing, named, use
from ...games.coalitions import Players
from ..start import moved
from .limits import Limits
from .problem import coalitions_of

_MAX_NAMED = 3


def mend(
    home: np.ndarray, limits: Limits, max_moves: int | None, names: Players
) -> tuple[np.ndarray, list[Message]]:
    """Label every player: by the start where it keeps to the limits, and apart otherwise."""
    kept, faults = home.copy(), []
    for group in coalitions_of(home)[int(home.min() < 0) :]:
        if limits.allows(group):
            continue
        faults.append(_fault(group, limits, names))
        kept[group] = -1
        members = _filled(_trimmed(group, limits), limits, (home < 0) & (kept < 0))
        if len(members) >= limits.min_size:
            kept[members] = home[group[0]]
    labels = np.where(kept < 0, home.max() + 1 + np.arange(len(home)), kept)
    if not faults:
        return labels, []
    more = f"; and {len(faults) - _MAX_NAMED:,} more" if len(faults) > _MAX_NAMED else ""
    broken = Message(
        named("start"), " breaks the limits: ", joined("; ", faults[:_MAX_NAMED]), more
    )
    leavers = np.flatnonzero(moved(home, kept))
    if max_moves is not None and len(leavers) > max_moves:
        raise CoalgraphError(
            broken,
            f". Mending that moves {listing(names[i] for i in leavers)}. Pass ",
            use(max_moves=len(leavers)),
            " or more, loosen the limits, or change ",
            named("start"),
            ".",
        )
    return labels, [broken + ". That was mended first."]


def _fault(group: np.ndarray, limits: Limits, names: Players) -> Message:
    who = f"{{{listing((names[i] for i in group), 5)}}}"
    if len(group) > limits.max_size:
        return Message(f"{who} has {len(group)} members, over ", named("max_size"))
    if (weight := limits.weights[group].sum()) > limits.max_weight:
        return Message(f"{who} weighs {weight:g}, over ", named("max_weight"))
    if len(group) < limits.min_size:
        return Message(f"{who} is below ", named("min_size"))
    if limits.links.connected:
        return Message(f"{who} is not connected")
    unlinked = ~limits.links.among(group).matrix() & ~np.eye(len(group), dtype=bool)
    first, second = (listing([names[i]]) for i in group[np.argwhere(unlinked)[0]])
    return Message(f"in {who}, {first} is not linked to {second}")


def _trimmed(group: np.ndarray, limits: Limits) -> np.ndarray:
    """Drop the least linked or heaviest members, until the rest fit."""
    while len(group) and not limits.fits(group):
        links = limits.links.among(group)
        if links.connected and len(pieces := links.components()) > 1:
            group = group[max(pieces, key=len)]
            continue
        order = np.lexsort((-limits.weights[group], links.matrix().sum(axis=1)))
        if limits.links.allows(group) and limits.weights[group].sum() > limits.max_weight:
            order = np.argsort(-limits.weights[group], kind="stable")
        rests = (np.delete(group, k) for k in order)
        group = next(rest for rest in rests if not links.connected or limits.links.allows(rest))
    return group


def _filled(group: np.ndarray, limits: Limits, free: np.ndarray) -> np.ndarray:
    """Bring a group up to the least size with players who move freely, if they can be found."""
    while 0 < len(group) < limits.min_size:
        near = np.setdiff1d(np.concatenate([limits.links.neighbours(i) for i in group]), group)
        near = near[free[near]]
        lightest_first = near[np.argsort(limits.weights[near], kind="stable")]
        larger = next(filter(limits.fits, (np.append(group, i) for i in lightest_first)), None)
        if larger is None:
            break
        group = larger
    return group
