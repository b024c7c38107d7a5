"""The command `solve`, and the checker of its results."""

from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import click

import decomp
from decomp import InputError, Status
from decomp.cli import Job, Search, check_claims, has_format, search_options
from decomp.compact import (
    Program,
    Structure,
    find_blocks,
    read_blocks,
    read_program,
    read_smps,
    solve,
)
from decomp.problems.mip._checker import check

FORMAT = "decomp-solve/1"
_DETECTION_SHARE = 0.2  # of the time, at most
_SHOWN = 3  # of the structures found

_Blocks = Mapping[str, Iterable[str | int]]


@click.command("solve")
@click.argument("source", type=Path, metavar="MODEL")
@click.option(
    "--dec",
    type=Path,
    metavar="FILE",
    help="The blocks, as GCG's .dec or .blk. By default they are found.",
)
@search_options
def solve_command(search: Search, source: Path, dec: Path | None) -> Status:
    """Solve an LP, MPS or SMPS (.cor) model by branch-and-price on its blocks."""
    job, (program, blocks) = search.job, _read(source)
    files: dict[str, str] = {}
    if dec is not None:
        blocks = read_blocks(dec, program)
    elif blocks is None:
        blocks, files = _find_blocks(job, program)
    try:
        result = solve(program, blocks, search.options, job.run, checkpoint=search.checkpoint)
    except decomp.UnboundedError as error:
        raise InputError(source, "the model is unbounded, or has no whole solution") from error
    job.say("\n".join(result.notes[1:]))
    if result.structure is not None:
        files["matrix.svg"] = result.structure.svg()
    values = None
    if result.values is not None:
        values = {name: int(x) if x.is_integer() else x for name, x in result.values.items() if x}
        if faults := check(program, values)[0]:
            raise InputError(
                source, f"it is scaled too badly to solve within tolerances. {faults[0]}"
            )
    details = {"values": values}
    return search.deliver(FORMAT, result.search, details, maximise=program.maximise, files=files)


def _read(source: Path) -> tuple[Program, _Blocks | None]:
    """The program, and its blocks if the format has any."""
    if source.name.lower().removesuffix(".gz").endswith((".cor", ".core")):
        two_stage = read_smps(source)
        return two_stage.program, two_stage.blocks
    return read_program(source), None


def _find_blocks(job: Job, program: Program) -> tuple[_Blocks, dict[str, str]]:
    """The best blocks, and the files that show them."""
    found = find_blocks(program, job.run.part(_DETECTION_SHARE * job.run.remaining))
    if not found:
        job.say("Found no blocks worth decomposing, so the model is solved whole.")
        return {}, {"matrix.svg": Structure.of(program, {}).svg()}
    for rank, structure in enumerate(found[:_SHOWN]):
        verdict = "Passed over" if rank else "Chose"
        job.say(f"{verdict}, with a score of {structure.score:.2f}: {structure}")
    try:
        return found[0].blocks, {"blocks.dec": found[0].dec()}
    except ValueError as error:
        job.say(f"The blocks are not written: {error}.")
        return found[0].blocks, {}


def check_file(source: Path, result: Path, document: Mapping[str, Any]) -> list[str] | None:
    if not has_format(result, document, FORMAT):
        return None
    program, _ = _read(source)
    judge = partial(check, program)
    return check_claims(
        result, document, "values", dict[str, float], judge, maximise=program.maximise
    )
