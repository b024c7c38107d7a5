"""The order of work: a quick plan, the sequential one, a bound, a dive, and improvement."""

import math
import threading
from dataclasses import replace
from functools import cached_property

import numpy as np

import decomp
from decomp.problems.scheduling._blocks import cheap_blocks, greedy_blocks
from decomp.problems.scheduling._day import Day
from decomp.problems.scheduling._draft import Draft
from decomp.problems.scheduling._formulation import Formulation
from decomp.problems.scheduling._moves import count_links, fixed_moves, open_moves
from decomp.problems.scheduling._neighbourhoods import Neighbourhoods
from decomp.problems.scheduling._prices import Prices
from decomp.problems.scheduling._staffing import drivable_outings, staffed

# Sizes in links between trips, summed over the depots and the pieces of all duty types.
_ALWAYS_DIVE, _SMALL_ENOUGH_TO_DIVE, _SMALL_ENOUGH_TO_BOUND = 250_000, 2_000_000, 4_000_000
_LINKS_BOUNDED_PER_SECOND = 3_000
_FIRST_BOUND_GAP, _FINAL_BOUND_GAP = 8e-4, 2e-5
_BOUND_FIRST_SECONDS = 5.0  # under a longer limit, the bound gets half before the dive has its turn
_ROUNDING = 1e-7
_TELLING_GAP = 0.3  # a relaxation that is less solved is not worth finishing, nor its multipliers
_DIVES_A_TURN, _PATIENCE, _IDLE_TURNS = 2, 14, 2
_LEAST_GAIN = 2e-4
_SMALL_DAY_DUTIES = 20


class Search:
    """Holds the best plan and the bound, and tells the run's listener of both."""

    def __init__(self, day: Day, options: decomp.Options, run: decomp.Run) -> None:
        self._day, self._outer, self._run = day, run, run.heard_by(self._relay)
        self._options, self._seeds = options, np.random.default_rng(options.seed)
        self._bound_gap = _FIRST_BOUND_GAP
        self._nothing, self._lock = Draft(day, ()), threading.Lock()
        self._penalised_bound: float | None = None
        self._phase, self._is_relaxed = "first plan", False
        self.best = self._nothing
        self.sequential: Draft | None = None
        outings = drivable_outings(day, greedy_blocks(day, day.possible, run), run)
        self._greedy = staffed(day, outings)
        self._offer(self._greedy)
        self.was_cut_short = run.stopped and len(day.possible) > 0 and not self.best.duties
        self._prices = Prices.guess(day)

    @property
    def bound(self) -> float | None:
        """Proven for all plans that leave out no more trips than the best one."""
        if self._penalised_bound is None or not self._day.is_ordered:
            return None
        bound = self._penalised_bound - self._day.penalty * len(self.best.uncovered)
        bound = max(bound - _ROUNDING * (1 + abs(self._penalised_bound)), 0)
        return float(math.ceil(bound)) if self._day.has_whole_costs else bound

    def run_sequential(self) -> None:
        """Blocks first, then duties for them."""
        self._phase = "sequential"
        self._sequential(self._run)

    def run_integrated(self, gap: float) -> None:
        """Blocks and duties together, until the gap is reached or nothing improves any more."""
        run, day = self._run, self._day
        if run.stopped:
            return
        size = count_links(day) * sum(kind.pieces for kind in day.types)
        affordable = run.remaining * _LINKS_BOUNDED_PER_SECOND
        # A dive gains from a relaxation that is only half solved.
        if size <= max(_ALWAYS_DIVE, min(_SMALL_ENOUGH_TO_DIVE, 6 * affordable)):
            self._bound_beside_sequential()
            self._dive_and_improve(gap)
            return
        self.run_sequential()
        patience = len(self.best.duties) // 2
        if size <= min(_SMALL_ENOUGH_TO_BOUND, affordable):
            self._improve(self.best, run.part(run.remaining / 4), gap, patience)
            self._relax(run.part(run.remaining * 2 / 3))
        self._improve(self.best, run, gap, patience if run.remaining == math.inf else math.inf)

    def _bound_beside_sequential(self) -> None:
        run = self._run
        first_share = run.part(max(run.remaining / 2, _BOUND_FIRST_SECONDS))
        steps = [lambda: self._relax(first_share), lambda: self._sequential(run)]
        # The first step is the caller's, so that another thread can join it when it is free.
        run.map(lambda step: step(), steps if run.threads > 1 else steps[::-1])

    def _dive_and_improve(self, gap: float) -> None:
        """Dives find other basins than improvement does, so the two take turns."""
        run, idle = self._run, 0
        # On a small day each step frees everything, so that more time would only repeat the same.
        keeps_trying = run.remaining < math.inf and len(self.best.duties) > _SMALL_DAY_DUTIES
        while not (run.stopped or self._is_within(gap)) and (keeps_trying or idle < _IDLE_TURNS):
            before = self.best.penalised_cost
            start = self._dive()
            if not self._is_relaxed and self._is_within(_TELLING_GAP):
                self._relax(run.part(run.remaining * 2 / 3))
            near = self._is_within(gap + 2 * _FIRST_BOUND_GAP) and not self._is_within(gap)
            if near and self._bound_gap > _FINAL_BOUND_GAP:
                self._bound_gap = _FINAL_BOUND_GAP
                self._relax(run.part(run.remaining / 4))
            patience = _PATIENCE * (1 + idle / 2) * max(len(self.best.duties) / 50, 1)
            self._improve(start, run, gap, patience)
            gained = before - self.best.penalised_cost > _LEAST_GAIN * self.best.cost
            idle = 0 if gained else idle + 1

    def _dive(self) -> Draft:
        """The plan to improve next: a new one if it is nearly as good, else the best."""
        self._phase, (formulation, decomposition) = "dive", self._root
        run = self._run
        cutoff = self.best.penalised_cost + self._day.rules.costs.duty / 2
        seeds = self._seeds.integers(2**32, size=_DIVES_A_TURN if self._is_relaxed else 1).tolist()
        found = run.map(lambda seed: decomposition.dive(run, cutoff=cutoff, seed=seed), seeds)
        drafts = [formulation.decode(solution) for solution in found if solution]
        self._offer(start := min(drafts, key=lambda draft: draft.rank, default=self.best))
        return start

    def _sequential(self, run: decomp.Run) -> None:
        day = self._day
        blocks = cheap_blocks(day, day.possible, run.part(run.remaining / 3))
        if run.stopped:
            return
        outings = drivable_outings(day, blocks, run)
        self._offer(plan := staffed(day, outings))
        if not run.stopped:
            formulation = Formulation(self._nothing, fixed_moves(outings), run)
            options = replace(self._options, dive_share=0.2)
            duals = formulation.duals(Prices.guess(day))
            decomposition = decomp.Decomposition(formulation.model, options, duals=duals)
            if solution := decomposition.dive(run, cutoff=plan.penalised_cost):
                self._offer(plan := formulation.decode(solution))
        if not run.stopped:
            # The first plan put its vehicles first too.
            self.sequential = min(self._greedy, plan, key=lambda draft: draft.rank)

    @cached_property
    def _root(self) -> tuple[Formulation, decomp.Decomposition]:
        possible = np.isin(np.arange(len(self._day.trips)), self._day.possible)
        moves = open_moves(self._nothing, possible, self._day.depots)
        formulation = Formulation(self._nothing, moves, self._run)
        options = replace(self._options, dive_share=0.0)
        duals = formulation.duals(self._prices)
        return formulation, decomp.Decomposition(formulation.model, options, duals=duals)

    def _relax(self, run: decomp.Run) -> None:
        if run.stopped:
            return
        self._phase = "bound"
        formulation, decomposition = self._root
        relaxation = decomposition.relax(run.heard_by(self._hear_bound), gap=self._bound_gap)
        self._is_relaxed |= not run.stopped
        left = decomp.relative_gap(relaxation.estimate, relaxation.bound)
        if left is not None and left < _TELLING_GAP:
            self._prices = formulation.prices(relaxation.duals)

    def _improve(self, start: Draft, run: decomp.Run, gap: float, patience: float) -> None:
        if run.stopped or self._is_within(gap) or not len(self._day.possible):
            return
        self._phase = "improve"
        decomp.improve(
            start,
            Neighbourhoods(self._day, self._prices, self._options, self._offer),
            run,
            target=self._good_enough(gap),
            patience=patience,
            least_gain=_LEAST_GAIN * start.cost,
            width=max(3, len(start.duties) // 40),
            seed=int(self._seeds.integers(2**32)),
        )

    def _is_within(self, gap: float) -> bool:
        return self.best.penalised_cost <= self._good_enough(gap)

    def _good_enough(self, gap: float) -> float:
        """The penalised cost at which a plan is within the gap."""
        if not self.bound:
            return -math.inf
        return self.bound / (1 - gap) + self._day.penalty * len(self.best.uncovered)

    def _offer(self, draft: Draft) -> None:
        with self._lock:
            self.best = min(self.best, draft, key=lambda candidate: candidate.rank)
        self._relay()

    def _hear_bound(self, event: decomp.Progress) -> None:
        self._penalised_bound = event.bound
        self._relay()

    def _relay(self, _event: decomp.Progress | None = None) -> None:
        """Passes on that something happened, with the figures of the whole plan."""
        self._outer.report(self._phase, bound=self.bound, cost=self.best.cost)
