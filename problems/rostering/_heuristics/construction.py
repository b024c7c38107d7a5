"""Prices one person at a time, to complete a plan."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from decomp import Run
from decomp.pricing.rosters import Effort
from decomp.problems.rostering._formulation.master import Master, Plan
from decomp.problems.rostering._pricing.employee import Floats, Indices
from decomp.problems.rostering._pricing.network import NoRosterError, StoppedError
from decomp.problems.rostering._pricing.oracle import RosterOracle
from decomp.problems.rostering._pricing.paths import PathFinder

_ATTEMPTS = 8  # at a first roster; each doubles the noise and the labels
_NOISE = 0.01  # in the first attempt, as a share of the largest cost
_REACH = 2.9  # of the first corridor, in longest tasks; where needed, every other attempt has one
_EXCESS_COST = 10  # of a task that is full, in largest costs, where nothing else helps


def construct(
    master: Master, given: Mapping[int, Sequence[int]], random: np.random.Generator, run: Run
) -> Plan:
    """Each in turn takes the best of what is left, and first those who must work most.

    `given` has the tasks of the people who have a legal roster already, which they keep.
    """
    finder, rosters = cache(PathFinder), {}
    for person, work in given.items():
        if run.stopped:
            raise StoppedError
        employee = master.employees[person]
        if (path := finder(employee.network).path(employee, work)) is not None:
            rosters[person] = path
    plan, hours = master.plan(rosters), [e.person.contract.least_hours for e in master.employees]
    others = (person for person in range(len(hours)) if person not in rosters)
    for person in sorted(others, key=lambda person: -hours[person]):
        if run.stopped:
            raise StoppedError
        plan = master.plan({person: _first_roster(master, plan, person, random, run)}, plan)
    return plan


def _first_roster(
    master: Master, plan: Plan, person: int, random: np.random.Generator, run: Run
) -> Indices:
    oracle, costs = RosterOracle(master.employees[person]), master.marginal_costs(plan, person)
    scale = _largest(costs)
    for attempt in range(_ATTEMPTS):
        # Multipliers cannot steer among ties, so noise breaks them.
        noisy = costs + _NOISE * 2**attempt * scale * random.random(len(costs))
        if attempt >= _ATTEMPTS // 2:
            noisy = np.minimum(noisy, _EXCESS_COST * scale)
        effort = Effort(labels=4 * 2**attempt, steps=30)
        if oracle.needs_corridor and attempt % 2 == 0:
            effort = replace(effort, steps=2**attempt, greed=1, reach=_REACH + attempt)
        roster, bound = oracle.cheapest(noisy, effort)
        if roster is not None:
            return roster
        if run.stopped:
            raise StoppedError
        if bound == math.inf and (noisy < math.inf).all():
            break
    raise NoRosterError(oracle.employee.person.id, is_proved=bound == math.inf)


def _largest(costs: Floats) -> float:
    return float(np.abs(costs[costs < math.inf]).max(initial=1))
