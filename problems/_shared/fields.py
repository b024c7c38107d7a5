"""Reads the files of benchmark libraries whose lines hold fields, with `#` for comments."""

from collections.abc import Callable, Collection
from pathlib import Path

from decomp import InputError
from decomp.files import read_text

__all__ = ["known", "new", "read_lines"]


def read_lines(path: Path, least: int, read: Callable[[list[str]], None]) -> None:
    """Passes on the fields between semicolons. A `ValueError` gets the file and the line."""
    for number, line in enumerate(read_text(path).split("\n"), 1):
        cells = [cell.strip(' \t"\ufeff') for cell in line.partition("#")[0].split(";")]
        try:
            if any(cells) and len(cells) < least:
                raise ValueError(f"there are {len(cells)} fields, but {least} are needed")
            if any(cells):
                read(cells)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(path, str(error), f"line {number}") from error


def known(name: str, names: Collection[str], kind: str) -> str:
    if name not in names:
        raise ValueError(f"there is no {kind} {name!r}")
    return name


def new(name: str, names: Collection[str], kind: str) -> str:
    if name in names or not name:
        raise ValueError(f"{kind} {name} is given twice" if name else f"the {kind} has no id")
    return name
