"""The `decomp` command, and what a problem needs to add commands of its own.

A package registers a `click` command under the entry point group `decomp.commands`, and a
`Checker` for its results under `decomp.checkers`.
"""

import functools
import json
import math
import os
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, TypeAlias

import click

from decomp._errors import InputError
from decomp._progress import printable, progress_display
from decomp._result import Status
from decomp._run import Run
from decomp.files import read_text, write_text
from decomp.master import SolverError, SolverName, linear_solver

__all__ = ["Checker", "Job", "main", "solving_options"]

Checker: TypeAlias = Callable[[Path, Path, Mapping[str, Any]], list[str] | None]
"""Gets the input, and the result's path and content. Returns the broken rules, or `None` for a
result of another kind."""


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
        callback=_refuse_nan,
        metavar="SECONDS",
        help="Stop after so many seconds, with the best result.",
    )
    @click.option(
        "--threads",
        type=click.IntRange(1, 1024),
        metavar="N",
        help="By default one a core, up to 8.",
    )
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
        seed: int,
        solver: SolverName,
        quiet: bool,
        **own: object,
    ) -> None:
        with progress_display(quiet=quiet) as listener:
            run = Run(time_limit, threads or min(_cores(), 8), listener)
            _check_writable(out)
            if solver != "highs":
                linear_solver(solver, [], [])  # a missing licence is better found now than later
            status = run.guard(lambda: command(Job(out, run, seed, solver, quiet), **own))
        sys.exit(0 if status in (Status.OPTIMAL, Status.FEASIBLE) else 1)

    return with_job


def _refuse_nan(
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


class _Commands(click.Group):
    """Loads a problem's command only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted({*self.commands, *entry_points(group="decomp.commands").names})

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        for entry in entry_points(group="decomp.commands", name=cmd_name):
            self.add_command(entry.load(), cmd_name)
        return self.commands.get(cmd_name)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except (InputError, SolverError) as error:
            click.echo(f"Error: {printable(str(error))}", err=True)
            sys.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="transit-decomp")
def main() -> None:
    """Plan public transport by decomposition. Start with `decomp demo`."""
    # A thread back from a kernel would otherwise wait 5 ms for one that runs Python.
    sys.setswitchinterval(2e-4)


@main.command()
@click.argument("source", type=Path, metavar="INPUT")
@click.argument("result", type=Path, metavar="RESULT.json")
def check(source: Path, result: Path) -> None:
    """Verify a result against its input, and list each broken rule."""
    try:
        document = json.loads(read_text(result))
    except json.JSONDecodeError as error:
        raise InputError(
            result, f"this is not JSON: {error.msg}", f"line {error.lineno}"
        ) from error
    except RecursionError as error:
        raise InputError(result, "it is nested too deeply") from error
    for entry in entry_points(group="decomp.checkers") if isinstance(document, dict) else ():
        if (faults := entry.load()(source, result, document)) is not None:
            click.echo(printable("\n".join(faults) or "The result breaks no rule."))
            sys.exit(1 if faults else 0)
    raise InputError(result, "it is not a result in a format that this version knows")
