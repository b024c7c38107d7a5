"""Puts pydantic's findings into a user's words."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pydantic import ValidationError


def explain(error: "ValidationError") -> str:
    """The first few faults that validation found, each with its key."""

    def describe(fault: Mapping[str, Any]) -> str:
        causes = {"extra_forbidden": "unknown key", "missing": "missing"}
        cause = causes.get(fault["type"], fault["msg"].removeprefix("Value error, "))
        return f"{'.'.join(map(str, fault['loc']))}: {cause}" if fault["loc"] else cause

    return "; ".join(describe(fault) for fault in error.errors()[:10])
