"""Vehicle blocks without a thought for drivers, by a series of assignment problems."""

from typing import NamedTuple

import numpy as np

from decomp import Run
from decomp.pricing import assign
from decomp.problems.scheduling._day import NEVER, PULL_IN, PULL_OUT, Day, Floats, Ints

Chain = tuple[int, list[int]]  # a depot, and trips that one of its vehicles runs in a row

_IMPOSSIBLE = 1e7  # times the dearest vehicle; finite, so that every assignment has a solution
_MOST_TRIPS_AT_ONCE = 1000
_ALWAYS_PLANNED = 2000  # so few trips get their first plan even when time is up


def greedy_blocks(day: Day, trips: Ints, run: Run) -> list[Chain]:
    """Gives each trip in turn to the vehicle that adds the least cost, or to a new one."""
    costs, blocks = _Costs(day), list[Chain]()
    depots, lasts = np.zeros((2, len(trips)), np.intp)
    for trip in trips.tolist():
        if trip >= _ALWAYS_PLANNED and run.stopped:
            return []
        depot, last = depots[: len(blocks)], lasts[: len(blocks)]
        added = costs.link(depot, last, trip) - costs.last[depot, last] + costs.last[depot, trip]
        alone = costs.first[:, trip] + costs.last[:, trip]
        if len(blocks) and added.min() <= alone.min():
            vehicle = int(added.argmin())
        else:
            vehicle = len(blocks)
            depots[vehicle] = alone.argmin()
            blocks.append((int(alone.argmin()), []))
        blocks[vehicle][1].append(trip)
        lasts[vehicle] = trip
    return blocks


def cheap_blocks(day: Day, trips: Ints, run: Run) -> list[Chain]:
    """Blocks that no exchange of tails makes cheaper, with outings long enough for a driver."""
    if run.stopped or not len(trips):
        return []
    costs = _Costs(day)
    if len(trips) <= _MOST_TRIPS_AT_ONCE:
        vehicle = _link_all(costs, trips)
    else:
        vehicle = np.zeros(len(trips), np.intp)
        for number, (_, block) in enumerate(blocks := greedy_blocks(day, trips, run)):
            vehicle[trips.searchsorted(block)] = number
        if not blocks:
            return []
    stride, sweep, before = max(len(np.unique(vehicle)) // 2, 1), 0, np.inf
    while True:
        by_depot = costs.blocks(trips, vehicle, vehicle.max(initial=-1) + 1).cost
        if (total := by_depot.min(axis=0).sum()) >= before * (1 - 3e-4):
            break
        for cut in range(1 + sweep % stride, len(trips), stride):
            if not run.stopped:
                vehicle = _swap_tails(costs, trips, vehicle, cut)
        sweep, before = sweep + 1, total
    depots = by_depot.argmin(axis=0)
    return [(int(depots[v]), trips[vehicle == v].tolist()) for v in np.unique(vehicle)]


class _Blocks(NamedTuple):
    """By vehicle, and where it matters by depot first. An idle vehicle has trip -1 and no cost."""

    cost: Floats
    first: Ints
    last: Ints
    first_back: Ints  # when its first outing ends
    last_out: Ints  # when its last outing starts


class _Costs:
    """What vehicles cost. `first` and `last` are by depot and trip, for a block's two ends."""

    def __init__(self, day: Day) -> None:
        self.day, costs = day, day.rules.costs
        self._per_second = costs.empty_minute / 60
        self._impossible = _IMPOSSIBLE * (day.penalty + 1)
        self._pull_out = self._driving(day.departure - day.time[:, PULL_OUT::4])
        self.last = self._driving(day.time[:, PULL_IN::4] - day.arrival)
        self.first = self._pull_out + costs.vehicle

    def link(self, depot: Ints, a: Ints, b: Ints | int) -> Floats:
        day = self.day
        gap = np.where(day.reaches(a, b), day.departure[b] - day.arrival[a], NEVER)
        via_depot = self.last[depot, a] + self._pull_out[depot, b]
        cost = np.where(day.returns(depot, a, b), via_depot, self._driving(gap))
        return np.where(a < b, cost, self._impossible)

    def too_short(self, seconds: Ints) -> Floats:
        """The price of an outing that is shorter than any piece of work."""
        return np.where(seconds < self.day.shortest_piece, self.day.penalty, 0)

    def blocks(self, trips: Ints, vehicle: Ints, count: int) -> _Blocks:
        """Sums up the trips of `count` vehicles."""
        order = np.argsort(vehicle, kind="stable")
        day, trips, vehicle = self.day, trips[order], vehicle[order]
        positions = np.arange(len(trips))
        following = (positions + 1) % max(len(trips), 1)
        depots, before = np.array(day.depots)[:, None], trips[positions - 1]
        opens = (vehicle != vehicle[positions - 1]) | (positions == 0)
        closes = opens[following]
        leaves = opens | day.returns(depots, before, trips)
        comes_back = leaves[:, following]
        since = day.time[:, 4 * trips + PULL_OUT][leaves]
        until = day.time[:, 4 * trips + PULL_IN][comes_back]
        outing = leaves.cumsum().reshape(leaves.shape) - 1

        costs = np.where(opens, self.first[:, trips], self.link(depots, before, trips))
        costs += closes * self.last[:, trips] + leaves * self.too_short(until - since)[outing]
        found = _Blocks(
            np.array([np.bincount(vehicle, line, count) for line in costs], dtype=float),
            *np.full((2, count), -1),
            *np.zeros((2, len(depots), count), np.intp),
        )
        found.first[vehicle[opens]], found.last[vehicle[closes]] = trips[opens], trips[closes]
        found.first_back[:, vehicle[opens]] = until[outing[:, opens]]
        found.last_out[:, vehicle[closes]] = since[outing[:, closes]]
        return found

    def _driving(self, seconds: Ints) -> Floats:
        return np.where(
            seconds <= self.day.longest_piece, seconds * self._per_second, self._impossible
        )


def _link_all(costs: _Costs, trips: Ints) -> Ints:
    """The vehicle of each trip, if each connection could use the depot that suits it best."""
    link = np.full((len(trips), len(trips)), np.inf)
    for depot in costs.day.depots:
        link = np.minimum(link, costs.link(np.array(depot), trips[:, None], trips))
    apart = costs.last[:, trips].min(axis=0)[:, None] + costs.first[:, trips].min(axis=0)
    change = np.minimum(link - apart, 0)
    change[np.tril_indices(len(trips))] = 0
    vehicle = np.arange(len(trips))
    for a, b in enumerate(assign(change)):
        if change[a, b] < 0:
            vehicle[b] = vehicle[a]
    return np.unique(vehicle, return_inverse=True)[1]


def _swap_tails(costs: _Costs, trips: Ints, vehicle: Ints, cut: int) -> Ints:
    """Cuts all blocks at one time and joins the halves anew, each pair at its best depot."""
    count = int(vehicle.max()) + 2  # a spare vehicle lets a block fall apart
    head = costs.blocks(trips[:cut], vehicle[:cut], count)
    tail = costs.blocks(trips[cut:], vehicle[cut:], count)
    day, a, b = costs.day, head.last[:, None], tail.first
    depots = np.array(day.depots)[:, None, None]
    since, until = head.last_out[:, :, None], tail.first_back[:, None, :]
    fused = costs.too_short(until - since) - (
        costs.too_short(day.time[depots, 4 * a + PULL_IN] - since)
        + costs.too_short(until - day.time[depots, 4 * b + PULL_OUT])
    )
    seam = costs.link(depots, a, b) - costs.last[depots, a] - costs.first[depots, b]
    seam += np.where(day.returns(depots, a, b), 0, fused)
    seam[:, (a < 0) | (b < 0)] = 0
    joined = (head.cost[:, :, None] + seam + tail.cost[:, None, :]).min(axis=0)
    owner = assign(joined.T)
    return np.unique(np.append(vehicle[:cut], owner[vehicle[cut:]]), return_inverse=True)[1]
