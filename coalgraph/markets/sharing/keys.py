"""The keys by which real communities share energy."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._errors import CoalgraphError, listing, named
from ...meters.frames import check_frame, check_same_clock, time_index
from .community import Community
from .inputs import by_member, check_names
from .matching import Flows, Slots, ratio

Weights: TypeAlias = Mapping[Hashable, float] | pd.Series | pd.DataFrame


@dataclass(frozen=True, eq=False)
class Key:
    """Who gets the pooled surplus: by need, or by weights that sum to 1, once or repeatedly."""

    weights: np.ndarray | None = None
    """By member, or by row and member."""
    repeated: bool = False
    stamps: pd.Index | None = None
    """Those of the weights' rows. Without them, the rows are the hours of the day."""

    def weights_in(self, community: Community) -> np.ndarray | None:
        """By member, or by the community's intervals and member."""
        if self.weights is None or self.weights.ndim == 1:
            return self.weights
        if self.stamps is None:
            return self.weights[time_index(community.stamps, "A key by hour").hour]
        return self.weights[self.stamps.get_indexer(community.stamps)]

    def __call__(self, community: Community, imported: np.ndarray, exported: np.ndarray) -> Flows:
        """Givers contribute in proportion to their surplus, whoever receives it."""
        slots, offered = Slots(community), exported.sum(axis=1, keepdims=True)
        deficit, pool = slots.sums(imported), slots.sums(offered)
        weights = self.weights_in(community)
        if weights is None:
            share = deficit * ratio(pool, deficit.sum(axis=1, keepdims=True))
        else:
            if weights.ndim == 2:
                weights = ratio(slots.sums(offered * weights), pool)
            share = weights * (_repeated_offer(deficit, pool, weights) if self.repeated else pool)
        used = np.minimum(deficit, share)
        taken = used.sum(axis=1, keepdims=True)
        received = used if slots.width == 1 else imported * slots.repeat(ratio(used, deficit))
        unused = None
        if community.scheme.surplus_owner == "member":
            rest = share - used
            if self.repeated and weights is not None:
                rest = np.maximum(pool - taken, 0) * weights
            if not (present := community.present).all():
                rest *= present.repeat(np.diff(community.edges("month")), axis=0)[slots.starts]
            taken = taken + rest.sum(axis=1, keepdims=True)
            unused = slots.repeat(ratio(rest, pool)) * offered
        given = exported * slots.repeat(np.minimum(ratio(taken, pool), 1))
        return Flows(imported, exported, received, given, unused)


def weighted_key(community: Community, key: Weights | None, repeated: bool) -> Key:
    """By default, the weights are equal among the members who ever draw from the grid."""
    stamps = None
    if key is None:
        months = map(community.during, community.split("month"))
        draws = np.any([month.metered()[0].any(axis=0) for month in months], axis=0)
        weights = draws if draws.any() else np.ones(len(community.members))
    elif isinstance(key, pd.DataFrame):
        weights, stamps = _check_table(key, community)
    elif isinstance(key, Mapping | pd.Series):
        weights = by_member("key", key, community.members, 0.0, at_least=0)
    else:
        raise CoalgraphError(
            named("key"), f" must map members to weights; got a {type(key).__name__}."
        )
    if not weights.any():
        raise CoalgraphError(
            named("key"), " gives nobody a share. Make at least one weight positive."
        )
    return Key(ratio(weights, weights.sum(axis=-1, keepdims=True)), repeated, stamps)


def _check_table(key: pd.DataFrame, community: Community) -> tuple[np.ndarray, pd.Index | None]:
    check_names("key", key.columns, community.members)
    table = check_frame(key, "key").reindex(columns=community.members, fill_value=0.0)
    if (negative := (table < 0).any()).any():
        raise CoalgraphError(
            named("key"), f" has negative weights for {listing(table.columns[negative])}."
        )
    if set(table.index) == set(range(24)) and not table.index.equals(community.stamps):
        return table.sort_index().to_numpy(), None
    if isinstance(table.index, pd.DatetimeIndex):
        check_same_clock(table.index, community.stamps, "key and the meter data")
    if (lacking := table.index.get_indexer(community.stamps) < 0).any():
        raise CoalgraphError(
            named("key"),
            f" has no row for {listing(community.stamps[lacking], 3)}. Give it a row for each "
            "stamp of the meter data, or for each hour of the day from 0 to 23.",
        )
    return table.to_numpy(), table.index


def _repeated_offer(deficit: np.ndarray, pool: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The energy per unit of weight at which the rounds of sharing leftovers end."""
    weights = np.broadcast_to(weights, deficit.shape)
    deficit = np.where(weights > 0, deficit, 0)
    order = np.argsort(ratio(deficit, weights), axis=1)
    deficit, weights = (np.take_along_axis(each, order, axis=1) for each in (deficit, weights))
    served_before = np.cumsum(deficit, axis=1) - deficit
    weight_from_here = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1]
    return ratio(pool - served_before, weight_from_here).max(axis=1, keepdims=True)
