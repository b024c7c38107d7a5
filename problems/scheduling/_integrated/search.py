"""The search within one scope: a ladder of relaxations, dives, and improvement.

It is the same on a day of any size. Each step gets a share of the time that is left, and does as
much as fits.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import chain

import numpy as np

import decomp
from decomp.problems.scheduling._integrated.draft import Draft
from decomp.problems.scheduling._integrated.endgame import ENDGAME_DUTIES, play_endgame
from decomp.problems.scheduling._integrated.flow_model import FlowModel
from decomp.problems.scheduling._integrated.formulation import Restriction
from decomp.problems.scheduling._integrated.ladder import ESTIMATE_SHARE, Ladder
from decomp.problems.scheduling._integrated.neighbourhoods import Neighbourhoods
from decomp.problems.scheduling._integrated.prices import Prices
from decomp.problems.scheduling._integrated.record import Record
from decomp.problems.scheduling._integrated.scope import Scope

# Shares of the time that is left.
_BESIDE_SHARE = 0.25  # for the plan that another thread finds meanwhile
_DIVE_SHARE = 0.8  # the dive itself keeps a reserve, and mostly ends far sooner
_FIRST_STEPS_SHARE = 0.1  # of improvement, before a bound that is not done

_CAREFUL_FIXING = 0.025  # the share of the open duties that a dive fixes at once
_BOLD_FIXING = 0.2
_DIVES_A_TURN = 2  # side by side, if the time left is so many times what the relaxations took:
_TIME_FOR_BOTH = 4
_LONG_DIVE = 2.5  # times the duties of an endgame
_BEFORE_THE_ENDGAME = 0.8  # of a long dive's time
# Up to so many rows, dives that differ much are recombined by a MIP.
_FEW_ROWS = 600
_DIVES_RECOMBINED = 12
_NOISES = (0.02, 0.2, 0.4, 0.6, 0.8, 1.0)

_PATIENCE = 14  # steps of improvement without a gain, for each 50 duties
_LEAST_GAIN = 2e-4  # as a share of the cost
_IDLE_TURNS = 2  # of diving and improving, after which a run without a time limit ends
_SMALL_DAY_DUTIES = 20  # one step of improvement frees all of them
_IDLE_NODES = 30  # of the tree search on such a day


class Search:
    """Improves the record's plan within the scope, and proves bounds for that scope."""

    def __init__(
        self, scope: Scope, record: Record, prices: Prices, options: decomp.Options, run: decomp.Run
    ) -> None:
        self._scope, self._record, self._run = scope, record, run.heard_by(record.tell)
        self._options, self._seeds = options, np.random.default_rng(options.seed)
        careful = replace(options, dive_share=_CAREFUL_FIXING)
        self._ladder = Ladder(scope, record, prices, careful, self._run)
        self._climb_seconds = self._dive_seconds = 0.0
        self._met = deque[list[decomp.Column]](maxlen=_DIVES_RECOMBINED)

    def solve(self, gap: float, beside: Callable[[decomp.Run], None] = lambda _: None) -> None:
        """Until the gap is reached or nothing improves. `beside` finds a plan meanwhile."""
        run = self._run
        if run.stopped:
            return
        aside = run.remaining * _BESIDE_SHARE * min(run.threads / 2, 1)
        steps: list[Callable[[], None]] = [
            lambda: self._ladder.climb(gap),
            lambda: beside(run.part(aside)),
        ]
        # The first step is the caller's, so that another thread can join it when it is free.
        started = run.seconds
        run.map(lambda step: step(), steps if run.threads > 1 else steps[::-1])
        self._climb_seconds = run.seconds - started
        if self._ladder.can_dive:
            self._dive_and_improve(gap)
        else:
            self._improve_duties()
            self.improve(gap)

    def solve_quickly(self) -> None:
        """One bold dive without a bound."""
        run, record, scope = self._run, self._record, self._scope
        if not run.stopped:
            model = FlowModel(scope.locked, scope.all_moves(), run)
            bold = replace(self._options, dive_share=_BOLD_FIXING)
            decomposition = model.decomposition(bold, self._ladder.prices, record.best.duties)
            decomposition.estimate(run.part(run.remaining * ESTIMATE_SHARE))
            if solution := decomposition.dive(run, cutoff=record.best.penalised_cost):
                record.offer(model.decode(solution))

    def mend(self) -> None:
        """Improves only until all trips are covered and all limits kept, or it is stuck."""
        record, crew = self._record, self._scope.crew
        while not self._run.stopped and record.best.needs_mending:
            before = record.best.rank[:2]
            target = record.best.penalised_cost - crew.penalty * min(record.best.excess or 1, 1) / 2
            self._improve(record.best, self._run, target, _PATIENCE, math.inf)
            if record.best.rank[:2] == before:
                return

    def improve(self, gap: float) -> None:
        """Until the gap is reached or time is up; without a limit, until nothing improves."""
        best, is_timed = self._record.best, self._run.remaining < math.inf
        is_small = len(best.duties) <= _SMALL_DAY_DUTIES
        patience = math.inf if is_timed and not is_small else len(best.duties) // 2 + 1
        self._improve_to(best, gap, patience, self._run)

    def _improve_duties(self) -> None:
        """A dive for the best plan's own vehicles, whose rounds cost a fraction of the others."""
        record, scope = self._record, self._scope
        narrow = scope.only(np.unique(np.hstack([scope.listed, record.best.moves]), axis=1))
        record.phase = "dive"
        Search(narrow, record, self._ladder.prices, self._options, self._run).solve_quickly()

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
            duties = len(record.best.duties)
            is_small = duties <= _SMALL_DAY_DUTIES
            effort = (1 + duties) / _SMALL_DAY_DUTIES if is_small else max(duties / 50, 1)
            if not self._ladder.top.is_done:
                # The first steps of improvement gain the most, and may spare work on the bound.
                share = run.part(run.remaining * _FIRST_STEPS_SHARE)
                self._improve_to(start, gap, _PATIENCE * effort, share)
                start = record.best
            self._ladder.tighten(gap)
            self._improve_to(start, gap, _PATIENCE * (1 + idle / 2) * effort, run)
            gained = before - record.best.penalised_cost > _LEAST_GAIN * record.best.cost
            idle = 0 if gained else idle + 1

    def _dive(self) -> Draft:
        """The plan to improve next: a new one if it is nearly as good, else the best."""
        top, record = self._ladder.top, self._record
        run = self._run.part(self._run.remaining * _DIVE_SHARE)
        record.phase = "dive"
        cutoff = record.best.penalised_cost + self._scope.crew.usual_duty_cost / 2
        # Only an endgame rounds shares to whole duties, so under shares all of a short dive is one.
        # It needs a model of its own, for which a relaxation that was cut short leaves no time.
        is_capped = self._scope.crew.limits.has_shares and top.is_done
        if top.model.model.rows <= _FEW_ROWS and top.is_done:
            if is_capped:
                record.offer(self._dive_to_endgame(run, cutoff, math.inf) or record.best)
            return self._recombine()
        if len(record.best.duties) - len(self._scope.locked.duties) > _LONG_DIVE * ENDGAME_DUTIES:
            found = self._dive_to_endgame(run, cutoff, ENDGAME_DUTIES)
        elif is_capped:
            found = self._dive_to_endgame(run, cutoff, math.inf)
        else:
            found = self._dive_short(run, cutoff)
        record.offer(start := found or record.best)
        return start

    def _dive_short(self, run: decomp.Run, cutoff: float) -> Draft | None:
        top = self._ladder.top
        model, decomposition = top.model, top.decomposition
        has_time = top.is_done and run.remaining > _TIME_FOR_BOTH * self._climb_seconds
        seeds = self._seeds.integers(2**32, size=_DIVES_A_TURN if has_time else 1).tolist()
        solutions = run.map(lambda seed: decomposition.dive(run, cutoff=cutoff, seed=seed), seeds)
        drafts = [model.decode(solution) for solution in solutions if solution]
        return min(drafts, key=lambda draft: draft.rank, default=None)

    def _dive_to_endgame(self, run: decomp.Run, cutoff: float, leaving: float) -> Draft | None:
        """With less time than the last one took, it would only be worse."""
        if run.remaining < self._dive_seconds:
            return None
        top, seed, started = self._ladder.top, int(self._seeds.integers(2**32)), run.seconds
        share = run.part(run.remaining * _BEFORE_THE_ENDGAME)
        dive = top.decomposition.dive_partly(share, leaving=leaving, seed=seed)
        options = replace(self._options, seed=seed)
        found = None if dive is None else play_endgame(self._scope, top.model, dive, options, run)
        self._dive_seconds = 0 if found is None else run.seconds - started
        return None if found is None or found.penalised_cost > cutoff else found

    def _recombine(self) -> Draft:
        """Dives that differ much, and a MIP over the columns that the latest dives have met."""
        model, decomposition = self._ladder.top.model, self._ladder.top.decomposition
        run, record = self._run, self._record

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
        record, scope = self._record, self._scope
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
        exact = Restriction(counts_depot_changes=True)
        model = FlowModel(scope.locked, scope.all_moves(), self._run, restriction=exact)
        decomposition = model.decomposition(options, self._ladder.prices, record.best.duties)
        if solution := decomposition.search(self._run.heard_by(record.hear_bound)).solution:
            record.offer(model.decode(solution))

    def _improve_to(self, start: Draft, gap: float, patience: float, run: decomp.Run) -> None:
        """Until the gap is reached, or so many steps in a row gain next to nothing."""
        if not self._record.is_within(gap):
            self._record.phase = "improve"
            target = self._record.good_enough(gap)
            self._improve(start, run, target, patience, _LEAST_GAIN * start.cost)

    def _improve(
        self, start: Draft, run: decomp.Run, target: float, patience: float, least_gain: float
    ) -> None:
        # Without a time limit, the result must not depend on the machine.
        busy = run.slots + 1 if run.remaining < math.inf else 0
        if not run.stopped and len(self._scope.crew.possible):
            decomp.improve(
                start,
                Neighbourhoods(self._scope, self._ladder.prices, self._options, self._record.offer),
                run,
                target=target,
                patience=patience,
                least_gain=least_gain,
                width=max(3, len(start.duties) // 100, busy),
                seed=int(self._seeds.integers(2**32)),
            )
