"""The steps of the default method that generate columns: bounds, dives, neighbourhoods, trees."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from decomp import (
    Decomposition,
    Incumbent,
    Options,
    Point,
    Progress,
    Relaxation,
    Run,
    Status,
    improve,
)
from decomp.problems.rostering._formulation.compact import CompactRelaxation
from decomp.problems.rostering._formulation.master import Master, Plan
from decomp.problems.rostering._formulation.window import WindowModel
from decomp.problems.rostering._heuristics.annealing.annealer import Staffing, Work
from decomp.problems.rostering._heuristics.construction import construct
from decomp.problems.rostering._heuristics.neighbourhoods import RosterNeighbourhoods
from decomp.problems.rostering._heuristics.priced_responses import PricedResponses
from decomp.problems.rostering._pricing.employee import Floats, employees
from decomp.problems.rostering._pricing.limits import is_priced_exactly
from decomp.problems.rostering._pricing.tasks import Tasks

_LONGEST_FOR_A_BOUND = 190  # days; a longer period spends all its time on its rosters
_MOST_ARCS = 200_000_000  # of all oracles for a bound, which then take over ten gigabytes
_PAIRS_A_SECOND = 1_000_000  # of a person and a task, that pricing gets through on one thread
_FEWEST_ROUNDS = 15  # of pricing; with time for fewer, it is all left to the annealing
_LEAST_LEAD = 1.0  # of the bound over the compact one; less may come from rounding it up
_LAST_PEOPLE = 30  # of a dive that fixes whole rosters; about the last ten would run into dead ends
_PARTIAL_SHARE = 0.6  # of its time, for all the others
_PATIENCE = 30  # rounds without progress, which end a relaxation


class ColumnSearch:
    """Each step starts from the incumbent, raises its bound, and hands its rosters to `adopt`.

    Attributes:
        is_exact: Whether every column is a legal roster.
        is_relaxed: Whether the last relaxation ended before its time did.
        is_outdone: Whether its time ended before it had passed the compact relaxation.
    """

    def __init__(
        self,
        tasks: Tasks,
        best: Incumbent[Staffing],
        adopt: Callable[[Work], Staffing],
        options: Options,
        random: np.random.Generator,
        run: Run,
    ) -> None:
        self._tasks, self._best, self._adopt = tasks, best, adopt
        self._options, self._random, self._run = options, random, run
        self.is_exact = all(is_priced_exactly(person.contract) for person in tasks.problem.people)
        self.is_relaxed = self.is_outdone = False
        self._compact_bound = -math.inf
        self._root: tuple[WindowModel, Decomposition]  # from the first relaxation on
        self._point: Point | None = None
        self._responses: PricedResponses | None = None
        self._traced: tuple[Staffing, Plan] | None = None

    @cached_property
    def _master(self) -> Master:
        master = Master(employees(self._tasks, self._run))
        self._duals = np.zeros(self._tasks.variables)
        # With these a captain pays for no follow-on, so the first bound is that without teams.
        self._tasks.by_follow_on(self._duals)[:, :2] = master.refunds
        return master

    @property
    def may_suit_a_bound(self) -> bool:
        """As far as is known without the networks."""
        return self._tasks.problem.days <= _LONGEST_FOR_A_BOUND and self.has_time_to_price

    @cached_property
    def suits_a_bound(self) -> bool:
        if not self.may_suit_a_bound:
            return False
        networks = {(e.signature, e.source): e.network for e in self._master.employees}
        return sum(len(network.tails) for network in networks.values()) <= _MOST_ARCS

    @cached_property
    def suits_responses(self) -> bool:
        """Each person has an oracle there, and a team's costs are no sum over its people."""
        if self._tasks.problem.teams or not (self.is_exact and self.has_time_to_price):
            return False
        return sum(len(e.network.tails) for e in self._master.employees) <= _MOST_ARCS

    @property
    def lead(self) -> bool:
        """Whether they usually beat the annealing: pricing is exact, in the time worked too."""
        return self._tasks.has_coarse_times and self.suits_responses and self.suits_a_bound

    @cached_property
    def has_time_to_price(self) -> bool:
        """Known before any network is built. People who are alike are priced as one."""
        people, run = self._tasks.problem.people, self._run
        kinds = len({(id(self._tasks.open_to(person)), person.requests) for person in people})
        pairs = _FEWEST_ROUNDS * kinds * self._tasks.count
        return pairs < _PAIRS_A_SECOND * run.remaining * run.threads

    def complete(self) -> None:
        """Prices a roster for each person whose own is illegal."""
        self._adopt(self._master.work(self._plan(self._best.solution)))

    def respond(self, small_cost: float, sweeps: int, run: Run) -> Staffing:
        """Best responses to prices, which start from the relaxation's duals if there are any."""
        if self._responses is None:
            self._responses = PricedResponses(self._master, small_cost, self._run)
        if self.is_relaxed:
            self._responses.prices = self._duals[: self._tasks.count].copy()
        plan, report = self._plan(self._best.solution), partial(self._best.report, "improve")
        work = self._responses.search(plan, sweeps, self._random, run, report)
        if self._point is None:
            self._duals[: self._tasks.count] = self._responses.prices
        return self._adopt(work)

    def relax(self, start: Staffing, gap: float, run: Run) -> None:
        """Raises the bound, with the columns of these rosters to begin with."""
        if self._point is None:
            self._find_first_duals(start, gap, run)
            self._root = self._decompose(start)
        relaxation, self._duals = self._relax(*self._root, start, gap, run)
        self._point, self.is_relaxed = relaxation.point, not run.stopped
        self.is_outdone = run.stopped and self._best.bound < self._compact_bound + _LEAST_LEAD

    @property
    def has_point(self) -> bool:
        """Whether the relaxation has a solution, from which to round or to dive."""
        return self._point is not None

    def rounded(self) -> Work:
        """Rosters near the relaxation's solution."""
        assert self._point is not None
        return self._root[0].rounded(self._point, self._random)

    def dive(self, run: Run) -> Staffing | None:
        """Among many people, the last ones get a model of their own, which decides day by day."""
        model, root = self._root
        run = run.heard_by(lambda event: self._best.report(event.phase))
        if model.fixes_whole_rosters:
            first_steps = run.part(_PARTIAL_SHARE * run.remaining)
            start = root.dive_partly(first_steps, leaving=_LAST_PEOPLE, seed=self._seed())
            if start is None:
                return None
            model, root = model.rest(start, self._options.solver, self._run)
        solution = root.dive(run, seed=self._seed(), noise=0.1)
        return None if solution is None else self._keep(model.plan(solution))

    def improve(self, start: Staffing, patience: float, run: Run) -> None:
        """Large-neighbourhood search."""
        plan, best = self._plan(start), self._best
        neighbourhoods = RosterNeighbourhoods(self._master, self._options.solver, self._duals, plan)

        def hear(event: Progress) -> None:
            if (latest := neighbourhoods.latest).cost < best.cost - 1e-6:
                best.offer(Staffing(self._master.work(latest), latest.cost), latest.cost)
            best.report(event.phase)

        self._keep(
            improve(
                plan,
                neighbourhoods,
                run.heard_by(hear),
                target=best.target,
                patience=patience,
                least_gain=2e-4 * abs(plan.cost),
                seed=self._seed(),
            )
        )

    def branch(self, nodes: int, run: Run) -> None:
        model, best, plan = self._root[0], self._best, self._plan(self._best.solution)
        options = replace(self._options, max_nodes=nodes, master="smoothed")

        def hear(event: Progress) -> None:
            if event.snapshot and event.cost is not None and event.cost < best.cost - 1e-6:
                self._keep(model.plan(event.snapshot().solution))
            best.hear(event)

        result = model.decomposition(options, self._duals, plan).search(
            run.heard_by(hear),
            start=None if plan.excess else model.columns(plan),
            start_values=model.values(plan),
        )
        if result.solution:
            self._keep(model.plan(result.solution))
        best.raise_bound(math.inf if result.status == Status.INFEASIBLE else result.bound)

    def _find_first_duals(self, start: Staffing, gap: float, run: Run) -> None:
        """By the compact and the surrogate relaxation, where they apply; the stronger counts."""
        compact, tasks = CompactRelaxation(self._master), self._tasks
        limits = run if compact.merges_tasks else run.part(run.remaining / 2)
        if compact.is_worthwhile and (solved := compact.solve(self._options.solver, limits)):
            self._best.raise_bound(solved[0])
            self._best.report("bound")
            if compact.merges_tasks:
                self._compact_bound, self._duals[: tasks.count] = solved
        if 2 * len(np.unique(tasks.clusters)) < tasks.variables:
            surrogate, part = self._decompose(start, aggregate=True), run.remaining / 3
            relaxation, duals = self._relax(*surrogate, start, 5 * gap, run.part(part))
            if relaxation.bound is not None and relaxation.bound > self._compact_bound:
                self._duals = duals

    def _decompose(
        self, start: Staffing, *, aggregate: bool = False
    ) -> tuple[WindowModel, Decomposition]:
        plan, problem = self._plan(start), self._tasks.problem
        people, days = range(len(problem.people)), range(problem.days)
        model = WindowModel(self._master, plan, people, days, self._run, aggregate)
        return model, model.decomposition(self._options, self._duals, plan)

    def _relax(
        self, model: WindowModel, root: Decomposition, start: Staffing, gap: float, run: Run
    ) -> tuple[Relaxation, Floats]:
        """With its duals by the master's rows."""
        best = self._best
        cutoff = None if start.illegal else start.cost - best.cost_step + 1e-3
        relaxation = root.relax(run.heard_by(best.hear), gap=gap, patience=_PATIENCE, cutoff=cutoff)
        best.raise_bound(math.inf if relaxation.infeasible else relaxation.bound)
        return relaxation, np.asarray(model.aggregation.T @ relaxation.duals)

    def _plan(self, staffing: Staffing) -> Plan:
        if self._traced is None or self._traced[0] is not staffing:
            legal = {p: work for p, work in enumerate(staffing.work) if p not in staffing.illegal}
            self._traced = staffing, construct(self._master, legal, self._random, self._run)
        return self._traced[1]

    def _keep(self, plan: Plan) -> Staffing:
        staffing = self._adopt(self._master.work(plan))
        if self.is_exact and not plan.excess:
            self._traced = staffing, plan
        return staffing

    def _seed(self) -> int:
        return int(self._random.integers(2**62))
