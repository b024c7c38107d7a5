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
    """The cuts of all components, each stored by its height at the centre and its slope.

    Attributes:
        heights: By cut, as are the other arrays.
        rises: How far it rises from the centre to the trial point.
        owners: Its component.
        shares: Its weight in the aggregate cut.
        keys: What it is known by while cuts move, come and go.
    """

    def __init__(self, size: int, components: int) -> None:
        self.components, self._next_key = components, 0
        self.heights, self.rises, self.shares = np.zeros((3, 0))
        self.owners, self.keys, self._idle = np.zeros((3, 0), np.intp)
        self._rough, self._slopes = np.zeros(0, dtype=bool), np.zeros((0, size))
        self._primals: dict[int, Floats] = {}  # by key

    @property
    def slopes(self) -> Floats:
        """Cuts by coordinates: the used part of a table with room to grow."""
        return self._slopes[: len(self.owners)]

    def add(self, cuts: list[Cut], step: Floats) -> None:
        """Adds a cut for each component, taken at the trial point, which is `step` away."""
        first, end = len(self.owners), len(self.owners) + len(cuts)
        if end > len(self._slopes):
            old, self._slopes = self.slopes, np.empty((2 * end, len(step)))
            self._slopes[:first] = old
        for line, cut in enumerate(cuts, first):
            self._slopes[line] = cut.slope
        rises, keys = self._slopes[first:end] @ step, self._new_keys(len(cuts))
        self.heights = np.append(self.heights, [cut.value for cut in cuts] - rises)
        self.rises, self.keys = np.append(self.rises, rises), np.append(self.keys, keys)
        self.shares = np.append(self.shares, 1.0 * (self._totals() == 0))
        self.owners = np.append(self.owners, np.arange(len(cuts)))
        self._rough = np.append(self._rough, [cut.accuracy == "rough" for cut in cuts])
        self._idle = np.append(self._idle, np.zeros(len(cuts), np.intp))
        for key, cut in zip(keys, cuts, strict=True):
            if cut.primal is not None:
                self._primals[key] = np.array(cut.primal, float)
        self.shares /= self._totals()[self.owners]

    def least(self, values: Floats) -> Floats:
        """By component: the least of these values of its cuts."""
        lowest = np.full(self.components, np.inf)
        np.minimum.at(lowest, self.owners, values)
        return lowest

    def drop_contradicted(self, values: Floats) -> NDArray[np.bool_]:
        """Drops rough cuts under these values at the trial point; returns whose they were."""
        limit = values[self.owners] - 1e-9 * (1 + np.abs(values[self.owners]))
        wrong = self._rough & (self.heights + self.rises < limit)
        affected = np.bincount(self.owners[wrong], minlength=self.components) > 0
        self._drop(wrong)
        return affected

    def make_room(self, capacity: int) -> None:
        """Leaves each bundle room for one cut: drops the longest idle, or merges the least used."""
        self._idle = np.where(self.shares > 0, 0, self._idle + 1)
        counts = np.bincount(self.owners)
        if (is_full := counts >= capacity).any():
            order = np.lexsort([-self._idle, self.shares, self.owners])
            firsts = (counts.cumsum() - counts)[is_full]
            for first in firsts[self.shares[order[firsts]] > 0]:
                self._merge(order[[first + 1, first]])
            self._drop(np.isin(np.arange(len(order)), order[firsts]))

    def primals(self) -> tuple[Floats | None, ...]:
        """Each component's solutions, combined by their shares."""
        used = np.flatnonzero(self.shares > 0)
        used = used[self.owners[used].argsort(kind="stable")]
        return tuple(map(self._mixed, np.split(used, np.bincount(self.owners[used]).cumsum()[:-1])))

    def _new_keys(self, count: int) -> range:
        self._next_key += count
        return range(self._next_key - count, self._next_key)

    def _totals(self) -> Floats:
        return np.bincount(self.owners, self.shares, self.components).astype(float)

    def _mixed(self, cuts: NDArray[np.intp]) -> Floats | None:
        return mix([*map(self._primals.get, self.keys[cuts].tolist())], self.shares[cuts])

    def _merge(self, cuts: NDArray[np.intp]) -> None:
        """Puts the aggregate in the first cut's place, so that the QP's solution survives."""
        first, weights = cuts[0], self.shares[cuts] / self.shares[cuts].sum()
        primal, (key,) = self._mixed(cuts), self._new_keys(1)
        self._primals.pop(int(self.keys[first]), None)
        if primal is not None:
            self._primals[key] = primal
        for table in self._slopes, self.heights, self.rises:
            table[first] = weights @ table[cuts]
        self.keys[first], self._rough[first] = key, self._rough[cuts].any()
        self.shares[first] = self.shares[cuts].sum()

    def _drop(self, dropped: NDArray[np.bool_]) -> None:
        """The last cuts fill the gaps, so that few slopes move."""
        for key in self.keys[dropped].tolist():
            self._primals.pop(key, None)
        count = len(dropped) - np.count_nonzero(dropped)
        gaps, kept = np.flatnonzero(dropped[:count]), np.arange(count)
        kept[gaps] = count + np.flatnonzero(~dropped[count:])
        self._slopes[gaps] = self._slopes[kept[gaps]]
        self.heights, self.rises, self.shares = (
            self.heights[kept],
            self.rises[kept],
            self.shares[kept],
        )
        self.owners, self.keys = self.owners[kept], self.keys[kept]
        self._rough, self._idle = self._rough[kept], self._idle[kept]
