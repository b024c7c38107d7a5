"""The search on a day that is too large to dive on all of its moves.

Good plans use almost only the shortest links between trips and the shortest walks. A model of that
core gives the plans, and the multipliers and columns from which the whole model proves its bound.
"""

import math
from dataclasses import replace

import decomp
from decomp.problems.scheduling._duties.work import Work
from decomp.problems.scheduling._integrated.flow_model import FlowModel
from decomp.problems.scheduling._integrated.formulation import Sketch
from decomp.problems.scheduling._integrated.moves import Scope
from decomp.problems.scheduling._integrated.record import Record
from decomp.problems.scheduling._integrated.search import Search

# Sizes as in `Scope.size`: what fits into a few gigabytes, and what a second of the limit pays for.
_LARGEST_CORE, _CORE_A_SECOND = 5_000_000, 25_000
_LARGEST_BOUND, _BOUND_A_SECOND = 10_000_000, 20_000
_MOST_MOVES = 8_000_000  # to choose a core from
_QUICK_SHARE, _CAREFUL_SHARE = 0.1, 0.02
_BOUND_GAP, _IDLE_ROUNDS = 3e-3, 25


class LargeSearch:
    """Improves the record's plan, and proves a bound if time allows."""

    def __init__(
        self, scope: Scope, record: Record, options: decomp.Options, run: decomp.Run
    ) -> None:
        self._scope, self._record, self._run = scope, record, run.heard_by(record.tell)
        self._options, self._search = options, Search(scope, record, options, run)
        self._relaxed: list[Work] = []  # the duties in the latest relaxation

    def dive_quickly(self) -> bool:
        """Whether there was time to find a plan on the core."""
        return self._dive(_QUICK_SHARE, self._run)

    def solve(self, gap: float) -> None:
        """Until the gap is reached or time is up; without a limit, until nothing improves."""
        run, record = self._run, self._record
        affordable = min(_LARGEST_BOUND, _BOUND_A_SECOND * run.remaining)
        if self._relaxed and self._scope.size <= affordable and not record.is_within(gap):
            self._prove(run.part(run.remaining * 0.6), gap)
        patience = len(record.best.duties) // 2
        if self._relaxed and not record.is_within(gap):
            self._dive(_CAREFUL_SHARE, run.part(run.remaining * 0.7))
        self._search.improve_to(
            record.best, run, gap, patience if run.remaining == math.inf else math.inf
        )

    def _dive(self, share: float, run: decomp.Run) -> bool:
        record, scope = self._record, self._scope
        if run.stopped or scope.count_moves() > _MOST_MOVES:
            return False
        core = scope.core([*record.best.parts, *self._relaxed])
        if core.size > min(_LARGEST_CORE, _CORE_A_SECOND * run.remaining):
            return False
        record.phase = "dive"
        model = FlowModel(scope.locked, core.all_moves(), run, sketch=Sketch(is_sparse=True))
        decomposition = self._decomposition(model, replace(self._options, dive_share=share))
        self._learn(model, decomposition.estimate(run.part(run.remaining * 0.4)))
        if solution := decomposition.dive(run):
            record.offer(model.decode(solution))
        return solution is not None

    def _prove(self, run: decomp.Run, gap: float) -> None:
        record = self._record
        record.phase, run = "bound", run.heard_by(record.hear_bound)
        model = FlowModel(self._scope.locked, self._scope.all_moves(), run)
        if not run.stopped:
            enough = record.best.penalised_cost - gap * record.best.cost
            relaxation = self._decomposition(model, self._options).relax(
                run, gap=_BOUND_GAP, patience=_IDLE_ROUNDS, cutoff=enough
            )
            self._learn(model, relaxation)

    def _decomposition(self, model: FlowModel, options: decomp.Options) -> decomp.Decomposition:
        duties = [*self._record.best.duties, *self._relaxed]
        return model.decomposition(options, self._search.prices, duties)

    def _learn(self, model: FlowModel, relaxation: decomp.Relaxation) -> None:
        if relaxation.estimate is not None and not self._run.stopped:
            self._search.prices = model.prices(relaxation.duals)
            self._relaxed = model.duties(relaxation.point.columns)
