"""A duty graph in the making: arcs that say how a driver spends their time."""

import math
from enum import IntFlag, auto
from typing import NamedTuple

import numpy as np

from decomp.problems.scheduling._day import Floats, Index, Ints, Mask

SOURCE, SINK = 0, 1


class Mark(IntFlag):
    """What happens on an arc."""

    NONE = 0
    STARTS_PIECE = auto()
    ON_PIECE = auto()
    ENDS_PIECE = auto()
    CHANGES_VEHICLE = auto()
    COUNTS_PAUSE = auto()  # it is the one arc of its pause that the automaton reads
    LEAVES_GATE = auto()


class Zone(IntFlag):
    """What must be true at a node."""

    NONE = 0
    AFTER_PIECE = auto()
    BEFORE_COUNTED_BREAK = auto()
    AFTER_PART = auto()


class Table(NamedTuple):
    """By arc. Its seconds pass in the order driving, free, other."""

    tails: Ints
    heads: Ints
    variables: Ints
    driving: Ints
    free: Ints
    other: Ints  # work without driving: signing, walking, and standing that is no pause
    pause: Ints  # its number, or -1
    marks: Ints

    def marked(self, mark: Mark) -> Mask:
        return np.asarray(self.marks & mark.value != 0)


class Arcs:
    def __init__(self) -> None:
        self._count, self._times = 2, [np.zeros(2, np.intp)]
        self._groups = [(1, Zone.NONE, math.inf), (1, Zone.AFTER_PIECE | Zone.AFTER_PART, math.inf)]
        self._blocks: list[Ints] = []

    def add_nodes(self, times: Ints, zone: Zone = Zone.NONE, longest: float = math.inf) -> Ints:
        """No duty lasts longer than `longest` up to these nodes."""
        self._times.append(times)
        self._groups.append((len(times), zone, longest))
        self._count += len(times)
        return np.arange(self._count - len(times), self._count)

    def add(
        self,
        tails: Index,
        heads: Index,
        marks: Mark | Ints = Mark.NONE,
        *,
        variables: Index = -1,
        driving: Index = 0,
        free: Index = 0,
        other: Index = 0,
        pause: int = -1,
    ) -> None:
        fields = tails, heads, variables, driving, free, other, pause, marks
        block = np.empty((len(fields), np.broadcast(tails, heads).size), np.intp)
        for line, values in zip(block, fields, strict=True):
            line[:] = values
        self._blocks.append(block)

    def table(self) -> Table:
        return Table(*np.concatenate(self._blocks, axis=1))

    @property
    def times(self) -> Ints:
        return np.concatenate(self._times)

    @property
    def longest(self) -> Floats:
        return np.repeat([own for _, _, own in self._groups], [size for size, _, _ in self._groups])

    def capped(self, zone: Zone, most: float) -> Floats:
        """By node: a limit that holds in that zone alone."""
        limits = [most if zone in own else math.inf for _, own, _ in self._groups]
        return np.repeat(limits, [size for size, _, _ in self._groups])
