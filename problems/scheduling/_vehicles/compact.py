"""Many fleets as one flow. On a time-space network its LP is small, and nearly whole."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse import csc_array, eye_array, hstack

from decomp import Run, SolverName
from decomp.master import LinearSolver, linear_solver
from decomp.problems.scheduling._day import Chain, Floats, Ints
from decomp.problems.scheduling._vehicles.flows import Routing
from decomp.problems.scheduling._vehicles.network import SINK, SOURCE, Layer, Network

_WHOLE, _FIXED_AT_ONCE, _MOST_NODES = 1e-6, 0.1, 1000


class CompactModel:
    """For running `trips` beside other blocks.

    Attributes:
        bound: Proven by the steps so far.
        prices: By trip, once the LP is solved.
    """

    def __init__(
        self,
        network: Network,
        layers: Mapping[int, Layer],
        trips: Ints,
        others: Sequence[Chain],
        solver: SolverName,
    ) -> None:
        self._layers, self._solver, count = layers, solver, len(trips)
        room = [
            max(most - sum(one.fleet in own for one in others), 0)
            for own, most in network.capacities
        ]
        # The rows: trips, capacities, and nodes, of which a trip's start and end share one.
        sizes = [len(layer.order) - 2 - len(layer.trips) for layer in layers.values()]
        self._upper = np.concatenate([np.ones(count), room, np.zeros(sum(sizes))])
        self._lower = np.concatenate([np.ones(count), np.zeros(len(self._upper) - count)])
        # The columns: each trip left out, and the arcs of each layer.
        self._costs = np.concatenate(
            [np.full(count, network.penalty), *(own.costs for own in layers.values())]
        )
        matrices, first = [eye_array(len(self._upper), count, format="csc")], count + len(room)
        runs, ways = [np.arange(count)], [np.zeros(count, np.intp)]
        for (fleet, layer), size in zip(layers.items(), sizes, strict=True):
            own, arcs = len(layer.trips), np.arange(len(layer.costs))
            row = first + np.concatenate([[-1, -1], np.arange(own).repeat(2), np.arange(own, size)])
            trip = np.full(len(row), -1)
            trip[layer.starts] = trips.searchsorted(layer.trips)
            leaves = layer.tails != SOURCE
            enters = layer.heads != SINK
            starts = trip[layer.heads] >= 0
            entries = [
                (row[layer.tails[leaves]], arcs[leaves], -1),
                (row[layer.heads[enters]], arcs[enters], 1),
                (trip[layer.heads[starts]], arcs[starts], 1),
                *(
                    (count + k, arcs[~leaves], 1)
                    for k, one in enumerate(network.capacities)
                    if fleet in one.fleets
                ),
            ]
            rows, columns, values = np.hstack([np.broadcast_arrays(*entry) for entry in entries])
            matrices.append(
                csc_array((1.0 * values, (rows, columns)), (len(self._upper), len(arcs)))
            )
            runs.append(trip[layer.heads])
            ways.append(np.full(len(arcs), len(ways)))
            first += size
        self._matrix = hstack(matrices, "csc")
        self._trip = np.concatenate(runs)
        self._way = np.concatenate(ways)
        self.bound, self.prices = -math.inf, np.zeros(count)

    def dive(self, run: Run, cutoff: float = math.inf) -> list[Chain] | None:
        """Gives trips to the fleet that runs most of them, until the flow is whole."""
        solver, runs = self._new_solver(integer=False), np.flatnonzero(self._trip >= 0)
        while (found := solver.solve(run.deadline, run.cancel_flag)).status == "optimal":
            assert found.values is not None
            assert found.duals is not None
            if self.bound == -math.inf:
                self.bound, self.prices = found.objective, found.duals[: len(self.prices)]
            if found.objective >= cutoff:
                break
            fractions = np.abs(found.values - found.values.round())
            if fractions.max() <= _WHOLE:
                return self._decode(found.values)
            shares = np.zeros((len(self.prices), len(self._layers) + 1))
            np.add.at(shares, (self._trip[runs], self._way[runs]), found.values[runs])
            largest = shares.max(axis=1)
            split = np.flatnonzero(largest < 1 - _WHOLE)
            chosen = split[
                np.argsort(-largest[split], kind="stable")[: math.ceil(_FIXED_AT_ONCE * len(split))]
            ]
            is_rival = np.isin(self._trip, chosen) & (
                self._way != shares.argmax(axis=1)[self._trip]
            )
            closed = np.flatnonzero(is_rival & (self._way > 0))
            if not (found.values[closed] > _WHOLE).any():  # as where a capacity is what is split
                closed = np.array([(fractions * (self._way > 0)).argmax()])
            limits = np.floor(found.values[closed] * ~is_rival[closed])
            solver.set_bounds(closed, 0 * limits, limits)
        return None

    def branch(self, run: Run) -> list[Chain] | None:
        """For small models only, since MIP solvers overrun their time on large ones."""
        found = self._new_solver(integer=True).solve(
            run.deadline, run.cancel_flag, max_nodes=_MOST_NODES, frugal=True
        )
        self.bound = max(self.bound, found.bound)
        return None if found.values is None else self._decode(found.values)

    def _new_solver(self, *, integer: bool) -> LinearSolver:
        solver, count = linear_solver(self._solver, self._lower, self._upper), len(self._costs)
        whole = np.full(count, True) if integer else None
        solver.add_columns(
            self._costs, np.zeros(count), np.full(count, np.inf), self._matrix, whole
        )
        return solver

    def _decode(self, values: Floats) -> list[Chain]:
        return [
            Chain(fleet, block)
            for way, (fleet, layer) in enumerate(self._layers.items(), 1)
            for block in Routing(
                layer, values[self._way == way].round().astype(np.intp), np.zeros(0), 0
            ).blocks()
        ]
