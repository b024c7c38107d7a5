"""One person's pricing problem: the arcs that they may use, their totals, and their costs."""

from collections import defaultdict
from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from decomp import Run
from decomp.pricing.rosters import Total, penalties
from decomp.problems.rostering._data.problem import HOUR, Person
from decomp.problems.rostering._pricing.limits import Resource, amounts, capacities, least_time
from decomp.problems.rostering._pricing.network import (
    NO_LEAVE,
    ON_LEAVE,
    Network,
    StoppedError,
    sequence_rules,
)
from decomp.problems.rostering._pricing.tasks import Tasks

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]

WEEKENDS = 0  # the number of their total; the time worked comes next


class Employee:
    """A person as the solver sees them. A roster is a path of the network: its arcs, in order.

    Attributes:
        costs: By variable, with a last entry of zero for arcs without one.
        constant: What is paid whatever the roster.
        fixed: The tasks that every roster must have.
        on_leave: By day.
        totals: A row for each resource, as in `Total`.
        task_uses: By task and resource, with a last row of zeros.
    """

    def __init__(
        self, tasks: Tasks, person: Person, network: Network, arrays: dict[object, Any]
    ) -> None:
        """People who are alike share their large arrays, which `arrays` collects."""

        def shared(make: Callable[[], Any], *key: object) -> Any:
            if key not in arrays:
                arrays[key] = make()
            return arrays[key]

        self.tasks, self.person, self.network = tasks, person, network
        self.source = network.sources[person.history]
        self.fixed = np.array(tasks.fixed.get(person.id, []), np.intp)
        self.on_leave = np.isin(np.arange(tasks.problem.days), [*person.leave])
        self.costs: Floats
        self.costs, self.constant = shared(
            self._costs, "costs", person.role, person.requests and (network, person.requests)
        )
        self._charges = self._request_charges()
        self._open = tasks.open_to(person)
        totals = self._totals()
        self.totals = np.array([*totals.values()], float)
        self.task_uses: NDArray[np.intc] = shared(lambda: _uses(tasks, totals), "uses", *totals)

    def usable(self, arcs: slice) -> Indices:
        """Those of the arcs that leave and qualifications allow."""
        variables, leave = self.network.variables[0, arcs], self.network.leave[arcs]
        allowed = np.concatenate([self._open, np.ones(len(self.on_leave) + 1, bool)])[variables]
        is_leave = np.concatenate([np.zeros(self.tasks.count, bool), self.on_leave, [False]])
        allowed &= leave != np.where(is_leave[variables], NO_LEAVE, ON_LEAVE)
        return np.flatnonzero(allowed) + int(arcs.start)

    def uses(self, arcs: Indices) -> NDArray[np.intc]:
        """By arc and total."""
        uses = self.task_uses[np.minimum(self.network.variables[0, arcs], self.tasks.count)]
        uses[:, WEEKENDS] = self.network.weekends[arcs]
        return np.asarray(uses)

    def variables(self, arcs: Indices) -> NDArray[np.intc]:
        variables = self.network.variables[:, arcs].ravel()
        return variables[variables >= 0]

    def fares(self, arcs: Indices) -> Floats:
        """By arc: the cost of journeys and hotels, and of requests that must count once."""
        return self.network.fares[arcs] + self._charges[self.network.occurrence[arcs]]

    def cost(self, roster: Indices) -> float:
        """The column's cost: all but that of cover and of teams that stay together."""
        linear = self.costs[self.variables(roster)].sum() + self.fares(roster).sum()
        return float(self.constant + linear + penalties(self.totals, self.uses(roster).sum(axis=0)))

    @cached_property
    def signature(self) -> tuple[object, ...]:
        """Equal for people who can swap their rosters."""
        arrays = self.costs, self._open, self._charges, self.totals
        hashes = (hash(array.tobytes()) for array in arrays)
        return id(self.network), id(self.task_uses), self.person.leave, *hashes

    def _costs(self) -> tuple[Floats, float]:
        tasks, teams, constant = self.tasks, self.tasks.problem.teams, 0.0
        costs = np.zeros(tasks.variables + 1)
        tasks.by_follow_on(costs)[:, :2] = np.reshape(tasks.team_costs, (-1, 3))[:, :2]
        if teams and self.person.role == "captain":
            costs[: tasks.count] = [teams.downgrade * (r == "first officer") for r in tasks.roles]
        for request in self.person.requests:
            variables, wanted = [tasks.count + request.day], not request.wanted
            if request.what is not None:
                variables, wanted = tasks.named(request.day, request.what), request.wanted
                if not wanted and request.what in self.network.counted_once.get(request.day, ()):
                    continue
            costs[variables] += -request.cost if wanted else request.cost
            constant += request.cost * wanted
        return costs, constant

    def _request_charges(self) -> Floats:
        """By occurrence: what makes a request count once, however often its shift is worked.

        A wish to be off is paid at the first such task of the day. A wish to be on is rewarded at
        each, and the later ones pay that back. So no arc has a negative fare.
        """
        occurrences, requests = self.network.occurrences, defaultdict(list)
        for request in self.person.requests:
            requests[request.day].append(request)
        charges = [
            sum(r.cost for r in requests[day] if r.what in (again if r.wanted else first))
            for day, first, again in occurrences
        ]
        return np.array(charges, float)

    def _totals(self) -> dict[Resource, Total]:
        tasks, person, rules = self.tasks, self.person, self.person.contract
        costs, time = (
            tasks.problem.costs,
            _between(least_time(tasks.problem, person), rules.most_hours),
        )
        if person.fair_time is not None:
            low, high = person.fair_time - costs.tolerance, person.fair_time + costs.tolerance
            time = Total(*time[:2], low, high, costs.hour_under / HOUR, costs.hour_over / HOUR)
        totals: dict[Resource, Total] = {("weekends", 0): _between(0, rules.most_weekends)}
        totals["time", 0] = time
        if person.fair_points is not None and costs.unpopular:
            totals["points", 0] = Total(high=person.fair_points, over=costs.unpopular)
        return totals | {key: Total(most=most) for key, most in capacities(tasks, person).items()}


def _uses(tasks: Tasks, resources: Collection[Resource]) -> NDArray[np.intc]:
    """By task and resource, with a last row of zeros. Weekends are counted on the arcs."""
    uses = np.zeros((tasks.count + 1, len(resources)), np.intc)
    for column, resource in enumerate(resources):
        uses[:-1, column] = amounts(tasks, resource)
    return uses


def employees(tasks: Tasks, run: Run) -> list[Employee]:
    """One for each person, in order. Those with the same base and rules share a network."""
    problem, groups = tasks.problem, defaultdict[object, list[Person]](list)
    for person in problem.people:
        groups[person.base, sequence_rules(person.contract)].append(person)
    networks: dict[str, Network] = {}
    for people in groups.values():
        network = Network(tasks, people, run)
        networks |= dict.fromkeys((person.id for person in people), network)
    staff, arrays = [], dict[object, Any]()
    for person in problem.people:
        if run.stopped:
            raise StoppedError
        staff.append(Employee(tasks, person, networks[person.id], arrays))
    return staff


def _between(least: int, most: int | None) -> Total:
    return Total(least) if most is None else Total(least, most)
