"""Models whose solutions hold so many columns that the master takes short steps."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csc_array

from decomp import Decomposition, Model, Options, Reply, Run, SparseSolutions

ROWS, CANDIDATES, REACH = 450, 5000, 12
PROXIMAL = Options(master="proximal")


class Partitioning:
    """Sets of two to four rows near each other on a ring, and a dear set for each row alone."""

    def __init__(self, seed, has_limit=False):
        random = np.random.default_rng(seed)
        self.sets = [np.array([row]) for row in range(ROWS)]
        for size in random.integers(2, 5, CANDIDATES):
            rows = random.integers(ROWS) + random.choice(REACH, size, replace=False)
            self.sets.append(np.sort(rows % ROWS))
        sizes = np.array([len(rows) for rows in self.sets])
        self.costs = 10 + sizes + 3 * random.random(len(sizes))
        starts = np.append(0, sizes.cumsum())
        self.matrix = csc_array((np.ones(starts[-1]), np.concatenate(self.sets), starts))
        self.model = Model()
        self.model.add_rows(np.ones(ROWS), 1)
        ties, is_row = np.eye(ROWS, ROWS + 1), np.arange(ROWS + 1) < ROWS
        if has_limit:
            self.model.add_rows(upper=[2 * ROWS])
            ties = np.vstack([ties, is_row])
        self.model.add_subproblem(self.price, 1.0 * ~is_row, ties, fixed_cost=10, integer=is_row)

    def price(self, request):
        """The last variable is the part of a set's cost beyond the fixed one."""
        prices = np.where(request.forbidden, 1e12, request.costs)
        costs = prices[:-1] @ self.matrix + prices[-1] * (self.costs - 10)
        best = [k for k in np.argsort(costs)[:200] if costs[k] < min(request.threshold, 1e11)]
        variables = [row for k in best for row in (*self.sets[k], ROWS)]
        amounts = [one for k in best for one in (*[1] * len(self.sets[k]), self.costs[k] - 10)]
        starts = np.cumsum([0, *(len(self.sets[k]) + 1 for k in best)])
        return Reply(SparseSolutions(starts, variables, amounts), costs.min())

    def relaxed_optimum(self):
        return linprog(self.costs, A_eq=self.matrix, b_eq=np.ones(ROWS)).fun


def cover(columns):
    return sum(column.dense()[:ROWS] for column in columns)


@pytest.fixture(scope="module", params=[0, 1])
def case(request):
    case = Partitioning(request.param)
    return case, case.relaxed_optimum()


def test_the_bound_comes_near_the_relaxation_from_below(case):
    problem, optimum = case
    bound = Decomposition(problem.model, PROXIMAL).relax(gap=1e-3, patience=12).bound
    assert 0.997 * optimum < bound <= optimum * (1 + 1e-9)


class ShortSighted(Partitioning):
    """Its heuristics never see a tenth of the sets, and prove nothing."""

    exact_calls = 0

    def price(self, request):
        self.exact_calls += request.exact
        if request.exact:
            return super().price(request)
        costs, self.costs = self.costs, self.costs + 1e6 * (np.arange(len(self.costs)) % 10 == 0)
        reply, self.costs = super().price(request), costs
        return Reply(reply.solutions)


def test_a_certified_bound_comes_near_the_relaxation_from_below(case):
    problem, optimum = case
    bound = Decomposition(problem.model, PROXIMAL).certify(gap=5e-3).bound
    assert 0.99 * optimum < bound <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("seconds", [0, math.inf])
def test_lowering_proves_a_bound_in_few_exact_rounds_whatever_heuristics_overlook(seconds):
    problem = ShortSighted(0)
    decomposition = Decomposition(problem.model, PROXIMAL)
    decomposition.estimate()
    before, optimum = problem.exact_calls, problem.relaxed_optimum()
    bound = decomposition.certify(gap=5e-3, seconds=seconds).bound
    assert 0.95 * optimum < bound <= optimum
    assert problem.exact_calls - before <= 5


class BlindToItsRule(Partitioning):
    """A rule forbids a third of the sets, which its bound ignores once they gain much."""

    is_forbidden = (np.arange(ROWS + CANDIDATES) >= ROWS) & (np.arange(ROWS + CANDIDATES) % 3 == 0)

    def __init__(self, has_rule):
        super().__init__(0)
        self.relaxed_costs = self.costs - self.is_forbidden
        self.costs = self.costs + 1e6 * self.is_forbidden if has_rule else self.relaxed_costs

    def price(self, request):
        costs, self.costs = self.costs, self.relaxed_costs
        ignoring, self.costs = super().price(request).bound, costs
        reply = super().price(request)
        return reply if ignoring > request.threshold - 3.5 else Reply(reply.solutions, ignoring)


def test_a_relaxed_models_multipliers_lead_to_a_proof_that_fails_without_them():
    relaxed = Decomposition(BlindToItsRule(has_rule=False).model, PROXIMAL).certify(gap=2e-3)
    problem = BlindToItsRule(has_rule=True)
    alone, helped = (
        Decomposition(problem.model, PROXIMAL).certify(gap=2e-3, relaxed=given).bound
        for given in (None, relaxed)
    )
    assert alone < relaxed.bound < relaxed.estimate < helped <= problem.relaxed_optimum()


def test_a_relaxed_model_must_have_the_same_rows():
    relaxed = Decomposition(Partitioning(0, has_limit=True).model, PROXIMAL).certify(gap=0.05)
    with pytest.raises(ValueError, match=f"{ROWS} finite numbers"):
        Decomposition(Partitioning(0).model, PROXIMAL).certify(gap=0.05, relaxed=relaxed)


def test_certifying_takes_fewer_rounds_for_a_low_cutoff():
    cutoff = 0.8 * ShortSighted(0).relaxed_optimum()
    rough, fine = (
        Decomposition(ShortSighted(0).model, PROXIMAL).certify(gap=1e-5, cutoff=own)
        for own in (cutoff, None)
    )
    assert cutoff <= rough.bound
    assert 0 < rough.rounds < fine.rounds


def test_certifying_without_time_claims_nothing(case):
    assert Decomposition(case[0].model, PROXIMAL).certify(Run(0), gap=1e-3).bound is None


def test_a_dive_ends_about_as_well_as_on_the_lp(case):
    problem, optimum = case
    solution = Decomposition(problem.model, PROXIMAL).dive()
    assert (cover(solution.columns) == 1).all()
    peer = Decomposition(problem.model, Options(master="lp")).dive()
    assert optimum <= solution.cost < 1.08 * peer.cost


def test_a_partial_dive_leaves_the_rest_to_its_open_columns(case):
    dive = Decomposition(case[0].model, PROXIMAL).dive_partly(leaving=40)
    done = cover(dive.fixed)
    assert done.max() == 1
    assert 2 * 20 < np.count_nonzero(done == 0) <= 4 * 40 + 4
    assert ((cover(dive.open) > 0) == (done == 0)).all()
    assert 20 < dive.weights.sum() <= 40
    assert (dive.weights.shape, dive.duals.shape) == ((len(dive.open),), (ROWS,))


def test_a_partial_dive_without_time_claims_nothing(case):
    assert Decomposition(case[0].model, PROXIMAL).dive_partly(Run(0), leaving=40) is None


def test_a_limit_on_all_columns_does_not_hold_a_dive_to_one_column_a_step():
    def steps(problem):
        events = []
        Decomposition(problem.model, PROXIMAL).dive(Run(listener=events.append))
        return len(events)

    assert steps(Partitioning(0, has_limit=True)) < 1.3 * steps(Partitioning(0))
