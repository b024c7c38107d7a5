"""What every solving command has: its options, its progress display and its result file."""

import functools
import json
import math
import os
import shutil
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import click

from decomp._errors import InputError
from decomp._history import History
from decomp._result import Status
from decomp._run import Run
from decomp.cli._progress import printable, progress_display
from decomp.files import make_folder, write_bytes, write_text
from decomp.files._text import noting_reads
from decomp.master import SolverName, linear_solver
from decomp.report import Page
from decomp.report._sheet import workbook

_LEAST_ROOM = 16 << 20
_CELLS_A_SECOND = 60_000  # of a workbook, which must not hold up the end of a run
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="A Dask scheduler whose workers take part."
)


@dataclass(frozen=True)
class Job:
    """The options that every solving command has.

    Attributes:
        source: The command's argument of that name, which the result remembers.
        history: The run's events so far.
    """

    out: Path
    run: Run
    seed: int
    solver: SolverName
    quiet: bool
    source: Path | None = None
    history: History = field(default_factory=History)
    _inputs: set[Path] = field(default_factory=set, repr=False)

    @property
    def title(self) -> str:
        """For a page that has none of its own."""
        return self.source.name if self.source else "Result"

    def say(self, text: str) -> None:
        """Prints for the user, unless they asked for quiet."""
        if not self.quiet:
            click.echo(printable(text))

    def within(self, folder: str) -> "Job":
        """The same job with its results in a sub-folder."""
        _check_writable(self.out / folder)
        history = History()
        run = self.run.also_heard_by(history)
        return replace(self, out=self.out / folder, run=run, history=history)

    def write(self, name: str, content: str | bytes) -> str:
        """Writes a file among the results, and returns its name: a new one if it was an input."""
        path = self.out / name
        while path.resolve() in self._inputs:
            path = path.with_stem(f"{path.stem}-new")
        make_folder(path.parent)
        write_bytes(path, content) if isinstance(content, bytes) else write_text(path, content)
        return path.relative_to(self.out).as_posix()

    def write_result(
        self,
        format: str,
        page: Page,
        details: Mapping[str, object],
        files: Mapping[str, str] | None = None,
    ) -> str:
        """Writes result.json, the page's tables, any other files and the report.

        The page gives the status, the cost and the lower bound. `details` holds the problem's
        own keys. Returns the sentence that names what was written.
        """
        common: dict[str, object] = {"format": format, "status": page.status, "cost": page.cost}
        source = self.source and str(
            self.source.absolute() if self.source.exists() else self.source
        )
        common |= {"lower_bound": page.bound, "seconds": round(self.run.seconds, 3)}
        document = {**common, "source": source, **details}
        write_text(self.out / "result.json", _as_json(document))
        self.history.write_csv(self.out / "history.csv")
        names = ["result.json", self.write("report.html", page.html(self.history))]
        names += [self.write(f"{name}.csv", sheet.csv()) for name, sheet in page.sheets.items()]
        cells = sum(len(own.header) * len(own.rows) for own in page.sheets.values())
        if cells and cells < _CELLS_A_SECOND * (self.run.remaining + 0.5):
            names.append(self.write("tables.xlsx", workbook(page.sheets)))
        elif (stale := self.out / "tables.xlsx").resolve() not in self._inputs:
            stale.unlink(missing_ok=True)
        names += [self.write(name, own).split("/")[0] for name, own in (files or {}).items()]
        *first, last = dict.fromkeys(names)
        return f"Wrote {', '.join(first)} and {last} to {self.out}."

    def deliver(
        self,
        format: str,
        page: Page,
        details: Mapping[str, object],
        files: Mapping[str, str] | None = None,
    ) -> Status:
        """As `write_result`, but it tells the user the headline, and returns the status."""
        self.run.report("done", bound=page.bound, cost=page.cost)
        written = self.write_result(format, page, details, files)
        self.say(f"\n{page.text()}\n\n{written}")
        return page.status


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
        **own: Any,
    ) -> None:
        with progress_display(quiet=quiet) as listener, noting_reads() as inputs:
            run = Run(time_limit, threads or min(_cores(), 8), listener, scheduler=scheduler)
            _check_writable(out)
            if solver != "highs":
                linear_solver(solver, [], [])  # a missing licence is better found now than later
            inputs.update(path.resolve() for path in own.values() if isinstance(path, Path))
            run, source = run.also_heard_by(history := History()), own.get("source")
            job = Job(out, run, seed, solver, quiet, source, history, inputs)
            status = run.guard(lambda: command(job, **own))
        sys.exit(0 if status in (Status.OPTIMAL, Status.FEASIBLE) else 1)

    return with_job


def refuse_nan(
    _context: click.Context, _option: click.Parameter, value: float | None
) -> float | None:
    if value is not None and math.isnan(value):
        raise click.BadParameter("it must be a number.")
    return value


def _as_json(document: Mapping[str, object]) -> str:
    """A line for each key and each of its items. `indent` would take the slow encoder."""
    encode, members = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode, []
    for key, value in document.items():
        if value and isinstance(value, dict):
            text = "{\n  " + ",\n  ".join(encode({k: v})[1:-1] for k, v in value.items()) + "\n }"
        elif value and isinstance(value, list | tuple):
            text = "[\n  " + ",\n  ".join(map(encode, value)) + "\n ]"
        else:
            text = encode(value)
        members.append(f" {encode(key)}: {text}")
    return "{\n" + ",\n".join(members) + "\n}\n"


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _check_writable(folder: Path) -> None:
    make_folder(folder)
    if (free := shutil.disk_usage(folder).free) < _LEAST_ROOM:
        raise InputError(folder, f"results need {_LEAST_ROOM >> 20} MiB, but {free >> 20} are free")
