"""Resource-constrained shortest paths and assignment, on arrays and without the framework."""

from decomp.pricing._assignment import assign
from decomp.pricing._graph import Graph, Paths, Resource

__all__ = ["Graph", "Paths", "Resource", "assign"]
