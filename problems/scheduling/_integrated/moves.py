"""The moves that a method leaves open, given the duties that stay as they are."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from decomp.pricing import cheapest_flow
from decomp.problems.scheduling._day import END, NEVER, PULL_IN, PULL_OUT, START, Chain, Ints, Mask
from decomp.problems.scheduling._duties.crew import Crew
from decomp.problems.scheduling._duties.work import Work
from decomp.problems.scheduling._integrated.draft import Draft

CORE_LINKS = 5


@dataclass(frozen=True, eq=False)
class Moves:
    """Those of one depot: the ones that a driver can take, and the waits that need none."""

    depot: int
    tails: Ints
    heads: Ints
    waits: Ints  # two lines: tails and heads

    @cached_property
    def points(self) -> Ints:
        """The points that the drivers' moves touch, in order."""
        return np.union1d(self.tails, self.heads)

    def numbers(self, tails: Ints, heads: Ints) -> Ints:
        """Where these stand among the drivers' moves, or -1."""
        keys, order = self._sorted
        places = keys.searchsorted(wanted := tails << 32 | heads).clip(max=len(keys) - 1)
        return np.where(keys[places] == wanted, order[places], -1)

    @cached_property
    def _sorted(self) -> tuple[Ints, Ints]:
        order = (keys := self.tails << 32 | self.heads).argsort()
        return keys[order], order


@dataclass(frozen=True, eq=False)
class Scope:
    """What a search may choose from.

    Attributes:
        locked: The duties that every plan holds.
        free: By trip: whether any move among such trips is open.
        listed: Further open moves, in three lines: depot, tail and head.
    """

    locked: Draft
    free: Mask
    listed: Ints

    @classmethod
    def everything(cls, locked: Draft) -> Self:
        """All that keeps the fixed blocks and these duties."""
        crew = locked.crew
        free = np.isin(np.arange(len(crew.block)), crew.possible) & (crew.block < 0)
        outings = [outing for block in crew.fixed for outing in crew.outings(block)]
        return cls(locked, free, moves_of(crew, outings))

    @property
    def crew(self) -> Crew:
        return self.locked.crew

    def only(self, listed: Ints) -> Self:
        return replace(self, free=np.zeros_like(self.free), listed=listed)

    def all_moves(self) -> list[Moves]:
        return self.open_moves(self.locked, np.ones(len(self.free), bool), self.crew.day.depots)

    def open_moves(self, kept: Draft, trips: Mask, depots: Iterable[int]) -> list[Moves]:
        """Every move among these trips that clashes with no kept duty."""
        crew, day, (homes, tails, heads) = self.crew, self.crew.day, kept.moves
        can_leave, can_enter = trips[day.trip[: day.points]], trips[day.trip[: day.points]]
        can_leave[tails % day.points], can_enter[heads % day.points] = False, False
        fleet_of = np.full(len(day.trips), -1)
        for ends in tails, heads:
            fleet_of[day.trip[ends]] = homes * len(day.fleets.types) + day.vehicle[ends]

        found = []
        for depot in depots:
            moves = [self.listed[1:, self.listed[0] == depot]]
            for fleet in day.fleets.of(depot) if self.free.any() else ():
                ours = (
                    self.free & day.fleets.allowed[fleet] & ((fleet_of == fleet) | (fleet_of < 0))
                )
                moves.append(
                    self._free_moves(fleet, ours[day.trip[: day.points]], can_leave, can_enter)
                )
            tails, heads = np.hstack(moves)
            is_open = can_leave[tails % day.points] & can_enter[heads % day.points]
            tails, heads = tails[is_open], heads[is_open]
            drivable = day.time[depot, heads] - day.time[depot, tails] <= crew.longest_piece
            waits = np.array([tails, heads])[:, crew.can_park(depot, tails, heads)]
            found.append(Moves(depot, tails[drivable], heads[drivable], waits))
        return [moves for moves in found if len(moves.tails) or moves.waits.size]

    def core(self, duties: Iterable[Work]) -> Self:
        """The moves of these duties, and of the links at each trip's ends only the shortest."""
        day, listed = self.crew.day, [duty.moves for duty in duties]
        for moves in self.all_moves():
            tails, heads = np.hstack([[moves.tails, moves.heads], moves.waits])
            is_kept = (day.kind[tails] != END) | (day.kind[heads] != START)
            links = np.flatnonzero(~is_kept)
            seconds = day.time[moves.depot, heads] - day.time[moves.depot, tails]
            waste = (seconds + day.driving(moves.depot, tails, heads))[links]
            for ends in tails[links], heads[links]:
                order = np.lexsort([waste, ends])
                ranks = np.arange(len(order)) - ends[order].searchsorted(ends[order])
                is_kept[links[order[ranks < CORE_LINKS]]] = True
            listed.append(np.array([np.full(len(tails), moves.depot), tails, heads])[:, is_kept])
        return self.only(np.unique(np.hstack([self.listed, *listed]), axis=1))

    @cached_property
    def size(self) -> int:
        """What pricing costs: the moves, summed over their copies in all duty graphs."""
        crew, (depots, tails, _) = self.crew, self.listed
        # Where the moves are few, the lines of waiting times make up most of a graph.
        return (self.count_moves() + 4 * int(crew.relief[depots, tails].sum())) * self.copies

    @cached_property
    def copies(self) -> int:
        """About how often a move appears in its depot's graphs."""
        crew, copies = self.crew, 0
        for kind in crew.types:
            rules = [crew.rules.break_rules[name].patterns for name in kind.break_rules]
            # Each state of a pattern has arcs for three ways to pause, and twice the resources.
            states = sum(6 * sum(count for count, _ in patterns) for patterns in rules) or 1
            copies += (kind.pieces[1] if kind.pieces else 1) * states
        return copies

    def count_moves(self) -> int:
        """About how many the whole day has, judged by a sample of its trips."""
        day, count = self.crew.day, self.listed.shape[1]
        for fleet in range(len(day.fleets)):
            trips = np.flatnonzero(self.free & day.fleets.allowed[fleet])
            stride = len(trips) // 500 + 1
            count += stride * len(
                day.links(day.fleets.depot[fleet], trips[::stride], trips, self._longest_wait)[0]
            )
        return int(count)

    @property
    def _longest_wait(self) -> int:
        return NEVER if self.crew.parking_at.any() else self.crew.longest_piece

    def _free_moves(self, fleet: int, ours: Mask, can_leave: Mask, can_enter: Mask) -> Ints:
        day = self.crew.day
        depot = day.fleets.depot[fleet]
        vehicle = day.fleets.vehicle[fleet]
        corners = 4 * len(day.trips)
        before = np.flatnonzero((ours & can_leave)[END:corners:4])
        after = np.flatnonzero((ours & can_enter)[START:corners:4])
        on_trip = np.flatnonzero(ours & can_leave & (day.onward[: day.points] >= 0))
        a, b = day.links(depot, before, after, self._longest_wait)
        tails = np.concatenate([4 * after + PULL_OUT, on_trip, 4 * before + END, 4 * a + END])
        heads = np.concatenate(
            [4 * after + START, day.onward[on_trip], 4 * before + PULL_IN, 4 * b + START]
        )
        return np.asarray(np.array([tails, heads]) + vehicle * day.points)


def moves_of(crew: Crew, outings: Sequence[Chain]) -> Ints:
    """In three lines: depot, tail and head."""
    depots = crew.day.fleets.depot.tolist()
    moves = [
        (depots[one.fleet], *move) for one in outings for move in pairwise(crew.outing_points(one))
    ]
    return np.array(moves, np.intp).reshape(-1, 3).T


def equally_cheap_moves(crew: Crew, outings: Sequence[Chain]) -> Ints:
    """Those of the outings, and the links of all other ways to join their trips at least cost.

    Each fleet keeps its trips and its runs from and to the depot, and so its vehicles too.
    """
    day, moves = crew.day, [moves_of(crew, outings)]
    for fleet in sorted({outing.fleet for outing in outings}):
        own = [trips for other, trips in outings if other == fleet and crew.block[trips[0]] < 0]
        before = np.array(sorted(trip for trips in own for trip in trips[:-1]), np.intp)
        after = np.array(sorted(trip for trips in own for trip in trips[1:]), np.intp)
        depot, vehicle = day.fleets.depot[fleet], day.fleets.vehicle[fleet]
        a, b = day.links(depot, before, after)
        points = day.point(vehicle, a, END), day.point(vehicle, b, START)
        tails, heads = before.searchsorted(a), len(before) + after.searchsorted(b)
        costs = day.move_costs(depot, *points)
        potentials = cheapest_flow(tails, heads, costs, np.repeat([1, -1], len(before))).potentials
        is_tight = costs + potentials[tails] - potentials[heads] <= 1e-9 * crew.penalty
        moves.append(np.array([np.full(len(a), depot), *points])[:, is_tight])
    return np.unique(np.hstack(moves), axis=1)
