import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis.strategies import integers, sampled_from

from decomp.pricing.rosters import Effort, RosterPricer, Total, penalties

NETWORK = {"tails": [0, 0, 1, 1], "heads": [1, 1, 2, 2], "sink": 2, "uses": [[0], [1], [0], [1]]}


class Case:
    """A random network with dead ends and arcs that skip days, and the cost of each legal path."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.sink, count = random.integers(1, 8), random.integers(5)
        self.tails = np.arange(self.sink).repeat(random.choice([0, 2, 3, 3, 3, 3, 4], self.sink))
        arcs = len(self.tails)
        self.heads = np.minimum(self.tails + random.choice([1, 1, 1, 2], arcs), self.sink)
        units = random.choice([1, 1, 30], count)
        self.uses = random.integers(4, size=(arcs, count)) * units
        self.totals = [self._total(random, unit * self.sink) for unit in units]
        self.costs = random.integers(-5, 6, arcs) + random.choice([0, 1]) * random.random(arcs)
        self.costs[random.random(arcs) < 0.05] = math.inf
        self.weight = random.choice([0, 0.5, 1, 1])
        self.legal = {
            path: cost for path in self._paths(0) if (cost := self._cost(path)) < math.inf
        }
        self.best = min(self.legal.values(), default=math.inf)

    @staticmethod
    def _total(random, size):
        least, low, high, most = np.sort(random.uniform(0, 2.5 * size, 4))
        fields = {"least": least, "most": most, "under": 1.5, "over": 2}
        chosen = {name: value for name, value in fields.items() if random.random() < 0.5}
        return Total(low=low, high=high, **chosen)

    def _paths(self, node):
        yield from [()] * int(node == self.sink)
        for arc in np.flatnonzero(self.tails == node).tolist():
            yield from ((arc, *rest) for rest in self._paths(self.heads[arc]))

    def _cost(self, path):
        cost = self.costs[[*path]].sum()
        for total, level in zip(self.totals, self.uses[[*path]].sum(axis=0).tolist(), strict=True):
            if not total.least <= level <= total.most:
                return math.inf
            cost += self.weight * total.under * max(total.low - level, 0)
            cost += self.weight * total.over * max(level - total.high, 0)
        return cost

    def pricer(self, max_cells=10**6):
        return RosterPricer(self.tails, self.heads, self.sink, self.uses, self.totals, max_cells)

    def solve(self, pricer, **options):
        """Also holds the paths, their costs and the bound to the enumeration."""
        rosters = pricer.solve(self.costs, weight=self.weight, **options)
        true_costs = [self.legal[tuple(path)] for path in rosters.paths]
        assert rosters.costs == pytest.approx(true_costs, abs=1e-6)
        assert rosters.costs == sorted(rosters.costs)
        assert rosters.bound <= self.best + 1e-7
        return rosters


@pytest.mark.parametrize("max_cells", [0, 40, 10**6])
@settings(max_examples=150)
@given(seed=integers(0, 10**6))
def test_the_exact_search_finds_and_proves_the_optimum(max_cells, seed):
    case = Case(seed)
    rosters = case.solve(case.pricer(max_cells), max_paths=1 + seed % 3)
    assert min(rosters.costs, default=math.inf) == pytest.approx(case.best, abs=1e-5)
    assert rosters.bound == pytest.approx(case.best, abs=1e-5)


@pytest.mark.parametrize(
    "effort", [Effort(1, 0), Effort(2, 1), Effort(1, 4), Effort(4, 25, 1.0), Effort(greed=0.5)]
)
@settings(max_examples=80)
@given(seed=integers(0, 10**6))
def test_a_limited_search_gives_legal_rosters_and_a_valid_bound_from_any_multipliers(effort, seed):
    case = Case(seed)
    pricer = case.pricer(40 * (seed % 2))
    start = np.random.default_rng(seed).normal(0, 3, len(pricer.totals))
    first = case.solve(pricer, effort=effort, max_paths=2, multipliers=start)
    again = case.solve(pricer, effort=effort, multipliers=first.multipliers)
    assert max(first.bound, again.bound) <= case.best + 1e-7


@settings(max_examples=100)
@given(seed=integers(0, 10**6))
def test_only_rosters_under_the_threshold_are_returned(seed):
    case = Case(seed)
    threshold = seed % 15 - 9.75
    rosters = case.solve(case.pricer(0), threshold=threshold, max_paths=3)
    assert all(cost < threshold for cost in rosters.costs)
    assert bool(rosters.paths) == (case.best < threshold)


@settings(max_examples=100)
@given(seed=integers(0, 10**6), reach=sampled_from([0, 0.5, 1.9, 100]))
def test_a_corridor_holds_its_path_and_proves_nothing(seed, reach):
    case = Case(seed)
    pricer, effort = case.pricer(), Effort(reach=reach)
    for path, cost in [*case.legal.items()][:3]:
        rosters = case.solve(pricer, effort=effort, near=path)
        assert rosters.costs[0] <= (case.best if reach == 100 else cost) + 1e-5
        assert rosters.bound == -math.inf
    case.solve(pricer, effort=effort)


@pytest.mark.parametrize(("near", "worked"), [((), [0, 1, 2, 4]), (range(0, 16, 2), [0, 1, 4, 5])])
def test_a_corridor_keeps_a_total_near_its_pace(near, worked):
    """Early days pay best. The path works on the last four, and the pace on every other day."""
    tails, uses = np.arange(8).repeat(2), np.tile([[0], [1]], (8, 1))
    pricer = RosterPricer(tails, tails + 1, 8, uses, [Total(4, 4)])
    near = [arc + (arc >= 8) for arc in near]
    (path,) = pricer.solve(
        uses[:, 0] * tails, effort=Effort(reach=1.5 + bool(near) / 2), near=near
    ).paths
    assert tails[path[path % 2 == 1]].tolist() == worked


def test_a_subgradient_step_that_ties_with_the_best_leaves_the_bound_valid():
    tails, uses = np.arange(4).repeat(2), np.zeros((8, 3), int)
    uses[:, 2] = 1, 0, 1, 0, 2, 1, 2, 0
    pricer = RosterPricer(tails, tails + 1, 4, uses, [Total(), Total(), Total(3, 5)])
    rosters = pricer.solve([4, 3, 4, 3, 0, -5, 3, -3])
    assert (rosters.costs[0], rosters.bound) == pytest.approx((0, 0), abs=1e-6)


def test_the_room_decides_how_many_totals_are_tabulated():
    network = NETWORK | {"uses": [[0, 0], [1, 1], [0, 0], [1, 1]], "totals": [Total(most=2)] * 2}
    assert [RosterPricer(**network, max_cells=room).tabulated for room in (5, 6, 14)] == [0, 1, 2]


def test_tables_too_large_to_count_are_given_up():
    tails, uses = np.arange(600).repeat(2), np.zeros((1200, 2), int)
    uses[:2] = [[1, 1], [2**28, 2**28]]
    pricer = RosterPricer(tails, tails + 1, 600, uses, [Total(least=1)] * 2)
    assert (pricer.tabulated, pricer.solve(np.ones(1200)).costs) == (0, [600])


def test_a_network_without_arcs_has_a_roster_only_if_the_source_is_the_sink():
    empty, none = (RosterPricer([], [], sink, [], []).solve([]) for sink in (0, 1))
    assert ([*map(list, empty.paths)], empty.costs) == ([[]], [0])
    assert (none.paths, none.bound) == ([], math.inf)


def test_a_pricer_survives_pickling_and_changes_to_its_input():
    arrays = {name: np.array(value, np.intc) for name, value in NETWORK.items() if name != "sink"}
    pricer = RosterPricer(**arrays, sink=2, totals=[Total(least=1)])
    for array in arrays.values():
        array[:] = 99
    for twin in pricer, pickle.loads(pickle.dumps(pricer)):
        assert twin.solve([0, 2, 0, 1]).paths[0].tolist() == [0, 3]
    with pytest.raises(ValueError, match="read-only"):
        pricer.uses[0] = 99


def test_penalties_are_paid_outside_the_free_range():
    totals = [Total(low=4, high=6, under=2, over=3), Total(high=1, over=10)]
    assert penalties(totals, [[1, 0], [5, 1], [8, 2]]).tolist() == [6, 0, 16]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tails": [0, 1, 0, 1], "heads": [1, 2, 1, 2]}, "sorted"),
        ({"tails": [-1, 0, 1, 1]}, "tails must hold"),
        ({"tails": [[0, 0], [1, 1]]}, "tails must have the shape"),
        ({"heads": [1, 0, 2, 2]}, "higher nodes"),
        ({"heads": [1, 1, 2, 3]}, "heads must hold"),
        ({"heads": [1, 1, 2]}, "heads must have the shape"),
        ({"sink": -1}, "sink"),
        ({"uses": [0, 1, 0, 1]}, "uses must have the shape"),
        ({"uses": [[0], [-1], [0], [1]]}, "uses must hold"),
        ({"uses": [[0], [0.5], [0], [1]]}, "uses must hold"),
        ({"uses": [[0], [2**32], [0], [1]]}, "uses must hold"),
        ({"uses": [[0], [2**31 - 1], [0], [2**31 - 2]]}, "add up"),
        ({"uses": [[0], [2**28], [0], [1]]}, "add up"),
        ({"totals": Total()}, "six numbers"),
        ({"totals": [Total(most=math.nan)]}, "six numbers"),
        ({"totals": [Total(over=-1)]}, "convex"),
        ({"totals": [Total(low=2, high=1, under=1, over=1)]}, "convex"),
        ({"max_cells": 2**31}, "max_cells"),
    ],
)
def test_a_wrong_network_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        RosterPricer(**NETWORK | {"totals": [Total(least=1)]} | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"costs": [0, 0, 0]}, "costs must have the shape"),
        ({"costs": [[0, 0], [0, 0]]}, "dimensions"),
        ({"costs": [0, 0, 0, math.nan]}, "number 3 is nan"),
        ({"costs": [0, -math.inf, 0, 0]}, "number 1 is -inf"),
        ({"costs": [1e308, 0, 0, 0]}, "number 0"),
        ({"multipliers": [0]}, "multipliers must have the shape"),
        ({"multipliers": [0, math.inf]}, "multipliers must lie"),
        ({"weight": -1}, "weight"),
        ({"threshold": math.nan}, "threshold"),
        ({"max_paths": 0}, "max_paths"),
    ],
)
def test_a_wrong_request_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        RosterPricer(**NETWORK, totals=[Total()]).solve(**{"costs": [0] * 4} | change)


@pytest.mark.parametrize("field", [{"labels": 0}, {"steps": -1}, {"greed": math.nan}])
def test_a_wrong_effort_is_refused(field):
    with pytest.raises(ValueError, match=next(iter(field))):
        Effort(**field)


@pytest.mark.parametrize(
    ("total", "costs"),
    [
        (Total(-math.inf, math.inf), [0]),
        (Total(least=1e30), []),
        (Total(most=-1e30), []),
        (Total(least=2, most=1), []),
    ],
)
def test_limits_beyond_the_kernels_integers_keep_their_meaning(total, costs):
    assert RosterPricer(**NETWORK, totals=[total]).solve([0, 1, 0, 1]).costs == costs
