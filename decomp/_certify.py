"""A bound for a large node from few exact rounds, where those cost far more than heuristic ones.

The multipliers of an inexact master drift to wherever the heuristics overlook columns, and each
correction makes other columns attractive. So the master's steps shrink while ever better heuristics
price, and the rest is done without it: the multipliers of the rows that attractive columns fill are
lowered until pricing finds no more. That is Farley's scaling row by row. It makes no other column
attractive, so it ends within a few rounds, and loses about half of what one factor for all would.
"""

import math
from collections import deque
from collections.abc import Generator, Iterator

import numpy as np

from decomp._form import Form
from decomp._generation import ColumnGeneration
from decomp._goal import Goal
from decomp._model import Floats
from decomp._node import Node
from decomp._pricing_round import Priced
from decomp._run import Run
from decomp._stages import RESTING
from decomp.master._lines import Lines

_FREE_SHARE = 0.3  # of the time, at most, for rounds with full steps
_ROUNDS_AT_REST = 6  # in which the estimate moves by at most this share of the gap:
_AT_REST = 0.25
_MOST_FREE_ROUNDS = 60
_EARLY_ROUNDS = 8  # damped ones of each stage but the last, at most,
_EARLY_GAIN = 0.025  # or until its columns gain only this share of their cost
_LATE_ROUNDS = 24  # of the last heuristic stage
_DAMPED_ROUNDS = 5  # later ones are damped unless gains fall to this share, as damping costs value:
_FALLING = 0.8
_LOSS = 0.4  # of the largest gain: about what lowering the multipliers costs
# The time that later steps need, in rounds of the present one.
_TIME_TO_CALM_DOWN = 20
_TIME_FOR_A_STAGE = 9
_TIME_TO_LOWER = 4
_MOST_LOWERINGS = 8
_TOLERANCE = 0.1  # of the gap: a subproblem that gains no more is not priced again
_MARGIN = 0.25  # of the gap: a column is lowered so much further, which settles its near twins too


def certify(
    generation: ColumnGeneration, node: Node, run: Run, goal: Goal, seconds: float
) -> Iterator[None]:
    """Yields after each round. It plans to end within `seconds`, but finishes a proof."""
    plan, exact = run.part(seconds), generation.options.heuristic_stages
    first = min(1, exact - 1)
    generation.resume(node, run, first)
    yield from _converge(generation, node, run, goal, first, plan)
    duals, priced = yield from _calm_down(generation, node, run, goal, first, plan)
    for _ in range(_MOST_LOWERINGS):
        # Reduced costs only rise, so a subproblem's bound holds on.
        is_open = priced.bounds < -_TOLERANCE * goal.gap * generation.scale
        if run.stopped or _is_met(node, goal) or not is_open.any():
            return
        margin = _MARGIN * max(goal.gap, generation.shrinkage(node, duals, priced.origins) / 2)
        duals = _lowered(generation.form, node, duals, priced.origins, margin)
        stages = np.where(is_open, exact, RESTING)
        priced = generation.probe(node, duals, run, stages, priced.bounds)
        yield
        if not len(priced.origins):
            return


def _converge(
    generation: ColumnGeneration, node: Node, run: Run, goal: Goal, stage: int, plan: Run
) -> Iterator[None]:
    """Rounds with full steps, until the estimate is at rest."""
    share, recent = plan.part(plan.remaining * _FREE_SHARE), deque[float](maxlen=_ROUNDS_AT_REST)
    for _ in range(_MOST_FREE_ROUNDS):
        started = run.seconds
        generation.step(node, run, stage)
        yield
        if share.stopped or plan.remaining <= _TIME_TO_CALM_DOWN * (run.seconds - started):
            return
        recent.append(node.estimate)
        spread = max(recent) - min(recent)
        if len(recent) == _ROUNDS_AT_REST and spread <= _AT_REST * goal.gap * abs(node.estimate):
            return


def _calm_down(
    generation: ColumnGeneration, node: Node, run: Run, goal: Goal, first: int, plan: Run
) -> Generator[None, None, tuple[Floats, Priced]]:
    """Damped rounds at each stage from the `first` on. Returns the last duals and their pricing."""
    last, gains = generation.options.heuristic_stages - 1, list[float]()
    for stage in range(first, last + 1):
        stages = np.full(len(generation.form.subproblems), stage)
        for _ in range(_LATE_ROUNDS if stage == last else _EARLY_ROUNDS):
            started = run.seconds
            is_damped = len(gains) < _DAMPED_ROUNDS or gains[-1] > _FALLING * gains[-2]
            duals = generation.move(node, run, is_damped=is_damped)
            priced = generation.probe(node, duals, run, stages, -math.inf)
            gains.append(generation.shrinkage(node, duals, priced.origins))
            yield
            rounds_left = plan.remaining / max(run.seconds - started, 1e-9)
            if rounds_left <= _TIME_TO_LOWER or _is_met(node, goal):
                return duals, priced
            spare = (node.estimate - goal.cutoff) / (abs(node.estimate) or 1)
            enough = max(goal.gap, spare) / 2 / _LOSS
            if stage == last and gains[-1] <= enough:
                break
            if stage < last and gains[-1] <= _EARLY_GAIN and rounds_left > _TIME_FOR_A_STAGE:
                break
        if rounds_left <= _TIME_FOR_A_STAGE / 2:
            break
    return duals, priced


def _lowered(form: Form, node: Node, duals: Floats, columns: Lines, margin: float) -> Floats:
    """Multipliers under which each of these columns earns less than its cost, by that share."""
    images, weights = node.images(form, columns), np.zeros(len(duals))
    weights[: form.own_rows] = duals[: form.own_rows].clip(0) * ~form.can_fall[: form.own_rows]
    costs, worth = columns.dot(form.costs), images.dot(weights)
    excess = images.dot(duals) - costs + margin * np.abs(costs)
    shares = np.divide(excess, worth, out=np.zeros(len(worth)), where=worth > 0).clip(0, 1)
    factors = np.zeros(len(duals))
    np.maximum.at(factors, images.indices, shares.repeat(np.diff(images.starts)))
    return duals - factors * weights


def _is_met(node: Node, goal: Goal) -> bool:
    return node.bound >= min(goal.cutoff, node.estimate - goal.gap * abs(node.estimate))
