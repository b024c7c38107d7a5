"""Lines and walks as TOML files give them."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, model_validator

from decomp.problems._shared.values import Names, Section

__all__ = ["Minutes", "Route", "Walk", "distinct"]

Minutes = Annotated[float, Field(gt=0, le=10_000, strict=True)]


class Route(Section):
    """`minutes` are those from each stop to the next."""

    id: Annotated[str, Field(min_length=1)]
    stops: Annotated[Names, Field(min_length=2, max_length=200)]
    minutes: tuple[Minutes, ...]

    @model_validator(mode="after")
    def _a_time_a_step(self) -> Self:
        if len(self.minutes) != len(self.stops) - 1:
            raise ValueError(
                f"line {self.id} needs {len(self.stops) - 1} minutes, one for each step"
            )
        distinct(self.stops, f"line {self.id}: stop")
        return self


class Walk(Section):
    """Any way between two stops, there and back, that needs none of the lines."""

    between: tuple[str, str]
    minutes: Minutes


def distinct(names: Iterable[str], kind: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{kind} {name} is given {count} times")
