"""Reads TOML files and the rows of tables into validated records."""

import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from decomp import InputError
from decomp.files import Source, Table, explain, plain, read_text

__all__ = ["parse_toml", "read_records", "read_toml", "validated"]

Record = TypeVar("Record", bound=BaseModel)

_BARE_TIME = re.compile(r"= *(\d{1,3}:\d\d)(?![:\d])")


def parse_toml(name: str | Path, text: str) -> dict[str, Any]:
    """The content of a TOML text. `name` is that of its file, for errors."""
    try:
        return tomllib.loads(plain(text))
    except RecursionError as error:
        raise InputError(name, "this is not valid TOML: it is nested too deeply") from error
    except ValueError as error:
        bare = _BARE_TIME.search(text)
        hint = f'; write a time in quotation marks, as "{bare[1]}"' if bare else ""
        raise InputError(name, f"this is not valid TOML: {error}{hint}") from error


def validated(name: str | Path, kind: type[Record], content: object) -> Record:
    """The content as a record of this kind, or an `InputError` that names the file and the key."""
    try:
        return kind.model_validate(content)
    except ValidationError as error:
        raise InputError(name, explain(error, kind)) from error


def read_toml(path: Path, kind: type[Record], notes: list[str] | None = None) -> Record:
    """A TOML file as a record of this kind."""
    return validated(path, kind, parse_toml(path, read_text(path, notes)))


def read_records(
    path: Path | Source,
    kind: type[Record],
    *,
    key: Callable[[Record], str] | None = None,
    check: Callable[[Record], object] = lambda _: None,
    notes: list[str] | None = None,
    **notation: Any,
) -> list[Record]:
    """A record for each row, with a column for each field. An empty cell takes the default.

    No two may have the same `key`, which names them. `check` raises a `ValueError` to refuse one.
    `notation` holds keywords of `Table`, such as `aliases`, `numbers`, `dates` and `run`.
    """
    fields = {field.alias or name: field.is_required() for name, field in kind.model_fields.items()}
    required, optional = ([name for name in fields if fields[name] is on] for on in (True, False))
    source = path if isinstance(path, Source) else Source.of(path)
    table, lines = Table(source, required, optional, notes, **notation), dict[str, int]()

    def read(cells: list[str]) -> Record:
        given = {name: cell for name, cell in zip(required + optional, cells, strict=True) if cell}
        try:
            record = kind.model_validate(given)
        except ValidationError as error:
            raise ValueError(explain(error)) from error
        if key and (first := lines.setdefault(key(record), table.line)) != table.line:
            raise ValueError(f"{key(record)} is also on line {first}")
        check(record)
        return record

    return table.read(read)
