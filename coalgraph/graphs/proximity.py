"""The graph of members who are near enough to join each other."""

from collections.abc import Hashable

import networkx as nx
import numpy as np
import pandas as pd

from .._arguments import check_number
from .._errors import CoalgraphError, listing, named
from .._memory import refuse_memory
from .sites import EARTH_KM, check_sites, coordinates_of

_BYTES_PER_EDGE = 160
_MILLIMETRE = 1e-6  # Sites exactly at the limit are linked, whatever the rounding.


def proximity_graph(
    sites: pd.DataFrame, max_km: float | None = None, same: Hashable | list[Hashable] = None
) -> nx.Graph:
    """Link the members who are near each other, or behind the same transformer, or both.

    Parameters
    ----------
    sites : pandas.DataFrame
        A row per member, named by the index or by a column ``member``. For ``max_km`` it needs
        the columns ``lat`` and ``lon``, in degrees.
    max_km : float, optional
        The greatest distance between linked members, along a great circle of a sphere of radius
        6,371 km. By default, any distance.
    same : str or list of str, optional
        Columns of ``sites``, such as ``"transformer"``, in which linked members must be equal.

    Returns
    -------
    networkx.Graph
        A node per member, for the ``graph`` of `best_partition`, `form_coalitions`, `stability`
        and `myerson`.

    Notes
    -----
    Absent coordinates are refused. So are swapped ones, if they fall off the globe or far from
    the other sites. If all rows are swapped and stay on the globe, nothing can tell.

    Examples
    --------
    >>> sites = pd.DataFrame(
    ...     {"lat": [48.850, 48.855, 48.900], "lon": 2.35, "transformer": ["T1", "T2", "T2"]},
    ...     index=["bakery", "school", "farm"],
    ... )
    >>> list(cg.proximity_graph(sites, max_km=2).edges)
    [('bakery', 'school')]
    >>> list(cg.proximity_graph(sites, same="transformer").edges)
    [('school', 'farm')]
    """
    sites = check_sites(sites)
    areas = _areas(sites, same)
    if max_km is None:
        _refuse_edges(sum(len(area) ** 2 for area in areas) / 2)
        near = [(site, area) for area in areas for site in area]
    else:
        near = _within(coordinates_of(sites), areas, check_number("max_km", max_km, at_least=0))
    names = list(sites.index)
    graph = nx.Graph()
    graph.add_nodes_from(names)
    for site, others in near:
        later = np.sort(others[others > site]).tolist()
        graph.add_edges_from((names[site], names[other]) for other in later)
    return graph


def _areas(sites: pd.DataFrame, same: Hashable | list[Hashable]) -> list[np.ndarray]:
    """The positions of the sites with equal labels."""
    columns = [] if same is None else list(same) if isinstance(same, list | tuple) else [same]
    if not columns:
        return [np.arange(len(sites))]
    for column in columns:
        if not isinstance(column, Hashable) or list(sites.columns).count(column) != 1:
            raise CoalgraphError(
                named("same"),
                f" must name one column of the sites: {listing(sites.columns)}; got {column!r}.",
            )
        if (absent := sites[column].isna() | sites[column].isin([""])).any():
            raise CoalgraphError(
                named("sites"),
                f" has no {column!r} for {listing(sites.index[absent])}. Fill it in; a label of "
                "its own leaves a member linked to nobody.",
            )
    codes = pd.DataFrame({k: pd.factorize(sites[column])[0] for k, column in enumerate(columns)})
    return [np.asarray(area) for area in codes.groupby(list(codes.columns)).indices.values()]


def _within(
    places: np.ndarray, areas: list[np.ndarray], max_km: float
) -> list[tuple[int, np.ndarray]]:
    from sklearn.neighbors import BallTree

    angles, radius = np.radians(places), min((max_km + _MILLIMETRE) / EARTH_KM, np.pi)
    trees = [(area, BallTree(angles[area], metric="haversine")) for area in areas]
    counts = (tree.query_radius(angles[area], radius, count_only=True) for area, tree in trees)
    _refuse_edges(sum(count.sum() for count in counts) / 2)
    return [
        (site, area[found])
        for area, tree in trees
        for site, found in zip(area, tree.query_radius(angles[area], radius), strict=True)
    ]


def _refuse_edges(n_edges: float) -> None:
    work = f"A graph of about {n_edges:,.0f} links"
    refuse_memory(_BYTES_PER_EDGE * n_edges, work, "Lower ", named("max_km"), ".")
