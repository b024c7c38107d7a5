"""Finds what to relax for a person who has no legal roster, even with all work to choose from.

A roster without work keeps every limit. So only what demands work is ever relaxed: three rules,
and the activities that are fixed for the person.
"""

from bisect import bisect_left
from dataclasses import replace
from functools import reduce

import numpy as np

from decomp import Run
from decomp.problems.rostering._checker.rosters import roster_faults
from decomp.problems.rostering._data.problem import (
    HOUR,
    Activity,
    Person,
    Rostering,
    Waiver,
    waived,
)
from decomp.problems.rostering._formulation.master import Master
from decomp.problems.rostering._heuristics.annealing.annealer import Annealer
from decomp.problems.rostering._heuristics.construction import construct
from decomp.problems.rostering._pricing.employee import employees
from decomp.problems.rostering._pricing.limits import least_time
from decomp.problems.rostering._pricing.network import NoRosterError, StoppedError
from decomp.problems.rostering._pricing.tasks import Tasks


def has_roster(problem: Rostering, person: Person, run: Run) -> bool:
    """Whether annealing or pricing finds a legal roster for the person alone."""
    activities = tuple(a for a in problem.activities if a.person in (None, person.id))
    if not activities:
        return not roster_faults(problem, person, [])
    tasks = Tasks(replace(problem, people=(person,), activities=activities))
    if not tasks.may_do_fixed(person):
        return False
    annealer = Annealer(tasks, run)
    if not annealer.first([[]], 0, run).illegal:
        return True
    try:
        master = Master(employees(tasks, run))
        work = master.work(construct(master, {}, np.random.default_rng(0), run))
    except NoRosterError:
        return False
    is_legal = not annealer.anneal(work, 1, 0, 0, run).illegal
    if run.stopped:
        raise StoppedError
    return is_legal


def waivers(problem: Rostering, person: Person, run: Run) -> list[Waiver]:
    """Waives all, and then takes back each waiver that the person can do without."""
    if has_roster(problem, person, run):
        return []
    rules, name, hours = person.contract, person.id, least_time(problem, person)
    fixed = sorted((a for a in problem.activities if a.person == name), key=_order)
    granted = [Waiver(name, "fixed", day=a.day, activity=a.id) for a in fixed]
    granted += [Waiver(name, "least_work_days")] * (rules.least_work_days > 1)
    granted += [Waiver(name, "most_off_days")] * (rules.most_off_days is not None)
    granted += [Waiver(name, "least_hours")] * (hours > 0)

    def under(chosen: list[Waiver]) -> Person:
        return reduce(waived, chosen, person)

    for waiver in [*granted]:
        others = [other for other in granted if other != waiver]
        if has_roster(problem, under(others), run):
            granted = others
    if granted and granted[-1].rule == "least_hours":
        lowered = [
            [*granted[:-1], Waiver(name, "least_hours", k)] for k in range(-(-hours // HOUR))
        ]
        first = bisect_left(lowered, True, 1, key=lambda w: not has_roster(problem, under(w), run))
        granted = lowered[first - 1]
    return [_explained(problem, person, under(granted), fixed, waiver) for waiver in granted]


def _explained(
    problem: Rostering, person: Person, eased: Person, fixed: list[Activity], waiver: Waiver
) -> Waiver:
    """With the first fault that a fixed activity adds to those that are kept."""
    if waiver.rule != "fixed":
        return waiver
    excused = eased.excused, eased.excused - {(waiver.day, waiver.activity)}
    before, after = (
        roster_faults(problem, person, [(a, None) for a in fixed if (a.day, a.id) not in keys])
        for keys in excused
    )
    new = (fault for fault in after if fault not in before)
    return replace(waiver, cause=next(new, "no legal roster holds it"))


def _order(activity: Activity) -> tuple[int, int, int]:
    return activity.day, activity.start, activity.end
