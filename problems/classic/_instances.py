"""The instances of the classic problems, and their readers."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from decomp.files import Words

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_HEAVIEST = 2**31 - 1
_MOST_ITEMS, _MOST_CUSTOMERS, _MOST_RESOURCES, _MOST_NODES = 100_000, 2000, 32, 10_000_000
_MOST_PERIODS = 1000
_MOST_SITES = 1000
_ITEMS_A_TABLE = 15  # of demands; further items follow in tables of their own


@dataclass(frozen=True, eq=False)
class Assignment:
    """Tables are agents by jobs."""

    costs: Floats
    uses: Floats
    capacities: Floats

    @classmethod
    def read(cls, path: str | Path) -> Self:
        """An OR-Library file with one instance."""
        words = Words(path)
        shape = words.count("the number of agents"), words.count("the number of jobs")
        costs = words.take(shape[0] * shape[1], "the costs").reshape(shape)
        uses = words.take(costs.size, "the uses", least=0, most=_HEAVIEST, whole=True)
        capacities = words.take(shape[0], "the capacities", least=0)
        words.finish()
        return cls(costs, uses.reshape(shape), capacities)


@dataclass(frozen=True, eq=False)
class Packing:
    sizes: Ints
    capacity: int

    @classmethod
    def read(cls, path: str | Path) -> Self:
        """A BPPLIB file. Where it gives a demand with each size, those items follow each other."""
        words = Words(path)
        count = words.count("the number of items", most=_MOST_ITEMS)
        capacity = words.count("the capacity", most=_HEAVIEST)
        width = 2 if words.left == 2 * count else 1
        table = words.take(width * count, "the sizes", least=0, most=_HEAVIEST, whole=True)
        words.finish()
        sizes, *demands = table.astype(np.int64).reshape(count, width).T
        if np.sum(demands) > _MOST_ITEMS:
            raise words.error(f"the demands add up to more than {_MOST_ITEMS:,} items", 0)
        return cls(sizes.repeat(demands[0]) if demands else sizes, capacity)


@dataclass(frozen=True, eq=False)
class Routing:
    """Arrays are by stop; stop 0 is the depot."""

    vehicles: int
    capacity: float
    numbers: Ints
    places: Floats
    demands: Floats
    ready: Floats
    due: Floats
    service: Floats

    @classmethod
    def read(cls, path: str | Path) -> Self:
        """A file in Solomon's format."""
        words = Words(path)
        vehicles = words.seek("VEHICLE").skip_text().count("the number of vehicles")
        (capacity,) = words.take(1, "the capacity", least=0)
        start, stops = words.seek("CUSTOMER").skip_text().position, max(-(-words.left // 7), 2)
        if stops > _MOST_CUSTOMERS + 1:
            raise words.error(f"there are more than the limit of {_MOST_CUSTOMERS:,} customers")
        table = words.take(
            7 * stops, "the stops, of seven numbers each", least=-1e7, most=1e7
        ).reshape(-1, 7)
        numbers, _, _, demands, ready, due, service = table.T
        repeated = ~np.isin(np.arange(stops), np.unique(numbers, return_index=True)[1])
        for wrong, cause in (
            (repeated | (numbers % 1 != 0), "its number is not whole, or not its own"),
            ((demands < 0) | (service < 0), "its demand or its service time is negative"),
            (ready > due, "it is due before it is ready"),
        ):
            if wrong.any():
                raise words.error(
                    f"stop {numbers[wrong.argmax()]:g}: {cause}", start + 7 * int(wrong.argmax())
                )
        return cls(
            vehicles,
            capacity,
            numbers.astype(np.int64),
            table[:, 1:3],
            demands,
            ready,
            due,
            service,
        )


@dataclass(frozen=True, eq=False)
class LotSizing:
    """Arrays are by item, and demands by period too."""

    capacity: float
    unit_times: Floats
    holding_costs: Floats
    setup_times: Floats
    setup_costs: Floats
    demands: Floats

    @classmethod
    def read(cls, path: str | Path) -> Self:
        """A file of Trigeiro, Thomas and McClain."""
        words = Words(path)
        items = words.count("the number of items", most=_MOST_ITEMS)
        periods = words.count("the number of periods", most=_MOST_PERIODS)
        words.take(1, "the second line")
        (capacity,) = words.take(1, "the capacity", least=0)
        terms = words.take(4 * items, "the items' times and costs", least=0).reshape(items, 4)
        widths = [min(items - first, _ITEMS_A_TABLE) for first in range(0, items, _ITEMS_A_TABLE)]
        tables = [words.take(periods * width, "the demands", least=0) for width in widths]
        if words.left == words.skip_text().left:  # a legend may follow, but no further number
            words.finish()
        demands = np.hstack([table.reshape(periods, -1) for table in tables]).T
        return cls(capacity, terms[:, 0], terms[:, 1], terms[:, 2], terms[:, 3], demands)


@dataclass(frozen=True, eq=False)
class Location:
    """Arrays are by customer, each of whom may be a median."""

    medians: int
    capacity: int
    places: Floats
    demands: Ints

    @classmethod
    def read(cls, path: str | Path) -> Self:
        """An OR-Library `pmedcap` file with one instance."""
        words = Words(path)
        words.take(2, "the instance's number and best value")
        count = words.count("the number of customers", most=_MOST_SITES)
        medians = words.count("the number of medians", most=count)
        capacity, start = words.count("the capacity", 0, _HEAVIEST), words.position
        table = words.take(4 * count, "the customers, of four numbers each", least=-1e9, most=1e9)
        words.finish()
        numbers, demands = table[::4], table[3::4]
        if (wrong := (demands < 0) | (demands % 1 != 0)).any():
            cause = f"customer {numbers[wrong.argmax()]:g}: its demand is negative or not whole"
            raise words.error(cause, start + 4 * int(wrong.argmax()))
        return cls(medians, capacity, table.reshape(-1, 4)[:, 1:3], demands.astype(np.int64))


@dataclass(frozen=True, eq=False)
class Network:
    """An elementary path leads from node 0 to `sink`, which may be node 0 again.

    It pays and uses for each arc and, once, for each node. Uses have a column for each resource.
    """

    sink: int
    tails: Ints
    heads: Ints
    arc_costs: Floats
    node_costs: Floats
    arc_uses: Floats
    node_uses: Floats
    least: Floats
    most: Floats

    @classmethod
    def read(cls, path: str | Path) -> Self:
        """An OR-Library `rcsp` file or one of SPPRCLIB."""
        words = Words(path)
        return cls._of_spprclib(words) if words.has("DIMENSION") else cls._of_orlib(words)

    @classmethod
    def _of_orlib(cls, words: Words) -> Self:
        nodes = words.count("the number of nodes", 2, _MOST_NODES)
        arcs = words.count("the number of arcs", 0)
        resources = words.count("the number of resources", 0, _MOST_RESOURCES)
        least, most = (
            words.take(resources, "the lower limits"),
            words.take(resources, "the upper limits", least=0),
        )
        node_uses = words.take(nodes * resources, "the nodes' uses", least=0).reshape(
            nodes, resources
        )
        start, width = words.position, 3 + resources
        table = words.take(arcs * width, "the arcs").reshape(arcs, width)
        words.finish()
        ends = table[:, :2]
        for wrong, cause in (
            (
                ((ends < 1) | (ends > nodes) | (ends % 1 != 0)).any(axis=1),
                f"its ends must be nodes from 1 to {nodes}",
            ),
            ((table[:, 3:] < 0).any(axis=1), "a use is negative"),
        ):
            if wrong.any():
                raise words.error(
                    f"arc {wrong.argmax() + 1}: {cause}", start + width * int(wrong.argmax())
                )
        tails, heads = ends.T.astype(np.int64) - 1
        return cls(
            nodes - 1,
            tails,
            heads,
            table[:, 2],
            np.zeros(nodes),
            table[:, 3:],
            node_uses,
            least,
            most,
        )

    @classmethod
    def _of_spprclib(cls, words: Words) -> Self:
        nodes = words.seek("DIMENSION").count("the dimension", 2, _MOST_CUSTOMERS + 1)
        weights = words.seek("EDGE_WEIGHT_SECTION").take(nodes * nodes, "the edge weights")
        words.finish("NODE_WEIGHT_SECTION")
        node_costs = words.seek("NODE_WEIGHT_SECTION").take(nodes, "the node weights")
        words.finish("CAPACITY")
        capacity = words.seek("CAPACITY").take(1, "the capacity", least=0)
        start = words.seek("DEMAND_SECTION").position
        numbers, demands = words.take(2 * nodes, "the demands", least=0).reshape(nodes, 2).T
        words.finish("EOF")
        if (np.sort(numbers) != np.arange(1, nodes + 1)).any():
            raise words.error(f"the demands must name each node from 1 to {nodes} once", start)
        tails, heads = np.nonzero(~np.eye(nodes, dtype=bool))
        uses = np.zeros((len(tails), 1)), demands[numbers.argsort(), None]
        return cls(
            0,
            tails,
            heads,
            weights[tails * nodes + heads],
            node_costs,
            *uses,
            np.zeros(1),
            capacity,
        )
