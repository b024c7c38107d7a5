"""Vehicle routing with time windows: a row for each customer, and ng-paths for the routes."""

import numpy as np
from scipy.sparse import csr_array

import decomp
from decomp.pricing import Graph, Resource
from decomp.problems.classic._instances import Floats, Ints, Routing

_NEIGHBOURS = 8


def build(instance: Routing) -> decomp.Model:
    distances, (tails, heads) = _distances(instance), _arcs(instance)
    stops, arcs = len(distances), np.arange(len(tails))
    minutes = instance.service[tails] + distances[tails, heads]
    time = Resource(minutes, lower=instance.ready, upper=instance.due)
    load = Resource(np.where(heads > 0, instance.demands[heads], 0), upper=instance.capacity)
    nearest = distances[:, 1:].argsort(axis=1, kind="stable")[:, :_NEIGHBOURS] + 1
    # Stops that take no time and no room could be circled for ever, unless all remember them.
    free = np.flatnonzero((instance.service == 0) & (instance.demands == 0))
    neighbours = [{*near, *free} - {0} for near in nearest]
    graph = Graph(tails, heads, 0, 0, [time, load], neighbours=neighbours)

    model = decomp.Model()
    model.add_rows(lower=np.ones(stops - 1), upper=1)
    visits = csr_array((np.ones(len(arcs)), (heads, arcs)), (stops, len(arcs)))[1:]
    oracle = decomp.PathOracle(graph)
    routes = model.add_subproblem(
        oracle, distances[tails, heads], visits, copies=(0, instance.vehicles)
    )
    model.add_branching({routes: [tails == 0]})  # the number of routes goes before single arcs
    return model


def first_duals(instance: Routing) -> list[float]:
    """The shortest way to each customer."""
    distances = _distances(instance)
    np.fill_diagonal(distances, np.inf)
    return [*distances.min(axis=0)[1:]]


def first_columns(instance: Routing, model: decomp.Model) -> list[decomp.Column] | None:
    """Each route goes on to the customer whom it can serve soonest, and still get home."""
    distances, (tails, heads) = _distances(instance), _arcs(instance)
    arcs = np.zeros(distances.shape, int)
    arcs[tails, heads] = np.arange(len(tails))
    waiting, columns = np.arange(len(distances)) > 0, list[decomp.Column]()
    while waiting.any():
        route, time, room = [0], instance.ready[0], instance.capacity
        while True:
            starts = np.maximum(
                time + instance.service[route[-1]] + distances[route[-1]], instance.ready
            )
            gets_home = starts + instance.service + distances[0] <= instance.due[0]
            able = waiting & (starts <= instance.due) & gets_home & (instance.demands <= room)
            if not able.any():
                break
            route.append(stop := int(np.where(able, starts, np.inf).argmin()))
            time, room, waiting[stop] = starts[stop], room - instance.demands[stop], False
        if len(route) == 1 or len(columns) == instance.vehicles:
            return None
        columns.append(decomp.Column.of(model.subproblems[0], arcs[route, [*route[1:], 0]]))
    return columns


def decode(instance: Routing, solution: decomp.Solution) -> list[list[int]]:
    (tails, heads), routes = _arcs(instance), []
    for column in solution.columns:
        following = dict(zip(tails[column.variables], heads[column.variables], strict=True))
        stop, route = 0, []
        while stop := following[stop]:
            route.append(int(instance.numbers[stop]))
        routes.append(route)
    return routes


def _distances(instance: Routing) -> Floats:
    """Euclidean, cut off after one decimal."""
    exact = np.linalg.norm(instance.places[:, None] - instance.places, axis=2)
    return np.asarray(np.floor(10 * exact + 1e-9) / 10)


def _arcs(instance: Routing) -> tuple[Ints, Ints]:
    arrival = (instance.ready + instance.service)[:, None] + _distances(instance)
    tails, heads = np.nonzero((arrival <= instance.due + 1e-9) & ~np.eye(len(arrival), dtype=bool))
    return tails, heads
