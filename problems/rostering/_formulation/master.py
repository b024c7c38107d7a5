"""The master problem: set partitioning of the tasks, with rows for teams that stay together.

A captain pays for each follow-on as if the team changed. It is refunded as far as both the captain
and a first officer work it, so the rows grow with pairs of activities, not of rosters.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array

from decomp.problems.rostering._pricing.employee import Employee, Floats, Indices
from decomp.problems.rostering._pricing.tasks import OFFICER


@dataclass(frozen=True, eq=False)
class Plan:
    """A legal roster for each person.

    Attributes:
        roster_costs: By person.
        usage: By variable of `Tasks`: how many rosters have it.
        value: The objective, whatever the `excess`.
        excess: The people too many on tasks that allow no surplus. With any, it is infeasible.
    """

    rosters: tuple[Indices, ...]
    roster_costs: Floats
    usage: Floats
    value: float
    excess: int

    @property
    def cost(self) -> float:
        return math.inf if self.excess else self.value


class Master:
    """The linking rows, and the ordinary variables: shortages, surpluses and teams that stay.

    Attributes:
        needed: By task, as are `under` and `over`: the cost of a person too few, and too many.
        refunds: By follow-on: what staying together earns at home, and away.
        costs: Of the ordinary variables, as are `upper` and the columns of `matrix`.
        matrix: It has a row for each variable of `Tasks`; that of a day off is empty.
    """

    def __init__(self, employees: Sequence[Employee]) -> None:
        self.employees, self.tasks = employees, employees[0].tasks
        tasks, activities = self.tasks, self.tasks.activities
        self.needed = np.array([activity.needed for activity in activities], float)
        self.under = np.array([activity.under for activity in activities], float)
        self.over = np.array([math.inf if a.over is None else a.over for a in activities], float)
        team_costs = np.reshape(tasks.team_costs, (-1, 3))
        self.refunds = team_costs[:, :2] + team_costs[:, 2:]

        # usage + shortage - surplus = needed; stays <= the captain's usage; their sum <= officer's
        sides = np.arange(tasks.first_follow_on, tasks.variables).reshape(-1, 3)
        covers, spare = np.arange(tasks.count), np.flatnonzero(self.over < math.inf)
        stays = tasks.count + len(spare) + np.arange(2 * len(sides))
        rows = np.concatenate([covers, spare, sides[:, :2].ravel(), sides[:, OFFICER].repeat(2)])
        columns = np.concatenate([np.arange(tasks.count + len(spare)), stays, stays])
        entries = np.concatenate([np.ones(tasks.count), -np.ones(len(rows) - tasks.count)])
        self.costs = np.concatenate([self.under, self.over[spare], -self.refunds.ravel()])
        shape = tasks.variables, len(self.costs)
        self.matrix = coo_array((entries, (rows, columns)), shape).tocsr()
        self.upper = np.r_[self.needed, [len(employees)] * len(spare), np.ones(len(stays))]
        self.row_lower = np.append(self.needed, np.zeros(tasks.variables - tasks.count))
        self.row_upper = np.append(self.needed, np.full(tasks.variables - tasks.count, math.inf))

    def values(self, usage: Floats) -> Floats:
        """The best values of the ordinary variables."""
        missing, sides = self.needed - usage[: self.tasks.count], self.tasks.by_follow_on(usage)
        stays = np.minimum(sides[:, :2], sides[:, 2:]).ravel()
        return np.concatenate([missing.clip(0), (-missing).clip(0)[self.over < math.inf], stays])

    def shortage_costs(self, plan: Plan) -> Floats:
        """By task."""
        return np.asarray((self.needed - plan.usage[: self.tasks.count]).clip(0) * self.under)

    def work(self, plan: Plan) -> list[list[int]]:
        """By person: their tasks."""
        variables = map(Employee.variables, self.employees, plan.rosters)
        return [each[each < self.tasks.count].tolist() for each in variables]

    def plan(self, changes: dict[int, Indices], origin: Plan | None = None) -> Plan:
        """The origin with these people's rosters replaced."""
        people, usage = len(self.employees), np.zeros(self.tasks.variables)
        rosters, costs = [np.arange(0)] * people, np.zeros(people)
        if origin:
            rosters, usage = [*origin.rosters], origin.usage.copy()
            costs = origin.roster_costs.copy()
        for person, roster in changes.items():
            employee = self.employees[person]
            usage[employee.variables(rosters[person])] -= 1
            usage[employee.variables(roster)] += 1
            rosters[person], costs[person] = roster, employee.cost(roster)
        excess = (usage[: self.tasks.count] - self.needed).clip(0)[self.over == math.inf].sum()
        value = costs.sum() + self.costs @ self.values(usage)
        return Plan(tuple(rosters), costs, usage, float(value), int(excess))

    def marginal_costs(self, plan: Plan, person: int) -> Floats:
        """What each variable costs this person while all others keep their rosters."""
        employee, tasks, others = self.employees[person], self.tasks, plan.usage.copy()
        others[employee.variables(plan.rosters[person])] -= 1
        costs = employee.costs[:-1].copy()
        is_short = others[: tasks.count] < self.needed
        costs[: tasks.count] += np.where(is_short, -self.under, self.over)
        sides, side_costs = tasks.by_follow_on(others), tasks.by_follow_on(costs)
        side_costs[:, :2] -= self.refunds * sides[:, 2:]
        side_costs[:, OFFICER] -= (self.refunds * sides[:, :2]).sum(axis=1)
        return costs
