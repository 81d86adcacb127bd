"""
Which neighbours should share their solar power?
================================================

Fourteen measured homes get made-up places, and every second one keeps its PV. A community may have
five members, who must all live within 2 km of each other.
"""

# %%
# The best communities
# --------------------
# A shared kWh saves the gap between the buy and the sell price, less a network fee.

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import coalgraph as cg

homes = cg.datasets.load_homes()
load, pv = homes.load_kwh, homes.generation_kwh * ([1, 0] * 7)
places = np.random.default_rng(0).uniform([34.08, -117.46], [34.11, -117.42], (14, 2))
sites = pd.DataFrame(places, load.columns, ["lat", "lon"])

tariff, scheme = cg.Tariff(buy=0.30, sell=0.08), cg.Scheme(shared_fee=0.05)
game = cg.PVSharingGame(load, pv, tariff, scheme=scheme)
found = cg.best_partition(game, cg.proximity_graph(sites, max_km=2), max_size=5)
print(found)

cg.plot.communities(found, sites, pv, unit="dollars")
plt.show()

# %%
# What do the limits cost?
# ------------------------
# Without limits, all homes would form one community. Each point here is a proven optimum.

distances_km = [0.5, 1, 1.5, 2, 3, 4, 5]
_, ax = plt.subplots(figsize=(7.5, 4), layout="constrained")
for size in (2, 5, 14):
    graphs = (cg.proximity_graph(sites, max_km) for max_km in distances_km)
    savings = [cg.best_partition(game, graph, max_size=size).value for graph in graphs]
    ax.plot(distances_km, savings, marker="o", label=f"at most {size} members")
ax.set(xlabel="Greatest distance within a community (km)", ylabel="Saving of all (dollars a year)")
ax.set_ylim(bottom=0)
ax.legend()
plt.show()

# %%
# The bills of one community
# --------------------------
# Under the nucleolus, no group of its members would gain by sharing only among themselves.

names = list(found.coalitions[0])
result = cg.share_pv(load[names], pv[names], tariff, rule="nucleolus", scheme=scheme)
print(result)

cg.plot.bills(result)
plt.show()
