"""Holds times to the arrivals' windows. It shares no logic with the solvers."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from decomp.problems.timetabling._coordinate.arrivals import Arrival
from decomp.problems.transit import format_clock


def waiting(times: Iterable[int]) -> float:
    """The minutes that passengers wait, if one comes each minute."""
    return sum(((b - a) / 60) ** 2 for a, b in pairwise(sorted(times))) / 2


def check(
    arrivals: Sequence[Arrival], times: Mapping[str, int], free_order: bool
) -> tuple[list[str], float]:
    """The faults and the cost."""
    if odd := times.keys() ^ {own.id for own in arrivals}:
        return [f"arrival {name} lacks a time, or is not in the input" for name in sorted(odd)], 0
    faults = []
    for own in arrivals:
        time = times[own.id]
        if time % 60 or not any(first <= time <= last for first, last in own.windows):
            faults.append(f"arrival {own.id}: {format_clock(time)} is no minute of its windows")
        if not times[arrivals[0].id] <= time <= times[arrivals[-1].id]:
            faults.append(f"arrival {own.id} is not between the first and the last")
    if not free_order:
        overtaking = ((a.id, b.id) for a, b in pairwise(arrivals) if times[b.id] < times[a.id])
        faults += [f"arrival {b} comes before {a}" for a, b in overtaking]
    return faults, waiting(times.values())
