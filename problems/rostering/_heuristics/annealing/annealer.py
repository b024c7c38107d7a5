"""The annealing's schedules: to first rosters, to legal ones, and to cheap ones."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from decomp import Run
from decomp.problems.rostering._heuristics.annealing._moves import Search
from decomp.problems.rostering._heuristics.annealing._rosters import Rosters
from decomp.problems.rostering._heuristics.annealing.reassignment import Reassignment
from decomp.problems.rostering._heuristics.annealing.tables import instance
from decomp.problems.rostering._pricing.tasks import Tasks

Work = Sequence[Sequence[int]]  # by person: their tasks

_CHUNK = 20_000  # moves between two looks at the clock, at most; about 5 ms
_LEAST_CHUNKS = 50  # of a schedule, so that the temperature falls smoothly
_FIRST_MOVES = 60  # for each person and day, to cover what is easy to cover
_MENDING_MOVES = 40  # for each day of an illegal roster, in the first attempt; each doubles them
_MENDING_ATTEMPTS = 5  # before the exact search is asked
_MOST_MENDING_MOVES = 1_000_000  # of a further attempt; pricing is quicker than that
_LEAST_WEIGHT = 4  # of a day's breach, in temperatures, while a roster is mended
_MOST_WEIGHT = 16  # likewise
_SAMPLE = 20_000  # moves from which the temperatures are taken, at most
_HOT = 0.4  # of the median rise of a move that loses no cover: the first temperature
_COVER_HOT = 0.15  # of the cost of a shortage: the first temperature, where cover is traded too
_COLD = 0.15  # of the rise that a tenth of the moves stay under: the last temperature
_FIRST_FAIRNESS = 0.01  # the weight of fairness at a heat of 1; it grows to 1 as the search cools
_FAIR_FROM = 0.9  # of the schedule, from where fairness has its full weight
_FAIR_COOLING = 0.3  # of the temperatures, where fairness has a share in the rises that set them
_QUENCH = 0.2  # of the schedule, at its end, evens out hours to the minute:
_QUENCHED = 0.01  # the temperature falls to this share of the last one
_EVENING = 0.3  # moves that trade time, for each other move of the quench
_REASSIGNED = 0.5  # of the work goes to linear assignments, which keep the cover as it is
_REASSIGNED_IF_SOFT = 0.15  # where surplus is allowed, so that changes of the cover matter more
_SECONDS_A_REPORT = 1.0  # at least, as each copies all rosters


@dataclass(frozen=True, eq=False)
class Staffing:
    """Everybody's tasks. The cost is infinite while some people's rosters are `illegal`."""

    work: Work
    cost: float = math.inf
    illegal: Sequence[int] = ()


class Annealer:
    """Threads may share it."""

    def __init__(self, tasks: Tasks, run: Run) -> None:
        self.tasks, self._instance = tasks, instance(tasks, run)
        self.cells = len(tasks.problem.people) * tasks.problem.days
        self._shortage = max(activity.under for activity in tasks.activities)
        costs, is_soft = tasks.problem.costs, all(a.over is not None for a in tasks.activities)
        self._cooling = _FAIR_COOLING if costs.hour_under + costs.hour_over + costs.unpopular else 1
        self._quench = _QUENCH if costs.hour_under + costs.hour_over else 0
        # A team's costs are no sum over its people, so an assignment cannot weigh them.
        share = _REASSIGNED_IF_SOFT if is_soft else _REASSIGNED
        self._reassigned = 0 if tasks.problem.teams else share

    def judged(self, work: Work) -> Staffing:
        """With the fixed tasks, and without those that are closed to their person or full."""
        return _staffing(self._rosters(work))

    def first(self, work: Work, seed: int, run: Run) -> Staffing:
        """Covers work greedily, and then mends the rosters that are still illegal."""
        search = Search(self._rosters(work), seed)
        heat, dearest = 1e-3 * self._shortage + 1e-3, self._dearest(search)
        for chunk in _chunks(_FIRST_MOVES * self.cells, run.part(run.remaining / 2)):
            search.run(chunk, heat, 2 * dearest)
        self._mend(search, run)
        return _staffing(search.rosters)

    def anneal(
        self,
        work: Work,
        moves: int,
        heat: float,
        seed: int,
        run: Run,
        keep: Callable[[Staffing], object] | None = None,
        target: Callable[[], float] = lambda: -math.inf,
    ) -> Staffing:
        """Cools geometrically over so many moves, or until the deadline if that is sooner.

        Fairness is weighed in gradually. Hours are easy to even out last, and at full weight they
        would bar every move that changes who works on which days.

        Args:
            work: The start, which need not be legal.
            moves: How many are tried.
            heat: The first temperature, on a scale where 0 is the last one, 1 dissolves all but
                the cover, and 2 that too.
            seed: For the moves.
            run: Its deadline and its cancel flag hold.
            keep: Gets better rosters on the way.
            target: Gives the cost that is good enough.

        Returns:
            The cheapest legal rosters that were met, or else the last ones.
        """
        search = Search(self._rosters(work), seed)
        self._mend(search, run)
        scale = np.log(self._temperatures(search))
        logs = np.interp(heat, range(3), scale), scale[0], scale[0] + math.log(_QUENCHED)
        began, seconds, done = run.seconds, run.remaining, 0
        kept, due = search.best_cost, began + _SECONDS_A_REPORT
        reassignment, weight = Reassignment(self.tasks, search, seed), 2 * self._shortage + 1
        for chunk in _chunks(moves, run):
            progress = max(done / moves, (run.seconds - began) / seconds)
            progress /= 1 - self._quench
            temperature = math.exp(np.interp(progress, (0, 1, 1 / (1 - self._quench)), logs))
            ease = min(heat, 1) * max(1 - progress / _FAIR_FROM, 0)
            search.rosters.leniency = 1 - _FIRST_FAIRNESS**ease
            reassigned = int(self._reassigned * chunk)
            search.run(chunk - reassigned, temperature, weight)
            reassignment.run(reassigned, temperature)
            if progress > 1:
                search.even_out(int(_EVENING * chunk), temperature, weight)
            done += chunk
            if search.best_cost <= target():
                break
            if keep and search.best_cost < kept and run.seconds > due:
                keep(Staffing(search.best_work(), kept := search.best_cost))
                due = run.seconds + _SECONDS_A_REPORT
        is_legal = search.best_cost < math.inf
        return self.judged(search.best_work()) if is_legal else _staffing(search.rosters)

    def small_cost(self, work: Work, seed: int) -> float:
        """What a tenth of the moves from these rosters add at most, of those that add anything."""
        return float(np.quantile(self._soft_rises(Search(self._rosters(work), seed)), 0.1))

    def _rosters(self, work: Work) -> Rosters:
        fixed, people = self.tasks.fixed, self.tasks.problem.people
        pairs = zip(people, work, strict=True)
        return Rosters(self._instance, ([*tasks, *fixed.get(p.id, ())] for p, tasks in pairs))

    def _dearest(self, search: Search) -> float:
        return max(self._shortage, 1, *search.rises(min(_SAMPLE, 10 * self.cells)))

    def _mend(self, search: Search, run: Run) -> None:
        """Anneals the breaches of the illegal rosters, beside which all costs are small."""
        if not search.rosters.illegal:
            return
        heat, days = self._dearest(search), self.tasks.problem.days
        for attempt in range(_MENDING_ATTEMPTS):
            moves, done = _MENDING_MOVES * days * search.rosters.illegal * 2**attempt, 0
            if attempt and moves > _MOST_MENDING_MOVES:
                return
            for chunk in _chunks(moves, run):
                weight = _LEAST_WEIGHT * (_MOST_WEIGHT / _LEAST_WEIGHT) ** (done / moves)
                search.mend(chunk, heat, weight * heat)
                done += chunk

    def _temperatures(self, search: Search) -> list[float]:
        """For the heats 0, 1 and 2, from what moves would add."""
        low, median = self._cooling * np.quantile(self._soft_rises(search), [0.1, 0.5])
        return [_COLD * low, _HOT * median, max(_HOT * median, _COVER_HOT * self._shortage)]

    def _soft_rises(self, search: Search) -> NDArray[np.float64]:
        """Of random moves that lose no cover, if there are any."""
        rises = np.array(search.rises(min(_SAMPLE, 50 * self.cells)) or [1.0])
        return rises[is_soft] if (is_soft := rises < self._shortage / 2).any() else rises


def _chunks(moves: int, run: Run) -> Iterator[int]:
    size = min(_CHUNK, moves // _LEAST_CHUNKS + 1)
    return (size for _ in takewhile(lambda _: not run.stopped, range(0, moves, size)))


def _staffing(rosters: Rosters) -> Staffing:
    illegal = np.flatnonzero(rosters.breaches()).tolist()
    return Staffing(rosters.work(), math.inf if illegal else rosters.cost, illegal)
