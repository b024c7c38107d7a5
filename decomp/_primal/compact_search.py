"""Large-neighbourhood search on the compact model: most integer variables keep their values."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from decomp._colgen.integer_solution import IntegerSolution
from decomp._colgen.node import DualCertificate
from decomp._colgen.patterns import fractions
from decomp._model.arrays import Floats
from decomp._model.matrix_graph import bipartite_graph
from decomp._model.options import Options
from decomp._model.point import Point
from decomp._model.standard_form import StandardForm
from decomp._primal.compact_model import CompactModel
from decomp._primal.path_flows import formulation_of
from decomp._runtime.run import Run
from decomp.master import LinearSolution, linear_solver
from decomp.master._backends.interface import Watcher

_NODES = 200  # of one neighbourhood's MIP
_GAP = 1e-7  # of those MIPs; finer than the search's tolerance, so that their bounds can end it
_FIRST_SIZE = 200  # free integer variables
_GROWTH = 1.3  # of a neighbourhood that was searched to the end in vain
_LOOSENING = 0.25  # of the share of whole values that RENS keeps
_SPARE_SLOTS = 3  # of a subproblem with many copies, beyond those in use
_NOISE = 0.1  # in the distance from the relaxation
_LONGEST_SEARCH = 0.05  # of the time limit
_WORTH_CUTS = 0.2  # of the gap: what they must add to the LP's bound
_USUAL_GAP = 0.02  # a larger one is the solution's fault


@dataclass
class _Neighbourhood:
    """`rank` orders the variables, and the first `size` integer ones are free."""

    rank: Callable[[CompactModel, Floats, Point], Floats]
    size: float = _FIRST_SIZE
    tries: int = 0
    successes: int = 0


class CompactSearch:
    """Its neighbourhoods grow and shrink, so that a short MIP search just about settles them.

    Attributes:
        bound: Proven for the whole model, once a neighbourhood has grown to that.
        iterations: Of the simplex method, so far.
    """

    def __init__(self, form: StandardForm, options: Options, run: Run) -> None:
        self._form, self._options, self._run = form, options, run
        self._random = np.random.default_rng(options.seed)
        self._seconds = _LONGEST_SEARCH * run.remaining
        self._model: CompactModel | None = None
        self._unit = min(form.typical_cost, 1)  # solvers' tolerances are absolute
        ranks = self._by_disagreement, self._by_distance, self._by_slot
        self._neighbourhoods = [*map(_Neighbourhood, ranks)]
        self.is_possible = (
            options.neighbourhoods
            and bool(form.subproblems)
            and all(formulation_of(form, subproblem) for subproblem in form.subproblems)
        )
        self._rounded_share = 1.0
        self.bound, self.iterations = -math.inf, 0

    def round(self, point: Point) -> IntegerSolution | None:
        """RENS, after Berthold: the integer variables that are whole in the point stay so.

        Each call keeps fewer of them, and at last none.
        """
        form = self._form
        used = np.ceil(point._totals[form.units] - 1e-6).astype(np.intp)
        if (model := self._model_for(used)) is None:
            return None
        values = point._totals[model.sources]
        is_single = np.append((model.counts == 1).repeat(model.counts), True)[model.slots]
        is_fixed = model.integer & (fractions(values) < 1e-3) & (is_single | (values == 0))
        # An unfinished relaxation may pass a convexity row, and with it the variables' limits.
        is_fixed &= values.round() <= model.upper
        is_fixed &= self._random.random(len(values)) < self._rounded_share
        self._rounded_share -= _LOOSENING
        return self._search(model, values.round(), is_fixed, has_start=False)[0]

    def improve(self, solution: IntegerSolution, point: Point) -> IntegerSolution | None:
        """Searches one neighbourhood of the solution. `point` is a relaxation's."""
        used = np.bincount(
            self._form.owners(solution.columns.ends()), minlength=len(self._form.units)
        )
        if (model := self._model_for(used)) is None:
            return None
        # Thompson sampling prefers the neighbourhoods that have succeeded.
        chosen = max(
            self._neighbourhoods,
            key=lambda kind: self._random.beta(1 + kind.successes, 1 + kind.tries - kind.successes),
        )
        values, is_fixed = model.values(solution), model.integer & (model.lower < model.upper)
        open_ones, ranks = np.flatnonzero(is_fixed), chosen.rank(model, values, point)
        limit = np.sort(ranks[open_ones])[: round(chosen.size)].max(initial=-math.inf)
        is_fixed &= ranks > limit
        neighbour, outcome = self._search(model, values, is_fixed, has_start=True)
        is_better = neighbour is not None and neighbour.cost < solution.cost - _GAP * abs(
            solution.cost
        )
        chosen.tries, chosen.successes = chosen.tries + 1, chosen.successes + is_better
        if not is_better:
            chosen.size *= _GROWTH if outcome.status == "optimal" else 1 / _GROWTH
            chosen.size = min(max(chosen.size, 2), len(open_ones))
        return neighbour

    def whole(
        self,
        solution: IntegerSolution | None,
        certificate: DualCertificate | None,
        watch: Watcher,
        submit: Callable[[IntegerSolution | None], None],
    ) -> None:
        """Searches all of it, from the solution and the root's bound, until `watch` says stop.

        `submit` gets each solution as soon as it is found.
        """
        form, most = self._form, self._form.copies[:, 1]
        model = CompactModel.of(form, most.astype(np.intp)) if most.max() < math.inf else None
        if model is None:
            return
        if certificate is not None and self._is_stronger(certificate, model, solution):
            model = model.with_block_cuts(certificate)
        unit, decode = self._unit, model.solution

        def overhear(cost: float, bound: float) -> bool:
            self.bound = max(self.bound, form.offset + unit * bound)
            return watch(form.offset + unit * cost, self.bound)

        solver = linear_solver(self._options.solver, model.row_lower, model.row_upper)
        limits = model.lower, model.upper
        solver.add_columns(model.costs / unit, *limits, model.matrix, model.integer)
        outcome = solver.solve(
            self._run.deadline,
            self._run.cancel_flag,
            gap=max(self._options.gap, _GAP),
            start=model.values(solution) if solution else None,
            watch=overhear,
            collect=lambda values: submit(decode(values)),
        )
        self.iterations += outcome.iterations
        self.bound = max(self.bound, form.offset + unit * outcome.bound)
        if outcome.values is not None:
            submit(decode(outcome.values))

    def _is_stronger(
        self, certificate: DualCertificate, model: CompactModel, solution: IntegerSolution | None
    ) -> bool:
        """Than the model's LP, by enough to pay for dense cuts."""
        unit, run = self._unit, self._run.part(self._seconds)
        solver = linear_solver(self._options.solver, model.row_lower, model.row_upper)
        solver.add_columns(model.costs / unit, model.lower, model.upper, model.matrix)
        value = self._form.offset + unit * solver.solve(run.deadline, run.cancel_flag).bound
        gap = solution.cost - certificate.value if solution else math.inf
        return certificate.value - value > _WORTH_CUTS * min(
            gap, _USUAL_GAP * abs(certificate.value)
        )

    def _model_for(self, used: NDArray[np.intp]) -> CompactModel | None:
        """With at least so many slots for each subproblem."""
        if self._model is None or (used > self._model.counts).any():
            counts = np.clip(used + _SPARE_SLOTS, *self._form.copies.T).astype(np.intp)
            self._model = CompactModel.of(self._form, counts)
            self.is_possible = self._model is not None
        return self._model

    def _search(
        self, model: CompactModel, values: Floats, is_fixed: NDArray[np.bool_], *, has_start: bool
    ) -> tuple[IntegerSolution | None, LinearSolution]:
        """A short search among the variables that are not fixed."""
        form, free = self._form, np.flatnonzero(~is_fixed)
        kept, unit = values * is_fixed, self._unit
        activity, matrix = model.matrix @ kept, csc_array(model.matrix[:, free])
        rows = np.unique(matrix.indices)
        ranges = (model.row_lower - activity)[rows], (model.row_upper - activity)[rows]
        solver = linear_solver(self._options.solver, *ranges)
        limits = model.lower[free], model.upper[free]
        solver.add_columns(model.costs[free] / unit, *limits, matrix[rows], model.integer[free])
        run, start = self._run.part(self._seconds), values[free] if has_start else None
        outcome = solver.solve(
            run.deadline, run.cancel_flag, max_nodes=_NODES, gap=_GAP, start=start
        )
        self.iterations += outcome.iterations
        if model.is_complete and not is_fixed.any():
            self.bound = max(self.bound, form.offset + unit * outcome.bound)
        if outcome.values is None:
            return None, outcome
        kept[free] = outcome.values
        return model.solution(kept), outcome

    def _by_disagreement(self, model: CompactModel, values: Floats, point: Point) -> Floats:
        """RINS, after Danna, Rothberg and Le Pape."""
        totals = np.bincount(model.sources, values, self._form.width)
        distances = np.abs(totals - point._totals)[model.sources]
        return _NOISE * self._random.random(len(values)) - distances

    def _by_distance(self, model: CompactModel, values: Floats, point: Point) -> Floats:
        """From a random variable in use, through rows of random lengths."""
        from scipy.sparse.csgraph import dijkstra

        matrix, rows = model.matrix, model.matrix.shape[0]
        is_tie = np.arange(rows) < self._form.model_rows
        # Short ties gather like variables of all subproblems, and long ones stay within one.
        lengths = np.where(is_tie, 10 ** self._random.uniform(-1, 1), 1) * self._random.uniform(
            1, 2, rows
        )
        lengths[self._form.model_rows : len(self._form.row_lower)] = rows
        edges = csc_array((lengths[matrix.indices], matrix.indices, matrix.indptr), matrix.shape)
        chances = (np.abs(values) > 0) + 1e-9
        origin = rows + self._random.choice(len(values), p=chances / chances.sum())
        distances = dijkstra(bipartite_graph(edges), indices=[origin])[0, rows:]
        return np.add(distances, _NOISE * self._random.random(len(values)))

    def _by_slot(self, model: CompactModel, values: Floats, point: Point) -> Floats:
        """Whole columns at random, and all ordinary variables."""
        return np.append(self._random.random(model.counts.sum()), 0)[model.slots]
