"""The best solution so far, with the bound that says how good it is."""

import math
import threading
from collections.abc import Callable
from functools import partial
from typing import Generic, TypeVar

from decomp._model.status import TOLERANCE, round_up
from decomp._runtime.events import Progress
from decomp._runtime.run import Run

Solution = TypeVar("Solution")

_NEARLY_A_STEP = 1 - 1e-4  # a better solution saves a whole step, but for the solvers' rounding
_ROUNDING = 2e-9  # of the cost: what floating point may add to that
_LEAST_MARGIN = 1e-8  # of the cost, where a step is smaller than the solvers can tell apart


class Incumbent(Generic[Solution]):
    """Keeps the best solution of a search and its best proven bound, from any thread.

    Args:
        solution: The first one, of any type. `None` will do until there is one.
        cost: Its objective value; by default the worst there is.
        run: Its listener hears each `report`.
        gap: The share of the cost within which the bound is good enough, from 0 to under 1.
        cost_step: Every cost is a multiple of it, so that bounds are rounded; 0 if not known.
        accept_ties: Whether a solution that is as good as the best takes its place.
        maximise: The sense. All costs and bounds are in it, so the bound is then an upper one.
        snapshot: Makes the problem's checked result from a solution and a bound. Reports then carry
            it, so that a command can save its work. It may run later, in another thread.

    Attributes:
        solution: The best so far.
        cost: Its objective value. Without a solution it is `inf`, or `-inf` when maximising.
        bound: No solution is better. It is infinite at first, and with the opposite sign once it is
            proved that there is no solution.
        gap: As given; it may be changed.
        cost_step: As given; it may be changed.
    """

    def __init__(
        self,
        solution: Solution,
        cost: float | None = None,
        *,
        run: Run | None = None,
        gap: float = 0.0,
        cost_step: float = 0.0,
        accept_ties: bool = False,
        maximise: bool = False,
        snapshot: Callable[[Solution, float], object] | None = None,
    ) -> None:
        self._snapshot = snapshot
        sign = self._sign = -1 if maximise else 1
        self.solution, self.bound = solution, -sign * math.inf
        self.cost = sign * math.inf if cost is None else cost
        self.gap, self.cost_step = gap, cost_step
        self._run, self._accept_ties, self._lock = run, accept_ties, threading.Lock()

    @property
    def cutoff(self) -> float:
        """A bound that reaches this puts the best solution within the gap."""
        if math.isinf(self.cost):
            return self.cost
        return self.cost - self._sign * max(self._margin(self.cost), self.gap * abs(self.cost))

    @property
    def target(self) -> float:
        """A solution that is as good as this is within the gap of the bound."""
        if not math.isfinite(bound := self._sign * self.bound):
            return self.bound
        within_gap = bound / (1 - math.copysign(self.gap, bound))
        return self._sign * max(bound + self._margin(bound), within_gap)

    @property
    def is_within_gap(self) -> bool:
        """Whether the search may end: the gap is proved, or that there is no solution."""
        return self._sign * self.bound >= self._sign * self.cutoff

    def offer(self, solution: Solution, cost: float) -> bool:
        """Keeps the solution if it is the best so far.

        Args:
            solution: The caller vouches that it is feasible.
            cost: Its cost.

        Returns:
            Whether it was kept.
        """
        with self._lock:
            new, old = self.rank(solution, cost), self.rank(self.solution, self.cost)
            if is_kept := new < old or (self._accept_ties and new == old):
                self.solution, self.cost = solution, cost
        return is_kept

    def rank(self, solution: Solution, cost: float) -> tuple[object, ...]:
        """What `offer` compares. Override it to put other aims before the cost, or to break ties.

        Args:
            solution: One that is offered, or the best so far.
            cost: Its cost.

        Returns:
            A tuple, of which the lesser is the better.
        """
        return (self._sign * cost,)

    def raise_bound(self, bound: float | None) -> None:
        """Keeps the bound, rounded to a step, if it is the tightest so far.

        Args:
            bound: Proven for the whole problem. `None` changes nothing.
        """
        if bound is not None:
            lower = round_up(self._sign * bound, self.cost_step)
            with self._lock:
                self.bound = self._sign * max(self._sign * self.bound, lower)

    def hear(self, event: Progress) -> None:
        """A listener for a step whose bounds hold for the whole problem: it keeps and reports them.

        Args:
            event: Of that step, as `run.heard_by(incumbent.hear)` delivers it.
        """
        self.raise_bound(event.bound)
        self.report("search" if event.phase == "done" else event.phase)  # only the step is done

    def report(self, phase: str) -> None:
        """Tells the run's listener the cost and the bound.

        Args:
            phase: What the search is doing, in a word or two.
        """
        if self._run is not None:
            bound, cost = (x if math.isfinite(x) else None for x in (self.bound, self.cost))
            make = None if cost is None else self._snapshot
            snapshot = None if make is None else partial(make, self.solution, self.bound)
            self._run.report(phase, bound=bound, cost=cost, snapshot=snapshot)

    def _margin(self, cost: float) -> float:
        """By how much a solution must be cheaper than this to count as better."""
        size = self._size(cost)
        if not self.cost_step:
            return TOLERANCE * size / 2
        return max(self.cost_step * _NEARLY_A_STEP - _ROUNDING * size, _LEAST_MARGIN * size)

    def _size(self, cost: float) -> float:
        """What the tolerances are relative to."""
        return max(abs(cost), 1)
