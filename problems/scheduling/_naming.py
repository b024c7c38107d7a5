"""Between the solvers' numbers and the planners' names."""

from collections.abc import Iterable, Sequence
from itertools import count

from decomp.problems.scheduling._day import NEVER, Chain, Day
from decomp.problems.scheduling._plan import Block


class Names:
    """Numbers things from 1, and passes over the ids that are taken."""

    def __init__(self, prefix: str, taken: Iterable[str | None]) -> None:
        used = set(taken)
        self._names = (name for number in count(1) if (name := f"{prefix}{number}") not in used)

    def fresh(self) -> str:
        return next(self._names)


def named_blocks(day: Day, chains: Sequence[Chain], ids: Sequence[str | None]) -> list[Block]:
    names, fleets = Names("B", ids), day.fleets
    return [
        Block(
            given or names.fresh(),
            day.depot_names[fleets.depot[fleet]],
            tuple(day.trips[trip].id for trip in trips),
            fleets.types[fleets.vehicle[fleet]],
        )
        for (fleet, trips), given in zip(chains, ids, strict=True)
    ]


def chains_of(day: Day, blocks: Sequence[Block]) -> list[Chain]:
    """The reverse of `named_blocks`, for blocks that pass the check."""
    number, fleets = {trip.id: k for k, trip in enumerate(day.trips)}, day.fleets
    return [
        Chain(
            fleets.of(day.depot_names.index(block.depot))[fleets.types.index(block.vehicle_type)],
            [number[name] for name in block.trips],
        )
        for block in blocks
    ]


def unreachable(day: Day, index: int) -> str | None:
    """Why no vehicle runs a trip on its own, if that is so."""
    trip, depots = day.trips[index], day.fleets.depot[day.fleets.allowed[:, index]]
    if not len(depots):
        return "no depot has a type of vehicle that may run it"
    for seconds, way in (
        (day.travel[depots, day.origin[index]], f"from a depot to {trip.origin}"),
        (day.travel[day.destination[index], depots], f"from {trip.destination} to a depot"),
    ):
        if seconds.min() >= NEVER:
            return f"there is no deadhead {way}, and no way over other trips was found"
    return None
