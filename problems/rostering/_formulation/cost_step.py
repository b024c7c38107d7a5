"""The step of a problem's costs, to which its bounds are rounded up."""

import math
from fractions import Fraction

from decomp.problems.rostering._data.problem import HOUR, Rostering

_LEAST_STEP = 1e-3  # a finer one is lost in the solvers' tolerances


def cost_step(problem: Rostering) -> float:
    """The largest number of which the cost of every plan is a multiple; 0 if that is too fine."""
    costs, people = problem.costs, problem.people
    prices = {costs.unpopular, costs.hotel, *(fare for _, fare in problem.journeys.values())}
    prices |= {price for a in problem.activities for price in (a.under, a.over)}
    prices |= {request.cost for person in people for request in person.requests}
    prices |= {price for name, price in problem.teams or () if name != "downgrading"}
    steps = [Fraction(str(price)) for price in prices if price and math.isfinite(price)]
    if fair_times := {person.fair_time for person in people} - {None}:
        times = {activity.work for activity in problem.activities}
        unit = Fraction(math.gcd(costs.tolerance, *times, *filter(None, fair_times)), HOUR)
        steps += [Fraction(str(rate)) * unit for rate in (costs.hour_under, costs.hour_over)]
    numerator = math.gcd(*(step.numerator for step in steps))
    step = numerator / math.lcm(*(step.denominator for step in steps))
    return step if step >= _LEAST_STEP else 0.0
