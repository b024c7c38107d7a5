"""Replays the vehicles of a plan."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from decomp.problems.scheduling._plan import Block
from decomp.problems.scheduling._rules import Rules
from decomp.problems.transit import KM_PER_HOUR, Timetable, Trip


class Stand(NamedTuple):
    """A vehicle's wait for its next trip."""

    start: int
    end: int
    place: str
    can_be_left: bool


@dataclass
class Outing:
    """A vehicle's time between two depot stays."""

    places: dict[int, str] = field(default_factory=dict)  # by time; the last of an instant counts
    stands: list[Stand] = field(default_factory=list)
    manned: list[tuple[int, int]] = field(default_factory=list)


def is_named(timetable: Timetable, place: str, names: Collection[str] | None) -> bool:
    """Whether a list of the rules names the place; `None` names all."""
    return names is None or any(timetable.aliases.get(name, name) == place for name in names)


class Garage:
    """Follows blocks one by one.

    Attributes:
        outings: By the id of each block that could be followed.
        empty_seconds: What their vehicles spend outside their depots and not on trips.
        cost: What they cost.
    """

    def __init__(self, timetable: Timetable, rules: Rules) -> None:
        self._timetable, self._rules = timetable, rules
        self._trips = {trip.id: trip for trip in timetable.trips}
        self.outings: dict[str, list[Outing]] = {}
        self.empty_seconds, self.cost = 0, 0.0

    def follow(self, block: Block) -> list[str]:
        """The block's faults."""
        faults = [
            f"trip {name} is not in the timetable"
            for name in block.trips
            if name not in self._trips
        ]
        if block.depot not in (self._timetable.depots or [""]):
            faults.append(f"there is no depot {block.depot}")
        if block.vehicle_type not in (self._rules.vehicle_types or [None]):
            faults.append(
                f"the rules have no vehicle type {block.vehicle_type}"
                if block.vehicle_type
                else "it has no vehicle_type"
            )
        if faults or not block.trips:
            return faults or ["it has no trips"]
        trips = [self._trips[name] for name in block.trips]
        if not self._timetable.depots:
            self.outings[block.id] = [Outing(self._places([trip])) for trip in trips]
            return []
        runs = [[trips[0]]]
        for last, trip in pairwise(trips):
            if self._round_trip_fits(last, block.depot, trip):
                runs.append([])
            elif not self.reaches(last, trip):
                faults.append(f"it cannot reach trip {trip.id} in time after trip {last.id}")
            runs[-1].append(trip)
        ways = [
            way
            for run in runs
            for way in ((block.depot, run[0].origin), (run[-1].destination, block.depot))
        ]
        faults += (
            f"there is no deadhead from {a} to {b}"
            for a, b in ways
            if self._timetable.travel(a, b) is None
        )
        if not faults:
            self.outings[block.id] = [self._drive(block, run) for run in runs]
            self.cost += self._rate(block, "vehicle")
        return [*faults, *self._forbidden(block, trips)]

    def reaches(self, last: Trip, trip: Trip) -> bool:
        way = self._timetable.travel(last.destination, trip.origin)
        return way is not None and last.arrival + self._layover(last) + way <= trip.departure

    def overfilled(self, blocks: Sequence[Block]) -> Iterator[str]:
        held = Counter(block.depot for block in blocks)
        by_type = Counter((block.depot, block.vehicle_type) for block in blocks)
        limits = [
            (depot, "vehicles", held[depot], most)
            for depot, most in self._timetable.capacities.items()
        ]
        for depot, section in self._rules.depots.items():
            if section.capacity is not None:
                limits.append((depot, "vehicles", held[depot], section.capacity))
            for name in self._rules.vehicle_types if section.vehicle_types is not None else ():
                most = (section.vehicle_types or {}).get(name, 0)
                limits.append((depot, f"vehicles of type {name}", by_type[depot, name], most))
        for depot, what, count, most in limits:
            if count > most:
                yield f"depot {depot}: it has {count} {what}, but holds {most} at most"

    def _forbidden(self, block: Block, trips: list[Trip]) -> Iterator[str]:
        depot = self._rules.depots.get(block.depot)
        kind = self._rules.vehicle_types.get(block.vehicle_type or "")
        for trip in trips:
            for what, name, allowed, section in (
                ("depot", block.depot, trip.depots, depot),
                ("vehicle type", block.vehicle_type, trip.vehicle_types, kind),
            ):
                if allowed and name not in allowed:
                    yield f"trip {trip.id} does not allow the {what} {name}"
                if (
                    section is not None
                    and section.lines is not None
                    and trip.line not in section.lines
                ):
                    yield f"the {what} {name} may not run trip {trip.id} of line {trip.line}"

    def _layover(self, trip: Trip) -> int:
        return self._rules.vehicles.layover if trip.layover is None else trip.layover

    def _round_trip_fits(self, last: Trip, depot: str, trip: Trip) -> bool:
        back = self._timetable.travel(last.destination, depot)
        out = self._timetable.travel(depot, trip.origin)
        stay = max(self._layover(last), self._rules.vehicles.depot_stay)
        return (
            back is not None
            and out is not None
            and last.arrival + back + stay + out <= trip.departure
        )

    def _drive(self, block: Block, trips: list[Trip]) -> Outing:
        timetable, parking = self._timetable, self._rules.places.parking
        stops = [
            block.depot,
            *(place for trip in trips for place in (trip.origin, trip.destination)),
            block.depot,
        ]
        ways = list(zip(stops[::2], stops[1::2], strict=True))
        runs = [timetable.travel(*way) or 0 for way in ways]
        leaves, returns = trips[0].departure - runs[0], trips[-1].arrival + runs[-1]
        outing = Outing({leaves: block.depot} | self._places(trips) | {returns: block.depot})
        for (last, trip), run in zip(pairwise(trips), runs[1:], strict=False):
            stays_put = last.destination == trip.origin and trip.arrival > trip.departure
            may_park = parking == "anywhere" or is_named(timetable, trip.origin, parking)
            outing.stands.append(
                Stand(last.arrival + run, trip.departure, trip.origin, stays_put and may_park)
            )

        loaded = [trip.arrival - trip.departure for trip in trips]
        lengths = [trip.kilometres for trip in trips]
        lengths += (timetable.kilometres.get((a, b)) if a != b else 0 for a, b in ways)
        kilometres = sum(
            seconds * KM_PER_HOUR / 3600 if given is None else given
            for given, seconds in zip(lengths, loaded + runs, strict=True)
        )
        empty = returns - leaves - sum(loaded)
        self.empty_seconds += empty
        self.cost += (
            empty * self._rate(block, "empty_minute")
            + sum(loaded) * self._rate(block, "trip_minute")
        ) / 60
        self.cost += kilometres * self._rate(block, "kilometre")
        return outing

    def _places(self, trips: list[Trip]) -> dict[int, str]:
        return {
            time: place
            for trip in trips
            for place, time in (
                (trip.origin, trip.departure),
                *trip.calls,
                (trip.destination, trip.arrival),
            )
        }

    def _rate(self, block: Block, key: str) -> float:
        own = (
            getattr(self._rules.vehicle_types[block.vehicle_type], key)
            if block.vehicle_type
            else None
        )
        return float(getattr(self._rules.costs, key) if own is None else own)


def changed_blocks(timetable: Timetable, rules: Rules, blocks: Sequence[Block]) -> Iterator[str]:
    """Where these differ from those that the trips name. One that cannot be run may be split."""
    named, garage = {trip.id: trip.block for trip in timetable.trips}, Garage(timetable, rules)
    planned = {trip: block.id for block in blocks for trip in block.trips}
    for block in blocks:
        if len({named.get(trip) for trip in block.trips}) > 1:
            yield f"block {block.id}: its trips are of several blocks of the timetable"
    trips = (trip for trip in timetable.trips if trip.block is not None)
    for last, trip in pairwise(sorted(trips, key=lambda t: (t.block, t.departure, t.arrival))):
        homes = {planned.get(last.id), planned.get(trip.id)} - {None}
        if last.block == trip.block and len(homes) > 1 and garage.reaches(last, trip):
            yield f"trip {trip.id}: it must follow trip {last.id}, as in block {trip.block}"
