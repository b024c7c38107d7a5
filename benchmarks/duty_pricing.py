"""Exact duty pricing beside Boost's r_c_shortest_paths, on duals recorded from a real run.

Boost gets each network after our preprocessing. Neither side is given a threshold.
"""

import argparse
import math
import subprocess
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from unittest.mock import patch

import numpy as np
from bound import relax
from measure import print_header, print_row

import decomp
from decomp.pricing import Graph

SAMPLES = 3  # from each network's calls, evenly over the run


def record(timetable: Path) -> dict[Graph, list[np.ndarray]]:
    calls, solve = defaultdict(list), Graph.solve

    def recording(graph: Graph, costs: np.ndarray, **options: object) -> object:
        calls[graph].append(costs.copy())
        return solve(graph, costs, **options)

    with patch.object(Graph, "solve", recording):
        relax(timetable, decomp.Options(master="proximal"), decomp.Run())
    return {
        graph: [own[k * (len(own) - 1) // SAMPLES] for k in range(1, SAMPLES + 1)]
        for graph, own in calls.items()
    }


def boost(program: Path, graph: Graph, samples: list[np.ndarray]) -> np.ndarray:
    layout = graph._network.layout()
    tables = [
        [len(layout.lower), len(layout.tails), len(layout.least), len(samples)],
        layout.least,
        np.hstack([layout.lower, layout.upper]),
        np.column_stack([layout.tails, layout.heads, layout.use, layout.resets]),
        *(costs[layout.names] for costs in samples),
    ]
    text = " ".join(
        f"{value:.17g}" for table in tables for value in np.clip(np.ravel(table), -1e30, 1e30)
    )
    done = subprocess.run([program], input=text, capture_output=True, text=True, check=True)
    return np.array(done.stdout.split(), float).reshape(-1, 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("timetables", type=Path, nargs="+")
    timetables = parser.parse_args().timetables
    print_header("timetable", "calls", "arcs, at most", "ours", "Boost", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder, "boost_peer"), Path(__file__).with_name("boost_peer.cpp")
        subprocess.run(["c++", "-O3", "-DNDEBUG", "-std=c++17", source, "-o", program], check=True)
        for timetable in timetables:
            networks, ours, theirs = record(timetable), 0.0, 0.0
            for graph, samples in networks.items():
                for costs, (seconds, least) in zip(
                    samples, boost(program, graph, samples), strict=True
                ):
                    started = time.perf_counter()
                    paths = graph.solve(costs)
                    ours, theirs = ours + time.perf_counter() - started, theirs + seconds
                    assert paths.exact
                    assert math.isclose(paths.bound, least, abs_tol=1e-6), (paths.bound, least)
            arcs = max(graph.arcs for graph in networks)
            figures = f"{arcs:,}", f"{ours:.3f}", f"{theirs:.2f}", theirs / ours
            print_row([timetable.name, SAMPLES * len(networks), *figures])


if __name__ == "__main__":
    main()
