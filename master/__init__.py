"""Restricted masters over a column pool, and the interface to LP and MIP solvers."""

from decomp.master._choice import MasterName
from decomp.master._parameters import BoxParameters, ProximalParameters, SmoothingParameters
from decomp.master._plug_in import Master, MasterSolution, RestrictedMaster
from decomp.master._solver import (
    LinearSolution,
    LinearSolver,
    SolverError,
    SolverName,
    UnboundedError,
    linear_solver,
)

__all__ = [
    "BoxParameters",
    "LinearSolution",
    "LinearSolver",
    "Master",
    "MasterName",
    "MasterSolution",
    "ProximalParameters",
    "RestrictedMaster",
    "SmoothingParameters",
    "SolverError",
    "SolverName",
    "UnboundedError",
    "linear_solver",
]
