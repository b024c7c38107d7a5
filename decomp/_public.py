"""The framework's public names, which `decomp` loads on first use."""

from decomp._columns import ColumnRequest
from decomp._decomposition import Decomposition, solve
from decomp._errors import InputError
from decomp._formulation import Formulation
from decomp._history import History
from decomp._improve import Neighbourhoods, improve
from decomp._log import Log
from decomp._model import Model, Row, Subproblem
from decomp._options import Options
from decomp._oracle import (
    NewColumn,
    Oracle,
    OracleError,
    ProbingOracle,
    Reply,
    Request,
    SparseSolutions,
)
from decomp._oracles import AssignmentOracle, KnapsackOracle, MIPOracle, PathOracle
from decomp._point import Column, Point
from decomp._result import PartialDive, Relaxation, Result, Solution, Status
from decomp._run import Progress, Run, relative_gap
from decomp.master import MasterName, SolverError, SolverName, UnboundedError

__all__ = [
    "AssignmentOracle",
    "Column",
    "ColumnRequest",
    "Decomposition",
    "Formulation",
    "History",
    "InputError",
    "KnapsackOracle",
    "Log",
    "MIPOracle",
    "MasterName",
    "Model",
    "Neighbourhoods",
    "NewColumn",
    "Options",
    "Oracle",
    "OracleError",
    "PartialDive",
    "PathOracle",
    "Point",
    "ProbingOracle",
    "Progress",
    "Relaxation",
    "Reply",
    "Request",
    "Result",
    "Row",
    "Run",
    "Solution",
    "SolverError",
    "SolverName",
    "SparseSolutions",
    "Status",
    "Subproblem",
    "UnboundedError",
    "improve",
    "relative_gap",
    "solve",
]
