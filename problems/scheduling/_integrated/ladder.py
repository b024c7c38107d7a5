"""The relaxations of one scope, from the cheapest to the true one: multipliers and bounds."""

import math
from dataclasses import dataclass, replace

import numpy as np

import decomp
from decomp.pricing.duties import Agreement
from decomp.problems.scheduling._duties.effort import HEURISTIC_STAGES
from decomp.problems.scheduling._integrated.flow_model import FlowModel
from decomp.problems.scheduling._integrated.formulation import Restriction
from decomp.problems.scheduling._integrated.prices import Prices
from decomp.problems.scheduling._integrated.record import Record
from decomp.problems.scheduling._integrated.scope import Scope

# Shares of the time that is left.
ESTIMATE_SHARE = 0.35  # for multipliers to dive from
_BOUND_SHARE = 0.35
_AMPLE = 0.15  # if the multipliers took more, the bound leaves more to the dive:
_HASTY_BOUND_SHARE = 0.25
_ROUGH_SHARE = 0.6  # for a bound within this gap, if the multipliers were cut short:
_ROUGH_GAP = 0.18
_TIGHTENING_SHARES = 0.15, 0.8  # the least and the most
# A percent between plan and relaxation is about as hard to close as three of the bound's own error.
_PRIMAL_WEIGHT = 0.3

# The least that is of any use, in rounds such as those for the multipliers.
_ROUNDS_OF_A_PROOF = 25
_ROUNDS_OF_A_DIVE = 35

_FIRST_BOUND_GAP = 1e-3  # small beside the integer gap, which is a percent or so,
_SHARE_OF_THE_AIM = 1 / 8  # or beside the gap that is asked for
_FINAL_BOUND_GAP = 2e-5  # once the bound's own error is what keeps the gap open
_LOWER_RUNG_GAP = 2e-3  # the true model lies above it by more than that
_NEARLY_DONE = 2.5  # times the gap: a relaxation cut short within it is not taken up again
_PATIENCE = 12  # idle rounds of a relaxation, before it proves what it has
_MOST_ATTEMPTS = 3  # in vain, after which a proof is taken to be out of reach


@dataclass(eq=False)
class Rung:
    """A relaxation.

    Attributes:
        estimate: Of its value.
        attempts: How often it was worked on without raising the bound.
        is_done: Whether more work on its bound would gain nothing.
    """

    model: FlowModel
    decomposition: decomp.Decomposition
    is_true: bool
    estimate: float = -math.inf
    attempts: int = 0
    is_done: bool = False


class Ladder:
    """Proves bounds for the record.

    Without its break rules an agreement is a relaxation that is far cheaper to price and mostly
    nearly as strong, so that comes first.

    Attributes:
        prices: Those of the highest rung so far.
        can_dive: Whether the climb has left the time for that. If not, it may have ended early.
    """

    def __init__(
        self, scope: Scope, record: Record, prices: Prices, options: decomp.Options, run: decomp.Run
    ) -> None:
        self._scope, self._record, self._run = scope, record, run
        self._options = replace(options, heuristic_stages=HEURISTIC_STAGES)
        self.prices, self._first = prices, record.best
        self._bound_gap, self.can_dive = _FIRST_BOUND_GAP, False
        self._rungs: list[Rung] = []

    @property
    def top(self) -> Rung:
        """The true model, unless the climb ended early."""
        return self._rungs[-1]

    def climb(self, gap: float) -> None:
        """Multipliers for each rung, and its bound unless they were cut short."""
        run, agreement = self._run, self._scope.crew.agreement
        self._bound_gap = max(_FIRST_BOUND_GAP, _SHARE_OF_THE_AIM * gap)
        plain = tuple(replace(kind, break_rules=()) for kind in agreement.types)
        agreements = [replace(agreement, types=plain)] * (plain != agreement.types) + [None]
        for relaxed in agreements:
            if run.stopped:
                return
            self._record.phase, left = "bound", run.remaining
            self._rungs.append(rung := self._new_rung(relaxed))
            share = run.part(left * ESTIMATE_SHARE / len(agreements) ** 0.5)
            started, relaxation = run.seconds, rung.decomposition.estimate(share)
            self._learn(rung, relaxation)
            round_seconds = (run.seconds - started) / max(relaxation.rounds, 1)
            self.can_dive = run.remaining > _ROUNDS_OF_A_DIVE * round_seconds
            if not share.stopped:
                is_ample = run.remaining >= (1 - _AMPLE) * left
                part = _BOUND_SHARE if is_ample else _HASTY_BOUND_SHARE
                self._relax(rung, gap, run.remaining * part / len(agreements))
            elif run.remaining > _ROUNDS_OF_A_PROOF * round_seconds:
                self._prove_roughly(rung)
            if not self.can_dive:
                return

    def tighten(self, gap: float) -> None:
        """Goes on with a relaxation that was cut short, or whose own error keeps the gap open."""
        run, record, top = self._run, self._record, self.top
        if record.is_within(gap):
            return
        is_near = record.is_within(gap + _NEARLY_DONE * self._bound_gap)
        if top.is_done and is_near and self._bound_gap > _FINAL_BOUND_GAP:
            self._bound_gap, top.is_done = _FINAL_BOUND_GAP, False
        # A low rung that is nearly solved has less to give than the next.
        bound = record.penalised_bound or 0.0
        for rung in self._rungs:
            error = max(rung.estimate - bound, 0)
            if not rung.is_done and (
                rung is top or error > _PRIMAL_WEIGHT * (top.estimate - bound)
            ):
                excess = _PRIMAL_WEIGHT * max(record.best.penalised_cost - rung.estimate, 0)
                share = np.clip(error / (error + excess or 1), *_TIGHTENING_SHARES)
                self._relax(rung, gap, run.remaining * share)
                return

    def _new_rung(self, relaxed: Agreement | None) -> Rung:
        scope, restriction = self._scope, Restriction(agreement=relaxed)
        model = FlowModel(scope.locked, scope.all_moves(), self._run, restriction=restriction)
        decomposition = model.decomposition(self._options, self.prices, self._first.duties)
        return Rung(model, decomposition, relaxed is None)

    def _relax(self, rung: Rung, aim: float, seconds: float) -> None:
        """For about so long. It also ends once the best plan is within the gap `aim`."""
        record, before = self._record, self._record.penalised_bound
        run = self._run.heard_by(record.hear_bound)
        if run.stopped:
            return
        record.phase, cutoff, share = "bound", record.bound_needed(aim), run.part(seconds)
        gap = self._bound_gap if rung.is_true else max(self._bound_gap, _LOWER_RUNG_GAP)
        if gap < _FIRST_BOUND_GAP:
            relaxation = rung.decomposition.relax(share, gap=gap, patience=_PATIENCE, cutoff=cutoff)
        else:
            relaxation = rung.decomposition.certify(run, gap=gap, cutoff=cutoff, seconds=seconds)
        rung.attempts += before == record.penalised_bound
        self._learn(rung, relaxation)
        error = rung.estimate - (record.penalised_bound or 0)
        is_near = 0 <= error <= _NEARLY_DONE * gap * rung.estimate
        had_time = share.remaining >= seconds / 2
        rung.is_done = rung.attempts >= _MOST_ATTEMPTS or is_near or had_time

    def _prove_roughly(self, rung: Rung) -> None:
        """However short the time, a plan should come with a bound that says something."""
        record, enough = self._record, self._record.bound_needed(_ROUGH_GAP)
        if (record.penalised_bound or 0) < enough and not record.best.needs_mending:
            run, gap = self._run.heard_by(record.hear_bound), _LOWER_RUNG_GAP
            seconds = run.remaining * _ROUGH_SHARE
            proof = rung.decomposition.certify(run, gap=gap, cutoff=enough, seconds=seconds)
            self._learn(rung, proof)

    def _learn(self, rung: Rung, relaxation: decomp.Relaxation) -> None:
        """The multipliers of the highest rung guide all that follows."""
        if relaxation.estimate is not None:
            rung.estimate = relaxation.estimate
            if rung is self.top:
                self.prices = rung.model.prices(relaxation.duals)
