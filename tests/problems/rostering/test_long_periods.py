"""A year under tight contracts, where a roster without any cost is planted."""

import numpy as np
import pytest

from decomp import Run
from decomp.problems.rostering import Activity, Contract, Person, Rostering
from decomp.problems.rostering._formulation.master import Master
from decomp.problems.rostering._heuristics.annealing.annealer import Annealer
from decomp.problems.rostering._heuristics.construction import construct
from decomp.problems.rostering._heuristics.priced_responses import PricedResponses
from decomp.problems.rostering._pricing.employee import employees
from decomp.problems.rostering._pricing.oracle import RosterOracle
from decomp.problems.rostering._pricing.tasks import Tasks

HOUR, DAYS, PEOPLE = 3600, 364, 8
SHIFTS = {"E": (6, 8), "L": (14, 8), "N": (20, 10)}  # the start and the length, in hours


@pytest.fixture(scope="module")
def year():
    random, needed, people = np.random.default_rng(0), np.zeros((DAYS, 3), int), []
    for number in range(PEOPLE):
        shifts = np.full(DAYS + 10, -1)
        day = random.integers(5)
        while day < DAYS:
            length = random.integers(4, 6)
            shifts[day : day + length] = random.integers(3)
            day += length + 2
        worked = np.flatnonzero(shifts[:DAYS] >= 0)
        needed[worked, shifts[worked]] += 1
        hours = int(np.array([8, 8, 10])[shifts[worked]].sum())
        contract = Contract(
            least_work_days=2,
            most_work_days=5,
            least_off_days=2,
            least_hours=hours - 8,
            most_hours=hours + 8,
            most_weekends=len(set(worked[worked % 7 >= 5] // 7)),
        )
        people.append(Person(str(number), contract))
    activities = [
        Activity(
            name,
            day,
            start * HOUR,
            (start + length) * HOUR,
            length * HOUR,
            shift=name,
            needed=int(needed[day, kind]),
            under=100,
            over=1,
        )
        for day in range(DAYS)
        for kind, (name, (start, length)) in enumerate(SHIFTS.items())
    ]
    tasks = Tasks(Rostering(DAYS, tuple(activities), tuple(people)))
    return Master(employees(tasks, Run())), Annealer(tasks, Run())


@pytest.mark.parametrize("seed", range(3))
def test_everybody_gets_a_legal_first_roster(year, seed):
    master, annealer = year
    assert RosterOracle(master.employees[0]).needs_corridor
    plan = construct(master, {}, np.random.default_rng(seed), Run())
    assert annealer.judged(master.work(plan)).cost == plan.cost


def test_prices_lead_to_far_cheaper_rosters_and_repeat(year):
    master, annealer = year
    plan, costs = construct(master, {}, np.random.default_rng(0), Run()), []
    for threads in 1, 2:
        responses, run = PricedResponses(master, 1, Run()), Run(threads=threads)
        work = responses.search(plan, 30, np.random.default_rng(0), run, lambda: None)
        costs.append(annealer.judged(work).cost)
    assert costs[0] == costs[1] < plan.cost / 4
