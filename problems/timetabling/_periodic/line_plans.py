"""Turns a line plan into a periodic model in minutes, and its times into a day's trips."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise, product
from typing import NamedTuple

from decomp.problems.lines import Journey, Line, LinePlan
from decomp.problems.timetabling._diagram import Course
from decomp.problems.timetabling._periodic.model import Periodic
from decomp.problems.timetabling._periodic.outcome import PeriodicTimetable
from decomp.problems.transit import Timetable, Trip
from decomp.report import Page

_TRANSFER, _MOST_DWELL, _MOST_TRIPS = 2, 2, 200_000


class _Way(NamedTuple):
    """A line in one direction. Its further runs leave `offsets` after the first."""

    name: str
    line: str
    stops: tuple[str, ...]
    edges: tuple[str, ...]
    minutes: list[float]
    offsets: tuple[int, ...]
    minute_cost: float

    def event(self, kind: str, place: int) -> str:
        return f"{self.name} {kind} {self.stops[place]}" + f" #{place}" * (
            self.stops.count(self.stops[place]) > 1
        )


class LineEvents:
    """The events of each line's first run in a period; its other runs follow at even headways.

    Running times are fixed. A bus may wait up to 2 minutes where passengers change, and a change
    takes at least 2. Waiting is weighted by the plan's passengers and the cost of its vehicles.

    Attributes:
        model: To solve, after any further rules. Events are named as in `1a leaves Market`.
    """

    def __init__(self, plan: LinePlan) -> None:
        if plan.plan is None or not plan.plan.lines or plan.settings.period % 1:
            raise ValueError("a timetable needs a plan with lines, and a period of whole minutes")
        self._plan, self.model = plan, Periodic(int(plan.settings.period))
        self._modes = {edge.id: edge.mode for edge in plan.network.edges}
        self._ends = {edge.id: {edge.origin, edge.destination} for edge in plan.network.edges}
        self._ways = [way for line in plan.plan.lines for way in self._both_ways(line)]
        self._boardings = defaultdict[tuple[str, str], list[tuple[int, int]]](list)
        for number, way in enumerate(self._ways):
            for place, edge in enumerate(way.edges):
                self._boardings[way.stops[place], edge].append((number, place))
        staying, changing = (
            defaultdict[tuple[int, int], float](float),
            defaultdict[tuple[int, ...], float](float),
        )
        for journey in plan.plan.journeys:
            rides = [*self._rides(journey)]
            for number, on, off in rides:
                for place in range(on + 1, off):
                    staying[number, place] += journey.passengers
            for (first, _, off), (second, on, _) in pairwise(rides):
                if self._ways[first].stops[off] == self._ways[second].stops[on]:
                    changing[first, off, second, on] += journey.passengers
        hubs, self._steps = (
            {own for key in changing for own in (key[:2], key[2:])},
            list[list[str]](),
        )
        for number, way in enumerate(self._ways):
            self._steps.append([])
            clock = [0, *map(round, accumulate(way.minutes))]
            for place in range(1, len(way.stops)):
                arrival = way.event("reaches", place)
                self._steps[-1].append(
                    self.model.run(
                        way.event("leaves", place - 1), arrival, clock[place] - clock[place - 1]
                    )
                )
                if place < len(way.edges):
                    weight = staying[number, place] + way.minute_cost * len(way.offsets)
                    most = _MOST_DWELL * ((number, place) in hubs)
                    self._steps[-1].append(
                        self.model.dwell(
                            arrival, way.event("leaves", place), 0, most, round(weight, 3)
                        )
                    )
        for (first, off, second, on), passengers in changing.items():
            self._connect(self._ways[first], off, self._ways[second], on, _TRANSFER, passengers)
        turnarounds = {stop.id: max(math.ceil(stop.turnaround), 1) for stop in plan.network.stops}
        for number, way in enumerate(() if plan.network.directed else self._ways):
            weight = way.minute_cost * len(way.offsets)
            self._connect(
                way, len(way.edges), self._ways[number ^ 1], 0, turnarounds[way.stops[-1]], weight
            )

    def timetable(
        self, solved: PeriodicTimetable, day: tuple[int, int] = (6 * 3600, 20 * 3600)
    ) -> Timetable:
        """The trips that leave between two times of day, in seconds."""
        if (
            sum(len(way.offsets) for way in self._ways) * (day[1] - day[0]) / 60 / self.model.period
            > _MOST_TRIPS
        ):
            raise ValueError(f"the day would have over {_MOST_TRIPS:,} trips")
        trips = (
            Trip(
                f"{way.name}{number}",
                way.line,
                way.stops[0],
                int(calls[0][1]),
                way.stops[-1],
                int(max(calls[-1][1], calls[0][1] + 60)),
            )
            for way, courses in self._courses(solved, day)
            for number, calls in enumerate(courses, 1)
        )
        return self._plan.timetable(trips=trips)

    def page(self, solved: PeriodicTimetable) -> Page:
        """The timetable's report, with the lines in its diagram."""
        lines = defaultdict[str, list[Course]](list)
        for way, courses in (
            self._courses(solved, (0, 60 * self.model.period)) if solved.times else ()
        ):
            lines[f"line {way.line}"] += courses
        page = solved.page(lines)
        page.notes = [
            f"A change takes {_TRANSFER} minutes, and a bus waits at most {_MOST_DWELL}.",
            "Frequencies are rounded up.",
        ]
        return page

    def _both_ways(self, line: Line) -> list[_Way]:
        period, count = self.model.period, min(math.ceil(line.frequency - 1e-9), self.model.period)
        offsets, (there, back) = (
            tuple(k * period // count for k in range(count)),
            self._plan.minutes(line),
        )
        cost = self._plan.settings.modes[self._modes[line.edges[0]]].minute_cost or 0
        ways = [_Way(f"{line.id}a", line.id, line.stops, line.edges, there, offsets, cost)]
        ways.append(
            _Way(f"{line.id}b", line.id, line.stops[::-1], line.edges[::-1], back, offsets, cost)
        )
        return ways[: 1 if self._plan.network.directed else 2]

    def _rides(self, journey: Journey) -> Iterator[tuple[int, int, int]]:
        """Ways, with where to get on and off. Where the plan names no line, it is the farthest."""
        here, step, edges = journey.origin, 0, journey.edges
        lines = journey.lines or (None,) * len(edges)

        def reach(boarding: tuple[int, int]) -> int:
            way = self._ways[boarding[0]]
            ahead = zip(way.edges[boarding[1] :], edges[step:], lines[step:], strict=False)
            return [
                *(own == edge and line in (None, way.line) for own, edge, line in ahead),
                False,
            ].index(False)

        while step < len(edges):
            if boardings := self._boardings[here, edges[step]]:
                number, on = max(
                    boardings, key=lambda own: (reach(own), len(self._ways[own[0]].offsets))
                )
                count = max(reach((number, on)), 1)
                yield number, on, on + count
                here, step = self._ways[number].stops[on + count], step + count
            else:
                (here,), step = self._ends[edges[step]] - {here}, step + 1

    def _connect(
        self, first: _Way, off: int, second: _Way, on: int, least: int, weight: float
    ) -> None:
        """The mean slack to all runs of an even line is the wait for the next, plus a constant."""
        shifts = [
            (least + a - b) % self.model.period for a, b in product(first.offsets, second.offsets)
        ]
        for shift in sorted(set(shifts)):
            share = shifts.count(shift) / len(shifts)
            self.model.transfer(
                first.event("reaches", off),
                second.event("leaves", on),
                shift,
                round(weight * share, 3),
            )

    def _courses(
        self, solved: PeriodicTimetable, day: tuple[int, int]
    ) -> Iterator[tuple[_Way, list[Course]]]:
        period = self.model.period
        for way, steps in zip(self._ways, self._steps, strict=True):
            clock = [*accumulate(map(solved.duration, steps), initial=0)]
            leaving = {
                (solved.times[way.event("leaves", 0)] + offset) % period for offset in way.offsets
            }
            starts = (
                minute
                for minute in range(-(-day[0] // 60), -(-day[1] // 60))
                if minute % period in leaving
            )
            yield (
                way,
                [
                    [(way.stops[(k + 1) // 2], 60 * (start + own)) for k, own in enumerate(clock)]
                    for start in starts
                ],
            )
