"""A model by numbers, and the smaller one that is solved in its place."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from decomp.problems.timetabling._periodic.model import Periodic

Indices: TypeAlias = NDArray[np.intp]


@dataclass(frozen=True)
class Graph:
    """Lower bounds and spans are under the period. A row of `mirrors` has two events and a sum."""

    period: int
    events: int
    tails: Indices
    heads: Indices
    lower: Indices
    spans: Indices
    weights: NDArray[np.float64]
    mirrors: Indices

    @classmethod
    def of(cls, model: Periodic) -> "Graph":
        numbers, period = {event: k for k, event in enumerate(model.events)}, model.period
        own = model.activities.values()
        rows = [
            (numbers[a.tail], numbers[a.head], a.lower % period, min(a.upper - a.lower, period - 1))
            for a in own
        ]
        tails, heads, lower, spans = np.array(rows, np.intp).reshape(-1, 4).T
        mirrors = np.array(
            [(numbers[a], numbers[b], total) for a, b, total in model.mirrors], np.intp
        )
        weights = np.array([a.weight for a in own], float)
        return cls(
            period, len(numbers), tails, heads, lower, spans, weights, mirrors.reshape(-1, 3)
        )

    def only(self, arcs: Indices | NDArray[np.bool_]) -> "Graph":
        names = "tails", "heads", "lower", "spans", "weights"
        return replace(self, **{name: getattr(self, name)[arcs] for name in names})

    def slacks(self, times: Indices) -> Indices:
        return (times[self.heads] - times[self.tails] - self.lower) % self.period

    def cost(self, times: Indices) -> float:
        """Infinite if an arc is broken."""
        slacks = self.slacks(times)
        return float(self.weights @ slacks) if (slacks <= self.spans).all() else np.inf


class Reduction:
    """Contracts fixed times, and drops loops, implied arcs and the trees that hang on the rest.

    Attributes:
        graph: What is left.
        offset: The cost of what is not.
    """

    def __init__(self, whole: Graph) -> None:
        period, self._events = whole.period, whole.events
        self._roots, self._shifts = roots, shifts = _contracted(whole)
        lower = (whole.lower + shifts[whole.tails] - shifts[whole.heads]) % period
        first, second, totals = whole.mirrors.T
        mirrors = np.transpose(
            [roots[first], roots[second], (totals - shifts[first] - shifts[second]) % period]
        )
        graph = replace(
            whole, tails=roots[whole.tails], heads=roots[whole.heads], lower=lower, mirrors=mirrors
        )
        is_settled = (graph.tails == graph.heads) & (-lower % period <= graph.spans)
        self.offset = float(graph.weights[is_settled] @ (-lower[is_settled] % period))
        graph = graph.only(~is_settled & ~_implied(graph))
        self._leaves, is_kept = _peeled(graph)
        graph = graph.only(is_kept)
        self._kept = np.unique(np.concatenate([graph.tails, graph.heads, mirrors[:, :2].ravel()]))
        mirrors[:, :2] = self._kept.searchsorted(mirrors[:, :2])
        tails, heads = self._kept.searchsorted(graph.tails), self._kept.searchsorted(graph.heads)
        self.graph = replace(
            graph, events=len(self._kept), tails=tails, heads=heads, mirrors=mirrors
        )

    def expand(self, times: Indices) -> Indices:
        """The times of all events."""
        whole = np.zeros(self._events, np.intp)
        whole[self._kept] = times
        for leaf, other, step in reversed(self._leaves):
            whole[leaf] = whole[other] + step
        return (whole[self._roots] + self._shifts) % self.graph.period


def _steps(graph: Graph, arcs: Indices) -> list[dict[int, tuple[int, int]]]:
    """By event and arc: the other end, and how much later that is without slack."""
    steps: list[dict[int, tuple[int, int]]] = [{} for _ in range(graph.events)]
    for arc, tail, head, lower in np.transpose(
        [arcs, graph.tails[arcs], graph.heads[arcs], graph.lower[arcs]]
    ).tolist():
        steps[tail][arc], steps[head][arc] = (head, lower), (tail, -lower)
    return steps


def _contracted(graph: Graph) -> tuple[Indices, Indices]:
    """For each event, the one that it is tied to and how much later it is."""
    steps = _steps(graph, np.flatnonzero(graph.spans == 0))
    roots, shifts = [-1] * graph.events, [0] * graph.events
    for root in range(graph.events):
        reached = [(root, 0)]
        for event, shift in reached:
            if roots[event] < 0:
                roots[event], shifts[event] = root, shift
                reached += [(other, shift + step) for other, step in steps[event].values()]
    return np.array(roots, np.intp), np.array(shifts, np.intp)


def _implied(graph: Graph) -> NDArray[np.bool_]:
    """The weightless arcs that forbid nothing, or nothing more than the narrowest parallel one."""
    is_implied, parallel = (
        graph.spans == graph.period - 1,
        defaultdict[tuple[int, int], list[int]](list),
    )
    for arc in np.argsort(graph.spans, kind="stable").tolist():
        parallel[graph.tails[arc], graph.heads[arc]].append(arc)
    for narrow, *others in parallel.values():
        if others:
            ends = (graph.lower[narrow] - graph.lower[others]) % graph.period + graph.spans[narrow]
            is_implied[others] |= ends <= graph.spans[others]
    return np.asarray(is_implied & (graph.weights == 0))


def _peeled(graph: Graph) -> tuple[list[tuple[int, int, int]], NDArray[np.bool_]]:
    """The leaves in turn, with their neighbours and steps from there; and the arcs that stay."""
    steps, is_kept = _steps(graph, np.arange(len(graph.tails))), np.ones(len(graph.tails), bool)
    pinned = {
        *graph.mirrors[:, :2].ravel().tolist(),
        *graph.tails[graph.tails == graph.heads].tolist(),
    }
    leaves, waiting = [], [*range(graph.events)]
    for event in waiting:
        if len(steps[event]) == 1 and event not in pinned:
            arc, (other, step) = steps[event].popitem()
            del steps[other][arc]
            leaves.append((event, other, -step))
            waiting.append(other)
            is_kept[arc] = False
    return leaves, is_kept
