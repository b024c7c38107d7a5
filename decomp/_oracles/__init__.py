"""Ready oracles. Any function from a `Request` to a `Reply` is one too."""

from decomp._oracles._assignment import AssignmentOracle
from decomp._oracles._knapsack import KnapsackOracle
from decomp._oracles._mip import MIPOracle
from decomp._oracles._path import PathOracle

__all__ = ["AssignmentOracle", "KnapsackOracle", "MIPOracle", "PathOracle"]
