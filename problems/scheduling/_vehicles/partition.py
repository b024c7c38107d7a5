"""Blocks with the fewest lines among those of least cost, by set partitioning."""

from itertools import pairwise

import numpy as np
from scipy.sparse import csc_array

from decomp import Run, SolverName
from decomp.master import linear_solver
from decomp.problems.scheduling._day import Ints, Mask
from decomp.problems.scheduling._vehicles.flows import Routing
from decomp.problems.scheduling._vehicles.network import SINK, SOURCE, Network

_MOST_PATHS, _MOST_BLOCKS, _MOST_NODES = 3000, 30, 200


class Partition:
    """A block is of least cost if each of its steps has no reduced cost in the fleet's flow."""

    def __init__(self, network: Network, fleet: int, routing: Routing, lines: Ints) -> None:
        self._network, self._fleet, self._routing, self._lines = network, fleet, routing, lines

    def improved(self, blocks: list[list[int]], solver: SolverName, run: Run) -> list[list[int]]:
        """Takes each mixed block, the worst first, with as many others as can be enumerated.

        If that is all of them, the result is exact.
        """
        blocks, lines = list(blocks), self._lines
        for worst in np.argsort([-self._mixing(block) for block in blocks]).tolist():
            own = set(lines[blocks[worst]].tolist())
            if run.stopped or len(own) == 1:
                continue
            shared = [
                len(own & set(lines[block].tolist())) / len(set(lines[block])) for block in blocks
            ]
            group, paths = [worst], None
            for other in np.argsort(shared, kind="stable")[::-1][:_MOST_BLOCKS].tolist():
                if other != worst and (more := self._paths([blocks[k] for k in (*group, other)])):
                    group, paths = [*group, other], more
            if paths and (better := self._choose(paths, len(group), solver, run)):
                if sum(map(self._mixing, better)) < sum(self._mixing(blocks[k]) for k in group):
                    for k, block in zip(group, better, strict=True):
                        blocks[k] = block
                if len(group) == len(blocks):
                    break
        return blocks

    def _mixing(self, block: list[int]) -> float:
        """The number of lines; then evenness and changes break ties."""
        lines = self._lines[block].tolist()
        changes = sum(before != after for before, after in pairwise(lines))
        return len(set(lines)) + 2e-3 * len(set(lines)) ** 2 + 1e-4 * changes

    def _paths(self, blocks: list[list[int]]) -> list[list[int]] | None:
        """All blocks of least cost over the trips of these, unless they are too many."""
        trips = np.sort(np.concatenate(blocks))
        starts, links, ends = self._tight(trips)
        counts = ends.astype(float)
        for trip in reversed(range(len(trips))):
            counts[trip] += counts[links[trip]].sum()
        if counts[starts].sum() > _MOST_PATHS:
            return None
        following = [np.flatnonzero(row & (counts > 0)).tolist() for row in links]
        paths, waiting = [], [[first] for first in np.flatnonzero(starts).tolist()]
        while waiting:
            path = waiting.pop()
            waiting += ([*path, trip] for trip in following[path[-1]])
            if ends[path[-1]]:
                paths.append(trips[path].tolist())
        return paths

    def _tight(self, trips: Ints) -> tuple[Mask, Mask, Mask]:
        network, fleet, potentials = self._network, self._fleet, self._routing.potentials
        nodes = 2 + 2 * self._routing.layer.trips.searchsorted(trips)
        before, after, tolerance = potentials[nodes], potentials[nodes + 1], 1e-9 * network.penalty
        return (
            network.first[fleet, trips] + potentials[SOURCE] - before <= tolerance,
            network.link(fleet, trips[:, None], trips) + after[:, None] - before <= tolerance,
            network.last[fleet, trips] + after - potentials[SINK] <= tolerance,
        )

    def _choose(
        self, paths: list[list[int]], count: int, name: SolverName, run: Run
    ) -> list[list[int]]:
        trips, rows = np.unique(
            np.concatenate([[-1, *path] for path in paths]), return_inverse=True
        )
        starts = np.cumsum([0, *(len(path) + 1 for path in paths)])
        demands, ones = np.append(count, np.ones(len(trips) - 1)), np.ones(len(paths))
        solver = linear_solver(name, demands, demands)
        matrix = csc_array((np.ones(len(rows)), rows, starts))
        solver.add_columns(
            1e4 * np.array([*map(self._mixing, paths)]), 0 * ones, ones, matrix, ones > 0
        )
        values = solver.solve(
            run.deadline, run.cancel_flag, max_nodes=_MOST_NODES, frugal=True
        ).values
        return [] if values is None else [paths[k] for k in np.flatnonzero(values > 0.5)]
