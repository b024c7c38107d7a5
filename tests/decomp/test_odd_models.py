"""Models one step away from set partitioning."""

import math
import subprocess
import sys
from typing import get_args

import numpy as np
import pytest

import decomp
from decomp import Decomposition, KnapsackOracle, MIPOracle, Model, Options, PathOracle, Status
from decomp.compact import Program, Reformulation, solve
from decomp.pricing import Graph, Resource

masters = pytest.mark.parametrize("master", get_args(decomp.MasterName))


@masters
def test_every_branching_changes_the_node(master):
    """An inexact point can use over one column's worth of a block, and so pass a bound."""
    block = [[0, -1, 1, -1, 4, 0], [0, 4, 0, 0, -3, 0], [0, 4, -2, 2, -2, 0]]
    program = Program(
        [4, 4, -5, -5, -7, 0],
        [*block, [-1, 0, 5, 0, 0, -2], [1, -1, 0, 2, 0, 3], *[[1, 0, 0, 0, 0, 0]] * 28],
        [7, 0, 2, 28, *[-math.inf] * 29],
        [7, 2, math.inf, 28, 12, *[9] * 28],
        lower=[0, 0, 1, 0, 0, 0],
        upper=[1, 6, 7, 6, 2, 2],
        integer=True,
        maximise=True,
    )
    model = Reformulation(program, {"block": range(3)}).model
    result = decomp.solve(model, Options(master=master, max_nodes=50))
    whole = solve(program, {})
    assert (result.status, result.cost) == (whole.status, whole.cost)


@masters
def test_a_ray_does_not_make_an_infeasible_model_unbounded(master):
    def build(demand):
        model = Model()
        model.add_rows(lower=[demand])
        model.add_subproblem(KnapsackOracle([1], 1), [1], [[1]], copies=(1, 1))
        model.add_variables([-1], [[0]])
        return model

    options = Options(master=master)
    assert decomp.solve(build(5), options).status == Status.INFEASIBLE
    assert Decomposition(build(5), options).relax().infeasible
    with pytest.raises(decomp.UnboundedError):
        decomp.solve(build(1), options)


@pytest.mark.parametrize("resources", [[], [Resource([0, 0, 0, 0, 0, 0, 0, 0], upper=1)]])
def test_branching_may_make_a_cycle_negative(resources):
    tails, heads, model = [0, 1, 2, 3, 1, 2, 3, 0], [1, 2, 3, 0, 0, 1, 2, 3], Model()
    model.add_rows(upper=[5, 4, 5, 6, 4, 4, 6, 4])
    for _ in range(2):
        oracle = PathOracle(Graph(tails, heads, 2, 1, resources))
        model.add_subproblem(oracle, [21, 6, 3, 15, 9, 6, 18, 12], 3 * np.eye(8), copies=(1, 1))
    result = decomp.solve(model)
    assert result.cost == 45
    assert result.status == Status.OPTIMAL or resources


@pytest.mark.parametrize("oracle", [MIPOracle([[1]], row_upper=3), KnapsackOracle([1], 3, 3)])
def test_what_a_ready_oracle_keeps_whole_stays_whole(oracle):
    model = Model()
    model.add_rows(lower=[1.5])
    model.add_subproblem(oracle, [1], [[1]], copies=(1, 1), integer=False)
    assert decomp.solve(model).cost == 2


def test_the_callers_own_highs_models_run_with_any_thread_count():
    code = """
import highspy, decomp
def own(threads):
    highs = highspy.Highs(); highs.silent(); highs.setOptionValue("threads", threads)
    highs.addConstr(2 * highs.addIntegral(ub=3, obj=-1) <= 5); highs.run()
    return highs.getObjectiveValue()
model = decomp.Model(); model.add_rows(lower=[3])
model.add_subproblem(decomp.MIPOracle([[1]], row_upper=2), [0], [[1]], fixed_cost=1)
print(*[(decomp.Decomposition(model).relax().bound, own(3)) for _ in range(2)])
"""
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, check=True)
    assert done.stdout.split() == [b"(1.5,", b"-2.0)"] * 2


def test_a_start_has_continuous_amounts_and_needs_no_ordinary_values():
    model = Model()
    model.add_rows(lower=[2.5])
    part = model.add_subproblem(
        MIPOracle([[1, -4]], row_upper=0, limits=[4, 1], integer=[False, True]),
        [1, 3],
        [[1, 0]],
        copies=(1, 1),
        integer=[False, True],
    )
    model.add_variables([10], [[1]])
    start = [decomp.Column.of_values(part, [0.7, 1])]
    assert decomp.solve(model, time_limit=0, start=start).cost == pytest.approx(0.7 + 3 + 18)
