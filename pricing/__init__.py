"""Resource-constrained shortest paths. Works on arrays, without the rest of the framework."""

from decomp.pricing._graph import Graph, Paths, Resource

__all__ = ["Graph", "Paths", "Resource"]
