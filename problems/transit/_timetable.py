"""One day's trips, and the empty runs between their places. Times are seconds."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from decomp.problems.transit._clock import format_clock

MOST_TRIPS = 200_000


@dataclass(frozen=True, slots=True)
class Trip:
    """A run with passengers. Times count from the start of the service day."""

    id: str
    line: str
    origin: str
    departure: int
    destination: str
    arrival: int


@dataclass(frozen=True)
class Timetable:
    """What is to be driven on one day.

    Attributes:
        trips: With distinct ids.
        deadheads: The time of an empty run by (from, to). A run that is missing is not possible.
        depots: The places where vehicles and drivers are based.
        notes: In plain words, what was assumed or left out in reading it.
        date: The service day, if it is known.
    """

    trips: tuple[Trip, ...] = field(repr=False)
    deadheads: Mapping[tuple[str, str], int] = field(repr=False)
    depots: tuple[str, ...]
    notes: tuple[str, ...] = ()
    date: dt.date | None = None

    def __post_init__(self) -> None:
        if not self.depots:
            raise ValueError("a timetable needs a depot")
        for kind, names in ("trip", [trip.id for trip in self.trips]), ("depot", self.depots):
            for name, count in Counter(names).items():
                if count > 1:
                    raise ValueError(f"{kind} {name} is given {count} times")
        for trip in self.trips:
            if trip.arrival < trip.departure:
                raise ValueError(backwards(trip.id, trip.departure, trip.arrival))
        for (origin, destination), seconds in self.deadheads.items():
            if not seconds >= 0:
                raise ValueError(f"the deadhead from {origin} to {destination} takes {seconds} s")

    def travel(self, origin: str, destination: str) -> int | None:
        """The time of an empty run, or `None` if it is not possible."""
        return 0 if origin == destination else self.deadheads.get((origin, destination))


def backwards(trip: str, departure: int, arrival: int) -> str:
    """The message for a trip that arrives before it departs."""
    return (
        f"trip {trip} arrives at {format_clock(arrival)}, before it departs at "
        f"{format_clock(departure)}; write times after midnight as 24:00 and later"
    )
