"""One duty as the solver handles it, with its times and its cost."""

from dataclasses import dataclass, field

import numpy as np

from decomp.problems.scheduling._day import NEVER, Floats, Ints
from decomp.problems.scheduling._duties._rest import RestResource
from decomp.problems.scheduling._duties.crew import Crew

Points = tuple[int, ...]
NO_DRIVER = -1  # the kind of a wait that needs none


@dataclass(frozen=True, order=True)
class Work:
    """A duty: its depot, its type, and the points that each of its pieces passes.

    Attributes:
        moves: Three lines: the depot, the tail and the head of each.
        cost: That of its moves included.
        measures: One for itself, its paid hours, and its working hours.
    """

    depot: int
    kind: int
    pieces: tuple[Points, ...]
    moves: Ints = field(compare=False, repr=False)
    cost: float = field(compare=False)
    measures: Floats = field(compare=False, repr=False)

    def __hash__(self) -> int:
        return hash((self.pieces[0][0], self.pieces[-1][-1]))

    @classmethod
    def of(cls, crew: Crew, depot: int, kind: int, pieces: tuple[Points, ...]) -> "Work":
        tails = [point for piece in pieces for point in piece[:-1]]
        heads = [point for piece in pieces for point in piece[1:]]
        moves = np.array([[depot] * len(tails), tails, heads], np.intp)
        cost, measures = float(crew.day.move_costs(depot, moves[1], moves[2]).sum()), np.zeros(3)
        if kind != NO_DRIVER:
            cost += crew.duty_costs[kind]
        if kind != NO_DRIVER and crew.is_metered:
            more, paid, work = _meter(crew, depot, pieces, moves[1], moves[2])
            cost, measures = cost + more, np.array([1, paid / 3600, work / 3600])
        return cls(depot, kind, pieces, moves, cost, measures)


def _meter(
    crew: Crew, depot: int, pieces: tuple[Points, ...], tails: Ints, heads: Ints
) -> tuple[float, int, int]:
    """The driver's cost, paid seconds and working seconds."""
    day, rules, costs, breaks = crew.day, crew.rules, crew.rules.costs, crew.rules.breaks
    time, place, breaks_at = day.time[depot], day.place[depot], crew.breaks_at[depot]
    starts, ends = np.array([(piece[0], piece[-1]) for piece in pieces]).T
    sign_on = time[starts[0]] - crew.sign_on[depot, starts[0]]
    length = int(time[ends[-1]] + crew.sign_off[depot, ends[-1]] - sign_on)
    left, back = ends[:-1], starts[1:]
    walks = crew.walk[place[left], place[back]]
    standing = (time[heads] - time[tails] - day.driving(depot, tails, heads)) * breaks.on_vehicle

    # The pauses between pieces, and then those on a vehicle.
    begins = np.append(time[left], time[heads] - standing) - sign_on
    free = np.append(time[back] - time[left] - walks, standing)
    splits = free * ((free >= (breaks.split_from or NEVER)) & (np.arange(len(free)) < len(left)))
    there = np.append(
        breaks_at[place[left]] | breaks_at[place[back]], breaks_at[day.origin[day.trip[heads]]]
    )
    rests = free * (there & (free >= breaks.shortest) & (splits == 0))
    presence = length - int(splits.sum())
    work = presence - int(rests.sum())
    if rules.rest:
        order = np.lexsort([free, begins])
        steps = np.diff(np.append(begins[order], length), prepend=0)
        rests, splits = np.append(0, rests[order]), np.append(0, splits[order])
        meter = RestResource(rules, NEVER, 0 * steps, rests, steps, steps - splits)
        work = int(meter.work(np.array([0, len(steps)]), np.arange(len(steps)))[0])
    paid = presence if breaks.paid else work

    minutes = costs.overtime_minute * max(paid - (rules.pay.overtime_after or 0), 0)
    paid = max(paid, rules.pay.guaranteed)
    minutes += (
        costs.paid_minute * paid + costs.spread_minute * length + costs.walk_minute * walks.sum()
    )
    changes = np.count_nonzero(~crew.on_same_vehicle(left, back))
    return (
        minutes / 60 + costs.vehicle_change * changes + costs.split * np.count_nonzero(splits),
        paid,
        work,
    )
