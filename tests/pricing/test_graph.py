import math
import threading
import time

import networkx
import numpy as np
import pytest
from scipy.sparse import coo_array

from decomp.pricing import Arcs, Automaton, CompiledResource, Graph, Resource, SubsetRows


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
    found = graph.solve(costs, cancel=cancel, deadline=time.monotonic() + 60)
    assert found.status == "cancelled"
    assert -math.inf < found.bound <= costs.reshape(200, 10).max(axis=1).sum()


def loop(*resources, **options):
    """A path of three arcs; arc 2 leads back from its third node to its second."""
    return Graph([0, 1, 2, 2], [1, 2, 1, 3], 0, 3, resources, **options)


def tour(nodes=30, capacity=40, seed=0, **options):
    """Round trips that collect prizes."""
    random = np.random.default_rng(seed)
    tails, heads = np.nonzero(~np.eye(nodes, dtype=bool))
    places, prizes = random.random((nodes, 2)), 0.3 * random.random(nodes)
    load = Resource(random.integers(1, 9, nodes)[heads], upper=capacity)
    costs = np.linalg.norm(places[tails] - places[heads], axis=1) - prizes[heads]
    return Graph(tails, heads, 0, 0, [load], **options), costs, heads


@pytest.mark.parametrize("direction", ["forward", "both"])
@pytest.mark.parametrize(
    "resources", [(), [Resource([1, 0, 0, 1], upper=5)], [Resource(1, least=3)], [Resource(1)]]
)
def test_an_endless_cycle_is_an_error(resources, direction):
    with pytest.raises(ValueError, match=r"arc [12] lies on a cycle that lowers the cost"):
        loop(*resources).solve([0, -2, 1, 0], direction=direction)


def test_an_endless_cycle_that_leads_nowhere_does_no_harm():
    graph = Graph([0, 1, 2, 2, 0], [1, 2, 1, 3, 3], 0, 3)
    assert list(graph.solve([0, -2, 1, math.inf, 4])[0]) == [4]


def test_an_elementary_path_ignores_a_cycle_that_uses_nothing():
    assert list(loop(elementary=True).solve([0, -2, 1, 0])[0]) == [0, 1, 3]


@pytest.mark.parametrize("uses", [[2, 2, 9, 4], [4, 0, 9, 4], [4, 4, 9, 0]])
def test_directions_meet_exactly_at_the_midpoint(uses):
    found = loop(Resource(uses, upper=8), neighbours=()).solve([-1] * 4, direction="both")
    assert list(found[0]) == [0, 1, 3]


def test_two_directions_need_fewer_labels_than_one():
    graph, costs, _ = tour(neighbours=[range(30)] * 30)
    one, two = (graph.solve(costs, direction=way) for way in ("forward", "both"))
    assert two.costs == pytest.approx(one.costs)
    assert two.labels < one.labels
    assert one.dominated > 0


def test_forbidding_cycles_leads_to_the_elementary_optimum():
    graph, costs, heads = tour(neighbours=())
    rounds = 0
    while len(set(heads[(found := graph.solve(costs))[0]])) < len(found[0]):
        graph.forbid_cycles(found[0])
        rounds += 1
    assert rounds > 1
    assert found.costs == pytest.approx(tour(elementary=True)[0].solve(costs).costs)


def test_a_memory_of_several_words_gives_the_same_optimum():
    graph, costs, _ = tour(80, 14, neighbours=[range(80)] * 80)
    assert graph.solve(costs).costs == pytest.approx(
        tour(80, 14, elementary=True)[0].solve(costs).costs
    )


@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ({"max_bytes": 1}, "memory"),
        ({"deadline": 0}, "deadline"),
        ({"cancel": bytearray([1])}, "cancelled"),
    ],
)
@pytest.mark.parametrize("build", [lambda: ladder(9, 4), lambda: tour(elementary=True)[:2]])
def test_each_limit_has_its_status(build, limit, status):
    graph, costs = build()
    found = graph.solve(costs, **limit)
    assert found.status == status
    assert found.bound <= graph.solve(costs).costs[0]


def test_a_sparse_matrix_keeps_its_zeros_and_parallel_arcs():
    arcs = Arcs.from_sparse(coo_array(([5, 0, 2, 4], ([0, 0, 1, 1], [2, 1, 2, 2])), (3, 3)))
    found = Graph(arcs.tails, arcs.heads, 0, 2).solve(arcs.by_arc())
    assert (arcs.nodes_of(found[0]), found.costs[0]) == ([0, 1, 2], 2)


def test_a_networkx_graph_keeps_its_names_and_attributes():
    given = networkx.MultiGraph()
    given.add_edges_from(
        [("a", "b", {"km": 9, "toll": 0}), ("a", "b", {"km": 1, "toll": 3}), ("c", "b", {"km": 1})]
    )
    given.nodes["c"]["due"] = 5
    arcs = Arcs.from_networkx(given)
    km = Resource(arcs.by_arc("km"), upper=arcs.by_node("due", math.inf))
    found = Graph(arcs.tails, arcs.heads, 0, arcs.nodes.index("c"), [km]).solve(
        arcs.by_arc("toll", 0)
    )
    assert (arcs.nodes_of(found[0]), found.costs[0]) == (["a", "b", "c"], 3)
    with pytest.raises(ValueError, match=r"\('b' -> 'c'\) has no number as its 'toll'"):
        arcs.by_arc("toll")


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: loop(Resource(-1, least=1)), "needs a finite upper limit"),
        (lambda: loop().forbid_cycles([0]), "give the graph `neighbours`"),
        (lambda: loop(neighbours=[[], [7]]), "node 1: it or one of its neighbours"),
        (lambda: loop().solve([1, 1, math.nan, 1]), "arc 2 costs nan"),
        (lambda: loop().solve([1] * 4, ranked=True, width=2), "neither overlap nor width"),
        (lambda: loop().solve([1] * 4, direction="up"), "direction must be"),
        (lambda: loop().solve([1] * 4, subset_rows=SubsetRows([[1]], [1])), "the shape"),
        (lambda: loop().solve([1] * 4, subset_rows=SubsetRows([[1] * 4], [-1])), "negative"),
        (lambda: loop(Resource(1, cost=[(1, 0), (1, 2)])), "resource 0: the cost needs"),
        (lambda: loop(automaton=Automaton([0, 0, 5, 0], [[0]])), "arc 2: there is no symbol 5"),
        (lambda: loop(automaton=Automaton([0] * 4, [[0], [2]])), "state 1 leads to"),
        (lambda: loop(automaton=Automaton([0] * 4, [[0]], [1])), "accepting must list"),
        (lambda: Graph([0, 1], [1], 0, 1), "2 tails but 1 heads"),
        (lambda: Graph([0, -1], [1, 1], 0, 1), "arc 1: -1 is no node"),
        (lambda: Graph([0.5], [1], 0, 1), "whole numbers"),
        (lambda: Graph([0], [1], -1, 1), "must be node numbers"),
        (lambda: Graph([0], [1], 0, 1, [Resource([1, 2])]), "use has 2 values for 1 arcs"),
        (lambda: Graph([0], [1], 0, 1, [Resource(math.nan)]), "resource 0, arc 0"),
        (lambda: Graph([0], [1], 0, 1, [Resource(1, lower=[0, 5], upper=4)]), "node 1: upper"),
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


@pytest.mark.parametrize("ranked", [False, True])
def test_a_resource_can_be_repriced(ranked):
    graph = Graph([0, 0], [1, 1], 0, 1, [Resource([2, 8], cost=[(0, 0), (4, 0), (5, 1)])])
    assert graph.solve([5, 0], ranked=ranked).costs.tolist() == [4]
    graph.reprice(0, [1, 1, 4])
    assert graph.solve([5, 0], ranked=ranked).costs.tolist() == [6]
    for costs, message in ([1, 2], "has 3 corners"), ([3, 2, 1], "never fall"):
        with pytest.raises(ValueError, match=message):
            graph.reprice(0, costs)


def test_a_compiled_resource_needs_the_plain_acyclic_search():
    rule = CompiledResource(1)
    assert Graph([0, 1], [1, 2], 0, 2, compiled=rule).solve([1, 2], width=1).costs.tolist() == [3]
    with pytest.raises(ValueError, match="without cycles"):
        Graph([0, 1, 2, 2], [1, 2, 1, 3], 0, 3, compiled=rule)
    with pytest.raises(ValueError, match="no ranking"):
        Graph([0], [1], 0, 1, compiled=rule).solve([1], ranked=True)
