"""Turns the solver's draft into a plan with ids, blocks and reasons."""

from decomp.problems.scheduling._day import NEVER, START, Day
from decomp.problems.scheduling._draft import Draft
from decomp.problems.scheduling._plan import Block, Duty, Piece, Plan, Uncovered
from decomp.problems.transit import format_clock


def publish(draft: Draft) -> Plan:
    day, depots = draft.day, draft.day.timetable.depots
    time, types = day.time.tolist(), list(day.rules.duty_types)

    vehicles: list[tuple[int, list[int]]] = []  # a depot and points
    for depot, points in sorted(draft.outings(), key=lambda o: (time[o[0]][o[1][0]], o)):
        clock = time[depot]
        waiting = [
            own for home, own in vehicles if home == depot and clock[own[-1]] <= clock[points[0]]
        ]
        if waiting:
            min(waiting, key=lambda own: clock[own[-1]]).extend(points)
        else:
            vehicles.append((depot, list(points)))
    blocks, block_at = [], dict[int, str]()
    for number, (depot, own) in enumerate(vehicles, 1):
        trips = tuple(day.trips[point // 4].id for point in own if point % 4 == START)
        blocks.append(Block(f"B{number}", depots[depot], trips))
        block_at.update(dict.fromkeys(own, f"B{number}"))

    duties = []
    in_order = sorted(draft.duties, key=lambda duty: (time[duty.depot][duty.pieces[0][0]], duty))
    for number, (depot, kind, stretches) in enumerate(in_order, 1):
        pieces = (Piece(block_at[p[0]], time[depot][p[0]], time[depot][p[-1]]) for p in stretches)
        duties.append(Duty(f"R{number}", depots[depot], types[kind], tuple(pieces)))

    uncovered = (Uncovered(day.trips[trip].id, _reason(day, trip)) for trip in draft.uncovered)
    return Plan(tuple(blocks), tuple(duties), tuple(uncovered), draft.cost)


def _reason(day: Day, index: int) -> str:
    trip, longest = day.trips[index], format_clock(day.longest_piece)
    if trip.arrival - trip.departure > day.longest_piece:
        lasts = format_clock(trip.arrival - trip.departure)
        return f"it lasts {lasts}, but a piece of work may last {longest} at most"
    out = day.travel[day.depots, day.origin[index]].min()
    back = day.travel[day.destination[index], day.depots].min()
    for seconds, way in (
        (out, f"from a depot to {trip.origin}"),
        (back, f"from {trip.destination} to a depot"),
    ):
        if seconds >= NEVER:
            return f"there is no deadhead {way}, and no way over other trips was found"
        if seconds > day.longest_piece:
            return (
                f"the run {way} takes {format_clock(int(seconds))}, more than a piece of work "
                f"may last ({longest}), and no way over other trips was found"
            )
    alone = day.time[:, 4 * index + 3] - day.time[:, 4 * index]
    if alone.max() < day.shortest_piece:
        return (
            f"with its runs from and to a depot it lasts {format_clock(int(alone.max()))}, less "
            f"than a piece of work must ({format_clock(day.shortest_piece)}), and no trip was "
            "found to join it to"
        )
    return "no legal duty was found that covers it while the other trips stay covered"
