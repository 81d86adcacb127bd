"""form_coalitions: check the request, run a method, and describe what it found."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import partial
from typing import Literal

import networkx as nx
import numpy as np
import pandas as pd

from .._arguments import RandomState, check_choice, check_count, check_number, check_seed
from .._errors import CoalgraphError, listing, named, use
from .._names import name_order
from .._parallel import check_n_jobs
from .._progress import Progress
from ..contracts.policy import GridPolicy, check_policy, short_history_notes
from ..contracts.profile import Block, Terms, check_block, delivery
from ..contracts.utility import gaussian_alpha
from ..contracts.window import Window, coverage_notes
from ..graphs.correlation import mean_moments
from ..meters.fleet import Surplus, open_fleet
from .diagnosis import none_valid, some_invalid
from .limits import Limits, check_limits
from .problem import Problem, Solution, history_table
from .rounds import Rounds, check_group_size, sample_of
from .start import moved
from .structure import CoalitionStructure, measured

METHODS = ("search", "cliques", "random", "correlated", "exact")
_METHODS_WITH = {
    "prefer_valid": ("search", "exact"),
    "start": ("search", "exact"),
    "graph": ("search", "cliques", "exact"),
    "widen": ("cliques", "search"),
    "group_size": ("search",),
}


_ALIKE_IN_GROUPS = (
    "policy",
    "clique_size",
    "min_size",
    "max_size",
    "window",
    "block",
    "linked",
    "prefer_valid",
    "remove_cycles",
    "widen",
    "n_restarts",
)


def form_coalitions(
    surplus_kw: Surplus,
    n_coalitions: int | Literal["auto"],
    policy: GridPolicy | None = None,
    method: str = "search",
    alpha: float | Literal["auto"] = "auto",
    clique_size: int = 3,
    min_size: int | None = None,
    max_size: int | None = None,
    window: Window = None,
    *,
    block: Block = None,
    graph: nx.Graph | None = None,
    linked: Literal["clique", "connected"] = "clique",
    start: CoalitionStructure | Iterable[Iterable[Hashable]] | None = None,
    max_moves: int | None = None,
    widen: bool = False,
    prefer_valid: bool = False,
    remove_cycles: bool = False,
    effort: int | None = None,
    n_restarts: int = 4,
    group_size: int | None = None,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    progress: Progress = "auto",
) -> CoalitionStructure:
    """Group members into coalitions that can each promise the grid firm power.

    The aim is the highest sum of the coalitions' `utility`. Members that help no coalition stay
    unassigned.

    Parameters
    ----------
    surplus_kw : pandas.DataFrame or path
        Generation minus load as mean power in kW, with a row per interval and a column per member.
        A path names a Parquet data set, which is read a group of members at a time.
    n_coalitions : int or "auto"
        "auto" chooses the number of coalitions too, and returns valid ones only; none, if none is
        valid. Given a number, the result has exactly so many, valid or not.
    policy : GridPolicy, optional
        The risk and the smallest contract. The default is ``GridPolicy()``.
    method : {"search", "cliques", "random", "correlated", "exact"}, default "search"
        - "search" improves on "cliques" by moves, swaps and regrowth, and is never worse.
        - "cliques" grows cliques of the de-correlation graph (Algorithm 1 of the paper).
          A fleet of over 2,048 is dealt into random groups, each with a graph of its own.
        - "random" keeps the best of many random equal partitions (Algorithm 2).
        - "correlated" groups members that move together (Algorithm 3); at most 2,048 members.
        - "exact" finds the optimum; at most 18 members.
    alpha : float or "auto", default "auto"
        The penalty on size. 0 maximises the summed contracts. "auto" aims at an even split by
        `alpha_for_size`. It takes 0 where that gives nothing in [0, 1), and for
        ``n_coalitions="auto"`` or a ``block``.
    clique_size : int, default 3
        The size of the cliques that coalitions start from.
    min_size, max_size : int, optional
        Limits on a coalition's members. The defaults are ``clique_size`` and none.
    window : DeliveryWindow or pandas.Series of bool, optional
        The intervals in which contracts hold. The default is all.
    block : str or timedelta, optional
        Form coalitions for a daily profile, with a contract for each block of this length, such as
        "1h". A coalition's contract is then the mean over time of those that are valid.
    graph : networkx.Graph, optional
        Who may join whom, such as a `proximity_graph`. It is for "search", "cliques" and "exact".
    linked : {"clique", "connected"}, default "clique"
        Whether every pair in a coalition must be linked, or links must only hold it together.
        Under "connected", nodes that are not members link their neighbours.
    start : CoalitionStructure or list of list, optional
        Today's coalitions, for "search" and "exact" to improve on.
    max_moves : int, optional
        How many members of ``start``'s coalitions may leave theirs. Newcomers and the unassigned
        move freely.
    widen : bool, default False
        For "cliques", and the search that starts from them: where the paper's growth stops for
        want of neighbours, raise epsilon to 1 and grow on.
    prefer_valid : bool, default False
        For "search" and "exact": make as many coalitions valid as possible, and only then seek
        utility. Otherwise a few large coalitions may take all the good members.
    remove_cycles : bool, default False
        Take the daily and seasonal cycle out of the series for the graph. Contracts always use
        the series as they are.
    effort : int, optional
        For "search", the annealing sweeps over all members in each restart; the default falls
        from 300 to 30 as the data grows, and is a quarter of that with a ``block``. For "random",
        the partitions drawn; the default is 1,000.
    n_restarts : int, default 4
        For "search", the number of independent runs, of which the best is kept.
    group_size : int, optional
        For "search": deal a larger fleet into groups of about so many members, at random or along
        the graph. Each forms its own coalitions, and the leftovers get a second round. A frame is
        one group by default. A data set's groups hold 2,048, or fewer if their series are long.
    random_state : int, default 0
        The seed. The same input and seed give the same result.
    n_jobs : int, optional
        The joblib workers that share the groups, or the restarts of a single one. By default
        restarts run in threads.
    progress : bool or "auto", default "auto"
        Show a bar; "auto" does so for long work on a terminal or in a notebook.

    Returns
    -------
    CoalitionStructure
        The coalitions, best first, with their contracts. Its ``notes`` explain invalid ones.

    References
    ----------
    Gensollen, Becker, Gauthier and Marot, "Correlation among smart grid actors".

    Examples
    --------
    >>> import networkx as nx
    >>> surplus_kw = pd.DataFrame({"a": [9, 1] * 10, "b": [1, 7] * 10, "c": [0, 4] * 10})
    >>> cg.form_coalitions(surplus_kw, "auto", min_size=2, max_size=2).coalitions
    (('a', 'b'),)
    >>> cg.form_coalitions(surplus_kw, "auto", min_size=2, graph=nx.Graph(["ac", "bc"])).coalitions
    (('a', 'c'),)
    """
    alike = {name: value for name, value in locals().items() if name in _ALIKE_IN_GROUPS}
    policy, block = check_policy(policy), check_block(block)
    _check_method(
        method,
        prefer_valid=prefer_valid,
        start=start is not None,
        graph=graph is not None,
        widen=widen,
        group_size=group_size is not None,
    )
    clique_size = check_count("clique_size", clique_size)
    effort = None if effort is None else check_count("effort", effort)
    n_restarts = check_count("n_restarts", n_restarts)
    check_n_jobs(n_jobs)
    seed, fleet = check_seed(random_state), open_fleet(surplus_kw)
    names = list(fleet.members[name_order(fleet.members)])
    group_size = check_group_size(group_size, fleet, n_coalitions)
    in_groups = method == "search" and len(names) > group_size
    sample = sample_of(fleet, names, group_size, seed) if in_groups else fleet.whole()
    frame, terms = delivery(sample, policy, window, block)
    sizes = clique_size if min_size is None else min_size, max_size
    limits, start_notes = check_limits(names, n_coalitions, *sizes, graph, linked, start, max_moves)
    alpha = resolve_alpha(alpha, frame, terms, limits)
    notes = [*coverage_notes(window, fleet.stamps), *start_notes]

    if in_groups:
        notes += short_history_notes(terms.fewest_intervals(len(frame)), policy)
        del sample, frame
        form = partial(form_coalitions, **alike, alpha=alpha, progress=False)
        rounds = Rounds(form, fleet, names, limits, group_size, seed, n_jobs, progress)
        found = rounds.run(effort)
        notes += _move_notes(limits, names, rounds.labels_of(found))
        return replace(found, notes=(*found.notes, *notes))
    problem = Problem(
        frame, terms, limits, alpha, clique_size, prefer_valid, remove_cycles, widen, seed
    )
    solution = _solve(problem, method, effort, n_restarts, n_jobs, progress)
    return _describe(problem, solution, method, window, notes)


def _check_method(method: str, **is_given: bool) -> None:
    check_choice("method", method, METHODS)
    for option, methods in _METHODS_WITH.items():
        if is_given[option] and method not in methods:
            raise CoalgraphError(
                use(method=method), " has no ", named(option), ". Use ", use(method=methods[0]), "."
            )


def resolve_alpha(alpha: float | str, frame: pd.DataFrame, terms: Terms, limits: Limits) -> float:
    if not isinstance(alpha, str):
        return check_number("alpha", alpha, at_least=0, at_most=10)
    if alpha != "auto":
        raise CoalgraphError(
            named("alpha"), f" must be 'auto' or a number of at least 0; got {alpha!r}."
        )
    if limits.n_coalitions is None or terms.block:
        return 0.0
    wanted_size = min(limits.links.n // limits.n_coalitions, limits.max_size)
    estimate = gaussian_alpha(wanted_size, *mean_moments(frame.to_numpy().T), terms.policy.risk)
    return estimate if 0 <= estimate < 1 else 0.0


def _solve(
    problem: Problem,
    method: str,
    effort: int | None,
    n_restarts: int,
    n_jobs: int | None,
    progress: Progress,
) -> Solution:
    # Imported here, since the methods bring in numba.
    from .methods import cliques, correlated, counting, exact, random_partitions, search

    if method == "search":
        return search.search(problem, effort, n_restarts, n_jobs, progress)
    if method == "exact":
        return exact.best_structure(problem, progress)
    solve = {
        "cliques": partial(cliques.grow_cliques, progress=progress),
        "random": partial(random_partitions.best_random, effort=effort, progress=progress),
        "correlated": partial(correlated.correlated_clusters, progress=progress),
    }[method]
    return solve(problem) if problem.limits.n_coalitions else counting.best_count(problem, solve)


def _describe(
    problem: Problem, solution: Solution, method: str, window: Window, notes: list[str]
) -> CoalitionStructure:
    labels = solution.labels if problem.limits.n_coalitions else problem.valid_only(solution.labels)
    found = measured(problem.surplus_kw, problem.coalition_columns(labels), problem.terms, window)
    found = found._best_first(problem.alpha)
    return replace(
        found,
        method=method,
        epsilon=solution.epsilon,
        history=history_table(solution.history),
        notes=(
            *_validity_notes(problem, found),
            *notes,
            *_move_notes(problem.limits, problem.names(np.arange(len(labels))), labels),
            *found.notes,
        ),
    )


def _validity_notes(problem: Problem, found: CoalitionStructure) -> list[str]:
    table, is_auto = found.summary(), problem.limits.n_coalitions is None
    if not table["valid"].any():
        best_kw = None if is_auto or found.block else table["contract_kw"].max()
        return [none_valid(problem.surplus_kw, problem.terms, best_kw, is_auto)]
    if n_invalid := int((~table["valid"]).sum()):
        return [some_invalid(n_invalid, len(table), problem.prefer_valid)]
    return []


def _move_notes(limits: Limits, names: list[Hashable], labels: np.ndarray) -> list[str]:
    if limits.homes is None:
        return []
    leavers = [names[member] for member in np.flatnonzero(moved(limits.homes, labels))]
    return [f"Left their coalitions ({len(leavers):,}): {listing(leavers)}."] if leavers else []
