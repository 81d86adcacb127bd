from . import datasets, plot, simulate
from ._errors import CoalgraphError
from .allocation.comparison import RuleComparison
from .allocation.core import Stability, stability
from .allocation.myerson import myerson
from .allocation.nucleolus import least_core, nucleolus, prenucleolus
from .allocation.owen import owen
from .allocation.properties import is_convex, is_superadditive
from .allocation.result import Allocation
from .allocation.rules import banzhaf, compare_rules, marginal_shares
from .allocation.shapley import shapley
from .billing.best_key import best_key
from .billing.pages import write_statements
from .billing.result import PVSharing
from .billing.spanish_key import write_spanish_key
from .billing.study import share_pv
from .contracts.policy import GridPolicy, contract_value
from .contracts.utility import alpha_for_size, utility
from .contracts.window import DeliveryWindow
from .delivery.backtest import Backtest, backtest
from .delivery.bidding.bid import bid
from .delivery.bidding.result import Bids
from .delivery.bidding.settlement import Settlement
from .delivery.payouts import contract_payouts
from .delivery.resilience import resilience
from .formation.estimator import CoalitionFormation
from .formation.form import form_coalitions
from .formation.partition.find import best_partition
from .formation.partition.result import Partition, load_partition
from .formation.structure import CoalitionStructure, load_structure
from .games.game import Game
from .games.plain_games import FunctionGame, TableGame
from .graphs.cliques import disjoint_cliques, epsilon_star
from .graphs.correlation import correlation_graph, decorrelation_graph
from .graphs.proximity import proximity_graph
from .markets.battery import Battery
from .markets.contract import ContractGame
from .markets.exchange.game import ExchangeGame
from .markets.exchange.simulation import Exchange, simulate_exchange
from .markets.exchange.study import ExchangeStudy, exchange_study
from .markets.nrg.game import NRGXChangeGame, nrg_payouts
from .markets.nrg.prices import nrg_charge, nrg_payment
from .markets.nrg.settlement import NRGSettlement, nrg_settlement
from .markets.scheme import Scheme
from .markets.sharing.game import PVSharingGame
from .markets.tariff import Tariff
from .meters.data import MeterData
from .meters.plan import ReadingPlan
from .reading.read import read_meters

__version__: str

__all__ = [
    "Allocation",
    "Backtest",
    "Battery",
    "Bids",
    "CoalgraphError",
    "CoalitionFormation",
    "CoalitionStructure",
    "ContractGame",
    "DeliveryWindow",
    "Exchange",
    "ExchangeGame",
    "ExchangeStudy",
    "FunctionGame",
    "Game",
    "GridPolicy",
    "MeterData",
    "NRGSettlement",
    "NRGXChangeGame",
    "PVSharing",
    "PVSharingGame",
    "Partition",
    "ReadingPlan",
    "RuleComparison",
    "Scheme",
    "Settlement",
    "Stability",
    "TableGame",
    "Tariff",
    "alpha_for_size",
    "backtest",
    "banzhaf",
    "best_key",
    "best_partition",
    "bid",
    "compare_rules",
    "contract_payouts",
    "contract_value",
    "correlation_graph",
    "datasets",
    "decorrelation_graph",
    "disjoint_cliques",
    "epsilon_star",
    "exchange_study",
    "form_coalitions",
    "is_convex",
    "is_superadditive",
    "least_core",
    "load_partition",
    "load_structure",
    "marginal_shares",
    "myerson",
    "nrg_charge",
    "nrg_payment",
    "nrg_payouts",
    "nrg_settlement",
    "nucleolus",
    "owen",
    "plot",
    "prenucleolus",
    "proximity_graph",
    "read_meters",
    "resilience",
    "shapley",
    "share_pv",
    "simulate",
    "simulate_exchange",
    "stability",
    "utility",
    "write_spanish_key",
    "write_statements",
]
