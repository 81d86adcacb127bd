"""Algorithm 3 of Gensollen et al.: communities of the correlation graph, poor by design."""

import networkx as nx
import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from ..._errors import CoalgraphError, use
from ..._progress import Progress, progress_bar
from ..limits import UNASSIGNED
from ..problem import Problem, Solution

MAX_MEMBERS = 2048
_EPSILONS = np.linspace(1, 0, 21)


def correlated_clusters(problem: Problem, progress: Progress) -> Solution:
    """Lower epsilon until the graph has enough communities, then make their number exact."""
    if problem.n_members > MAX_MEMBERS:
        raise CoalgraphError(
            use(method="correlated"),
            f" builds the complete graph, and takes at most {MAX_MEMBERS:,} members; got "
            f"{problem.n_members:,}. For a baseline, use ",
            use(method="random"),
            ".",
        )
    similarity = np.nan_to_num(problem.correlations(np.arange(problem.n_members)) ** 2)
    history = []
    with progress_bar(len(_EPSILONS), "communities", progress) as bar:
        for epsilon in _EPSILONS:
            clusters = _communities(similarity, epsilon, problem)
            if len(clusters) >= problem.limits.count:
                clusters = _merged(clusters, similarity, problem.limits.count)
                break
            history.append(problem.step("correlated", _labels(clusters, similarity, problem)))
            bar.update()
        else:
            clusters = _runs_of_similar(similarity, problem.limits.count)
    labels = _labels(clusters, similarity, problem)
    return Solution(labels, [*history, problem.step("correlated", labels)], float(epsilon))


def _communities(similarity: np.ndarray, epsilon: float, problem: Problem) -> list[list[int]]:
    graph = nx.from_numpy_array(np.where(1 - similarity <= epsilon, similarity, 0))
    communities = nx.community.louvain_communities(graph, seed=problem.seed)
    return sorted(
        sorted(members) for members in communities if len(members) >= problem.limits.min_size
    )


def _merged(clusters: list[list[int]], similarity: np.ndarray, n_wanted: int) -> list[list[int]]:
    """Undo a step too far: the smallest cluster joins the one most like it, until few enough."""
    while len(clusters) > n_wanted:
        smallest, *clusters = sorted(clusters, key=len)
        max(clusters, key=lambda other: similarity[np.ix_(smallest, other)].mean()).extend(smallest)
    return clusters


def _runs_of_similar(similarity: np.ndarray, n_wanted: int) -> list[list[int]]:
    """When no epsilon gives enough communities: line up members by likeness, and cut the line."""
    line = np.zeros(1, int)
    if len(similarity) > 1:
        distances = squareform(1 - similarity, checks=False)
        line = hierarchy.leaves_list(hierarchy.linkage(distances, "average"))
    return [run.tolist() for run in np.array_split(line, n_wanted)]


def _labels(clusters: list[list[int]], similarity: np.ndarray, problem: Problem) -> np.ndarray:
    """Seat stray members in the cluster most like them, and trim each to its most alike."""
    labels = np.full(problem.n_members, UNASSIGNED)
    if not clusters:
        return labels
    likeness = np.array([similarity[members].mean(axis=0) for members in clusters])
    labels = np.where(likeness.max(axis=0) > 0, likeness.argmax(axis=0), UNASSIGNED)
    for label, members in enumerate(clusters):
        labels[members] = label
    for label, row in enumerate(likeness):
        seated = np.flatnonzero(labels == label)
        labels[seated[np.argsort(-row[seated], kind="stable")[problem.limits.max_size :]]] = (
            UNASSIGNED
        )
    return labels
