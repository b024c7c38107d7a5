"""A person's contract as the solver's limits: on rests and runs, and on sums over their tasks."""

import numpy as np
from numpy.typing import NDArray

from decomp.problems.rostering._data.problem import History, Person, Rostering
from decomp.problems.rostering._data.rules import Contract
from decomp.problems.rostering._pricing.tasks import Tasks, least_daily_rest

Resource = tuple[str, str | int]  # a kind of total, and its shift or week

_DAYS_BETWEEN_WEEKLY_RESTS = 6  # so that any seven days have one


def most_work_days(rules: Contract) -> int | None:
    return rules.most_work_days or (_DAYS_BETWEEN_WEEKLY_RESTS if rules.weekly_rest else None)


def least_rests(rules: Contract) -> tuple[int, int]:
    """Over a night and over days off, where each is reduced as far as it may be."""
    daily, weekly = least_daily_rest(rules), rules.reduced_weekly_rest
    return daily, max(daily, rules.weekly_rest if weekly is None else weekly)


def least_time(problem: Rostering, person: Person) -> int:
    rules, days = person.contract, problem.days
    absent = sum(0 <= day < days for day in person.leave) * rules.leave_lowers_hours
    return rules.least_hours * (days - absent) // days


def most_bonus(problem: Rostering) -> float:
    """The only negative cost is a team's bonus, which a captain earns once an activity."""
    return problem.teams.bonus * len(problem.activities) if problem.teams else 0


def is_priced_exactly(rules: Contract) -> bool:
    """Otherwise pricing is a relaxation: its bounds hold, but its rosters may be illegal."""
    rests = rules.reduced_daily_rest, rules.reduced_weekly_rest, rules.weekly_rest_after
    days = rules.day_driving, rules.daily_rest_within
    return rests == (None, None, None) and (rules.connection is None or days == (None, None))


def capacities(tasks: Tasks, person: Person) -> dict[Resource, int]:
    """The most of each resource that is limited for a shift, a week or a fortnight."""
    rules, past, most = person.contract, person.history or History(0), dict[Resource, int]()
    for shift, count in rules.most_shifts.items():
        if 0 < count < tasks.shift_counts[shift]:
            most["shift", shift] = count
    for kind, limit, before in (
        ("week", rules.week_hours, [past.week]),
        ("driving", rules.week_driving, [past.driving]),
        ("fortnight", rules.fortnight_driving, [past.earlier_driving + past.driving, past.driving]),
    ):
        for week in range(tasks.weeks[-1] + 1) if limit is not None else ():
            most[kind, week] = max((limit or 0) - sum(before[week : week + 1]), 0)
    if rules.extended_driving is not None and rules.connection is None:
        for week in range(tasks.weeks[-1] + 1):
            most[f"days over {rules.day_driving}", week] = rules.most_extended_days
    return most


def amounts(tasks: Tasks, resource: Resource) -> NDArray[np.int64]:
    """What each task uses of it. A fortnight is known by its second week."""
    kind, which = resource
    if isinstance(which, str):
        return np.asarray(tasks.shifts == which, np.int64)
    if kind in ("time", "points", "weekends"):
        uses = {"time": tasks.work, "points": tasks.points, "weekends": 0 * tasks.work}
        return np.asarray(uses[kind], np.int64)
    is_within = (tasks.weeks == which) | ((tasks.weeks == which - 1) & (kind == "fortnight"))
    if kind.startswith("days over"):
        is_long = (tasks.driving > int(kind.split()[-1])) & (tasks.days == tasks.last_days)
        return np.asarray(is_within & is_long, np.int64)
    return np.asarray(is_within * (tasks.work if kind == "week" else tasks.driving))
