"""What a report holds. Charts are data here, and become plots in the browser."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from decomp._result import Status
from decomp._run import Progress, relative_gap
from decomp.report._sheet import Sheet

if TYPE_CHECKING:
    from jinja2 import Template
    from pandas import DataFrame

Series: TypeAlias = Mapping[str, tuple[Sequence[float | str | None], Sequence[float | str | None]]]

_MOST_EVENTS = 2000
_WITHOUT_A_PLAN = {
    Status.INFEASIBLE: "It is proved that there is no solution.",
    Status.UNKNOWN: "The run ended without a solution, and without a proof that there is none.",
}


class Bar(NamedTuple):
    """A span of a Gantt chart, in seconds. Bars of one `kind` look alike."""

    row: str
    start: int
    end: int
    kind: str
    text: str = ""
    tags: Mapping[str, str] = {}  # what the chart can be filtered by, such as a line


@dataclass
class Page:
    """A report. All text is shown as text, whatever it holds.

    Attributes:
        bound: Proven, or `None`.
        figures: The headline figures besides status, cost and bound.
        remarks: Sentences under them.
        notes: What was assumed.
        sheets: The tables that are handed on as files, by name.
    """

    title: str
    status: Status
    cost: float | None = None
    bound: float | None = None
    figures: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    notes: Sequence[str] = ()
    sheets: dict[str, Sheet] = field(default_factory=dict, repr=False)
    _parts: list[dict[str, Any]] = field(default_factory=list, init=False, repr=False)

    def gantt(self, title: str, bars: Iterable[Bar]) -> None:
        """Adds a Gantt chart, with its rows in the order of their first bars."""
        self._parts.append({"title": title, "chart": {"type": "gantt", "bars": [*bars]}})

    def chart(
        self,
        title: str,
        series: Series,
        axes: tuple[str, str],
        *,
        style: Literal["lines", "steps", "bars"] = "lines",
        clock: bool = False,
        ticks: Mapping[float, str] | None = None,
    ) -> None:
        """Adds a chart of named (x, y) series, in which `None` breaks a line.

        `axes` are their titles. With `clock`, x is seconds of a day. `ticks` name values of y.
        """
        chart = {"type": style, "series": [*series.items()], "axes": axes, "clock": clock}
        self._parts.append({"title": title, "chart": chart | {"ticks": [*(ticks or {}).items()]}})

    def network(
        self,
        title: str,
        places: Mapping[str, tuple[float, float]],
        links: Iterable[tuple[str, str, float, str]],
        routes: Mapping[str, Sequence[str]],
    ) -> None:
        """Adds a map. A link has two places, a weight and a text; a route is shown on request."""
        chart = {"places": [*places.items()], "links": [*links], "routes": [*routes.items()]}
        self._parts.append({"title": title, "chart": {"type": "network", **chart}})

    def table(self, title: str, sheet: Sheet) -> None:
        """Adds a table."""
        self._parts.append({"title": title, "sheet": sheet})

    def handouts(self, title: str, sheets: Mapping[str, Sheet]) -> None:
        """Adds tables by their headings, each of which prints on a page of its own."""
        self._parts.append({"title": title, "handouts": sheets})

    def headline(self) -> dict[str, str]:
        """All headline figures."""
        known = {"Cost": self.cost, "Bound": self.bound}
        amounts = {name: _amount(value) for name, value in known.items() if value is not None}
        return {"Status": str(self.status), **self.figures, **amounts}

    def verdict(self) -> str:
        """What is proved, in plain words."""
        if self.cost is None:
            return _WITHOUT_A_PLAN.get(self.status, "")
        if self.status == Status.OPTIMAL:
            return "This solution is proved to be the best possible."
        if self.bound is None:
            return "No bound was proved, so it is not known how much better a solution could be."
        beyond, gap = (
            "more" if self.bound > self.cost else "less",
            relative_gap(self.cost, self.bound),
        )
        return (
            f"No solution can come to {beyond} than {_amount(self.bound)}, "
            f"so at most {gap:.2%} is left to gain."
        )

    def text(self) -> str:
        """The headline for a terminal."""
        figures = self.headline()
        width, notes = max(map(len, figures)), [f"  - {note}" for note in self.notes]
        lines = [f"{name:<{width}}  {value}" for name, value in figures.items()]
        assumed = ["", "Assumed:", *notes] if notes else []
        return "\n".join([*lines, "", self.verdict(), *self.remarks, *assumed])

    def html(self, history: Iterable[Progress] = ()) -> str:
        """One file that needs no network. With a run's history, it shows the convergence."""
        whole, events, series = Page(self.title, self.status), [*history], {}
        events = events[:: len(events) // _MOST_EVENTS + 1] + events[-1:]
        for name, label in ("cost", "best solution"), ("bound", "proven bound"):
            if known := [(e.seconds, y) for e in events if (y := getattr(e, name)) is not None]:
                series[label] = [x for x, _ in known], [y for _, y in known]
        if series:
            whole.chart("Convergence", series, ("seconds", "objective"), style="steps")
            whole._parts[0]["chart"]["settling"] = True
        parts = sorted([*self._parts, *whole._parts], key=lambda part: "handouts" in part)
        scripts = []
        if charts := [part["chart"] for part in parts if "chart" in part]:
            own = files("decomp.report") / "charts.js"
            library = files("plotly") / "package_data" / "plotly.min.js"
            scripts = [script.read_text(encoding="utf-8") for script in (library, own)]
        return _template("page.html").render(page=self, parts=parts, charts=charts, scripts=scripts)

    def _repr_html_(self) -> str:
        return _template("headline.html").render(page=self)


class Outcome(ABC):
    """A base for a problem's result, which gives it data frames and a view in notebooks."""

    @abstractmethod
    def page(self) -> Page:
        """Its report."""

    def frames(self) -> dict[str, "DataFrame"]:
        """Its tables as pandas data frames, by name."""
        return {name: sheet.frame() for name, sheet in self.page().sheets.items()}

    def _repr_html_(self) -> str:
        return self.page()._repr_html_()


@cache
def _template(name: str) -> "Template":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("decomp.report", ".")
    return Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True
    ).get_template(name)


def _amount(value: float) -> str:
    return f"{value:,.2f}".removesuffix(".00") if abs(value) >= 100 else f"{value:.6g}"
