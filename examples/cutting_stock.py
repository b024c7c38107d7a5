"""Cutting stock: one row for each width, and a knapsack oracle that finds patterns."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import decomp

widths, demands, roll = [45, 36, 31, 14], [97, 610, 395, 211], 100


def best_pattern(request: decomp.Request) -> decomp.Reply:
    limits = Bounds(0, np.where(request.forbidden, 0, np.inf))
    fits = LinearConstraint(widths, ub=roll)
    found = milp(request.costs, integrality=1, bounds=limits, constraints=fits)
    return decomp.Reply([found.x.round()], bound=found.mip_dual_bound)


model = decomp.Model()
model.add_rows(lower=demands)
model.add_subproblem(best_pattern, costs=np.zeros(4), matrix=np.eye(4), fixed_cost=1)
result = decomp.solve(model)
print(f"{result.cost:.0f} rolls; no plan needs fewer than {result.bound:.2f}")
