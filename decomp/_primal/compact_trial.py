"""The course of one search of the whole compact model: when it has had its chance, or may pause."""

import math
from collections.abc import Callable

from decomp._primal.bound_trend import BoundTrend
from decomp._runtime.run import Run

_NOTABLE_GAIN = 0.1  # of the gap; a solution that gains so much renews a trial
_NOTABLE_RISE = 0.01  # of the gap; a bound that gains less stands still
_STANDSTILL = 0.3  # of its length: a trial in which both stand still for so long ends early
# A trial that is ahead of the tree pauses for neighbourhoods,
_HOPELESS = 0.05  # if its bound looks like closing no more of the gap in time,
_MOST_IN_VAIN = 0.12  # until pauses that gained nothing come to this share of its own time


class CompactTrial:
    """One that is ahead is never given up, since a back end's bound may rest long and then leap.

    Args:
        length: The seconds that it gets to pass the tree.
        cutoff: The cost to beat at its start.
        run: Its clock.
    """

    def __init__(self, length: float, cutoff: float, run: Run) -> None:
        self._length, self._run, self._started = length, run, run.seconds
        self._cost, self._renewed = cutoff, run.seconds
        self._bound, self._risen = -math.inf, run.seconds
        self._trend, self._paused, self._paused_in_vain = BoundTrend(), 0.0, 0.0

    @property
    def seconds(self) -> float:
        """Without its pauses."""
        return self._run.seconds - self._started - self._paused

    @property
    def has_had_its_chance(self) -> bool:
        resting = self._run.seconds - max(self._renewed, self._risen)
        return self._is_overdue or resting > _STANDSTILL * self._length

    @property
    def _is_overdue(self) -> bool:
        return self._run.seconds > self._renewed + self._length

    def note(self, cost: float, bound: float, tree_bound: float) -> None:
        """The back end's figures. Only a bound that has not passed the tree's can stand still."""
        gap = cost - max(bound, tree_bound)
        self._trend.note(self.seconds, bound)
        if self._cost - cost > _NOTABLE_GAIN * gap:
            self._cost, self._renewed = cost, self._run.seconds
        has_risen = bound - self._bound > _NOTABLE_RISE * min(gap, abs(bound))
        if has_risen or not -math.inf < bound <= tree_bound:
            self._bound, self._risen = bound, self._run.seconds

    def may_pause(self, gap: float) -> bool:
        if not self._is_overdue or self._paused_in_vain >= _MOST_IN_VAIN * self.seconds:
            return False
        forecast = self._trend.forecast(1 + self._run.remaining / self.seconds)
        return forecast - self._trend.bound < _HOPELESS * gap

    def pause(self, search_near: Callable[[], bool]) -> None:
        """For a search that says whether it gained."""
        started = self._run.seconds
        if not search_near():
            self._paused_in_vain += self._run.seconds - started
        self._paused += self._run.seconds - started
