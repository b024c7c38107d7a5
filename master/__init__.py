"""Restricted masters over a column pool, and the interface to LP and MIP solvers."""

from decomp.master._solver import (
    LinearSolution,
    LinearSolver,
    SolverError,
    SolverName,
    linear_solver,
)

__all__ = ["LinearSolution", "LinearSolver", "SolverError", "SolverName", "linear_solver"]
