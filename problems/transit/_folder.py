"""Reads timetable folders: trips.csv, deadheads.csv and depots.csv."""

import math
from collections.abc import Collection
from pathlib import Path

from decomp import InputError
from decomp.files import Source
from decomp.problems.transit._clock import parse_clock
from decomp.problems.transit._tables import Table, parse_number
from decomp.problems.transit._timetable import MOST_TRIPS, Timetable, Trip, backwards

Deadheads = dict[tuple[str, str], int]
_MOST_MINUTES = 10**6


def read_folder(
    folder: Path, routes: Collection[str], depots: Source | None, deadheads: Source | None
) -> Timetable:
    """Reads a folder, with its depots or deadheads replaced by the given files."""

    def own(name: str) -> Source:
        if source := Source.find(folder, name):
            return source
        raise InputError(folder, f"{name} is missing")

    notes: list[str] = []
    deadheads = deadheads or own("deadheads.csv")
    times = read_deadheads(deadheads, notes)
    known = {place for pair in times for place in pair}
    bases = _read_depots(depots or own("depots.csv"), known, deadheads.name, notes)
    trips = _read_trips(own("trips.csv"), known | set(bases), deadheads.name, notes)
    if routes:
        if unknown := sorted(set(routes) - {trip.line for trip in trips}):
            raise InputError(own("trips.csv").name, f"there is no line {', '.join(unknown)}")
        trips = [trip for trip in trips if trip.line in routes]

    places = {*bases, *(trip.origin for trip in trips), *(trip.destination for trip in trips)}
    given = sum(a != b and a in places and b in places for a, b in times)
    if missing := len(places) * (len(places) - 1) - given:
        notes.append(f"{deadheads.name} lacks {missing} pairs of places; these runs are not made.")
    return Timetable(tuple(trips), times, bases, tuple(notes))


def read_deadheads(source: Source, notes: list[str]) -> Deadheads:
    """Reads `from,to,minutes` into seconds."""
    table = Table(source, ["from", "to", "minutes"], notes=notes)
    times: Deadheads = {}
    for origin, destination, text in table:
        pair = table.parse(str, origin, "from"), table.parse(str, destination, "to")
        minutes = table.parse(parse_number, text, "minutes")
        if not 0 <= minutes <= _MOST_MINUTES:
            raise table.error(f"minutes must be from 0 to {_MOST_MINUTES}, not {text}")
        if origin == destination and minutes:
            raise table.error(f"the run from {origin} to itself must take 0 minutes, not {text}")
        seconds = math.ceil(round(60 * minutes, 6))
        if times.setdefault(pair, seconds) != seconds:
            raise table.error(f"the run from {origin} to {destination} already has another time")
    return times


def _read_depots(source: Source, known: set[str], where: str, notes: list[str]) -> tuple[str, ...]:
    table = Table(source, ["depot"], notes=notes)
    depots: list[str] = []
    for (depot,) in table:
        if table.parse(str, depot, "depot") in depots:
            raise table.error(f"depot {depot} is there twice")
        if known and depot not in known:
            raise table.error(f"depot {depot} is not a place of {where}")
        depots.append(depot)
    if not depots:
        raise InputError(source.name, "it lists no depot")
    return tuple(depots)


def _read_trips(source: Source, known: set[str], where: str, notes: list[str]) -> list[Trip]:
    table = Table(source, ["trip", "from", "departure", "to", "arrival"], ["line"], notes)
    trips, lines = list[Trip](), dict[str, int]()
    for name, origin, leaves, destination, arrives, line in table:
        if lines.setdefault(table.parse(str, name, "trip"), table.line) != table.line:
            raise table.error(f"trip {name} is already on line {lines[name]}")
        for column, place in ("from", origin), ("to", destination):
            if table.parse(str, place, column) not in known:
                raise table.error(f"trip {name}: {place} is not a place of {where}")
        departure = table.parse(parse_clock, leaves, "departure")
        arrival = table.parse(parse_clock, arrives, "arrival")
        if arrival < departure:
            raise table.error(backwards(name, departure, arrival))
        if len(trips) == MOST_TRIPS:
            raise table.error(f"there are more trips than the limit of {MOST_TRIPS}")
        trips.append(Trip(name, line, origin, departure, destination, arrival))
    if not trips:
        raise InputError(source.name, "it lists no trip")
    return trips
