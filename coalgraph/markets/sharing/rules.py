"""The prices and keys of real communities. Each says how it shares, schedules and settles."""

from typing import ClassVar

import numpy as np

from ..._errors import listing, use
from ...allocation.result import UndefinedRule
from .community import Community, Schedule
from .keys import Key, Weights, weighted_key
from .matching import Flows, clearing_price, merit_order, ratio, trading_range
from .money import Ledger, Share, ledger
from .scheduling import schedule_for_rule


class Rule:
    """By default, members share and schedule to save most, and split each kWh's gain evenly."""

    options: ClassVar[tuple[str, ...]] = ()
    """The arguments of ``share_pv`` that it takes."""
    in_words = "Shared energy is priced so that giver and receiver gain equally."
    """For the members' statements."""

    def __init__(self, community: Community) -> None:
        self.community = community
        self.share: Share | None = merit_order

    def schedule(self, together: Schedule, alone: Schedule) -> Schedule:
        """What members do, given the schedules that are cheapest for all and for each."""
        return schedule_for_rule(self.community, together, alone, self.share)

    def settle(self, schedule: Schedule, alone: Ledger) -> Ledger:
        """The members' bills, with what they pay each other."""
        return ledger(self.community, schedule, self.share, self.price)

    def price(self, month: Community, schedule: Schedule, flows: Flows) -> np.ndarray:
        """What a receiver pays a giver for a kWh, by interval. Each has half of the premium."""
        return np.mean(trading_range(month, flows), axis=0) - month.shared_premium / 2

    def stable_if_core_is_proven(self) -> bool:
        return False


class MarginalPrice(Rule):
    """Shared energy goes at the price of the coalition's last kWh."""

    in_words = "Shared energy is priced at what one more kWh would cost the community at the time."

    def price(self, month: Community, schedule: Schedule, flows: Flows) -> np.ndarray:
        price = clearing_price(month, flows) if self.community.is_fixed else schedule.price
        return price - month.shared_premium / 2

    def stable_if_core_is_proven(self) -> bool:
        return True


class SupplyDemandRatio(Rule):
    """The price slides from the buy price to the sell price as supply meets demand."""

    in_words = "Shared energy costs less the more of the members' demand it covers."

    def price(self, month: Community, schedule: Schedule, flows: Flows) -> np.ndarray:
        buy, sell = trading_range(month, flows)
        edges = month.edges("match")
        demand, supply = (np.add.reduceat(kwh.sum(axis=1), edges[:-1]) for kwh in flows[:2])
        supply = ratio(supply, demand).repeat(np.diff(edges))
        scarce = (supply > 0) & (supply < 1)
        if (undefined := scarce & (buy * sell < 0)).any():
            raise UndefinedRule(
                "The supply-demand ratio gives no price between a negative sell price and a "
                f"positive buy price, as at {listing(month.stamps[undefined], 3)}. Use ",
                use(rule="mid_market"),
                " or ",
                use(rule="marginal_price"),
                ".",
            )
        price = np.where(scarce, ratio(buy * sell, (buy - sell) * supply + sell), sell)
        return price - month.shared_premium / 2


class BillSharing(Rule):
    """What all pay for energy goes by each one's imports, and what all earn by its exports.

    Those are summed over each spell of months in which nobody joins or leaves.
    """

    in_words = "The community's cost is split by members' imports, and its income by their exports."

    def settle(self, schedule: Schedule, alone: Ledger) -> Ledger:
        community = self.community
        own = ledger(community, schedule, self.share)
        charges = (own.peak_kw * community.peak_rates()[0]) + community.charged_monthly(
            community.rates.fixed_fee * (1 + community.rates.tax)
        )
        credit = own.items["export_credit"]
        spell = np.r_[0, np.diff(community.present, axis=0).any(axis=1).cumsum()]
        bills = charges.copy()
        for money, kwh in (
            (own.totals - charges - credit, own.kwh["bought_kwh"] + own.kwh["shared_in_kwh"]),
            (credit, own.kwh["sold_kwh"] + own.kwh["shared_out_kwh"]),
        ):
            weights = (spell[:, None] == spell) @ kwh
            bills += money.sum(axis=1, keepdims=True) * ratio(
                weights, weights.sum(1, keepdims=True)
            )
        return own.settled_at(bills)


class ProRataKey(Rule):
    """The pooled surplus goes to all who draw, in proportion to what they draw."""

    options: ClassVar[tuple[str, ...]] = ("sharing_price",)
    in_words = "The members' surplus is shared in proportion to what each draws at the time."

    def __init__(self, community: Community, sharing_price: float | None = None) -> None:
        super().__init__(community)
        self.share, self._sharing_price = Key(), sharing_price

    def price(self, month: Community, schedule: Schedule, flows: Flows) -> np.ndarray:
        if self._sharing_price is None:
            return super().price(month, schedule, flows)
        return np.full(len(month.stamps), self._sharing_price)


class StaticKey(ProRataKey):
    """Each member is offered a fixed part of the pooled surplus."""

    options = ("key", "sharing_price")
    in_words = "Each member is offered an agreed part of the members' surplus."
    _repeated = False

    def __init__(
        self, community: Community, sharing_price: float | None = None, key: Weights | None = None
    ) -> None:
        super().__init__(community, sharing_price)
        self.share = self._key = weighted_key(community, key, self._repeated)

    def schedule(self, together: Schedule, alone: Schedule) -> Schedule:
        weights = None if self._repeated else self._key.weights_in(self.community)
        return schedule_for_rule(self.community, together, alone, self.share, weights)


class RepeatedKey(StaticKey):
    """What a static key leaves over is offered again, until it is used up or nobody needs it."""

    in_words = (
        "Each member is offered an agreed part of the surplus, and then of what others leave."
    )
    _repeated = True


class NoSharing(Rule):
    in_words = "This member is in no community, and so shares nothing."

    def __init__(self, community: Community) -> None:
        super().__init__(community)
        self.share = None


# The first is the one that the game's theory places in the core.
PRICES_AND_KEYS: dict[str, type[Rule]] = {
    "marginal_price": MarginalPrice,
    "mid_market": Rule,
    "supply_demand_ratio": SupplyDemandRatio,
    "bill_sharing": BillSharing,
    "static_key": StaticKey,
    "repeated_key": RepeatedKey,
    "pro_rata_key": ProRataKey,
}
