"""
What can we bid tomorrow, and who earned what last month?
=========================================================

Forty simulated prosumers form two teams. Each bids its surplus in blocks of three hours, a day
ahead, and may miss 10% of its bids.
"""

# %%
# Teams and their bids
# --------------------
# The teams are formed on the first year, and bid through the second. The last two days lie past the
# data: those are the bids to send.

import matplotlib.pyplot as plt

import coalgraph as cg

weather = cg.simulate.weather(n_zones=20, start="2021", end="2023", mean_wind_ms=4.5)
surplus_kw = cg.simulate.prosumers(weather, 40).surplus_kw
policy = cg.GridPolicy(risk=0.1, min_contract_kw=10)

teams = cg.form_coalitions(surplus_kw.loc["2021"], 2, policy, block="3h", max_size=20, effort=20)
bids = cg.bid(surplus_kw, teams, start="2022-01-01", end="2023-01-03", step_kw=1)
print(bids)

cg.plot.bids(bids)
plt.show()

# %%
# Do the bids keep their word?
# ----------------------------
# The year is bid again at other risks. Over all of it, the misses should lie on the diagonal; in
# any 90 days they stray further.

cg.plot.reliability(bids)
plt.show()

# %%
# December's settlement
# ---------------------
# The market pays 0.10 for each kWh bid, and charges 0.30 for each that was missing. The penalty
# falls on the members who delivered less than their part.

december = bids.settle(surplus_kw.loc["2022-12"], price=0.10, penalty=0.30)
print(december)

members = december.members.query("coalition == 0").sort_values("payout", ascending=False)
_, ax = plt.subplots(figsize=(7.5, 4), layout="constrained")
ax.bar(members.index, members["income"], label="income")
ax.bar(members.index, -members["penalty"], bottom=members["income"].clip(upper=0), label="penalty")
ax.plot(members.index, members["payout"], "k_", markersize=12, label="payout")
ax.set(xlabel="Member of coalition 0", ylabel="Money in December")
ax.tick_params(axis="x", rotation=90)
ax.legend()
plt.show()
