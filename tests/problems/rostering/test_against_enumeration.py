import math
import random
from dataclasses import replace
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis.strategies import integers

from decomp import Run
from decomp.problems.rostering import (
    Activity,
    Assignment,
    Contract,
    Costs,
    History,
    Person,
    Request,
    Rostering,
    RotatingShift,
    Rotation,
    Teams,
    check,
    check_rotation,
    roster,
    rotate,
)
from decomp.problems.rostering._formulation.cost_step import cost_step

HOUR = 3600
ROLES = "captain", "first officer"
RULES = {
    "daily_rest": [9, 12],
    "weekly_rest": [40],
    "least_work_days": [2],
    "most_work_days": [2, 3],
    "least_off_days": [2],
    "most_off_days": [2, 3],
    "week_hours": [20],
    "least_hours": [12],
    "most_hours": [24, 30],
    "most_weekends": [0],
    "most_shifts": [{"L": 1}],
    "forbidden": [[("L", "E")], [("E", "L")]],
}


def invented(seed, people, days):
    dice = random.Random(seed)
    activities = [
        Activity(
            name,
            day,
            start * HOUR,
            (start + hours) * HOUR,
            hours * HOUR,
            shift=name,
            under=dice.randint(5, 60),
            over=dice.choice([None, 3]),
            unpopular=int(name == "L"),
            qualification=dice.choice([None, None, None, "q"]),
        )
        for day in range(days)
        for name, start, hours in (("E", 5, 6), ("L", 14, 8))
    ]
    staff = [
        Person(
            str(number),
            Contract(
                **{key: dice.choice(values) for key, values in RULES.items() if dice.random() < 0.3}
            ),
            qualifications=frozenset("q" * dice.randint(0, 1)),
            leave=frozenset(dice.sample(range(days), dice.randint(0, 1))),
            requests=tuple(
                Request(
                    dice.randrange(days),
                    dice.random() < 0.5,
                    dice.randint(1, 30),
                    dice.choice([None, "E"]),
                )
                for _ in range(2)
            ),
            history=dice.choice([None, History(2, "L", -2 * HOUR), History(-1)]),
            fair_time=dice.randint(10, 30) * HOUR,
            fair_points=1,
        )
        for number in range(people)
    ]
    return Rostering(
        days,
        tuple(activities),
        tuple(staff),
        costs=Costs(hour_under=1, hour_over=2, tolerance=1, unpopular=4),
    )


def cheapest(problem, candidates):
    verdicts = (check(problem, assignments) for assignments in candidates)
    return min((verdict.cost for verdict in verdicts if not verdict.faults), default=math.inf)


@pytest.mark.parametrize(("people", "days"), [(1, 7), (2, 3)])
@settings(max_examples=20)
@given(seed=integers(0, 10**6))
def test_personal_rosters_equal_brute_force(people, days, seed):
    problem = invented(seed, people, days)
    cells = [*product(map(str, range(people)), range(days))]
    tables = product([None, "E", "L"], repeat=len(cells))
    best = cheapest(
        problem,
        (
            [Assignment(*cell, shift) for cell, shift in zip(cells, table, strict=True) if shift]
            for table in tables
        ),
    )
    result = roster(problem)
    if best == math.inf:
        assert result.waivers or result.status in ("infeasible", "unknown")
    else:
        assert not result.waivers
        assert result.lower_bound - 1e-6 <= best == pytest.approx(result.cost)


def crews(seed, downgrading=False):
    dice = random.Random(seed)
    activities = [
        Activity(
            f"F{day}{k}",
            day,
            (6 + 5 * k) * HOUR,
            (9 + 5 * k) * HOUR,
            3 * HOUR,
            origin=dice.choice("AB"),
            destination=dice.choice("AB"),
            under=500,
        )
        for day, k in ((0, 0), (0, 1), (1, 0), (3, 1))
    ]
    rules = Contract(connection=1, most_work_days=2)
    people = [
        Person(f"{role[0]}{base}", rules, base=base, role=role)
        for role in ("captain", "first officer")
        for base in "AB"
    ]
    teams = Teams(
        **{
            key: dice.randint(0, 60)
            for key in ("day_away", "day_home", "night_away", "night_home", "after_rest")
        },
        bonus=dice.choice([0, 5]),
        downgrading=downgrading,
        downgrade=9,
    )
    journeys = dict.fromkeys([("A", "B"), ("B", "A")], (HOUR, dice.randint(5, 40)))
    return Rostering(
        4,
        tuple(activities),
        tuple(people[: 4 - downgrading]),
        costs=Costs(hotel=15),
        teams=teams,
        journeys=journeys,
    )


@pytest.mark.parametrize("downgrading", [False, True])
@settings(max_examples=3)
@given(seed=integers(0, 10**6))
def test_all_team_models_equal_brute_force(downgrading, seed):
    problem = crews(seed, downgrading)
    officers = [each.id for each in problem.people if downgrading or each.role != "captain"]
    tasks = [(each, role) for each in problem.activities for role in ("captain", "first officer")]
    pairs = [(None, None), *((a, b) for a in ("cA", "cB") for b in officers if a != b)]
    tables = ([name for pair in table for name in pair] for table in product(pairs, repeat=4))
    best = cheapest(
        problem,
        (
            [
                Assignment(name, each.day, each.id, role)
                for name, (each, role) in zip(table, tasks, strict=True)
                if name
            ]
            for table in tables
        ),
    )
    costs = [
        roster(problem, model=model).cost
        for model in ["generated", "extended", "combination"][: 3 - downgrading]
    ]
    assert costs == pytest.approx([costs[0]] * len(costs))
    assert costs[0] <= best + 1e-6
    assert costs[0] == pytest.approx(best) or costs[0] >= 500
    assert roster(problem, model="extended", loops=2).cost >= costs[0] - 1e-6


@given(seed=integers(0, 10**6))
def test_every_cost_is_a_multiple_of_the_step(seed):
    dice = random.Random(seed)

    def price():
        return dice.choice([0, 60, 60, 60, 60, 60, 60, 60, 0.7, 12.5])

    problem = crews(seed, downgrading=True)
    names = ["day_away", "day_home", "night_away", "night_home", "after_rest", "bonus", "downgrade"]
    problem = replace(
        problem,
        activities=tuple(replace(a, under=price(), unpopular=1) for a in problem.activities),
        people=tuple(
            replace(
                person,
                requests=(Request(0, True, price()),),
                fair_time=dice.choice([2 * HOUR, 7260]),
                fair_points=0,
            )
            for person in problem.people
        ),
        costs=Costs(
            **{name: price() for name in ("hour_under", "hour_over", "unpopular", "hotel")}
        ),
        teams=Teams(downgrading=True, **{name: price() for name in names}),
        journeys=dict.fromkeys(problem.journeys, (HOUR, price())),
    )
    step = cost_step(problem)
    assert step > 0
    for _ in range(10):
        plan = [
            Assignment(person.id, each.day, each.id, role)
            for each in problem.activities
            for person, role in zip(dice.sample(problem.people, 2), ROLES, strict=True)
            if dice.random() < 0.8
        ]
        steps = check(problem, plan).cost / step
        assert steps == pytest.approx(round(steps), abs=1e-3)


def test_a_fixed_activity_stays_with_its_person():
    problem = invented(1, 2, 3)
    people = tuple(Person(person.id) for person in problem.people)
    fixed = Activity("course", 1, 8 * HOUR, 16 * HOUR, 8 * HOUR, person="1")
    result = roster(replace(problem, people=people, activities=(*problem.activities, fixed)))
    assert result.calendar()["1"][1] == "course"


@settings(max_examples=25)
@given(seed=integers(0, 10**6))
def test_rotations_exist_exactly_when_brute_force_finds_one(seed):
    dice = random.Random(seed)
    shifts = {
        name: RotatingShift(
            needed=[dice.randint(0, 1) for _ in range(3)], days=(dice.randint(1, 2), 3)
        )
        for name in "EL"
    }
    rotation = Rotation(
        weeks=3,
        shifts=shifts,
        work_days=(dice.randint(1, 2), 4),
        off_days=(1, dice.randint(1, 4)),
        forbidden=[("L", "E")],
    )
    weeks = [*product([None, "E", "L"], repeat=3)]
    columns = [
        [week for week in weeks if all(week.count(k) == s.needed[day] for k, s in shifts.items())]
        for day in range(3)
    ]
    exists = any(
        not check_rotation(rotation, [*zip(*days, strict=True)]) for days in product(*columns)
    )
    status, cycle = rotate(rotation)
    assert status == ("optimal" if exists else "infeasible")
    assert not exists or not check_rotation(rotation, cycle)


@pytest.mark.parametrize("model", ["extended", "combination"])
def test_thiels_models_have_snapshots_before_their_mip_ends(model):
    events = []
    best = roster(crews(1, False), Run(listener=events.append), model=model)
    first, *_, last = (event.snapshot() for event in events if event.snapshot)
    assert first.cost >= last.cost == best.cost
