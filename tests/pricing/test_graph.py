import math
import threading
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from decomp.pricing import Graph, Resource

seeds = st.integers(0, 2**32)


class Case:
    """A random acyclic graph, with its feasible paths found by brute force."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        nodes, arcs = random.integers(2, 11), random.integers(1, 45)
        pairs = np.sort([random.choice(nodes, 2, replace=False) for _ in range(arcs)])
        name = random.permutation(nodes)
        self.tails, self.heads = name[pairs].T
        self.source, self.sink = name[0], name[-1]
        unit = random.choice([1, 60, 0.25, 977, 0.1])
        self.times = np.zeros(nodes)
        self.times[name] = unit * np.cumsum(random.integers(0, 40, nodes))
        self.resources = [self.resource(random, unit) for _ in range(random.integers(0, 4))]
        self.costs = random.integers(-9, 10, arcs) * random.choice([1, 1e-3, 1e6, 0.37])
        self.costs[random.random(arcs) < 0.05] = math.inf
        times = self.times if random.random() < 0.7 else 0.0
        self.graph = Graph(
            self.tails, self.heads, self.source, self.sink, self.resources, times=times
        )
        start = [resource.lower[self.source] for resource in self.resources]
        self.paths = dict(self.walk(self.source, (), start))
        self.best = min(self.paths.values(), default=math.inf)

    def resource(self, random, unit):
        arcs, nodes, has_least = len(self.tails), len(self.times), random.random() < 0.5
        use = unit * random.integers(0 if has_least else -20, 70, arcs)
        if random.random() < 0.5:
            use = np.where(
                random.random(arcs) < 0.8, self.times[self.heads] - self.times[self.tails], use
            )
        lower = unit * random.integers(0, 80, nodes) * (random.random(nodes) < 0.3)
        width = random.choice(
            [0, 40, 90, 130, 200, math.inf], nodes, p=[0.03, 0.07, 0.2, 0.3, 0.3, 0.1]
        )
        return Resource(
            use,
            lower=lower,
            upper=lower + unit * width,
            resets=random.random(arcs) < random.choice([0, 0.3]),
            least=unit * random.integers(0, 70) if has_least else None,
        )

    def walk(self, node, path, levels):
        def enough(resource, level):
            return resource.least is None or level >= resource.least - 1e-9

        if node == self.sink:
            if all(map(enough, self.resources, levels)):
                yield path, self.costs[list(path)].sum()
            return
        for arc in np.flatnonzero((self.tails == node) & (self.costs < math.inf)):
            head, after = self.heads[arc], []
            for resource, level in zip(self.resources, levels, strict=True):
                if resource.resets[arc] and not enough(resource, level):
                    break
                level = (0 if resource.resets[arc] else level) + resource.use[arc]
                after.append(max(level, resource.lower[head]))
                if after[-1] > resource.upper[head] + 1e-9:
                    break
            else:
                yield from self.walk(head, (*path, arc), after)

    def verify(self, found):
        assert list(found.costs) == sorted(found.costs)
        assert len({tuple(path) for path in found}) == len(found)
        for path, cost in zip(found, found.costs, strict=True):
            assert self.paths[tuple(path)] == pytest.approx(cost, abs=1e-7)
        assert found.bound <= self.best + 1e-7


@settings(max_examples=1500)
@given(seeds)
def test_exact_search_equals_brute_force(seed):
    case = Case(seed)
    found = case.graph.solve(case.costs, max_paths=5)
    case.verify(found)
    assert found.exact
    assert found.bound == pytest.approx(case.best, abs=1e-7)
    assert bool(len(found)) == bool(case.paths)


@settings(max_examples=1500)
@given(seeds)
def test_completion_bounds_never_cut_off_the_optimum(seed):
    case = Case(seed)
    found = case.graph.solve(case.costs, threshold=case.best + 1e-6)
    assert list(found.costs) == pytest.approx([case.best] if case.paths else [], abs=1e-7)


@settings(max_examples=500)
@given(
    seeds,
    st.sampled_from(
        [{"width": 1}, {"width": 3}, {"max_labels": 2}, {"deadline": 0}, {"cancel": bytearray([1])}]
    ),
)
def test_a_limited_search_gives_real_paths_and_a_valid_bound(seed, limit):
    case = Case(seed)
    found = case.graph.solve(case.costs, max_paths=3, overlap=0.5, **limit)
    case.verify(found)
    if found.exact:
        assert min(found.costs, default=math.inf) == pytest.approx(case.best, abs=1e-7)


def ladder(rungs, width, seed=0):
    """Parallel arcs in a row, under a budget: a hard knapsack."""
    random = np.random.default_rng(seed)
    tails = np.arange(rungs).repeat(width)
    uses = random.random((2, len(tails)))
    resources = [Resource(use, upper=0.45 * rungs) for use in uses]
    return Graph(tails, tails + 1, 0, rungs, resources), -uses.sum(axis=0)


def test_a_graph_is_solved_again_with_new_costs():
    graph = Graph([0, 0, 1], [1, 2, 2], 0, 2)
    assert list(graph.solve([1, 5, 1])[0]) == [0, 2]
    assert list(graph.solve([9, 5, 1])[0]) == [1]
    assert list(graph.solve([9, math.inf, 1])[-1]) == [0, 2]


def test_a_path_exactly_at_the_threshold_is_not_wanted():
    found = Graph([0], [1], 0, 1).solve([3], threshold=3)
    assert (len(found), found.bound, found.exact) == (0, 3, True)


def test_overlap_keeps_paths_apart():
    graph = Graph([0, 0, 1, 2, 1, 2], [1, 2, 3, 3, 3, 3], 0, 3)
    costs = [-5, -1, -2, -1, -1, -0.5]
    assert [list(path) for path in graph.solve(costs, max_paths=2)] == [[0, 2], [0, 4]]
    assert [list(path) for path in graph.solve(costs, max_paths=2, overlap=0.4)] == [[0, 2], [1, 3]]


def test_width_limits_the_labels():
    graph, costs = ladder(7, 4)
    exact, narrow = graph.solve(costs), graph.solve(costs, width=2)
    assert narrow.labels < exact.labels / 10
    assert narrow.bound <= exact.costs[0] <= min(narrow.costs, default=0)
    assert not narrow.exact


def test_another_thread_can_cancel_a_search():
    graph, costs = ladder(200, 10)
    cancel = bytearray(1)
    threading.Timer(0.05, cancel.__setitem__, (0, 1)).start()
    found = graph.solve(costs, cancel=cancel, max_labels=10**9, deadline=time.monotonic() + 60)
    assert not found.exact
    assert -math.inf < found.bound <= costs.reshape(200, 10).max(axis=1).sum()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Graph([0, 1, 2, 2], [1, 2, 1, 3], 0, 3), r"arc [12] .* lies on a cycle"),
        (lambda: Graph([0, 1], [1], 0, 1), "2 tails but 1 heads"),
        (lambda: Graph([0, -1], [1, 1], 0, 1), "arc 1: -1 is no node"),
        (lambda: Graph([0.5], [1], 0, 1), "whole numbers"),
        (lambda: Graph([0], [1], 1, 1), "two different nodes"),
        (lambda: Graph([0], [1], 0, 1, [Resource([1, 2])]), "use has 2 values for 1 arcs"),
        (lambda: Graph([0], [1], 0, 1, [Resource(math.nan)]), "resource 0, arc 0"),
        (lambda: Graph([0], [1], 0, 1, [Resource(1, lower=[0, 5], upper=4)]), "node 1: upper"),
        (lambda: Graph([0], [1], 0, 1, [Resource(-1, least=1)]), "negative use"),
        (lambda: Graph([0], [1], 0, 1, [Resource(1)] * 33), "33 resources"),
        (lambda: Graph([0], [1], 0, 1).solve([1, 2]), "there are 1 arcs"),
        (lambda: Graph([0, 0], [1, 1], 0, 1).solve([1, math.nan]), "arc 1 costs nan"),
        (lambda: Graph([0], [1], 0, 1).solve([-math.inf]), "arc 0 costs -inf"),
        (lambda: Graph([0], [1], 0, 1).solve([1], width=0), "at least 1"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()
