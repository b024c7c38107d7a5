"""The default method: annealing and column generation, each of which starts from the other."""

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from operator import call
from threading import Event

import numpy as np

from decomp import Incumbent, Options, Run
from decomp.problems.rostering._formulation.cost_step import cost_step
from decomp.problems.rostering._heuristics.annealing.annealer import Annealer, Staffing, Work
from decomp.problems.rostering._pricing.limits import most_bonus
from decomp.problems.rostering._pricing.network import StoppedError
from decomp.problems.rostering._solve.columns import ColumnSearch

_FIRST_MOVES = 300  # for each person and day, in the annealing before any network is built
_FIRST_SHARE = 0.1  # of the time, at most, for that
_GROWTH = 4  # of the moves, from one annealing to the next
_MOST_MOVES = 15_000  # for each person and day, where they stop growing without a time limit
_FIRST_SWEEPS = 80  # of best responses to prices
_RESPONSE_SHARE = 0.2  # of the time left, at most, for those,
_SHARE_WITHOUT_BOUND = 0.7  # unless no relaxation is to follow
_BOUND_SHARE = 0.4  # of the time left, for the first relaxation
_POLISH_MOVES = 200  # for each person and day, on rosters that come from columns
_POLISH_HEAT = 0.3  # which keeps most of them
_HEATS = 1.0, 1.3, 0.8  # of the annealings from the best rosters, in turn
_HEATS_IF_SHORT = 1.3, 1.0, 1.6  # while work is uncovered, since more cover has to be traded for
_GUIDED_HEAT = 0.5  # of those from a rounded relaxation
_POLISH_SHARE = 0.03  # of the time left, at most
_ANNEALING_SHARE = 0.2  # of the time left, at most, before columns are tried on the same thread
_BOUND_CYCLES = 2  # after the first, in which a relaxation that has ended is solved more finely
_ROOT_GAP = 2e-3  # to which the first cycle solves the relaxation; later ones go further
_DIVES = 3  # in a cycle, of which the best is improved
_DIVE_SHARE = 0.25  # of the time left, for each
_FIRST_DIVE_SHARE = 0.5  # for the one by which columns are judged
_NEAR = 0.5  # of the gap: a dive that is dearer than the annealing by more is not pursued
_PAYING = 0.05  # of the gap: columns that close less of it leave the time to the annealing
_TRIAL_SHARE = 0.15  # of the time left, for neighbourhoods until columns have gained something
_RESTART_SHARE = 0.6  # for those from a dive that is not the best, where columns lead
_PATIENCE = 60  # neighbourhoods in a row without gain, which end their search
_CELLS_A_TRY = 12  # days times people, for each of those; a small problem has few neighbourhoods
_SMALL = 600  # days times people, up to which a tree is worth growing
_FIRST_NODES = 30  # of the first cycle's tree; each cycle has three times as many
_IDLE_CYCLES = 2  # in a row that gain little, which end a run without a time limit
_CYCLE_GAIN = 1e-3  # of the cost: a cycle that gains less is idle


class Matheuristic(Incumbent[Staffing]):
    """Improves first rosters and their bound. An infinite bound says that there are none."""

    def __init__(
        self,
        annealer: Annealer,
        start: Staffing,
        options: Options,
        run: Run,
        snapshot: Callable[[Staffing, float], object],
    ) -> None:
        super().__init__(
            start, start.cost, run=run, gap=options.gap, accept_ties=True, snapshot=snapshot
        )
        self._annealer, self._limits = annealer, run
        self.cost_step = cost_step(annealer.tasks.problem)
        self._random, random = np.random.default_rng(options.seed).spawn(2)
        self._columns = ColumnSearch(annealer.tasks, self, self._adopt, options, random, run)
        self._is_timed = run.deadline < math.inf
        self._is_small, self._has_paid = annealer.cells <= _SMALL, False
        self._responses_pay, self._have_responses_paid = True, False
        self._moves, self._turns = _FIRST_MOVES * annealer.cells, count()
        self._sweeps, self._small_cost = _FIRST_SWEEPS, 0.0
        self._dive_seconds = 0.0  # that the last one took
        self._rounded: Work | None = None  # from the last relaxation
        self.raise_bound(0 - most_bonus(annealer.tasks.problem))

    @property
    def target(self) -> float:
        """The tolerance of `conclude` comes on top of the gap, as the bound has the solver's."""
        near = self.bound / (1 - math.copysign(self.gap, self.bound))
        return near + 1e-6 * max(abs(self.bound), 1) if math.isfinite(near) else near

    def solve(self) -> None:
        """Ends at the gap or the deadline, or without one, when nothing is gained any more."""
        self.report("construct")
        with suppress(StoppedError):
            self._search()

    def _search(self) -> None:
        if self.solution.illegal:
            self._columns.complete()
        self._anneal([(self.solution.work, 1)], self._moves, self._share(_FIRST_SHARE))
        idle, columns_pay = 0, True
        for cycle in count():
            if self._is_done or (idle == _IDLE_CYCLES and not self._is_timed):
                return
            cost, bound = self.cost, self.bound
            if self._are_responses_due(cycle):
                self._respond_to_prices()
            if self._is_done:
                return
            columns_pay &= self._columns.has_time_to_price
            if self.solution.illegal or self._columns.may_suit_a_bound:
                self._bound_and_anneal(cycle, columns_pay, idle > 0)
            else:
                run = self._share(_ANNEALING_SHARE if columns_pay else 1)
                self._anneal_longer(self._limits.threads if self._is_timed else 1, run)
            columns_pay &= not self._columns.is_outdone
            if columns_pay or self._is_small or self.solution.illegal:
                columns_pay = self._use_columns(cycle, self.cost)
            gain = max(cost - self.cost, self.bound - bound)
            idle = 0 if gain > _CYCLE_GAIN * abs(self.cost) else idle + 1

    def _are_responses_due(self, cycle: int) -> bool:
        """With times to the minute they are slow, and only get the cover that annealing misses."""
        is_due = self._annealer.tasks.has_coarse_times or (cycle > 0 and self._is_short)
        return is_due and self._responses_pay and self._columns.suits_responses

    def _respond_to_prices(self) -> None:
        """Each time with more sweeps than the last, for as long as they gain."""
        cost, seed = self.cost, int(self._random.integers(2**62))
        self._small_cost = self._small_cost or self._annealer.small_cost(self.solution.work, seed)
        run = self._share(_RESPONSE_SHARE if self._columns.suits_a_bound else _SHARE_WITHOUT_BOUND)
        self._polish(self._columns.respond(self._small_cost, self._sweeps, run))
        self._sweeps = _GROWTH * (self._sweeps if self._is_timed else _FIRST_SWEEPS)
        self._responses_pay = self.cost < cost
        self._have_responses_paid |= self._responses_pay

    def _polish(self, staffing: Staffing) -> Staffing:
        moves, run = _POLISH_MOVES * self._annealer.cells, self._share(_POLISH_SHARE)
        polished = self._anneal([(staffing.work, _POLISH_HEAT)], moves, run)
        return min([staffing, *polished], key=lambda each: each.cost)

    def _bound_and_anneal(self, cycle: int, columns_pay: bool, was_idle: bool) -> None:
        """Side by side if there are threads. Later cycles get less time for a finer gap."""
        columns, start, limits, has_bound = self._columns, self.solution, self._limits, Event()
        is_beside = limits.threads > 1 and self._is_timed
        bounding = self._share(_BOUND_SHARE / (1 + 3 * cycle))
        if is_beside and not (columns_pay or self._is_small):
            if columns.is_relaxed and cycle > _BOUND_CYCLES:
                self._anneal_longer(limits.threads, limits)
                return
            bounding = limits

        def relax() -> None:
            try:
                if start.illegal or columns.suits_a_bound:
                    columns.relax(start, _ROOT_GAP / 4 ** min(cycle, 3), bounding)
            finally:
                has_bound.set()

        def anneal() -> None:
            if not is_beside:
                self._anneal_while_it_gains(self._share(_ANNEALING_SHARE if columns_pay else 1))
                return
            self._anneal_longer(limits.threads - 1, bounding)
            while not (has_bound.is_set() or bounding.stopped or self._is_done):
                self._anneal_longer(limits.threads - 1, bounding)

        self._rounded = columns.rounded() if columns.has_point and not columns.is_outdone else None
        anneals = was_idle or not (columns_pay and (cycle or columns.lead))
        limits.map(call, [relax, anneal] if anneals else [relax])

    def _anneal_while_it_gains(self, run: Run) -> None:
        """On one thread; without a time limit, once."""
        while True:
            cost = self.cost
            self._anneal_longer(1, run)
            if run.stopped or not (self._is_timed and self.cost < cost):
                return

    def _anneal_longer(self, chains: int, run: Run) -> None:
        """With more moves than last time. The chains take turns at their starts and heats."""
        if self._is_timed or self._moves < _MOST_MOVES * self._annealer.cells:
            self._moves *= _GROWTH
        heats = _HEATS_IF_SHORT if self._is_short else _HEATS
        starts = [(self.solution.work, heat) for heat in heats]
        if self._rounded:
            starts.insert(1, (self._rounded, _GUIDED_HEAT))
        self._anneal(
            [starts[next(self._turns) % len(starts)] for _ in range(chains)], self._moves, run
        )

    def _use_columns(self, cycle: int, annealed: float) -> bool:
        """Dives, neighbourhoods and, if it is small, a tree. Returns whether they are worth it."""
        columns, start = self._columns, self._best_dive(cycle, annealed)
        is_promising = columns.lead or start.cost - annealed <= _NEAR * abs(annealed - self.bound)
        if is_promising and start is not self.solution:
            self._improve(start, _RESTART_SHARE if columns.lead else _TRIAL_SHARE)
        if is_promising or self._have_responses_paid:
            has_gained = columns.lead or self.cost < annealed
            self._improve(self.solution, 1 if has_gained else _TRIAL_SHARE)
        if ((self._is_small and columns.is_relaxed) or self.solution.illegal) and not self._is_done:
            columns.branch(_FIRST_NODES * 3 ** min(cycle, 10), self._share(0.5))
        self._has_paid |= self.cost < annealed - _PAYING * abs(annealed - self.bound)
        return self._has_paid or columns.lead

    def _improve(self, start: Staffing, share: float) -> None:
        if self._columns.is_exact and not (start.illegal or self._is_done):
            patience = min(_PATIENCE, self._annealer.cells // _CELLS_A_TRY + 1)
            self._columns.improve(start, patience, self._share(share))

    def _best_dive(self, cycle: int, annealed: float) -> Staffing:
        """Or the best rosters, without time for one. A rounding stands in for one that fails."""
        columns, dived = self._columns, list[Staffing]()
        is_sound = columns.has_point and (columns.is_exact or columns.is_relaxed)
        while is_sound and len(dived) < _DIVES and not self._is_done:
            run = self._share(_DIVE_SHARE if dived or cycle else _FIRST_DIVE_SHARE)
            if run.remaining < self._dive_seconds:
                break
            began, staffing = run.seconds, columns.dive(run)
            self._dive_seconds = run.seconds - began
            dived.append(self._polish(staffing or self._annealer.judged(columns.rounded())))
            if dived[0].cost - annealed > _NEAR * abs(annealed - self.bound):
                break
        return min(dived, key=lambda staffing: staffing.cost, default=self.solution)

    def _anneal(self, starts: list[tuple[Work, float]], moves: int, run: Run) -> list[Staffing]:
        """From each of these rosters at its heat, side by side."""

        def target() -> float:
            """Without a time limit, a bound from another thread must not change the result."""
            return self.target if self._is_timed else known

        known = self.target

        def chain(start: tuple[tuple[Work, float], int]) -> Staffing:
            (work, heat), seed = start
            return self._annealer.anneal(work, moves, heat, seed, run, self._keep, target)

        if self._is_done:
            return []
        seeds = self._random.integers(2**62, size=len(starts)).tolist()
        return [*map(self._keep, run.map(chain, [*zip(starts, seeds, strict=True)]))]

    def _adopt(self, work: Work) -> Staffing:
        """Rosters from columns may be illegal, where pricing only relaxes a rule."""
        return self._keep(self._annealer.judged(work))

    def _keep(self, staffing: Staffing) -> Staffing:
        self.offer(staffing, staffing.cost)
        self.report("improve")
        return staffing

    @property
    def _is_short(self) -> bool:
        needed = sum(activity.needed for activity in self._annealer.tasks.activities)
        return sum(map(len, self.solution.work)) < needed

    @property
    def _is_done(self) -> bool:
        return self._limits.stopped or self.cost <= self.target

    def _share(self, share: float) -> Run:
        return self._limits.part(share * self._limits.remaining)
