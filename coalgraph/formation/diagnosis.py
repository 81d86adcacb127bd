"""Why coalitions came out invalid, and what to try."""

import numpy as np
import pandas as pd

from .._errors import Message, named, use
from ..contracts.policy import GridPolicy, contracts_kw, intervals_needed, is_valid
from ..contracts.profile import Terms

_AUTO = use(n_coalitions="auto")


def some_invalid(n_invalid: int, n_coalitions: int, prefers_valid: bool) -> Message:
    note = Message(
        f"{n_invalid} of the {n_coalitions} coalitions {'has' if n_invalid == 1 else 'have'} no "
        "valid contract, and will earn nothing. ",
        _AUTO,
        " returns valid ones only.",
    )
    if prefers_valid:
        return note
    return note + Message(
        " Or give up some power for more valid ones, with ",
        use(method="search", prefer_valid=True),
        ".",
    )


def none_valid(
    surplus_kw: pd.DataFrame, terms: Terms, best_kw: float | None, is_auto: bool
) -> Message:
    """``best_kw`` is the highest contract of the coalitions, if there are any."""
    policy = terms.policy
    needed = f"at least {policy.min_contract_kw:g} kW" if policy.min_contract_kw else "above 0"
    verdict = Message(
        f"No coalition is valid: none was found whose contract is {needed}. "
        if best_kw is None
        else f"No coalition is valid: the best contract is {best_kw:,.2f} kW, and it must be "
        f"{needed}. "
    )
    total_kw = surplus_kw.to_numpy().sum(axis=1)
    pooled_kw = terms.levels_kw(total_kw[None]).max()
    pooled = f"All members together have a contract of {pooled_kw:,.2f} kW"
    pooled += ". " if terms.blocks is None else " in their best block. "
    if is_valid(pooled_kw, policy):
        if is_auto:
            return verdict + pooled + "Loosen the limits on who may join whom, and on size."
        return verdict + pooled + "Try fewer and larger coalitions, or " + _AUTO + "."
    if is_valid(np.maximum(pooled_kw, best_kw or 0), GridPolicy()):
        return verdict + Message(
            f"{pooled}Try a lower ",
            named("min_contract_kw"),
            ", a higher ",
            named("risk"),
            ", or a narrower delivery window.",
        )
    return verdict + Message(
        f"All members together have no surplus in {np.mean(total_kw <= 0):.0%} of the "
        f"intervals, against a risk of {100 * policy.risk:g}%. ",
        _window_advice(pd.Series(total_kw, surplus_kw.index), policy),
        "" if is_auto else Message(" ", _AUTO, " looks for members who could be valid as it is."),
    )


def _window_advice(total_kw: pd.Series, policy: GridPolicy) -> Message:
    if isinstance(total_kw.index, pd.DatetimeIndex | pd.PeriodIndex):
        by_hour = total_kw.groupby(total_kw.index.hour)
        firm_hours = [
            int(hour)
            for hour, series in by_hour
            if len(series) >= intervals_needed(policy)
            and is_valid(contracts_kw(series.to_numpy(), policy.risk, policy.measure), GridPolicy())
        ]
        if 0 < len(firm_hours) < by_hour.ngroups:
            window = use(f"window=DeliveryWindow(hours={firm_hours})", hours=firm_hours)
            return Message("Try a delivery window of the hours with a firm surplus: ", window, ".")
    return Message(
        "Try a delivery window of the hours and months with most generation, or a higher ",
        named("risk"),
        ".",
    )
