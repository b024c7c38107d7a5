"""The step of a problem's costs, to which its bounds are rounded up."""

import math
from collections.abc import Iterable
from fractions import Fraction

from decomp.problems.rostering._data.problem import HOUR, Rostering

_LEAST_STEP = 1e-3  # a finer one is lost in the solvers' tolerances


def cost_step(problem: Rostering) -> float:
    """A number of which the cost of every plan is a multiple; 0 if that is too fine."""
    costs, people, activities = problem.costs, problem.people, problem.activities
    prices = [costs.hotel, *(fare for _, fare in problem.journeys.values())]
    prices += [price for activity in activities for price in (activity.under, activity.over)]
    prices += [request.cost for person in people for request in person.requests]
    prices += [price for name, price in problem.teams or () if name != "downgrading"]
    times = [costs.tolerance, *(a.work for a in activities), *(p.fair_time for p in people)]
    points = [*(a.unpopular for a in activities), *(p.fair_points for p in people)]
    for_time = _divisor([costs.hour_under, costs.hour_over]) * _divisor(times) / HOUR
    step = _divisor([*prices, for_time, _divisor([costs.unpopular]) * _divisor(points)])
    return float(step) if step >= _LEAST_STEP else 0.0


def _divisor(numbers: Iterable[float | Fraction | None]) -> Fraction:
    """The greatest common one of the numbers as they are written, so that 0.1 is a tenth."""
    exact = [Fraction(str(x + 0)) for x in set(numbers) if x and math.isfinite(x)]  # True is 1
    return Fraction(
        math.gcd(*(x.numerator for x in exact)), math.lcm(*(x.denominator for x in exact))
    )
