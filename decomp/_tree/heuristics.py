"""Primal heuristics for the tree: diving with limited discrepancy, and the master as a MIP."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csr_array

from decomp._form import Form
from decomp._generation import ColumnGeneration
from decomp._goal import Goal
from decomp._leaf import Leaf, complete
from decomp._node import Node
from decomp._run import Run
from decomp.master import SolverName, linear_solver
from decomp.master._pool import as_columns

_WHOLE, _NEARLY_WHOLE = 1e-6, 0.02  # for exact and inexact values
_DEEPEST_DISCREPANCY = 3
_DIVE_GAP, _ROUGHNESS = 1e-4, 0.3
_STUCK = 0.2  # a violation that shows a dead end
_MIP_NODES, _MIP_COLUMNS_PER_ROW = 200, 10


def limited_discrepancy(
    generation: ColumnGeneration,
    start: Node,
    discrepancy: int,
    cutoff: Callable[[], float],
    run: Run,
) -> Iterator[Leaf | None]:
    """Dives by taking columns, as Sadykov and others do; yields after each descent.

    Near the top, a dive is repeated with the columns that were taken there before on a tabu
    list, until that list is longer than `discrepancy`.
    """
    form, solver = generation.form, generation.options.solver
    waiting = [(start, frozenset[int](), 0)]
    while waiting and not run.stopped:
        node, tabu, depth = waiting.pop()
        if node.bound >= cutoff() or node.violation > (_WHOLE if node.settled else _STUCK):
            yield None
            continue
        pool, tolerance = node.pool, _WHOLE if node.settled else _NEARLY_WHOLE
        amounts = pool.values * (pool.owners >= 0)
        if (np.abs(amounts - amounts.round()) <= tolerance).all():
            columns = np.arange(len(pool)).repeat(amounts.round().astype(np.intp))
            yield complete(form, node, columns, solver, run)
            continue
        # The column nearest to a whole number of uses, and as many uses as it has for sure.
        uses = np.maximum(np.floor(amounts + 0.5), 1)
        distances = np.where(amounts > tolerance, np.abs(amounts - uses), math.inf)
        distances[np.isin(pool.keys, np.array([*tabu], np.uint64))] = math.inf
        fractional = np.where(distances > tolerance, distances, math.inf)
        if fractional.min() == math.inf:
            continue
        column = int(fractional.argmin())
        uses[distances > tolerance] = 0
        uses[column] = max(math.floor(amounts[column]), 1)
        if depth < _DEEPEST_DISCREPANCY and len(tabu) < discrepancy:
            waiting.append((node, tabu | {int(pool.keys[column])}, depth))
        child = node.taking(form, np.arange(len(pool)).repeat(uses.astype(np.intp)))
        for _ in generation.prove(child, run, Goal(_DIVE_GAP, cutoff(), _ROUGHNESS)):
            pass
        waiting.append((child, tabu, depth + 1))


def solve_as_mip(form: Form, node: Node, cutoff: float, name: SolverName, run: Run) -> Leaf | None:
    """The best solution that a short search finds among the node's most promising columns."""
    pool, (lower, upper) = node.pool, node.row_bounds(form)
    reduced, most = pool.costs - pool.matrix.dot(node.duals), _MIP_COLUMNS_PER_ROW * len(lower)
    dearest = np.sort(reduced[pool.ordinary :])[: most + 1].max(initial=0)
    pool = pool.subset((pool.values > 0) | (reduced <= min(dearest, cutoff - node.bound)))
    unit = form.step or float(np.abs(pool.costs).max(initial=0)) or 1.0
    integer = np.append(form.ordinary.integer, np.ones(len(pool) - pool.ordinary, bool))
    solver = linear_solver(name, lower, upper)
    solver.add_columns(pool.costs / unit, pool.lower, pool.upper, as_columns(pool.matrix), integer)
    if cutoff < math.inf:
        most_cost = np.array([(cutoff - form.offset) / unit])
        solver.add_rows(np.array([-math.inf]), most_cost, csr_array(pool.costs[None] / unit))
    values = solver.solve(run.deadline, run.cancel_flag, max_nodes=_MIP_NODES, frugal=True).values
    if values is None:
        return None
    uses = np.arange(pool.ordinary, len(pool)).repeat(
        values[pool.ordinary :].round().astype(np.intp)
    )
    return Leaf.checked(form, pool.origins.take(uses), values[: pool.ordinary])
