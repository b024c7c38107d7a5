"""Best responses to prices: the alternating direction method of multipliers, on whole rosters.

A plain best response never gives up a task, since nobody is there to take it at once. Under a price
for each task, leaving it costs only a margin, and the prices draw somebody else in. At the end the
margin grows until the costs are the true ones. docs/mathematics/rostering.md has the formulas.
"""

import math
from collections.abc import Callable
from threading import Lock

import numpy as np

from decomp import Run
from decomp.problems.rostering._formulation.master import Master, Plan
from decomp.problems.rostering._pricing.employee import Floats, Indices
from decomp.problems.rostering._pricing.network import StoppedError
from decomp.problems.rostering._pricing.oracle import RosterOracle

_FIRST_MARGIN = 0.8  # of the geometric mean of a small cost and the highest price to be expected
_LOW_PRICES = 100  # in small costs: that price, where all work is covered
_LEAST_MARGIN = 0.7  # of a small cost, so that even those are worth a change
_TIGHTENING = 0.75  # of the schedule, from where the margin grows again,
_TRUE_FROM = 0.95  # and where it has reached the cost of a shortage
_STEP = 1.2  # of a price, in margins, for each person who is missing
_NOISE = 0.3  # of a small cost, which breaks ties


class PricedResponses:
    """Keeps its oracles and its `prices`, by task, from one schedule to the next."""

    def __init__(self, master: Master, small_cost: float, run: Run) -> None:
        self._master, self._small_cost, self._lock = master, small_cost, Lock()
        self._oracles = list[RosterOracle]()
        for employee in master.employees:
            if run.stopped:
                raise StoppedError
            self._oracles.append(RosterOracle(employee))
        self.prices = np.zeros(master.tasks.count)

    def search(
        self,
        start: Plan,
        sweeps: int,
        random: np.random.Generator,
        run: Run,
        report: Callable[[], object],
    ) -> list[list[int]]:
        """From these rosters, over so many sweeps, or until the deadline if that is sooner.

        Returns:
            By person: their tasks in the last sweep, which may put too many people on one.
        """
        master, count = self._master, self._master.tasks.count
        self._rosters, self._prices = [*start.rosters], self.prices
        self._missing = master.needed - start.usage[:count]
        began, seconds, margins = run.seconds, run.remaining, np.log(self._margins())

        def respond(person: int) -> None:
            if not run.stopped:
                self._respond(person, margin, noise[person : person + count])

        for sweep in range(sweeps):
            progress = max(sweep / sweeps, (run.seconds - began) / seconds)
            margin = math.exp(np.interp(progress, (0, _TIGHTENING, _TRUE_FROM), margins))
            noise = _NOISE * self._small_cost * random.random(count + len(start.rosters))
            noise *= progress < _TRUE_FROM
            people = random.permutation(len(start.rosters)).tolist()
            # Threads answer as they come, which only a time limit allows.
            _ = run.map(respond, people) if seconds < math.inf else [*map(respond, people)]
            moved = self._prices + _STEP * margin * self._missing
            self._prices = moved.clip(-master.over, master.under)
            if progress < _TIGHTENING:
                self.prices = self._prices
            report()
            if run.stopped:
                break
        return [self._tasks_of(*pair).tolist() for pair in enumerate(self._rosters)]

    def _margins(self) -> tuple[float, float, float]:
        """The first, the least and the last. Prices must climb far only where work is left over."""
        small, shortage = self._small_cost, max(self._master.under.max(), self._small_cost)
        height = shortage if (self._missing > 0).any() else min(shortage, _LOW_PRICES * small)
        return _FIRST_MARGIN * math.sqrt(small * height), _LEAST_MARGIN * small, shortage

    def _respond(self, person: int, margin: float, noise: Floats) -> None:
        master, employee, count = self._master, self._master.employees[person], len(noise)
        roster = self._rosters[person]
        held, missing = self._tasks_of(person, roster), self._missing.copy()
        missing[held] += 1
        # The augmented Lagrangian's fall for one more person, within what cover really costs.
        rewards = (self._prices + margin * (2 * missing - 1)).clip(
            -master.over, master.under
        ) - noise
        costs = employee.costs[:-1].copy()
        costs[:count] -= rewards
        if (response := self._oracles[person].respond(costs, roster)) is None:
            return
        taken = self._tasks_of(person, response)
        gain = rewards[taken].sum() - rewards[held].sum()
        if employee.cost(response) - employee.cost(roster) < gain:
            with self._lock:
                self._missing[held] += 1
                self._missing[taken] -= 1
            self._rosters[person] = response

    def _tasks_of(self, person: int, roster: Indices) -> Indices:
        variables = self._master.employees[person].variables(roster)
        return variables[variables < self._master.tasks.count].astype(np.intp)
