"""Plans close to an earlier plan: it mends that one, and then weighs each gain against its changes.

The search minimises the cost plus the costs of changes. The bound comes from a relaxation without
those, so it holds for every plan, however different.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

import decomp
from decomp.problems.scheduling._data.crew import Crew
from decomp.problems.scheduling._data.day import Chain, Day
from decomp.problems.scheduling._data.duty_path import NO_DRIVER, DutyPath
from decomp.problems.scheduling._data.incumbent import PlanIncumbent
from decomp.problems.scheduling._data.partial_plan import PartialPlan
from decomp.problems.scheduling._data.reference import Reference
from decomp.problems.scheduling._data.search_space import SearchSpace
from decomp.problems.scheduling._formulation.prices import Prices
from decomp.problems.scheduling._formulation.relaxations import RelaxationHierarchy
from decomp.problems.scheduling._formulation.workload import relax_workload
from decomp.problems.scheduling._heuristics.construction import DutyConstruction
from decomp.problems.scheduling._heuristics.mending import mend
from decomp.problems.scheduling._pricing.time_space import TimeSpace
from decomp.problems.scheduling._solve.carrying_over import CarriedPlan
from decomp.problems.scheduling._solve.dive_and_improve import DiveAndImprove
from decomp.problems.scheduling._solve.methods import (
    VEHICLE_EFFORT,
    VEHICLE_GAP,
    WORKLOAD_SHARE,
    Snapshot,
    report_plan,
    search_options,
)
from decomp.problems.scheduling._solve.start import Start
from decomp.problems.scheduling._solve.vehicle_solver import VehicleSolver

_MOST_MENDED = 0.3  # of the trips; if more have lost their duties, a dive over all does better
_FEW_TRIPS = 150  # up to so many, a dive over all takes no time either
# Shares of the time that is left:
_VEHICLE_SHARE = 0.1  # for the blocks of a first plan
_MENDING_SHARE = 0.25  # at most; a few changes take a second
_BOUND_SHARE = 0.45  # if a dive over all follows, which has a relaxation of its own
_FIRST_STEPS_SHARE = 0.2  # of improvement, before a bound that is not done


class CloseSearch:
    """Has a legal plan from the start, and improves it.

    Args:
        space: All that the locks leave open.
        fallback: Any legal plan, in place of a first one of its own.
        snapshot: Makes the checked result of a plan and its bound, for the run's events.

    Attributes:
        incumbent: The search's best plan at its true cost, and a bound for the whole space.
        prices: The best multipliers that are known for the true costs.
    """

    def __init__(
        self,
        space: SearchSpace,
        carried: CarriedPlan,
        reference: Reference,
        fallback: Start | None,
        options: decomp.Options,
        run: decomp.Run,
        snapshot: Snapshot,
    ) -> None:
        crew, day = space.crew, space.crew.day
        charging = Crew(day, crew.fixed, reference)
        self._true_path = lru_cache(len(day.trips))(partial(_priced, crew))
        locked = PartialPlan(
            charging, tuple(_priced(charging, path) for path in space.locked.paths)
        )
        self._true_space, self._space = space, replace(space, locked=locked)
        self._options, self._run = search_options(crew, options), run
        self._reference, self.prices = reference, Prices.guess(crew)
        self.incumbent = PlanIncumbent(
            space.locked, options.gap, partial(report_plan, run, snapshot)
        )
        self._best = PlanIncumbent(locked, options.gap, self._pass_on)
        self._kept = self._still_open(carried)
        if self._kept.is_closed:
            self._best.submit(self._kept)
        if fallback:
            self._best.submit(fallback.partial_plan(charging))
        elif self._best.solution.needs_repair and not locked.paths:
            self._best.submit(self._constructed([*carried.blocks.values()]))

    def solve(self, similar: tuple[Day, Prices] | None) -> None:
        """Until the gap is reached, the costs of changes included, or nothing improves any more.

        It starts from the multipliers of a `similar` day, if there is one.
        """
        run, crew = self._run, self._true_space.crew
        workload = relax_workload(crew, run.part(run.remaining * WORKLOAD_SHARE))
        prices = workload.prices if workload else self.prices
        prices = prices.with_those_of(crew.day, *similar) if similar else prices
        self.incumbent.submit_bound(workload and workload.bound)
        is_local = len(self._kept.uncovered) <= _MOST_MENDED * len(crew.day.trips)
        is_small = len(crew.day.trips) <= _FEW_TRIPS
        share = run if is_local else run.part(run.remaining * _BOUND_SHARE)
        relaxations = RelaxationHierarchy(
            self._true_space,
            self.incumbent,
            prices,
            self._options,
            share.heard_by(self.incumbent.notify),
        )
        steps: list[Callable[[], None]] = []
        if not self.incumbent.is_within_gap:
            steps.append(partial(relaxations.solve_levels, leaves_time=False))
        if is_local or is_small:
            steps.append(partial(self._mend, prices, run.part(run.remaining * _MENDING_SHARE)))
        # The first step is the caller's, so that another thread can join it when it is free.
        run.map(lambda step: step(), steps if run.threads > 1 else steps[::-1])

        self.prices = relaxations.prices

        def search(share: decomp.Run) -> DiveAndImprove:
            self._best.submit_bound(self.incumbent.bound)
            return DiveAndImprove(self._space, self._best, relaxations.prices, self._options, share)

        self._best.submit_bound(self.incumbent.bound)
        if self._best.is_within_gap and (is_local or is_small):
            return
        if is_small or not is_local:
            search(run).solve()
            return
        while relaxations.can_dive and not relaxations.strongest.is_done:
            if run.stopped or self.incumbent.is_within_gap:
                break
            search(run.part(run.remaining * _FIRST_STEPS_SHARE)).improve()
            relaxations.tighten()
        search(run).improve()

    def _pass_on(self, best: PlanIncumbent) -> None:
        plan = PartialPlan(self._true_space.crew, tuple(map(self._true_path, best.solution.paths)))
        self.incumbent.impose(plan, best.phase)

    def _still_open(self, carried: CarriedPlan) -> PartialPlan:
        """The earlier duties and waits that the space allows. Their vehicles may not join up."""
        space, crew = self._space, self._space.crew
        paths = [DutyPath.of(crew, *duty) for duty in carried.duties.values()]
        paths += (
            DutyPath.of(crew, depot, NO_DRIVER, (tuple(move),)) for depot, *move in carried.waits
        )
        listed = set(map(tuple, space.listed.T.tolist()))

        def is_open(path: DutyPath) -> bool:
            is_free = space.free[crew.day.trip[path.moves[1:]]].all(axis=0)
            return listed.issuperset(map(tuple, path.moves[:, ~is_free].T.tolist()))

        return PartialPlan(
            crew, tuple(dict.fromkeys([*space.locked.paths, *filter(is_open, paths)]))
        )

    def _constructed(self, blocks: Sequence[Chain]) -> PartialPlan:
        """Blocks near the earlier ones, with any duties."""
        space, crew, run = self._space, self._space.crew, self._run
        solver = VehicleSolver(
            TimeSpace(crew.day, reference=self._reference),
            np.flatnonzero(space.free),
            crew.fixed_vehicles,
            self._options,
            run.heard_by(None),
            [block for block in blocks if space.free[block.trips].all()],
        )
        solver.solve(VEHICLE_GAP, VEHICLE_EFFORT, run.remaining * _VEHICLE_SHARE)
        construction = DutyConstruction(space, self._options.seed, run)
        return construction.duties_for([*crew.fixed, *solver.blocks])

    def _mend(self, prices: Prices, run: decomp.Run) -> None:
        """Completes the duties that are kept, and takes the first steps of improvement."""
        space, best = self._space, self._best
        best.phase, is_whole = "mend", best.solution is self._kept and not self._kept.needs_repair
        for plan in (
            () if is_whole else mend(space, self._kept, prices, self._options, run.heard_by(None))
        ):
            best.submit(plan)
            if plan.rank[:2] <= best.solution.rank[:2]:
                break
        DiveAndImprove(space, best, prices, self._options, run).improve_briefly()


def _priced(crew: Crew, path: DutyPath) -> DutyPath:
    return DutyPath.of(crew, path.depot, path.kind, path.pieces)
