"""The Dantzig-Wolfe model in which some people's rosters are free within a window of days."""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from scipy.sparse import csc_array, hstack

from decomp import (
    Column,
    Decomposition,
    Model,
    Options,
    PartialDive,
    Point,
    Run,
    Solution,
    SolverName,
)
from decomp.problems.rostering._formulation.master import Master, Plan
from decomp.problems.rostering._pricing.employee import Floats, Indices
from decomp.problems.rostering._pricing.network import StoppedError
from decomp.problems.rostering._pricing.oracle import RosterOracle

# With more, the relaxation gives many people whole rosters, and a dive does better to fix those.
_PEOPLE_A_ROW = 0.5
_FEW_PEOPLE = 50  # among whom one whole roster is too large a step, however few the rows are


class WindowModel:
    """All else stays as in the plan, and costs are those of the whole plan.

    People who are alike share a subproblem. With `aggregate`, tasks that differ only in their times
    share a row. That surrogate relaxation is much quicker to solve, and has steadier duals.

    Attributes:
        aggregation: By row of this model: which rows of the master it sums.
        fixes_whole_rosters: Whether its people are too many for a dive to decide day by day.
    """

    def __init__(
        self,
        master: Master,
        plan: Plan,
        people: Iterable[int],
        days: range,
        run: Run,
        aggregate: bool = False,
        proves: bool = True,
    ) -> None:
        self._master, self._plan, self._days = master, plan, days
        self._oracles, alike = dict[int, RosterOracle](), dict[object, RosterOracle]()
        for person in people:
            if run.stopped:
                raise StoppedError
            # Over the whole period an oracle keeps nothing of the roster, so one serves all alike.
            employee, is_whole = master.employees[person], len(days) == master.tasks.problem.days
            key = (employee.signature, employee.source) if is_whole else person
            if key not in alike:
                alike[key] = RosterOracle(employee, plan.rosters[person], days, proves=proves)
            self._oracles[person] = alike[key]
        groups, offset = defaultdict[object, list[int]](list), plan.value
        is_free, others = np.zeros(master.tasks.variables, bool), plan.usage.copy()
        for person, oracle in self._oracles.items():
            groups[oracle.signature].append(person)
            is_free[oracle.variables] = True
            variables, amounts = oracle.entries(plan.rosters[person])
            others[oracle.variables[variables[variables < len(oracle.variables)]]] -= 1
            offset -= float(oracle.costs[variables] @ amounts)
        self._groups = [*groups.values()]

        # An ordinary variable stays if none of its rows holds it at zero for good.
        is_dead = ~is_free & (others == 0) & (master.row_upper == math.inf)
        pattern = abs(master.matrix).T
        ordinary = np.flatnonzero((pattern @ is_free > 0) & (pattern @ is_dead == 0))
        matrix = master.matrix[:, ordinary]
        rows, self._ordinary = np.flatnonzero(np.diff(matrix.indptr)), ordinary
        clusters = master.tasks.clusters[rows] if aggregate else rows
        new_rows = np.unique(clusters, return_inverse=True)[1]
        shape = new_rows.max(initial=-1) + 1, master.tasks.variables
        sums = self.aggregation = csc_array((np.ones(len(rows)), (new_rows, rows)), shape)

        model = self._model = Model(offset=offset - master.costs[ordinary] @ self.values(plan))
        sides = master.row_lower - others, master.row_upper - others
        model.add_rows(*(np.asarray(sums @ side) for side in sides))
        costs, upper = master.costs[ordinary], master.upper[ordinary]
        model.add_variables(costs, sums @ matrix, upper=upper, integer=True)
        self._add_subproblems(run)

    def _add_subproblems(self, run: Run) -> None:
        """Also the decisions of a dive: what each person does on each day."""
        tasks, nothing = self._master.tasks, csc_array((self._model.rows, 1))
        days = np.append(tasks.days, np.arange(tasks.problem.days))
        options, questions, first = {}, [], 0
        for index, people in enumerate(self._groups):
            if run.stopped:
                raise StoppedError
            oracle = self._oracles[people[0]]
            subproblem = self._model.add_subproblem(
                oracle,
                oracle.costs,
                hstack([self.aggregation[:, oracle.variables], nothing]),
                copies=(len(people), len(people)),
                integer=oracle.integer,
                name=oracle.employee.person.id,
            )
            if len(people) == 1 and oracle.employee.person.contract.connection is None:
                daily = oracle.variables[oracle.variables < tasks.first_follow_on]
                options[subproblem] = np.full(len(oracle.costs), -1)
                options[subproblem][: len(daily)] = first + np.arange(len(daily))
                questions.append(index * tasks.problem.days + days[daily])
                first += len(daily)
        most = max(_PEOPLE_A_ROW * self._model.rows, _FEW_PEOPLE)
        self.fixes_whole_rosters = len(self._oracles) >= most
        if options and not self.fixes_whole_rosters:
            self._model.add_decisions(options, [np.concatenate(questions)])

    def decomposition(self, options: Options, duals: Floats, plan: Plan) -> Decomposition:
        """Starts warm from duals by the master's rows, and from a plan's columns."""
        means = self.aggregation @ duals / self.aggregation.sum(axis=1)
        return Decomposition(self._model, options, duals=means, columns=self.columns(plan))

    def columns(self, plan: Plan) -> list[Column]:
        return [
            Column(subproblem, *self._oracles[person].entries(plan.rosters[person]))
            for subproblem, people in zip(self._model.subproblems, self._groups, strict=True)
            for person in people
        ]

    def values(self, plan: Plan) -> Floats:
        return self._master.values(plan.usage)[self._ordinary]

    def rounded(self, point: Point, random: np.random.Generator) -> list[list[int]]:
        """By person: the tasks of one of their columns, drawn by weight. Tasks may be overfull."""
        count, work = self._master.tasks.count, [list[int]() for _ in self._master.employees]
        owners = np.array([column.subproblem.index for column in point.columns])
        for index, people in enumerate(self._groups):
            (columns,) = np.nonzero(owners == index)
            weights, variables = point.weights[columns].cumsum(), self._oracles[people[0]].variables
            for place, person in enumerate(people if len(columns) else (), start=1):
                drawn = weights.searchsorted((place - random.random()) / len(people) * weights[-1])
                held = variables[point.columns[columns[drawn]].dense()[:-1] > 0]
                work[person] = held[held < count].tolist()
        return work

    def plan(self, solution: Solution) -> Plan:
        return self._master.plan(self._rosters(solution.columns), self._plan)

    def rest(
        self, dive: PartialDive, solver: SolverName, run: Run
    ) -> tuple["WindowModel", Decomposition]:
        """The model of the people whom the dive has left open, warm from its duals."""
        fixed = self._rosters(dive.fixed)
        plan, people = self._master.plan(fixed, self._plan), sorted(self._oracles.keys() - fixed)
        model = WindowModel(self._master, plan, people, self._days, run)
        duals = np.asarray(self.aggregation.T @ dive.duals)
        return model, model.decomposition(quick_dive(solver), duals, plan)

    def _rosters(self, columns: Iterable[Column]) -> dict[int, Indices]:
        """By person. Those who share a subproblem take its columns in turn."""
        waiting, rosters = [iter(people) for people in self._groups], {}
        for column in columns:
            person = next(waiting[column.subproblem.index])
            rosters[person] = self._oracles[person].roster(column)
        return rosters


def quick_dive(solver: SolverName, seed: int = 0) -> Options:
    """For a model of a few people."""
    return Options(master="proximal", solver=solver, dive_undos=10, dive_share=0.15, seed=seed)
