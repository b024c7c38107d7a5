import math
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.optimize import Bounds, LinearConstraint, milp

import decomp
from decomp import Options, Status
from decomp.compact import Program, Reformulation, relax_rows

seeds = st.integers(0, 2**32)
masters = pytest.mark.parametrize("master", get_args(decomp.MasterName)[1:])


class Case:
    """A random program with blocks, some alike, and perhaps with every complication."""

    def __init__(self, seed, *, knapsacks=False):
        random = np.random.default_rng(seed)
        rows, parts = random.integers(1, 4), []
        for _ in range(random.integers(1, 3)):
            size, height = random.integers(2, 5), 1 if knapsacks else random.integers(1, 3)
            lower = random.choice([0, 0, 0, -1, 1], size)
            part = {
                "own": random.integers(-2, 6, (height, size)),
                "ties": random.integers(-1, 4, (rows, size)),
                "costs": random.integers(-6, 9, size) * random.choice([1, 1, 1, 1 / 3]),
                "lower": lower,
                "upper": lower + random.choice([1, 1, 3], size),
                "integer": random.random(size) < (1 if knapsacks else 0.75),
            }
            parts += [part] * random.choice([1, 1, 2, 3])
        joined = {name: np.hstack([part[name] for part in parts] + [extra]) for name, extra in (
            ("ties", random.integers(-2, 3, (rows, 2))), ("costs", [3, -1]), ("lower", [0, -2]),
            ("upper", [2, 1]), ("integer", [True, False]),
        )}  # fmt: skip
        own = np.hstack(
            [own := block_diag(*(part["own"] for part in parts)), np.zeros((len(own), 2))]
        )
        if random.random() < 0.25:
            own[:, -2] = 1  # a linking variable
        room = np.hstack(
            [
                np.full(len(p["own"]), (p["own"] @ (p["lower"] + p["upper"])).max() // 2 + 0.5)
                for p in parts
            ]
        )
        centre = joined["ties"] @ random.integers(joined["lower"], joined["upper"] + 1)
        centre = centre + (random.random() < 0.15) * random.integers(-30, 30, rows)
        self.sign, self.scale = random.choice([1, -1]), random.choice([1e-3, 1, 1e6])
        self.costs, self.relaxed = joined["costs"], range(rows)
        self.program = Program(
            self.sign * self.scale * self.costs,
            np.vstack([joined["ties"], own]),
            np.append(
                centre - random.choice([0, 1, math.inf], rows), -math.inf * np.ones(len(own))
            ),
            np.append(centre + random.choice([0, 1, math.inf], rows), room),
            lower=joined["lower"],
            upper=joined["upper"],
            integer=joined["integer"],
            maximise=self.sign < 0,
            offset=self.sign * self.scale * 7,
        )
        ends = rows + np.cumsum([len(part["own"]) for part in parts])
        self.blocks = {
            f"b{end}": range(end - len(p["own"]), end) for end, p in zip(ends, parts, strict=True)
        }

    def optimum(self, *, integer=True):
        program = self.program
        found = milp(
            self.costs,
            integrality=program.integer * integer,
            bounds=Bounds(program.lower, program.upper),
            constraints=LinearConstraint(program.matrix, program.row_lower, program.row_upper),
            options={"mip_rel_gap": 0, "presolve": False},
        )
        return None if found.fun is None else found.fun + 7

    def agrees(self, options):
        program, expected, heard = self.program, self.optimum(), []
        reformulation = Reformulation(program, self.blocks, options.solver)
        result = decomp.solve(reformulation.model, options, decomp.Run(60, listener=heard.append))
        assert result.status == (Status.INFEASIBLE if expected is None else Status.OPTIMAL)
        if expected is not None:
            x, unit = reformulation.values(result.solution), self.sign * self.scale
            assert [result.cost / unit, self.costs @ x + 7] == pytest.approx(
                [expected] * 2, abs=1e-4
            )
            assert (x[program.integer] % 1 == 0).all()
            assert np.clip(x, program.lower, program.upper) == pytest.approx(x, abs=1e-6)
            activity = program.matrix @ x
            assert np.clip(activity, program.row_lower, program.row_upper) == pytest.approx(
                activity, abs=1e-5
            )
            assert all(
                event.bound is None or event.bound / unit <= expected + 1e-4 for event in heard
            )


@masters
@settings(max_examples=12)
@given(seeds)
def test_every_dual_method_and_back_end_agrees_with_the_compact_model(master, solver, seed):
    Case(seed, knapsacks=True).agrees(Options(master=master, solver=solver))


@settings(max_examples=25)
@given(seeds)
def test_blocks_with_continuous_variables_agree_with_the_compact_model(solver, seed):
    Case(seed).agrees(Options(solver=solver, debug=True))


@settings(max_examples=60)
@given(seeds, st.sampled_from(["best", "depth"]))
def test_the_tree_alone_agrees_with_the_compact_model(seed, search):
    options = Options(
        search=search, discrepancy=None, neighbourhoods=False, master_mip=False, debug=True
    )
    Case(seed, knapsacks=True).agrees(options)


@settings(max_examples=25)
@given(seeds)
def test_relaxed_rows_give_a_bound_between_the_lp_and_the_optimum(seed):
    case = Case(seed, knapsacks=True)
    program, found = case.program, relax_rows(case.program, case.relaxed)
    assert not (found.infeasible and case.optimum() is not None)
    if not found.infeasible:
        bound, activity = found.bound / case.sign / case.scale, program.matrix @ found.values
        assert case.optimum(integer=False) - 1e-3 <= bound <= (case.optimum() or math.inf) + 1e-6
        assert case.costs @ found.values + 7 == pytest.approx(bound, abs=1e-3)
        assert np.clip(activity, program.row_lower, program.row_upper) == pytest.approx(
            activity, abs=1e-5
        )


def test_multipliers_come_in_the_order_of_the_rows_given():
    found = relax_rows(
        Program([3, 5], np.eye(2), row_lower=1, upper=2), ["r1", "r0"], Options(master="bundle")
    )
    assert (found.bound, *found.multipliers) == pytest.approx((8, 5, 3), rel=1e-5)


def test_blocks_are_alike_whatever_the_order_of_their_variables():
    program = Program(
        [1, 2, 2, 1], [[1, 0, 0, 1], [3, 4, 0, 0], [0, 0, 4, 3]], [2, 0, 0], [2, 5, 5], integer=True
    )
    reformulation = Reformulation(program, {"a": [1], "b": [2]})
    assert "Blocks: 2, of which 1 differ" in reformulation.notes[-1]
    assert list(reformulation.values(decomp.solve(reformulation.model).solution)) == [1, 0, 0, 1]


def test_an_unbounded_block_stays_in_the_master():
    program = Program([-1, -2], [[1, 1], [1, -1]], [0, 0.5], [7, math.inf], integer=True)
    reformulation = Reformulation(program, {"open": [1]})
    assert reformulation.notes[0].startswith("open stays in the master")
    assert decomp.solve(reformulation.model).cost == -10


def test_a_free_variable_takes_its_bound_from_its_block():
    program = Program(
        [1, 0],
        [[0, 1], [2, 1], [1, 0]],
        [-math.inf, -4, -math.inf],
        [2, math.inf, 5],
        lower=[-math.inf, 0],
        upper=[math.inf, 3],
        integer=True,
    )
    reformulation = Reformulation(program, {"b": [1, 2]})
    assert len(reformulation.notes) == 1
    assert list(reformulation.values(decomp.solve(reformulation.model).solution)) == [-3, 2]


def test_bounds_without_a_whole_value_prove_infeasibility():
    reformulation = Reformulation(Program([1], [[1]], lower=0.2, upper=0.8, integer=True), {})
    assert decomp.solve(reformulation.model).status == Status.INFEASIBLE


def test_models_of_both_libraries_are_taken(solver):
    if solver == "highs":
        import highspy

        model = highspy.Highs()
        model.silent()
        x, y = (model.addVariable(0, 4, cost, highspy.HighsVarType.kInteger) for cost in (3, 2))
        model.setMaximize()
    else:
        import gurobipy

        model = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))
        x, y = (model.addVar(0, 4, cost, "I") for cost in (3, 2))
        model.ModelSense = -1
    model.addConstr(x + y <= 4, name="shared")
    own = model.addConstr(2 * x <= 5)
    model.addConstr(2 * y <= 7, name="other")
    reformulation = Reformulation(model, {"by object": [own], "by name": ["other"]})
    assert list(reformulation.values(decomp.solve(reformulation.model).solution)) == [2, 2]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Program([math.nan], [[1]]), "variable x0 has a cost"),
        (lambda: Program([1, 1], [[1, 1]], names=["a", "a"]), "the name a is used twice"),
        (lambda: Reformulation(Program([1], [[1]]), {"a": ["c"]}), "no row 'c'"),
        (lambda: Reformulation(Program([1], [[1]]), {"a": [0], "b": [0]}), "r0 is in both a and b"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()
