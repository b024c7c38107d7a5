"""The LP relaxations of one search space, from the weakest to the true one, and their bounds."""

import math
from dataclasses import dataclass, replace

import numpy as np

import decomp
from decomp.pricing.duties import Agreement
from decomp.problems.scheduling._data.incumbent import PlanIncumbent
from decomp.problems.scheduling._data.search_space import SearchSpace
from decomp.problems.scheduling._formulation.duty_master import Variant
from decomp.problems.scheduling._formulation.flow_model import FlowModel
from decomp.problems.scheduling._formulation.prices import Prices
from decomp.problems.scheduling._pricing.stages import HEURISTIC_STAGES

# Shares of the time that is left:
ESTIMATE_SHARE = 0.35  # for multipliers to dive from
_BOUND_SHARE = 0.35  # for the first bound
_AMPLE = 0.15  # the time is ample if the multipliers took no more
_SHORT_BOUND_SHARE = 0.25  # for the first bound if it is not, to leave more to the dive
_LONG_BOUND_SHARE = 0.7  # for the first bound if no dive follows
_ROUGH_SHARE = 0.6  # for a rough bound, if the multipliers were cut short
_TIGHTENING_SHARES = 0.15, 0.8  # the least and the most for a later bound

_ROUGH_GAP = 0.18  # a rough bound ends within this gap
# A percent between plan and relaxation is about as hard to close as three of the bound's own error.
_PRIMAL_WEIGHT = 0.3

_ROUNDS_OF_A_PROOF = 25  # a proof is of no use with time for fewer rounds of column generation
_ROUNDS_OF_A_DIVE = 35  # the same for a dive

_FIRST_BOUND_GAP = 1e-3  # small beside the integer gap, which is a percent or so
_SHARE_OF_THE_GAP = 1 / 8  # of the gap that is asked for, which will do if it is more
_FINAL_BOUND_GAP = 2e-5  # once the bound's own error is what keeps the gap open
_LOWER_LEVEL_GAP = 2e-3  # the true model lies above it by more than that
_NEARLY_DONE = 2.5  # times the gap: a relaxation cut short within it is not taken up again
_PATIENCE = 12  # idle rounds of a relaxation, before it proves what it has
_LEAST_PROGRESS = 0.25  # of the error that is left: a proof that gained less is not tried again
_MOST_ATTEMPTS = 3  # in vain, after which a proof is taken to be out of reach


@dataclass(eq=False)
class Level:
    """A relaxation.

    Attributes:
        is_true: Whether it has all the rules.
        result: The latest that has an estimate.
        attempts: How often it was worked on without raising the bound.
        is_done: Whether more work on its bound would gain nothing.
    """

    model: FlowModel
    decomposition: decomp.Decomposition
    is_true: bool
    result: decomp.Relaxation | None = None
    attempts: int = 0
    is_done: bool = False

    @property
    def estimate(self) -> float:
        """Of its value."""
        estimate = None if self.result is None else self.result.estimate
        return -math.inf if estimate is None else estimate


class RelaxationHierarchy:
    """Proves bounds for the incumbent.

    Without its break rules an agreement is a relaxation that is far cheaper to price and mostly
    nearly as strong, so that comes first. Its multipliers then make the true one's proof easier.

    Attributes:
        prices: Those of the strongest level so far.
        can_dive: Whether `solve_levels` has left time for a dive. If not, it may have ended early.
    """

    def __init__(
        self,
        space: SearchSpace,
        incumbent: PlanIncumbent,
        prices: Prices,
        options: decomp.Options,
        run: decomp.Run,
    ) -> None:
        self._space, self._incumbent, self._run = space, incumbent, run
        self._options = replace(options, heuristic_stages=HEURISTIC_STAGES)
        self.prices, self._first = prices, incumbent.solution
        self._bound_gap, self.can_dive = _FIRST_BOUND_GAP, False
        self._levels: list[Level] = []

    @property
    def strongest(self) -> Level:
        """The true model, unless `solve_levels` ended early."""
        return self._levels[-1]

    @property
    def _known_bound(self) -> float:
        return 0.0 if self._incumbent.bound == -math.inf else self._incumbent.bound

    def solve_levels(self, *, leaves_time: bool = True) -> None:
        """Multipliers for each level, and its bound unless they were cut short.

        It `leaves_time` for a dive, unless a good plan is known.
        """
        run, agreement = self._run, self._space.crew.agreement
        self._bound_gap = max(_FIRST_BOUND_GAP, _SHARE_OF_THE_GAP * self._incumbent.gap)
        plain = tuple(replace(kind, break_rules=()) for kind in agreement.types)
        agreements = [replace(agreement, types=plain)] * (plain != agreement.types) + [None]
        for relaxed in agreements:
            if run.stopped:
                return
            self._incumbent.phase, left = "bound", run.remaining
            self._levels.append(level := self._new_level(relaxed))
            share = run.part(left * ESTIMATE_SHARE / len(agreements) ** 0.5)
            started, relaxation = run.seconds, level.decomposition.estimate(share)
            self._keep_multipliers(level, relaxation)
            round_seconds = (run.seconds - started) / max(relaxation.rounds, 1)
            self.can_dive = run.remaining > _ROUNDS_OF_A_DIVE * round_seconds
            if not share.stopped:
                is_ample = run.remaining >= (1 - _AMPLE) * left
                fraction = _BOUND_SHARE if is_ample else _SHORT_BOUND_SHARE
                fraction = fraction if leaves_time else _LONG_BOUND_SHARE
                self._relax(level, run.remaining * fraction / len(agreements))
            elif run.remaining > _ROUNDS_OF_A_PROOF * round_seconds:
                self._prove_roughly(level)
            if not self.can_dive:
                return

    def tighten(self) -> None:
        """Goes on with a relaxation that was cut short, or whose own error keeps the gap open."""
        run, incumbent, strongest = self._run, self._incumbent, self.strongest
        if incumbent.is_within_gap:
            return
        wider = incumbent.gap + _NEARLY_DONE * self._bound_gap
        is_near = incumbent.cost <= incumbent.target_for(wider)
        if strongest.is_done and is_near and self._bound_gap > _FINAL_BOUND_GAP:
            self._bound_gap, strongest.is_done = _FINAL_BOUND_GAP, False
        # A weak level that is nearly solved has less to give than the next.
        bound = self._known_bound
        for level in self._levels:
            error = max(level.estimate - bound, 0)
            if not level.is_done and (
                level is strongest or error > _PRIMAL_WEIGHT * (strongest.estimate - bound)
            ):
                excess = _PRIMAL_WEIGHT * max(incumbent.cost - level.estimate, 0)
                share = np.clip(error / (error + excess or 1), *_TIGHTENING_SHARES)
                self._relax(level, run.remaining * share)
                return

    def _new_level(self, relaxed: Agreement | None) -> Level:
        space, variant = self._space, Variant(agreement=relaxed)
        model = FlowModel(space.locked, space.all_moves(), self._run, variant=variant)
        decomposition = model.decomposition(self._options, self.prices, self._first.duties)
        return Level(model, decomposition, relaxed is None)

    def _relax(self, level: Level, seconds: float) -> None:
        """For about so long. It also ends once the best plan is within the gap."""
        incumbent, before = self._incumbent, self._known_bound
        run = self._run.heard_by(incumbent.hear)
        if run.stopped:
            return
        incumbent.phase, cutoff, share = "bound", incumbent.cutoff, run.part(seconds)
        gap = self._bound_gap if level.is_true else max(self._bound_gap, _LOWER_LEVEL_GAP)
        if gap < _FIRST_BOUND_GAP:
            relaxation = level.decomposition.relax(
                share, gap=gap, patience=_PATIENCE, cutoff=cutoff
            )
        else:
            relaxed = None if level is self._levels[0] else self._levels[0].result
            relaxation = level.decomposition.certify(
                run, gap=gap, cutoff=cutoff, seconds=seconds, relaxed=relaxed
            )
        level.attempts += before == self._known_bound
        self._keep_multipliers(level, relaxation)
        error = level.estimate - self._known_bound
        is_near = 0 <= error <= _NEARLY_DONE * gap * level.estimate
        had_time, gain = share.remaining >= seconds / 2, self._known_bound - before
        is_stuck = had_time and (error < 0 or gain < _LEAST_PROGRESS * error)
        level.is_done = level.attempts >= _MOST_ATTEMPTS or is_near or is_stuck

    def _prove_roughly(self, level: Level) -> None:
        """However short the time, a plan should come with a bound that says something."""
        incumbent, enough = self._incumbent, self._incumbent.cutoff_for(_ROUGH_GAP)
        if self._known_bound < enough and not incumbent.solution.needs_repair:
            run, gap = self._run.heard_by(incumbent.hear), _LOWER_LEVEL_GAP
            seconds = run.remaining * _ROUGH_SHARE
            proof = level.decomposition.certify(run, gap=gap, cutoff=enough, seconds=seconds)
            self._keep_multipliers(level, proof)

    def _keep_multipliers(self, level: Level, relaxation: decomp.Relaxation) -> None:
        """The multipliers of the strongest level guide all that follows."""
        if relaxation.estimate is not None:
            level.result = relaxation
            if level is self.strongest:
                self.prices = level.model.prices(relaxation.duals)
