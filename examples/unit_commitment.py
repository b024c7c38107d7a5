"""Unit commitment: rows for demand and reserve, and a table for each unit's hours.

A unit's variables are its output, whether it is on, and whether it starts, each by hour.
"""

from functools import partial

import numpy as np

import decomp

demands = np.array([290, 380, 560, 640, 480])
hours = np.eye(len(demands))
# The least and the most output, and the costs of a unit of output, an hour and a start.
units = [(120, 300, 17, 900, 2500), (80, 220, 21, 500, 900), (40, 150, 26, 300, 200)]
units += [(20, 90, 33, 150, 50)]


def commit(least, most, request):
    fuel, running, starting = request.costs.reshape(3, -1)
    output = np.where(fuel < 0, most, least)
    off, on = (0.0, ()), (np.inf, ())  # the cheapest hours so far that end so
    for price, start in zip(fuel * output + running, starting, strict=True):
        idle, busy = min(off, on), min(on, (off[0] + start, off[1]))
        off, on = (idle[0], (*idle[1], 0)), (busy[0] + price, (*busy[1], 1))
    cost, states = min(off, on)
    plan = np.concatenate([output * states, states, np.diff(states, prepend=0) > 0])
    return decomp.Reply([plan], bound=cost)


model = decomp.Model()
model.add_rows(lower=demands, upper=demands)
model.add_rows(lower=1.1 * demands)
for least, most, *costs in units:
    model.add_subproblem(
        partial(commit, least, most),
        np.repeat(costs, len(demands)),
        np.kron([[1, 0, 0], [0, most, 0]], hours),
        copies=(1, 1),
        integer=np.repeat([False, True, True], len(demands)),
    )
result = decomp.solve(model, time_limit=60)
print(f"{result.status}: a cost of {result.cost:.0f}")
for column in result.solution.columns:
    print(column.subproblem.name, column.dense()[: len(demands)].round())
