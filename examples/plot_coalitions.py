"""
Who should team up to promise the grid firm power?
==================================================

An aggregator has 200 prosumers with turbines and solar panels, spread over a country. Alone,
hardly any can promise anything. This follows Gensollen, Becker, Gauthier and Marot, "Correlation
among smart grid actors". The fleet and its weather are simulated.
"""

# %%
# The fleet
# ---------
# Two years serve to form the coalitions, and two more to judge them.
import matplotlib.pyplot as plt
import pandas as pd

import coalgraph as cg

weather = cg.simulate.weather(n_zones=40, start="2021", end="2025")
surplus_kw = cg.simulate.prosumers(weather, 200).surplus_kw
past, later = surplus_kw.loc[:"2022"], surplus_kw.loc["2023":]

# %%
# A contract is the power that a group falls below at most a given share of the time. Per member,
# it grows with the group, as members cover for each other.
per_member = {f"mean of {size}": past.iloc[:, :size].mean(axis=1) for size in (3, 20, 200)}
cg.plot.contract_by_risk(pd.DataFrame(per_member))

# %%
# The paper's method
# ------------------
# It links members who are uncorrelated, seeds each coalition with three who are all linked, and
# recruits along the links.
policy = cg.GridPolicy(risk=0.1, min_contract_kw=5)
grown = cg.form_coalitions(past, 8, policy, "cliques", alpha=0, max_size=25)
cg.plot.coalition_graph(grown, past)

# %%
# Low correlation is not enough, though. In this fleet the seeds hold lower contracts than three
# members drawn at random, because the least correlated members are those who generate little.
cg.plot.clique_contracts(past, grown.epsilon)

# %%
# The graph is so sparse that the coalitions soon run out of neighbours. ``widen=True`` then lets
# them recruit anyone.
widened = cg.form_coalitions(past, 8, policy, "cliques", alpha=0, max_size=25, widen=True)
cg.plot.growth(widened)

# %%
# The search
# ----------
# The default method judges each change by the contracts. With ``"auto"`` it also chooses the number
# of coalitions, and returns valid ones only.
structure = cg.form_coalitions(past, "auto", policy, max_size=25)
print(structure)
cg.plot.contracts(structure)

# %%
# Against the paper's three methods
# ---------------------------------
structures = {"search": structure, "widened": widened, "cliques": grown} | {
    method: cg.form_coalitions(past, 8, policy, method, alpha=0, max_size=25)
    for method in ("random", "correlated")
}
for method, found in structures.items():
    firm_kw = found.evaluate(later)["hindsight_kw"].where(lambda kw: kw >= 5).sum()
    print(f"{method:<10} {found.utility:4.0f} kW in 2021-22, {firm_kw:4.0f} kW in 2023-24")
cg.plot.contract_vs_volatility(structures)

# %%
# When members fail
# -----------------
# How often do all coalitions still deliver 5 kW? Some of the random ones were never valid.
failed = [0, 0.1, 0.2, 0.4, 0.6]
cg.plot.resilience(
    {method: cg.resilience(structures[method], later, failed) for method in ("search", "random")}
)

# %%
# A contract for each time of day
# -------------------------------
# One constant wastes the midday sun. Teams that will bid by the block are formed for a profile.
cg.plot.contracts(cg.form_coalitions(past, 4, policy, block="3h", max_size=25))
plt.show()
