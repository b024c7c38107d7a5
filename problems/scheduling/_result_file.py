"""result.json: the plan, and all that `decomp check` needs besides the input itself."""

import datetime as dt
import io
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

import decomp
from decomp import InputError, Status
from decomp.problems.scheduling._checker import check
from decomp.problems.scheduling._plan import Block, Duty, Piece, Plan, Uncovered
from decomp.problems.scheduling._rules import Rules, explain, read_rules
from decomp.problems.scheduling._schedule import Schedule
from decomp.problems.transit import Timetable, format_clock, parse_clock, read_timetable

_NAME = "decomp-schedule"
FORMAT = f"{_NAME}/1"

_Clock = Annotated[int, BeforeValidator(lambda value: parse_clock(str(value)))]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


class Selection(_Record):
    """How the input was read. The two tables are kept as text, so that the result stands alone."""

    date: dt.date | None = None
    routes: tuple[str, ...] = ()
    route_types: tuple[int, ...] = ()
    depots: str | None = None
    deadheads: str | None = None


class _Piece(_Record):
    block: str
    start: _Clock
    end: _Clock


class _Duty(_Record):
    id: str
    depot: str
    type: str
    pieces: tuple[_Piece, ...]


class _Result(_Record):
    status: Status | None = None
    cost: float | None
    lower_bound: float | None = None
    input: Selection = Selection()
    rules: Rules | None = None
    blocks: tuple[Block, ...]
    duties: tuple[_Duty, ...]
    uncovered: tuple[Uncovered, ...] = ()

    def plan(self) -> Plan:
        duties = (
            Duty(d.id, d.depot, d.type, tuple(Piece(p.block, p.start, p.end) for p in d.pieces))
            for d in self.duties
        )
        return Plan(self.blocks, tuple(duties), self.uncovered, self.cost or 0.0)


def details(outcome: Schedule | None, rules: Rules, selection: Selection) -> dict[str, object]:
    """The problem's own keys; without an outcome, those of a run that stopped while reading."""
    plan = (outcome.plan if outcome else None) or Plan((), (), (), 0.0)
    duties = [asdict(duty) for duty in plan.duties]
    for piece in (piece for duty in duties for piece in duty["pieces"]):
        piece.update(start=format_clock(piece["start"]), end=format_clock(piece["end"]))
    return {
        "lower_bound": outcome.lower_bound if outcome else None,
        "sequential_cost": outcome.sequential_cost if outcome else None,
        "notes": outcome.timetable.notes if outcome else (),
        "input": selection.model_dump(mode="json"),
        "rules": rules.model_dump(mode="json", exclude_none=True),
        "blocks": [asdict(block) for block in plan.blocks],
        "duties": duties,
        "uncovered": [asdict(entry) for entry in plan.uncovered],
    }


def check_file(source: Path, path: Path, document: Mapping[str, Any]) -> list[str] | None:
    """The `Checker` for schedules. It also takes other programs' plans, under `standard`."""
    given = str(document.get("format"))
    if given.startswith(f"{_NAME}/") and given != FORMAT:
        raise InputError(path, f"the format {given} is not known to this version of decomp")
    if given != FORMAT and not {"blocks", "duties"} <= document.keys():
        return None
    try:
        result = _Result.model_validate(document)
    except ValidationError as error:
        raise InputError(path, explain(error)) from error
    if result.cost is None:
        return ["result: it holds no plan"]
    faults = check(_timetable(source, result.input), result.rules or read_rules(), result.plan())
    return faults + _false_claims(result, result.cost)


def _timetable(source: Path, selection: Selection) -> Timetable:
    depots, deadheads = (
        None if text is None else io.StringIO(text)
        for text in (selection.depots, selection.deadheads)
    )
    return read_timetable(
        source,
        date=selection.date,
        routes=selection.routes,
        route_types=selection.route_types,
        depots=depots,
        deadheads=deadheads,
    )


def _false_claims(result: _Result, cost: float) -> list[str]:
    bound, status = result.lower_bound, result.status
    gap = decomp.relative_gap(cost, bound)
    claims = {
        "the lower bound exceeds the cost": bound is not None and bound > cost + 0.005,
        "it is called optimal, but the bound does not reach the cost": (
            status == Status.OPTIMAL and (gap is None or gap > 1e-5)
        ),
        "trips are uncovered, but the status is not partial": (
            bool(result.uncovered) and status != Status.PARTIAL
        ),
        "it is called partial, but no trip is uncovered": (
            status == Status.PARTIAL and not result.uncovered
        ),
        f"it is called {status}, but holds a plan": status in (Status.INFEASIBLE, Status.UNKNOWN),
    }
    return [f"result: {claim}" for claim, made in claims.items() if made]
