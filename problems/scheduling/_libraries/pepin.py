"""The cost matrices of Pepin, Desaulniers, Hertz and Huisman."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np

from decomp import InputError
from decomp.files import Words
from decomp.problems.scheduling._day import Floats, Ints
from decomp.problems.scheduling._vehicles.variants import Connections

_MOST_DEPOTS, _MOST_TRIPS = 100, 5000


@dataclass(frozen=True, eq=False)
class Matrix:
    """Fleet limits, and the cost of each arc among the depots and then the trips, or -1."""

    path: Path
    limits: list[int]
    costs: Floats

    @classmethod
    def read(cls, path: Path) -> Self:
        words = Words(path)
        depots = words.count("the number of depots", most=_MOST_DEPOTS)
        size = depots + words.count("the number of trips", most=_MOST_TRIPS)
        limits = words.take(depots, "the fleet limits", least=0, whole=True)
        start = words.position
        costs = words.take(size * size, "the costs", least=-1, most=1e9)
        if (wrong := (costs < 0) & (costs != -1)).any():
            raise words.error(
                "a cost must not be negative; -1 means no arc", start + int(wrong.argmax())
            )
        words.finish()
        return cls(path, limits.astype(int).tolist(), costs.reshape(size, size))

    def network(self) -> tuple[Connections, Ints]:
        """With the trips in an order that every arc keeps, and that order."""
        depots = len(self.limits)
        costs = np.where(self.costs < 0, np.inf, self.costs)
        np.fill_diagonal(costs, np.inf)
        linked = costs[depots:, depots:] < np.inf
        waiting, order = linked.sum(axis=0), np.zeros(0, np.intp)
        while len(free := np.flatnonzero(waiting == 0)):
            order, waiting[free] = np.append(order, free), -1
            waiting -= linked[free].sum(axis=0)
        if len(order) < len(linked):
            raise InputError(
                self.path, f"trip {waiting.argmax()} lies on or behind a cycle of arcs"
            )
        own = depots + order
        first, links, last = costs[:depots, own], costs[np.ix_(own, own)], costs[own, :depots].T
        return Connections(first, links, last, self.limits), order

    def judge(
        self, blocks: list[tuple[int, list[int]]], uncovered: list[int]
    ) -> tuple[list[str], float]:
        """The broken rules and the cost."""
        depots, faults, total = len(self.limits), [], 0.0
        trips = len(self.costs) - depots
        if sorted([*uncovered, *(trip for _, own in blocks for trip in own)]) != list(range(trips)):
            return [f"The trips 0 to {trips - 1} are not run or left out exactly once each."], 0
        for number, (depot, own) in enumerate(blocks):
            if not 0 <= depot < depots or not own:
                faults.append(f"Block {number} has no trips, or its depot {depot} does not exist.")
                continue
            for tail, head in pairwise([depot, *(depots + trip for trip in own), depot]):
                total += self.costs[tail, head]
                if self.costs[tail, head] < 0:
                    ends = (
                        f"trip {end - depots}" if end >= depots else f"depot {end}"
                        for end in (tail, head)
                    )
                    faults.append(f"Block {number}: there is no arc from {' to '.join(ends)}.")
        for depot, most in enumerate(self.limits):
            if (used := sum(home == depot for home, _ in blocks)) > most:
                faults.append(f"Depot {depot} sends {used} vehicles, but has {most}.")
        return faults, float(total)
