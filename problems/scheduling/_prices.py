"""Multipliers by what they price, so that one model of a day can start from another's."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from decomp.problems.scheduling._day import START, Day, Floats, Ints
from decomp.problems.scheduling._draft import Work

_PEAK_SHARPNESS = 20
_IDLE_MARKUP = 1.3  # trips also pay for the time between them


@dataclass(frozen=True, eq=False)
class Prices:
    """What covering each trip is worth, and what a vehicle is worth by depot and point."""

    trips: Floats
    vehicles: Floats

    @classmethod
    def guess(cls, day: Day) -> Self:
        """Charges a duty's cost to all time on trips, and a vehicle's to the peak hours."""
        costs = day.rules.costs
        work = max(
            min(kind.most_work or np.inf, kind.pieces * day.longest_piece) for kind in day.types
        )
        clock = np.unique([0, *day.departure, *day.arrival])
        running = day.departure.searchsorted(clock, "right") - np.sort(day.arrival).searchsorted(
            clock, "right"
        )
        pressure = (running / max(running.max(), 1)) ** _PEAK_SHARPNESS * np.diff(
            clock, append=clock[-1]
        )
        paid = np.append(0, pressure[:-1].cumsum()) / (pressure.sum() or 1)

        def peak_passed(times: Ints) -> Floats:
            return np.asarray(np.interp(times, clock, paid))

        in_peak = peak_passed(day.arrival) - peak_passed(day.departure)
        direct = costs.duty * (day.arrival - day.departure) / work + costs.vehicle * in_peak
        return cls(_IDLE_MARKUP * direct, -costs.vehicle * peak_passed(day.time))

    def reduced_cost(self, day: Day, duty: Work) -> float:
        """How much more the duty costs than it is worth."""
        cost, vehicles = day.rules.costs.duty, self.vehicles[duty.depot]
        for piece in map(np.array, duty.pieces):
            cost += day.move_costs(duty.depot, piece[:-1], piece[1:]).sum()
            cost -= self.trips[piece[:-1][piece[:-1] % 4 == START] // 4].sum()
            cost -= vehicles[piece[-1]] - vehicles[piece[0]]
        return float(cost)
