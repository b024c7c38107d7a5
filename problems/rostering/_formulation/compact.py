"""A compact linear relaxation, for times to the minute. docs/mathematics/rostering.md states it.

People take fractions of *clusters*: tasks of a day that differ only in their times. A cluster's
number and its hours are both covered, by a mix of its shortest and its longest task. Of the rules,
those on sums and on runs of days are kept. Its duals start column generation near its end.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from decomp import Run
from decomp.master import SolverName
from decomp.problems._shared.mip_builder import MIPBuilder, Terms
from decomp.problems.rostering._data.problem import HOUR, Activity, Person, Rostering
from decomp.problems.rostering._formulation.master import Master
from decomp.problems.rostering._pricing.employee import WEEKENDS, Employee, Floats
from decomp.problems.rostering._pricing.limits import most_work_days

_MOST_SHARES = 250_000  # variables; a larger program takes longer than it saves
_MOST_KEPT = 0.75  # of the tasks, as extremes; with more, column generation soon catches up
_SOLVER_ERROR = 1e-6  # of the objective, which the bound gives up

_Row = tuple[Terms, float, float]


class CompactRelaxation:
    """Its first rows are two for each cluster: its number, and its hours above the shortest's."""

    def __init__(self, master: Master) -> None:
        self._employees, self._tasks = master.employees, master.tasks
        tasks, self._program = master.tasks, MIPBuilder()
        _, self._clusters = np.unique(tasks.clusters[: tasks.count], return_inverse=True)
        self._order = np.lexsort((tasks.work, self._clusters))
        self._firsts = np.flatnonzero(np.diff(self._clusters[self._order], prepend=-1))
        shortest, longest = self._order[self._firsts], self._order[np.roll(self._firsts, -1) - 1]
        self._extremes = np.union1d(shortest, longest[tasks.work[longest] > tasks.work[shortest]])
        self._extra_hours = (tasks.work - tasks.work[shortest[self._clusters]]) / HOUR

    @property
    def is_worthwhile(self) -> bool:
        """Whether it holds for the problem, is not too large, and pricing proves little."""
        problem, count = self._tasks.problem, len(self._extremes)
        has_one_a_day = all(person.contract.connection is None for person in problem.people)
        is_small = count <= _MOST_SHARES / len(problem.people)
        return has_one_a_day and is_small and not (problem.teams or self._tasks.has_coarse_times)

    @property
    def merges_tasks(self) -> bool:
        """Whether it is much smaller than the master, as where a day has many duties."""
        return len(self._extremes) <= _MOST_KEPT * self._tasks.count

    def solve(self, solver: SolverName, run: Run) -> tuple[float, Floats] | None:
        """A bound, and duals by task; or nothing, if it did not end."""
        program, tasks, rows, constant = self._program, self._tasks, list[_Row](), 0.0
        takers = [list[tuple[int, int, int]]() for _ in self._firsts]  # variable, task and sign
        for task in self._extremes.tolist():
            activity, cluster = tasks.activities[task], self._clusters[task]
            takers[cluster].append((program.variable(activity.under), task, 1))
            if activity.over is not None:
                takers[cluster].append((program.variable(activity.over), task, -1))
        for employee in self._employees:
            if run.stopped:
                return None
            constant += (
                employee.constant + employee.costs[tasks.count : tasks.first_follow_on].sum()
            )
            shares = dict(self._shares(employee))
            rows += self._rules(employee, shares)
            for task, share in shares.items():
                takers[self._clusters[task]].append((share, task, 1))
        needed = np.array([activity.needed for activity in tasks.activities])
        weightings = np.ones(tasks.count), self._extra_hours
        dues = np.array([np.bincount(self._clusters, needed * weights) for weights in weightings])
        for terms, due in zip(takers, dues.T, strict=True):
            for weights, side in zip(weightings, due, strict=True):
                program.row([(x, sign * weights[task]) for x, task, sign in terms], side, side)
        for row in rows:
            program.row(*row)
        solution = program.solve(solver, run, interior=True)
        if solution.duals is None:
            return None
        each, hourly = solution.duals[: dues.size].reshape(-1, 2)[self._clusters].T
        bound = solution.objective + constant - _SOLVER_ERROR * (abs(solution.objective) + 1)
        return bound, each + hourly * self._extra_hours

    def _least(self, values: Floats) -> Floats:
        """By task: the least of the values in its cluster."""
        return np.asarray(np.minimum.reduceat(values[self._order], self._firsts)[self._clusters])

    def _shares(self, employee: Employee) -> Iterator[tuple[int, int]]:
        """The person's variable for each extreme task, at the least cost in its cluster."""
        tasks, person = self._tasks, employee.person
        costs = np.where(tasks.open_to(person), employee.costs[: tasks.count], math.inf)
        costs, days_off = self._least(costs), employee.costs[tasks.count :]
        for task in self._extremes.tolist():
            activity = tasks.activities[task]
            cost = costs[task] + _least_fare(tasks.problem, person, activity)
            if cost < math.inf:
                cost -= days_off[activity.day : activity.day + activity.days].sum()
                yield task, self._program.variable(cost)

    def _rules(self, employee: Employee, shares: dict[int, int]) -> Iterator[_Row]:
        program, tasks, problem = self._program, self._tasks, self._tasks.problem
        works = [program.variable(0, 1) for _ in range(problem.days)]
        by_day: list[Terms] = [[(day, -1)] for day in works]
        for task, share in shares.items():
            for day in range(tasks.days[task], tasks.last_days[task] + 1):
                by_day[day].append((share, 1))
        yield from ((terms, 0, 0) for terms in by_day)
        yield from _runs(employee.person, works)
        if employee.person.contract.most_weekends is not None:
            weekends = defaultdict[int, int](lambda: program.variable(0, 1))
            for weekday, day in enumerate(works, problem.first_weekday):
                if weekday % 7 >= 5:
                    yield [(weekends[weekday // 7], 1), (day, -1)], 0, math.inf
            yield [(each, 1) for each in weekends.values()], 0, employee.totals[WEEKENDS, 1]
        variables = np.array([*shares.values()], np.intp)
        for uses, total in zip(employee.task_uses[:-1].T[1:], employee.totals[1:], strict=True):
            # A mix of the extremes has the right hours; of other totals it uses the least.
            is_time = (uses == tasks.work * (self._least(-uses) < 0)).all()
            used = (uses if is_time else self._least(uses))[[*shares]]
            unit, (least, most, low, high, under, over) = max(used.max(initial=0), 1), total
            terms = [
                *zip(variables[used > 0].tolist(), (used[used > 0] / unit).tolist(), strict=True)
            ]
            if least > 0 or most < problem.days * unit:
                yield terms, least / unit, most / unit
            if under:
                yield [*terms, (program.variable(under * unit), 1)], low / unit, math.inf
            if over:
                yield [*terms, (program.variable(over * unit), -1)], -math.inf, high / unit


def _runs(person: Person, works: list[int]) -> Iterator[_Row]:
    """A run that begins within the period lasts long enough, and none lasts too long."""
    rules = person.contract
    for day, today in enumerate(works):
        if (most := most_work_days(rules)) and day + most < len(works):
            yield [(each, 1) for each in works[day : day + most + 1]], -math.inf, most
        for least, sign in (rules.least_work_days, 1), (rules.least_off_days, -1):
            for later in works[day + 1 : day + least] if day else ():
                yield [(today, sign), (works[day - 1], -sign), (later, -sign)], -math.inf, sign < 0


def _least_fare(problem: Rostering, person: Person, activity: Activity) -> float:
    """From the base and back, where a hotel may take the place of two journeys."""
    hotel = math.inf if problem.costs.hotel is None else problem.costs.hotel
    legs = (person.base, activity.origin), (activity.destination, person.base)
    fares = (problem.journeys.get((a, b), (0, math.inf))[1] for a, b in legs if a and b and a != b)
    return sum(min(fare, hotel / 2) for fare in fares)
