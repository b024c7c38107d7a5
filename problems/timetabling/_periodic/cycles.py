"""The MIP over a cycle basis, with cycle and change-cycle cuts. Its variables are slacks."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array, diags_array, eye_array, hstack, vstack
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

from decomp import Run
from decomp.master import SolverName, linear_solver
from decomp.problems.timetabling._periodic.graph import Graph, Indices

_TREES, _LEAST_CUTS, _STALL = 4, 100, 2e-3
_Floats = NDArray[np.float64]


class Cycles:
    """The basis is that of a spanning forest of narrow arcs, so it is integral.

    Attributes:
        bound: Proven so far.
    """

    def __init__(self, graph: Graph, solver: SolverName, seed: int) -> None:
        self._graph, self._solver, self._random, self.bound = (
            graph,
            solver,
            np.random.default_rng(seed),
            0.0,
        )
        self._paths, self._basis = _forest(
            graph, graph.spans - graph.weights / (graph.weights.max(initial=0) + 1)
        )
        self._cuts, self._sides = csr_array((0, len(graph.tails))), np.zeros(0)

    def cut(self, run: Run, rounds: int) -> None:
        """Adds rounds of cuts to the relaxation, and keeps those that bind."""
        graph, slacks = self._graph, np.zeros(len(self._graph.tails))
        program = linear_solver(self._solver, [], [])
        program.add_columns(
            graph.weights, slacks, graph.spans.astype(float), csc_array((0, len(slacks)))
        )
        for _ in range(rounds):
            cuts, sides = self._separate(slacks, run)
            if not len(sides) or run.stopped:
                return
            program.add_rows(sides, np.full(len(sides), math.inf), cuts)
            found = program.solve(run.deadline, run.cancel_flag)
            if found.values is None or found.duals is None:
                return
            cuts, sides = csr_array(vstack([self._cuts, cuts])), np.append(self._sides, sides)
            slacks, before, self.bound = (
                found.values,
                self.bound,
                max(self.bound, found.objective * (1 - 1e-9)),
            )
            is_slack = cuts @ slacks > sides + 1e-3
            program.delete_rows(np.flatnonzero(is_slack))
            self._cuts, self._sides = cuts[np.flatnonzero(~is_slack)], sides[~is_slack]
            if 0 < self.bound < before * (1 + _STALL):
                return

    def branch(self, run: Run, max_nodes: int | None) -> Indices | None:
        """The best times that the MIP finds. Symmetry needs the time of each tree's root too."""
        graph, period, arcs = self._graph, self._graph.period, len(self._graph.tails)
        links = csr_array((np.ones(arcs), (graph.tails, graph.heads)), (graph.events, graph.events))
        trees, labels = connected_components(links, directed=False)
        times = csr_array(hstack([self._paths, eye_array(trees, format="csr")[labels]]))
        sums = times[graph.mirrors[:, 0]] + times[graph.mirrors[:, 1]]
        rows = csr_array(
            vstack([hstack([self._basis, csr_array((self._basis.shape[0], trees))]), sums])
        )
        most = np.append(graph.spans, np.full(trees, (period - 1) * bool(len(graph.mirrors))))
        base = np.append(graph.lower, np.zeros(trees))
        sides = np.append(np.zeros(self._basis.shape[0]), graph.mirrors[:, 2]) - np.asarray(
            rows @ base
        )
        low, high = _turns(rows, -sides, most, period)
        program = linear_solver(self._solver, sides, sides)
        is_whole = np.full(len(most), bool(len(graph.mirrors)))
        program.add_columns(
            np.append(graph.weights, np.zeros(trees)),
            0.0 * most,
            1.0 * most,
            csc_array(rows),
            is_whole,
        )
        program.add_columns(
            0 * low, low, high, csc_array(-period * eye_array(len(low))), np.ones(len(low), bool)
        )
        cuts = csr_array(hstack([self._cuts, csr_array((len(self._sides), trees + len(low)))]))
        program.add_rows(self._sides, np.full(len(self._sides), math.inf), cuts)
        found = program.solve(run.deadline, run.cancel_flag, max_nodes=max_nodes)
        self.bound = max(self.bound, found.bound)
        if found.values is None:
            return None
        # With whole bounds, rounding all times alike keeps every arc within them.
        exact = np.asarray(times @ (base + found.values[: len(most)]), np.float64)
        return np.floor(exact + 0.382).astype(np.intp) % period

    def _separate(self, slacks: _Floats, run: Run) -> tuple[csr_array, _Floats]:
        """The most violated cuts on the cycles of a few forests of little slack."""
        graph, period = self._graph, self._graph.period
        cuts, sides = [csr_array((0, len(slacks)))], [np.zeros(0)]
        for noise in np.geomspace(0.01, 3, _TREES):
            if run.stopped:
                break
            lengths = slacks + noise * self._random.random(len(slacks)) * (
                graph.spans / period + 0.1
            )
            cycles = _forest(graph, lengths)[1]
            fixed = cycles @ graph.lower
            low, high = _turns(cycles, fixed, graph.spans, period)
            rests = -fixed % period
            changes = diags_array(period - rests) @ cycles.maximum(0) + diags_array(rests) @ (
                -cycles
            ).maximum(0)
            for rows, least in (
                (cycles, period * low - fixed),
                (-cycles, fixed - period * high),
                (changes / period, rests * (period - rests) / period),
            ):
                lacking = least - rows @ slacks
                depths = lacking / np.sqrt(
                    rows.power(2) @ (1 / (graph.weights + 1e-3 * graph.weights.mean() + 1e-9))
                    + 1e-12
                )
                own = np.argsort(-depths)[
                    : min(max(_LEAST_CUTS, len(least) // 6) // _TREES, (lacking > 1e-4).sum())
                ]
                cuts.append(rows[own])
                sides.append(least[own])
        return csr_array(vstack(cuts)), np.concatenate(sides)


def _turns(rows: csr_array, fixed: _Floats, most: Indices, period: int) -> tuple[_Floats, _Floats]:
    """The fewest and the most whole periods that each row can add up to."""
    return np.ceil((fixed + rows.minimum(0) @ most) / period), np.floor(
        (fixed + rows.maximum(0) @ most) / period
    )


def _forest(graph: Graph, lengths: _Floats) -> tuple[csr_array, csr_array]:
    """Of a shortest spanning forest: the path from the root to each event, and the cycles."""
    count, arcs, order = graph.events, len(lengths), np.argsort(lengths, kind="stable")
    ends = np.sort([graph.tails[order], graph.heads[order]], axis=0)
    ranks = np.unique(ends[0] * count + ends[1], return_index=True)[1]
    # A further node joins all trees, by edges that are longer than any arc.
    edges = (
        np.append(ends[0, ranks], np.arange(count)),
        np.append(ends[1, ranks], np.full(count, count)),
    )
    tree = minimum_spanning_tree(
        csr_array((np.append(ranks + 1.0, np.full(count, arcs + 1)), edges), (count + 1, count + 1))
    )
    parents = breadth_first_order(tree, count, directed=False)[1]
    own = order[tree.data[tree.data <= arcs].astype(np.intp) - 1]
    is_down = parents[graph.heads[own]] == graph.tails[own]
    children = np.where(is_down, graph.heads[own], graph.tails[own])
    paths = csr_array((2.0 * is_down - 1, (children, own)), (count, arcs))
    jumps = csr_array((np.ones(len(own)), (children, parents[children])), (count, count))
    while jumps.nnz:
        paths, jumps = paths + jumps @ paths, jumps @ jumps
    others = np.setdiff1d(np.arange(arcs), own)
    return paths, csr_array(
        eye_array(arcs, format="csr")[others]
        + paths[graph.tails[others]]
        - paths[graph.heads[others]]
    )
