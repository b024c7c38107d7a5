"""The capacitated p-median problem: a row for each customer, and a knapsack for each site.

A site's variables are its customers and, last, whether it is open.
"""

import numpy as np
from scipy.sparse import eye_array

import decomp
from decomp.problems.classic._instances import Floats, Location


def build(instance: Location) -> decomp.Model:
    model, count = decomp.Model(), len(instance.demands)
    model.add_rows(lower=np.ones(count), upper=1)
    model.add_rows(upper=[instance.medians])
    # Customers without a demand get a sliver of one, so that they too need an open site.
    slivers = instance.demands == 0
    weights = np.append(instance.demands, -instance.capacity) * (slivers.sum() + 1)
    weights += np.append(slivers, -slivers.sum())
    for distances in _distances(instance):
        oracle, costs = decomp.KnapsackOracle(weights, 0), np.append(distances, 0)
        model.add_subproblem(oracle, costs, eye_array(count + 1), copies=(0, 1))
    model.add_branching({
        site: eye_array(count, 1, k=-site.index) @ eye_array(1, count + 1, k=count)
        for site in model.subproblems
    })  # fmt: skip
    return model


def first_duals(instance: Location) -> list[float]:
    """For a customer, the way to the farthest of half as many neighbours as a median serves."""
    served = max(len(instance.demands) // (2 * instance.medians), 1)
    nearest = np.sort(_distances(instance), axis=1)
    return [*nearest[:, min(served, len(nearest) - 1)], 0.0]


def first_columns(instance: Location, model: decomp.Model) -> list[decomp.Column] | None:
    """Capacities are tight, so the first solution is left to the search."""
    return None


def decode(instance: Location, solution: decomp.Solution) -> list[int]:
    medians = np.zeros(len(instance.demands) + 1, int)
    for column in solution.columns:
        medians[column.variables] = column.subproblem.index
    return [*map(int, medians[:-1])]


def _distances(instance: Location) -> Floats:
    exact: Floats = np.linalg.norm(instance.places[:, None] - instance.places, axis=2)
    return np.floor(exact + 1e-9)
