"""Bin packing as cutting stock: a row for each size, and a bounded knapsack for the patterns."""

import numpy as np
from scipy.sparse import eye_array

import decomp
from decomp.problems.classic._instances import Packing


def build(instance: Packing) -> decomp.Model:
    sizes, demands = np.unique(instance.sizes, return_counts=True)
    model = decomp.Model()
    model.add_rows(lower=demands, upper=demands)
    oracle = decomp.KnapsackOracle(sizes, instance.capacity, limits=demands)
    model.add_subproblem(oracle, np.zeros(len(sizes)), eye_array(len(sizes)), fixed_cost=1)
    return model


def first_duals(instance: Packing) -> list[float]:
    """The share of a bin that an item fills: the duals if no room were wasted."""
    return [*np.unique(instance.sizes) / instance.capacity]


def first_columns(instance: Packing, model: decomp.Model) -> list[decomp.Column] | None:
    """First fit decreasing, bin by bin."""
    (sizes, left), columns = np.unique(instance.sizes, return_counts=True), []
    while left.any():
        room, pattern = instance.capacity, []
        while len(fitting := np.flatnonzero((left > 0) & (sizes <= room))):
            pattern.append(largest := fitting[-1])
            room, left[largest] = room - sizes[largest], left[largest] - 1
        if not pattern:
            return None
        columns.append(decomp.Column.of(model.subproblems[0], pattern))
    return columns


def decode(instance: Packing, solution: decomp.Solution) -> list[list[int]]:
    items = [iter(np.flatnonzero(instance.sizes == size)) for size in np.unique(instance.sizes)]
    patterns = (c.variables.repeat(c.amounts.astype(int)) for c in solution.columns)
    return [[int(next(items[size])) for size in pattern] for pattern in patterns if len(pattern)]
