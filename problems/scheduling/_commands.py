"""The commands `schedule` and `demo`."""

import datetime as dt
from importlib.resources import files
from pathlib import Path

import click

from decomp import InputError, Status
from decomp.cli import Job, solving_options
from decomp.files import read_text, write_text
from decomp.problems.scheduling._report import Report
from decomp.problems.scheduling._result_file import FORMAT, Selection, details
from decomp.problems.scheduling._rules import Rules, read_rules
from decomp.problems.scheduling._schedule import DEFAULT_GAP, Method, Schedule, schedule
from decomp.problems.transit import read_timetable

_DEMO_GAP = 0.01
_NOTHING = "The run stopped before it had a plan."


@click.command("schedule")
@click.argument("source", type=Path, metavar="INPUT")
@click.option(
    "--rules",
    default="standard",
    show_default=True,
    metavar="NAME_OR_FILE",
    help="Costs and duty rules.",
)
@click.option(
    "--method",
    type=click.Choice(["integrated", "sequential"]),
    default="integrated",
    help="Sequential plans the vehicles first, for comparison.",
)
@click.option(
    "--gap",
    type=click.FloatRange(0, 100, max_open=True),
    default=100 * DEFAULT_GAP,
    metavar="PERCENT",
    help=f"Stop when proved this close to the best plan; by default {100 * DEFAULT_GAP:g}.",
)
@click.option(
    "--date",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="YYYY-MM-DD",
    help="By default a feed's busiest.",
)
@click.option(
    "--routes", multiple=True, metavar="A,B", help="Only these routes, by id or short name."
)
@click.option(
    "--route-type",
    "route_types",
    type=int,
    multiple=True,
    metavar="N",
    help="A GTFS route type; may be repeated. By default buses.",
)
@click.option("--depots", type=Path, metavar="FILE", help="A table of depot,lat,lon.")
@click.option("--deadheads", type=Path, metavar="FILE", help="A table of from,to,minutes.")
@solving_options
def schedule_command(
    job: Job,
    source: Path,
    rules: str,
    method: Method,
    gap: float,
    date: dt.datetime | None,
    routes: tuple[str, ...],
    route_types: tuple[int, ...],
    depots: Path | None,
    deadheads: Path | None,
) -> Status:
    """Plan vehicles and duties for a GTFS feed or a timetable folder."""
    if not gap >= 0:
        raise InputError("--gap", "it must be a number")
    agreed = read_rules(rules)
    chosen = tuple(name.strip() for group in routes for name in group.split(",") if name.strip())
    try:
        timetable = read_timetable(
            source,
            date=date.date() if date else None,
            routes=chosen,
            route_types=route_types,
            depots=depots,
            deadheads=deadheads,
            run=job.run,
        )
    except TimeoutError:
        return _deliver(job, None, agreed, Selection())
    selection = Selection(
        date=timetable.date,
        routes=chosen,
        route_types=route_types,
        depots=read_text(depots) if depots else None,
        deadheads=read_text(deadheads) if deadheads else None,
    )
    outcome = schedule(
        timetable,
        agreed,
        method=method,
        gap=gap / 100,
        seed=job.seed,
        solver=job.solver,
        run=job.run,
    )
    return _deliver(job, outcome, agreed, selection)


@click.command("demo")
@solving_options
def demo_command(job: Job) -> Status:
    """Plan vehicles and duties for a small, invented town."""
    folder = job.out / "demo-timetable"
    folder.mkdir(exist_ok=True)
    for table in (files(__package__) / "example").iterdir():
        # A copy that is already there may hold the user's own changes.
        if not (folder / table.name).exists():
            write_text(folder / table.name, table.read_text(encoding="utf-8"))
    job.say(f"Scheduling the timetable in {folder}.")
    outcome = schedule(folder, gap=_DEMO_GAP, seed=job.seed, solver=job.solver, run=job.run)
    return _deliver(job, outcome, outcome.rules, Selection())


def _deliver(job: Job, outcome: Schedule | None, rules: Rules, selection: Selection) -> Status:
    own_keys = details(outcome, rules, selection)
    if outcome is None or outcome.plan is None:
        job.write_result(FORMAT, Status.UNKNOWN, None, own_keys)
        job.say(_NOTHING)
        return Status.UNKNOWN
    report = Report(outcome, outcome.plan)
    job.write_result(FORMAT, outcome.status, outcome.cost, own_keys)
    write_text(job.out / "blocks.csv", report.blocks_table())
    write_text(job.out / "duties.csv", report.duties_table())
    job.say(f"\n{report.summary()}\n\nWrote result.json, blocks.csv and duties.csv to {job.out}.")
    return outcome.status
