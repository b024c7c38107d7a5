"""Many fleets as a decomposition: a row for each trip, and a column for each block."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csc_array, eye_array

import decomp
from decomp.pricing import Graph
from decomp.problems.scheduling._day import Chain, Floats, Ints, Mask
from decomp.problems.scheduling._vehicles.network import SINK, SOURCE, Layer, Network

_ARCS_PER_TRIP = 40


@dataclass(frozen=True, eq=False)
class Ways:
    """The arcs of a fleet's blocks. The first are those of its trips."""

    trips: Ints
    tails: Ints
    heads: Ints
    costs: Floats

    @classmethod
    def of(cls, network: Network, fleet: int, layer: Layer) -> Self:
        """With arcs straight from the source and to the sink, which give many paths a call."""
        count, starts = len(layer.trips), layer.starts
        inner = (layer.tails != SOURCE) & (layer.heads != SINK)
        tails = np.concatenate([starts, np.full(count, SOURCE), starts + 1, layer.tails[inner]])
        heads = np.concatenate([starts + 1, starts, np.full(count, SINK), layer.heads[inner]])
        ends = network.first[fleet, layer.trips], network.last[fleet, layer.trips]
        costs = np.concatenate([np.zeros(count), *ends, layer.costs[inner]])
        return cls(layer.trips, tails, heads, costs).only(costs < np.inf)

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.tails, self.heads, SOURCE, SINK)

    def reduced(self, prices: Floats) -> Floats:
        """By arc, under prices for all the network's trips."""
        return np.append(-prices[self.trips], self.costs[len(self.trips) :])

    def only(self, arcs: Mask) -> Self:
        arcs = arcs | (np.arange(len(arcs)) < len(self.trips))
        return replace(self, tails=self.tails[arcs], heads=self.heads[arcs], costs=self.costs[arcs])


def narrowed(ways: dict[int, Ways], prices: Floats, trips: int, run: decomp.Run) -> dict[int, Ways]:
    """Some arcs for each of so many trips: those on the blocks that cost least under the prices."""
    arcs = _ARCS_PER_TRIP * trips
    if sum(len(own.costs) for own in ways.values()) <= 2 * arcs:
        return ways
    costs = {fleet: own.reduced(prices) for fleet, own in ways.items()}
    best = {fleet: min(own.graph.solve(costs[fleet]).bound, 0) for fleet, own in ways.items()}
    dearest = max(own.costs.max() for own in ways.values()) + np.abs(prices).max()
    useful = {}
    for margin in dearest * 2.0 ** np.arange(-12, 3):
        useful = {f: own.graph.useful_arcs(costs[f], best[f] + margin) for f, own in ways.items()}
        if run.stopped or sum(map(np.count_nonzero, useful.values())) >= arcs:
            break
    # With every way to start and end a block, each trip can still be run.
    return {
        f: own.only(useful[f] | (own.tails == SOURCE) | (own.heads == SINK))
        for f, own in ways.items()
    }


class PathModel:
    """The model for running `trips` beside other blocks. Its first rows are those of the trips.

    Costs are reduced by the `prices`, so that the master's steps suit what is left to decide, and
    not the far larger cost of a vehicle.
    """

    def __init__(
        self,
        network: Network,
        ways: Mapping[int, Ways],
        trips: Ints,
        prices: Floats,
        others: Sequence[Chain],
    ) -> None:
        self.model, self._ways = decomp.Model(offset=prices[trips].sum()), ways
        self.model.add_rows(np.ones(len(trips)), 1)
        self.model.add_variables(
            network.penalty - prices[trips], eye_array(len(trips)), upper=1, integer=True
        )
        rows: dict[int, list[int]] = {fleet: [] for fleet in ways}
        for fleets, most in network.capacities:
            room = max(most - sum(other.fleet in fleets for other in others), 0)
            if room < len(trips):
                (row,) = self.model.add_rows(upper=room)
                for fleet in rows.keys() & fleets:
                    rows[fleet].append(row)

        self._fleets = {}
        for fleet, own in ways.items():
            counted, pull_outs = np.array(rows[fleet], np.intp), np.flatnonzero(own.tails == SOURCE)
            entries = (
                np.append(trips.searchsorted(own.trips), counted.repeat(len(pull_outs))),
                np.append(np.arange(len(own.trips)), np.tile(pull_outs, len(counted))),
            )
            subproblem = self.model.add_subproblem(
                decomp.PathOracle(own.graph, widths=(), max_paths=100, overlap=0.5),
                own.reduced(prices),
                csc_array((np.ones(len(entries[0])), entries), (self.model.rows, len(own.costs))),
                copies=(0, len(own.trips)),
                name=f"fleet {fleet}",
            )
            self._fleets[subproblem] = fleet

    def decode(self, columns: Sequence[decomp.Column]) -> list[Chain]:
        blocks = []
        for column in columns:
            trips = self._ways[fleet := self._fleets[column.subproblem]].trips
            blocks.append(
                Chain(fleet, trips[column.variables[column.variables < len(trips)]].tolist())
            )
        return blocks
