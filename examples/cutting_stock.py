"""Cutting stock: one row for each width, and a knapsack oracle that finds the patterns."""

from collections import Counter

import numpy as np

import decomp

widths, demands, roll = np.array([45, 36, 31, 14]), [97, 610, 395, 211], 100

model = decomp.Model()
model.add_rows(lower=demands)
oracle = decomp.KnapsackOracle(widths, roll, limits=demands)
model.add_subproblem(oracle, costs=np.zeros(4), matrix=np.eye(4), fixed_cost=1)
result = decomp.solve(model)

print(f"{result.status}: {result.cost:.0f} rolls")
patterns = Counter(str(widths.repeat(c.dense().astype(int))) for c in result.solution.columns)
for pattern, count in patterns.most_common():
    print(f"{count:4} x {pattern}")
