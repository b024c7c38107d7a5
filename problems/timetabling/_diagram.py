"""The time-distance diagram."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from decomp.report import Page

Course = Sequence[tuple[str, float]]  # places, each with a time in seconds

_MOST_DIAGRAMS = 4


def add_diagrams(page: Page, lines: Mapping[str, Sequence[Course]]) -> None:
    """Along each of the longest courses: the runs of every line, where they share its steps."""
    waiting = sorted((name for name in lines if lines[name]), key=lambda own: -len(lines[own][0]))
    for _ in range(_MOST_DIAGRAMS):
        if not waiting:
            return
        places = [*dict.fromkeys(place for place, _ in lines[waiting[0]][0])]
        heights = {place: height for height, place in enumerate(places)}
        steps, series = _steps(lines[waiting[0]][0]), {}
        for name, courses in lines.items():
            if courses and steps & _steps(courses[0]):
                points = [point for course in courses for point in _along(course, steps)]
                series[name] = (
                    [own[1] if own else None for own in points],
                    [heights[own[0]] if own else None for own in points],
                )
        title, ticks = (
            f"From {places[0]} to {places[-1]}",
            {float(y): p for p, y in heights.items()},
        )
        page.chart(title, series, ("time", ""), clock=True, ticks=ticks)
        waiting = [name for name in waiting if not _steps(lines[name][0]) <= steps]


def _steps(course: Course) -> set[frozenset[str]]:
    return {frozenset((a, b)) for (a, _), (b, _) in pairwise(course) if a != b}


def _along(course: Course, steps: set[frozenset[str]]) -> Iterator[tuple[str, float] | None]:
    """Its points on these steps, with `None` after each stretch."""
    is_on = False
    for here, there in pairwise(course):
        was_on, is_on = (
            is_on,
            frozenset((here[0], there[0])) in steps or (is_on and here[0] == there[0]),
        )
        yield from ([there] if was_on else [here, there]) if is_on else [None] * was_on
    yield None
