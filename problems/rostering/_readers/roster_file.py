"""Reads a roster file: TOML that holds the rules, and names the tables and the plans."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from decomp import InputError, Run
from decomp.files import Source, Table, parse_whole, suggest
from decomp.problems._shared.records import read_records, validated
from decomp.problems._shared.values import Section
from decomp.problems.rostering._data.problem import DAY, HOUR, Activity, Person, Request, Rostering
from decomp.problems.rostering._readers.contracts import read_contracts
from decomp.problems.rostering._readers.doubts import Doubts
from decomp.problems.rostering._readers.planned import planned_duties
from decomp.problems.rostering._readers.records import (
    NOTATION,
    ActivityRow,
    JourneyRow,
    RequestRow,
    RosterFile,
    StaffRow,
)
from decomp.problems.rostering._readers.times import (
    doubt_about_hours,
    ends_next_morning,
)

Row = TypeVar("Row", bound=Section)

_DATE = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")  # a table gives all dates in this order
_NO_NAME = re.compile(r"(grand |sub)?totals?:?|sum:?|\W+", re.I)  # as under an exported table


def read_file(
    path: Path, content: dict[str, Any], notes: list[str], run: Run, rules: Path | None = None
) -> Rostering:
    """`content` is the file's, parsed. `rules` names the file that its rules came from."""
    return _Reader(path, content, notes, run, rules or path).read()


class _Reader:
    """Reads the tables and the plans that a roster file names."""

    def __init__(
        self, path: Path, content: dict[str, Any], notes: list[str], run: Run, rules: Path
    ) -> None:
        file = validated(rules, RosterFile, content)
        self._path, self._file, self._run = path, file, run
        self._rules, self._day = rules, cache(self._parse_day)
        self._contracts = read_contracts(rules, file)
        self._doubts = Doubts(path, file, self._contracts.values(), notes)

    def read(self) -> Rostering:
        file, doubts = self._file, self._doubts
        staff = self._table(
            file.staff, StaffRow, self._check_person, lambda row: f"person {row.person}"
        )
        for column in NOTATION[StaffRow]["units"]:
            if any(getattr(row, column) % HOUR for row in staff):
                self._check_hours(file.staff, StaffRow, column)
        self._names = {row.person for row in staff}
        duties, self._kinds = planned_duties(self._path.parent, file, doubts)
        activities = [*duties, *self._listed()]
        self._kinds.update(
            name for activity in activities for name in (activity.id, activity.shift)
        )
        doubts.check_names(staff, activities)
        doubts.check_units(staff)
        doubts.check_assumptions(activities)
        doubts.check_unnamed_tables()
        people = self._people(doubts.with_nights(staff, activities))
        journeys = self._journeys({person.base for person in people}, activities)
        try:
            return Rostering(
                file.days,
                tuple(activities),
                _with_fair_shares(people, [row.share for row in staff], activities, file),
                first_day=file.first_day,
                costs=file.costs,
                teams=file.teams,
                journeys=journeys,
                notes=doubts.summed_up(),
            )
        except ValueError as error:
            raise InputError(self._path, str(error)) from error

    def _table(
        self,
        name: str | None,
        kind: type[Row],
        take: Callable[[Row], object] = lambda _: None,
        key: Callable[[Row], str] | None = None,
    ) -> list[Row]:
        if not name:
            return []
        path, notation = self._path.parent / name, NOTATION[kind] | {"run": self._run}
        return read_records(path, kind, key=key, check=take, notes=self._doubts.notes, **notation)

    def _check_hours(self, name: str, kind: type[Section], column: str) -> None:
        """Looks at the column once more, as it is written."""
        required = [key for key, field in kind.model_fields.items() if field.is_required()]
        notation = {key: NOTATION[kind][key] for key in ("aliases", "units")}
        source = Source.of(self._path.parent / name)
        table = Table(source, required, [column], run=self._run, **notation)
        if doubt := doubt_about_hours([cells[-1] for cells in table]):
            self._doubts.notes.append(f"{name}, {column}: {doubt}.")

    def _check_person(self, row: StaffRow) -> None:
        row.history()
        if _NO_NAME.fullmatch(row.person):
            self._doubts.cases[f"{self._file.staff}, taken for a person"].append(row.person)
        if row.contract not in self._contracts:
            nearest = suggest(row.contract or "", self._file.contracts)
            hint = nearest or f"; it has {', '.join(self._file.contracts) or 'none'}"
            raise ValueError(f"{self._rules.name} has no contract {row.contract}{hint}")

    def _listed(self) -> list[Activity]:
        name, activities = self._file.activities, list[Activity]()
        rows = self._table(
            name,
            ActivityRow,
            lambda row: activities.append(self._activity(row)),
            lambda row: f"{row.activity} on day {self._day(row.day)}",
        )
        for column in NOTATION[ActivityRow]["units"]:
            if name and any((getattr(row, column) or 0) % HOUR for row in rows):
                self._check_hours(name, ActivityRow, column)
        return activities

    def _activity(self, row: ActivityRow) -> Activity:
        days, last_end = self._days(row.day, row.last_day), row.end
        if days.start < 0 or days.stop > self._file.days:
            outside = row.day if days.start not in range(self._file.days) else row.last_day
            raise ValueError(f"day {outside} lies outside the period")
        if row.last_day is None and ends_next_morning(row.start, row.end):
            last_end += DAY
            note = f"{self._file.activities}: an end before the start is read as the next morning"
            self._doubts.cases[note].append(f"{row.activity} on day {row.day}")
        end = last_end + (len(days) - 1) * DAY
        if end < row.start:
            raise ValueError("it ends before it starts; write 24:00 and later, or give last_day")
        if row.work is not None and row.work > end - row.start:
            note = f"{self._file.activities}: more hours of work than from the start to the end"
            self._doubts.cases[note].append(
                f"{row.activity} on day {row.day} has {row.work / HOUR:g}"
            )
        if (row.driving or 0) > end - row.start:
            raise ValueError("it has more hours of driving than from its start to its end")
        if row.person is not None:
            self._check_known(row.person)
        points = self._file.points(days[0], row.start, last_end)
        return Activity(
            row.activity,
            days[0],
            row.start,
            end,
            end - row.start if row.work is None else row.work,
            days=len(days),
            shift=row.shift,
            origin=row.origin,
            destination=row.destination,
            qualification=row.qualification,
            needed=row.needed,
            under=self._file.uncovered if row.uncovered is None else row.uncovered,
            over=row.surplus,
            unpopular=points if row.unpopular is None else row.unpopular,
            person=row.person,
            driving=row.driving,
        )

    def _people(self, staff: Iterable[StaffRow]) -> list[Person]:
        leave: dict[str, set[int]] = {name: set() for name in self._names}
        requests: dict[str, list[Request]] = {name: [] for name in self._names}

        def take(row: RequestRow) -> None:
            self._check_known(row.person)
            if row.what is not None and (row.kind == "leave" or row.what not in self._kinds):
                nearest = "" if row.kind == "leave" else suggest(row.what, self._kinds)
                raise ValueError(f"{row.kind} cannot be asked for {row.what}{nearest}")
            for day in self._requested_days(row):
                if row.kind == "leave":
                    leave[row.person].add(day)
                else:
                    requests[row.person].append(Request(day, row.kind == "on", row.cost, row.what))

        self._table(self._file.requests, RequestRow, take)
        return [
            Person(
                row.person,
                self._contracts[row.contract],
                base=row.base,
                role=row.role,
                qualifications=frozenset(row.qualifications),
                leave=frozenset(leave[row.person]),
                requests=tuple(requests[row.person]),
                history=row.history(),
            )
            for row in staff
        ]

    def _journeys(
        self, bases: set[str | None], activities: list[Activity]
    ) -> dict[tuple[str, str], tuple[int, float]]:
        """One that is given in one direction holds for both."""
        places = {place for a in activities for place in (a.origin, a.destination)}
        rows = self._table(
            self._file.journeys,
            JourneyRow,
            key=lambda row: f"the journey from {row.origin} to {row.destination}",
        )
        given = {(r.origin, r.destination): (round(60 * r.minutes), r.cost) for r in rows}
        ends = {place for pair in given for place in pair}
        self._doubts.unknown(
            "No activity and no journey starts at the base {}", bases, places | ends
        )
        if any(bases):
            self._doubts.unknown("No base and no journey is at the place {}", places, bases | ends)
        self._doubts.unknown(
            "No activity and no base is at the journeys' place {}", ends, bases | places
        )
        return {(b, a): journey for (a, b), journey in given.items()} | given

    def _check_known(self, person: str) -> None:
        if person not in self._names:
            raise ValueError(
                f"{self._file.staff} has no person {person}{suggest(person, self._names)}"
            )

    def _days(self, first: str, last: str | None) -> range:
        if not (days := range(self._day(first), self._day(last or first) + 1)):
            raise ValueError(f"last_day {last} lies before day {first}")
        return days

    def _requested_days(self, row: RequestRow) -> range:
        """Those within the period. A number outside it is refused, as it may be a mangled date."""
        days, period = self._days(row.day, row.last_day), range(self._file.days)
        if days.start not in period and not _DATE.fullmatch(row.day):
            raise ValueError(f"day {row.day} lies outside the period")
        within = range(max(days.start, 0), min(days.stop, period.stop))
        if within != days:
            fate = "cut to the period" if within else "left out, as outside the period"
            span = f"{row.day} to {row.last_day}" if row.last_day else row.day
            self._doubts.cases[f"{self._file.requests}, {fate}"].append(
                f"{row.person} {row.kind} {span}"
            )
        return within

    def _parse_day(self, text: str) -> int:
        try:
            if match := _DATE.fullmatch(text):
                return (date(*map(int, match.groups())) - self._file.first_day).days
            return parse_whole(text)
        except ValueError:
            raise ValueError(f"{text!r} is no date such as 2027-01-31, or day from 0") from None


def _with_fair_shares(
    people: list[Person], shares: list[float], activities: list[Activity], file: RosterFile
) -> tuple[Person, ...]:
    """The work is divided by share and by days without leave; in teams, within each role."""
    time = sum(a.work * a.needed for a in activities if not (file.teams and a.person))
    points = sum(a.unpopular * a.needed for a in activities)
    weights = [share * (file.days - len(p.leave)) for share, p in zip(shares, people, strict=True)]
    totals = defaultdict[object, float](float)
    for person, weight in zip(people, weights, strict=True):
        totals[file.teams and person.role] += weight
    return tuple(
        replace(
            p, fair_time=60 * round(due * time / 60), fair_points=math.ceil(due * points - 1e-9)
        )
        for p, weight in zip(people, weights, strict=True)
        for due in [weight / (totals[file.teams and p.role] or 1)]
    )
