"""Changes blocks, at little cost, until drivers can work them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from decomp import Options, Run
from decomp.problems.scheduling._day import Chain
from decomp.problems.scheduling._duties.crew import Crew
from decomp.problems.scheduling._integrated.draft import Draft
from decomp.problems.scheduling._integrated.methods import Planner
from decomp.problems.scheduling._integrated.publish import blocks_of
from decomp.problems.scheduling._integrated.scope import Scope
from decomp.problems.scheduling._integrated.staffing import Staffing
from decomp.problems.scheduling._vehicles.network import Network

_ATTEMPTS = 8  # runs of the annealing; their costs differ by a deadhead or by a vehicle


class Drivable(NamedTuple):
    """Blocks, and the trips on them for which no legal duties were found."""

    blocks: list[Chain]
    undriven: list[int]
    cost: float

    @property
    def rank(self) -> tuple[int, float]:
        return len(self.undriven), self.cost


def drivable_blocks(
    crew: Crew, network: Network, blocks: list[Chain], options: Options, run: Run
) -> Drivable | None:
    """The cheapest of a few attempts, or `None` if each lost a trip's vehicle."""
    scope, attempts = Scope.everything(Draft(crew)), list[Drivable]()
    fleet_of = {trip: fleet for fleet, trips in blocks for trip in trips}

    def consider(outings: list[Chain]) -> None:
        undriven = sorted(fleet_of.keys() - {trip for outing in outings for trip in outing.trips})
        outings += (Chain(fleet_of[trip], [trip]) for trip in undriven)
        for changed in _chainings(crew, blocks, outings):
            if network.holds(changed) and (cost := network.cost(changed)) < math.inf:
                attempts.append(Drivable(changed, undriven, cost))

    ideal = 0, network.cost(blocks)
    for attempt in range(_ATTEMPTS):
        consider(Staffing(scope, options.seed + attempt, run).drivable_outings(blocks, run))
        if run.stopped or any(own.rank <= ideal for own in attempts):
            break
    # Tight limits take good duties, which only the multipliers find.
    if not run.stopped and all(np.isin(own.undriven, crew.possible).any() for own in attempts):
        planner = Planner(scope, Draft(crew), blocks, options, run.heard_by(None))
        planner.mend()
        if not planner.record.best.excess:
            consider(planner.record.best.outings())
    return min(attempts, key=lambda own: own.rank, default=None)


def _chainings(crew: Crew, blocks: Sequence[Chain], outings: Sequence[Chain]) -> list[list[Chain]]:
    """Blocks for the outings: with all given blocks that they leave whole, and all anew."""
    day, beginning = crew.day, {outing.trips[0]: outing for outing in outings}

    def is_whole(block: Chain) -> bool:
        done, depot = 0, day.fleets.depot[block.fleet]
        while done < len(block.trips):
            outing = beginning.get(block.trips[done])
            if outing is None or outing != (block.fleet, block.trips[done:][: len(outing.trips)]):
                return False
            if done and not day.can_return(depot, block.trips[done - 1], block.trips[done]):
                return False
            done += len(outing.trips)
        return True

    kept = [*filter(is_whole, blocks)]
    taken = {trip for block in kept for trip in block.trips}
    in_order = sorted(
        outings, key=lambda one: day.pull_out[day.fleets.depot[one.fleet], one.trips[0]]
    )
    loose = [outing for outing in in_order if outing.trips[0] not in taken]
    return [[*kept, *blocks_of(crew, loose)], *([blocks_of(crew, in_order)] if loose else [])]
