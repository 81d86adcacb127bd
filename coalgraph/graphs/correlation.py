"""Correlation between members, and the two epsilon-graphs that it gives."""

from collections.abc import Iterator

import networkx as nx
import numpy as np
import pandas as pd

from .._arguments import check_number
from .._errors import CoalgraphError
from .._names import name_ranks
from ..meters.frames import check_frame
from .cycles import without_cycles

_BLOCK_MEMBERS = 256
_MAX_EDGES = 10_000_000


def correlation_graph(
    surplus_kw: pd.DataFrame, epsilon: float, *, remove_cycles: bool = False
) -> nx.Graph:
    """Link the members whose surplus moves together: those with ``1 - rho**2 <= epsilon``.

    Parameters
    ----------
    surplus_kw : pandas.DataFrame
        Surplus power in kW, with a row per interval and a column per member.
    epsilon : float
        The largest distance that makes an edge, from 0 to 1.
    remove_cycles : bool, default False
        Correlate what is left of each series without its daily and seasonal cycle.

    Returns
    -------
    networkx.Graph
        A node per member, with its name's place in sorted order as ``name_rank``. An edge has its
        distance as ``weight``, and Pearson's rho as ``correlation``. A constant member has no
        correlation, and so no edge.

    Notes
    -----
    The cost is O(members**2 * intervals). A graph of over ten million edges is refused.

    References
    ----------
    Gensollen, Becker, Gauthier and Marot, "Correlation among smart grid actors", eq. 15.

    Examples
    --------
    >>> surplus_kw = pd.DataFrame({"a": [1, 2, 3, 4], "b": [1, 2, 4, 3], "c": [2, 1, 4, 3]})
    >>> list(cg.correlation_graph(surplus_kw, 0.5).edges)
    [('a', 'b'), ('b', 'c')]
    """
    return _epsilon_graph(surplus_kw, epsilon, remove_cycles, link_correlated=True)


def decorrelation_graph(
    surplus_kw: pd.DataFrame, epsilon: float, *, remove_cycles: bool = False
) -> nx.Graph:
    """Link the members whose surplus is unrelated: those with ``rho**2 <= epsilon``.

    Parameters
    ----------
    surplus_kw : pandas.DataFrame
        Surplus power in kW, with a row per interval and a column per member.
    epsilon : float
        The largest distance that makes an edge, from 0 to 1; see `epsilon_star`.
    remove_cycles : bool, default False
        Correlate what is left of each series without its daily and seasonal cycle.

    Returns
    -------
    networkx.Graph
        As from `correlation_graph`.

    References
    ----------
    Gensollen, Becker, Gauthier and Marot, "Correlation among smart grid actors", eq. 15.

    Examples
    --------
    >>> surplus_kw = pd.DataFrame({"a": [1, 2, 3, 4], "b": [1, 2, 4, 3], "c": [2, 1, 4, 3]})
    >>> list(cg.decorrelation_graph(surplus_kw, 0.5).edges)
    [('a', 'c')]
    """
    return _epsilon_graph(surplus_kw, epsilon, remove_cycles, link_correlated=False)


def correlation_matrix(series: np.ndarray, stamps: pd.Index, remove_cycles: bool) -> np.ndarray:
    """Pearson's rho between rows; NaN on the diagonal and for a constant row."""
    unit = _unit_rows(series, stamps, remove_cycles)
    rho = _correlations(unit, unit)
    np.fill_diagonal(rho, np.nan)
    return rho


def mean_moments(series: np.ndarray) -> tuple[float, float, float]:
    """The rows' mean, standard deviation and pairwise correlation, averaged in linear time."""
    total, n_varying, stds = np.zeros(series.shape[1]), 0, []
    for block in _blocks(len(series)):
        unit = _unit_rows(series[block], pd.Index([]), remove_cycles=False)
        total += np.nansum(unit, axis=0)
        n_varying += int(np.isfinite(unit[:, 0]).sum())
        stds.append(series[block].std(axis=1))
    n_pairs = n_varying * (n_varying - 1)
    correlation = (total @ total - n_varying) / n_pairs if n_pairs else 0.0
    return float(series.mean()), float(np.concatenate(stds).mean()), min(float(correlation), 1.0)


def _epsilon_graph(
    surplus_kw: pd.DataFrame, epsilon: float, remove_cycles: bool, link_correlated: bool
) -> nx.Graph:
    epsilon = check_number("epsilon", epsilon, at_least=0, at_most=1)
    frame = check_frame(surplus_kw, "surplus_kw")
    unit = _unit_rows(frame.to_numpy().T, frame.index, remove_cycles)

    edges, n_edges = [], 0
    for block in _blocks(len(unit)):
        rho = _correlations(unit[block], unit[block.start :])
        distances = 1 - rho**2 if link_correlated else rho**2
        # Rounding must not cost a perfect pair its edge at 0, nor epsilon* its last one.
        pairs = np.nonzero(np.triu(distances <= epsilon + 1e-14, k=1))
        edges.append((*np.add(pairs, block.start), distances[pairs], rho[pairs]))
        if (n_edges := n_edges + len(pairs[0])) > _MAX_EDGES:
            raise CoalgraphError(
                f"The graph would have over {_MAX_EDGES:,} edges. Use a smaller epsilon or fewer "
                "members; form_coalitions needs no such graph."
            )

    names = list(frame.columns)
    graph = nx.Graph()
    ranks = name_ranks(names).tolist()
    graph.add_nodes_from(
        (name, {"name_rank": rank}) for name, rank in zip(names, ranks, strict=True)
    )
    for columns in edges:
        graph.add_edges_from(
            (names[first], names[second], {"weight": distance, "correlation": rho})
            for first, second, distance, rho in zip(*(c.tolist() for c in columns), strict=True)
        )
    return graph


def _unit_rows(series: np.ndarray, stamps: pd.Index, remove_cycles: bool) -> np.ndarray:
    """Centre each row and scale it to length 1. A constant row becomes NaN."""
    rows = without_cycles(series, stamps) if remove_cycles else series
    rows = np.ascontiguousarray(rows - rows.mean(axis=1, keepdims=True))
    lengths = np.sqrt(np.einsum("it,it->i", rows, rows))
    # What centring leaves of a constant is rounding noise, which would correlate perfectly.
    lengths[lengths <= 1e-11 * np.sqrt(np.einsum("it,it->i", series, series))] = np.nan
    rows /= lengths[:, None]
    return rows


def _correlations(unit_rows: np.ndarray, other_unit_rows: np.ndarray) -> np.ndarray:
    return np.clip(unit_rows @ other_unit_rows.T, -1, 1)


def _blocks(n_members: int) -> Iterator[slice]:
    return (slice(start, start + _BLOCK_MEMBERS) for start in range(0, n_members, _BLOCK_MEMBERS))
