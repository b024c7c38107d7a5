"""The proximal bundle method for a sum of concave functions."""

import math

import numpy as np

from decomp.bundle._cuts import Bundles, Cut, Floats
from decomp.bundle._direction import DirectionFinder
from decomp.bundle._method import Options
from decomp.bundle._weight import Weight

_QP_GAP = 1e-6  # of the gain that a step promises
_MOST_ENTRIES = 25_000_000  # of all slopes together; bundles get smaller to keep to it
_LEAST_CAPACITY = 4  # but no smaller than this


class ProximalBundle:
    def __init__(
        self, centre: Floats, cuts: list[Cut], lower: Floats, upper: Floats, options: Options
    ) -> None:
        self.centre, self.serious_steps = centre, 0
        self._lower, self._upper, self._options = lower, upper, options
        self._step, self._finder = np.zeros(len(centre)), DirectionFinder()
        affordable = _MOST_ENTRIES // max(len(centre) * len(cuts), 1)
        self._capacity = min(options.capacity, max(affordable, _LEAST_CAPACITY))
        self._bundles = Bundles(len(centre), len(cuts))
        self._bundles.add(cuts, self._step)
        self._values = self._bundles.heights.copy()  # of the components, at the centre
        # The first step promises a tenth of the value.
        steepness = float(np.square(self._bundles.slopes.sum(axis=0)).sum()) or 1.0
        self._weight = Weight(options.weight or 10 * steepness / (1 + abs(self.estimate)))

    @property
    def estimate(self) -> float:
        return float(self._values.sum())

    @property
    def weight(self) -> float:
        return float(self._weight.value)

    @property
    def slope(self) -> Floats:
        return self._bundles.shares @ self._bundles.slopes

    @property
    def primals(self) -> tuple[Floats | None, ...]:
        return self._bundles.primals()

    @property
    def _negligible(self) -> float:
        return self._options.tolerance * (1 + abs(self.estimate))

    def propose(self, deadline: float, cancel: bytearray | None) -> Floats | None:
        bundles = self._bundles
        errors = bundles.heights - self._values[bundles.owners]
        box = self._lower - self.centre, self._upper - self.centre
        # A heavy weight alone makes promises small, so lighter ones must agree before it stops.
        for lightening in (1, 0.1, 0.01, 0.001):
            weight = self._weight.value * lightening
            step, bundles.rises = self._finder.solve(
                bundles, errors, box, weight, _QP_GAP, deadline, cancel
            )
            promise = float(bundles.shares @ (errors + bundles.rises))
            if promise > self._negligible:
                if lightening < 1:
                    self._weight.scale(lightening)
                self._step = step
                return np.clip(self.centre + step, self._lower, self._upper)
        return None

    def learn(self, cuts: list[Cut]) -> None:
        """Moves to the trial point if it is good enough."""
        bundles, step = self._bundles, self._step
        promised = bundles.least(bundles.heights + bundles.rises).sum()
        bundles.make_room(self._capacity)
        telling = np.array([-math.inf if cut.accuracy == "upper" else cut.value for cut in cuts])
        revised = bundles.drop_contradicted(telling)
        bundles.add(cuts, step)
        # With inexact oracles, a new cut can show that a value at the centre was wrong.
        at_centre, at_trial = map(bundles.least, (bundles.heights, bundles.heights + bundles.rises))
        self._values = np.where(revised, at_centre, np.minimum(self._values, at_centre))

        promise = max(promised - self._values.sum(), self._negligible)
        success = (at_trial - self._values).sum() / promise
        if success >= self._options.serious_share:
            bundles.heights += bundles.rises
            self.centre = np.clip(self.centre + step, self._lower, self._upper)
            self._values = at_trial
            self.serious_steps += 1
            self._weight.after_serious_step(success)
        else:
            error = (bundles.heights[-len(cuts) :] - self._values).sum()
            self._weight.after_null_step(success, error / promise)
