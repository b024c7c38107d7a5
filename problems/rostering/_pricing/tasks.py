"""The variables of a roster: tasks, days off, and follow-ons that a team may share.

A *task* is an activity, or in teams one crew position on it. A *follow-on* is a pair of activities
that somebody works one directly after the other.
"""

from collections import Counter, defaultdict
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from decomp.problems.rostering._data.problem import DAY, Activity, Person, Role, Rostering
from decomp.problems.rostering._data.rules import Contract

CAPTAIN_HOME = 0  # a follow-on's variable for a captain who is at home in between
CAPTAIN_AWAY = 1  # for one who is away
OFFICER = 2  # for the first officer
COARSE = 50  # while the longest work is at most so many common units, pricing tabulates the time

_Kind = tuple[Role | None, str | None]  # the role and the qualification that a task needs


def driving_time(activity: Activity) -> int:
    return activity.work if activity.driving is None else activity.driving


def least_daily_rest(rules: Contract) -> int:
    return rules.daily_rest if rules.reduced_daily_rest is None else rules.reduced_daily_rest


class Tasks:
    """Numbers the variables: the tasks by time, then the days off, then three for each follow-on.

    Attributes:
        activities: By task, as are `roles`, `days`, `last_days`, `weeks`, `work`, `driving`,
            `points` and `shifts`.
        first_of_day: By day: its first task.
        fixed: By person: the tasks that they must do.
        team_costs: By follow-on: a change of team at home, one away, and the bonus for staying.
    """

    def __init__(self, problem: Rostering) -> None:
        self.problem = problem
        ordered = sorted(problem.activities, key=lambda a: (a.day, a.start, a.end))
        pairs = [(activity, role) for activity in ordered for role in self._roles(activity)]
        self.activities, self.roles = [a for a, _ in pairs], [role for _, role in pairs]
        self.count = len(pairs)
        self.days = np.array([activity.day for activity in self.activities])
        self.last_days = self.days + [activity.days - 1 for activity in self.activities]
        self.work = np.array([activity.work for activity in self.activities])
        self.driving = np.array([*map(driving_time, self.activities)])
        self._lengths = np.array([a.end - a.start for a, _ in pairs])
        ending = self.days + [(a.end - 1) // DAY for a, _ in pairs]
        self._ending_days = ending.clip(self.last_days, problem.days - 1)
        self._open: dict[object, NDArray[np.bool_]] = {}
        self.points = np.array([activity.unpopular for activity in self.activities])
        self.shifts = np.array([activity.shift for activity in self.activities])
        self.shift_counts = Counter(activity.shift for activity in self.activities)
        self.weeks = (self.days + problem.first_weekday) // 7
        self.first_of_day = self.days.searchsorted(np.arange(problem.days + 1))
        self.first_follow_on = self.count + problem.days
        self.team_costs: list[tuple[float, float, float]] = []
        self._follow_ons: dict[tuple[int, int], int] = {}
        self.fixed, kinds = defaultdict[str, list[int]](list), dict[_Kind, int]()
        excused = {(person.id, *key) for person in problem.people for key in person.excused}
        for task, activity in enumerate(self.activities):
            if activity.person and (activity.person, activity.day, activity.id) not in excused:
                self.fixed[activity.person].append(task)
        is_wanted = [a.person is None and (a.needed > 0 or a.over is not None) for a, _ in pairs]
        self._is_wanted = np.array(is_wanted)
        self._kind = np.array(
            [kinds.setdefault((r, a.qualification), len(kinds)) for a, r in pairs]
        )
        self._kinds = [*kinds]

    @property
    def variables(self) -> int:
        return self.first_follow_on + 3 * len(self.team_costs)

    @property
    def has_coarse_times(self) -> bool:
        return bool(self.work.max() <= COARSE * np.gcd.reduce(self.work))

    def on(self, day: int) -> range:
        return range(self.first_of_day[day], self.first_of_day[day + 1])

    def named(self, day: int, name: str) -> list[int]:
        """The tasks of a day that have this id or this shift."""
        return self._by_name.get((day, name), [])

    @cached_property
    def _by_name(self) -> dict[tuple[int, str], list[int]]:
        tasks = defaultdict[tuple[int, str], list[int]](list)
        for task, activity in enumerate(self.activities):
            for name in {activity.id, activity.shift}:
                tasks[activity.day, name].append(task)
        return tasks

    def by_follow_on(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """A view of values by variable, with a row for each follow-on."""
        return values[self.first_follow_on : self.variables].reshape(-1, 3)

    @cached_property
    def clusters(self) -> NDArray[np.intp]:
        """By variable: the first one that is alike but for its times."""
        firsts, clusters = dict[object, int](), np.arange(self.variables)
        for task, activity in enumerate(self.activities):
            kind = replace(activity, id="", start=0, end=0, work=0, driving=0), self.roles[task]
            clusters[task] = firsts.setdefault(kind, task)
        return clusters

    def follow_on(self, last: int | None, task: int, base: str | None) -> int:
        """The variable of going from one task to another, or -1 if that costs a team nothing."""
        teams = self.problem.teams
        if teams is None or last is None or None in (self.roles[last], self.roles[task]):
            return -1
        costs = (
            (teams.day_home, teams.day_away, teams.bonus),
            (teams.night_home, teams.night_away, teams.bonus),
            (teams.after_rest, teams.after_rest, 0.0),
        )[min(self.days[task] - self.last_days[last], 2)]
        if not any(costs):
            return -1
        key = self._captains_task(last), self._captains_task(task)
        if key not in self._follow_ons:
            self._follow_ons[key] = len(self.team_costs)
            self.team_costs.append(costs)
        at_home = self.activities[last].destination in (None, base) or costs[0] == costs[1]
        side = OFFICER if last != key[0] else CAPTAIN_HOME if at_home else CAPTAIN_AWAY
        return self.first_follow_on + 3 * self._follow_ons[key] + side

    def open_to(self, person: Person) -> NDArray[np.bool_]:
        """By task: whether the person may take it. People who are alike share the array."""
        rules, fixed = person.contract, self.fixed.get(person.id, [])
        banned = [shift for shift, most in rules.most_shifts.items() if not most]
        driving = rules.extended_driving or rules.day_driving
        daily = least_daily_rest(rules)
        length = None if rules.daily_rest_within is None else rules.daily_rest_within - daily
        needs = person.role, person.qualifications, person.leave, rules.work_into_leave
        if (key := (*needs, driving, length, (*banned,), *fixed)) in self._open:
            return self._open[key]
        teams, held = self.problem.teams, {None, *person.qualifications}
        roles = {None, person.role, "first officer" if teams and teams.downgrading else None}
        able = self._open[key] = self._is_wanted.copy()
        able[fixed] = True
        able &= np.array([role in roles and q in held for role, q in self._kinds])[self._kind]
        if person.leave:
            leave = np.append(0, np.isin(np.arange(self.problem.days), [*person.leave]).cumsum())
            last_days = self.last_days if rules.work_into_leave else self._ending_days
            able &= leave[last_days + 1] == leave[self.days]
        if banned:
            able &= ~np.isin(self.shifts, banned)
        for times, most in (self.driving, driving), (self._lengths, length):
            if most is not None:
                able &= (times <= most) | (self.days < self.last_days)
        return able

    def may_do_fixed(self, person: Person) -> bool:
        """Whether no leave, qualification or limit closes a task that is fixed for the person."""
        return bool(self.open_to(person)[self.fixed.get(person.id, [])].all())

    def _roles(self, activity: Activity) -> tuple[Role | None, ...]:
        is_shared = self.problem.teams and activity.person is None
        return ("captain", "first officer") if is_shared else (None,)

    def _captains_task(self, task: int) -> int:
        return task - (self.roles[task] == "first officer")
