"""When the relaxation of a node is solved well enough."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from decomp.master._master import Iterate

FEASIBLE = 1e-7
# A rough solve takes so many rounds at least, ends this near to feasible, and looks no further
# ahead than this share of the cost.
_ROUGH_ROUNDS, _ROUGH_VIOLATION, _ROUGH_HORIZON = 5, 0.05, 5e-4


@dataclass(frozen=True)
class Goal:
    """Reaching any part of it is enough.

    Attributes:
        gap: The bound is within this share of the relaxation.
        cutoff: The bound is this high.
        roughness: The bound lacks at most this share of its distance to the cutoff. Such a node
            will hardly be cut off, so it may as well be split.
        rounding: The gap counts from the least cost that a solution can have under the bound.
        exactly: Whether the optimal values of an LP are needed, whatever the chosen master.
        closing_seconds: With so little time left, prove what the multipliers give as they are.
    """

    gap: float
    cutoff: float = math.inf
    roughness: float = 0.0
    rounding: bool = False
    exactly: bool = False
    closing_seconds: float = 0.0

    def is_feasible(self, iterate: Iterate) -> bool:
        return iterate.violation <= (FEASIBLE if iterate.settled else 10 * self.gap)

    def is_roughly_met(self, iterate: Iterate, estimates: Sequence[float], bound: float) -> bool:
        if not self.roughness or len(estimates) < _ROUGH_ROUNDS or bound == -math.inf:
            return False
        highest = estimates[-1] if iterate.settled else max([*estimates][-3:])
        distance = min(self.cutoff - bound, _ROUGH_HORIZON * abs(highest))
        feasible = iterate.violation <= (FEASIBLE if iterate.settled else _ROUGH_VIOLATION)
        return feasible and highest - bound <= self.roughness * distance
