"""How a run is judged: reverse flow, and each member's part in the cooperative's two aims."""

import numpy as np

from ..._errors import CoalgraphError
from ..._progress import Progress
from ...contracts.policy import contracts_kw
from .cooperative import Cooperative

_MAX_SECONDS = 3600


def reverse_flow_kw(grid_kwh: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Return the net export of all members. One's export can meet another's import on the way."""
    return np.maximum(-grid_kwh.sum(axis=1), 0) / hours + 0.0


def tail_mean(values: np.ndarray, risk: float) -> float:
    """Return the CVaR of the highest values; a contract's is that of the lowest."""
    return 0.0 - float(contracts_kw(-values, risk, "cvar"))


def reward(reductions: np.ndarray, weight: float) -> np.ndarray:
    """Weigh the reductions of loss and of exchange with the grid, on the last axis (eq. 8)."""
    return weight * reductions[..., 0] + (1 - weight) * reductions[..., 1]


def difference_evaluation(cooperative: Cooperative, progress: Progress) -> np.ndarray:
    """Return the costs without each member less those with all (eq. 7), by interval."""
    n = cooperative.surplus_kwh.shape[1]
    alone = np.eye(n, dtype=bool)
    if not cooperative.trades:
        return -cooperative.costs(alone, by_interval=True)
    if (seconds := n * cooperative.seconds(n)) > _MAX_SECONDS:
        raise CoalgraphError(
            f"Rewards take one exchange per member: about {seconds / 3600:,.1f} hours for these "
            f"{n:,}. Simulate fewer intervals at a time, or each neighbourhood apart."
        )
    coalitions = np.vstack([~alone, np.ones(n, bool)])
    costs = cooperative.costs(coalitions, by_interval=True, progress=progress)
    return costs[:-1] - costs[-1]
