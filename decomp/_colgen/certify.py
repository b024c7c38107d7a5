"""A bound for a large node from few exact rounds, where those cost far more than heuristic ones.

The multipliers of an inexact master drift to wherever the heuristics overlook columns, and each
correction makes other columns attractive. So the master's steps shrink while ever better heuristics
price, and the rest is done without it: the multipliers of the rows that attractive columns fill are
lowered until pricing finds no more. That is Farley's scaling row by row. It makes no other column
attractive, so it ends within a few rounds, and loses about half of what one factor for all would.

An oracle may prune by bounds that ignore some of its rules. Near the optimal multipliers, columns
that break those rules look so good that it then proves nothing. Under the multipliers of the model
without those rules, the *anchor*, none does. So the proof is made at points between the two.
"""

import math
from collections import deque
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from decomp._colgen.loop import ColumnGeneration
from decomp._colgen.node import Node
from decomp._colgen.pricing_round import PricingResult
from decomp._colgen.stages import RESTING
from decomp._colgen.stopping import StoppingCriteria
from decomp._model.arrays import Floats
from decomp._model.standard_form import StandardForm
from decomp._runtime.run import Run
from decomp.master._sparse import SparseVectors

_FREE_SHARE = 0.3  # of the time, at most, for rounds with full steps
_ROUNDS_AT_REST = 6  # over which the estimate is watched
_AT_REST = 0.25  # of the gap: an estimate that moves less in those rounds has converged
_MOST_FREE_ROUNDS = 60  # with full steps, in case the estimate never comes to rest
_EARLY_ROUNDS = 8  # damped ones, at most, of each heuristic stage but the last
_EARLY_GAIN = 0.025  # of a column's cost: such a stage ends when no column gains more
_LATE_ROUNDS = 24  # at most, of the last heuristic stage
_DAMPED_ROUNDS = 5  # the first ones, which are always damped
_FALLING = (
    0.8  # while gains fall by this factor a round, later ones are not, as damping costs value
)
_LOSS = 0.4  # of the largest gain: about what lowering the multipliers costs the bound
_TIME_TO_DAMP = 20  # in rounds of the present kind: the time that the damped rounds need
_TIME_FOR_A_STAGE = 9  # likewise, for one more heuristic stage
_TIME_TO_LOWER = 4  # likewise, for the exact rounds at the end
_MOST_LOWERINGS = 8  # three to five usually do
_TOLERANCE = 0.1  # of the gap: a subproblem that gains no more is not priced again
_MARGIN = 0.25  # of the gap: a column is lowered so much further, which settles its near twins too

_FAR = 2  # times the gap: an anchor nearer to the estimate is of no help
_WAY = 0.4, 0.7, 1.0  # the shares of the way from the anchor at which a proof is made
_LEAST_RISE = 0.15  # of that way: a proof that cannot raise the bound by more is skipped
_MOST_GROWTH = 6  # of the time from one of them to the next; a slower one is given up


class Anchor(NamedTuple):
    """The multipliers and the bound of a relaxation with the same rows, in the form's sense."""

    duals: Floats
    bound: float


def certify(
    generation: ColumnGeneration,
    node: Node,
    run: Run,
    criteria: StoppingCriteria,
    seconds: float,
    anchor: Anchor | None = None,
) -> Iterator[None]:
    """Yields after each round. It plans to end within `seconds`, but finishes a proof."""
    plan, first = run.part(seconds), min(1, generation.options.heuristic_stages - 1)
    generation.begin_certifying(node, run, first)
    yield from _converge(generation, node, run, criteria, first, plan)
    duals, priced = yield from _damped_rounds(generation, node, run, criteria, first, plan)
    if anchor is None or anchor.bound >= node.estimate - _FAR * criteria.gap * abs(node.estimate):
        yield from _lower(generation, node, run, criteria, duals, priced)
    else:
        yield from _approach(generation, node, run, criteria, plan, anchor, duals)


def _approach(
    generation: ColumnGeneration,
    node: Node,
    run: Run,
    criteria: StoppingCriteria,
    plan: Run,
    anchor: Anchor,
    duals: Floats,
) -> Iterator[None]:
    """Proofs at points ever further from the anchor on the way to the duals, while they succeed."""
    stages = np.full(len(generation.form.subproblems), generation.options.heuristic_stages - 1)
    limits, rise = run, node.estimate - anchor.bound
    for share in _WAY:
        if share < 1 and anchor.bound + (share - _LEAST_RISE) * rise <= node.bound:
            continue
        started, before = run.seconds, node.bound
        between = anchor.duals + share * (duals - anchor.duals)
        between = generation.repaired(node, between)
        priced = generation.price_for_bound(node, between, limits, stages, -math.inf)
        yield
        yield from _lower(generation, node, limits, criteria, between, priced)
        seconds = run.seconds - started
        if node.bound <= before or plan.remaining < seconds or _is_met(node, criteria):
            return
        # Without a time limit, the result must not depend on the machine.
        limits = plan.part(_MOST_GROWTH * seconds) if plan.remaining < math.inf else run


def _lower(
    generation: ColumnGeneration,
    node: Node,
    run: Run,
    criteria: StoppingCriteria,
    duals: Floats,
    priced: PricingResult,
) -> Iterator[None]:
    """Lowers the multipliers under which columns were `priced`, until exact pricing finds none."""
    exact = generation.options.heuristic_stages
    for _ in range(_MOST_LOWERINGS):
        # Reduced costs only rise, so a subproblem's bound holds on.
        is_open = priced.bounds < -_TOLERANCE * criteria.gap * generation.scale
        if run.stopped or _is_met(node, criteria) or not is_open.any():
            return
        margin = _MARGIN * max(
            criteria.gap, generation.farley_reduction(node, duals, priced.solutions) / 2
        )
        duals = _lowered(generation.form, node, duals, priced.solutions, margin)
        stages = np.where(is_open, exact, RESTING)
        priced = generation.price_for_bound(node, duals, run, stages, priced.bounds)
        yield
        if not len(priced.solutions):
            return


def _converge(
    generation: ColumnGeneration,
    node: Node,
    run: Run,
    criteria: StoppingCriteria,
    stage: int,
    plan: Run,
) -> Iterator[None]:
    """Rounds with full steps, until the estimate is at rest."""
    share, recent = plan.part(plan.remaining * _FREE_SHARE), deque[float](maxlen=_ROUNDS_AT_REST)
    for _ in range(_MOST_FREE_ROUNDS):
        started = run.seconds
        generation.heuristic_round(node, run, stage)
        yield
        if share.stopped or plan.remaining <= _TIME_TO_DAMP * (run.seconds - started):
            return
        recent.append(node.estimate)
        spread = max(recent) - min(recent)
        if len(recent) == _ROUNDS_AT_REST and spread <= _AT_REST * criteria.gap * abs(
            node.estimate
        ):
            return


def _damped_rounds(
    generation: ColumnGeneration,
    node: Node,
    run: Run,
    criteria: StoppingCriteria,
    first: int,
    plan: Run,
) -> Generator[None, None, tuple[Floats, PricingResult]]:
    """Damped rounds at each stage from the `first` on. Returns the last duals and their pricing."""
    last, gains = generation.options.heuristic_stages - 1, list[float]()
    for stage in range(first, last + 1):
        stages = np.full(len(generation.form.subproblems), stage)
        for _ in range(_LATE_ROUNDS if stage == last else _EARLY_ROUNDS):
            started = run.seconds
            is_damped = len(gains) < _DAMPED_ROUNDS or gains[-1] > _FALLING * gains[-2]
            duals = generation.next_duals(node, run, is_damped=is_damped)
            priced = generation.price_for_bound(node, duals, run, stages, -math.inf)
            gains.append(generation.farley_reduction(node, duals, priced.solutions))
            yield
            rounds_left = plan.remaining / max(run.seconds - started, 1e-9)
            if rounds_left <= _TIME_TO_LOWER or _is_met(node, criteria):
                return duals, priced
            spare = (node.estimate - criteria.cutoff) / (abs(node.estimate) or 1)
            enough = max(criteria.gap, spare) / 2 / _LOSS
            if stage == last and gains[-1] <= enough:
                break
            if stage < last and gains[-1] <= _EARLY_GAIN and rounds_left > _TIME_FOR_A_STAGE:
                break
        if rounds_left <= _TIME_FOR_A_STAGE / 2:
            break
    return duals, priced


def _lowered(
    form: StandardForm, node: Node, duals: Floats, columns: SparseVectors, margin: float
) -> Floats:
    """Multipliers under which each of these columns earns less than its cost, by that share."""
    coefficients, weights = node.coefficients(form, columns), np.zeros(len(duals))
    weights[: form.model_rows] = (
        duals[: form.model_rows].clip(0) * ~form.can_decrease[: form.model_rows]
    )
    costs, worth = columns.dot(form.costs), coefficients.dot(weights)
    excess = coefficients.dot(duals) - costs + margin * np.abs(costs)
    shares = np.divide(excess, worth, out=np.zeros(len(worth)), where=worth > 0).clip(0, 1)
    factors = np.zeros(len(duals))
    np.maximum.at(factors, coefficients.indices, shares.repeat(np.diff(coefficients.starts)))
    return duals - factors * weights


def _is_met(node: Node, criteria: StoppingCriteria) -> bool:
    return node.bound >= min(criteria.cutoff, node.estimate - criteria.gap * abs(node.estimate))
