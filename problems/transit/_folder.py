"""Reads timetable folders: trips.csv, deadheads.csv, depots.csv, and perhaps walks and calls."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from decomp import InputError
from decomp.files import Source, Table, parse_whole
from decomp.problems.transit._clock import parse_clock
from decomp.problems.transit._runs import Pair, parse_amount, parse_minutes, read_runs
from decomp.problems.transit._timetable import (
    MOST_TRIPS,
    Timetable,
    Trip,
    backwards,
    calls_on_the_way,
)

_TRIP_OPTIONS = "line", "block", "block_id", "vehicle_types", "depots", "layover", "km"


def read_folder(
    folder: Path,
    routes: Collection[str],
    depots: Source | None,
    deadheads: Source | None,
    walks: Source | None,
) -> Timetable:
    """Reads a folder, with its depots, deadheads or walks replaced by the given files."""

    def own(name: str) -> Source:
        if source := Source.find(folder, name):
            return source
        raise InputError(folder, f"{name} is missing")

    reader = _Reader(deadheads or own("deadheads.csv"))
    times, notes = reader.runs.seconds, reader.notes
    bases = reader.depots(depots or own("depots.csv"))
    walks = walks or Source.find(folder, "walks.csv")
    on_foot = reader.walks(walks) if walks else {}
    trips = reader.trips(own("trips.csv"), bases)
    if calls := Source.find(folder, "calls.csv"):
        trips = reader.with_calls(calls, trips, {place for pair in on_foot for place in pair})
    known = {*bases, *(place for pair in times for place in pair)}
    known.update(place for trip in trips for place, _ in trip.calls)
    if walks and (strange := {place for pair in on_foot for place in pair} - known):
        notes.append(
            f"{walks.name} names places that nothing else does: {', '.join(sorted(strange))}."
        )
    if routes:
        if unknown := sorted(set(routes) - {trip.line for trip in trips}):
            raise InputError(own("trips.csv").name, f"there is no line {', '.join(unknown)}")
        trips = [trip for trip in trips if trip.line in routes]

    places = {*bases, *(trip.origin for trip in trips), *(trip.destination for trip in trips)}
    given = sum(a != b and a in places and b in places for a, b in times)
    if missing := len(places) * (len(places) - 1) - given:
        notes.append(f"{reader.name} lacks {missing} pairs of places; these runs are not made.")
    return Timetable(
        tuple(trips),
        times,
        tuple(bases),
        tuple(notes),
        kilometres=reader.runs.kilometres,
        walks=on_foot,
        capacities={depot: most for depot, most in bases.items() if most is not None},
    )


class _Reader:
    """Reads the other tables in the light of the deadheads, which say what places there are."""

    def __init__(self, deadheads: Source) -> None:
        self.name, self.notes = deadheads.name, list[str]()
        self.runs = read_runs(deadheads, self.notes)
        self._known = {place for pair in self.runs.seconds for place in pair}

    def depots(self, source: Source) -> dict[str, int | None]:
        table, depots = Table(source, ["depot"], ["capacity"], self.notes), dict[str, int | None]()

        def read(cells: list[str]) -> None:
            depot, capacity = cells
            if table.parse(str, depot, "depot") in depots:
                raise table.error(f"depot {depot} is there twice")
            if self._known and depot not in self._known:
                raise table.error(f"depot {depot} is not a place of {self.name}")
            depots[depot] = table.optional(parse_whole, capacity, "capacity")

        table.read(read)
        if not depots:
            raise InputError(source.name, "it lists no depot")
        self._known.update(depots)
        return depots

    def walks(self, source: Source) -> dict[Pair, int]:
        return read_runs(source, self.notes, on_foot=True).seconds

    def trips(self, source: Source, bases: Collection[str]) -> list[Trip]:
        required = ["trip", "from", "departure", "to", "arrival"]
        table = Table(source, required, _TRIP_OPTIONS, self.notes)
        lines = dict[str, int]()

        def read(cells: list[str]) -> Trip:
            name, origin, leaves, destination, arrives, *options = cells
            line, block, block_id, types, depots, layover, km = options
            if lines.setdefault(table.parse(str, name, "trip"), table.line) != table.line:
                raise table.error(f"trip {name} is already on line {lines[name]}")
            for column, place in ("from", origin), ("to", destination):
                if table.parse(str, place, column) not in self._known:
                    raise table.error(f"trip {name}: {place} is not a place of {self.name}")
            departure = table.parse(parse_clock, leaves, "departure")
            arrival = table.parse(parse_clock, arrives, "arrival")
            if arrival < departure:
                raise table.error(backwards(name, departure, arrival))
            if unknown := [depot for depot in _names(depots) if depot not in bases]:
                raise table.error(f"trip {name}: there is no depot {unknown[0]}")
            if len(lines) > MOST_TRIPS:
                raise table.error(f"there are more trips than the limit of {MOST_TRIPS}")
            return Trip(
                *(name, line, origin, departure, destination, arrival),
                block=block or block_id or None,
                vehicle_types=_names(types),
                depots=_names(depots),
                layover=table.optional(parse_minutes, layover, "layover"),
                kilometres=table.optional(parse_amount, km, "km"),
            )

        if not (trips := table.read(read)):
            raise InputError(source.name, "it lists no trip")
        return trips

    def with_calls(self, source: Source, trips: list[Trip], walkable: set[str]) -> list[Trip]:
        table = Table(source, ["trip", "place", "time"], notes=self.notes)
        by_id = {trip.id: trip for trip in trips}
        calls = defaultdict[str, list[tuple[str, int]]](list)

        def read(cells: list[str]) -> None:
            name, place, text = cells
            if table.parse(str, name, "trip") not in by_id:
                raise table.error(f"there is no trip {name}")
            if table.parse(str, place, "place") not in self._known and place not in walkable:
                raise table.error(f"{place} is a place of neither the deadheads nor the walks")
            time = table.parse(parse_clock, text, "time")
            if not by_id[name].departure <= time <= by_id[name].arrival:
                raise table.error(f"trip {name} is not under way at {text}")
            calls[name].append((place, time))

        table.read(read)
        return [
            replace(trip, calls=calls_on_the_way(calls[trip.id], trip.departure, trip.arrival))
            for trip in trips
        ]


def _names(cell: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in cell.split("|") if name.strip())
