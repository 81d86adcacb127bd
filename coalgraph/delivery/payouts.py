"""Each member's part of its coalition's contract."""

import numpy as np
import pandas as pd

from .._arguments import RandomState, check_instance, check_number, check_seed
from .._errors import CoalgraphError, listing
from .._names import name_order
from .._progress import Progress, progress_bar
from ..allocation.shapley import shapley
from ..contracts.policy import contract_value
from ..formation.structure import CoalitionStructure
from ..markets.contract import ContractGame


def contract_payouts(
    structure: CoalitionStructure,
    surplus_kw: pd.DataFrame,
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
    surplus_kw : pandas.DataFrame
        The surplus in kW that they were formed on. It may go on before and after that period.
    price, hours : float, optional
        Money per kWh, and the hours of delivery in the contracted period. Give both to get money.
    n_samples : int, optional
        The orders to sample in a coalition too large to enumerate, as in `shapley`.
    random_state : int, default 0
        The seed of those orders.
    n_jobs : int, optional
        The joblib workers that share them.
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
    """
    check_instance("structure", structure, CoalitionStructure)
    if (price is None) != (hours is None):
        raise CoalgraphError(
            "A payout needs both price and hours. Give both, or neither for shares in kW alone."
        )
    per_kw = None
    if price is not None:
        per_kw = check_number("price", price) * check_number("hours", hours, at_least=0)
    seed = check_seed(random_state)
    frame = structure._member_series(_fitted_period(structure, surplus_kw), None)
    _check_same_contracts(structure, frame)

    row_of = {name: row for row, name in enumerate(structure.members)}
    amounts = np.zeros((len(row_of), 2))
    valid = np.flatnonzero(structure.summary()["valid"])
    with progress_bar(len(valid), "payouts", progress) as bar:
        for number in valid:
            # In the order of their names, so that column order cannot change a sampled share.
            columns = structure._positions[number][name_order(structure.coalitions[number])]
            game = ContractGame(frame.iloc[:, columns], structure.policy)
            split = shapley(
                game, n_samples=n_samples, random_state=seed, n_jobs=n_jobs, progress=progress
            )
            rows = [row_of[name] for name in game.players]
            amounts[rows] = np.column_stack([split.shares, split.error])
            bar.update()
    table = structure.labels.to_frame().assign(share_kw=amounts[:, 0], error_kw=amounts[:, 1])
    return table if per_kw is None else table.assign(payout=amounts[:, 0] * per_kw)


def _fitted_period(structure: CoalitionStructure, surplus_kw: pd.DataFrame) -> pd.DataFrame:
    stamps = getattr(surplus_kw, "index", None)
    if structure.period is None or not isinstance(stamps, pd.DatetimeIndex):
        return surplus_kw
    first, last = structure.period
    if (stamps.tz is None) == (first.tz is None):
        inside = (stamps >= first) & (stamps <= last)
        if inside.any():
            return surplus_kw if inside.all() else surplus_kw.loc[inside]
    raise CoalgraphError(
        f"surplus_kw has no rows from {first} to {last}, on which the contracts rest. Pass that "
        "data or, to split a contract on other data, use shapley(ContractGame(...))."
    )


def _check_same_contracts(structure: CoalitionStructure, frame: pd.DataFrame) -> None:
    """Shares of any other contract would not add up to the money that is there to split."""
    table = structure.summary()
    found = [
        contract_value(frame.iloc[:, columns].sum(axis=1), structure.policy)
        for columns in structure._positions
    ]
    scale_kw = table["mean_kw"].abs() + table["std_kw"]
    differs = (table["contract_kw"] - found).abs() > 1e-6 * scale_kw
    if differs.any():
        raise CoalgraphError(
            "surplus_kw does not give the contracts of coalitions "
            f"{listing(table.index[differs])}. Pass the data that they were formed on or, to split "
            "a contract on other data, use shapley(ContractGame(...))."
        )
