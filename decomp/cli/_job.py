"""What every solving command has: its options, its progress display and its result file."""

import functools
import json
import math
import os
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import click

from decomp._errors import InputError
from decomp._result import Status
from decomp._run import Run
from decomp.cli._progress import printable, progress_display
from decomp.files import write_text
from decomp.master import SolverName, linear_solver

scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="A Dask scheduler whose workers take part."
)


@dataclass(frozen=True)
class Job:
    """The options that every solving command has."""

    out: Path
    run: Run
    seed: int
    solver: SolverName
    quiet: bool

    def say(self, text: str) -> None:
        """Prints for the user, unless they asked for quiet."""
        if not self.quiet:
            click.echo(printable(text))

    def within(self, folder: str) -> "Job":
        """The same job with its results in a sub-folder."""
        _check_writable(self.out / folder)
        return replace(self, out=self.out / folder)

    def write_result(
        self, format: str, status: Status, cost: float | None, details: Mapping[str, object]
    ) -> None:
        """Writes result.json. `details` holds the bound and the problem's own keys."""
        common = {"format": format, "status": status, "cost": cost}
        document = {**common, "seconds": round(self.run.seconds, 3), **details}
        text = json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False)
        write_text(self.out / "result.json", text + "\n")


def solving_options(command: Callable[..., Status]) -> Callable[..., None]:
    """Adds the common options to a command, which gets them as a `Job` and returns its status.

    Also shows progress, lets Ctrl-C cancel the job's run, and sets the exit status.
    """

    @click.option(
        "--out",
        type=Path,
        default="out",
        show_default=True,
        metavar="DIR",
        help="Where results go.",
    )
    @click.option(
        "--time-limit",
        type=click.FloatRange(0),
        callback=refuse_nan,
        metavar="SECONDS",
        help="Stop after so many seconds, with the best result.",
    )
    @click.option(
        "--threads",
        type=click.IntRange(1, 1024),
        metavar="N",
        help="By default one a core, up to 8.",
    )
    @scheduler_option
    @click.option(
        "--seed", type=click.IntRange(0, 2**63), default=0, metavar="N", help="For random choices."
    )
    @click.option(
        "--solver",
        type=click.Choice(["highs", "gurobi"]),
        default="highs",
        help="For LPs and MIPs.",
    )
    @click.option("--quiet", is_flag=True, help="Print nothing but errors.")
    @functools.wraps(command)
    def with_job(
        out: Path,
        time_limit: float | None,
        threads: int | None,
        scheduler: str | None,
        seed: int,
        solver: SolverName,
        quiet: bool,
        **own: object,
    ) -> None:
        with progress_display(quiet=quiet) as listener:
            run = Run(time_limit, threads or min(_cores(), 8), listener, scheduler=scheduler)
            _check_writable(out)
            if solver != "highs":
                linear_solver(solver, [], [])  # a missing licence is better found now than later
            status = run.guard(lambda: command(Job(out, run, seed, solver, quiet), **own))
        sys.exit(0 if status in (Status.OPTIMAL, Status.FEASIBLE) else 1)

    return with_job


def refuse_nan(
    _context: click.Context, _option: click.Parameter, value: float | None
) -> float | None:
    if value is not None and math.isnan(value):
        raise click.BadParameter("it must be a number.")
    return value


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _check_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(folder, f"results cannot be written there: {error.strerror}") from error
