"""The kinds of value that only scheduling rules have."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer

_MOST_PIECES = 20


def _range(value: object) -> tuple[int, int]:
    ends: list[Any] = list(value) if isinstance(value, list | tuple) else [value, value]
    if [type(end) for end in ends] != [int, int] or not 0 <= ends[0] <= ends[1] <= _MOST_PIECES:
        raise ValueError(f"write a number up to {_MOST_PIECES}, or [least, most]")
    return ends[0], ends[1]


def _pattern(value: object) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([1-6]) ?[x\xd7] ?([1-9][0-9]{0,2})", str(value))):
        raise ValueError('write up to six breaks and their minutes, as in "2x20"')
    return int(match[1]), 60 * int(match[2])


Range = Annotated[tuple[int, int], BeforeValidator(_range)]
Pattern = Annotated[
    tuple[int, int],
    BeforeValidator(_pattern),
    PlainSerializer(lambda pattern: f"{pattern[0]}x{pattern[1] // 60}"),
]
