"""The proximal bundle method for a sum of concave functions."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from decomp.bundle._cuts import Bundles, Cut, Floats
from decomp.bundle._qp import solve_qp
from decomp.bundle._weight import Weight

Component = Callable[[Floats], Cut]


@dataclass(frozen=True, kw_only=True)
class Options:
    """How the method runs.

    Attributes:
        tolerance: It stops when the model promises less than this share of `1 + |value|`.
        max_calls: The most evaluations of the sum.
        capacity: The most cuts for one component. With 2, all but the newest are aggregated.
        weight: The first proximal weight. By default it follows from the first cuts.
        serious_share: The share of the promised increase that moves the centre.
    """

    tolerance: float = 1e-7
    max_calls: int = 10_000
    capacity: int = 100
    weight: float | None = None
    serious_share: float = 0.1

    def __post_init__(self) -> None:
        for name, valid, wanted in (
            ("tolerance", self.tolerance > 0, "positive"),
            ("max_calls", self.max_calls >= 1, "at least 1"),
            ("capacity", self.capacity >= 2, "at least 2"),
            ("weight", self.weight is None or 0 < self.weight < math.inf, "positive"),
            ("serious_share", 0 < self.serious_share < 1, "between 0 and 1"),
        ):
            if not valid:
                raise ValueError(f"{name} must be {wanted}, not {getattr(self, name)!r}")


@dataclass(frozen=True, eq=False)
class Result:
    """Where the method stands.

    Attributes:
        point: The centre: the best multipliers, as far as the oracles tell.
        estimate: The sum's value there; exact if the oracles are.
        bound: Proven: the maximum is no less. `None` until all cuts at one point are exact.
        converged: Whether the tolerance was met, rather than a limit.
        calls: Evaluations of the sum.
        serious_steps: How many of them moved the centre.
        weight: The proximal weight.
        slope: The aggregate supergradient: by how much `primals` miss the relaxed rows.
        primals: For each component, the convex combination of its cuts' solutions.
    """

    point: Floats = field(repr=False)
    estimate: float
    bound: float | None
    converged: bool
    calls: int
    serious_steps: int
    weight: float
    slope: Floats = field(repr=False)
    primals: tuple[Floats | None, ...] = field(repr=False)


def maximise(
    components: Sequence[Component],
    start: ArrayLike,
    *,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
    options: Options | None = None,
    deadline: float = math.inf,
    cancel: bytearray | None = None,
    listener: Callable[[Result], None] | None = None,
) -> Result:
    """Maximises a sum of concave functions over a box.

    Args:
        components: An oracle for each function. Each gets a bundle of its own.
        start: The first point, which is moved into the box.
        lower: One bound, or one for each coordinate; 0 for the multiplier of a `>=` row.
        upper: Likewise.
        options: How the method runs.
        deadline: The value of `time.monotonic()` at which to stop.
        cancel: A byte that another thread sets to stop the method.
        listener: Gets the state after each step.
    """
    options = options or Options()
    method = _Method(components, np.array(start, dtype=float, ndmin=1), lower, upper, options)
    while True:
        step, promise = method.find_step()
        converged = promise <= method.negligible
        stopped = time.monotonic() >= deadline or bool(cancel and cancel[0])
        if converged or stopped or method.calls >= options.max_calls:
            return method.result(converged=converged)
        method.try_step(step)
        if listener is not None:
            listener(method.result(converged=False))


class _Method:
    def __init__(
        self,
        components: Sequence[Component],
        start: Floats,
        lower: ArrayLike,
        upper: ArrayLike,
        options: Options,
    ) -> None:
        if not components or start.ndim != 1 or not start.size or not np.isfinite(start).all():
            raise ValueError("give at least one component, and a vector of numbers to start from")
        self._lower, self._upper = (
            np.full(len(start), lower, float),
            np.full(len(start), upper, float),
        )
        if not (self._lower <= self._upper).all():
            raise ValueError(
                f"coordinate {np.argmin(self._lower <= self._upper)} has an empty range"
            )
        self._components, self._options = components, options
        self._centre = np.clip(start, self._lower, self._upper)
        self._bound, self.calls, self._serious_steps = -math.inf, 0, 0
        self._bundles = Bundles(len(start), len(components))
        self._bundles.add(self._evaluate(self._centre), np.zeros(len(start)))
        self._values = self._bundles.heights.copy()  # of the components, at the centre
        # The first step promises a tenth of the value.
        steepness = float(np.square(self._bundles.slopes.sum(axis=0)).sum()) or 1.0
        self._weight = Weight(options.weight or 10 * steepness / (1 + abs(self._values.sum())))

    @property
    def negligible(self) -> float:
        return self._options.tolerance * (1 + abs(float(self._values.sum())))

    def find_step(self) -> tuple[Floats, float]:
        """The step to the next trial point, and the increase that the model promises there."""
        bundles = self._bundles
        errors = bundles.heights - self._values[bundles.owners]
        box = self._lower - self._centre, self._upper - self._centre
        # A heavy weight alone makes promises small, so lighter ones must agree before it stops.
        for lightening in (1, 0.1, 0.01, 0.001):
            weight = self._weight.value * lightening
            step = solve_qp(
                bundles.slopes,
                errors,
                bundles.owners,
                bundles.components,
                *box,
                weight,
                bundles.shares,
            )
            promise = float(bundles.shares @ (errors + bundles.slopes @ step))
            if promise > self.negligible:
                if lightening < 1:
                    self._weight.scale(lightening)
                break
        return step, promise

    def try_step(self, step: Floats) -> None:
        """Evaluates the trial point, learns from it, and moves there if it is good enough."""
        bundles, stay = self._bundles, np.zeros_like(step)
        promised = bundles.model(step).sum()
        trial = np.clip(self._centre + step, self._lower, self._upper)
        cuts = self._evaluate(trial)
        bundles.make_room(self._options.capacity)
        telling = np.array([-math.inf if cut.accuracy == "upper" else cut.value for cut in cuts])
        revised = bundles.drop_contradicted(telling, step)
        bundles.add(cuts, step)
        # With inexact oracles, a new cut can show that a value at the centre was wrong.
        at_centre, at_trial = bundles.model(stay), bundles.model(step)
        self._values = np.where(revised, at_centre, np.minimum(self._values, at_centre))

        promise = max(promised - self._values.sum(), self.negligible)
        success = (at_trial - self._values).sum() / promise
        if success >= self._options.serious_share:
            bundles.move_centre(step)
            self._centre, self._values = trial, at_trial
            self._serious_steps += 1
            self._weight.after_serious_step(success)
        else:
            error = (bundles.heights[-len(cuts) :] - self._values).sum()
            self._weight.after_null_step(success, error / promise)

    def result(self, *, converged: bool) -> Result:
        return Result(
            point=self._centre.copy(),
            estimate=float(self._values.sum()),
            bound=None if self._bound == -math.inf else self._bound,
            converged=converged,
            calls=self.calls,
            serious_steps=self._serious_steps,
            weight=float(self._weight.value),
            slope=self._bundles.shares @ self._bundles.slopes,
            primals=self._bundles.primals(),
        )

    def _evaluate(self, point: Floats) -> list[Cut]:
        cuts = [component(point.copy()) for component in self._components]
        for index, cut in enumerate(cuts):
            if np.shape(cut.slope) != point.shape:
                raise ValueError(
                    f"component {index}: the slope has the shape {np.shape(cut.slope)}, "
                    f"but the point has {point.shape}"
                )
            if not (math.isfinite(cut.value) and np.isfinite(cut.slope).all()):
                raise ValueError(f"component {index}: the value or the slope is not finite")
            if cut.accuracy not in ("exact", "upper", "rough"):
                raise ValueError(f"component {index}: there is no accuracy {cut.accuracy!r}")
        self.calls += 1
        if all(cut.accuracy == "exact" for cut in cuts):
            self._bound = max(self._bound, float(sum(cut.value for cut in cuts)))
        return cuts
