import gzip
import json
import math
import subprocess
import sys
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations, product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

import decomp
from decomp import Decomposition, KnapsackOracle, Model, Options, Reply, Row, Run, Status
from decomp.pricing import Graph, Resource

seeds = st.integers(0, 2**32)
TREE = Options(discrepancy=None, neighbourhoods=False, master_mip=False)
STORED = Path(__file__).parent / "stored"


def partition(seed, *, rows=9, deaf=False, cover=False):
    """Identical copies of a subproblem with 0/1 points, each with a cost of its own."""
    random = np.random.default_rng(seed)
    points = np.vstack([np.eye(rows), random.random((40, rows)) < 0.35])
    costs = np.append(np.full(rows, 30), random.integers(10, 20, 40))
    points, first = np.unique(points, axis=0, return_index=True)
    costs = costs[first]
    points, model = np.column_stack([points, costs]), Model()

    def oracle(request):
        inside = ((request.lower <= points) & (points <= request.upper)).all(axis=1)
        allowed = points[inside | deaf]
        values = allowed @ request.costs
        return Reply(allowed[values.argsort()[:2]], values.min(initial=math.inf))

    upper = math.inf if cover else 1
    model.add_rows(np.ones(rows), upper)
    whole = np.arange(rows + 1) < rows
    part = model.add_subproblem(oracle, ~whole, np.eye(rows, rows + 1), integer=whole)
    expected = milp(
        costs, integrality=1, constraints=LinearConstraint(points[:, :-1].T, 1, upper)
    ).fun
    return model, part, expected


def assignment(seed=0, agents=4, jobs=20, oracle=KnapsackOracle):
    random = np.random.default_rng(seed)
    uses = random.integers(1, 60, (agents, jobs))
    costs, model = 70 - uses + random.integers(-9, 10, uses.shape), Model()
    model.add_rows(np.ones(jobs), 1)
    parts = [
        model.add_subproblem(
            oracle(use, 0.8 * use.sum() // agents), cost, np.eye(jobs), copies=(1, 1)
        )
        for use, cost in zip(uses, costs, strict=True)
    ]
    return model, parts


@settings(max_examples=24)
@given(seeds, st.booleans(), st.booleans(), st.sampled_from(["variables", "ryan-foster"]))
def test_identical_subproblems_are_solved_exactly(seed, deaf, cover, branching):
    model, _, expected = partition(seed, deaf=deaf, cover=cover)
    result = decomp.solve(model, replace(TREE, branching=branching))
    assert (result.status, result.cost) == (Status.OPTIMAL, pytest.approx(expected))


def routing(seed, customers=7):
    random = np.random.default_rng(seed)
    places = random.integers(0, 50, (customers + 1, 2))
    demands = random.integers(2, 6, customers + 1)
    distances = np.linalg.norm(places[:, None] - places, axis=2).round()
    tails, heads = np.nonzero(~np.eye(customers + 1, dtype=bool))
    load = Resource(demands[heads] * (heads > 0), upper=10)
    graph = Graph(tails, heads, 0, 0, [load], neighbours=distances.argsort()[:, :3])
    model = Model()
    model.add_rows(np.ones(customers), 1)
    visits = heads == np.arange(1, customers + 1)[:, None]
    part = model.add_subproblem(decomp.PathOracle(graph), distances[tails, heads], visits)
    tours = [
        t
        for size in range(1, 6)
        for t in combinations(range(1, customers + 1), size)
        if demands[[*t]].sum() <= 10
    ]
    costs = [min(distances[[0, *o], [*o, 0]].sum() for o in permutations(tour)) for tour in tours]
    covers = np.transpose([np.isin(range(1, customers + 1), tour) for tour in tours])
    return model, part, milp(costs, integrality=1, constraints=LinearConstraint(covers, 1, 1)).fun


@settings(max_examples=25)
@given(seeds, st.sampled_from([0, 100]), st.sampled_from(["auto", "proximal"]))
def test_routes_are_solved_exactly_with_and_without_subset_rows(seed, cuts, master):
    model, _, expected = routing(seed)
    result = decomp.solve(model, Options(subset_rows=cuts, master=master))
    assert (result.status, result.cost) == (Status.OPTIMAL, pytest.approx(expected))


@cache
def total_nodes(build, count=4, **changes):
    results = [decomp.solve(build(seed)[0], replace(TREE, **changes)) for seed in range(count)]
    assert {result.status for result in results} == {Status.OPTIMAL}
    return sum(result.nodes for result in results)


def test_subset_rows_save_nodes():
    assert total_nodes(routing) < total_nodes(routing, subset_rows=0)


def test_strong_branching_saves_nodes():
    strong, plain = (total_nodes(assignment, 10, strong_branching=trials) for trials in (20, 0))
    assert strong < plain


def test_best_first_search_needs_fewer_nodes_than_depth_first():
    assert total_nodes(assignment, search="best") < total_nodes(assignment, search="depth")


@pytest.mark.parametrize("fixing", [True, False])
def test_fixing_bounds_many_variables(fixing):
    fixed = []

    class Spy(KnapsackOracle):
        def __call__(self, request):
            fixed.append(request.forbidden.mean())
            return super().__call__(request)

    model = assignment(oracle=Spy)[0]
    best = decomp.solve(model).solution
    fixed.clear()
    result = Decomposition(model, replace(TREE, fixing=fixing)).search(start=best.columns)
    assert (result.status, result.cost) == (Status.OPTIMAL, best.cost)
    assert (max(fixed) > 0.5) == fixing


def test_ryan_and_foster_go_first_when_asked():
    def asked(branching):
        model, requests = Model(), []
        points = np.hstack([[[1, 1, 0], [0, 1, 1], [1, 0, 1], *np.eye(3)], np.eye(6)])
        model.add_rows(np.ones(3), 1)

        def oracle(request):
            requests.append(request)
            return Reply(
                [points[(points @ request.costs).argmin()]], (points @ request.costs).min()
            )

        model.add_subproblem(oracle, np.zeros(9), np.eye(3, 9), fixed_cost=10 / 3)
        decomp.solve(model, replace(TREE, branching=branching, strong_branching=0))
        return any(request.lower[:3].any() for request in requests)

    assert asked("ryan-foster")
    assert not asked("variables")


@pytest.mark.parametrize(
    ("option", "phase"),
    [
        ({"discrepancy": 2}, "dive"),
        ({"master_mip": True}, "mip"),
        ({"discrepancy": 0, "neighbourhoods": True, "max_nodes": 9}, "improve"),
    ],
)
def test_each_heuristic_finds_solutions(option, phase):
    results = [
        decomp.solve(assignment(seed)[0], replace(TREE, **{"max_nodes": 1} | option))
        for seed in range(4)
    ]
    assert phase in {event.phase for result in results for event in result.history}
    assert decomp.solve(assignment()[0], replace(TREE, max_nodes=1)).status == Status.UNKNOWN


def test_discrepancy_finds_what_a_plain_dive_misses():
    def costs(discrepancy):
        options = replace(TREE, max_nodes=1, discrepancy=discrepancy, master="lp")
        return [decomp.solve(partition(seed)[0], options).cost for seed in range(25)]

    assert sum(costs(3)) < sum(costs(0))


@pytest.mark.parametrize(
    "limit", [{"gap": 0.05}, {"max_nodes": 8}, {"patience": 2, "master_mip": False}]
)
def test_a_search_that_stops_early_keeps_a_true_bound(limit):
    model = assignment(1)[0]
    full, early = decomp.solve(model), decomp.solve(model, Options(**limit))
    assert early.nodes < full.nodes
    assert early.status == Status.FEASIBLE
    assert early.bound <= full.cost <= early.cost


def test_the_seed_decides_the_search_and_the_threads_do_not():
    def course(threads):
        result = decomp.solve(assignment(2, jobs=30)[0], Options(max_nodes=8), Run(threads=threads))
        return [replace(event, seconds=0) for event in result.history]

    assert course(1) == course(3)


def test_a_start_is_kept_and_checked():
    model = assignment()[0]
    best = decomp.solve(model).solution
    assert Decomposition(model).search(Run(0), start=best.columns).cost == best.cost
    with pytest.raises(ValueError, match="no solution of this model"):
        Decomposition(model).search(start=best.columns[1:])


def test_own_expressions_and_rules_are_branched_on():
    expected, asked = decomp.solve(assignment()[0]).cost, []
    model, parts = assignment()
    model.add_branching({parts[0]: np.ones((1, 20))})

    def rule(point):
        loads = [point[part].sum() for part in parts]
        asked.append(loads[0])
        for part, load in zip(parts, loads, strict=True):
            if abs(load - round(load)) > 1e-3:
                ones = {part: np.ones(20)}
                yield [Row(ones, upper=math.floor(load))], [Row(ones, lower=math.ceil(load))]

    model.add_branching_rule(rule)
    assert decomp.solve(model, TREE).cost == expected
    assert asked
    assert asked == pytest.approx(np.round(asked), abs=1e-5)


def test_a_rule_that_keeps_the_point_is_refused():
    model, parts = assignment()
    model.add_branching_rule(lambda point: [[[Row({parts[0]: np.ones(20)}, upper=99)]]])
    with pytest.raises(ValueError, match="must exclude the point"):
        decomp.solve(model, TREE)


def test_cuts_raise_the_bound():
    model, points = Model(), np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    model.add_rows(upper=np.ones(3))
    part = model.add_subproblem(
        lambda r: Reply(points, (points @ r.costs).min()), -np.ones(3), np.eye(3)
    )
    assert Decomposition(model).relax().bound == pytest.approx(-3)
    model.add_cuts(lambda point: [Row({part: np.ones(3)}, upper=2)])
    assert Decomposition(model).relax().bound == pytest.approx(-2)
    assert decomp.solve(model, TREE).nodes == 1


@pytest.mark.parametrize("seed", range(4))
def test_lazy_rows_close_the_subtours_of_an_assignment(seed):
    size, model = 7, Model()
    costs = np.random.default_rng(seed).integers(1, 50, (size, size))
    costs = costs + costs.T + 999 * np.eye(size)
    part = model.add_subproblem(
        decomp.AssignmentOracle(size, size), costs.ravel(), np.zeros((0, size**2)), copies=(1, 1)
    )

    def subtours(point):
        reached = (
            np.linalg.matrix_power(np.eye(size) + (point[part].reshape(size, size) > 1e-6), size)
            > 0
        )
        return [
            Row({part: np.outer(own, ~own).ravel()}, lower=1) for own in reached if not own.all()
        ]

    model.add_lazy_rows(subtours)
    expected = min(costs[[0, *tour], [*tour, 0]].sum() for tour in permutations(range(1, size)))
    assert decomp.solve(model).cost == expected
    assert (found := Decomposition(model).dive()) is None or found.cost >= expected


@settings(max_examples=100)
@given(seeds)
def test_the_assignment_and_mip_oracles_keep_to_their_bounds(seed):
    random = np.random.default_rng(seed)
    costs = random.normal(size=6)
    lower = 1.0 * (random.random(6) < 0.15)
    upper = 1.0 * (random.random(6) < 0.8)
    request = decomp.Request(costs, lower, upper, math.inf, 0, True, Run())
    matrix = np.vstack([np.kron(np.eye(2), np.ones(3)), np.tile(np.eye(3), 2)])
    rows = [1, 1, 0, 0, 0], 1
    points = np.array([*product([0, 1], repeat=6)])
    fits = ((points @ matrix.T >= rows[0]) & (points @ matrix.T <= 1)).all(axis=1)
    expected = (points[fits & ((lower <= points) & (points <= upper)).all(axis=1)] @ costs).min(
        initial=math.inf
    )
    for oracle in decomp.AssignmentOracle(2, 3), decomp.MIPOracle(matrix, *rows):
        assert oracle(request).bound == pytest.approx(expected)


def test_an_oracles_exception_keeps_its_traceback():
    def broken_oracle(request):
        return 1 / 0

    model = Model()
    for _ in range(3):
        model.add_subproblem(broken_oracle, [1], np.zeros((0, 1)))
    with pytest.raises(ZeroDivisionError) as caught:
        decomp.solve(model, run=Run(threads=2))
    assert caught.traceback[-1].name == "broken_oracle"


def test_debugging_catches_a_bound_that_an_earlier_solution_beats():
    calls, model = [], Model()
    model.add_rows([1], 1)
    model.add_subproblem(
        lambda r: calls.append(r) or (Reply(bound=1e6) if calls[1:] else Reply([[1]])), [1], [[1]]
    )
    with pytest.raises(decomp.OracleError, match="an earlier solution costs less"):
        decomp.solve(model, Options(debug=True))


def test_debugging_catches_an_oracle_that_ignores_bounds():
    with pytest.raises(decomp.OracleError, match="breaks the request's bounds"):
        [decomp.solve(partition(seed, deaf=True)[0], Options(debug=True)) for seed in range(9)]


def test_the_history_is_a_table_and_a_plot(tmp_path):
    result = decomp.solve(assignment()[0])
    result.history.write_csv(tmp_path / "history.csv")
    head, *lines = (tmp_path / "history.csv").read_text(encoding="utf-8").splitlines()
    assert head == "phase,seconds,bound,cost,estimate,rounds,nodes"
    assert lines[-1].split(",")[2:4] == [str(result.cost)] * 2
    bounds = [event.bound for event in result.history if event.bound is not None]
    assert bounds == sorted(bounds)
    (axes,) = result.history.plot(tmp_path / "history.png").axes
    assert axes.lines[0].get_ydata()[-1] == result.bound
    assert (tmp_path / "history.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("build", [assignment, partition, routing])
def test_a_search_goes_on_from_its_checkpoint(build, tmp_path):
    for seed in range(2):
        file, nodes = tmp_path / f"{seed}.ckpt", 0
        while True:
            options = replace(TREE, max_nodes=nodes + 2, subset_rows=2)
            result = decomp.solve(build(seed)[0], options, checkpoint=file)
            assert result.nodes > nodes
            if result.status == Status.OPTIMAL:
                break
            nodes = result.nodes
        assert result.cost == pytest.approx(decomp.solve(build(seed)[0]).cost)
        assert decomp.solve(build(seed)[0], run=Run(0), checkpoint=file).status == Status.OPTIMAL


def test_a_killed_search_resumes(tmp_path):
    file = tmp_path / "state"
    code = (
        "import os, runpy, sys, decomp\n"
        "model = runpy.run_path(sys.argv[1])['assignment'](1)[0]\n"
        "run = decomp.Run(listener=lambda event: event.nodes < 4 or os.kill(os.getpid(), 9))\n"
        "decomp.Decomposition(model).search(run, checkpoint=sys.argv[2], checkpoint_seconds=0)\n"
    )
    assert (
        subprocess.run([sys.executable, "-P", "-c", code, __file__, file], check=False).returncode
        == -9
    )
    assert decomp.solve(assignment(1)[0], run=Run(0), checkpoint=file).bound is not None
    assert (
        decomp.solve(assignment(1)[0], checkpoint=file).cost == decomp.solve(assignment(1)[0]).cost
    )


def stored_model():
    model = Model()
    model.add_rows(np.ones(12), 1)
    for agent in range(3):
        uses = (7 * np.arange(12) + 5 * agent) ** 2 % 31 + 3
        oracle, costs = KnapsackOracle(uses, 0.8 * uses.sum() // 3), 40 - uses + uses * agent % 4
        model.add_subproblem(oracle, costs, np.eye(12), copies=(1, 1))
    return model


def test_a_checkpoint_of_format_1_opens(tmp_path):
    file = tmp_path / "state"
    file.write_bytes(gzip.compress((STORED / "checkpoint-1.json").read_bytes()))
    assert decomp.solve(stored_model(), run=Run(0), checkpoint=file).nodes == 1
    assert decomp.solve(stored_model(), checkpoint=file).cost == decomp.solve(stored_model()).cost


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "decomp-checkpoint/2"}, "needs a newer decomp"),
        ({"model": "other"}, "belongs to another model"),
        ({"open": [{"rows": [99]}]}, "is damaged"),
        ({"columns": {"starts": [0, 1], "variables": [999], "amounts": [1]}}, "is damaged"),
        (None, "not a checkpoint"),
    ],
)
def test_a_wrong_checkpoint_is_refused_and_left_alone(change, message, tmp_path):
    file, document = tmp_path / "state", json.loads((STORED / "checkpoint-1.json").read_bytes())
    content = gzip.compress(json.dumps(document | change).encode()) if change else b"my notes"
    file.write_bytes(content)
    with pytest.raises(decomp.InputError, match=message):
        decomp.solve(stored_model(), checkpoint=file)
    assert file.read_bytes() == content
