"""The search within one scope: a bound, dives, and improvement."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np

import decomp
from decomp.problems.scheduling._integrated.draft import Draft
from decomp.problems.scheduling._integrated.flow_model import FlowModel
from decomp.problems.scheduling._integrated.formulation import Sketch
from decomp.problems.scheduling._integrated.moves import Scope
from decomp.problems.scheduling._integrated.neighbourhoods import Neighbourhoods
from decomp.problems.scheduling._integrated.prices import Prices
from decomp.problems.scheduling._integrated.record import Record

# Sizes as in `Scope.size`. Where vehicles are free, a core of their moves is quicker sooner.
_ALWAYS_DIVE, _LARGEST_FREE_DIVE, _LARGEST_DIVE = 250_000, 1_000_000, 2_000_000
_SIZE_A_SECOND = 18_000
_FIRST_BOUND_GAP, _FINAL_BOUND_GAP = 8e-4, 2e-5
_BOUND_FIRST_SECONDS = 5.0  # under a longer limit, the bound gets half before the dive has its turn
_TELLING_GAP = 0.3  # a relaxation that is less solved is not worth finishing, nor its multipliers
_DIVES_A_TURN, _PATIENCE, _IDLE_TURNS = 2, 14, 2
_FEW_ROWS, _DIVES_RECOMBINED, _NOISES = 600, 12, (0.02, 0.2, 0.4, 0.6, 0.8, 1.0)
_LEAST_GAIN, _QUICK_GAIN = 2e-4, 3e-3
_SMALL_DAY_DUTIES = 20
_IDLE_NODES, _IDLE_ROUNDS = 30, 60


class Search:
    """Improves the record's plan within the scope, and proves bounds for that scope."""

    def __init__(
        self, scope: Scope, record: Record, options: decomp.Options, run: decomp.Run
    ) -> None:
        self._scope, self._record, self._run = scope, record, run.heard_by(record.tell)
        self._options, self._seeds = options, np.random.default_rng(options.seed)
        self._bound_gap, self._is_relaxed = _FIRST_BOUND_GAP, False
        self.prices, self._first = Prices.guess(scope.crew), record.best
        self._met = deque[list[decomp.Column]](maxlen=_DIVES_RECOMBINED)

    @property
    def can_dive(self) -> bool:
        """Whether the scope is small enough for dives on all of its moves."""
        largest = _LARGEST_FREE_DIVE if self._scope.free.any() else _LARGEST_DIVE
        return self._scope.size <= max(
            _ALWAYS_DIVE, min(largest, _SIZE_A_SECOND * self._run.remaining)
        )

    def solve(self, gap: float, beside: Callable[[decomp.Run], None] = lambda _: None) -> None:
        """Until the gap is reached or nothing improves. `beside` finds a plan meanwhile."""
        run = self._run
        if run.stopped:
            return
        first_share = run.part(max(run.remaining / 2, _BOUND_FIRST_SECONDS))
        steps = [lambda: self._relax(first_share), lambda: beside(run)]
        # The first step is the caller's, so that another thread can join it when it is free.
        run.map(lambda step: step(), steps if run.threads > 1 else steps[::-1])
        self._dive_and_improve(gap)

    def solve_quickly(self) -> None:
        """One bold dive without a bound, or a brief improvement where pricing is too dear."""
        run, best, size = self._run, self._record.best, self._scope.size
        if size > _LARGEST_DIVE / 2:
            self._improve(best, run, -math.inf, _PATIENCE, _QUICK_GAIN * best.cost)
        elif not run.stopped:
            model, decomposition = self._decomposition(0.2, Sketch(is_sparse=size > _ALWAYS_DIVE))
            if solution := decomposition.dive(run, cutoff=best.penalised_cost):
                self._record.offer(model.decode(solution))

    def mend(self) -> None:
        """Improves only until all trips are covered and all limits kept, or it is stuck."""
        record, crew = self._record, self._scope.crew
        impossible = len(crew.day.trips) - len(crew.possible)
        while not self._run.stopped and (before := record.best.rank[:2]) > (0, impossible):
            target = record.best.penalised_cost - crew.penalty * min(record.best.excess or 1, 1) / 2
            self._improve(record.best, self._run, target, _PATIENCE, math.inf)
            if record.best.rank[:2] == before:
                return

    def improve_to(self, start: Draft, run: decomp.Run, gap: float, patience: float) -> None:
        """Until the gap is reached, or so many steps in a row gain next to nothing."""
        if not self._record.is_within(gap):
            self._record.phase = "improve"
            self._improve(
                start, run, self._record.good_enough(gap), patience, _LEAST_GAIN * start.cost
            )

    def _dive_and_improve(self, gap: float) -> None:
        """Dives find other basins than improvement does, so the two take turns."""
        run, record, idle = self._run, self._record, 0
        while not (run.stopped or record.is_within(gap)):
            # On a small day each step frees everything, so more time would only repeat the same.
            keeps_trying = run.remaining < math.inf and len(record.best.duties) > _SMALL_DAY_DUTIES
            if idle >= _IDLE_TURNS and not keeps_trying:
                self._branch(gap)
                return
            before, start = record.best.penalised_cost, self._dive()
            if not self._is_relaxed and record.is_within(_TELLING_GAP):
                self._relax(run.part(run.remaining * 2 / 3))
            near = record.is_within(gap + 2 * _FIRST_BOUND_GAP) and not record.is_within(gap)
            if near and self._bound_gap > _FINAL_BOUND_GAP:
                self._bound_gap = _FINAL_BOUND_GAP
                self._relax(run.part(run.remaining / 4))
            duties = len(record.best.duties)
            is_small = duties <= _SMALL_DAY_DUTIES
            effort = (1 + duties) / _SMALL_DAY_DUTIES if is_small else max(duties / 50, 1)
            self.improve_to(start, run, gap, _PATIENCE * (1 + idle / 2) * effort)
            gained = before - record.best.penalised_cost > _LEAST_GAIN * record.best.cost
            idle = 0 if gained else idle + 1

    def _dive(self) -> Draft:
        """The plan to improve next: a new one if it is nearly as good, else the best."""
        (model, decomposition), run, record = self._root, self._run, self._record
        record.phase = "dive"
        if model.model.rows <= _FEW_ROWS and self._is_relaxed:
            return self._recombine()
        cutoff = record.best.penalised_cost + self._scope.crew.usual_duty_cost / 2
        seeds = self._seeds.integers(2**32, size=_DIVES_A_TURN if self._is_relaxed else 1).tolist()
        found = run.map(lambda seed: decomposition.dive(run, cutoff=cutoff, seed=seed), seeds)
        drafts = [model.decode(solution) for solution in found if solution]
        record.offer(start := min(drafts, key=lambda draft: draft.rank, default=record.best))
        return start

    def _recombine(self) -> Draft:
        """Dives that differ much, and a MIP over the columns that the latest dives have met."""
        (model, decomposition), run, record = self._root, self._run, self._record

        def dive(task: tuple[int, float]) -> tuple[decomp.Solution | None, list[decomp.Column]]:
            met: list[decomp.Column] = []
            return decomposition.dive(run, seed=task[0], noise=task[1], met=met), met

        seeds = self._seeds.integers(2**32, size=len(_NOISES)).tolist()
        for solution, met in run.map(dive, [*zip(seeds, _NOISES, strict=True)]):
            self._met.append(met)
            if solution:
                record.offer(model.decode(solution))
        columns = chain(model.columns(record.best.duties), *self._met)
        cutoff = record.best.penalised_cost
        if not run.stopped and (solution := decomposition.recombine(columns, run, cutoff=cutoff)):
            record.offer(model.decode(solution))
        return record.best

    def _branch(self, gap: float) -> None:
        """On a small day, a short tree search often finds the optimum, and its proof."""
        record, model = self._record, self._root[0]
        if len(record.best.duties) > _SMALL_DAY_DUTIES:
            return
        record.phase = "search"
        options = replace(
            self._options,
            gap=gap,
            patience=_IDLE_NODES * (1 if self._run.remaining == math.inf else 10),
            subset_rows=0,
            fixing=False,
            branching="ryan-foster",
        )
        decomposition = model.decomposition(options, self.prices, record.best.duties)
        if solution := decomposition.search(self._run.heard_by(record.hear_bound)).solution:
            record.offer(model.decode(solution))

    @cached_property
    def _root(self) -> tuple[FlowModel, decomp.Decomposition]:
        return self._decomposition(0.0)

    def _decomposition(
        self, dive_share: float, sketch: Sketch | None = None
    ) -> tuple[FlowModel, decomp.Decomposition]:
        model = FlowModel(self._scope.locked, self._scope.all_moves(), self._run, sketch=sketch)
        options = replace(self._options, dive_share=dive_share)
        return model, model.decomposition(options, self.prices, self._first.duties)

    def _relax(self, run: decomp.Run) -> None:
        if run.stopped:
            return
        self._record.phase = "bound"
        model, decomposition = self._root
        relaxation = decomposition.relax(
            run.heard_by(self._record.hear_bound), gap=self._bound_gap, patience=_IDLE_ROUNDS
        )
        self._is_relaxed |= not run.stopped
        left = decomp.relative_gap(relaxation.estimate, relaxation.bound)
        if left is not None and left < _TELLING_GAP:
            self.prices = model.prices(relaxation.duals)

    def _improve(
        self, start: Draft, run: decomp.Run, target: float, patience: float, least_gain: float
    ) -> None:
        # Without a time limit, the result must not depend on the machine.
        busy = run.slots + 1 if run.remaining < math.inf else 0
        if not run.stopped and len(self._scope.crew.possible):
            decomp.improve(
                start,
                Neighbourhoods(self._scope, self.prices, self._options, self._record.offer),
                run,
                target=target,
                patience=patience,
                least_gain=least_gain,
                width=max(3, len(start.duties) // 40, busy),
                seed=int(self._seeds.integers(2**32)),
            )
