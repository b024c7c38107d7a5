"""Networks besides the plain time-space one."""

from collections.abc import Sequence

import numpy as np

from decomp.problems.scheduling._day import Floats, Index, Ints
from decomp.problems.scheduling._fleets import Capacity
from decomp.problems.scheduling._vehicles.network import SINK, SOURCE, Layer, LayerBuilder, Network


class Connections(Network):
    """A cost for each pair of trips, the same in all fleets."""

    def __init__(self, first: Floats, links: Floats, last: Floats, limits: Sequence[int]) -> None:
        self.first, self._links, self.last = first, links, last
        self.allowed = np.ones(first.shape, bool)
        self.capacities = [Capacity((fleet,), most) for fleet, most in enumerate(limits)]
        dearest = (table[table < np.inf].max(initial=0) for table in (first, links, last))
        self.penalty = 2 * float(sum(dearest)) + 1

    def link(self, fleet: Index, a: Ints, b: Index) -> Floats:
        return np.asarray(self._links[a, b])

    def layer(self, fleet: int, trips: Ints) -> Layer:
        layer = LayerBuilder(trips, 2 * trips, 2 * trips + 1)
        layer.add(SOURCE, layer.starts, self.first[fleet, trips])
        layer.add(layer.ends, SINK, self.last[fleet, trips])
        layer.add(layer.ends[:, None], layer.starts, self._links[np.ix_(trips, trips)])
        return layer.layer()


class PureLines(Network):
    """Each fleet of another network, split into one for each line.

    Attributes:
        origin: By fleet: its number in the other network.
    """

    def __init__(self, mixed: Network, lines: Ints) -> None:
        self._mixed, self.penalty = mixed, mixed.penalty
        self.origin, line = np.divmod(
            np.arange(len(mixed.allowed) * (lines.max(initial=0) + 1)), lines.max(initial=0) + 1
        )
        self.allowed = mixed.allowed[self.origin] & (lines == line[:, None])
        self.first, self.last = mixed.first[self.origin], mixed.last[self.origin]
        self.capacities = [
            Capacity(tuple(np.flatnonzero(np.isin(self.origin, fleets)).tolist()), most)
            for fleets, most in mixed.capacities
        ]

    def link(self, fleet: Index, a: Ints, b: Index) -> Floats:
        return self._mixed.link(self.origin[fleet], a, b)

    def layer(self, fleet: int, trips: Ints) -> Layer:
        return self._mixed.layer(int(self.origin[fleet]), trips)
