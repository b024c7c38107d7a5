"""Blocks in a moment."""

from collections.abc import Sequence

import numpy as np

from decomp import Run
from decomp.problems.scheduling._day import Chain, Ints
from decomp.problems.scheduling._vehicles.network import Network

_ALWAYS_PLANNED = 2000  # so few trips get their first plan even when time is up


def greedy_blocks(network: Network, trips: Ints, others: Sequence[Chain], run: Run) -> list[Chain]:
    """Gives each trip in turn to the vehicle that adds the least cost, or to a new one."""
    blocks, room = list[Chain](), network.room(others)
    fleets, lasts = np.zeros((2, len(trips)), np.intp)
    for count, trip in enumerate(trips.tolist()):
        if count >= _ALWAYS_PLANNED and run.stopped:
            return []
        ending = np.where(network.allowed[:, trip], network.last[:, trip], np.inf)
        alone = np.where(room > 0, network.first[:, trip] + ending, np.inf)
        fleet, last = fleets[: len(blocks)], lasts[: len(blocks)]
        added = network.link(fleet, last, trip) - network.last[fleet, last] + ending[fleet]
        if added.min(initial=np.inf) < alone.min():
            vehicle = int(added.argmin())
        elif alone.min() < np.inf:
            vehicle = len(blocks)
            fleets[vehicle] = alone.argmin()
            blocks.append(Chain(int(alone.argmin()), []))
            room = network.room([*others, *blocks])
        else:
            continue
        blocks[vehicle].trips.append(trip)
        lasts[vehicle] = trip
    return blocks
