import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from decomp.pricing import Automaton, Graph, Resource, SubsetRows, solve_with_callbacks

seeds = st.integers(0, 2**32)
kinds = pytest.mark.parametrize("kind", ["acyclic", "walk", "ng", "elementary"])
directions = st.sampled_from(["auto", "forward", "both"])
EXAMPLES = 300


class Case:
    """A random graph with every feature, and its paths found by brute force."""

    def __init__(self, kind, seed):
        random = np.random.default_rng(seed)
        self.kind, is_acyclic = kind, kind == "acyclic"
        nodes = random.integers(2, 11 if is_acyclic else 7)
        arcs = random.integers(1, 45 if is_acyclic else 22)
        pairs = np.array([random.choice(nodes, 2, replace=not is_acyclic) for _ in range(arcs)])
        name = random.permutation(nodes)
        self.tails, self.heads = name[np.sort(pairs) if is_acyclic else pairs].T
        self.source, self.sink = name[0], name[-1 if is_acyclic or random.random() < 0.7 else 0]
        unit = random.choice([1, 60, 0.25, 977, 0.1])
        self.times = np.zeros(nodes)
        self.times[name] = unit * np.cumsum(random.integers(0, 40, nodes))
        scale = random.choice([1, 1e-3, 1e6, 0.37])
        self.resources = [
            self.resource(random, unit, scale) for _ in range(random.choice([0, 0, 1, 1, 2, 3]))
        ]
        if kind in ("walk", "ng") or random.random() < 0.5:
            # Counters, which keep walks finite. Three of them bring in their sum.
            for _ in range(random.choice([1, 3], p=[0.85, 0.15])):
                use, upper = random.integers(2, 5, arcs), np.full(nodes, random.integers(8, 17))
                self.resources.append(
                    Resource(use, lower=np.zeros(nodes), upper=upper, resets=use < 0)
                )
        self.costs = random.integers(random.choice([-9, -9, 0]), 10, arcs) * scale
        self.costs[random.random(arcs) < 0.05] = math.inf
        self.automaton = self.subset_rows = self.neighbours = None
        if random.random() < 0.25:
            transitions = random.choice([-1, 0, 1, 2], (3, 2), p=[0.1, 0.3, 0.3, 0.3])
            self.automaton = Automaton(random.integers(-1, 2, arcs), transitions, [0, 2])
        if random.random() < 0.3:
            cuts = random.choice([2, 70])
            visits = random.choice(3, (cuts, arcs), p=[0.6, 0.35, 0.05])
            self.subset_rows = SubsetRows(visits, random.integers(0, 9, cuts) * scale / cuts)
        if kind == "ng" or (kind == "elementary" and random.random() < 0.3):
            self.neighbours = [{*np.flatnonzero(random.random(nodes) < 0.5)} for _ in range(nodes)]
        self.graph = Graph(
            self.tails,
            self.heads,
            self.source,
            self.sink,
            self.resources,
            automaton=self.automaton,
            neighbours=self.neighbours,
            elementary=kind == "elementary",
            times=self.times if random.random() < 0.7 else np.zeros(nodes),
        )
        self.start = (
            tuple(resource.lower[self.source] for resource in self.resources),
            0,
            frozenset(),
        )
        self.paths = dict(self.walk(self.source, (), self.start, 0))
        self.best, self.slack = min(self.paths.values(), default=math.inf), 1e-7 * max(scale, 1)

    def resource(self, random, unit, scale):
        arcs, nodes = len(self.tails), len(self.times)
        use = (
            unit * random.integers(random.choice([0, -20]), 70, arcs) * (random.random(arcs) < 0.9)
        )
        if random.random() < 0.5:
            elapsed = np.abs(self.times[self.heads] - self.times[self.tails])
            use = np.where(random.random(arcs) < 0.8, elapsed, use)
        lower = unit * random.integers(0, 80, nodes) * (random.random(nodes) < 0.3)
        levels = np.cumsum(random.integers(1, 50, random.choice([0, 0, 0, 1, 2, 4])))
        widest = math.inf if self.kind == "acyclic" or (use.min() >= 0 and not len(levels)) else 300
        width = random.choice(
            [0, 40, 90, 130, 200, widest], nodes, p=[0.03, 0.07, 0.2, 0.3, 0.3, 0.1]
        )
        return Resource(
            use,
            lower=lower,
            upper=lower + unit * width,
            resets=random.random(arcs) < random.choice([0, 0.3]),
            least=unit * random.integers(0, 70) if random.random() < 0.4 else None,
            cost=[(unit * level, scale * random.integers(-9, 10)) for level in levels],
        )

    def step(self, state, arc):
        """The cost of an arc and the state after it, or `None`."""
        (levels, word, memory), head, after = state, self.heads[arc], []
        for resource, level in zip(self.resources, levels, strict=True):
            if resource.resets[arc] and level < self.least(resource):
                return None
            after.append(
                max(
                    (0 if resource.resets[arc] else level) + resource.use[arc], resource.lower[head]
                )
            )
            if after[-1] > resource.upper[head] + 1e-9:
                return None
        if self.automaton and self.automaton.classes[arc] >= 0:
            word = self.automaton.transitions[word, self.automaton.classes[arc]]
        if word < 0 or head in memory or self.costs[arc] == math.inf:
            return None
        if head == self.sink:
            short = any(
                level < self.least(r) for r, level in zip(self.resources, after, strict=True)
            )
            if short or (self.automaton and word not in self.automaton.accepting):
                return None
            return self.costs[arc] + sum(map(self.final_cost, self.resources, after)), state
        if self.kind in ("ng", "elementary"):
            memory = (memory & self.neighbours[head] if self.kind == "ng" else memory) | {head}
        return None if head == self.source else (self.costs[arc], (tuple(after), word, memory))

    @staticmethod
    def least(resource):
        return -math.inf if resource.least is None else resource.least - 1e-9

    @staticmethod
    def final_cost(resource, level):
        if len(resource.cost) > 1 and level > resource.cost[-1][0]:
            (x0, y0), (x1, y1) = resource.cost[-2:]
            return y1 + (level - x1) * (y1 - y0) / (x1 - x0)
        return np.interp(level, *np.transpose(resource.cost)) if resource.cost else 0

    def walk(self, node, path, state, cost):
        for arc in np.flatnonzero(self.tails == node).tolist():
            if (step := self.step(state, arc)) is None:
                continue
            if self.heads[arc] != self.sink:
                yield from self.walk(self.heads[arc], (*path, arc), step[1], cost + step[0])
            else:
                rows = self.subset_rows
                extra = (
                    rows.visits[:, [*path, arc]].sum(axis=1) // 2 @ rows.penalties if rows else 0
                )
                yield (*path, arc), cost + step[0] + extra

    def solve(self, **options):
        found = self.graph.solve(self.costs, subset_rows=self.subset_rows, **options)
        assert list(found.costs) == sorted(found.costs)
        assert len({tuple(path) for path in found}) == len(found) <= options.get("max_paths", 1)
        for path, cost in zip(found, found.costs, strict=True):
            assert self.paths[tuple(path)] == pytest.approx(cost, abs=self.slack)
            assert cost < options.get("threshold", math.inf)
        assert found.bound <= self.best + self.slack
        return found


case_of = cache(Case)  # the tests draw many of the same seeds


@kinds
@settings(max_examples=2 * EXAMPLES)
@given(seeds, directions, st.sampled_from([1, 5]))
def test_exact_search_finds_the_optimum(kind, seed, direction, max_paths):
    case = case_of(kind, seed)
    found = case.solve(max_paths=max_paths, direction=direction)
    assert found.status == ("optimal" if case.paths else "empty")
    assert found.bound == pytest.approx(case.best, abs=case.slack)


@kinds
@settings(max_examples=2 * EXAMPLES)
@given(seeds, directions)
def test_completion_bounds_never_cut_off_the_optimum(kind, seed, direction):
    case = case_of(kind, seed)
    found = case.solve(threshold=case.best + 10 * case.slack, direction=direction)
    assert list(found.costs) == pytest.approx([case.best] if case.paths else [], abs=case.slack)
    if len(found):
        assert case.solve(threshold=found.costs[0], direction=direction).exact


@kinds
@settings(max_examples=EXAMPLES)
@given(seeds, directions, st.sampled_from([2, 7, 10**6]), st.sampled_from([0, 0.5, 1]))
def test_ranked_paths_are_the_best_under_the_threshold(kind, seed, direction, count, share):
    case = case_of(kind, seed)
    costs = sorted(case.paths.values())
    threshold = [*costs, math.inf][int(share * len(costs))] + 1e3 * case.slack
    found = case.solve(threshold=threshold, max_paths=count, ranked=True, direction=direction)
    assert list(found.costs) == pytest.approx(
        [c for c in costs if c < threshold][:count], abs=case.slack
    )


@kinds
@settings(max_examples=EXAMPLES)
@given(
    seeds,
    directions,
    st.sampled_from(
        [
            {"width": 1},
            {"width": 9},
            {"max_bytes": 200},
            {"deadline": 0},
            {"cancel": bytearray([1])},
        ]
    ),
)
def test_a_limited_search_gives_real_paths_and_a_valid_bound(kind, seed, direction, limit):
    case = case_of(kind, seed)
    found = case.solve(max_paths=3, overlap=0.5, direction=direction, **limit)
    if found.exact:
        assert min(found.costs, default=math.inf) == pytest.approx(case.best, abs=case.slack)


@kinds
def test_elimination_drops_many_arcs_and_no_useful_one(kind):
    useless = kept = 0
    for case in (case_of(kind, seed) for seed in range(EXAMPLES)):
        threshold = np.percentile([*case.paths.values()] or [0], 20) + 10 * case.slack
        needed = {arc for path, cost in case.paths.items() if cost < threshold for arc in path}
        useful = {
            *np.flatnonzero(
                case.graph.useful_arcs(case.costs, threshold, subset_rows=case.subset_rows)
            )
        }
        assert needed <= useful
        useless += len({arc for path in case.paths for arc in path} - needed)
        kept += len({arc for path in case.paths for arc in path} & useful - needed)
    assert kept < 0.5 * useless


@kinds
@settings(max_examples=50)
@given(seeds)
def test_callbacks_find_the_optimum(kind, seed):
    case = case_of(kind, seed)
    ends = case.tails, case.heads, case.source, case.sink
    found = solve_with_callbacks(*ends, case.start, case.step, lambda ours, theirs: ours == theirs)
    expected = min(case.graph.solve(case.costs).costs, default=math.inf)
    assert found.exact
    assert found.bound == pytest.approx(expected, abs=case.slack)


def test_callbacks_stop_on_an_endless_cycle():
    found = solve_with_callbacks(
        [0, 1, 1], [1, 1, 2], 0, 2, None, lambda *_: (-1, None), lambda *_: True, max_labels=50
    )
    assert (found.status, found.bound) == ("memory", -math.inf)
