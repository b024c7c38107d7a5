"""The time-distance diagram."""

from collections.abc import Mapping, Sequence

from decomp.report import Page

Course = Sequence[tuple[str, float]]  # places, each with a time in seconds

_MOST_DIAGRAMS = 4


def add_diagrams(page: Page, lines: Mapping[str, Sequence[Course]]) -> None:
    """Along each of the longest courses: the runs of every line, where they share its places."""
    waiting = sorted((name for name in lines if lines[name]), key=lambda own: -len(lines[own][0]))
    for _ in range(_MOST_DIAGRAMS):
        if not waiting:
            return
        places = [*dict.fromkeys(place for place, _ in lines[waiting[0]][0])]
        heights = {place: height for height, place in enumerate(places)}
        series: dict[str, tuple[list[float | None], list[float | None]]] = {}
        for name, courses in lines.items():
            if courses and len(heights.keys() & {place for place, _ in courses[0]}) > 1:
                points = [point for course in courses for point in (*course, (None, None))]
                series[name] = (
                    [t for _, t in points],
                    [heights.get(place or "") for place, _ in points],
                )
        title, ticks = (
            f"From {places[0]} to {places[-1]}",
            {float(y): p for p, y in heights.items()},
        )
        page.chart(title, series, ("time", ""), clock=True, ticks=ticks)
        waiting = [name for name in waiting if not {p for p, _ in lines[name][0]} <= heights.keys()]
