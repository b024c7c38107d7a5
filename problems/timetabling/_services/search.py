"""The projected subgradient method over the time lags, and the pattern search that follows it.

The flow's prices give a Lagrangian that bounds the cost at any other departures from below. Its
differences serve as the subgradient, and it spares most trials their flow.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from decomp import Run, SolverName, Status
from decomp.problems._shared.results import concluded
from decomp.problems.timetabling._services.checker import check
from decomp.problems.timetabling._services.flow import Floats, Flow, Network, Steps
from decomp.problems.timetabling._services.outcome import ServiceTimes
from decomp.problems.timetabling._services.scenario import Scenario

_GAIN, _MEMORY, _MOST_IDLE, _MOST_FLOWS = 1e-5, 4, 5, 300


def time_services(
    scenario: Scenario, run: Run | None = None, *, search: bool = True, solver: SolverName = "highs"
) -> ServiceTimes:
    """Sets the departures of the auxiliary lines for the least travel time.

    Args:
        scenario: The lines and the demand.
        run: Its limits hold. Without a time limit, the search solves at most 300 flows.
        search: Without it, the even headways from which it starts are only evaluated.
        solver: The back end for the flow's LP.
    """
    network, run = Network(scenario, solver), run or Run()
    run = run.part(0.95 * run.remaining)
    even = network.flow(network.even, network.nobody(network.even), run)
    if even is None:
        return ServiceTimes(Status.UNKNOWN, scenario, {})
    best = _Search(network, even, run).descend() if search else even
    departures: dict[str, tuple[int, ...]] = {line.id: () for line in scenario.lines}
    for (line, _), step in zip(network.services, best.departures.tolist(), strict=True):
        departures[scenario.lines[line].id] += (scenario.start + step * scenario.step,)
    journeys = tuple(network.journeys(best))
    verdict = check(scenario, departures, journeys)
    status, _ = concluded(verdict.faults, verdict.cost, 0, is_partial=bool(verdict.left_behind))
    return ServiceTimes(
        status, scenario, departures, journeys, verdict.cost, even.cost * scenario.step / 60
    )


class _Search:
    def __init__(self, network: Network, start: Flow, run: Run) -> None:
        self._network, self._best, self._run = network, start, run
        self._idle = self._flows = 0
        self._prices, self._tried = deque([start.prices], maxlen=_MEMORY), set[bytes]()
        owners = np.array([line for line, _ in network.services])
        self._lines = [
            (np.flatnonzero(owners == index), max(network.steps(line.dwell), 1))
            for index, line in enumerate(network.scenario.lines)
            if line.services
        ]
        self._reaches = [2**k for k in reversed(range(max(network.last // 8, 1).bit_length()))]

    def descend(self) -> Flow:
        """Both methods take turns, with ever shorter steps, until neither gains."""
        before = None
        while self._best is not before and self._lines and not self._is_done:
            before = self._best
            while any(map(self._try, self._along_the_subgradient())):
                pass
            for reach in self._reaches:
                while self._explore(reach):
                    pass
        return self._best

    def _explore(self, reach: int) -> bool:
        """Tries the moves with the lowest bounds, until several in a row have failed."""
        moves = [(services, sign * reach) for services in self._patterns() for sign in (1, -1)]
        bounds = [0 if self._is_done else self._bound(self._shifted(*move)) for move in moves]
        before, self._idle = self._best, 0
        for move in np.argsort(bounds, kind="stable"):
            if self._idle < _MOST_IDLE:
                self._try(self._shifted(*moves[move]))
        return self._best is not before

    def _bound(self, departures: Steps) -> float:
        return max(self._network.relaxed(departures, prices) for prices in self._prices)

    @property
    def _is_done(self) -> bool:
        return self._run.stopped or (self._flows >= _MOST_FLOWS and self._run.deadline == np.inf)

    def _patterns(self) -> Iterator[Steps]:
        """One service, or all from one on, which changes a single lag."""
        for own, _ in self._lines:
            for place in range(len(own)):
                yield own[place : place + 1]
                yield own[place:]

    def _along_the_subgradient(self) -> Iterator[Steps]:
        best, slopes = self._best, np.zeros(len(self._best.departures))
        for own, _ in self._lines:
            for service in own if not self._is_done else ():
                earlier, later = (self._shifted(np.array([service]), reach) for reach in (-2, 2))
                slopes[service] = self._network.relaxed(later, best.prices) - self._network.relaxed(
                    earlier, best.prices
                )
        for reach in self._reaches if slopes.any() else ():
            yield self._projected(best.departures - reach * slopes / abs(slopes).max())

    def _shifted(self, services: Steps, reach: int) -> Steps:
        wanted = self._best.departures.astype(float)
        wanted[services] += reach
        return self._projected(wanted)

    def _projected(self, wanted: Floats) -> Steps:
        """Whole departures within the horizon, in order and at least a dwell apart."""
        departures = wanted.round().astype(np.intp)
        for own, lag in self._lines:
            lags = lag * np.arange(len(own))
            departures[own] = (np.sort(departures[own]) - lags).clip(
                0, self._network.last - lags[-1]
            )
            departures[own] = np.maximum.accumulate(departures[own]) + lags
        return departures

    def _try(self, departures: Steps) -> bool:
        network, cutoff = self._network, self._best.cost * (1 - _GAIN)
        if self._is_done or departures.tobytes() in self._tried:
            return False
        self._tried.add(departures.tobytes())
        if self._bound(departures) >= cutoff:
            return False
        flow = network.flow(departures, self._best, self._run, cutoff)
        self._idle, self._flows = self._idle + 1, self._flows + 1
        if flow is not None:
            self._best, self._idle = flow, 0
            self._prices.appendleft(flow.prices)
            self._run.report("search", cost=flow.cost * network.scenario.step / 60)
        return flow is not None
