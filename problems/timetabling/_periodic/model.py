"""Events that recur with one period, and the activities between them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

MOST_PERIOD, _MOST_TIME = 7200, 10**9


@dataclass(frozen=True)
class Activity:
    """The time from `tail` to `head`, give or take whole periods, is from `lower` to `upper`.

    What it has over `lower` is its slack, of which each unit costs `weight`.
    """

    id: str
    tail: str
    head: str
    lower: int
    upper: int
    weight: float = 0

    def __post_init__(self) -> None:
        if (
            not -_MOST_TIME <= self.lower <= self.upper <= _MOST_TIME
            or self.lower % 1
            or self.upper % 1
        ):
            raise ValueError(
                f"activity {self.id}: {self.lower} to {self.upper} is no range of whole times"
            )
        if not 0 <= self.weight <= 1e12:
            raise ValueError(f"activity {self.id}: the weight must be from 0 to 1e12")


class Periodic:
    """A model, built up rule by rule. An event exists once it is named. Times are whole units.

    Attributes:
        activities: By id. The builders number theirs from 1.
        mirrors: Pairs of events, each with what their times add up to, give or take periods.
    """

    def __init__(self, period: int = 60, activities: Iterable[Activity] = ()) -> None:
        if not 1 <= period <= MOST_PERIOD or period % 1:
            raise ValueError(f"the period must be a whole number from 1 to {MOST_PERIOD:,}")
        self.period, self.activities = int(period), dict[str, Activity]()
        self.mirrors: list[tuple[str, str, int]] = []
        for own in activities:
            if self.activities.setdefault(own.id, own) is not own:
                raise ValueError(f"activity {own.id} is given twice")

    def __repr__(self) -> str:
        return f"<Periodic: period {self.period}, {len(self.activities):,} activities>"

    @property
    def events(self) -> list[str]:
        """In the order in which they were first named."""
        pairs = [
            *((own.tail, own.head) for own in self.activities.values()),
            *(own[:2] for own in self.mirrors),
        ]
        return [*dict.fromkeys(event for pair in pairs for event in pair)]

    def add(self, tail: str, head: str, lower: int, upper: int, weight: float = 0) -> str:
        """Any activity. Returns its id, as do the other builders of one activity."""
        number = len(self.activities) + 1
        while str(number) in self.activities:
            number += 1
        self.activities[str(number)] = Activity(str(number), tail, head, lower, upper, weight)
        return str(number)

    def run(self, departure: str, arrival: str, time: int) -> str:
        """A fixed time. From an anchor event, it also fixes a departure."""
        return self.add(departure, arrival, time, time)

    def dwell(
        self, arrival: str, departure: str, least: int, most: int, passengers: float = 0
    ) -> str:
        """A stop, with those who stay on board."""
        return self.add(arrival, departure, least, most, passengers)

    def transfer(self, arrival: str, departure: str, least: int, passengers: float = 0) -> str:
        """A change or a turnaround, which can always wait for the next period."""
        return self.add(arrival, departure, least, least + self.period - 1, passengers)

    def headway(self, first: str, second: str, least: int, faster: int = 0) -> str:
        """Keeps two entries to a track apart. The second train is `faster` by so much over it."""
        return self.add(first, second, least + max(faster, 0), self.period - least + min(faster, 0))

    def space_evenly(self, events: Sequence[str]) -> None:
        """In any order, and as evenly as whole times allow."""
        for first, second in combinations(events, 2):
            self.headway(first, second, self.period // len(events))

    def single_track(self, exit: str, entry: str, times: tuple[int, int], buffer: int = 0) -> str:
        """One train leaves a track at the end where the opposing one enters; both take `times`."""
        return self.add(exit, entry, buffer, self.period - sum(times) - buffer)

    def either(
        self, tail: str, head: str, ranges: Sequence[tuple[int, int]], weight: float = 0
    ) -> None:
        """The time lies in one of several ranges, which ascend within one period."""
        ends = [end for own in ranges for end in own]
        if not ends or ends != sorted(ends) or ends[-1] - ends[0] >= self.period:
            raise ValueError("the ranges must ascend, within one period")
        self.add(tail, head, ends[0], ends[-1], weight)
        for last, first in zip(ends[1::2], ends[2::2], strict=False):
            self.add(tail, head, first, last + self.period)

    def prefer(self, tail: str, head: str, lower: int, upper: int, penalty: float) -> None:
        """A soft range, which adds `penalty` to the cost if it is broken.

        Kept or not, it also costs `penalty * (upper - lower) / period`.
        """
        if not 0 <= upper - lower < self.period:
            raise ValueError("a soft range must ascend, within one period")
        self.transfer(tail, head, lower, penalty / self.period)
        self.transfer(head, tail, -upper, penalty / self.period)

    def mirror(self, events: Mapping[str, str], axis: float = 0) -> None:
        """Makes each event and its counterpart in the other direction symmetric about a time."""
        if 2 * axis % 1:
            raise ValueError("the axis must be a whole or a half time")
        self.mirrors += [
            (event, other, int(2 * axis) % self.period) for event, other in events.items()
        ]

    def fleet(self, circulation: Sequence[str], *, cost: float = 0, most: int | None = None) -> int:
        """Prices or limits the trains on a closed chain of activities. Returns the fewest possible.

        A limit needs so little play in the activities that they cannot add up to a further train.
        """
        chain = [self.activities[name] for name in circulation]
        if not chain or [own.head for own in chain] != [own.tail for own in (*chain[1:], chain[0])]:
            raise ValueError("each activity of a circulation must start where the one before ends")
        least = sum(own.lower for own in chain)
        spare = self.period if most is None else most * self.period - least
        spans = [min(own.upper - own.lower, spare, self.period - 1) for own in chain]
        if most is not None and not 0 <= sum(spans) < spare + self.period:
            cause = (
                "are too few" if spare < 0 else "cannot be enforced with so much play; give a cost"
            )
            raise ValueError(f"{most} trains {cause}")
        for own, span in zip(chain, spans, strict=True):
            self.activities[own.id] = replace(
                own, upper=own.lower + span, weight=own.weight + cost / self.period
            )
        return math.ceil(least / self.period)

    def match(
        self,
        arrivals: Sequence[str],
        departures: Sequence[str],
        headway: int,
        dwell: int,
        passengers: Mapping[tuple[str, str], float] | None = None,
    ) -> None:
        """Lets the solver join line segments: a departure has one arrival up to `dwell` before.

        `passengers` want to go on from an arrival to a departure.
        """
        room = min(headway, (len(arrivals) + 1) * headway - self.period)
        if len(arrivals) != len(departures) or not 0 <= dwell < room:
            raise ValueError(
                f"matching needs as many departures as arrivals, and a dwell under {room}; "
                "add dummy events"
            )
        for first, second in *combinations(arrivals, 2), *combinations(departures, 2):
            self.headway(first, second, headway)
        for pair in product(arrivals, departures):
            self.add(*pair, 0, self.period - headway + dwell, (passengers or {}).get(pair, 0))
            self.add(*pair, headway, self.period + dwell)
