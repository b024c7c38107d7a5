"""The search for rosters of least reduced cost. docs/mathematics/rostering.md has the formulas."""

import math
import threading
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decomp.pricing.rosters._inputs import (
    LARGEST,
    MOST_COUNT,
    MOST_LEVEL,
    Effort,
    Total,
    check_range,
    total_array,
    whole_array,
)
from decomp.pricing.rosters._labelling import Labelling

_EXACT = Effort()
_CORRIDOR_ROOM = 8  # times `max_cells`, as nothing else finds rosters where a corridor is needed

_memory = threading.local()  # one completion table a thread, for all pricers


@dataclass(frozen=True, eq=False)
class Rosters:
    """Legal rosters, from the least cost upwards.

    Attributes:
        paths: By roster: its arcs, from the source to the sink.
        costs: By roster: that of its arcs, and the weighted penalties of its totals.
        bound: Proven: no roster costs less. It is `inf` only if there is none.
        multipliers: By total: the best Lagrangian multiplier, for the next call to start from.
    """

    paths: list[NDArray[np.intp]]
    costs: list[float]
    bound: float
    multipliers: NDArray[np.float64] = field(repr=False)


class RosterPricer:
    """A resource-constrained shortest path problem on an acyclic network of days and activities.

    A roster is a path from node 0 to the sink. The network holds the rules on sequences, and the
    totals hold those on the whole period. Threads may share a pricer, and it can be pickled.

    Args:
        tails: By arc: the node that it leaves, shape `(arcs,)`. The arcs are sorted by these.
        heads: By arc: the node that it enters, which has a higher number than the tail.
        sink: The last node.
        uses: What each arc adds to each total: integers from 0, shape `(arcs, totals)`. No path
            may add up to more than 2²⁸ of a total's units.
        totals: Each `Total`, or an array of shape `(totals, 6)` with its fields as columns. The
            first two get exact completion bounds if there is room, so put the tightest first.
        max_cells: The room for those, in numbers of 8 bytes.

    Attributes:
        uses: Read-only, as the search holds them: each total in the largest unit that keeps its
            uses whole, zero if nothing limits or prices it, and padded to two totals.
        totals: Read-only, in those units, shape `(totals, 6)`.
        tabulated: How many totals have exact completion bounds: 0, 1 or 2.

    Raises:
        ValueError: If an array has another shape, or a value is out of its range.
    """

    def __init__(
        self,
        tails: ArrayLike,
        heads: ArrayLike,
        sink: int,
        uses: ArrayLike,
        totals: ArrayLike,
        max_cells: int = 1_500_000,
    ) -> None:
        check_range("sink", sink, 0, MOST_LEVEL)
        check_range("max_cells", max_cells, 0, MOST_COUNT)
        tails = whole_array("tails", tails, (np.size(tails),), sink)
        heads, totals = whole_array("heads", heads, tails.shape, sink), total_array(totals)
        uses = whole_array("uses", uses, (len(tails), len(totals)), MOST_COUNT)
        if (heads <= tails).any() or (tails[1:] < tails[:-1]).any():
            raise ValueError("arcs must be sorted by their tails, and lead to higher nodes")
        if (lacking := 2 - len(totals)) > 0:
            uses = np.pad(uses, ((0, 0), (0, lacking)))
            totals = np.vstack([totals, *[Total()] * lacking])
        _coarsen(uses, totals)
        uses.flags.writeable = totals.flags.writeable = False
        first_arcs = tails.searchsorted(np.arange(sink + 2)).astype(np.intc)
        self._labelling = Labelling(first_arcs, heads, uses, totals, max_cells)
        self.uses, self.totals, self.tabulated = uses, totals, self._labelling.tabulated
        self._max_cells = max_cells
        self._arguments = tails, heads, sink, uses, totals, max_cells

    def __reduce__(self) -> tuple[object, ...]:
        return RosterPricer, self._arguments

    def solve(
        self,
        costs: ArrayLike,
        *,
        weight: float = 1.0,
        threshold: float = math.inf,
        max_paths: int = 1,
        effort: Effort = _EXACT,
        multipliers: ArrayLike | None = None,
        near: ArrayLike = (),
    ) -> Rosters:
        """Best-first labelling with completion bounds, without the GIL.

        A search gives up at 2²⁴ labels, with a valid bound.

        Args:
            costs: The reduced cost of each arc, shape `(arcs,)`, from -1e60 to 1e60. `inf`
                switches an arc off.
            weight: Multiplies the penalties of the totals; 0 or more.
            threshold: Only rosters that cost less are wanted.
            max_paths: The most that each of its two searches adds, from 1. The second is made
                only if the first, a narrow one, proves nothing.
            effort: By default the search is exact.
            multipliers: Those of an earlier call's `Rosters`, to start from; by default zero.
            near: The arcs of a path, around which `effort.reach` lays its corridor.

        Returns:
            The rosters that it met, and a bound.

        Raises:
            ValueError: If an array has another shape, or a value is out of its range.
        """
        check_range("weight", weight, 0, LARGEST)
        check_range("threshold", threshold, -math.inf, math.inf)
        check_range("max_paths", max_paths, 1, MOST_COUNT)
        start = np.zeros(len(self.totals)) if multipliers is None else np.array(multipliers, float)
        labelling, is_whole = self._labelling, effort.reach == math.inf
        if not is_whole:
            path = whole_array("near", near, (np.size(near),), len(self.uses) - 1).astype(np.intp)
            labelling = labelling.in_corridor(path, effort.reach, _CORRIDOR_ROOM * self._max_cells)
        if len(getattr(_memory, "table", ())) <= labelling.cells:
            _memory.table = np.empty(2 * labelling.cells + 1)
        by_arc, table = np.ascontiguousarray(costs, float), _memory.table
        paths, values, bound = labelling.solve(
            by_arc, weight, start, table, threshold, max_paths, effort
        )
        order = np.argsort(values).tolist()
        arcs = [np.array(paths[index][::-1], np.intp) for index in order]
        return Rosters(
            arcs, [values[index] for index in order], bound if is_whole else -math.inf, start
        )


def _coarsen(uses: NDArray[np.intc], totals: NDArray[np.float64]) -> None:
    """Makes the completion tables small, in place, by giving each total its largest unit."""
    is_free = (totals[:, 0] <= 0) & (totals[:, 1] > MOST_LEVEL / 2) & ~totals[:, 4:].any(axis=1)
    uses[:, is_free] = 0
    units = np.maximum(np.gcd.reduce(uses, axis=0), 1)
    uses //= units
    totals[:, :4] /= units[:, None]
    totals[:, 4:] *= units[:, None]
    totals[:, 0] = np.ceil(totals[:, 0]).clip(0, MOST_LEVEL + 1)
    totals[:, 1] = np.floor(totals[:, 1]).clip(-1, MOST_LEVEL)
