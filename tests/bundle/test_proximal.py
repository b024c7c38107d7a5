import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from decomp.bundle import Cut, Options, maximise

seeds = st.integers(0, 2**32)


class Relaxed:
    """Blocks that each pick one of their points, tied by `=`, `>=` and `<=` rows."""

    def __init__(self, seed, rows=6, blocks=3, points=12):
        random = self.random = np.random.default_rng(seed)
        self.scale = random.choice([1e-3, 1, 1e6])
        self.costs = self.scale * random.integers(1, 50, (blocks, points))
        self.columns = random.integers(-2, 6, (blocks, points, rows)).astype(float)
        mix = random.dirichlet(np.ones(points), blocks)
        self.rhs = np.einsum("bp,bpr->r", mix, self.columns)
        self.sense = random.integers(-1, 2, rows)
        self.box = {
            "lower": np.where(self.sense > 0, 0, -np.inf),
            "upper": np.where(self.sense < 0, 0, np.inf),
        }
        matrix, equal = self.columns.reshape(-1, rows).T, self.sense == 0
        self.optimum = (
            self.scale
            * linprog(
                self.costs.ravel() / self.scale,
                -self.sense[~equal, None] * matrix[~equal],
                -self.sense[~equal] * self.rhs[~equal],
                np.vstack([matrix[equal], np.kron(np.eye(blocks), np.ones(points))]),
                np.append(self.rhs[equal], np.ones(blocks)),
            ).fun
        )

    def cut(self, block, y, among=None, accuracy="exact", lowered=0.0):
        values = self.costs[block] - self.columns[block] @ y
        point = values.argmin() if among is None else among[values[among].argmin()]
        share = self.rhs / len(self.costs)
        slope, primal = share - self.columns[block, point], np.eye(len(values))[point]
        return Cut(values[point] + share @ y - lowered, slope, primal, accuracy)

    def solve(self, oracle=None, **arguments):
        oracle = oracle or self.cut
        components = [lambda y, block=block: oracle(block, y) for block in range(len(self.costs))]
        return maximise(components, np.zeros(len(self.rhs)), **self.box, **arguments)

    def value(self, y):
        return sum(self.cut(block, y).value for block in range(len(self.costs)))


@settings(max_examples=150)
@given(seeds)
def test_value_and_primal_solution_are_those_of_the_lp(seed):
    problem = Relaxed(seed)
    result = problem.solve(options=Options(tolerance=1e-9))
    assert result.converged
    assert result.bound == pytest.approx(problem.optimum, rel=1e-6)
    assert result.bound <= problem.optimum * (1 + 1e-9)
    assert (problem.sense * result.point >= 0).all()
    primal = np.array(result.primals)
    residual = problem.rhs - np.einsum("bp,bpr->r", primal, problem.columns)
    assert residual == pytest.approx(result.slope, abs=1e-8)
    assert np.where(problem.sense == 0, abs(residual), problem.sense * residual).max() < 1e-3
    assert (primal * problem.costs).sum() == pytest.approx(problem.optimum, rel=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_aggregation_converges_with_a_small_bundle(seed):
    problem = Relaxed(seed, rows=10, blocks=2, points=40)
    small, large = problem.solve(options=Options(capacity=3, max_calls=1500)), problem.solve()
    assert small.bound == pytest.approx(problem.optimum, rel=0.02)
    assert small.calls > large.calls
    recovered = problem.rhs - np.einsum("bp,bpr->r", np.array(small.primals), problem.columns)
    assert recovered == pytest.approx(small.slope, abs=1e-8)


def test_a_bundle_for_each_component_saves_calls():
    problem = Relaxed(1, rows=20, blocks=10, points=30)

    def summed(y):
        cuts = [problem.cut(block, y) for block in range(10)]
        return Cut(sum(cut.value for cut in cuts), sum(cut.slope for cut in cuts))

    together, apart = maximise([summed], np.zeros(20), **problem.box), problem.solve()
    assert together.bound == pytest.approx(apart.bound, rel=1e-5)
    assert apart.calls < together.calls / 2
    assert together.primals == (None,)


def test_a_box_holds_the_maximum_of_a_smooth_function():
    target = np.array([3.0, -4.0, 0.5])
    result = maximise(
        [lambda y: Cut(-((y - target) ** 2).sum(), 2 * (target - y))], [9, 9, 9], lower=-1, upper=1
    )
    assert result.point == pytest.approx([1, -1, 0.5], abs=1e-2)
    assert result.estimate == pytest.approx(-13)


@pytest.mark.parametrize("weight", [1e-5, 1e5])
def test_the_weight_recovers_from_a_bad_start(weight):
    problem = Relaxed(2, rows=15, points=60)
    result = problem.solve(options=Options(weight=weight / problem.scale))
    assert result.bound == pytest.approx(problem.optimum, rel=1e-5)
    assert result.calls < 150
    assert 0 < result.serious_steps < result.calls


@settings(max_examples=30)
@given(seeds)
def test_heuristic_oracles_prove_nothing_but_lead_to_the_optimum(seed):
    problem, calls = Relaxed(seed), itertools.count()

    def heuristic(block, y):
        among = problem.random.choice(12, 6, replace=False) if next(calls) < 6 else None
        return problem.cut(block, y, among, "upper")

    result = problem.solve(heuristic)
    assert result.bound is None
    assert result.estimate >= problem.value(result.point) - 1e-9 * problem.scale
    assert result.estimate >= problem.optimum * (1 - 1e-3)


def test_rough_cuts_are_dropped_once_they_are_contradicted():
    def run(accuracy):
        calls = itertools.count()

        def oracle(y):
            too_low = 5.0 if next(calls) == 0 else 0.0
            return Cut(-abs(y[0] - 10) - too_low, [np.sign(10 - y[0])], accuracy=accuracy)

        return maximise([oracle], [0.0])

    assert run("rough").point == pytest.approx([10], abs=1e-4)
    assert run("upper").point == pytest.approx([12.5], abs=1e-4)


def test_limits_and_options_take_effect():
    problem, heard = Relaxed(3, rows=15, points=60), []
    assert problem.solve(options=Options(max_calls=4), listener=heard.append).calls == 4
    assert [state.calls for state in heard] == [2, 3, 4]
    for limit in {"deadline": 0}, {"cancel": bytearray([1])}:
        stopped = problem.solve(**limit)
        assert (stopped.calls, stopped.converged) == (1, False)
    usual = problem.solve()
    assert problem.solve(options=Options(tolerance=0.1)).calls < usual.calls
    assert problem.solve(options=Options(serious_share=0.99)).serious_steps < usual.serious_steps


@pytest.mark.parametrize(
    ("cut", "message"),
    [
        (Cut(0, [1, 2]), "shape"),
        (Cut(np.nan, [1]), "not finite"),
        (Cut(0, [1], accuracy="?"), "accuracy"),
    ],
)
def test_a_bad_cut_is_named(cut, message):
    with pytest.raises(ValueError, match=f"component 1: .*{message}"):
        maximise([lambda y: Cut(0, [0]), lambda y: cut], [0])


def test_bad_options_are_named():
    with pytest.raises(ValueError, match="capacity must be at least 2"):
        Options(capacity=1)
    with pytest.raises(ValueError, match="coordinate 1 has an empty range"):
        maximise([lambda y: Cut(0, y)], [0, 0], lower=[0, 2], upper=1)


@pytest.mark.parametrize("method", ["volume", "subgradient"])
@pytest.mark.parametrize("seed", range(5))
def test_the_simpler_methods_come_near_with_more_calls(method, seed):
    problem = Relaxed(seed)
    result = problem.solve(options=Options(method=method, max_calls=1500))
    primal = sum(costs @ mix for costs, mix in zip(problem.costs, result.primals, strict=True))
    assert 0.97 * problem.optimum <= result.bound <= problem.optimum * (1 + 1e-9)
    assert primal == pytest.approx(problem.optimum, rel=0.25)
    assert result.calls > problem.solve().calls
