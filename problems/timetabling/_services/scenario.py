"""The lines and the demand of one incident."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from decomp.problems._shared.records import read_toml
from decomp.problems._shared.routes import Route, Walk, distinct
from decomp.problems._shared.values import Cost, Duration, Section, TimeOfDay, in_order

_MOST_STEPS, _MOST_STOPS, _MOST_GROUPS, _MOST_CALLS = 5000, 300, 200_000, 100_000


class Line(Route):
    """It runs one way. An auxiliary one has a number of `services`; a regular one, `departures`."""

    capacity: Cost
    dwell: Duration = 60
    services: Annotated[int, Field(ge=1, le=1000, strict=True)] | None = None
    departures: tuple[TimeOfDay, ...] | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.services is None) == (self.departures is None):
            raise ValueError(f"line {self.id} needs either services or departures")
        return self


class Demand(Section):
    """Passengers who come evenly from `start` to `end`; or without an end, all at once."""

    origin: str = Field(alias="from")
    destination: str = Field(alias="to")
    passengers: Cost
    start: TimeOfDay
    end: TimeOfDay | None = None


class Scenario(Section):
    """What a services file holds. Its times are seconds once read.

    Attributes:
        step: The grid of all times. Rides, dwells and walks are rounded up to it.
        penalty: What a passenger who is left behind counts for, beyond waiting until `end`.
        boarding_seconds: For each passenger who gets on or off; only for warnings.
    """

    format: Literal[1] = 1
    start: TimeOfDay
    end: TimeOfDay
    step: Annotated[Duration, Field(ge=1)] = 30
    penalty: Duration = 7200
    boarding_seconds: Cost = 1.5
    lines: Annotated[tuple[Line, ...], Field(min_length=1)]
    walks: tuple[Walk, ...] = ()
    demand: Annotated[tuple[Demand, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        distinct((line.id for line in self.lines), "line")
        steps, rest = divmod(self.end - self.start, self.step)
        if not 1 <= steps <= _MOST_STEPS or rest:
            raise ValueError(f"from start to end there must be 1 to {_MOST_STEPS:,} whole steps")
        stops, groups = set(self.stops), 0
        for number, own in enumerate(self.demand, 1):
            in_order(own, ("start", "end"))
            if own.origin == own.destination or not {own.origin, own.destination} <= stops:
                raise ValueError(f"demand {number} must go between two stops of the lines or walks")
            if not self.start <= own.start <= (own.end or own.start) <= self.end:
                raise ValueError(f"demand {number} must come between start and end")
            groups += ((own.end or own.start) - own.start) // self.step + 1
        for line in self.lines:
            if not all(
                self.start - 86_400 <= time <= self.end + 86_400 for time in line.departures or ()
            ):
                raise ValueError(f"line {line.id} has a departure over a day from start and end")
            if (line.services or 0) * max(-(-line.dwell // self.step), 1) > steps:
                raise ValueError(f"the services of line {line.id} do not fit between start and end")
        calls = sum(
            len(line.stops) * (line.services or len(line.departures or ())) for line in self.lines
        )
        for name, count, most in (
            ("stops", len(stops), _MOST_STOPS),
            ("calls", calls, _MOST_CALLS),
            ("steps of demand", groups, _MOST_GROUPS),
        ):
            if count > most:
                raise ValueError(f"there are {count:,} {name}; the limit is {most:,}")
        return self

    @property
    def stops(self) -> list[str]:
        """Those of the lines and the walks."""
        named = [*(line.stops for line in self.lines), *(walk.between for walk in self.walks)]
        return [*dict.fromkeys(stop for stops in named for stop in stops)]


def read_scenario(path: str | Path) -> Scenario:
    """Reads a TOML file."""
    return read_toml(Path(path), Scenario)
