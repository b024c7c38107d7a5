"""One search for the cheapest rosters: first legal ones, then the chosen model."""

import math
from functools import partial
from typing import Literal

from decomp import Incumbent, Options, Run, conclude
from decomp.problems.rostering._formulation.master import Master
from decomp.problems.rostering._formulation.thiel import Enumeration
from decomp.problems.rostering._heuristics.annealing.annealer import Annealer, Staffing
from decomp.problems.rostering._heuristics.conflicts import waivers
from decomp.problems.rostering._pricing.employee import employees
from decomp.problems.rostering._pricing.network import NoRosterError, StoppedError
from decomp.problems.rostering._pricing.tasks import Tasks
from decomp.problems.rostering._report.results import Roster
from decomp.problems.rostering._solve.best import BestRosters
from decomp.problems.rostering._solve.matheuristic import Matheuristic

ModelName = Literal["generated", "extended", "combination"]

TIME_RAN_OUT = "Time ran out before the first roster."
_TOO_LITTLE_WORK = "There is too little work for all: see `least_hours` and `most_off_days`."


def search(
    best: BestRosters, run: Run, options: Options, model: ModelName, loops: int | None
) -> Roster:
    """Goes on from the start that `best` holds, if any."""
    try:
        annealer, first = _first_rosters(best, run, options.seed)
        heard, snapshot = run.heard_by(best.hear), partial(best.result, annealer.tasks)
        incumbent: Incumbent[Staffing]
        if model == "generated":
            (incumbent := Matheuristic(annealer, first, options, heard, snapshot)).solve()
        else:
            incumbent = Incumbent(Staffing(()), run=heard, snapshot=snapshot)
            _enumerate(annealer, incumbent, options, model, loops, run)
        bound = incumbent.bound
        if incumbent.cost < math.inf:
            return snapshot(incumbent.solution, bound)
        reason = TIME_RAN_OUT if run.stopped else None
        reason = _TOO_LITTLE_WORK if bound == math.inf else reason
    except StoppedError:
        bound, reason = -math.inf, TIME_RAN_OUT
    except NoRosterError as error:
        bound, verb = (math.inf, "exists") if error.is_proved else (-math.inf, "was found")
        reason = f"No legal roster {verb} for {error.person}."
    return best.start(bound) or Roster(conclude(None, bound)[0], best.problem, reason=reason)


def _first_rosters(best: BestRosters, run: Run, seed: int) -> tuple[Annealer, Staffing]:
    """Whoever has no legal roster gets waivers, unless cover is soft, as in a benchmark."""
    while not run.stopped:
        problem = best.problem
        annealer = Annealer(tasks := Tasks(problem), run)
        first = annealer.first(best.start_work(tasks), seed, run)
        barred = [p for p, person in enumerate(problem.people) if not tasks.may_do_fixed(person)]
        if barred and problem.soft_cover:
            raise NoRosterError(problem.people[barred[0]].id, is_proved=True)
        people = [] if problem.soft_cover else sorted({*first.illegal, *barred})
        if not (granted := [w for p in people for w in waivers(problem, problem.people[p], run)]):
            return annealer, first
        best.waive(granted)
    raise StoppedError


def _enumerate(
    annealer: Annealer,
    incumbent: Incumbent[Staffing],
    options: Options,
    model: ModelName,
    loops: int | None,
    run: Run,
) -> None:
    master = Master(employees(annealer.tasks, run))

    def keep(work: list[list[int]] | None, bound: float | None) -> None:
        if work is not None:
            incumbent.offer(staffing := annealer.judged(work), staffing.cost)
        incumbent.raise_bound(bound)
        incumbent.report("MIP")

    listed = Enumeration(master, keep, options.solver, run)
    listed.extended(loops) if model == "extended" else listed.combination()
