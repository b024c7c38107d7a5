"""The ready oracle for subproblems that are mixed-integer programs."""

import math
import threading
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decomp._formulation import FormulatedOracle, Formulation
from decomp._model import Matrix
from decomp._oracle import OracleError, Reply, Request
from decomp.master import SolverName, linear_solver

_HEURISTIC_NODES, _SMALL = 200, 500


class MIPOracle(FormulatedOracle):
    """Prices the solutions of `row_lower <= matrix @ x <= row_upper` with `0 <= x <= limits`.

    The set must be bounded. Give `add_subproblem` the same `integer`.
    """

    _whole: NDArray[np.bool_]

    def __init__(
        self,
        matrix: Matrix,
        row_lower: ArrayLike = -math.inf,
        row_upper: ArrayLike = math.inf,
        *,
        limits: ArrayLike = math.inf,
        integer: ArrayLike = True,
        solver: SolverName = "highs",
    ) -> None:
        rows = self._rows = Formulation(matrix, row_lower, row_upper, limits)
        terms, ranges, count = rows.matrix, (rows.row_lower, rows.row_upper), len(rows.limits)
        self._limits, self._whole = rows.limits, np.full(count, integer, bool)
        self._solver, self._lock = linear_solver(solver, *ranges), threading.Lock()
        self._solver.add_columns(np.zeros(count), np.zeros(count), self._limits, terms, self._whole)
        self.fingerprint = terms.indptr, terms.indices, terms.data, *ranges, self._limits
        self._copy = partial(
            MIPOracle, terms, *ranges, limits=self._limits, integer=self._whole, solver=solver
        )

    def _formulation(self) -> Formulation:
        return self._rows

    def __reduce__(self) -> tuple[object, ...]:
        return self._copy, ()

    def __call__(self, request: Request, /) -> Reply:
        """Answers the request."""
        everything, upper = np.arange(len(self._limits)), np.minimum(request.upper, self._limits)
        if (request.lower > upper).any():
            return Reply(bound=math.inf)
        # Solvers' tolerances are absolute, so they get costs that are large beside them.
        unit = 1e-3 * float(np.abs(request.costs).max(initial=0)) or 1.0
        with self._lock:
            self._solver.set_costs(everything, request.costs / unit)
            self._solver.set_bounds(everything, request.lower, upper)
            found = self._solver.solve(
                request.run.deadline,
                request.run.cancel_flag,
                max_nodes=None if request.exact else _HEURISTIC_NODES,
                frugal=len(everything) < _SMALL,
            )
        if found.status == "unbounded":
            raise OracleError("a MIPOracle's solutions are unbounded; give its variables limits")
        if found.values is None:
            return Reply(bound=found.bound * unit)
        best = np.clip(
            np.where(self._whole, found.values.round(), found.values), request.lower, upper
        )
        best[best < 1e-9] = 0
        return Reply([best], min(found.bound * unit, float(request.costs @ best)))
