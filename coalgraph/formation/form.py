"""form_coalitions: check the request, run a method, and describe what it found."""

from dataclasses import replace
from functools import partial
from typing import Literal

import pandas as pd

from .._arguments import RandomState, check_choice, check_count, check_number, check_seed
from .._errors import CoalgraphError, named, use
from .._parallel import check_n_jobs
from .._progress import Progress
from ..contracts.policy import GridPolicy, check_length, check_policy
from ..contracts.utility import gaussian_alpha
from ..contracts.window import Window, in_window
from ..graphs.correlation import mean_moments
from .diagnosis import none_valid, some_invalid
from .problem import Problem, Solution, history_table
from .structure import CoalitionStructure, measured

METHODS = ("search", "cliques", "random", "correlated", "exact")


def form_coalitions(
    surplus_kw: pd.DataFrame,
    n_coalitions: int | Literal["auto"],
    policy: GridPolicy | None = None,
    method: str = "search",
    alpha: float | Literal["auto"] = "auto",
    clique_size: int = 3,
    min_size: int | None = None,
    max_size: int | None = None,
    window: Window = None,
    *,
    prefer_valid: bool = False,
    remove_cycles: bool = False,
    effort: int | None = None,
    n_restarts: int = 4,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    progress: Progress = "auto",
) -> CoalitionStructure:
    """Group members into coalitions that can each promise the grid firm power.

    The aim is the highest sum of the coalitions' `utility`. Members that help no coalition stay
    unassigned.

    Parameters
    ----------
    surplus_kw : pandas.DataFrame
        Generation minus load as mean power in kW, with a row per interval and a column per member.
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
        ``n_coalitions="auto"``.
    clique_size : int, default 3
        The size of the cliques that coalitions start from.
    min_size, max_size : int, optional
        Limits on a coalition's members. The defaults are ``clique_size`` and none.
    window : DeliveryWindow or pandas.Series of bool, optional
        The intervals in which contracts hold. The default is all.
    prefer_valid : bool, default False
        For "search" and "exact": make as many coalitions valid as possible, and only then seek
        utility. Otherwise a few large coalitions may take all the good members.
    remove_cycles : bool, default False
        Take the daily and seasonal cycle out of the series for the graph. Contracts always use
        the series as they are.
    effort : int, optional
        For "search", the annealing sweeps over all members in each restart; the default falls
        from 300 to 30 as the data grows. For "random", the partitions drawn; the default is 1,000.
    n_restarts : int, default 4
        For "search", the number of independent runs, of which the best is kept.
    random_state : int, default 0
        The seed. The same input and seed give the same result.
    n_jobs : int, optional
        The joblib workers that share the restarts. By default they run in threads.
    progress : bool or "auto", default "auto"
        Show a bar; "auto" does so for long work on a terminal or in a notebook.

    Returns
    -------
    CoalitionStructure
        The coalitions, best first, with their contracts. Its ``notes`` explain invalid ones.

    References
    ----------
    Gensollen, Becker, Gauthier and Marot, "Correlation among smart grid actors".
    """
    policy = check_policy(policy)
    check_choice("method", method, METHODS)
    count = _check_n_coalitions(n_coalitions)
    clique_size = check_count("clique_size", clique_size)
    effort = None if effort is None else check_count("effort", effort)
    n_restarts = check_count("n_restarts", n_restarts)
    check_n_jobs(n_jobs)
    if prefer_valid and method not in ("search", "exact"):
        raise CoalgraphError(
            use(method=method),
            " has no ",
            named("prefer_valid"),
            ". Use ",
            use(method="search"),
            ".",
        )
    frame = in_window(surplus_kw, window, "surplus_kw")
    check_length(len(frame), policy, "surplus_kw")
    min_size, max_size = _size_limits(frame.shape[1], count or 1, clique_size, min_size, max_size)
    wanted_size = count and min(frame.shape[1] // count, max_size)
    alpha = _resolve_alpha(alpha, frame, wanted_size, policy)

    problem = Problem(
        frame,
        policy,
        alpha,
        count,
        clique_size,
        min_size,
        max_size,
        prefer_valid,
        remove_cycles,
        False,
        check_seed(random_state),
    )
    solution = _solve(problem, method, effort, n_restarts, n_jobs, progress)
    return _describe(problem, solution, method, window)


def _check_n_coalitions(n_coalitions: object) -> int | None:
    if not isinstance(n_coalitions, str):
        return check_count("n_coalitions", n_coalitions)
    if n_coalitions != "auto":
        raise CoalgraphError(
            named("n_coalitions"), f" must be 'auto' or a whole number; got {n_coalitions!r}."
        )
    return None


def _size_limits(
    n_members: int, n_coalitions: int, clique_size: int, min_size: int | None, max_size: int | None
) -> tuple[int, int]:
    least = clique_size if min_size is None else check_count("min_size", min_size)
    if n_members < n_coalitions * least:
        raise CoalgraphError(
            f"Too few members: {n_coalitions} coalitions of at least {least} need "
            f"{n_coalitions * least}, and there are {n_members}. Lower ",
            *([named("n_coalitions"), " or "] if n_coalitions > 1 else []),
            named("min_size"),
            ", whose default is the clique size.",
        )
    most = n_members if max_size is None else check_count("max_size", max_size)
    if most < least:
        raise CoalgraphError(
            use(max_size=most),
            f" is below the least size of {least}. Raise it, or lower ",
            named("min_size"),
            ", whose default is the clique size.",
        )
    return least, min(most, n_members)


def _resolve_alpha(
    alpha: float | str, frame: pd.DataFrame, wanted_size: int | None, policy: GridPolicy
) -> float:
    if not isinstance(alpha, str):
        return check_number("alpha", alpha, at_least=0, at_most=10)
    if alpha != "auto":
        raise CoalgraphError(
            named("alpha"), f" must be 'auto' or a number of at least 0; got {alpha!r}."
        )
    if wanted_size is None:
        return 0.0
    estimate = gaussian_alpha(wanted_size, *mean_moments(frame.to_numpy().T), policy.risk)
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
    return solve(problem) if problem.n_coalitions else counting.best_count(problem, solve)


def _describe(
    problem: Problem, solution: Solution, method: str, window: Window
) -> CoalitionStructure:
    labels = solution.labels if problem.n_coalitions else problem.valid_only(solution.labels)
    found = measured(problem.surplus_kw, problem.coalition_columns(labels), problem.policy, window)
    found = replace(
        found._best_first(problem.alpha),
        method=method,
        epsilon=solution.epsilon,
        history=history_table(solution.history),
    )
    return replace(found, notes=(*found.notes, *_notes(problem, found.summary())))


def _notes(problem: Problem, table: pd.DataFrame) -> list[str]:
    if not table["valid"].any():
        best_kw = table["contract_kw"].max() if len(table) else None
        return [none_valid(problem.surplus_kw, problem.policy, best_kw, not problem.n_coalitions)]
    if n_invalid := int((~table["valid"]).sum()):
        return [some_invalid(n_invalid, len(table), problem.prefer_valid)]
    return []
