"""What every restricted master takes and gives."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from decomp.master._pool import ColumnPool
from decomp.master._solver import Floats


@dataclass(frozen=True, eq=False)
class Rows:
    """The master's rows.

    Attributes:
        lower: By row, as are `upper` and `sizes`.
        sizes: The size of a row's coefficients, never zero.
        penalty: The price at which a row may be violated by one unit.
    """

    lower: Floats
    upper: Floats
    sizes: Floats
    penalty: float


@dataclass(frozen=True, eq=False)
class Iterate:
    """A master's answer; the primal values are in the pool.

    Attributes:
        duals: By row, with the signs that the rows allow.
        estimate: The value over the pool, violations priced in. It is no bound.
        violation: By how much the values miss a row at most, relative to its size.
        doubt: The part of the estimate that only prices violations.
        solved: Whether solving again on the same pool would change nothing.
    """

    duals: Floats
    estimate: float
    violation: float
    doubt: float
    solved: bool


class Master(Protocol):
    """A way to get dual and primal values from a pool."""

    def solve(
        self, pool: ColumnPool, rows: Rows, duals: Floats, deadline: float, cancel: bytearray
    ) -> Iterate:
        """Improves on `duals` and on the pool's values."""

    def calm(self) -> None:
        """Asks the next solve to move the duals less, so that pricing can catch up with them."""


def assess(pool: ColumnPool, rows: Rows, duals: Floats, *, solved: bool) -> Iterate:
    """The iterate made of these duals and the pool's values."""
    activity = pool.matrix.weighted_sum(pool.values)
    nearest = np.minimum(np.maximum(activity, rows.lower), rows.upper)
    binding = np.where(duals > 0, rows.lower, np.where(duals < 0, rows.upper, nearest))
    correction = float((duals * (binding - activity)).sum())
    estimate = float((pool.costs * pool.values).sum()) + correction
    violation = (np.abs(nearest - activity) / rows.sizes).max(initial=0)
    return Iterate(duals, estimate, float(violation), abs(correction), solved)


def cost_scale(pool: ColumnPool, scaled_duals: Floats) -> float:
    """The size of a typical column's cost, to which steps and tolerances are relative."""
    costs = pool.costs[pool.ordinary :] if len(pool) > pool.ordinary else pool.costs
    by_costs = np.abs(costs).sum() / max(len(costs), 1)
    by_duals = np.sqrt(np.square(scaled_duals).sum() / max(len(scaled_duals), 1))
    return float(max(by_costs, by_duals) or np.abs(pool.costs).max(initial=0) or 1)
