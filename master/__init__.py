"""Restricted masters over a column pool, and the interface to LP and MIP solvers."""

from decomp.master._choice import MasterName
from decomp.master._solver import (
    LinearSolution,
    LinearSolver,
    SolverError,
    SolverName,
    UnboundedError,
    linear_solver,
)

__all__ = [
    "LinearSolution",
    "LinearSolver",
    "MasterName",
    "SolverError",
    "SolverName",
    "UnboundedError",
    "linear_solver",
]
