"""The restricted master as a linear program."""

import numpy as np
from scipy.sparse import eye_array, hstack

from decomp.master._master import Iterate, Rows, assess, cost_scale
from decomp.master._pool import ColumnPool, as_columns
from decomp.master._solver import Floats, LinearSolver, SolverError, SolverName, linear_solver


class LPMaster:
    """Exact on its pool. Two artificial columns a row keep it feasible."""

    def __init__(self, solver: SolverName = "highs") -> None:
        self._name = solver
        self._solver: LinearSolver | None = None
        self._unit = 1.0  # solvers' tolerances are absolute, so they get costs near 1
        self._keys = np.zeros(0, np.uint64)  # of the solver's columns after the artificial ones

    def solve(
        self, pool: ColumnPool, rows: Rows, duals: Floats, deadline: float, cancel: bytearray
    ) -> Iterate:
        """Solves the LP, warm from the last call."""
        artificial = 2 * len(duals)
        if self._solver is None:
            self._solver, self._unit = self._with_artificials(rows), cost_scale(pool, np.zeros(0))
        solver = self._solver
        solver.set_row_bounds(rows.lower, rows.upper)
        solver.set_costs(np.arange(artificial), np.full(artificial, rows.penalty / self._unit))
        stays = np.isin(self._keys, pool.keys)
        solver.delete_columns(artificial + np.flatnonzero(~stays))
        new = np.flatnonzero(~np.isin(pool.keys, self._keys))
        matrix = as_columns(pool.matrix.take(new))
        solver.add_columns(pool.costs[new] / self._unit, pool.lower[new], pool.upper[new], matrix)
        self._keys = np.concatenate([self._keys[stays], pool.keys[new]])

        found = solver.solve(deadline, cancel)
        if found.status == "stopped":
            return assess(pool, rows, duals, solved=False)
        if found.values is None or found.duals is None:
            raise UnboundedError(f"the restricted master is {found.status}")
        pool.values[np.argsort(pool.keys)] = found.values[artificial:][np.argsort(self._keys)]
        lowest = np.where(np.isinf(rows.upper), 0, -np.inf)
        highest = np.where(np.isinf(rows.lower), 0, np.inf)
        return assess(pool, rows, np.clip(found.duals * self._unit, lowest, highest), solved=True)

    def calm(self) -> None:
        """An LP's duals go where they must."""

    def _with_artificials(self, rows: Rows) -> LinearSolver:
        solver = linear_solver(self._name, rows.lower, rows.upper)
        if len(rows.lower):
            identity, zeros = eye_array(len(rows.lower)), np.zeros(2 * len(rows.lower))
            solver.add_columns(zeros, zeros, zeros + np.inf, hstack([identity, -identity], "csc"))
        return solver


class UnboundedError(SolverError):
    """The master's cost falls without end, at least at the present penalty."""
