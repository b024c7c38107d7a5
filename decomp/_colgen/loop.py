"""Column generation: rounds of master and pricing, repeated for a bound or for an estimate.

A round solves the restricted master for multipliers, asks the oracles for columns of negative
reduced cost under them, and adds those to the pool. With the oracles' bounds, it also gives a
Lagrangian bound. docs/mathematics/framework.md has the formulas.

Pricing has *stages*, from quick heuristics to the *exact* one, which alone must prove a bound. The
master's value, the *estimate*, proves nothing. The proximal master and the other first-order
methods are *inexact*: their primal values miss the rows a little. A node is *large* if its solution
has so many columns that those errors outweigh what pricing overlooks.
"""

import copy
import itertools
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from decomp._colgen.dispatcher import PricingDispatcher
from decomp._colgen.lagrangian_bound import lagrangian_bound
from decomp._colgen.master_switch import MasterSwitch
from decomp._colgen.node import Node
from decomp._colgen.pricing_round import PricingResult, PricingRound
from decomp._colgen.stages import RESTING, PricingStages
from decomp._colgen.stopping import FEASIBLE, StoppingCriteria
from decomp._model.arrays import Floats
from decomp._model.options import Options
from decomp._model.standard_form import StandardForm
from decomp._runtime.events import Progress
from decomp._runtime.run import Run
from decomp.master._backends.interface import UnboundedError
from decomp.master._dual_method import Iterate, Rows, cost_scale
from decomp.master._methods.proximal import repair_duals
from decomp.master._sparse import SparseVectors, least_by_group

# Reduced costs, as shares of a typical column's cost:
_ATTRACTIVE = 1e-9  # a column that gains more enters the pool
_NOISE = 1e-7  # so much is the rounding of an LP solver
_WORTH_A_PROOF = 0.03  # while heuristic pricing gains more, an exact round would prove little

_ROUNDS_PER_PROOF = 10  # so that the bound keeps up with the estimate
_ROUNDS_PER_CHEAP_PROOF = 3  # where some subproblems are priced exactly anyway
_FEWEST_IDLE_ROUNDS = 10  # without a new column, and one for every two rows; then an LP takes over
_MOST_IDLE_ROUNDS = 200  # the cap on that number
_PENALTY_FACTOR = 100  # the price of missing a row, in dearest columns; also its factor when raised
_PENALTY_RAISES = 4  # at most, as a larger penalty would drown the costs in rounding
_NEARLY_PROVED = 0.25  # of the gap: an estimate that swings less only waits for its bound
_NEARLY_MET = 0.5  # a violation under which inexact multipliers tell the size of the costs
_HOPELESS = 0.2  # of its height over the cutoff: an estimate that falls less will not get there
_LP_ROWS = 500  # under so many rows, subset-row cuts make `auto` use the LP
_TOLERANCE = 0.2  # of the bound's error: what the oracles' bounds may lack together
_MOST_ERROR = 0.1  # of a typical cost: the cap on that error for one column
_RESCALING = 10  # a row is scaled anew once columns have entries so many times the matrix's

# An estimate is steady enough to dive on:
_STEADY_ROUNDS = 3  # if in so many rounds
_STEADY_SPREAD = 0.01  # it has moved by at most this share of a typical cost,
_STEADY_VIOLATION = 0.1  # and the rows are missed by no more than this
_MOST_NOISE = 3.5  # caps the noise factor there, as a violation of a half may be a dead end

# In a large node:
_ROUNDS_AT_REST = 6  # the next pricing stage begins when over so many rounds
_AT_REST = 6e-4  # the estimate has moved by at most this share of itself
_UNSEEN = 1.1  # how much more than the best column found another may gain
_MOST_REDUCTION = 0.04  # of the duals; if Farley's bound gives up more, it is not worth a round
_WORTHWHILE_LOSS = 0.7  # nor if it loses more than this share of the error that the bound has now
_LAST_CHANCE = 3.0  # with time for fewer exact rounds, any gain in the bound is worth one
_CLOSING_ROUNDS = 40  # the final proof takes about as long as so many heuristic rounds
_TIMED_ROUNDS = 2  # that are timed before this is reckoned


@dataclass
class _Work:
    """What a column generation and all its forks have done, for the log."""

    columns: int = 0
    master_seconds: float = 0.0
    oracle_seconds: float = 0.0


class ColumnGeneration:
    """Solves the relaxations of one model's nodes.

    Attributes:
        scale: The size of a typical column's cost.
        rounds: How many it has made: a measure of work that does not depend on the machine.
        uses_first_stage: Whether large nodes get the first pricing stage, to save time.
    """

    def __init__(self, form: StandardForm, options: Options) -> None:
        self.form, self.options, self.scale = form, options, 1.0
        self._start(options.seed, is_cold=True)
        self._row_sizes = form.row_sizes
        self._penalty, self._raises = 0.0, 0
        # In a large node the gains show the master's errors, and not what a stage overlooks. So
        # there the next stage begins only when the estimate has come to rest.
        self._stage_when_large, self.uses_first_stage = 0, False
        self._bounds_at_zero: Floats | None = None
        self._dispatcher, self._work = PricingDispatcher(form.subproblems), _Work()

    def fork(self, seed: int) -> Self:
        """A twin with a master of its own, for use in another thread or another part of a tree."""
        twin = copy.copy(self)
        twin._start(seed, is_cold=False)
        return twin

    def _start(self, seed: int, *, is_cold: bool) -> None:
        options, form, self.rounds = self.options, self.form, 0
        sizes = len(form.row_lower), len(form.subproblems)
        self._masters = MasterSwitch(options, *sizes, seed, is_cold=is_cold)
        self._stages = PricingStages(len(self.form.subproblems), options.heuristic_stages)

    def reprice(self, form: StandardForm) -> None:
        """Goes on with a form that differs only in its costs."""
        self.form, self._bounds_at_zero = form, None
        if not self._masters.forget_costs():
            rounds = self.rounds
            self._start(self.options.seed, is_cold=False)
            self.rounds = rounds

    def report(self, run: Run, event: Progress) -> None:
        """Tells the run's listener of the event, with the work so far."""
        run._tell(replace(event, master=self._masters.current.name, **vars(self._work)))

    def prove(self, node: Node, run: Run, criteria: StoppingCriteria) -> Iterator[None]:
        """Raises the node's bound until the criteria are met; yields after each round."""
        stages, idle_rounds, is_closing = self._stages, 0, False
        recent = deque[float](maxlen=_ROUNDS_PER_PROOF)  # estimates
        at_this_stage = deque[float](maxlen=_ROUNDS_AT_REST)
        closing, quickest_round = criteria.closing_seconds, math.inf
        self._begin(node, run)
        # A nearly feasible estimate shows that stage 0 has done its work, so go on with stage 1.
        if node.is_large and node.estimate > -math.inf and node.violation < 1:
            self._stage_when_large = max(self._stage_when_large, 1)
        if criteria.needs_vertex:
            self._masters.turn_to_lp()
        for count in itertools.count(1):
            if run.stopped or node.bound >= criteria.cutoff:
                return
            started, iterate = run.seconds, self._solve_master(node, run)
            if node.bound == math.inf:
                return
            # Near the deadline, the steps are damped so that exact pricing can prove the estimate.
            if count > _TIMED_ROUNDS and not is_closing and node.is_large and closing:
                closing = max(closing, min(_CLOSING_ROUNDS * quickest_round, run.remaining))
            was_closing, is_closing = is_closing, run.remaining <= closing
            if is_closing:
                self._masters.current.damp()
            exact = self._is_proof_due(node, count, was_closing, is_closing)
            # While the heuristics still gain much, damped steps do more than a dear proof.
            if node.is_large and run.remaining > closing / 2:
                exact &= stages.gain < _WORTH_A_PROOF
            exact |= stages.gain < criteria.gap or stages.heuristics_exhausted
            self._price(node, iterate, run, exact=exact, proving=True)
            quickest_round = min(quickest_round, run.seconds - started)
            yield
            recent.append(node.estimate)
            at_this_stage.append(node.estimate)
            if _is_at_rest(node, at_this_stage):
                self._stage_when_large += 1
                at_this_stage.clear()
            if self._is_last_round(node, iterate, recent, criteria, run):
                return
            # An inexact master that gets no further leaves the last word to an LP.
            idle_rounds = 0 if stages.added or iterate.primal_optimal else idle_rounds + 1
            patience = min(_FEWEST_IDLE_ROUNDS + len(node.duals) // 2, _MOST_IDLE_ROUNDS)
            if iterate.stalled or idle_rounds == patience:
                self._masters.turn_to_lp()
            elif not (criteria.needs_vertex or is_closing):
                self._masters.watch(iterate, stages.gain, self.scale)

    def _is_proof_due(self, node: Node, count: int, was_closing: bool, is_closing: bool) -> bool:
        """Whether this round should be exact, though heuristic pricing still finds columns."""
        stages = self._stages
        if is_closing and (not was_closing or stages.lag_behind_exact):
            return True
        if stages.are_partly_exact:
            return count % _ROUNDS_PER_CHEAP_PROOF == 0
        has_stages_left = node.is_large and self._stage_when_large < stages.exact_stage
        is_worthwhile = stages.gain < _WORTH_A_PROOF and not has_stages_left
        return count % _ROUNDS_PER_PROOF == 0 and (is_worthwhile or is_closing)

    def _is_last_round(
        self, node: Node, iterate: Iterate, recent: deque[float], stop: StoppingCriteria, run: Run
    ) -> bool:
        """Tests the criteria. If the node is close to meeting them, it damps the master's step."""
        # A degenerate LP may leave multipliers at the penalty, which then inflate the scale.
        scale = self._tolerance_unit(node) if stop.needs_vertex else self.scale
        stages, allowed = self._stages, stop.gap * max(abs(node.estimate), scale)
        if stop.allows_early_branching(iterate, recent, node.bound):
            return True
        if stop.closing_seconds == math.inf and abs(node.estimate - node.bound) <= allowed:
            return True
        is_priced_out = iterate.dual_optimal and stages.was_exact and not stages.added
        if stop.is_feasible(iterate):
            # An inexact master's estimate swings, and may meet the bound on its way.
            highest = node.estimate if iterate.primal_optimal else max(recent)
            error = 0 if iterate.primal_optimal else iterate.complementarity_error
            bound = self.form.rounded(node.bound) if stop.rounding else node.bound
            if is_priced_out or max(highest - bound, error) <= allowed:
                return True
            if stages.added and max(max(recent) - min(recent), error) <= _NEARLY_PROVED * allowed:
                self._masters.current.damp()
            return False
        is_priced_out |= node.primal_optimal and node.bound >= node.estimate - allowed
        return is_priced_out and node.bound < stop.cutoff and not self._mend_missed_rows(node, run)

    def _mend_missed_rows(self, node: Node, run: Run) -> bool:
        """No column helps, so the node is infeasible or the penalty too low. Says if to go on."""
        is_feasible = self._phase_one(node, run)
        return node.bound < math.inf and self._raise_penalty(node, for_good=is_feasible)

    def estimate(
        self,
        node: Node,
        run: Run,
        cutoff: float = math.inf,
        rounds: int = 30,
        *,
        needs_vertex: bool = False,
    ) -> None:
        """Brings the node's estimate near its relaxation's value, or clearly above the cutoff.

        `needs_vertex` asks for the values of an LP, whatever the chosen master.
        """
        stages, recent = self._stages, deque[float](maxlen=_STEADY_ROUNDS)
        self._begin(node, run)
        if needs_vertex:
            self._masters.turn_to_lp()
        for left in reversed(range(rounds)):
            if run.stopped:
                return
            iterate = self._solve_master(node, run)
            recent.append(node.estimate)
            if node.bound == math.inf:
                return
            if not left or (not iterate.primal_optimal and self._is_steady(node, recent, cutoff)):
                return
            stuck = (
                iterate.violation > FEASIBLE
                and stages.heuristics_exhausted
                and iterate.dual_optimal
            )
            self._price(node, iterate, run, exact=stuck, proving=False)
            feasible = iterate.violation <= FEASIBLE
            if (
                iterate.dual_optimal
                and stages.heuristics_exhausted
                and (feasible or stages.was_exact)
            ):
                return
            if iterate.stalled:
                self._masters.turn_to_lp()

    def begin_certifying(self, node: Node, run: Run, stage: int) -> None:
        """Prepares for `certify`. From now on, large nodes get at least this pricing stage."""
        self._begin(node, run)
        self._stage_when_large = max(self._stage_when_large, stage)

    def heuristic_round(self, node: Node, run: Run, stage: int) -> None:
        """One usual round at a heuristic stage."""
        iterate = self._solve_master(node, run)
        plan = self._stages.plan(exact=False, may_rest=True, stage=stage)
        self._add_columns(node, plan, self._price_at(node, iterate.duals, plan, run))

    def next_duals(self, node: Node, run: Run, *, is_damped: bool) -> Floats:
        """The master's half of a round. Returns duals under which no ordinary variable gains."""
        if is_damped:
            self._masters.current.damp()
        self._solve_master(node, run)
        return self._repaired(node)

    def repaired(self, node: Node, duals: Floats) -> Floats:
        """The nearest multipliers that give no reward for raising an ordinary variable."""
        return repair_duals(node.pool, self._rows, duals) if node.pool.ordinary else duals

    def price_for_bound(
        self, node: Node, duals: Floats, run: Run, plan: NDArray[np.intp], known: Floats | float
    ) -> PricingResult:
        """The other half, for a bound. By subproblem: its stage, and a bound that is `known`."""
        priced = self._price_at(node, duals, plan, run)
        priced = replace(priced, bounds=np.maximum(priced.bounds, known))
        self._raise_bound(node, duals, priced, 2 * _ATTRACTIVE * self._tolerance_unit(node), run)
        self._add_columns(node, plan, priced)
        return priced

    def cheapest_columns(
        self, node: Node, asked: NDArray[np.bool_], stage: int, run: Run
    ) -> tuple[SparseVectors, Floats]:
        """The best column that the stage finds for each of these subproblems, and their bounds."""
        self.rounds += 1
        pricing, form = PricingRound(self.form, node, node.duals, run), self.form
        priced = self._timed(pricing, math.inf, np.where(asked, stage, RESTING), run)
        columns = priced.solutions
        best = least_by_group(columns.dot(pricing.reduced), form.owners(columns.ends()), len(asked))
        return columns.take(best[best >= 0]), priced.bounds[asked]

    def farley_reduction(self, node: Node, duals: Floats, columns: SparseVectors) -> float:
        """The share of the duals to give up so that none of these columns is attractive."""
        costs = columns.dot(self.form.costs)
        if (costs <= 0).any():
            return 1.0
        worth = node.coefficients(self.form, columns).dot(duals)
        return float(1 - (costs / np.maximum(worth, costs)).min(initial=1))

    def _is_steady(self, node: Node, recent: deque[float], cutoff: float) -> bool:
        """Whether further rounds would tell a dive nothing new."""
        noise_factor = node.noise_factor
        steady = max(recent) - min(recent) <= _STEADY_SPREAD * noise_factor**2 * self.scale
        hopeless = min(recent) > cutoff and recent[0] - recent[-1] < _HOPELESS * (
            recent[-1] - cutoff
        )
        enough = len(recent) == _STEADY_ROUNDS
        return enough and (
            hopeless
            or (steady and node.violation <= _STEADY_VIOLATION * min(noise_factor, _MOST_NOISE))
        )

    def _begin(self, node: Node, run: Run) -> None:
        """Sets up the master's rows for a node. At the first one, it measures the costs."""
        self._stages.restart()
        self._node_raises = self._raises
        self._masters.restart(len(node.duals))
        # Subset rows make every round dear, and an LP needs far fewer rounds with them.
        if (
            self.options.master == "auto"
            and node.dynamic.is_subset_row.any()
            and len(node.duals) < _LP_ROWS
        ):
            self._masters.turn_to_lp()
        if not self._penalty:
            # The first columns, attractive or not, tell how large the costs are.
            self._work.columns += node.add_columns(self.form, self._ask_all(node, 0, run).solutions)
            if self.form.has_amounts:
                self._measure_rows(node.pool.generated())
            sizes = np.append(self._row_sizes, node.dynamic.sizes)
            self.scale = cost_scale(node.pool, node.duals * sizes)
            dearest = np.abs(np.append(node.pool.costs, self.form.costs)).max(initial=self.scale)
            self._penalty = _PENALTY_FACTOR * dearest / self._row_sizes.min(initial=1)
        sizes = np.append(self._row_sizes, node.dynamic.sizes)
        keys = np.concatenate([np.arange(len(self._row_sizes)), node.dynamic.keys])
        lower, upper = node.row_bounds(self.form)
        convexity, copies = self.form.convexity, node.copies(self.form)
        self._rows = Rows(lower, upper, sizes, keys, self._penalty, convexity, copies)

    def _raise_penalty(self, node: Node, *, for_good: bool) -> bool:
        """Makes missing a row dearer, and says whether it could.

        It is raised `for_good` only where the rows can be met. Elsewhere it only lifts the node's
        bound, and would harm later nodes.
        """
        if self._node_raises == _PENALTY_RAISES:
            return False
        dearest = float(np.abs(node.pool.costs).max(initial=self._rows.penalty))
        self._rows = replace(self._rows, penalty=_PENALTY_FACTOR * dearest)
        self._node_raises += 1
        if for_good:
            self._penalty, self._raises = self._rows.penalty, self._node_raises
        self._masters.current.restart()
        return True

    def _solve_master(self, node: Node, run: Run) -> Iterate:
        """The master's half of a round: sets the node's multipliers, values and estimate."""
        self.rounds += 1
        started = run.seconds
        try:
            iterate = self._masters.current.solve(
                node.pool, self._rows, node.duals, run.deadline, run.cancel_flag
            )
        except UnboundedError:
            if self._raise_penalty(node, for_good=True):
                return self._solve_master(node, run)
            # A ray of the master is one of the model only if the rows can be met at all.
            self._phase_one(node, run)
            if node.bound < math.inf and not run.stopped:
                raise
            iterate = Iterate(
                node.duals, math.inf, math.inf, 0.0, primal_optimal=False, dual_optimal=False
            )
        self._work.master_seconds += run.seconds - started
        node.duals, node.violation, node.primal_optimal = (
            iterate.duals,
            iterate.violation,
            iterate.primal_optimal,
        )
        node.estimate = self.form.offset + node.cost + iterate.estimate
        # The duals of violated rows show the penalty rather than the costs.
        if iterate.violation < (FEASIBLE if iterate.primal_optimal else _NEARLY_MET):
            self.scale = cost_scale(node.pool, node.duals * self._rows.sizes)
        return iterate

    def _ask_all(self, node: Node, stage: int, run: Run) -> PricingResult:
        stages = np.full(len(self.form.subproblems), stage)
        pricing = PricingRound(self.form, node, node.duals, run, debug=self.options.debug)
        return self._timed(pricing, math.inf, stages, run)

    def _timed(
        self, pricing: PricingRound, cutoff: float, stages: NDArray[np.intp], run: Run
    ) -> PricingResult:
        started = run.seconds
        priced = pricing.price(cutoff, stages, self._stages.exact_stage, self._dispatcher)
        self._work.oracle_seconds += run.seconds - started
        return priced

    def _price(self, node: Node, iterate: Iterate, run: Run, *, exact: bool, proving: bool) -> None:
        """The oracles' half of a round: adds columns and, if `proving`, raises the bound."""
        stages, duals = self._stages, iterate.duals
        stage = (0 if self.uses_first_stage else self._stage_when_large) if node.is_large else None
        plan = stages.plan(exact=exact, may_rest=not iterate.primal_optimal, stage=stage)
        if proving and stages.was_exact:
            duals = self._repaired(node)
        tolerance = 0 if iterate.dual_optimal else self._tolerance(node, iterate)
        started, priced = run.seconds, self._price_at(node, duals, plan, run, tolerance)
        if proving:
            noise = self._tolerance_unit(node) * (
                _NOISE if iterate.dual_optimal else 2 * _ATTRACTIVE
            )
            self._raise_bound(node, duals, priced, noise, run)
            if stages.was_exact and node.is_large:
                is_last = run.remaining < _LAST_CHANCE * (run.seconds - started)
                self._prove_at_scaled_duals(node, duals, priced, noise, run, is_last=is_last)
        self._add_columns(node, plan, priced)

    def _tolerance(self, node: Node, iterate: Iterate) -> float:
        """What one oracle's bound may lack, while the node's lacks far more."""
        columns = max(self._rows.copies[:, 1].clip(1, len(node.duals) + 1).sum(), 1)
        error = max(abs(node.estimate - node.bound), iterate.complementarity_error) / columns
        return float(_TOLERANCE * min(error, _MOST_ERROR * self.scale))

    def _tolerance_unit(self, node: Node) -> float:
        """What the tolerances on reduced costs are relative to."""
        return min(self.scale, cost_scale(node.pool, np.zeros(0)))

    def _repaired(self, node: Node) -> Floats:
        return node.duals if node.primal_optimal else self.repaired(node, node.duals)

    def _price_at(
        self, node: Node, duals: Floats, plan: NDArray[np.intp], run: Run, tolerance: float = 0.0
    ) -> PricingResult:
        pricing = PricingRound(
            self.form, node, duals, run, debug=self.options.debug, tolerance=tolerance
        )
        cutoff = -_ATTRACTIVE * self._tolerance_unit(node)
        priced = self._timed(pricing, cutoff, plan, run)
        if self.options.debug:
            pricing.check_against_pool(priced)
        return priced

    def _add_columns(self, node: Node, plan: NDArray[np.intp], priced: PricingResult) -> None:
        node.prune_pool()
        added = node.add_columns(self.form, priced.solutions)
        self._work.columns += added
        if added and self.form.has_amounts and self._measure_rows(priced.solutions):
            sizes = np.append(self._row_sizes, node.dynamic.sizes)
            self._rows = replace(self._rows, sizes=sizes)
        self._stages.record(plan, -priced.best / self.scale, added, proved=priced.proved)

    def _measure_rows(self, solutions: SparseVectors) -> bool:
        """Scales the rows by the columns' entries, of which the matrix says little; says if so."""
        coefficients, largest = solutions.times(self.form.matrix), np.zeros(len(self._row_sizes))
        np.maximum.at(largest, coefficients.indices, np.abs(coefficients.entries))
        has_grown = largest > np.maximum(2 * self._row_sizes, _RESCALING * self.form.row_sizes)
        self._row_sizes = np.where(has_grown, largest, self._row_sizes)
        return bool(has_grown.any())

    def _raise_bound(
        self, node: Node, duals: Floats, priced: PricingResult, noise: float, run: Run
    ) -> None:
        bound, certificate = lagrangian_bound(
            self.form, node, self._rows, duals, priced.bounds, lambda: self._least_costs(run), noise
        )
        node.bound = max(node.bound, bound)
        if certificate is not None and (
            node.certificate is None or certificate.value > node.certificate.value
        ):
            node.certificate = certificate

    def _prove_at_scaled_duals(
        self,
        node: Node,
        duals: Floats,
        priced: PricingResult,
        noise: float,
        run: Run,
        *,
        is_last: bool,
    ) -> None:
        """Prices again under duals so much smaller that no column just found is attractive.

        This is Farley's bound with each column's own cost in place of the least, and oracles prove
        it sooner, since they prune more. It is done if the bound would gain much, or
        at all when there is no time for another proof.
        """
        reduction = _UNSEEN * self.farley_reduction(node, duals, priced.solutions)
        if run.stopped or not 0 < reduction < _UNSEEN:
            return
        loss = reduction * abs(node.estimate - self.form.offset - node.cost)
        error = node.estimate - node.bound
        is_worthwhile = (
            loss < error
            if is_last
            else reduction < _MOST_REDUCTION and loss < _WORTHWHILE_LOSS * error
        )
        if is_worthwhile:
            scaled = (1 - reduction) * duals
            stages = np.full(len(self.form.subproblems), self._stages.exact_stage)
            again = self._timed(PricingRound(self.form, node, scaled, run), -noise, stages, run)
            self._raise_bound(node, scaled, again, noise, run)
            priced.solutions.extend(again.solutions, np.arange(len(again.solutions)))

    def _least_costs(self, run: Run) -> Floats:
        """What a column of each subproblem costs at least."""
        form = self.form
        if self._bounds_at_zero is None:
            if (form.costs >= 0).all() and form.costs[form.units].all():
                self._bounds_at_zero = form.costs[form.units]
            else:
                root = replace(Node.root(form), duals=np.zeros(len(form.row_lower)))
                bounds = self._ask_all(root, 0, run).bounds
                if (bounds == -math.inf).any():
                    bounds = self._ask_all(root, self._stages.exact_stage, run).bounds
                if run.stopped:
                    return bounds
                self._bounds_at_zero = bounds
        return self._bounds_at_zero

    def _phase_one(self, node: Node, run: Run) -> bool:
        """Phase 1: adds the columns that make the node feasible, or tries to prove that none do."""
        if not self.form.costs.any() and not self.form.ordinary.costs.any():
            if node.bound > self.form.offset + 1e-6 * self._rows.penalty:
                node.bound = math.inf
            return False
        form, pool = self.form.without_costs(), node.pool.without_costs()
        trial = replace(
            node, pool=pool, duals=0 * node.duals, cost=0.0, bound=-math.inf, certificate=None
        )
        phase_one = ColumnGeneration(form, replace(self.options, master="lp"))
        for _ in phase_one.prove(trial, run, StoppingCriteria(FEASIBLE)):
            self.rounds += 1
        node.add_columns(self.form, trial.pool.generated())
        if trial.bound == math.inf:
            node.bound = math.inf
        return trial.violation <= FEASIBLE


def _is_at_rest(node: Node, estimates: deque[float]) -> bool:
    is_full = len(estimates) == _ROUNDS_AT_REST and node.violation < 1
    return is_full and max(estimates) - min(estimates) <= _AT_REST * abs(node.estimate)
