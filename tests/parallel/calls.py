"""Every call that takes n_jobs, each giving a table that can be compared exactly."""

from functools import cache

import pandas as pd

import coalgraph as cg

TARIFF = cg.Tariff(0.091, 0.07).during("15:00-20:00", buy=0.184)


@cache
def fleet():
    weather = cg.simulate.weather(n_zones=10, start="2021", end="2021-07", mean_wind_ms=6)
    return cg.simulate.prosumers(weather, 40).surplus_kw


@cache
def homes():
    meters = cg.datasets.load_homes()
    return meters.load_kwh, meters.generation_kwh


def search(n_jobs):
    return cg.form_coalitions(fleet(), 4, alpha=0.2, effort=10, n_jobs=n_jobs).labels.to_frame()


def search_in_groups(n_jobs):
    found = cg.form_coalitions(fleet(), 4, effort=3, group_size=10, n_jobs=n_jobs)
    return found.labels.to_frame()


def sampled_shapley(n_jobs):
    split = cg.shapley(cg.ContractGame(fleet()), "sampled", n_samples=256, n_jobs=n_jobs)
    return pd.concat([split.shares, split.error], axis=1)


def resilience(n_jobs):
    structure = cg.form_coalitions(fleet(), 4, method="random", effort=5)
    return cg.resilience(structure, fleet(), n_jobs=n_jobs)


def demand_response(n_jobs):
    return cg.share_pv(*homes(), TARIFF, 0.15, rule="marginal_price", n_jobs=n_jobs).bills


def exchange_trials(n_jobs):
    return cg.exchange_study(*homes(), sizes=[3, 6], n_trials=12, n_jobs=n_jobs).trials


CALLS = [search, search_in_groups, sampled_shapley, resilience, demand_response, exchange_trials]
