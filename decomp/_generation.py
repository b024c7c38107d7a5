"""Column generation: one round of master and pricing, repeated for a bound or for an estimate."""

import copy
import itertools
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from decomp._form import Form
from decomp._lagrangian import lagrangian_bound
from decomp._model import Floats
from decomp._node import Node
from decomp._options import Options
from decomp._pricing_round import Priced, price
from decomp._run import Run
from decomp._stages import Stages
from decomp.master._lp import LPMaster, UnboundedError
from decomp.master._master import Iterate, Master, Rows, cost_scale
from decomp.master._proximal import ProximalMaster, repair_duals

_PROXIMAL_FROM_ROWS = 500
# Reduced costs, in typical costs: what earns a place in the pool, what is the rounding of an LP
# solver, and what is small enough for an exact round to give a useful bound.
_ATTRACTIVE, _NOISE, _WORTH_A_PROOF = 1e-9, 1e-7, 0.03
_ROUNDS_PER_PROOF = 10
_IDLE_ROUNDS_BEFORE_LP = 200
_PENALTY_FACTOR, _PENALTY_RAISES = 100, 4
_FEASIBLE = 1e-7
# An estimate is good enough to dive on when it has hardly moved, in typical costs.
_STEADY_ROUNDS, _STEADY_SPREAD, _STEADY_VIOLATION = 3, 0.01, 0.1


class ColumnGeneration:
    """Solves the relaxations of one model's nodes.

    Attributes:
        scale: The size of a typical column's cost.
    """

    def __init__(self, form: Form, options: Options) -> None:
        self.form, self.options, self.scale = form, options, 1.0
        self._start(options.seed)
        self._sizes = form.row_sizes()
        self._penalty, self._raises = 0.0, 0
        self._at_zero: Floats | None = None

    def fork(self, seed: int) -> Self:
        """A twin with a master of its own, for use in another thread."""
        twin = copy.copy(self)
        twin._start(seed)
        return twin

    def _start(self, seed: int) -> None:
        options, large = self.options, len(self.form.row_lower) >= _PROXIMAL_FROM_ROWS
        proximal = options.master == "proximal" or (options.master == "auto" and large)
        self._master: Master = ProximalMaster(seed) if proximal else LPMaster(options.solver)
        self._stages = Stages(len(self.form.subproblems), options.heuristic_stages)

    def prove(self, node: Node, run: Run, gap: float) -> Iterator[None]:
        """Raises the node's bound to within `gap` of its relaxation; yields after each round."""
        stages, idle, recent = self._stages, 0, deque[float](maxlen=_ROUNDS_PER_PROOF)
        self._begin(node, run)
        for count in itertools.count(1):
            if run.stopped or node.bound == math.inf:
                return
            iterate = self._solve_master(node, run)
            due = count % _ROUNDS_PER_PROOF == 0 and stages.gain < _WORTH_A_PROOF
            exact = due or stages.gain < gap or stages.heuristics_are_spent
            self._price(node, iterate, run, exact=exact, proving=True)
            yield
            # An inexact master's estimate swings, and may meet the bound on its way.
            recent.append(node.estimate)
            distance = max(max(recent) - node.bound, iterate.doubt)
            if iterate.solved:
                distance = node.estimate - node.bound
            finished = iterate.solved and stages.was_exact and not stages.added
            if iterate.violation <= (_FEASIBLE if iterate.solved else 10 * gap):
                allowed = gap * max(abs(node.estimate), self.scale)
                if finished or distance <= allowed:
                    return
                if stages.added and max(max(recent) - min(recent), iterate.doubt) <= allowed / 4:
                    self._master.calm()
            elif finished:
                self._settle_feasibility(node, run)
                if not self._raise_penalty():
                    return
            # An inexact master that gets no further leaves the last word to an exact one.
            idle = 0 if stages.added or iterate.solved else idle + 1
            if idle == _IDLE_ROUNDS_BEFORE_LP:
                self._master = LPMaster(self.options.solver)

    def estimate(self, node: Node, run: Run, cutoff: float = math.inf, rounds: int = 30) -> None:
        """Brings the node's estimate near its relaxation's value, or clearly above the cutoff."""
        stages, recent = self._stages, deque[float](maxlen=_STEADY_ROUNDS)
        self._begin(node, run)
        for left in reversed(range(rounds)):
            if run.stopped:
                return
            iterate = self._solve_master(node, run)
            recent.append(node.estimate)
            if not left or (not iterate.solved and self._has_settled(recent, iterate, cutoff)):
                return
            stuck = iterate.violation > _FEASIBLE and stages.heuristics_are_spent and iterate.solved
            self._price(node, iterate, run, exact=stuck, proving=False)
            feasible = iterate.violation <= _FEASIBLE
            if iterate.solved and stages.heuristics_are_spent and (feasible or stages.was_exact):
                return

    def _has_settled(self, recent: deque[float], iterate: Iterate, cutoff: float) -> bool:
        steady = max(recent) - min(recent) <= _STEADY_SPREAD * self.scale
        hopeless = min(recent) > cutoff and recent[0] - recent[-1] < 0.2 * (recent[-1] - cutoff)
        enough = len(recent) == _STEADY_ROUNDS
        return enough and (hopeless or (steady and iterate.violation <= _STEADY_VIOLATION))

    def _begin(self, node: Node, run: Run) -> None:
        self._stages.restart()
        if not self._penalty:
            # The first columns, attractive or not, tell how large the costs are.
            node.add_columns(self.form, self._ask_all(node, 0, run).origins)
            self.scale = cost_scale(node.pool, node.duals * self._sizes)
            dearest = np.abs(node.pool.costs).max(initial=self.scale)
            self._penalty = _PENALTY_FACTOR * dearest / self._sizes.min(initial=1)

    def _raise_penalty(self) -> bool:
        if self._raises == _PENALTY_RAISES:
            return False
        self._penalty, self._raises = self._penalty * _PENALTY_FACTOR, self._raises + 1
        return True

    def _rows(self, node: Node) -> Rows:
        lower, upper = self.form.row_lower - node.activity, self.form.row_upper - node.activity
        return Rows(lower, upper, self._sizes, self._penalty)

    def _solve_master(self, node: Node, run: Run) -> Iterate:
        try:
            iterate = self._master.solve(
                node.pool, self._rows(node), node.duals, run.deadline, run.cancel_flag
            )
        except UnboundedError:
            if not self._raise_penalty():
                raise
            return self._solve_master(node, run)
        node.duals, node.violation = iterate.duals, iterate.violation
        node.estimate = self.form.offset + node.cost + iterate.estimate
        # The duals of violated rows show the penalty rather than the costs.
        if iterate.violation < (_FEASIBLE if iterate.solved else 0.5):
            self.scale = cost_scale(node.pool, node.duals * self._sizes)
        return iterate

    def _ask_all(self, node: Node, stage: int, run: Run) -> Priced:
        stages = np.full(len(self.form.subproblems), stage)
        return price(
            self.form, node.duals, node.forbidden, math.inf, stages, self._stages.exact, run
        )

    def _price(self, node: Node, iterate: Iterate, run: Run, *, exact: bool, proving: bool) -> None:
        stages, duals = self._stages, iterate.duals
        plan = stages.plan(exact=exact, may_rest=not iterate.solved)
        if proving and stages.was_exact and not iterate.solved and node.pool.ordinary:
            duals = repair_duals(node.pool, self._rows(node), duals)
        unit = min(self.scale, cost_scale(node.pool, np.zeros(0)))
        priced = price(
            self.form, duals, node.forbidden, -_ATTRACTIVE * unit, plan, stages.exact, run
        )
        if proving:
            at_zero = self._bounds_at_zero(run)
            noise = unit * (_NOISE if iterate.solved else 2 * _ATTRACTIVE)
            bound = lagrangian_bound(self.form, node, duals, priced.bounds, at_zero, noise)
            node.bound = max(node.bound, bound)
        node.shed_columns()
        stages.record(plan, -priced.best / self.scale, node.add_columns(self.form, priced.origins))

    def _bounds_at_zero(self, run: Run) -> Floats:
        """What a column of each subproblem costs at least."""
        form = self.form
        if self._at_zero is None:
            if (form.costs >= 0).all() and form.costs[form.units].all():
                self._at_zero = form.costs[form.units]
            else:
                bounds = self._ask_all(Node.root(form), self._stages.exact, run).bounds
                if run.stopped:
                    return bounds
                self._at_zero = bounds
        return self._at_zero

    def _settle_feasibility(self, node: Node, run: Run) -> None:
        """Phase 1: proves the node infeasible, or adds the columns that make it feasible."""
        if not self.form.costs.any() and not self.form.ordinary.costs.any():
            if node.bound > self.form.offset + 1e-6 * self._penalty:
                node.bound = math.inf
            return
        form = self.form.without_costs()
        blank = Node.root(form)
        trial = replace(node, pool=blank.pool, duals=blank.duals, cost=0.0, bound=-math.inf)
        trial.add_columns(form, node.pool.generated())
        phase_one = ColumnGeneration(form, replace(self.options, master="lp"))
        for _ in phase_one.prove(trial, run, _FEASIBLE):
            pass
        node.add_columns(self.form, trial.pool.generated())
        if trial.bound == math.inf:
            node.bound = math.inf
