"""What each rule means, on the smallest problem that tells its readings apart."""

import json
from dataclasses import replace
from datetime import date

import pytest

from decomp import InputError
from decomp.problems.rostering import (
    Activity,
    Assignment,
    Contract,
    Costs,
    History,
    Person,
    Rostering,
    check,
    read_rostering,
    roster,
)

HOUR = 3600
HEAD = 'first_day = 2027-01-04\nstaff = "staff.csv"\n'


def daily(days, start=6, hours=8, **details):
    times = round(start * HOUR), round((start + hours) * HOUR), round(hours * HOUR)
    return tuple(Activity("E", day, *times, **details) for day in days)


def missing(result):
    return [shortage.day for shortage in result.verdict.uncovered]


@pytest.mark.parametrize(("rest", "cost"), [(11, 80), (8, 60), (13, 10_030)])
def test_a_night_goes_the_cheapest_way_that_leaves_the_rest(rest, cost):
    work = (
        Activity("out", 0, 12 * HOUR, 20 * HOUR, 8 * HOUR, origin="Home", destination="Away"),
        Activity("back", 1, 8 * HOUR, 16 * HOUR, 8 * HOUR, origin="Away", destination="Home"),
    )
    journeys = dict.fromkeys([("Home", "Away"), ("Away", "Home")], (2 * HOUR, 30))
    people = (Person("A", Contract(daily_rest=rest), base="Home"),)
    result = roster(Rostering(2, work, people, costs=Costs(hotel=80), journeys=journeys))
    assert result.cost == result.bound == cost


def test_a_weekly_rest_is_due_in_every_week():
    problem = Rostering(21, daily(range(21)), (Person("A", Contract(weekly_rest=35)),))
    result = roster(problem)
    assert (len(missing(result)), result.bound) == (3, 30_000)
    unbroken = check(problem, [Assignment("A", day, "E") for day in range(21)])
    assert "21 working days without a weekly rest" in unbroken.faults[0]


@pytest.mark.parametrize(
    ("start", "is_allowed", "lacks"), [(23, False, [0]), (16, False, []), (23, True, [])]
)
def test_work_does_not_run_into_leave(start, is_allowed, lacks):
    person = Person("A", Contract(work_into_leave=is_allowed), leave=frozenset([1]))
    assert missing(roster(Rostering(3, daily([0], start), (person,)))) == lacks


def test_least_hours_shrink_with_leave():
    rules = Contract(least_hours=40)
    people = Person("A", rules), Person("B", rules, leave=frozenset(range(7)))
    people += (Person("C", rules, leave=frozenset(range(14))),)
    result = roster(Rostering(14, daily(range(14)), people))
    assert (result.status, result.waivers) == ("optimal", ())
    assert result.verdict.time["B"] >= 20 * HOUR


@pytest.mark.parametrize(
    ("rules", "rule", "said"),
    [
        ({"least_hours": 40}, "least_hours", "lowered to 16"),
        ({"most_off_days": 3}, "most_off_days", "waived"),
    ],
)
def test_one_persons_conflict_is_named_and_the_others_are_rostered(rules, rule, said):
    work = daily(range(2)) + daily(range(2, 10), qualification="tram")
    people = Person("A", qualifications=frozenset(["tram"])), Person("B", Contract(**rules))
    result = roster(Rostering(10, work, people))
    (waiver,) = result.waivers
    assert (waiver.person, waiver.rule, missing(result)) == ("B", rule, [])
    assert said in str(waiver)


def test_of_two_fixed_activities_that_clash_one_is_left_uncovered(desk):
    desk.write("staff.csv", "person\nA\nB\n")
    desk.write("work.csv", "activity,day,start,end,person\nL,0,15:00,23:00,A\nE,1,5:00,9:00,A\n")
    toml = HEAD + 'days = 2\nactivities = "work.csv"\nrules = { daily_rest = 11 }'
    done = desk.solve("roster", source := desk.write("roster.toml", toml))
    assert "A cannot work the fixed" in done.stdout
    assert (len(desk.result["uncovered"]), desk.check(source).exit_code) == (1, 0)
    desk.write("roster.toml", toml.replace("11", "6"))
    assert "has a waiver, although" in desk.check(source).output


@pytest.mark.parametrize(
    "activity", ["E,1,6:00,14:00,A,", "N,0,22:00,6:00,A,", "T,0,6:00,14:00,A,tram"]
)
def test_a_fixed_activity_that_is_closed_to_its_person_is_left_uncovered(desk, activity):
    desk.write("staff.csv", "person\nA\nB\n")
    desk.write("work.csv", f"activity,day,start,end,person,qualification\n{activity}\n")
    desk.write("leave.csv", "person,day,kind\nA,1,leave\n")
    toml = HEAD + 'days = 2\nactivities = "work.csv"\nrequests = "leave.csv"'
    done = desk.solve("roster", source := desk.write("roster.toml", toml))
    assert "A cannot work the fixed" in done.stdout
    assert (len(desk.result["uncovered"]), desk.check(source).exit_code) == (1, 0)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("leave.csv", "person,day,kind\nA,1,sick\n", "'off' or 'on', not 'sick'"),
        ("staff.csv", "person,contract\nA,nights\n", "no contract nights; it has pt"),
        ("roster.toml", "daily_rest = 11:00", 'in quotation marks, as "11:00"'),
    ],
)
def test_an_error_says_what_to_write(desk, name, text, message):
    desk.write("staff.csv", "person\nA\n")
    desk.write("work.csv", "activity,day,start,end\nE,0,6:00,14:00\n")
    desk.write("leave.csv", "person,day,kind\n")
    toml = HEAD + 'days = 2\nactivities = "work.csv"\nrequests = "leave.csv"\n[contracts.pt]'
    source = desk.write("roster.toml", toml)
    desk.write(name, text)
    assert message in " ".join(desk.run("roster", source).output.split())


def plan(*duties, **details):
    duties = (
        {"id": name, "depot": depot, "type": "early", "sign_on": "6:00", "sign_off": "14:00"}
        for name, depot in duties
    )
    return {"duties": [duty | {"work": "8:00"} for duty in duties]} | details


def test_plans_of_two_garages_keep_their_duties_apart(desk):
    desk.write("staff.csv", "person,base\nA,North\nB,South\n")
    toml = HEAD + "days = 1\n"
    for garage in "North", "South":
        desk.write(f"{garage}.json", json.dumps(plan(("R1", garage))))
        toml += f'[[plans]]\nresult = "{garage}.json"\n'
    result = roster(read_rostering(desk.write("roster.toml", toml)))
    assert result.calendar() == {"A": ["North/R1"], "B": ["South/R1"]}


def test_a_weeks_plan_gives_each_date_the_duties_of_its_trips(desk):
    weekdays = [f"2027-01-0{day}" for day in range(4, 9)]
    week = [
        plan(("W", "D"), dates=weekdays, holds_on=[*weekdays, "2027-01-12"]),
        plan(dates=["2027-01-09"], holds_on=["2027-01-09"]),
        plan(("S", "D"), dates=["2027-01-10"], holds_on=["2027-01-10", "2027-01-11"]),
    ]
    desk.write("week.json", json.dumps({"days": week}))
    desk.write("staff.csv", "person\nA\n")
    source = desk.write("roster.toml", HEAD + 'days = 10\nplans = [{ result = "week.json" }]')
    problem = read_rostering(source)
    names = {activity.day: activity.id for activity in problem.activities}
    assert "".join(names.get(day, "-") for day in range(10)) == "WWWWW-SSWW"
    assert "weekday's duties: 2027-01-13." in problem.notes[-1]
    desk.write("week.json", json.dumps({"days": week[1:2]}))
    with pytest.raises(InputError, match="it has no duties"):
        read_rostering(source)


@pytest.fixture
def european(desk):
    desk.write("staff.csv", "person\nA\n")
    desk.write("work.csv", "activity,day,start,end\nx,0,5:00,13:00\n")
    toml = HEAD + 'days = 1\nactivities = "work.csv"\nrules = { extends = "eu-561" }'
    return read_rostering(desk.write("roster.toml", toml)).people[0].contract


def shifts(starts, hours, driving):
    """A start of None is a day off."""
    return tuple(
        activity
        for day, start in enumerate(starts)
        if start is not None
        for activity in daily([day], start, hours, driving=round(driving * HOUR))
    )


FIVE_DAYS = [6] * 5 + [None] * 2
SIX_DAYS = [6] * 6 + [None]


@pytest.mark.parametrize(
    ("starts", "hours", "driving", "fault"),
    [
        (FIVE_DAYS * 2, 10, 9, None),
        ([6], 11, 10.5, "drives 10.50 hours on day 0"),
        ([6, 6], 11, 10, None),
        ([6, 6, 6], 11, 10, "3 days of extended driving"),
        (SIX_DAYS + FIVE_DAYS, 10, 8.5, "drives 93.50 hours in week 1 and week 2"),
        ([6] * 4 + [None], 14, 5, "4 reduced daily rests"),
        ([6] * 3 + [None], 14, 5, None),
        ([6], 15.5, 5, "leaves 8.50 hours for the daily rest"),
        ([14, 6], 8, 5, "has 8.00 hours before"),
        ([6] * 7, 8, 5, "without a weekly rest"),
        (SIX_DAYS + FIVE_DAYS * 3, 8, 5, None),
        (SIX_DAYS * 3, 8, 5, "no full weekly rest in the two weeks from day 0"),
    ],
)
def test_the_european_contract_has_the_regulations_limits(european, starts, hours, driving, fault):
    work = shifts(starts, hours, driving)
    problem = Rostering(len(starts), work, (Person("A", european),), first_day=date(2027, 1, 4))
    faults = check(problem, [Assignment("A", a.day, a.id) for a in work]).faults
    assert fault in "\n".join(faults) if fault else not faults
    assert bool(missing(roster(problem))) == bool(fault)


def test_driving_before_the_period_counts_towards_the_fortnight(european):
    person = Person("A", european, history=History(-2, earlier_driving=56 * HOUR))
    problem = Rostering(5, shifts([6] * 5, 10, 9), (person,))
    assert len(missing(roster(problem))) == 2
    assert not missing(roster(replace(problem, people=(replace(person, history=None),))))
