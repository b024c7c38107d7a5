"""Deficit functions and bounds on the fleet, after Ceder, "Improved Lower-Bound Fleet Size"."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from decomp.problems.scheduling._day import NEVER, Day, Ints

_LOOK_AHEAD = 256


@dataclass(frozen=True)
class FleetBounds:
    """No plan for all trips has fewer vehicles than any of the first three, which rise.

    Attributes:
        at_once: The most trips under way, layovers included.
        stretched: The same, with each trip stretched to the first that could follow it.
        competing: The same, if trips that end at one place do not share that successor.
        without_deadheads: The fleet that would do if no vehicle ran empty between trips.
        deficits: By place: each time at which its departures less its arrivals change, and to what.
    """

    at_once: int
    stretched: int
    competing: int
    without_deadheads: int
    deficits: Mapping[str, tuple[tuple[int, int], ...]] = field(repr=False)


def bounds_of(day: Day) -> FleetBounds:
    # A way through a depot may be quicker than the deadhead.
    travel = day.travel
    for depot in day.depots:
        travel = np.minimum(travel, day.travel[:, [depot]] + day.travel[depot])
    stretched, competing = np.full((2, len(day.trips)), NEVER)
    for place in np.unique(day.destination):
        own, taken = np.flatnonzero(day.destination == place), set[int]()
        latest = day.departure - travel[place, day.origin]
        for trip in own[day.ready[own].argsort(kind="stable")][::-1].tolist():
            if (first := _successor(day, trip, latest, set())) is not None:
                stretched[trip] = day.departure[first]
            if (first := _successor(day, trip, latest, taken)) is not None:
                competing[trip] = day.departure[first]
                taken.add(first)

    deficits = {
        name: _steps(day.departure[day.origin == place], day.ready[day.destination == place])
        for name, place in day.number.items()
    }
    return FleetBounds(
        at_once=_peak(_steps(day.departure, day.ready)),
        stretched=_peak(_steps(day.departure, stretched)),
        competing=_peak(_steps(day.departure, competing)),
        without_deadheads=sum(map(_peak, deficits.values())),
        deficits={name: steps for name, steps in deficits.items() if steps},
    )


def _successor(day: Day, trip: int, latest: Ints, taken: set[int]) -> int | None:
    """The first trip that it can reach and that is not taken."""
    for start in range(day.departure.searchsorted(day.ready[trip]), len(latest), _LOOK_AHEAD):
        for found in (
            start + np.flatnonzero(latest[start : start + _LOOK_AHEAD] >= day.ready[trip])
        ).tolist():
            if found != trip and found not in taken:
                return int(found)
    return None


def _steps(departures: Ints, arrivals: Ints) -> tuple[tuple[int, int], ...]:
    """At equal times, arrivals come first."""
    times = np.union1d(departures, arrivals)
    counts = np.sort(departures).searchsorted(times, "right") - np.sort(arrivals).searchsorted(
        times, "right"
    )
    return tuple(zip(times.tolist(), counts.tolist(), strict=True))


def _peak(steps: tuple[tuple[int, int], ...]) -> int:
    return max([0, *(count for _, count in steps)])
