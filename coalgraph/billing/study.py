"""share_pv: from meter data and a tariff to every member's bill."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._arguments import RandomState, check_choice, check_number, check_seed
from .._errors import CoalgraphError, joined, named, use
from .._parallel import check_n_jobs
from .._progress import Progress
from ..allocation.result import allocation_of
from ..markets.battery import Batteries
from ..markets.scheme import Scheme
from ..markets.sharing.game import PVSharingGame
from ..markets.sharing.inputs import ByMember, Tariffs
from ..markets.sharing.keys import Weights
from ..markets.sharing.money import ledger, savings
from ..markets.sharing.rules import PRICES_AND_KEYS, NoSharing, Rule
from .result import PVSharing, Scenario, bill_table
from .splitting import GAME_RULES, GameRule, Run

RULES: dict[str, type[Rule]] = {**GAME_RULES, **PRICES_AND_KEYS}


def share_pv(
    load_kwh: pd.DataFrame,
    generation_kwh: pd.DataFrame,
    tariff: Tariffs,
    flexible: ByMember = 0.0,
    batteries: Batteries = None,
    rule: str | Weights = "shapley",
    *,
    scheme: Scheme | None = None,
    key: Weights | None = None,
    sharing_price: float | None = None,
    max_load_kw: ByMember | None = None,
    battery_horizon: str = "month",
    curtail: bool = False,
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
    tariff : Tariff or mapping from member to Tariff
        The grid's prices and charges. A sell price may not exceed its buy price.
    flexible : float or mapping from member to float
        The share of each interval's load, from 0 to 1, that may move within its calendar day.
    batteries : Battery or mapping from member to Battery, optional
        One battery for each member, or those of some members. Their wear is not modelled.
    rule : str or mapping from member to float
        A rule of the game: "shapley", "nucleolus", "prenucleolus", "least_core", "banzhaf" or
        "marginal_shares". A price: "marginal_price" (quick and in the core at any size),
        "mid_market", "supply_demand_ratio" or "bill_sharing". Or a key: "static_key",
        "repeated_key" or "pro_rata_key". A mapping stands for "static_key" with those weights.
    scheme : Scheme, optional
        The fee and premium on shared energy, and how it is counted. Default: sharing is free.
    key : mapping from member to float, or pandas.DataFrame, optional
        The weights of a static or repeated key, in any unit; a member left out gets nothing.
        A frame has a column per member, and a row per stamp or per hour of the day from 0 to 23.
        Default: equal among the members who ever draw from the grid.
    sharing_price : float, optional
        What a receiver pays the givers for a kWh that a key shares. Default: the price that splits
        the kWh's gain evenly, which without a scheme or tax is midway between buy and sell.
    max_load_kw, battery_horizon, curtail
        Limits of the schedules, as in :class:`PVSharingGame`.
    method, n_samples, random_state
        How the split is found, as in :func:`shapley` and :func:`nucleolus`.
    n_jobs : int, optional
        Workers, through joblib, for the schedules and the Shapley value. The result does not
        depend on it.
    progress : bool or "auto"
        Whether to show a progress bar.

    Returns
    -------
    PVSharing
        The ``bills`` by member, their ``statements`` by month, the ``costs`` by scenario, and the
        schedules behind them.

    Examples
    --------
    >>> noon = pd.DatetimeIndex(["2026-06-01 12:00"])
    >>> load = pd.DataFrame({"roof": 0.0, "flat": 20.0, "shop": 80.0}, noon)
    >>> generation = pd.DataFrame({"roof": 60.0, "flat": 0.0, "shop": 0.0}, noon)
    >>> tariff, scheme = cg.Tariff(0.30, 0.10), cg.Scheme(shared_fee=0.05)
    >>> cg.share_pv(load, generation, tariff, rule="pro_rata_key", scheme=scheme).bills
          alone  together  saving
    roof   -6.0     -10.5     4.5
    flat    6.0       5.1     0.9
    shop   24.0      20.4     3.6
    """
    game = PVSharingGame(
        load_kwh,
        generation_kwh,
        tariff,
        flexible,
        batteries,
        max_load_kw=max_load_kw,
        battery_horizon=battery_horizon,
        scheme=scheme,
        curtail=curtail,
    )
    run = Run(check_seed(random_state), n_jobs, progress)
    check_n_jobs(n_jobs)
    if isinstance(rule, Mapping | pd.Series | pd.DataFrame):
        if key is not None:
            raise CoalgraphError("Both rule and key hold weights. Give them once.")
        rule, key = "static_key", rule
    name = check_choice("rule", rule, RULES)
    if sharing_price is not None:
        sharing_price = check_number("sharing_price", sharing_price)
    asked = None if method == "auto" else method
    options = _options(
        name, key=key, sharing_price=sharing_price, method=asked, n_samples=n_samples
    )
    # The rules of the game do their work before the schedules', since they may refuse.
    if name in GAME_RULES:
        return _study(game, name, GAME_RULES[name](game, run, **options), run)
    return _study(game, name, PRICES_AND_KEYS[name](game._community, **options), run)


def bill_alone(game: PVSharingGame) -> PVSharing:
    """The study of members who are in no community."""
    return _study(game, "none", NoSharing(game._community), Run(0, None, False))


def _study(game: PVSharingGame, name: str, rule: Rule, run: Run) -> PVSharing:
    community = game._community
    together, alone = game._schedules(run.n_jobs, run.progress)
    individual = Scenario(community, alone, None, ledger(community, alone))
    chosen = rule.schedule(together, alone)
    coalition = Scenario(community, chosen, rule.share, rule.settle(chosen, individual.ledger))
    original, sharing_only = individual, coalition
    if not community.is_fixed:
        original, sharing_only = (
            Scenario(community, community.idle(), share, ledger(community, community.idle(), share))
            for share in (None, rule.share)
        )
    scenarios = {
        "original": original,
        "sharing_only": sharing_only,
        "individual": individual,
        "coalition": coalition,
    }
    own, paid = (scenario.ledger.totals.sum(axis=0) for scenario in (individual, coalition))
    if isinstance(rule, GameRule):
        allocation = rule.allocation
    else:
        allocation = allocation_of(game.players, savings(individual.ledger, coalition.ledger), name)
    return PVSharing(
        bill_table(own, paid, allocation.shares.index),
        pd.Series({k: s.ledger.interval_costs.sum() for k, s in scenarios.items()}, name="cost"),
        allocation,
        game,
        (rule.stable_if_core_is_proven() and game._has_core_proof()) or None,
        alone.gap + chosen.gap,
        scenarios,
        rule,
    )


def _options(rule: str, **options: Any) -> dict[str, Any]:
    """Those that are given. One that the rule does not take is refused."""
    given = {name: value for name, value in options.items() if value is not None}
    for option in given:
        if option not in RULES[rule].options:
            takers = (use(rule=name) for name, kind in RULES.items() if option in kind.options)
            raise CoalgraphError(
                named(option),
                " has no effect under ",
                use(rule=rule),
                ". Leave it out, or use ",
                joined(" or ", takers),
                ".",
            )
    return given
