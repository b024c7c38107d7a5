"""The commands under `decomp classic`, and the checker of their results."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

import click

import decomp
from decomp import InputError, Status
from decomp.cli import Job, Search, check_claims, has_format, search_options, solving_options
from decomp.problems.classic import _binpack, _checkers, _gap, _lotsizing, _path, _pmedian, _vrptw
from decomp.problems.classic._instances import (
    Assignment,
    Location,
    LotSizing,
    Network,
    Packing,
    Routing,
)
from decomp.report import Page

Instance = TypeVar("Instance")
Plan = TypeVar("Plan")
Given_contra = TypeVar("Given_contra", contravariant=True)
Plan_co = TypeVar("Plan_co", covariant=True)


class _Formulation(Protocol[Given_contra, Plan_co]):
    def build(self, instance: Given_contra) -> decomp.Model: ...
    def first_duals(self, instance: Given_contra) -> list[float]: ...
    def first_columns(
        self, instance: Given_contra, model: decomp.Model
    ) -> list[decomp.Column] | None: ...
    def decode(self, instance: Given_contra, solution: decomp.Solution) -> Plan_co: ...


@dataclass(frozen=True)
class _Problem(Generic[Instance, Plan]):
    format: str
    key: str
    kind: type[Plan]
    read: Callable[[Path], Instance]
    judge: Callable[[Instance, Plan], _checkers.Verdict]

    def verified_cost(self, instance: Instance, plan: Plan, cost: float, bound: float) -> float:
        """A plan may cost less than its solution, which may hold a set-up that it does not use."""
        faults, true_cost = self.judge(instance, plan)
        slack = 1e-6 + 1e-8 * abs(cost)
        if faults or not bound - slack <= true_cost <= cost + slack:
            raise RuntimeError(f"the solution fails its check: {faults or true_cost}")
        return true_cost if true_cost < cost - slack else cost

    def solve(
        self, formulation: _Formulation[Instance, Plan], search: Search, source: Path
    ) -> Status:
        instance = self.read(source)
        try:
            model = formulation.build(instance)
        except ValueError as error:
            raise InputError(source, f"it is too large for the pricing: {error}") from error
        decomposition = decomp.Decomposition(
            model, search.options, duals=formulation.first_duals(instance)
        )
        result = decomposition.search(
            search.job.run,
            start=formulation.first_columns(instance, model),
            checkpoint=search.checkpoint,
        )
        plan = None
        if (found := result.solution) is not None:
            plan, bound = formulation.decode(instance, found), result.bound
            cost = self.verified_cost(
                instance, plan, found.cost, -math.inf if bound is None else bound
            )
            result = replace(result, solution=replace(found, cost=cost))
        return search.deliver(self.format, result, {self.key: plan})


_GAP = _Problem(
    "decomp-gap/1", "assignment", list[int], Assignment.read, _checkers.check_assignment
)
_BINPACK = _Problem(
    "decomp-binpack/1", "bins", list[list[int]], Packing.read, _checkers.check_packing
)
_VRPTW = _Problem("decomp-vrptw/1", "routes", list[list[int]], Routing.read, _checkers.check_routes)
_LOTSIZING = _Problem(
    "decomp-lotsizing/1",
    "production",
    list[list[float]],
    LotSizing.read,
    _checkers.check_production,
)
_PMEDIAN = _Problem(
    "decomp-pmedian/1", "assignment", list[int], Location.read, _checkers.check_medians
)
_PATH = _Problem("decomp-path/1", "path", list[int], Network.read, _checkers.check_path)

_input = click.argument("source", type=Path, metavar="INPUT")


@click.group("classic")
def classic_command() -> None:
    """Solve a textbook problem from a benchmark library's file."""


@classic_command.command()
@_input
@search_options
def gap(search: Search, source: Path) -> Status:
    """Generalised assignment, minimising: an OR-Library file."""
    return _GAP.solve(_gap, search, source)


@classic_command.command()
@_input
@search_options
def binpack(search: Search, source: Path) -> Status:
    """Bin packing: a BPPLIB file."""
    return _BINPACK.solve(_binpack, search, source)


@classic_command.command()
@_input
@search_options
def vrptw(search: Search, source: Path) -> Status:
    """Vehicle routing with time windows: a Solomon file."""
    return _VRPTW.solve(_vrptw, search, source)


@classic_command.command()
@_input
@search_options
def lotsizing(search: Search, source: Path) -> Status:
    """Capacitated lot sizing with set-up times: a file of Trigeiro's."""
    return _LOTSIZING.solve(_lotsizing, search, source)


@classic_command.command()
@_input
@search_options
def pmedian(search: Search, source: Path) -> Status:
    """The capacitated p-median problem: an OR-Library pmedcap file."""
    return _PMEDIAN.solve(_pmedian, search, source)


@classic_command.command()
@_input
@solving_options
def path(job: Job, source: Path) -> Status:
    """A shortest path with resource limits: an OR-Library rcsp or SPPRCLIB file."""
    network = Network.read(source)
    paths = _path.solve(network, job.run)
    cost = float(paths.costs[0]) if len(paths) else None
    if cost is None:
        status, nodes = Status.INFEASIBLE if paths.exact else Status.UNKNOWN, None
    else:
        status = Status.OPTIMAL if paths.exact else Status.FEASIBLE
        nodes = _path.decode(network, paths)
        _PATH.verified_cost(network, nodes, cost, bound=cost)
    bound = paths.bound if math.isfinite(paths.bound) else None
    page = Page(
        job.title, status, cost, bound, {"Path": " ".join(map(str, nodes))} if nodes else {}
    )
    return job.deliver(_PATH.format, page, {"labels": paths.labels, "path": nodes})


def check_file(source: Path, result: Path, document: Mapping[str, Any]) -> list[str] | None:
    problems: tuple[_Problem[Any, Any], ...] = _GAP, _BINPACK, _VRPTW, _LOTSIZING, _PMEDIAN, _PATH
    for problem in problems:
        if has_format(result, document, problem.format):
            judge = partial(problem.judge, problem.read(source))
            return check_claims(result, document, problem.key, problem.kind, judge)
    return None
