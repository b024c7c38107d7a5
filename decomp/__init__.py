"""Column generation and Lagrangian decomposition: write a model and its oracles, then `solve`."""

from decomp._decomposition import Decomposition, solve
from decomp._errors import InputError
from decomp._improve import Neighbourhoods, improve
from decomp._model import Model, Subproblem
from decomp._options import Options
from decomp._oracle import Oracle, OracleError, Reply, Request, SparseSolutions
from decomp._path_oracle import PathOracle
from decomp._result import Column, Relaxation, Result, Solution, Status
from decomp._run import Progress, Run, relative_gap
from decomp.master import SolverError, SolverName

__all__ = [
    "Column",
    "Decomposition",
    "InputError",
    "Model",
    "Neighbourhoods",
    "Options",
    "Oracle",
    "OracleError",
    "PathOracle",
    "Progress",
    "Relaxation",
    "Reply",
    "Request",
    "Result",
    "Run",
    "Solution",
    "SolverError",
    "SolverName",
    "SparseSolutions",
    "Status",
    "Subproblem",
    "improve",
    "relative_gap",
    "solve",
]
