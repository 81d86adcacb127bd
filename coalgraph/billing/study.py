"""share_pv: from meter data and a tariff to every member's bill."""

from collections.abc import Hashable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._arguments import RandomState, check_choice, check_count, check_number, check_seed
from .._errors import CoalgraphError
from .._parallel import check_n_jobs
from .._progress import Progress
from ..allocation.result import allocation_of
from ..markets.battery import Batteries
from ..markets.sharing.community import ByMember, Community, by_member
from ..markets.sharing.game import PVSharingGame
from ..markets.sharing.scheduling import (
    as_metered,
    no_worse_than_alone,
    schedule_alone,
    schedule_together,
)
from ..markets.tariff import Tariff
from .keys import Key, bill_sharing, ratio, supply_demand_price
from .result import PVSharing, Scenario, bill_table
from .splitting import WHOLE_PERIOD_RULES, monthly_shapley, whole_period_allocation

Weights: TypeAlias = Mapping[Hashable, float] | pd.Series

_WEIGHTED_KEYS = ("static_key", "repeated_key")
_KEYS = (*_WEIGHTED_KEYS, "pro_rata_key")
_PRICES = ("marginal_price", "mid_market", "supply_demand_ratio", "bill_sharing")
_RULES = ("shapley", *WHOLE_PERIOD_RULES, *_PRICES, *_KEYS)
_CORE_RULES = ("marginal_price", "nucleolus", "prenucleolus", "least_core")


def share_pv(
    load_kwh: pd.DataFrame,
    generation_kwh: pd.DataFrame,
    tariff: Tariff,
    flexible: ByMember = 0.0,
    batteries: Batteries = None,
    rule: str | Weights = "shapley",
    *,
    key: Weights | None = None,
    sharing_price: float | None = None,
    max_load_kw: ByMember | None = None,
    battery_horizon: str = "month",
    method: str = "auto",
    n_samples: int | None = None,
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    progress: Progress = "auto",
) -> PVSharing:
    """Find what a community saves by sharing its PV, and split the saving into bills.

    This is the study of He and Zhang, "Distributed Solar Energy Sharing within Connected
    Communities: A Coalition Game Approach", with batteries and more rules.

    Parameters
    ----------
    load_kwh, generation_kwh : pandas.DataFrame
        Energy in kWh, with a row per interval and a column per member.
    tariff : Tariff
        The grid's prices. The sell price may not exceed the buy price.
    flexible : float or mapping from member to float
        The share of each interval's load, from 0 to 1, that may move within its calendar day.
    batteries : Battery or mapping from member to Battery, optional
        One battery for each member, or those of some members. Their wear is not modelled.
    rule : str or mapping from member to float
        A rule of the game: "shapley", "nucleolus", "prenucleolus", "least_core", "banzhaf" or
        "marginal_shares". A price: "marginal_price" (quick and in the core at any size),
        "mid_market", "supply_demand_ratio" or "bill_sharing". Or a key: "static_key",
        "repeated_key" or "pro_rata_key". A mapping stands for "static_key" with those weights.
    key : mapping from member to float, optional
        The weights of a static or repeated key, in any unit; a member left out gets nothing.
        Default: equal among the members who ever draw from the grid.
    sharing_price : float, optional
        What a kWh that a key shares costs its receiver. Default: midway between buy and sell.
    max_load_kw, battery_horizon
        Limits of the schedules, as in :class:`PVSharingGame`.
    method, n_samples, random_state
        How the Shapley value is found, as in :func:`shapley`.
    n_jobs : int, optional
        Workers, through joblib, for the schedules and the Shapley value. The result does not
        depend on it.
    progress : bool or "auto"
        Whether to show a progress bar.

    Returns
    -------
    PVSharing
        The ``bills`` by member, the ``costs`` by scenario, and the schedules behind them.
    """
    game = PVSharingGame(
        load_kwh,
        generation_kwh,
        tariff,
        flexible,
        batteries,
        max_load_kw=max_load_kw,
        battery_horizon=battery_horizon,
    )
    community, seed = game._community, check_seed(random_state)
    check_n_jobs(n_jobs)
    if isinstance(rule, Mapping | pd.Series):
        if key is not None:
            raise CoalgraphError("Both rule and key hold weights. Give them once.")
        rule, key = "static_key", rule
    rule = check_choice("rule", rule, _RULES)
    _check_applies(rule, "key", key is not None, _WEIGHTED_KEYS)
    _check_applies(rule, "sharing_price", sharing_price is not None, _KEYS)
    _check_applies(rule, "method", method != "auto", ("shapley",))
    _check_applies(rule, "n_samples", n_samples is not None, ("shapley",))
    if sharing_price is not None:
        sharing_price = check_number("sharing_price", sharing_price)
    if n_samples is not None:
        n_samples = check_count("n_samples", n_samples, at_least=2)
    sharing_key = _key(community, rule, key)

    # The rules of the game come first, since they may refuse.
    allocation = None
    if rule == "shapley":
        allocation, saving = monthly_shapley(community, method, n_samples, seed, n_jobs, progress)
    elif rule in WHOLE_PERIOD_RULES:
        allocation = whole_period_allocation(community, rule, progress)

    scenarios = _scenarios(community, sharing_key, n_jobs, progress)
    individual, coalition = scenarios["individual"], scenarios["coalition"]
    interval_costs = pd.DataFrame({name: s.costs() for name, s in scenarios.items()})
    alone = individual.own_bills()
    if allocation is None:
        saving = alone - _priced_bills(coalition, rule, sharing_price)
        allocation = allocation_of(game.players, saving.sum(axis=0), rule)
    elif rule != "shapley":
        gains = _monthly(community, interval_costs["individual"] - interval_costs["coalition"])
        saving = np.outer(ratio(gains, gains.sum()), allocation.shares)
    together = alone - saving
    return PVSharing(
        bill_table(alone.sum(axis=0), together.sum(axis=0), allocation.shares.index),
        interval_costs.sum().rename("cost"),
        allocation,
        game,
        True if rule in _CORE_RULES and coalition.schedule.is_linear else None,
        individual.schedule.gap + coalition.schedule.gap,
        scenarios,
        interval_costs,
        alone,
        together,
    )


def _scenarios(
    community: Community, key: Key, n_jobs: int | None, progress: Progress
) -> dict[str, Scenario]:
    metered = as_metered(community)
    alone = together = metered
    if not community.is_fixed:
        together = schedule_together(community, n_jobs, progress)
        alone = schedule_alone(community, n_jobs, progress)
        together = no_worse_than_alone(community, together, alone)
    return {
        "original": Scenario(community, metered, None),
        "sharing_only": Scenario(community, metered, key),
        "individual": Scenario(community, alone, None),
        "coalition": Scenario(community, together, key),
    }


def _priced_bills(coalition: Scenario, rule: str, sharing_price: float | None) -> np.ndarray:
    """Bills by month and member: grid energy at the tariff, shared energy at the rule's price."""
    community = coalition.community
    if rule == "bill_sharing":
        imported, exported = coalition.grid_kwh()
        return bill_sharing(
            community.net_under(coalition.schedule),
            _monthly(community, community.buy * imported),
            _monthly(community, -community.sell * exported),
        )
    if rule == "marginal_price":
        price = coalition.schedule.price
    elif rule == "supply_demand_ratio":
        price = supply_demand_price(community, community.net_under(coalition.schedule))
    elif sharing_price is None:
        price = (community.buy + community.sell) / 2
    else:
        price = np.full(len(community.buy), sharing_price)
    bills = []
    for rows in community.split("month"):
        shared, grid = coalition.flows(rows)
        bills.append((community.during(rows).cost(grid) + price[rows, None] * shared).sum(axis=0))
    return np.array(bills)


def _monthly(community: Community, amounts: np.ndarray | pd.Series) -> np.ndarray:
    return np.add.reduceat(np.asarray(amounts), community.edges("month")[:-1])


def _key(community: Community, rule: str, key: Weights | None) -> Key:
    if rule not in _WEIGHTED_KEYS:
        return Key()
    if key is None:
        draws = (community.net > 0).any(axis=0)
        weights = draws if draws.any() else np.ones(len(community.members))
    elif isinstance(key, Mapping | pd.Series):
        weights = by_member("key", key, community.members, 0.0, at_least=0)
    else:
        raise CoalgraphError(f"key must map members to weights; got a {type(key).__name__}.")
    if not weights.any():
        raise CoalgraphError("key gives nobody a share. Make at least one weight positive.")
    return Key(weights / weights.sum(), repeated=rule == "repeated_key")


def _check_applies(rule: str, option: str, is_given: bool, rules: tuple[str, ...]) -> None:
    if is_given and rule not in rules:
        raise CoalgraphError(
            f"{option} has no effect under rule={rule!r}. Leave it out, or use "
            f"rule={' or '.join(map(repr, rules))}."
        )
