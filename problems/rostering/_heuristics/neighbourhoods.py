"""Large-neighbourhood search: rosters some people again within a window of days, by a dive."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from decomp import Run, SolverName
from decomp.problems.rostering._formulation.master import Master, Plan
from decomp.problems.rostering._formulation.window import WindowModel, quick_dive
from decomp.problems.rostering._pricing.employee import Floats
from decomp.problems.rostering._pricing.network import StoppedError

_SMALLEST = 200  # a neighbourhood's size: its days times its people
_GROWTH = 0.06  # of the largest size with each step that gains nothing, as a share of the smallest
_LARGEST = 1500  # where that growth ends
_GAP = 0.5  # in units of cost, to which a neighbourhood's relaxation is solved
_MOST_GAP = 1e-3  # as a share of the cost, whose unit may be large
_PATIENCE = 4  # rounds without progress, which end it sooner
_SHORTEST = 7  # days of a window
_LONGEST = 56  # days, unless the people are too few to reach the size


@dataclass(frozen=True)
class Neighbourhood:
    """The people whose rosters are free, and the days on which they are."""

    people: tuple[int, ...]
    days: range


@dataclass(eq=False)
class RosterNeighbourhoods:
    """The `Neighbourhoods` of a plan. They grow while the search stalls.

    Attributes:
        latest: The plan that the search has reached, for a listener to keep.
    """

    master: Master
    solver: SolverName
    duals: Floats
    latest: Plan

    def cost(self, plan: Plan, /) -> float:
        return plan.cost

    def choose(
        self, plan: Plan, busy: Sequence[Neighbourhood], random: Generator, stalled: int, /
    ) -> Neighbourhood:
        tasks, people, period = self.master.tasks, len(plan.rosters), self.master.tasks.problem.days
        size = random.uniform(_SMALLEST, min(_SMALLEST * (1.5 + _GROWTH * stalled), _LARGEST))
        length = round(math.exp(random.uniform(math.log(_SHORTEST), math.log(_LONGEST))))
        length = min(max(length, math.ceil(size / people)), period)
        short = self.master.shortage_costs(plan)
        # Half of the windows lie around a day that lacks people.
        centre = random.integers(period)
        if short.any() and random.random() < 0.5:
            centre = tasks.days[random.choice(len(short), p=short / short.sum())]
        first = int(np.clip(centre - random.integers(length), 0, period - length))
        days = range(first, first + length)
        # People whom another thread is rostering on these days come last.
        keys = random.random(people)
        for other in busy:
            if other.days.start < days.stop and days.start < other.days.stop:
                keys[[*other.people]] += 1
        return Neighbourhood(tuple(np.argsort(keys)[: max(round(size / length), 4)].tolist()), days)

    def explore(self, plan: Plan, free: Neighbourhood, random: Generator, run: Run) -> Plan | None:
        try:
            model = WindowModel(self.master, plan, free.people, free.days, run, proves=False)
        except StoppedError:
            return None
        options = quick_dive(self.solver, int(random.integers(2**62)))
        decomposition = model.decomposition(options, self.duals, plan)
        # The plan's columns are a degenerate vertex, where a dive's quick estimate would rest.
        gap = min(_GAP / (abs(plan.cost) + 1), _MOST_GAP)
        decomposition.relax(run, gap=gap, patience=_PATIENCE)
        # An equal cost is taken too: most of the way to a better plan leads over plateaus.
        solution = decomposition.dive(run, cutoff=plan.cost + 0.5, noise=0.1)
        return model.plan(solution) if solution else None

    def merge(self, current: Plan, origin: Plan, neighbour: Plan, /) -> Plan:
        changes = {
            p: new for p, new in enumerate(neighbour.rosters) if new is not origin.rosters[p]
        }
        both = self.master.plan(changes, current)
        self.latest = min(both, neighbour, current, key=lambda plan: round(plan.cost, 6))
        return self.latest
