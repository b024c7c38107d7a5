"""The costs and the labour rules, as a rules file states them. Times are held in seconds."""

import tomllib
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    model_validator,
)

from decomp import InputError
from decomp.files import read_text
from decomp.problems.transit import format_clock, parse_clock

_MOST_SECONDS = 1000 * 3600 - 1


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


_AS_CLOCK = PlainSerializer(format_clock)
_Duration = Annotated[int, Field(ge=0, le=_MOST_SECONDS), BeforeValidator(_duration), _AS_CLOCK]
_TimeOfDay = Annotated[int, BeforeValidator(_time_of_day), _AS_CLOCK]
_Cost = Annotated[float, Field(ge=0, le=1e12, strict=True)]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Costs(_Section):
    """What a plan pays for."""

    vehicle: _Cost
    duty: _Cost
    empty_minute: _Cost


class PieceLimits(_Section):
    """How long one driver stays on one vehicle."""

    shortest: _Duration
    longest: _Duration

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.longest == 0 or self.shortest > self.longest:
            raise ValueError("longest must be positive and at least shortest")
        return self


class Signing(_Section):
    """The time to sign on or off. Away from the depot, the deadhead time is added."""

    at_depot: _Duration
    elsewhere: _Duration


class DutyType(_Section):
    """One kind of duty. A limit of `None` does not apply."""

    pieces: Annotated[int, Field(ge=1, le=8, strict=True)]
    earliest_start: _TimeOfDay | None = None
    latest_end: _TimeOfDay | None = None
    shortest_break: _Duration = 0
    longest: _Duration | None = None
    most_work: _Duration | None = None


class Rules(_Section):
    """A rules file; see `read_rules`."""

    format: Literal[1] = 1
    costs: Costs
    piece: PieceLimits
    sign_on: Signing
    sign_off: Signing
    duty_types: Annotated[dict[str, DutyType], Field(min_length=1, max_length=100)]

    @model_validator(mode="after")
    def _every_type_is_possible(self) -> Self:
        signing = sum(min(s.at_depot, s.elsewhere) for s in (self.sign_on, self.sign_off))
        for name, kind in self.duty_types.items():
            work = signing + kind.pieces * self.piece.shortest
            length = work + (kind.pieces - 1) * kind.shortest_break
            window = None
            if kind.earliest_start is not None and kind.latest_end is not None:
                window = kind.latest_end - kind.earliest_start
            for key, limit, needed in (
                ("most_work", kind.most_work, work),
                ("longest", kind.longest, length),
                ("latest_end", window, length),
            ):
                if limit is not None and limit < needed:
                    raise ValueError(
                        f"duty_types.{name}.{key} leaves no room for the shortest such duty, "
                        f"which needs {format_clock(needed)}"
                    )
        return self


def read_rules(name_or_file: str | Path = "standard") -> Rules:
    """Reads the bundled rules of that name, or else a TOML file."""
    bundled = {
        file.name.removesuffix(".toml"): file for file in (files(__package__) / "rules").iterdir()
    }
    if isinstance(name_or_file, str) and name_or_file in bundled:
        text = bundled[name_or_file].read_text(encoding="utf-8")
    elif Path(name_or_file).exists():
        text = read_text(name_or_file)
    else:
        names = ", ".join(sorted(bundled))
        raise InputError(name_or_file, f"there is no such file; the bundled rules are: {names}")
    try:
        return Rules.model_validate(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(name_or_file, f"this is not valid TOML: {error}") from error
    except ValidationError as error:
        raise InputError(name_or_file, explain(error)) from error


def explain(error: ValidationError) -> str:
    """The first few faults that validation found, each with its key."""

    def describe(fault: Mapping[str, Any]) -> str:
        causes = {"extra_forbidden": "unknown key", "missing": "missing"}
        cause = causes.get(fault["type"], fault["msg"].removeprefix("Value error, "))
        return f"{'.'.join(map(str, fault['loc']))}: {cause}" if fault["loc"] else cause

    return "; ".join(describe(fault) for fault in error.errors()[:10])
