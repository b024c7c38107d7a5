"""Checks a plan against its timetable and rules. It shares no logic with the solver."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from decomp.problems.scheduling._plan import Block, Duty, Plan
from decomp.problems.scheduling._rules import Rules, Signing
from decomp.problems.transit import Timetable, Trip, format_clock


@dataclass
class _Outing:
    """A vehicle's time between two depot stays."""

    reliefs: dict[int, str] = field(default_factory=dict)  # the place at each relief time
    manned: list[tuple[int, int]] = field(default_factory=list)


@dataclass(frozen=True)
class Stretch:
    """A piece of work with its places."""

    start: int
    origin: str
    end: int
    destination: str


@dataclass(frozen=True)
class DutyTimes:
    """A duty's times as the rules count them; they are infinite where a deadhead is missing."""

    stretches: list[Stretch]
    sign_on: float
    sign_off: float
    breaks: list[float]

    @property
    def work(self) -> float:
        return self.sign_off - self.sign_on - sum(self.breaks)


def check(timetable: Timetable, rules: Rules, plan: Plan) -> list[str]:
    """Each broken rule, in plain words. Trips that the plan lists as uncovered break none."""
    return Inspection(timetable, rules, plan).faults


class Inspection:
    """Replays a plan.

    Attributes:
        faults: The broken rules.
        times: By the id of each duty whose pieces were found.
        empty_seconds: What vehicles spend outside their depots and not on trips.
    """

    def __init__(self, timetable: Timetable, rules: Rules, plan: Plan) -> None:
        self._timetable, self._rules, self._plan = timetable, rules, plan
        self._trips = {trip.id: trip for trip in timetable.trips}
        self._blocks = {block.id: block for block in plan.blocks}
        self._outings = defaultdict[str, list[_Outing]](list)
        self.times: dict[str, DutyTimes] = {}
        self.empty_seconds = 0

        self.faults = list(self._check_names())
        unfollowed = set()
        for block in self._blocks.values():
            if faults := list(self._follow(block)):
                unfollowed.add(block.id)
                self.faults += (f"block {block.id}: {fault}" for fault in faults)
        for duty in plan.duties:
            if unfollowed.isdisjoint(piece.block for piece in duty.pieces):
                self.faults += (f"duty {duty.id}: {fault}" for fault in self._check_duty(duty))
        if not unfollowed:
            self.faults += self._check_drivers()
            self.faults += self._check_cost()

    def _travel(self, origin: str, destination: str) -> float:
        seconds = self._timetable.travel(origin, destination)
        return math.inf if seconds is None else seconds

    def _check_names(self) -> Iterator[str]:
        plan = self._plan
        runs = Counter(trip for block in plan.blocks for trip in block.trips)
        listed = Counter(entry.trip for entry in plan.uncovered)
        for trip in self._trips:
            if not runs[trip] + listed[trip]:
                yield f"trip {trip}: it is in no block, and not listed as uncovered"
            elif runs[trip] + listed[trip] > 1:
                yield f"trip {trip}: it is run {runs[trip]} times and left out {listed[trip]} times"
        yield from (
            f"uncovered trip {t}: it is not in the timetable"
            for t in listed
            if t not in self._trips
        )
        for kind, ids in (
            ("block", [b.id for b in plan.blocks]),
            ("duty", [d.id for d in plan.duties]),
        ):
            yield from (
                f"{kind} {name}: the id is used {n} times"
                for name, n in Counter(ids).items()
                if n > 1
            )

    def _follow(self, block: Block) -> Iterator[str]:
        depot, unknown = block.depot, [name for name in block.trips if name not in self._trips]
        yield from (f"trip {name} is not in the timetable" for name in unknown)
        if depot not in self._timetable.depots:
            yield f"there is no depot {depot}"
        elif not block.trips:
            yield "it has no trips"
        elif not unknown:
            runs: list[list[Trip]] = []
            for trip in map(self._trips.__getitem__, block.trips):
                last = runs[-1][-1] if runs else None
                if last is None or self._round_trip_fits(last, depot, trip):
                    runs.append([])
                elif last.arrival + self._travel(last.destination, trip.origin) > trip.departure:
                    yield f"it cannot reach trip {trip.id} in time after trip {last.id}"
                runs[-1].append(trip)
            for trips in runs:
                yield from self._add_outing(block, trips)

    def _round_trip_fits(self, last: Trip, depot: str, trip: Trip) -> bool:
        round_trip = self._travel(last.destination, depot) + self._travel(depot, trip.origin)
        return last.arrival + round_trip <= trip.departure

    def _add_outing(self, block: Block, trips: list[Trip]) -> Iterator[str]:
        out = self._timetable.travel(block.depot, trips[0].origin)
        back = self._timetable.travel(trips[-1].destination, block.depot)
        if out is None:
            yield f"there is no deadhead from {block.depot} to {trips[0].origin}"
        if back is None:
            yield f"there is no deadhead from {trips[-1].destination} to {block.depot}"
        if out is None or back is None:
            return
        # Of several places at one instant, the last counts.
        reliefs = {trips[0].departure - out: block.depot}
        for trip in trips:
            reliefs[trip.departure] = trip.origin
            reliefs[trip.arrival] = trip.destination
        reliefs[trips[-1].arrival + back] = block.depot
        self._outings[block.id].append(_Outing(reliefs))
        loaded = sum(trip.arrival - trip.departure for trip in trips)
        self.empty_seconds += max(reliefs) - min(reliefs) - loaded

    def _check_duty(self, duty: Duty) -> Iterator[str]:
        stretches, limits = [], self._rules.piece
        for piece in duty.pieces:
            name = f"the piece from {_span(piece.start, piece.end)} on block {piece.block}"
            if piece.block not in self._blocks:
                yield f"there is no block {piece.block}"
                continue
            if self._blocks[piece.block].depot != duty.depot:
                yield f"block {piece.block} belongs to another depot"
            if not max(limits.shortest, 1) <= piece.end - piece.start <= limits.longest:
                yield f"{name} must last from {_span(limits.shortest, limits.longest)}"
            for outing in self._outings[piece.block]:
                if piece.start in outing.reliefs and piece.end in outing.reliefs:
                    outing.manned.append((piece.start, piece.end))
                    origin, destination = outing.reliefs[piece.start], outing.reliefs[piece.end]
                    stretches.append(Stretch(piece.start, origin, piece.end, destination))
                    break
            else:
                yield f"{name} does not join two relief times without a depot stay between them"
        kind = self._rules.duty_types.get(duty.type)
        if kind is None:
            yield f"the rules have no duty type {duty.type}"
        elif len(duty.pieces) != kind.pieces:
            yield f"it has {len(duty.pieces)} pieces, but the type {duty.type} has {kind.pieces}"
        elif len(stretches) == kind.pieces:
            self.times[duty.id] = self._times(duty.depot, stretches)
            yield from self._check_times(duty, self.times[duty.id])

    def _times(self, depot: str, stretches: list[Stretch]) -> DutyTimes:
        def signing(rule: Signing, origin: str, destination: str) -> float:
            if origin == destination:
                return rule.at_depot
            return rule.elsewhere + self._travel(origin, destination)

        first, last = stretches[0], stretches[-1]
        return DutyTimes(
            stretches,
            first.start - signing(self._rules.sign_on, depot, first.origin),
            last.end + signing(self._rules.sign_off, last.destination, depot),
            [
                after.start - before.end - self._travel(before.destination, after.origin)
                for before, after in pairwise(stretches)
            ],
        )

    def _check_times(self, duty: Duty, times: DutyTimes) -> Iterator[str]:
        kind, length = self._rules.duty_types[duty.type], times.sign_off - times.sign_on
        if not math.isfinite(length - sum(times.breaks)):
            yield "there is no deadhead for the driver's way to, between or from the pieces"
            return
        for what, value, least, most in (
            ("it starts at", times.sign_on, kind.earliest_start, None),
            ("it ends at", times.sign_off, None, kind.latest_end),
            ("it lasts", length, None, kind.longest),
            ("its work is", times.work, None, kind.most_work),
            *(("its break is", rest, kind.shortest_break, None) for rest in times.breaks),
        ):
            if least is not None and value < least:
                yield f"{what} {_clock(value)}, but the least for {duty.type} is {_clock(least)}"
            if most is not None and value > most:
                yield f"{what} {_clock(value)}, but the most for {duty.type} is {_clock(most)}"

    def _check_drivers(self) -> Iterator[str]:
        for block, outings in self._outings.items():
            for outing in outings:
                until, back = min(outing.reliefs), max(outing.reliefs)
                for start, end in [*sorted(outing.manned), (back, back)]:
                    if start > until:
                        yield f"block {block}: no driver from {_span(until, start)}"
                    elif start < until:
                        yield f"block {block}: two drivers from {_span(start, min(until, end))}"
                    until = max(until, end)

    def _check_cost(self) -> Iterator[str]:
        plan, costs = self._plan, self._rules.costs
        cost = costs.vehicle * len(plan.blocks) + costs.duty * len(plan.duties)
        cost += costs.empty_minute * self.empty_seconds / 60
        if not math.isclose(cost, plan.cost, rel_tol=1e-9, abs_tol=0.005):
            yield f"the cost is given as {plan.cost:.2f}, but it is {cost:.2f}"


def _clock(seconds: float) -> str:
    return format_clock(int(seconds))


def _span(start: float, end: float) -> str:
    return f"{_clock(start)} to {_clock(end)}"
