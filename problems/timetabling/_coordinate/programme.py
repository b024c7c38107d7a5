"""The dynamic programme. A state is the set of buses that have come, with a cost for each minute.

Minutes count from the first bus. In a free order, a bus never goes ahead of one that could come
in the same minute and has only some of its later minutes: the two could swap.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from decomp import Run
from decomp.problems.timetabling._coordinate._envelope import follow

_FIRST_WIDTH, _GROWTH, _MOST_LABELS = 8, 8, 1_000_000

_Trail = tuple[int, int, "_Trail"] | None  # a bus, its minute, and those before


class _State(NamedTuple):
    promise: float
    done: int
    minutes: NDArray[np.intp]
    costs: NDArray[np.float64]
    trails: list[_Trail]


def best_minutes(
    allowed: NDArray[np.bool_], free_order: bool, run: Run
) -> tuple[list[int] | None, float]:
    """A minute for each row of `allowed`, and a proven bound."""
    if not allowed.any(axis=1).all():
        return None, math.inf
    minutes, cost = _in_order(allowed)
    if not free_order:
        return minutes, cost
    search, width, bound = _FreeOrder(allowed), _FIRST_WIDTH, 0.0
    while bound < cost and not run.stopped and width * len(allowed) <= _MOST_LABELS:
        found, dropped = search.sweep(width, cost, run)
        minutes, cost = found or (minutes, cost)
        bound, width = max(bound, min(dropped, cost)), width * _GROWTH
        if minutes:
            run.report("orders", bound=bound, cost=cost)
    return minutes, bound


def _ahead(allowed: NDArray[np.bool_]) -> NDArray[np.float64]:
    """By place in a fixed order and minute: the least cost from there on."""
    costs = np.full(allowed.shape, math.inf)
    costs[-1, -1] = 0
    for place in reversed(range(len(allowed) - 1)):
        later, own = (
            np.flatnonzero(row)[::-1] for row in (costs[place + 1] < math.inf, allowed[place])
        )
        costs[place, own] = follow(-later, costs[place + 1, later], -own)[0]
    return costs


def _in_order(allowed: NDArray[np.bool_]) -> tuple[list[int] | None, float]:
    ahead, minutes = _ahead(allowed), [0]
    for row in ahead[1:]:
        rest = row[minutes[-1] :]
        minutes.append(minutes[-1] + int((rest + np.arange(len(rest)) ** 2 / 2).argmin()))
    return minutes if ahead[0, 0] < math.inf else None, float(ahead[0, 0])


class _FreeOrder:
    def __init__(self, allowed: NDArray[np.bool_]) -> None:
        self._allowed, every = allowed, np.arange(allowed.shape[1])
        self._sets = [
            int.from_bytes(np.packbits(row, bitorder="little").tobytes(), "little")
            for row in allowed
        ]
        firsts, lasts = allowed.argmax(axis=1), len(every) - 1 - allowed[:, ::-1].argmax(axis=1)
        self._deadlines = sorted(zip(lasts.tolist(), range(len(allowed)), strict=True))
        # The k-th bus comes between the k-th earliest start and the k-th earliest end.
        within = (np.sort(firsts)[:, None] <= every) & (every <= np.sort(lasts)[:, None])
        self._ahead = _ahead(within & allowed.any(axis=0))
        self._choices = cache(self._choices_at)

    def sweep(
        self, width: int, cutoff: float, run: Run
    ) -> tuple[tuple[list[int], float] | None, float]:
        """What so many states a place find under the cutoff, and a bound on the others."""
        states = [_State(self._ahead[0, 0], 1, np.zeros(1, np.intp), np.zeros(1), [(0, 0, None)])]
        dropped = math.inf
        for place in range(1, len(self._allowed)):
            labels = defaultdict[int, dict[int, tuple[float, _Trail]]](dict)
            for state in states:
                if run.stopped:
                    return None, min(dropped, states[0].promise)
                for bus, minute, cost, trail in self._steps(state, place, cutoff):
                    own = labels[state.done | 1 << bus]
                    if minute not in own or cost < own[minute][0]:
                        own[minute] = cost, (bus, minute, trail)
            states = sorted(
                (self._state(place, *own) for own in labels.items()), key=lambda own: own[:2]
            )
            dropped = min([dropped, *(own.promise for own in states[width : width + 1])])
            del states[width:]
        if not states:
            return None, dropped
        minutes, trail = [0] * len(self._allowed), states[0].trails[0]
        while trail:
            bus, minutes[bus], trail = trail
        return (minutes, states[0].promise), dropped

    def _steps(
        self, state: _State, place: int, cutoff: float
    ) -> Iterator[tuple[int, int, float, _Trail]]:
        deadline = next(last for last, bus in self._deadlines if not state.done >> bus & 1)
        later = np.arange(state.minutes[0], deadline + 1)
        costs, sources = follow(state.minutes, state.costs, later)
        kept, left = costs + self._ahead[place, later] < cutoff, ~state.done
        for minute, cost, source in zip(
            later[kept].tolist(), costs[kept].tolist(), sources[kept].tolist(), strict=True
        ):
            for bus, rivals in self._choices(minute):
                if left >> bus & 1 and not left & rivals:
                    yield bus, minute, cost, state.trails[source]

    def _state(self, place: int, done: int, labels: dict[int, tuple[float, _Trail]]) -> _State:
        order = sorted(labels)
        minutes, costs = np.array(order), np.array([labels[minute][0] for minute in order])
        promise = float((costs + self._ahead[place, minutes]).min())
        return _State(promise, done, minutes, costs, [labels[minute][1] for minute in order])

    def _choices_at(self, minute: int) -> list[tuple[int, int]]:
        """The buses that may come, each with the set of those that go first."""
        rests = sorted(
            (self._sets[bus] >> minute, bus)
            for bus in np.flatnonzero(self._allowed[:, minute]).tolist()
        )
        alike, choices = defaultdict[int, int](int), []
        for rest, bus in rests:
            choices.append((bus, sum(buses for other, buses in alike.items() if not other & ~rest)))
            alike[rest] |= 1 << bus
        return choices
