"""Legal duties for given blocks in a moment: outings are cut into pieces, which are paired."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from decomp import Run
from decomp.problems.scheduling._blocks import Chain
from decomp.problems.scheduling._day import NEVER, Day, Ints, outing_points
from decomp.problems.scheduling._draft import Draft, Points, Work


def drivable_outings(day: Day, blocks: list[Chain], run: Run) -> list[Chain]:
    """Splits blocks at their depot stays, and moves the trips that no piece of work could hold."""
    outings, stranded = [], []
    for depot, block in blocks:
        for outing in _split(day, depot, block):
            if _cut(day, depot, outing):
                outings.append((depot, outing))
            else:
                stranded += outing
    for trip in stranded:
        if not run.stopped:
            _rescue(day, outings, trip)
    return outings


def staffed(day: Day, outings: list[Chain]) -> Draft:
    """Duties of one or two pieces for the outings. One that finds no drivers is left out."""
    duties: list[Work] = []
    for depot in day.depots:
        cuts = [_cut(day, depot, trips) for home, trips in outings if home == depot]
        while True:
            paired, left_over = _pair(day, depot, [piece for cut in cuts for piece in cut])
            if not left_over:
                break
            cuts = [cut for cut in cuts if left_over.isdisjoint(cut)]
        duties += paired
    return Draft(day, tuple(duties))


def _split(day: Day, depot: int, block: list[int]) -> list[list[int]]:
    trips = np.array(block, dtype=np.intp)
    a, b = trips[:-1], trips[1:]
    # Where every way to run a trip is impossible, a block holds one of them all the same.
    breaks = np.flatnonzero(day.returns(depot, a, b) | ~day.reaches(a, b)) + 1
    return [outing.tolist() for outing in np.split(trips, breaks) if len(outing)]


def _cut(day: Day, depot: int, trips: list[int]) -> list[Points]:
    """The fewest and most even legal pieces for an outing; none if there are no such pieces."""
    points = outing_points(trips)
    times = day.time[depot, points].tolist()
    best: dict[int, tuple[int, int, int]] = {0: (0, 0, 0)}  # pieces, unevenness, last cut
    for end in range(1, len(points)):
        if end + 1 < len(points) and times[end + 1] == times[end]:
            continue
        options = []
        for start, (pieces, uneven, _) in reversed(best.items()):
            if (seconds := times[end] - times[start]) > day.longest_piece:
                break
            if seconds >= day.shortest_piece:
                options.append((pieces + 1, uneven + seconds**2, start))
        if options:
            best[end] = min(options)
    cuts = [len(points) - 1]
    if cuts[0] not in best:
        return []
    while cuts[-1]:
        cuts.append(best[cuts[-1]][2])
    return [tuple(points[start : end + 1]) for start, end in pairwise(reversed(cuts))]


def _rescue(day: Day, outings: list[Chain], trip: int) -> None:
    """Finds a place for a trip whose outing no driver could take, mostly for being too short."""
    for index, depot, blocks in _placements(day, outings, trip):
        new = [(depot, outing) for block in blocks for outing in _split(day, depot, block)]
        if all(_cut(day, *outing) for outing in new):
            outings[index : index + 1] = new
            return


def _placements(
    day: Day, outings: list[Chain], trip: int
) -> Iterator[tuple[int, int, list[list[int]]]]:
    """Ways to run a trip: the outing to replace, the depot, and the blocks that replace it."""
    trips = np.arange(len(day.trips))
    leads = (day.reaches(trips, trip) & (trips < trip)).tolist()
    follows = (day.reaches(trip, trips) & (trips > trip)).tolist()
    splits = []
    for index, (depot, outing) in enumerate(outings):
        for cut in range(len(outing) + 1):
            after, before = (
                cut and leads[outing[cut - 1]],
                cut < len(outing) and follows[outing[cut]],
            )
            if (after or not cut) and (before or cut == len(outing)):
                yield index, depot, [[*outing[:cut], trip, *outing[cut:]]]
            elif after and not leads[outing[cut]]:
                splits.append((index, depot, [[*outing[:cut], trip], outing[cut:]]))
            elif before and not follows[outing[cut - 1]]:
                splits.append((index, depot, [outing[:cut], [trip, *outing[cut:]]]))
    yield from ((len(outings), depot, [[trip]]) for depot in day.depots)
    yield from splits


def _pair(day: Day, depot: int, pieces: list[Points]) -> tuple[list[Work], set[Points]]:
    """Joins each piece with the earliest that fits; returns the duties and the pieces left over."""
    time, place = day.time[depot], day.place[depot]
    pieces = sorted(pieces, key=lambda piece: time[piece[0]])
    firsts, lasts = np.array([(p[0], p[-1]) for p in pieces], dtype=np.intp).reshape(-1, 2).T
    starts, ends = (
        time[firsts] - day.sign_on[depot, firsts],
        time[lasts] + day.sign_off[depot, lasts],
    )
    free, duties, left_over = np.ones(len(pieces), dtype=bool), [], set()
    for k, piece in enumerate(pieces):
        if not free[k]:
            continue
        free[k] = False
        breaks = time[firsts] - time[lasts[k]] - day.travel[place[lasts[k]], place[firsts]]
        kinds = np.where(free, _kinds(day, 2, starts[k], ends, breaks), -1)
        other = int((kinds >= 0).argmax())
        if kinds[other] >= 0:
            free[other] = False
            duties.append(Work(depot, int(kinds[other]), (piece, pieces[other])))
        elif (kind := _kinds(day, 1, starts[k], ends[k : k + 1], np.zeros(1, np.intp))[0]) >= 0:
            duties.append(Work(depot, int(kind), (piece,)))
        else:
            left_over.add(piece)
    return duties, left_over


def _kinds(day: Day, pieces: int, start: int, ends: Ints, breaks: Ints) -> Ints:
    """The first duty type that fits each of these duties, or -1."""
    found = np.full(len(ends), -1)
    for index, kind in reversed(list(enumerate(day.types))):
        if kind.pieces != pieces or start < _or(kind.earliest_start, -math.inf):
            continue
        fits = (ends - start < NEVER // 2) & (ends <= _or(kind.latest_end, math.inf))
        fits &= breaks >= (kind.shortest_break if pieces > 1 else 0)
        fits &= ends - start <= _or(kind.longest, math.inf)
        fits &= ends - start - breaks <= _or(kind.most_work, math.inf)
        found[fits] = index
    return found


def _or(limit: int | None, otherwise: float) -> float:
    return otherwise if limit is None else limit
