"""Each member's part of its coalition's contract."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arguments import RandomState, check_instance, check_number, check_seed
from .._errors import CoalgraphError, joined, listing, named
from .._names import name_order
from .._parallel import Shared, checkpoint, run_jobs
from .._progress import Progress
from ..allocation.shapley import shapley
from ..contracts.policy import GridPolicy
from ..contracts.profile import delivery
from ..contracts.window import Window
from ..formation.problem import summed
from ..formation.structure import CoalitionStructure
from ..markets.contract import ContractGame
from ..meters.fleet import Fleet, Surplus, batches, open_fleet
from ..meters.frames import check_frame, time_index

_INSTEAD = "or, to split a contract on other data, use shapley(ContractGame(...))."


class _Contract(NamedTuple):
    number: int
    names: tuple[Hashable, ...]
    contract_kw: float
    scale_kw: float
    is_valid: bool


def contract_payouts(
    structure: CoalitionStructure,
    surplus_kw: Surplus,
    price: float | None = None,
    hours: float | None = None,
    *,
    n_samples: int | None = None,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    progress: Progress = "auto",
) -> pd.DataFrame:
    """Split each coalition's contract among its members, by the Shapley value of `ContractGame`.

    Parameters
    ----------
    structure : CoalitionStructure
        The coalitions and their contracts.
    surplus_kw : pandas.DataFrame or path
        The surplus in kW that they were formed on, as a frame or a Parquet data set. It may go on
        before and after that period.
    price, hours : float, optional
        Money per kWh, and the hours of delivery in the contracted period. Give both to get money.
    n_samples : int, optional
        The orders to sample in a coalition too large to enumerate, as in `shapley`.
    random_state : int, default 0
        The seed of those orders.
    n_jobs : int, optional
        The joblib workers that share them, or that share the coalitions of a large fleet.
    progress : bool or "auto", default "auto"
        Show a bar; "auto" does so for long work on a terminal or in a notebook.

    Returns
    -------
    pandas.DataFrame
        A row per member of the fleet:

        - ``coalition``: its number, or -1.
        - ``share_kw``: the member's part of the contract; 0 outside a valid coalition.
        - ``error_kw``: the standard error of a sampled share, and 0 for an exact one.
        - ``payout``: ``share_kw * hours * price``, if those are given.

    See Also
    --------
    Bids.settle : What members earned by what they delivered later.

    Examples
    --------
    >>> surplus_kw = pd.DataFrame({"a": [9, 3] * 10, "b": [1, 7] * 10})
    >>> structure = cg.CoalitionStructure.from_coalitions(surplus_kw, [["a", "b"]])
    >>> cg.contract_payouts(structure, surplus_kw, price=0.5, hours=10)["payout"].tolist()
    [30.0, 20.0]
    """
    check_instance("structure", structure, CoalitionStructure)
    if (price is None) != (hours is None):
        raise CoalgraphError(
            "A payout needs both price and hours. Give both, or neither for shares in kW alone."
        )
    per_kw = None
    if price is not None:
        per_kw = check_number("price", price) * check_number("hours", hours, at_least=0)
    if not structure.coalitions:
        raise CoalgraphError("The structure has no coalitions. ", joined(" ", structure.notes))
    fleet, summary = open_fleet(surplus_kw), structure.summary()
    scale_kw = summary["mean_kw"].abs() + summary["std_kw"]
    fields = summary.index, structure.coalitions, summary["contract_kw"], scale_kw, summary["valid"]
    contracts = [_Contract(*row) for row in zip(*fields, strict=True)]
    runs = [[contracts[number] for number in run] for run in batches(fleet, structure.coalitions)]
    options = {
        "n_samples": n_samples,
        "random_state": check_seed(random_state),
        "n_jobs": n_jobs,
        "progress": progress if len(runs) == 1 else False,
    }
    answers = run_jobs(
        _shares,
        [(run, fleet.among([name for each in run for name in each.names])) for run in runs],
        shared=Shared(
            structure.period, structure.policy, structure.window, structure.block, options
        ),
        n_jobs=n_jobs,
        progress=progress,
        label="payouts",
    )
    found = {name: amounts for answer in answers for name, amounts in answer.items()}
    amounts = np.array([found.get(name, (0.0, 0.0)) for name in structure.members])
    table = structure.labels.to_frame().assign(share_kw=amounts[:, 0], error_kw=amounts[:, 1])
    return table if per_kw is None else table.assign(payout=amounts[:, 0] * per_kw)


def _shares(
    period: tuple[pd.Timestamp, pd.Timestamp] | None,
    policy: GridPolicy,
    window: Window,
    block: str | None,
    options: dict[str, Any],
    task: tuple[list[_Contract], Fleet],
) -> dict[Hashable, tuple[float, float]]:
    """The share of each member of the valid coalitions in one batch, and its error."""
    contracts, fleet = task
    fitted = _fitted_rows(period, fleet.whole())
    frame, terms = delivery(fitted, policy, window, block)
    ends = np.cumsum([len(each.names) for each in contracts])
    positions = np.split(np.arange(ends[-1]), ends[:-1])
    _check_same_contracts(contracts, terms.contracts_kw(summed(frame.to_numpy().T, positions)))
    found: dict[Hashable, tuple[float, float]] = {}
    for done, (contract, columns) in enumerate(zip(contracts, positions, strict=True)):
        checkpoint(done / len(contracts))
        if contract.is_valid:
            # In the order of their names, so that column order cannot change a sampled share.
            own = fitted.iloc[:, columns[name_order(contract.names)]]
            game = ContractGame(own, policy, window=window, block=block)
            split = shapley(game, **options)
            found |= dict(
                zip(game.players, zip(split.shares, split.error, strict=True), strict=True)
            )
    return found


def _fitted_rows(
    period: tuple[pd.Timestamp, pd.Timestamp] | None, surplus_kw: pd.DataFrame
) -> pd.DataFrame:
    surplus_kw = check_frame(surplus_kw, "surplus_kw", allow_missing=True)
    stamps = surplus_kw.index
    if isinstance(stamps, pd.PeriodIndex):
        stamps = time_index(stamps, "")
    if period is None or not isinstance(stamps, pd.DatetimeIndex):
        return surplus_kw
    first, last = period
    if (stamps.tz is None) == (first.tz is None):
        inside = (stamps >= first) & (stamps <= last)
        if inside.any():
            return surplus_kw if inside.all() else surplus_kw.loc[inside]
    raise CoalgraphError(
        named("surplus_kw"),
        f" has no rows from {first} to {last}, on which the contracts rest. Pass that "
        f"data {_INSTEAD}",
    )


def _check_same_contracts(contracts: list[_Contract], found_kw: np.ndarray) -> None:
    """Shares of any other contract would not add up to the money that is there to split."""
    others = [
        each.number
        for each, kw in zip(contracts, found_kw, strict=True)
        if abs(each.contract_kw - kw) > 1e-6 * each.scale_kw
    ]
    if others:
        raise CoalgraphError(
            named("surplus_kw"),
            f" does not give the contracts of coalitions {listing(others)}. Pass the data that "
            f"they were formed on {_INSTEAD}",
        )
