"""Lays a problem out for the kernel, whose structures `_rules.pxd` declares."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from itertools import chain, count

import numpy as np
from numpy.typing import NDArray

from decomp import Run
from decomp.problems.rostering._data.problem import DAY, HOUR, Activity, History, Person, Rostering
from decomp.problems.rostering._heuristics.annealing._rosters import UNLIMITED, Instance
from decomp.problems.rostering._pricing.limits import (
    amounts,
    capacities,
    least_rests,
    least_time,
    most_work_days,
)
from decomp.problems.rostering._pricing.network import StoppedError
from decomp.problems.rostering._pricing.tasks import Tasks, driving_time

_Numbers = dict[Hashable, int]
_Record = dict[str, object]

_JOURNEY = np.dtype([("time", np.intc), ("cost", float)], align=True)
_ENDLESS = 2**60  # a sum over the period that no roster reaches
_A_DAYS_WORK = 8 * HOUR  # as which one shift or day too many is weighed
_LIMITS = (
    "most_reduced_rests daily_rest_within weekly_rest_after least_work_days least_off_days "
    "most_off_days most_weekends spread day_driving most_extended_days daily_rest weekly_rest"
)


def instance(tasks: Tasks, run: Run) -> Instance:
    """The last task lies on the day after the period, and ends every roster."""
    problem, people, days = tasks.problem, tasks.problem.people, tasks.problem.days
    tables = _numbers(person.contract.forbidden for person in people)
    # Shifts and ids share their numbers, as a wish may name either. Banned shifts come first.
    names = _numbers(shift for p in people for pair in p.contract.forbidden for shift in pair)
    bans = np.zeros((len(tables), len(names) or 1, len(names) or 1), np.uint8)
    for pairs in {person.contract.forbidden for person in people}:
        for first, second in pairs:
            bans[tables[pairs], names[first], names[second]] = 1
    # Those that no journey and no base is at come last, and need no room in the table.
    bases = (person.base for person in people if person.base)
    places = _numbers(chain(bases, *problem.journeys))
    journeys, size = np.zeros((len(places), len(places)), _JOURNEY), len(places)
    journeys["time"] = UNLIMITED
    for (origin, destination), (time, cost) in problem.journeys.items():
        journeys[places[origin], places[destination]] = min(time, UNLIMITED - 1), cost
    places[None], end = -1, Activity("", days, 0, 0, 0)
    listed = [
        _task(activity, number, role, names, places)
        for number, (activity, role) in enumerate(zip(tasks.activities, tasks.roles, strict=True))
    ]
    listed.append(_task(end, tasks.count, None, names, places) | {"start": UNLIMITED})
    leave = np.zeros((len(people), days), np.uint8)
    is_open = np.zeros((len(people), tasks.count // 8 + 1), np.uint8)
    for index, person in enumerate(people):
        if run.stopped:
            raise StoppedError
        leave[index, [day for day in person.leave if 0 <= day < days]] = 1
        is_open[index] = np.packbits(np.append(tasks.open_to(person), False), bitorder="little")
    return Instance(
        tasks=listed,
        people=[_person(problem, person, tables, names, places) for person in people],
        places=size,
        journeys=journeys.ravel(),
        bans=bans,
        leave=leave,
        is_open=is_open,
        peers=_peers(problem),
        first_of_day=tasks.first_of_day.astype(np.intc),
        first_weekday=problem.first_weekday,
        costs=problem.costs,
        teams=problem.teams,
        **_wishes(problem, names),
        **_resources(tasks),
    )


def _numbers(keys: Iterable[Hashable]) -> _Numbers:
    """Numbers the keys, and each further one that is asked for."""
    numbers = defaultdict[Hashable, int](count().__next__)
    for key in keys:
        _ = numbers[key]
    return numbers


def _task(
    activity: Activity, number: int, role: str | None, names: _Numbers, places: _Numbers
) -> _Record:
    midnight = activity.day * DAY
    return {
        "day": activity.day,
        "last_day": activity.day + activity.days - 1,
        "start": midnight + activity.start,
        "end": midnight + activity.end,
        "work": activity.work,
        "driving": driving_time(activity),
        "points": activity.unpopular,
        "name": names[activity.id],
        "shift": names[activity.shift],
        "origin": places[activity.origin or None],
        "destination": places[activity.destination or None],
        "needed": activity.needed,
        "mate": -1 if role is None else number + (1 if role == "captain" else -1),
        "is_fixed": activity.person is not None,
        "is_officers": role == "first officer",
        "under": activity.under,
        "over": math.inf if activity.over is None else activity.over,
    }


def _person(
    problem: Rostering, person: Person, tables: _Numbers, names: _Numbers, places: _Numbers
) -> _Record:
    rules, history, base = (
        person.contract,
        person.history or History(0),
        places[person.base or None],
    )
    limits = {name: getattr(rules, name) for name in _LIMITS.split()}
    limits["most_work_days"] = most_work_days(rules)
    limits["extended_driving"] = rules.extended_driving or rules.day_driving
    limits["least_daily_rest"], limits["least_weekly_rest"] = least_rests(rules)
    worked, fair, tolerance = max(history.days, 0), person.fair_time, problem.costs.tolerance
    past = dict.fromkeys(["extended", "day_start", "day_driving", "weekends", "breach", "cost"], 0)
    past |= {"task": -1, "rest": -1, "place": base, "shift": names[history.shift]}
    past |= {"last_day": min(history.days, 0) - 1, "reduced": history.reduced_rests}
    past |= {"run": worked, "run_start": -worked * DAY}
    past["end"] = -UNLIMITED if history.end is None else history.end
    return {name: UNLIMITED if most is None else most for name, most in limits.items()} | {
        "base": base,
        "bans": tables[rules.forbidden],
        "connection": -1 if rules.connection is None else rules.connection,
        "reduced_weekly_rest": -1 if (rest := rules.reduced_weekly_rest) is None else rest,
        "has_history": person.history is not None,
        "least_time": least_time(problem, person),
        "most_time": _ENDLESS if rules.most_hours is None else rules.most_hours,
        "low_time": 0 if fair is None else fair - tolerance,
        "high_time": _ENDLESS if fair is None else fair + tolerance,
        "fair_points": _ENDLESS if person.fair_points is None else person.fair_points,
        "downgrade": problem.teams.downgrade if problem.teams and person.role == "captain" else 0,
        "past": past,
    }


def _wishes(problem: Rostering, names: _Numbers) -> _Record:
    """By person and day. A wish to work is paid in the `constant`, and refunded when it is met."""
    cells, wishes, constant = [], [], 0.0
    for index, person in enumerate(problem.people):
        for wish in sorted(person.requests, key=lambda wish: wish.day):
            constant += wish.cost * wish.wanted
            if 0 <= wish.day < problem.days:
                cells.append(index * problem.days + wish.day)
                name = -1 if wish.what is None else names[wish.what]
                wishes.append({"name": name, "cost": -wish.cost if wish.wanted else wish.cost})
    first = np.searchsorted(cells, np.arange(len(problem.people) * problem.days + 1))
    return {"wishes": wishes, "first_wish": first.astype(np.intc), "constant": constant}


def _resources(tasks: Tasks) -> _Record:
    """What each task uses of the limited resources, and each person's capacities."""
    limits = [capacities(tasks, person) for person in tasks.problem.people]
    resources = [*dict.fromkeys(chain(*limits))]
    uses: list[list[_Record]] = [[] for _ in range(tasks.count)]
    for number, resource in enumerate(resources):
        used = amounts(tasks, resource)
        scale = _A_DAYS_WORK if used.max() == 1 else 1
        for task, amount in zip(
            np.flatnonzero(used).tolist(), used[used > 0].tolist(), strict=True
        ):
            uses[task].append({"resource": number, "amount": amount, "scale": scale})
    most = [[*(limit.get(key, 2**31 - 1) for key in resources), 0] for limit in limits]
    first = np.cumsum([0, *map(len, uses)], dtype=np.intc)
    return {"uses": [*chain(*uses)], "first_use": first, "capacities": np.array(most, np.intc)}


def _peers(problem: Rostering) -> NDArray[np.intc]:
    """Columns: the people by base and role; by person, where their group starts; and its size."""
    keys = _numbers([])
    groups = np.array([keys[person.base, person.role] for person in problem.people])
    sizes = np.bincount(groups)
    columns = np.argsort(groups, kind="stable"), (sizes.cumsum() - sizes)[groups], sizes[groups]
    return np.column_stack(columns).astype(np.intc)
