"""Families that are given as a compact model and its blocks."""

import math
from functools import partial

import numpy as np

from families.compact import Case, Compact


def cutting_stock(widths: int, random: np.random.Generator) -> Case:
    """Rolls of three lengths, each in limited supply, in Kantorovich's model."""
    sizes, demands = random.integers(120, 520, widths), random.integers(1, 8, widths)
    lengths = np.repeat([800, 1000, 1250], math.ceil(sizes @ demands / 2400))
    compact = Compact()
    cuts = compact.variables(np.zeros((len(lengths), widths)), demands)
    is_used = compact.variables(np.round(lengths**0.95))
    for width, demand in enumerate(demands):
        compact.row(cuts[:, width], lower=demand)
    for roll, length in enumerate(lengths):
        compact.row([*cuts[roll], is_used[roll]], [*sizes, -length], upper=0, block=roll)
    return compact.by_rows()


def temporal_knapsack(tasks: int, random: np.random.Generator) -> Case:
    """Blocks of 32 moments in a row share the tasks that outlast them, as Caprara and others do."""
    moments, compact = tasks // 7, Compact(maximise=True)
    starts, weights = random.integers(0, moments, tasks), random.integers(10, 60, tasks)
    ends = starts + random.integers(1, 8, tasks)
    taken = compact.variables(random.integers(1, 100, tasks) + weights)
    for now in range(moments):
        active = (starts <= now) & (now < ends)
        compact.row(taken[active], weights[active], upper=300, block=now // 32)
    return compact.by_rows()


def tour_scheduling(workers: int, random: np.random.Generator) -> Case:
    """Two weeks of three shifts under four contracts. Missing and spare staff cost."""
    days, compact = 14, Compact()
    contracts = [(random.uniform(8, 14, (days, 3)).round(1), 6 + kind) for kind in range(4)]
    works = np.array([compact.variables(contracts[k % 4][0]) for k in range(workers)])
    for worker, shifts in enumerate(works):
        row, total = partial(compact.row, block=worker), contracts[worker % 4][1]
        row(shifts, 1, total, total + 1)
        for day in range(days):
            row(shifts[day], upper=1)
        for day in range(days - 1):
            row([shifts[day, 2], *shifts[day + 1, :2]], upper=1)
            row([*shifts[day, 1:], shifts[day + 1, 0]], upper=1)
        for day in range(days - 2):  # neither a single day of work nor a single day off
            row(shifts[day : day + 3], np.repeat([1, -1, 1], 3), 0, 1)
        for day in range(days - 4):
            row(shifts[day : day + 5], upper=4)
    demands = random.poisson(workers * 8 / (3 * days), (days, 3))
    missing, spare = (
        compact.variables(np.full((days, 3), own), workers, whole=False) for own in (60, 7)
    )
    for place, demand in np.ndenumerate(demands):
        terms = [*works[:, *place], missing[place], spare[place]]
        compact.row(terms, [1] * (workers + 1) + [-1], demand, demand)
    return compact.by_rows()


def stochastic_location(scenarios: int, random: np.random.Generator) -> Case:
    """Eight servers are opened before it is known which of forty clients turn up."""
    servers, clients, compact = 8, 40, Compact()
    loads = random.integers(1, 26, (servers, clients))
    is_open = compact.variables(random.integers(40, 81, servers))
    for scenario in range(scenarios):
        present = random.random(clients) < 0.5
        serves = compact.variables(-loads[:, present] / scenarios)
        overflow = compact.variables(np.full(servers, 1000 / scenarios), loads.sum(), whole=False)
        for client in serves.T:
            compact.row(client, 1, 1, 1, block=scenario)
        for server in range(servers):
            terms = [*serves[server], is_open[server], overflow[server]]
            compact.row(terms, [*loads[server, present], -130, -1], upper=0, block=scenario)
    return compact.by_rows()
