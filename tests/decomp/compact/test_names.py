import math

import numpy as np
import pytest

import decomp
from decomp import OracleError, Reply
from decomp.compact import Program, Reformulation, solve

# PuLP 3.3 warns of every call that version 4 will change.
pytestmark = pytest.mark.filterwarnings("ignore:.*PuLP 4:DeprecationWarning")

OVENS = "north", "south"


def in_pyomo():
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.a = pyo.Var(OVENS, domain=pyo.NonNegativeIntegers)
    model.b = pyo.Var(OVENS, domain=pyo.Integers, bounds=(-1, 3))
    model.extra, model.given = pyo.Var(bounds=(0, 0.5)), pyo.Var()
    model.given.fix(1)
    profit = sum(5 * model.a[k] + 3 * model.b[k] for k in OVENS) - model.extra
    model.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    model.order = pyo.Constraint(expr=sum(model.a.values()) - 2 * model.extra + model.given <= 3)
    model.oven = pyo.Constraint(OVENS, rule=lambda m, k: 4 * m.a[k] + 3 * m.b[k] + 1 <= 12)
    model.off = pyo.Constraint(expr=model.extra == 0)
    model.off.deactivate()
    return model, {k: model.oven[k] for k in OVENS}, model.oven


def in_pulp():
    import pulp

    problem = pulp.LpProblem(sense=pulp.LpMaximize)
    a = {k: pulp.LpVariable(f"a_{k}", 0, cat="Integer") for k in OVENS}
    b = {k: pulp.LpVariable(f"b_{k}", -1, 3, "Integer") for k in OVENS}
    extra = pulp.LpVariable("extra", 0, 0.5)
    problem += pulp.lpSum(5 * a[k] + 3 * b[k] for k in OVENS) - extra
    problem += pulp.lpSum(a.values()) - 2 * extra <= 2, "order"
    ovens = {k: 4 * a[k] + 3 * b[k] + 1 <= 12 for k in OVENS}
    for row in ovens.values():
        problem += row
    return problem, ovens, ovens.values()


def in_linopy():
    import linopy
    import pandas as pd

    model, ovens = linopy.Model(), [pd.Index(OVENS, name="oven")]
    a = model.add_variables(0, coords=ovens, name="a", integer=True)
    b = model.add_variables(-1, 3, coords=ovens, name="b", integer=True)
    extra = model.add_variables(0, 0.5, name="extra")
    model.add_objective((5 * a + 3 * b).sum() - extra, sense="max")
    model.add_constraints(a.sum() - 2 * extra <= 2, name="order")
    rows = model.add_constraints(4 * a + 3 * b <= 11, name="oven")
    return model, {k: rows.sel(oven=k) for k in OVENS}, rows


@pytest.mark.parametrize("build", [in_pyomo, in_pulp, in_linopy])
def test_each_library_is_solved_and_read_back_by_name(build):
    model, blocks, family = build()
    result = solve(model, blocks)
    assert (result.status, result.cost) == ("optimal", pytest.approx(23.5))
    assert result.values["extra"] == pytest.approx(0.5)
    assert {"a[north]", "a_north"} & result.values.keys()
    assert [*result.duals] == ["order"]
    assert 0.5 - 1e-6 <= result.duals["order"] <= 5
    assert Program.of(model).find_rows(family).tolist() == [1, 2]


def test_what_is_not_linear_is_named():
    import pyomo.environ as pyo

    model, *_ = in_pyomo()
    model.curve = pyo.Constraint(expr=model.extra**2 <= 1)
    with pytest.raises(ValueError, match="row curve is not linear"):
        Program.of(model)


def ovens():
    return Program(
        [3, 5, 5, 3],
        [[0, 1, 1, 0], [3, 4, 0, 0], [0, 0, 4, 3]],
        row_upper=[3, 11, 12],
        lower=[-1, 0, 0, -1],
        upper=3,
        integer=True,
        maximise=True,
        names=["b1", "a1", "a2", "b2"],
        row_names=["order", "oven[1]", "oven[2]"],
    )


@pytest.mark.parametrize("by_name", [True, False])
def test_a_block_takes_an_oracle_that_speaks_of_the_programs_variables(by_name):
    asked = []

    def oracle(request):
        asked.append(request.names)
        ranges = map(np.arange, request.lower, request.upper + 1)
        points = np.stack(np.meshgrid(*ranges), axis=-1).reshape(-1, 2)
        points = points[points @ [3, 4] <= 11]
        if not len(points):
            return Reply(bound=math.inf)
        best = points[(points @ request.costs).argmin()]
        given = dict(zip(request.names, best, strict=True)) if by_name else best
        return Reply([given], best @ request.costs)

    blocks = {"one": ["oven[1]"], "two": ["oven[2]"]}
    result = solve(ovens(), blocks, oracles={"one": oracle})
    assert (result.status, result.cost) == ("optimal", solve(ovens(), {}).cost)
    assert {*asked} == {("b1", "a1")}


@pytest.mark.parametrize(
    ("solution", "message"),
    [({"a1": 3}, "a row is broken"), ({"b1": -2}, "out of its bounds"), ({"c": 1}, "no variable")],
)
def test_such_an_oracle_is_held_to_its_rows(solution, message):
    with pytest.raises(OracleError, match=f"one: .*{message}"):
        solve(ovens(), {"one": "oven[1]"}, oracles={"one": lambda _: Reply([solution])})


@pytest.mark.parametrize("blocks", [{"one": "oven[1]"}, {"both": "oven"}])
def test_a_start_is_given_by_name(blocks):
    reformulation = Reformulation(ovens(), blocks)
    columns = reformulation.columns({"a1": 2, "b1": 1})
    first = next(iter(decomp.solve(reformulation.model, start=columns).history))
    assert (first.phase, first.cost >= 13) == ("start", True)
    with pytest.raises(ValueError, match="no solution of the block that holds b1"):
        reformulation.columns({"a1": 3})


def test_a_program_that_is_solved_whole_keeps_its_start_and_an_lp_has_duals():
    program = ovens()
    assert solve(program, {}, start={"a1": 2}, time_limit=0).cost == 10
    with pytest.raises(ValueError, match="no solution"):
        solve(program, {}, start={"a1": 0.5})
    program.integer[:] = False
    assert solve(program).duals == pytest.approx({"order": 1, "oven[1]": 1, "oven[2]": 1})


def test_bounds_that_leave_no_value_make_it_infeasible():
    program = ovens()
    program.lower[0] = 4
    assert solve(program).status == solve(program, {"a": "oven"}).status == "infeasible"
