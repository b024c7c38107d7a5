"""Options that several commands have."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import get_args

import click

from decomp import InputError

__all__ = ["about", "gap_option", "insist_on", "parse_numbers", "source_argument"]


def parse_numbers(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> tuple[float, ...]:
    """The callback of an option that takes `A,B,C`."""
    try:
        numbers = tuple(dict.fromkeys(map(float, text.split(",")))) if text else ()
    except ValueError:
        numbers = (math.nan,)
    if not all(0 <= number <= 1e9 for number in numbers):
        raise click.BadParameter("write numbers from 0 upwards, with commas between them.")
    return numbers


def _share(_context: click.Context, _option: click.Parameter, percent: float) -> float:
    if not 0 <= percent < 100:
        raise click.BadParameter("it must be from 0 to under 100.")
    return percent / 100


@contextmanager
def about(source: Path) -> Iterator[None]:
    """The library refuses what it cannot do with a `ValueError`; users need the file's name."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(source, str(error)) from error


source_argument = click.argument("source", type=Path, metavar="INPUT")
gap_option = click.option(
    "--gap",
    type=float,
    default=0,
    callback=_share,
    metavar="PERCENT",
    help="Stop when proved this close to the optimum.",
)


def insist_on(value: str, choices: object, name: str) -> None:
    """For an argument whose type is a `Literal`."""
    if value not in get_args(choices):
        raise ValueError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r}")
