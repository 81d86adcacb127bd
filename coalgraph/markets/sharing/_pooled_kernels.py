"""One battery against convex costs: a dynamic program over the energy in its cells.

The least cost of ending an interval with some energy stored is convex and piecewise linear, so it
is a list of offers: so many kWh at such a price, cheapest first. Each interval first discharges at
full power, and then offers to undo that and to charge. The cheapest offers are taken until the
cells hold no less than nothing, and the dearest are dropped until the rest would fit.
"""

import numpy as np

from ..._compile import kernel


@kernel()
def pooled_costs(
    coalitions: np.ndarray,
    net: np.ndarray,
    batteries: np.ndarray,
    buy: np.ndarray,
    sell: np.ndarray,
    hours: np.ndarray,
    edges: np.ndarray,
) -> np.ndarray:
    """The least bill of each coalition, if its batteries are one and no price is negative.

    ``net`` is by member and interval. A row of ``batteries`` holds a member's usable kWh, charge
    kW, discharge kW, and usable kWh times the efficiency of one way.
    """
    costs = np.zeros(len(coalitions))
    longest = np.diff(edges).max()
    total, offers = np.empty(longest), np.empty((4, 4 * longest + 2))
    for horizon in range(len(edges) - 1):
        start, stop = edges[horizon], edges[horizon + 1]
        for row in range(len(coalitions)):
            total[:] = 0.0
            usable = charge_kw = discharge_kw = weighted = 0.0
            for i in range(len(net)):
                if coalitions[row, i]:
                    own = net[i, start:stop]
                    for t in range(len(own)):
                        total[t] += own[t]
                    usable += batteries[i, 0]
                    charge_kw += batteries[i, 1]
                    discharge_kw += batteries[i, 2]
                    weighted += batteries[i, 3]
            battery = (usable, charge_kw, discharge_kw, weighted / usable if usable else 1.0)
            costs[row] += _least_cost(
                total, battery, buy[start:stop], sell[start:stop], hours[start:stop], offers
            )
    return costs


@kernel()
def _least_cost(
    net: np.ndarray,
    battery: tuple[float, float, float, float],
    buy: np.ndarray,
    sell: np.ndarray,
    hours: np.ndarray,
    offers: np.ndarray,
) -> float:
    usable, charge_kw, discharge_kw, way = battery
    inverse, cost = 1 / way, 0.0
    prices, amounts, new_prices, new_amounts = offers[0], offers[1], offers[2], offers[3]
    prices[0] = np.inf
    for t in range(len(buy)):
        most_in, most_out = charge_kw * hours[t], discharge_kw * hours[t]
        lowest = net[t] - most_out
        cost += buy[t] * max(lowest, 0.0) + sell[t] * min(lowest, 0.0)
        # The interval's three offers: the middle one ends where the meter turns or the cells do.
        exported, surplus = min(max(-lowest, 0.0), most_out), min(max(-net[t], 0.0), most_in)
        own_prices = (
            sell[t] * way,
            buy[t] * way if net[t] > 0 else sell[t] * inverse,
            buy[t] * inverse,
            np.inf,
        )
        own_amounts = (
            exported * inverse,
            (most_out - exported) * inverse + surplus * way,
            (most_in - surplus) * way,
            0.0,
        )
        owed, room, old, own, count = most_out * inverse, usable, 0, 0, 0
        while room > 0:
            price, amount = min(prices[old], own_prices[own]), 0.0
            if price == np.inf:
                break
            if prices[old] == price:
                amount += amounts[old]
                old += 1
            while own_prices[own] == price:
                amount += own_amounts[own]
                own += 1
            taken = min(amount, owed)
            cost += taken * price
            owed -= taken
            kept = min(amount - taken, room)
            room -= kept
            new_prices[count], new_amounts[count] = price, kept
            count += kept > 0
        new_prices[count] = np.inf
        prices, amounts, new_prices, new_amounts = new_prices, new_amounts, prices, amounts
    return cost
