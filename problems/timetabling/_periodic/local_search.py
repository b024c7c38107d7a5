"""Annealing, the genetic algorithm and the modulo network simplex, on the compiled moves."""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from decomp import Run
from decomp.problems.timetabling._periodic._moves import BROKEN, Mover
from decomp.problems.timetabling._periodic.graph import Graph, Indices

_HOT, _COLD = 0.35, 0.025  # by the spread of a line's cost over its shifts
_POPULATION, _MUTANTS, _IDLE_GENERATIONS, _IDLE_PIVOTS = 30, 10, 10, 8
_WORK_AT_ONCE = 4_000_000


class Links:
    """The graph as the moves read it. Costs count in units of the annealing's scale."""

    def __init__(self, graph: Graph) -> None:
        self.graph, period, count = graph, graph.period, graph.events
        is_wide = 2 * (graph.spans + 1) > period
        narrow = csr_array(
            (np.ones((~is_wide).sum()), (graph.tails[~is_wide], graph.heads[~is_wide])),
            (count, count),
        )
        weights = graph.weights[is_wide] if graph.weights[is_wide].any() else graph.weights
        scale = period * math.sqrt((weights**2).sum() / 6 / connected_components(narrow)[0]) or 1
        keys, links = np.unique(
            [graph.tails * count + graph.heads, graph.heads * count + graph.tails],
            return_inverse=True,
        )
        self.starts = keys.searchsorted(np.arange(count + 1) * count).astype(np.intc)
        self.others = (keys % count).astype(np.intc)
        tables, self.tight = (
            np.zeros((len(keys), period), np.float32),
            np.zeros((len(keys), period), np.uint8),
        )
        for sign, own in zip((-1, 1), links.reshape(2, -1), strict=True):
            slacks = (sign * np.arange(period) - graph.lower[:, None]) % period
            costs = (slacks * graph.weights[:, None] / scale).clip(max=1e-4 * BROKEN)
            np.add.at(
                tables,
                own,
                np.where(slacks <= graph.spans[:, None], costs, BROKEN).astype(np.float32),
            )
            for slack in 0, graph.spans:
                self.tight[own, sign * (graph.lower + slack) % period] = 1
        self.tables = np.tile(tables, 2)


class Walk:
    """One search, which passes each timetable that it comes to rest at to `offer`."""

    def __init__(
        self,
        links: Links,
        start: Indices,
        seed: list[int],
        offer: Callable[[Indices], None],
        run: Run,
    ) -> None:
        self._links, self._graph, self._offer, self._run = links, links.graph, offer, run
        self._random, self._times = np.random.default_rng(seed), start.astype(np.intc)
        self._mover = Mover(
            links.starts,
            links.others,
            links.tables,
            links.tight,
            self._times,
            int(self._random.integers(2**62)),
        )
        self._chunk = max(_WORK_AT_ONCE // self._graph.period, 1)

    def anneal(self, sweeps: float, run: Run | None = None, hot: float = _HOT) -> None:
        """Cools geometrically, over so many sweeps or the time that is left, if that is less."""
        run, events, done = run or self._run, sweeps * self._graph.events, 0
        chunk, budget = int(min(self._chunk, events / 30 + 1)), run.remaining
        while not run.stopped and done < events:
            share = max(done / events, 1 - run.remaining / budget if budget < math.inf else 0)
            self._mover.anneal(chunk, hot * (_COLD / hot) ** share * (1 - share**20))
            done += chunk
            if chunk == self._chunk:
                self._offer(self._current)
        self._mover.anneal(min(4 * self._graph.events, self._chunk), 0)
        self._offer(self._current)

    def simplex(self) -> None:
        """Pivots while that gains. Trees and clusters then try to leave the local optimum."""
        idle, cost = 0, math.inf
        while idle < _IDLE_PIVOTS and not self._run.stopped:
            if not self._mover.pivot():
                self._mover.anneal(min(self._graph.events, self._chunk), 0)
            before, cost = cost, min(cost, self._graph.cost(self._current))
            idle = 0 if cost < before else idle + 1
        self._offer(self._current)

    def evolve(self) -> None:
        """Each newcomer is improved, and the best distinct ones of old and new survive."""
        start = self._current
        population, idle = dict(self._improved(start, _HOT, 30) for _ in range(_POPULATION)), 0
        while not self._run.stopped and (idle < _IDLE_GENERATIONS or self._run.deadline < math.inf):
            before, parents = min(population), [*population.values()]
            for number in range(_POPULATION + _MUTANTS):
                first, second = (parents[k] for k in self._random.integers(len(parents), size=2))
                if number < _POPULATION:
                    population |= [self._improved(self._crossed(first, second), 2 * _COLD, 10)]
                else:
                    population |= [self._improved(first, _HOT / 3, 10)]
            population = {cost: population[cost] for cost in sorted(population)[:_POPULATION]}
            idle = 0 if min(population) < before else idle + 1

    @property
    def _current(self) -> Indices:
        return self._times.astype(np.intp)

    def _improved(self, times: Indices, heat: float, sweeps: int) -> tuple[float, Indices]:
        self._times[:] = times
        if not self._run.stopped:
            self.anneal(sweeps, hot=heat)
        return self._graph.cost(self._current), self._current

    def _crossed(self, first: Indices, second: Indices) -> Indices:
        """A region comes from the second parent, shifted so that it agrees with the first most."""
        links, count, period = self._links, self._graph.events, self._graph.period
        near = csr_array((np.ones(len(links.others)), links.others, links.starts), (count, count))
        order = breadth_first_order(
            near, int(self._random.integers(count)), return_predecessors=False
        )
        region, child = order[: self._random.integers(len(order)) + 1], first.copy()
        child[region] = (
            second[region] + np.bincount((first - second)[region] % period).argmax()
        ) % period
        return child
