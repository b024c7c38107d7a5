"""Cut-set inequalities, which make up for what fixed costs and whole frequencies cost.

The lines that leave a set of stops must carry all who leave it, unless they stay unserved. That
is rounded, once in units of a run and once in units of a full line.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from decomp import Point, Row, Subproblem
from decomp.problems.lines._network import WALK
from decomp.problems.lines._passengers import Travellers
from decomp.problems.lines._problem import Floats, Problem

_LARGEST_SET, _MOST_CUTS, _VIOLATION = 12, 60, 0.05


class CutSets:
    """A separator. `places` says what a line of each subproblem offers each way."""

    def __init__(
        self,
        problem: Problem,
        places: Mapping[Subproblem, float],
        groups: Sequence[tuple[Subproblem, Travellers]],
    ) -> None:
        self._places, self._groups, self._problem = places, groups, problem
        stops = len(problem.demand)
        # The nearest few around each stop, and each edge's side of the network.
        ranks = problem.shortest.argsort(axis=1, kind="stable").argsort(axis=1)
        sets = [ranks <= size for size in range(min(_LARGEST_SET, stops - 1))]
        sets.append(problem.shortest[problem.tails] < problem.shortest[problem.heads])
        ends = np.eye(stops, dtype=bool)
        inside = np.unique(np.vstack([*sets, ends[problem.tails] | ends[problem.heads]]), axis=0)
        crossing = inside[:, problem.tails[::2]] != inside[:, problem.heads[::2]]
        inside = inside[~crossing[:, problem.modes == WALK].any(axis=1)]
        leaving, entering = (
            ((inside @ own) * ~inside).sum(axis=1) for own in (problem.demand, problem.demand.T)
        )
        self._inside = np.where((leaving >= entering)[:, None], inside, ~inside)
        self._crossing = inside[:, problem.tails[::2]] != inside[:, problem.heads[::2]]
        self._needs = np.maximum(leaving, entering)

    def __call__(self, point: Point) -> Iterator[Row]:
        edges, stops = len(self._problem.modes), len(self._problem.demand)
        lines = np.array([self._crossing @ point[part][:edges] for part in self._places])
        left = np.zeros((stops, stops))
        for part, group in self._groups:
            left[group.origin, group.destinations] = point[part][len(group.links) :]
        unserved = ((self._inside @ left) * ~self._inside).sum(axis=1)
        places, found = np.array([*self._places.values()]), []
        for unit in np.unique(places[places > 0]):
            rests = np.maximum(self._needs / unit % 1, 1e-9)
            weights = _rounded(places[:, None] / unit, rests)
            activity = (weights * lines).sum(axis=0) + unserved / (unit * rests)
            shortfalls = np.where(rests > 0.02, np.ceil(self._needs / unit) - activity, 0)
            for own in np.flatnonzero(shortfalls > _VIOLATION):
                found.append((-shortfalls[own] * unit * rests[own], own, unit))
        for _, own, unit in sorted(found)[:_MOST_CUTS]:
            yield self._row(own, unit)

    def _row(self, index: int, unit: float) -> Row:
        inside, need = self._inside[index], self._needs[index] / unit
        crossing = np.append(self._crossing[index], np.zeros(len(inside)))
        terms = {
            part: _rounded(np.array(places / unit), need % 1) * crossing
            for part, places in self._places.items()
        }
        for part, group in self._groups:
            if inside[group.origin]:
                unserved = ~inside[group.destinations] / (unit * (need % 1))
                terms[part] = np.append(np.zeros(len(group.links)), unserved)
        return Row(terms, lower=math.ceil(need))


def _rounded(coefficients: Floats, rests: Floats) -> Floats:
    """Mixed-integer rounding, given the fractional part of the right-hand side."""
    return np.floor(coefficients) + np.minimum(coefficients % 1 / rests, 1)
