"""A bound in seconds for a day of any size: drivers are paid by the minute, at the best rate.

It ignores peaks and how pieces fit together. So it lies some 5% under the relaxation on the dense
days of large cities, and 10 to 20% under it on small ones.
"""

import copy
import math

import numpy as np

from decomp import Run
from decomp.problems.scheduling._duties.crew import Crew
from decomp.problems.scheduling._vehicles.flows import merged, route
from decomp.problems.scheduling._vehicles.time_space import TimeSpace


def workload_bound(crew: Crew, run: Run) -> float | None:
    """On the cost with the penalties for trips left out, if no block is fixed."""
    if crew.fixed or not crew.has_vehicles or not len(crew.possible) or run.stopped:
        return None
    day, trips = copy.copy(crew.day), crew.possible
    waiting_is_work = not (crew.rules.breaks.on_vehicle or crew.parking_at.any())
    rate, fleets = _least_rate(crew, only_driving=not waiting_is_work), copy.copy(day.fleets)
    fleets.trip_costs = fleets.trip_costs + rate * (day.arrival - day.departure) / 60
    fleets.empty_minute = fleets.empty_minute + rate * waiting_is_work
    day.fleets = fleets
    network = TimeSpace(day)
    own = {fleet: trips[allowed[trips]] for fleet, allowed in enumerate(network.allowed)}
    layers = {fleet: network.layer(fleet, some) for fleet, some in own.items() if len(some)}
    flow = route(merged(layers, trips), crew.penalty, len(trips), run)
    return None if flow is None else flow.cost + crew.penalty * (len(day.trips) - len(trips))


def _least_rate(crew: Crew, *, only_driving: bool) -> float:
    """No duty costs less for a minute of work on a vehicle."""
    signing, rates = int(crew.sign_on.min() + crew.sign_off.min()), []
    for kind, cost in zip(crew.types, crew.duty_costs, strict=True):
        fewest, most = kind.pieces or (1, math.inf)
        limits = [most * crew.longest_piece]
        if kind.most_work is not None:
            limits.append(kind.most_work - signing)
        if kind.longest is not None:
            limits.append(kind.longest - signing - (fewest - 1) * kind.shortest_break)
        if kind.most_driving is not None and only_driving:
            limits.append(kind.most_driving)
        rates.append(60 * cost / max(min(limits), 1))
    return float(np.min(rates) + crew.rules.costs.paid_minute + crew.rules.costs.spread_minute)
