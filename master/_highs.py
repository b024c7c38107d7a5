"""The HiGHS back end."""

import math
import time
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from decomp.master._solver import Floats, LinearSolution, SolverError

_Status = highspy.HighsModelStatus


class Highs:
    def __init__(self, row_lower: Floats, row_upper: Floats) -> None:
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._set("output_flag", False)
        # The default stays with dual simplex after columns are added, which is much slower.
        self._set("simplex_strategy", 0)
        self._set("mip_rel_gap", 0.0)
        self._row_lower, self._row_upper = row_lower, row_upper
        self._integer = np.zeros(0, dtype=bool)
        rows, nothing = len(row_lower), np.zeros(0, np.int32)
        starts = np.zeros(rows, np.int32)
        _check(self._highs.addRows(rows, row_lower, row_upper, 0, starts, nothing, np.zeros(0)))

    def add_columns(
        self,
        costs: Floats,
        lower: Floats,
        upper: Floats,
        matrix: csc_array,
        integer: NDArray[np.bool_] | None = None,
    ) -> None:
        count, before = len(costs), len(self._integer)
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        _check(self._highs.addCols(count, costs, lower, upper, *entries))
        integer = np.zeros(count, dtype=bool) if integer is None else integer
        self._integer = np.concatenate([self._integer, integer])
        if integer.any():
            columns = before + np.flatnonzero(integer)
            kinds = np.ones(len(columns), np.uint8)
            _check(self._highs.changeColsIntegrality(len(columns), columns, kinds))

    def delete_columns(self, columns: NDArray[np.intp]) -> None:
        _check(self._highs.deleteCols(len(columns), np.sort(columns)))
        self._integer = np.delete(self._integer, columns)

    def set_costs(self, columns: NDArray[np.intp], costs: Floats) -> None:
        order = np.argsort(columns)
        _check(self._highs.changeColsCost(len(columns), columns[order], costs[order]))

    def set_row_bounds(self, lower: Floats, upper: Floats) -> None:
        for row in np.flatnonzero((lower != self._row_lower) | (upper != self._row_upper)):
            _check(self._highs.changeRowBounds(row, lower[row], upper[row]))
        self._row_lower, self._row_upper = lower.copy(), upper.copy()

    def solve(self, deadline: float = math.inf, cancel: bytearray | None = None) -> LinearSolution:
        if time.monotonic() >= deadline or (cancel and cancel[0]):
            return LinearSolution("stopped")
        if not len(self._integer):
            # HiGHS calls a model without columns empty, even when it is infeasible.
            if (self._row_lower > 0).any() or (self._row_upper < 0).any():
                return LinearSolution("infeasible", bound=math.inf)
            return LinearSolution("optimal", 0.0, 0.0, np.zeros(0), np.zeros(len(self._row_lower)))
        status = self._run(deadline, cancel)
        if status == _Status.kUnboundedOrInfeasible:
            status = self._tell_unbounded_from_infeasible(deadline, cancel)
        if status == _Status.kInfeasible:
            return LinearSolution("infeasible", bound=math.inf)
        if status == _Status.kUnbounded:
            return LinearSolution("unbounded")
        if status not in (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt):
            raise SolverError(f"HiGHS failed: {self._highs.modelStatusToString(status)}")
        return self._solution(optimal=status == _Status.kOptimal)

    def _run(self, deadline: float, cancel: bytearray | None) -> Any:
        highs = self._highs
        # An LP's limit counts the object's whole life, a MIP's only the current solve.
        spent = 0.0 if self._integer.any() else highs.getRunTime()
        self._set("time_limit", spent + max(deadline - time.monotonic(), 0.0))

        def interrupt_if_cancelled(event: Any) -> None:
            event.interrupt(bool(cancel and cancel[0]))

        hooks = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt)
        for hook in hooks if cancel else ():
            hook.subscribe(interrupt_if_cancelled)
        try:
            _check(highs.run())
        finally:
            for hook in hooks if cancel else ():
                hook.unsubscribe(interrupt_if_cancelled)
        return highs.getModelStatus()

    def _tell_unbounded_from_infeasible(self, deadline: float, cancel: bytearray | None) -> Any:
        costs = np.array(self._highs.getLp().col_cost_)
        self.set_costs(np.arange(len(costs)), np.zeros(len(costs)))
        status = self._run(deadline, cancel)
        self.set_costs(np.arange(len(costs)), costs)
        return _Status.kUnbounded if status == _Status.kOptimal else status

    def _solution(self, *, optimal: bool) -> LinearSolution:
        info, found = self._highs.getInfo(), self._highs.getSolution()
        objective, values = info.objective_function_value, np.array(found.col_value)
        if not self._integer.any():
            if not optimal:
                return LinearSolution("stopped")
            return LinearSolution("optimal", objective, objective, values, np.array(found.row_dual))
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return LinearSolution("stopped")
        return LinearSolution(
            "optimal" if optimal else "stopped", objective, info.mip_dual_bound, values
        )

    def _set(self, option: str, value: float) -> None:
        _check(self._highs.setOptionValue(option, value))


def _check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model; look for NaN or huge numbers in it")
