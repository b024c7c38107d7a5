"""Checked departures, with what to inspect and their report."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from decomp import Status
from decomp.problems.timetabling._diagram import Course, add_diagrams
from decomp.problems.timetabling._services.checker import Journey, Verdict, check
from decomp.problems.timetabling._services.scenario import Scenario
from decomp.problems.transit import format_clock
from decomp.report import Outcome, Page, Sheet


@dataclass(frozen=True)
class ServiceTimes(Outcome):
    """The outcome of `time_services`. It is a local optimum, without a bound.

    Attributes:
        status: `PARTIAL` if passengers are left behind.
        departures: By line, from its first stop, in seconds of the day.
        cost: The passengers' minutes, with what those who are left behind count for.
        even_cost: The same at even headways.
    """

    status: Status
    scenario: Scenario = field(repr=False)
    departures: Mapping[str, tuple[int, ...]] = field(repr=False)
    journeys: tuple[Journey, ...] = field(default=(), repr=False)
    cost: float | None = None
    even_cost: float | None = None

    @property
    def left_behind(self) -> dict[tuple[str, str], float]:
        """The passengers whom no service or walk brings to their destination, by pair."""
        return self._verdict.left_behind

    @cached_property
    def warnings(self) -> list[str]:
        """Dwells that are too short for their passengers, and buses that meet at a stop."""
        warnings, at_stops = [], defaultdict[str, list[tuple[int, int, str]]](list)
        lines = {line.id: line for line in self.scenario.lines}
        for (line, number), calls in self._verdict.calls.items():
            name = f"service {number} of line {line}"
            for call in calls if lines[line].services else ():
                at_stops[call.stop].append((call.arrival, call.departure, name))
                needed = self.scenario.boarding_seconds * (call.on + call.off)
                if needed > call.departure - call.arrival + 0.5:
                    warnings.append(
                        f"At {call.stop}, {name} needs {needed:.0f} s for its passengers, "
                        f"but has {call.departure - call.arrival}."
                    )
        for stop, stays in at_stops.items():
            present: list[tuple[int, str]] = []
            for arrival, departure, name in sorted(stays):
                present = [own for own in present if own[0] > arrival]
                warnings += [
                    f"At {stop}, {name} meets {other} at {format_clock(arrival)}."
                    for _, other in present[:1]
                ]
                present.append((departure, name))
        return warnings

    @cached_property
    def _verdict(self) -> Verdict:
        return check(self.scenario, self.departures, self.journeys)

    def page(self) -> Page:
        """The report, with the tables `calls`, `left_behind` and `warnings`."""
        page = Page("Auxiliary services", self.status, self.cost)
        if self.cost is None:
            return page
        page.figures = {
            "Passengers": f"{sum(own.passengers for own in self.journeys):,.0f}",
            "Left behind": f"{sum(self.left_behind.values()):,.0f}",
            "Minutes of those who arrive": f"{self._verdict.minutes:,.0f}",
        }
        if self.even_cost:
            page.remarks.append(
                f"Even headways cost {self.even_cost:,.0f} minutes; "
                f"these departures save {1 - self.cost / self.even_cost:.1%} of that."
            )
        if self.warnings:
            page.remarks.append(
                f"There are {len(self.warnings):,} warnings, such as: {self.warnings[0]}"
            )
        rows, lines = [], defaultdict[str, list[Course]](list)
        for (line, number), calls in self._verdict.calls.items():
            lines[f"line {line}"].append(
                [(own.stop, time) for own in calls for time in (own.arrival, own.departure)]
            )
            rows += [
                (
                    line,
                    number,
                    c.stop,
                    format_clock(c.arrival),
                    format_clock(c.departure),
                    *(round(n, 2) for n in (c.on, c.off, c.load)),
                )
                for c in calls
            ]
        page.sheets = {
            "calls": Sheet(
                ["line", "service", "stop", "arrival", "departure", "on", "off", "load"], rows
            ),
            "left_behind": Sheet(
                ["from", "to", "passengers"],
                [(*pair, round(n, 3)) for pair, n in self.left_behind.items()],
            ),
            "warnings": Sheet(["warning"], [(text,) for text in self.warnings]),
        }
        add_diagrams(page, lines)
        for name, sheet in reversed(page.sheets.items()):
            if sheet.rows:
                page.table(name.replace("_", " ").capitalize(), sheet)
        return page
