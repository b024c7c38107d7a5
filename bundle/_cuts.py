"""Cuts, and the bundles that hold them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Cut:
    """What a component's oracle returns for a point.

    Attributes:
        value: The component's value there.
        slope: A supergradient there.
        primal: The solution behind the cut, if it is to be recovered.
        accuracy: `upper` for a cut that lies above the function but may not touch it, as that of
            a heuristic solution does. `rough` for one that may even lie below; it is dropped
            once a later value contradicts it. Only `exact` values prove a bound.
    """

    value: float
    slope: ArrayLike
    primal: ArrayLike | None = None
    accuracy: Literal["exact", "upper", "rough"] = "exact"


def mix(primals: Sequence[ArrayLike | None], weights: Floats) -> Floats | None:
    """The weighted mean, if all are given. Vectors may grow over time; what is missing is zero."""
    arrays = [np.asarray(primal, float) for primal in primals if primal is not None]
    if len(arrays) < len(primals):
        return None
    total = np.zeros(max(array.shape for array in arrays))
    for array, weight in zip(arrays, weights / weights.sum(), strict=True):
        total[tuple(map(slice, array.shape))] += weight * array
    return total


class Bundles:
    """The cuts of all components, each stored by its height at the centre and its slope."""

    def __init__(self, size: int, components: int) -> None:
        self.components = components
        self.slopes, self.heights = np.zeros((0, size)), np.zeros(0)
        self.owners, self.shares = np.zeros(0, np.intp), np.zeros(0)
        self._rough, self._idle = np.zeros(0, dtype=bool), np.zeros(0, np.intp)
        self._primals: list[Floats | None] = []

    def add(self, cuts: list[Cut], step: Floats) -> None:
        """Adds a cut for each component, taken at `step` from the centre."""
        slopes = np.array([cut.slope for cut in cuts], dtype=float)
        self.slopes = np.concatenate([self.slopes, slopes])
        self.heights = np.append(self.heights, [cut.value for cut in cuts] - slopes @ step)
        self.shares = np.append(self.shares, 1.0 * (self._totals() == 0))
        self.owners = np.append(self.owners, np.arange(len(cuts)))
        self._rough = np.append(self._rough, [cut.accuracy == "rough" for cut in cuts])
        self._idle = np.append(self._idle, np.zeros(len(cuts), np.intp))
        self._primals += [None if c.primal is None else np.array(c.primal, float) for c in cuts]
        self.shares /= self._totals()[self.owners]

    def model(self, step: Floats) -> Floats:
        """Each component's lowest cut at `step` from the centre."""
        lowest = np.full(self.components, np.inf)
        np.minimum.at(lowest, self.owners, self.heights + self.slopes @ step)
        return lowest

    def move_centre(self, step: Floats) -> None:
        self.heights = self.heights + self.slopes @ step

    def drop_contradicted(self, values: Floats, step: Floats) -> NDArray[np.bool_]:
        """Drops rough cuts that pass under these values; returns the components that lost one."""
        limit = values[self.owners] - 1e-9 * (1 + np.abs(values[self.owners]))
        wrong = self._rough & (self.heights + self.slopes @ step < limit)
        affected = np.bincount(self.owners[wrong], minlength=self.components) > 0
        self._keep(~wrong)
        return affected

    def make_room(self, capacity: int) -> None:
        """Leaves each bundle room for one cut: drops the longest idle, or merges the least used."""
        self._idle = np.where(self.shares > 0, 0, self._idle + 1)
        keep = np.ones(len(self.owners), dtype=bool)
        for owner in np.flatnonzero(np.bincount(self.owners) >= capacity):
            own = np.flatnonzero(self.owners == owner)
            least, second = own[np.lexsort([-self._idle[own], self.shares[own]])[:2]]
            if self.shares[least] > 0:
                self._merge(np.array([second, least]))
            keep[least] = False
        self._keep(keep)

    def primals(self) -> tuple[Floats | None, ...]:
        """Each component's solutions, combined by their shares."""
        used = self.shares > 0
        return tuple(
            self._mixed(np.flatnonzero(used & (self.owners == owner)))
            for owner in range(self.components)
        )

    def _totals(self) -> Floats:
        return np.bincount(self.owners, self.shares, self.components).astype(float)

    def _mixed(self, cuts: NDArray[np.intp]) -> Floats | None:
        return mix([self._primals[cut] for cut in cuts], self.shares[cuts])

    def _merge(self, cuts: NDArray[np.intp]) -> None:
        """Puts the aggregate in the first cut's place, so that the QP's solution survives."""
        first, weights = cuts[0], self.shares[cuts] / self.shares[cuts].sum()
        self._primals[first], self._rough[first] = self._mixed(cuts), self._rough[cuts].any()
        self.slopes[first] = weights @ self.slopes[cuts]
        self.heights[first] = weights @ self.heights[cuts]
        self.shares[first] = self.shares[cuts].sum()

    def _keep(self, keep: NDArray[np.bool_]) -> None:
        if keep.all():
            return
        self.slopes, self.heights = self.slopes[keep], self.heights[keep]
        self.owners, self.shares = self.owners[keep], self.shares[keep]
        self._rough, self._idle = self._rough[keep], self._idle[keep]
        self._primals = [primal for primal, kept in zip(self._primals, keep, strict=True) if kept]
