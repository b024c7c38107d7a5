"""The one call that schedules vehicles and duties."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import decomp
from decomp import Status
from decomp.problems.scheduling._checker import check
from decomp.problems.scheduling._day import Day
from decomp.problems.scheduling._plan import Plan
from decomp.problems.scheduling._publish import publish
from decomp.problems.scheduling._rules import Rules, read_rules
from decomp.problems.scheduling._search import Search
from decomp.problems.transit import Timetable, read_timetable

Method = Literal["integrated", "sequential"]

DEFAULT_GAP = 0.001
# For checking and writing the plan within the time limit.
_CLOSING_SECONDS_PER_TRIP = 1e-4


@dataclass(frozen=True)
class Schedule:
    """The outcome of `schedule`.

    Attributes:
        status: `partial` if trips are left uncovered, `unknown` if it stopped without a plan.
        plan: It has passed `check`.
        lower_bound: Proven: no plan that leaves out at most as many trips costs less.
        sequential_cost: What scheduling vehicles first costs, if that step ran to its end and
            covered as many trips.
        seconds: On the run's clock.
        timetable: What was scheduled; its `notes` say what was assumed.
        rules: What the plan obeys.
    """

    status: Status
    plan: Plan | None
    lower_bound: float | None
    sequential_cost: float | None
    seconds: float
    timetable: Timetable = field(repr=False)
    rules: Rules = field(repr=False)

    @property
    def cost(self) -> float | None:
        """The plan's cost."""
        return None if self.plan is None else self.plan.cost

    @property
    def gap(self) -> float | None:
        """The most that a better plan could save, as a share of the cost."""
        return decomp.relative_gap(self.cost, self.lower_bound)


def schedule(
    timetable: Timetable | str | os.PathLike[str],
    rules: Rules | str | Path = "standard",
    *,
    method: Method = "integrated",
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    solver: decomp.SolverName = "highs",
    run: decomp.Run | None = None,
) -> Schedule:
    """Schedules one day's vehicles and duties. Ctrl-C ends it with the best plan so far.

    Args:
        timetable: Or the path of a feed or folder, for `read_timetable` with its defaults.
        rules: Or a name or file, for `read_rules`.
        method: `sequential` fixes the blocks before the duties, and proves no bound.
        gap: Stop once the plan is proved to be within this share of the best possible.
        seed: For every random choice.
        solver: The back end for the small LPs that complete a plan.
        run: The time limit, threads and listener. Without a time limit, the search also stops
            when it no longer improves.

    Raises:
        InputError: If a file cannot be used.
    """
    if method not in ("integrated", "sequential"):
        raise ValueError(f"method must be integrated or sequential, not {method!r}")
    if not 0 <= gap < 1:
        raise ValueError(f"gap must be at least 0 and under 1, not {gap}")
    options = decomp.Options(master="proximal", solver=solver, seed=seed, dive_undos=0)
    run = run or decomp.Run()
    rules = rules if isinstance(rules, Rules) else read_rules(rules)
    timetable = timetable if isinstance(timetable, Timetable) else read_timetable(Path(timetable))
    return run.guard(lambda: _solve(Day(timetable, rules), method, gap, options, run))


def _solve(
    day: Day, method: Method, gap: float, options: decomp.Options, run: decomp.Run
) -> Schedule:
    timetable, rules = day.timetable, day.rules
    search = Search(
        day, options, run.part(run.remaining - _CLOSING_SECONDS_PER_TRIP * len(day.trips))
    )
    if method == "integrated":
        search.run_integrated(gap)
    else:
        search.run_sequential()
    best, bound, sequential = search.best, search.bound, search.sequential
    run.report("done", bound=bound, cost=best.cost if best.duties else None)
    if search.was_cut_short:
        return Schedule(Status.UNKNOWN, None, None, None, run.seconds, timetable, rules)

    plan = publish(best)
    faults = check(timetable, rules, plan)
    if bound is not None and bound > plan.cost + 1e-6:
        faults.append(f"it costs less than the bound {bound}")
    if faults:
        raise RuntimeError(f"the plan fails its check, which is a fault in decomp: {faults[0]}")
    if plan.uncovered:
        status = Status.PARTIAL
    elif bound is not None and math.isclose(bound, plan.cost, rel_tol=1e-6):
        status, bound = Status.OPTIMAL, plan.cost
    else:
        status = Status.FEASIBLE
    comparable = sequential is not None and len(sequential.uncovered) == len(best.uncovered)
    sequential_cost = sequential.cost if sequential and comparable else None
    return Schedule(status, plan, bound, sequential_cost, run.seconds, timetable, rules)
