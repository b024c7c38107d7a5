"""A plan as the solver handles it: duties alone, since their pieces spell out the vehicles."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from decomp.problems.scheduling._day import PULL_IN, PULL_OUT, START, Chain, Floats, Ints
from decomp.problems.scheduling._duties.crew import Crew
from decomp.problems.scheduling._duties.work import NO_DRIVER, Work


@dataclass(frozen=True, eq=False)
class Draft:
    """Its parts are the duties, and the waits of vehicles that stand unattended."""

    crew: Crew
    parts: tuple[Work, ...] = ()

    @cached_property
    def duties(self) -> tuple[Work, ...]:
        return tuple(part for part in self.parts if part.kind != NO_DRIVER)

    @cached_property
    def moves(self) -> Ints:
        """Three lines: the depot, the tail and the head of each move."""
        return np.hstack([np.zeros((3, 0), np.intp), *(part.moves for part in self.parts)])

    @cached_property
    def uncovered(self) -> Ints:
        day, tails = self.crew.day, self.moves[1]
        covered = np.zeros(len(day.trips), dtype=bool)
        covered[day.trip[tails[day.kind[tails] == START]]] = True
        return np.flatnonzero(~covered)

    @cached_property
    def vehicles(self) -> Ints:
        """By fleet: the most that are out at once, and one for each fixed block."""
        crew, day, (depots, tails, heads) = self.crew, self.crew.day, self.moves
        is_free = crew.block[day.trip[tails]] < 0
        leaves = (day.kind[tails] == PULL_OUT) & is_free
        ends = (day.kind[heads] == PULL_IN) & is_free
        fleets = depots * len(day.fleets.types) + day.vehicle[tails]
        counts = np.bincount([block.fleet for block in crew.fixed], minlength=len(day.fleets))
        for fleet in np.unique(fleets[leaves]):
            depot, own = day.fleets.depot[fleet], fleets == fleet
            leave = np.sort(day.pull_out[depot, day.trip[tails[leaves & own]]])
            back = np.sort(day.free_again[depot, day.trip[heads[ends & own]]])
            counts[fleet] += (
                np.arange(1, len(leave) + 1) - back.searchsorted(leave, "right")
            ).max()
        return counts * crew.has_vehicles

    @cached_property
    def running_cost(self) -> float:
        """The cost without that of the vehicles themselves."""
        return sum(part.cost for part in self.parts)

    @cached_property
    def cost(self) -> float:
        fleets = self.crew.day.fleets
        return self.running_cost + float(self.vehicles @ fleets.fixed_cost[fleets.vehicle])

    @cached_property
    def usage(self) -> Floats:
        """What the duties add to each row of the limits."""
        weights = self.crew.limits.weights
        totals = np.zeros(weights.shape[1:])
        for duty in self.duties if len(weights) else ():
            totals[duty.depot, duty.kind] += duty.measures
        return np.asarray((weights * totals).sum(axis=(1, 2, 3)))

    @cached_property
    def excess(self) -> float:
        """By how much it passes the limits and the capacities; zero in a legal plan."""
        over = self.usage - self.crew.limits.most
        full = (self.vehicles[[*own]].sum() - most for own, most in self.crew.day.fleets.capacities)
        return float(over[over > 1e-9].sum() + sum(max(extra, 0) for extra in full))

    @property
    def penalised_cost(self) -> float:
        crew = self.crew
        return self.cost + crew.penalty * len(self.uncovered) + crew.excess_penalty * self.excess

    @property
    def rank(self) -> tuple[float, int, float]:
        """Lower is better: the limits come first, and covering trips before any saving."""
        return round(self.excess, 9), len(self.uncovered), self.cost

    @property
    def is_closed(self) -> bool:
        """Whether no trip is run twice, and a vehicle leaves each point that one arrives at."""
        crew, day, (depots, tails, heads) = self.crew, self.crew.day, self.moves
        leaves, arrives = day.kind[tails] != PULL_OUT, day.kind[heads] != PULL_IN
        is_once = np.diff(np.sort(tails[leaves] % day.points)).all()
        count = len(day.depots)
        leaving = np.sort((tails * count + depots)[leaves & crew.is_tied(tails)])
        arriving = np.sort((heads * count + depots)[arrives & crew.is_tied(heads)])
        return bool(is_once) and np.array_equal(leaving, arriving)

    def outings(self) -> list[Chain]:
        """Each stretch of a vehicle from its depot back to it, by their start."""
        day, (depots, tails, heads) = self.crew.day, self.moves
        following, outings = dict(zip(tails.tolist(), heads.tolist(), strict=True)), []
        opens = np.flatnonzero(~np.isin(tails, heads))
        for move in opens[np.lexsort([tails[opens], day.time[depots[opens], tails[opens]]])]:
            points = [int(tails[move])]
            while points[-1] in following:
                points.append(following[points[-1]])
            fleet = int(depots[move] * len(day.fleets.types) + day.vehicle[points[0]])
            trips = day.trip[points][day.kind[points] == START].tolist()
            outings.append(Chain(fleet, trips))
        return outings

    def without(self, parts: Iterable[Work]) -> "Draft":
        gone = set(parts)
        return Draft(self.crew, tuple(part for part in self.parts if part not in gone))

    def released(self, duties: Iterable[Work]) -> "Draft":
        """Without these duties, and without the waits next to their pieces."""
        gone = list(duties)
        ends = {point for duty in gone for piece in duty.pieces for point in (piece[0], piece[-1])}
        waits = (part for part in self.parts if part.kind == NO_DRIVER)
        return self.without([*gone, *(wait for wait in waits if ends.intersection(wait.pieces[0]))])

    def joined(self, parts: Iterable[Work]) -> "Draft":
        return Draft(self.crew, (*self.parts, *parts))
