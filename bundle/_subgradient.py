"""Subgradient steps and the volume algorithm, both with a target that tunes itself."""

import numpy as np

from decomp.bundle._cuts import Cut, Floats, mix
from decomp.bundle._method import Options

_PATIENCE = 20  # steps without gain before the target is lowered
_MEMORY = 0.02  # the least share of a new solution in the recovered one
_LEAST_BLEND, _MOST_BLEND = 0.01, 0.1


class Subgradient:
    """Polyak's steps towards a target above the best value. Primals are averaged over time."""

    def __init__(
        self, centre: Floats, cuts: list[Cut], lower: Floats, upper: Floats, options: Options
    ) -> None:
        self._lower, self._upper, self._tolerance = lower, upper, options.tolerance
        self.centre = self._trial = centre
        self.estimate, self.slope = self._value, self._newest = _total(cuts)
        self.primals = tuple(mix([cut.primal], np.ones(1)) for cut in cuts)
        self.serious_steps, self.weight = 0, options.weight or 1.0
        self._hope = 0.1 * (1 + abs(self.estimate))  # how far the target lies above the best
        if options.weight:
            self._hope = float(self.slope @ self.slope) / options.weight
        self._steps = self._idle = 0

    def propose(self, deadline: float, cancel: bytearray | None) -> Floats | None:
        if self._hope <= self._tolerance * (1 + abs(self.estimate)):
            return None
        return self._step(self._trial, self._newest, self.estimate + self._hope - self._value)

    def learn(self, cuts: list[Cut]) -> None:
        self._value, self._newest = _total(cuts)
        self._steps += 1
        self._blend(cuts, max(2 / (self._steps + 2), _MEMORY))
        self._judge(bold=self._value - self.estimate >= self._hope / 2)

    def _step(self, start: Floats, slope: Floats, rise: float) -> Floats | None:
        blocked = ((start <= self._lower) & (slope < 0)) | ((start >= self._upper) & (slope > 0))
        direction = np.where(blocked, 0, slope)
        if not direction.any():
            return None
        self.weight = float(direction @ direction) / rise
        self._trial = np.clip(start + direction / self.weight, self._lower, self._upper)
        return self._trial

    def _blend(self, cuts: list[Cut], share: float) -> None:
        self.slope = (1 - share) * self.slope + share * self._newest
        weights, pairs = np.array([1 - share, share]), zip(self.primals, cuts, strict=True)
        self.primals = tuple(mix([old, cut.primal], weights) for old, cut in pairs)

    def _judge(self, *, bold: bool) -> None:
        self._idle += 1
        if self._value > self.estimate:
            if self._value - self.estimate > 0.01 * self._hope:
                self._idle = 0
            self.centre, self.estimate = self._trial, self._value
            self.serious_steps += 1
            self._hope *= 1.5 if bold else 1
        if self._idle == _PATIENCE:
            self._hope, self._idle = self._hope / 2, 0


class Volume(Subgradient):
    """Barahona and Anbil's method: steps from the best point along a running mean of slopes."""

    def propose(self, deadline: float, cancel: bytearray | None) -> Floats | None:
        if self._hope <= self._tolerance * (1 + abs(self.estimate)):
            return None
        trial = self._step(self.centre, self.slope, self._hope)
        # Slopes from elsewhere can cancel out while the centre is not yet the best.
        return self._step(self.centre, self._newest, self._hope) if trial is None else trial

    def learn(self, cuts: list[Cut]) -> None:
        self._value, self._newest = _total(cuts)
        agrees, change = self.slope @ self._newest >= 0, self._newest - self.slope
        # The share that makes the mean shortest, within limits.
        share = -float(self.slope @ change) / (float(change @ change) or 1)
        self._blend(cuts, min(max(share, _LEAST_BLEND), _MOST_BLEND))
        self._judge(bold=bool(agrees))


def _total(cuts: list[Cut]) -> tuple[float, Floats]:
    slopes = np.array([cut.slope for cut in cuts], dtype=float)
    return float(sum(cut.value for cut in cuts)), slopes.sum(axis=0)
