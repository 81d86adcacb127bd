"""Ties between members are broken by their data, so that neither names nor columns move money."""

import numpy as np

from .community import Community


def tie_order(community: Community) -> np.ndarray:
    """The members' positions, sorted by their data. Twins keep the order of their columns."""
    return np.concatenate(twins(community))


def twins(community: Community) -> list[np.ndarray]:
    """The positions of members who differ only in name, group by group in the order of ties."""
    tariffs = [
        _sortable(np.array(rates)) for rates in zip(*(r.T for r in community.rates), strict=True)
    ]
    ranks = np.array([sorted(tariffs).index(tariff) for tariff in tariffs])
    settings = np.column_stack(
        [
            *community.batteries,
            community.flexible,
            community.max_load_kw,
            community.present.T,
            ranks[community.tariff_of],
        ]
    )
    groups: dict[bytes, list[int]] = {}
    for i, own in enumerate(settings):
        data = np.concatenate([own, community.load[:, i], community.generation[:, i]])
        groups.setdefault(_sortable(data), []).append(i)
    return [np.array(groups[data]) for data in sorted(groups)]


def _sortable(numbers: np.ndarray) -> bytes:
    return (numbers + 0.0).astype(">f8").tobytes()
