"""All that a search must remember to go on: its open nodes, its columns and its best solution."""

import heapq
import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

import numpy as np

from decomp._form import Form
from decomp._leaf import Leaf
from decomp._model import Floats
from decomp._node import Node
from decomp._side import Restriction, SideRow
from decomp.master._lines import Lines
from decomp.master._pool import column_keys

_ARCHIVED_POOLS = 10


@dataclass(frozen=True, eq=False)
class Trail:
    """The limits and bans on the way from the root; siblings share all but the last step."""

    parent: "Trail | None"
    step: Restriction

    def __iter__(self) -> Iterator[Restriction]:
        trail: Trail | None = self
        while trail is not None:
            yield trail.step
            trail = trail.parent

    def then(self, step: Restriction) -> "Trail":
        if not len(step.limits.variables) and not step.banned:
            return self
        return Trail(self, Restriction(step.limits, banned=step.banned))


@dataclass(eq=False)
class Open:
    """A node that waits, without a pool.

    Attributes:
        trail: Its limits and bans.
        rows: Its side rows.
        duals: Its parent's, for the model's rows and these.
        bound: Proven for it.
        depth: In the tree.
        origin: The candidate, child and distance that made it, for pseudo-costs.
    """

    trail: Trail
    rows: tuple[SideRow, ...]
    duals: Floats
    bound: float = -math.inf
    depth: int = 0
    origin: tuple[Hashable | None, int, float] | None = None


class Frontier:
    """The open nodes. The one of least bound comes first or, `depth_first`, the newest."""

    def __init__(self, *, depth_first: bool) -> None:
        self._depth_first, self._count = depth_first, 0
        self._heap: list[tuple[float, int, Open]] = []

    def __len__(self) -> int:
        return len(self._heap)

    def __iter__(self) -> Iterator[Open]:
        """From the oldest."""
        return (waiting for *_, waiting in sorted(self._heap, key=lambda entry: -entry[1]))

    def push(self, waiting: Open) -> None:
        self._count += 1
        heapq.heappush(
            self._heap, (0 if self._depth_first else waiting.bound, -self._count, waiting)
        )

    def pop(self) -> Open:
        return heapq.heappop(self._heap)[2]

    @property
    def bound(self) -> float:
        entries = self._heap if self._depth_first else self._heap[:1]
        return min((waiting.bound for *_, waiting in entries), default=math.inf)


class Archive:
    """The columns of recent nodes, from which a waiting node gets its pool."""

    def __init__(self, form: Form) -> None:
        self._form, self.origins = form, Lines(len(form.costs))
        self._keys: set[int] = set()

    def add(self, origins: Lines, room: int) -> None:
        keys = column_keys(origins)
        new = [line for line, key in enumerate(keys) if key not in self._keys]
        self._keys.update(keys)
        self.origins.extend(origins, np.array(new, np.intp))
        if (count := len(self.origins)) > _ARCHIVED_POOLS * room:
            self.origins = self.origins.take(np.arange(count // 2, count))
            self._keys = set(column_keys(self.origins))

    def stock(self, node: Node, room: int) -> None:
        """Gives the node the columns that it allows and that its multipliers like best."""
        form = self._form
        origins = self.origins.take(np.flatnonzero(node.allows(form, self.origins)))
        if len(origins) > room:
            reduced = origins.dot(form.costs) - node.images(form, origins).dot(node.duals)
            origins = origins.take(np.sort(np.argpartition(reduced, room)[:room]))
        node.add_columns(form, origins)


@dataclass(eq=False)
class State:
    """What a checkpoint holds.

    Attributes:
        lazy_rows: Those found so far. They hold at every node.
        floor: The least bound of what was given up without being solved or cut off exactly.
    """

    frontier: Frontier
    archive: Archive
    lazy_rows: list[SideRow] = field(default_factory=list)
    incumbent: Leaf | None = None
    floor: float = math.inf
    nodes: int = 0
