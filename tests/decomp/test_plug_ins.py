import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import eye_array, hstack

import decomp
from decomp import Decomposition, KnapsackOracle, Model, Options, bundle
from decomp.master import BoxParameters, MasterSolution, ProximalParameters, SmoothingParameters


def assignment(jobs=14):
    random, model = np.random.default_rng(3), Model()
    model.add_rows(np.ones(jobs), 1)
    for uses in random.integers(1, 60, (3, jobs)):
        costs, oracle = (
            70 - uses + random.integers(-9, 10, jobs),
            KnapsackOracle(uses, uses.sum() // 4),
        )
        model.add_subproblem(oracle, costs, np.eye(jobs), copies=(1, 1))
    return model


class Simplex:
    """By scipy, with a slack and two artificial columns for each row."""

    def solve(self, problem):
        rows, count = problem.matrix.shape
        each = eye_array(rows)
        found = linprog(
            np.concatenate([problem.costs, np.zeros(rows), np.full(2 * rows, problem.penalty)]),
            A_eq=hstack([problem.matrix, -each, each, -each]),
            b_eq=np.zeros(rows),
            bounds=[
                *zip(problem.lower, problem.upper, strict=True),
                *zip(problem.row_lower, problem.row_upper, strict=True),
                *[(0, None)] * (2 * rows),
            ],
        )
        return MasterSolution(found.eqlin.marginals, found.x[:count], optimal=True)


class Idle:
    def solve(self, problem):
        return MasterSolution(problem.duals, problem.values)


class Boastful:
    def solve(self, problem):
        return MasterSolution(problem.duals + 1, problem.values, optimal=True)


@pytest.mark.parametrize("master", [Simplex, Idle, Boastful])
def test_the_search_is_exact_under_any_master(master):
    result = decomp.solve(assignment(), Options(master=master))
    assert (result.status, result.cost) == ("optimal", decomp.solve(assignment()).cost)
    assert master.__name__ in {event.master for event in result.history}


@pytest.mark.parametrize("answer", [None, MasterSolution([1], [1])])
def test_a_wrong_answer_names_the_master(answer):
    class Broken:
        def solve(self, _):
            return answer

    with pytest.raises((TypeError, ValueError), match="master Broken"):
        decomp.solve(assignment(), Options(master=Broken))


@pytest.mark.parametrize(
    ("name", "tuned"),
    [
        ("proximal", ProximalParameters(step=0.01)),
        ("proximal", ProximalParameters(moves=1)),
        ("proximal", ProximalParameters(sweeps=1)),
        ("proximal", ProximalParameters(margin=1)),
        ("smoothed", SmoothingParameters(share=0.9)),
        ("smoothed", SmoothingParameters(adaptive=False)),
        ("box", BoxParameters(radius=1)),
        ("box", BoxParameters(growth=10)),
        ("bundle", bundle.Options(capacity=5, tolerance=1e-5)),
    ],
)
def test_each_parameter_changes_the_way_to_the_same_bound(name, tuned):
    ways = []
    for master in name, tuned:
        run = decomp.Run(listener=(history := decomp.History()))
        bound = Decomposition(assignment(), Options(master=master)).relax(run).bound
        ways.append((bound, [event.estimate for event in history]))
        assert next(iter(history)).master == name
    assert ways[0][0] == pytest.approx(ways[1][0], rel=1e-5)
    assert ways[0][1] != ways[1][1]


@pytest.mark.parametrize(
    "make",
    [
        lambda: ProximalParameters(step=0),
        lambda: SmoothingParameters(share=1),
        lambda: BoxParameters(growth=1),
        lambda: Options(master=BoxParameters),
    ],
)
def test_bad_parameters_are_refused(make):
    with pytest.raises(ValueError, match="must be"):
        make()


def test_the_log_shows_the_work(capsys):
    result = decomp.solve(assignment(), Options(master="box"), time_limit=60, log=True)
    header, first, *_, last = capsys.readouterr().out.splitlines()
    assert header.split()[:6] == ["seconds", "phase", "nodes", "rounds", "master", "columns"]
    assert first.split()[4] == "box"
    *_, done = result.history
    assert last.split()[1:4] == ["done", str(result.nodes), f"{done.rounds:,}"]
    assert last.split()[7:10] == [f"{result.cost:g}", f"{result.cost:g}", "0.00%"]
    assert done.columns > 0
    assert 0 < done.master_seconds < result.seconds - done.oracle_seconds < result.seconds
