"""The command itself, and `decomp check`."""

import sys
from collections.abc import Callable, Mapping
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, TypeAlias

import click

from decomp._errors import InputError
from decomp.cli._progress import printable
from decomp.cli._report import report_command
from decomp.files import read_json
from decomp.master import SolverError

Checker: TypeAlias = Callable[[Path, Path, Mapping[str, Any]], list[str] | None]
"""Gets the input, and the result's path and content. Returns the broken rules, or `None` for a
result of another kind."""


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


main.add_command(report_command)


@main.command()
@click.argument("source", type=Path, metavar="INPUT")
@click.argument("result", type=Path, metavar="RESULT.json")
def check(source: Path, result: Path) -> None:
    """Verify a result against its input, and list each broken rule."""
    document = read_json(result)
    for entry in entry_points(group="decomp.checkers") if isinstance(document, dict) else ():
        if (faults := entry.load()(source, result, document)) is not None:
            click.echo(printable("\n".join(faults) or "The result breaks no rule."))
            sys.exit(1 if faults else 0)
    raise InputError(result, "it is not a result in a format that this version knows")
