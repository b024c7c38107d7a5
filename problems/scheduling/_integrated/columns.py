"""Between duties and the columns of their subproblems."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

import decomp
from decomp.problems.scheduling._day import END, START, Ints
from decomp.problems.scheduling._duties.crew import Crew
from decomp.problems.scheduling._duties.oracle import MEASURES
from decomp.problems.scheduling._duties.work import Work
from decomp.problems.scheduling._integrated.moves import Moves


@dataclass(frozen=True, eq=False)
class Meaning:
    """What a subproblem's variables stand for. Any measures come after these `variables`."""

    crew: Crew
    moves: Moves
    kind: int
    variables: Ints  # among the depot's moves, starts and ends

    def duty(self, column: decomp.Column) -> Work:
        moves, points = self.moves, self.moves.points
        chosen = self.variables[column.variables[column.variables < len(self.variables)]]
        driven, starts, ends = np.split(chosen, chosen.searchsorted(self._firsts))
        following = dict(
            zip(moves.tails[driven].tolist(), moves.heads[driven].tolist(), strict=True)
        )
        firsts = points[starts - self._firsts[0]]
        lasts = set(points[ends - self._firsts[1]].tolist())
        pieces = []
        for first in firsts[self.crew.day.time[moves.depot, firsts].argsort()].tolist():
            piece = [first, following[first]]
            while piece[-1] not in lasts:
                piece.append(following[piece[-1]])
            pieces.append(tuple(piece))
        return Work.of(self.crew, moves.depot, self.kind, tuple(pieces))

    def column(self, subproblem: decomp.Subproblem, duty: Work) -> decomp.Column | None:
        """The reverse of `duty`, if the subproblem has all that the duty needs."""
        ends = np.array([(piece[0], piece[-1]) for piece in duty.pieces])
        marks = self.moves.points.searchsorted(ends) + self._firsts
        wanted = np.sort(np.append(self.moves.numbers(duty.moves[1], duty.moves[2]), marks))
        own, amounts = self.variables.searchsorted(wanted), np.ones(len(wanted))
        if not np.array_equal(self.variables.take(own, mode="clip"), wanted):
            return None
        if self.crew.is_metered:
            cost = duty.cost - self.crew.duty_costs[duty.kind] - subproblem.costs[own].sum()
            own = np.append(own, len(self.variables) + np.arange(MEASURES))
            amounts = np.concatenate([amounts, duty.measures, [max(cost, 0)]])
        return decomp.Column(subproblem, own, amounts)

    @property
    def _firsts(self) -> list[int]:
        """Where the starts and the ends begin."""
        return [len(self.moves.tails), len(self.moves.tails) + len(self.moves.points)]


def add_vehicle_decisions(
    model: decomp.Model, meanings: Mapping[decomp.Subproblem, Meaning], crew: Crew
) -> None:
    """Dives settle the vehicles first: what follows what, and from which fleet."""
    day, size = crew.day, crew.day.time.shape[1]
    connections, homes = {}, {}
    for subproblem, meaning in meanings.items():
        moves = meaning.variables[meaning.variables < len(meaning.moves.tails)]
        tails, heads = meaning.moves.tails[moves], meaning.moves.heads[moves]
        rest = np.full(len(subproblem.costs) - len(moves), -1)
        pairs = tails % day.points * size + heads % day.points
        connections[subproblem] = np.append(np.where(day.onward[tails] >= 0, -1, pairs), rest)
        home = tails * size + meaning.moves.depot
        homes[subproblem] = np.append(np.where(day.kind[tails] == START, home, -1), rest)
    options, keys = _numbered(connections)
    tails, heads = np.divmod(keys, size)
    leaves = np.where(day.kind[tails] == END, day.trip[tails], -1)
    enters = np.where(day.kind[heads] == START, day.trip[heads], -1)
    model.add_decisions(options, [leaves, enters])
    options, keys = _numbered(homes)
    model.add_decisions(options, [day.trip[keys // size]])


def _numbered(keys: dict[decomp.Subproblem, Ints]) -> tuple[dict[decomp.Subproblem, Ints], Ints]:
    """Replaces keys by their ranks, keeping -1; also returns the key of each rank."""
    distinct = np.unique(np.concatenate([[-1], *keys.values()]))
    return {part: distinct.searchsorted(own) - 1 for part, own in keys.items()}, distinct[1:]
