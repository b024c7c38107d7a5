"""Generalised assignment: a row for each job, and a knapsack for each agent."""

import numpy as np
from scipy.sparse import eye_array

import decomp
from decomp.problems.classic._instances import Assignment


def build(instance: Assignment) -> decomp.Model:
    model, jobs = decomp.Model(), instance.costs.shape[1]
    model.add_rows(lower=np.ones(jobs), upper=1)
    for costs, uses, capacity in zip(
        instance.costs, instance.uses, instance.capacities, strict=True
    ):
        oracle = decomp.KnapsackOracle(uses, capacity)
        model.add_subproblem(oracle, costs, eye_array(jobs), copies=(1, 1))
    return model


def first_duals(instance: Assignment) -> list[float]:
    """What a job costs at least: the duals if there were no capacities."""
    return [*instance.costs.min(axis=0)]


def first_columns(instance: Assignment, model: decomp.Model) -> list[decomp.Column] | None:
    """Each job, the heaviest first, goes where it takes the least of the room that is left."""
    rooms, agents = instance.capacities.copy(), np.zeros(instance.uses.shape[1], int)
    for job in np.argsort(-instance.uses.min(axis=0)):
        agents[job] = agent = np.argmin(instance.uses[:, job] / (rooms + 1e-9))
        rooms[agent] -= instance.uses[agent, job]
        if rooms[agent] < 0:
            return None
    return [
        decomp.Column.of(part, np.flatnonzero(agents == part.index)) for part in model.subproblems
    ]


def decode(instance: Assignment, solution: decomp.Solution) -> list[int]:
    agents = np.zeros(instance.costs.shape[1], int)
    for column in solution.columns:
        agents[column.variables] = column.subproblem.index
    return [*map(int, agents)]
