"""What roster pricing is given besides a network: its totals, and the effort to spend."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

MOST_LEVEL = 2**28  # of a total, so that the kernel's sums of levels fit into 32 bits
MOST_COUNT = 2**31 - 1  # the kernel counts nodes, labels and steps in 32 bits
LARGEST = 1e60  # of a cost, so that no sum or product overflows


class Total(NamedTuple):
    """A resource that adds up along a roster, such as its hours. Only the final level counts.

    A level `x` costs `under * max(low - x, 0) + over * max(x - high, 0)`.

    Attributes:
        least: No roster has less.
        most: No roster has more. The default, 2²⁸, is the most that any total can reach.
        low: From here to `high`, the total costs nothing.
        high: At least `low`, if both sides have a cost.
        under: The cost of each unit under `low`, 0 or more.
        over: The cost of each unit over `high`, 0 or more.
    """

    least: float = 0
    most: float = MOST_LEVEL
    low: float = 0
    high: float = MOST_LEVEL
    under: float = 0
    over: float = 0


@dataclass(frozen=True)
class Effort:
    """Limits on the search. Its bound is valid under any, and the defaults make it exact.

    Attributes:
        labels: The most that a node extends, from 1.
        steps: The most subgradient steps on the multipliers, from 0. With fewer than 2, a narrow
            first search is the only one.
        greed: From 0 to 1: how much labels near the sink are preferred. Above 0 the search ends
            sooner, and may miss the cheapest roster or return one twice.
        reach: If finite, the first two totals stay in a corridor: at every node within so many of
            their largest uses of the levels of a given path, or else of an even pace. Their tables
            then fit on long periods too, but the search proves no bound.
    """

    labels: int = MOST_COUNT
    steps: int = 25
    greed: float = 0.0
    reach: float = math.inf

    def __post_init__(self) -> None:
        check_range("labels", self.labels, 1, MOST_COUNT)
        check_range("steps", self.steps, 0, MOST_COUNT)
        check_range("greed", self.greed, 0, 1)
        check_range("reach", self.reach, 0, math.inf)


def penalties(totals: ArrayLike, levels: ArrayLike) -> NDArray[np.float64]:
    """The convex cost of final levels, whether or not they lie between the least and the most.

    Args:
        totals: Each `Total`, or an array of shape `(totals, 6)` with its fields as columns.
        levels: Of any number of rosters, shape `(..., totals)`.

    Returns:
        The sum over the totals, shape `(...)`.
    """
    _, _, low, high, under, over = np.asarray(totals).T
    return np.asarray(np.maximum(low - levels, 0) @ under + np.maximum(levels - high, 0) @ over)


def check_range(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise ValueError(f"{name} must lie from {least} to {most}, not {value}")


def whole_array(
    name: str, values: ArrayLike, shape: tuple[int, ...], most: int
) -> NDArray[np.intc]:
    """A checked copy, which the caller cannot change behind the kernel's back."""
    array = np.asarray(values)
    if array.shape != shape and (array.size or 0 not in shape):
        raise ValueError(f"{name} must have the shape {shape}, not {array.shape}")
    if array.size and not (array.dtype.kind in "biu" and 0 <= array.min() <= array.max() <= most):
        raise ValueError(f"{name} must hold integers from 0 to {most}")
    return array.astype(np.intc, order="C").reshape(shape)


def total_array(totals: ArrayLike) -> NDArray[np.float64]:
    """A checked copy. The completion bounds and the dominance rule rely on convex costs."""
    array = np.array(totals if np.size(totals) else np.empty((0, 6)), float, order="C")
    if array.shape[1:] != (6,) or np.isnan(array).any():
        raise ValueError("totals must each be a Total of six numbers")
    _, _, low, high, under, over = (array := array.clip(-LARGEST, LARGEST)).T
    if (array[:, 4:] < 0).any() or ((low > high) & (under > 0) & (over > 0)).any():
        raise ValueError("totals must have convex costs: under, over >= 0 and low <= high")
    return array
