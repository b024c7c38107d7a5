"""Resource-constrained shortest paths, knapsacks and assignments, without the framework."""

from decomp.pricing._assignment import assign
from decomp.pricing._callbacks import solve_with_callbacks
from decomp.pricing._graph import Graph
from decomp.pricing._knapsack import Knapsack
from decomp.pricing._paths import Paths
from decomp.pricing._resources import Automaton, Resource, SubsetRows
from decomp.pricing._sources import Arcs

__all__ = [
    "Arcs",
    "Automaton",
    "Graph",
    "Knapsack",
    "Paths",
    "Resource",
    "SubsetRows",
    "assign",
    "solve_with_callbacks",
]
