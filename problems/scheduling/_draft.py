"""A plan as the solver handles it: duties alone, since their pieces spell out the vehicles."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from decomp.problems.scheduling._day import PULL_IN, PULL_OUT, START, Day, Ints

Points = tuple[int, ...]


class Work(NamedTuple):
    """One duty: its depot, its type, and the points that each of its pieces passes."""

    depot: int
    kind: int
    pieces: tuple[Points, ...]


@dataclass(frozen=True, eq=False)
class Draft:
    day: Day
    duties: tuple[Work, ...]

    @cached_property
    def moves(self) -> Ints:
        """Three lines: the depot, the tail and the head of each move that has a driver."""
        moves = [
            (duty.depot, *move)
            for duty in self.duties
            for piece in duty.pieces
            for move in pairwise(piece)
        ]
        return np.array(moves, dtype=np.intp).reshape(-1, 3).T

    @cached_property
    def uncovered(self) -> Ints:
        covered = np.zeros(len(self.day.trips), dtype=bool)
        tails = self.moves[1]
        covered[tails[tails % 4 == START] // 4] = True
        return np.flatnonzero(~covered)

    @cached_property
    def vehicles(self) -> int:
        """The most vehicles that are out at once, summed over the depots."""
        total = 0
        for depot in self.day.depots:
            _, tails, heads = self.moves[:, self.moves[0] == depot]
            leave = np.sort(self.day.time[depot, tails[tails % 4 == PULL_OUT]])
            back = np.sort(self.day.time[depot, heads[heads % 4 == PULL_IN]])
            out = np.arange(1, len(leave) + 1) - back.searchsorted(leave, "right")
            total += int(out.max(initial=0))
        return total

    @cached_property
    def driving_cost(self) -> float:
        """The cost without that of the vehicles themselves."""
        (depots, tails, heads), costs = self.moves, self.day.rules.costs
        seconds = self.day.time[depots, heads] - self.day.time[depots, tails]
        empty = int(seconds[tails % 4 != START].sum())
        return costs.duty * len(self.duties) + costs.empty_minute * empty / 60

    @cached_property
    def cost(self) -> float:
        return self.driving_cost + self.day.rules.costs.vehicle * self.vehicles

    @property
    def penalised_cost(self) -> float:
        return self.cost + self.day.penalty * len(self.uncovered)

    @property
    def rank(self) -> tuple[int, float]:
        """Lower is better: covering trips comes before any saving."""
        return len(self.uncovered), self.cost

    @property
    def is_closed(self) -> bool:
        """Whether exactly one vehicle of one depot arrives at and leaves each end of a trip run."""
        depots, tails, heads = self.moves
        count = len(self.day.depots)
        leaving = np.sort((tails * count + depots)[tails % 4 != PULL_OUT])
        arriving = np.sort((heads * count + depots)[heads % 4 != PULL_IN])
        return np.array_equal(leaving, arriving) and bool(np.diff(leaving // count).all())

    def outings(self) -> list[tuple[int, Points]]:
        """Each stretch of a vehicle from its depot back to it: the depot and the points."""
        depots, tails, heads = self.moves.tolist()
        following = dict(zip(tails, heads, strict=True))
        outings = []
        for depot, point in zip(depots, tails, strict=True):
            if point % 4 == PULL_OUT:
                points = [point]
                while points[-1] in following:
                    points.append(following[points[-1]])
                outings.append((depot, tuple(points)))
        return outings

    def without(self, duties: Iterable[Work]) -> "Draft":
        gone = set(duties)
        return Draft(self.day, tuple(duty for duty in self.duties if duty not in gone))

    def joined(self, duties: Iterable[Work]) -> "Draft":
        return Draft(self.day, (*self.duties, *duties))
