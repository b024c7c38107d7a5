"""The kinds of value in a rules file. Times are held in seconds."""

import re
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

from decomp.problems.transit import format_clock, parse_clock

_MOST_SECONDS = 1000 * 3600 - 1
_MOST_PIECES = 20


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)


def _duration(value: object) -> int:
    if isinstance(value, str):
        return parse_clock(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e9:
        raise ValueError('write a number of minutes, or "H:MM" in quotation marks')
    return round(60 * value)


def _time_of_day(value: object) -> int:
    if not isinstance(value, str):
        raise ValueError('write a time of day as "H:MM", in quotation marks')
    return parse_clock(value)


def _range(value: object) -> tuple[int, int]:
    ends: list[Any] = list(value) if isinstance(value, list | tuple) else [value, value]
    if [type(end) for end in ends] != [int, int] or not 0 <= ends[0] <= ends[1] <= _MOST_PIECES:
        raise ValueError(f"write a number up to {_MOST_PIECES}, or [least, most]")
    return ends[0], ends[1]


def _pattern(value: object) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([1-6]) ?[x\xd7] ?([1-9][0-9]{0,2})", str(value))):
        raise ValueError('write up to six breaks and their minutes, as in "2x20"')
    return int(match[1]), 60 * int(match[2])


_AS_CLOCK = PlainSerializer(format_clock)
Duration = Annotated[int, Field(ge=0, le=_MOST_SECONDS), BeforeValidator(_duration), _AS_CLOCK]
TimeOfDay = Annotated[int, BeforeValidator(_time_of_day), _AS_CLOCK]
Cost = Annotated[float, Field(ge=0, le=1e12, strict=True)]
Count = Annotated[int, Field(ge=0, le=10**9, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Flag = Annotated[bool, Field(strict=True)]
Range = Annotated[tuple[int, int], BeforeValidator(_range)]
Pattern = Annotated[
    tuple[int, int],
    BeforeValidator(_pattern),
    PlainSerializer(lambda pattern: f"{pattern[0]}x{pattern[1] // 60}"),
]
Names = tuple[str, ...]


def in_order(section: Section, *pairs: tuple[str, str]) -> None:
    """Refuses a section in which the first key of a pair exceeds the second."""
    for low, high in pairs:
        least, most = getattr(section, low), getattr(section, high)
        if least is not None and most is not None and least > most:
            raise ValueError(f"{low} must not exceed {high}")
