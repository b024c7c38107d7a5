"""Large-neighbourhood search, on many threads and yet repeatable."""

import math
import threading
from collections.abc import Sequence
from functools import partial
from typing import Generic, Protocol, TypeVar

import numpy as np

from decomp._run import Run

State = TypeVar("State")
Part = TypeVar("Part")


class Neighbourhoods(Protocol[State, Part]):
    """How a problem improves its solutions. States are never changed in place.

    For a cluster it is pickled, and so are states and parts; see `Run.distribute`.
    """

    def cost(self, state: State, /) -> float:
        """What is to be minimised."""

    def choose(
        self, state: State, busy: Sequence[Part], random: np.random.Generator, stalled: int, /
    ) -> Part:
        """What to solve again, after `stalled` steps without gain, while others solve `busy`."""

    def explore(
        self, state: State, part: Part, random: np.random.Generator, run: Run, /
    ) -> State | None:
        """The state with that part solved again. It runs in threads, or on a cluster."""

    def merge(self, current: State, origin: State, found: State, /) -> State:
        """The state to go on from, given that `origin` led to `found` while the search moved on."""


def improve(
    start: State,
    neighbourhoods: Neighbourhoods[State, Part],
    run: Run | None = None,
    *,
    target: float = -math.inf,
    patience: float = 100,
    least_gain: float = 0.0,
    width: int = 3,
    seed: int = 0,
) -> State:
    """Returns the best state found.

    Args:
        start: The first state.
        neighbourhoods: The problem's part of the search.
        run: Its limits hold, and its listener hears of each step.
        target: Stop at this cost.
        patience: Stop after so many steps in a row without gain.
        least_gain: What a step must save, with those before it, to count as a gain.
        width: How many steps may be under way at once. Each starts from the state of `width`
            steps before, so the result depends on this and not on the number of threads.
        seed: For every random choice.
    """
    if width < 1:
        raise ValueError(f"width must be at least 1, not {width}")
    run = run or Run()
    search = _Search(start, neighbourhoods, run, target, patience, least_gain, width)
    run._waiting(width).map(lambda _: search.work(seed), range(width))
    return search.best


def _explore(
    problem: Neighbourhoods[State, Part], step: tuple[State, Part, np.random.Generator], run: Run
) -> State | None:
    return problem.explore(*step, run)


class _Search(Generic[State, Part]):
    def __init__(
        self,
        start: State,
        neighbourhoods: Neighbourhoods[State, Part],
        run: Run,
        target: float,
        patience: float,
        least_gain: float,
        width: int,
    ) -> None:
        self._problem, self._run = neighbourhoods, run
        self._explore = partial(_explore, neighbourhoods)
        self._target, self._patience, self._least_gain = target, patience, least_gain
        self.best = self._current = start
        self._mark, self._stalled = neighbourhoods.cost(start), 0
        self._width, self._started, self._merged = width, 0, 0
        self._origins = dict.fromkeys(range(width), (start, 0))
        self._parts: dict[int, Part] = {}
        self._found: dict[int, State | None] = {}
        self._turn, self._failed = threading.Condition(), False

    def work(self, seed: int) -> None:
        try:
            while (step := self._next_step(seed)) is not None:
                (found,) = self._run.heard_by(None).distribute(self._explore, [step[1:]])
                self._finish(step[0], found)
        except BaseException:
            with self._turn:
                self._failed = True
                self._turn.notify_all()
            raise

    def _is_done(self) -> bool:
        reached = self._problem.cost(self.best) <= self._target
        return self._failed or reached or self._stalled >= self._patience

    def _next_step(self, seed: int) -> tuple[int, State, Part, np.random.Generator] | None:
        with self._turn:
            self._turn.wait_for(lambda: self._started in self._origins or self._is_done())
            if self._is_done() or self._run.stopped:
                return None
            step, self._started = self._started, self._started + 1
            (origin, stalled), random = self._origins[step], np.random.default_rng([seed, step])
            # The steps that the origin does not know of are busy, whether or not they have ended.
            self._parts.pop(step - self._width, None)
            self._parts[step] = self._problem.choose(
                origin, [*self._parts.values()], random, stalled
            )
            return step, origin, self._parts[step], random

    def _finish(self, step: int, found: State | None) -> None:
        """Merges results in the order of their steps, whatever order they arrive in."""
        with self._turn:
            self._found[step] = found
            while self._merged in self._found and not self._is_done():
                (origin, _), found = self._origins.pop(self._merged), self._found.pop(self._merged)
                if found is not None:
                    self._current = self._problem.merge(self._current, origin, found)
                self.best = min(self.best, self._current, key=self._problem.cost)
                cost, self._stalled = self._problem.cost(self.best), self._stalled + 1
                if cost < self._mark - self._least_gain:
                    self._mark, self._stalled = cost, 0
                self._origins[self._merged + self._width] = self._current, self._stalled
                self._merged += 1
                self._run.report("improve", cost=cost)
            self._turn.notify_all()
