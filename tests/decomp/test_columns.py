import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

import decomp
from decomp import Column, Decomposition, Model, NewColumn, Options, OracleError, Reply, Status

TREE = Options(discrepancy=None, neighbourhoods=False, master_mip=False)
ROWS = 7


class Listed:
    """Partitions with a signed row beside them, from a list of columns."""

    def __init__(self, seed, *, maximise=False, deaf=False, most=math.inf):
        random = np.random.default_rng(seed)
        sets = np.unique(np.vstack([np.eye(ROWS), random.random((30, ROWS)) < 0.4]), axis=0)
        sets = sets[sets.any(axis=1)]
        self.matrix = np.column_stack([sets, random.integers(-3, 4, len(sets)) / 2])
        self.sign, self.deaf, self.most = -1 if maximise else 1, deaf, most
        self.costs = self.sign * (random.integers(-2, 9, len(sets)) + 9 * (sets.sum(axis=1) == 1))
        self.ranges = np.append(np.ones(ROWS), -2), np.append(np.ones(ROWS), 1)
        self.requests, self.model = [], Model(maximise=maximise)
        self.model.add_rows(*self.ranges)
        self.part = self.model.add_columns(
            self,
            copies=(0, most),
            cost_step=1,
            worst_cost=self.sign * 17,
            signed=np.arange(ROWS + 1) == ROWS,
        )

    def __call__(self, request):
        self.requests.append(request)
        matrix = self.matrix
        allowed = ((request.lower <= matrix) & (matrix <= request.upper)).all(axis=1)
        for one, other in request.together:
            allowed &= matrix[:, one] == matrix[:, other]
        for one, other in request.apart:
            allowed &= matrix[:, one] * matrix[:, other] == 0
        reduced = self.sign * (self.costs - matrix @ request.duals)
        reduced[~(allowed | self.deaf)] = math.inf
        best = [k for k in reduced.argsort()[:2].tolist() if reduced[k] < math.inf]
        columns = [NewColumn(self.costs[k], range(ROWS + 1), matrix[k], ("no", k)) for k in best]
        return Reply(columns, self.sign * reduced.min())

    def optimum(self):
        rows = [LinearConstraint(self.matrix.T, *self.ranges)]
        rows.append(LinearConstraint(np.ones(len(self.costs)), 0, self.most))
        found = milp(self.sign * self.costs, integrality=1, constraints=rows).fun
        return None if found is None else self.sign * round(found)


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.booleans(), st.booleans(), st.sampled_from([2, 3, math.inf]))
def test_columns_agree_with_the_listed_model(seed, maximise, deaf, most):
    case = Listed(seed, maximise=maximise, deaf=deaf, most=most)
    result, expected = decomp.solve(case.model, TREE), case.optimum()
    assert result.status == (Status.INFEASIBLE if expected is None else Status.OPTIMAL)
    assert result.cost == expected
    for column in result.solution.columns if result.solution else ():
        _, number = column.data
        assert (column.cost, *column.dense()) == (case.costs[number], *case.matrix[number])


def test_reading_the_pairs_saves_calls():
    calls = {}
    for deaf in True, False:
        cases = [Listed(seed, deaf=deaf) for seed in range(12)]
        for case in cases:
            decomp.solve(case.model, TREE)
        requests = [request for case in cases for request in case.requests]
        assert any(own.together for own in requests)
        assert any(own.apart for own in requests)
        calls[deaf] = len(requests)
    assert calls[False] < calls[True]


def test_duals_are_those_of_the_model_in_its_own_sense():
    case = Listed(1, maximise=True)
    found = Decomposition(case.model, Options(master="lp")).relax()
    assert case.requests[-1].duals == pytest.approx(found.duals)
    assert found.point[case.part][:ROWS] == pytest.approx(np.ones(ROWS))


def test_columns_that_differ_only_in_a_fraction_are_never_mixed():
    model = Model()
    model.add_rows([1, 0], [1, 1])

    def oracle(request):
        reduced = [cost - request.duals @ [1, use] for cost, use in ((1, 1.5), (3, 0.5))]
        return Reply([NewColumn(1, [0, 1], [1, 1.5]), NewColumn(3, [0, 1], [1, 0.5])], min(reduced))

    model.add_columns(oracle, integer=[True, False])
    result = decomp.solve(model)
    assert (result.cost, result.bound) == (3, pytest.approx(2))


def test_a_start_and_a_checkpoint_keep_costs_and_data(tmp_path):
    case = Listed(1)
    best = decomp.solve(case.model).solution
    start = [Column.of_values(case.part, c.dense(), cost=c.cost, data=c.data) for c in best.columns]
    decomp.solve(case.model, time_limit=0, start=start, checkpoint=tmp_path / "kept")
    again = decomp.solve(Listed(1).model, time_limit=0, checkpoint=tmp_path / "kept").solution
    assert [(c.cost, c.data) for c in again.columns] == [(c.cost, c.data) for c in best.columns]


def single(reply, **terms):
    model = Model()
    model.add_rows(lower=[1, 1])
    model.add_columns(lambda _: reply, name="sets", **terms)
    return model


def test_a_checkpoint_warns_of_data_that_it_cannot_keep(tmp_path):
    model = single(Reply([NewColumn(1, {0, 1}, data=object())]))
    with pytest.warns(UserWarning, match="cannot keep a object"):
        assert decomp.solve(model, checkpoint=tmp_path / "kept").cost == 1


def test_any_oracle_may_attach_data():
    points, model = [*product((0, 1), repeat=2)], Model()
    model.add_rows(lower=[1, 1])
    model.add_subproblem(lambda _: Reply(points, data=[*"abcd"]), [1, 1], np.eye(2), fixed_cost=1)
    assert [column.data for column in decomp.solve(model).solution.columns] == ["d"]


@pytest.mark.parametrize(
    ("reply", "terms", "message"),
    [
        (Reply([[1, 1]]), {}, "must list NewColumns"),
        (None, {}, "must return a Reply"),
        (Reply([NewColumn(1, [2])]), {}, "row 2 is not one of 2"),
        (Reply([NewColumn(1, [True, False])]), {}, "must be row numbers"),
        (Reply([NewColumn(1, [0], [1, 1])]), {}, "1 rows, but 2 coefficients"),
        (Reply([NewColumn(1, [1], -1)]), {}, "-1 in row 1 is negative"),
        (Reply([NewColumn(1, [1], 0.5)]), {}, "0.5 in row 1 is a fraction"),
        (Reply([NewColumn(math.nan, [1])]), {}, "costs nan"),
        (Reply([NewColumn(1.5, [1])]), {"cost_step": 1}, "no multiple"),
        (Reply([NewColumn(3, [1])]), {"worst_cost": 2}, "worse than"),
        (Reply([NewColumn(1, [0, 1])], bound=2), {}, "less than the reply's bound"),
    ],
)
def test_a_wrong_reply_is_named(reply, terms, message):
    with pytest.raises(OracleError, match=f"sets: .*{message}"):
        decomp.solve(single(reply, **terms))


@pytest.mark.parametrize("variables", [[0.7], [-1], [2], [True, False]])
def test_a_column_takes_only_numbers_of_variables(variables):
    with pytest.raises(ValueError, match="of_values"):
        Column.of(single(None).subproblems[0], variables)
