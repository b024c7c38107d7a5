"""Solves one path problem with cspy or PathWyse, in their own environment: PEER FILE.

The last line printed holds the seconds for building and for solving, and the cost.
"""

import json
import sys
import time

import numpy as np


def cspy(file: str) -> tuple[float, float, float | None]:
    import networkx
    from cspy import BiDirectional

    given = np.load(file)
    names = {0: "Source", int(given["sink"]): "Sink"}
    started, graph = time.perf_counter(), networkx.DiGraph(n_res=len(given["most"]))
    for tail, head, cost, uses in zip(
        *(given[key].tolist() for key in ("tails", "heads", "costs", "uses")), strict=True
    ):
        if head != 0 and tail != given["sink"]:
            graph.add_edge(
                names.get(tail, tail), names.get(head, head), weight=cost, res_cost=np.array(uses)
            )
    search = BiDirectional(
        graph, given["most"].tolist(), [0.0] * len(given["most"]), direction=str(given["direction"])
    )
    built = time.perf_counter()
    search.run()
    seconds = time.perf_counter() - built
    return (
        built - started,
        seconds,
        search.total_cost if search.path and search.path[-1] == "Sink" else None,
    )


def pathwyse(file: str) -> tuple[float, float, float | None]:
    from routepricer import PWSolver

    solver = PWSolver()
    solver.readProblem(file)
    started = time.perf_counter()
    solver.setupAlgorithms()
    built = time.perf_counter()
    solver.solve()
    seconds = time.perf_counter() - built
    return (
        built - started,
        seconds,
        solver.getSolutionObjective(0) if solver.getNumberOfSolutions() else None,
    )


if __name__ == "__main__":
    print("\n" + json.dumps({"cspy": cspy, "pathwyse": pathwyse}[sys.argv[1]](sys.argv[2])))
