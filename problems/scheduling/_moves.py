"""The moves that are open to a depot's vehicles, given the duties that stay as they are."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from decomp.problems.scheduling._blocks import Chain
from decomp.problems.scheduling._day import (
    END,
    PULL_IN,
    PULL_OUT,
    START,
    Day,
    Ints,
    Mask,
    outing_points,
)
from decomp.problems.scheduling._draft import Draft


@dataclass(frozen=True, eq=False)
class Moves:
    depot: int
    tails: Ints
    heads: Ints

    @cached_property
    def points(self) -> Ints:
        """The points that the moves touch, in order."""
        return np.union1d(self.tails, self.heads)


def open_moves(kept: Draft, trips: Mask, depots: Iterable[int]) -> list[Moves]:
    """Every move among these trips that clashes with no kept duty."""
    day, (homes, tails, heads) = kept.day, kept.moves
    can_leave, can_enter = trips.repeat(4), trips.repeat(4)
    can_leave[tails], can_enter[heads] = False, False
    home = np.full(len(day.trips), -1)
    home[tails // 4], home[heads // 4] = homes, homes

    found = []
    for depot in depots:
        ours = (home == depot) | (home == -1)
        before = np.flatnonzero(ours & can_leave[END::4])
        after = np.flatnonzero(ours & can_enter[START::4])
        run = np.flatnonzero(ours & can_leave[START::4])
        a, b = day.links(depot, before, after)
        tails = np.concatenate(
            [4 * after + PULL_OUT, 4 * run + START, 4 * before + END, 4 * a + END]
        )
        heads = np.concatenate(
            [4 * after + START, 4 * run + END, 4 * before + PULL_IN, 4 * b + START]
        )
        drivable = day.time[depot, heads] - day.time[depot, tails] <= day.longest_piece
        found.append(Moves(depot, tails[drivable], heads[drivable]))
    return [moves for moves in found if len(moves.tails)]


def fixed_moves(outings: list[Chain]) -> list[Moves]:
    """Just the moves of these outings."""
    pairs = defaultdict[int, list[tuple[int, int]]](list)
    for depot, trips in outings:
        pairs[depot] += pairwise(outing_points(trips))
    return [Moves(depot, *np.array(pairs[depot]).T) for depot in sorted(pairs)]


def count_links(day: Day) -> int:
    """About how many links the whole day has, judged by a sample of its trips."""
    trips, stride = day.possible, len(day.possible) // 500 + 1
    return stride * sum(len(day.links(depot, trips[::stride], trips)[0]) for depot in day.depots)
