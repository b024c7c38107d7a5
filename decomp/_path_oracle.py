"""The ready oracle for subproblems that are paths in a resource graph."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decomp._oracle import Reply, Request, SparseSolutions
from decomp.pricing import Graph, Paths


class PathOracle:
    """Prices paths of a graph; a solution counts how often a path uses each variable.

    Args:
        graph: The subproblem's network.
        variables: The variable of each arc, or -1 for an arc that only gives structure.
            By default each arc is a variable.
        widths: The labels kept at a node in each heuristic stage. The last stage is exact.
        max_paths: The most paths a call.
        overlap: The largest share of a path's arcs that cheaper paths of the call may use.
    """

    def __init__(
        self,
        graph: Graph,
        variables: ArrayLike | None = None,
        *,
        widths: Sequence[int] = (8, 32),
        max_paths: int = 50,
        overlap: float = 0.85,
    ) -> None:
        self._variables = np.asarray(np.arange(graph.arcs) if variables is None else variables)
        if self._variables.shape != (graph.arcs,):
            raise ValueError(f"{self._variables.size} variables are given for {graph.arcs} arcs")
        self._variables = self._variables.astype(np.intp)
        self._graph, self._widths = graph, tuple(widths)
        self._max_paths, self._overlap = max_paths, overlap

    def __call__(self, request: Request, /) -> Reply:
        """Answers the request."""
        costs = np.concatenate([request.costs, [0.0]])  # the last is for the arcs marked -1
        costs[:-1][request.forbidden] = math.inf
        costs = costs.take(self._variables)
        heuristic = not request.exact and request.stage < len(self._widths)
        threshold = request.threshold
        if threshold == math.inf:
            # Completion bounds prune nothing until some path has set a cost to beat.
            first = self._search(request, costs, threshold, 1)
            if len(first):
                threshold = first.costs[0] + 1e-9 * (1 + abs(first.costs[0]))
        width = self._widths[request.stage] if heuristic else None
        paths = self._search(request, costs, threshold, width)

        variables = self._variables.take(paths.arcs)
        real = np.flatnonzero(variables >= 0)
        return Reply(SparseSolutions(real.searchsorted(paths.starts), variables[real]), paths.bound)

    def _search(
        self, request: Request, costs: NDArray[np.float64], threshold: float, width: int | None
    ) -> Paths:
        return self._graph.solve(
            costs,
            threshold=threshold,
            max_paths=self._max_paths,
            overlap=self._overlap,
            width=width,
            deadline=request.run.deadline,
            cancel=request.run.cancel_flag,
        )
