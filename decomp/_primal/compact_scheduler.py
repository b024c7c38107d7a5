"""Decides how much of a search goes to the compact model, where there is one."""

import math
from functools import partial

from decomp._colgen.node import DualCertificate, Node
from decomp._model.options import Options
from decomp._model.standard_form import StandardForm
from decomp._primal.bound_trend import BoundTrend
from decomp._primal.compact_search import CompactSearch
from decomp._primal.compact_trial import CompactTrial
from decomp._primal.tree_incumbent import TreeIncumbent
from decomp._primal.work_share import Budget, Clock
from decomp._runtime.run import Run

_LEAST_SHARE = 0.2  # of the tree's work, for neighbourhoods that keep failing
_LEAST_GAIN = 0.01  # of the gap, for a neighbourhood to count as a success
_REPORT_SECONDS = 1.0  # between progress events during a trial

# When the whole compact model is tried, and for how long, in shares of the time limit:
_TRIAL = 0.1, 0.2  # once the root is solved,
_LATEST_TRIAL = 0.35  # though the tree looks like closing the gap
_ROOT_TRIALS = (0.25, 0.1), (0.45, 0.1)  # while it is not
_OVERDUE = 0.3  # then the first does not wait for the end of a round


class CompactScheduler:
    """Searches neighbourhoods beside the tree, and lets the whole compact model compete with it.

    The back end's cuts can be stronger than the decomposition. So it gets a trial, with the best
    solution and the root's bound, and keeps the time for as long as it is ahead of the tree.
    """

    def __init__(
        self, form: StandardForm, options: Options, best: TreeIncumbent, clock: Clock, run: Run
    ) -> None:
        self._form, self._best, self._run = form, best, run
        self._search = CompactSearch(form, options, run)
        self._clock, self._budget = clock, Budget(clock, _LEAST_SHARE)
        self._trend, self._trials = BoundTrend(), 0
        self._certificate: DualCertificate | None = None

    @property
    def bound(self) -> float:
        """What a search of the whole compact model has proved."""
        return self._search.bound

    def seconds_to_wait(self) -> float:
        """Until the first trial is overdue."""
        overdue = _OVERDUE * self._clock.limit - self._clock.seconds
        return (
            overdue if self._search.is_possible and not self._trials and overdue > 0 else math.inf
        )

    def work(self, node: Node, tree_bound: float, rounds: int) -> None:
        """Catches up with a tree that has got so far."""
        if not self._search.is_possible:
            return
        if self._clock.nodes() <= 1 and node.certificate is not None and not node.dynamic:
            self._certificate = node.certificate
        self._trend.note(self._clock.tree_seconds, tree_bound)
        while self._search.is_possible and self._gap > 0 and not self._run.stopped:
            if seconds := self._trial_due():
                self._try_whole(node, seconds)
            elif self._budget.is_due(rounds):
                started, iterations = self._clock.seconds, self._search.iterations
                has_gained = self._search_near(node)
                iterations = self._search.iterations - iterations
                self._budget.spend(started, iterations, has_gained=has_gained)
            else:
                return

    @property
    def _gap(self) -> float:
        bound = max(self._trend.bound, self.bound)
        return self._best.cutoff - bound if bound < math.inf else 0

    def _search_near(self, node: Node) -> bool:
        """Says whether it gained."""
        best, search = self._best, self._search
        cutoff, solution, point = best.cutoff, best.solution, node.point(self._form)
        best.submit(search.improve(solution, point) if solution else search.round(point), "compact")
        return cutoff - best.cutoff > _LEAST_GAIN * self._gap

    def _trial_due(self) -> float:
        """Its seconds, or 0."""
        limit, trend = self._clock.limit, self._trend
        if limit == math.inf or (self._trials and self.bound <= trend.bound):
            return 0
        elapsed = self._clock.seconds / limit
        plans = [_TRIAL] if self._clock.nodes() else _ROOT_TRIALS
        if self._trials >= len(plans) or elapsed < plans[self._trials][0]:
            return 0
        will_close = trend.forecast(1 / elapsed) >= self._best.cutoff
        return 0 if will_close and elapsed < _LATEST_TRIAL else plans[self._trials][1] * limit

    def _try_whole(self, node: Node, seconds: float) -> None:
        run, best, trend = self._run, self._best, self._trend
        started, tree_seconds, rival = run.seconds, self._clock.tree_seconds, trend.bound
        # A slow root is trusted once.
        if not (self._clock.nodes() or self._trials) and rival > -math.inf:
            rival = max(rival, min(node.estimate, best.cutoff))
        trial, told = CompactTrial(seconds, best.cutoff, run), started

        def has_lost(cost: float, bound: float) -> bool:
            nonlocal told
            if run.seconds > told + _REPORT_SECONDS:
                told = run.seconds
                best.announce("compact")
            trial.note(cost, bound, trend.bound)
            in_equal_time = trend.forecast(max(trial.seconds / tree_seconds, 1))
            if -math.inf < max(rival, in_equal_time) >= bound:
                return trial.has_had_its_chance
            if best.solution is not None and trial.may_pause(self._gap):
                trial.pause(partial(self._search_near, node))
            return self._gap <= 0

        submit = partial(best.submit, phase="compact")
        self._search.whole(best.solution, self._certificate, has_lost, submit)
        self._trials += 1
        self._clock.aside += run.seconds - started
