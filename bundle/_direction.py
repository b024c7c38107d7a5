"""The direction-finding QP of the proximal bundle method.

Cut j overstates its component by `errors[j]` at the centre and has the slope `slopes[j]`. The QP's
dual asks for shares of the cuts, summing to 1 in each component, that minimise

    errors'shares + max {g'd - weight / 2 * |d| ** 2 : lower <= d <= upper},  g = slopes'shares.

That is piecewise quadratic. Each pass minimises the present piece over a working set of cuts, and
then searches the line to that minimum. The piece's Hessian is the Gram matrix of the slopes over
the coordinates of d inside the box, so only a few products in each pass depend on their number.
"""

import math
import time

import numpy as np
from numpy.typing import NDArray

from decomp.bundle._cuts import Bundles, Floats
from decomp.bundle._qp import line_minimum, minimise_on_simplices

_MOST_PASSES = 1000
_MOST_ENTERING = 100  # cuts that join the working set in one pass
_INNER_GAP = 0.5  # of the gap allowed, for the working set
_MOST_FLIPS = 0.2  # of the coordinates, into or out of the box; with more, the Gram matrix is new
_MOST_CANCELLATION = 1e3  # of a diagonal entry by updates, before its row is formed anew


class DirectionFinder:
    """Keeps the Gram matrix of the working set from one QP to the next."""

    def __init__(self) -> None:
        self._keys, self._inside = np.zeros(0, np.intp), np.zeros(0, bool)
        self._gram, self._peaks = np.zeros((0, 0)), np.zeros(0)

    def solve(
        self,
        bundles: Bundles,
        errors: Floats,
        box: tuple[Floats, Floats],
        weight: float,
        tolerance: float,
        deadline: float = math.inf,
        cancel: bytearray | None = None,
    ) -> tuple[Floats, Floats]:
        """Improves the bundles' shares until the duality gap is this share of the promised gain.

        Returns the step from the centre, and by how much each cut rises along it.
        """
        slopes, shares, owners, flag = (
            bundles.slopes,
            bundles.shares,
            bundles.owners,
            cancel or b"\0",
        )
        free_step = shares @ slopes / weight
        for passes_left in reversed(range(_MOST_PASSES)):
            step = np.clip(free_step, *box)
            heights = errors + (rises := slopes @ step)
            excess = heights - bundles.least(heights)[owners]
            allowed = tolerance * abs(float(shares @ heights))
            is_stopped = flag[0] or time.monotonic() >= deadline or not passes_left
            if shares @ excess <= allowed or is_stopped:
                break
            working = _working_set(bundles, excess)
            self._update_gram(bundles, working, (box[0] < free_step) & (free_step < box[1]))
            aim = shares[working]
            minimise_on_simplices(
                self._gram / weight, self._peaks / weight, excess[working], owners[working],
                bundles.components, aim, _INNER_GAP * allowed, deadline, flag,
            )  # fmt: skip
            change = np.zeros(len(shares))
            change[working] = aim - shares[working]
            turn = change @ slopes / weight
            # The slope at the start is known better from the excesses than from large terms.
            linear = float(change @ excess) / weight - float(turn @ step)
            length = line_minimum(linear, free_step, turn, *box)
            if not length * np.abs(change).max() > 1e-16:
                break
            shares[working] = aim if length == 1 else shares[working] + length * change[working]
            free_step += length * turn
        return step, rises

    def _update_gram(
        self, bundles: Bundles, working: NDArray[np.intp], inside: NDArray[np.bool_]
    ) -> None:
        keys, slopes = bundles.keys[working], bundles.slopes
        _, kept, before = np.intersect1d(keys, self._keys, assume_unique=True, return_indices=True)
        gram, peaks = np.zeros((len(keys), len(keys))), np.zeros(len(keys))
        is_new = np.ones(len(keys), bool)
        if len(kept) and (flipped := inside != self._inside).mean() <= _MOST_FLIPS:
            entries = slopes[np.ix_(working[kept], np.flatnonzero(flipped))]
            update = entries * np.where(inside[flipped], 1, -1) @ entries.T
            gram[np.ix_(kept, kept)] = self._gram[np.ix_(before, before)] + update
            peaks[kept] = self._peaks[before]
            is_new[kept] = peaks[kept] > _MOST_CANCELLATION * gram[kept, kept]
        # Picking the working cuts first would copy their slopes, which pays only if they are few.
        masked, is_few = slopes[working[is_new]] * inside, 4 * len(keys) < len(slopes)
        gram[is_new] = masked @ slopes[working].T if is_few else (masked @ slopes.T)[:, working]
        gram[:, is_new] = gram[is_new].T
        self._keys, self._inside, self._gram = keys, inside, gram
        self._peaks = np.maximum(np.where(is_new, 0, peaks), gram.diagonal())


def _working_set(bundles: Bundles, excess: Floats) -> NDArray[np.intp]:
    """The cuts in use and those that would gain most, but for components that have only one."""
    shares, owners, count = bundles.shares, bundles.owners, bundles.components
    gains = (np.bincount(owners, shares * excess, count)[owners] - excess) * (shares == 0)
    entering = np.flatnonzero(gains > 0)
    is_working = shares > 0
    is_working[entering[np.argsort(-gains[entering])[:_MOST_ENTERING]]] = True
    return np.flatnonzero(
        is_working & (np.bincount(owners[is_working], minlength=count) > 1)[owners]
    )
