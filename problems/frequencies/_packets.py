"""Groups unlike buses into packets, which run as one."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np


def group_buses(capacities: Sequence[float], packets: int) -> list[list[int]]:
    """The numbers of the buses in each packet, so that the packets' capacities vary little.

    The largest buses go first, each to the emptiest packet. Then buses move and swap while that
    lowers the variance, so the result is a local optimum.
    """
    if not 1 <= packets <= len(capacities) or min(capacities) <= 0:
        raise ValueError("each packet needs a bus, and each bus a capacity")
    sizes, groups = np.append(capacities, 0.0), [list[int]() for _ in range(packets)]
    totals, nobody, is_settled = np.zeros(packets), len(capacities), False
    for bus in np.argsort(-sizes[:-1], kind="stable").tolist():
        groups[emptiest := totals.argmin()].append(bus)
        totals[emptiest] += sizes[bus]
    while not is_settled:
        is_settled = True
        for a, b in combinations(range(packets), 2):
            if totals[a] == totals[b]:
                continue
            first, second = [*groups[a], nobody], [*groups[b], nobody]
            moved = sizes[first][:, None] - sizes[second]
            spreads = abs(totals[a] - totals[b] - 2 * moved)
            i, j = divmod(int(spreads.argmin()), len(second))
            if spreads[i, j] < abs(totals[a] - totals[b]) - 1e-9 * totals[a]:
                first[i], second[j], is_settled = second[j], first[i], False
                groups[a], groups[b] = (
                    [bus for bus in own if bus != nobody] for own in (first, second)
                )
                totals[[a, b]] += -moved[i, j], moved[i, j]
    return sorted(map(sorted, groups))
