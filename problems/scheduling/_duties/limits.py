"""The rules on a whole plan's duties, as rows."""

import numpy as np

from decomp.problems.scheduling._day import Day, Floats, Mask
from decomp.problems.scheduling._rules import Limit, misfit

COUNT, PAID, WORK = range(3)  # what a duty adds: itself, and its hours


class Limits:
    """Each row says that its `weights` times the duties' measures add up to `most` at most.

    Attributes:
        weights: By row, depot, duty type and measure.
    """

    def __init__(self, day: Day) -> None:
        self._shape = len(day.depots), len(day.rules.duty_types), 3
        self._rows: list[tuple[Floats, float]] = []
        for number, limit in enumerate(day.rules.limits):
            chosen = np.array(
                [limit.types is None or name in limit.types for name in day.rules.duty_types]
            )
            if limit.depots is None:
                self._add(limit, np.ones(len(day.depots), bool), chosen)
            for name in day.depot_names if limit.depots == "each" else limit.depots or ():
                if name not in day.depot_names:
                    raise misfit(f"limits.{number}.depots", f"the timetable has no depot {name}")
                self._add(limit, np.array(day.depot_names) == name, chosen)
        self.weights = np.array([weights for weights, _ in self._rows]).reshape(-1, *self._shape)
        self.most = np.array([most for _, most in self._rows])

    def _add(self, limit: Limit, depots: Mask, chosen: Mask) -> None:
        def row(most: float, count: Floats, hours: int = COUNT) -> None:
            weights = np.zeros(self._shape)
            weights[depots, :, hours], weights[depots, :, COUNT] = chosen, count
            self._rows.append((weights, most))

        ones = chosen.astype(float)
        if limit.least is not None:
            row(-limit.least, -ones)
        if limit.most is not None:
            row(limit.most, ones)
        if limit.least_share is not None:
            row(0, limit.least_share - ones)
        if limit.most_share is not None:
            row(0, ones - limit.most_share)
        for measure, average in (PAID, limit.average_paid), (WORK, limit.average_work):
            if average is not None:
                row(0, -ones * average / 3600, measure)
