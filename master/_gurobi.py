"""The Gurobi back end."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB
from numpy.typing import NDArray
from scipy.sparse import csc_array

from decomp.master._solver import Floats, LinearSolution, SolverError


class Gurobi:
    def __init__(self, row_lower: Floats, row_upper: Floats) -> None:
        with _explained():
            self._model: Any = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))
        self._model.Params.MIPGap = 0
        self._model.Params.Threads = 1
        self._columns: list[Any] = []
        self._rows = [self._model.addLConstr(0, GRB.EQUAL, 0) for _ in row_lower]
        # Only a row with two different, finite bounds needs a slack: the licence counts variables.
        self._slacks: dict[int, Any] = {}
        self.set_row_bounds(row_lower, row_upper)

    def add_columns(
        self,
        costs: Floats,
        lower: Floats,
        upper: Floats,
        matrix: csc_array,
        integer: NDArray[np.bool_] | None = None,
    ) -> None:
        for index, cost in enumerate(costs):
            span = slice(matrix.indptr[index], matrix.indptr[index + 1])
            rows = [self._rows[row] for row in matrix.indices[span]]
            kind = GRB.INTEGER if integer is not None and integer[index] else GRB.CONTINUOUS
            column = gurobipy.Column(matrix.data[span].tolist(), rows)
            self._columns.append(
                self._model.addVar(lower[index], upper[index], cost, kind, column=column)
            )
        self._model.update()

    def delete_columns(self, columns: NDArray[np.intp]) -> None:
        gone = set(columns.tolist())
        self._model.remove([self._columns[index] for index in gone])
        self._columns = [column for index, column in enumerate(self._columns) if index not in gone]

    def set_costs(self, columns: NDArray[np.intp], costs: Floats) -> None:
        self._model.setAttr("Obj", [self._columns[index] for index in columns], costs.tolist())

    def set_row_bounds(self, lower: Floats, upper: Floats) -> None:
        for index, (row, low, high) in enumerate(zip(self._rows, lower, upper, strict=True)):
            one_sided = math.isinf(low) != math.isinf(high)
            if index not in self._slacks and not (one_sided or low == high):
                self._slacks[index] = self._model.addVar(column=gurobipy.Column([-1.0], [row]))
            if index in self._slacks:
                self._slacks[index].LB, self._slacks[index].UB = low, high
                row.Sense, row.RHS = GRB.EQUAL, 0
            elif math.isinf(low):
                row.Sense, row.RHS = GRB.LESS_EQUAL, high
            else:
                row.Sense, row.RHS = GRB.EQUAL if low == high else GRB.GREATER_EQUAL, low
        self._model.update()

    def solve(self, deadline: float = math.inf, cancel: bytearray | None = None) -> LinearSolution:
        if time.monotonic() >= deadline or (cancel and cancel[0]):
            return LinearSolution("stopped")
        status = self._run(deadline, cancel)
        if status in (GRB.INF_OR_UNBD, GRB.UNBOUNDED):
            status = self._tell_unbounded_from_infeasible(deadline, cancel)
        if status == GRB.INFEASIBLE:
            return LinearSolution("infeasible", bound=math.inf)
        if status == GRB.UNBOUNDED:
            return LinearSolution("unbounded")
        if status not in (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.INTERRUPTED):
            raise SolverError(f"Gurobi failed with status {status}")
        return self._solution(optimal=status == GRB.OPTIMAL)

    def _run(self, deadline: float, cancel: bytearray | None) -> int:
        def terminate_if_cancelled(model: Any, _where: int) -> None:
            if cancel and cancel[0]:
                model.terminate()

        self._model.Params.TimeLimit = min(max(deadline - time.monotonic(), 0), GRB.INFINITY)
        with _explained():
            self._model.optimize(terminate_if_cancelled if cancel else None)
        return int(self._model.Status)

    def _tell_unbounded_from_infeasible(self, deadline: float, cancel: bytearray | None) -> int:
        columns = np.arange(len(self._columns))
        costs = np.array(self._model.getAttr("Obj", self._columns))
        self.set_costs(columns, np.zeros(len(costs)))
        status = self._run(deadline, cancel)
        self.set_costs(columns, costs)
        self._model.update()
        return GRB.UNBOUNDED if status == GRB.OPTIMAL else status

    def _solution(self, *, optimal: bool) -> LinearSolution:
        model = self._model
        if not (optimal or (model.IsMIP and model.SolCount)):
            return LinearSolution("stopped")
        values = np.array(model.getAttr("X", self._columns))
        if model.IsMIP:
            return LinearSolution(
                "optimal" if optimal else "stopped", model.ObjVal, model.ObjBound, values
            )
        duals = np.array(model.getAttr("Pi", self._rows))
        return LinearSolution("optimal", model.ObjVal, model.ObjVal, values, duals)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except gurobipy.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            cause = "The model has outgrown the size-limited licence that comes with gurobipy."
        else:
            cause = f"Gurobi cannot run: {error}."
        raise SolverError(
            f"{cause} HiGHS needs no licence: use --solver highs, or solver='highs'."
        ) from error
