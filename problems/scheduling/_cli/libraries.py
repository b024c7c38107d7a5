"""Solves and checks the files of published benchmarks, whose results count things from 0."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NotRequired

import numpy as np
from pydantic import ValidationError
from typing_extensions import TypedDict

import decomp
from decomp import InputError, Status
from decomp.cli import check_claims, has_format
from decomp.files import explain
from decomp.problems.scheduling._checker import Inspection
from decomp.problems.scheduling._cli.inputs import Inputs
from decomp.problems.scheduling._libraries import austrian, depots
from decomp.problems.scheduling._libraries.crews import Tasks
from decomp.problems.scheduling._libraries.pepin import Matrix
from decomp.problems.scheduling._outcome import Schedule, judged
from decomp.problems.scheduling._plan import Block, Plan, Uncovered
from decomp.problems.scheduling._rules import Rules, read_rules
from decomp.problems.scheduling._schedule import schedule_duties
from decomp.problems.scheduling._schedule_vehicles import schedule_vehicles
from decomp.problems.scheduling._vehicles.solver import VehicleSolver
from decomp.problems.transit import Timetable
from decomp.report import Page

_MATRIX, _DEPOTS, _LEGS, _CREWS = (
    f"decomp-{name}/1" for name in ("matrix", "depots", "legs", "crews")
)
_IDLE_NODES = 1000


class _Block(TypedDict):
    depot: int
    trips: list[int]


class _Duty(TypedDict):
    type: NotRequired[str]
    tasks: list[int]


def for_vehicles(source: Path) -> Callable[[Inputs], Status] | None:
    return {".inp": _solve_matrix, ".txt": _solve_depots}.get(_suffix(source))


def for_duties(source: Path) -> Callable[[Inputs, int | None], Status] | None:
    return {".json": _solve_legs, ".txt": _solve_crews}.get(_suffix(source))


def _suffix(source: Path) -> str:
    return "" if source.is_dir() else Path(source.name.lower().removesuffix(".gz")).suffix


def _solve_matrix(inputs: Inputs) -> Status:
    job, matrix = inputs.job, Matrix.read(inputs.source)
    network, order = matrix.network()
    options = decomp.Options(solver=job.solver, seed=job.seed)
    solver = VehicleSolver(network, np.arange(len(order)), (), options, job.run)
    solver.solve(inputs.gap or 0)
    blocks = [(fleet, order[trips].tolist()) for fleet, trips in solver.best]
    if job.run.stopped and not blocks:
        return _deliver(inputs, _MATRIX, Status.UNKNOWN, None, None, blocks=[], uncovered=[])
    left_out = np.setdiff1d(order, [trip for _, trips in blocks for trip in trips]).tolist()
    faults, cost = matrix.judge(blocks, left_out)
    status, bound = judged(cost, solver.bound_for(len(left_out)), faults, is_whole=not left_out)
    job.run.report("done", bound=bound, cost=cost)
    listed = [_Block(depot=depot, trips=trips) for depot, trips in blocks]
    return _deliver(inputs, _MATRIX, status, cost, bound, blocks=listed, uncovered=left_out)


def _solve_depots(inputs: Inputs) -> Status:
    timetable = depots.read_depots_file(inputs.source)
    outcome = schedule_vehicles(timetable, depots.RULES, decomposition="fifo", **inputs.settings(0))
    blocks = outcome.plan.blocks if outcome.plan else ()
    listed = [_Block(depot=int(block.depot), trips=[*map(int, block.trips)]) for block in blocks]
    return _deliver_outcome(inputs, _DEPOTS, outcome, blocks=listed)


def _solve_legs(inputs: Inputs, crews: int | None) -> Status:
    inputs.refuse(rules=False, crews=crews is not None)
    rules, timetable = inputs.rules("austrian"), austrian.read_legs(inputs.source)
    outcome = schedule_duties(timetable, rules, **inputs.settings(0))
    duties = austrian.tasks_of(timetable, outcome.plan) if outcome.plan else []
    listed = [_Duty(type=kind, tasks=tasks) for kind, tasks in duties]
    return _deliver_outcome(
        inputs,
        _LEGS,
        outcome,
        duties=listed,
        rules=rules.model_dump(mode="json", exclude_none=True),
    )


def _solve_crews(inputs: Inputs, crews: int | None) -> Status:
    inputs.refuse()
    job, tasks = inputs.job, Tasks.read(inputs.source)
    if crews is None:
        raise InputError(inputs.source, "the number of duties is not in the file; give --crews")
    patience = _IDLE_NODES if job.run.remaining == np.inf else None
    options = decomp.Options(
        solver=job.solver, seed=job.seed, gap=inputs.gap or 0, patience=patience
    )
    result, duties = tasks.solve(crews, options, job.run)
    if result.cost is not None:
        judged(result.cost, result.bound, tasks.judge(crews, duties)[0], is_whole=True)
    listed = [_Duty(tasks=duty) for duty in duties]
    return _deliver(
        inputs, _CREWS, result.status, result.cost, result.bound, crews=crews, duties=listed
    )


def _deliver_outcome(inputs: Inputs, format: str, outcome: Schedule, **keys: Any) -> Status:
    left_out = sorted(int(entry.trip) for entry in outcome.plan.uncovered) if outcome.plan else []
    return _deliver(
        inputs,
        format,
        outcome.status,
        outcome.cost,
        outcome.lower_bound,
        **keys,
        uncovered=left_out,
    )


def _deliver(
    inputs: Inputs,
    format: str,
    status: Status,
    cost: float | None,
    bound: float | None,
    **keys: Any,
) -> Status:
    job = inputs.job
    counts = {
        key.title(): f"{len(own):,}" for key, own in keys.items() if isinstance(own, list) and own
    }
    return job.deliver(format, Page(job.title, status, cost, bound, counts), keys)


def check_file(source: Path, path: Path, document: Mapping[str, Any]) -> list[str] | None:
    """The `Checker` for these results."""
    left_out, crews = document.get("uncovered", []), document.get("crews", 0)
    known = next(
        (own for own in (_MATRIX, _DEPOTS, _LEGS, _CREWS) if has_format(path, document, own)), None
    )
    if known is None:
        return None
    if not isinstance(left_out, list) or {type(crews), *map(type, left_out)} != {int}:
        raise InputError(path, "crews and uncovered must hold whole numbers")

    def claims(key: str, kind: Any, judge: Callable[[Any], tuple[list[str], float]]) -> list[str]:
        return check_claims(path, document, key, kind, judge, is_partial=bool(left_out))

    if known == _MATRIX:
        judge = Matrix.read(source).judge
        return claims(
            "blocks",
            list[_Block],
            lambda blocks: judge([(b["depot"], b["trips"]) for b in blocks], left_out),
        )
    if known == _DEPOTS:
        return claims(
            "blocks",
            list[_Block],
            lambda blocks: _judge_blocks(depots.read_depots_file(source), blocks, left_out),
        )
    if known == _CREWS:
        return claims(
            "duties",
            list[_Duty],
            lambda duties: Tasks.read(source).judge(crews, [d["tasks"] for d in duties]),
        )
    try:
        rules = (
            Rules.model_validate(document["rules"])
            if "rules" in document
            else read_rules("austrian")
        )
    except ValidationError as error:
        raise InputError(path, explain(error), "rules") from error
    return claims(
        "duties",
        list[_Duty],
        lambda duties: _judge_legs(austrian.read_legs(source), rules, duties, left_out),
    )


def _judge_blocks(
    timetable: Timetable, listed: list[_Block], left_out: list[int]
) -> tuple[list[str], float]:
    blocks = (
        Block(str(k), str(own["depot"]), tuple(map(str, own["trips"])))
        for k, own in enumerate(listed)
    )
    plan = Plan(tuple(blocks), (), tuple(Uncovered(str(trip), "") for trip in left_out), 0)
    return _judge(timetable, depots.RULES, plan, drivers=False)


def _judge_legs(
    timetable: Timetable, rules: Rules, duties: list[_Duty], left_out: list[int]
) -> tuple[list[str], float]:
    count = len(timetable.trips)
    if sorted([*left_out, *(task for duty in duties for task in duty["tasks"])]) != list(
        range(count)
    ):
        return [f"The legs 0 to {count - 1} are not driven or left out exactly once each."], 0
    typed = [(duty.get("type", next(iter(rules.duty_types), "")), duty["tasks"]) for duty in duties]
    return _judge(timetable, rules, austrian.plan_of(timetable, typed, left_out), drivers=True)


def _judge(
    timetable: Timetable, rules: Rules, plan: Plan, *, drivers: bool
) -> tuple[list[str], float]:
    cost = Inspection(timetable, rules, plan, drivers=drivers).cost
    return Inspection(timetable, rules, replace(plan, cost=cost), drivers=drivers).faults, cost
