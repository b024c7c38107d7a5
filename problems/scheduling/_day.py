"""A timetable and its rules as arrays: the points that a vehicle passes, and its moves.

Each trip gives four points, numbered `4 * trip + kind`: the depot just before it, its start, its
end, and the depot just after it. A vehicle moves from point to point, and drivers change there.
"""

import math
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from decomp.problems.scheduling._rules import Rules, Signing
from decomp.problems.transit import Timetable

Ints: TypeAlias = NDArray[np.intp]
Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]

PULL_OUT, START, END, PULL_IN = range(4)
NEVER = 10**8  # the seconds of an empty run that is not possible


def outing_points(trips: list[int]) -> list[int]:
    """The points that a vehicle passes from its depot, over these trips, back to the depot."""
    inner = [4 * trip + kind for trip in trips for kind in (START, END)]
    return [4 * trips[0] + PULL_OUT, *inner, 4 * trips[-1] + PULL_IN]


class Day:
    """Arrays by trip, by place, or by depot and point. Trips are sorted by time."""

    def __init__(self, timetable: Timetable, rules: Rules) -> None:
        self.timetable, self.rules = timetable, rules
        self.types = list(rules.duty_types.values())
        self.trips = sorted(timetable.trips, key=lambda trip: (trip.departure, trip.arrival))
        ends = [place for trip in self.trips for place in (trip.origin, trip.destination)]
        number = {name: k for k, name in enumerate(dict.fromkeys([*timetable.depots, *ends]))}
        self.depots = range(len(timetable.depots))  # depots are the first places

        self.travel = np.full((len(number), len(number)), NEVER)
        for (origin, destination), seconds in timetable.deadheads.items():
            if origin in number and destination in number:
                self.travel[number[origin], number[destination]] = min(seconds, NEVER)
        np.fill_diagonal(self.travel, 0)
        self.origin = np.array([number[name] for name in ends[::2]], dtype=np.intp)
        self.destination = np.array([number[name] for name in ends[1::2]], dtype=np.intp)
        self.departure = np.array([trip.departure for trip in self.trips], dtype=np.intp)
        self.arrival = np.array([trip.arrival for trip in self.trips], dtype=np.intp)

        self.time = np.array([self._times(depot) for depot in self.depots])
        self.place = np.array([self._places(depot) for depot in self.depots])
        depots = np.array(self.depots)[:, None]
        self.sign_on = self._signing(rules.sign_on, self.travel[depots, self.place])
        self.sign_off = self._signing(rules.sign_off, self.travel[self.place, depots])
        self.shortest_piece = max(rules.piece.shortest, 1)
        self.longest_piece = rules.piece.longest

        self.possible = np.flatnonzero(self.arrival - self.departure <= self.longest_piece)

        # More than any one trip can add to a plan, so that leaving it out never pays.
        costs = rules.costs
        duty = costs.duty + costs.empty_minute * self.longest_piece / 60
        self.penalty = math.ceil(2 * costs.vehicle + 6 * duty) + 1.0

    @cached_property
    def has_whole_costs(self) -> bool:
        """Whether every plan costs a whole number."""
        costs = self.rules.costs
        whole = all(
            float(cost).is_integer() for cost in (costs.vehicle, costs.duty, costs.empty_minute)
        )
        return whole and not (self.time[np.abs(self.time) < NEVER // 2] % 60).any()

    @cached_property
    def is_ordered(self) -> bool:
        """Whether no trip can follow a later one, as two without duration at one instant might.

        The model runs trips in their order, so only then does its bound hold for every plan.
        """
        instant = np.flatnonzero(self.arrival == self.departure)
        return not any(
            self.reaches(instant[k + 1 :], trip).any() for k, trip in enumerate(instant.tolist())
        )

    def links(self, depot: int, before: Ints, after: Ints) -> tuple[Ints, Ints]:
        """The pairs of trips that a vehicle runs in a row without going to its depot."""
        time = self.time[depot]
        pull_out = time[4 * after + PULL_OUT]
        reach = (self.departure[after] - pull_out).max(initial=0)
        latest = np.minimum(
            time[4 * before + PULL_IN] + reach, self.arrival[before] + self.longest_piece
        )
        first = self.departure[after].searchsorted(self.arrival[before])
        counts = self.departure[after].searchsorted(latest, "right") - first
        a = before.repeat(counts)
        b = after[np.arange(counts.sum()) + (first - counts.cumsum() + counts).repeat(counts)]
        keep = self.reaches(a, b) & (a < b) & ~self.returns(depot, a, b)
        return a[keep], b[keep]

    def reaches(self, a: Ints | int, b: Ints | int) -> Mask:
        """Whether a vehicle gets from one trip straight to the other in time."""
        ready = self.arrival[a] + self.travel[self.destination[a], self.origin[b]]
        return np.asarray(ready <= self.departure[b])

    def returns(self, depot: Ints | int, a: Ints, b: Ints | int) -> Mask:
        """Whether the round trip to the depot fits between two trips."""
        return np.asarray(self.time[depot, 4 * a + PULL_IN] <= self.time[depot, 4 * b + PULL_OUT])

    def move_costs(self, depot: int, tails: Ints, heads: Ints) -> Floats:
        seconds = self.time[depot, heads] - self.time[depot, tails]
        return np.where(tails % 4 == START, 0, seconds) * self.rules.costs.empty_minute / 60

    def _times(self, depot: int) -> Ints:
        pull_out = self.departure - self.travel[depot, self.origin]
        pull_in = self.arrival + self.travel[self.destination, depot]
        return np.column_stack([pull_out, self.departure, self.arrival, pull_in]).ravel()

    def _places(self, depot: int) -> Ints:
        # Of the points that a vehicle passes at one instant, the last is where drivers meet it.
        start = np.where(self.arrival == self.departure, self.destination, self.origin)
        pull_out = np.where(self.travel[depot, self.origin] == 0, start, depot)
        pull_in = np.full_like(start, depot)
        return np.column_stack([pull_out, start, self.destination, pull_in]).ravel()

    def _signing(self, rule: Signing, travel: Ints) -> Ints:
        at_depot = self.place == np.array(self.depots)[:, None]
        return np.where(at_depot, rule.at_depot, rule.elsewhere + travel)
