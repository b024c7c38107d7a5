"""The command `solve`, and the checker of its results."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import click

import decomp
from decomp import InputError, Status
from decomp.cli import Search, check_claims, has_format, search_options
from decomp.compact import Reformulation, read_blocks, read_program
from decomp.problems.mip._checker import check

FORMAT = "decomp-solve/1"


@click.command("solve")
@click.argument("source", type=Path, metavar="MODEL")
@click.option(
    "--dec", type=Path, required=True, metavar="FILE", help="The blocks, in GCG's format."
)
@search_options
def solve_command(search: Search, source: Path, dec: Path) -> Status:
    """Solve an LP or MPS model by branch-and-price on its blocks."""
    program = read_program(source)
    reformulation = Reformulation(program, read_blocks(dec, program), search.job.solver)
    search.job.say("\n".join(reformulation.notes))
    try:
        result = decomp.solve(
            reformulation.model, search.options, search.job.run, checkpoint=search.checkpoint
        )
    except decomp.UnboundedError as error:
        raise InputError(source, "the model is unbounded, or has no whole solution") from error
    values = None
    if result.solution is not None:
        found = zip(program.names, reformulation.values(result.solution).tolist(), strict=True)
        values = {
            name: int(value) if value.is_integer() else value for name, value in found if value
        }
        if faults := check(program, values)[0]:
            raise InputError(
                source, f"it is scaled too badly to solve within tolerances. {faults[0]}"
            )
    return search.deliver(FORMAT, result, {"values": values}, maximise=program.maximise)


def check_file(source: Path, result: Path, document: Mapping[str, Any]) -> list[str] | None:
    if not has_format(result, document, FORMAT):
        return None
    program = read_program(source)
    judge = partial(check, program)
    return check_claims(
        result, document, "values", dict[str, float], judge, maximise=program.maximise
    )
