"""Judges solutions of the classic problems from the instance alone, in plain Python."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import pairwise, product

from decomp.problems.classic._instances import (
    Assignment,
    Location,
    LotSizing,
    Network,
    Packing,
    Routing,
)

Verdict = tuple[list[str], float]  # the broken rules, and the cost

_SLACK = 1e-6
_MOST_READINGS = 100_000


def check_assignment(instance: Assignment, agents: list[int]) -> Verdict:
    count, jobs = instance.costs.shape
    if len(agents) != jobs:
        return [f"There are {jobs} jobs, but {len(agents)} are assigned."], math.nan
    if faults := [
        f"Job {j} goes to agent {a}, who does not exist."
        for j, a in enumerate(agents)
        if not 0 <= a < count
    ]:
        return faults, math.nan
    for agent, capacity in enumerate(instance.capacities):
        load = sum(instance.uses[agent, job] for job in range(jobs) if agents[job] == agent)
        if load > capacity + _SLACK:
            faults.append(f"Agent {agent} uses {load:g} of a capacity of {capacity:g}.")
    return faults, sum(float(instance.costs[agent, job]) for job, agent in enumerate(agents))


def check_packing(instance: Packing, bins: list[list[int]]) -> Verdict:
    sizes = dict(enumerate(instance.sizes.tolist()))
    faults = _once_each("Item", sizes, bins, "Bin")
    for index, items in enumerate(bins):
        if (load := sum(sizes.get(item, 0) for item in items)) > instance.capacity:
            faults.append(f"Bin {index} holds {load} of a capacity of {instance.capacity}.")
    return faults, len(bins)


def check_routes(instance: Routing, routes: list[list[int]]) -> Verdict:
    stop_of = {number: stop for stop, number in enumerate(instance.numbers.tolist()) if stop}
    faults, total = _once_each("Customer", stop_of, routes, "Route"), 0.0
    if len(routes) > instance.vehicles:
        faults.append(f"There are {len(routes)} routes for {instance.vehicles} vehicles.")
    for index, route in enumerate(routes):
        stops, time = [stop_of[number] for number in route if number in stop_of], instance.ready[0]
        if (load := sum(instance.demands[stop] for stop in stops)) > instance.capacity + _SLACK:
            faults.append(f"Route {index} carries {load:g} of a capacity of {instance.capacity:g}.")
        for here, there in pairwise([0, *stops, 0]):
            distance = (
                int(10 * math.dist(instance.places[here], instance.places[there]) + 1e-9) / 10
            )
            time = max(time + instance.service[here] + distance, instance.ready[there])
            total = total + distance
            if time > instance.due[there] + _SLACK:
                faults.append(
                    f"Route {index} reaches stop {instance.numbers[there]} at {time:g}, "
                    f"which is due at {instance.due[there]:g}."
                )
    return faults, total


def check_production(instance: LotSizing, production: list[list[float]]) -> Verdict:
    items, periods = instance.demands.shape
    if [*map(len, production)] != [periods] * items:
        return [f"There must be {items} items, each with {periods} amounts."], math.nan
    faults, total, times = [], 0.0, [0.0] * periods
    for item, amounts in enumerate(production):
        stock, slack = 0.0, _SLACK * max(instance.demands[item].sum(), 1)
        for period, amount in enumerate(amounts):
            stock += amount - instance.demands[item, period]
            if amount < 0:
                faults.append(f"Item {item} has a negative amount in period {period}.")
            if stock < -slack:
                faults.append(f"Item {item} is short by {-stock:g} after period {period}.")
            total += instance.holding_costs[item] * stock
            if amount > 0:
                total += instance.setup_costs[item]
                times[period] += instance.setup_times[item] + instance.unit_times[item] * amount
    for period, time in enumerate(times):
        if time > instance.capacity + _SLACK * max(instance.capacity, 1):
            faults.append(f"Period {period} takes {time:g} of a capacity of {instance.capacity:g}.")
    return faults, float(total)


def check_medians(instance: Location, medians: list[int]) -> Verdict:
    count = len(instance.demands)
    if len(medians) != count:
        return [f"There are {count} customers, but {len(medians)} are assigned."], math.nan
    if faults := [f"Median {own} does not exist." for own in {*medians} if not 0 <= own < count]:
        return faults, math.nan
    loads, total = Counter[int](), 0
    for customer, median in enumerate(medians):
        loads[median] += int(instance.demands[customer])
        total += int(math.dist(instance.places[customer], instance.places[median]) + 1e-9)
    if len(loads) > instance.medians:
        faults.append(f"There are {len(loads)} medians, but {instance.medians} are allowed.")
    for median, load in sorted(loads.items()):
        if load > instance.capacity:
            faults.append(f"Median {median} serves {load} of a capacity of {instance.capacity}.")
    return faults, total


def check_path(network: Network, path: list[int]) -> Verdict:
    """Of parallel arcs, the cheapest choice that keeps the limits counts."""
    nodes = [number - 1 for number in path]
    if network.sink == 0 and nodes[-1:] != [0]:
        nodes.append(0)
    if len(nodes) < 2 or (nodes[0], nodes[-1]) != (0, network.sink):
        return [f"The path must lead from node 1 to node {network.sink + 1}."], math.nan
    visited, between = nodes[1:] if network.sink == 0 else nodes, defaultdict(list)
    for arc, ends in enumerate(zip(network.tails.tolist(), network.heads.tolist(), strict=True)):
        between[ends].append(arc)
    faults = [
        f"Node {node + 1} is visited {times} times."
        for node, times in Counter(visited).items()
        if times > 1
    ]
    faults += [
        f"No arc leads from node {a + 1} to node {b + 1}."
        for a, b in pairwise(nodes)
        if not between[a, b]
    ]
    if faults:
        return faults, math.nan
    choices, verdicts = [between[step] for step in pairwise(nodes)], []
    if math.prod(map(len, choices)) > _MOST_READINGS:
        return ["Parallel arcs leave too many readings of the path to check."], math.nan
    for arcs in map(list, product(*choices)):
        uses = network.arc_uses[arcs].sum(axis=0) + network.node_uses[visited].sum(axis=0)
        faults = [
            f"Resource {index + 1} is used {use:g}, outside {least:g} to {most:g}."
            for index, (use, least, most) in enumerate(
                zip(uses, network.least, network.most, strict=True)
            )
            if not least - _SLACK <= use <= most + _SLACK
        ]
        verdicts.append(
            (faults, float(network.arc_costs[arcs].sum() + network.node_costs[visited].sum()))
        )
    return min(verdicts, key=lambda verdict: (len(verdict[0]), verdict[1]))


def _once_each(thing: str, known: Iterable[int], groups: list[list[int]], group: str) -> list[str]:
    counts = Counter(member for members in groups for member in members)
    faults = [f"{group} {index} is empty." for index, members in enumerate(groups) if not members]
    for member in known:
        if (times := counts.pop(member, 0)) != 1:
            faults.append(f"{thing} {member} appears {times} times.")
    return faults + [f"{thing} {member} does not exist." for member in counts]
