"""Rosters whose cost is wishes and fairness: the bounds are tight, and the search reaches them."""

import numpy as np
import pytest

from decomp import Options, Run
from decomp.problems.rostering import Activity, Contract, Costs, Person, Request, Rostering
from decomp.problems.rostering._heuristics.annealing.annealer import Annealer
from decomp.problems.rostering._pricing.tasks import Tasks
from decomp.problems.rostering._solve.matheuristic import Matheuristic

HOUR, DAYS = 3600, 14
RULES = Contract(daily_rest=11, least_work_days=2, most_work_days=5, week_hours=42)


def started(problem):
    """The annealer, and the search before its first step."""
    annealer = Annealer(Tasks(problem), Run())
    first = annealer.first([[]] * len(problem.people), 0, Run())
    return annealer, Matheuristic(annealer, first, Options(), Run(), lambda *_: None)


def ward(people):
    """Four shifts of different lengths, which each need many people."""
    random = np.random.default_rng(0)
    shifts = {"E": (12, 15), "D": (17, 18), "M": (22, 14), "L": (28, 17)}  # in half hours
    activities = [
        Activity(name, day, 1800 * at, 1800 * (at + n), 1800 * n, needed=people // 6, under=1000)
        for day in range(DAYS)
        for name, (at, n) in shifts.items()
    ]
    due = 1800 * round(sum(a.work * a.needed for a in activities) / people / 1800)
    wishes = [[Request(int(d), False, 10) for d in random.choice(DAYS, 4)] for _ in range(people)]
    staff = [Person(str(k), RULES, requests=(*wishes[k],), fair_time=due) for k in range(people)]
    return Rostering(DAYS, (*activities,), (*staff,), costs=Costs(hour_under=4, hour_over=6))


@pytest.mark.parametrize("seed", range(3))
def test_hours_are_evened_out_to_the_minute(seed):
    random, people = np.random.default_rng(seed), 40
    times = 60 * random.integers((300, 400), (600, 540), (DAYS, 24, 2))
    activities = [
        Activity(str(k), day, start, start + work, work)
        for day in range(DAYS)
        for k, (start, work) in enumerate(times[day].tolist())
    ]
    due, left_over = divmod(int(times[..., 1].sum()) // 60, people)
    staff = [Person(str(k), Contract(daily_rest=11), fair_time=60 * due) for k in range(people)]
    costs = Costs(hour_under=60, hour_over=60)
    annealer, search = started(Rostering(DAYS, (*activities,), (*staff,), costs=costs))
    evened = annealer.anneal(search.solution.work, 300 * annealer.cells, 1, seed, Run())
    assert evened.cost == pytest.approx(left_over)


def test_a_dive_among_many_people_ends_near_the_bound():
    _, search = started(ward(72))
    search._columns.relax(search.solution, 1e-3, Run())
    assert search._columns._root[0].fixes_whole_rosters
    assert search.bound <= search._columns.dive(Run()).cost <= 1.1 * search.bound


def test_neighbourhoods_leave_the_vertex_of_their_start():
    annealer, search = started(ward(12))
    start = annealer.anneal(search.solution.work, 20 * annealer.cells, 1, 0, Run())
    search._columns.relax(start, 1e-3, Run())
    assert start.cost > 1.2 * search.bound
    search._columns.improve(start, 5, Run())
    assert search.cost <= 1.1 * search.bound


def test_a_dive_may_fix_everybody_in_its_first_step():
    work = [Activity("E", day, 6 * HOUR, 14 * HOUR, 8 * HOUR, needed=60) for day in range(3)]
    staff = [Person(str(k), requests=(Request(0, False, k + 1),)) for k in range(60)]
    _, search = started(Rostering(3, (*work,), (*staff,)))
    search._columns.relax(search.solution, 1e-6, Run())
    assert search._columns._root[0].fixes_whole_rosters
    assert search._columns.dive(Run()).cost == sum(range(61))
