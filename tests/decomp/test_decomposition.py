import math
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

import decomp
from decomp import Decomposition, Model, Options, Reply, Run, Status
from decomp.pricing import Graph, Resource

seeds = st.integers(0, 2**32)
masters = pytest.mark.parametrize("master", ["lp", "proximal"])
all_masters = pytest.mark.parametrize("master", get_args(decomp.MasterName)[1:])


def listing(points):
    """An exact oracle over a list of solutions."""
    points = np.array(points, float)

    def oracle(request):
        allowed = points[((request.lower <= points) & (points <= request.upper)).all(axis=1)]
        if not len(allowed):
            return Reply(bound=math.inf)
        costs = allowed @ request.costs
        return Reply([allowed[costs.argmin()]], costs.min())

    return oracle


class Case:
    """A random model with every feature, beside its fully enumerated twin."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        rows, self.scale = random.integers(1, 6), random.choice([1e-3, 1, 1e6])
        self.sign = random.choice([1, -1])
        parts = []
        for _ in range(random.integers(1, 4)):
            copies = [(0, math.inf), (1, 1), (0, 2), (1, 3)][random.integers(4)]
            costs = random.integers(0 if copies[1] == math.inf else -4, 9, 4)
            parts.append(
                (random.integers(0, 3, (6, 4)), costs, random.integers(-1, 3, (rows, 4)), copies)
            )
        own_costs, own_matrix = random.integers(-3, 9, 2), random.integers(-2, 3, (rows, 2))
        activity = sum(matrix @ points[0] for points, _, matrix, _ in parts) + own_matrix[:, 0]
        activity = activity + (random.random() < 0.3) * random.integers(-15, 15, rows)
        self.lower = activity - random.choice([0, 1, math.inf], rows)
        self.upper = activity + random.choice([0, 1, math.inf], rows)

        unit = self.sign * self.scale
        self.model = Model(maximise=self.sign < 0, offset=7 * unit)
        self.model.add_rows(self.lower, self.upper)
        self.model.add_variables(
            unit * own_costs, own_matrix, lower=[0, -1], upper=2, integer=[True, False]
        )
        for points, costs, matrix, copies in parts:
            self.model.add_subproblem(
                listing(points), unit * costs, matrix, copies=copies, fixed_cost=unit
            )
        self.parts, self.own = parts, (own_costs, own_matrix)

    def optimum(self, integer):
        """In units of the scale, minimising; `None` if infeasible."""
        count = len(self.parts)
        costs = np.concatenate([self.own[0], *(points @ c + 1 for points, c, _, _ in self.parts)])
        matrix = np.hstack([self.own[1], *(m @ points.T for points, _, m, _ in self.parts)])
        copies = np.hstack([np.zeros((count, 2)), np.kron(np.eye(count), np.ones(6))])
        found = milp(
            costs,
            integrality=[integer, False] + [integer] * 6 * count,
            bounds=Bounds([0, -1] + [0] * 6 * count, [2, 2] + [math.inf] * 6 * count),
            constraints=[
                LinearConstraint(matrix, self.lower, self.upper),
                LinearConstraint(copies, *np.transpose([part[3] for part in self.parts])),
            ],
        )
        return None if found.fun is None else found.fun + 7

    def plain(self, value):
        return value / self.scale * self.sign

    def verify(self, solution):
        activity, cost = self.own[1] @ solution.values, 7 + self.own[0] @ solution.values
        for index, (points, costs, matrix, copies) in enumerate(self.parts):
            used = [c.dense() for c in solution.columns if c.subproblem.index == index]
            assert copies[0] <= len(used) <= copies[1]
            for point in used:
                assert (points == point).all(axis=1).any()
                activity, cost = activity + matrix @ point, cost + costs @ point + 1
        assert (self.lower - 1e-6 <= activity).all()
        assert (activity <= self.upper + 1e-6).all()
        assert solution.values[0].is_integer()
        assert self.plain(solution.cost) == pytest.approx(cost, abs=1e-6)


@all_masters
@settings(max_examples=30)
@given(seeds)
def test_the_bound_is_that_of_the_enumerated_lp(master, solver, seed):
    case = Case(seed)
    relaxation = Decomposition(case.model, Options(master=master, solver=solver)).relax()
    expected = case.optimum(integer=False)
    assert relaxation.infeasible == (expected is None)
    if expected is None:
        assert relaxation.bound is None
    else:
        assert (
            expected - 1e-4 * (1 + abs(expected)) <= case.plain(relaxation.bound) <= expected + 1e-6
        )


@masters
@settings(max_examples=30)
@given(seeds)
def test_the_optimum_is_that_of_the_enumerated_mip(master, seed):
    case, heard = Case(seed), []
    result = decomp.solve(case.model, Options(master=master), Run(listener=heard.append))
    expected = case.optimum(integer=True)
    assert result.status == (Status.INFEASIBLE if expected is None else Status.OPTIMAL)
    if expected is not None:
        case.verify(result.solution)
        assert case.plain(result.cost) == pytest.approx(expected, abs=1e-4)
    for event in heard:
        assert None in (event.bound, expected) or case.plain(event.bound) <= expected + 1e-4


@masters
def test_dives_find_solutions_to_most_feasible_models(master):
    cases = [case for case in map(Case, range(60)) if case.optimum(integer=True) is not None]
    found = [Decomposition(case.model, Options(master=master)).dive() for case in cases]
    assert sum(solution is not None for solution in found) >= 0.75 * len(cases)


def cutting_stock(**oracle):
    sizes, demands, room = np.array([45, 36, 31, 14]), [97, 610, 395, 211], 100
    items = np.arange(4).repeat(room // sizes)
    tails = np.arange(len(items)).repeat(2)
    variables = np.column_stack([items, items * 0 - 1]).ravel()
    graph = Graph(
        tails,
        tails + 1,
        0,
        len(items),
        [Resource(np.where(variables < 0, 0, sizes[variables]), upper=room)],
    )
    model = Model()
    model.add_rows(lower=demands)
    model.add_subproblem(
        decomp.PathOracle(graph, variables, **oracle), np.zeros(4), np.eye(4), fixed_cost=1
    )
    return model


@masters
def test_chvatals_cutting_stock_on_a_path_oracle(master):
    result = decomp.solve(cutting_stock(), Options(master=master))
    assert (result.cost, result.status, result.gap) == (453, Status.OPTIMAL, 0)
    assert (sum(column.dense() for column in result.solution.columns) >= [97, 610, 395, 211]).all()


def test_duals_come_back_and_warm_start_the_next_solve():
    duals = Decomposition(cutting_stock()).relax().duals
    assert duals == pytest.approx([0.5, 0.5, 0.25, 0])
    asked = []
    model = Model(maximise=True)
    model.add_rows(upper=[1])
    model.add_subproblem(
        lambda request: asked.append(request.costs[0]) or listing([[1]])(request), [3], [[1]]
    )
    assert Decomposition(model, duals=[5]).relax().duals == pytest.approx([3])
    assert asked[0] == 2


def triangle(*others):
    """The relaxation covers 3 rows by half of each pair, but any whole pair is a mistake."""
    model = Model()
    model.add_rows(np.ones(3), 1)
    for point, cost in ([1, 1, 0], 1), ([0, 1, 1], 1), ([1, 0, 1], 1), *others:
        model.add_subproblem(listing([point]), np.zeros(3), np.eye(3), fixed_cost=cost)
    return model


@masters
def test_a_dive_undoes_fixings_that_lead_nowhere(master):
    decomposition = Decomposition(triangle(([1, 1, 1], 10)), Options(master=master))
    assert decomposition.relax().bound == pytest.approx(1.5, rel=1e-4)
    assert decomposition.dive().cost == 10


@pytest.mark.parametrize(("undos", "cost"), [(0, 6), (1, 2.5)])
def test_a_dive_undoes_costly_fixings_if_it_may(undos, cost):
    model = triangle(([1, 1, 1], 2.5), *((single, 5) for single in np.eye(3)))
    assert Decomposition(model, Options(dive_undos=undos)).dive().cost == cost


def test_a_cutoff_discards_solutions_that_are_no_better():
    decomposition = Decomposition(cutting_stock())
    assert decomposition.dive(cutoff=453) is None
    assert decomposition.dive(cutoff=453.5).cost == 453


def partitioning(seed, rows=29):
    random = np.random.default_rng(seed)
    points = np.vstack([np.eye(rows), random.random((400, rows)) < 0.15])
    requests, model = [], Model()
    model.add_rows(np.ones(rows), 1)
    oracle = listing(points)
    model.add_subproblem(
        lambda r: requests.append(r) or oracle(r), random.random(rows), np.eye(rows), fixed_cost=3
    )
    return model, requests


def test_recombining_noisy_dives_beats_them_all():
    decomposition, met = Decomposition(partitioning(4)[0], Options(dive_undos=0)), []
    decomposition.relax()
    costs = [decomposition.dive(seed=seed, noise=5, met=met).cost for seed in range(4)]
    best = decomposition.recombine(met)
    assert len(set(costs)) > 1
    assert best.cost < min(costs)
    assert decomposition.recombine(met, cutoff=best.cost) is None


def test_given_columns_are_used_and_patience_ends_a_relaxation():
    model, heard = Model(), []
    model.add_rows(1, 1)
    part = model.add_subproblem(lambda _: Reply(), [3], [[1]])
    decomposition = Decomposition(
        model, Options(master="proximal"), columns=[decomp.Column.of(part, [0])]
    )
    relaxation = decomposition.relax(Run(listener=heard.append), gap=0.1, patience=3)
    assert (relaxation.estimate, len(heard) < 9) == (pytest.approx(3, 0.1), True)


def test_a_larger_share_takes_fewer_steps():
    def steps(share):
        heard = []
        Decomposition(partitioning(0)[0], Options(dive_share=share, dive_undos=0)).dive(
            Run(listener=heard.append)
        )
        return len(heard)

    assert steps(1) < steps(0)


def test_decisions_are_settled_before_columns():
    def first_forbidden(decide):
        model, requests = Model(), []
        model.add_rows(np.ones(3), 1)
        points = np.hstack([[[1, 1, 0], [0, 1, 1], [1, 0, 1], *np.eye(3)], np.eye(6)])
        oracle = listing(points)
        part = model.add_subproblem(
            lambda r: requests.append(r) or oracle(r), np.zeros(9), np.eye(3, 9), fixed_cost=1
        )
        if decide:
            model.add_decisions({part: [-1, -1, -1, 0, -1, 1, -1, -1, -1]}, [[0, 0]])
        assert Decomposition(model).dive().cost == 2
        return next(set(np.flatnonzero(r.forbidden)) for r in requests if r.forbidden.any())

    assert first_forbidden(decide=True) in ({3}, {5})
    assert first_forbidden(decide=False) <= {0, 1, 2}


@pytest.mark.parametrize("stages", [0, 1, 2])
def test_pricing_climbs_the_stages_and_ends_exact(stages):
    model, requests, oracle = Model(), [], listing(np.eye(2))
    model.add_rows([1, 1], 1)
    model.add_subproblem(
        lambda r: requests.append(r) or (oracle(r) if r.exact else replace(oracle(r), bound=None)),
        [1, 2],
        np.eye(2),
    )
    Decomposition(model, Options(heuristic_stages=stages)).relax()
    assert {request.stage for request in requests} == set(range(stages + 1))
    assert all(request.exact == (request.stage == stages) for request in requests)
    assert requests[-1].exact


def test_a_wider_gap_takes_fewer_rounds():
    (rough, few), (fine, many) = partitioning(0), partitioning(0)
    wide = Decomposition(rough, Options(relaxation_gap=0.2)).relax()
    assert 0.8 * wide.estimate <= wide.bound < Decomposition(fine).relax().bound
    assert len(few) < len(many)


@masters
def test_an_oracle_without_bounds_proves_nothing(master):
    model, oracle = Model(), listing([[1]])
    model.add_rows([2], 2)
    model.add_subproblem(lambda request: replace(oracle(request), bound=None), [1], [[1]])
    result = decomp.solve(model, Options(master=master))
    assert (result.status, result.cost, result.bound) == (Status.FEASIBLE, 2, None)


def test_an_oracle_without_bounds_cannot_prove_infeasibility():
    model = Model()
    model.add_rows([2], 2)
    model.add_subproblem(lambda request: Reply(), [1], [[1]])
    assert decomp.solve(model).status == Status.UNKNOWN


@masters
def test_an_unbounded_model_is_an_error(master):
    model = Model()
    model.add_rows(lower=[1])
    model.add_subproblem(listing([[1]]), [-1], [[1]])
    with pytest.raises(decomp.UnboundedError, match="unbounded"):
        decomp.solve(model, Options(master=master))


@masters
def test_no_time_gives_no_claims(master):
    result = decomp.solve(cutting_stock(), Options(master=master), Run(time_limit=0))
    assert (result.status, result.solution, result.bound) == (Status.UNKNOWN, None, None)


def test_the_seed_decides_and_the_threads_do_not():
    def duals(seed, threads):
        options = Options(master="proximal", seed=seed)
        return list(
            Decomposition(Case(5).model, options).relax(Run(threads=threads), gap=0.01).duals
        )

    assert duals(1, 1) == duals(1, 3) != duals(2, 1)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ([1, 0], "must return a Reply"),
        (Reply([[1, 0, 0]]), r"shape \(3,\), not \(2,\)"),
        (Reply([[math.nan, 0]]), "NaN"),
        (Reply([[-1, 0]]), "negative"),
        (Reply([[0, 0.5]]), "variable 1 holds a fraction"),
        (Reply([[1, 0]], bound=5), "less than the reply's bound"),
        (Reply(bound=math.nan), "the bound is NaN"),
        (Reply(decomp.SparseSolutions([0, 1], [2])), "position 2 is not one of 2"),
    ],
)
def test_a_wrong_reply_is_named(reply, message):
    model = Model()
    model.add_rows([1], 1)
    model.add_subproblem(lambda request: reply, [1, 1], [[1, 1]], name="mine")
    with pytest.raises(decomp.OracleError, match=f"mine: .*{message}"):
        decomp.solve(model)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.add_rows([2], [1]), "row 0: nothing lies from 2.0 to 1.0"),
        (
            lambda m: m.add_variables([1, 2], [[1]]),
            r"shape \(1, 1\), but there are 1 rows and 2 costs",
        ),
        (lambda m: m.add_variables([math.nan], [[1]]), "not finite"),
        (lambda m: m.add_subproblem(print, [1], [[1]], copies=(2, 1)), "copies"),
        (
            lambda m: m.add_decisions({m.add_subproblem(print, [1], [[1]]): [3]}, [[0]]),
            "option below 1",
        ),
        (lambda m: Decomposition(m, duals=[1, 2]), "one for each row"),
        (lambda m: Options(master="simplex"), "master must be auto, lp, smoothed"),
    ],
)
def test_a_wrong_model_is_named(change, message):
    model = Model()
    model.add_rows([1], 1)
    with pytest.raises(ValueError, match=message):
        change(model)


def test_an_estimate_proves_nothing_and_a_cutoff_ends_the_bound_early():
    model, sizes = decomp.Model(), np.arange(11, 41)
    model.add_rows(np.full(len(sizes), 3))
    model.add_subproblem(decomp.KnapsackOracle(sizes, 97), 0 * sizes, np.eye(30), fixed_cost=1)
    whole, rough = decomp.Decomposition(model).relax(), decomp.Decomposition(model).estimate()
    assert rough.bound is None
    assert rough.estimate == pytest.approx(whole.bound, rel=0.05)
    early = decomp.Decomposition(model).relax(cutoff=whole.bound / 2)
    assert whole.bound / 2 <= early.bound < 0.999 * whole.bound
