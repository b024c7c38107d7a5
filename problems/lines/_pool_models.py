"""The cost model and the direct travellers model, over the network's pool."""

import math

import numpy as np
from scipy.sparse import csc_array

from decomp import Run
from decomp.master import SolverName, linear_solver
from decomp.problems.lines._plan import Journey, Plan
from decomp.problems.lines._problem import Problem, Route


def solve_pool(problem: Problem, solver: SolverName, run: Run) -> tuple[Plan | None, float]:
    """A plan and a bound. The bound on direct travellers is that on their negative."""
    network, is_direct = problem.network, problem.settings.model == "direct"
    if not network.pool:
        raise ValueError(f"the model {problem.settings.model} needs a pool, as in a LinTim folder")
    routes, prices = problem.pool_routes(), [line.cost for line in network.pool]
    ranges = {edge: (own.least, own.most) for edge, own in enumerate(network.edges)}
    rows: dict[object, tuple[float, float]] = {
        **ranges,
        "budget": (0, _or_any(problem.settings.budget)),
    }
    entries: list[tuple[object, int, float]] = []
    for line, route in enumerate(routes):
        entries += [*((arc // 2, line, 1) for arc in route), ("budget", line, prices[line])]
    rides = [
        (line, part)
        for line, route in enumerate(routes)
        if is_direct
        for part in _rides(problem, route)
    ]
    for column, (line, part) in enumerate(rides, len(routes)):
        pair = problem.tails[part[0]], problem.heads[part[-1]]
        rows["pair", *pair] = 0, problem.demand[pair]
        entries.append((("pair", *pair), column, 1))
        for arc in part:
            if (key := ("places", line, arc)) not in rows:
                rows[key] = 0, math.inf
                entries.append((key, line, problem.kind(part).capacity))
            entries.append((key, column, -1))
    numbers, count = {key: number for number, key in enumerate(rows)}, len(routes) + len(rides)
    keys, columns, values = zip(*entries, strict=True)
    matrix = csc_array(
        (values, ([numbers[key] for key in keys], columns)), (len(rows), count), dtype=float
    )
    program, is_line = (
        linear_solver(solver, *np.transpose([*rows.values()])),
        np.arange(count) < len(routes),
    )
    costs = -1.0 * ~is_line if is_direct else np.array(prices, float)
    program.add_columns(costs, np.zeros(count), np.full(count, math.inf), matrix, is_line)
    found = program.solve(run.deadline, run.cancel_flag)
    if found.values is None:
        return None, math.inf if found.status == "infeasible" else found.bound
    chosen = zip(routes, found.values.round().tolist(), network.pool, strict=False)
    lines = (
        problem.line(route, frequency, own.id) for route, frequency, own in chosen if frequency
    )
    journeys = (
        Journey(
            stops[0], stops[-1], flow, problem.edges_of(part), (network.pool[line].id,) * len(part)
        )
        for (line, part), flow in zip(rides, found.values[len(routes) :].tolist(), strict=True)
        if flow > 1e-7 and found.values[line] > 0.5
        for stops in [problem.stops_of(part)]
    )
    return Plan(tuple(lines), tuple(journeys)), found.bound


def _rides(problem: Problem, route: Route) -> list[Route]:
    """The parts of a line that are a shortest way for somebody."""
    rides = []
    for way in [route] if problem.network.directed else [route, tuple(a ^ 1 for a in route[::-1])]:
        for first in range(len(way)):
            origin, ends = problem.tails[way[first]], problem.heads[[*way[first:]]]
            is_shortest = (
                problem.minutes[[*way[first:]]].cumsum() <= problem.shortest[origin, ends] + 1e-9
            )
            lengths = np.flatnonzero(is_shortest & (problem.demand[origin, ends] > 0)) + 1
            rides += [way[first : first + length] for length in lengths]
    return rides


def _or_any(most: float | None) -> float:
    return math.inf if most is None else most
