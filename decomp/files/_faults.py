"""Puts pydantic's findings into a user's words."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, get_args

from decomp.files._names import suggest

if TYPE_CHECKING:
    from pydantic import ValidationError

_MOST_QUOTED = 40  # characters of a wrong value
_MOST_FAULTS = 10  # in one message, so that it fits a screen
_CAUSES = {"extra_forbidden": "unknown key", "missing": "missing", "tuple_type": "must be a list"}


def explain(error: "ValidationError", model: type | None = None) -> str:
    """Puts a failed validation into a user's words.

    Args:
        error: As pydantic raised it.
        model: The one that was validated. With it, an unknown key gets its nearest matches.

    Returns:
        Its first few faults, each with its key.
    """

    def describe(fault: Mapping[str, Any]) -> str:
        message = fault["msg"].removeprefix("Value error, ").replace("Tuple should", "List should")
        cause = _CAUSES.get(fault["type"], message)
        if fault["type"] == "tuple_type" and isinstance(fault["input"], dict):
            cause += "; in TOML, head each of its tables with [[double brackets]]"
        if fault["type"] == "literal_error" and isinstance(fault["input"], str):
            cause += f", not {fault['input']!r:.{_MOST_QUOTED}}"
        if fault["type"] == "extra_forbidden":
            *path, key = fault["loc"]
            cause += suggest(str(key), _keys_at(model, path))
        return f"{'.'.join(map(str, fault['loc']))}: {cause}" if fault["loc"] else cause

    faults = error.errors()[:_MOST_FAULTS]
    # A list whose items were refused is then also too short, which is no fault of its own.
    holders = {fault["loc"][:-1] for fault in faults}
    genuine = (
        fault for fault in faults if fault["type"] != "too_short" or fault["loc"] not in holders
    )
    return "; ".join(map(describe, genuine))


def _keys_at(model: type | None, path: Sequence[object]) -> list[str]:
    """Steps that are no fields, such as a place in a list, stay within the same models."""
    fields = dict(_fields(model))
    for step in path:
        if step in fields:
            fields = dict(_fields(fields[str(step)]))
    return [*fields]


def _fields(annotation: object) -> Iterator[tuple[str, object]]:
    for name, field in getattr(annotation, "model_fields", {}).items():
        yield field.alias or name, field.annotation
    for argument in get_args(annotation):
        yield from _fields(argument)
