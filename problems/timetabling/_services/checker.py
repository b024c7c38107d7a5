"""Holds departures and journeys to the scenario. It shares no logic with the solver."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from decomp.problems.timetabling._services.scenario import Line, Scenario
from decomp.problems.transit import format_clock


@dataclass(frozen=True)
class Journey:
    """Passengers who come at one time, in seconds. They walk to, between and from their rides.

    Attributes:
        rides: Each has a line, the number of its service from 1, and two stops. `None` for those
            who are left behind.
    """

    origin: str
    destination: str
    time: int
    passengers: float
    rides: tuple[tuple[str, int, str, str], ...] | None


@dataclass
class Call:
    """A service at a stop, with its passengers as it leaves."""

    stop: str
    arrival: int
    departure: int
    on: float = 0
    off: float = 0
    load: float = 0


@dataclass
class Verdict:
    """`minutes` are those of the passengers who arrive; `cost` adds those who do not."""

    faults: list[str] = field(default_factory=list)
    cost: float = 0
    minutes: float = 0
    calls: dict[tuple[str, int], list[Call]] = field(default_factory=dict)
    left_behind: dict[tuple[str, str], float] = field(default_factory=dict)


def check(
    scenario: Scenario, departures: Mapping[str, Sequence[int]], journeys: Sequence[Journey]
) -> Verdict:
    verdict, lines = Verdict(), {line.id: line for line in scenario.lines}
    if departures.keys() != lines.keys():
        return Verdict(["each line, and nothing else, needs its departures"])
    for line in scenario.lines:
        if not _may_leave(scenario, line, departures[line.id]):
            verdict.faults.append(
                f"line {line.id} does not keep to its number, grid, lags or fixed times"
            )
        for number, time in enumerate(departures[line.id], 1):
            verdict.calls[line.id, number] = _calls(scenario, line, time)
    walks, missing = _walks(scenario), _demand(scenario)
    for own in journeys:
        pair = own.origin, own.destination
        missing[*pair, own.time] -= own.passengers if own.passengers > 0 else math.inf
        if own.rides is None:
            verdict.left_behind[pair] = verdict.left_behind.get(pair, 0) + own.passengers
            verdict.cost += own.passengers * (scenario.end + scenario.penalty - own.time) / 60
        elif (arrival := _arrival(own, verdict, walks)) < math.inf:
            verdict.minutes += own.passengers * (arrival - own.time) / 60
        else:
            verdict.faults.append(
                f"a journey from {pair[0]} to {pair[1]} at {format_clock(own.time)} cannot be made"
            )
    verdict.cost += verdict.minutes
    for (origin, destination, time), count in missing.items():
        if abs(count) > 1e-4:
            verdict.faults.append(
                f"from {origin} to {destination} at {format_clock(time)}, "
                f"the passengers are off by {-count:.6g}"
            )
    for (name, number), calls in verdict.calls.items():
        if (load := max(call.load for call in calls)) > lines[name].capacity * (1 + 1e-6) + 1e-4:
            verdict.faults.append(f"service {number} of line {name} carries {load:.6g} passengers")
    return verdict


def _on_grid(seconds: float, step: int) -> int:
    return step * math.ceil(seconds / step - 1e-9)


def _may_leave(scenario: Scenario, line: Line, times: Sequence[int]) -> bool:
    start, step = scenario.start, scenario.step
    if line.departures is not None:
        return [*times] == sorted(start + _on_grid(time - start, step) for time in line.departures)
    is_apart = all(b - a >= max(line.dwell, step) for a, b in pairwise(times))
    return (
        is_apart
        and len(times) == line.services
        and all(t in range(start, scenario.end + 1, step) for t in times)
    )


def _calls(scenario: Scenario, line: Line, time: int) -> list[Call]:
    dwell = _on_grid(line.dwell, scenario.step)
    calls = [Call(line.stops[0], time - dwell, time)]
    for stop, minutes in zip(line.stops[1:], line.minutes, strict=True):
        arrival = calls[-1].departure + max(_on_grid(60 * minutes, scenario.step), scenario.step)
        calls.append(Call(stop, arrival, arrival + dwell))
    return calls


def _walks(scenario: Scenario) -> dict[tuple[str, str], float]:
    seconds: dict[tuple[str, str], float] = {(stop, stop): 0 for stop in scenario.stops}
    steps = [
        (*way, max(_on_grid(60 * w.minutes, scenario.step), scenario.step))
        for w in scenario.walks
        for way in (w.between, w.between[::-1])
    ]
    waiting = [*seconds]
    for origin, here in waiting:
        for tail, head, own in steps:
            if tail == here and seconds[origin, here] + own < seconds.get((origin, head), math.inf):
                seconds[origin, head] = seconds[origin, here] + own
                waiting.append((origin, head))
    return seconds


def _demand(scenario: Scenario) -> defaultdict[tuple[str, str, int], float]:
    """Passengers count from the first time of the grid by which they are there."""
    counts, step = defaultdict[tuple[str, str, int], float](float), scenario.step
    for own in scenario.demand:
        time, done = scenario.start + _on_grid(own.start - scenario.start, step), 0.0
        while done < 1:
            share = (
                min((time - own.start) / (own.end - own.start), 1)
                if own.end and own.end > own.start
                else 1
            )
            counts[own.origin, own.destination, time] += own.passengers * (share - done)
            time, done = time + step, share
    return counts


def _arrival(journey: Journey, verdict: Verdict, walks: Mapping[tuple[str, str], float]) -> float:
    """Also loads the services."""
    here, time = journey.origin, float(journey.time)
    for line, number, first, last in journey.rides or ():
        calls = verdict.calls.get((line, number), [])
        on, off = ([*(call.stop for call in calls), stop].index(stop) for stop in (first, last))
        if (
            not on < off < len(calls)
            or time + walks.get((here, first), math.inf) > calls[on].departure
        ):
            return math.inf
        calls[on].on += journey.passengers
        calls[off].off += journey.passengers
        for call in calls[on:off]:
            call.load += journey.passengers
        here, time = last, calls[off].arrival
    return time + walks.get((here, journey.destination), math.inf)
