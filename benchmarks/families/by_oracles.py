"""Families with an oracle for each block. By default, only knapsacks and paths tell their rows."""

import math
from functools import partial

import numpy as np

import decomp
from decomp.pricing import Graph
from decomp.problems.classic._formulation.lotsizing import WagnerWhitin
from families.compact import Case, Compact


def lot_sizing(items: int, random: np.random.Generator) -> Case:
    """Twenty periods with set-up times, in the manner of Trigeiro, Thomas and McClain."""
    periods, compact, parts = 20, Compact(), []
    demands = random.integers(20, 180, (items, periods)).astype(float)
    demands[:, :2] *= random.random((items, 2)) > 0.25
    times = random.integers(10, 50, items)
    usual = (demands.sum() / periods + 0.75 * times.sum()) / 0.95
    capacity = math.ceil(max(usual, (demands[:, 0] + times * (demands[:, 0] > 0)).sum()))
    for item, needs in enumerate(demands):
        to_come = needs[::-1].cumsum()[::-1]
        made = compact.variables(np.zeros(periods), to_come, whole=False)
        held = np.full(periods, random.integers(1, 6))
        stock = compact.variables(held, to_come - needs, whole=False)
        set_up = compact.variables(np.full(periods, random.integers(200, 1000)))
        for now, need in enumerate(needs):
            terms = [made[now], stock[now], *stock[:now][-1:]]
            compact.row(terms, [1, -1, 1][: len(terms)], need, need, block=item)
            compact.row([made[now], set_up[now]], [1, -to_come[now]], upper=0, block=item)
        parts.append((np.concatenate([made, stock, set_up]), WagnerWhitin(needs)))
    table = np.array([own for own, _ in parts]).reshape(items, 3, periods)
    for now in range(periods):
        compact.row(table[:, ::2, now].T, np.append(np.ones(items), times), upper=capacity)
    return compact.by_oracles(parts)


def unit_commitment(units: int, random: np.random.Generator) -> Case:
    """Two days of hours, with least times up and down, start-up costs and a spinning reserve."""
    hours, compact, parts = 48, Compact(), []
    highest = random.integers(50, 450, units)
    demands = np.round(highest.sum() * (0.58 + 0.24 * np.sin(np.arange(hours) * np.pi / 12 - 2)))
    for unit, most in enumerate(highest):
        least, (up, down) = round(most * random.uniform(0.25, 0.5)), random.integers(1, 6, 2)
        fuel = np.full(hours, round(random.uniform(16, 28), 2))
        power = compact.variables(fuel, most, whole=False)
        on = compact.variables(np.full(hours, random.integers(300, 1000)))
        start = compact.variables(np.full(hours, random.integers(100, 3000)))
        row = partial(compact.row, block=unit)
        for now in range(hours):
            row([power[now], on[now]], [1, -most], upper=0)
            row([power[now], on[now]], [1, -least], lower=0)
            row(terms := [start[now], on[now], *on[:now][-1:]], [1, -1, 1][: len(terms)], lower=0)
            recent = start[: now + 1][-up:]
            row([*recent, on[now]], [1] * len(recent) + [-1], upper=0)
            row([*start[: now + 1][-down:], *on[: max(now + 1 - down, 0)][-1:]], upper=1)
        parts.append((np.concatenate([power, on, start]), partial(_commit, least, most, up, down)))
    table = np.array([own for own, _ in parts]).reshape(units, 3, hours)
    for now, demand in enumerate(demands):
        compact.row(table[:, 0, now], 1, demand, demand)
        compact.row(table[:, 1, now], highest, lower=1.1 * demand)
    return compact.by_oracles(parts)


def _commit(least: int, most: int, up: int, down: int, request: decomp.Request) -> decomp.Reply:
    """A table in plain Python, by whether the unit is on and for how long it has been so."""
    fuel, running, starting = request.costs.reshape(3, -1)
    (_, must_run, must_start), (_, may_run, may_start) = (
        (own.reshape(3, -1) > 0).tolist() for own in (request.lower, request.upper)
    )
    power, best = np.where(fuel < 0, most, least), {(0, down): (0.0, ())}
    for now, price in enumerate((fuel * power + running).tolist()):
        following = {}
        for (was_on, age), (cost, states) in best.items():
            for is_on in (was_on, 1 - was_on) if age >= (up if was_on else down) else (was_on,):
                starts = is_on > was_on
                if (
                    must_run[now] <= is_on <= may_run[now]
                    and must_start[now] <= starts <= may_start[now]
                ):
                    key = is_on, min(age + 1, up if is_on else down) if is_on == was_on else 1
                    total = cost + is_on * price + starts * starting[now]
                    if key not in following or total < following[key][0]:
                        following[key] = total, (*states, is_on)
        best = following
    if not best:
        return decomp.Reply(bound=math.inf)
    cost, states = min(best.values())
    plan = np.concatenate([power * states, states, np.diff(states, prepend=0) > 0])
    return decomp.Reply([plan], cost)


def p_median(customers: int, random: np.random.Generator) -> Case:
    """A median for every ten customers, whose capacities are 88% full."""
    places, demands = random.integers(0, 100, (customers, 2)), random.integers(1, 21, customers)
    distances, medians = np.linalg.norm(places[:, None] - places, axis=2) // 1, customers // 10
    capacities = np.full(customers, demands.sum() / medians // 0.88)
    return _location(distances, np.zeros(customers), demands, capacities, medians)


def facility_location(customers: int, random: np.random.Generator) -> Case:
    """Single sourcing from a site for every three customers, with thrice the capacity needed."""
    sites, demands = customers // 3, random.integers(5, 36, customers)
    distances = np.linalg.norm(random.random((sites, 1, 2)) - random.random((customers, 2)), axis=2)
    capacities = random.uniform(10, 160, sites)
    capacities = (capacities * 3 * demands.sum() / capacities.sum()).round()
    opening = random.uniform(0, 90, sites) + random.uniform(100, 110, sites) * np.sqrt(capacities)
    return _location(10 * distances * demands, opening, demands, capacities, sites)


def _location(
    costs: np.ndarray, opening: np.ndarray, demands: np.ndarray, capacities: np.ndarray, most: int
) -> Case:
    compact, parts = Compact(), []
    serves, is_open = compact.variables(costs), compact.variables(opening)
    for customer in serves.T:
        compact.row(customer, 1, 1, 1)
    compact.row(is_open, upper=most)
    for site, capacity in enumerate(capacities):
        own, weights = np.append(serves[site], is_open[site]), np.append(demands, -capacity)
        compact.row(own, weights, upper=0, block=site)
        for variable in serves[site]:
            compact.row([variable, is_open[site]], [1, -1], upper=0, block=site)
        parts.append((own, decomp.KnapsackOracle(weights, 0)))
    return compact.by_oracles(parts)


def _network(nodes: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A ring, and each node's three nearest; all both ways. Tails, heads and lengths."""
    places = random.random((nodes, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    joined = np.roll(np.eye(nodes, dtype=bool), 1, axis=1)
    joined[np.arange(nodes)[:, None], distances.argsort(axis=1)[:, 1:4]] = True
    tails, heads = np.nonzero(joined | joined.T)
    return tails, heads, np.ceil(100 * distances[tails, heads])


def _conserve(
    compact: Compact, flows: np.ndarray, arcs: np.ndarray, ends: np.ndarray, block: int | None
) -> None:
    for node in range(arcs.max() + 1):
        signs = 1 * (arcs[0] == node) - (arcs[1] == node)
        supply = int(node == ends[0]) - int(node == ends[1])
        compact.row(flows[signs != 0], signs[signs != 0], supply, supply, block)


def unsplittable_flow(commodities: int, random: np.random.Generator) -> Case:
    """Each takes one path through thirty nodes. Capacities are those of a random routing."""
    (*arcs, lengths), compact, parts = _network(30, random), Compact(), []
    amounts, loads = random.integers(5, 60, commodities), np.zeros(len(lengths))
    uses = compact.variables(np.outer(amounts, lengths))
    for commodity, own in enumerate(uses):
        ends = random.choice(30, 2, replace=False)
        _conserve(compact, own, np.array(arcs), ends, commodity)
        graph = Graph(*arcs, *ends)
        loads[graph.solve(random.exponential(1, len(lengths)))[0]] += amounts[commodity]
        parts.append((own, decomp.PathOracle(graph)))
    for arc, load in enumerate(loads):
        compact.row(uses[:, arc], amounts, upper=load)
    return compact.by_oracles(parts)


def network_design(
    commodities: int, random: np.random.Generator, *, tell_rows: bool = False
) -> Case:
    """Fixed charges and split flows among twenty nodes. Flow conservation is relaxed."""
    (*arcs, lengths), compact, parts = _network(20, random), Compact(), []
    amounts = random.integers(5, 26, commodities)
    shares = compact.variables(np.outer(lengths, amounts), whole=False)
    is_built = compact.variables(np.round(lengths * random.uniform(30, 90, len(lengths))))
    for own in shares.T:
        _conserve(compact, own, np.array(arcs), random.choice(20, 2, replace=False), None)
    for arc, capacity in enumerate(amounts.sum() * random.uniform(0.08, 0.2, len(lengths)) // 1):
        own = np.append(shares[arc], is_built[arc])
        compact.row(own, np.append(amounts, -capacity), upper=0, block=arc)
        for share in shares[arc]:
            compact.row([share, is_built[arc]], [1, -1], upper=0, block=arc)
        parts.append((own, partial(_load_arc, amounts, capacity)))
    return compact.by_oracles(parts, tell_rows=tell_rows)


def _load_arc(amounts: np.ndarray, capacity: float, request: decomp.Request) -> decomp.Reply:
    """A continuous knapsack, or nothing."""
    gains, shares = request.costs[:-1] * (request.upper[:-1] > 0), np.zeros(len(amounts))
    order = np.argsort(gains / amounts)[: np.count_nonzero(gains < 0)]
    shares[order] = np.clip((capacity - amounts[order].cumsum()) / amounts[order] + 1, 0, 1)
    plans = [
        np.append(shares * built, built)
        for built in (0, 1)
        if request.lower[-1] <= built <= request.upper[-1]
    ]
    return decomp.Reply(plans, min((plan @ request.costs for plan in plans), default=math.inf))
