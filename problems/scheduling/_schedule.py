"""The calls that plan duties: with their vehicles, or for blocks that are given."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import get_args

import decomp
from decomp import InputError
from decomp.problems.scheduling._day import Chain, Day
from decomp.problems.scheduling._duties.crew import Crew
from decomp.problems.scheduling._integrated.draft import Draft
from decomp.problems.scheduling._integrated.methods import Method, Planner
from decomp.problems.scheduling._integrated.publish import limits_passed, publish
from decomp.problems.scheduling._integrated.scope import Scope
from decomp.problems.scheduling._integrated.split import Split
from decomp.problems.scheduling._integrated.start import THE_START, Start
from decomp.problems.scheduling._outcome import (
    RulesLike,
    Schedule,
    TimetableLike,
    before_closing,
    conclude,
    read_day,
)
from decomp.problems.scheduling._plan import Plan
from decomp.problems.scheduling._vehicles.given import given_blocks

DEFAULT_GAP = 0.001


def schedule(
    timetable: TimetableLike,
    rules: RulesLike = "standard",
    *,
    method: Method = "integrated",
    split: Split = "lines",
    start: Plan | None = None,
    lock: Collection[str] = (),
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    solver: decomp.SolverName = "highs",
    run: decomp.Run | None = None,
) -> Schedule:
    """Schedules one day's vehicles and duties. Ctrl-C ends it with the best plan so far.

    Args:
        timetable: Or the path of a feed or folder, for `read_timetable` with its defaults.
        rules: Or a name or file, for `read_rules`.
        method: `integrated` plans blocks and duties together. `sequential`, `flexible` and
            `crew-first` restrict the plan, and so prove no bound.
        split: How the blocks of a depot are divided into parts, if they are.
        start: A plan to improve, which may consist of blocks alone.
        lock: The ids of its blocks and duties that must stay as they are.
        gap: Stop once the plan is proved to be within this share of the best possible.
        seed: For every random choice.
        solver: The back end for LPs.
        run: The time limit, threads and listener. Without a time limit, the search also stops
            when it no longer improves.

    Raises:
        InputError: If a file cannot be used, or the rules or the start do not fit the timetable.
    """
    for name, given_name, names in ("method", method, Method), ("split", split, Split):
        if given_name not in (known := get_args(names)):
            raise ValueError(f"{name} must be one of {', '.join(known)}, not {given_name!r}")
    job, day = _Job(gap, seed, solver, run, split), read_day(timetable, rules)
    if not day.timetable.depots:
        raise ValueError("vehicles need a depot; without one, only `schedule_duties` applies")
    given = _checked(day, start, lock)
    fixed = {name: block for name, block in given.blocks.items() if name in lock} if given else {}
    return job.run.guard(lambda: job.solve(day, fixed, given, lock, method))


def schedule_duties(
    timetable: TimetableLike,
    rules: RulesLike = "standard",
    *,
    start: Plan | None = None,
    lock: Collection[str] = (),
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    solver: decomp.SolverName = "highs",
    run: decomp.Run | None = None,
) -> Schedule:
    """Schedules duties for the blocks of `start`, or else for those that the trips name.

    The arguments are those of `schedule`. The cost includes the vehicles, and the bound holds
    for these blocks.
    """
    job, day = _Job(gap, seed, solver, run), read_day(timetable, rules, trust_blocks=not start)
    given = _checked(day, start, lock)

    def solve() -> Schedule:
        blocks, notes = (given.blocks, []) if given else given_blocks(day, job.options, job.run)
        return job.solve(day, blocks, given, lock, None, *notes)

    return job.run.guard(solve)


def _checked(day: Day, start: Plan | None, lock: Collection[str]) -> Start | None:
    if isinstance(lock, str):
        raise TypeError("lock must be a collection of ids, not one text")
    if lock and start is None:
        raise InputError(THE_START, "there is none, so nothing can be locked")
    return None if start is None else Start(day, start, lock)


class _Job:
    def __init__(
        self,
        gap: float,
        seed: int,
        solver: decomp.SolverName,
        run: decomp.Run | None,
        split: Split = "lines",
    ) -> None:
        self.options = decomp.Options(solver=solver, seed=seed, gap=gap)
        self.run, self._split = run or decomp.Run(), split

    def solve(
        self,
        day: Day,
        fixed: Mapping[str, Chain],
        start: Start | None,
        lock: Collection[str],
        method: Method | None,
        *notes: str,
    ) -> Schedule:
        """Without a method, trips outside the fixed blocks stay uncovered."""
        crew, run = Crew(day, [*fixed.values()]), before_closing(day, self.run)
        duties = start.duties(crew) if start else {}
        locked = {work: name for name, work in duties.items() if name in lock}
        kept = (
            [one for name, own in start.outings.items() if name in lock for one in own]
            if start
            else []
        )
        scope = Scope.everything(Draft(crew, tuple(locked)), kept)
        planner = Planner(
            scope if method else scope.only(scope.listed),
            start.draft(crew) if start else Draft(crew),
            [*start.blocks.values()] if start else [],
            self.options,
            run,
        )
        was_cut_short = run.stopped and len(crew.possible) > 0
        planner.solve(method or "integrated", self.options.gap, self._split)

        best, sequential = planner.record.best, planner.sequential
        if best.excess:
            notes += (
                "No plan was found that keeps to the limits of the rules. "
                f"The nearest one misses {' and '.join(limits_passed(best))}.",
            )
        if best.excess or (was_cut_short and not best.duties):
            return conclude(day, None, None, self.run, *notes)
        plan = publish(best, dict(enumerate(fixed)), locked)
        outcome = conclude(day, plan, planner.record.bound, self.run, *notes)
        if sequential and sequential.rank[:2] == best.rank[:2]:
            return replace(outcome, sequential_cost=publish(sequential, {}, {}).cost)
        return outcome
