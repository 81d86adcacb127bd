from ._allocation import rules
from ._bids import bids, reliability
from ._communities import communities
from ._contracts import alpha_by_size, clique_contracts, contract_by_risk, utility_by_size
from ._exchange import loss_by_size, loss_by_spread, loss_reductions, loss_vs_reverse_flow
from ._formation import coalition_graph, contract_vs_volatility, growth, resilience
from ._nrg import payout_by_offer, production_vs_consumption
from ._sharing import allocation_ratios, bills, daily_costs, load_shifting
from ._structure import contracts

__all__ = [
    "allocation_ratios",
    "alpha_by_size",
    "bids",
    "bills",
    "clique_contracts",
    "coalition_graph",
    "communities",
    "contract_by_risk",
    "contract_vs_volatility",
    "contracts",
    "daily_costs",
    "growth",
    "load_shifting",
    "loss_by_size",
    "loss_by_spread",
    "loss_reductions",
    "loss_vs_reverse_flow",
    "payout_by_offer",
    "production_vs_consumption",
    "reliability",
    "resilience",
    "rules",
    "utility_by_size",
]
