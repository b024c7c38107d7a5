"""The passengers' flow for given departures, by path generation. Times and costs are steps."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import eye_array
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

import decomp
from decomp.problems.timetabling._services._sweep import Sweeper
from decomp.problems.timetabling._services.checker import Journey
from decomp.problems.timetabling._services.scenario import Scenario

Steps: TypeAlias = NDArray[np.intp]
Floats: TypeAlias = NDArray[np.float64]

_MOST_CELLS = 20_000_000


class Flow(NamedTuple):
    """An optimal one, with the price of a place on each segment."""

    departures: Steps
    cost: float
    prices: Floats
    point: decomp.Point | None


class Network:
    """Services are numbered line by line, and so are their segments.

    A group is the passengers of one pair who come in one step.
    """

    def __init__(self, scenario: Scenario, solver: decomp.SolverName) -> None:
        self.scenario, self._stops = scenario, scenario.stops
        self._options = decomp.Options(master="lp", solver=solver, relaxation_gap=1e-9)
        numbers, step = {stop: k for k, stop in enumerate(self._stops)}, scenario.step
        self.last = (scenario.end - scenario.start) // step
        self.services: list[tuple[int, int]] = []  # the line, and the number on it
        even, segments = list[int](), list[tuple[int, ...]]()
        for index, line in enumerate(scenario.lines):
            times = [self.steps(time - scenario.start) for time in sorted(line.departures or ())]
            times += [
                self.last * k // (line.services or 1) for k in range(1, (line.services or 0) + 1)
            ]
            for number, time in enumerate(times, 1):
                clock = 0
                for origin, destination, minutes in zip(
                    line.stops, line.stops[1:], line.minutes, strict=False
                ):
                    arrival = clock + max(self.steps(60 * minutes), 1)
                    segments.append(
                        (len(even), numbers[origin], numbers[destination], clock, arrival)
                    )
                    clock = arrival + self.steps(line.dwell)
                self.services.append((index, number))
                even.append(time)
        self.even = np.array(even, np.intp)
        self._owners, self._origins, self._destinations, self._leaves, self._reaches = (
            np.array(segments, np.intp).reshape(-1, 5).T.copy()
        )
        if (self.even.max(initial=self.last) + self._reaches.max(initial=0)) * len(
            numbers
        ) > _MOST_CELLS:
            raise ValueError("the lines run for too many steps; use a longer step")
        self._capacities = np.array(
            [scenario.lines[self.services[own][0]].capacity for own in self._owners], float
        )
        walks = np.full((len(numbers), len(numbers)), math.inf)
        for walk in scenario.walks:
            a, b = map(numbers.__getitem__, walk.between)
            walks[a, b] = min(walks[a, b], max(self.steps(60 * walk.minutes), 1))
        self._groups, self._sizes = self._grouped(numbers)
        self._walks = shortest_path(csgraph_from_dense(walks, null_value=math.inf), directed=False)
        self._sweeper = Sweeper(
            self._origins, self._destinations, np.ascontiguousarray(self._walks), self._groups
        )
        self._left = (
            self.last + scenario.penalty / step
        )  # when those who are left behind count as there
        self._offset = -float(self._sizes @ self._groups[:, 1])

    def steps(self, seconds: float) -> int:
        return math.ceil(seconds / self.scenario.step - 1e-9)

    def relaxed(self, departures: Steps, prices: Floats) -> float:
        """A lower bound on the flow's cost: the Lagrangian at these prices."""
        values = self._sweeper.arrivals(*self._times(departures), prices)[0].clip(max=self._left)
        return float(self._sizes @ values - prices @ self._capacities) + self._offset

    def nobody(self, departures: Steps) -> Flow:
        """All are left behind."""
        return Flow(
            departures, self._left * self._sizes.sum() + self._offset, 0 * self._capacities, None
        )

    def flow(
        self, departures: Steps, start: Flow, run: decomp.Run, cutoff: float | None = None
    ) -> Flow | None:
        """`None` if it does not beat the cutoff, or time runs out. `start` gives the prices."""
        count, groups, times = len(self._capacities), len(self._sizes), self._times(departures)
        if not groups:
            return self.nobody(departures)

        def paths(request: decomp.Request) -> decomp.Reply:
            """Its variables are segments, groups, and the steps saved on being left behind."""
            prices, own = request.costs[:count].clip(0), request.costs[count:-1]
            limits = self._left + np.minimum(request.threshold - own, 0)
            values, starts, used = self._sweeper.arrivals(*times, prices, limits)
            (found,) = np.nonzero(values < limits)
            owners = np.arange(groups).repeat(np.diff(starts))
            saved = self._left - values[found] + np.bincount(owners, prices[used], groups)[found]
            order = np.argsort(np.concatenate([owners, found, found]), kind="stable")
            variables = np.concatenate([used, count + found, np.full(len(found), count + groups)])[
                order
            ]
            amounts = np.append(np.ones(len(used) + len(found)), saved)[order]
            solutions = decomp.SparseSolutions(
                np.append(0, (np.diff(starts)[found] + 2).cumsum()), variables, amounts
            )
            rounding = request.costs[:count].clip(max=0).sum()
            return decomp.Reply(
                solutions, (values.clip(max=self._left) - self._left + own).min() + rounding
            )

        model = decomp.Model(offset=self.nobody(departures).cost)
        model.add_rows(upper=np.append(self._capacities, self._sizes))
        costs, most = np.append(np.zeros(count + groups), -1), math.ceil(self._sizes.sum())
        model.add_subproblem(
            paths,
            costs,
            eye_array(count + groups, count + groups + 1),
            copies=(0, most),
            integer=False,
        )
        gains = (self._left - self._sweeper.arrivals(*times, start.prices)[0]).clip(0)
        duals = -np.append(start.prices, gains)
        found = decomp.Decomposition(model, self._options, duals=duals).relax(
            run.heard_by(None), cutoff=cutoff
        )
        if (
            run.stopped
            or found.estimate is None
            or (cutoff is not None and max(found.estimate, found.bound or 0) >= cutoff)
        ):
            return None
        return Flow(departures, found.estimate, (-found.duals[:count]).clip(0), found.point)

    def journeys(self, flow: Flow) -> Iterator[Journey]:
        count, left, names = len(self._capacities), self._sizes.copy(), self._stops
        reaches = self._times(flow.departures)[1]

        def journey(
            group: int, passengers: float, rides: tuple[tuple[str, int, str, str], ...] | None
        ) -> Journey:
            destination, step, origin = self._groups[group].tolist()
            time = self.scenario.start + step * self.scenario.step
            return Journey(names[origin], names[destination], time, round(passengers, 9), rides)

        for column, weight in (
            zip(flow.point.columns, flow.point.weights.tolist(), strict=True) if flow.point else ()
        ):
            if weight > 1e-8:
                segments = sorted(
                    column.variables[column.variables < count].tolist(), key=reaches.__getitem__
                )
                group, rides = column.variables[len(segments)] - count, []
                for (service, _), run in groupby(
                    enumerate(segments), lambda own: (self._owners[own[1]], own[1] - own[0])
                ):
                    own, (line, number) = [segment for _, segment in run], self.services[service]
                    rides.append(
                        (
                            self.scenario.lines[line].id,
                            number,
                            names[self._origins[own[0]]],
                            names[self._destinations[own[-1]]],
                        )
                    )
                left[group] -= weight
                yield journey(group, weight, tuple(rides))
        for group in np.flatnonzero(left > 1e-6).tolist():
            yield journey(group, float(left[group]), None)

    def _times(self, departures: Steps) -> tuple[Steps, Steps]:
        return departures[self._owners] + self._leaves, departures[self._owners] + self._reaches

    def _grouped(self, numbers: dict[str, int]) -> tuple[Steps, Floats]:
        scenario, sizes = self.scenario, defaultdict[tuple[int, int, int], float](float)
        for own in scenario.demand:
            first, last = own.start - scenario.start, (own.end or own.start) - scenario.start
            steps = np.arange(self.steps(first), self.steps(last) + 1)
            there = (
                np.interp(steps * scenario.step, [first, last], [0, 1])
                if last > first
                else np.ones(1)
            )
            for step, share in zip(steps.tolist(), np.diff(there, prepend=0).tolist(), strict=True):
                sizes[numbers[own.destination], step, numbers[own.origin]] += share * own.passengers
        keys = sorted(key for key, size in sizes.items() if size > 0)
        return np.array(keys, np.intp).reshape(-1, 3), np.array([sizes[key] for key in keys], float)
