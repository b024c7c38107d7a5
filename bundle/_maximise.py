"""Runs an ascent method on a sum of concave functions."""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from decomp.bundle._cuts import Cut, Floats
from decomp.bundle._method import Method, Options, Result
from decomp.bundle._proximal import ProximalBundle
from decomp.bundle._subgradient import Subgradient, Volume

Component = Callable[[Floats], Cut]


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
    options, point = options or Options(), np.array(start, dtype=float, ndmin=1)
    if not components or point.ndim != 1 or not point.size or not np.isfinite(point).all():
        raise ValueError("give at least one component, and a vector of numbers to start from")
    lower, upper = np.full(len(point), lower, float), np.full(len(point), upper, float)
    if not (lower <= upper).all():
        raise ValueError(f"coordinate {np.argmin(lower <= upper)} has an empty range")
    point, function = np.clip(point, lower, upper), _Sum(components)
    method = begin(point, function(point), lower, upper, options)
    while (trial := method.propose(deadline, cancel)) is not None:
        stopped = time.monotonic() >= deadline or bool(cancel and cancel[0])
        if stopped or function.calls >= options.max_calls:
            break
        method.learn(function(trial))
        if listener is not None:
            listener(_result(method, function, converged=False))
    return _result(method, function, converged=trial is None)


def begin(point: Floats, cuts: list[Cut], lower: Floats, upper: Floats, options: Options) -> Method:
    if options.method == "bundle":
        return ProximalBundle(point, cuts, lower, upper, options)
    return (Volume if options.method == "volume" else Subgradient)(
        point, cuts, lower, upper, options
    )


class _Sum:
    """Asks the oracles, checks their cuts, and keeps count."""

    def __init__(self, components: Sequence[Component]) -> None:
        self._components, self.bound, self.calls = components, -math.inf, 0

    def __call__(self, point: Floats) -> list[Cut]:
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
            self.bound = max(self.bound, float(sum(cut.value for cut in cuts)))
        return cuts


def _result(method: Method, function: _Sum, *, converged: bool) -> Result:
    return Result(
        point=method.centre.copy(),
        estimate=method.estimate,
        bound=None if function.bound == -math.inf else function.bound,
        converged=converged,
        calls=function.calls,
        serious_steps=method.serious_steps,
        weight=method.weight,
        slope=method.slope,
        primals=method.primals,
    )
