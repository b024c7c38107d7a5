"""The public face of the path solver: checks the user's arrays and hands them to the kernels."""

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decomp.pricing._labelling import RESOURCE_LIMIT, Labelling
from decomp.pricing._network import Network


@dataclass(frozen=True, eq=False)
class Resource:
    """Something that a path uses up. Each field is one value, or an array with one for each.

    The level starts at the source's `lower`. Each arc adds its `use`; a level under the node's
    `lower` is lifted to it, as in waiting, and one over its `upper` ends the path.

    Attributes:
        use: By arc.
        lower: By node.
        upper: By node.
        resets: By arc: whether the level returns to zero before the arc's use is added.
        least: The level that must have been reached at every reset and at the sink.
    """

    use: ArrayLike
    _: KW_ONLY
    lower: ArrayLike = 0.0
    upper: ArrayLike = math.inf
    resets: ArrayLike = False
    least: float | None = None


@dataclass(frozen=True, eq=False)
class Paths:
    """Paths from the cheapest to the dearest; `paths[k]` holds the arcs of one, in order.

    Attributes:
        costs: The cost of each path.
        bound: Proven: no path costs less.
        exact: Whether the first path is optimal or, without one, none is under the threshold.
        labels: How many labels the search kept.
        arcs: The arcs of all paths, end to end.
        starts: Where each path starts in `arcs`, and where the last one ends.
    """

    costs: NDArray[np.float64]
    bound: float
    exact: bool
    labels: int
    arcs: NDArray[np.intc]
    starts: NDArray[np.intc]

    def __len__(self) -> int:
        return len(self.costs)

    def __getitem__(self, index: int) -> NDArray[np.intc]:
        index = range(len(self))[index]
        return self.arcs[self.starts[index] : self.starts[index + 1]]

    def __iter__(self) -> Iterator[NDArray[np.intc]]:
        return (self[index] for index in range(len(self)))


class Graph:
    """An acyclic network with resources, built once and solved for many sets of costs.

    Args:
        tails: The node that each arc leaves. Nodes count from 0; parallel arcs are fine.
        heads: The node that each arc enters.
        source: Where paths start.
        sink: Where paths end.
        resources: What limits a path.
        times: Each node's time, in a time-space network. It changes no optimum, but sharpens
            the completion bounds of resources whose use is the time that an arc takes.
    """

    def __init__(
        self,
        tails: ArrayLike,
        heads: ArrayLike,
        source: int,
        sink: int,
        resources: Sequence[Resource] = (),
        *,
        times: ArrayLike = 0.0,
    ) -> None:
        tails, heads = _node_numbers(tails, "tails"), _node_numbers(heads, "heads")
        if len(tails) != len(heads):
            raise ValueError(f"there are {len(tails)} tails but {len(heads)} heads")
        if source == sink or min(source, sink) < 0:
            raise ValueError(f"source {source} and sink {sink} must be two different nodes")
        if len(resources) > RESOURCE_LIMIT:
            raise ValueError(
                f"{len(resources)} resources are more than the {RESOURCE_LIMIT} allowed"
            )
        resources = resources or [Resource(0.0)]
        per_node = [times, *(r.lower for r in resources), *(r.upper for r in resources)]
        last_node = max(source, sink, tails.max(initial=0), heads.max(initial=0))
        nodes, arcs = max(int(last_node) + 1, *map(np.size, per_node)), len(tails)

        use = _table([r.use for r in resources], arcs, "use", "arc")
        resets = _table([r.resets for r in resources], arcs, "resets", "arc").astype(bool)
        lower = _table([r.lower for r in resources], nodes, "lower", "node")
        upper = _table([r.upper for r in resources], nodes, "upper", "node")
        least = np.array([-math.inf if r.least is None else r.least for r in resources], float)
        _refuse(~np.isfinite(use), "arc", "the use is not finite")
        _refuse(~np.isfinite(lower), "node", "lower is not finite")
        _refuse(~(lower <= upper), "node", "upper is not at least lower")
        _refuse((use < 0) & (least > -math.inf), "arc", "a negative use cannot go with `least`")
        times = _table([times], nodes, "times", "node").ravel()
        if not np.isfinite(times).all() or np.isnan(least).any():
            raise ValueError("times and least totals must be numbers")

        network = Network(
            tails, heads, source, sink, use, resets.view(np.uint8), lower, upper, least, times
        )
        self._arcs = arcs
        self._labelling = Labelling(network) if network.arcs else None
        self._lock = threading.Lock()

    @property
    def arcs(self) -> int:
        """The number of arcs."""
        return self._arcs

    def solve(
        self,
        costs: ArrayLike,
        *,
        threshold: float = math.inf,
        max_paths: int = 1,
        overlap: float = 1.0,
        width: int | None = None,
        max_labels: int = 5_000_000,
        deadline: float = math.inf,
        cancel: bytearray | None = None,
    ) -> Paths:
        """Finds the cheapest path and further good ones, without holding the GIL.

        Args:
            costs: By arc. `inf` switches an arc off.
            threshold: Only paths that cost less are wanted.
            max_paths: At most so many. Those after the first are good, not the next best.
            overlap: The largest share of a path's arcs that cheaper paths in the answer may
                have used. Arcs without cost do not count.
            width: Keep about so many labels at a node: a heuristic pass. `None` is exact.
            max_labels: Past so many labels the search goes on as a heuristic.
            deadline: The value of `time.monotonic()` at which to stop.
            cancel: A byte that another thread sets to stop the search.
        """
        costs = np.ascontiguousarray(costs, dtype=float)
        if costs.shape != (self._arcs,):
            raise ValueError(f"costs have the shape {costs.shape}, but there are {self._arcs} arcs")
        if max_paths < 1 or max_labels < 1 or (width is not None and width < 1):
            raise ValueError("max_paths, max_labels and width must be at least 1")
        if not 0 <= overlap <= 1 or math.isnan(threshold):
            raise ValueError("overlap must lie between 0 and 1, and threshold must be a number")
        if self._labelling is None:
            return Paths(np.empty(0), math.inf, True, 0, np.empty(0, np.intc), np.zeros(1, np.intc))
        with self._lock:
            starts, arcs, path_costs, bound, exact, labels = self._labelling.solve(
                costs,
                threshold,
                width or 0,
                max_paths,
                overlap,
                max_labels,
                deadline,
                cancel or b"\0",
            )
        return Paths(path_costs, bound, exact, labels, arcs, starts)


def _node_numbers(values: ArrayLike, name: str) -> NDArray[np.intc]:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise ValueError(f"{name} must be a list of whole numbers")
    wrong = (array < 0) | (array >= np.iinfo(np.intc).max)
    if wrong.any():
        raise ValueError(f"arc {wrong.argmax()}: {array[wrong.argmax()]} is no node number")
    return np.ascontiguousarray(array, dtype=np.intc)


def _table(columns: list[ArrayLike], rows: int, name: str, unit: str) -> NDArray[np.float64]:
    table = np.empty((rows, len(columns)))
    for index, column in enumerate(columns):
        if np.shape(column) not in ((), (rows,)):
            raise ValueError(f"{name} has {np.size(column)} values for {rows} {unit}s")
        table[:, index] = column
    return table


def _refuse(wrong: NDArray[np.bool_], unit: str, cause: str) -> None:
    if wrong.any():
        index, resource = np.argwhere(wrong)[0]
        raise ValueError(f"resource {resource}, {unit} {index}: {cause}")
