"""What coalgraph communities and coalgraph form read besides meters: sites, links, and a start."""

import argparse
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

import coalgraph as cg

from .._errors import CoalgraphError, listing
from ..graphs.links import LINKED
from .report import Report
from .side_tables import as_members, read_rows

_DECIMAL_COMMA = r"^([-+]?\d+),(\d+)$"


def add_links(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("who may join whom; by default, anyone")
    add = group.add_argument
    add("--sites", type=Path, metavar="CSV", help="the columns member, lat, lon, and any others")
    add("--max-km", type=float, metavar="KM", help="link members who are at most this far apart")
    add(
        "--same",
        action="append",
        metavar="COLUMN",
        help="link only members who are equal in this column of --sites, such as transformer",
    )
    add("--links", dest="graph", type=Path, metavar="CSV", help="or your own: two names a row")
    add(
        "--linked",
        choices=LINKED,
        default="clique",
        help="every pair in a group is linked (default), or links only hold it together",
    )
    return group


def check_flags(options: argparse.Namespace, weights: str | None = None) -> None:
    by_sites = options.max_km is not None or options.same is not None
    if options.sites is None and (by_sites or weights is not None):
        raise CoalgraphError(
            f"{'--max-km and --same go' if by_sites else '--weights goes'} by a table of the "
            "members. Give it as --sites, with the columns member, lat, lon, and any that you name."
        )
    if options.graph is not None and by_sites:
        raise CoalgraphError("--links cannot go with --max-km or --same. Give one kind of link.")


def sites_in(path: Path | None, members: pd.Index, report: Report) -> pd.DataFrame:
    """A row of text for each member, in the order of the meters."""
    if path is None:
        return pd.DataFrame(index=members)
    sites = _by_member(path, members).replace(_DECIMAL_COMMA, r"\1.\2", regex=True)
    if missing := [name for name in members if name not in sites.index]:
        raise CoalgraphError(
            f"{path} lacks {listing(missing)}; it has {listing(sites.index, 4)}. Add a row for "
            "each, or leave out their meter files."
        )
    if others := [name for name in sites.index if name not in members]:
        report.say(f"In {path} without meter data, and left out: {listing(others)}.")
    return sites.loc[members]


def graph_of(options: argparse.Namespace, sites: pd.DataFrame, report: Report) -> nx.Graph | None:
    if options.graph is not None:
        return _links_in(options.graph, sites.index, options.linked, report)
    if options.max_km is None and options.same is None:
        return None
    return cg.proximity_graph(sites, options.max_km, [_title(name) for name in options.same or ()])


def weights_in(options: argparse.Namespace, sites: pd.DataFrame) -> pd.Series | None:
    if options.weights is None:
        return None
    if _title(options.weights) not in sites:
        raise CoalgraphError(
            f"--weights must name one column of {options.sites}: {listing(sites.columns)}; got "
            f"{options.weights!r}."
        )
    return sites[_title(options.weights)]


def start_in(path: Path | None, members: pd.Index, column: str, load: Callable[[Path], Any]) -> Any:
    """An earlier result, which ``load`` reads, or each member's label in a table's ``column``."""
    if path is None:
        return None
    if path.suffix.lower() == ".json":
        return load(path)
    table = _by_member(path, members)
    if column not in table:
        raise CoalgraphError(
            f"{path} must have a column {column!r}; it has {listing(['member', *table], 20)}."
        )
    return table[column][~table[column].isin(["", "-1"])]


def _by_member(path: Path, members: pd.Index) -> pd.DataFrame:
    """Unlike the tables of prices and batteries, these may name more than the members."""
    header, rows = read_rows(path)
    header = [_title(name) for name in header]
    if "member" not in header:
        columns = (set(as_members(cells, members)) for cells in zip(*rows, strict=True))
        if len(naming := [k for k, names in enumerate(columns) if names >= set(members)]) == 1:
            header[naming[0]] = "member"
    if "member" not in header or len(set(header)) < len(header):
        raise CoalgraphError(
            f"{path} must have a column 'member', with the names of the meters, and each column "
            f"once; it has {listing(header, 20)}."
        )
    table = pd.DataFrame(rows, columns=header, dtype=object)
    names = pd.Index(as_members(table.pop("member"), members), dtype=object)
    if names.has_duplicates:
        repeated = listing(names[names.duplicated()].unique())
        raise CoalgraphError(f"{path} names {repeated} more than once. Drop the repeats.")
    return table.map(str.strip).set_axis(names)


def _links_in(path: Path, members: pd.Index, linked: str, report: Report) -> nx.Graph:
    header, rows = read_rows(path)
    if len(header) < 2 or not all(row[0].strip() and row[1].strip() for row in rows):
        raise CoalgraphError(f"{path} must have two names in the first two columns of every row.")
    ends: list[Hashable] = as_members([cell.strip() for row in rows for cell in row[:2]], members)
    graph = nx.Graph(zip(ends[::2], ends[1::2], strict=True))
    if any(name in members for name in as_members(header[:2], members)):
        raise CoalgraphError(f"{path} begins with a link. Put a header above it, such as from,to.")
    if not any(name in graph for name in members):
        raise CoalgraphError(
            f"{path} links {listing(graph, 4)}, but the members are {listing(members, 4)}. Give "
            "the names of the meters."
        )
    if linked == "clique" and (others := [name for name in graph if name not in members]):
        report.say(
            f"In {path} without meter data, and left out: {listing(others)}. With --linked "
            "connected they link their neighbours, as the buses of a grid do."
        )
    graph.add_nodes_from(members)
    return graph


def _title(text: str) -> str:
    return text.strip().lower()
