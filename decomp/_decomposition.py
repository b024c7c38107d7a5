"""Solving a model, step by step or in one call."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from decomp._dive import Dive, Leaf
from decomp._form import flatten
from decomp._generation import ColumnGeneration
from decomp._model import Model
from decomp._node import Node
from decomp._options import Options
from decomp._result import Column, Relaxation, Result, Solution, Status
from decomp._run import Run

_ROOT_ROUNDS = 200  # for a dive from a root without a bound


class Decomposition:
    """A model with its columns and multipliers, which each step keeps for the next.

    Args:
        model: Later changes to it have no effect here.
        options: The choices of algorithm.
        duals: Multipliers to start from, by row, such as those of a similar model.
    """

    def __init__(
        self, model: Model, options: Options | None = None, *, duals: ArrayLike | None = None
    ) -> None:
        form = self._form = flatten(model)
        self._generation = ColumnGeneration(form, options or Options())
        self._root = Node.root(form)
        if duals is not None:
            start = np.asarray(duals, dtype=float)
            if start.shape != (model.rows,) or not np.isfinite(start).all():
                raise ValueError(f"duals must be {model.rows} finite numbers, one for each row")
            self._root.duals[: model.rows] = form.sign * start

    def relax(self, run: Run | None = None, *, gap: float | None = None) -> Relaxation:
        """Generates columns until the bound is within `gap` of the relaxation or the run stops.

        By default the gap is the options' `relaxation_gap`.
        """
        run, generation = run or Run(), self._generation
        options = (
            generation.options if gap is None else replace(generation.options, relaxation_gap=gap)
        )
        for _ in generation.prove(self._root, run, options.relaxation_gap):
            state = self._relaxation()
            run.report("bound", bound=state.bound, estimate=state.estimate)
        return self._relaxation()

    def dive(
        self, run: Run | None = None, *, cutoff: float | None = None, seed: int | None = None
    ) -> Solution | None:
        """Looks for an integer solution better than `cutoff`.

        Under a time limit it fixes more at once, to end in time. It needs no `relax` before it,
        but after one, dives with different seeds may run side by side if the oracles allow it.
        """
        run, form, root = run or Run(), self._form, self._root
        limit = math.inf if cutoff is None else form.sign * cutoff
        if root.bound >= limit:
            return None
        if root.estimate == -math.inf:
            self._generation.estimate(root, run, rounds=_ROOT_ROUNDS)
        options = self._generation.options
        seed = (options if seed is None else replace(options, seed=seed)).seed
        leaf = Dive(self._generation.fork(seed), run, limit, seed).descend(root)
        return None if leaf is None else self._solution(leaf)

    def _relaxation(self) -> Relaxation:
        form, root = self._form, self._root
        bound, estimate = (
            float(form.sign * value) if math.isfinite(value) and root.bound < math.inf else None
            for value in (root.bound, root.estimate)
        )
        duals = form.sign * root.duals[: form.own_rows]
        return Relaxation(bound, estimate, bool(root.bound == math.inf), duals)

    def _solution(self, leaf: Leaf) -> Solution:
        form, taken, columns = self._form, leaf.node.taken, []
        for line in range(len(taken)):
            values = taken.take(np.array([line])).weighted_sum(np.ones(1))
            *variables, unit = np.flatnonzero(values)
            owner = int(form.units.searchsorted(unit))
            own = np.array(variables, np.intp)
            columns.append(Column(form.subproblems[owner], own - form.starts[owner], values[own]))
        return Solution(form.sign * leaf.cost, tuple(columns), leaf.values)


def solve(model: Model, options: Options | None = None, run: Run | None = None) -> Result:
    """Proves a bound by column generation, and dives for a solution.

    Ctrl-C ends it with what it has. Of a time limit, the bound gets at most two thirds.
    """
    run = run or Run()

    def work() -> Result:
        decomposition = Decomposition(model, options)
        relaxation = decomposition.relax(run.part(run.remaining * 2 / 3))
        solution = None if relaxation.infeasible else decomposition.dive(run)
        bound = relaxation.bound
        if solution is None:
            status = Status.INFEASIBLE if relaxation.infeasible else Status.UNKNOWN
        elif bound is not None and math.isclose(solution.cost, bound, rel_tol=1e-6):
            status, bound = Status.OPTIMAL, solution.cost
        else:
            status = Status.FEASIBLE
        run.report("done", bound=bound, cost=None if solution is None else solution.cost)
        return Result(status, solution, bound, run.seconds)

    return run.guard(work)
